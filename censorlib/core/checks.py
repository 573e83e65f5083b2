"""Argument checks and size limits."""

import difflib
import math
import numbers
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from censorlib.core import Array, CensorlibError, DataError

Seed = int | np.random.Generator | None

MAX_ROWS = 5_000_000
MAX_COUNT = 10**12
MAX_UNITS = 1_000_000
MAX_REPLICATIONS = 100_000_000
MAX_RESAMPLES = 1_000_000
MAX_SIMULATED_ROWS = 10**10


def number(name: str, value: object, error: type[CensorlibError] = CensorlibError) -> float:
    """Return a finite real number."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise error(f"{name} must be a finite number, not {value!r}")
    return float(value)


def positive(
    name: str, value: object, error: type[CensorlibError] = CensorlibError, *, zero: bool = False
) -> float:
    """Return a finite number above zero, or at zero if that is allowed."""
    result = number(name, value, error)
    if result < 0 or (result == 0 and not zero):
        allowed = "zero or positive" if zero else "positive"
        raise error(f"{name} must be {allowed}, not {value}")
    return result


def whole(
    name: str, value: object, least: int, most: int, error: type[CensorlibError] = CensorlibError
) -> int:
    """Return a whole number from ``least`` to ``most``."""
    real = number(name, value, error)
    result = int(value) if isinstance(value, numbers.Integral) else int(real)
    if real % 1:
        raise error(f"{name} must be a whole number, not {value}")
    if result < least:
        raise error(f"{name} must be at least {least}, not {value}")
    if result > most:
        raise error(f"{name} must be at most {most:,}, not {result:,}")
    return result


def probability(name: str, value: object) -> float:
    """Return a number strictly between 0 and 1."""
    result = number(name, value)
    if not 0 < result < 1:
        raise CensorlibError(f"{name} must lie strictly between 0 and 1, not {value}")
    return result


def one_of(name: str, value: object, options: Iterable[str]) -> str:
    """Return ``value`` if it is an option; otherwise suggest the nearest."""
    known = list(options)
    if isinstance(value, str) and value in known:
        return value
    lowered = {option.lower(): option for option in known}
    near = difflib.get_close_matches(str(value).lower(), lowered, n=1)
    hint = f" Did you mean {lowered[near[0]]!r}?" if near else ""
    raise CensorlibError(f"unknown {name} {value!r}.{hint} Choose from: {', '.join(known)}")


def generator(rng: Seed) -> np.random.Generator:
    """Turn a seed into a random generator."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise CensorlibError(
            f"the seed must be a whole number from 0 up or a NumPy generator, not {rng!r}"
        ) from None


def vector(name: str, values: ArrayLike, error: type[CensorlibError]) -> Array:
    """Return a fresh one-dimensional array of floats."""
    if np.ma.is_masked(values):
        raise error(f"{name} has masked entries; fill them in, or leave out their rows")
    try:
        if np.asarray(values).dtype.kind in "mMc":
            raise TypeError("dates, time spans and complex numbers are not accepted")
        result = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError) as cause:
        raise error(f"{name} must be a list of numbers: {cause}") from None
    if result.ndim != 1:
        raise error(f"{name} must be a flat list of numbers, not of shape {result.shape}")
    if result.size > MAX_ROWS:
        raise error(f"{name} has {result.size:,} entries; the limit is {MAX_ROWS:,}")
    return result


def times(name: str, values: ArrayLike, *, zero: bool = False) -> Array:
    """Return finite times above zero, or at zero if that is allowed."""
    result = vector(name, values, DataError)
    large_enough = result >= 0 if zero else result > 0
    bad = np.flatnonzero(~(large_enough & (result < np.inf)))
    if bad.size:
        allowed = "zero or positive" if zero else "positive"
        raise DataError(
            f"{name} must be {allowed} and finite, but entry {bad[0] + 1} is {result[bad[0]]:g}"
        )
    return result


def counts(name: str, values: ArrayLike, error: type[CensorlibError]) -> Array:
    """Return whole numbers from zero up."""
    result = vector(name, values, error)
    for bad, rule in (
        (result < 0, "must not be negative"),
        (result != np.floor(result), "must be whole numbers"),
        (result > MAX_COUNT, f"must be at most {MAX_COUNT:,}"),
    ):
        if bad.any():
            where = int(bad.argmax())
            raise error(f"{name} {rule}, but entry {where + 1} is {result[where]:g}")
    # In a browser np.repeat takes only 32 bits, which also hold the products of small counts.
    return result.astype(int if result.sum() < 2**15 else np.int64)


def workload(rows: int) -> None:
    """Refuse a simulation that would generate too many failure times in all."""
    if rows > MAX_SIMULATED_ROWS:
        raise CensorlibError(
            f"this would simulate {rows:,} failure times; the limit is {MAX_SIMULATED_ROWS:,}"
        )
