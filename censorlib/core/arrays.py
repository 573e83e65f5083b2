"""The array types, and arithmetic on logarithms that neither overflows nor cancels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
#: One array for each parameter of a model: its logarithm or, if it can be negative, its value.
Coordinates = Sequence[Array]


def per_row(values: Array, like: Array) -> Array:
    """Shape one value for each sample so that it broadcasts against ``like``."""
    return values.reshape(-1, *[1] * (like.ndim - 1))


def as_coordinates(points: Array) -> list[Array]:
    """Split an array of shape (samples, parameters[, points]) into one array for each parameter.

    Each has the shape (samples, points), with a single column if there is one point.
    """
    return list(np.atleast_3d(points).swapaxes(0, 1))


def standard_deviations(covariance: Array) -> Array:
    """The square roots of the diagonal, for each of a stack of covariance matrices."""
    return np.sqrt(np.einsum("bii->bi", covariance))


def cholesky(covariance: Array) -> Array:
    """The Cholesky factor, with the diagonal raised a little in case the matrix is singular."""
    return np.linalg.cholesky(covariance * (1 + 1e-12 * np.eye(covariance.shape[-1])))


def softplus(z: Array) -> Array:
    """log(1 + exp(z)); several times faster than ``np.logaddexp``."""
    return np.maximum(z, 0) + np.log1p(np.exp(-np.abs(z)))


def log_expm1(z: Array) -> Array:
    """log(exp(z) - 1)."""
    return z + np.log(-np.expm1(-z))


def log1m_exp(z: Array) -> Array:
    """log(1 - exp(-z))."""
    return np.where(z < 1, np.log(-np.expm1(-z)), np.log1p(-np.exp(-z)))


def log_power(log_x: Array | float, exponent: Array | float) -> Array:
    """log(x ** exponent), with 0 ** 0 = 1."""
    return exponent * np.maximum(log_x, -1e300)
