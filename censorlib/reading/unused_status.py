"""Signs that an unused column says which units failed."""

from itertools import islice

from censorlib.reading import names
from censorlib.reading.cells import UNSTORED
from censorlib.reading.dates import holds_dates
from censorlib.reading.options import say
from censorlib.reading.roles import OUTCOMES, is_serial
from censorlib.reading.status_words import (
    FAILED,
    LOOSE,
    NO,
    SURVIVED,
    YES,
    hints_at_survival,
    meaning,
    tells_of_survival,
)
from censorlib.reading.unused_roles import Doubt, Spare


def other_censoring(spare: Spare) -> Doubt | None:
    kind = spare.words & {"left", "interval"} and spare.words & names.SURVIVAL
    if kind and not spare.column.words <= NO:
        clause = f"marks failures known only within bounds; give {say(lower=..., upper=...)}"
        return None if spare.reading.has("lower") else Doubt(clause, True)
    return None


def second_status(spare: Spare) -> Doubt | None:
    column = spare.column
    if not spare.flagged or not column.looks_like_flags() or len(column.words) < 2:
        return None
    alive = spare.rows.failed == 0
    said = column.among({w for w in column.words if meaning(w) == SURVIVED or w in NO})
    if (said == alive).all() or (said != alive).all():
        return None
    worded = {FAILED, SURVIVED} <= {meaning(word) for word in column.words}
    if worded or spare.role in OUTCOMES or spare.words & (names.FAILURE | names.SURVIVAL):
        return Doubt(f"may be the true status, and differs: {say(event=spare.name)}")
    return None


def status(spare: Spare) -> Doubt | None:
    column, name = spare.column, spare.name
    if spare.flagged or is_serial(column):
        return None
    telling = bool(spare.words & (names.FAILURE | names.SURVIVAL)) or spare.topic == "status"
    innocent = spare.topic in ("group", "stress", "id") and not telling
    coded = (
        f"may mark censored units. If so, name it and the values that mean a failure with "
        f"{say(event=name, failed_as=...)}"
    )
    if any(cell.startswith(UNSTORED) for cell in column.distinct):
        return Doubt("holds formulas with no stored value; save the workbook again", telling)
    if column.looks_like_flags() and column.words <= YES | NO | {"f"}:
        if column.words == {"f"} or (innocent and len(column.words) == 1):
            return None
        return Doubt(
            f"may mark censored units. If 1 or yes is a failure, set {say(event=name)}; if it "
            f"is a survivor, {say(censored=name)}",
            not column.has_blanks or spare.topic != "note",
        )
    if column.is_numeric:
        if names.counts_outcomes(spare.heading) and column.is_whole and not _is_coded(spare):
            return Doubt(
                f"may count units: those that failed, {say(failed=name)}; or those removed, "
                f"{say(removed=name)}",
                column.is_factor or spare.role == "perhaps quantity" or column.values.max() < 100,
            )
        zero_mode = spare.topic == "mode" and (column.values == 0).any()
        if zero_mode or (column.looks_like_flags() and not innocent and spare.topic != "mode"):
            return Doubt(_modes(spare) if zero_mode else coded, True)
    alive = {w for w in column.words if not w[0].isdigit() and _is_alive(spare, w)}
    if not any(meaning(word) == FAILED for word in islice(column.words, 100)):
        alive.discard("right")  # a side, unless others are said to fail
    if spare.topic == "mode" and (alive or column.has_blanks or "none" in column.words):
        return Doubt(_modes(spare), True)
    if alive:
        failing = any(meaning(word) == FAILED or "fail" in word for word in column.words - alive)
        plain = any(len(w) > 1 and w not in LOOSE for w in alive)
        # A column that grades units cannot censor them if the times are headed as failures.
        graded = spare.reading.has("time") and names.words_of(spare.reading["time"].name)
        firm = failing and not innocent and not (graded and graded & names.FAILURE)
        if plain or firm or telling or (failing and not innocent):
            return Doubt(f"holds {min(alive)[:40]!r}, so it {coded}", plain or firm or telling)
    if telling and column.has_blanks:
        return Doubt(f"is blank in some rows, so it {coded}", spare.topic != "note")
    if not column.is_numeric and (hint := min(filter(hints_at_survival, column.words), default="")):
        return Doubt(f"holds {hint[:40]!r}, so it {coded}")
    if column.is_numeric or holds_dates(column) or innocent or len(column.distinct) > 6:
        return None
    marks = len(column.distinct) == 2 and "" in column.distinct
    if marks and max(column.distinct).casefold() in "x + * > ✓ †".split():
        return Doubt(coded, spare.topic != "note")
    if len(column.distinct) > 1 and (spare.topic == "status" or _ends_test(spare)):
        return Doubt(coded, spare.topic != "note")
    return None


def _is_coded(spare: Spare) -> bool:
    return spare.topic in ("status", "mode") or "code" in spare.words


def _is_alive(spare: Spare, word: str) -> bool:
    if len(word) == 1 and spare.topic == "mode":
        return False
    return meaning(word) == SURVIVED or tells_of_survival(word)


def _modes(spare: Spare) -> str:
    return (
        "may mark the survivors, by giving them no failure mode. If so, use read_modes with "
        f"{say(mode=spare.name)}, or list every mode in {say(event=spare.name, failed_as=...)}"
    )


def _ends_test(spare: Spare) -> bool:
    """Whether one value belongs to just the units that share the last time."""
    last = spare.rows.time == spare.rows.time.max()
    cell = spare.column.cells[int(last.argmax())]
    return bool(last.sum() > 1 and (spare.column.among({cell.casefold()}) == last).all())
