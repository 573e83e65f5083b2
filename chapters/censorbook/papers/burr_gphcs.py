"""Burr XII under generalized progressive hybrid censoring."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

import censorlib as cl
from censorbook.papers import burr_gphcs_causes, shared
from censorbook.papers.shared import POINTS
from censorbook.replication import paper, uncertainty
from censorbook.replication.labels import EVERYWHERE, Design, Label, Where
from censorbook.replication.paper import Cause, Layout, Paper, Part, Remark, Run, Table, Uses
from censorbook.replication.results import Candidate, Result, Results, from_tidy
from censorbook.replication.verdicts import IDENTITY, Evidence, agrees
from censorlib import tables
from censorlib.core.targets import Target
from censorlib.routes import estimate


@dataclass(frozen=True)
class Settings(paper.Settings):
    failure_times: Sequence[float] = (
        *(0.1, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8),
        *(0.9, 0.9, 1.2, 1.6, 1.8, 2.3, 2.05, 2.6, 2.9),
    )
    removals: Sequence[int] = (0,) * 16 + (1, 1)
    remove_after_T: bool = False
    future_removals: Sequence[int] = (0, 2, 1, 2, 0)
    prior: Sequence[float] = (24.2, 29.2, 18.432, 15.0685)
    t: float = 1
    true_alpha: float = 2
    true_beta: float = 1
    study_prior: Sequence[float] = (80, 20, 20, 40)
    study_t: float = 10


def _targets(t: float) -> list[str | Target]:
    return ["alpha", "beta", cl.Reliability(t), cl.Hazard(t)]


_NAMES = {"alpha": "α", "beta": "β", "reliability": "the reliability", "hazard": "the hazard"}
_CURVES = ("reliability", "hazard")

# Example 1.


def _example_design(key: Hashable, sample: cl.Sample) -> Design:
    """Our text of the paper lacks the third case's time limit."""
    design = shared.by_case(key, sample)
    return replace(design, T=None) if design.scheme == 3 else design


EXAMPLE = Part(
    tables=(
        Table("example1", "Example 1. The MLEs", EVERYWHERE, Layout(["design"], ["target"], 6)),
    ),
    design=_example_design,
)

# The real data of section 8.

_PRIORS = {"informative": cl.ConditionalGamma(*Settings.prior), "noninformative": None}
_LOSSES = [cl.Squared(), cl.Linex(0.5), cl.Entropy(0.5)]
_METHODS, _LEVELS = ["bayes", "equal_tailed"], [0.9, 0.95]
_DATA = Uses(("data_file", "failure_times", "removals", "remove_after_T"))
_INFORMATIVE = Where(prior="informative")


def _sampler(
    sample: cl.Sample, prior: str, size: tuple[int, int], rng: np.random.Generator
) -> cl.BurrXII:
    copies = estimate(cl.BurrXII, sample.batch.take(np.zeros(size[0], int)))
    constants = Settings.prior if prior == "informative" else (0, 0, 0, 0)
    draws = burr_gphcs_causes.chains(copies, constants, rng, size[1])
    return cl.BurrXII.at(np.log(draws, dtype=float))


def _noninformative(result: Result, run: Run) -> Candidate | None:
    other = run.ours(result, prior="noninformative")
    return other and _CHAIN.of_good_chain(other, run)


def _in_wrong_column(result: Result, run: Run) -> str:
    wrong = result.label.design.scheme == 1 and result.label.level == 0.9
    return "this 90% interval is not inside the 95% one beside it" * wrong


def _from_wrong_column(result: Result, run: Run) -> Candidate | None:
    return _noninformative(result, run) if _in_wrong_column(result, run) else None


def _nested(result: Result, run: Run) -> str:
    """Two intervals of one law with equal probability cannot lie one strictly inside the other."""
    hpd, equal = (
        [run.printed(result, method=method, statistic=end) for end in shared.LIMITS]
        for method in ("hpd", "equal_tailed")
    )
    unit = hpd[0].unit
    inside = equal[0].number + unit < hpd[0].number and hpd[1].number < equal[1].number - unit
    return "one of this row's two 95% intervals is wrong: one lies inside the other" * inside


