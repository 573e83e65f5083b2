"""Judging the columns that are left out: could one change the answer?

Each function in ``_CHECKS`` asks whether a column's values fit one role, and yields the advice
that would use it so. That gives a warning. If the heading suggests the role too, or the values
allow little else, the reading stops. Either way, one message offers every role that fits.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np
import pandas as pd

from censorlib.core.arrays import Array
from censorlib.core.errors import DataError
from censorlib.reading import dates, names, status_words
from censorlib.reading.cells import UNSTORED
from censorlib.reading.options import OUTCOMES, STATUS, say
from censorlib.reading.status_words import FAILED, LEFT, LOOSE, NO, SURVIVED, YES, meaning
from censorlib.reading.table import Reading
from censorlib.reading.time_columns import exit_for, lower_for
from censorlib.records import Records

#: What a column may be, as clauses that follow its name; each with whether to stop the reading.
Concerns = Iterator[tuple[str, object]]


class LeftOut:
    """An unused column, beside the rows that the others gave.

    ``has_status`` is whether something else says which units failed.
    """

    def __init__(self, reading: Reading, rows: Records, index: int, has_status: bool) -> None:
        self.reading, self.rows, self.index, self.has_status = reading, rows, index, has_status
        self.column, heading = reading.at(index), reading.table.header[index]
        self.name, self.topic = self.column.name, names.topic_of(heading)
        self.words = names.words_of(heading)
        self.role, self.rank = reading.role_at(index)
        self.says_outcome = self.words & (names.FAILURE | names.SURVIVAL) or self.topic == "status"

    def groupings(self) -> list[list[str]]:
        """The cells of the other columns that mark groups, by their headings or in blocks."""
        reading, found = self.reading, []
        labels = [reading.places[role] for role in ("group", "mode") if reading.has(role)]
        for i in {*reading.unused[:20], *reading.ignored, *labels} - {self.index}:
            other, topic = reading.at(i), names.topic_of(reading.table.header[i])
            blocks = other.is_factor and len([*groupby(other.cells)]) == len(other.distinct)
            headed = other.is_factor and topic in ("group", "stress")
            if i in labels or headed or (blocks and not topic):
                found.append(other.cells)
        return found


def check_left_out(reading: Reading, rows: Records, has_status: bool) -> None:
    """Refuse, or warn of, the unused columns; ``has_status`` if the table marks its survivors."""
    refusals = []
    for index in reading.unused:
        spare = LeftOut(reading, rows, index, has_status)
        checks = () if _is_covariate(spare) else _CHECKS
        concerns = [concern for check in checks for concern in check(spare)]
        concerns.sort(key=lambda concern: not concern[1])
        clauses = ". Or it ".join(clause for clause, _ in concerns)
        excused = reading.options.all_failed or index in reading.rivals
        if any(stops for _, stops in concerns) and not excused:
            refusals.append(
                f"column {spare.name!r} {clauses}. If it has no bearing on the lives, set "
                f"{say(ignore=spare.name)}"
            )
        elif concerns:
            reading.warn_of(index, f"it {clauses}")
        if not checks:
            reading.release(index)
    if refusals:
        raise DataError(". Also, ".join(refusals[:5]))


def _is_covariate(spare: LeftOut) -> bool:
    """Whether the top of a long column shows a measurement with no bearing; this saves time."""
    if len(spare.column.cells) <= 1000 or spare.role or spare.topic or spare.says_outcome:
        return False
    top, time = replace(spare.column, cells=spare.column.cells[:1000]), spare.rows.time[:1000]
    measured = len(top.distinct) > 200 and np.isfinite(top.values).all() and not top.is_whole
    # An entry age or a bound keeps to one side of the time, and is on its scale.
    sided = ((top.values >= 0) & (top.values <= time)).all() or (top.values >= time).all()
    near = top.values.max() > time.min() and top.values.min() < time.max()
    return bool(measured and not (sided and near) and not _goes_with(top.values, time))


def _truncation(spare: LeftOut) -> Concerns:
    """The heading speaks of truncation, and the column is not used for entry ages."""
    column = spare.column
    if not names.says_truncation(spare.name) or not (sides := column.words - NO - {"inf", "none"}):
        return
    on_left = all(re.match(r"lt?$|left|links|lower", side) for side in sides)
    if column.is_yes_or_no and "right" not in spare.words:
        on_left = "left" in spare.words or (column.among(YES) == (spare.rows.entry > 0)).all()
    if (column.values < spare.rows.time).any() and not column.looks_like_flags():
        yield f"may hold ages at entry. If so, set {say(entry=spare.name)}", True
    elif not on_left:
        yield "says that the data are truncated. Right truncation cannot be fitted", True
    elif not spare.reading.has("entry"):
        yield f"says that units entered late; name their ages at entry with {say(entry=...)}", True


def _left_censoring(spare: LeftOut) -> Concerns:
    """The column marks failures that came before their times, and they are not read so."""
    column, rows, name = spare.column, spare.rows, spare.name
    if spare.reading.has("lower") or spare.topic == "id" or column.words <= NO:
        return
    if spare.words & {"left", "interval"} and spare.words & names.SURVIVAL:
        yield f"marks failures within bounds; give {say(lower=..., upper=...)}", True
    marks = {word for word in column.words if word[0] in "<≤"}
    below = column.among(marks) & (rows.lower > rows.entry)
    if below.any() and (column.values == rows.time)[below].all():
        yield f"marks failures before their times. To use it, set {say(time=name)}", True
    for word in sorted(column.words - LOOSE) if len(column.words) < 100 else ():
        if meaning(word) == LEFT and (rows.lower > rows.entry)[column.among({word})].any():
            yield f"may mark earlier failures: {say(left_censored=name, left_as=word)}", True


def _time(spare: LeftOut) -> Concerns:
    """The column may hold the dates of starting, survivors' times, entry ages or bounds."""
    reading, column, time, name = spare.reading, spare.column, spare.rows.time, spare.name
    if spare.index in reading.rivals:
        yield f"may hold the lives: {say(time=name)}", False
    if not column.is_numeric or column.looks_like_flags() or column.is_row_number():
        return
    values, main, role = column.values, reading[reading.main], spare.role
    earlier = not ((values < 0) | (values > time)).any()
    if earlier and dates.holds_day_numbers(column) and dates.holds_day_numbers(main):
        clause = f"may hold dates as numbers, like the times: {say(start=name, end=main.name)}"
        if reading.has("time") and reading.unit in (None, "days"):
            yield clause, dates.side_of(name) == "start" or dates.holds_dates(column)
    listed = role == "time" and spare.rank < 3 and column.has_blanks and not spare.has_status
    if listed or (role == "suspended" and (not spare.has_status or (values < time).any())):
        clause = f"may list the times of further units that survived: {say(suspended=name)}"
        yield clause, not (listed or spare.has_status)
    if last := role in ("entry", "start", "lower") and exit_for(reading, column):
        yield f"may hold the ages at entry: {say(entry=name, time=last)}", False
    if last or name in reading.checked or not np.nan_to_num(values).any():
        return
    # Values on the scale of the times would not all stay below them by chance.
    fits = earlier and (values > time.min()).any() and (values < time).any()
    headed = role in ("entry", "start", "lower") and spare.rank < 2
    headed |= bool(spare.words & names.HINTS_AT_ENTRY)
    if headed or (fits and role in ("", "time") and not (spare.topic or reading.has("entry"))):
        clause = f"may hold the ages at which units entered observation, {say(entry=name)}; or "
        clause += f"lower bounds on the failure times, {say(lower=name)}"
        aged = (values == 0).any() or "age" in spare.words
        yield clause, headed and earlier and aged and (fits or reading.has("quantity"))
    if reading.has("time") and not spare.topic and (low := lower_for(reading, column)):
        paired, endless = names.is_short_pair(low.name, name), np.isinf(values).any()
        later = role in ("upper", "end") and not (values < time).any()
        headed = later or bool(endless) or (paired and len(main.name) < 3)
        alike = np.nanmedian(values) < 2 * np.nanmedian(low.values) and not spare.has_status
        if headed or paired or alike:
            clause = f"may hold upper bounds on the failures: {say(lower=low.name, upper=name)}"
            yield clause, headed and not spare.has_status


