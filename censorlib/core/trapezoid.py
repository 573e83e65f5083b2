"""The trapezoid rule on a stretched axis, with checks on its own error.

The rule takes even steps in z, at x = 3 sinh(z / 3) standard deviations from the mode. So the
nodes are evenly spaced near the mode, and reach far into the tails. For a smooth density the error
falls geometrically with the number of nodes. The sum over every second node is therefore much
worse than the whole sum, and the difference between the two is a safe bound on the error.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from censorlib.core.arrays import Array

#: The stretch is nearly linear within this many standard deviations, and exponential beyond.
_LINEAR = 3


def stretch(z: Array) -> Array:
    """x = 3 sinh(z / 3)."""
    return _LINEAR * np.sinh(z / _LINEAR)


def shrink(x: Array | float) -> Array:
    """The inverse of ``stretch``."""
    return _LINEAR * np.arcsinh(x / _LINEAR)


def stretch_slope(z: Array) -> Array:
    """The derivative of ``stretch``, which weighs the nodes."""
    return np.cosh(z / _LINEAR)


@cache
def selectors(size: int, d: int) -> Array:
    """Columns of weights that sum all of a grid's nodes, every second node, and each edge."""
    index = np.indices([size] * d).reshape(d, size**d)
    coarse = (index % 2 == 0).all(axis=0) * 2.0**d
    edges = [axis == end for axis in index for end in (0, size - 1)]
    return np.column_stack([np.ones(size**d), coarse, *edges])


class Sum(NamedTuple):
    """A sum over each sample's grid, and two checks on it."""

    log_total: Array
    #: |coarse / full - 1|, where the coarse sum takes every second node on each axis.
    error: Array
    #: The share of the sum that lies on each edge of the grid, of which there are two an axis.
    edge_mass: Array


def add_up(log_terms: Array) -> Sum:
    """Sum exp(log_terms), of shape (samples, size, size, ...), over each sample's grid."""
    flat = log_terms.reshape(len(log_terms), -1)
    top = flat.max(axis=1)
    terms = np.maximum(flat - top[:, None], -200)  # an exponential that underflows is slow
    sums = np.exp(terms, out=terms) @ selectors(log_terms.shape[1], log_terms.ndim - 1)
    shares = sums[:, 1:] / sums[:, :1]
    log_total = np.where(np.isinf(top), top, top + np.log(sums[:, 0]))
    return Sum(log_total, np.abs(shares[:, 0] - 1), shares[:, 1:])
