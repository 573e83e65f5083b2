"""Arithmetic in which 1 - exp(-x), log(1 + x) and their like do not cancel.

A number is held as whole + rest, where ``whole`` comes from the formula's own constants. While the
rest is the smaller, the two are kept apart: exp(x) is 1 + expm1(x) for a small x, and its logarithm
is log1p(rest). Taking 1 away again then leaves the rest with all its digits. A formula typed as a
paper prints it, given such numbers, is as accurate as one written with expm1 and log1p.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import DTypeLike

from censorlib.core import Array

Number = Array | float


class TwoPart(NDArrayOperatorsMixin):
    """The number whole + rest, which NumPy's functions and the operators accept as an array."""

    def __init__(self, rest: Number, whole: Number = 0.0) -> None:
        self.rest, self.whole = rest, whole

    @property
    def is_simple(self) -> bool:
        return np.ndim(self.whole) == 0 and self.whole == 0

    @property
    def value(self) -> Number:
        return self.rest if self.is_simple else self.whole + self.rest

    @property
    def shape(self) -> tuple[int, ...]:
        return np.shape(self.value)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.asarray(self.value, dtype)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method == "__call__" and not options and ufunc in _RULES:
            return _RULES[ufunc](*map(_lift, inputs))
        options.pop("out", None)
        result = getattr(ufunc, method)(*map(value_of, inputs), **options)
        return TwoPart(result) if np.asarray(result).dtype == float else result

    def __array_function__(
        self, function: Callable, types: object, args: tuple, options: dict
    ) -> Any:
        if function is np.where and len(args) == 3:
            test, (a, b) = value_of(args[0]), map(_lift, args[1:])
            return TwoPart(np.where(test, a.rest, b.rest), np.where(test, a.whole, b.whole))
        return function(*map(value_of, args), **{k: value_of(v) for k, v in options.items()})


def value_of(x: Any) -> Any:
    """Plain numbers in place of any two-part ones, also inside a list or a tuple."""
    if isinstance(x, list | tuple):
        return type(x)(map(value_of, x))
    return x.value if isinstance(x, TwoPart) else x


def _lift(x: Any) -> TwoPart:
    if isinstance(x, TwoPart):
        return x
    return TwoPart(0.0, float(x)) if isinstance(x, int | float) and np.isfinite(x) else TwoPart(x)


def _split(near: Array | bool, rest: Number, whole: Number, value: Number) -> TwoPart:
    """whole + rest where ``near``, and elsewhere just the value."""
    if not np.any(near):
        return TwoPart(value)
    return TwoPart(np.where(near, rest, value), np.where(near, whole, 0.0))


def _either(test: Array | bool, first: np.ufunc, a: Number, second: np.ufunc, b: Number) -> Array:
    """``np.where(test, first(a), second(b))``, with each function taken only where it is used."""
    test, a, b = np.broadcast_arrays(test, a, b)
    result = np.empty_like(test, dtype=float)
    first(a, out=result, where=test)
    return second(b, out=result, where=~test)


def _beside(
    whole: float, near: Array | bool, rest: np.ufunc, value: np.ufunc, x: Number
) -> TwoPart:
    """whole + rest(x) where ``near``, and elsewhere just value(x)."""
    if not np.any(near):
        return TwoPart(value(x))
    return TwoPart(_either(near, rest, x, value, x), np.where(near, whole, 0.0))


def _tidy(rest: Number, whole: Number) -> TwoPart:
    return _split(np.abs(rest) < np.abs(whole) / 2, rest, whole, whole + rest)


def _add(a: TwoPart, b: TwoPart) -> TwoPart:
    rest = a.rest + b.rest
    return TwoPart(rest) if a.is_simple and b.is_simple else _tidy(rest, a.whole + b.whole)


def _negative(a: TwoPart) -> TwoPart:
    return TwoPart(-a.rest, -a.whole)


def _multiply(a: TwoPart, b: TwoPart) -> TwoPart:
    if a.is_simple or b.is_simple:
        return TwoPart(a.value * b.value)
    whole = a.whole * b.whole
    return _split(whole != 0, a.whole * b.rest + a.rest * b.value, whole, a.value * b.value)


def _divide(a: TwoPart, b: TwoPart) -> TwoPart:
    if a.is_simple or b.is_simple:
        return TwoPart(np.divide(a.value, b.value))
    whole = np.divide(a.whole, b.whole)
    rest = np.divide(a.rest - whole * b.rest, b.value)
    return _split((a.whole != 0) & (b.whole != 0), rest, whole, np.divide(a.value, b.value))


def _exp(a: TwoPart) -> TwoPart:
    x = a.value
    return _beside(1.0, np.abs(x) < 0.4, np.expm1, np.exp, x)


def _log(a: TwoPart) -> TwoPart:
    if a.is_simple:
        return TwoPart(np.log(a.rest))
    return TwoPart(_either(a.whole == 1, np.log1p, a.rest, np.log, a.value))


def _power(a: TwoPart, b: TwoPart) -> TwoPart:
    exponent = b.value * _log(a).rest
    direct = np.power(np.asarray(a.value, dtype=float), b.value)
    if not a.is_simple:
        direct = np.where(a.whole == 1, np.exp(exponent), direct)
    return _split(np.abs(exponent) < 0.4, np.expm1(exponent), 1.0, direct)


def _expm1(a: TwoPart) -> TwoPart:
    x = a.value
    return _beside(-1.0, x < -1, np.exp, np.expm1, x)


def _log1p(a: TwoPart) -> TwoPart:
    return _log(_add(_lift(1), a))


_RULES: dict[np.ufunc, Callable[..., TwoPart]] = {
    np.add: _add,
    np.subtract: lambda a, b: _add(a, _negative(b)),
    np.negative: _negative,
    np.multiply: _multiply,
    np.divide: _divide,
    np.exp: _exp,
    np.expm1: _expm1,
    np.log: _log,
    np.log1p: _log1p,
    np.power: _power,
    np.square: lambda a: _multiply(a, a),
    np.sqrt: lambda a: _power(a, _lift(0.5)),
}
