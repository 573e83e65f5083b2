from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest

import censorlib as cl
from censorbook.book import chapters
from censorbook.papers import PAPERS, burr_gphcs, pareto_pthcs
from censorbook.replication import audit, published, report, storage, verdicts
from censorbook.replication.labels import Design, Label
from censorbook.replication.ledger import Ledger
from censorbook.replication.paper import Cause
from censorbook.replication.published import KEY, Printed
from censorbook.replication.results import Candidate, Result
from censorbook.replication.verdicts import Evidence, Offer
from censorlib import tables
from censorlib.reading import project_folder

LEDGER = report.gather()


def test_every_published_row_has_exactly_one_verdict():
    assert len(LEDGER) == 11_751
    assert not LEDGER.duplicated(["paper", *KEY]).any()
    assert LEDGER.verdict.isin(verdicts.MARKS).all() and (LEDGER.reason != "").all()
    for paper in PAPERS:
        rows = published.rows(paper)
        stored = LEDGER[LEDGER.paper == paper].reset_index(drop=True)
        pd.testing.assert_frame_equal(stored[list(rows)], rows)


@pytest.mark.parametrize(
    ("rows", "reproduced"),
    [
        ("paper == 'pareto_pthcs' and table == '3' and method == 'equal_tailed'", 105),
        ("paper == 'pareto_pthcs' and table == '3' and method == 'hpd'", 78),
        ("paper == 'pareto_pthcs' and table == '4' and method == 'equal_tailed'", 78),
        ("paper == 'pareto_pthcs' and table == '4' and method == 'hpd'", 45),
        ("paper == 'pareto_gphcs' and table == '7' and method == 'equal_tailed'", 132),
        ("paper == 'pareto_gphcs' and table == '7' and method == 'hpd'", 134),
        ("paper == 'pareto_gphcs' and table == '8' and method == 'equal_tailed'", 7),
        ("paper == 'burr_gphcs' and table == 'example1'", 3),
        ("paper == 'burr_gphcs' and table in ['9', '10'] and method in ['mle', 'wald']", 84),
        ("paper == 'weibull_t1t2' and table == '8' and method == 'mle'", 8),
    ],
)
def test_counts_of_matches_found_by_independent_calculation(rows, reproduced):
    assert (LEDGER.query(rows).verdict == "matches").sum() == reproduced


def test_other_printed_values_that_reproduce():
    wald = LEDGER.query("paper == 'weibull_t1t2' and table == '8' and method == 'wald'")
    assert (wald.value.astype(float) - wald.ours).abs().max() < 5e-4
    for rows in (
        "paper == 'weibull_t1t2' and table == '1'",
        "paper == 'pareto_pthcs' and table in ['1', '2']",
    ):
        table = LEDGER.query(rows)
        gap = (table.value.astype(float) - table.ours).abs()
        assert (gap < 3 * np.sqrt(2) * table.mc_se + 1e-4).mean() > 0.97
    estimates = LEDGER.query("paper == 'logexp_pthcs' and table == '10' and method == 'mle'")
    assert estimates.verdict.isin(["matches", "explained"]).all()


ERROR = {"mc_se": 0.01, "paper_se": 0.01, "basis": "error"}
OFFERS = [
    Offer("seven", Candidate(7.0), Evidence(constants=2, variants=3)),
    Offer("about twenty", Candidate(20.0, mc_se=4)),
    Offer("their own seed", Candidate(11.0), is_correct=True),
    Offer("fifty", Candidate(50.0, mc_se=0.1)),
]


