"""Which columns hold the times: one of lives, two side by side, bounds, or a start and an end."""

import numpy as np

from censorlib.core.errors import DataError
from censorlib.reading import names
from censorlib.reading.candidates import STATUS, choose_time, headed, measures, numeric, time_rank
from censorlib.reading.cells import UNSTORED, Column
from censorlib.reading.dates import holds_dates, place_dates, side_of
from censorlib.reading.options import say
from censorlib.reading.status_words import INTERVAL, LEFT, meaning
from censorlib.reading.table import Reading
from censorlib.reading.time_formats import could_be_time_of_day, holds_times


def place_times(reading: Reading) -> None:
    """Give the times their columns, unless the user has."""
    named, places = reading.options.named, reading.places
    if "upper" in named or ("lower" in named and "time" not in named):
        for role, other in (("lower", "start"), ("upper", "end")):
            if role not in places and len(found := headed(reading, role, other)) == 1:
                places[role] = found[0]
        if not reading.has("lower"):
            raise DataError(f"an upper bound needs a lower one; name it with {say(lower=...)}")
    if reading.has("start", "end"):
        if clash := {"time", "lower", "upper", "suspended"} & set(named):
            raise DataError(f"start and end give the times, so {min(clash)} cannot be named too")
        if not (reading.has("start") and reading.has("end") and reading.options.until):
            place_dates(reading, [i for i in reading.unused if holds_dates(reading.at(i))])
        return
    if reading.has("upper"):
        places.pop("time", None)
    elif not reading.has("time") and not _place_pair(reading):
        _place_one(reading)
    if not reading.has("start"):
        _place_beside(reading)


def _is_time_or_blank(column: Column) -> bool:
    """Whether a column holds times, or nothing, as the upper bounds of survivors do."""
    return holds_times(column) or not column.first_cells


def _place_pair(reading: Reading) -> bool:
    """Two columns of numbers that open and close a span, if the table is built on such."""
    starts = [i for i in headed(reading, "lower", "start") if _is_time_or_blank(reading.at(i))]
    ends = [i for i in headed(reading, "upper", "end") if _is_time_or_blank(reading.at(i))]
    if reading.has("lower") or not (ends and starts):
        return False
    first, last = reading.at(starts[0]), reading.at(ends[0])
    low, high = first.values, last.values
    for i in headed(reading, "time"):
        time = reading.at(i)
        if not time.is_numeric or time_rank(reading, i) > 1:
            continue
        inside = first.is_numeric and not ((time.values < low) | (time.values > high)).any()
        if inside and len(last.distinct) > 1 and not np.allclose(high - low, time.values):
            raise DataError(
                f"{time.name!r} lies between {first.name!r} and {last.name!r}. If failures are "
                f"known only within those bounds, set {say(lower=first.name, upper=last.name)}; "
                f"if the times are exact, {say(time=time.name, ignore=first.name)}"
            )
        reading.checked |= {starts[0], ends[0]}
        return False
    status = reading[next(filter(reading.has, STATUS))] if reading.has(*STATUS) else None
    bounds = starts[0] in headed(reading, "lower") or ends[0] in headed(reading, "upper")
    bounds |= {names.plain(first.name), names.plain(last.name)} == {"left", "right"}
    bounds |= "interval" in names.words_of(first.name)
    if status:
        bounds |= any(meaning(word) in (LEFT, INTERVAL) for word in status.words)
    else:
        # Inspections make one row's end another's start; calendar times seldom do.
        chained = np.isin(low, np.append(high, 0)) | np.isnan(low)
        open_ended = not np.isfinite(high + low).all()
        counted = reading.has("failed") or bool(headed(reading, "quantity", "perhaps quantity"))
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
    header = reading.table.header
    dated = [i for i in reading.unused if holds_dates(reading.at(i))]
    found = [i for i in headed(reading, "time", "end") if i not in {*dated, *reading.checked}]
    if not found and reading.has(*STATUS):  # a "censoring time" may be any unit's last
        found = numeric(reading, "suspended")
    found = [i for i in found if _could_be_life(reading.at(i), time_rank(reading, i))]
    lengths = [i for i in found if not could_be_time_of_day(reading.at(i))]
    found = lengths if lengths or dated else found
    sides = {side_of(header[i]) for i in dated}
    spanned = "start" in sides and bool(sides & {"end", "until"})
    doubtful = all(time_rank(reading, i) > 1 for i in found)
    other = all(names.is_other_time(header[i]) for i in found)
    if spanned and (reading.options.until is not None or other):
        place_dates(reading, dated)
    elif found:
        reading.places["time"] = choose_time(reading, found)
        if spanned and doubtful:
            reading.warnings.append(
                f"The times are taken from {reading['time'].name!r}, not from the dates. To use "
                f"those, name them with {say(start=..., end=...)}."
            )
    elif _place_lists(reading):
        return
    elif dated:
        place_dates(reading, dated)
    elif len(lone := measures(reading)) == 1 and not _is_setting(reading, lone[0]):
        reading.places["time"] = lone[0]
        name = reading["time"].name
        reading.warnings.append(
            f"No heading names a time, so {name!r}, the only column that could be one, is taken. "
            f"If that is right, set {say(time=name)}."
        )
    else:
        raise DataError(
            f"no time column among {reading.table.listing}; name it with {say(time=...)} or, "
            f"for two columns of bounds, {say(lower=..., upper=...)}"
        )


