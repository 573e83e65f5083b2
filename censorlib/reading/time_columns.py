"""Which columns hold the times: one of lives, two side by side, bounds, or a start and an end."""

import numpy as np

from censorlib.core.errors import DataError
from censorlib.reading import names
from censorlib.reading.cells import UNSTORED, Column
from censorlib.reading.dates import holds_dates, place_dates, side_of
from censorlib.reading.options import STATUS, say
from censorlib.reading.status_words import INTERVAL, LEFT, meaning
from censorlib.reading.table import Reading
from censorlib.reading.time_formats import could_be_time_of_day, holds_times


def place_times(reading: Reading) -> None:
    """Give the times their columns, unless the user has."""
    named, places = reading.options.named, reading.places
    if "upper" in named or ("lower" in named and "time" not in named):
        for role, other in (("lower", "start"), ("upper", "end")):
            if role not in places and len(found := reading.headed(role, other)) == 1:
                places[role] = found[0]
        if not reading.has("lower"):
            raise DataError(f"an upper bound needs a lower one; name it with {say(lower=...)}")
    if reading.has("start", "end"):
        if clash := {"time", "lower", "upper", "suspended"} & set(named):
            raise DataError(f"start and end give the times, so {min(clash)} cannot be named too")
        place_dates(reading)
    elif reading.has("upper"):
        places.pop("time", None)
    elif not reading.has("time") and not _place_pair(reading):
        _place_one(reading)


def _place_pair(reading: Reading) -> bool:
    """Two columns of numbers that open and close a span, if the table is built on such."""

    def spans(i: int) -> bool:
        column = reading.at(i)
        return (holds_times(column) and not holds_dates(column)) or not column.first_cells

    starts = list(filter(spans, reading.headed("lower", "start")))
    ends = list(filter(spans, reading.headed("upper", "end")))
    if reading.has("lower") or not (ends and starts):
        return False
    first, last = reading.at(starts[0]), reading.at(ends[0])
    low, high = first.values, last.values
    for i in reading.headed("time"):
        time = reading.at(i)
        if not time.is_numeric or _rank(reading, i) > 1:
            continue
        inside = first.is_numeric and not ((time.values < low) | (time.values > high)).any()
        if inside and len(last.distinct) > 1 and not np.allclose(low + time.values, high):
            raise DataError(
                f"{time.name!r} lies between {first.name!r} and {last.name!r}. If failures are "
                f"known only within those bounds, set {say(lower=first.name, upper=last.name)}; "
                f"if the times are exact, {say(time=time.name, ignore=first.name)}"
            )
        reading.checked |= {first.name, last.name}
        return False
    status = reading[next(filter(reading.has, STATUS))] if reading.has(*STATUS) else None
    bounds = reading.role_at(starts[0])[0] == "lower" or reading.role_at(ends[0])[0] == "upper"
    bounds |= {names.plain(first.name), names.plain(last.name)} == {"left", "right"}
    bounds |= "interval" in names.words_of(first.name)
    if status:
        bounds |= any(meaning(word) in (LEFT, INTERVAL) for word in status.words)
    else:
        # Inspections make one row's end another's start; calendar times seldom do.
        chained = np.isin(low, np.append(high, 0)) | np.isnan(low)
        open_ended = not np.isfinite(high + low).all()
        counted = reading.has("failed") or bool(reading.headed("quantity", "perhaps quantity"))
        bounds |= bool(np.isinf(high).any() or np.isnan(low).any())
        bounds |= bool((open_ended or counted) and chained.mean() > 0.5 and low.any())
    if len(starts) == len(ends) == 1 and bounds:
        reading.places |= {"lower": starts[0], "upper": ends[0]}
    elif status and not reading.has("entry") and (first.name == "tstart" or not low.any()):
        reading.places |= {"entry": starts[0], "time": ends[0]}
    else:
        a, b = first.name, last.name
        raise DataError(
            f"{a!r} and {b!r} can be read in three ways. If each failure lies somewhere between "
            f"them, set {say(lower=a, upper=b)}; if they are the ages at which a unit entered and "
            f"left observation, {say(entry=a, time=b)}; if a life is their difference, "
            f"{say(start=a, end=b)}"
        )
    return True