@pytest.mark.parametrize(
    ("ours", "theirs", "verdict", "words"),
    [
        ({"value": 1.2341}, {}, "matches", "last printed digit"),
        ({"value": 1.2351}, {}, "close", "0.1%"),
        ({"value": 1.2361}, {}, "differs", "no cause"),
        ({"value": 2}, {"number": 11}, "consistent", "their own seed"),
        ({"value": 1.27, **ERROR}, {}, "consistent", "within"),
        ({"value": 1.28, **ERROR}, {}, "differs", "outside"),
        ({"value": 2}, {"number": 7}, "explained", "seven"),
        ({"value": np.inf, "absent": "infinite"}, {}, "undefined", "infinite"),
        ({"value": np.nan}, {}, "differs", "no cause"),
        ({"value": np.nan, "note": "too diffuse"}, {}, "inconclusive", "too diffuse"),
        ({"value": 1.234}, {"note": "doubtful: blurred"}, "unreadable", "doubtful"),
        ({"value": 1.234}, {"number": np.nan}, "unreadable", "missing"),
        ({"value": 1.234, "unknown": "no constant"}, {}, "unreadable", "no constant"),
        ({"value": 7, "unknown": "no constant"}, {"number": 7}, "explained", "seven"),
        # Agreement that could hardly have failed.
        ({"value": 2, "mc_se": 0.5, "basis": "error"}, {}, "inconclusive", "half"),
        ({"value": 0.01, **ERROR}, {"number": 0.02}, "inconclusive", "half"),
        ({"value": 0.01, "scale": 0.3, **ERROR}, {"number": 0.02}, "consistent", "within"),
        ({"value": 1.24, "unreliable": "heavy", **ERROR}, {}, "inconclusive", "heavy"),
        ({"value": 1.24, "mislabelled": "no mean", **ERROR}, {}, "inconclusive", "no mean"),
        # Neither doubt nor a vague cause takes a number out of "differs".
        ({"value": 1.5, "unreliable": "heavy", **ERROR}, {}, "differs", "outside"),
        ({"value": 2}, {"number": 25}, "differs", "no cause"),
        ({"value": 2, "mislabelled": "no mean"}, {"number": 25}, "inconclusive", "about twenty"),
        ({"value": 2, "mislabelled": "no mean"}, {"number": 99}, "differs", "no cause"),
        ({"value": 2, "impossible": "below zero"}, {}, "differs", "below zero"),
        # A short run accuses nobody.
        ({"value": 2, "too_few": True, **ERROR}, {}, "inconclusive", "too few"),
        ({"value": 2, "too_few": True, **ERROR}, {"number": 50}, "inconclusive", "too few"),
    ],
)
def test_the_rules(ours, theirs, verdict, words):
    result = Result(label=Label(Design(), "shape", "mle", "mse"), **ours)
    found = verdicts.judge(result, Printed(0, "1.234", 1.234, 0.001)._replace(**theirs), OFFERS)
    assert found.verdict == verdict and words in found.reason
    if words == "seven":
        assert found[2:] == (pytest.approx(0.001), "fitted: 2 constants, 3 variants tried", 7)


def test_the_columns_bear_out_the_verdicts():
    centre = LEDGER.cause_value.fillna(LEDGER.ours)
    gap = (pd.to_numeric(LEDGER.value, errors="coerce") - centre).abs()
    agreeing = LEDGER.verdict.isin(["matches", "consistent"])
    reproduced = LEDGER.verdict.isin(verdicts.REPRODUCED)
    assert (gap <= LEDGER.tolerance * (1 + 1e-6) + 1e-9 * centre.abs())[reproduced].all()
    assert LEDGER.cause_value[LEDGER.verdict == "explained"].notna().all()
    is_near = gap < 1e-3 * LEDGER.ours.abs()
    assert is_near[LEDGER.verdict == "close"].all()
    assert not is_near[LEDGER.reason.str.startswith("no cause")].any()
    assert (LEDGER.tolerance <= LEDGER.scale / 2)[agreeing].all()
    assert (gap > LEDGER.tolerance)[LEDGER.reason.str.startswith("no cause")].all()
    assert (LEDGER.evidence != "")[LEDGER.verdict == "explained"].all()


@pytest.mark.parametrize("verdict", verdicts.REPRODUCED)
def test_doubling_the_print_leaves_under_two_per_cent_standing(verdict):
    rows = LEDGER[(LEDGER.verdict == verdict) & ~audit.near_zero(LEDGER)]
    assert len(rows) > 500 and rows.doubled.isin(verdicts.REPRODUCED).mean() < 0.02


def test_the_audit_catches_a_cause_that_passes_anything():
    lax = Cause("anything", lambda result, run: Candidate(run.printed(result).number))
    honest = study_ledger().frame()
    gullible = study_ledger(replace(pareto_pthcs.STUDY, causes=(lax,))).frame()
    assert set(honest.query("statistic == 'rmse'").doubled) == {"differs"}
    assert set(gullible.query("statistic == 'rmse'").doubled) == {"explained"}


@pytest.mark.parametrize("seed", range(3))
def test_a_short_run_does_not_accuse_the_paper(seed):
    found = set(study_ledger(replications=20, seed=seed).frame().verdict)
    assert "inconclusive" in found and not found & {"differs", "explained"}


