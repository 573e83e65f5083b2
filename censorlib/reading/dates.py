"""Lives from the dates, or meter readings, at which they started and ended."""

import re
from contextlib import suppress
from datetime import datetime

import numpy as np

from censorlib.core import Array
from censorlib.reading.cells import Column
from censorlib.reading.names import locate, says, says_date
from censorlib.reading.options import advice, offer, refusal
from censorlib.reading.status_words import BLANK, SURVIVED, meaning
from censorlib.reading.table import Reading
from censorlib.reading.vocabulary import LISTS

_PART = r"(\d{1,4}|[a-z]{3,9})"
_DATE = re.compile(
    rf"{_PART}([-/. ]) ?{_PART}(?:\2|, ) ?(\d{{1,4}})"
    r"(?:[t ]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?(?:z|\+00:00)?)?",
    re.IGNORECASE,
)
_MONTHS = LISTS["words"]["months"].split()
_SIDES = ("until", "end", "start")


def _day(cell: str, day_first: bool) -> float | None:
    """A date as seconds from a fixed moment, or ``None`` if it is not one in this order."""
    if not (found := _DATE.fullmatch(cell)):
        return None
    first, mark, second, last, hour, minute, rest, half = found.groups("")
    if first.isdigit() and len(first) == 4:
        year, month, day = first, second, last
    elif second.isalpha() or (first.isdigit() and (day_first or mark == ".")):
        day, month, year = first, second, last
    else:
        month, day, year = first, second, last
    if len(year) not in (2, 4) or (mark == " " and month.isdigit()):
        return None
    with suppress(ValueError):
        names = [name[: len(month)] for name in _MONTHS]
        number = int(month) if month.isdigit() else names.index(month.casefold()) + 1
        full = int(year) if len(year) == 4 else datetime.strptime(year, "%y").year
        noon = 12 if half.casefold() == "pm" else 0
        hours = noon + int(hour) % 12 if half else int(hour or 0)
        moment = datetime(full, number, int(day), hours, int(minute or 0))
        return (moment - datetime(2000, 1, 1)).total_seconds() + float(rest or 0)
    return None


def is_date(cell: str) -> bool:
    """Whether a cell is a date, with either the day or the month first."""
    return _day(cell, True) is not None or _day(cell, False) is not None


def _day_number(cell: str) -> float | None:
    """A date written as a number, as ``_day`` gives it: 20240131, or a spreadsheet's 45322."""
    if re.fullmatch(r"(19|20)\d{6}", cell):
        return _day(f"{cell[:4]}-{cell[4:6]}-{cell[6:]}", False)
    days = float(cell.replace(",", ".")) if re.fullmatch(r"\d{5}([.,]\d+)?", cell) else 0
    # Spreadsheets count days from 1900: 36526 is the start of 2000, and 1970 to 2049 are allowed.
    return (days - 36526) * 86400 if 25569 <= days < 54789 else None


def holds_day_numbers(column: Column) -> bool:
    """Whether a column's first cells could all be dates that are written as numbers."""
    days = [_day_number(cell) for cell in column.first_cells if not _is_blank(cell)]
    return bool(days) and None not in days


def holds_dates(column: Column) -> bool:
    """Whether a column mostly holds dates. Numbers count only if the heading says so."""
    return column.mostly(is_date) or (says_date(column.name) and holds_day_numbers(column))


def side_of(column: Column) -> str | None:
    """Whether a date's heading makes it the start, the end, or the end of observation."""
    return next((side for side in _SIDES if says(column.heading.replace("_", " "), side)), None)


