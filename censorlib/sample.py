"""What a life test leaves behind: rows of (time, units failed, units removed)."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from functools import cached_property
from itertools import repeat
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from censorlib import checks
from censorlib.batch import Batch as Batch
from censorlib.checks import Array
from censorlib.errors import DataError, DataWarning, DesignError
from censorlib.records import Records, checked, from_bounds
from censorlib.source import Source

if TYPE_CHECKING:
    from scipy.stats import CensoredData


#: A sample is shown in strips of so many rows; one with more strips, by its first and last.
_STRIP, _MOST_STRIPS = 10, 4


class SchemeLike(Protocol):
    """What a sample knows of the scheme that made it. Every ``Scheme`` is one."""

    n: int
    plan: Array
    inspects: bool

    def observe(self, failure_times: ArrayLike) -> Sample: ...


class Sample:
    """A censored sample, as counts at each time.

    ``time`` holds positive times in any order. ``failed`` counts the failures in each row (one
    by default) and ``removed`` the survivors withdrawn there (none by default). Rows are kept
    in time order; at equal times, rows with failures come first. ``scheme`` is the design that
    produced the data, which the bootstrap reruns, and ``case`` says what stopped the test.

    ``entry`` gives the age at which each row's units were first observed, if others like them
    could have failed unseen before it (left truncation). With ``lower``, a row's failures are
    known only to lie in (lower, time]; :meth:`from_intervals` is often handier for that.
    ``source`` says how a file or a DataFrame was read, and is otherwise ``None``.

    >>> sample = Sample(time=[0.96, 0.19, 0.78], removed=[3, 0, 0])
    >>> sample.n, sample.failures, sample.time.tolist()
    (6, 3, [0.19, 0.78, 0.96])
    """

    def __init__(
        self,
        time: ArrayLike,
        failed: ArrayLike | None = None,
        removed: ArrayLike | None = None,
        *,
        scheme: SchemeLike | None = None,
        case: str | None = None,
        entry: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        source: Source | None = None,
    ) -> None:
        times = checks.times("time", time, zero=failed is not None)
        failures = _column("failed", failed, 1, times.size)
        removals = _column("removed", removed, 0, times.size)
        bounds = times if lower is None else _ages("lower", lower, times.size)
        rows = checked(
            Records(times, failures, removals, bounds, _ages("entry", entry, times.size))
        )
        if not (failures + removals)[times > rows.entry].any():
            raise DataError("the sample is empty: it needs at least one failed or removed unit")
        if removed is None and not failures.all():
            warnings.warn(
                f"{(failures == 0).sum():,} of the rows hold no unit, since failed is a count and "
                "nothing is removed. If 0 marks a survivor, use Sample.from_lifelines; "
                "if not, give removed too",
                DataWarning,
                stacklevel=2,
            )
        self._rows = rows.take(np.lexsort((failures == 0, times)))
        self.time, self.failed, self.removed, self.lower, self.entry = self._rows
        for column in self._rows:
            column.flags.writeable = False
        if scheme is not None and scheme.n != self.n:
            raise DesignError(f"the scheme tests {scheme.n} units, but the sample has {self.n}")
        if scheme is not None and (
            self.entry.any()
            or (self.failures and scheme.inspects != (self.lower < self.time).any())
        ):
            raise DesignError(
                f"{scheme!r} does not leave this kind of record: see its intervals and entry ages"
            )
        self.scheme, self.case, self.source = scheme, case, source

    @staticmethod
    def from_intervals(
        lower: ArrayLike,
        upper: ArrayLike,
        count: ArrayLike | None = None,
        entry: ArrayLike | None = None,
    ) -> Sample:
        """Units known only to fail in (lower, upper], ``count`` of them in each row.

        A lower bound of 0 is a failure before the first look (left censoring), an upper bound of
        ``inf`` is a survivor, and equal bounds are an exact failure.

        >>> Sample.from_intervals([0, 2, 4], [2, 4, np.inf], count=[1, 3, 6])
        Sample of 10 units: 4 failed (4 within intervals), 6 removed, last time 4
        """
        low, high = (
            checks.vector("lower", lower, DataError),
            checks.vector("upper", upper, DataError),
        )
        if high.size != low.size:
            raise DataError(f"upper has {high.size} entries but lower has {low.size}")
        ages = _ages("entry", entry, low.size)
        return from_records(from_bounds(low, high, _column("count", count, 1, low.size), ages))

    @property
    def n(self) -> int:
        """Units put on test."""
        return int(self.failed.sum() + self.removed.sum())

    @property
    def failures(self) -> int:
        """Failures observed."""
        return int(self.failed.sum())

    @cached_property
    def batch(self) -> Batch:
        """The sample as a batch of one: like rows merged, and none that was watched for no time."""
        rows = self._rows.take((self.failed + self.removed > 0) & (self.time > self.entry))
        inspected, late = (rows.lower < rows.time).any(), rows.entry.any()
        if inspected:  # survivors have no interval, so they join the exact failures at their time
            parts = (
                rows._replace(removed=0 * rows.removed),
                rows._replace(failed=0 * rows.failed, lower=rows.time),
            )
            rows = Records(*map(np.concatenate, zip(*parts, strict=True)))
            rows = rows.take(rows.failed + rows.removed > 0)
        if inspected or late:
            rows = rows.take(np.lexsort((rows.entry, rows.lower, rows.time)))
        fresh = (np.diff(rows.time) > 0) | (np.diff(rows.lower) != 0) | (np.diff(rows.entry) != 0)
        starts = np.flatnonzero(np.append(True, fresh))
        failed, removed = (np.add.reduceat(x, starts, dtype=float)[None] for x in rows[1:3])
        time, lower, entry = (x[None, starts] for x in (rows.time, rows.lower, rows.entry))
        return Batch(time, failed, removed, lower if inspected else None, entry if late else None)

    def with_scheme(self, scheme: SchemeLike) -> Sample:
        """The same data, marked as the outcome of ``scheme``."""
        return from_records(self._rows, scheme=scheme, source=self.source)

    def to_frame(self) -> pd.DataFrame:
        """A DataFrame with the columns time, failed and removed; entry and lower too, if used."""
        used = {"entry": self.entry.any(), "lower": (self.lower < self.time).any()}
        names = [*(name for name in used if used[name]), "time", "failed", "removed"]
        return pd.DataFrame({name: getattr(self, name) for name in names})

    @staticmethod
    def from_frame(frame: pd.DataFrame, **columns: Any) -> Sample:
        """Read a DataFrame; layouts and keywords are those of :func:`censorlib.read_sample`."""
        # The reader is built on this class, so it is imported only when it is asked for.
        from censorlib.reading.frames import read_frame

        return read_frame(frame, **columns)

    def _units(self) -> tuple[Array, Array, Array]:
        """Each unit's lower bound, upper bound and entry age."""
        if self.n > checks.MAX_ROWS:
            raise DataError(f"{self.n:,} units are too many to list; the limit is 5,000,000")
        repeats = np.column_stack([self.failed, self.removed]).ravel().astype(int)
        pairs = (self.lower, self.time), (self.time, self.time + np.inf), (self.entry, self.entry)
        lower, upper, entry = (np.repeat(np.column_stack(pair).ravel(), repeats) for pair in pairs)
        return lower, upper, entry

    def to_lifelines(self) -> Any:
        """The (durations, events) pair of lifelines, one entry a unit.

        A pair cannot hold late entry or intervals, so such a sample gives a dict of keywords: for
        lifelines' ``fit`` or, with intervals, its ``fit_interval_censoring``.
        """
        lower, upper, entry = self._units()
        if self.batch.plain:
            return lower, upper < np.inf
        late = {} if self.batch.entry is None else {"entry": entry}
        if self.batch.lower is None:
            return {"durations": lower, "event_observed": upper < np.inf} | late
        return {"lower_bound": lower, "upper_bound": upper} | late

    @staticmethod
    def from_lifelines(
        durations: ArrayLike | None = None,
        events: ArrayLike | None = None,
        *,
        event_observed: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        lower_bound: ArrayLike = (),
        upper_bound: ArrayLike = (),
    ) -> Sample:
        """Read durations with events that are true (or 1) for a failure, or lifelines' keywords."""
        if durations is None:
            return Sample.from_intervals(lower_bound, upper_bound, entry=entry)
        if (events := event_observed if events is None else events) is None:
            return Sample(durations, entry=entry)
        flags = checks.vector("events", events, DataError)
        if not np.isin(flags, (0, 1)).all():
            raise DataError("events must be 1 or True for a failure, 0 or False for a survivor")
        return Sample(durations, flags, 1 - flags, entry=entry)

    def to_scipy(self) -> CensoredData:
        """The sample as ``scipy.stats.CensoredData``, which has no late entry."""
        from scipy.stats import CensoredData

        if self.batch.entry is not None:
            raise DataError("scipy's CensoredData cannot hold entry ages; use to_lifelines()")
        lower, upper, _ = self._units()
        lower = np.where((lower == 0) & (upper < np.inf), -np.inf, lower)
        return CensoredData.interval_censored(lower, upper)

    @staticmethod
    def from_scipy(data: CensoredData) -> Sample:
        """Read ``scipy.stats.CensoredData``."""
        # CensoredData has no public accessors.
        exact, left, right, between = data._uncensored, data._left, data._right, data._interval
        lower = np.concatenate([exact, 0 * left, right, between[:, 0]])
        upper = np.concatenate([exact, left, right + np.inf, between[:, 1]])
        return Sample.from_intervals(lower, upper)

    def __eq__(self, other: object) -> bool:
        """Samples are equal when they hold the same units, however the rows are split."""
        return (
            isinstance(other, Sample)
            and self.n == other.n
            and all(
                np.array_equal(getattr(self.batch, name), getattr(other.batch, name))
                for name in Records._fields
            )
        )

    def __repr__(self) -> str:
        inside = self.failed[self.lower < self.time].sum()
        late = (self.failed + self.removed)[self.entry > 0].sum()
        return (
            f"Sample of {self.n:,} units{f' ({late:,} entered late)' if late else ''}: "
            f"{self.failures:,} failed{f' ({inside:,} within intervals)' if inside else ''}, "
            f"{self.n - self.failures:,} removed, last time {self.time[-1]:.6g}"
            + (f"; stopped at {self.case}" if self.case else "")
        )

    def _repr_html_(self) -> str:
        from censorlib.display import show

        table, note = self.to_frame(), ""
        if (rows := len(table)) > _STRIP * _MOST_STRIPS:
            table = pd.concat([table[:_STRIP], table[-_STRIP:]])
            note = f"The first and last {_STRIP} of {rows:,} rows; to_frame() gives them all."
        ages = [name for name in ("entry", "lower", "time") if name in table]
        table[ages] = table[ages].map("{:.6g}".format)
        table.index = pd.Index(table.pop("time").tolist())
        strips = [table[i : i + _STRIP].T.rename_axis("time") for i in range(0, len(table), _STRIP)]
        return "".join(
            show(strip, repr(self) * (i == 1), note=note * (i == len(strips))).markup
            for i, strip in enumerate(strips, 1)
        )


