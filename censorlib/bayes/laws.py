"""Distributions of one linked quantity, for a batch, and the intervals read from them."""

from collections.abc import Callable

import numpy as np
from scipy import fft, special

from censorlib import checks
from censorlib.bayes.lattice import per_row, shrink, stretch_slope
from censorlib.bayes.lookup import LEAST_SHAPE, GammaTable
from censorlib.bayes.quadrature import Cloud
from censorlib.checks import Array
from censorlib.solvers import find_root
from censorlib.targets import Link

METHODS = ("hpd", "equal_tailed")
_NEWTON_STEPS = 10
_ROOT_TWO_PI = np.sqrt(2 * np.pi)
#: Cells of a marginal's table to one step of the grid.
_OVERSAMPLING = 8
#: The smoothing kernel's width, in grid steps.
_BANDWIDTH = 1.1
#: A node of a mixture that weighs less than this may be left out.
_WEIGHTLESS = 1e-11


class Law:
    """A distribution on the linked scale, with a rough ``centre`` and ``spread``."""

    link: Link
    centre: Array
    spread: Array
    #: How far into a tail, in log odds, the density can be trusted.
    _depth = 10

    def evaluate(self, rows: Array, y: Array) -> tuple[Array, Array]:
        """The distribution function and density, at one point for each of ``rows``."""
        raise NotImplementedError

    def roughness(self, y: Array) -> Array:
        """A cautious measure of the quadrature error in the distribution function at ``y``."""
        return np.zeros(len(y))

    def density(self, rows: Array, y: Array) -> Array:
        return self.evaluate(rows, y)[1]

    def _solve(self, rows: Array, p: Array, start: Array) -> Array:
        """Quantiles, by Newton's method on the probit scale, where the law is nearly straight."""
        goal = special.ndtri(p)

        def gap(which: Array, y: Array) -> tuple[Array, Array]:
            cdf, pdf = self.evaluate(rows[which], y)
            z = special.ndtri(np.clip(cdf, 1e-300, 1 - 1e-16))
            return z - goal[which], pdf * _ROOT_TWO_PI * np.exp(z * z / 2) * (cdf > 0) * (cdf < 1)

        return find_root(gap, start, self.spread[rows], tol=1e-3, limit=1e7)

    def quantile(self, p: float, rows: Array | None = None) -> Array:
        rows = np.arange(self.centre.size) if rows is None else rows
        start = self.centre[rows] + self.spread[rows] * special.ndtri(p)
        return self._solve(rows, np.full(rows.size, p), start)

    def quantiles(self, *shares: float) -> Array:
        """Every replicate's, for one share after another."""
        return np.concatenate([self.quantile(p) for p in shares])

    def limits(self, level: float, method: str) -> Array:
        """Linked limits of shape (2, replicates)."""
        ends = self.quantiles((1 - level) / 2, (1 + level) / 2).reshape(2, -1)
        if method != "hpd":
            return ends
        shortest = self._level_ends(level, ends)
        if (rest := np.flatnonzero(np.isnan(shortest[0]))).size:
            shortest[:, rest] = self._slide(level, ends[:, rest], rest)
        return self._prefer_edges(level, shortest)

    @np.errstate(all="ignore")
    def _level_ends(self, level: float, y: Array) -> Array:
        """Newton's method on both ends at once, from the equal-tailed ones; NaN if it strays.

        The ends must hold ``level`` and have the same density: that of the target itself, not of
        its linked value. The log density's slopes are at first a normal law's, and then secants.
        """
        found, rows, z = (
            np.full(y.shape, np.nan),
            np.arange(y.shape[1]),
            special.ndtri(level / 2 + 0.5),
        )
        sigma, last = (y[1] - y[0]) / (2 * z), None
        tilt = (self.link.log_slope(y + 1e-3 * sigma) - self.link.log_slope(y)) / (1e-3 * sigma)
        slope = np.array([[z], [-z]]) / sigma - tilt
        for _ in range(_NEWTON_STEPS):
            cdf, pdf = np.reshape(self.evaluate(np.tile(rows, 2), y.ravel()), (2, 2, -1))
            height = np.log(pdf) - self.link.log_slope(y)
            if last is not None:
                moved = y - last[0]
                slope = np.where(np.abs(moved) > 1e-7 * sigma, (height - last[1]) / moved, slope)
            lack, gap = level - (cdf[1] - cdf[0]), height[1] - height[0]
            step = (lack * slope[::-1] + gap * pdf[::-1]) / (slope[0] * pdf[1] - slope[1] * pdf[0])
            size = np.abs(step).max(axis=0) / sigma
            inside = np.minimum(cdf[0], 1 - cdf[1]) > (1 - level) * np.exp(1 - self._depth)
            sound = (slope[0] > 0) & (slope[1] < 0) & inside & (size < 3)
            step /= np.maximum(size, 1)
            done = sound & (size < 1e-5)
            found[:, rows[done]] = (y + step)[:, done]
            if not (on := sound & ~done).any():
                break
            last = y[:, on], height[:, on]
            rows, y, slope, sigma = rows[on], (y + step)[:, on], slope[:, on], sigma[on]
        return found

    def _slide(self, level: float, ends: Array, which: Array) -> Array:
        """Slide these rows' intervals until both ends have one density, or one is at an edge.

        The lower tail holds (1 - level) * expit(w), and the root is sought in w.
        """
        probit_slope = (ends[1] - ends[0]) / (2 * special.ndtri((1 + level) / 2))
        between = np.array([[0], [level]])
        tails = np.full(ends.shape, (1 - level) / 2) + between

        def imbalance(rows: Array, w: Array) -> tuple[Array, None]:
            p = (1 - level) * special.expit(np.clip(w, -self._depth, self._depth)) + between
            start = ends[:, rows] + probit_slope[rows] * (
                special.ndtri(p) - special.ndtri(tails[:, rows])
            )
            start = np.where(np.isfinite(start), start, self.centre[which[rows]])
            both = np.tile(which[rows], 2)
            y = self._solve(both, p.ravel(), start.ravel()) if w.any() else ends[:, rows].ravel()
            ends[:, rows], tails[:, rows] = y.reshape(2, -1), p
            log_density = np.log(np.fmax(self.density(both, y), 1e-300)) - self.link.log_slope(y)
            gap = log_density[: rows.size] - log_density[rows.size :]
            # Once an end has run out of mass, the search has reached an edge of the range.
            return np.where(np.where(gap > 0, -w, w) > self._depth, np.nan, gap), None

        find_root(imbalance, np.zeros(which.size), 1.2, tol=2e-6, limit=10)
        return ends

    def _prefer_edges(self, level: float, ends: Array) -> Array:
        """Start the interval at a finite edge of the target's range, where that is no longer."""
        for side, sign in enumerate((1, -1)):
            edge = float(self.link.inverse(-sign * np.inf))
            if np.isfinite(edge):
                length = np.diff(self.link.inverse(ends), axis=0)[0]
                reach = self.link.forward(edge + sign * length * (1 + 1e-6))
                rows = np.flatnonzero(np.isfinite(reach))
                rows = rows[np.abs(side - self.evaluate(rows, reach[rows])[0]) >= level]
                ends[side, rows] = -sign * np.inf
                ends[1 - side, rows] = self.quantile(abs(side - level), rows)
        return ends

    def locate(self, weights: Array, y: Array, variance: Array | float = 0.0) -> None:
        """Set the centre and spread from weighted values, tamed against heavy tails."""
        weights, y = (a.reshape(len(a), -1) for a in np.broadcast_arrays(weights, y))
        typical = np.clip(np.nan_to_num(y[np.arange(len(y)), weights.argmax(axis=1)]), -1e6, 1e6)
        away = np.clip(np.nan_to_num(y - typical[:, None]), -50, 50)
        shift = (weights * away).sum(axis=1)
        self.centre = typical + shift
        self.spread = np.sqrt(np.fmax((weights * away**2).sum(axis=1) - shift**2 + variance, 1e-24))


