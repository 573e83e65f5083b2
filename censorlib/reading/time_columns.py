"""Which columns hold the times: one of lives, two side by side, bounds, or a start and an end."""

import numpy as np

from censorlib.core import DataError
from censorlib.reading import names
from censorlib.reading.cells import UNSTORED, Column
from censorlib.reading.dates import holds_dates, place_dates, side_of
from censorlib.reading.options import STATUS, offer, refusal
from censorlib.reading.status_words import INTERVAL, LEFT, meaning
from censorlib.reading.table import Reading
from censorlib.reading.time_formats import could_be_time_of_day, holds_times


def place_times(reading: Reading) -> None:
    """Give the times their columns, unless the user has."""
    named = reading.options.named
    if "upper" in named or ("lower" in named and "time" not in named):
        for role, other in (("lower", "start"), ("upper", "end")):
            if len(found := reading.headed(role, other)) == 1:
                reading.setdefault(role, found[0])
        if not reading.has("lower"):
            raise refusal("an upper bound needs a lower one", lower=...)
    if reading.has("start", "end"):
        if clash := {"time", "lower", "upper", "suspended"} & set(named):
            raise DataError(f"start and end give the times, so {min(clash)} cannot be named too")
        place_dates(reading)
    elif reading.has("upper"):
        reading.pop("time", None)
    elif not reading.has("time") and not _place_pair(reading):
        _place_one(reading)


def tie(columns: list[Column], role: str, *others: str) -> DataError:
    """The refusal of columns that have an equal claim to a role; ``others`` are further offers."""
    problem = f"{' and '.join(map(str, columns))} could each be the {role} column"
    return refusal(problem, *(offer(**{role: c.name}) for c in columns), *others, ignore=...)


def _place_pair(reading: Reading) -> bool:
    """Two columns of numbers that open and close a span, if the table is built on such."""

    def spans(column: Column) -> bool:
        return (holds_times(column) and not holds_dates(column)) or not column.first_cells

    starts = list(filter(spans, reading.headed("lower", "start")))
    ends = list(filter(spans, reading.headed("upper", "end")))
    if reading.has("lower") or not (ends and starts):
        return False
    first, last = starts[0], ends[0]
    low, high, as_bounds = first.values, last.values, offer(lower=first.name, upper=last.name)
    if time := next((c for c in reading.headed("time") if c.is_numeric and c.rank < 2), None):
        inside = first.is_numeric and not ((time.values < low) | (time.values > high)).any()
        if inside and len(last.distinct) > 1 and not np.allclose(low + time.values, high):
            as_exact = offer(time=time.name, ignore=first.name)
            raise time.refusal(f"lies between {first} and {last}", as_bounds, as_exact)
        reading.harmless |= {first, last}
        return False
    bounds = first.role == "lower" or last.role == "upper" or "interval" in first.heading_words
    bounds |= {names.plain(first.name), names.plain(last.name)} == {"left", "right"}
    if status := reading.each(*STATUS):
        bounds |= any(meaning(word) in (LEFT, INTERVAL) for word in status[0].words)
    else:
        # Inspections make one row's end another's start; calendar times seldom do.
        chained = np.isin(low, np.append(high, 0)) | np.isnan(low)
        open_ended = not np.isfinite(high + low).all()
        counted = reading.has("failed") or bool(reading.headed("quantity", "perhaps quantity"))
        bounds |= bool(np.isinf(high).any() or np.isnan(low).any())
        bounds |= bool((open_ended or counted) and chained.mean() > 0.5 and low.any())
    if len(starts) == len(ends) == 1 and bounds:
        reading.update(lower=first, upper=last)
    elif status and not reading.has("entry") and (first.name == "tstart" or not low.any()):
        reading.update(entry=first, time=last)
    else:
        others = offer(entry=first.name, time=last.name), offer(start=first.name, end=last.name)
        raise refusal(f"{first} and {last} can be read in three ways", as_bounds, *others)
    return True


def _place_one(reading: Reading) -> None:
    """Find the one column of lives or, failing that, two lists of times or two of dates."""
    dated = list(filter(holds_dates, reading.unused))
    found = [c for c in reading.headed("time", "end") if c not in {*reading.harmless, *dated}]
    if not found and reading.has(*STATUS):  # a "censoring time" may be any unit's last
        found = [c for c in reading.headed("suspended") if c.is_numeric]
    found = list(filter(_could_be_life, found))
    lengths = [c for c in found if not could_be_time_of_day(c)]
    found = lengths if lengths or dated else found
    sides = set(map(side_of, dated))
    spanned = "start" in sides and bool(sides & {"end", "until"})
    other = all(names.is_other_time(c.heading) for c in found)
    if spanned and (reading.options.until is not None or other):
        place_dates(reading)
    elif found:
        reading["time"] = _choose_time(reading, found)
        if spanned and all(_rank(c) > 1 for c in found):
            reading.warn(reading.main, "gives the times, not the dates", offer(start=..., end=...))
    elif _place_lists(reading):
        return
    elif any(not c.is_numeric for c in dated) or len(dated) > 1:
        place_dates(reading)
    else:
        reading["time"] = _only_measure(reading)


