"""What became of each row's units, from flags or from counts."""

import re

import numpy as np

from censorlib.core.arrays import Array
from censorlib.core.errors import DataError
from censorlib.reading import names, status_words
from censorlib.reading.cells import UNSTORED, Column
from censorlib.reading.options import STATUS, say
from censorlib.reading.status_words import FAILED, INTERVAL, LEFT, NO, SURVIVED, YES, meaning
from censorlib.reading.table import Reading
from censorlib.records import Records

_SENSE = {"failed": True, "event": True, "censored": False, "censoring": None}
_SAID = {"a failure": (FAILED, INTERVAL), "left-censored": (LEFT,), "a survivor": (SURVIVED,)}
#: Codes that often mean a failure before the time in their row.
_EARLIER = re.compile(r"^(l|-1|nd)$|before|prior|earlier|already|found|below|gauche|izquierda")


def settle_counts(reading: Reading) -> bool:
    """Whether the columns count failures and removals, as opposed to flagging rows."""
    places, has = reading.places, reading.has
    if has("inspected"):
        if not has("time") or not has("failed") or has("removed", "quantity", "lower", *STATUS):
            raise DataError(f"inspected goes with just {say(time=..., failed=...)}")
        return True
    if reading.options.failed_as or reading.options.left_as or has("left_censored"):
        if not has("failed", "left_censored", *STATUS) or has("removed"):
            raise DataError(
                "failed_as, left_as and left_censored need a status column, and no counts of "
                f"removals; name it with {say(event=...)}"
            )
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
    alone = (
        counted
        and not has(*STATUS, "quantity")
        and not status_words.legend(reading.heading("failed"))
    )
    return alone and bool((reading["failed"].values > 1).any())


def counts(reading: Reading) -> tuple[Array, Array]:
    """Units failed and removed in each row."""
    size = len(reading.table.rows)
    failed: Array = np.ones(size)
    removed: Array = np.zeros(size)
    if reading.has("failed"):
        column = reading["failed"]
        failed = 1.0 * _flags(reading, "failed") if column.is_text() else column.counts()
        if column.is_text():
            column.refuse_any(failed > FAILED, "is not an exact failure; give the bounds")
    if reading.has("removed"):
        removed = reading["removed"].counts()
        if "removed" not in reading.options.named:
            _check_removals(reading, failed, removed)
    elif reading.has("inspected"):
        removed = reading["inspected"].counts() - failed
        reading["inspected"].refuse_any(removed < 0, "is fewer than the failures in its row")
        reading.notes.append("Each unit was inspected once; those found failed did so before then.")
    elif set(failed) == {1, 2} and size > 5 and "failed" not in reading.options.named:
        reading.warnings.append(
            f"Column {reading['failed'].name!r} is read as counts of failures. If 1 and 2 are "
            f"codes, give the failure's with {say(failed_as=...)}."
        )
    if not reading.has("failed"):
        reading.notes.append("Each row is one failure, at which that many others were removed.")
    return failed, removed


def check_zeros(reading: Reading, rows: Records) -> None:
    """Refuse a 0 that may be a survivor's code, unless the user says that the column counts."""
    others = reading.has("removed", "inspected", "lower", "quantity", *STATUS)
    if reading.has("failed") and not others and "failed" not in reading.options.named:
        name = reading["failed"].name
        reading["failed"].refuse_any(
            (rows.failed + rows.removed == 0) & (rows.lower == rows.time).all(),
            f"could be a censored unit or a count of none. If the column counts failures, set "
            f"{say(failed=name)}; if it holds codes, list the failures' with {say(failed_as=...)}",
        )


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
            f"{say(suspended=name)}; if upper bounds, {say(lower=..., upper=name)}; {right}"
        )
    elif removed.max() == 1 and words != {"r"}:
        reading.warnings.append(
            f"Column {name!r} is read as counts of units removed, beside one failure in every row. "
            f"If 1 marks a unit that did not fail, set {say(censored=name)}."
        )