def _place_one(reading: Reading) -> None:
    """Find the one column of lives or, failing that, two lists of times or two of dates."""
    header, at = reading.table.header, reading.at
    dated = [i for i in reading.unused if holds_dates(at(i))]
    found = [i for i in reading.headed("time", "end") if at(i).name not in reading.checked]
    found = [i for i in found if i not in dated]
    if not found and reading.has(*STATUS):  # a "censoring time" may be any unit's last
        found = [i for i in reading.headed("suspended") if at(i).is_numeric]
    found = [i for i in found if _could_be_life(at(i), _rank(reading, i))]
    lengths = [i for i in found if not could_be_time_of_day(at(i))]
    found = lengths if lengths or dated else found
    sides = {side_of(header[i]) for i in dated}
    spanned = "start" in sides and bool(sides & {"end", "until"})
    other = all(names.is_other_time(header[i]) for i in found)
    if spanned and (reading.options.until is not None or other):
        place_dates(reading)
    elif found:
        reading.places["time"] = _choose_time(reading, found)
        if spanned and all(_rank(reading, i) > 1 for i in found):
            reading.warnings.append(
                f"The times are taken from {reading['time'].name!r}, not from the dates. To use "
                f"those, name them with {say(start=..., end=...)}."
            )
    elif _place_lists(reading):
        return
    elif any(not at(i).is_numeric for i in dated) or len(dated) > 1:
        place_dates(reading)
    elif len(lone := _measures(reading)) == 1 and not _is_setting(reading, lone[0]):
        reading.places["time"] = lone[0]
        reading.warnings.append(
            f"No heading names a time, so {reading['time'].name!r}, the only column that could be "
            f"one, is taken. If that is right, set {say(time=reading['time'].name)}."
        )
    else:
        pairs = [(low.name, at(i).name) for i in lone if (low := lower_for(reading, at(i)))]
        lower, upper = (
            pairs[0] if len(pairs) == 1 and not names.says_date(pairs[0][0]) else (..., ...)
        )
        raise DataError(
            f"no time column among {reading.table.listing}; name it with {say(time=...)} or, "
            f"for two columns of bounds, {say(lower=lower, upper=upper)}"
        )


def _rank(reading: Reading, index: int) -> int:
    """How plainly a heading names the life: 0 is outright, and 4 not at all."""
    role, rank = reading.role_at(index)
    return {"time": rank, "end": 2 - rank, "suspended": 1}.get(role, 4)


def _could_be_life(column: Column, rank: int) -> bool:
    """A plain heading over bad cells is reported, and is not passed over for a vaguer one."""
    if rank == 0 or holds_times(column) or any(c.startswith(UNSTORED) for c in column.first_cells):
        return True
    return rank == 1 and column.mostly(lambda cell: cell[0].isdigit())


def _is_setting(reading: Reading, index: int) -> bool:
    """Whether a column has another role, or is a condition of the test such as a stress."""
    column = reading.at(index)
    return bool(reading.role_at(index)[0] or (names.topic_of(column.name) and column.is_factor))


def _measures(reading: Reading) -> list[int]:
    """The unused columns of numbers that neither number, count nor flag the rows."""
    found, counting = [], reading.headed("quantity", "perhaps quantity", "failed")
    for i in reading.unused:
        column = reading.at(i)
        if i in counting or names.topic_of(column.name) == "id":
            continue
        if names.says_truncation(column.name) or column.looks_like_flags():
            continue
        if holds_times(column) and not column.is_row_number():
            found.append(i)
    return found