_INFORMATIVE_INTERVALS = Where(method="equal_tailed", prior="informative")
_CHAIN = uncertainty.Sampled(
    cl.BurrXII,
    _PRIORS,
    lambda draws, _: tables.bayes_rows(draws, _targets(Settings.t), _METHODS, _LOSSES, _LEVELS),
    _sampler,
)
ESTIMATES = Part(
    tables=(
        Table(
            "9",
            "Estimates",
            Where(statistic="estimate"),
            Layout(["target", "design"], [["method", "prior"], "loss"]),
        ),
        Table(
            "10",
            "Intervals",
            EVERYWHERE,
            Layout(["target", "design", "level"], [["method", "prior"], "statistic"], folded=True),
        ),
    ),
    uses=(_DATA, Uses(("prior",), _INFORMATIVE), Uses(("t",), Where(_CURVES))),
    error=_CHAIN,
    mislabelled=(Remark(_in_wrong_column, _INFORMATIVE_INTERVALS),),
    causes=(
        Cause(
            "a noninformative interval stands in the informative column",
            _from_wrong_column,
            _INFORMATIVE_INTERVALS,
        ),
    ),
    design=shared.by_case,
)
FUTURE = Part(
    tables=(
        Table(
            "11",
            "Failure times of a future test",
            EVERYWHERE,
            replace(shared.FUTURE_UNITS, hide=()),
        ),
    ),
    uses=(_DATA, Uses(("future_removals",)), Uses(("prior",), _INFORMATIVE)),
    error=uncertainty.Sampled(
        cl.BurrXII,
        _PRIORS,
        lambda draws, sample: tables.prediction_rows(
            draws, sample, Settings.future_removals, 0.95, None
        ),
        _sampler,
    ),
    absent=(shared.INFINITE_MEAN,),
    impossible=(Remark(_nested, Where(method="hpd")),),
    design=shared.by_case,
)

# The simulation study.


def _coverage_of_reliability(result: Result, run: Run) -> Candidate | None:
    other = run.ours(result, target=result.label.target.replace("hazard", "reliability"))
    return other and uncertainty.simulated(replace(other, label=result.label), run)


def _printed_for_reliability(result: Result, run: Run) -> Candidate:
    other = run.printed(result, target=result.label.target.replace("hazard", "reliability"))
    return Candidate(other.number)


def _repeated(result: Result, run: Run) -> str:
    label = result.label
    same = label.design == Design(30, 20, 15, 0.5, scheme=3) and label.level == 0.95
    return "the 95% columns of this row repeat plan 2's" * same


def _printed_for_plan_2(result: Result, run: Run) -> Candidate | None:
    return Candidate(run.printed(result, scheme=2).number) if _repeated(result, run) else None


def _at_first_limit(result: Result, run: Run) -> Candidate | None:
    """One row's 90% lengths are those of the same test with T = 0.5."""
    label = result.label
    if label.design != Design(50, 20, 15, 1.5, scheme=2) or label.level != 0.9:
        return None
    if label.method != "wald":
        earlier = label._replace(design=replace(label.design, T=0.5))
        return _short_chain(replace(result, label=earlier), run)
    other = run.ours(result, T=0.5)
    return other and uncertainty.simulated(other, run)


def _short_chain_study(run: Run, design: Design, replications: int) -> Results:
    """One of the paper's designs, with a short chain on every sample."""
    n, m, k, T, plan = design.n, design.m, design.k, design.T, design.scheme
    assert n and m and k and T and isinstance(plan, int)
    removals = cl.removal_plan(n, m, ("odd", "even", "last")[plan - 1])
    priors = {"informative": Settings.study_prior, "noninformative": (0, 0, 0, 0)}
    study = cl.study(
        cl.BurrXII(Settings.true_alpha, Settings.true_beta),
        {design: cl.GeneralizedProgressiveHybrid(removals, k, T)},
        replications,
        seed=round(10_000 * n + 100 * T + plan),
        methods=["mle"],
        extra=partial(burr_gphcs_causes.scores, priors, Settings.study_t),
        n_jobs=1,
        progress=False,
        warn=False,
    )
    return from_tidy(study)


def _short_chain(result: Result, run: Run) -> Candidate | None:
    if run.replications < uncertainty.ENOUGH:  # a simulated cause would not be accepted
        return None
    count = min(run.replications, PAPER.replications)
    study = run.once(_short_chain_study, result.label.design, count)
    other = study.get(result.label)
    return other and uncertainty.simulated(other, run, among=study)


def _study_error(result: Result, run: Run) -> Result:
    """The simulation's error and, for a credible interval, the bias that a short chain adds."""
    ours, printed = uncertainty.simulated(result, run), run.printed(result)
    if result.label.method != "equal_tailed" or agrees(ours, printed):
        return ours
    short = _short_chain(result, run)
    if not short or not (short.value - ours.value) * (printed.number - ours.value) > 0:
        return ours
    return replace(
        ours,
        paper_se=short.paper_se,
        slack=abs(short.value - ours.value),
        basis=f"simulation error and the bias of a chain of {burr_gphcs_causes.KEPT} draws",
        unreliable=uncertainty.ONLY_IF_SHORT,
    )


