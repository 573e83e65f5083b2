"""The posterior distribution of one target, from the weights on a grid.

A weighted set of nodes has a distribution function with steps, which would give limits to only two
digits. But along one line of the grid, a Fourier series gives the mass below any point. A target
that is an axis of the grid needs one such series. Any other needs one for each line.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft

from censorlib.core import Link, roots, trapezoid
from censorlib.core.arrays import Array, Coordinates, per_row
from censorlib.core.credible import Distribution, Error, compare_sums
from censorlib.core.quadrature import Grid

#: The target is not followed between nodes that weigh less than this.
_WEIGHTLESS = 1e-12
#: A grid's check is far worse than its error. A series' error counts this many times, to match.
_CAUTION = 40
#: One axis serves alone if the function keeps to one direction along it, but for this much mass,
#: and if the mean square of (the function's steepest slope / its slope along that axis) is small.
_AGAINST_TREND, _MOST_SLANT = 1e-6, 30
#: This stands for an infinite value of a function, and for a missing one.
_HUGE = 1e300
#: An index into the leading axes of an array of lines.
Which = tuple[Array | int, ...]


class Series:
    """The mass along lines of a grid, as a smooth function of x = stretch(z).

    The ``weights``, of shape (samples, lines, size), are a density at even steps of z between each
    line's two ``ends``. It vanishes at both, so it is taken as periodic. Its Fourier series is
    integrated term by term: c_k becomes c_k / (2 pi i k), and c_0 a straight line.
    """

    def __init__(self, weights: Array, ends: Array) -> None:
        spectrum = fft.rfft(weights[..., :-1])
        self._low, self._width = ends[..., 0], ends[..., 1] - ends[..., 0]
        self.mass, self._terms = spectrum[..., 0].real, 2 * spectrum[..., 1:]
        self._terms[..., -1] /= 2  # the highest frequency is shared with its negative
        integrals = 1 / (2j * np.pi * np.arange(1, spectrum.shape[-1]))
        highest = np.arange(integrals.size)[::-1] < max(integrals.size // 8, 2)
        ones = np.ones(integrals.size)
        #: A column for each result of ``at``: the factors by which the terms enter it.
        self._factors = np.column_stack([integrals, ones, integrals * highest, highest])
        self._constant = (self._terms @ integrals).real

    def at(self, lines: Which, x: Array) -> tuple[Array, Array, Array, Array]:
        """The mass below x and its density, at one point on each of these (samples, lines).

        Two complex numbers follow: what the highest eighth of the terms adds to each. Their sizes
        stand for the error of ending the series, whatever its phase at x.
        """
        z, width, mass = trapezoid.shrink(x), self._width[lines], self.mass[lines]
        share = np.clip((z - self._low[lines]) / width, 0, 1)
        inside = (share > 0) & (share < 1)
        turn, terms = np.exp(2j * np.pi * share), self._terms[lines]
        terms *= np.broadcast_to(turn[:, None], terms.shape).cumprod(axis=1)
        integral, wave, in_integral, in_wave = (terms @ self._factors).T
        below = mass * share + inside * (integral.real - self._constant[lines])
        scale = np.where(inside, 1 / (width * trapezoid.stretch_slope(z)), 0)
        return below, scale * (mass + wave.real), inside * in_integral, scale * in_wave


class Marginal(Distribution):
    """The distribution of a grid's leading coordinate, whose other axes are summed."""

    def __init__(self, grid: Grid, link: Link) -> None:
        self.link, self.centre, self.spread = link, grid.centre, grid.spread
        self._series = Series(grid.margins, np.repeat(grid.extent[:, None, :2], 2, axis=1))

    def evaluate(self, rows: Array, y: Array) -> tuple[Array, Array]:
        x = (y - self.centre[rows]) / self.spread[rows]
        below, density, *_ = self._series.at((rows, 0), x)
        mass = self._series.mass[rows, 0]
        return below / mass, density / (mass * self.spread[rows])

    def error(self, y: Array) -> Error:
        rows, x = np.arange(len(y)), (y - self.centre) / self.spread
        whole, coarse = (self._series.at((rows, i), x) for i in (0, 1))
        return _error(self._series.mass, np.stack([whole, coarse], axis=2))


