"""Several samples from one file: by group or stress level, or by failure mode."""

from contextlib import suppress
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from censorlib import checks
from censorlib.errors import DataError
from censorlib.reading.cells import UNSTORED, Column
from censorlib.reading.files import opened
from censorlib.reading.layouts import parse_table
from censorlib.reading.options import Options
from censorlib.reading.status_words import BLANK, SURVIVED, meaning, tells_of_survival
from censorlib.records import Records
from censorlib.sample import Sample, from_records
from censorlib.source import Source

#: In a column of modes, these mark a survivor, as do the status words that say so.
_NO_MODE = BLANK | {"0", "0.0", "none", "s", "c"}
_MOST_LABELS = 1000


def _labelled(
    path: str | PathLike[str],
    label: dict[str, str | int],
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    **keywords: Any,
) -> tuple[Records, Source, Column, bool]:
    """The rows, how they were read, their labels, and whether another column marks failures."""
    options = Options.of(keywords, **label)
    with opened(path, options, encoding, sheet) as table:
        rows, source, column, flagged = parse_table(table, options)
        assert column is not None
        what = f"the number of labels in {column.name!r}"
        checks.whole(what, len(column.distinct), 1, _MOST_LABELS, DataError)
        for cell in sorted(column.distinct):
            if cell.startswith(UNSTORED):
                column.refuse(column.cells.index(cell), "has no value")
        return rows, source, column, flagged


def _names(column: Column) -> pd.Series:
    """Numbers if all the labels are, and otherwise text in the spelling that comes first."""
    with suppress(DataError):
        if np.isfinite(values := column.numbers()).all():
            return pd.Series(values.astype(int) if (values % 1 == 0).all() else values)
    first: dict[str, str] = {}
    return pd.Series(
        [first.setdefault(cell.casefold(), cell) for cell in column.cells], dtype=object
    )


def read_groups(path: str | PathLike[str], by: str | int, **options: Any) -> dict[Any, Sample]:
    """A sample for each value in the column ``by``; the options are those of ``read_sample``.

    Values that are all numbers, such as stress levels, become numbers, in increasing order.
    """
    rows, source, column, _ = _labelled(path, {"group": by}, **options)
    if "" in column.cells:
        column.refuse(column.cells.index(""), "names no group")
    names = _names(column)
    places = names.groupby(names, sort=names.dtype != object).indices
    order = sorted(places) if names.dtype != object else names.unique()
    groups = {
        np.asarray(x).item(): from_records(rows.take(places[x]), source=source) for x in order
    }
    source.warn()
    return groups


def read_modes(path: str | PathLike[str], mode: str | int, **options: Any) -> dict[Any, Sample]:
    """For each failure mode, all the units, with failures by the other modes as censoring.

    A survivor has a blank in the column ``mode``, or 0 or a word such as "censored". If the file
    also has a status column, the two must agree. The options are those of ``read_sample``.
    """
    rows, source, column, flagged = _labelled(path, {"mode": mode}, **options)
    fails = rows.failed > 0
    words = _NO_MODE - {"s", "c"} if flagged else _NO_MODE
    spelled = {w for w in column.words if len(w) > 2 and w != "right"}
    none = column.among(
        words | {w for w in spelled if meaning(w) == SURVIVED or tells_of_survival(w)}
    )
    if flagged and (fails & none).any():
        column.refuse(int((fails & none).argmax()), "names no mode, but the row holds a failure")
    if (
        not flagged
        and {"s", "c"} & {c.casefold() for c in column.cells}
        and {"a", "b"} <= {c.casefold() for c in column.cells}
    ):
        raise DataError(
            f"in {column.name!r}, C or S could be a mode or a survivor; add a status column"
        )
    names, modes = _names(column), {}
    stray = ~fails & ~none & names.isin(names[fails & ~none]).to_numpy() & (rows.removed > 0)
    if stray.any():
        column.refuse(int(stray.argmax()), "is a failure mode, but the row holds only survivors")
    for name in names[fails & ~none].unique():
        failed = rows.failed * (names == name).to_numpy()
        own = rows._replace(failed=failed, removed=rows.removed + rows.failed - failed)
        modes[np.asarray(name).item()] = from_records(own, source=source)
    source.warn()
    return modes
