"""The posterior distribution of a target once theta has been integrated out."""

from collections.abc import Callable

import numpy as np
from scipy import special

from censorlib.core import Array, Link, trapezoid
from censorlib.core.credible import Distribution, Error, compare_sums
from censorlib.core.quadrature import Grid

#: A node that weighs less than this may be left out.
WEIGHTLESS = 1e-11
#: (the samples and nodes, y) -> the log of the threshold x there, and the size of its slope in y.
Threshold = Callable[[tuple[Array, slice], Array], tuple[Array, Array | float]]


class GammaMixture(Distribution):
    """A target that, at each node, passes y when a gamma variable passes a threshold x(y).

    So cdf(y) is the weighted sum over the nodes of P(shape, x(y)), the regularized incomplete gamma
    function. Unless the target is ``rising`` in the gamma variable, it is that of 1 - P.
    """

    depth = 20

    def __init__(
        self, grid: Grid, link: Link, shape: Array, threshold: Threshold, rising: bool
    ) -> None:
        self.link, self._grid, self._shape, self._threshold = link, grid, shape, threshold
        self._rising, self._log_gamma = rising, special.gammaln(shape)[:, None]
        #: The nodes that are used.
        self._span = slice(None)

    def _given_nodes(self, rows: Array, log_x: Array) -> tuple[Array, Array]:
        """The distribution function given each node, and the size of its slope in log x."""
        shape, x = np.broadcast_to(self._shape[rows, None], log_x.shape), np.exp(log_x)
        matters, cdf = self._grid.weights[rows, self._span] > WEIGHTLESS, np.zeros(x.shape)
        incomplete_gamma = special.gammainc if self._rising else special.gammaincc
        cdf[matters] = incomplete_gamma(shape[matters], x[matters])
        return cdf, np.exp(shape * log_x - x - self._log_gamma[rows])

    def evaluate(self, rows: Array, y: Array) -> tuple[Array, Array]:
        weights = self._grid.weights[rows, self._span]
        log_x, slope = self._threshold((rows, self._span), y[:, None])
        cdf, pdf = self._given_nodes(rows, log_x)
        total = np.einsum("ij,ij->i", weights, cdf)
        if np.isnan(total).any():  # a node that hardly weighs anything may lack a value
            total = np.where(weights > WEIGHTLESS, weights * cdf, 0).sum(axis=1)
        return total, np.einsum("ij,ij->i", weights, np.fmax(pdf * slope, 0))

    def error(self, y: Array) -> Error:
        rows, weights = np.arange(len(y)), self._grid.weights[:, self._span]
        log_x, slope = self._threshold((rows, self._span), y[:, None])
        cdf, pdf = self._given_nodes(rows, log_x)
        below, density = np.fmax(weights * cdf, 0), np.fmax(weights * pdf * slope, 0)
        sums = trapezoid.selectors(self._grid.weights.shape[1], 1)[self._span, :2]
        return compare_sums(weights @ sums, below @ sums, density @ sums)
