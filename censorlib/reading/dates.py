"""Lives from the dates, or meter readings, at which they started and ended."""

import re
from contextlib import suppress
from datetime import datetime

import numpy as np

from censorlib.core.arrays import Array
from censorlib.core.errors import DataError
from censorlib.reading.cells import Column
from censorlib.reading.names import FAILURE, plain, says_date, words_of
from censorlib.reading.options import say
from censorlib.reading.status_words import BLANK, SURVIVED, meaning
from censorlib.reading.table import Reading, locate

_PART = r"(\d{1,4}|[a-z]{3,9})"
_DATE = re.compile(
    rf"{_PART}([-/. ]) ?{_PART}(?:\2|, ) ?(\d{{1,4}})"
    r"(?:[t ]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?(?:z|\+00:00)?)?",
    re.IGNORECASE,
)
_MONTHS = "january february march april may june july august september october november december"
_SIDES = {
    "until": r"last|censor|suspen|cut.?off|as.of|today|observation.end|end.of.(obs|stud|test)",
    "end": r"fail|death|died|\bend|stop|remov|return|claim|replac|exit|finish|broke|\bout\b",
    "start": r"install|start|begin|commission|service|purchas|sale|sold|ship|deliver|entry|"
    r"manufactur|buil[dt]|produc|birth|deploy|\bin\b",
}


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
        names = [name[: len(month)] for name in _MONTHS.split()]
        number = int(month) if month.isdigit() else names.index(month.casefold()) + 1
        full = int(year) if len(year) == 4 else datetime.strptime(year, "%y").year
        hours = int(hour) % 12 if half else int(hour or 0)
        if half.casefold() == "pm":
            hours += 12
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


def side_of(heading: str) -> str | None:
    """Whether a date's heading makes it the start, the end, or the end of observation."""
    text = plain(heading).replace("_", " ")
    return next((side for side, words in _SIDES.items() if re.search(words, text)), None)


def place_dates(reading: Reading) -> None:
    """Choose the start and the end among the columns of dates."""
    header = reading.table.header
    dated = [i for i in reading.unused if holds_dates(reading.at(i))]
    sides = {side: [i for i in dated if side_of(header[i]) == side] for side in _SIDES}
    if not sides["end"] and not reading.has("end"):
        sides["end"] = sides.pop("until")
    for side in ("start", "end"):
        if not reading.has(side):
            if len(sides[side]) != 1:
                names = ", ".join(repr(reading.table.name_of(i)) for i in dated)
                raise DataError(
                    f"the dates ({names}) do not show when each life began and ended. Name both "
                    f"columns with {say(start=..., end=...)}, or add a column of times"
                )
            reading.places[side] = sides[side][0]
    if reading.options.until is None and len(sides.get("until", ())) == 1:
        reading.places["until"] = sides["until"][0]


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
                column.refuse(
                    index,
                    f"could have the day or the month first; set {say(day_first=True)} or "
                    f"{say(day_first=False)}",
                )
    return [np.array([days.get(cell, np.nan) for cell in c.cells], float) for c in columns]


def _until(reading: Reading) -> Column | None:
    """The end of observation for each row, from a column or from the one value given."""
    until, table = reading.options.until, reading.table
    if until is None:
        return reading["until"] if reading.has("until") else None
    text = str(until).strip()
    if not re.fullmatch(r"[\d.]+", text) and locate(table.header, text):
        reading.places["until"] = reading.find(text)
        return reading["until"]
    return Column("until", [text] * len(table.rows), table.numbers)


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
    if status is not None and (wrong := running & (status != SURVIVED)).any():
        end.refuse(int(wrong.argmax()), "gives no end, but the unit failed")
    if until is not None:
        last = np.where(running, values[2], last)
        until.refuse_any(np.isnan(last), "gives no end of observation")
        if not reading.has("until") and (late := values[1] > values[2]).any():
            end.refuse(int(late.argmax()), "is after the end of observation")
    else:
        end.refuse_any(
            running,
            "marks a unit that was still running, so its life needs the "
            f"{'date' if dated else 'reading'} at which observation ended; "
            f"give that, or its column, with {say(until=...)}",
        )
    start.refuse_any((last < values[0]), "is after the end")
    note = f"Each life runs from {start.name!r} to {end.name!r}"
    if status is None:
        note += ", where it failed"
    if until is not None and running.any():
        ended = repr(until.name) if reading.has("until") else until.cells[0]
        note += f"; a unit with no end survived until {ended}"
    reading.notes.append(note + ".")
    if status is None and not words_of(end.name) & FAILURE and "end" not in reading.options.named:
        if not running.any():
            raise DataError(
                f"nothing says which units failed at {end.name!r}. Name a status column with "
                f"{say(event=...)} or, if they all did, set {say(end=end.name)}"
            )
        reading.warnings.append(f"Every unit with an end in {end.name!r} is taken to have failed.")
    life = (last - values[0]) / (86400 if dated else 1)
    return life, (1 - running if status is None else None)
