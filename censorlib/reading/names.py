"""What a column's heading says about its contents."""

import re
import unicodedata
from functools import lru_cache


def _by_word(lists: dict[str, str]) -> dict[str, str]:
    """Turn lists of words, each under a key, into the key of each word."""
    return {word: key for key, words in lists.items() for word in words.split()}


_UNIT_OF = _by_word(
    {
        "seconds": "s sec secs second seconds",
        "milliseconds": "ms",
        "minutes": "min mins minute minutes",
        "hours": "h hr hrs hour hours stunden heures horas",
        "days": "d day days tage jours dias",
        "weeks": "wk wks week weeks",
        "months": "month months",
        "years": "y yr yrs year years",
        "cycles": "cycle cycles zyklen ciclos",
        "kilocycles": "kilocycles kcycles",
        "megacycles": "megacycles mcycles",
        "km": "km kms kilometer kilometers kilometre kilometres",
        "miles": "mi mile miles",
        "revolutions": "revs revolutions",
    }
)
UNITS = set(_UNIT_OF)
_FILLER = set("n no num number of units unit items is was flag indicator code count in at".split())
_ROLE_OF = _by_word(
    {
        "time": "t time times duration durations life lives lifetime lifetimes ttf failuretime "
        "failuretimes timetofailure timetoevent eventtime survivaltime futime",
        "failed": "failed failure failures fail fails events deaths",
        "removed": "removed removal removals r withdrawn withdrawals suspensions survivors",
        "event": "event status state observed eventobserved dead died death delta outcome "
        "category fs fors fc eventtype failurestatus eventstatus statefors statefs fustat",
        "censored": "censored suspended suspension rightcensored",
        "censoring": "cens censor censoring censoringstatus censoringtype censortype censorstatus",
        "lower": "lower lowerbound xl lastinspected lastinspection previousinspection",
        "upper": "upper upperbound xr",
        "entry": "entry entryage entrytime ageentry tl",
        "left_censored": "leftcensored leftcens leftcensor nondetect",
        "start": "start tstart from begin left time1",
        "end": "end stop tstop to exit right finish time2",
        "quantity": "quantity qty count counts freq frequency numberinstate",
        "perhaps quantity": "n num number units numberofunits weight weights",
    }
)
_TIME = set("time times duration lifetime life".split())
_USAGE = set(
    "mileage milage distance odometer odo usage lifespan lifetimes runtime uptime ttf tbf stime "
    "survtime survival tenure operations actuations starts landings flights rounds shots impacts "
    "reversals nf zeit dauer lebensdauer laufzeit temps durée tiempo tempo время 時間 时间".split()
)
FAILURE = set(
    "fail fails failed failure failures death deaths died dead breakdown fracture rupture broken "
    "broke ttf".split()
)
SURVIVAL = set(
    "suspension suspensions suspended susp censored censor censoring cens survivor survivors "
    "survived unfailed runout runouts".split()
)
#: Words that leave a time the unit's life, and words that make it the length of something else.
_OF_LIFE = set(
    "to on until before the or and event survival test operating operation run running service "
    "total elapsed observed observation follow followup up fatigue use cumulative thousands "
    "thousand millions million k age state flight driven readout inspection".split()
)
_OF_OTHER = set(
    "soak dwell ramp charge charging discharge repair down downtime setup cure curing bake wait "
    "waiting diag diagtime warranty rated limit planned target max expected predicted nominal per "
    "lead rest hold warm burn stamp timestamp date calendar model log".split()
)
_SIDE_OF = _by_word(
    {
        "entry": "entry entered enter enrolment enrollment",
        "lower": "lower l lb previous prev",
        "upper": "upper u ub",
        "start": "start begin beginning from left initial install installed installation",
        "end": "end stop exit right finish final",
    }
)
_TOPIC_OF = _by_word(
    {
        "note": "comment comments note notes remark remarks description",
        "mode": "mode modes cause causes mechanism reason",
        "stress": "temp temperature celsius kelvin degc degrees volt volts voltage kv stress load "
        "humidity rh pressure mpa ksi psi strain amplitude hz khz rpm speed dose torque force "
        "fahrenheit degf degk sa smax sigma",
        "group": "group batch lot supplier vendor manufacturer design material treatment treat trt "
        "rx arm sex gender site plant line model type version operator technician shift rig bench "
        "stand chamber oven station position location region subset condition level grade "
        "visual cosmetic qc",
        "risk": "risk atrisk inspected tested remaining surviving exposed population",
        "status": "result results verdict disposition status outcome",
        "id": "id serial sn s/n unit system machine vehicle vin asset engine patient subject "
        "specimen item part device sample pump tag index obs row truck car bus aircraft",
    }
)
_COUNTED = set(
    "parts specimens samples devices observations obs cases pieces pcs patients subjects "
    "individuals animals vehicles machines".split()
)
#: Headings that are too short or too general to give a role, though they may mean one.
HINTS_AT_COUNT = _COUNTED - {"obs"} | set("components anzahl stück nombre cantidad".split())
HINTS_AT_ENTRY = set("t0 time0 age0 a0 x0 tin tentry tenter enter entered delay".split())
#: Short headings that open and close a span, when they stand together.
_SHORT_PAIRS = set(
    "l/u l/r l/h lo/hi lo/up low/high low/up lb/ub ll/ul lt/rt lt/ut tl/tu tl/tr t0/t1 t1/t2 a/b "
    "min/max tmin/tmax von/bis inf/sup".split()
)
_DEGREES = {
    "°C": "c celsius degc centigrade",
    "K": "k kelvin kelvins degk tk tempk",
    "°F": "f fahrenheit degf tf tempf",
    "°R": "r rankine degr",
}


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


