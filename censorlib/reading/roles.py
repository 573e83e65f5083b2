"""Which column is which: by the user's word first, then where a heading and its values agree.

``_FITS`` holds the test that a column's values must pass before its heading gives it a role. A
column that fails is left out, and ``left_out`` then says whether that could matter.
"""

from collections.abc import Callable

import numpy as np

from censorlib.core import DataError
from censorlib.reading import names
from censorlib.reading.cells import Column
from censorlib.reading.options import OUTCOMES, STATUS
from censorlib.reading.status_words import FAILED, LOOSE, SURVIVED, YES, legend, meaning
from censorlib.reading.table import Reading
from censorlib.reading.time_columns import exit_for, lower_for, place_times, tie
from censorlib.reading.vocabulary import WORDS

#: Letters that have a role only beside the time's: SurPyval's x, c, n and lifelines' T, E.
_LETTERS = {("x", "c"): "censored", ("x", "n"): "quantity", ("t", "e"): "event"}


def assign(reading: Reading) -> None:
    """Give the columns their roles."""
    options, has = reading.options, reading.has
    for wanted in options.ignore:
        reading.ignored.update(reading.find(wanted, several=True))
    for role, wanted in options.named.items():
        (column,) = reading.find(wanted)
        if column not in reading.unused:
            raise DataError(f"column {wanted!r} is named for two roles")
        reading[role] = column
    if len(reading.columns) == 1 and not reading.ignored:
        if set(reading) - {"time", "suspended"}:
            raise DataError(f"there is only one column, {reading.listing}, and it must be the time")
        reading["suspended" if has("suspended") else "time"] = reading.columns[0]
        return
    settled = {"failed", *STATUS} if has("failed", *STATUS) else set()
    if has("failed") and not has("removed", "quantity", "inspected", *STATUS):
        settled.discard("censored")  # it may count the removals
    _place(reading, *(role for role in ("event", *OUTCOMES) if role not in settled))
    place_times(reading)
    if not has("start"):
        _place(reading, "suspended", "lower", "entry")
    _place(reading, "left_censored", "quantity")
    _place_by_letters(reading)
    if not has(*OUTCOMES, "suspended"):
        flags = [(told, c) for c in reading.unused if (told := _role_by_contents(reading, c))]
        reading.update(flags if len(flags) == 1 else [])
    _check_quantity(reading)
    for role in (*OUTCOMES, "left_censored", "quantity") if options.all_failed else ():
        reading.pop(role, None)


def _place(reading: Reading, *roles: str) -> None:
    """Give each role to the fitting column with the plainest heading, and refuse a tie."""
    for role in roles:
        found = [] if reading.has(role) else reading.headed(role)
        found = [c for c in found if role not in _FITS or _FITS[role](reading, c)]
        if role == "event":
            found = [c for c in found if c.looks_like_flags()] or found
        if len(best := [c for c in found if c.rank == found[0].rank]) > 1:
            raise tie(best, role.replace("censoring", "event"))
        if best:
            reading[role] = best[0]


def _fits_event(reading: Reading, column: Column) -> bool:
    """A state may be Ohio, and a category a product line."""
    vague = names.plain(column.name) in ("state", "category", "delta")
    return column.looks_like_flags() or not vague


def _fits_failed(reading: Reading, column: Column) -> bool:
    """A "failure number" gives their order; beside a status, text or gaps describe them."""
    ordinal = column.says("ordinal") and reading.size > 1 and column.is_row_number()
    describes = not column.looks_like_flags() and (column.has_blanks or column.is_text())
    return not (ordinal or (describes and reading.has("event")))


def _fits_removed(reading: Reading, column: Column) -> bool:
    """Beside an L, an R is the right end of an interval."""
    low = lower_for(reading, column) if len(column.name) == 1 else None
    return not (low and (names.is_short_pair(low.name, column.name) or np.inf in column.values))


def _fits_quantity(reading: Reading, column: Column) -> bool:
    """Beside counts of failures or removals, a number of units is a total."""
    counted = reading.has("failed") and reading["failed"].values.max() > 1
    if counted and not reading.has("removed", *STATUS):
        return bool(reading.options.failed_as)
    if column.is_text() and column.looks_like_flags():
        return False
    return column.rank == 0 or (column.is_whole and not reading.has("failed", "removed"))