def _count(spare: LeftOut) -> Concerns:
    """The column may count units: all those in a row, or those failed, removed or inspected."""
    column, rows, name, has = spare.column, spare.rows, spare.name, spare.reading.has
    counted = has("failed") and not has(*STATUS, "quantity")
    if not column.is_whole or column.words == {"1"} or (counted and has("removed", "inspected")):
        return
    headed = spare.role in ("quantity", "perhaps quantity")
    total = spare.topic == "risk" or (headed and not spare.has_status)
    if any(word.startswith("cum") for word in spare.words) and spare.role != "time":
        clause = "may be a running total. If so, give each row's own counts"
        if not counted:
            yield clause, not (spare.has_status or spare.topic)
        return
    if counted and (total or not spare.topic) and (column.values >= rows.failed).all():
        clause = "may count the units on test. If each was inspected only once, set "
        clause += f"{say(inspected=name)}; if not, add a column of those removed at each time"
        if total or not (spare.has_status or spare.role or column.is_serial()):
            yield clause, total and not spare.has_status
    elif spare.topic == "risk" and not spare.has_status:
        yield "may count the units on test. If so, add a column of those removed", False
    if has("removed"):
        roles = ["failed"]
    elif has(*STATUS) or (spare.has_status and not has("upper")):
        roles = [] if has("quantity") else ["quantity"]
    else:
        roles = ["removed"] if counted or has("quantity") else ["quantity", "failed", "removed"]
    flags = column.looks_like_flags() and column.values.min() < 1 and not has("upper", "removed")
    if not roles or column.is_serial() or ((spare.topic or flags) and not headed):
        return
    also = {"failed": spare.reading["quantity"].name} if has("quantity") else {}
    offers = (f"{_COUNTS[role]}, {say(**also, **{role: name})}" for role in roles)
    clause = f"may count the units {'; or those '.join(offers)}"
    # A table of counts lists each kind of row once, and is in order within each group.
    keys = pd.DataFrame(dict(enumerate([rows.time, rows.failed, rows.lower, *spare.groupings()])))
    once, least = not keys.duplicated().any(), np.nanmin(column.values)
    ordered = (np.diff(rows.time) < 0).sum() < max(len(keys.iloc[:, 3:].drop_duplicates()), 1)
    chained = has("upper") and np.isin(rows.lower, np.append(rows.time, 0)).all()
    if names.counts_outcomes(name) and not spare.has_status:
        yield clause, column.is_factor or column.values.max() < 100
    elif headed:
        repeats = len(column.distinct) < len(column.cells) or len(column.cells) <= 5
        plain = repeats and spare.rank == 0 and not set(OUTCOMES) & set(spare.reading.options.named)
        bare = once and (spare.words == {"n"} or len(spare.words) == least == 1)
        yield clause, (plain or bare) and not has("quantity", "removed")
    elif spare.words and spare.words <= names.HINTS_AT_COUNT:
        yield clause, False
    elif once and (chained or ordered or least == 1) and (not spare.role or spare.words == {"x"}):
        yield clause, chained and has("removed")


