"""Signs that an unused column says which units failed.

If such a column were dropped without a word, every survivor would be fitted as a failure.
"""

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
from censorlib.reading.unused_roles import Concern, UnusedColumn


def other_censoring(unused: UnusedColumn) -> Concern | None:
    """The column marks left or interval censoring, and the table gives no bounds."""
    kind = unused.words & {"left", "interval"} and unused.words & names.SURVIVAL
    if kind and not unused.column.words <= NO:
        clause = f"marks failures known only within bounds; give {say(lower=..., upper=...)}"
        return None if unused.reading.has("lower") else Concern(clause, True)
    return None


def second_status(unused: UnusedColumn) -> Concern | None:
    """The column looks like a status, and disagrees with the one that is used."""
    column = unused.column
    if not unused.has_status or not column.looks_like_flags() or len(column.words) < 2:
        return None
    alive = unused.rows.failed == 0
    said = column.among({w for w in column.words if meaning(w) == SURVIVED or w in NO})
    if (said == alive).all() or (said != alive).all():
        return None
    worded = {FAILED, SURVIVED} <= {meaning(word) for word in column.words}
    if worded or unused.role in OUTCOMES or unused.words & (names.FAILURE | names.SURVIVAL):
        return Concern(f"may be the true status, and differs: {say(event=unused.name)}")
    return None


def status(unused: UnusedColumn) -> Concern | None:
    """No status is used, and the column may be one."""
    column, name = unused.column, unused.name
    if unused.has_status or is_serial(column):
        return None
    telling = bool(unused.words & (names.FAILURE | names.SURVIVAL)) or unused.topic == "status"
    innocent = unused.topic in ("group", "stress", "id") and not telling
    coded = (
        f"may mark censored units. If so, name it and the values that mean a failure with "
        f"{say(event=name, failed_as=...)}"
    )
    if any(cell.startswith(UNSTORED) for cell in column.distinct):
        return Concern("holds formulas with no stored value; save the workbook again", telling)
    if column.looks_like_flags() and column.words <= YES | NO | {"f"}:
        if column.words == {"f"} or (innocent and len(column.words) == 1):
            return None
        return Concern(
            f"may mark censored units. If 1 or yes is a failure, set {say(event=name)}; if it "
            f"is a survivor, {say(censored=name)}",
            not column.has_blanks or unused.topic != "note",
        )
    if column.is_numeric:
        if names.counts_outcomes(unused.heading) and column.is_whole and not _is_coded(unused):
            return Concern(
                f"may count units: those that failed, {say(failed=name)}; or those removed, "
                f"{say(removed=name)}",
                column.is_factor or unused.role == "perhaps quantity" or column.values.max() < 100,
            )
        zero_mode = unused.topic == "mode" and (column.values == 0).any()
        if zero_mode or (column.looks_like_flags() and not innocent and unused.topic != "mode"):
            return Concern(_modes(unused) if zero_mode else coded, True)
    alive = {w for w in column.words if not w[0].isdigit() and _is_alive(unused, w)}
    if not any(meaning(word) == FAILED for word in islice(column.words, 100)):
        alive.discard("right")  # a side, unless others are said to fail
    if unused.topic == "mode" and (alive or column.has_blanks or "none" in column.words):
        return Concern(_modes(unused), True)
    if alive:
        failing = any(meaning(word) == FAILED or "fail" in word for word in column.words - alive)
        plain = any(len(w) > 1 and w not in LOOSE for w in alive)
        # A column that grades units cannot censor them if the times are headed as failures.
        graded = unused.reading.has("time") and names.words_of(unused.reading["time"].name)
        firm = failing and not innocent and not (graded and graded & names.FAILURE)
        if plain or firm or telling or (failing and not innocent):
            return Concern(f"holds {min(alive)[:40]!r}, so it {coded}", plain or firm or telling)
    if telling and column.has_blanks:
        return Concern(f"is blank in some rows, so it {coded}", unused.topic != "note")
    if not column.is_numeric and (hint := min(filter(hints_at_survival, column.words), default="")):
        return Concern(f"holds {hint[:40]!r}, so it {coded}")
    if column.is_numeric or holds_dates(column) or innocent or len(column.distinct) > 6:
        return None
    marks = len(column.distinct) == 2 and "" in column.distinct
    if marks and max(column.distinct).casefold() in "x + * > ✓ †".split():
        return Concern(coded, unused.topic != "note")
    if len(column.distinct) > 1 and (unused.topic == "status" or _ends_test(unused)):
        return Concern(coded, unused.topic != "note")
    return None


def _is_coded(unused: UnusedColumn) -> bool:
    """Whether the heading makes its numbers codes, and not counts."""
    return unused.topic in ("status", "mode") or "code" in unused.words


def _is_alive(unused: UnusedColumn, word: str) -> bool:
    """Whether a word marks a survivor; among failure modes, a single letter does not."""
    if len(word) == 1 and unused.topic == "mode":
        return False
    return meaning(word) == SURVIVED or tells_of_survival(word)


def _modes(unused: UnusedColumn) -> str:
    """The advice for a column of failure modes that may also mark the survivors."""
    return (
        "may mark the survivors, by giving them no failure mode. If so, use read_modes with "
        f"{say(mode=unused.name)}, or list every mode in {say(event=unused.name, failed_as=...)}"
    )


def _ends_test(unused: UnusedColumn) -> bool:
    """Whether one value belongs to just the units that share the last time."""
    last = unused.rows.time == unused.rows.time.max()
    cell = unused.column.cells[int(last.argmax())]
    return bool(last.sum() > 1 and (unused.column.among({cell.casefold()}) == last).all())
