"""Times that are not plain numbers: with signs of censoring, with units, or as h:mm:ss."""

import re
from dataclasses import replace

import numpy as np

from censorlib.core.arrays import Array
from censorlib.reading.cells import MARKED, NUMBER, Column
from censorlib.reading.names import is_unit, unit_of
from censorlib.reading.options import say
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
    if not column.mostly(CLOCK.fullmatch):
        return False
    clocks = filter(None, map(CLOCK.fullmatch, column.distinct))
    return all(clock[1] is None and int(clock[2]) < 24 for clock in clocks)


def read_times(reading: Reading, column: Column) -> tuple[Array, Array | None]:
    """The times, and each row's status if signs such as 300+ give it."""
    marks = None
    text = "\n".join(column.cells) + "\n"
    if any(sign in text for sign in ("+\n", *"<>≥≤")):
        marks = np.array([_mark(cell) for cell in column.cells])
        cells = [c.strip("<>≥≤=+ ") if MARKED.fullmatch(c) else c for c in column.cells]
        column = replace(column, cells=cells)
        signs = {SURVIVED: "with + or > is a survivor's", LEFT: "with < is a bound on a failure"}
        reading.notes += [f"A time {said}." for kind, said in signs.items() if kind in marks]
    if column.mostly(CLOCK.fullmatch):
        return _durations(reading, column), marks
    if column.mostly(has_unit):
        column = _without_units(reading, column)
    check_thousands(reading, column)
    return column.times(), marks


def check_thousands(reading: Reading, column: Column) -> None:
    """Warn of times that all look like 1,234, which is read with a decimal mark."""
    if column.cells and column.may_be_thousands():
        cell = column.cells[0]
        reading.warnings.append(
            f"In {column.name!r}, {cell!r} is read with a decimal mark. If it is in the "
            f"thousands, set {say(decimal=',' if '.' in cell else '.')}."
        )


def _mark(cell: str) -> int:
    """The status that a cell's sign gives: 300+ and >300 survived, and <300 failed earlier."""
    if not MARKED.fullmatch(cell):
        return FAILED
    return LEFT if cell[0] in "<≤" else SURVIVED


def _without_units(reading: Reading, column: Column) -> Column:
    """The bare numbers of a column whose cells all have the same unit, which is recorded."""
    cells: list[str] = []
    for index, cell in enumerate(column.cells):
        found = _WITH_UNIT.fullmatch(cell)
        if not found or not has_unit(cell):
            column.refuse(index, "is not a number with a unit, as the others are")
        unit = unit_of(f"({found['unit']})")
        if cells and unit != reading.unit:
            column.refuse(index, f"is not in {reading.unit}; give all the times in one unit")
        reading.unit = unit
        cells.append(found[1].strip())
    return replace(column, cells=cells)


def _durations(reading: Reading, column: Column) -> Array:
    """Durations written as h:mm:ss or h:mm, in the heading's unit or else in hours."""
    seconds, short = [], set()
    for index, cell in enumerate(column.cells):
        if not (clock := CLOCK.fullmatch(cell)):
            column.refuse(index, "is not a duration (h:mm:ss), as the others are")
        short.add(clock[4] is None)
        d, h, m, s = (float(part.replace(",", ".")) for part in clock.groups("0"))
        seconds.append(86400 * d + 3600 * h + 60 * m + s)
        if len(short) > 1:
            column.refuse(index, "differs in form from those above; write them all as h:mm:ss")
    heading = column.name.casefold()
    if True in short and re.search(r"(?<!h:)(?<!m)m+:ss|min", heading) and "h:" not in heading:
        reading.unit = "minutes"
        reading.notes.append("The durations are read as minutes and seconds.")
        return np.array(seconds) / 3600
    if True in short and reading.unit != "hours" and "h:m" not in heading:
        reading.warnings.append(
            f"Column {column.name!r} is read as hours and minutes. If it holds minutes and "
            "seconds, the times are in minutes."
        )
    elif could_be_time_of_day(column) and "time" not in reading.options.named:
        reading.warnings.append(
            f"Column {column.name!r} is read as durations. If it holds times of day, give the "
            "time that each unit ran instead."
        )
    reading.unit = reading.unit if reading.unit in _SECONDS else "hours"
    reading.notes.append(f"The durations are converted to {reading.unit}.")
    return np.array(seconds) / _SECONDS[reading.unit or "hours"]
