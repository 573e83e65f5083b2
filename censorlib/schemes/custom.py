"""A scheme given by a user's own rules for stopping and withdrawing."""

import numbers
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike

from censorlib import routes
from censorlib.core import Array, Batch, DataError, DesignError, LifetimeModel, Seed, checks
from censorlib.sample import Sample
from censorlib.schemes.base import Scheme, Stop, check_units


class Progress:
    """A test so far, as the rules of a :class:`~censorlib.CustomScheme` see it.

    Attributes
    ----------
    failures : int
        The number of failures so far.
    times : list of float
        Their times.
    time : float
        The time of the latest failure; 0 at the start.
    alive : int
        The number of units still on test.
    removed : list of int
        The number withdrawn at each earlier failure.
    rng : numpy.random.Generator
        The source for anything random in the rules.
    """

    __slots__ = ("_deadline", "_rng", "alive", "failures", "removed", "time", "times")

    def __init__(self, n: int, rng: np.random.Generator | None) -> None:
        self.failures, self.alive = 0, n
        self.time, self._deadline = 0.0, np.inf
        self._rng = rng
        self.times: list[float] = []
        self.removed: list[int] = []

    @property
    def rng(self) -> np.random.Generator:
        """The source for anything random in the rules. ``observe`` has none to give."""
        if self._rng is None:
            raise DesignError(
                "failure times alone do not say what a random rule did; record the test as "
                "cl.Sample(time, failed, removed, scheme=scheme)"
            )
        return self._rng


