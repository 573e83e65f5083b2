"""Many samples side by side, which is the form that every inner routine takes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from censorlib.core.arrays import Array


@dataclass(frozen=True)
class Batch:
    """Samples as arrays of shape (samples, rows), with each sample's rows in order of time.

    One sample is a batch of one. A short sample is padded with rows that repeat its last time
    and hold no unit.

    Attributes
    ----------
    time : ndarray
        The time of each row.
    failed, removed : ndarray
        How many units failed in the row, and how many were taken off test alive.
    lower : ndarray or None
        The row's failures lie in (``lower``, ``time``], or at ``time`` if the two are equal. It
        is None if every failure time is exact.
    entry : ndarray or None
        The age at which the row's units came under observation. It is None if all were new.
    """

    time: Array
    failed: Array
    removed: Array
    lower: Array | None = None
    entry: Array | None = None

    def __len__(self) -> int:
        return len(self.time)

    @property
    def right_censored(self) -> bool:
        """Whether there is nothing but right censoring: no interval, and no late entry."""
        return self.lower is None and self.entry is None

    @property
    def imputed(self) -> "Batch":
        """A right-censored likeness for starting values, which ignores late entry.

        A failure in an interval is put at its midpoint, or at three times its start if sooner.
        """
        return self if self.right_censored else self._imputed

    @cached_property
    def _imputed(self) -> "Batch":
        if self.lower is None:
            return Batch(self.time, self.failed, self.removed)
        middle = np.where(self.failed > 0, (self.lower + self.time) / 2, self.time)
        failure_time = np.where(self.lower > 0, np.fmin(middle, 3 * self.lower), middle)
        none = np.zeros(self.time.shape)
        time = np.hstack([failure_time, self.time])
        columns = time, np.hstack([self.failed, none]), np.hstack([none, self.removed])
        order = np.argsort(time, axis=1)
        return Batch(*(np.take_along_axis(column, order, axis=1) for column in columns))

    @cached_property
    def log_time(self) -> Array:
        """The logarithm of ``time``."""
        return np.log(self.time)

    @cached_property
    def leaving(self) -> Array:
        """The units that leave the test in each row, by failure or removal."""
        return self.failed + self.removed

    @cached_property
    def failures(self) -> Array:
        """The number of failures in each sample."""
        return self.failed.sum(axis=1)

    @cached_property
    def first_failure(self) -> Array:
        """The time by which one unit is known to have failed; infinite where there is none."""
        first = np.arange(len(self)), (self.failed > 0).argmax(axis=1)
        return np.where(self.failed[first] > 0, self.time[first], np.inf)

    @cached_property
    def last_alive(self) -> Array:
        """The greatest age that any unit is known to have reached."""
        if self.lower is None:
            return self.time[:, -1]
        ages = np.where(self.removed > 0, self.time, self.lower)
        return np.where(self.leaving > 0, ages, 0).max(axis=1)

    @cached_property
    def log_mean_life(self) -> Array:
        """log(total time on test / failures), without overflow. No failures count as one."""
        last = self.time[:, -1]
        total = (self.leaving * (self.time / last[:, None])).sum(axis=1)
        return np.log(last) + np.log(total / np.maximum(self.failures, 1))

    @cached_property
    def widths(self) -> Array:
        """The number of rows in each sample, padding aside."""
        return self.time.shape[1] - (self.leaving[:, ::-1] > 0).argmax(axis=1)

    def take(self, rows: Array) -> "Batch":
        """The samples with these indices, without the padding that none of them needs."""
        part = rows, slice(self.widths[rows].max(initial=1))
        lower = None if self.lower is None else self.lower[part]
        entry = None if self.entry is None else self.entry[part]
        return Batch(self.time[part], self.failed[part], self.removed[part], lower, entry)
