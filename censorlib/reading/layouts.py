"""From a table of text to the rows of a life test, with an account of how.

:func:`parse_table` is the whole route. The times may be one column, two bounds, a start and an
end, or failures and survivors side by side. The outcomes may be flags, counts, or signs on the
times. Every such layout ends as the same five columns, a ``Records``.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from censorlib.core.arrays import Array
from censorlib.core.errors import DataError
from censorlib.reading import dates, names, outcomes, readouts
from censorlib.reading.cells import UNSTORED, Column
from censorlib.reading.left_out import check_left_out
from censorlib.reading.options import STATUS, Options, say
from censorlib.reading.roles import assign
from censorlib.reading.status_words import BLANK, FAILED, INTERVAL, LEFT, SURVIVED
from censorlib.reading.table import Reading, Table
from censorlib.reading.time_formats import check_thousands, read_times
from censorlib.records import Records, checked, from_bounds
from censorlib.sample import Sample, from_records
from censorlib.source import Source


class Parsed(NamedTuple):
    """A table's records, and for each its cell in the column of groups or modes, if one is named.

    ``has_status`` is whether something other than that column says which units failed.
    """

    rows: Records
    source: Source
    labels: Column | None
    has_status: bool


def parse_table(table: Table, options: Options) -> Parsed:
    """Read a table in whichever layout its columns show."""
    if not table.rows:
        raise DataError("there are no rows of data")
    reading = Reading(table, options)
    assign(reading)
    if reading.has("suspended"):
        reading = _stack_lists(reading)
    elif options.until is not None and not reading.has("start"):
        raise DataError(
            f"until goes with a start and an end; name them with {say(start=..., end=...)}"
        )
    reading = _without_formula_rows(reading)
    reading.unit = names.unit_of(reading.heading(reading.main))
    rows, has_status = _records(reading)
    if reading.has("entry") and rows.entry.any():
        reading.notes.append(f"Units were first observed at the ages in {reading['entry'].name!r}.")
    if (unseen := int(rows.removed[rows.time == 0].sum())) > 0:
        reading.notes.append(f"Survivors at time 0 ({unseen}) count as units but tell nothing.")
    check_left_out(reading, rows, has_status or reading.has("mode"))
    outcomes.check_zeros(reading, rows)
    if not has_status and not reading.has("mode"):
        reading.notes.append("Every unit is taken to have failed.")
        _check_complete(reading, rows)
    label = next(filter(reading.has, ("group", "mode")), None)
    return Parsed(rows, reading.source(), reading[label] if label else None, has_status)


def _with_rows(reading: Reading, rows: Sequence[Sequence[str]], numbers: list[int]) -> Reading:
    """The same reading, of other rows."""
    return replace(reading, table=replace(reading.table, rows=rows, numbers=numbers), _columns={})


def _without_formula_rows(reading: Reading) -> Reading:
    """Drop the rows that hold nothing but uncalculated formulas in columns that are not used."""
    table, used = reading.table, set(reading.places.values())
    if "" not in reading.at(min(used)).cells:
        return reading
    kept = [
        k
        for k, row in enumerate(table.rows)
        if any(cell and (i in used or cell[0] != UNSTORED) for i, cell in enumerate(row))
    ]
    return _with_rows(reading, [table.rows[k] for k in kept], [table.numbers[k] for k in kept])


def _stack_lists(reading: Reading) -> Reading:
    """Failures and suspensions side by side, as a row for each with the other's cell empty."""
    table = reading.table
    sides = [reading.places[role] for role in ("time", "suspended") if reading.has(role)]
    if reading.options.all_failed or reading.has("failed", "removed", "lower", "upper"):
        raise DataError("a column of survivors' times goes only with one of failure times")
    filled = [~reading.at(side).among(BLANK) for side in sides]
    shared = [r for r in reading.places if r not in ("time", "suspended", "group")]
    for role in shared:
        reading[role].refuse_any(
            np.sum(filled, axis=0) > 1, "could belong to either time in its row"
        )
        reading.at(sides[0]).refuse_any(~np.any(filled, axis=0), "gives no time")
    rows, numbers = [], []
    for side, present in zip(sides, filled, strict=True):
        for k in np.flatnonzero(present).tolist():
            row = table.rows[k]
            rows.append(tuple("" if i in sides and i != side else c for i, c in enumerate(row)))
            numbers.append(table.numbers[k])
    if not rows:
        raise DataError("there are no rows of data")
    reading.notes.append(f"Each time in {reading['suspended'].name!r} is a survivor's.")
    return _with_rows(reading, rows, numbers)


