"""Judging the columns that are left out: could one change the answer?

Each function in ``_CHECKS`` asks whether a column's values fit one role, and yields the advice
that would use it so. That gives a warning. If the heading suggests the role too, or the values
allow little else, the reading stops. Either way, one message offers every role that fits.
"""

from collections.abc import Iterator
from itertools import groupby

import numpy as np
import pandas as pd

from censorlib.core import Array, DataError
from censorlib.reading import dates, names, status_words
from censorlib.reading.cells import UNSTORED, Column
from censorlib.reading.options import OUTCOMES, STATUS, advice, offer
from censorlib.reading.status_words import FAILED, LEFT, LOOSE, NO, PATTERNS, SURVIVED, YES, meaning
from censorlib.reading.table import Reading
from censorlib.reading.time_columns import exit_for, lower_for
from censorlib.reading.vocabulary import WORDS
from censorlib.records import Records

#: What a column may be, as clauses that follow its name; each with whether to stop the reading.
Concerns = Iterator[tuple[str, object]]


def check_left_out(reading: Reading, rows: Records, has_status: bool) -> None:
    """Refuse, or warn of, the unused columns; ``has_status`` if the table marks its survivors."""
    refusals = []
    for column in [c for c in reading.unused if not _is_covariate(c, rows.time)]:
        concerns = [c for check in _CHECKS for c in check(reading, column, rows, has_status)]
        concerns.sort(key=lambda concern: not concern[1])
        clauses = ". Or it ".join(clause for clause, _ in concerns)
        clauses += f". Or, {offer(ignore=column.name)}"
        excused = reading.options.all_failed or column in reading.rivals
        if any(stops for _, stops in concerns) and not excused:
            refusals.append(f"column {column} {clauses}")
        elif concerns:
            reading.warn(column, f"is left out, but it {clauses}")
    if refusals:
        raise DataError(". Also, ".join(refusals[:5]))


def _says_outcome(column: Column) -> bool:
    """Whether the heading speaks of failure, survival or a result."""
    return column.mentions("failure") or column.mentions("survival") or column.topic == "status"


def _groupings(reading: Reading, column: Column) -> list[list[str]]:
    """The cells of the other columns that mark groups, by their headings or in blocks."""
    found = [label.cells for label in reading.each("group", "mode")]
    for other in {*reading.unused[:20], *reading.ignored} - {column}:
        blocks = other.is_factor and len([*groupby(other.cells)]) == len(other.distinct)
        if (other.is_factor and other.topic in ("group", "stress")) or (blocks and not other.topic):
            found.append(other.cells)
    return found


def _is_covariate(column: Column, time: Array) -> bool:
    """Whether the top of a long column shows a measurement with no bearing; this saves time."""
    if len(time) <= 1000 or column.role or column.topic or _says_outcome(column):
        return False
    top, time = column.take(range(1000)), time[:1000]
    measured = len(top.distinct) > 200 and np.isfinite(top.values).all() and not top.is_whole
    # An entry age or a bound keeps to one side of the time, and is on its scale.
    sided = ((top.values >= 0) & (top.values <= time)).all() or (top.values >= time).all()
    near = top.values.max() > time.min() and top.values.min() < time.max()
    return bool(measured and not (sided and near) and not _goes_with(top.values, time))


def _truncation(reading: Reading, column: Column, rows: Records, has_status: bool) -> Concerns:
    """The heading speaks of truncation, and the column is not used for entry ages."""
    if not column.says("truncation") or not (sides := column.words - NO - {"inf", "none"}):
        return
    on_left = all(map(PATTERNS["left_truncation"].search, sides))
    if column.is_yes_or_no and "right" not in column.heading_words:
        on_left = "left" in column.heading_words or (column.among(YES) == (rows.entry > 0)).all()
    if (column.values < rows.time).any() and not column.looks_like_flags():
        yield advice("may hold ages at entry", entry=column.name), True
    elif not on_left:
        yield "says that the data are truncated. Right truncation cannot be fitted", True
    elif not reading.has("entry"):
        yield advice("says that units entered late", entry=...), True


