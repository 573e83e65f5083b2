"""From a pandas DataFrame to a sample."""

import numpy as np
import pandas as pd

from censorlib.core import checks
from censorlib.core.errors import DataError
from censorlib.reading.layouts import from_parsed, parse_table
from censorlib.reading.options import Options
from censorlib.reading.table import Table
from censorlib.records import Records
from censorlib.sample import Sample


def read_frame(frame: pd.DataFrame, **keywords: object) -> Sample:
    """Read a DataFrame as if it were a file; its rows are counted from 1."""
    if not isinstance(frame, pd.DataFrame):
        raise DataError(f"expected a DataFrame, not {type(frame).__name__}")
    checks.whole("the number of rows", len(frame), 0, checks.MAX_ROWS, DataError)
    filled = frame.notna().any(axis=1).to_numpy()
    text = frame[filled].astype(object).where(frame[filled].notna(), "").map(str)
    numbers = (np.flatnonzero(filled) + 1).tolist()
    table = Table([str(name) for name in frame.columns], text.to_numpy().tolist(), numbers)
    if set(table.header) <= set(Records._fields):  # as to_frame writes them, the times are exact
        keywords.setdefault("readout", False)
    return from_parsed(parse_table(table, Options.of(keywords)))
