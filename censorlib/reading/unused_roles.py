"""Signs that an unused column is a bound, a count, a unit's name or a grouping.

Each check takes an :class:`UnusedColumn`, and gives a :class:`Concern` or ``None``.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from censorlib.core.arrays import Array
from censorlib.reading import names
from censorlib.reading.options import say
from censorlib.reading.roles import OUTCOMES, is_serial
from censorlib.reading.status_words import NO
from censorlib.reading.table import Reading
from censorlib.reading.time_columns import exit_for
from censorlib.records import Records


class Concern(NamedTuple):
    """What may be wrong, as a clause that follows the column's name; and whether to stop."""

    clause: str
    stops: bool = False


@dataclass
class UnusedColumn:
    """An unused column, beside the rows that the others gave."""

    reading: Reading
    rows: Records
    index: int
    #: Whether something else says which units failed.
    has_status: bool

    def __post_init__(self) -> None:
        self.column = self.reading.at(self.index)
        self.heading = self.reading.table.header[self.index]
        self.name, self.topic = self.column.name, names.topic_of(self.heading)
        self.words = names.words_of(self.heading)
        self.role, self.rank = names.role_of(self.heading) or ("", 0)


def truncation(unused: UnusedColumn) -> Concern | None:
    """The heading speaks of truncation, and the column is not used for entry ages."""
    column, values = unused.column, unused.column.values
    if not names.says_truncation(unused.heading) or column.words <= NO | {"inf", "none"}:
        return None
    if (values < unused.rows.time).any() and not column.looks_like_flags():
        return Concern(f"may hold ages at entry. If so, set {say(entry=unused.name)}", True)
    return Concern(
        "says that the data are truncated. Right truncation, in which units that outlive it "
        "go unrecorded, cannot be fitted, and it is not the failure time",
        True,
    )


def running_total(unused: UnusedColumn) -> Concern | None:
    """The column may be a cumulative count, or the number at risk."""
    if unused.has_status and not unused.reading.has("failed"):
        return None
    if unused.reading.has("removed") or not unused.column.is_whole:
        return None
    if any(word.startswith("cum") for word in unused.words) and unused.role != "time":
        clause = "may be a running total. If so, give each row's own failures and removals"
        return None if unused.has_status else Concern(clause, unused.topic is None)
    if unused.topic == "risk" and not unused.column.looks_like_flags():
        clause = "may count the units on test. If so, add a column of those removed at each time"
        each_fails = unused.rows.failed.min() > 0
        counted = unused.reading.has("failed") and (each_fails or not unused.has_status)
        return Concern(clause, counted)
    return None


def second_time(unused: UnusedColumn) -> Concern | None:
    """The column may hold survivors' times, entry ages or bounds."""
    column, time, name = unused.column, unused.rows.time, unused.name
    if not unused.role or not column.is_numeric or column.looks_like_flags():
        return None
    values = column.values
    if unused.role == "suspended" and not unused.reading.has("suspended"):
        clause = f"may list the times of further units that survived: {say(suspended=name)}"
        if unused.has_status and not (values < time).any():
            return None
        return Concern(clause, not unused.has_status)
    if unused.role in ("entry", "start", "lower") and not column.is_row_number():
        if not np.nan_to_num(values).any():
            return None
        if last := exit_for(unused.reading, unused.index):
            return Concern(
                "if it holds the ages at which units entered observation, set "
                + say(entry=name, time=last)
            )
        if unused.index in unused.reading.checked:
            return None
        clause = (
            f"may hold the ages at which units entered observation, {say(entry=name)}; or "
            f"lower bounds on the failure times, {say(lower=name)}"
        )
        if (values > time).any():
            return Concern(
                "if units entered observation at those ages, the times must be ages too, and "
                f"it must be named with {say(entry=name)}"
            )
        return Concern(clause, len(column.distinct) > 1 and unused.topic is None)
    if unused.role in ("upper", "end") and (values > time).any() and not (values < time).any():
        clause = f"may hold upper bounds on the failure times: {say(lower=..., upper=name)}"
        return Concern(clause, len(column.distinct) > 1 and not unused.has_status)
    if unused.role == "time" and not unused.has_status and column.has_blanks and unused.rank < 3:
        return Concern(f"may list further units; if they survived, set {say(suspended=name)}")
    rival = unused.role == "time" and unused.rank < 3 and not names.is_other_time(unused.heading)
    rival &= names.unit_of(unused.heading) == unused.reading.unit
    if rival and not unused.has_status and ((values <= time).all() or (values >= time).all()):
        return Concern(f"may bound the failure times. If so, set {say(lower=..., upper=...)}")
    return None