def _left_censoring(reading: Reading, column: Column, rows: Records, has_status: bool) -> Concerns:
    """The column marks failures that came before their times, and they are not read so."""
    if reading.has("lower") or column.topic == "id" or column.words <= NO:
        return
    if column.heading_words & {"left", "interval"} and column.mentions("survival"):
        yield advice("marks failures within bounds", offer(lower=..., upper=...)), True
    below = column.among({w for w in column.words if w[0] in "<≤"}) & (rows.lower > rows.entry)
    if below.any() and (column.values == rows.time)[below].all():
        yield advice("marks failures before their times", time=column.name), True
    for word in sorted(column.words - LOOSE) if len(column.words) < 100 else ():
        if meaning(word) == LEFT and (rows.lower > rows.entry)[column.among({word})].any():
            yield advice(f"holds {word!r}", offer(left_censored=column.name, left_as=word)), True


def _time(reading: Reading, column: Column, rows: Records, has_status: bool) -> Concerns:
    """The column may hold the dates of starting, survivors' times, entry ages or bounds."""
    time, main, name, role = rows.time, reading.main, column.name, column.role
    if column in reading.rivals:
        yield advice("may hold the lives", time=name), False
    if not column.is_numeric or column.looks_like_flags() or column.is_row_number():
        return
    values = column.values
    earlier = not ((values < 0) | (values > time)).any()
    in_days = reading.has("time") and reading.unit in (None, "days")
    if earlier and in_days and dates.holds_day_numbers(column) and dates.holds_day_numbers(main):
        clause = advice("may hold dates as numbers", offer(start=name, end=main.name))
        yield clause, dates.side_of(column) == "start" or dates.holds_dates(column)
    listed = role == "time" and column.rank < 3 and column.has_blanks and not has_status
    if listed or (role == "suspended" and (not has_status or (values < time).any())):
        yield advice("may list further units", suspended=name), not (listed or has_status)
    if last := role in ("entry", "start", "lower") and exit_for(reading, column):
        yield advice("may hold the ages at entry", offer(entry=name, time=last.name)), False
    if last or column in reading.harmless or not np.nan_to_num(values).any():
        return
    # Values on the scale of the times would not all stay below them by chance.
    fits = earlier and (values > time.min()).any() and (values < time).any()
    headed = role in ("entry", "start", "lower") and column.rank < 2
    headed |= column.mentions("hints_at_entry")
    if headed or (fits and role in ("", "time") and not (column.topic or reading.has("entry"))):
        aged = (values == 0).any() or "age" in column.heading_words
        stops = headed and earlier and aged and (fits or reading.has("quantity"))
        yield advice("may hold earlier times", entry=name, lower=name), stops
    if reading.has("time") and not column.topic and (low := lower_for(reading, column)):
        paired, endless = names.is_short_pair(low.name, name), np.isinf(values).any()
        later = role in ("upper", "end") and not (values < time).any()
        headed = later or bool(endless) or (paired and len(main.name) < 3)
        alike = np.nanmedian(values) < 2 * np.nanmedian(low.values) and not has_status
        if headed or paired or alike:
            clause = advice("may hold upper bounds", offer(lower=low.name, upper=name))
            yield clause, headed and not has_status


