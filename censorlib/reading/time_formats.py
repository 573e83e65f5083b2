"""Times that are not plain numbers: with signs of censoring, with units, or as h:mm:ss."""

import re
from dataclasses import replace

import numpy as np

from censorlib.core import Array
from censorlib.reading.cells import MARKED, NUMBER, Column
from censorlib.reading.names import is_unit, unit_of
from censorlib.reading.status_words import FAILED, LEFT, SURVIVED
from censorlib.reading.table import Reading

CLOCK = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_WITH_UNIT = re.compile(rf"({NUMBER.pattern})\s*(?P<unit>[^\W\d_]+)")
_SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}


def has_unit(cell: str) -> bool:
    """Whether a cell is a number with a unit, such as "12 h"."""
    # After a number, S may mark a suspension and D a death.
    found = _WITH_UNIT.fullmatch(cell)
    return bool(found and is_unit(found["unit"]) and found["unit"] not in ("S", "D"))


def holds_times(column: Column) -> bool:
    """Whether a column mostly holds numbers, durations or numbers with units."""
    return column.is_numeric or column.mostly(lambda c: CLOCK.fullmatch(c) or has_unit(c))


def could_be_time_of_day(column: Column) -> bool:
    """Whether a column holds h:mm or h:mm:ss, all under 24 hours."""
    clocks = filter(None, map(CLOCK.fullmatch, column.distinct))
    return column.mostly(CLOCK.fullmatch) and all(not c[1] and int(c[2]) < 24 for c in clocks)


def read_times(reading: Reading, column: Column) -> tuple[Array, Array | None]:
    """The times, and each row's status if signs such as 300+ give it."""
    marks = None
    text = "\n".join(column.cells) + "\n"
    if any(sign in text for sign in ("+\n", *"<>≥≤")):
        marks = np.array([_mark(cell) for cell in column.cells])
        cells = [c.strip("<>≥≤=+ ") if MARKED.fullmatch(c) else c for c in column.cells]
        column = replace(column, cells=cells)
        reading.notes.append("A time with + or > is a survivor's, and one with < bounds a failure.")
    if column.mostly(CLOCK.fullmatch):
        return _durations(reading, column), marks
    if column.mostly(has_unit):
        column = _without_units(reading, column)
    check_thousands(reading, column)
    return column.times(), marks


def check_thousands(reading: Reading, column: Column) -> None:
    """Warn of times that all look like 1,234, which is read with a decimal mark."""
    if column.may_be_thousands():
        cell = column.cells[0]
        doubt = f"is read with a decimal mark, but {cell!r} may be in the thousands"
        reading.warn(column, doubt, decimal="," if "." in cell else ".")


def _mark(cell: str) -> int:
    """The status that a cell's sign gives: 300+ and >300 survived, and <300 failed earlier."""
    if not MARKED.fullmatch(cell):
        return FAILED
    return LEFT if cell[0] in "<≤" else SURVIVED


def _without_units(reading: Reading, column: Column) -> Column:
    """The bare numbers of a column whose cells all have the same unit, which is recorded."""
    bare = ~np.array([has_unit(cell) for cell in column.cells])
    column.refuse_any(bare, "is not a number with a unit, as the others are")
    found = list(filter(None, map(_WITH_UNIT.fullmatch, column.cells)))
    units = np.array([unit_of(f"({parts['unit']})") for parts in found], object)
    column.refuse_any(units != units[0], f"is not in {units[0]}; give all the times in one unit")
    reading.unit = units[0]
    return replace(column, cells=[parts[1].strip() for parts in found])


def _durations(reading: Reading, column: Column) -> Array:
    """Durations written as h:mm:ss or h:mm, in the heading's unit or else in hours."""
    clocks = [CLOCK.fullmatch(cell) for cell in column.cells]
    parts = np.array([cell.count(":") + 1 for cell in column.cells])
    unlike = np.array([clock is None for clock in clocks]) | (parts != np.median(parts))
    column.refuse_any(unlike, "is not a duration like the others; write them all as h:mm:ss")
    numbers = [[float(x.replace(",", ".")) for x in c.groups("0")] for c in clocks if c]
    seconds, short = (np.array(numbers) * [86400, 3600, 60, 1]).sum(axis=1), parts[0] == 2
    heading = column.name.casefold()
    if short and re.search(r"(?<!h:)(?<!m)m+:ss|min", heading) and "h:" not in heading:
        reading.unit = "minutes"
        reading.notes.append("The durations are read as minutes and seconds.")
        return seconds / 3600
    if short and reading.unit != "hours" and "h:m" not in heading:
        reading.warn(column, "is read as h:mm. If it holds mm:ss, the times are in minutes")
    elif could_be_time_of_day(column) and "time" not in reading.options.named:
        reading.warn(column, "is read as durations, but may hold times of day", time=column.name)
    reading.unit = reading.unit if reading.unit in _SECONDS else "hours"
    reading.notes.append(f"The durations are converted to {reading.unit}.")
    return seconds / _SECONDS[reading.unit or "hours"]
