"""Slow simulations done early, in the background."""

from dataclasses import replace

import pytest

import censorlib as cl
from censorbook.papers import burr_gphcs, logexp_pthcs
from censorbook.papers import weibull_t1t2 as paper
from censorbook.replication.ledger import Ledger

PRINTED, UNPRINTED = (1, 1, 30, 15, 0.1), (1, 1, 31, 15, 0.1)


@pytest.fixture(scope="module")
def study():
    prior = cl.IndependentGamma(shape=(1, 1), rate=(1, 1))
    return cl.study(
        cl.Weibull.from_rate(1, 1),
        {PRINTED: cl.MixtureT1T2(30, 15, 0.1)},
        priors={"informative": prior},
        targets=["shape", "rate"],
    )


def expecting(part, settings=None, replications=1000, n_jobs=2):
    """A ledger whose background work has ended, and the designs that it has ready."""
    ledger = Ledger(paper.PAPER, settings)
    ledger.expect(part, [PRINTED, UNPRINTED], replications, n_jobs)
    if part not in ledger._ahead:
        return ledger, []
    ledger._ahead[part]._thread.join()
    return ledger, [design for _, design, _ in ledger._ahead[part].take()]


def test_work_done_early_is_used_and_changes_no_verdict(study, monkeypatch):
    plain = Ledger(paper.PAPER)
    plain.add(paper.STUDY, study)
    assert plain.frame().reason.str.contains("first sample").any()
    early, ready = expecting(paper.STUDY)
    assert ready == [paper.STUDY.design_of(PRINTED)]
    monkeypatch.delattr(paper.causes, "summaries")
    early.add(paper.STUDY, study)
    assert early.frame().equals(plain.frame())


@pytest.mark.parametrize(
    ("other", "truth", "key", "scheme", "options"),
    [
        (
            burr_gphcs,
            cl.BurrXII(2, 1),
            (30, 20, 15, 0.5, 1),
            cl.GeneralizedProgressiveHybrid([1, 0] * 10, 15, 0.5),
            {"priors": {"informative": cl.ConditionalGamma(80, 20, 20, 40)}},
        ),
        (
            logexp_pthcs,
            cl.LogisticExponential(1.5, 0.75),
            (0.65, "0*9,25"),
            cl.ProgressiveHybrid([0] * 9 + [25], 0.65),
            {"min_failures": 2},
        ),
    ],
    ids=["burr", "logexp"],
)
def test_the_causes_ask_for_just_what_is_done_early(other, truth, key, scheme, options):
    part, count, ledger = other.STUDY, other.PAPER.replications, Ledger(other.PAPER)
    ledger.add(part, cl.study(truth, {key: scheme}, count, **options, warn=False))
    ledger.expect(part, [key], count, 2)
    ledger._ahead[part]._thread.join()
    (early,) = ledger._ahead[part].take()
    assert early in ledger.runs[part].known


@pytest.mark.parametrize(
    "run", [{"replications": 0}, {"n_jobs": 1}, {"settings": paper.Settings("mine.csv")}]
)
def test_nothing_is_started_for_another_kind_of_run(run):
    assert expecting(paper.STUDY, **run)[1] == []


def test_an_error_is_left_for_the_cause_to_meet():
    assert expecting(replace(paper.STUDY, slow=lambda *arguments: 1 / 0))[1] == []
