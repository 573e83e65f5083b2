"""Schemes that stop at max(X_k, min(max(X_m, T1), T2)), with X_i the i-th failure.

Each named scheme fixes some of k, m, T1 and T2 and adds a removal plan.
"""

from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy import special

from censorlib import checks
from censorlib.checks import Array
from censorlib.errors import DesignError
from censorlib.models import Model
from censorlib.schemes.base import (
    Scheme,
    Stop,
    at_risk,
    check_failures,
    check_removals,
    check_units,
)

_MOST_EXACT_STAGES = 120


class Hybrid(Scheme):
    """The common stopping rule. A test also ends when no unit is left."""

    def _configure(
        self,
        settings: dict[str, Any],
        removals: Array,
        *,
        k: int = 0,
        earliest: float = 0.0,
        latest: float = np.inf,
    ) -> None:
        """``removals`` is the progressive plan for a test that stops at its m-th failure."""
        self._settings = settings
        self.n, self._k, self._m = int(removals.size + removals.sum()), k, removals.size
        self._earliest, self._latest = earliest, latest
        extra = int(removals[-1]) if earliest else 0
        self.plan = np.concatenate([removals[:-1], np.zeros(1 + extra, dtype=int)])
        both = "T1" in settings
        self._names = (
            "failure k" if k else "",
            ("T2" if both else "T") if latest < np.inf else "",
            "failure m" if "m" in settings or "removals" in settings else "the last unit",
            ("T1" if both else "T") if extra else "",
            "the last unit" if extra else "",
        )
        self.cases = tuple(name for name in self._names if name)

    def stop(self, times: Array) -> Stop:
        """The first to apply of five endings: failure k, T2, failure m, T1, the last unit."""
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
        case = np.cumsum([bool(name) for name in self._names])[ending] - 1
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
        early, words = int(self.plan.sum()), f"It stops at {end}."
        if early:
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

    def _states(self, H: Array) -> Array:
        """The chance of exactly 0, 1, ... failures by each cumulative hazard, under the plan.

        In H the count is a pure birth process whose rates are the numbers at risk, so these are
        the first row of expm(H * generator).
        """
        rates = at_risk(self.n, self.plan).astype(float)
        generator = np.diag(-rates) + np.diag(rates[:-1], 1)
        return np.maximum(scipy.linalg.expm(np.minimum(H, 1e4)[:, None, None] * generator)[:, 0], 0)

    def _short_of(self, goal: Array, H: Array) -> tuple[Array, Array]:
        """The chance of fewer than ``goal`` failures by H, and the mean at risk in that event."""
        if not self.plan.any():
            return fewer_than(goal, self.n, H)
        states = self._states(H) * (np.arange(self.plan.size) < goal[:, None])
        return states.sum(axis=1), states @ at_risk(self.n, self.plan)

    def exposure(self, model: Model, t: Array) -> tuple[Array, Array]:
        """The chance that the test runs at t, and the mean number on test (0 once stopped).

        It runs while its failures are short of a goal: all that the plan allows before T1, m
        between T1 and T2, and k after T2.
        """
        H = model.cumulative_hazard(t)
        goal = np.select([t < self._earliest, t < self._latest], [self.plan.size, self._m], self._k)
        late = (t > self.pause) & self.plan.any()
        running, alive = np.zeros(t.size), np.zeros(t.size)
        late, early = late & (goal > 0), ~late & (goal > 0)
        if early.any():
            running[early], alive[early] = self._short_of(goal[early], H[early])
        if late.any():
            # With withdrawals suspended, the survivors of the pause fail independently.
            paused = model.cumulative_hazard(np.array([self.pause]))
            needed = goal[late, None] - np.arange(self.plan.size)
            after = fewer_than(needed, at_risk(self.n, self.plan), H[late, None] - paused)
            running[late], alive[late] = (part @ self._states(paused)[0] for part in after)
        return running, alive

    def case_probabilities(self, model: Model) -> Array:
        """Differences of P(X_k > T2), P(X_m > T2), P(X_m > T1) and P(X_last > T1), which nest."""

        def later(failure: int, t: float) -> float:
            if not 0 < t < np.inf:
                return float(t == 0)
            H = model.cumulative_hazard(np.array([t]))
            return float(self._short_of(np.array([failure]), H)[0][0])

        edges = [later(self._k, self._latest), later(self._m, self._latest)]
        edges += [later(self._m, self._earliest), later(self.plan.size, self._earliest)]
        return np.maximum(np.diff([0, *edges, 1]), 0)[[bool(name) for name in self._names]]


def binomial_below(goal: Any, n: Any, survival: Any) -> Any:
    """The chance that fewer than ``goal`` of n units fail, each surviving with this chance."""
    inside = special.betainc(np.maximum(n - goal + 1, 1), np.maximum(goal, 1), survival)
    return np.where(goal <= 0, 0.0, np.where(goal > n, 1.0, inside))


def fewer_than(goal: Any, n: Any, H: Array) -> tuple[Array, Array]:
    """For n undisturbed units: P(fewer than ``goal`` fail by H), and the mean alive then."""
    survival = np.exp(-H)
    return binomial_below(goal, n, survival), n * survival * binomial_below(goal, n - 1, survival)


def _limit(name: str, value: float) -> float:
    return checks.positive(name, value, DesignError)