def _fits_suspended(reading: Reading, column: Column) -> bool:
    """A "censoring time" in every row may be each unit's own limit, and not another unit."""
    if not reading.has("time") or reading.has("failed", "removed") or not column.is_numeric:
        return False
    if (column.values == reading["time"].values)[np.isfinite(column.values)].all():
        return False
    words = column.heading_words - names.UNITS
    listing = column.has_blanks or any(w.startswith("susp") or w.endswith("s") for w in words)
    return reading["time"].has_blanks or (listing and not reading.has(*STATUS))


def _precedes(reading: Reading, column: Column) -> bool:
    """Whether the values come before the times; a few that do not are reported as bad rows."""
    later = column.values > reading.main.values
    return column.is_numeric and later.mean() < 0.2 and column not in reading.harmless


def _fits_lower(reading: Reading, column: Column) -> bool:
    """One value for all the rows is more likely a limit in a specification."""
    varies = len(column.distinct) > 1 or reading.has("failed") or not column.values.any()
    return varies and _precedes(reading, column)


def _fits_entry(reading: Reading, column: Column) -> bool:
    """An "entry" may number the records, and a time of truncation may be on the right."""
    if not _precedes(reading, column) or exit_for(reading, column):
        return False
    if column.says("truncation"):
        late = column.values >= reading.main.values
        return not (late.any() or column.looks_like_flags() or column.is_row_number())
    steps = np.diff(column.values)
    runs_on = len(steps) > 4 and 1 <= steps.min() <= steps.mean() < 3 and column.is_whole
    numbered = names.plain(column.name) == "entry" and runs_on and column.values[0] >= 100
    return not (numbered or (column.is_row_number() and reading.size > 2))


_FITS: dict[str, Callable[[Reading, Column], bool]] = {
    "event": _fits_event,
    "failed": _fits_failed,
    "removed": _fits_removed,
    "quantity": _fits_quantity,
    "suspended": _fits_suspended,
    "lower": _fits_lower,
    "entry": _fits_entry,
    "left_censored": lambda _, column: column.is_yes_or_no and bool(column.words & YES),
}


def _place_by_letters(reading: Reading) -> None:
    """Follow the conventions of other programs."""
    main = names.plain(reading.main.name).replace("xr", "x")
    for column in reading.unused:
        role = _LETTERS.get((main, names.plain(column.heading)))
        if role == "quantity" and not reading.has("quantity", "removed"):
            if column.is_whole and not column.is_serial():
                reading[role] = column
        elif role in STATUS and column.looks_like_flags() and not reading.has(*OUTCOMES):
            reading[role] = column


def _role_by_contents(reading: Reading, column: Column) -> str | None:
    """The role that a column of status words has, whatever its heading."""
    if not column.looks_like_flags():
        return None
    words, kinds = column.heading_words, set(map(meaning, column.words))
    if None in kinds:
        if legend(column.heading):
            return "event"
        surviving = words - {"is", "has", "flag"} in ({"survived"}, {"alive"}, {"runout"})
        return "censored" if surviving else None
    spelled = not column.words & LOOSE and any(len(word) > 1 for word in column.words)
    lettered = column.words in ({"f", "s"}, {"f", "c"}) and column.topic is None
    alive = column.among({word for word in column.words if meaning(word) == SURVIVED})
    telling = {FAILED, SURVIVED} <= kinds and (spelled or lettered or reading.ends_test(alive))
    headed = column.topic == "status" and words <= WORDS["result"]
    failing = FAILED in kinds and column.mentions("failure")
    return "event" if headed or telling or failing else None


def _check_quantity(reading: Reading) -> None:
    """Doubt a quantity that looks like something else, or find one under "number of events"."""
    if reading.guessed("quantity"):
        column, name = reading["quantity"], reading["quantity"].name
        if reading.size > 5 and column.is_row_number() and (np.diff(column.values) == 1).all():
            raise column.refusal("may only number the rows", ignore=name, quantity=name)
        if "freq" in name.casefold() and column.is_factor and column.values.min() >= 5:
            reading.warn(column, "is read as numbers of units, but may be a rate", ignore=name)
    has_status = reading.has("event", "censoring") or "censored" in reading.options.named
    if has_status and not reading.has("quantity") and "failed" not in reading.options.named:
        for column in reading.each("failed") or reading.headed("failed"):
            if "events" in column.heading_words and (column.values >= 1).all():
                reading.pop("failed", None)
                reading["quantity"] = column
