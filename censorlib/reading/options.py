"""What a user can say about a table, and how a message spells it."""

import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from censorlib.core import checks
from censorlib.core.errors import CensorlibError

ROLES = (
    *("time", "failed", "removed", "event", "censored", "quantity"),
    *("lower", "upper", "entry", "suspended", "start", "end", "left_censored", "inspected"),
)
#: The roles of columns that flag each row; "censoring" is a flag whose sense is not known.
STATUS = ("event", "censored", "censoring")
OUTCOMES = ("failed", "removed", *STATUS)
Named = Mapping[str, str | int]


@dataclass(frozen=True)
class Options:
    """The keywords of ``read_sample`` that bear on a table; ``named`` maps roles to columns."""

    named: Named = field(default_factory=dict)
    all_failed: bool = False
    decimal: str | None = None
    ignore: tuple[str | int, ...] = ()
    failed_as: tuple[object, ...] = ()
    left_as: tuple[object, ...] = ()
    readout: bool | None = None
    until: str | date | None = None
    day_first: bool | None = None

    def __post_init__(self) -> None:
        if self.decimal is not None:
            checks.one_of("decimal mark", self.decimal, (".", ","))
        for name in ("readout", "day_first"):
            if getattr(self, name) not in (None, True, False):
                raise CensorlibError(f"{name} must be True or False, not {getattr(self, name)!r}")
        if self.all_failed and (self.failed_as or self.left_as):
            raise CensorlibError("all_failed does not go with failed_as or left_as")

    @staticmethod
    def of(keywords: Mapping[str, Any], **labels: str | int) -> "Options":
        """Sort keywords into columns and settings; ``labels`` names a group or mode column."""
        settings = [name for name in Options.__dataclass_fields__ if name != "named"]
        known = [*ROLES, *settings]
        given = {
            checks.one_of("reading option", name, known): value
            for name, value in keywords.items()
            if value is not None
        }
        for name in ("ignore", "failed_as", "left_as"):
            value = given.get(name, ())
            several = isinstance(value, Iterable) and not isinstance(value, str)
            given[name] = tuple(value) if several else (value,)
        named = {role: given.pop(role) for role in ROLES if role in given}
        return Options(named | labels, **given)


def say(**options: object) -> str:
    """Options as Python and the command line write them.

    >>> say(time="Run time", readout=False)
    "time='Run time', readout=False (--time 'Run time' --no-readout)"
    """
    words = []
    for name, value in options.items():
        flag = name.replace("_", "-")
        if isinstance(value, bool):
            words.append(f"--{flag}" if value else f"--no-{flag}")
        else:
            words.append(f"--{flag} {'...' if value is ... else shlex.quote(str(value))}")
    python = ", ".join(f"{k}={'...' if v is ... else repr(v)}" for k, v in options.items())
    return f"{python} ({' '.join(words)})"