def names_match(wanted: str, heading: str) -> bool:
    """Whether a name given by the user means this heading, units aside."""
    return plain(wanted) == plain(heading) or [] != _words(wanted) == _words(heading)


def is_unit(cell: str) -> bool:
    """Whether a cell holds just the name of a unit."""
    return plain(cell).strip("()[] .") in UNITS


def unit_of(heading: str) -> str | None:
    """The unit that a heading gives, unless it may be scaled, as in "hours (thousands)"."""
    text = _spaced(heading)
    if re.search(
        r"\d|thousand|million|hundred|\b(k|kilo|mega|log|ln|per)\b", text.replace("_", " ")
    ):
        return None
    bracketed = re.findall(r"(?<!failure)[(\[]\s*(?!y\W)(\w+)\.?\s*[)\]]", text)
    words = bracketed or [w for w in _words(heading) if len(w) > 1 or w == "h"]
    found = {_UNIT_OF[word] for word in words if word in UNITS}
    return found.pop() if len(found) == 1 else None


def is_other_time(heading: str) -> bool:
    """Whether the heading names the length of something other than a life, such as a soak."""
    return bool(words_of(heading) & _OF_OTHER) or _words(heading) == ["cycle", "time"]


def says_time(heading: str) -> bool:
    """Whether the heading has a word such as "time", and not only a unit."""
    return bool(_TIME & set(_words(heading)))


def says_unit(heading: str) -> bool:
    """Whether the heading spells out one of the commonest units."""
    common = "sec|minute|min|hour|hr|day|week|month|year|yr|cycle|mile|second"
    return any(re.fullmatch(f"({common})s?", word) for word in _words(heading))


def counts_outcomes(heading: str) -> bool:
    """Whether the heading has no words but those for failed or surviving units."""
    plain_words = FAILURE | SURVIVAL | _FILLER | set("total new intact unbroken running".split())
    return set() < set(_words(heading)) - _FILLER <= plain_words


def says_readout(heading: str) -> bool:
    """Whether a heading speaks of inspections."""
    return bool(re.search(r"read.?(out|point)|inspect|check.?(point|ed)|interval", plain(heading)))


def says_truncation(heading: str) -> bool:
    """Whether a heading speaks of truncation."""
    return bool(re.search(r"trunc|(?<![a-z])trun(?![a-z])|^tr$", _spaced(heading)))


def says_date(heading: str) -> bool:
    """Whether a heading names a date, and not an amount such as "miles to date"."""
    dated = re.search(r"(?<!to.)(?<![a-z])date|datum|fecha", _spaced(heading))
    return bool(dated) and unit_of(heading) is None


def says_serial(heading: str) -> bool:
    """Whether a heading names a number that no two units share."""
    return bool(re.search(r"seri[ae]|^s/?n$|\bvin\b|barcode", plain(heading)))


