"""A column of text: what its heading says, what it holds, and its cells as times or counts."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import NoReturn

import numpy as np

from censorlib.core import Array, DataError, checks
from censorlib.reading import names
from censorlib.reading.options import advice, offer, refusal
from censorlib.reading.status_words import BLANK, NO, YES, meaning
from censorlib.reading.vocabulary import WORDS

_GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*")
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_SPACED = re.compile(r"\d{1,3}([ \u00a0\u202f\u2009'\u2019]\d{3})+([.,]\d+)?")
NUMBER = re.compile(r"[-+]?(\d[\d., \u00a0\u202f\u2009'\u2019]*|[.,]\d+)([eE][-+]?\d+)?")

#: A number with a sign of censoring: 300+, >300 or <300.
MARKED = re.compile(rf"[<>≥≤]=?\s*(?:{NUMBER.pattern})|(?:{NUMBER.pattern})\s*\+")
#: Stands before the address of a spreadsheet cell whose formula has no stored value.
UNSTORED = "\x00"


def is_amount(cell: str) -> bool:
    """Whether a cell is a number, perhaps with a sign of censoring."""
    return bool(NUMBER.fullmatch(cell) or MARKED.fullmatch(cell))


@dataclass(eq=False)
class Column:
    """Stripped cells, with the row of the file that each came from.

    ``name`` is how an option names the column: by its heading or, if that will not do, its
    position. ``title`` is the heading with any unit that stands under it. ``role``, ``rank`` and
    ``topic`` are what the heading suggests; see ``names``.
    """

    name: str
    cells: list[str]
    rows: list[int]
    decimal: str | None = None
    delimiter: str = ""
    heading: str = ""
    title: str = ""

    def __post_init__(self) -> None:
        self.role, self.rank = names.role_of(self.heading)
        self.topic, self.heading_words = names.topic_of(self.heading), names.words_of(self.heading)

    def __str__(self) -> str:
        return repr(self.name)

    def says(self, pattern: str) -> bool:
        """Whether the heading fits this pattern in the vocabulary."""
        return names.says(self.heading, pattern)

    def mentions(self, kind: str) -> bool:
        """Whether the heading has a word from this list in the vocabulary."""
        return bool(self.heading_words & WORDS[kind])

    def take(self, rows: Sequence[int]) -> "Column":
        """The column of only these rows."""
        return replace(self, cells=[self.cells[i] for i in rows], rows=[self.rows[i] for i in rows])

    def refusal(self, problem: str, *offers: str, **options: object) -> DataError:
        """An error that names the column, with the options that would settle the problem."""
        return refusal(f"column {self} {problem}", *offers, **options)

    def refuse(self, index: int, problem: str) -> NoReturn:
        """Raise an error that names the cell's row and column."""
        cell = self.cells[index]
        shown = repr(cell[:40]) if cell else "the empty cell"
        if cell.startswith(UNSTORED):
            shown = f"cell {cell[1:]} is a formula with no stored value;"
            problem = "open the workbook in a spreadsheet program and save it again"
        raise DataError(f"row {self.rows[index]}, column {self}: {shown} {problem}")

    def refuse_any(self, bad: Array, problem: str) -> None:
        """Refuse the first of the cells that are marked as bad, if there is one."""
        if bad.any():
            self.refuse(int(bad.argmax()), problem)

    def _decimal_mark(self) -> str:
        """Decide between 1,234.5 and 1.234,5 from the cells that can be read only one way."""
        doubtful, bare = None, False
        for index, cell in enumerate(self.cells):
            last = max(cell.rfind("."), cell.rfind(","))
            if last < 0 or not NUMBER.fullmatch(cell):
                bare = True
            elif not _GROUPED.fullmatch(cell):
                return cell[last]
            elif cell.count(cell[last]) > 1:
                return "," if cell[last] == "." else "."
            elif doubtful is None:
                doubtful = index
        if doubtful is None:
            return "."
        mark = self.cells[doubtful][-4]
        # Commas that are neither quoted nor separators, with none missing, are decimal commas.
        # Where semicolons separate, 12.000 and 26.500 are more often thousands.
        rounded = self.delimiter == ";" and all(cell.endswith("00") for cell in self.cells)
        if bare or (mark == "," and self.delimiter == ",") or (mark == "." and rounded):
            problem = "could hold a decimal mark or a thousands separator"
            self.refuse(doubtful, advice(problem, offer(decimal="."), offer(decimal=",")))
        return mark

    def may_be_thousands(self) -> bool:
        """Whether every cell is like 1,234, in a file that does not show its decimal mark."""
        alike = self.cells and all(_GROUPED.fullmatch(c) and len(c) < 8 for c in self.cells)
        return bool(alike and not self.decimal and ("," in self.cells[0] or self.delimiter == ";"))

    def numbers(self) -> Array:
        """The cells as numbers, with either decimal mark; any other cell is refused."""
        text = "".join(self.cells)
        commas_matter = "," in text or self.delimiter == ";"
        mark = self.decimal or (self._decimal_mark() if commas_matter else ".")
        other = "," if mark == "." else "."
        if other not in text and "_" not in text:
            with suppress(ValueError):
                cells = self.cells if mark == "." else [c.replace(",", ".") for c in self.cells]
                return np.fromiter(map(float, cells), float, len(cells))
        return np.array([self._number(i, mark, other) for i in range(len(self.cells))])

    def _number(self, index: int, mark: str, other: str) -> float:
        """One cell's value; ``mark`` is the decimal mark, and ``other`` groups thousands."""
        cell = self.cells[index]
        if _SPACED.fullmatch(cell):
            cell = re.sub(r"[^\d.,]", "", cell)
        whole, point, fraction = cell.partition(mark)
        if other in whole and _GROUPED.fullmatch(whole):
            whole = whole.replace(other, "")
        plain = f"{whole}.{fraction}" if point else whole
        if other in whole + fraction or not _PLAIN.fullmatch(plain):
            mixed = f" (this column's decimal mark is {mark!r})" if other in cell else ""
            self.refuse(index, "is not a number" + mixed)
        return float(plain)

    def times(self) -> Array:
        """The cells as finite times from 0 up."""
        values = self.numbers()
        self.refuse_any(~((values >= 0) & (values < np.inf)), "is not a positive, finite time")
        return values

    def among(self, words: set[str]) -> Array:
        """Which cells are one of these lower-case words."""
        found = {cell for cell in self.distinct if cell.casefold() in words}
        return np.fromiter(map(found.__contains__, self.cells), bool, len(self.cells))

    def _filled(self, blank: float) -> Array:
        """The cells as numbers, which may be infinite, with this value for the blanks."""
        empty, endless = self.among(BLANK | {"-inf"}), self.among(WORDS["endless"])
        gone = (empty | endless).tolist()
        cells = ["0" if x else cell for cell, x in zip(self.cells, gone, strict=True)]
        numbers = replace(self, cells=cells).numbers()
        return np.where(empty, blank, np.where(endless, np.inf, numbers))

    def bounds(self, blank: float) -> Array:
        """Times from 0 to infinity, with a value for the empty cells."""
        values = self._filled(blank)
        self.refuse_any((values < 0), "is not a time from 0 up")
        return values

    def counts(self) -> Array:
        """The cells as whole numbers from 0 up."""
        values = self.numbers()
        whole = (values >= 0) & (values <= checks.MAX_COUNT) & (values == np.floor(values))
        self.refuse_any(~whole, "is not a count: a whole number from 0 to 10^12")
        return values

    @cached_property
    def distinct(self) -> set[str]:
        """The different cells."""
        return set(self.cells)

    @cached_property
    def words(self) -> set[str]:
        """The different cells in lower case, without the blanks."""
        return set(map(str.casefold, self.distinct)) - BLANK

    @cached_property
    def first_cells(self) -> list[str]:
        """The first cells that are not blank: enough to tell what the column holds."""
        return list(islice((cell for cell in self.cells if cell.casefold() not in BLANK), 50))

    def mostly(self, test: Callable[[str], object]) -> bool:
        """Whether half the first cells pass; a few bad cells do not change what a column is."""
        passed = sum(bool(test(cell)) for cell in self.first_cells)
        return 2 * passed >= max(len(self.first_cells), 1)

    @cached_property
    def is_numeric(self) -> bool:
        """Whether the column mostly holds numbers, perhaps with signs of censoring."""
        return self.mostly(lambda cell: is_amount(cell) or cell.casefold() in WORDS["endless"])

    @cached_property
    def values(self) -> Array:
        """The numbers, for judging the column only: NaN stands for whatever is not one."""
        if not self.is_numeric:
            return np.full(len(self.cells), np.nan)
        with suppress(DataError):
            return self.numbers()
        with suppress(DataError):
            return self._filled(np.nan)
        bare = (cell.strip("<>=+ ").replace(",", ".") for cell in self.cells)
        return np.array([float(cell) if _PLAIN.fullmatch(cell) else np.nan for cell in bare])

    @property
    def has_blanks(self) -> bool:
        """Whether any cell is empty, or says that it is missing."""
        return any(cell.casefold() in BLANK for cell in self.distinct if len(cell) < 5)

    @cached_property
    def is_whole(self) -> bool:
        """Whether every cell that is not blank could be a count."""
        values = self.values[np.isfinite(self.values)]
        return bool(values.size and ((values >= 0) & (values == np.floor(values))).all())

    @property
    def is_factor(self) -> bool:
        """Whether a few values are each repeated, as the settings of a test are."""
        few = len(set(self.cells[:1000])) <= 200 and len(self.distinct) <= 200
        return few and len(self.words) <= min(len(self.cells) / 2, 30)

    def is_row_number(self) -> bool:
        """Whether the rows are numbered from 0 or 1, though they may have been sorted since."""
        size = len(self.cells)
        different = self.is_whole and len(self.distinct) == size
        return bool(different and self.values.min() <= 1 and np.ptp(self.values) == size - 1)

    def is_serial(self) -> bool:
        """Whether whole numbers name the rows, by running on or by having the same many digits."""
        size = len(self.cells)
        if len(self.distinct) < size or not self.is_whole:
            return False
        close = np.ptp(self.values) < 1.5 * size
        long = len(set(map(len, self.cells))) == 1 and len(self.cells[0]) > 2
        in_order = self.is_row_number() and (size > 3 or (np.diff(self.values) == 1).all())
        return bool(in_order or (size > 5 and (close or long)))

    def opens(self, other: "Column") -> bool:
        """Whether this column and the other could be the starts and the ends of spans of time."""
        low, high = self.values, other.values
        ordered = (low < high).any() and not ((low > high) | (low < 0)).any()
        plain = not (self.looks_like_flags() or self.is_row_number())
        return bool(ordered and plain and len(other.distinct) > 1)

    @property
    def is_yes_or_no(self) -> bool:
        """Whether the column holds only flags such as 1 and 0, or true and false."""
        return bool(self.words) and self.words <= YES | NO | {"f"}

    def looks_like_flags(self) -> bool:
        """Whether the column holds only status words, or codes such as 0 and 1."""
        codes = YES | NO | {"2", "-1", "2.0", "-1.0"}
        if not self.first_cells or len(set(self.first_cells)) > 20 or len(self.distinct) > 100:
            return False
        known = all(word in codes or meaning(word) is not None for word in self.words)
        return known and not (self.is_row_number() and self.values[0] == self.values.min())

    def is_text(self) -> bool:
        """Whether the column holds text, and not numbers or nothing."""
        return bool(self.first_cells) and not self.is_numeric
