"""What became of each row's units, from flags, from counts, or from inspections (readouts)."""

import numpy as np
import pandas as pd

from censorlib.core import Array
from censorlib.reading import names, status_words
from censorlib.reading.cells import UNSTORED, Column
from censorlib.reading.options import STATUS, advice, offer, refusal
from censorlib.reading.status_words import FAILED, INTERVAL, LEFT, NO, SURVIVED, YES, meaning
from censorlib.reading.table import Reading
from censorlib.records import Records

_SENSE = {"failed": True, "event": True, "censored": False, "censoring": None}
_SAID = {"a failure": (FAILED, INTERVAL), "left-censored": (LEFT,), "a survivor": (SURVIVED,)}
_ONE_LOOK = f"{offer(left_as=...)}, if each unit was inspected only once"
_READOUTS = advice("may hold times of inspection", offer(readout=True), _ONE_LOOK, readout=False)


def settle_counts(reading: Reading) -> bool:
    """Whether the columns count failures and removals, as opposed to flagging rows."""
    options, has = reading.options, reading.has
    if has("inspected"):
        if not has("time") or not has("failed") or has("removed", "quantity", "lower", *STATUS):
            raise refusal("inspected needs just two more columns", offer(failed=..., time=...))
        return True
    if options.failed_as or options.left_as or has("left_censored"):
        if not has("failed", "left_censored", *STATUS) or has("removed"):
            problem = "failed_as, left_as and left_censored need a status column, and no removals"
            raise refusal(problem, event=...)
        return False
    if has("removed") and reading["removed"].is_text() and not has("censored"):
        reading["censored"] = reading.pop("removed")
    counted = has("failed") and not reading["failed"].is_text()
    partners = [role for role in STATUS if has(role)]
    if counted and partners in (["censored"], ["censoring"]) and not has("quantity", "removed"):
        other = reading[partners[0]]
        binary = partners == ["censoring"] and other.values.max() <= 1
        if not (other.is_text() or (binary and (reading["failed"].values * other.values).any())):
            reading["removed"] = reading.pop(partners[0])
    others = reading.each(*STATUS, "quantity")
    if has("removed") and others:
        problem = f"counts removals, so it does not go with a status or a quantity ({others[0]})"
        raise reading["removed"].refusal(problem, ignore=...)
    alone = counted and not others and not status_words.legend(reading["failed"].title)
    return has("removed") or (alone and bool((reading["failed"].values > 1).any()))


def counts(reading: Reading) -> tuple[Array, Array]:
    """Units failed and removed in each row."""
    failed: Array = np.ones(reading.size)
    removed: Array = np.zeros(reading.size)
    if (column := reading.get("failed")) is None:
        reading.notes.append("Each row is one failure, at which that many others were removed.")
    elif column.is_text():
        failed = 1.0 * _flags(reading, "failed")
        column.refuse_any(failed > FAILED, "is not an exact failure; give the bounds")
    else:
        failed = column.counts()
    if reading.has("removed"):
        removed = reading["removed"].counts()
        if reading.guessed("removed"):
            _check_removals(reading, failed, removed)
    elif reading.has("inspected"):
        removed = reading["inspected"].counts() - failed
        reading["inspected"].refuse_any(removed < 0, "is fewer than the failures in its row")
        reading.notes.append("Each unit was inspected once; those found failed did so before then.")
    elif set(failed) == {1, 2} and reading.size > 5 and reading.guessed("failed"):
        reading.warn(reading["failed"], "is read as counts, but may hold codes", failed_as=...)
    return failed, removed


def check_zeros(reading: Reading, rows: Records) -> None:
    """Refuse a 0 that may be a survivor's code, unless the user says that the column counts."""
    others = reading.has("removed", "inspected", "lower", "quantity", *STATUS)
    if reading.guessed("failed") and not others and (rows.lower == rows.time).all():
        column, problem = reading["failed"], "could be a censored unit or a count of none"
        empty = rows.failed + rows.removed == 0
        column.refuse_any(empty, advice(problem, failed=column.name, failed_as=...))


