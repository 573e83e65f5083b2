"""Checking a notebook's parameters, and bringing them into one form."""

from collections.abc import Iterable, Sequence
from os import PathLike, fspath
from typing import Any

import numpy as np

from censorlib import CensorlibError
from censorlib.core import checks


def plain(value: object) -> Any:
    """A value as a file of parameters would give it: lists, text, and 1e3 as a whole number."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, PathLike):
        return fspath(value)
    if isinstance(value, Iterable) and not isinstance(value, str | dict):
        return [plain(item) for item in value]
    if isinstance(value, float) and abs(value) < 1e15 and value.is_integer():
        return int(value)
    return value


def several(value: object) -> list[Any]:
    """A parameter that may be one value or a list of them."""
    values = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if not values:
        raise CensorlibError("a list of settings is empty; give at least one value")
    return values


def groups(name: str, value: object, *parts: str) -> list[Sequence[Any]]:
    """A parameter that is one group of values, such as [n, m], or a list of such groups."""
    found = several(value) if plain(value) != [] else [value]
    found = found if isinstance(found[0], list | tuple) else [found]
    return [constants(name, group, *parts) for group in found]


def constants(name: str, value: object, *parts: str) -> Sequence[Any]:
    """A parameter that is exactly one group of values."""
    if not isinstance(value, list | tuple) or len(value) != len(parts):
        raise CensorlibError(f"{name} takes [{', '.join(parts)}], not {value!r}")
    return value


def numbered(name: str, value: object, count: int) -> list[int]:
    """A parameter that chooses one or several of the options 1 to ``count``."""
    return [checks.whole(f"each of {name}", option, 1, count) for option in several(value)]
