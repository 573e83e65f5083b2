"""Pareto under progressive Type-I hybrid censoring."""

from collections.abc import Sequence
from dataclasses import dataclass

import censorlib as cl
from censorbook.papers import pareto_digits, pareto_limits, shared
from censorbook.replication import paper, uncertainty
from censorbook.replication.labels import EVERYWHERE, Design, Where
from censorbook.replication.paper import Cause, Layout, Paper, Part, Run, Table, Uses
from censorbook.replication.results import Candidate, Result


@dataclass(frozen=True)
class Settings(paper.Settings):
    failure_times: Sequence[float] = (
        *(6.0034, 6.0641, 6.2204, 6.2437, 6.2638, 6.2939, 6.3944, 6.3949),
        *(6.5048, 6.5280, 6.7037, 6.7572, 7.9157, 8.5940, 9.1067),
    )
    removals: Sequence[int] = (1, 0, 0, 0, 0, 3, 0, 0, 0, 3, 0, 0, 0, 0, 3)
    future_removals: Sequence[int] = (2, 0) * 5
    prior: Sequence[float] = (1.78, 0.33, 3.48, 11.4)
    true_shape: float = 4
    true_scale: float = 6


_PRIORS = {"informative": cl.PowerGamma(*Settings.prior), "noninformative": None}
_DATA = Uses(("data_file", "failure_times", "removals"))
_PRIOR = Uses(("prior",), Where(prior="informative"))
_NOT_SHORTEST = shared.not_shortest(_PRIORS, Settings.future_removals)
_ERRORS = ("rmse", "abs_bias", "missing")
_BY_ESTIMATOR = Layout(["design"], ["statistic", ["method", "prior"]], folded=True)


def _study_design(key: tuple[int, int, float, int], sample: None) -> Design:
    n, m, T, plan = key
    return Design(n, m, T=T, scheme=plan)


def _one_branch(result: Result, run: Run) -> Candidate:
    post = pareto_limits.posterior(result.label, run, Settings.prior)
    return pareto_limits.future_limit(result.label, post, Settings.future_removals, one_branch=True)


#: Its schemes are keyed by (n, m, T, plan number).
STUDY = Part(
    tables=(
        Table("1", "The shape", Where(target="shape", statistic=_ERRORS), _BY_ESTIMATOR),
        Table("2", "The scale", Where(target="scale", statistic=_ERRORS), _BY_ESTIMATOR),
    ),
    uses=(Uses(("true_shape", "true_scale")), _PRIOR),
    error=uncertainty.simulated,
    # With one seed, the first failure is the same under every plan and time limit.
    may_repeat=Where(target="scale"),
    design=_study_design,
)
REMOVED = Part(
    tables=(Table("3", "Failure times of the withdrawn units", EVERYWHERE, shared.REMOVED_UNITS),),
    uses=(_DATA, _PRIOR),
    absent=(shared.INFINITE_MEAN,),
    impossible=shared.IMPOSSIBLE_LIMITS,
    causes=(pareto_limits.second_root(Settings.prior), _NOT_SHORTEST, pareto_digits.FROM_OURS),
    design=shared.by_case,
)
FUTURE = Part(
    tables=(Table("4", "Failure times of a future test", EVERYWHERE, shared.FUTURE_UNITS),),
    uses=(_DATA, _PRIOR, Uses(("future_removals",))),
    absent=(shared.INFINITE_MEAN,),
    impossible=shared.IMPOSSIBLE_LIMITS,
    causes=(
        Cause(pareto_limits.ONE_BRANCH, _one_branch, Where(method="hpd", statistic=shared.LIMITS)),
        _NOT_SHORTEST,
        pareto_digits.FROM_OURS,
    ),
    design=shared.by_case,
)
PAPER = Paper(
    name="pareto_pthcs",
    title="Pareto, PT-I HCS",
    settings=Settings,
    replications=1000,
    parts=(STUDY, REMOVED, FUTURE),
    words={"shape": "alpha", "scale": "sigma"},
)