def _check_removals(reading: Reading, failed: Array, removed: Array) -> None:
    """Refuse, or warn of, removals that look like numbers at risk, times or flags."""
    column, name = reading["removed"], reading["removed"].name
    if reading.has("failed"):
        falling = len(removed) > 1 and (-np.diff(removed) >= failed[1:]).all() and removed[1] > 0
        if falling and "survivors" in column.heading_words:
            way = "if it counts those still on test, replace it by the numbers taken off test"
            raise column.refusal("falls as units fail", way, removed=name)
    elif reading.has("time") and removed.min() >= max(reading["time"].values.min(), 10):
        bounds = offer(lower=..., upper=name)
        raise column.refusal("may hold times", bounds, suspended=name, removed=name)
    elif removed.max() == 1 and column.heading_words != {"r"}:
        reading.warn(column, "is read as removals beside one failure in each row", censored=name)


def status(reading: Reading) -> Array | None:
    """Each row's status, from all the columns that give one."""
    roles = [role for role in _SENSE if reading.has(role)]
    first = _flags(reading, roles[0]) if roles else None
    for role in roles[1:]:
        differs = _flags(reading, role) != first
        reading[role].refuse_any(differs, f"contradicts {reading[roles[0]]}")
    if not reading.has("left_censored"):
        return first
    column = reading["left_censored"]
    codes = _listed(column, reading.options.left_as)
    if not codes:
        flags = column.among(YES | NO | status_words.BLANK | {"f"})
        column.refuse_any(~flags, advice("is not a flag", left_as=...))
    return np.where(column.among(codes or YES), LEFT, FAILED if first is None else first)


def _flags(reading: Reading, role: str) -> Array:
    """Each row's status by one column, with a note of how its codes were read."""
    column, options = reading[role], reading.options
    left = set() if reading.has("left_censored") else _listed(column, options.left_as)
    kinds = _given(reading, column) if options.failed_as else _known(reading, role, left)
    kinds |= dict.fromkeys(left, LEFT)
    of_cell = {cell: kinds.get(cell.casefold(), -1) for cell in column.distinct}
    values = np.fromiter(map(of_cell.__getitem__, column.cells), np.int8, len(column.cells))
    problem = advice("is not an event flag, such as 1/0 or F/S", failed_as=..., left_as=...)
    repairs = sorted(filter(status_words.PATTERNS["repair"].search, column.words))
    ids = [other for other in reading.unused if other.topic == "id"]
    if repairs and not (ids and all(len(other.distinct) == reading.size for other in ids)):
        reading.warn(column, f"holds {repairs[0]!r}. {status_words.REPAIRS}")
        problem += f". {reading.warnings[-1]}"
    column.refuse_any(values < 0, problem)
    said = []
    for what, some in _SAID.items():
        if cells := sorted(repr(cell) for cell, kind in of_cell.items() if kind in some):
            said.append(f"{' or '.join(cells[:6])} is {what}")
    reading.notes.append(f"In {column}, {' and '.join(said)}.")
    return values


def _listed(column: Column, codes: tuple[object, ...]) -> set[str]:
    """The cells, in lower case, that the user means by these codes."""

    def key(code: object) -> str:
        return str(code).strip().casefold().removesuffix(".0")

    wanted = set(map(key, codes))
    if missing := wanted - set(map(key, column.distinct)):
        raise refusal(f"the status {min(missing)!r} is not in {column}", event=...)
    return {cell.casefold() for cell in column.distinct if key(cell) in wanted}


def _given(reading: Reading, column: Column) -> dict[str, int]:
    """The status of each cell, where the user has listed the codes for a failure."""
    failing = _listed(column, reading.options.failed_as)
    cells = {cell.casefold() for cell in column.distinct if cell and cell[0] != UNSTORED}
    kinds = dict.fromkeys(cells, SURVIVED) | dict.fromkeys(failing, FAILED)
    for word in sorted(cells):
        # A bare "left" may be a side, as "right" then is, or a unit that left the test.
        censoring = "right" not in failing and (word in failing or "right" in cells)
        censoring |= word not in status_words.LOOSE
        doubtful = {word} < failing and not reading.options.left_as
        if censoring and (kind := meaning(word)) in (LEFT, INTERVAL):
            kinds[word] = kind
        elif doubtful and _may_be_left(reading, column, word):
            reading.warn(column, f"has {word!r}, which is read as an exact failure", left_as=word)
    # A blank is a survivor only where nothing else is: in a column of marks or of modes.
    return kinds if SURVIVED in kinds.values() else {"": SURVIVED} | kinds


def _may_be_left(reading: Reading, column: Column, code: str) -> bool:
    """Whether a failure's code speaks of an earlier time or, beside bounds, never has two."""
    if not reading.has("upper") or code in YES or meaning(code) is not None:
        return bool(status_words.PATTERNS["earlier"].search(code))
    width = (reading["upper"].values - np.nan_to_num(reading["lower"].values))[column.among({code})]
    return not ((width > 0) & (width < np.inf)).any()


