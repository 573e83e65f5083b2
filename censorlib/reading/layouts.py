"""From a table of text to the rows of a life test, with an account of how.

:func:`parse_table` is the whole route. The times may be one column, two bounds, a start and an
end, or failures and survivors side by side. The outcomes may be flags, counts, or signs on the
times. Every such layout ends as the same five columns, a ``Records``.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from censorlib.core import Array, DataError, checks
from censorlib.reading import dates, names, outcomes
from censorlib.reading.cells import UNSTORED, Column
from censorlib.reading.left_out import check_left_out
from censorlib.reading.options import STATUS, Named, Options, offer, refusal
from censorlib.reading.roles import assign
from censorlib.reading.status_words import BLANK, FAILED, INTERVAL, LEFT, PATTERNS, SURVIVED
from censorlib.reading.table import Reading, Table
from censorlib.reading.time_formats import check_thousands, read_times
from censorlib.records import Records, checked, from_bounds
from censorlib.sample import Sample, from_records
from censorlib.source import Source


class Parsed(NamedTuple):
    """A table's records, and its column of groups or modes, if one is named.

    ``has_status`` is whether something other than that column says which units failed.
    """

    rows: Records
    source: Source
    labels: list[Column]
    has_status: bool


def parse_table(table: Table, options: Options) -> Parsed:
    """Read a table in whichever layout its columns show."""
    if not table.rows:
        raise DataError("there are no rows of data")
    reading = Reading(table, options)
    assign(reading)
    if options.until is not None and not reading.has("start", "suspended"):
        raise refusal("until goes with a start and an end", offer(start=..., end=...))
    _drop_formula_rows(reading)
    _check_totals(reading)
    reading.unit = names.unit_of(reading.main.title)
    rows, has_status = _records(reading)
    if rows.entry.any():
        reading.notes.append(f"Units were first observed at the ages in {reading['entry']}.")
    if (unseen := int(rows.removed[rows.time == 0].sum())) > 0:
        reading.notes.append(f"Survivors at time 0 ({unseen}) count as units but tell nothing.")
    check_left_out(reading, rows, has_status or reading.has("mode"))
    outcomes.check_zeros(reading, rows)
    if not has_status and not reading.has("mode"):
        reading.notes.append("Every unit is taken to have failed.")
        _check_complete(reading, rows)
    return Parsed(rows, reading.source(), reading.each("group", "mode"), has_status)


def _drop_formula_rows(reading: Reading) -> None:
    """Drop the rows that hold nothing but uncalculated formulas in columns that are not used."""
    blank = np.all([column.among({""}) for column in reading.values()], axis=0)
    for i in np.flatnonzero(blank):
        blank[i] = all(column.cells[i][:1] in ("", UNSTORED) for column in reading.columns)
    if blank.any() and not blank.all():
        reading.keep(np.flatnonzero(~blank).tolist())


def _check_totals(reading: Reading) -> None:
    """Refuse a row of totals at the foot of the table, or warn if it could also be a unit."""
    used = [column for role, column in reading.items() if role not in ("group", "mode")]
    for column, i in product(reading.columns, range(reading.size)[-5:]):
        cell = column.cells[i]
        label = PATTERNS["total"].search(cell.casefold()) and column.cells.count(cell) == 1
        if label and cell not in reading.options.failed_as:
            sums = i > 1 and any(np.isclose(c.values[i], np.nansum(c.values[:i])) for c in used)
            if sums or column in used or not all(c.cells[i] for c in used):
                column.refuse(i, "seems to sum up the rows; unless it is a unit, delete that row")
            reading.warn(column, f"has {cell!r}. If that row is no unit, delete it")


def _side_by_side(reading: Reading) -> tuple[Array, Array]:
    """The times and statuses of failures and survivors that have a column each.

    From here on, the reading has a row for each of those times.
    """
    lists = reading.each("time", "suspended")
    if reading.options.all_failed or reading.has("failed", "removed", "lower", "upper"):
        raise DataError("a column of survivors' times goes only with one of failure times")
    filled = np.array([~column.among(BLANK) for column in lists])
    for role in [role for role in reading if role not in ("time", "suspended", "group")]:
        reading[role].refuse_any(filled.sum(axis=0) > 1, "could belong to either time in its row")
        lists[0].refuse_any(filled.sum(axis=0) == 0, "gives no time")
    if not filled.any():
        raise DataError("there are no rows of data")
    times, marks, units = [], [], set()
    for column, present in zip(lists, filled, strict=True):
        reading.unit = names.unit_of(column.title)
        time, signs = read_times(reading, column.take(np.flatnonzero(present).tolist()))
        signs = np.full(time.size, FAILED) if signs is None else signs
        times.append(time)
        marks.append(np.full(time.size, SURVIVED) if column is lists[-1] else signs)
        units |= {reading.unit} - {None}
    if len(units) > 1:
        raise DataError("the failures' and the survivors' times are in different units")
    reading.unit = min(filter(None, units), default=None)
    reading.notes.append(f"Each time in {lists[-1]} is a survivor's.")
    reading.keep(np.nonzero(filled)[1].tolist())
    return np.concatenate(times), np.concatenate(marks)


def _records(reading: Reading) -> tuple[Records, bool]:
    """The rows, and whether the table says which units failed."""
    stacked = _side_by_side(reading) if reading.has("suspended") else None
    size, has, main = reading.size, reading.has, reading.main
    counted = outcomes.settle_counts(reading)
    inspected = outcomes.is_readout(reading, counted)
    status = None if counted else outcomes.status(reading)
    entry = reading["entry"].bounds(0.0) if has("entry") else np.zeros(size)
    weight = reading["quantity"].counts() if has("quantity") else np.ones(size)
    for column in reading.each("lower", "start"):
        check_thousands(reading, column)
    if has("upper"):
        return _bounded(reading, status, counted, weight, entry), True
    if has("start"):
        known = np.ones(size) if reading.options.all_failed or counted else status
        time, marks = dates.lives(reading, known)
    else:
        time, marks = stacked or read_times(reading, main)
    if marks is not None:
        if counted or reading.options.all_failed:
            main.refuse(int((marks != FAILED).argmax()), "is marked, but the row counts failures")
        if status is not None:
            # Beside <24 a flag may say failed or censored; beside a bare time, only one of those.
            alive, bare = status == SURVIVED, marks == FAILED
            differs = ((marks == SURVIVED) & ~alive) | (bare & alive & alive[~bare].any())
            main.refuse_any(differs, "contradicts the status in its row")
        status = marks if status is None else np.where(marks == FAILED, status, marks)
    status = np.full(size, FAILED) if status is None else status
    failed, removed = weight * (status != SURVIVED), weight * (status == SURVIVED)
    if counted:
        failed, removed = outcomes.counts(reading)
        if has("failed") and not (inspected or has("lower", "inspected")):
            outcomes.check_exact(reading, failed, removed)
    lower = outcomes.previous_readouts(reading, time) if inspected else time
    if has("inspected"):
        lower = np.zeros(size)
    elif has("lower"):
        lower = _lower_beside(reading, (failed > 0) & (status != LEFT))
    elif not inspected and INTERVAL in status:
        raise refusal("some failures lie within intervals", offer(lower=..., upper=...))
    if LEFT in status:
        lower = np.where(status == LEFT, 0.0, lower)
        reading.notes.append("A left-censored unit failed at some time before its own.")
    told = has("removed", "inspected", *STATUS) or (has("failed") and not counted)
    rows = checked(Records(time, failed, removed, lower, entry), main.rows)
    return rows, told or marks is not None


def _lower_beside(reading: Reading, bounded: Array) -> Array:
    """The lower bounds that stand beside a column of times; the ``bounded`` rows need one."""
    column = reading["lower"]
    if reading.guessed("lower"):
        way = "write 0 for a failure before the first look, or the time if exact"
        column.refuse_any(column.among(BLANK) & bounded, f"gives no bound; {way}")
    reading.notes.append(f"Each failure lies between {column} and its time.")
    return column.bounds(0.0)


def _bounded(
    reading: Reading, status: Array | None, counted: bool, weight: Array, entry: Array
) -> Records:
    """The rows of a table with lower and upper bounds, and perhaps a status or counts."""
    first, last = reading["lower"], reading["upper"]
    lower, upper = first.bounds(0.0), last.bounds(np.inf)
    reading.notes.append(f"Failures lie between {first} and {last}; no upper bound is a survivor.")
    first.refuse_any(first.among(BLANK) & (upper == np.inf), "leaves the row with no bound at all")
    if counted:
        failed, removed = outcomes.counts(reading)
        endless = upper == np.inf
        if reading.has("removed"):
            last.refuse_any(endless & (failed > 0), "gives no bound, but the row holds failures")
        failed, removed = failed * ~endless, removed + failed * endless
        time = np.where(endless, lower, upper)
        return checked(Records(time, failed, removed, lower, entry), first.rows)
    if status is not None:
        alive = status == SURVIVED
        # Programs differ on which bound holds the one time of a survivor or a left-censored unit.
        lower = np.where(alive & (lower == 0) & (upper < np.inf), upper, lower)
        spans = (upper > lower) & (upper < np.inf)
        exact = (status == FAILED) & (upper == np.inf)
        misfit = exact | ((status == INTERVAL) & ~spans) | (alive & spans)
        last.refuse_any(misfit, "does not fit the status in its row")
        left = status == LEFT
        upper = np.where(alive, np.inf, np.where(left & (upper == np.inf), lower, upper))
        lower = np.where(left & ~spans, 0.0, lower)
    return from_bounds(lower, upper, weight, entry, first.rows)


def _check_complete(reading: Reading, rows: Records) -> None:
    """Warn if data with no survivors look as if they had some."""
    if reading.options.all_failed or reading.has("quantity", "failed") or not reading.has("time"):
        return
    column = reading["time"]
    if dates.holds_dates(column):
        reading.warn(column, "may hold dates, and not lives", offer(start=..., end=...))
    *earlier, last = np.unique_counts(rows.time).counts
    if earlier and last >= 3 * max(earlier):
        way = f"if they were still running, mark them, as in {rows.time.max():g}+"
        reading.warn(column, f"has {last} units that share the last time", way, all_failed=True)
    if column.role == "suspended" and reading.guessed("time"):
        raise column.refusal("may list survivors", suspended=column.name, time=column.name)


def from_parsed(parsed: Parsed) -> Sample:
    """The sample of a table, with the table's warnings issued."""
    sample = from_records(parsed.rows, source=parsed.source)
    parsed.source.warn()
    return sample


def to_sample(table: Table, named: Named, all_failed: bool, decimal: str | None) -> Sample:
    """Read a table of text. Programs written for release 0.1 may call this."""
    return from_parsed(parse_table(table, Options(named, all_failed, decimal)))


def sample_from_frame(frame: pd.DataFrame, **keywords: object) -> Sample:
    """Read a DataFrame as if it were a file; its rows are counted from 1."""
    if not isinstance(frame, pd.DataFrame):
        raise DataError(f"expected a DataFrame, not {type(frame).__name__}")
    checks.whole("the number of rows", len(frame), 0, checks.MAX_ROWS, DataError)
    filled = frame.notna().any(axis=1).to_numpy()
    text = frame[filled].astype(object).where(frame[filled].notna(), "").map(str)
    numbers = (np.flatnonzero(filled) + 1).tolist()
    table = Table([str(name) for name in frame.columns], text.to_numpy().tolist(), numbers)
    if set(table.header) <= set(Records._fields):  # as to_frame writes them, the times are exact
        keywords.setdefault("readout", False)
    return from_parsed(parse_table(table, Options.of(keywords)))
