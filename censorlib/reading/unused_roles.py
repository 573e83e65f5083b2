"""Signs that an unused column is a bound, a count, a unit's name or a grouping."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from censorlib.checks import Array
from censorlib.reading import names
from censorlib.reading.options import say
from censorlib.reading.roles import OUTCOMES, is_serial
from censorlib.reading.status_words import NO
from censorlib.reading.table import Reading
from censorlib.reading.time_columns import exit_for
from censorlib.records import Records


class Doubt(NamedTuple):
    """What may be wrong, as a clause that follows the column's name; and whether to stop."""

    clause: str
    grave: bool = False


@dataclass
class Spare:
    """An unused column, beside the rows that the others gave."""

    reading: Reading
    rows: Records
    index: int
    #: Whether something else says which units failed.
    flagged: bool

    def __post_init__(self) -> None:
        self.column, self.heading = (
            self.reading.at(self.index),
            self.reading.table.header[self.index],
        )
        self.name, self.topic = self.column.name, names.topic_of(self.heading)
        self.words = names.words_of(self.heading)
        self.role, self.rank = names.role_of(self.heading) or ("", 0)


def truncation(spare: Spare) -> Doubt | None:
    column, values = spare.column, spare.column.values
    if not names.says_truncation(spare.heading) or column.words <= NO | {"inf", "none"}:
        return None
    if (values < spare.rows.time).any() and not column.looks_like_flags():
        return Doubt(f"may hold ages at entry. If so, set {say(entry=spare.name)}", True)
    return Doubt(
        "says that the data are truncated. Right truncation, in which units that outlive it "
        "go unrecorded, cannot be fitted, and it is not the failure time",
        True,
    )


def running_total(spare: Spare) -> Doubt | None:
    if spare.flagged and not spare.reading.has("failed"):
        return None
    if spare.reading.has("removed") or not spare.column.is_whole:
        return None
    if any(word.startswith("cum") for word in spare.words) and spare.role != "time":
        clause = "may be a running total. If so, give each row's own failures and removals"
        return None if spare.flagged else Doubt(clause, spare.topic is None)
    if spare.topic == "risk" and not spare.column.looks_like_flags():
        clause = "may count the units on test. If so, add a column of those removed at each time"
        counted = spare.reading.has("failed") and not spare.flagged
        return Doubt(
            clause, counted or (spare.rows.failed.min() > 0 and spare.reading.has("failed"))
        )
    return None


def second_time(spare: Spare) -> Doubt | None:
    column, time, name = spare.column, spare.rows.time, spare.name
    if not spare.role or not column.is_numeric or column.looks_like_flags():
        return None
    values = column.values
    if spare.role == "suspended" and not spare.reading.has("suspended"):
        clause = f"may list the times of further units that survived: {say(suspended=name)}"
        if spare.flagged and not (values < time).any():
            return None
        return Doubt(clause, not spare.flagged)
    if spare.role in ("entry", "start", "lower") and not column.is_row_number():
        if not np.nan_to_num(values).any():
            return None
        if last := exit_for(spare.reading, spare.index):
            return Doubt(
                "if it holds the ages at which units entered observation, set "
                + say(entry=name, time=last)
            )
        if spare.index in spare.reading.judged:
            return None
        clause = (
            f"may hold the ages at which units entered observation, {say(entry=name)}; or "
            f"lower bounds on the failure times, {say(lower=name)}"
        )
        if (values > time).any():
            return Doubt(
                "if units entered observation at those ages, the times must be ages too, and "
                f"it must be named with {say(entry=name)}"
            )
        return Doubt(clause, len(column.distinct) > 1 and spare.topic is None)
    if spare.role in ("upper", "end") and (values > time).any() and not (values < time).any():
        clause = f"may hold upper bounds on the failure times: {say(lower=..., upper=name)}"
        return Doubt(clause, len(column.distinct) > 1 and not spare.flagged)
    if spare.role == "time" and not spare.flagged and column.has_blanks and spare.rank < 3:
        return Doubt(f"may list further units; if they survived, set {say(suspended=name)}")
    rival = spare.role == "time" and spare.rank < 3 and not names.is_other_time(spare.heading)
    rival &= names.unit_of(spare.heading) == spare.reading.unit
    if rival and not spare.flagged and ((values <= time).all() or (values >= time).all()):
        return Doubt(f"may bound the failure times. If so, set {say(lower=..., upper=...)}")
    return None