def _side_by_side(reading: Reading) -> tuple[Array, Array]:
    """Each row's time and status, where failures and survivors have a column each."""
    size = len(reading.table.rows)
    time, marks, units = np.zeros(size), np.zeros(size, int), set()
    for role in filter(reading.has, ("time", "suspended")):
        column, reading.unit = reading[role], names.unit_of(reading.heading(role))
        at = np.flatnonzero([bool(cell) for cell in column.cells])
        cells, numbers = [column.cells[i] for i in at], [column.rows[i] for i in at]
        time[at], signs = read_times(reading, replace(column, cells=cells, rows=numbers))
        signs = np.full(at.size, FAILED) if signs is None else signs
        marks[at] = SURVIVED if role == "suspended" else signs
        units |= {reading.unit} - {None}
    if len(units) > 1:
        raise DataError("the failures' and the survivors' times are in different units")
    reading.unit = min(filter(None, units), default=None)
    return time, marks


def _records(reading: Reading) -> tuple[Records, bool]:
    """The rows, and whether the table says which units failed."""
    table, has = reading.table, reading.has
    size, counted = len(table.rows), outcomes.settle_counts(reading)
    inspected = readouts.is_readout(reading, counted)
    status = None if counted else outcomes.status(reading)
    entry = reading["entry"].bounds(0.0) if has("entry") else np.zeros(size)
    weight = reading["quantity"].counts() if has("quantity") else np.ones(size)
    for role in filter(has, ("lower", "start")):
        check_thousands(reading, reading[role])
    if has("upper"):
        return _bounded(reading, status, counted, weight, entry), True
    if has("start"):
        known = np.ones(size) if reading.options.all_failed or counted else status
        time, marks = dates.lives(reading, known)
    elif has("suspended"):
        time, marks = _side_by_side(reading)
    else:
        time, marks = read_times(reading, reading["time"])
    main = reading[reading.main]
    if marks is not None:
        if counted or reading.options.all_failed:
            main.refuse(int((marks != FAILED).argmax()), "is marked, but the row counts failures")
        if status is not None:
            # Beside <24 a flag may say failed or censored; beside a bare time, only one of those.
            alive, bare = status == SURVIVED, marks == FAILED
            differs = ((marks == SURVIVED) & ~alive) | (bare & alive & alive[~bare].any())
            main.refuse_any(differs, "contradicts the status in its row")
        status = marks if status is None else np.where(marks == FAILED, status, marks)
    if counted:
        failed, removed = outcomes.counts(reading)
        if has("failed") and not (inspected or has("lower", "inspected")):
            readouts.check_exact(reading, failed, removed)
    else:
        failed = weight if status is None else weight * (status != SURVIVED)
        removed = weight - failed
    main.refuse_any((time == 0) & (failed > 0), "does not give a failure a positive, finite time")
    lower = readouts.previous_readouts(reading, time) if inspected else time
    if has("inspected"):
        lower = np.zeros(size)
    elif has("lower"):
        lower = _lower_beside(reading, status, failed)
    elif status is not None and not inspected and (status == INTERVAL).any():
        raise DataError(f"some failures lie within intervals; name {say(lower=..., upper=...)}")
    if status is not None and (status == LEFT).any():
        lower = np.where(status == LEFT, 0.0, lower)
        reading.notes.append("A left-censored unit failed at some time before its own.")
    rows = checked(Records(time, failed, removed, lower, entry), table.numbers)
    return rows, marks is not None or has("removed", "inspected", *STATUS) or (
        has("failed") and not counted
    )


