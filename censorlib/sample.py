"""What a life test leaves behind: rows of (time, units failed, units removed).

Every censoring scheme and every file gives a :class:`Sample`, and all inference starts from one.
"""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Iterable
from functools import cached_property
from itertools import repeat
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from censorlib.core import Array, DataError, DataWarning, DesignError, checks
from censorlib.core.batch import Batch as Batch
from censorlib.records import Records, checked, concatenate, from_bounds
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
    r"""A censored sample, as counts of failed and removed units at each time.

    Parameters
    ----------
    time : array_like
        The time of each row, in any order. A failure's time must be positive.
    failed : array_like of int, optional
        The number of failures in each row; one by default. This is a count, not an event flag:
        for flags, use :meth:`from_lifelines`.
    removed : array_like of int, optional
        The number of survivors withdrawn (right-censored) in each row; none by default.
    scheme : Scheme, optional
        The design that produced the data. The bootstrap reruns it.
    case : str, optional
        Which of the scheme's stopping rules ended the test.
    entry : array_like, optional
        The age at which each row's units were first observed, if others like them could have
        failed unseen before it (left truncation).
    lower : array_like, optional
        With this, a row's failures are known only to lie in (lower, time].
        :meth:`from_intervals` is often handier.
    source : Source, optional
        How a file or a DataFrame was read. The readers set it.

    Attributes
    ----------
    time, failed, removed, lower, entry : ndarray
        The columns, read-only and in time order; at equal times, rows with failures come first.
        ``lower`` equals ``time`` in a row with exact failures or none, and ``entry`` is 0 for
        units observed from the start.
    scheme, case, source
        As given, or ``None``.

    Raises
    ------
    DataError
        If a row is impossible, or no unit was observed.
    DesignError
        If the scheme has another number of units, or leaves another kind of record.

    Notes
    -----
    With density :math:`f` and survival function :math:`S`, a row with :math:`d` failures and
    :math:`r` removals at time :math:`t`, and entry age :math:`a`, contributes

    .. math:: f(t)^d \, S(t)^r / S(a)^{d + r}

    to the likelihood. With a lower bound :math:`l < t`, :math:`S(l) - S(t)` replaces :math:`f(t)`.

    Examples
    --------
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
        failures = _counts("failed", failed, 1, times.size)
        removals = _counts("removed", removed, 0, times.size)
        bounds = times if lower is None else _ages("lower", lower, times.size)
        entries = _ages("entry", entry, times.size)
        rows = checked(Records(times, failures, removals, bounds, entries))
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
        if scheme is not None:
            if scheme.n != self.n:
                raise DesignError(f"the scheme tests {scheme.n} units, but the sample has {self.n}")
            has_intervals = (self.lower < self.time).any()
            if self.entry.any() or (self.failures and scheme.inspects != has_intervals):
                problem = "does not leave this kind of record: see its intervals and entry ages"
                raise DesignError(f"{scheme!r} {problem}")
        self.scheme, self.case, self.source = scheme, case, source

    @staticmethod
    def from_intervals(
        lower: ArrayLike,
        upper: ArrayLike,
        count: ArrayLike | None = None,
        entry: ArrayLike | None = None,
    ) -> Sample:
        """Make a sample of units known only to fail in (lower, upper].

        Parameters
        ----------
        lower : array_like
            The lower bounds. 0 is a failure before the first inspection (left censoring).
        upper : array_like
            The upper bounds. ``inf`` is a survivor, and equal bounds are an exact failure.
        count : array_like of int, optional
            The number of units in each row; one by default.
        entry : array_like, optional
            The age at which each row's units were first observed (left truncation).

        Returns
        -------
        Sample
            The same units, as rows in order of time.

        Examples
        --------
        >>> Sample.from_intervals([0, 2, 4], [2, 4, np.inf], count=[1, 3, 6])
        Sample of 10 units: 4 failed (4 within intervals), 6 removed, last time 4
        """
        low = checks.vector("lower", lower, DataError)
        high = _sized("upper", checks.vector("upper", upper, DataError), low.size, "lower")
        ages = _ages("entry", entry, low.size)
        return from_records(from_bounds(low, high, _counts("count", count, 1, low.size), ages))

    @property
    def n(self) -> int:
        """The number of units put on test."""
        return int(self.failed.sum() + self.removed.sum())

    @property
    def failures(self) -> int:
        """The number of failures observed."""
        return int(self.failed.sum())

    @cached_property
    def batch(self) -> Batch:
        """The sample as a batch of one, which is what the likelihood is computed on.

        Rows with the same time, bound and entry age are merged. Rows with no unit, or whose units
        left as they entered, are dropped.
        """
        rows = self._rows.take((self.failed + self.removed > 0) & (self.time > self.entry))
        inspected, late = (rows.lower < rows.time).any(), rows.entry.any()
        if inspected:  # survivors have no interval, so they join the exact failures at their time
            failures = rows._replace(removed=0 * rows.removed)
            survivors = rows._replace(failed=0 * rows.failed, lower=rows.time)
            rows = concatenate([failures, survivors])
            rows = rows.take(rows.failed + rows.removed > 0)
        if inspected or late:
            rows = rows.take(np.lexsort((rows.entry, rows.lower, rows.time)))
        differs = np.diff([rows.time, rows.lower, rows.entry]).any(axis=0)
        firsts = np.flatnonzero(np.append(True, differs))
        return Batch(
            rows.time[None, firsts],
            np.add.reduceat(rows.failed, firsts, dtype=float)[None],
            np.add.reduceat(rows.removed, firsts, dtype=float)[None],
            rows.lower[None, firsts] if inspected else None,
            rows.entry[None, firsts] if late else None,
        )

    def with_scheme(self, scheme: SchemeLike) -> Sample:
        """Mark the data as the outcome of a scheme, so that the bootstrap can rerun it.

        Parameters
        ----------
        scheme : Scheme
            The design of the test. It must have as many units as the sample.

        Returns
        -------
        Sample
            A new sample with the same rows.
        """
        return from_records(self._rows, scheme=scheme, source=self.source)

    def to_frame(self) -> pd.DataFrame:
        """Give the rows as a table, which :meth:`from_frame` reads back.

        Returns
        -------
        pandas.DataFrame
            The columns ``time``, ``failed`` and ``removed``, after ``entry`` and ``lower`` if the
            sample has late entry or intervals.
        """
        used = {"entry": self.entry.any(), "lower": (self.lower < self.time).any()}
        names = [*(name for name in used if used[name]), "time", "failed", "removed"]
        return pd.DataFrame({name: getattr(self, name) for name in names})

    @staticmethod
    def from_frame(frame: pd.DataFrame, **columns: object) -> Sample:
        """Read a DataFrame, in any layout that :func:`~censorlib.read_sample` reads.

        Parameters
        ----------
        frame : pandas.DataFrame
            The data. Its index is not used, and messages count its rows from 1.
        **columns
            The keywords of :func:`~censorlib.read_sample`, except ``encoding`` and ``sheet``.

        Returns
        -------
        Sample
            Its ``source`` says what was made of each column.

        Examples
        --------
        >>> Sample.from_frame(pd.DataFrame({"hours": [12, 26, 50], "status": ["F", "F", "S"]}))
        Sample of 3 units: 2 failed, 1 removed, last time 50
        """
        # The reader is built on this class, so it is imported only when it is asked for.
        from censorlib.reading.layouts import sample_from_frame

        return sample_from_frame(frame, **columns)

    def _unit_by_unit(self) -> tuple[Array, Array, Array]:
        """Each unit's lower bound, upper bound and entry age; a row's failures come first."""
        if self.n > checks.MAX_ROWS:
            raise DataError(f"{self.n:,} units are too many to list; the limit is 5,000,000")
        counts = np.column_stack([self.failed, self.removed]).ravel().astype(int)

        def each(of_failure: Array, of_survivor: Array) -> Array:
            return np.repeat(np.column_stack([of_failure, of_survivor]).ravel(), counts)

        never = np.full(self.time.size, np.inf)
        return each(self.lower, self.time), each(self.time, never), each(self.entry, self.entry)

    def to_lifelines(self) -> Any:  # not a union, which every caller would have to narrow
        """Give the data as lifelines takes them, with one entry for each unit.

        Returns
        -------
        tuple or dict of ndarray
            The pair (durations, events). A pair cannot hold late entry or intervals, so such a
            sample gives a dict of keywords: for lifelines' ``fit`` or, with intervals, its
            ``fit_interval_censoring``.

        Examples
        --------
        >>> Sample(time=[3, 5], removed=[0, 1]).to_lifelines()
        (array([3., 5., 5.]), array([ True,  True, False]))
        """
        lower, upper, entry = self._unit_by_unit()
        if self.batch.right_censored:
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
        """Make a sample from durations and event flags, or from lifelines' other keywords.

        Parameters
        ----------
        durations : array_like, optional
            Each unit's time of failure or censoring.
        events : array_like of bool, optional
            True or 1 for a failure, and False or 0 for a survivor. By default all units failed.
        event_observed : array_like of bool, optional
            lifelines' name for ``events``.
        entry : array_like, optional
            The age at which each unit was first observed (left truncation).
        lower_bound, upper_bound : array_like, optional
            Bounds on each failure time, in place of ``durations``; see :meth:`from_intervals`.

        Returns
        -------
        Sample
            The same units, as rows in order of time.

        Examples
        --------
        >>> Sample.from_lifelines([12, 26, 50], [1, 1, 0])
        Sample of 3 units: 2 failed, 1 removed, last time 50
        """
        if durations is None:
            return Sample.from_intervals(lower_bound, upper_bound, entry=entry)
        events = event_observed if events is None else events
        if events is None:
            return Sample(durations, entry=entry)
        flags = checks.vector("events", events, DataError)
        if not np.isin(flags, (0, 1)).all():
            raise DataError("events must be 1 or True for a failure, 0 or False for a survivor")
        return Sample(durations, flags, 1 - flags, entry=entry)

    def to_scipy(self) -> CensoredData:
        """Give the data as the ``fit`` of SciPy's distributions takes them.

        Returns
        -------
        scipy.stats.CensoredData
            One value for each unit.

        Raises
        ------
        DataError
            If the sample has late entry, which ``CensoredData`` cannot hold.
        """
        from scipy.stats import CensoredData

        if self.batch.entry is not None:
            raise DataError("scipy's CensoredData cannot hold entry ages; use to_lifelines()")
        lower, upper, _ = self._unit_by_unit()
        lower = np.where((lower == 0) & (upper < np.inf), -np.inf, lower)
        return CensoredData.interval_censored(lower, upper)

    @staticmethod
    def from_scipy(data: CensoredData) -> Sample:
        """Make a sample from SciPy's censored data.

        Parameters
        ----------
        data : scipy.stats.CensoredData
            Exact, left-censored, right-censored and interval-censored lifetimes.

        Returns
        -------
        Sample
            The same units, as rows in order of time.
        """
        exact, left, right, between = _values_of(data)
        lower = np.concatenate([exact, 0 * left, right, between[:, 0]])
        upper = np.concatenate([exact, left, right + np.inf, between[:, 1]])
        return Sample.from_intervals(lower, upper)

    def __eq__(self, other: object) -> bool:
        """Samples are equal when they hold the same units, however the rows are split."""
        if not isinstance(other, Sample) or self.n != other.n:
            return False
        pairs = ((getattr(self.batch, n), getattr(other.batch, n)) for n in Records._fields)
        return all(np.array_equal(*pair) for pair in pairs)

    def __repr__(self) -> str:
        within = self.failed[self.lower < self.time].sum()
        late = (self.failed + self.removed)[self.entry > 0].sum()
        entered = f" ({late:,} entered late)" if late else ""
        bounded = f" ({within:,} within intervals)" if within else ""
        stopped = f"; stopped at {self.case}" if self.case else ""
        return (
            f"Sample of {self.n:,} units{entered}: {self.failures:,} failed{bounded}, "
            f"{self.n - self.failures:,} removed, last time {self.time[-1]:.6g}{stopped}"
        )

    def _repr_html_(self) -> str:
        """The rows for a notebook, turned on their side in strips to save height."""
        from censorlib.display import show

        table, note = self.to_frame(), ""
        if (rows := len(table)) > _STRIP * _MOST_STRIPS:
            table = pd.concat([table[:_STRIP], table[-_STRIP:]])
            note = f"The first and last {_STRIP} of {rows:,} rows; to_frame() gives them all."
        ages = [name for name in ("entry", "lower", "time") if name in table]
        table[ages] = table[ages].map("{:.6g}".format)
        table.index = pd.Index(table.pop("time").tolist())
        markup = ""
        for start in range(0, len(table), _STRIP):
            strip = table[start : start + _STRIP].T.rename_axis("time")
            caption = repr(self) if start == 0 else ""
            markup += show(strip, caption, note=note if start + _STRIP >= len(table) else "").markup
        return markup


def _sized(name: str, column: Array, size: int, like: str = "time") -> Array:
    """The column, if it has the size of the one that it goes with."""
    if column.size != size:
        raise DataError(f"{name} has {column.size} entries but {like} has {size}")
    return column


def _counts(name: str, values: ArrayLike | None, default: int, size: int) -> Array:
    """A column of ``size`` counts, each ``default`` if none are given."""
    counts = np.full(size, default) if values is None else checks.counts(name, values, DataError)
    return _sized(name, counts, size)


def _ages(name: str, values: ArrayLike | None, size: int) -> Array:
    """A column of ``size`` times from 0 up, each 0 if none are given."""
    ages = np.zeros(size) if values is None else checks.times(name, values, zero=True)
    return _sized(name, ages, size)


def _values_of(data: CensoredData) -> tuple[Array, Array, Array, Array]:
    """The exact, left-censored, right-censored and interval-censored values.

    SciPy has no public way to take the values out of a ``CensoredData``, so this one function
    reads its private attributes, and refuses if a later SciPy has renamed them.
    """
    try:
        return data._uncensored, data._left, data._right, data._interval
    except AttributeError:
        raise DataError(
            f"cannot read this {type(data).__name__} as scipy's CensoredData; "
            "give the bounds to Sample.from_intervals"
        ) from None


def from_records(
    rows: Records, scheme: SchemeLike | None = None, source: Source | None = None
) -> Sample:
    """The sample that has these rows."""
    return Sample(**rows._asdict(), scheme=scheme, source=source)


def pool(samples: Iterable[Sample], factors: Iterable[float] = repeat(1.0)) -> Sample:
    """All the units of several samples, with each one's times multiplied by its factor."""
    parts = [
        Records(s.time * factor, s.failed, s.removed, s.lower * factor, s.entry * factor)
        for s, factor in zip(samples, factors, strict=False)
    ]
    return from_records(concatenate(parts))