def _status(spare: LeftOut) -> Concerns:
    """The column may say which units failed. Without it, every survivor would be a failure."""
    column, name, topic, telling = spare.column, spare.name, spare.topic, spare.says_outcome
    if (topic == "status" or spare.role == "perhaps quantity") and not any(column.cells):
        yield "is empty, where a status or a count may be missing", False
    if spare.has_status or not column.first_cells or column.is_serial():
        return
    innocent = topic in ("group", "stress", "id") and not telling
    words = set() if column.is_numeric or dates.holds_dates(column) else column.words
    alive = {w for w in words if status_words.tells_of_survival(w) or meaning(w) == SURVIVED}
    failing = any(meaning(word) == FAILED or "fail" in word for word in words - alive)
    alive -= set() if failing else {"right"}  # a side, unless others are said to fail
    firm = any(len(word) > 1 and word not in LOOSE for word in alive)
    last = column.among({column.cells[int(spare.rows.time.argmax())].casefold()})
    few = words and 1 < len(column.distinct) <= 6 and not innocent
    ticks = len(words) == 1 and words < set("x+*>✓†")
    marked = column.has_blanks and (ticks or (telling and spare.role != "time"))
    clause = f"may mark censored units. If so, list the failures: {say(event=name, failed_as=...)}"
    if any(cell.startswith(UNSTORED) for cell in column.distinct):
        yield "holds formulas with no stored value; save the workbook again", telling
    elif column.is_yes_or_no and column.looks_like_flags():
        clause = f"may mark censored units. If 1 or yes is a failure, set {say(event=name)}; if a "
        clause += f"survivor, {say(censored=name)}; if left-censored, {say(left_censored=name)}"
        if len(column.words) > 1 or not (innocent or column.words == {"f"}):
            yield clause, not column.has_blanks or topic != "note"
    elif topic == "mode":
        if column.has_blanks or column.words & {"none", "0", "0.0"} or alive - set("scp"):
            yield f"{clause}, or use read_modes with {say(mode=name)}", True
    elif firm or (alive and telling) or (column.looks_like_flags() and not (words or innocent)):
        yield clause, True
    elif alive and failing and not innocent:
        # A column that grades units cannot censor them if the times are headed as failures.
        yield clause, not names.words_of(spare.reading[spare.reading.main].name) & names.FAILURE
    elif marked or (few and (topic == "status" or spare.reading.ends_test(last, only=True))):
        yield clause, topic != "note"
    elif (few and column.is_factor and not topic) or any(
        map(status_words.hints_at_survival, words)
    ):
        yield clause, False