def _count(reading: Reading, column: Column, rows: Records, has_status: bool) -> Concerns:
    """The column may count units: all those in a row, or those failed, removed or inspected."""
    name, words, topic, has = column.name, column.heading_words, column.topic, reading.has
    counted = has("failed") and not has(*STATUS, "quantity")
    if not column.is_whole or column.words == {"1"} or (counted and has("removed", "inspected")):
        return
    headed = column.role in ("quantity", "perhaps quantity")
    total = topic == "risk" or (headed and not has_status)
    if any(word.startswith("cum") for word in words) and column.role != "time":
        if not counted:
            yield "may be a running total: give each row's own counts", not (has_status or topic)
        return
    on_test = "may count the units on test: add a column of those removed at each time"
    if counted and (total or not topic) and (column.values >= rows.failed).all():
        if total or not (has_status or column.role or column.is_serial()):
            yield f"{on_test}; or {offer(inspected=name)}", total and not has_status
    elif topic == "risk" and not has_status:
        yield on_test, False
    if has("removed"):
        roles = ["failed"]
    elif has(*STATUS) or (has_status and not has("upper")):
        roles = [] if has("quantity") else ["quantity"]
    else:
        roles = ["removed"] if counted or has("quantity") else ["quantity", "failed", "removed"]
    flags = column.looks_like_flags() and column.values.min() < 1 and not has("upper", "removed")
    if not roles or column.is_serial() or ((topic or flags) and not headed):
        return
    also = {"failed": reading["quantity"].name} if has("quantity") else {}
    clause = advice("may count the units", *(offer(**{role: name} | also) for role in roles))
    # A table of counts lists each kind of row once, and is in order within each group.
    columns = [rows.time, rows.failed, rows.lower, *_groupings(reading, column)]
    keys = pd.DataFrame(dict(enumerate(columns)))
    once, least = not keys.duplicated().any(), np.nanmin(column.values)
    ordered = (np.diff(rows.time) < 0).sum() < max(len(keys.iloc[:, 3:].drop_duplicates()), 1)
    chained = has("upper") and np.isin(rows.lower, np.append(rows.time, 0)).all()
    if names.counts_outcomes(name) and not has_status:
        yield clause, column.is_factor or column.values.max() < 100
    elif headed:
        repeats = len(column.distinct) < reading.size or reading.size <= 5
        plain = repeats and column.rank == 0 and not set(OUTCOMES) & set(reading.options.named)
        bare = once and (words == {"n"} or len(words) == least == 1)
        yield clause, (plain or bare) and not has("quantity", "removed")
    elif words and words <= WORDS["hints_at_count"]:
        yield clause, False
    elif once and (chained or ordered or least == 1) and (not column.role or words == {"x"}):
        yield clause, chained and has("removed")


def _status(reading: Reading, column: Column, rows: Records, has_status: bool) -> Concerns:
    """The column may say which units failed. Without it, every survivor would be a failure."""
    name, topic, telling = column.name, column.topic, _says_outcome(column)
    if (topic == "status" or column.role == "perhaps quantity") and not any(column.cells):
        yield "is empty, where a status or a count may be missing", False
    if has_status or not column.first_cells or column.is_serial():
        return
    innocent = topic in ("group", "stress", "id") and not telling
    words = set() if column.is_numeric or dates.holds_dates(column) else column.words
    alive = set(filter(status_words.tells_of_survival, words))
    failing = any(meaning(word) == FAILED or "fail" in word for word in words - alive)
    alive -= set() if failing else {"right"}  # a side, unless others are said to fail
    firm = any(len(word) > 1 and word not in LOOSE for word in alive)
    last = column.among({column.cells[int(rows.time.argmax())].casefold()})
    few = words and 1 < len(column.distinct) <= 6 and not innocent
    ticks = len(words) == 1 and words < set("x+*>✓†")
    marked = column.has_blanks and (ticks or (telling and column.role != "time"))
    doubt = "may mark censored units"
    clause = advice(doubt, offer(event=name, failed_as=...))
    if any(cell.startswith(UNSTORED) for cell in column.distinct):
        yield "holds formulas with no stored value; save the workbook again", telling
    elif column.is_yes_or_no and column.looks_like_flags():
        if len(column.words) > 1 or not (innocent or column.words == {"f"}):
            clause = advice(doubt, event=name, censored=name, left_censored=name)
            yield clause, not column.has_blanks or topic != "note"
    elif topic == "mode":
        if column.has_blanks or column.words & {"none", "0", "0.0"} or alive - set("scp"):
            yield f"{clause}; or {offer(mode=name)}", True
    elif firm or (alive and telling) or (column.looks_like_flags() and not (words or innocent)):
        yield clause, True
    elif alive and failing and not innocent:
        # A column that grades units cannot censor them if the times are headed as failures.
        yield clause, not reading.main.mentions("failure")
    elif marked or (few and (topic == "status" or reading.ends_test(last, only=True))):
        yield clause, topic != "note"
    elif (few and column.is_factor and not topic) or any(map(PATTERNS["stopped"].search, words)):
        yield clause, False