def split_modes(
    time: ArrayLike,
    mode: Iterable[Hashable],
    count: ArrayLike | None = None,
    entry: ArrayLike | None = None,
) -> dict[Any, Sample]:
    """Make a sample for each failure mode, in which failures by the other modes are censored.

    Parameters
    ----------
    time : array_like
        The time at which each row's units failed or were removed.
    mode : iterable
        The mode by which they failed; ``None``, NaN, ``""`` or a masked entry for survivors.
    count : array_like of int, optional
        The number of units in each row; one by default.
    entry : array_like, optional
        The age at which each row's units were first observed (left truncation).

    Returns
    -------
    dict of Sample
        By mode, in order of first appearance. Each sample holds all the units.
        :func:`~censorlib.fit_modes` takes this dict.

    Notes
    -----
    If the modes act independently, the competing-risks likelihood is the product of these
    samples' likelihoods, so each mode can be fitted alone.

    Examples
    --------
    >>> split_modes([1, 2, 3], ["seal", "motor", None])["motor"]
    Sample of 3 units: 1 failed, 2 removed, last time 3
    """
    labels = pd.Series([None if m is np.ma.masked else m for m in mode], dtype=object)
    size = checks.vector("time", time, DataError).size
    _sized("mode", labels.to_numpy(), size)
    units = _counts("count", count, 1, size)
    samples = {}
    for name in labels[labels != ""].dropna().unique():
        failed = units * (labels == name).to_numpy()
        samples[name] = Sample(time, failed, units - failed, entry=entry)
    return samples


def check_sample(sample: object) -> Sample:
    """Return ``sample`` if it is one."""
    if not isinstance(sample, Sample):
        raise DataError(f"expected a Sample, not {type(sample).__name__}; use cl.Sample(time=...)")
    return sample