class LineByLine(Distribution):
    """The distribution of any function of the parameters, by integration along lines of a grid.

    The points at which the function crosses y cut each line into pieces. The distribution
    function is the mass of the pieces that lie below y, summed over the lines. The density is the
    sum, over the crossings, of the line's density divided by the function's slope.

    Parameters
    ----------
    grid : Grid
        The nodes and their weights.
    link : Link
        The target's link.
    function : callable
        ``function(rows, coordinates)`` gives the linked target for these samples.
    """

    def __init__(
        self, grid: Grid, link: Link, function: Callable[[Array, Coordinates], Array]
    ) -> None:
        self.link, self._function, self._rows = link, function, grid.nodes.rows
        shape = grid.weights.shape
        count, size = shape[:2]
        y = np.broadcast_to(_finite(function(self._rows, grid.nodes.coordinates)), shape)
        shares = _shares_of_axes(grid.weights, y)
        axes = [axis for axis, share in enumerate(shares) if share.any()]

        def in_lines(values: Array) -> Array:
            """From (samples, size, size, ...) to (samples, lines, size), for each axis in turn."""
            turned = [np.moveaxis(np.broadcast_to(values, shape), axis + 1, -1) for axis in axes]
            return np.hstack([x.reshape(count, -1, size) for x in turned])

        parts = [np.moveaxis(grid.weights * shares[axis], axis + 1, -1) for axis in axes]
        weights, self._y = np.stack(parts, axis=1).reshape(count, -1, size), in_lines(y)
        each_axis = trapezoid.selectors(size, len(shape) - 2)[:, :2]
        ends = np.repeat(grid.extent.reshape(count, -1, 2)[:, axes], len(each_axis), axis=1)
        self._series, self._matters = Series(weights, ends), weights > _WEIGHTLESS
        self._sums = np.tile(each_axis, (len(axes), 1))
        self._x = x = trapezoid.stretch(np.linspace(ends[..., 0], ends[..., 1], size, axis=2))
        # On a line, the coordinates are origin + slope * x.
        points = np.array([in_lines(u) for u in grid.nodes.coordinates])
        self._slope = (points[..., -1] - points[..., 0]) / (x[..., -1] - x[..., 0])
        self._origin = points[..., 0] - self._slope * x[..., 0]
        self._move_nodes_to_turns()
        self._locate_by_quartiles(grid.weights.reshape(count, -1), y.reshape(count, -1))

    def _locate_by_quartiles(self, weights: Array, y: Array) -> None:
        order = np.argsort(y, axis=1)
        finite = np.take_along_axis(weights * (np.abs(y) < _HUGE), order, axis=1).cumsum(axis=1)
        ranks = [(finite >= share * finite[:, -1:]).argmax(axis=1) for share in (0.25, 0.5, 0.75)]
        rows = np.arange(len(y))
        low, middle, high = np.where(finite[:, -1] > 0, y[rows, order[rows, ranks]], 0)
        self.centre, self.spread = middle, np.where(high > low, high - low, 1e-3 * np.abs(middle))
        self.spread[self.spread == 0] = 1

    def _along(self, lines: Which, x: Array) -> Array:
        """The function at a row of points on each of these lines."""
        each = (slice(None), *lines, None)
        coordinates = list(self._origin[each] + self._slope[each] * x)
        values = self._function(self._rows[lines[0]], coordinates)
        return np.broadcast_to(_finite(values), x.shape)

    def _move_nodes_to_turns(self) -> None:
        """Put a node at each peak and trough, so that two crossings cannot hide between nodes."""
        signs = _signs(self._y)
        turns = (signs[..., :-1] * signs[..., 1:] < 0) & self._matters[..., 1:-1]
        row, line, before = np.nonzero(turns)
        if row.size:
            sign = signs[row, line, before]
            low, high = self._x[row, line, before], self._x[row, line, before + 2]
            x, top = roots.grid_search(
                lambda x: sign[:, None] * self._along((row, line), x), low, high, 7
            )
            self._x[row, line, before + 1], self._y[row, line, before + 1] = x, sign * top

    def _crossings(self, row: Array, line: Array, node: Array, y: Array) -> tuple[Array, Array]:
        """Where the function equals y between these nodes and the next, and |dx / dy| there."""
        left, first = self._x[row, line, node], self._y[row, line, node]
        width, rise = self._x[row, line, node + 1] - left, self._y[row, line, node + 1] - first
        share, slopes = (y - first) / rise, np.full(y.shape, np.inf)
        heavy = np.flatnonzero(self._matters[row, line, node] | self._matters[row, line, node + 1])

        def gap(which: Array, share: Array) -> tuple[Array, Array]:
            i, inside = heavy[which], np.clip(share, 0, 1)
            x = left[i, None] + width[i, None] * (inside[:, None] + [0, 1e-6])
            here, further = self._along((row[i], line[i]), x).T
            slopes[i] = (further - here) / 1e-6
            value = np.where(share == inside, (here - y[i]) / rise[i], np.sign(share))
            return value, np.where(share == inside, slopes[i] / rise[i], np.nan)

        share[heavy] = roots.find_root(gap, share[heavy], 0.25, tol=4e-5)
        return left + width * share, np.where(slopes == 0, 0, np.abs(width / slopes))

    def _on_lines(self, rows: Array, y: Array) -> Array:
        """The four results of ``Series.at`` for the function's values below y, on each line."""
        is_below = (self._y if len(self._y) == 1 else self._y[rows]) <= y[:, None, None]
        crosses = is_below[..., 1:] != is_below[..., :-1]
        crosses[self._series.mass[rows] < _WEIGHTLESS] = False
        which, line, node = np.unravel_index(np.flatnonzero(crosses), crosses.shape)
        x, run = self._crossings(rows[which], line, node, y[which])
        sign = np.where(is_below[which, line, node], 1, -1)
        terms = np.multiply(self._series.at((rows[which], line), x), [sign, run, sign, run])
        result = np.zeros((4, *is_below.shape[:2]), dtype=complex)
        result[0] = self._series.mass[rows] * is_below[..., -1]
        for total, term in zip(result, terms, strict=True):
            np.add.at(total.ravel(), which * total.shape[1] + line, term)
        return result

    def evaluate(self, rows: Array, y: Array) -> tuple[Array, Array]:
        sums = self._on_lines(rows, y)[:2].real.sum(axis=2)
        cdf, pdf = sums / self._series.mass[rows].sum(axis=1)
        return cdf, pdf

    def error(self, y: Array) -> Error:
        on_lines = self._on_lines(np.arange(len(y)), y)
        return _error(self._series.mass @ self._sums, on_lines @ self._sums)


