"""The bound from a test in which nothing failed."""

from collections.abc import Mapping

import numpy as np
import scipy

from censorlib.core import Array, Batch, NoEstimateError, Target
from censorlib.core.likelihood import log_likelihood
from censorlib.models import Model

_GRID = np.linspace(-700, 700, 281)


class ChanceOfNoFailure:
    """The likelihood of a sample with no failures, as a function of its one free parameter.

    It has no peak. But a value under which it is below 1 - level is rejected exactly, and that
    leaves a one-sided interval. For Weibull with a known shape, it is the "Weibayes" bound.
    """

    def __init__(self, family: type[Model], batch: Batch, fixed: Mapping[str, float]) -> None:
        self._family, self._batch, self._held = family, batch, family.coordinates_of(fixed)
        self._heights = self._log_chance(_GRID)
        chances = np.exp(self._heights[np.isfinite(self._heights)])
        steps = np.diff(chances)
        steady = (steps > -1e-12).all() or (steps < 1e-12).all()
        if not (steady and chances.max(initial=0) > 1 - 1e-9):
            raise NoEstimateError(
                f"no maximum likelihood estimate exists for {family.__name__}: the sample has no "
                "failures. Nor does the free parameter alone make failure ever less likely, as a "
                "scale does, so there is no bound"
            )

    def _coordinates(self, values: Array) -> list[Array]:
        return [values[None] if np.isnan(c) else np.full((1, values.size), c) for c in self._held]

    def _log_chance(self, values: Array) -> Array:
        return log_likelihood(self._family, self._batch, np.arange(1), self._coordinates(values))[0]

    @np.errstate(all="ignore")
    def limits(self, target: Target, level: float) -> Array:
        """From the value that is just rejected to the end of the target's range."""
        cut = np.log1p(-level)
        kept = np.flatnonzero(self._heights > cut)
        rising = self._heights[kept[-1]] > self._heights[kept[0]]
        inner, far = (kept[0], kept[-1]) if rising else (kept[-1], kept[0])
        outer = inner - 1 if rising else inner + 1
        edge = _GRID[inner]
        if 0 <= outer < _GRID.size:
            edge = scipy.optimize.bisect(
                lambda x: max(self._log_chance(np.array([x]))[0], 2 * cut) - cut, edge, _GRID[outer]
            )
        ends = self._family.at(self._coordinates(np.array([edge, _GRID[far]])))
        near, limit = target.linked(ends)[0]
        unbounded = np.copysign(np.inf, limit - near) if abs(limit - near) > 30 else limit
        return np.sort(target.link.inverse(np.array([near, unbounded])))
