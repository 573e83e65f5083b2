"""The papers' printed numbers, and the address that pairs each with one of ours."""

from collections.abc import Iterable
from decimal import Decimal
from functools import cache, lru_cache
from math import nan
from typing import NamedTuple

import pandas as pd

from censorbook.replication.labels import DESIGN, Label
from censorlib.reading import project_folder

#: The columns of a published file that locate a number.
KEY = ["table", *DESIGN, *"stage order target method prior loss level statistic".split()]
Address = tuple[str, ...]


class Printed(NamedTuple):
    """A printed number: its row in the published file, and the ``unit`` of its last digit."""

    row: int
    text: str
    number: float
    unit: float
    note: str = ""

    @property
    def anchor(self) -> str:
        """The id of its cell on the chapter's page."""
        return f"n{self.row}"

    def times(self, factor: float) -> "Printed":
        """A wrong number, as it would have been printed in this one's place."""
        number = self.number * factor
        return self._replace(number=round(number / self.unit) * self.unit if number else 0.0)


#: Stands for a number that the paper does not print. Whatever is computed from it is NaN.
UNPRINTED = Printed(-1, "", nan, nan)


@lru_cache(maxsize=4096)
def _text(value: str | float | None) -> str:
    """Numbers that are equal give equal text."""
    try:
        return "" if value is None else f"{float(value):.10g}"
    except ValueError:
        return str(value)


def _address(parts: Iterable[str | float | None]) -> Address:
    return tuple(map(_text, parts))


def address(table: str, label: Label) -> Address:
    """Where a number stands, given its label in the published file's words."""
    design = (getattr(label.design, name) for name in DESIGN)
    return _address([table, *design, *(getattr(label, name) for name in KEY[1 + len(DESIGN) :])])


@cache
def rows(paper: str) -> pd.DataFrame:
    """A paper's published file, as text."""
    path = project_folder() / "data" / "published" / f"{paper}.csv"
    return pd.read_csv(path, dtype=str, keep_default_na=False)


def read(row: int, text: str, note: str = "") -> Printed:
    """A number from its printed digits.

    >>> read(0, "1.20E-3").unit
    1e-05
    """
    unit = 10.0 ** int(Decimal(text or "0").as_tuple().exponent)
    return Printed(row, text, float(text or nan), unit, note)


@cache
def numbers(paper: str) -> dict[Address, Printed]:
    """A paper's printed numbers by address."""
    table = rows(paper)
    places = table[KEY].itertuples(index=False, name=None)
    return {
        _address(place): read(row, text, note)
        for row, (place, text, note) in enumerate(zip(places, table.value, table.note, strict=True))
    }
