"""What became of each row's units, from flags or from counts."""

import numpy as np

from censorlib.core.arrays import Array
from censorlib.core.errors import DataError
from censorlib.reading import names
from censorlib.reading.candidates import STATUS
from censorlib.reading.cells import UNSTORED, Column
from censorlib.reading.options import say
from censorlib.reading.status_words import (
    FAILED,
    INTERVAL,
    LEFT,
    NO,
    SURVIVED,
    YES,
    legend,
    meaning,
)
from censorlib.reading.table import Reading

_SENSE = {"failed": True, "event": True, "censored": False, "censoring": None}


def settle_counts(reading: Reading) -> bool:
    """Whether the columns count failures and removals, as opposed to flagging rows."""
    places, has = reading.places, reading.has
    if reading.options.failed_as:
        if not has("failed", *STATUS) or has("removed"):
            raise DataError(f"failed_as needs a status column; name it with {say(event=...)}")
        return False
    if has("removed") and reading["removed"].is_text() and not has("censored"):
        places["censored"] = places.pop("removed")
    counted = has("failed") and not reading["failed"].is_text()
    partners = [role for role in STATUS if has(role)]
    if counted and partners in (["censored"], ["censoring"]) and not has("quantity", "removed"):
        failed, other = reading["failed"].values, reading[partners[0]]
        binary = partners == ["censoring"] and other.values.max() <= 1
        flag = binary and (failed * other.values).any()
        if not (other.is_text() or flag):
            places["removed"] = places.pop(partners[0])
    if has("removed"):
        if extra := [role for role in (*STATUS, "quantity") if has(role)]:
            raise DataError(
                f"columns {reading['removed'].name!r} and {reading[extra[0]].name!r} belong to "
                "different layouts; give counts of failed and removed units, or an event flag with "
                f"a quantity, and leave out the rest with {say(ignore=...)}"
            )
        return True
    alone = counted and not has(*STATUS, "quantity") and not legend(reading.heading("failed"))
    return alone and bool((reading["failed"].values > 1).any())


def counts(reading: Reading, spans: bool) -> tuple[Array, Array]:
    """Units failed and removed in each row; ``spans`` if rows are intervals of time."""
    size = len(reading.table.rows)
    failed: Array = np.ones(size)
    removed: Array = np.zeros(size)
    if reading.has("failed"):
        column = reading["failed"]
        failed = 1.0 * (_flags(reading, "failed") > 0) if column.is_text() else column.counts()
    if reading.has("removed"):
        removed = reading["removed"].counts()
        if "removed" not in reading.options.named:
            _check_removals(reading, failed, removed)
    elif failed.min() == 0 and not spans:
        reading["failed"].refuse(
            int(failed.argmin()),
            "could be a censored unit or a count of none; add a column of removed counts",
        )
    elif set(failed) == {1, 2} and size > 5 and "failed" not in reading.options.named:
        reading.warnings.append(
            f"Column {reading['failed'].name!r} is read as counts of failures. If 1 and 2 are "
            f"codes, give the failure's with {say(failed_as=...)}."
        )
    if not reading.has("failed"):
        reading.notes.append("Each row is one failure, at which that many others were removed.")
    return failed, removed


def _check_removals(reading: Reading, failed: Array, removed: Array) -> None:
    """Refuse, or warn of, removals that look like numbers at risk, times or flags."""
    name = reading["removed"].name
    words, right = names.words_of(name), f"if it counts those removed then, {say(removed=name)}"
    if reading.has("failed"):
        falling = len(removed) > 1 and (-np.diff(removed) >= failed[1:]).all() and removed[1] > 0
        if falling and "survivors" in words:
            raise DataError(
                f"column {name!r} falls as units fail. If it counts those still on test, replace "
                f"it by the number taken off test at each time; {right}"
            )
    elif reading.has("time") and removed.min() >= max(reading["time"].values.min(), 10):
        raise DataError(
            f"column {name!r} may hold times. If it lists the survivors' times, set "
            f"{say(suspended=name)}; {right}"
        )
    elif removed.max() == 1 and words != {"r"}:
        reading.warnings.append(
            f"Column {name!r} is read as counts of units removed, beside one failure in every row. "
            f"If 1 marks a unit that did not fail, set {say(censored=name)}."
        )


