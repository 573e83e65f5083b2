"""The Type-I, Type-II, hybrid and progressive schemes, which share one stopping rule.

With X_i the time of the i-th failure, the test stops at max(X_k, min(max(X_m, T1), T2)). Each
named scheme fixes some of k, m, T1 and T2, and adds a removal plan.

Exact planning needs the distribution of the number of failures by a time. Its closed form under a
progressive plan is an alternating sum that loses all its digits in a long test, so a matrix
exponential is used instead.
"""

from collections.abc import Mapping

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy import special

from censorlib.core import Array, DesignError, checks
from censorlib.models import Model
from censorlib.schemes import base
from censorlib.schemes.base import Scheme, Stop, at_risk, check_failures

_MOST_EXACT_STAGES = 120


class Hybrid(Scheme):
    """The common stopping rule. A test also ends when no unit is left."""

    def _configure(
        self,
        settings: Mapping[str, object],
        removals: Array,
        *,
        k: int = 0,
        earliest: float = 0.0,
        latest: float = np.inf,
    ) -> None:
        """Set the rule. ``earliest`` is T1 and ``latest`` is T2; the defaults switch each off.

        ``removals`` is the progressive plan of a test that stops at its m-th failure. If the test
        may go on to T1, the last group stays on test, and ``plan`` gains a stage for each of them.
        """
        self._settings = dict(settings)
        self.n = int(removals.size + removals.sum())
        self._k, self._m = k, removals.size
        self._earliest, self._latest = earliest, latest
        extra = int(removals[-1]) if earliest else 0
        self.plan = np.concatenate([removals[:-1], np.zeros(1 + extra, dtype=int)])
        two_limits = "T1" in settings
        # The five ways to stop, in the order that ``stop`` tries them; "" if one cannot happen.
        self._endings = (
            "failure k" if k else "",
            ("T2" if two_limits else "T") if latest < np.inf else "",
            "failure m" if "m" in settings or "removals" in settings else "the last unit",
            ("T1" if two_limits else "T") if extra else "",
            "the last unit" if extra else "",
        )
        self.cases = tuple(name for name in self._endings if name)

    def stop(self, times: Array) -> Stop:
        # The first of five endings applies: failure k, T2, failure m, T1, the last unit.
        k, m, last = self._k, self._m, self.plan.size
        conditions = [
            times[:, k - 1] > self._latest if k else np.zeros(len(times), dtype=bool),
            times[:, m - 1] > self._latest,
            (times[:, m - 1] > self._earliest) | (last == m),
            times[:, -1] > self._earliest,
        ]
        ending = np.select(conditions, range(4), 4)
        clock = np.array([0, self._latest, 0, self._earliest, 0])[ending]
        by_clock = clock > 0
        failures = np.array([k, 0, m, 0, last])[ending]
        failures[by_clock] = (times[by_clock] <= clock[by_clock, None]).sum(axis=1)
        time = np.where(by_clock, clock, times[np.arange(len(times)), failures - 1])
        case = np.cumsum([bool(name) for name in self._endings])[ending] - 1
        return Stop(failures, time, case, by_clock)

    def _in_words(self) -> str:
        end = f"failure {self._m}"
        if self._earliest and self._latest < np.inf:
            end += f", held between the times {self._earliest:g} and {self._latest:g}"
        elif self._earliest:
            end += f" or time {self._earliest:g}, whichever comes last"
        elif self._latest < np.inf:
            end += f" or time {self._latest:g}, whichever comes first"
        if self._k:
            end += f", but never before failure {self._k}"
        words = f"It stops at {end}."
        if early := int(self.plan.sum()):
            words += f" Up to {early:,} of the units are withdrawn at earlier failures"
            words += f", though none after time {self.pause:g}." if self.pause < np.inf else "."
        return words

    @property
    def tractable(self) -> bool:
        return not self.plan.any() or self.plan.size <= _MOST_EXACT_STAGES

    def breakpoints(self, landmarks: Array) -> Array:
        return np.log([t for t in (self._earliest, self._latest, self.pause) if 0 < t < np.inf])

    def fewest_at_risk(self) -> float:
        awaited = self._k if self._latest < np.inf else self._m
        return at_risk(self.n, self.plan)[awaited - 1] if awaited else np.inf

    def _count_distribution(self, H: Array) -> Array:
        """The chance of exactly 0, 1, ... failures by each cumulative hazard, under the plan.

        In H the count is a pure birth process whose rates are the numbers at risk, so these are
        the first row of expm(H * generator).
        """
        rates = at_risk(self.n, self.plan).astype(float)
        generator = np.diag(-rates) + np.diag(rates[:-1], 1)
        return np.maximum(scipy.linalg.expm(np.minimum(H, 1e4)[:, None, None] * generator)[:, 0], 0)

    def _fewer_than(self, goal: Array, H: Array) -> tuple[Array, Array]:
        """The chance of fewer than ``goal`` failures by H, and the mean at risk in that event."""
        if not self.plan.any():
            return fewer_than(goal, self.n, H)
        states = self._count_distribution(H) * (np.arange(self.plan.size) < goal[:, None])
        return states.sum(axis=1), states @ at_risk(self.n, self.plan)

    def exposure(self, model: Model, t: Array) -> tuple[Array, Array]:
        """The chance that the test is running at t, and the mean number on test.

        It runs while its failures are short of a goal: all that the plan allows before T1, m
        between T1 and T2, and k after T2.
        """
        H = model.cumulative_hazard(t)
        goal = np.select([t < self._earliest, t < self._latest], [self.plan.size, self._m], self._k)
        suspended = (t > self.pause) & self.plan.any()
        late, early = suspended & (goal > 0), ~suspended & (goal > 0)
        running, alive = np.zeros((2, t.size))
        if early.any():
            running[early], alive[early] = self._fewer_than(goal[early], H[early])
        if late.any():
            # With withdrawals suspended, the survivors of the pause fail independently.
            paused = model.cumulative_hazard(np.array([self.pause]))
            needed = goal[late, None] - np.arange(self.plan.size)
            after = fewer_than(needed, at_risk(self.n, self.plan), H[late, None] - paused)
            at_pause = self._count_distribution(paused)[0]
            running[late], alive[late] = (part @ at_pause for part in after)
        return running, alive

    def case_probabilities(self, model: Model) -> Array:
        # The events X_k > T2, X_m > T2, X_m > T1 and X_last > T1 are nested, so the cases'
        # probabilities are the differences of theirs.
        def later(failure: int, t: float) -> float:
            if not 0 < t < np.inf:
                return float(t == 0)
            H = model.cumulative_hazard(np.array([t]))
            return float(self._fewer_than(np.array([failure]), H)[0][0])

        edges = [later(self._k, self._latest), later(self._m, self._latest)]
        edges += [later(self._m, self._earliest), later(self.plan.size, self._earliest)]
        possible = [bool(name) for name in self._endings]
        return np.maximum(np.diff([0, *edges, 1]), 0)[possible]


