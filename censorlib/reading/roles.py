"""Which column is which: by the user's word first, then by headings and contents together."""

import re

import numpy as np

from censorlib.core.errors import DataError
from censorlib.reading import names
from censorlib.reading.candidates import STATUS, headed
from censorlib.reading.cells import Column
from censorlib.reading.options import say
from censorlib.reading.status_words import FAILED, LOOSE, SURVIVED, legend, meaning
from censorlib.reading.table import Reading, locate
from censorlib.reading.time_columns import place_times

OUTCOMES = ("failed", "removed", *STATUS)
_RESULT = set("result results verdict disposition status outcome test final end unit of".split())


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
    _place_outcomes(reading)
    place_times(reading)
    _place_conventions(reading)
    if not reading.has(*OUTCOMES, "suspended"):
        _place_status_by_contents(reading)
    _place_quantity(reading)
    if options.all_failed:
        for role in (*OUTCOMES, "quantity"):
            if role in places and role not in options.named:
                reading.warn_of(places.pop(role), "it may say how many units failed in each row")
            places.pop(role, None)


def _take(reading: Reading, role: str, found: list[int]) -> None:
    """Give a role to the column with the plainest heading, and refuse a tie."""
    header = reading.table.header
    best = [i for i in found if names.role_of(header[i]) == names.role_of(header[found[0]])]
    if len(best) > 1:
        labels = [reading.table.name_of(i) for i in best]
        option = "event" if role == "censoring" else role
        raise DataError(
            f"{' and '.join(map(repr, labels))} could each be the {role} column; name the one to "
            f"use with {say(**{option: ...})}, or leave one out with {say(ignore=...)}"
        )
    if best:
        reading.places[role] = best[0]


def _place_outcomes(reading: Reading) -> None:
    """Find the columns of status flags and of counts, by their headings."""
    named, header = set(reading.options.named), reading.table.header
    settled = named | ({"failed", *STATUS} if named & {"failed", *STATUS} else set())
    if "failed" in named and not named & {"removed", "quantity", *STATUS}:
        settled.discard("censored")
    for role in OUTCOMES:
        found = [] if role in settled else headed(reading, role)
        if role == "failed":
            found = [i for i in found if not _numbers_failures(header[i], reading.at(i))]
        flags = [i for i in found if reading.at(i).looks_like_flags()]
        if role == "event":
            # A state may be Ohio, and a category a product line.
            vague = {"state", "category", "delta"}
            found = flags or [i for i in found if names.plain(header[i]) not in vague]
        _take(reading, role, found)
    if reading.has("failed") and "failed" not in named and reading.has("event"):
        # Beside a status, a "failure" with gaps describes the failures, and does not count them.
        column = reading["failed"]
        if not column.looks_like_flags() and (column.has_blanks or column.is_text()):
            del reading.places["failed"]


def _numbers_failures(heading: str, column: Column) -> bool:
    """A "failure number" gives their order; a "number of failures" counts them."""
    ordinal = re.fullmatch(r"fail(ure)?[ _]?(number|num|no\.?|#)", names.plain(heading))
    return bool(ordinal) and len(column.cells) > 1 and column.is_row_number()


def _place_conventions(reading: Reading) -> None:
    """Letters that have a meaning only together: SurPyval's x, c, n and lifelines' T, E."""
    header = reading.table.header
    main = header[next(reading.places[r] for r in ("time", "upper", "end") if reading.has(r))]
    letters = {"x": {"c": "censored", "n": "quantity"}, "t": {"e": "event"}}
    for letter, role in letters.get(names.plain(main).replace("xr", "x"), {}).items():
        for i in reading.unused:
            column = reading.at(i) if names.plain(header[i]) == letter else None
            if column is None or reading.has(role):
                continue
            if role == "quantity":
                fits = column.is_whole and not (is_serial(column) or reading.has("removed"))
            else:
                fits = column.looks_like_flags() and not reading.has(*OUTCOMES)
            if fits:
                reading.places[role] = i


def is_serial(column: Column) -> bool:
    """Whether whole numbers name the rows, by running on or by having the same many digits."""
    size = len(column.cells)
    if len(column.distinct) < size or not column.is_whole:
        return False
    close = size > 5 and np.ptp(column.values) < 1.5 * size
    long = size > 5 and len({len(cell) for cell in column.cells}) == 1 and len(column.cells[0]) > 2
    in_order = column.is_row_number() and (size > 3 or (np.diff(column.values) == 1).all())
    return bool(in_order or close or long)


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
        telling = {FAILED, SURVIVED} <= kinds and (spelled or lettered or _ends_test(reading, i))
        failing = FAILED in kinds and words & names.FAILURE
        if (topic == "status" and words <= _RESULT) or failing or telling:
            found.append(("event", i))
    if len(found) == 1:
        reading.places[found[0][0]] = found[0][1]


def _ends_test(reading: Reading, index: int) -> bool:
    """Whether those called survivors all stand at the last time, as when a test is stopped."""
    if not reading.has("time"):
        return False
    column, time = reading.at(index), reading["time"].values
    alive = column.among({word for word in column.words if meaning(word) == SURVIVED})
    return bool(alive.sum() > 1 and (time[alive] == time.max()).all())


def _place_quantity(reading: Reading) -> None:
    """Find the column that says how many units each row stands for."""
    places, named = reading.places, reading.options.named
    if reading.has("quantity"):
        return
    _take(reading, "quantity", [i for i in headed(reading, "quantity") if _may_count(reading, i)])
    if reading.has("quantity"):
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
    elif "failed" not in named and (reading.has("event", "censoring") or "censored" in named):
        # Beside a status, a "number of events" counts survivors too.
        for i in [places["failed"]] if reading.has("failed") else headed(reading, "failed"):
            counts = reading.at(i)
            if "events" in names.words_of(counts.name) and (counts.values >= 1).all():
                places.pop("failed", None)
                places["quantity"] = i


def _may_count(reading: Reading, index: int) -> bool:
    """Beside counts of failures and removals, a "number of parts" is a total."""
    outright = names.role_of(reading.table.header[index]) == ("quantity", 0)
    return outright or (reading.at(index).is_whole and not reading.has("failed", "removed"))