def _known(reading: Reading, role: str, left: set[str]) -> dict[str, int]:
    """The status of each word or code, by its usual meaning or by a legend; ``left`` is known."""
    column, sense = reading[role], _SENSE[role]
    words, name = column.words - left, column.name
    kinds = {word: kind for word in words if (kind := meaning(word)) is not None}
    told = status_words.legend(column.title)
    if words <= {"1", "2"} and told and set(told) <= {"1", "2"}:
        code, kind = next(iter(told.items()))
        return dict.fromkeys("12", 1 - kind) | {code: kind}
    if "2" in words and words <= {"1", "2"} and names.plain(name) != "c":
        ways = offer(failed_as="2"), offer(failed_as="1")
        raise column.refusal("is coded 1/2, and programs disagree on which is the failure", *ways)
    if reading.guessed(role):
        sense = _sense(told, sense)
        aside = _sense(status_words.legend(reading.table.remarks), sense)
        sense = sense if told or aside == sense else None
    if sense is None:
        if words & (YES | NO):
            problem = "is ambiguous, since 1 could mean failed or censored"
            raise column.refusal(problem, event=name, censored=name)
        return kinds
    kinds |= dict.fromkeys(YES, int(sense)) | dict.fromkeys(NO, int(not sense))
    if "t" in words and any(meaning(word) == SURVIVED for word in words):
        del kinds["t"]
    elif column.words & {"t", "true"}:
        kinds["f"] = int(not sense)
    if role == "censored" and names.plain(name) == "c":  # SurPyval's codes
        kinds |= {"-1": LEFT, "2": INTERVAL}
    return kinds


def _sense(told: dict[str, int], otherwise: bool | None) -> bool | None:
    """Whether 1 is a failure, by a legend if it says."""
    if "1" in told:
        return told["1"] == FAILED
    return told["0"] != FAILED if "0" in told else otherwise


def is_readout(reading: Reading, counted: bool) -> bool:
    """Whether the time column lists inspections; ``counted`` if failures come as counts."""
    wanted = reading.options.readout
    if not reading.has("time") or reading.has("lower", "suspended", "inspected"):
        if wanted:
            raise refusal("readout needs one column of times, and no bounds", readout=False)
        return False
    time = reading["time"]
    if wanted is not None or reading.options.left_as or not names.says(time.title, "readout"):
        return bool(wanted)
    spacing = "interval" in time.name.casefold()  # it may be the time between failures
    if counted and reading.has("failed") and not spacing:
        return True
    if len(reading.columns) > 1 and (counted or time.is_factor):
        raise time.refusal(_READOUTS)
    if not spacing:
        reading.warn(time, _READOUTS)
    return False


def _previous(time: Array, groups: list[str] | None) -> Array:
    """For each row, the next smaller time in its group, or 0."""
    keys = [cell.casefold() for cell in groups] if groups else 0
    rows = pd.DataFrame({"group": keys, "time": time})
    looks = rows.drop_duplicates().sort_values("time")
    looks["before"] = looks.groupby("group").time.shift(fill_value=0.0)
    return rows.merge(looks, how="left").before.to_numpy()


def previous_readouts(reading: Reading, time: Array) -> Array:
    """For each row, the time of the readout before, in its own group."""
    lower = _previous(time, reading["group"].cells if reading.has("group") else None)
    for column in [] if reading.has("group") else reading.unused:
        grouping = column.topic in ("group", "stress") or len(set(time)) < len(time)
        if grouping and column.is_factor and (_previous(time, column.cells) != lower).any():
            problem = f"has readout times that differ with {column}"
            raise reading.main.refusal(problem, by=column.name, ignore=column.name)
    reading.notes.append("The counts are failures since the previous readout.")
    if not reading.has("removed", *STATUS) and reading.has("failed"):
        reading.warn(reading["failed"], "counts no units that outlasted the readouts", removed=...)
    return lower


def check_exact(reading: Reading, failed: Array, removed: Array) -> None:
    """Warn of counts that look like those of inspections."""
    tied = (failed > 1).sum() > max((failed > 0).sum() / 2, 1)
    if reading.options.readout is None and (tied or (failed + removed == 0).any()):
        reading.warn(reading.main, _READOUTS)
