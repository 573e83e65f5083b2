"""Many samples side by side, which is the form that every inner routine takes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from censorlib.checks import Array


@dataclass(frozen=True)
class Batch:
    """Many samples at once: arrays of shape (replicates, rows), in time order.

    A short sample is padded with rows that repeat its last time and hold no unit.

    A row's failures lie in (``lower``, ``time``], or at ``time`` if the two are equal, and its
    units were first seen at the age ``entry``. Each is ``None`` if no row needs it.
    """

    time: Array
    failed: Array
    removed: Array
    lower: Array | None = None
    entry: Array | None = None

    def __len__(self) -> int:
        return len(self.time)

    @property
    def plain(self) -> bool:
        """Whether there is nothing but right censoring."""
        return self.lower is None and self.entry is None

    @cached_property
    def rough(self) -> Batch:
        """A plain likeness, for starting values: failures at midpoints, and no late entry."""
        if self.lower is None:
            return Batch(self.time, self.failed, self.removed)
        middle = np.where(self.failed > 0, (self.lower + self.time) / 2, self.time)
        time = np.hstack(
            [np.where(self.lower > 0, np.fmin(middle, 3 * self.lower), middle), self.time]
        )
        order, none = np.argsort(time, axis=1), 0 * self.time
        columns = time, np.hstack([self.failed, none]), np.hstack([none, self.removed])
        return Batch(*(np.take_along_axis(column, order, axis=1) for column in columns))

    @cached_property
    def survivors(self) -> Batch:
        """Only the rows of a plain batch in which units are removed, and no failure."""
        order = np.argsort(self.removed == 0, axis=1, kind="stable")
        order = order[:, : max((self.removed > 0).sum(axis=1).max(), 1)]
        time, removed = (np.take_along_axis(x, order, axis=1) for x in (self.time, self.removed))
        return Batch(np.maximum.accumulate(time, axis=1), 0 * removed, removed)

    @cached_property
    def last_alive(self) -> Array:
        """The greatest age that any unit is known to have reached."""
        if self.lower is None:
            return self.time[:, -1]
        ages = np.where(self.removed > 0, self.time, self.lower)
        return np.where(self.leaving > 0, ages, 0).max(axis=1)

    @cached_property
    def log_time(self) -> Array:
        return np.log(self.time)

    @cached_property
    def leaving(self) -> Array:
        """Units that leave the test in each row, for either reason."""
        return self.failed + self.removed

    @cached_property
    def failures(self) -> Array:
        return self.failed.sum(axis=1)

    @cached_property
    def first_failure(self) -> Array:
        """The time by which one unit is known to have failed; infinite where there is none."""
        first = np.arange(len(self)), (self.failed > 0).argmax(axis=1)
        return np.where(self.failed[first] > 0, self.time[first], np.inf)

    @cached_property
    def widths(self) -> Array:
        """Rows of each sample, padding aside."""
        return self.time.shape[1] - (self.leaving[:, ::-1] > 0).argmax(axis=1)

    def take(self, rows: Array) -> Batch:
        """The chosen replicates, without the padding that none of them needs."""
        width = self.widths[rows].max(initial=1)
        columns = self.time, self.failed, self.removed, self.lower, self.entry
        return Batch(*(x if x is None else x[rows, :width] for x in columns))  # type: ignore[arg-type]
