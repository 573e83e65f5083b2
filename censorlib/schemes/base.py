"""Running a life test: a removal plan plus a stopping rule turn failures into a sample."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from censorlib import checks
from censorlib.batch import Batch
from censorlib.checks import Array, Seed
from censorlib.display import say
from censorlib.errors import DataError, DesignError
from censorlib.models import Model, check_model
from censorlib.sample import Sample


class Stop(NamedTuple):
    """How each of many tests ended."""

    failures: Array
    time: Array
    case: Array  # an index into Scheme.cases
    by_clock: Array


class Scheme:
    """The base of all schemes. ``n`` is the number of units put on test.

    A failure at exactly a time limit counts as observed.
    """

    n: int
    #: Units withdrawn at each failure the test could reach, unless it stops there.
    plan: Array
    #: After this time the planned withdrawals are suspended.
    pause: float = np.inf
    #: Whether failures are seen only at inspections.
    inspects: bool = False
    #: What can stop the test.
    cases: tuple[str, ...]
    _settings: dict[str, Any]

    def stop(self, times: Array) -> Stop:
        """Apply the stopping rule to failure times of shape (tests, len(plan))."""
        raise NotImplementedError

    def observe(self, failure_times: ArrayLike) -> Sample:
        """Apply the scheme to the failures in the order a test saw them.

        Failures after the stop are not part of the sample. If the list ends before a time
        limit, no further unit is taken to have failed by then.
        """
        seen = checks.times("failure_times", failure_times)
        if seen.size > self.plan.size:
            raise DesignError(
                f"too many failures: {seen.size} given, but {self!r} can observe at most "
                f"{self.plan.size}. For the lifetimes of all n units, use censor()"
            )
        back = np.flatnonzero(np.diff(seen) < 0)
        if back.size:
            raise DataError(
                f"failure_times must be in increasing order, but {seen[back[0] + 1]:g} "
                f"follows {seen[back[0]]:g}"
            )
        times = np.concatenate([seen, np.full(self.plan.size - seen.size, np.inf)])[None]
        stop = self.stop(times)
        if stop.time[0] == np.inf:
            raise DesignError(f"too few failures: {self!r} is still running after {seen.size}")
        return self._sample(self._record(times, stop), stop)

    def censor(self, lifetimes: ArrayLike, rng: Seed = None) -> Sample:
        """Run the test on the complete lifetimes of n units, withdrawing units at random."""
        return self.observe(self._walk(lifetimes, rng)[2])

    def follow(self, lifetimes: ArrayLike, rng: Seed = None) -> pd.DataFrame:
        """Like :meth:`censor`, but unit by unit: its lifetime, when it left, and if it failed."""
        lives, left, seen = self._walk(lifetimes, rng)
        sample = self.observe(seen)
        left = np.minimum(left, sample.time[-1])
        return pd.DataFrame({"lifetime": lives, "left": left, "failed": left == lives})

    def _line_up(self, lifetimes: ArrayLike, rng: Seed) -> tuple[Array, Array]:
        """Sorted lifetimes, and the random order in which units are chosen for withdrawal."""
        lives = np.sort(checks.times("lifetimes", lifetimes))
        if lives.size != self.n:
            raise DesignError(f"the scheme tests {self.n} units, but got {lives.size} lifetimes")
        return lives, checks.generator(rng).permutation(self.n)

    def _walk(self, lifetimes: ArrayLike, rng: Seed) -> tuple[Array, Array, list[float]]:
        """Sorted lifetimes, when each unit would leave with no time limit, and the failures."""
        lives, order = self._line_up(lifetimes, rng)
        queue = iter(order.tolist())
        gone: dict[int, float] = {}
        seen: list[float] = []
        for unit, life in enumerate(lives.tolist()):
            if unit in gone or len(seen) == self.plan.size:
                continue
            gone[unit] = life
            wanted = len(gone) + (self.plan[len(seen)] if life <= self.pause else 0)
            while len(gone) < wanted:
                gone.setdefault(next(queue), life)
            seen.append(life)
        return lives, np.array([gone.get(unit, np.inf) for unit in range(self.n)]), seen

    def simulate(self, model: Model, rng: Seed = None) -> Sample:
        """Simulate one test of units whose lifetimes follow ``model``."""
        return self._sample(*self.run(check_model(model), 1, checks.generator(rng)))

    @np.errstate(all="ignore")
    def run(self, model: Model, size: int, rng: np.random.Generator) -> tuple[Batch, Stop]:
        """Simulate many tests.

        On the scale of the cumulative hazard, the wait for the next failure is a unit
        exponential divided by the number at risk.
        """
        waits = rng.standard_exponential((size, self.plan.size))
        planned = at_risk(self.n, self.plan).astype(float)
        H = np.cumsum(waits / planned, axis=1)
        if self.pause < np.inf and self.plan[:-1].any():
            # After the pause, failures alone take units away.
            steps = np.arange(self.plan.size, dtype=float)
            before = model.cumulative_hazard(np.float64(self.pause)) >= H[:, :-1]
            left = (planned + steps)[before.sum(axis=1), None]
            H = np.cumsum(waits / np.maximum(planned, left - steps), axis=1)
        times = np.exp(model.log_time_at(H))
        stop = self.stop(times)
        if not (np.all(times[:, 0] > 0) and np.isfinite(stop.time).all()):
            raise DataError(f"{model!r} gives lifetimes beyond the range of floating point")
        return self._record(times, stop), stop

    def _record(self, times: Array, stop: Stop) -> Batch:
        width = int(stop.failures.max())
        end = stop.time[:, None]
        time = np.concatenate([np.minimum(times[:, :width], end), end], axis=1)
        failed = (np.arange(width + 1) < stop.failures[:, None]).astype(float)
        removed = failed * np.append(self.plan[:width], 0) * (time <= self.pause)
        last = np.where(stop.by_clock, stop.failures, stop.failures - 1)
        removed[np.arange(len(time)), last] += self.n - stop.failures - removed.sum(axis=1)
        return Batch(time, failed, removed)

    def _sample(self, batch: Batch, stop: Stop) -> Sample:
        used = batch.leaving[0] > 0
        columns = batch.time[0, used], batch.failed[0, used], batch.removed[0, used]
        lower = None if batch.lower is None else batch.lower[0, used]
        return Sample(*columns, lower=lower, scheme=self, case=self.cases[stop.case[0]])

    # Exact planning, for the schemes that support it.

    @property
    def tractable(self) -> bool:
        """Whether ``exposure`` and ``case_probabilities`` are practical."""
        return False

    def breakpoints(self, landmarks: Array) -> Array:
        """Log times at which ``exposure`` changes quickly, besides the failures' own landmarks."""
        raise NotImplementedError

    def fewest_at_risk(self) -> float:
        """The fewest units that can keep the test running indefinitely; infinite if none can."""
        raise NotImplementedError

    def exposure(self, model: Model, t: Array) -> tuple[Array, Array]:
        """The chance that the test is running at each time, and the mean number then on test."""
        raise NotImplementedError

    def case_probabilities(self, model: Model) -> Array:
        raise NotImplementedError

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._settings == other._settings

    def __hash__(self) -> int:
        return hash((type(self), *self._settings.items()))

    def __repr__(self) -> str:
        shown = (f"{name}={_show(value)}" for name, value in self._settings.items())
        return f"{type(self).__name__}({', '.join(shown)})"

    def _in_words(self) -> str:
        """What the test does."""
        return f"It can stop at {', '.join(self.cases)}."

    def _repr_html_(self) -> str:
        return say(f"{self!r}: {self.n:,} units go on test.", self._in_words()).markup