def status(reading: Reading) -> Array | None:
    """Each row's status, from all the columns that give one."""
    roles = [role for role in _SENSE if reading.has(role)]
    first = _flags(reading, roles[0]) if roles else None
    for role in roles[1:]:
        differs = _flags(reading, role) != first
        reading[role].refuse_any(differs, f"contradicts {reading[roles[0]].name!r}")
    if not reading.has("left_censored"):
        return first
    column = reading["left_censored"]
    codes = _listed(column, reading.options.left_as)
    if not codes:
        column.refuse_any(
            ~column.among(YES | NO | status_words.BLANK | {"f"}),
            f"is not a flag; list the values that mean left-censored with {say(left_as=...)}",
        )
    return np.where(column.among(codes or YES), LEFT, FAILED if first is None else first)


def _flags(reading: Reading, role: str) -> Array:
    """Each row's status by one column, with a note of how its codes were read."""
    column, options = reading[role], reading.options
    left = set() if reading.has("left_censored") else _listed(column, options.left_as)
    kinds = _given(reading, column) if options.failed_as else _known(reading, role, left)
    kinds |= dict.fromkeys(left, LEFT)
    of_cell = {cell: kinds.get(cell.casefold(), -1) for cell in column.distinct}
    values = np.fromiter(map(of_cell.__getitem__, column.cells), np.int8, len(column.cells))
    repairs = sorted(word for word in column.words if re.search("repair|recurr|reparat", word))
    history = ""
    if repairs and not _names_each_unit(reading):
        history = f" Column {column.name!r} holds {repairs[0]!r}. {status_words.REPAIRS}."
        reading.warnings.append(history.strip())
    column.refuse_any(
        values < 0,
        "is not an event flag (1/0, true/false, F/S, failed/censored or the like). If the "
        f"column has its own codes, list all that mean a failure with {say(failed_as=...)}, and "
        f"any that mean left-censored, or failed before that time, with {say(left_as=...)}."
        + history,
    )
    said = []
    for what, some in _SAID.items():
        if cells := sorted(repr(cell) for cell, kind in of_cell.items() if kind in some):
            said.append(f"{' or '.join(cells[:6])} is {what}")
    reading.notes.append(f"In {column.name!r}, {' and '.join(said)}.")
    return values


def _names_each_unit(reading: Reading) -> bool:
    """Whether some column gives every row a unit of its own."""
    ids = [reading.at(i) for i in reading.unused if names.topic_of(reading.at(i).name) == "id"]
    return bool(ids) and all(len(column.distinct) == len(column.cells) for column in ids)


def _listed(column: Column, codes: tuple[object, ...]) -> set[str]:
    """The cells, in lower case, that the user means by these codes."""

    def key(code: object) -> str:
        return str(code).strip().casefold().removesuffix(".0")

    wanted = set(map(key, codes))
    if missing := wanted - set(map(key, column.distinct)):
        raise DataError(f"the status {min(missing)!r} is not in {column.name!r}")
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
            reading.warnings.append(
                f"In {column.name!r}, {word!r} is read as a failure at exactly its time. If it "
                f"means left-censored, or failed before then, set {say(left_as=word)}."
            )
    # A blank is a survivor only where nothing else is: in a column of marks or of modes.
    return kinds if SURVIVED in kinds.values() else {"": SURVIVED} | kinds


def _may_be_left(reading: Reading, column: Column, code: str) -> bool:
    """Whether a failure's code speaks of an earlier time or, beside bounds, never has two."""
    if not reading.has("upper") or code in YES or meaning(code) is not None:
        return bool(_EARLIER.search(code))
    width = (reading["upper"].values - np.nan_to_num(reading["lower"].values))[column.among({code})]
    return not ((width > 0) & (width < np.inf)).any()


def _known(reading: Reading, role: str, left: set[str]) -> dict[str, int]:
    """The status of each word or code, by its usual meaning or by a legend; ``left`` is known."""
    column, sense = reading[role], _SENSE[role]
    words, name = column.words - left, column.name
    kinds = {word: kind for word in words if (kind := meaning(word)) is not None}
    told = status_words.legend(reading.heading(role))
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
        aside = _sense(status_words.legend(reading.table.remarks), sense)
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
