"""Progressive Type-I interval censoring: units are seen only at inspections."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import scipy  # which loads scipy.stats, a slow import, only at first use
from numpy.typing import ArrayLike

from censorlib.core import Array, Batch, DesignError, LifetimeModel, Seed, checks
from censorlib.models import Model
from censorlib.sample import Sample
from censorlib.schemes.base import Scheme, Stop, check_units

_MOST_EXACT_UNITS = 20_000


class ProgressiveInterval(Scheme):
    """Progressive Type-I interval censoring: units are seen only at inspections.

    Parameters
    ----------
    n : int
        The number of units put on test.
    times : array_like
        The increasing times of the inspections.
    removals : array_like of int, optional
        The number of survivors to withdraw at each inspection, or as many as are left. The last
        inspection withdraws all, and needs no entry.
    shares : array_like, optional
        In place of ``removals``, the share of the survivors to withdraw, rounded down.

    Notes
    -----
    Each inspection counts the failures since the one before. The test stops at the last inspection,
    or at the first after which no unit is left.

    Examples
    --------
    >>> ProgressiveInterval(10, [1, 2], removals=[3]).observe([0.2, 0.7, 1.5]).to_frame()
       lower  time  failed  removed
    0    0.0   1.0       2        3
    1    1.0   2.0       1        4
    """

    cases = ("the last inspection", "the last unit")
    inspects = True

    def __init__(
        self,
        n: int,
        times: ArrayLike,
        removals: ArrayLike | None = None,
        *,
        shares: ArrayLike | None = None,
    ) -> None:
        self.n = check_units(n)
        self.times = checks.vector("times", times, DesignError)
        gaps = np.diff(self.times, prepend=0)
        if not (gaps.size and (gaps > 0).all() and self.times[-1] < np.inf):
            raise DesignError("the inspection times must be positive, finite and increasing")
        if removals is not None and shares is not None:
            raise DesignError("give removals or shares, not both")
        self._settings = {"n": self.n, "times": tuple(self.times.tolist())}
        self.plan, self._shares = np.zeros(self.times.size, dtype=int), np.zeros(self.times.size)
        if removals is not None:
            removals = checks.counts("removals", removals, DesignError)
            self.plan = self._per_stage("removals", removals)
            if self.plan.sum() >= self.n:
                raise DesignError(f"the removals leave none of the {self.n} units for the end")
        if shares is not None:
            self._shares = self._per_stage("shares", checks.vector("shares", shares, DesignError))
            if not ((self._shares >= 0) & (self._shares <= 1)).all():
                raise DesignError("shares must lie between 0 and 1")
        self._shares[-1] = 1

    def _per_stage(self, name: str, values: Array) -> Array:
        """Note a setting that has an entry for each inspection, and set its last to 0."""
        early = self.times.size - 1
        if values.size not in (early, early + 1):
            raise DesignError(f"{name} needs {early} entries, one for each inspection but the last")
        self._settings[name] = tuple(values[:early].tolist())
        return np.append(values[:early], 0)

    def _withdrawn(self, stage: int, survivors: Array) -> Array:
        wanted = self.plan[stage] + np.floor(self._shares[stage] * survivors * (1 + 1e-12))
        return np.minimum(wanted, survivors).astype(int)

    @np.errstate(all="ignore")
    def chances(self, model: LifetimeModel) -> Array:
        """Compute the chance that a unit alive at one inspection has failed by the next.

        Parameters
        ----------
        model : Model
            The lifetime model, with values.

        Returns
        -------
        ndarray
            For each inspection time t, 1 - sf(t) / sf(s), where s is the time before it, or 0.
        """
        rise = np.diff(model.cumulative_hazard(self.times), prepend=0)
        return np.nan_to_num(-np.expm1(-np.maximum(rise, 0)), nan=1.0)

    def _record_counts(self, failed: Array, removed: Array) -> tuple[Batch, Stop]:
        last = (np.cumsum(failed + removed, axis=1) < self.n).sum(axis=1)
        stage = np.minimum(np.arange(self.times.size), last[:, None])
        lower = np.append(0, self.times)[stage]
        batch = Batch(self.times[stage], failed.astype(float), removed.astype(float), lower)
        early = last < self.times.size - 1
        return batch, Stop(failed.sum(axis=1), self.times[last], early.astype(int), last >= 0)

    def run(self, model: LifetimeModel, size: int, rng: np.random.Generator) -> tuple[Batch, Stop]:
        # Each count of failures is binomial, given the units left.
        failed, removed = np.zeros((2, size, self.times.size), dtype=int)
        alive = np.full(size, self.n)
        for stage, chance in enumerate(self.chances(model)):
            failed[:, stage] = rng.binomial(alive, chance)
            removed[:, stage] = self._withdrawn(stage, alive - failed[:, stage])
            alive = alive - failed[:, stage] - removed[:, stage]
        return self._record_counts(failed, removed)

    def observe(self, failure_times: ArrayLike) -> Sample:
        """Make the sample that the inspections record from the failures of one test.

        Parameters
        ----------
        failure_times : array_like
            When the units on test failed, or the inspections at which they were found failed.

        Returns
        -------
        Sample
            The failures and withdrawals at each inspection.
        """
        stages = np.searchsorted(self.times, checks.times("failure_times", failure_times))
        failed = np.bincount(stages, minlength=self.times.size)[: self.times.size]
        removed, alive = np.zeros_like(failed), self.n
        for stage, count in enumerate(failed):
            if count > alive:
                raise DesignError(
                    f"too many failures: {count} by {self.times[stage]:g}, of {alive} left"
                )
            removed[stage] = self._withdrawn(stage, alive - count)
            alive -= count + removed[stage]
        return self._sample(*self._record_counts(failed[None], removed[None]))

    def _test_units(self, lifetimes: ArrayLike, rng: Seed) -> tuple[Sample, Array, Array]:
        lives, queue = self._lives_and_queue(lifetimes, rng)
        left = lives.copy()
        for stage, time in enumerate(self.times):
            queue = queue[lives[queue] > time]
            gone, queue = np.split(queue, [self._withdrawn(stage, np.array(queue.size))])
            left[gone] = time
        return self.observe(lives[left == lives]), lives, left

    @property
    def tractable(self) -> bool:
        return self.n <= _MOST_EXACT_UNITS

    def units_on_test(self, model: Model) -> Iterator[pd.Series]:
        """Compute the distribution of the number of units on test before each inspection.

        Parameters
        ----------
        model : Model
            The lifetime model, with values.

        Yields
        ------
        Series
            The probabilities, indexed by the number of units. Negligible ones are left out.
        """
        binomial = scipy.stats.binom
        alive = pd.Series({self.n: 1.0})
        for stage, survival in enumerate(1 - self.chances(model)):
            yield alive
            counts = alive.index.to_numpy()
            least = int(binomial.ppf(1e-15, counts.min(), survival))
            most = int(binomial.isf(1e-15, counts.max(), survival))
            survivors = np.arange(least, most + 1)
            chances = binomial.pmf(survivors[:, None], counts, survival) @ alive.to_numpy()
            alive = pd.Series(chances).groupby(survivors - self._withdrawn(stage, survivors)).sum()
            alive = alive[alive > 1e-16]

    def fewest_at_risk(self) -> float:
        return np.inf

    def _in_words(self) -> str:
        words = f"They are inspected {self.times.size:,} times, up to time {self.times[-1]:g}."
        if self.plan.any() or self._shares[:-1].any():
            words += " Some survivors are withdrawn on the way."
        return words