def count(spare: Spare) -> Doubt | None:
    column, reading = spare.column, spare.reading
    if reading.has("quantity", "removed") or (spare.topic and spare.role != "perhaps quantity"):
        return None
    if not column.is_whole or is_serial(column) or column.words == {"1"}:
        return None
    clause = f"may count the units in each row. If so, set {say(quantity=spare.name)}"
    # A table of counts lists each kind of row once.
    kinds = pd.DataFrame({"t": spare.rows.time, "f": spare.rows.failed, "l": spare.rows.lower})
    if spare.role == "perhaps quantity":
        weight = bool(spare.words & {"weight", "weights", "wt"})
        apart = len(column.distinct) == len(column.cells) > 5
        if spare.rank > 0 or (apart and (spare.words != {"n"} or kinds.duplicated().any())):
            bare = len(spare.words) == 1 and column.values.min() == 1
            return Doubt(clause, bare and not kinds.duplicated().any())
        named = [role for role in OUTCOMES if role in reading.options.named]
        obvious = all(names.role_of(reading[role].name) == (role, 0) for role in named)
        return Doubt(clause, not (named and (weight or obvious)))
    if spare.role or (column.looks_like_flags() and (spare.flagged or column.values.min() < 1)):
        return None
    ones, ordered = (column.values == 1).mean() >= 0.3, (np.diff(spare.rows.time) >= 0).all()
    if (ones or ordered) and not kinds.duplicated().any():
        return Doubt(clause + (f"; if it marks groups, {say(by=spare.name)}" * column.is_factor))
    return None


def repeats(spare: Spare) -> Doubt | None:
    column = spare.column
    if spare.topic != "id" or len(column.distinct) in (1, len(column.cells)):
        return None
    units = pd.DataFrame({"id": column.cells, "time": spare.rows.time})
    units["alive"], units["group"] = spare.rows.failed == 0, ""
    if spare.reading.has("group"):
        units["group"] = spare.reading["group"].cells
    units = units[~column.among({"", "na", "-", "n/a"})]
    again = units.duplicated(["id", "group"])
    if not again.any():
        return None
    # A repaired system's record ends with its one censored row.
    ended = units.time == units.groupby("id").time.transform("max")
    histories = (units.groupby("id").alive.sum() == 1).all() and ended[units.alive].all()
    return Doubt(
        f"repeats {units.id[again].iloc[0]!r}: {len(units)} rows name {units.id.nunique()} "
        "units. Rows are read as separate units, which is wrong for repairs or repeated "
        "inspections of one; keep only each unit's first failure, or else its last row",
        bool(histories),
    )


def groups(spare: Spare) -> Doubt | None:
    column, name = spare.column, spare.name
    if spare.topic not in ("mode", "stress", "group") and not column.is_factor:
        return None
    levels = len(column.words)
    if spare.topic == "mode":
        failing = (c for c, f in zip(column.cells, spare.rows.failed, strict=True) if f)
        levels = len({cell.casefold() for cell in failing})
        clause = f"names {levels} failure modes, which are pooled. To fit each, use read_modes"
        return Doubt(f"{clause} with {say(mode=name)}") if levels > 1 else None
    known = spare.topic == "stress" or (spare.topic == "group" and levels < len(column.cells))
    if levels < 2 or spare.topic == "note" or not (known or (column.is_factor and levels <= 12)):
        return None
    if spare.flagged and levels == 2 and _mirrors(spare, spare.rows.failed > 0):
        return None
    how = f"use read_groups with {say(by=name)}"
    how += ", or --stress for an accelerated test" * column.is_numeric
    clause = f"splits the units into {levels} groups, which are pooled. To separate them, {how}"
    if not spare.flagged and levels < 4 and not known:
        clause += f"; if it says which failed, set {say(event=name, failed_as=...)}"
    return Doubt(clause)


def _mirrors(spare: Spare, failed: Array) -> bool:
    first = spare.column.among({spare.column.cells[0].casefold()})
    return bool((first == failed).all() or (first != failed).all())
