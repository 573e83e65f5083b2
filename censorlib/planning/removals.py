"""The search for the best progressive Type-II removal plan.

The textbook formulas for a plan's information and duration are alternating sums, which lose all
their digits in a long test. Uniformization gives the same quantities as sums in which nothing
cancels, and lets all plans share the costly integrals; see ``_Uniformization``.
"""

import math
from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from censorlib.core import Array, CensorlibError, DesignError, Target, checks, resolve
from censorlib.fast.conjugate import gamma_nodes
from censorlib.models import Model, check_family, check_model
from censorlib.planning.information import Information, invert, threshold_role
from censorlib.schemes import ProgressiveTypeII
from censorlib.schemes.base import at_risk, check_failures

MAX_UNITS = 200
#: Plans times stages times units that an exhaustive search may cost.
_EXHAUSTIVE_WORK = 3e7
#: Ticks followed, per unit: this reaches a cumulative hazard of about as much.
_TICKS_PER_UNIT = 90
#: Criteria within this relative distance are tied.
_TIE = 1e-9

#: A criterion, from the plans' expected durations and covariance matrices.
Cost = Callable[[Array, Array], ArrayLike]


class BestRemovals(ProgressiveTypeII):
    """The scheme that :func:`~censorlib.best_removals` chose. It runs like any other.

    Attributes
    ----------
    removals : tuple of int
        The best plan found.
    value : float
        Its criterion.
    expected_duration : float
        Its mean length.
    exhaustive : bool
        Whether all plans were tried. If not, a local search may have missed a better one.
    plans_tried : int
        The number of plans that were evaluated.
    """

    value: float
    expected_duration: float
    exhaustive: bool
    plans_tried: int

    def __repr__(self) -> str:
        how = "best of all" if self.exhaustive else "heuristic: best of a local search over"
        return (
            f"ProgressiveTypeII(removals={list(self.removals)}) "
            f"[{how} {self.plans_tried:,} plans; criterion {self.value:.6g}]"
        )


class _Choice(NamedTuple):
    """A plan with its criterion and expected duration."""

    value: float
    duration: float
    plan: tuple[int, ...]


class _Uniformization:
    """Exact information and duration of many plans, by uniformization.

    Let a clock tick at rate n in cumulative hazard; at each tick a failure happens with
    probability (at risk) / n. The k-th tick comes at a gamma time whatever the plan, so what a
    failure is worth at each tick is worked out once. With H(t_k) gamma(k, rate n),

        information = sum over k of P(a failure at tick k) * E[information in a failure at t_k],
        duration    = sum over k of P(the last failure at tick k) * E[t_k].
    """

    def __init__(self, info: Information, n: int) -> None:
        self.n = n
        log_H, log_weights = gamma_nodes(np.arange(1.0, _TICKS_PER_UNIT * n), 49)
        log_t = info.model.log_time_at(np.exp(log_H) / n)
        products = info.in_failure(np.exp(np.clip(log_t, -700, 700)))
        self.information = np.einsum("kq,kqij->kij", np.exp(log_weights), products)
        self.time = np.exp(np.minimum(log_t + log_weights, 700)).sum(axis=1)

    def __call__(self, plans: Array) -> tuple[Array, Array]:
        parts = [self._block(plans[i : i + 2000]) for i in range(0, len(plans), 2000)]
        return np.concatenate([p[0] for p in parts]), np.concatenate([p[1] for p in parts])

    def _block(self, plans: Array) -> tuple[Array, Array]:
        """Step through the ticks; ``waiting[i]`` is the chance of exactly i failures so far."""
        chance = np.ascontiguousarray(at_risk(self.n, plans).T) / self.n
        waiting = np.zeros(chance.shape)
        waiting[0] = 1
        information = np.zeros((len(plans), *self.information.shape[1:]))
        duration = term = previous = np.zeros(len(plans))
        for tick, time in enumerate(self.time):
            failing = waiting * chance
            waiting -= failing
            waiting[1:] += failing[:-1]
            information += failing.sum(axis=0)[:, None, None] * self.information[tick]
            previous, term = term, failing[-1] * time
            duration = duration + term
            if tick % 32 == 0 and waiting.max() < 1e-13 and (term <= 1e-13 * duration).all():
                return information, duration
        # What is left is a geometric series, which diverges when the lifetime's tail is heavy.
        ratio = np.nan_to_num(term / previous)
        remainder = np.where(ratio < 1 - 1e-7, term * ratio / (1 - ratio), np.inf)
        return information, duration + remainder


def _all_plans(n: int, m: int) -> Array:
    """Every way to share n - m removals among m stages, by stars and bars."""
    bars = np.array(list(combinations(range(n - 1), m - 1)), dtype=int, ndmin=2)
    return np.diff(bars, prepend=-1, append=n - 1) - 1


