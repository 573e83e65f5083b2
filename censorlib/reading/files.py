"""From a file as people save it to a sample."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from os import PathLike
from pathlib import Path

from censorlib.errors import DataError
from censorlib.reading.layouts import from_parsed, parse_table
from censorlib.reading.options import Options
from censorlib.reading.table import Table
from censorlib.reading.text import decode, from_text
from censorlib.reading.workbooks import from_workbook
from censorlib.sample import Sample

MAX_BYTES = 250_000_000


def read_sample(
    path: str | PathLike[str],
    *,
    time: str | int | None = None,
    failed: str | int | None = None,
    removed: str | int | None = None,
    event: str | int | None = None,
    censored: str | int | None = None,
    quantity: str | int | None = None,
    lower: str | int | None = None,
    upper: str | int | None = None,
    entry: str | int | None = None,
    suspended: str | int | None = None,
    start: str | int | None = None,
    end: str | int | None = None,
    until: str | date | None = None,
    day_first: bool | None = None,
    readout: bool | None = None,
    failed_as: str | int | Iterable[str | int] = (),
    ignore: str | int | Iterable[str | int] = (),
    all_failed: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Sample:
    """Read a sample from a CSV, TSV, text or xlsx file.

    Headings and contents decide the layout, and ``sample.source`` says what was made of each
    column. What is ambiguous raises :class:`DataError`; a column that is left out but may matter
    gives a :class:`DataWarning`.

    Parameters
    ----------
    time, failed, removed, event, censored, quantity
        A column's heading, or its position counted from 1, where it is not recognized.
    lower, upper
        The columns of bounds on the failure times, in place of ``time``. A blank lower bound is a
        failure before the first look; a blank or infinite upper bound is a survivor.
    entry
        The column of ages at which the units were first observed.
    suspended
        A column of survivors' times, beside one of failure times.
    start, end, until
        Columns of dates or meter readings, whose difference is the life. A unit with no end
        survived ``until`` this date or reading, or the one in this column.
    day_first
        Whether 01/02/2024 is in February, if no date shows it.
    readout
        Whether the times are inspections, with each row's failures since the one before.
    failed_as
        The values in the status column that mean a failure; the others are survivors.
    ignore
        Columns to leave out, unjudged.
    all_failed
        Every row is one failure, whatever the other columns hold. In a file with no headings,
        every number is.
    decimal
        ``"."`` or ``","``, for numbers such as 1,234 that can be read either way.
    encoding
        The code page, if headings or labels come out garbled.
    sheet
        The worksheet, when several hold data.
    """
    keywords = dict(locals())
    for name in ("path", "encoding", "sheet"):
        del keywords[name]
    options = Options.of(keywords)
    with opened(path, options, encoding, sheet) as table:
        return from_parsed(parse_table(table, options))


@contextmanager
def opened(
    path: str | PathLike[str],
    options: Options,
    encoding: str | None,
    sheet: str | None,
) -> Iterator[Table]:
    """A file's table. An error in it, here or in the caller's block, names the file."""
    try:
        with Path(path).open("rb") as file:
            size = Path(path).stat().st_size
            content = b"" if size > MAX_BYTES else file.read(-1 if size else MAX_BYTES + 1)
    except (OSError, TypeError) as error:
        raise DataError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    try:
        if max(size, len(content)) > MAX_BYTES:
            raise DataError(f"the file is larger than the limit of {MAX_BYTES // 10**6} MB")
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            raise DataError("this is an old or password-protected Excel file; save it as xlsx")
        if content.startswith(b"PK\x03\x04"):
            table = from_workbook(content, sheet, options.named, options.all_failed)
        else:
            text, content = decode(content, encoding), b""
            table = from_text(text, options.named, options.all_failed)
            del text
        yield table
    except DataError as error:
        raise DataError(f"{Path(path).name}: {error}") from None