def place_dates(reading: Reading) -> None:
    """Choose the start and the end among the columns of dates."""
    dated = list(filter(holds_dates, reading.unused))
    sides = {side: [column for column in dated if side_of(column) == side] for side in _SIDES}
    if not sides["end"] and not reading.has("end"):
        sides["end"], sides["until"] = sides["until"], []
    for side, found in sides.items():
        if len(found) == 1 and (side != "until" or reading.options.until is None):
            reading.setdefault(side, found[0])
    if not (reading.has("start") and reading.has("end")):
        problem = f"the dates ({', '.join(map(str, dated))}) do not show one start and one end"
        raise refusal(problem, offer(start=..., end=...), time=...)


def _is_blank(cell: str) -> bool:
    """Whether a cell gives no date, by a blank or by a word such as "running"."""
    return cell.casefold() in BLANK | {"nat"} or meaning(cell.casefold()) == SURVIVED


def _seconds(columns: list[Column], day_first: bool | None) -> list[Array]:
    """The columns' dates, NaN for a blank, in the one order of day and month that fits them."""
    cells = {cell for column in columns for cell in column.distinct if not _is_blank(cell)}
    orders = (True, False) if day_first is None else (day_first,)
    numbered = {cell: day for cell in cells if (day := _day_number(cell)) is not None}
    tries = [{cell: _day(cell, order) for cell in cells} | numbered for order in orders]
    fitting = [days for days in tries if None not in days.values()]
    days = min(tries, key=lambda days: list(days.values()).count(None))
    for column in columns:
        for index, cell in enumerate(column.cells):
            if days.get(cell, 0) is None:
                column.refuse(index, "is not a date like the others; write it as 2024-12-31")
            if fitting and fitting[0].get(cell) != fitting[-1].get(cell):
                ways = offer(day_first=True), offer(day_first=False)
                column.refuse(index, advice("could have the day or the month first", *ways))
    return [np.array([days.get(cell, np.nan) for cell in c.cells], float) for c in columns]


def _until(reading: Reading) -> Column | None:
    """The end of observation for each row, from a column or from the one value given."""
    if reading.options.until is None:
        return reading.get("until")
    text = str(reading.options.until).strip()
    if not re.fullmatch(r"[\d.]+", text) and locate(reading.table.header, text):
        return reading.setdefault("until", reading.find(text)[0])
    return Column("until", [text] * reading.size, reading.main.rows, heading="until")


def lives(reading: Reading, status: Array | None) -> tuple[Array, Array | None]:
    """Each row's life, and whether it failed if only the blanks can tell.

    ``status`` is what another column says, if one does.
    """
    start, end, until = reading["start"], reading["end"], _until(reading)
    columns = [start, end] if until is None else [start, end, until]
    # Under any heading, 20240131 is a date: as a number, it would give the wrong differences.
    dated = any(map(holds_dates, columns)) or (holds_day_numbers(start) and start.values[0] > 1e7)
    if dated:
        values, reading.unit = _seconds(columns, reading.options.day_first), "days"
    else:
        values = [column.bounds(np.nan) for column in columns]
    start.refuse_any(np.isnan(values[0]), "gives no start")
    running, last = np.isnan(values[1]), values[1]
    if status is not None:
        end.refuse_any(running & (status != SURVIVED), "gives no end, but the unit failed")
    note = f"Each life runs from {start} to {end}"
    if until is None:
        end.refuse_any(running, advice("marks a unit that was still running", until=...))
    else:
        last = np.where(running, values[2], last)
        until.refuse_any(np.isnan(last), "gives no end of observation")
        if not reading.has("until"):
            end.refuse_any(values[1] > values[2], "is after the end of observation")
        note += f"; a unit with no end survived until {reading.get('until', until.cells[0])}"
    start.refuse_any((last < values[0]), "is after the end")
    reading.notes.append(note + ".")
    if status is None and not end.mentions("failure") and reading.guessed("end"):
        if not running.any():
            raise end.refusal("does not say which units failed", event=..., end=end.name)
        reading.warn(end, "is taken to end each life in a failure", event=..., end=end.name)
    life = (last - values[0]) / (86400 if dated else 1)
    return life, (1 - running if status is None else None)