def _repeats(reading: Reading, column: Column, rows: Records, has_status: bool) -> Concerns:
    """A unit's name appears in several rows, as in a history of repairs."""
    headed = column.topic == "id"
    unknown = not (column.topic or column.role or column.looks_like_flags())
    repeated = (headed or unknown) and len(column.distinct) < reading.size
    if not repeated or not (column.is_text() or column.is_whole):
        return
    units = pd.DataFrame({"id": column.cells, "time": rows.time, "alive": rows.failed == 0})
    units["group"] = reading["group"].cells if reading.has("group") else ""
    units = units[~column.among(status_words.BLANK)]
    again, each = units.duplicated(["id", "group"]), units.groupby(["id", "group"])
    # A repaired system's record ends with its one censored row.
    ended = (units.time == each.time.transform("max"))[units.alive].all()
    histories = ended and (each.alive.sum() == 1).all() and not reading.has("quantity")
    if len(column.distinct) == 1:
        doubtful = headed and histories and len(units) > 3
    elif headed:
        serials = [other.cells for other in reading.unused if other.says("serial")]
        keys = zip(column.cells, *_groupings(reading, column), *serials, strict=True)
        doubtful = (histories and not serials) or len(set(keys)) < reading.size
    else:
        rising = column.is_text() and again.sum() > 3 and (each.time.diff() > 0)[again].all()
        doubtful = (histories and each.ngroups > 2) or (rising and not column.is_factor)
    if doubtful and again.any():
        clause = f"repeats {units.id[again].iloc[0]!r}: {len(units)} rows name {each.ngroups} units"
        yield f"{clause}. {status_words.REPAIRS}", headed and histories and each.ngroups > 1


def _groups(reading: Reading, column: Column, rows: Records, has_status: bool) -> Concerns:
    """The column may split the units by failure mode, by group or by stress, or by outcome."""
    name, topic, failed, levels = column.name, column.topic, rows.failed > 0, len(column.words)
    within_groups = topic == "id" and column.is_factor and _groupings(reading, column)
    if levels < 2 or topic == "note" or within_groups:
        return
    if topic == "mode":
        if len({cell.casefold() for cell in np.array(column.cells, object)[failed]}) > 1:
            yield advice("names failure modes, which are pooled", mode=name), False
        return
    if has_status and (levels == 2 or column.looks_like_flags()):
        alive = {word for word in column.words if meaning(word) == SURVIVED or word in NO}
        if len(set(column.among(alive or {min(column.words)}) == failed)) == 1:
            return  # it only repeats the status
        worded = {FAILED, SURVIVED} <= set(map(meaning, column.words))
        headed = column.role in OUTCOMES or _says_outcome(column)
        if column.looks_like_flags() and (worded or headed):
            yield advice("may be the true status, and differs", event=name), False
    grouped = (topic == "group" and levels < reading.size) or topic == "stress"
    if grouped := grouped or (column.is_factor and levels <= 12):
        yield advice(f"splits the units into {levels} groups, which are pooled", by=name), False
    unknown = not (topic or column.role or levels < 4 or column.is_row_number())
    if column.is_numeric and (grouped or (unknown and _goes_with(column.values, rows.time))):
        yield advice("may be a stress", stress=name), False


def _goes_with(values: Array, time: Array) -> bool:
    """Whether the rank correlation is beyond chance, and not that of a function of the time."""
    rho = pd.DataFrame({"values": values, "time": time}).corr("spearman").to_numpy()[0, 1]
    return bool(abs(rho) > np.clip(2.5 / np.sqrt(len(time)), 0.5, 0.9) and rho < 0.99)


_CHECKS = (_truncation, _left_censoring, _status, _time, _count, _repeats, _groups)