def status(reading: Reading) -> Array | None:
    """Each row's status, from all the columns that give one."""
    roles = [role for role in _SENSE if reading.has(role)]
    if not roles:
        return None
    first = _flags(reading, roles[0])
    for role in roles[1:]:
        if (differs := _flags(reading, role) != first).any():
            reading[role].refuse(int(differs.argmax()), f"contradicts {reading[roles[0]].name!r}")
    return first


def _flags(reading: Reading, role: str) -> Array:
    """Each row's status by one column, with a note of how its codes were read."""
    column = reading[role]
    given = reading.options.failed_as
    kinds = _given(column, given) if given else _known(reading, role)
    of_cell = {cell: kinds.get(cell.casefold(), -1) for cell in column.distinct}
    values = np.fromiter(map(of_cell.__getitem__, column.cells), np.int8, len(column.cells))
    if (values < 0).any():
        column.refuse(
            int(values.argmin()),
            "is not an event flag (1/0, true/false, F/S, failed/censored or the like). If the "
            f"column has its own codes, list all that mean a failure with {say(failed_as=...)}",
        )
    failing = sorted(repr(cell) for cell, kind in of_cell.items() if kind != SURVIVED)
    surviving = sorted(repr(cell) for cell, kind in of_cell.items() if kind == SURVIVED)
    sides = (failing, "a failure"), (surviving, "a survivor")
    said = " and ".join(f"{' or '.join(cells[:6])} is {what}" for cells, what in sides if cells)
    reading.notes.append(f"In {column.name!r}, {said}.")
    return values


def _given(column: Column, codes: tuple[object, ...]) -> dict[str, int]:
    """The status of each cell, where the user has listed the ``codes`` for a failure."""

    def key(code: object) -> str:
        return str(code).strip().casefold().removesuffix(".0")

    wanted = set(map(key, codes))
    if missing := wanted - set(map(key, column.distinct)):
        raise DataError(f"failed_as gives {min(missing)!r}, which is not in {column.name!r}")
    cells = (cell for cell in column.distinct if cell and not cell.startswith(UNSTORED))
    kinds = {cell.casefold(): int(key(cell) in wanted) for cell in cells}
    # A blank is a survivor only where nothing else is: in a column of marks or of modes.
    return kinds if SURVIVED in kinds.values() else kinds | {"": SURVIVED}


def _known(reading: Reading, role: str) -> dict[str, int]:
    """The status of each word or code, by its usual meaning or by a legend."""
    column, sense = reading[role], _SENSE[role]
    words, name = column.words, column.name
    kinds = {word: kind for word in words if (kind := meaning(word)) is not None}
    told = legend(reading.heading(role))
    if words <= {"1", "2"} and told and set(told) <= {"1", "2"}:
        code, kind = next(iter(told.items()))
        return dict.fromkeys("12", 1 - kind) | {code: kind}
    if "2" in words and words <= {"1", "2"} and names.plain(name) != "c":
        raise DataError(
            f"column {name!r} is coded 1/2, which is ambiguous: programs disagree on which is "
            f"the failure. Set {say(failed_as='2')} or {say(failed_as='1')}"
        )
    if role not in reading.options.named:
        sense = _sense(told, sense)
        aside = _sense(legend(reading.table.remarks), sense)
        sense = sense if told or aside == sense else None
    if sense is None:
        if words & (YES | NO):
            raise DataError(
                f"column {name!r} is ambiguous: 1 could mean failed or censored. Set "
                f"{say(event=name)} if it means failed, or {say(censored=name)} if censored"
            )
        return kinds
    kinds |= dict.fromkeys(YES, int(sense)) | dict.fromkeys(NO, int(not sense))
    if "t" in words and any(meaning(word) == SURVIVED for word in words):
        del kinds["t"]
    elif words & {"t", "true"}:
        kinds["f"] = int(not sense)
    if role == "censored" and names.plain(name) == "c":  # SurPyval's codes
        kinds |= {"-1": LEFT, "2": INTERVAL}
    return kinds


def _sense(told: dict[str, int], otherwise: bool | None) -> bool | None:
    """Whether 1 is a failure, by a legend if it says."""
    if "1" in told:
        return told["1"] == FAILED
    return told["0"] != FAILED if "0" in told else otherwise
