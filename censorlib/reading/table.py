"""A table of text, and what has been made of it so far."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from operator import itemgetter

from censorlib.core.arrays import Array
from censorlib.core.errors import DataError
from censorlib.reading.cells import Column
from censorlib.reading.names import names_match, plain, role_of, temperature_unit
from censorlib.reading.options import Options, say
from censorlib.source import Source

_WIDE = re.compile("[\uff01-\uff5e]")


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
        try:
            cells = list(map(str.strip, map(itemgetter(index), self.rows)))
        except IndexError:
            cells = [row[index].strip() if index < len(row) else "" for row in self.rows]
        if not "".join(cells).isascii():
            cells = [unicodedata.normalize("NFKC", c) if _WIDE.search(c) else c for c in cells]
        return Column(self.name_of(index), cells, self.numbers, decimal, self.delimiter)

    def name_of(self, index: int) -> str:
        """How an option names a column: by its heading or, if that will not do, its position."""
        heading = self.header[index]
        return heading if heading and self.header.count(heading) == 1 else str(index + 1)

    @property
    def listing(self) -> str:
        """The first headings, for a message."""
        return ", ".join(repr(name[:40]) for name in self.header[:20])


def locate(header: Sequence[str], wanted: str | int) -> list[int]:
    """The columns that a name, or a position counted from 1, refers to."""
    name = str(wanted)
    return (
        [i for i, heading in enumerate(header) if heading.strip() == name]
        or [i for i, heading in enumerate(header) if plain(heading) == plain(name)]
        or [i for i, heading in enumerate(header) if names_match(name, heading)]
        or [i for i in range(len(header)) if name == str(i + 1)]
    )


@dataclass
class Reading:
    """What has been decided about a table so far.

    ``places`` gives the position of the column that has each role, such as "time", and
    ``reading["time"]`` is that column. ``ignored`` holds the columns that the user set aside.
    ``unit``, ``notes`` and ``warnings`` end up in the sample's ``Source``.
    """

    table: Table
    options: Options
    places: dict[str, int] = field(default_factory=dict)
    ignored: set[int] = field(default_factory=set)
    #: The names of unused columns that were found to be harmless as bounds or entry ages.
    checked: set[str] = field(default_factory=set)
    #: The unused columns that could have been taken for the lives.
    rivals: set[int] = field(default_factory=set)
    unit: str | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _columns: dict[int, Column] = field(default_factory=dict)

    def at(self, index: int) -> Column:
        """The column at this position, which is kept for the next call."""
        if index not in self._columns:
            self._columns[index] = self.table.column(index, self.options.decimal)
        return self._columns[index]

    def release(self, index: int) -> None:
        """Free the memory that judging a column took."""
        self._columns.pop(index, None)

    def __getitem__(self, role: str) -> Column:
        return self.at(self.places[role])

    def has(self, *roles: str) -> bool:
        """Whether any of these roles has a column."""
        return any(role in self.places for role in roles)

    def heading(self, role: str) -> str:
        """The heading of a role's column, with what stands under it in a row of units."""
        index = self.places[role]
        under = "".join(self.table.units[index : index + 1]).strip("()[] ")
        return self.table.header[index] + (f" ({under})" if under else "")

    @property
    def unused(self) -> list[int]:
        """The columns that have no role and were not set aside by the user."""
        taken = self.ignored | set(self.places.values())
        return [i for i in range(len(self.table.header)) if i not in taken]

    @property
    def main(self) -> str:
        """The role of the column that ends each row's life."""
        return next(filter(self.has, ("time", "upper", "end", "suspended")))

    def role_at(self, index: int) -> tuple[str, int]:
        """The role that a column's heading suggests, or "", and how indirectly."""
        return role_of(self.table.header[index]) or ("", 0)

    def headed(self, *roles: str) -> list[int]:
        """The unused columns whose headings suggest one of these roles, the plainest first."""
        found = [i for i in self.unused if self.role_at(i)[0] in roles]
        return sorted(found, key=lambda i: self.role_at(i)[1])

    def ends_test(self, rows: Array, only: bool = False) -> bool:
        """Whether these rows, and perhaps ``only`` these, share the last time, as survivors do."""
        last = self[self.main].values == self[self.main].values.max()
        return bool(rows.sum() > 1 and last[rows].all() and (rows[last].all() or not only))

    def find(self, wanted: str | int) -> int:
        """The position of the one column that the user means."""
        matches = locate(self.table.header, wanted)
        if len(matches) != 1:
            count = "several columns are" if matches else "no column is"
            raise DataError(f"{count} called {wanted!r}; the columns are {self.table.listing}")
        return matches[0]

    def warn_of(self, index: int, concern: str) -> None:
        """Say why it may matter that a column is left out."""
        name = self.table.name_of(index)
        self.warnings.append(
            f"Column {name!r} is left out, but {concern}. If it does not matter, set "
            f"{say(ignore=name)}."
        )

    def source(self) -> Source:
        """The account of this reading, as the sample keeps it."""
        roles = {index: role for role, index in self.places.items()}
        columns: dict[str, str | None] = {}
        for index, heading in enumerate(self.table.header):
            if heading or index in roles or self.at(index).first_cells:
                key = heading or f"column {index + 1}"
                if key in columns:
                    key += f" (column {index + 1})"
                columns[key] = "event" if roles.get(index) == "censoring" else roles.get(index)
        notes = (*self.table.notes, *self.notes)
        degrees = temperature_unit(self.heading("group")) if self.has("group") else None
        return Source(columns, self.unit, notes, tuple(self.warnings), degrees)