def _could_be_life(column: Column, rank: int) -> bool:
    """A plain heading over bad cells is reported, and is not passed over for a vaguer one."""
    if rank == 0 or holds_times(column) or any(c.startswith(UNSTORED) for c in column.first_cells):
        return True
    return rank == 1 and column.mostly(lambda cell: cell[0].isdigit())


def _is_setting(reading: Reading, index: int) -> bool:
    """Whether a column has another role, or is a condition of the test such as a stress."""
    heading = reading.table.header[index]
    return bool(names.role_of(heading) or (names.topic_of(heading) and reading.at(index).is_factor))


def _place_lists(reading: Reading) -> bool:
    """Columns such as "failures" and "suspensions", when they list times and not counts."""
    places = reading.places
    role = next(filter(reading.has, ("removed", "censored", "censoring")), None)
    partner = [places[role]] if role else headed(reading, "suspended")
    others = [i for i in reading.unused if i not in partner and reading.at(i).first_cells]
    if not partner or not reading.has("failed") or {"failed", role} & set(reading.options.named):
        return False
    lists = [reading["failed"], reading.at(partner[0])]
    if any(c.is_text() or c.looks_like_flags() or (c.values == 0).any() for c in lists):
        return False
    if others and (all(c.is_whole for c in lists) or set(others) & set(measures(reading))):
        return False
    places.pop(role or "", None)
    places |= {"time": places.pop("failed"), "suspended": partner[0]}
    return True


def _place_beside(reading: Reading) -> None:
    """Survivors' times, lower bounds and entry ages that go with the chosen times."""
    header, places = reading.table.header, reading.places
    main = reading["time" if reading.has("time") else "upper"]
    if reading.has("time") and not reading.has("suspended", "failed", "removed"):
        found = [i for i in headed(reading, "suspended") if not reading.at(i).is_text()]
        if len(found) == 1 and (beside := reading.at(found[0])).first_cells:
            # A "censoring time" in every row may be each unit's own limit, and not another unit.
            listing = any(
                w.startswith("susp") or w.endswith("s")
                for w in names.words_of(header[found[0]]) - names.UNITS
            )
            gaps = main.has_blanks or beside.has_blanks
            repeats = (beside.values == main.values).sum() == np.isfinite(beside.values).sum()
            if not repeats and (main.has_blanks if reading.has(*STATUS) else listing or gaps):
                places["suspended"] = found[0]
    for i in [] if reading.has("lower") else numeric(reading, "lower"):
        low = reading.at(i).values
        varies = len(reading.at(i).distinct) > 1 or reading.has("failed") or not low.any()
        if i not in reading.checked and varies and (low > main.values).mean() < 0.2:
            places.setdefault("lower", i)
    cut = [i for i in reading.unused if names.says_truncation(header[i])]
    for i in [] if reading.has("entry") else numeric(reading, "entry") + cut:
        column = reading.at(i)
        if not column.is_numeric or (column.is_row_number() and len(column.cells) > 2):
            continue
        if i in cut:
            fits = (column.values < main.values).all() and not column.looks_like_flags()
        else:
            fits = (column.values > main.values).mean() < 0.2
        if fits and i not in reading.checked and exit_for(reading, i) is None:
            places.setdefault("entry", i)


def exit_for(reading: Reading, entry: int) -> str | None:
    """The column that exceeds this one by just the times, which are then not ages."""
    for i in numeric(reading, "end") if reading.has("time") else ():
        if np.allclose(reading.at(i).values - reading.at(entry).values, reading["time"].values):
            return reading.at(i).name
    return None