def _neighbours(plan: Array) -> Array:
    """The plan, and those made by moving one, half or all of a stage's removals to another."""
    stages = np.eye(plan.size, dtype=int)
    moves = [
        plan + size * (stages - stages[source])
        for source in np.flatnonzero(plan)
        for size in {1, (plan[source] + 1) // 2, plan[source]}
    ]
    return np.unique(np.concatenate([plan[None], *moves]), axis=0)


def _local_search(best: Callable[[Array], _Choice], n: int, m: int) -> _Choice:
    """From the best plan that removes all at one stage, take best neighbours until one recurs."""
    found, seen = best((n - m) * np.eye(m, dtype=int)), set()
    while found.plan not in seen:
        seen.add(found.plan)
        found = best(_neighbours(np.array(found.plan)))
    return found


def _criterion(model: Model, info: Information, criterion: str | Target | Cost) -> Cost:
    if callable(criterion):
        return criterion
    if isinstance(criterion, str):
        checks.one_of("criterion", criterion, ("D", "A", *model.parameters, *model.derived))
    if criterion == "D":
        return lambda duration, covariance: np.linalg.det(covariance)
    if criterion == "A":
        return lambda duration, covariance: np.einsum("bii->b", covariance)
    target = resolve(type(model), criterion)
    return lambda duration, covariance: info.variance(covariance, target)


@np.errstate(all="ignore")
def best_removals(
    model: Model,
    n: int,
    m: int,
    criterion: str | Target | Cost = "D",
    *,
    max_duration: float | None = None,
) -> BestRemovals:
    """Find the progressive Type-II removal plan that minimizes a criterion.

    Parameters
    ----------
    model : Model
        The assumed lifetime model, with values.
    n : int
        The number of units, up to 200.
    m : int
        The number of failures.
    criterion : str, Target or callable, default "D"
        ``"D"`` is the determinant and ``"A"`` the trace of the parameters' large-sample covariance.
        A parameter's name or a target, such as ``cl.Quantile(0.1)``, stands for the variance of its
        estimate. A function ``cost(duration, covariance)`` is given arrays that hold one entry a
        plan, and returns one number a plan.
    max_duration : float, optional
        Plans with a longer expected duration are ruled out.

    Returns
    -------
    BestRemovals
        The scheme, with its criterion. Ties go to the shorter test.

    Raises
    ------
    DesignError
        If no plan is quick enough, or the criterion is infinite for all.
    CensorlibError
        If the model has a threshold for which large-sample errors do not hold under every plan.

    Notes
    -----
    Each plan's expected information and duration are computed without simulation. All plans are
    tried if they are few enough. Otherwise the search starts from the best plan that withdraws all
    at one failure, and moves withdrawals between stages for as long as that helps.

    Examples
    --------
    >>> import censorlib as cl
    >>> best = cl.best_removals(cl.Weibull(shape=2, scale=1), n=10, m=3, criterion="A")
    >>> best.removals, best.exhaustive
    ((7, 0, 0), True)
    """
    check_family(type(check_model(model)))
    info = Information(model, threshold_role(model, None))
    info.check_regular()
    n = checks.whole("n", n, 1, MAX_UNITS, DesignError)
    m = check_failures("m", m, "n", n)
    cost = _criterion(model, info, criterion)
    cap = np.inf if max_duration is None else checks.positive("max_duration", max_duration)
    evaluate, tried = _Uniformization(info, n), set[bytes]()

    def best(plans: Array) -> _Choice:
        tried.update(plan.tobytes() for plan in plans)
        information, duration = evaluate(plans)
        values = np.asarray(cost(duration, invert(information)), dtype=float)
        if values.shape != duration.shape:
            raise CensorlibError("a cost must return one number for each plan")
        values = np.where((duration <= cap) & ~np.isnan(values), values, np.inf)
        close = np.flatnonzero(values <= values.min() + _TIE * abs(values.min()))
        i = close[duration[close].argmin()]
        return _Choice(float(values[i]), float(duration[i]), tuple(plans[i].tolist()))

    exhaustive = math.comb(n - 1, m - 1) * m * n <= _EXHAUSTIVE_WORK
    value, duration, plan = best(_all_plans(n, m)) if exhaustive else _local_search(best, n, m)
    if duration > cap:
        raise DesignError(
            f"no plan is that quick: the shortest expected duration is {duration:.6g}"
        )
    if value == np.inf:
        raise DesignError("the criterion is infinite for every plan")
    scheme = BestRemovals(plan)
    scheme.value, scheme.expected_duration = value, duration
    scheme.exhaustive, scheme.plans_tried = exhaustive, len(tried)
    return scheme
