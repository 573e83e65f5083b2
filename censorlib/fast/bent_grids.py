"""Two-dimensional grids that bend to follow a ridge which curves or narrows.

The hard posteriors of a study are mostly funnels along a shape parameter, which most models name
first. A straight grid needs very many nodes for one. Here every line of the grid is instead moved
and scaled to fit the mass that was found on it, and a small grid is then often enough.
"""

from functools import partial

import numpy as np
from scipy import special

from censorlib.core import Array
from censorlib.core.quadrature import Attempt, Grid, Quadrature
from censorlib.core.trapezoid import Sum, add_up, stretch, stretch_slope

#: A bent grid converges more slowly than a straight one, so its error counts this many times over.
_CAUTION = 10


def _add_up(log_terms: Array) -> Sum:
    """The sum, with an error that adds up the sizes of those along each line and across them.

    The lines err in unrelated ways, which could cancel in the usual check.
    """
    total = add_up(log_terms)
    shares = np.exp(np.maximum(log_terms - total.log_total[:, None, None], -200))
    signs = (-1.0) ** np.arange(log_terms.shape[1])
    along, across = np.abs(shares @ signs).sum(axis=1), np.abs((signs @ shares).sum(axis=1))
    return total._replace(error=_CAUTION * (along + across))


class _BentGrid(Grid):
    def log_mean(self, log_values: Array) -> Sum:
        return _add_up(np.fmax(self.log_weights + log_values, -np.inf))


def _refitted(x: Array, log_terms: Array, steps: Array) -> tuple[Array, Array]:
    """Each line's nodes about its own mean, in its own deviations; and the log of that scaling."""
    weights = special.softmax(np.maximum(log_terms, -1e300), axis=-1)
    mean = (weights * steps).sum(axis=-1, keepdims=True)
    # Mass on a single node may lie anywhere between its neighbours.
    squares = (steps - mean) ** 2 + np.gradient(steps, axis=-1) ** 2 / 12
    scaling = np.sqrt((weights * squares).sum(axis=-1, keepdims=True))
    unit = (x[..., -1:] - x[..., :1]) / (steps[..., -1:] - steps[..., :1])
    return x + unit * (mean + (scaling - 1) * steps), np.log(scaling)


class BentQuadrature(Quadrature):
    """For posterior means, bent grids are tried straight after the coarsest straight one."""

    def _bent(self, bends: int, rows: Array, extent: Array, size: int, lead: int) -> Grid:
        straight, (across, along) = self.grid(rows, extent, size, lead), self.axes(extent, size)
        nodes, log_terms = straight.nodes, straight.log_weights
        log_jacobian = np.log(stretch_slope(across)) + np.log(stretch_slope(along))
        for _ in range(bends):
            moved, log_scaling = _refitted(nodes.coordinates[1], log_terms, stretch(along))
            nodes = self.density(rows, [nodes.coordinates[0], moved])
            log_jacobian = log_jacobian + log_scaling
            log_terms = nodes.log_density + log_jacobian
        total = _add_up(log_terms)
        log_weights = log_terms - total.log_total[:, None, None]
        return _BentGrid(nodes, log_weights, total, straight.centre, straight.spread, extent)

    def _attempts_for_means(self, pending: Array) -> list[Attempt]:
        straight = super()._attempts_for_means(pending)
        if self.d != 2:
            return straight
        # A plateau would set the spread to which a line is fitted, and hide the peak.
        bent = [
            Attempt(size, 0, partial(self._bent, bends), ~self.widened)
            for size, bends in zip(self.rule.sizes, (1, 1, 2), strict=False)
        ]
        coarsest = int(straight[0].size == self.rule.sizes[0])
        return straight[:coarsest] + bent + straight[coarsest:]