def _column(name: str, values: ArrayLike | None, default: int, size: int) -> Array:
    if values is None:
        return np.full(size, default)
    column = checks.counts(name, values, DataError)
    if column.size != size:
        raise DataError(f"{name} has {column.size} entries but time has {size}")
    return column


def _ages(name: str, values: ArrayLike | None, size: int) -> Array:
    ages = np.zeros(size) if values is None else checks.times(name, values, zero=True)
    if ages.size != size:
        raise DataError(f"{name} has {ages.size} entries but time has {size}")
    return ages


def from_records(rows: Records, **about: Any) -> Sample:
    return Sample(*rows[:3], lower=rows.lower, entry=rows.entry, **about)


def pool(samples: Iterable[Sample], factors: Iterable[float] = repeat(1.0)) -> Sample:
    """All the units of several samples, with each one's times multiplied by its factor."""
    parts = [
        (s.time * c, s.failed, s.removed, s.lower * c, s.entry * c)
        for s, c in zip(samples, factors, strict=False)
    ]
    return from_records(Records(*map(np.concatenate, zip(*parts, strict=True))))


def split_modes(
    time: ArrayLike,
    mode: Iterable[Any],
    count: ArrayLike | None = None,
    entry: ArrayLike | None = None,
) -> dict[Any, Sample]:
    """For each failure mode, all the units, with failures by the other modes as censoring.

    ``mode`` names what ended each row's ``count`` units, and is ``None``, NaN or "" for survivors.

    >>> split_modes([1, 2, 3], ["seal", "motor", None])["motor"]
    Sample of 3 units: 1 failed, 2 removed, last time 3
    """
    labels = pd.Series(list(mode), dtype=object)
    if (size := checks.vector("time", time, DataError).size) != len(labels):
        raise DataError(f"mode has {len(labels)} entries but time has {size}")
    units = _column("count", count, 1, size)
    ended = {name: units * (labels == name).to_numpy() for name in labels.dropna().unique()}
    return {k: Sample(time, x, units - x, entry=entry) for k, x in ended.items() if k != ""}


def check_sample(sample: Any) -> Sample:
    """Return ``sample`` if it is one."""
    if not isinstance(sample, Sample):
        raise DataError(f"expected a Sample, not {type(sample).__name__}; use cl.Sample(time=...)")
    return sample
