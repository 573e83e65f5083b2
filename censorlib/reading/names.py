"""What a column's heading says about its contents."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from censorlib.reading.vocabulary import WORDS, by_word, patterns

_UNIT_OF, _ROLE_OF, _SIDE_OF = by_word("units"), by_word("roles"), by_word("sides")
_TOPIC_OF, _DEGREE_OF, _PATTERNS = by_word("topics"), by_word("degrees"), patterns("headings")
UNITS = set(_UNIT_OF)
_MEASURES, _OUTCOMES = WORDS["time"] | WORDS["usage"], WORDS["failure"] | WORDS["survival"]


def plain(heading: str) -> str:
    """A heading without case, stray spaces or differences of Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", heading).casefold().split())


def _spaced(heading: str) -> str:
    """A heading in plain form, with camelCase split into words."""
    return plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|[LU]$)", " ", heading[:200]))


def _words(heading: str) -> list[str]:
    """The words of a heading in order, without those in brackets."""
    return re.findall(r"[^\W_]+", re.sub(r"[(\[{].*?[)\]}]", " ", _spaced(heading)))


def words_of(heading: str) -> set[str]:
    """Every word of a heading, with those in brackets."""
    return set(re.findall(r"[^\W_]+", _spaced(heading)))


def has_word(heading: str, kind: str) -> bool:
    """Whether a heading has, outside brackets, a word from this list in the vocabulary."""
    return not WORDS[kind].isdisjoint(_words(heading))


def says(heading: str, pattern: str) -> bool:
    """Whether a heading fits this pattern in the vocabulary."""
    return bool(_PATTERNS[pattern].search(_spaced(heading)))


def locate(header: Sequence[str], wanted: str | int) -> list[int]:
    """The columns that a name, with or without units, or a position counted from 1 refers to."""
    name = str(wanted)
    return (
        [i for i, heading in enumerate(header) if heading.strip() == name]
        or [i for i, heading in enumerate(header) if plain(heading) == plain(name)]
        or [i for i, heading in enumerate(header) if [] != _words(name) == _words(heading)]
        or [i for i in range(len(header)) if name == str(i + 1)]
    )


def is_unit(cell: str) -> bool:
    """Whether a cell holds just the name of a unit."""
    return plain(cell).strip("()[] .") in UNITS


def unit_of(heading: str) -> str | None:
    """The unit that a heading gives, unless it may be scaled, as in "hours (thousands)"."""
    bracketed = re.findall(r"(?<!failure)[(\[]\s*(?!y\W)(\w+)\.?\s*[)\]]", _spaced(heading))
    words = bracketed or [w for w in _words(heading) if len(w) > 1 or w == "h"]
    found = {_UNIT_OF[word] for word in words if word in UNITS}
    return found.pop() if len(found) == 1 and not says(heading, "scaled") else None


def is_other_time(heading: str) -> bool:
    """Whether the heading names the length of something other than a life, such as a soak."""
    return bool(words_of(heading) & WORDS["of_other"]) or _words(heading) == ["cycle", "time"]


def counts_outcomes(heading: str) -> bool:
    """Whether the heading has no words but those for failed or surviving units."""
    return set() < set(_words(heading)) - WORDS["filler"] <= _OUTCOMES | WORDS["of_outcomes"]


def says_date(heading: str) -> bool:
    """Whether a heading names a date, and not an amount such as "miles to date"."""
    return says(heading, "date") and unit_of(heading) is None


def is_short_pair(first: str, second: str) -> bool:
    """Whether two headings, such as L and U, may name a lower and an upper bound."""
    return f"{''.join(_words(first))}/{''.join(_words(second))}" in WORDS["short_pairs"]


def temperature_unit(heading: str) -> str | None:
    """The unit that a heading gives, if it is of a temperature.

    >>> temperature_unit("Temp (K)"), temperature_unit("oven_degF"), temperature_unit("Temp")
    ('K', '°F', None)
    """
    text = re.sub(r"(?<=[a-z])(?=[CKF]$)|º", " ", heading)
    words = words_of(" ".join(re.findall(r"[(\[](.*?)[)\]]", text)))
    for some in (words, words_of(text)):  # what stands in brackets comes first
        if len(found := {_DEGREE_OF[word] for word in some if word in _DEGREE_OF}) == 1:
            return found.pop()
    return None


def topic_of(heading: str) -> str | None:
    """What an unused column is about: note, mode, stress, group, risk, status or id."""
    for topic in ("risk", "group", "id", "stress"):
        if says(heading, topic):
            return topic
    words = words_of(heading) | {plain(heading)}
    return next((topic for word, topic in _TOPIC_OF.items() if word in words), None)


@lru_cache(maxsize=4096)
def role_of(heading: str) -> tuple[str, int]:
    """A heading's role and how indirect the match is; 0 is an outright name, and "" no role.

    A time ranks 1 as a measure of use ("cycles", "test time"), 2 with a word that is not known
    ("soak time"), and 3 if it is as often something else ("age").
    """
    words = _words(heading)
    bag, rest = set(words), [w for w in words if w not in WORDS["filler"] | UNITS]
    if says(heading, "truncation"):
        return "entry", 2
    if says(heading, "no_failure"):
        return "", 0
    if words[:1] in (["n"], ["num"], ["number"]) and rest in (["event"], ["censor"]):
        return "failed" if rest == ["event"] else "removed", 0
    measured = bool(bag & _MEASURES) or any(w in UNITS and len(w) > 2 for w in words)
    measured |= unit_of(heading) is not None or words == ["readout"]
    role = _ROLE_OF.get("".join(words)) or _ROLE_OF.get("".join(rest))
    timed = (measured or words[-1:] == ["at"]) and not bag & {"in", "n", "no", "number", "count"}
    if timed and role in ("failed", "removed", "censored", "censoring") and rest != ["r"]:
        return ("time", 1) if role == "failed" else ("suspended", 1)
    if (role, topic_of(heading)) in (("quantity", "stress"), ("entry", "id")):
        return "", 0
    if role:
        return role, 0
    if measured or bag & {"age", "interval", "t"}:
        if bag & WORDS["survival"] and not bag & (WORDS["failure"] | {"or", "event"}):
            return "suspended", 1
        sides = {_SIDE_OF[word] for word in words if word in _SIDE_OF}
        sides |= {"lower"} if says(heading, "last_inspection") else set()
        if sides and not (is_other_time(heading) or {"from", "since", "to"} & set(words[1:-1])):
            return next(side for side in _SIDE_OF.values() if side in sides), 1
    if words in (["x"], ["age"], ["year"]):
        return "time", 3
    if measured or ("age" in bag and bag & WORDS["failure"]):
        known = set(rest) <= _MEASURES | _OUTCOMES | WORDS["of_life"]
        known |= bool({"to", "until"} & set(words[1:-1]))
        return "time", 1 if known and not is_other_time(heading) else 2
    if any(word.endswith("time") for word in words):
        return "time", 2
    counting = has_word(heading, "counting") or words[:1] == ["number"]
    counting |= words[:2] == ["no", "of"] or heading.startswith("#")
    if counting and set(rest) <= WORDS["counted"] and bag & (WORDS["counted"] | {"units", "items"}):
        return "quantity", 1
    if counting or bag & WORDS["tally"]:
        return "perhaps quantity", 1
    return "", 0
