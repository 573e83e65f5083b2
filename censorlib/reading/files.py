"""From a file as people save it to a sample."""

from collections.abc import Iterable
from datetime import date
from os import PathLike
from pathlib import Path

from censorlib.core import DataError
from censorlib.reading.layouts import Parsed, from_parsed, parse_table
from censorlib.reading.options import Options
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
    left_censored: str | int | None = None,
    inspected: str | int | None = None,
    until: str | date | None = None,
    day_first: bool | None = None,
    readout: bool | None = None,
    failed_as: str | int | Iterable[str | int] = (),
    left_as: str | int | Iterable[str | int] = (),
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

    A column is named by its heading, or by its position counted from 1. Name only those that are
    not recognized.

    Parameters
    ----------
    path : str or path
        The file.
    time : str or int, optional
        The column of times of failure or censoring.
    failed, removed : str or int, optional
        The columns that count the failures, and the survivors withdrawn, at each time.
    event : str or int, optional
        A status column in which 1, true or yes is a failure.
    censored : str or int, optional
        A status column in which 1, true or yes is a survivor.
    quantity : str or int, optional
        The column of the number of units that each row stands for.
    lower, upper : str or int, optional
        The columns of bounds on the failure times, in place of ``time``. A blank lower bound is a
        failure before the first inspection; a blank or infinite upper bound is a survivor.
    entry : str or int, optional
        The column of ages at which the units were first observed (left truncation).
    suspended : str or int, optional
        A column of survivors' times, beside one of failure times.
    start, end : str or int, optional
        Columns of dates or meter readings, whose difference is the life. Dates give days.
    left_censored : str or int, optional
        A column in which 1, true or yes is a failure at some time before the row's own.
    inspected : str or int, optional
        The column of the number of units that were inspected once only, at the row's time. Those
        counted in ``failed`` had failed by then, and the rest had not (current-status data).
    until : str or date, optional
        The date or reading until which a unit with no end survived, or a column of them.
    day_first : bool, optional
        Whether 01/02/2024 is in February, if no date shows it.
    readout : bool, optional
        Whether the times are inspections, with each row's failures since the one before.
    failed_as : str, int or list of them, optional
        The values in the status column that mean a failure; the others are survivors. Words such
        as "left censored" keep their meaning.
    left_as : str, int or list of them, optional
        The values in the status column, or in ``left_censored``, that mean a failure at some time
        before the row's own.
    ignore : str, int or list of them, optional
        Columns to leave out, with no warning.
    all_failed : bool, default False
        Every row is one failure, whatever the other columns hold. In a file with no headings,
        every number is.
    decimal : {".", ","}, optional
        The decimal mark, for numbers such as 1,234 that can be read either way.
    encoding : str, optional
        The code page, if headings or labels come out garbled.
    sheet : str, optional
        The worksheet, when several hold data.

    Returns
    -------
    Sample
        Its ``source`` says how the file was read.

    Raises
    ------
    DataError
        If the file is unreadable, too large or ambiguous, or has a bad cell. The message names
        the cell, or the option that settles the matter.

    Examples
    --------
    >>> import censorlib as cl
    >>> sample = cl.read_sample(cl.dataset_path("shock_absorbers"), ignore="mode")
    >>> sample
    Sample of 38 units: 11 failed, 27 removed, last time 28100
    >>> print(sample.source)
    Used 'distance' as time and 'status' as event; left out 'mode'.
    """
    options = Options.of({name: value for name, value in locals().items() if name != "path"})
    return from_parsed(parse_file(path, options))


def parse_file(path: str | PathLike[str], options: Options) -> Parsed:
    """A file's records. An error in reading them names the file."""
    try:
        with Path(path).open("rb") as file:
            size = Path(path).stat().st_size
            # A pipe has no size, so it is read only as far as the limit.
            content = b"" if size > MAX_BYTES else file.read(-1 if size else MAX_BYTES + 1)
    except (OSError, TypeError) as error:
        raise DataError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    try:
        if max(size, len(content)) > MAX_BYTES:
            raise DataError(f"the file is larger than the limit of {MAX_BYTES // 10**6} MB")
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            raise DataError("this is an old or password-protected Excel file; save it as xlsx")
        if content.startswith(b"PK\x03\x04"):
            return parse_table(from_workbook(content, options), options)
        return parse_table(from_text(decode(content, options.encoding), options), options)
    except DataError as error:
        raise DataError(f"{Path(path).name}: {error}") from None