def _error(mass: Array, sums: Array) -> Error:
    """From the four results of ``Series.at``, summed over all lines and over every second one."""
    below, density = sums[:2].real
    in_below, in_density = _CAUTION * np.abs(sums[2:, :, 0])
    return compare_sums(mass, below, density, (in_below, in_density))


def _finite(y: Array) -> Array:
    return np.fmax(np.fmin(y, _HUGE), -_HUGE)


def mass_against_trend(weights: Array, y: Array) -> Array:
    """For each axis and sample, the lesser of the masses where y rises and where it falls."""
    masses = []
    for axis in range(1, weights.ndim):
        signs, at_nodes = _signs(np.moveaxis(y, axis, -1)), np.moveaxis(weights, axis, -1)[..., 1:]
        both = [(at_nodes * (signs == sign)).reshape(len(y), -1).sum(axis=1) for sign in (-1, 1)]
        masses.append(np.minimum(*both))
    return np.array(masses)


def _signs(y: Array) -> Array:
    """Whether y rises or falls from each node to the next, or changes only by rounding."""
    rises = np.diff(y)
    return np.sign(rises) * (np.abs(rises) > 1e-11 * np.abs(y[..., 1:]))


def _shares_of_axes(weights: Array, y: Array) -> Array:
    """For each axis, the share of every node's weight that is integrated along it.

    The sum over lines converges quickly if they cross the contours of y squarely, and slowly if
    one touches a contour, as happens where a rise turns into a fall. So the squarest axis without
    such a turn takes everything. If none will do, each node is shared by the fourth powers of y's
    slopes there, which leaves no weight where a line touches a contour.
    """
    axes = tuple(range(1, y.ndim))
    slopes = np.abs([np.gradient(y, axis=axis) for axis in axes])
    slopes = np.nan_to_num(slopes / slopes.max(axis=0), nan=1)
    slants = np.array([(weights / np.fmax(slope, 0.05) ** 2).sum(axis=axes) for slope in slopes])
    slants[mass_against_trend(weights, y) > _AGAINST_TREND] = np.inf
    squarest = np.array([per_row(slants.argmin(axis=0) == i, y) for i in range(len(axes))])
    will_do = per_row(slants.min(axis=0) < _MOST_SLANT, y)
    return np.where(will_do, squarest, slopes**4 / (slopes**4).sum(axis=0))
