"""The posterior distribution of one target, from the weights on a grid.

A weighted set of nodes has a distribution function with steps, which would give limits to only two
digits. Each class here turns it into a smooth one that is as accurate as the grid's sums.
"""

import numpy as np
from scipy import fft, special

from censorlib.core.arrays import Array, per_row
from censorlib.core.credible import ROOT_TWO_PI, Distribution
from censorlib.core.hermite import hermite
from censorlib.core.quadrature import Grid
from censorlib.core.targets import Link
from censorlib.core.trapezoid import shrink, stretch_slope

#: Cells of a marginal's table to one step of the grid.
_OVERSAMPLING = 8
#: The smoothing kernel's width, in grid steps.
_BANDWIDTH = 1.1


class Marginal(Distribution):
    """The distribution of a grid's leading coordinate, interpolated by Fourier series.

    Summing over the other axes leaves the density of z at even steps. It vanishes at both ends, so
    it is taken as periodic, and its series is integrated term by term: c_k becomes
    c_k / (2 pi i k), and c_0 a straight line. Both functions are tabulated on a finer grid and
    joined by cubic Hermite pieces. The two highest coefficients measure the error.
    """

    def __init__(self, grid: Grid, link: Link) -> None:
        self.link, self.centre, self.spread = link, grid.centre, grid.spread
        mass = grid.weights.reshape(*grid.weights.shape[:2], -1).sum(axis=2)[:, :-1]
        count = mass.shape[1]
        self._cells = _OVERSAMPLING * count
        self._low, self._step = grid.extent[:, 0], np.diff(grid.extent)[:, 0] / self._cells

        spectrum = fft.rfft(mass)
        spectrum /= spectrum[:, :1].real
        self._error = np.abs(spectrum[:, -2:]).max(axis=1) / 2
        spectrum[:, -1] /= 2  # the highest frequency is shared with its negative
        self._pdf = fft.irfft(spectrum, self._cells)

        spectrum[:, 0] = 0
        spectrum[:, 1:] /= 2j * np.pi * np.arange(1, count // 2 + 1) / self._cells
        wave = fft.irfft(spectrum, self._cells)
        self._cdf = wave - wave[:, :1] + np.arange(self._cells) / self._cells

    def evaluate(self, rows: Array, y: Array) -> tuple[Array, Array]:
        z = shrink((y - self.centre[rows]) / self.spread[rows])
        place = (z - self._low[rows]) / self._step[rows]
        cell = np.clip(np.nan_to_num(place), 0, self._cells - 2).astype(int)
        both_ends = rows[:, None], cell[:, None] + [0, 1]
        a, b, c, d = hermite(self._cdf[both_ends], self._pdf[both_ends])[..., 0]
        u = place - cell
        inside = (u >= 0) & (u <= 1)
        cdf = np.where(inside, a + u * (b + u * (c + u * d)), u > 0)
        pdf = np.where(inside, b + u * (2 * c + 3 * u * d), 0)
        return cdf, pdf / (self._step[rows] * self.spread[rows] * stretch_slope(z))

    def error(self, y: Array) -> Array:
        return self._error


class Smoothed(Distribution):
    """The distribution of any smooth function ``y`` of the parameters.

    Each node's mass is spread about its value by the eighth-order Gaussian kernel

        K(x) = phi(x) * (105 - 105 x**2 + 21 x**4 - x**6) / 48,

    whose first seven moments vanish, and whose integral is
    Phi(x) + phi(x) * (57 x - 16 x**3 + x**5) / 48. The unit of x is about the function's change
    over one grid step. The error is measured by how far that integral is from the sixth-order
    kernel's, which is phi(x) * (15 x - 10 x**3 + x**5) / 48.
    """

    def __init__(self, grid: Grid, link: Link, y: Array) -> None:
        self.link, weights = link, grid.weights
        y = np.broadcast_to(np.clip(np.nan_to_num(y), -1e100, 1e100), weights.shape)
        self.locate(weights, y)
        squared_step = sum(np.gradient(y, axis=axis) ** 2 for axis in range(1, y.ndim))
        width = np.maximum(_BANDWIDTH * np.sqrt(squared_step), 1e-6 * per_row(self.spread, y))
        matters = grid.matters.any(axis=0)
        self._weights, self._y, self._width = weights[:, matters], y[:, matters], width[:, matters]

    def _terms(self, rows: Array, y: Array) -> tuple[Array, Array, Array]:
        """For each node: x, x ** 2, and its weight * phi(x) / 48."""
        x = np.clip((y[:, None] - self._y[rows]) / self._width[rows], -12, 12)
        square = x * x
        return x, square, self._weights[rows] * np.exp(-square / 2) / (48 * ROOT_TWO_PI)

    def evaluate(self, rows: Array, y: Array) -> tuple[Array, Array]:
        x, x2, bell = self._terms(rows, y)
        cdf = self._weights[rows] * special.ndtr(x) + bell * x * (57 + x2 * (x2 - 16))
        pdf = bell * (105 + x2 * (x2 * (21 - x2) - 105)) / self._width[rows]
        return cdf.sum(axis=1), pdf.sum(axis=1)

    def error(self, y: Array) -> Array:
        x, x2, bell = self._terms(np.arange(len(y)), y)
        return np.abs((bell * x * (15 + x2 * (x2 - 10))).sum(axis=1))