def binomial_below(goal: int | Array, n: int | Array, survival: Array) -> Array:
    """The chance that fewer than ``goal`` of n units fail, each surviving with this chance."""
    inside = special.betainc(np.maximum(n - goal + 1, 1), np.maximum(goal, 1), survival)
    return np.where(goal <= 0, 0.0, np.where(goal > n, 1.0, inside))


def fewer_than(goal: Array, n: int | Array, H: Array) -> tuple[Array, Array]:
    """With no withdrawals: P(fewer than ``goal`` of n fail by H), and E[alive; that event]."""
    survival = np.exp(-H)
    return binomial_below(goal, n, survival), n * survival * binomial_below(goal, n - 1, survival)


def _check_time(name: str, value: float) -> float:
    return checks.positive(name, value, DesignError)


class _Conventional(Hybrid):
    """No unit is withdrawn before the end."""

    def _plan_for(self, n: int, m: int) -> Array:
        self.n = base.check_units(n)
        self.m = check_failures("m", m, "n", self.n)
        return np.append(np.zeros(self.m - 1, dtype=int), self.n - self.m)


class _Progressive(Hybrid):
    """``removals[i]`` survivors are withdrawn at failure i + 1."""

    def _plan_for(self, removals: ArrayLike) -> Array:
        plan = base.check_removals(removals)
        self.removals, self.m = tuple(plan.tolist()), plan.size
        return plan


class TypeI(_Conventional):
    """Type-I censoring: test ``n`` units until time ``T``.

    Parameters
    ----------
    n : int
        The number of units put on test.
    T : float
        The time limit.

    Notes
    -----
    The test stops at T, or at the last unit's failure if that comes first. The number of failures
    is random, and may be 0.

    Examples
    --------
    >>> TypeI(n=5, T=3).observe([1.2, 2.5, 4.0])
    Sample of 5 units: 2 failed, 3 removed, last time 3; stopped at T
    """

    def __init__(self, n: int, T: float) -> None:
        plan, self.T = self._plan_for(n, n), _check_time("T", T)
        self._configure({"n": self.n, "T": self.T}, plan, latest=self.T)