class _Plain(Hybrid):
    """No unit is withdrawn before the end."""

    def _units(self, n: int, m: int) -> Array:
        self.n = check_units(n)
        self.m = check_failures("m", m, "n", self.n)
        return np.append(np.zeros(self.m - 1, dtype=int), self.n - self.m)


class _Progressive(Hybrid):
    """``removals[i]`` survivors are withdrawn at failure i + 1."""

    def _stages(self, removals: ArrayLike) -> Array:
        plan = check_removals(removals)
        self.removals, self.m = tuple(plan.tolist()), plan.size
        return plan


class TypeI(_Plain):
    """Test ``n`` units until time ``T``.

    >>> TypeI(n=5, T=3).observe([1.2, 2.5, 4.0])
    Sample of 5 units: 2 failed, 3 removed, last time 3; stopped at T
    """

    def __init__(self, n: int, T: float) -> None:
        plan, self.T = self._units(n, n), _limit("T", T)
        self._configure({"n": self.n, "T": self.T}, plan, latest=self.T)


class TypeII(_Plain):
    """Test ``n`` units until the ``m``-th failure."""

    def __init__(self, n: int, m: int) -> None:
        plan = self._units(n, m)
        self._configure({"n": self.n, "m": self.m}, plan)


class TypeIHybrid(_Plain):
    """Test ``n`` units until the ``m``-th failure or time ``T``, whichever comes first."""

    def __init__(self, n: int, m: int, T: float) -> None:
        plan, self.T = self._units(n, m), _limit("T", T)
        self._configure({"n": self.n, "m": self.m, "T": self.T}, plan, latest=self.T)


class TypeIIHybrid(_Plain):
    """Test ``n`` units until the ``m``-th failure or time ``T``, whichever comes last."""

    def __init__(self, n: int, m: int, T: float) -> None:
        plan, self.T = self._units(n, m), _limit("T", T)
        self._configure({"n": self.n, "m": self.m, "T": self.T}, plan, earliest=self.T)


class UnifiedHybrid(_Plain):
    """Stop at the ``m``-th failure, but within [``T1``, ``T2``], and never before the ``k``-th."""

    def __init__(self, n: int, k: int, m: int, T1: float, T2: float) -> None:
        plan = self._units(n, m)
        self.k = check_failures("k", k, "m", self.m)
        self.T1, self.T2 = _limit("T1", T1), _limit("T2", T2)
        if self.T1 > self.T2:
            raise DesignError(f"T1 = {T1} must not exceed T2 = {T2}")
        settings = {"n": self.n, "k": self.k, "m": self.m, "T1": self.T1, "T2": self.T2}
        self._configure(settings, plan, k=self.k, earliest=self.T1, latest=self.T2)


class ProgressiveTypeII(_Progressive):
    """Withdraw ``removals[i]`` survivors at each failure; stop at the m-th, m = len(removals).

    >>> ProgressiveTypeII(removals=[2, 0, 1]).observe([0.4, 0.9, 1.5]).removed.tolist()
    [2, 0, 1]
    """

    def __init__(self, removals: ArrayLike) -> None:
        plan = self._stages(removals)
        self._configure({"removals": self.removals}, plan)


class ProgressiveHybrid(_Progressive):
    """Progressive Type-I hybrid (PT-I HCS): progressive Type-II, cut off at time ``T``."""

    def __init__(self, removals: ArrayLike, T: float) -> None:
        plan, self.T = self._stages(removals), _limit("T", T)
        self._configure({"removals": self.removals, "T": self.T}, plan, latest=self.T)


class ProgressiveTypeIIHybrid(_Progressive):
    """Progressive Type-II, except that the last group stays on test until ``T`` has passed."""

    def __init__(self, removals: ArrayLike, T: float) -> None:
        plan, self.T = self._stages(removals), _limit("T", T)
        self._configure({"removals": self.removals, "T": self.T}, plan, earliest=self.T)


class AdaptiveProgressive(_Progressive):
    """Adaptive progressive Type-II: after ``T``, withdraw nobody until the m-th failure."""

    def __init__(self, removals: ArrayLike, T: float) -> None:
        plan, self.T = self._stages(removals), _limit("T", T)
        self.pause = self.T
        self._configure({"removals": self.removals, "T": self.T}, plan)


class GeneralizedProgressiveHybrid(_Progressive):
    """GPHCS: progressive Type-II cut off at ``T``, but never before the ``k``-th failure.

    When the k-th failure comes after T, nobody is withdrawn between the two, and then everybody
    is. With ``remove_after_T=True`` the planned withdrawals go on instead.

    >>> scheme = GeneralizedProgressiveHybrid(removals=[1, 1, 1, 1], k=3, T=1)
    >>> scheme.observe([0.5, 1.5, 2.0]).removed.tolist()
    [1, 0, 4]
    """

    def __init__(
        self, removals: ArrayLike, k: int, T: float, *, remove_after_T: bool = False
    ) -> None:
        plan, self.T = self._stages(removals), _limit("T", T)
        self.k, self.remove_after_T = check_failures("k", k, "m", self.m), remove_after_T
        settings: dict[str, Any] = {"removals": self.removals, "k": self.k, "T": self.T}
        if remove_after_T:
            settings["remove_after_T"] = True
        else:
            self.pause = self.T
        self._configure(settings, plan, k=self.k, latest=self.T)
