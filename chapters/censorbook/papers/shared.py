"""Declarations that several papers have in common."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cache
from math import isinf, isnan

import censorlib as cl
from censorbook.replication import verdicts
from censorbook.replication.labels import Design, Where
from censorbook.replication.paper import Cause, Layout, Remark, Run
from censorbook.replication.published import Printed
from censorbook.replication.results import Candidate, Result
from censorlib.core.priors import Prior
from censorlib.inference.predictive import Predictive

POINTS = ("mle", "bayes")
LIMITS = ("lower", "upper")
INTERVALS = ("equal_tailed", "hpd")
REMOVED_UNITS = Layout(
    [["design", "prior"], "stage", "order"], [["method", "statistic"]], 5, True, hide=("length",)
)
FUTURE_UNITS = Layout(
    [["design", "prior"], "order"], [["method", "statistic"]], 5, True, hide=("length",)
)


def by_case(key: Hashable, sample: cl.Sample) -> Design:
    """The papers number a worked example by its stopping case."""
    scheme = sample.scheme
    if not isinstance(scheme, cl.ProgressiveHybrid | cl.GeneralizedProgressiveHybrid):
        return Design(label=str(key))
    case = scheme.cases.index(sample.case or "") + 1
    return Design(
        scheme.n, scheme.m, getattr(scheme, "k", None), scheme.T, None, case, None, str(key)
    )


def gphcs_design(key: tuple[int, int, int, float, int], sample: None) -> Design:
    """A study's design from its (n, m, k, T, plan number)."""
    n, m, k, T, plan = key
    return Design(n, m, k, T, scheme=plan)


def _infinite_mean(result: Result, run: Run) -> str:
    if not isinf(result.value):
        return ""
    cut = run.ours(result, method="cut_mean")
    if cut and verdicts.agrees(cut, run.printed(result)):
        return (
            "the predictive mean is infinite; the print is its integral up to the chapter's cut-off"
        )
    return "the predictive mean is infinite; a finite value depends on a cut-off"


INFINITE_MEAN = Remark(_infinite_mean, Where(method="predictive_mean"))


# Prediction limits that no calculation can give.


def _below(first: Printed, second: Printed) -> bool:
    """Whether one print is below another by more than rounding. False if either is missing."""
    return second.number - first.number > (first.unit + second.unit) * (1 + 1e-9)


def _before_withdrawal(result: Result, run: Run) -> str:
    label, printed = result.label, run.printed(result)
    if not label.stage or label.design not in run.samples:
        return ""
    early = printed.number + printed.unit < run.samples[label.design].time[label.stage - 1]
    return "the limit is before the time at which the units were withdrawn alive" if early else ""


def _nested(result: Result, run: Run) -> str:
    one, other = (
        [run.printed(result, method=method, statistic=end) for end in LIMITS]
        for method in INTERVALS
    )
    nested = any(
        _below(outer[0], inner[0]) and _below(inner[1], outer[1])
        for inner, outer in ((one, other), (other, one))
    )
    if not nested or verdicts.agrees(result, run.printed(result)):
        return ""
    return "one of four limits is wrong: of two intervals with one level, one is inside the other"


def _out_of_order(result: Result, run: Run) -> str:
    order, printed = result.label.order, run.printed(result)
    if not order or verdicts.agrees(result, printed):
        return ""
    before, after = (run.printed(result, order=order + step) for step in (-1, 1))
    falls = _below(printed, before) or _below(after, printed)
    return "one of two limits is wrong: a later failure has the earlier quantile" if falls else ""


#: The print is surely at fault.
BEFORE_WITHDRAWAL = Remark(_before_withdrawal, Where(method=INTERVALS, statistic=LIMITS))
#: These two concern several prints, and are said only of those that disagree with our numbers.
NESTED = Remark(_nested, Where(method=INTERVALS, statistic=LIMITS))
OUT_OF_ORDER = Remark(_out_of_order, Where(method="equal_tailed", statistic=LIMITS))
#: For ``Part.impossible``, in a table of predictions under any model.
IMPOSSIBLE_LIMITS = (BEFORE_WITHDRAWAL, NESTED, OUT_OF_ORDER)


def not_shortest(priors: Mapping[str, Prior | None], future: Sequence[int]) -> Cause:
    """For Pareto: the limit that encloses the stated probability with the other printed one."""

    def laws(run: Run) -> Callable[[Design, str, int | None, int], Predictive]:
        @cache
        def law(design: Design, prior: str, stage: int | None, order: int) -> Predictive:
            post = cl.posterior(cl.Pareto, run.samples[design], priors[prior])
            if stage:
                return post.predict_removed(stage, order)
            return post.predict_future(future, order)

        return law

    def gives(result: Result, run: Run) -> Candidate | None:
        label, is_upper = result.label, result.label.statistic == "upper"
        assert label.order and label.level
        life = run.once(laws)(label.design, label.prior, label.stage, label.order)
        other = run.printed(result, statistic="lower" if is_upper else "upper")
        if isnan(other.number):
            return None
        shares = life.cdf([other.number - other.unit / 2, other.number + other.unit / 2])
        shares += label.level if is_upper else -label.level
        if not 0 < shares[0] < shares[1] < 1:
            return None
        least, most = map(life.ppf, shares)
        return Candidate((least + most) / 2, slack=(most - least) / 2)

    reason = "with the other printed limit it holds the stated probability, but is not the shortest"
    return Cause(reason, gives, Where(method="hpd", statistic=LIMITS), verdicts.IDENTITY)