class CustomScheme(Scheme):
    """The base of your own scheme: set ``n``, and write ``deadline``, ``withdraw`` or both.

    Each rule is plain Python about one test, and is given its
    :class:`~censorlib.schemes.custom.Progress`. Keep no record of a test in ``self``, because many
    run side by side.

    Attributes
    ----------
    n : int
        The number of units put on test. Set it on the class, or in your ``__init__``.

    Notes
    -----
    The test stops when its deadline is reached, or when no unit is left.

    Examples
    --------
    >>> class Halving(CustomScheme):
    ...     n = 12
    ...
    ...     def withdraw(self, test):
    ...         return test.alive // 2
    ...
    ...     def deadline(self, test):
    ...         return 10 if test.failures < 3 else 0
    >>> Halving().observe([1, 2, 4]).removed.tolist()
    [5, 2, 2]
    """

    cases = ("a failure", "the deadline")

    def deadline(self, test: Progress) -> float:
        """Say when to stop, unless a failure comes first.

        It is asked at the start, and at each failure before any withdrawal.

        Parameters
        ----------
        test : Progress
            The test so far.

        Returns
        -------
        float
            A time; by default ``np.inf``, for no limit. One already reached stops the test now.
        """
        return np.inf

    def withdraw(self, test: Progress) -> int:
        """Say how many survivors to withdraw, at random, at a failure that does not stop the test.

        Parameters
        ----------
        test : Progress
            The test so far. It includes this failure.

        Returns
        -------
        int
            From 0, which is the default, to ``test.alive``.
        """
        return 0

    @property
    def plan(self) -> Array:  # type: ignore[override]
        """A zero for each unit: no withdrawal is fixed in advance, and every unit may fail."""
        if not hasattr(self, "n"):
            raise DesignError(f"{type(self).__name__} must set n, the number of units on test")
        return np.zeros(check_units(self.n), dtype=int)

    @property
    def _settings(self) -> dict[str, object]:  # type: ignore[override]
        named = vars(self).items()
        return {k: tuple(v) if isinstance(v, list | np.ndarray) else v for k, v in named}

    def _start(self, size: int, rng: np.random.Generator | None) -> list[Progress]:
        n = self.plan.size
        tests = [Progress(n, rng) for _ in range(size)]
        for test in tests:
            if not self._set_deadline(test):
                raise DesignError(f"{type(self).__name__}.deadline stops the test at its start")
        return tests

    def _set_deadline(self, test: Progress) -> bool:
        """Ask for the deadline, and say whether it is still to come."""
        end = self.deadline(test)
        if isinstance(end, bool) or not isinstance(end, float | numbers.Real) or end != end:
            raise DesignError(
                f"{type(self).__name__}.deadline must return a time (np.inf for no limit, 0 to "
                f"stop now), not {end!r}"
            )
        test._deadline = float(end)
        return test._deadline > test.time

    def _advance(self, test: Progress, time: float) -> bool:
        """Wait for a failure at this time, and say whether the test then goes on."""
        if time > test._deadline:
            return False
        test.times.append(time)
        test.time = time
        test.failures += 1
        test.alive -= 1
        count = self.withdraw(test) if test.alive and self._set_deadline(test) else test.alive
        if not (isinstance(count, int | numbers.Real) and 0 <= count <= test.alive) or count % 1:
            raise DesignError(
                f"{type(self).__name__}.withdraw must return a whole number from 0 to the "
                f"{test.alive} units alive at failure {test.failures}, not {count!r}"
            )
        test.removed.append(int(count))
        test.alive -= int(count)
        return test.alive > 0

    @staticmethod
    def _record_tests(tests: list[Progress]) -> tuple[Batch, Stop]:
        failures = np.array([test.failures for test in tests])
        by_clock = np.array([test.alive > 0 for test in tests])
        end = np.array([test._deadline if test.alive else test.time for test in tests])
        time = np.repeat(end[:, None], failures.max() + 1, axis=1)
        failed = np.arange(time.shape[1]) < failures[:, None]
        removed = np.zeros(time.shape)
        time[failed] = [t for test in tests for t in test.times]
        removed[failed] = [count for test in tests for count in test.removed]
        removed[np.arange(len(tests)), failures] = [test.alive for test in tests]
        return Batch(time, 1.0 * failed, removed), Stop(failures, end, 1 * by_clock, by_clock)

    @np.errstate(all="ignore")
    def run(self, model: LifetimeModel, size: int, rng: np.random.Generator) -> tuple[Batch, Stop]:
        # All tests advance together, a failure at a time, on the scale of the cumulative hazard.
        tests = running = self._start(size, rng)
        H = np.zeros(size)
        while running:
            H = H + rng.standard_exponential(H.size) / [test.alive for test in running]
            times = routes.simulated_lives(model, H)
            next_event = np.minimum(times, [test._deadline for test in running])
            if not np.all((times > 0) & (next_event < np.inf)):
                raise DataError(f"{model!r} gives lifetimes beyond the range of floating point")
            going = list(map(self._advance, running, times.tolist()))
            running, H = list(compress(running, going)), H[going]
        return self._record_tests(tests)

    def fewest_at_risk(self) -> float:
        # The rules are opaque, so they are tried on tests whose failures are very early or late.
        rng, fewest = np.random.default_rng(0), np.inf
        for test in self._start(max(20_000 // self.n, 2), rng):
            early = rng.integers(self.n + 1)
            times = np.arange(1, self.n + 1) * np.where(np.arange(self.n) < early, 1e-100, 1e100)
            for time in times.tolist():
                fewest = min(fewest, test.alive) if test._deadline == np.inf else fewest
                if not self._advance(test, time):
                    break
        return fewest

    def observe(self, failure_times: ArrayLike) -> Sample:
        seen = checks.times("failure_times", failure_times)
        (test,) = self._start(1, None)  # with no generator, a random rule is refused
        if (np.diff(seen) < 0).any():
            raise DataError("failure_times must be in increasing order")
        still_running = all(self._advance(test, time) for time in seen.tolist())
        if still_running and test._deadline == np.inf:
            raise DesignError(f"too few failures: {self!r} is still running after {seen.size}")
        if seen.size > self.n - sum(test.removed[:-1]):
            raise DesignError(
                f"too many failures: {seen.size} given, but {self!r} withdraws some of those "
                "units. For the lifetimes of all n units, use censor()"
            )
        return self._sample(*self._record_tests([test]))

    def _test_units(self, lifetimes: ArrayLike, rng: Seed) -> tuple[Sample, Array, Array]:
        generator = checks.generator(rng)
        (test,) = self._start(1, generator)
        lives, order = self._lives_and_queue(lifetimes, generator)
        left, queue = np.full(lives.size, np.inf), iter(order.tolist())
        for unit, life in enumerate(lives.tolist()):
            if left[unit] < np.inf:
                continue
            if not self._advance(test, life):
                break
            left[unit] = life
            for _ in range(test.removed[-1]):
                left[next(other for other in queue if left[other] == np.inf)] = life
        return self._sample(*self._record_tests([test])), lives, left
