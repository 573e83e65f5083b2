"""Which column is which: by the user's word first, then where a heading and its values agree.

``_FITS`` holds the test that a column's values must pass before its heading gives it a role. A
column that fails is left out, and ``left_out`` then says whether that could matter.
"""

import re
from collections.abc import Callable

import numpy as np

from censorlib.core.errors import DataError
from censorlib.reading import names
from censorlib.reading.cells import Column
from censorlib.reading.options import OUTCOMES, STATUS, say
from censorlib.reading.status_words import FAILED, LOOSE, SURVIVED, YES, legend, meaning
from censorlib.reading.table import Reading, locate
from censorlib.reading.time_columns import exit_for, lower_for, place_times

_RESULT = set("result results verdict disposition status outcome test final end unit of".split())
#: Letters that have a role only beside the time's: SurPyval's x, c, n and lifelines' T, E.
_LETTERS = {("x", "c"): "censored", ("x", "n"): "quantity", ("t", "e"): "event"}


def assign(reading: Reading) -> None:
    """Fill in ``reading.places``."""
    options, header, places = reading.options, reading.table.header, reading.places
    for wanted in options.ignore:
        reading.ignored.update(locate(header, wanted) or [reading.find(wanted)])
    for role, wanted in options.named.items():
        index = reading.find(wanted)
        if index in places.values() or index in reading.ignored:
            raise DataError(f"column {wanted!r} is named for two roles")
        places[role] = index
    if len(header) == 1 and not reading.ignored:
        if set(places) - {"time", "suspended"}:
            raise DataError(f"there is only one column, {header[0]!r}, and it must be the time")
        places.setdefault("suspended" if reading.has("suspended") else "time", 0)
        return
    settled = {"failed", *STATUS} if reading.has("failed", *STATUS) else set()
    if reading.has("failed") and not reading.has("removed", "quantity", "inspected", *STATUS):
        settled.discard("censored")  # it may count the removals
    _place(reading, *(role for role in ("event", *OUTCOMES) if role not in settled))
    place_times(reading)
    if not reading.has("start"):
        _place(reading, "suspended", "lower", "entry")
    _place(reading, "left_censored", "quantity")
    _place_by_letters(reading)
    if not reading.has(*OUTCOMES, "suspended"):
        _place_status_by_contents(reading)
    _check_quantity(reading)
    for role in (*OUTCOMES, "left_censored", "quantity") if options.all_failed else ():
        places.pop(role, None)


def _place(reading: Reading, *roles: str) -> None:
    """Give each role to the fitting column with the plainest heading, and refuse a tie."""
    for role in roles:
        found = [] if reading.has(role) else reading.headed(role)
        found = [i for i in found if role not in _FITS or _FITS[role](reading, reading.at(i))]
        if role == "event":
            found = [i for i in found if reading.at(i).looks_like_flags()] or found
        best = [i for i in found if reading.role_at(i) == reading.role_at(found[0])]
        if len(best) == 1:
            reading.places[role] = best[0]
        elif best:
            option = "event" if role == "censoring" else role
            raise DataError(
                f"{' and '.join(repr(reading.at(i).name) for i in best)} could each be the {role} "
                f"column; name the one to use with {say(**{option: ...})}, or leave one out with "
                f"{say(ignore=...)}"
            )


def _fits_event(reading: Reading, column: Column) -> bool:
    """A state may be Ohio, and a category a product line."""
    vague = names.plain(column.name) in ("state", "category", "delta")
    return column.looks_like_flags() or not vague


def _fits_failed(reading: Reading, column: Column) -> bool:
    """A "failure number" gives their order; beside a status, text or gaps describe them."""
    ordinal = re.fullmatch(r"fail(ure)?[ _]?(number|num|no\.?|#)", names.plain(column.name))
    if ordinal and len(column.cells) > 1 and column.is_row_number():
        return False
    describes = not column.looks_like_flags() and (column.has_blanks or column.is_text())
    return not (describes and reading.has("event"))


def _fits_removed(reading: Reading, column: Column) -> bool:
    """Beside an L, an R is the right end of an interval."""
    low = lower_for(reading, column) if len(column.name) == 1 else None
    return not (low and (names.is_short_pair(low.name, column.name) or np.inf in column.values))


def _fits_quantity(reading: Reading, column: Column) -> bool:
    """Beside counts of failures or removals, a number of units is a total."""
    if (
        reading.has("failed")
        and not reading.has("removed", *STATUS)
        and reading["failed"].values.max() > 1
    ):
        return bool(reading.options.failed_as)
    outright = names.role_of(column.name) == ("quantity", 0)
    if column.is_text() and column.looks_like_flags():
        return False
    return outright or (column.is_whole and not reading.has("failed", "removed"))