class TypeII(_Conventional):
    """Type-II censoring: test ``n`` units until the ``m``-th failure.

    Parameters
    ----------
    n : int
        The number of units put on test.
    m : int
        The number of failures to wait for, from 1 to ``n``.

    Notes
    -----
    The test stops at X_m, the time of the m-th failure, and the n - m survivors are censored there.

    Examples
    --------
    >>> TypeII(n=5, m=2).observe([1.2, 2.5]).removed.tolist()
    [0, 3]
    """

    def __init__(self, n: int, m: int) -> None:
        plan = self._plan_for(n, m)
        self._configure({"n": self.n, "m": self.m}, plan)


class TypeIHybrid(_Conventional):
    """Type-I hybrid censoring: stop at the ``m``-th failure or at ``T``, whichever comes first.

    Parameters
    ----------
    n : int
        The number of units put on test.
    m : int
        The number of failures to wait for, from 1 to ``n``.
    T : float
        The time limit.

    Notes
    -----
    The test stops at min(X_m, T), with X_m the time of the m-th failure. It lasts at most T, but
    may see no failure.

    Examples
    --------
    >>> TypeIHybrid(n=5, m=2, T=2).observe([1.2, 2.5]).failures
    1
    """

    def __init__(self, n: int, m: int, T: float) -> None:
        plan, self.T = self._plan_for(n, m), _check_time("T", T)
        self._configure({"n": self.n, "m": self.m, "T": self.T}, plan, latest=self.T)


class TypeIIHybrid(_Conventional):
    """Type-II hybrid censoring: stop at the ``m``-th failure or at ``T``, whichever comes last.

    Parameters
    ----------
    n : int
        The number of units put on test.
    m : int
        The number of failures to wait for, from 1 to ``n``.
    T : float
        The earliest time at which the test may stop with survivors.

    Notes
    -----
    The test stops at max(X_m, T), with X_m the time of the m-th failure, or when no unit is left.
    It sees at least m failures, but has no limit on its length.

    Examples
    --------
    >>> TypeIIHybrid(n=5, m=2, T=3).observe([1.2, 2.5, 2.8]).failures
    3
    """

    def __init__(self, n: int, m: int, T: float) -> None:
        plan, self.T = self._plan_for(n, m), _check_time("T", T)
        self._configure({"n": self.n, "m": self.m, "T": self.T}, plan, earliest=self.T)


class UnifiedHybrid(_Conventional):
    """Unified hybrid censoring: stop at failure ``m``, within two times, but not before ``k``.

    Parameters
    ----------
    n : int
        The number of units put on test.
    k : int
        The least number of failures, from 1 to ``m``.
    m : int
        The number of failures to wait for, from 1 to ``n``.
    T1, T2 : float
        The earliest and the latest time at which to stop, with ``T1 <= T2``.

    Notes
    -----
    With X_i the time of the i-th failure, the test stops at max(X_k, min(max(X_m, T1), T2)), or
    when no unit is left. So it runs past T2 only to wait for the k-th failure.

    Examples
    --------
    >>> UnifiedHybrid(n=6, k=2, m=4, T1=1, T2=3).observe([0.5, 1.5, 2.5, 3.5]).case
    'T2'
    """

    def __init__(self, n: int, k: int, m: int, T1: float, T2: float) -> None:
        plan = self._plan_for(n, m)
        self.k = check_failures("k", k, "m", self.m)
        self.T1, self.T2 = _check_time("T1", T1), _check_time("T2", T2)
        if self.T1 > self.T2:
            raise DesignError(f"T1 = {T1} must not exceed T2 = {T2}")
        settings = {"n": self.n, "k": self.k, "m": self.m, "T1": self.T1, "T2": self.T2}
        self._configure(settings, plan, k=self.k, earliest=self.T1, latest=self.T2)


class ProgressiveTypeII(_Progressive):
    """Progressive Type-II censoring: withdraw some survivors at each of m failures.

    Parameters
    ----------
    removals : array_like of int
        The number of survivors to withdraw, at random, at each failure. Its length is the planned
        number of failures m, and the number of units is m plus its sum.

    Notes
    -----
    The test stops at the m-th failure, where the last withdrawal takes all that are left.

    Examples
    --------
    >>> ProgressiveTypeII(removals=[2, 0, 1]).observe([0.4, 0.9, 1.5]).removed.tolist()
    [2, 0, 1]
    """

    def __init__(self, removals: ArrayLike) -> None:
        plan = self._plan_for(removals)
        self._configure({"removals": self.removals}, plan)