def _rounded(result: Result, run: Run) -> Candidate | None:
    """Tables 3 and 4 show two digits of numbers that have a fixed number of decimals."""
    label, decimals = result.label, 4
    if label.prior == "informative" and label.statistic == "mse":
        decimals = 6 if label.kind == "reliability" else 5
    return replace(result, slack=10**-decimals / 2)


def _short_chain_rounded(result: Result, run: Run) -> Candidate | None:
    other = _short_chain(result, run)
    return _rounded(other, run) if isinstance(other, Result) else None


#: The variants are four lengths of chain, and step 5 of algorithm 1 as it is printed.
_SHORT_CHAIN = f"a chain of {burr_gphcs_causes.KEPT} draws in place of the exact posterior"
_HAZARD_COVERAGE = Where("hazard", "wald", "coverage")
_BY_LOSS = Layout(["design", "statistic"], [["method", "loss"], "prior"], folded=True)
_BY_LEVEL = Layout(["design", "statistic"], [["method", "prior"], "level"], folded=True)
_ERRORS, _RANGES = ("mse", "abs_bias", "missing"), ("length", "coverage", "missing")
#: Its schemes are keyed by (n, m, k, T, plan number).
STUDY = Part(
    tables=(
        *(
            Table(str(i), f"Estimates of {name}", Where(target, POINTS, _ERRORS), _BY_LOSS)
            for i, (target, name) in enumerate(_NAMES.items(), 1)
        ),
        *(
            Table(str(i), f"Intervals for {name}", Where(target, statistic=_RANGES), _BY_LEVEL)
            for i, (target, name) in enumerate(_NAMES.items(), 5)
        ),
    ),
    uses=(
        Uses(("true_alpha", "true_beta")),
        Uses(("study_prior",), _INFORMATIVE),
        Uses(("study_t",), Where(_CURVES)),
    ),
    error=_study_error,
    mislabelled=(
        Remark("this column repeats the reliability's coverage", _HAZARD_COVERAGE),
        Remark(_repeated),
    ),
    causes=(
        Cause(
            "plan 2's printed number, repeated for plan 3", _printed_for_plan_2, evidence=IDENTITY
        ),
        Cause(
            "the coverage of the reliability's interval, printed for the hazard's",
            _coverage_of_reliability,
            _HAZARD_COVERAGE,
        ),
        Cause(
            "table 7's printed coverage, repeated for the hazard",
            _printed_for_reliability,
            _HAZARD_COVERAGE,
            IDENTITY,
        ),
        Cause(
            _SHORT_CHAIN,
            _short_chain,
            Where(method=("equal_tailed", "bayes"), statistic=("length", "coverage", "mse")),
            Evidence(constants=1, variants=5),
        ),
        Cause(
            "the length for T = 0.5, in a row for T = 1.5",
            _at_first_limit,
            Where(statistic="length"),
            Evidence(constants=1),
        ),
        Cause(
            "rounded to 4, 5 or 6 decimals, by column, then printed with two digits",
            _rounded,
            Where(_CURVES, POINTS),
            Evidence(constants=3, variants=2),
        ),
        Cause(
            f"{_SHORT_CHAIN}, and rounding to 5 or 6 decimals",
            _short_chain_rounded,
            Where(_CURVES, "bayes", "mse", "informative"),
            Evidence(constants=3, variants=5),
        ),
    ),
    design=shared.gphcs_design,
)


def implied_time(candidates: Sequence[float]) -> pd.DataFrame:
    """Printed over computed 95% interval lengths in the first design, for each candidate t.

    The informative prior makes these lengths nearly the same in every sample. At the right t,
    the ratios for R(t) and h(t) are like those for the parameters, which need no t.
    """
    scheme = cl.GeneralizedProgressiveHybrid(cl.removal_plan(30, 20, "odd"), 15, 0.5)
    truth, ratios = cl.BurrXII(Settings.true_alpha, Settings.true_beta), {}
    for t in candidates:
        study = cl.study(
            truth,
            {Design(30, 20, 15, 0.5, scheme=1): scheme},
            200,
            targets=_targets(t),
            priors={"informative": cl.ConditionalGamma(*Settings.study_prior)},
            methods=["equal_tailed"],
            warn=False,
        )
        lengths = from_tidy(study[study.statistic == "length"]).values()
        ratios[t] = [PAPER.printed(STUDY, ours.label).number / ours.value for ours in lengths]
    return pd.DataFrame.from_dict(ratios, orient="index", columns=list(_NAMES)).rename_axis("t")


def _respell(table: str, label: Label) -> Label:
    credible = table != "11" and label.method == "equal_tailed"
    return label._replace(method="credible") if credible else label


PAPER = Paper(
    name="burr_gphcs",
    title="Burr XII, GPHCS",
    settings=Settings,
    replications=2000,
    parts=(EXAMPLE, STUDY, ESTIMATES, FUTURE),
    respell=_respell,
)
