"""From an xlsx workbook to a table."""

import io
import re
import warnings
import zipfile
from datetime import datetime, time, timedelta
from typing import Any

from censorlib.errors import DataError
from censorlib.reading.cells import UNSTORED
from censorlib.reading.header_row import Row, find_header, is_number, tabulate
from censorlib.reading.limits import LOOKAHEAD, check_size
from censorlib.reading.options import Named, say
from censorlib.reading.table import Table

MAX_UNPACKED = 500_000_000


def from_workbook(content: bytes, sheet: str | None, named: Named, all_failed: bool) -> Table:
    import openpyxl

    sheets: dict[str, list[Row]] = {}
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if sum(item.file_size for item in archive.infolist()) > MAX_UNPACKED:
                raise DataError("the workbook unpacks to more than the limit of 500 MB")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            if sheet is not None and sheet not in book.sheetnames:
                raise DataError(f"no sheet is called {sheet!r}; there are {book.sheetnames}")
            main = (
                archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
            )
            stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', main))
            for page in book.worksheets if sheet is None else [book[sheet]]:
                held = sum(len(row) for rows in sheets.values() for _, row in rows)
                sheets[page.title] = _rows(page, stale, held)
    except DataError:
        raise
    except Exception as error:  # openpyxl has no common base for a damaged workbook's errors
        raise DataError(f"this is not a readable xlsx workbook ({error})") from None
    stored = {k: v for k, v in sheets.items() if any(any(map(_is_stored, r)) for _, r in v)}
    numeric = stored or {k: v for k, v in sheets.items() if v}
    tables = {k: v for k, v in numeric.items() if find_header(v[:LOOKAHEAD], named)} or numeric
    if len(tables) > 1:
        raise DataError(
            f"the sheets {list(tables)} all hold data; choose one with {say(sheet=...)}"
        )
    table = tabulate(next(iter(tables.values()), []), "", named, all_failed)
    if others := [repr(name) for name in stored if name not in tables]:
        table.notes = (f"Sheet {next(iter(tables))!r} is read, and not {', '.join(others)}.",)
    return table


def _is_stored(cell: str) -> bool:
    return is_number(cell) and not cell.startswith(UNSTORED)


def _rows(page: Any, stale: bool, cells: int) -> list[Row]:
    """A sheet's rows, each cut at its last value; ``stale`` if nothing has calculated them.

    openpyxl's public iterator pads every row to its last formatted cell, and gives an empty cell
    for a formula with no value, so its parser is used directly.
    """
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser

    book = page.parent
    rows: list[Row] = []
    with page._get_source() as source:
        parser = WorkSheetParser(
            source,
            page._shared_strings,
            data_only=True,
            epoch=book.epoch,
            date_formats=book._date_formats,
            timedelta_formats=book._timedelta_formats,
        )
        parse_cell = parser.parse_cell

        def checked_cell(element: Any) -> dict[str, Any]:
            cell = parse_cell(element)
            if element.find(FORMULA_TAG) is not None:
                value = element.findtext(VALUE_TAG)
                empty_text = value is not None and element.get("t") == "str"
                # Some programs store 0 for every formula, and ask for a calculation on opening.
                if not (value or empty_text or cell["value"]) or (stale and value == "0"):
                    cell["value"] = f"{UNSTORED}{get_column_letter(cell['column'])}{cell['row']}"
            return cell

        parser.parse_cell = checked_cell
        for number, found in parser.parse():
            texts = {c["column"]: text for c in found if (text := _text(c["value"])).strip()}
            if texts:
                cells += max(texts)
                check_size(rows=len(rows), cells=cells)
                row = [""] * max(texts)
                for column, text in texts.items():
                    row[column - 1] = text
                rows.append((number, tuple(row)))
    # Short rows are filled out to the usual width, as in a text file.
    width = max((len(row) for _, row in rows[:LOOKAHEAD] if len(row) <= 100), default=0)
    check_size(cells=width * len(rows))
    return [(number, (*row, *[""] * (width - len(row)))) for number, row in rows]


def _text(value: Any) -> str:
    if isinstance(value, datetime) and value.year == 1900:  # a duration in a clock's format
        from openpyxl.utils.datetime import to_excel

        value = timedelta(seconds=round(to_excel(value) * 86400, 3))
    if isinstance(value, timedelta) and value >= timedelta(0):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, time):
        return value.isoformat()
    return "" if value is None else str(value)
