"""What a user can say about a table, and how a message spells it."""

import shlex
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

from censorlib.core import CensorlibError, DataError, checks

_TABLES = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
ROLES = tuple(_TABLES["columns"])
#: What the column that an option names holds, and what any option is for.
COLUMNS: dict[str, str] = _TABLES["columns"] | _TABLES["splits"]
_PURPOSES = COLUMNS | _TABLES["settings"]
#: The roles of columns that flag each row; "censoring" is a flag whose sense is not known.
STATUS = ("event", "censored", "censoring")
OUTCOMES = ("failed", "removed", *STATUS)
Named = Mapping[str, str | int]


@dataclass(frozen=True)
class Options:
    """The keywords of ``read_sample`` other than the file; ``named`` maps roles to columns."""

    named: Named = field(default_factory=dict)
    all_failed: bool = False
    decimal: str | None = None
    ignore: tuple[str | int, ...] = ()
    failed_as: tuple[object, ...] = ()
    left_as: tuple[object, ...] = ()
    readout: bool | None = None
    until: str | date | None = None
    day_first: bool | None = None
    encoding: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        if self.decimal is not None:
            checks.one_of("decimal mark", self.decimal, (".", ","))
        if not all(value in (None, True, False) for value in (self.readout, self.day_first)):
            raise CensorlibError("readout and day_first must be True or False")
        if self.all_failed and (self.failed_as or self.left_as):
            raise CensorlibError("all_failed does not go with failed_as or left_as")

    @staticmethod
    def of(keywords: Mapping[str, Any], **labels: str | int) -> "Options":
        """Sort keywords into columns and settings; ``labels`` names a group or mode column."""
        for name in keywords:
            checks.one_of("reading option", name, [*ROLES, *list(Options.__annotations__)[1:]])
        given = {name: value for name, value in keywords.items() if value is not None}
        for name in ("ignore", "failed_as", "left_as"):
            value = given.get(name, ())
            several = isinstance(value, Iterable) and not isinstance(value, str)
            given[name] = tuple(value) if several else (value,)
        named = {role: given.pop(role) for role in ROLES if role in given}
        return Options(named | labels, **given)


def offer(**options: object) -> str:
    """Options to set together, in Python and on the command line, and what they are for.

    >>> offer(readout=False, time="Run time")
    "for exact times, set readout=False, time='Run time' (--no-readout --time 'Run time')"
    """
    names = [f"no_{name}" if value is False else name for name, value in options.items()]
    words = []
    for name, value in zip(names, options.values(), strict=True):
        words.append("--" + name.replace("_", "-"))
        if not isinstance(value, bool):
            words.append("..." if value is ... else shlex.quote(str(value)))
    python = ", ".join(f"{k}={'...' if v is ... else repr(v)}" for k, v in options.items())
    purpose = _PURPOSES.get(" ".join(names), _PURPOSES[names[0]])
    return f"for {purpose}, set {python} ({' '.join(words)})"


def advice(problem: str, *offers: str, **options: object) -> str:
    """The form of every message: a problem, and then each of the offers or options as a way out.

    >>> advice("'k' is left out", failed="k")
    "'k' is left out: for counts of failures, set failed='k' (--failed k)"
    """
    ways = [*offers, *(offer(**{name: value}) for name, value in options.items())]
    return f"{problem}: {'; or '.join(ways)}" if ways else problem


def refusal(problem: str, *offers: str, **options: object) -> DataError:
    """The error that gives this advice."""
    return DataError(advice(problem, *offers, **options))
