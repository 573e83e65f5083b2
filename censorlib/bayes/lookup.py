"""Smooth functions looked up in tables of cubic pieces, where very many values are needed."""

from functools import lru_cache

import numpy as np
from scipy import special

from censorlib.checks import Array

_CELLS, _TAIL = 1024, 1e-18
#: A smaller shape spreads log x too widely for the table.
LEAST_SHAPE = 1.0


def hermite(values: Array, slopes: Array) -> Array:
    """Each cell's four coefficients, from values and slopes at whole places."""
    rise, left, right = np.diff(values), slopes[:-1], slopes[1:]
    return np.array([values[:-1], left, 3 * rise - 2 * left - right, left + right - 2 * rise])


def look_up(pieces: Array, place: Array) -> tuple[Array, Array]:
    """The value and its slope, at places from 0 to just under the number of cells."""
    cell = np.fmax(place, 0).astype(int)
    part, slope = place - cell, pieces[3].take(cell)
    value = slope * part
    value += pieces[2].take(cell)
    for coefficients in pieces[1::-1]:
        slope *= part
        slope += value
        value *= part
        value += coefficients.take(cell)
    return value, slope


@lru_cache(maxsize=512)
def _gamma_odds(shape: float) -> tuple[float, float, Array]:
    """The first log x, the step, and the pieces."""
    ends = np.log([special.gammaincinv(shape, _TAIL), special.gammainccinv(shape, _TAIL)])
    log_x, step = np.linspace(ends[0], ends[1], _CELLS + 1, retstep=True)
    x = np.exp(log_x)
    below, above = special.gammainc(shape, x), special.gammaincc(shape, x)
    slope = np.exp(shape * log_x - x - special.gammaln(shape)) / (below * above)
    return ends[0], step, hermite(np.log(below / above), step * slope)


class GammaTable:
    """The gamma distribution function, for replicates that share a few shapes.

    The log odds of P(shape, x) are a gentle function of log x, which the table follows to within
    1e-6 far into both tails. Beyond its ends the probability is within 1e-18 of 0 or 1.
    """

    def __init__(self, shapes: Array) -> None:
        distinct, which = np.unique(shapes, return_inverse=True)
        first, step, pieces = zip(*map(_gamma_odds, distinct.tolist()), strict=True)
        self._first, self._step = np.array(first)[which, None], np.array(step)[which, None]
        self._pieces, self._offset = np.hstack(pieces), _CELLS * which[:, None]

    def log_odds(self, rows: Array, log_x: Array) -> tuple[Array, Array]:
        """The log odds, and their slope in log x, which is taken as 0 beyond the table."""
        density = 1 / self._step[rows]
        place = (log_x - self._first[rows]) * density
        inside = np.clip(place, 0, _CELLS - 1e-6)
        odds, slope = look_up(self._pieces, inside + self._offset[rows])
        slope *= density
        slope *= inside == place
        return odds, slope