class Marginal(Law):
    """The law of a grid's leading coordinate, interpolated by Fourier series.

    Summing over the other axes leaves the density of z at even steps. It vanishes at both ends, so
    it is taken as periodic, and its series is integrated term by term: c_k becomes
    c_k / (2 pi i k), and c_0 a straight line. Both functions are tabulated on a finer grid and
    joined by cubic Hermite pieces. The two highest coefficients measure the error.
    """

    def __init__(self, cloud: Cloud, link: Link) -> None:
        self.link, self.centre, self.spread = link, cloud.centre, cloud.spread
        mass = cloud.weights.reshape(*cloud.weights.shape[:2], -1).sum(axis=2)[:, :-1]
        count, self._cells = mass.shape[1], _OVERSAMPLING * mass.shape[1]
        self._low, self._step = cloud.extent[:, 0], np.diff(cloud.extent)[:, 0] / self._cells
        spectrum = fft.rfft(mass)
        spectrum /= spectrum[:, :1].real
        self._roughness = np.abs(spectrum[:, -2:]).max(axis=1) / 2
        spectrum[:, -1] /= 2
        self._pdf = fft.irfft(spectrum, self._cells)
        spectrum[:, 0] = 0
        spectrum[:, 1:] /= 2j * np.pi * np.arange(1, count // 2 + 1) / self._cells
        wave = fft.irfft(spectrum, self._cells)
        self._cdf = wave - wave[:, :1] + np.arange(self._cells) / self._cells

    def evaluate(self, rows: Array, y: Array) -> tuple[Array, Array]:
        z = shrink((y - self.centre[rows]) / self.spread[rows])
        place = (z - self._low[rows]) / self._step[rows]
        cell = np.clip(np.nan_to_num(place), 0, self._cells - 2).astype(int)
        u = place - cell
        base, left_pdf, right_pdf = (
            self._cdf[rows, cell],
            self._pdf[rows, cell],
            self._pdf[rows, cell + 1],
        )
        rise = self._cdf[rows, cell + 1] - base
        square, cube = 3 * rise - 2 * left_pdf - right_pdf, left_pdf + right_pdf - 2 * rise
        inside = (u >= 0) & (u <= 1)
        cdf = np.where(inside, base + u * (left_pdf + u * (square + u * cube)), u > 0)
        pdf = np.where(inside, left_pdf + u * (2 * square + 3 * u * cube), 0)
        return cdf, pdf / (self._step[rows] * self.spread[rows] * stretch_slope(z))

    def roughness(self, y: Array) -> Array:
        return self._roughness


class GammaMixture(Law):
    """The law of a target that, at each node, passes y when a gamma variable passes a threshold.

    cdf(y) is the weighted sum over nodes of P(shape, x(y)), the regularized incomplete gamma
    function at the threshold x; or of 1 - P, unless the target is ``rising`` in that variable.
    ``threshold(nodes, y)`` gives the threshold's logarithm and the size of its slope in y.
    """

    _depth = 20

    def __init__(
        self,
        cloud: Cloud,
        link: Link,
        shape: Array,
        threshold: Callable[[tuple[Array, slice], Array], tuple[Array, Array | float]],
        rising: bool,
    ) -> None:
        self.link, self._cloud, self._shape, self._threshold = link, cloud, shape, threshold
        self._rising, self._log_norm = rising, special.gammaln(shape)[:, None]
        alike = 10 * np.unique(shape).size < shape.size and shape.min() >= LEAST_SHAPE
        self._table = GammaTable(shape) if alike else None
        matters = np.asarray((cloud.weights > _WEIGHTLESS).any(axis=0) | (not alike))
        self._span = slice(matters.argmax(), matters.size - matters[::-1].argmax())

    def _at_nodes(self, rows: Array, y: Array) -> tuple[Array, Array]:
        """The distribution function and the density, given each node that matters."""
        log_x, slope = self._threshold((rows, self._span), y[:, None])
        if self._table:
            odds, pdf = self._table.log_odds(rows, log_x)
            against = np.exp(-odds if self._rising else odds)
            cdf = 1 / (1 + against)
            pdf *= against * cdf * cdf
        else:
            shape, cdf = self._shape[rows, None], np.zeros(log_x.shape)
            x, matters = np.exp(log_x), self._cloud.weights[rows, self._span] > _WEIGHTLESS
            gamma = special.gammainc if self._rising else special.gammaincc
            cdf[matters] = gamma(np.broadcast_to(shape, x.shape)[matters], x[matters])
            pdf = np.exp(shape * log_x - x - self._log_norm[rows])
        return cdf, pdf * slope

    def evaluate(self, rows: Array, y: Array) -> tuple[Array, Array]:
        weights, (cdf, pdf) = self._cloud.weights[rows, self._span], self._at_nodes(rows, y)
        return _weighted(weights, cdf), np.einsum("ij,ij->i", weights, np.fmax(pdf, 0))

    def roughness(self, y: Array) -> Array:
        weights, terms = self._cloud.weights[:, self._span], np.zeros(self._cloud.weights.shape)
        cdf = self._at_nodes(np.arange(len(y)), y)[0]
        terms[:, self._span] = np.where(weights > _WEIGHTLESS, weights * cdf, 0)
        return self._cloud.roughness(terms)


def _weighted(weights: Array, values: Array) -> Array:
    """Each row's weighted sum. A node that hardly weighs anything may lack a value."""
    total = np.einsum("ij,ij->i", weights, values)
    if np.isnan(total).any():
        return np.where(weights > _WEIGHTLESS, weights * values, 0).sum(axis=1)
    return total


class Smoothed(Law):
    """The law of any smooth function on a grid.

    Each node's mass is spread about its value by the eighth-order Gaussian kernel

        K(x) = phi(x) * (105 - 105 x**2 + 21 x**4 - x**6) / 48,

    whose first seven moments vanish, and whose integral is
    Phi(x) + phi(x) * (57 x - 16 x**3 + x**5) / 48. The unit of x is about the function's change
    over one grid step. The error is measured by the difference from the sixth-order kernel's
    integral, phi(x) * (15 x - 10 x**3 + x**5) / 48.
    """

    def __init__(self, cloud: Cloud, link: Link, y: Array) -> None:
        self.link, weights = link, cloud.weights
        y = np.broadcast_to(np.clip(np.nan_to_num(y), -1e100, 1e100), weights.shape)
        self.locate(weights, y)
        squared_step = sum(np.gradient(y, axis=axis) ** 2 for axis in range(1, y.ndim))
        width = np.maximum(_BANDWIDTH * np.sqrt(squared_step), 1e-6 * per_row(self.spread, y))
        matters = cloud.kept.any(axis=0)
        self._weights, self._y, self._width = weights[:, matters], y[:, matters], width[:, matters]

    def _terms(self, rows: Array, y: Array) -> tuple[Array, Array, Array]:
        """For each node: x, x ** 2, and its weight * phi(x) / 48."""
        x = np.clip((y[:, None] - self._y[rows]) / self._width[rows], -12, 12)
        square = x * x
        return x, square, self._weights[rows] * np.exp(-square / 2) / (48 * _ROOT_TWO_PI)

    def evaluate(self, rows: Array, y: Array) -> tuple[Array, Array]:
        x, x2, bell = self._terms(rows, y)
        cdf = self._weights[rows] * special.ndtr(x) + bell * x * (57 + x2 * (x2 - 16))
        pdf = bell * (105 + x2 * (x2 * (21 - x2) - 105)) / self._width[rows]
        return cdf.sum(axis=1), pdf.sum(axis=1)

    def roughness(self, y: Array) -> Array:
        x, x2, bell = self._terms(np.arange(len(y)), y)
        return np.abs((bell * x * (15 + x2 * (x2 - 10))).sum(axis=1))


def check_request(level: float, method: str) -> tuple[float, str]:
    return checks.probability("level", level), checks.one_of("interval method", method, METHODS)