def _repeats(spare: LeftOut) -> Concerns:
    """A unit's name appears in several rows, as in a history of repairs."""
    reading, column, headed = spare.reading, spare.column, spare.topic == "id"
    unknown = not (spare.topic or spare.role or column.looks_like_flags())
    repeated = (headed or unknown) and len(column.distinct) < len(column.cells)
    if not repeated or not (column.is_text() or column.is_whole):
        return
    units = pd.DataFrame({"id": column.cells, "time": spare.rows.time})
    units["alive"] = spare.rows.failed == 0
    units["group"] = reading["group"].cells if reading.has("group") else ""
    units = units[~column.among(status_words.BLANK)]
    again, each = units.duplicated(["id", "group"]), units.groupby(["id", "group"])
    if not again.any():
        return
    # A repaired system's record ends with its one censored row.
    ended = (units.time == each.time.transform("max"))[units.alive].all()
    histories = ended and (each.alive.sum() == 1).all() and not reading.has("quantity")
    if len(column.distinct) == 1:
        doubtful = headed and histories and len(units) > 3
    elif headed:
        serials = [reading.at(i) for i in reading.unused if names.says_serial(reading.at(i).name)]
        keys = zip(column.cells, *spare.groupings(), *(c.cells for c in serials), strict=True)
        doubtful = (histories and not serials) or len(set(keys)) < len(column.cells)
    else:
        rising = column.is_text() and again.sum() > 3 and (each.time.diff() > 0)[again].all()
        doubtful = (histories and each.ngroups > 2) or (rising and not column.is_factor)
    if doubtful:
        clause = f"repeats {units.id[again].iloc[0]!r}: {len(units)} rows name {each.ngroups} units"
        yield f"{clause}. {status_words.REPAIRS}", headed and histories and each.ngroups > 1


def _groups(spare: LeftOut) -> Concerns:
    """The column may split the units by failure mode, by group or by stress, or by outcome."""
    column, name, topic, failed = spare.column, spare.name, spare.topic, spare.rows.failed > 0
    levels = len(column.words)
    if levels < 2 or topic == "note" or (topic == "id" and column.is_factor and spare.groupings()):
        return
    if topic == "mode":
        if len({cell.casefold() for cell in np.array(column.cells, object)[failed]}) > 1:
            yield f"names failure modes, which are pooled: use read_modes, {say(mode=name)}", False
        return
    if spare.has_status and (levels == 2 or column.looks_like_flags()):
        alive = {word for word in column.words if meaning(word) == SURVIVED or word in NO}
        if len(set(column.among(alive or {min(column.words)}) == failed)) == 1:
            return  # it only repeats the status
        worded = {FAILED, SURVIVED} <= set(map(meaning, column.words))
        if column.looks_like_flags() and (worded or spare.role in OUTCOMES or spare.says_outcome):
            yield f"may be the true status, and differs: {say(event=name)}", False
    grouped = (topic == "group" and levels < len(column.cells)) or topic == "stress"
    if grouped := grouped or (column.is_factor and levels <= 12):
        clause = f"splits the units into {levels} groups, which are pooled: use read_groups, "
        yield clause + say(by=name), False
    unknown = not (topic or spare.role or levels < 4 or column.is_row_number())
    if column.is_numeric and (grouped or (unknown and _goes_with(column.values, spare.rows.time))):
        yield f"may be the stress of an accelerated test: {say(stress=name)}", False


def _goes_with(values: Array, time: Array) -> bool:
    """Whether the rank correlation is beyond chance, and not that of a function of the time."""
    rho = pd.DataFrame({"values": values, "time": time}).corr("spearman").to_numpy()[0, 1]
    return bool(abs(rho) > np.clip(2.5 / np.sqrt(len(time)), 0.5, 0.9) and rho < 0.99)


_COUNTS = {"quantity": "in each row", "failed": "that failed", "removed": "that were removed"}
_CHECKS = (_truncation, _left_censoring, _status, _time, _count, _repeats, _groups)
