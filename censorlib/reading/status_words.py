"""The words and codes by which people say whether a unit failed."""

import re

from censorlib.reading.vocabulary import WORDS, by_word, patterns

FAILED, SURVIVED, LEFT, INTERVAL = 1, 0, 2, 3
YES, NO, BLANK, LOOSE = WORDS["yes"], WORDS["no"], WORDS["blank"] | {""}, WORDS["loose"]
PATTERNS = patterns("cells")
_KINDS = {"failed": FAILED, "survived": SURVIVED, "left": LEFT, "interval": INTERVAL}
_MEANING = {word: _KINDS[kind] for word, kind in by_word("statuses").items()}
#: What to say of rows that may be the events of a repaired system.
REPAIRS = (
    "Rows are read as separate units, which is wrong for repairs or repeated inspections of one; "
    "keep only each unit's first failure, or else its last row"
)


def meaning(word: str) -> int | None:
    """What a status word, in lower case, means. Codes such as 1 and "yes" have none alone."""
    if side := re.search(r"(?<!not )\b(left|interval)[\s_-]*cens", word):
        return _MEANING[side[1]]
    return _MEANING.get(re.sub(r"[\s_.-]", "", word))


def tells_of_survival(text: str) -> bool:
    """Whether a status or a remark, in lower case, says that its unit had not failed."""
    remark = PATTERNS["survival"].search(text) and "uncensor" not in text and not text[0].isdigit()
    return bool(remark) or meaning(text) == SURVIVED


def legend(text: str) -> dict[str, int]:
    """The codes that a heading or a title explains.

    >>> legend("Status (0 = failed, 1 = still running)")
    {'0': 1, '1': 0}
    """
    text, word = text.casefold(), r"[^\W\d_]+(?:[ -][^\W\d_]+)?"
    pairs = re.findall(rf"(?<![\w.])([012])\s*(?:[=:-]|if|for|means)\s*({word})", text)
    pairs = pairs or [p[::-1] for p in re.findall(rf"({word})\s*=\s*([012])(?![\w.])", text)]
    found = {}
    for code, said in pairs:
        kinds = (meaning(part) for part in (said, *said.split()))
        if (kind := next((k for k in kinds if k is not None), None)) in (FAILED, SURVIVED):
            found[code] = int(kind == FAILED)
    return found