def count(unused: UnusedColumn) -> Concern | None:
    """The column may say how many units each row stands for."""
    column, reading = unused.column, unused.reading
    if reading.has("quantity", "removed") or (unused.topic and unused.role != "perhaps quantity"):
        return None
    if not column.is_whole or is_serial(column) or column.words == {"1"}:
        return None
    clause = f"may count the units in each row. If so, set {say(quantity=unused.name)}"
    # A table of counts lists each kind of row once.
    kinds = pd.DataFrame({"t": unused.rows.time, "f": unused.rows.failed, "l": unused.rows.lower})
    if unused.role == "perhaps quantity":
        weight = bool(unused.words & {"weight", "weights", "wt"})
        apart = len(column.distinct) == len(column.cells) > 5
        if unused.rank > 0 or (apart and (unused.words != {"n"} or kinds.duplicated().any())):
            bare = len(unused.words) == 1 and column.values.min() == 1
            return Concern(clause, bare and not kinds.duplicated().any())
        named = [role for role in OUTCOMES if role in reading.options.named]
        obvious = all(names.role_of(reading[role].name) == (role, 0) for role in named)
        return Concern(clause, not (named and (weight or obvious)))
    if unused.role or (
        column.looks_like_flags() and (unused.has_status or column.values.min() < 1)
    ):
        return None
    ones, ordered = (column.values == 1).mean() >= 0.3, (np.diff(unused.rows.time) >= 0).all()
    if (ones or ordered) and not kinds.duplicated().any():
        if column.is_factor:
            clause += f"; if it marks groups, {say(by=unused.name)}"
        return Concern(clause)
    return None


def repeats(unused: UnusedColumn) -> Concern | None:
    """A unit's name appears in several rows, as in a history of repairs."""
    column = unused.column
    if unused.topic != "id" or len(column.distinct) in (1, len(column.cells)):
        return None
    units = pd.DataFrame({"id": column.cells, "time": unused.rows.time})
    units["alive"], units["group"] = unused.rows.failed == 0, ""
    if unused.reading.has("group"):
        units["group"] = unused.reading["group"].cells
    units = units[~column.among({"", "na", "-", "n/a"})]
    again = units.duplicated(["id", "group"])
    if not again.any():
        return None
    # A repaired system's record ends with its one censored row.
    ended = units.time == units.groupby("id").time.transform("max")
    histories = (units.groupby("id").alive.sum() == 1).all() and ended[units.alive].all()
    return Concern(
        f"repeats {units.id[again].iloc[0]!r}: {len(units)} rows name {units.id.nunique()} "
        "units. Rows are read as separate units, which is wrong for repairs or repeated "
        "inspections of one; keep only each unit's first failure, or else its last row",
        bool(histories),
    )


def groups(unused: UnusedColumn) -> Concern | None:
    """The column splits the units into groups, stress levels or failure modes."""
    column, name = unused.column, unused.name
    if unused.topic not in ("mode", "stress", "group") and not column.is_factor:
        return None
    levels = len(column.words)
    if unused.topic == "mode":
        failing = (c for c, f in zip(column.cells, unused.rows.failed, strict=True) if f)
        levels = len({cell.casefold() for cell in failing})
        clause = f"names {levels} failure modes, which are pooled. To fit each, use read_modes"
        return Concern(f"{clause} with {say(mode=name)}") if levels > 1 else None
    known = unused.topic == "stress" or (unused.topic == "group" and levels < len(column.cells))
    if levels < 2 or unused.topic == "note" or not (known or (column.is_factor and levels <= 12)):
        return None
    if unused.has_status and levels == 2 and _mirrors(unused, unused.rows.failed > 0):
        return None
    how = f"use read_groups with {say(by=name)}"
    if column.is_numeric:
        how += ", or --stress for an accelerated test"
    clause = f"splits the units into {levels} groups, which are pooled. To separate them, {how}"
    if not unused.has_status and levels < 4 and not known:
        clause += f"; if it says which failed, set {say(event=name, failed_as=...)}"
    return Concern(clause)


def _mirrors(unused: UnusedColumn, failed: Array) -> bool:
    """Whether a column of two values only repeats which units failed."""
    first = unused.column.among({unused.column.cells[0].casefold()})
    return bool((first == failed).all() or (first != failed).all())
