"""The nodes of a stretched grid, and sums over them that carry their own checks."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from censorlib.checks import Array

#: The stretch is nearly linear within this many standard deviations, and exponential beyond.
_CORE = 3
#: A bent grid's roughness counts this many times over.
_BENT_CAUTION = 10


def stretch(z: Any) -> Any:
    """x = 3 sinh(z / 3): even steps in z are even near 0 and grow geometrically in the tails."""
    return _CORE * np.sinh(z / _CORE)


def shrink(x: Any) -> Any:
    """The inverse of ``stretch``."""
    return _CORE * np.arcsinh(x / _CORE)


def stretch_slope(z: Any) -> Any:
    """The derivative of ``stretch``, which weighs the nodes."""
    return np.cosh(z / _CORE)


def per_row(values: Array, like: Array) -> Array:
    """One value a replicate, shaped to broadcast against ``like``."""
    return values.reshape(-1, *[1] * (like.ndim - 1))


@cache
def selectors(size: int, d: int) -> Array:
    """Columns that sum all nodes, the coarser lattice, and each edge of the grid."""
    index = np.indices([size] * d).reshape(d, -1)
    coarse = (index % 2 == 0).all(axis=0) * 2.0**d
    edges = [axis == end for axis in index for end in (0, size - 1)]
    return np.column_stack([np.ones(size**d), coarse, *edges])


class Sum(NamedTuple):
    """A quadrature sum's logarithm, and two checks on it.

    ``roughness`` is |coarse / full - 1|, where the coarse sum is 2 ** d times that of every second
    node on each axis. ``spill`` is the share of the sum on each of the grid's 2 d edges.
    """

    log_total: Array
    roughness: Array
    spill: Array


def add_up(log_terms: Array, bent: bool = False) -> Sum:
    """Sum exp(log_terms) over each replicate's grid, with the checks.

    The lines of a ``bent`` grid err in ways that are unrelated and can cancel in the coarse sum,
    so there the roughness adds up their sizes, and that of the error across the lines. Fitted to a
    spread and not to a peak, they also converge more slowly, and are held to a tighter limit.
    """
    flat = log_terms.reshape(len(log_terms), -1)
    top = flat.max(axis=1)
    terms = np.maximum(flat - top[:, None], -200)  # an exponential that underflows is slow
    sums = np.exp(terms, out=terms) @ selectors(log_terms.shape[1], log_terms.ndim - 1)
    shares = sums[:, 1:] / sums[:, :1]
    log_total = np.where(np.isinf(top), top, top + np.log(sums[:, 0]))
    roughness = np.abs(shares[:, 0] - 1)
    if bent:
        signs, terms = (-1.0) ** np.arange(log_terms.shape[1]), terms.reshape(log_terms.shape)
        along, across = np.abs(terms @ signs).sum(axis=1), np.abs((signs @ terms).sum(axis=1))
        roughness = _BENT_CAUTION * (along + across) / sums[:, 0]
    return Sum(log_total, roughness, shares[:, 1:])


def refitted(x: Array, log_terms: Array, steps: Array) -> tuple[Array, Array]:
    """Each line's nodes about its own mean, in its own deviations; and the log of that scaling."""
    weights = special.softmax(np.maximum(log_terms, -1e300), axis=-1)
    mean = (weights * steps).sum(axis=-1, keepdims=True)
    # Mass on a single node may lie anywhere between its neighbours.
    squares = (steps - mean) ** 2 + np.gradient(steps, axis=-1) ** 2 / 12
    gain = np.sqrt((weights * squares).sum(axis=-1, keepdims=True))
    unit = (x[..., -1:] - x[..., :1]) / (steps[..., -1:] - steps[..., :1])
    return x + unit * (mean + (gain - 1) * steps), np.log(gain)