def is_short_pair(first: str, second: str) -> bool:
    """Whether two headings, such as L and U, may name a lower and an upper bound."""
    return f"{''.join(_words(first))}/{''.join(_words(second))}" in _SHORT_PAIRS


def temperature_unit(heading: str) -> str | None:
    """The unit that a heading gives, if it is of a temperature.

    >>> temperature_unit("Temp (K)"), temperature_unit("oven_degF"), temperature_unit("Temp")
    ('K', '°F', None)
    """
    text = re.sub(r"(?<=[a-z])(?=[CKF]$)|º", " ", heading)
    words = words_of(" ".join(re.findall(r"[(\[](.*?)[)\]]", text)))
    for some in (words, words_of(text)):  # what stands in brackets comes first
        found = [unit for unit, spellings in _DEGREES.items() if some & set(spellings.split())]
        if len(found) == 1:
            return found[0]
    return None


def topic_of(heading: str) -> str | None:
    """What an unused column is about: note, mode, stress, group, risk, status or id."""
    text = plain(heading)
    if re.search(r"on.test|sample.size|still|examined|^total$", text):
        return "risk"
    if re.search(r"part.?(n[our]|#)|^p/?n$", text):
        return "group"
    if re.search(r"^(entry|record).?(no|nr|num|number|id|code|#)\W*$", text):
        return "id"
    if re.search(r"°|deg\b", text):
        return "stress"
    words = words_of(heading) | {text}
    return next((topic for word, topic in _TOPIC_OF.items() if word in words), None)


@lru_cache(maxsize=4096)
def role_of(heading: str) -> tuple[str, int] | None:
    """A heading's role and how indirect the match is; 0 is an outright name.

    A time ranks 1 as a measure of use ("cycles", "test time"), 2 with a word that is not known
    ("soak time"), and 3 if it is as often something else ("age").
    """
    words = _words(heading)
    bag, rest = set(words), [w for w in words if w not in _FILLER | UNITS]
    if says_truncation(heading):
        return "entry", 2
    if plain(heading) in ("no failure", "no fail", "no event"):
        return None
    if words[:1] in (["n"], ["num"], ["number"]) and rest in (["event"], ["censor"]):
        return "failed" if rest == ["event"] else "removed", 0
    measured = bool(bag & (_TIME | _USAGE)) or any(w in UNITS and len(w) > 2 for w in words)
    measured |= unit_of(heading) is not None or words == ["readout"]
    role = _ROLE_OF.get("".join(words)) or _ROLE_OF.get("".join(rest))
    timed = (measured or words[-1:] == ["at"]) and not bag & {"in", "n", "no", "number", "count"}
    if timed and role in ("failed", "removed", "censored", "censoring") and rest != ["r"]:
        return ("time", 1) if role == "failed" else ("suspended", 1)
    if (role, topic_of(heading)) in (("quantity", "stress"), ("entry", "id")):
        return None
    if role:
        return role, 0
    if measured or bag & {"age", "interval", "t"}:
        if bag & SURVIVAL and not bag & (FAILURE | {"or", "event"}):
            return "suspended", 1
        sides = {_SIDE_OF[word] for word in words if word in _SIDE_OF}
        sides |= {"lower"} if re.search(r"last.inspect", plain(heading)) else set()
        if sides and not (is_other_time(heading) or {"from", "since", "to"} & set(words[1:-1])):
            return next(side for side in _SIDE_OF.values() if side in sides), 1
    if words in (["x"], ["age"], ["year"]):
        return "time", 3
    if measured or ("age" in bag and bag & FAILURE):
        known = set(rest) <= _TIME | _USAGE | _OF_LIFE | FAILURE | SURVIVAL
        known |= bool({"to", "until"} & set(words[1:-1]))
        return "time", 1 if known and not is_other_time(heading) else 2
    if any(word.endswith("time") for word in words):
        return "time", 2
    counting = bool(bag & {"n", "num", "count", "qty", "quantity"}) or words[:1] == ["number"]
    counting |= words[:2] == ["no", "of"] or heading.startswith("#")
    if counting and set(rest) <= _COUNTED and bag & (_COUNTED | {"units", "items"}):
        return "quantity", 1
    if counting or bag & {"tally", "multiplicity", "freq", "cnt", "wt", "cases", "occurrences"}:
        return "perhaps quantity", 1
    return None
