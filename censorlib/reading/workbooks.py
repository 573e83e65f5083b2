"""From an xlsx workbook to a table.

openpyxl gives the values. A formula's value is the one that the spreadsheet program stored with
it, and a workbook written by a script often has none. openpyxl shows such a cell as empty, which
could turn a failure into a survivor, so the sheet's XML is searched for them and they are marked.
"""

import io
import re
import warnings
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from xml.etree import ElementTree
from zipfile import ZipFile

from censorlib.core import DataError
from censorlib.reading.cells import UNSTORED
from censorlib.reading.header_row import Row, find_header, is_number, tabulate
from censorlib.reading.options import Options, refusal
from censorlib.reading.table import LOOKAHEAD, Table, check_size

MAX_UNPACKED = 500_000_000
#: Text for some cells, by row and then by column.
_Marks = dict[int, dict[int, str]]


def from_workbook(content: bytes, options: Options) -> Table:
    """The table on the sheet that is named, or else on the only one that holds data."""
    try:
        with ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings(action="ignore"):
            if sum(item.file_size for item in archive.infolist()) > MAX_UNPACKED:
                raise DataError("the workbook unpacks to more than the limit of 500 MB")
            sheets = _read_sheets(content, archive, options.sheet)
    except DataError:
        raise
    except Exception as error:  # openpyxl has no common base for a damaged workbook's errors
        raise DataError(f"this is not a readable xlsx workbook ({error})") from None
    filled = [title for title, rows in sheets.items() if rows]
    stored = [title for title in filled if any(map(_has_value, sheets[title]))]
    tables = stored or filled
    tables = [t for t in tables if find_header(sheets[t][:LOOKAHEAD], options.named)] or tables
    if len(tables) > 1:
        raise refusal(f"the sheets {tables} all hold data, so choose one", sheet=...)
    table = tabulate(sheets[tables[0]] if tables else [], "", options)
    if others := [repr(name) for name in stored if name not in tables]:
        table.notes = (f"Sheet {tables[0]!r} is read, and not {', '.join(others)}.",)
    return table


def _has_value(row: Row) -> bool:
    """Whether a row holds a number, a duration or a date, and not only a formula for one."""
    return any(is_number(cell) and not cell.startswith(UNSTORED) for cell in row[1])


def _read_sheets(content: bytes, archive: ZipFile, wanted: str | None) -> dict[str, list[Row]]:
    """The rows of the wanted sheet, or of every sheet, by its title."""
    import openpyxl
    from openpyxl.reader.workbook import WorkbookParser

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    if wanted is not None and wanted not in book.sheetnames:
        raise DataError(f"no sheet is called {wanted!r}; there are {book.sheetnames}")
    index = next(name for name in archive.namelist() if re.search(r"workbook\d*\.xml$", name))
    # Some programs store 0 for every formula, and ask for a calculation on opening.
    stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(index)))
    contents = WorkbookParser(archive, index)
    contents.parse()
    paths = {sheet.name: link.target for sheet, link in contents.find_sheets()}
    sheets: dict[str, list[Row]] = {}
    for sheet in book.worksheets if wanted is None else [book[wanted]]:
        sheet.reset_dimensions()  # the size that a sheet declares is often wrong
        unstored = _unstored_formulas(archive.read(paths[sheet.title]), stale)
        cells = sum(len(row) for rows in sheets.values() for _, row in rows)
        sheets[sheet.title] = _rows(sheet.iter_rows(values_only=True), unstored, cells)
    return sheets


def _unstored_formulas(xml: bytes, stale: bool) -> _Marks:
    """A mark for each formula that has no stored value, by row and column, counted from 1."""
    from openpyxl.utils import coordinate_to_tuple, get_column_letter

    marks: _Marks = {}
    number = 0
    for _, row in ElementTree.iterparse(io.BytesIO(xml)):
        if not row.tag.endswith("}row"):
            continue
        # A row or a cell that has no address follows the one before.
        number, column = int(float(row.get("r", number + 1))), 0
        for cell in row:
            column = coordinate_to_tuple(cell.get("r"))[1] if cell.get("r") else column + 1
            if _lacks_value(cell, stale):
                address = f"{get_column_letter(column)}{number}"
                marks.setdefault(number, {})[column] = UNSTORED + address
        row.clear()
    return marks


def _lacks_value(cell: ElementTree.Element, stale: bool) -> bool:
    """Whether a cell is a formula that has not been calculated. Empty text counts as a value."""
    if cell.find("{*}f") is None or cell.find("{*}is") is not None:
        return False
    value = cell.findtext("{*}v")
    return value is None or (value == "" and cell.get("t") != "str") or (value == "0" and stale)


def _rows(values: Iterable[Sequence[object]], unstored: _Marks, cells: int) -> list[Row]:
    """A sheet's rows that hold anything, as text; ``cells`` have been read from other sheets."""
    rows: list[Row] = []
    for number, row in enumerate(values, 1):
        filled = {i: _text(value) for i, value in enumerate(row, 1) if value is not None}
        texts = {i: text for i, text in filled.items() if text.strip()} | unstored.get(number, {})
        last = max(texts, default=0)
        cells += last
        check_size(rows=number, cells=cells)
        if texts:
            rows.append((number, tuple(texts.get(i, "") for i in range(1, last + 1))))
    # Short rows are filled out to the usual width, as in a text file.
    width = max((len(row) for _, row in rows[:LOOKAHEAD] if len(row) <= 100), default=0)
    check_size(cells=width * len(rows))
    return [(number, (*row, *[""] * (width - len(row)))) for number, row in rows]


def _text(value: object) -> str:
    """A cell as a text file would hold it, with a duration as h:mm:ss."""
    if isinstance(value, datetime) and value.year == 1900:  # a duration in a clock's format
        from openpyxl.utils.datetime import to_excel

        value = timedelta(seconds=round(to_excel(value) * 86400, 3))
    if isinstance(value, timedelta) and value >= timedelta(0):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(value)