def _choose_time(reading: Reading, found: list[int]) -> int:
    """The time with the plainest heading, unless the headings or values speak for another."""
    header, at = reading.table.header, reading.at

    def merit(i: int) -> tuple[bool, int, bool, bool]:
        """Smaller is better: not a life, the rank, no word for time, and no unit either."""
        timed = names.says_time(header[i])
        plain = timed or names.says_unit(header[i])
        return names.is_other_time(header[i]), _rank(reading, i), not timed, not plain

    def says_failure(i: int) -> bool:
        return bool(names.words_of(header[i]) & names.FAILURE)

    def rivals(i: int) -> bool:
        """Whether this column has as good a claim as the best."""
        if merit(i) == merit(best) or header[i] == "time2":
            return True
        varies = not (at(i).is_factor or merit(i)[0] or says_failure(best))
        if names.plain(header[i]) in ("age", "x") and merit(best)[3]:
            return varies and not header[best].casefold().endswith("time")
        if varies and at(best).is_factor:
            return merit(best)[0] or _rank(reading, i) < 2
        with np.errstate(all="ignore"):
            ratio = at(i).values / at(best).values
        converted = np.allclose(ratio, ratio[0], rtol=0.02)
        return varies and says_failure(i) and i in found and not converted

    best = min(found, key=merit)
    if merit(best)[2] and at(best).is_factor and not says_failure(best):
        # A bare unit over a few values, such as "hours", is a setting of the test.
        varied = [i for i in found if not at(i).is_factor and not (merit(i)[0] or merit(i)[2])]
        best = min(varied, key=merit, default=best)
    others = {
        i for i in found if _rank(reading, i) < 3 or (merit(best)[3] and not says_failure(best))
    }
    calendar = names.plain(header[best]) in ("day", "week", "month")
    if calendar or (_rank(reading, best) > 1 and not says_failure(best)):
        unknown = [i for i in _measures(reading) if not names.topic_of(header[i])]
        others |= {i for i in unknown if not at(i).is_factor and not reading.role_at(i)[0]}
    tied = [at(i).name for i in sorted({*found, *others}) if rivals(i)]
    if len(tied) > 1:
        raise DataError(
            f"{' and '.join(map(repr, tied))} could each be the time column; name the one "
            f"that holds the lives: {' or '.join(say(time=name) for name in tied)}. "
            f"If they bound the failures, set {say(lower=..., upper=...)}; if one lists survivors, "
            f"{say(time=..., suspended=...)}"
        )
    reading.rivals = {i for i in others if not (merit(i)[0] and at(i).is_factor)}
    return best


def _place_lists(reading: Reading) -> bool:
    """Columns such as "failures" and "suspensions", when they list times and not counts."""
    places = reading.places
    role = next(filter(reading.has, ("removed", "censored", "censoring")), None)
    partner = [places[role]] if role else reading.headed("suspended")
    others = [i for i in reading.unused if i not in partner and reading.at(i).first_cells]
    if not partner or not reading.has("failed") or {"failed", role} & set(reading.options.named):
        return False
    lists = [reading["failed"], reading.at(partner[0])]
    if any(c.is_text() or c.looks_like_flags() or (c.values == 0).any() for c in lists):
        return False
    if others and (all(c.is_whole for c in lists) or set(others) & set(_measures(reading))):
        return False
    places.pop(role or "", None)
    places |= {"time": places.pop("failed"), "suspended": partner[0]}
    return True


def lower_for(reading: Reading, upper: Column) -> Column | None:
    """The unused column, or that of the times, which best fits under this one as a lower bound."""
    columns = [reading.at(i) for i in reading.unused[:20]]
    columns += [reading["time"]] if reading.has("time") else []
    return max(
        (column for column in columns if column.opens(upper)),
        key=lambda low: (names.is_short_pair(low.name, upper.name), np.nanmedian(low.values)),
        default=None,
    )


def exit_for(reading: Reading, entry: Column) -> str | None:
    """The column that exceeds this one by just the times, which are then not ages."""
    for i in reading.headed("end") if reading.has("time") else ():
        if np.allclose(entry.values + reading["time"].values, reading.at(i).values):
            return reading.at(i).name
    return None
