"""Running a life test: a removal plan plus a stopping rule turn failures into a sample."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from censorlib import routes
from censorlib.core import Array, Batch, DataError, DesignError, LifetimeModel, Seed, checks
from censorlib.display import say
from censorlib.models import Model, check_model
from censorlib.sample import Sample


class Stop(NamedTuple):
    """How each of many tests ended: its number of failures, its time, and its case.

    ``by_clock`` is true where the test ended at a time limit, and false where it ended at a
    failure.
    """

    failures: Array
    time: Array
    case: Array  # an index into Scheme.cases
    by_clock: Array


class Scheme:
    """The base class of all censoring schemes.

    To write your own, subclass :class:`~censorlib.CustomScheme`. In every scheme, a failure at
    exactly a time limit counts as observed.

    Attributes
    ----------
    n : int
        The number of units put on test.
    plan : ndarray
        The units withdrawn at each failure that the test could reach, unless it stops there.
    pause : float
        The time after which the planned withdrawals are suspended; infinite if there is none.
    inspects : bool
        Whether failures are seen only at inspections.
    cases : tuple of str
        The ways in which the test can stop. A sample's ``case`` is one of them.
    """

    n: int
    plan: Array
    pause: float = np.inf
    inspects: bool = False
    cases: tuple[str, ...]
    #: The constructor's arguments, for ``repr`` and for comparing schemes.
    _settings: dict[str, object]

    def stop(self, times: Array) -> Stop:
        """Apply the stopping rule to many tests at once.

        Parameters
        ----------
        times : ndarray
            The failure times that each test would see if it never stopped, with shape
            (tests, len(plan)).

        Returns
        -------
        Stop
            How each test ends.
        """
        raise NotImplementedError

    def observe(self, failure_times: ArrayLike) -> Sample:
        """Make the sample that the scheme records from the failures of one test.

        Parameters
        ----------
        failure_times : array_like
            The failures in the order in which the test saw them; withdrawn units are not among
            them. Those after the stop are dropped. If the list ends before a time limit, no further
            unit is taken to have failed by then.

        Returns
        -------
        Sample
            The failures, and the withdrawals that the scheme implies.

        Raises
        ------
        DesignError
            If there are more failures than the scheme can see, or too few to stop it.

        Examples
        --------
        >>> import censorlib as cl
        >>> cl.TypeI(n=5, T=3).observe([1.2, 2.5, 4.0]).removed.tolist()
        [0, 0, 3]
        """
        seen = checks.times("failure_times", failure_times)
        if seen.size > self.plan.size:
            raise DesignError(
                f"too many failures: {seen.size} given, but {self!r} can observe at most "
                f"{self.plan.size}. For the lifetimes of all n units, use censor()"
            )
        descents = np.flatnonzero(np.diff(seen) < 0)
        if descents.size:
            raise DataError(
                f"failure_times must be in increasing order, but {seen[descents[0] + 1]:g} "
                f"follows {seen[descents[0]]:g}"
            )
        times = np.concatenate([seen, np.full(self.plan.size - seen.size, np.inf)])[None]
        stop = self.stop(times)
        if stop.time[0] == np.inf:
            raise DesignError(f"too few failures: {self!r} is still running after {seen.size}")
        return self._sample(self._record(times, stop), stop)

    def censor(self, lifetimes: ArrayLike, rng: Seed = None) -> Sample:
        """Run the test on units whose lifetimes are known, withdrawing units at random.

        Parameters
        ----------
        lifetimes : array_like
            The complete lifetimes of the ``n`` units, in any order.
        rng : int or numpy.random.Generator, optional
            The seed or source of the random numbers.

        Returns
        -------
        Sample
            What the test would have recorded.

        Examples
        --------
        >>> import censorlib as cl
        >>> cl.TypeI(n=4, T=3).censor([5.0, 1.2, 4.0, 2.5]).time.tolist()
        [1.2, 2.5, 3.0]
        """
        return self._test_units(lifetimes, rng)[0]

    def follow(self, lifetimes: ArrayLike, rng: Seed = None) -> pd.DataFrame:
        """Run the test as :meth:`censor` does, and report what became of each unit.

        Parameters
        ----------
        lifetimes : array_like
            The complete lifetimes of the ``n`` units, in any order.
        rng : int or numpy.random.Generator, optional
            The seed or source of the random numbers.

        Returns
        -------
        DataFrame
            A row for each unit, shortest life first: its ``lifetime``, the time at which it
            ``left`` the test, and whether it ``failed`` then.
        """
        sample, lives, left = self._test_units(lifetimes, rng)
        left = np.minimum(left, sample.time[-1])
        return pd.DataFrame({"lifetime": lives, "left": left, "failed": left == lives})

    def _lives_and_queue(self, lifetimes: ArrayLike, rng: Seed) -> tuple[Array, Array]:
        """Sorted lifetimes, and the random order in which units are chosen for withdrawal."""
        lives = np.sort(checks.times("lifetimes", lifetimes))
        if lives.size != self.n:
            raise DesignError(f"the scheme tests {self.n} units, but got {lives.size} lifetimes")
        return lives, checks.generator(rng).permutation(self.n)

    def _test_units(self, lifetimes: ArrayLike, rng: Seed) -> tuple[Sample, Array, Array]:
        """The sample, the sorted lifetimes, and when each unit would leave with no time limit."""
        lives, order = self._lives_and_queue(lifetimes, rng)
        queue = iter(order.tolist())
        left_at: dict[int, float] = {}
        failures: list[float] = []
        for unit, life in enumerate(lives.tolist()):
            if unit in left_at or len(failures) == self.plan.size:
                continue
            left_at[unit] = life
            wanted = len(left_at) + (self.plan[len(failures)] if life <= self.pause else 0)
            while len(left_at) < wanted:
                left_at.setdefault(next(queue), life)
            failures.append(life)
        left = np.array([left_at.get(unit, np.inf) for unit in range(self.n)])
        return self.observe(failures), lives, left

    def simulate(self, model: Model, rng: Seed = None) -> Sample:
        """Simulate one test.

        Parameters
        ----------
        model : Model
            The lifetime model, with values.
        rng : int or numpy.random.Generator, optional
            The seed or source of the random numbers.

        Returns
        -------
        Sample
            The record of the test, with its ``scheme`` and ``case`` set.

        Examples
        --------
        >>> import censorlib as cl
        >>> cl.TypeII(n=20, m=8).simulate(cl.Weibull(shape=2, scale=1), rng=1).failures
        8
        """
        return self._sample(*self.run(check_model(model), 1, checks.generator(rng)))

    @np.errstate(all="ignore")
    def run(self, model: LifetimeModel, size: int, rng: np.random.Generator) -> tuple[Batch, Stop]:
        """Simulate many tests at once.

        Parameters
        ----------
        model : Model
            The lifetime model, with values.
        size : int
            The number of tests.
        rng : numpy.random.Generator
            The source of the random numbers.

        Returns
        -------
        batch : Batch
            The samples, side by side.
        stop : Stop
            How each test ended.

        Notes
        -----
        On the scale of the cumulative hazard H, lifetimes are unit exponentials. So the wait for
        the next failure is a unit exponential divided by the number at risk, and the failure times
        follow by inverting H.
        """
        waits = rng.standard_exponential((size, self.plan.size))
        planned = at_risk(self.n, self.plan).astype(float)
        H = np.cumsum(waits / planned, axis=1)
        if self.pause < np.inf and self.plan[:-1].any():
            # After the pause, failures alone take units away.
            steps = np.arange(self.plan.size, dtype=float)
            before = model.cumulative_hazard(np.asarray(self.pause, dtype=float)) >= H[:, :-1]
            left = (planned + steps)[before.sum(axis=1), None]
            H = np.cumsum(waits / np.maximum(planned, left - steps), axis=1)
        times = routes.simulated_lives(model, H)
        stop = self.stop(times)
        if not (np.all(times[:, 0] > 0) and np.isfinite(stop.time).all()):
            raise DataError(f"{model!r} gives lifetimes beyond the range of floating point")
        return self._record(times, stop), stop

    def _record(self, times: Array, stop: Stop) -> Batch:
        """The samples of tests with these failures. The survivors leave at the stop."""
        width = int(stop.failures.max())
        end = stop.time[:, None]
        time = np.concatenate([np.minimum(times[:, :width], end), end], axis=1)
        failed = (np.arange(width + 1) < stop.failures[:, None]).astype(float)
        removed = failed * np.append(self.plan[:width], 0) * (time <= self.pause)
        last = np.where(stop.by_clock, stop.failures, stop.failures - 1)
        removed[np.arange(len(time)), last] += self.n - stop.failures - removed.sum(axis=1)
        return Batch(time, failed, removed)

    def _sample(self, batch: Batch, stop: Stop) -> Sample:
        """The first test of a batch, as a sample."""
        used = batch.leaving[0] > 0
        columns = batch.time[0, used], batch.failed[0, used], batch.removed[0, used]
        lower = None if batch.lower is None else batch.lower[0, used]
        return Sample(*columns, lower=lower, scheme=self, case=self.cases[stop.case[0]])

    # Exact planning, for the schemes that support it.

    @property
    def tractable(self) -> bool:
        """Whether this scheme's operating characteristics can be computed without simulation."""
        return False

    def breakpoints(self, landmarks: Array) -> Array:
        """Say where a quadrature of :meth:`exposure` needs further panel edges.

        Parameters
        ----------
        landmarks : ndarray
            The log times of the edges that follow the failures.

        Returns
        -------
        ndarray
            Further log times at which the exposure changes quickly, such as the time limits.
        """
        raise NotImplementedError

    def fewest_at_risk(self) -> float:
        """Count the fewest units that can keep the test running indefinitely.

        Returns
        -------
        float
            That number, or infinity if a time limit always ends the test. With the lifetime's tail,
            it decides whether the expected duration is finite.
        """
        raise NotImplementedError

    def exposure(self, model: Model, t: Array) -> tuple[Array, Array]:
        """Compute the chance that the test is running, and the mean number on test.

        Parameters
        ----------
        model : Model
            The lifetime model, with values.
        t : ndarray
            The times.

        Returns
        -------
        running : ndarray
            The probability that the test has not stopped by each time.
        alive : ndarray
            The mean number of units then on test, which counts as 0 once it has stopped.
        """
        raise NotImplementedError

    def case_probabilities(self, model: Model) -> Array:
        """Compute the probability of each way of stopping.

        Parameters
        ----------
        model : Model
            The lifetime model, with values.

        Returns
        -------
        ndarray
            One probability for each of ``cases``.
        """
        raise NotImplementedError

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._settings == other._settings

    def __hash__(self) -> int:
        return hash((type(self), *self._settings.items()))

    def __repr__(self) -> str:
        shown = (f"{name}={_format_setting(value)}" for name, value in self._settings.items())
        return f"{type(self).__name__}({', '.join(shown)})"

    def _in_words(self) -> str:
        """What the test does."""
        return f"It can stop at {', '.join(self.cases)}."

    def _repr_html_(self) -> str:
        return say(f"{self!r}: {self.n:,} units go on test.", self._in_words()).markup


def _format_setting(value: object) -> str:
    if isinstance(value, tuple):
        return str(list(value)) if len(value) <= 40 else f"[{len(value)} entries]"
    return f"{value:.10g}" if isinstance(value, float) else repr(value)


def at_risk(n: int, removals: Array) -> Array:
    """Units on test just before each failure."""
    leaving = removals + 1
    return n - np.cumsum(leaving, axis=-1) + leaving


def check_scheme(scheme: object) -> Scheme:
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
    """Return a possible number of units."""
    return checks.whole("the number of units n", n, 1, checks.MAX_UNITS, DesignError)


def check_failures(name: str, value: int, bound: str, most: int) -> int:
    """Return a number of failures from 1 to ``most``, which a refusal calls ``bound``."""
    count = checks.whole(name, value, 1, checks.MAX_UNITS, DesignError)
    if count > most:
        raise DesignError(f"{name} = {count} must not exceed {bound} = {most}")
    return count
