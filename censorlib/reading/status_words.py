"""The words and codes by which people say whether a unit failed."""

import re

FAILED, SURVIVED, LEFT, INTERVAL = 1, 0, 2, 3
YES = {"1", "1.0", "1.00", "1,0", "1,00", "true", "t", "yes", "y", "ja", "oui", "wahr", "vrai"}
NO = {"0", "0.0", "0.00", "0,0", "0,00", "false", "no", "n", "nein", "non", "falsch", "faux"}
BLANK = {"", "na", "n/a", "nan", "null", "-", "*", "."}

_LISTS = {
    FAILED: "f fail failed failure failures event dead died death deceased broken broke fractured "
    "fracture cracked ruptured defective nok ng notok bad exact uncensored notcensored observed "
    "ausfall ausgefallen defekt falla fallo falha défaillance panne отказ 故障 失效",
    SURVIVED: "s c censored cens censor suspended suspension susp suspend survived survivor "
    "surviving survive alive removed withdrawn running stillrunning working stillworking operating "
    "operational inservice active intact unbroken runout unfailed notfailed nofailure nofail "
    "didnotfail noevent right rightcensored rc p pass passed ok good zensiert überlebt intakt "
    "censurado censuré suspendu 打ち切り 删失",
    LEFT: "left leftcensored leftcens leftcensor leftcensoring lc linkszensiert < ≤ <=",
    INTERVAL: "interval intervalcensored intervalcens intervalcensoring ic intervallzensiert",
}
_MEANING = {word: kind for kind, words in _LISTS.items() for word in words.split()}
#: These also grade things other than a life, such as a visual check, or name a side.
LOOSE = set(
    "p pass passed ok good bad nok ng active left right observed operating rc lc ic".split()
)
#: What to say of rows that may be the events of a repaired system.
REPAIRS = (
    "Rows are read as separate units, which is wrong for repairs or repeated inspections of one; "
    "keep only each unit's first failure, or else its last row"
)
_SURVIVING = re.compile(
    r"still (run|work|oper|ali|in |ok|go)|suspended|censor|surviv|run.?out\b|unfailed|"
    r"end of (the )?test|test (was )?(stopped|ended|terminated)|removed (early|from test)|"
    r"lost to follow|"
    r"(\bnot?|n't|never|without) (yet )?(fail|br[eo]a?k)"
)


def meaning(word: str) -> int | None:
    """What a status word, in lower case, means. Codes such as 1 and "yes" have none alone."""
    if side := re.search(r"(?<!not )\b(left|interval)[\s_-]*cens", word):
        return _MEANING[side[1]]
    return _MEANING.get(re.sub(r"[\s_.-]", "", word))


def tells_of_survival(text: str) -> bool:
    """Whether a remark, in lower case, says that its unit had not failed."""
    return bool(_SURVIVING.search(text)) and "uncensor" not in text and not text[0].isdigit()


def hints_at_survival(text: str) -> bool:
    """Whether a remark has a word that may be said of a failed unit or of a survivor."""
    return bool(re.search(r"stop|remov|withdr|terminat|discontin|ongoing|retired|abort", text))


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