def _fits_suspended(reading: Reading, column: Column) -> bool:
    """A "censoring time" in every row may be each unit's own limit, and not another unit."""
    if (
        not reading.has("time")
        or reading.has("failed", "removed")
        or column.is_text()
        or not column.first_cells
    ):
        return False
    time = reading["time"]
    if column.is_numeric and (column.values == time.values)[np.isfinite(column.values)].all():
        return False
    words = names.words_of(column.name) - names.UNITS
    listing = any(word.startswith("susp") or word.endswith("s") for word in words)
    return time.has_blanks or (not reading.has(*STATUS) and (listing or column.has_blanks))


def _precedes(reading: Reading, column: Column) -> bool:
    """Whether the values come before the times; a few that do not are reported as bad rows."""
    later = column.values > reading[reading.main].values
    return column.is_numeric and later.mean() < 0.2 and column.name not in reading.checked


def _fits_lower(reading: Reading, column: Column) -> bool:
    """One value for all the rows is more likely a limit in a specification."""
    varies = len(column.distinct) > 1 or reading.has("failed") or not column.values.any()
    return varies and _precedes(reading, column)


def _fits_entry(reading: Reading, column: Column) -> bool:
    """An "entry" may number the records, and a time of truncation may be on the right."""
    if not _precedes(reading, column) or exit_for(reading, column):
        return False
    if names.says_truncation(column.name):
        late = column.values >= reading[reading.main].values
        return not (late.any() or column.looks_like_flags() or column.is_row_number())
    steps = np.diff(column.values)
    runs_on = len(steps) > 4 and 1 <= steps.min() <= steps.mean() < 3 and column.is_whole
    if names.plain(column.name) == "entry" and runs_on and column.values[0] >= 100:
        return False
    return not (column.is_row_number() and len(column.cells) > 2)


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
    main = names.plain(reading[reading.main].name).replace("xr", "x")
    for i in reading.unused:
        role = _LETTERS.get((main, names.plain(reading.table.header[i])))
        if role == "quantity" and not reading.has("quantity", "removed"):
            if reading.at(i).is_whole and not reading.at(i).is_serial():
                reading.places[role] = i
        elif role in STATUS and reading.at(i).looks_like_flags() and not reading.has(*OUTCOMES):
            reading.places[role] = i


def _place_status_by_contents(reading: Reading) -> None:
    """A column of status words is the status, whatever its heading."""
    found = []
    for i in reading.unused:
        heading, column = reading.table.header[i], reading.at(i)
        topic, words = names.topic_of(heading), names.words_of(heading)
        if not column.looks_like_flags():
            continue
        kinds = {meaning(word) for word in column.words}
        if None in kinds:
            if legend(heading):
                found.append(("event", i))
            elif words - {"is", "has", "flag"} in ({"survived"}, {"alive"}, {"runout"}):
                found.append(("censored", i))
            continue
        spelled = not column.words & LOOSE and any(len(word) > 1 for word in column.words)
        lettered = column.words in ({"f", "s"}, {"f", "c"}) and topic is None
        alive = column.among({word for word in column.words if meaning(word) == SURVIVED})
        telling = {FAILED, SURVIVED} <= kinds and (spelled or lettered or reading.ends_test(alive))
        failing = FAILED in kinds and words & names.FAILURE
        if (topic == "status" and words <= _RESULT) or failing or telling:
            found.append(("event", i))
    if len(found) == 1:
        reading.places[found[0][0]] = found[0][1]


def _check_quantity(reading: Reading) -> None:
    """Doubt a quantity that looks like something else, or find one under "number of events"."""
    places, named = reading.places, reading.options.named
    if reading.has("quantity") and "quantity" not in named:
        column = reading["quantity"]
        if len(column.cells) > 5 and column.is_row_number() and (np.diff(column.values) == 1).all():
            raise DataError(
                f"column {column.name!r} runs in steps of one. If it numbers the rows, set "
                f"{say(ignore=column.name)}; if it counts units, {say(quantity=column.name)}"
            )
        if "freq" in column.name.casefold() and column.is_factor and column.values.min() >= 5:
            reading.warnings.append(
                f"Column {column.name!r} is read as the number of units in each row. If it is a "
                f"rate of loading, set {say(ignore=column.name)}."
            )
    has_status = reading.has("event", "censoring") or "censored" in named
    if has_status and not reading.has("quantity") and "failed" not in named:
        for i in [places["failed"]] if reading.has("failed") else reading.headed("failed"):
            if "events" in names.words_of(reading.at(i).name) and (reading.at(i).values >= 1).all():
                places.pop("failed", None)
                places["quantity"] = i