def _lower_beside(reading: Reading, status: Array | None, failed: Array) -> Array:
    """The lower bounds that stand beside a column of times."""
    column = reading["lower"]
    unsure = column.among(BLANK) & (failed > 0) & (True if status is None else status != LEFT)
    if "lower" not in reading.options.named:
        advice = "write 0 for a failure before the first look, or the time if exact"
        column.refuse_any(unsure, f"gives no bound; {advice}")
    reading.notes.append(f"Each failure lies between {column.name!r} and its time.")
    return column.bounds(0.0)


def _bounded(
    reading: Reading, status: Array | None, counted: bool, weight: Array, entry: Array
) -> Records:
    """The rows of a table with lower and upper bounds, and perhaps a status or counts."""
    first, last, numbers = reading["lower"], reading["upper"], reading.table.numbers
    lower, upper = first.bounds(0.0), last.bounds(np.inf)
    reading.notes.append(
        f"Each failure lies between {first.name!r} and {last.name!r}; no upper bound is a survivor."
    )
    first.refuse_any(first.among(BLANK) & (upper == np.inf), "leaves the row with no bound at all")
    if counted:
        failed, removed = outcomes.counts(reading)
        endless = upper == np.inf
        if reading.has("removed"):
            last.refuse_any(endless & (failed > 0), "gives no bound, but the row holds failures")
        failed, removed = failed * ~endless, removed + failed * endless
        time = np.where(endless, lower, upper)
        return checked(Records(time, failed, removed, lower, entry), numbers)
    if status is not None:
        alive = status == SURVIVED
        # Programs differ on which bound holds the one time of a survivor or a left-censored unit.
        lower = np.where(alive & (lower == 0) & (upper < np.inf), upper, lower)
        spans = (upper > lower) & (upper < np.inf)
        exact = (status == FAILED) & (upper == np.inf)
        last.refuse_any(
            exact | ((status == INTERVAL) & ~spans) | (alive & spans),
            "does not fit the status in its row",
        )
        left = status == LEFT
        upper = np.where(alive, np.inf, np.where(left & (upper == np.inf), lower, upper))
        lower = np.where(left & ~spans, 0.0, lower)
    return from_bounds(lower, upper, weight, entry, numbers)


def _check_complete(reading: Reading, rows: Records) -> None:
    """Warn if data with no survivors look as if they had some."""
    if reading.options.all_failed or reading.has("quantity", "failed") or not reading.has("time"):
        return
    name = reading["time"].name
    if dates.holds_dates(reading["time"]):
        reading.warnings.append(
            f"Column {name!r} may hold dates, and not lives. If so, name the dates at which the "
            f"lives began and ended with {say(start=..., end=...)}."
        )
    last = int((rows.time == rows.time.max()).sum())
    if 2 < last < len(rows.time) and last >= 3 * np.unique_counts(rows.time).counts[:-1].max():
        reading.warnings.append(
            f"{last} units share the last time in {name!r}. If they were still running, mark "
            f"them, as in {rows.time.max():g}+; if they failed, set {say(all_failed=True)}."
        )
    if (names.role_of(name) or ("",))[0] == "suspended" and "time" not in reading.options.named:
        raise DataError(
            f"column {name!r} may list survivors. If so, set {say(suspended=name)}; if it lists "
            f"failures, {say(time=name)}"
        )


def from_parsed(parsed: Parsed) -> Sample:
    """The sample of a table, with the table's warnings issued."""
    sample = from_records(parsed.rows, source=parsed.source)
    parsed.source.warn()
    return sample
