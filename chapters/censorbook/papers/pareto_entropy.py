"""The Pareto scale's entropy estimate, which exists only once its integral is cut off."""

from collections.abc import Sequence
from math import log

import numpy as np

from censorlib.core.arrays import Array

#: The integral leaves out the scales below x0 divided by this.
CUT = 100


def cut_off_estimate(
    n: Array, failures: Array, shape: Array, first: Array, prior: Sequence[float], q: float
) -> Array:
    """The estimate for each sample, from its size, its failures and its two MLEs.

    In the symbols of the chapter, the depth is u = (B / C) (exp(y / A) - 1) for a unit
    exponential y. The mean of exp(q u) is taken by Gauss-Legendre quadrature in y.
    """
    a, b, g, h = prior
    x0 = np.minimum(first, h)
    A, C = failures + a, n + b
    B = failures / shape + n * np.log(first) + log(g) - C * np.log(x0)
    nodes, weights = np.polynomial.legendre.leggauss(32)
    last = A * np.log1p(C * log(CUT) / B)
    y = np.multiply.outer((nodes + 1) / 2, last)
    mean = weights @ np.exp(q * B / C * np.expm1(y / A) - y) * last / 2
    return np.asarray(x0 * mean ** (-1 / q))
