"""How large a table may be, so that reading it fits in a few gigabytes."""

from censorlib.core import checks
from censorlib.core.errors import DataError

MAX_CELLS = 25_000_000
MAX_COLUMNS = 16_384
#: The headings are sought within so many rows.
LOOKAHEAD = 200


def check_size(rows: int = 0, cells: int = 0, columns: int = 0) -> None:
    """Refuse a table that passes a limit, allowing for the titles above it."""
    for size, limit, what in (
        (rows - LOOKAHEAD, checks.MAX_ROWS, "rows or values in a list"),
        (cells - LOOKAHEAD, MAX_CELLS, "cells"),
        (columns, MAX_COLUMNS, "columns"),
    ):
        if size > limit:
            raise DataError(f"the file has more than the limit of {limit:,} {what}")