def _only_measure(reading: Reading) -> Column:
    """The one column that could be a time, though no heading says so, and is not a setting."""
    found = _measures(reading)
    if len(found) == 1 and not (found[0].role or (found[0].topic and found[0].is_factor)):
        reading.warn(found[0], "is taken for the time, which no heading names", time=found[0].name)
        return found[0]
    pairs = [(low.name, c.name) for c in found if (low := lower_for(reading, c))]
    lower, upper = pairs[0] if len(pairs) == 1 and not names.says_date(pairs[0][0]) else (..., ...)
    bounds = offer(lower=lower, upper=upper)
    raise refusal(f"no time column among {reading.listing}", offer(time=...), bounds)


def _rank(column: Column) -> int:
    """How plainly a heading names the life: 0 is outright, and 4 not at all."""
    return {"time": column.rank, "end": 2 - column.rank, "suspended": 1}.get(column.role, 4)


def _could_be_life(column: Column) -> bool:
    """A plain heading over bad cells is reported, and is not passed over for a vaguer one."""
    unstored = any(cell.startswith(UNSTORED) for cell in column.first_cells)
    mistyped = _rank(column) == 1 and column.mostly(lambda cell: cell[0].isdigit())
    return _rank(column) == 0 or holds_times(column) or unstored or mistyped


def _measures(reading: Reading) -> list[Column]:
    """The unused columns of numbers that neither number, count nor flag the rows."""
    counting = reading.headed("quantity", "perhaps quantity", "failed")
    found = [c for c in reading.unused if c not in counting and c.topic != "id"]
    found = [c for c in found if holds_times(c) and not c.says("truncation")]
    return [c for c in found if not (c.looks_like_flags() or c.is_row_number())]


def _merit(column: Column) -> tuple[bool, int, bool, bool]:
    """Smaller is better: not a life, the rank, no word for time, and no unit either."""
    timed = names.has_word(column.heading, "time")
    plain = timed or names.has_word(column.heading, "common_units")
    return names.is_other_time(column.heading), _rank(column), not timed, not plain


def _choose_time(reading: Reading, found: list[Column]) -> Column:
    """The time with the plainest heading, unless the headings or values speak for another."""
    best = min(found, key=_merit)
    if _merit(best)[2] and best.is_factor and not best.mentions("failure"):
        # A bare unit over a few values, such as "hours", is a setting of the test.
        varied = [c for c in found if not (c.is_factor or _merit(c)[0] or _merit(c)[2])]
        best = min(varied, key=_merit, default=best)
    not_life, rank, _, vague = _merit(best)
    doubtful = not best.mentions("failure")

    def rivals(column: Column) -> bool:
        """Whether this column has as good a claim as the best."""
        if _merit(column) == _merit(best) or column.heading == "time2":
            return True
        varies = doubtful and not (column.is_factor or names.is_other_time(column.heading))
        if names.plain(column.heading) in ("age", "x") and vague:
            return varies and not best.heading.casefold().endswith("time")
        if varies and best.is_factor:
            return not_life or _rank(column) < 2
        with np.errstate(all="ignore"):
            ratio = column.values / best.values
        converted = np.allclose(ratio, ratio[0], rtol=0.02)
        return varies and column.mentions("failure") and column in found and not converted

    others = {c for c in found if _rank(c) < 3 or (vague and doubtful)}
    if names.plain(best.heading) in ("day", "week", "month") or (rank > 1 and doubtful):
        others |= {c for c in _measures(reading) if not (c.topic or c.role or c.is_factor)}
    if len(tied := [c for c in reading.unused if c in {*found, *others} and rivals(c)]) > 1:
        raise tie(tied, "time", offer(lower=..., upper=...), offer(suspended=..., time=...))
    reading.rivals = {c for c in others if not (names.is_other_time(c.heading) and c.is_factor)}
    return best


def _place_lists(reading: Reading) -> bool:
    """Columns such as "failures" and "suspensions", when they list times and not counts."""
    role = next(filter(reading.has, ("removed", "censored", "censoring")), "")
    partner = reading.each(role) or reading.headed("suspended")
    others = {c for c in reading.unused if c not in partner and c.first_cells}
    if not partner or not reading.guessed("failed") or role in reading.options.named:
        return False
    lists = [reading["failed"], partner[0]]
    if any(c.is_text() or c.looks_like_flags() or (c.values == 0).any() for c in lists):
        return False
    if others and (all(c.is_whole for c in lists) or others & set(_measures(reading))):
        return False
    reading.pop(role, None)
    reading.update(time=reading.pop("failed"), suspended=partner[0])
    return True


def lower_for(reading: Reading, upper: Column) -> Column | None:
    """The unused column, or that of the times, which best fits under this one as a lower bound."""
    return max(
        (column for column in reading.unused[:20] + reading.each("time") if column.opens(upper)),
        key=lambda low: (names.is_short_pair(low.name, upper.name), np.nanmedian(low.values)),
        default=None,
    )


def exit_for(reading: Reading, entry: Column) -> Column | None:
    """The column that exceeds this one by just the times, which are then not ages."""
    exits = entry.values + reading["time"].values if reading.has("time") else np.nan
    return next((c for c in reading.headed("end") if np.allclose(exits, c.values)), None)