def _show(value: Any) -> str:
    if isinstance(value, tuple):
        return str(list(value)) if len(value) <= 40 else f"[{len(value)} entries]"
    return f"{value:.10g}" if isinstance(value, float) else repr(value)


def at_risk(n: int, removals: Array) -> Array:
    """Units on test just before each failure."""
    leaving = removals + 1
    return n - np.cumsum(leaving, axis=-1) + leaving


def check_scheme(scheme: Any) -> Scheme:
    """Return ``scheme`` if it is one."""
    if not isinstance(scheme, Scheme):
        raise DesignError(f"expected a scheme such as cl.TypeII(n=20, m=10), not {scheme!r}")
    return scheme


def check_removals(removals: ArrayLike) -> Array:
    """Return a possible progressive plan."""
    plan = checks.counts("removals", removals, DesignError)
    if not plan.size:
        raise DesignError("removals must have one entry for each planned failure, but is empty")
    check_units(plan.size + int(plan.sum()))
    return plan


def check_units(n: int) -> int:
    return checks.whole("the number of units n", n, 1, checks.MAX_UNITS, DesignError)


def check_failures(name: str, value: int, bound: str, most: int) -> int:
    count = checks.whole(name, value, 1, checks.MAX_UNITS, DesignError)
    if count > most:
        raise DesignError(f"{name} = {count} must not exceed {bound} = {most}")
    return count
