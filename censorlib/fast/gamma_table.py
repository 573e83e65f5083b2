"""The incomplete gamma function from a table, for a study whose samples share a few shapes.

The log odds of P(shape, x) are a gentle function of log x, which cubic pieces follow to within 1e-6
far into both tails. Beyond the table's ends, the probability is within 1e-18 of 0 or 1.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from censorlib.core import Array, Link
from censorlib.core.hermite import hermite, look_up
from censorlib.core.quadrature import Grid
from censorlib.fast.conjugate import ConjugatePosterior
from censorlib.fast.gamma_mixture import WEIGHTLESS, GammaMixture, Threshold

_CELLS, _TAIL = 1024, 1e-18
#: A smaller shape spreads log x too widely for the table.
_LEAST_SHAPE = 1.0


@lru_cache(maxsize=512)
def _log_odds_for(shape: float) -> tuple[float, float, Array]:
    """The first log x, the step, and the cubic pieces."""
    ends = np.log([special.gammaincinv(shape, _TAIL), special.gammainccinv(shape, _TAIL)])
    log_x, step = np.linspace(ends[0], ends[1], _CELLS + 1, retstep=True)
    x = np.exp(log_x)
    below, above = special.gammainc(shape, x), special.gammaincc(shape, x)
    slope = np.exp(shape * log_x - x - special.gammaln(shape)) / (below * above)
    return ends[0], step, hermite(np.log(below / above), step * slope)


class GammaTable:
    """The tables for one shape a sample, side by side."""

    def __init__(self, shapes: Array) -> None:
        distinct, which = np.unique(shapes, return_inverse=True)
        first, step, pieces = zip(*map(_log_odds_for, distinct.tolist()), strict=True)
        self._first, self._step = np.array(first)[which, None], np.array(step)[which, None]
        self._pieces, self._offset = np.hstack(pieces), _CELLS * which[:, None]

    def log_odds(self, rows: Array, log_x: Array) -> tuple[Array, Array]:
        """The log odds, and their slope in log x, which is taken as 0 beyond the table."""
        cells_a_unit = 1 / self._step[rows]
        place = (log_x - self._first[rows]) * cells_a_unit
        inside = np.clip(place, 0, _CELLS - 1e-6)
        log_odds, slope = look_up(self._pieces, inside + self._offset[rows])
        slope *= cells_a_unit
        slope *= inside == place
        return log_odds, slope


class _TabulatedMixture(GammaMixture):
    def __init__(
        self, grid: Grid, link: Link, shape: Array, threshold: Threshold, rising: bool
    ) -> None:
        super().__init__(grid, link, shape, threshold, rising)
        self._table = GammaTable(shape)
        matters = np.asarray((grid.weights > WEIGHTLESS).any(axis=0))
        self._span = slice(matters.argmax(), matters.size - matters[::-1].argmax())

    def _given_nodes(self, rows: Array, log_x: Array) -> tuple[Array, Array]:
        log_odds, slope = self._table.log_odds(rows, log_x)
        odds_against = np.exp(-log_odds if self._rising else log_odds)
        cdf = 1 / (1 + odds_against)
        slope *= odds_against * cdf * cdf
        return cdf, slope


class TabulatedConjugatePosterior(ConjugatePosterior):
    """The same posterior, with the table wherever ten samples share each shape, on average."""

    def mixture_class(self, shape: Array) -> type[GammaMixture]:
        pays = 10 * np.unique(shape).size < shape.size and shape.min() >= _LEAST_SHAPE
        return _TabulatedMixture if pays else GammaMixture
