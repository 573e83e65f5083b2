"""Rows of a life test as arrays, and what makes a row impossible."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from censorlib.core import Array, DataError


class Records(NamedTuple):
    """The columns of a :class:`~censorlib.Sample`, in any order of rows."""

    time: Array
    failed: Array
    removed: Array
    lower: Array
    entry: Array

    def take(self, rows: Array) -> "Records":
        """The rows that a mask or an array of positions selects."""
        return Records(*(column[rows] for column in self))


def concatenate(parts: Sequence[Records]) -> Records:
    """The rows of all the parts, one part after another."""
    return Records(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))


def _refuse(bad: Array, rows: Sequence[int] | None, problem: str, *columns: Array) -> None:
    """Raise for the first bad row, with its values in ``columns`` filled into ``problem``."""
    if bad.any():
        i = int(bad.argmax())
        said = problem.format(*(f"{column[i]:.10g}" for column in columns))
        raise DataError(f"row {rows[i] if rows else i + 1}: {said}")


def from_bounds(
    lower: Array, upper: Array, count: Array, entry: Array, rows: Sequence[int] | None = None
) -> Records:
    """Units that fail in (lower, upper]; those whose upper is infinite are survivors."""
    wrong = ~((lower >= 0) & (lower < np.inf))
    _refuse(wrong, rows, "the lower bound {} is not a finite time; use 0 for none", lower)
    _refuse(np.isnan(upper), rows, "the upper bound is missing; use inf for a survivor")
    _refuse(upper < lower, rows, "the upper bound {} is below the lower bound {}", upper, lower)
    alive = upper == np.inf
    time = np.where(alive, lower, upper)
    return checked(Records(time, count * ~alive, count * alive, lower, entry), rows)


def checked(records: Records, rows: Sequence[int] | None = None) -> Records:
    """Refuse an impossible row, by its number in ``rows``, and give ``lower`` one form.

    A row with no failure gets lower = time. A lower bound of 0 is raised to the entry age.
    """
    time, failed, removed, lower, entry = records
    fails = failed > 0
    _refuse(fails & (time == 0), rows, "the time of a failure must be positive, not 0")
    _refuse(lower > time, rows, "the upper bound {} is below the lower bound {}", time, lower)
    _refuse(entry > time, rows, "the entry at {} is after the exit at {}", entry, time)
    _refuse(fails & (entry == time), rows, "a unit that enters at {} must fail later", entry)
    lower = np.where(fails, np.where(lower == 0, entry, lower), time)
    _refuse(entry > lower, rows, "the entry at {} is after the lower bound {}", entry, lower)
    return Records(time, failed, removed, lower, entry)
