"""A table of text, how large it may be, and what has been made of it so far."""

from collections.abc import Sequence
from dataclasses import dataclass

from censorlib.core import Array, DataError, checks
from censorlib.reading.cells import Column
from censorlib.reading.names import locate, temperature_unit
from censorlib.reading.options import Options, advice
from censorlib.source import Source

#: Limits that keep a reading within a few gigabytes.
MAX_CELLS = 25_000_000
MAX_COLUMNS = 16_384
#: The headings are sought within so many rows.
LOOKAHEAD = 200
#: From full-width letters, digits and signs to the usual ones.
NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}


def check_size(rows: int = 0, cells: int = 0, columns: int = 0) -> None:
    """Refuse a table that passes a limit, allowing for the titles above it."""
    for size, limit, what in (
        (rows - LOOKAHEAD, checks.MAX_ROWS, "rows or values in a list"),
        (cells - LOOKAHEAD, MAX_CELLS, "cells"),
        (columns, MAX_COLUMNS, "columns"),
    ):
        if size > limit:
            raise DataError(f"the file has more than the limit of {limit:,} {what}")


@dataclass
class Table:
    """Headings, rows of cells, and each row's number in its file.

    ``units`` is a row of units under the headings, and ``remarks`` the titles and comments.
    ``notes`` say how the table was found in its file.
    """

    header: list[str]
    rows: Sequence[Sequence[str]]
    numbers: list[int]
    delimiter: str = ""
    units: Sequence[str] = ()
    remarks: str = ""
    notes: tuple[str, ...] = ()

    def column(self, index: int, decimal: str | None) -> Column:
        """The cells at this position, stripped; a short row gives an empty cell."""
        cells = [row[index].strip() if index < len(row) else "" for row in self.rows]
        cells = [cell if cell.isascii() else cell.translate(NARROW) for cell in cells]
        heading = self.header[index]
        name = heading if heading and self.header.count(heading) == 1 else str(index + 1)
        under = "".join(self.units[index : index + 1]).strip("()[] ")
        title = f"{heading} ({under})" if under else heading
        return Column(name, cells, self.numbers, decimal, self.delimiter, heading, title)


class Reading(dict[str, Column]):
    """What has been decided about a table so far: above all, the column that has each role.

    ``unit``, ``notes`` and ``warnings`` end up in the sample's ``Source``.
    """

    def __init__(self, table: Table, options: Options) -> None:
        self.table, self.options, self.size = table, options, len(table.rows)
        self.columns = [table.column(i, options.decimal) for i in range(len(table.header))]
        #: The columns that the user set aside.
        self.ignored: set[Column] = set()
        #: The unused columns that were found to be harmless as bounds or entry ages.
        self.harmless: set[Column] = set()
        #: The unused columns that could have been taken for the lives.
        self.rivals: set[Column] = set()
        self.unit: str | None = None
        self.notes = list(table.notes)
        self.warnings: list[str] = []

    def has(self, *roles: str) -> bool:
        """Whether any of these roles has a column."""
        return any(role in self for role in roles)

    def each(self, *roles: str) -> list[Column]:
        """The columns of those of these roles that have one."""
        return [self[role] for role in roles if role in self]

    def guessed(self, role: str) -> bool:
        """Whether this role has a column that the user did not name."""
        return role in self and role not in self.options.named

    @property
    def unused(self) -> list[Column]:
        """The columns that have no role and were not set aside by the user."""
        taken = self.ignored | set(self.values())
        return [column for column in self.columns if column not in taken]

    @property
    def main(self) -> Column:
        """The column that ends each row's life."""
        return self.each("time", "upper", "end", "suspended")[0]

    def headed(self, *roles: str) -> list[Column]:
        """The unused columns whose headings suggest one of these roles, the plainest first."""
        return sorted((c for c in self.unused if c.role in roles), key=lambda c: c.rank)

    def ends_test(self, rows: Array, only: bool = False) -> bool:
        """Whether these rows, and perhaps ``only`` these, share the last time, as survivors do."""
        last = self.main.values == self.main.values.max()
        return bool(rows.sum() > 1 and last[rows].all() and (rows[last].all() or not only))

    def find(self, wanted: str | int, several: bool = False) -> list[Column]:
        """The one column that the user means, or ``several`` that share its heading."""
        found = [self.columns[i] for i in locate(self.table.header, wanted)]
        if not found or (len(found) > 1 and not several):
            count = "several columns are" if found else "no column is"
            raise DataError(f"{count} called {wanted!r}; the columns are {self.listing}")
        return found

    @property
    def listing(self) -> str:
        """The first headings, for a message."""
        return ", ".join(repr(column.heading[:40]) for column in self.columns[:20])

    def keep(self, rows: Sequence[int]) -> None:
        """Go on with only these rows, in this order."""
        self.size, kept = len(rows), {column: column.take(rows) for column in self.columns}
        self.columns = list(kept.values())
        self.update({role: kept[column] for role, column in self.items()})
        for marked in (self.ignored, self.harmless, self.rivals):
            marked.update([kept[column] for column in kept.keys() & marked])

    def warn(self, column: Column, doubt: str, *offers: str, **options: object) -> None:
        """Record a doubt about a column, with the options that would settle it."""
        self.warnings.append(advice(f"Column {column} {doubt}", *offers, **options) + ".")

    def source(self) -> Source:
        """The account of this reading, as the sample keeps it."""
        roles = {column: role.replace("censoring", "event") for role, column in self.items()}
        columns: dict[str, str | None] = {}
        for place, column in enumerate(self.columns, 1):
            if column.heading or column in roles or column.first_cells:
                key = column.heading or f"column {place}"
                columns[f"{key} (column {place})" if key in columns else key] = roles.get(column)
        degrees = temperature_unit(self["group"].title) if self.has("group") else None
        return Source(columns, self.unit, tuple(self.notes), tuple(self.warnings), degrees)
