"""Rerunning field data, which no scheme produced, by imitating how they were observed."""

import numpy as np

from censorlib import routes
from censorlib.core import Array, Batch, DesignError, LifetimeModel, checks
from censorlib.sample import Sample
from censorlib.schemes.base import Scheme, Stop

#: At most this many of the observed intervals serve as patterns for the simulated ones.
_MOST_PATTERNS = 1000


class AsObserved(Scheme):
    """The scheme of field data: the same units with new lives, watched as the sample's were.

    The bootstrap and the test of fit use it for a sample that has no scheme of its own.

    Parameters
    ----------
    sample : Sample
        The data whose observation is imitated.

    Notes
    -----
    This is the conditional bootstrap. Each unit keeps its entry age, and is watched until it fails
    or its observation ends. A survivor keeps its own end. For a unit that failed that end was never
    seen, so it is drawn from the Kaplan-Meier estimate of the censoring times, given that it came
    after the failure.

    If the sample has intervals, a simulated failure is reported in one of those that hold it. An
    interval's frequency in the data, over its probability under the model, estimates how likely a
    failure inside it is to be reported that way. All this takes the observation to be independent
    of the lives, as the likelihood does.

    Where units have inspection times of their own, so that intervals overlap, the test of fit
    rejects a true model only about half as often as its level says.
    """

    cases = ("the end of observation",)

    def __init__(self, sample: Sample) -> None:
        batch = sample.batch
        units = batch.leaving.sum()
        self.n = checks.whole("the units to rerun", units, 1, checks.MAX_UNITS, DesignError)
        self.plan = np.zeros(self.n, dtype=int)
        self._settings = {"n": self.n}
        # From here on there is one entry for each unit: each row's failures, then its survivors.
        repeats = np.column_stack([batch.failed[0], batch.removed[0]]).astype(int).ravel()
        lower = batch.time if batch.lower is None else batch.lower
        entry = 0 * batch.time if batch.entry is None else batch.entry
        self._time, self._lower, self._entry = (
            np.repeat(np.repeat(column[0], 2), repeats) for column in (batch.time, lower, entry)
        )
        self._failed = np.repeat(np.tile([True, False], batch.time.size), repeats)
        self._inspected = self._failed & (self._lower < self._time)

    @np.errstate(all="ignore")
    def run(self, model: LifetimeModel, size: int, rng: np.random.Generator) -> tuple[Batch, Stop]:
        waits = rng.standard_exponential((size, self.n))
        lives = routes.simulated_lives(model, _cumulative_hazard(model, self._entry) + waits)
        ends = self._censoring_times(model, size, rng)
        failed, time = lives <= ends, np.minimum(lives, ends)
        columns = {}
        if self._inspected.any():
            lower, upper = self._reported_intervals(model, time, rng)
            lower = np.where(failed, np.maximum(lower, self._entry), time)
            failed = failed & (upper < np.inf)  # a failure after the last inspection is not seen
            time = np.maximum(np.where(failed, upper, lower), np.nextafter(self._entry, np.inf))
            columns["lower"] = np.where(failed, lower, time)
        if self._entry.any():
            columns["entry"] = np.broadcast_to(self._entry, time.shape)
        columns |= {"time": time, "failed": failed, "removed": ~failed}
        order = np.argsort(time, axis=1)
        batch = Batch(**{k: np.take_along_axis(x, order, 1) * 1.0 for k, x in columns.items()})
        none = np.zeros(size, dtype=int)
        return batch, Stop(batch.failures, batch.time[:, -1], none, none > 0)

    def _censoring_times(self, model: LifetimeModel, size: int, rng: np.random.Generator) -> Array:
        """When each unit's observation ends; never, if that is beyond the last survivor."""
        # A failure within an interval is first given a time there, drawn from the model.
        left, inside = self._time.copy(), self._inspected
        low = _cumulative_hazard(model, self._lower[inside])
        high = _cumulative_hazard(model, self._time[inside])
        H = low - np.log1p(rng.random(low.size) * np.expm1(low - high))
        imputed = np.fmax(routes.simulated_lives(model, H), self._lower[inside])
        left[inside] = np.fmin(imputed, left[inside])
        # The Kaplan-Meier estimate with the roles reversed: censoring is the event.
        times, counts = np.unique(left[~self._failed], return_counts=True)
        at_risk = np.searchsorted(np.sort(self._entry), times)
        at_risk -= np.searchsorted(np.sort(left[self._failed]), times, side="right")
        at_risk -= np.cumsum(counts) - counts
        hazard = np.append(0, np.cumsum(np.fmin(-np.log1p(-counts / at_risk), 50)))
        waits = rng.standard_exponential((size, self.n))
        drawn = np.searchsorted(hazard, hazard[np.searchsorted(times, left)] + waits) - 1
        return np.where(self._failed, np.append(times, np.inf)[drawn], self._time)

    def _reported_intervals(
        self, model: LifetimeModel, lives: Array, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """The bounds within which each life would be reported."""
        units = np.flatnonzero(self._inspected)
        rows = np.column_stack([self._lower[units], self._time[units], self._entry[units]])
        patterns, counts = np.unique(rows, axis=0, return_counts=True)
        keep = rng.permutation(counts.size)[:_MOST_PATTERNS]
        lower, upper, entry = patterns[keep].T
        start, low, high = (_cumulative_hazard(model, t) for t in (entry, lower, upper))
        chance = np.exp(start - low) * -np.expm1(low - high)
        # The intervals' ends cut time into cells. A life picks one of those that hold its cell.
        edges = np.unique(np.concatenate([[0, np.inf], lower, upper]))
        holds = (lower <= edges[:-1, None]) & (edges[1:, None] <= upper)
        weights = np.cumsum(holds * counts[keep] / np.fmax(chance, 1e-12), axis=1)
        # Adding each cell's index to its cumulative shares lets one search serve all the cells.
        shares = np.nan_to_num(weights / weights[:, -1:], nan=1.0) + np.arange(len(holds))[:, None]
        cell = (np.searchsorted(edges, lives) - 1).clip(0, len(holds) - 1)
        pick = np.searchsorted(shares.ravel(), cell + rng.random(cell.shape), "right") % lower.size
        # Where no failure was reported, the nearest recorded times serve as inspections.
        seen = np.unique(np.concatenate([[0, np.inf], self._lower, self._time]))
        gap = np.searchsorted(seen, lives).clip(1)
        bounds = np.where(weights[cell, -1] > 0, [lower[pick], upper[pick]], seen[[gap - 1, gap]])
        exact = rng.random(lives.shape) > units.size / self._failed.sum()
        return np.where(exact, lives, bounds[0]), np.where(exact, lives, bounds[1])

    def __repr__(self) -> str:
        return "the observation of the sample itself"


def _cumulative_hazard(model: LifetimeModel, t: Array) -> Array:
    """The model's cumulative hazard, at times that may be 0."""
    return np.where(t > 0, model.cumulative_hazard(np.where(t > 0, t, 1.0)), 0.0)