class ProgressiveHybrid(_Progressive):
    """Progressive Type-I hybrid censoring (PT-I HCS): progressive Type-II, cut off at ``T``.

    Parameters
    ----------
    removals : array_like of int
        The number of survivors to withdraw, at random, at each failure. Its length is the planned
        number of failures m, and the number of units is m plus its sum.
    T : float
        The time limit.

    Notes
    -----
    The test stops at min(X_m, T), with X_m the time of the m-th failure, and all survivors are
    withdrawn then. It may see no failure.

    Examples
    --------
    >>> ProgressiveHybrid(removals=[2, 0, 1], T=1).observe([0.4, 0.9]).removed.tolist()
    [2, 0, 2]
    """

    def __init__(self, removals: ArrayLike, T: float) -> None:
        plan, self.T = self._plan_for(removals), _check_time("T", T)
        self._configure({"removals": self.removals, "T": self.T}, plan, latest=self.T)


class ProgressiveTypeIIHybrid(_Progressive):
    """Progressive Type-II hybrid censoring: the last group stays on test until ``T``.

    Parameters
    ----------
    removals : array_like of int
        The number of survivors to withdraw, at random, at each failure. Its length is the planned
        number of failures m, and the number of units is m plus its sum.
    T : float
        The earliest time at which the test may stop with survivors.

    Notes
    -----
    The test stops at max(X_m, T), with X_m the time of the m-th failure, or when no unit is left.
    If X_m comes before T, nobody is withdrawn at it or at the failures that follow.

    Examples
    --------
    >>> ProgressiveTypeIIHybrid(removals=[1, 2], T=3).observe([1, 2, 2.5]).removed.tolist()
    [1, 0, 0, 1]
    """

    def __init__(self, removals: ArrayLike, T: float) -> None:
        plan, self.T = self._plan_for(removals), _check_time("T", T)
        self._configure({"removals": self.removals, "T": self.T}, plan, earliest=self.T)


class AdaptiveProgressive(_Progressive):
    """Adaptive progressive Type-II censoring: no early withdrawals after ``T``.

    Parameters
    ----------
    removals : array_like of int
        The number of survivors to withdraw, at random, at each failure. Its length is the planned
        number of failures m, and the number of units is m plus its sum.
    T : float
        The time after which the test is hurried.

    Notes
    -----
    The test always stops at the m-th failure. After T nobody is withdrawn until then, so that more
    units are at risk and the remaining failures come sooner.

    Examples
    --------
    >>> AdaptiveProgressive(removals=[1, 1, 1], T=1).observe([0.5, 1.5, 2]).removed.tolist()
    [1, 0, 2]
    """

    def __init__(self, removals: ArrayLike, T: float) -> None:
        plan, self.T = self._plan_for(removals), _check_time("T", T)
        self.pause = self.T
        self._configure({"removals": self.removals, "T": self.T}, plan)


class GeneralizedProgressiveHybrid(_Progressive):
    """Generalized progressive hybrid censoring (GPHCS): cut off at ``T``, with ``k`` failures.

    Parameters
    ----------
    removals : array_like of int
        The number of survivors to withdraw, at random, at each failure. Its length is the planned
        number of failures m, and the number of units is m plus its sum.
    k : int
        The least number of failures, from 1 to m.
    T : float
        The time limit, which is passed only to wait for the k-th failure.
    remove_after_T : bool, default False
        Whether the planned withdrawals go on after T. By default, nobody is withdrawn between T and
        the k-th failure, and then everybody is.

    Notes
    -----
    With X_i the time of the i-th failure, the test stops at max(X_k, min(X_m, T)).

    Examples
    --------
    >>> scheme = GeneralizedProgressiveHybrid(removals=[1, 1, 1, 1], k=3, T=1)
    >>> scheme.observe([0.5, 1.5, 2.0]).removed.tolist()
    [1, 0, 4]
    """

    def __init__(
        self, removals: ArrayLike, k: int, T: float, *, remove_after_T: bool = False
    ) -> None:
        plan, self.T = self._plan_for(removals), _check_time("T", T)
        self.k, self.remove_after_T = check_failures("k", k, "m", self.m), remove_after_T
        settings: dict[str, object] = {"removals": self.removals, "k": self.k, "T": self.T}
        if remove_after_T:
            settings["remove_after_T"] = True
        else:
            self.pause = self.T
        self._configure(settings, plan, k=self.k, latest=self.T)