def test_the_readme_gives_the_ledgers_figures():
    readme = (project_folder() / "README.md").read_text(encoding="utf-8")
    for verdict, count in LEDGER.verdict.value_counts().items():
        assert f"{count:,} `{verdict}`" in readme
    assert f"{LEDGER.verdict.isin(['matches', 'consistent']).mean():.0%} of the printed" in readme
    assert f"{audit.survival(LEDGER).loc['consistent', 'changed by 10%']:.0%} of the `c" in readme
    kinds = report.by_evidence(LEDGER, "paper").loc["all"]
    for kind, words in {"recomputed": "of those", "identity": "are", "fitted": "rest"}.items():
        assert f"{kinds[kind]:,} {words}" in readme


def test_the_finding_on_the_landing_page():
    rows = "paper == 'burr_gphcs' and method == 'wald' and statistic == 'coverage'"
    hazard, reliability = (
        LEDGER.query(f"{rows} and level == '0.95' and target == '{target}'")
        for target in ("hazard", "reliability")
    )
    page = (project_folder() / "chapters" / "index.md").read_text(encoding="utf-8")
    assert f"right {hazard.value.astype(float).mean():.0%} of the time" in page
    assert hazard.ours.min() > 0.93 and reliability.ours.mean() < 0.75


def example_verdicts():
    plan = [0, 1, 0, 0, 2, 0, 0, 0, 3, 0, 0, 0, 0, 2, 0, 0, 0, 0, 0, 2]
    schemes = {T: cl.GeneralizedProgressiveHybrid(plan, 15, T) for T in (1, 2.55, 3.5)}
    samples = cl.apply_schemes(cl.dataset("electronic_components").time, schemes)
    ledger = Ledger(burr_gphcs.PAPER)
    ledger.add(burr_gphcs.EXAMPLE, tables.estimates(cl.BurrXII, samples, methods=["mle"]), samples)
    return set(ledger.frame().verdict)


def study_ledger(part=pareto_pthcs.STUDY, replications=1000, seed=1, **changes):
    ledger = Ledger(pareto_pthcs.PAPER, pareto_pthcs.Settings(**changes))
    grid = {(40, 20, T, 1): cl.ProgressiveHybrid([2, 0] * 10, T) for T in (7, 7.5)}
    priors = {"informative": cl.PowerGamma(*pareto_pthcs.Settings.prior)}
    options = {"priors": priors, "methods": ["mle", "bayes"]}
    ledger.add(part, cl.study(cl.Pareto(4, 6), grid, replications, seed, **options))
    return ledger


def test_a_wrong_estimator_turns_verdicts_into_differs(monkeypatch):
    def of_the_mle():
        return set(study_ledger().frame().query("method == 'mle' and target == 'alpha'").verdict)

    assert (example_verdicts(), of_the_mle()) == ({"matches"}, {"consistent"})
    for family in (cl.BurrXII, cl.Pareto):

        def wrong(batch, right=family.fast_fit):
            found = right(batch)
            return found._replace(point=found.point + np.array([0.2, 0]))

        monkeypatch.setattr(family, "fast_fit", wrong)
    assert (example_verdicts(), of_the_mle()) == ({"differs"}, {"differs"})


def test_changed_settings_are_not_compared():
    assert set(study_ledger().frame()["T"]) == {"7"}
    assert set(study_ledger(prior=[1, 0, 1, 9]).frame().method) == {"mle"}
    other = study_ledger(true_shape=5)
    shown = report.tables(other, 1).markup
    assert other.frame().empty and "nothing is compared" in shown and "<br>" not in shown


@pytest.mark.parametrize("paper", PAPERS.values(), ids=PAPERS)
def test_a_chapters_defaults_are_its_papers_settings(paper):
    defaults = {name: s.default for name, s in chapters.settings(paper.name).items()}
    given = {name: defaults[name] for name in asdict(paper.settings()) if name in defaults}
    assert given and replace(paper.settings(), **given).changed == set()
    assert defaults["replications"] == paper.replications


def test_verdicts_are_read_from_the_output_that_nbval_compares():
    ledger = study_ledger().frame()
    data, metadata = storage.pack(ledger)
    pd.testing.assert_frame_equal(storage.unpack({"data": data, "metadata": metadata}), ledger)
    other = ledger.assign(verdict=["differs", *ledger.verdict[1:]])
    assert storage.pack(other)[0] != data and storage.pack(other)[1] == metadata
