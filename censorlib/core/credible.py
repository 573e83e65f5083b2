"""Quantiles and credible intervals, from a distribution function and its density.

The *equal-tailed* interval leaves the same probability on each side. The *HPD* (highest posterior
density) interval is the shortest one with the stated probability. For a density with one peak, its
two ends have the same density, unless one of them is at an edge of the target's range.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from censorlib.core import checks
from censorlib.core.arrays import Array
from censorlib.core.roots import find_root
from censorlib.core.targets import Link

CREDIBLE_METHODS = ("hpd", "equal_tailed")
ROOT_TWO_PI = np.sqrt(2 * np.pi)


def check_request(level: float, method: str) -> tuple[float, str]:
    """Return a valid level and method for a credible interval."""
    level = checks.probability("level", level)
    return level, checks.one_of("interval method", method, CREDIBLE_METHODS)


class Distribution:
    """The distribution of one target's linked value y, for each sample of a batch.

    A subclass writes ``evaluate``, and gives a rough ``centre`` and ``spread`` of y.
    """

    link: Link
    centre: Array
    spread: Array
    #: How far into a tail, in log odds, the density can be trusted.
    depth = 10

    def evaluate(self, rows: Array, y: Array) -> tuple[Array, Array]:
        """The distribution function and density of y, at one point for each of ``rows``."""
        raise NotImplementedError

    def error(self, y: Array) -> Array:
        """A cautious measure of the quadrature's error in the distribution function at ``y``."""
        return np.zeros(len(y))

    def locate(self, weights: Array, y: Array, variance: Array | float = 0.0) -> None:
        """Set the centre and spread from weighted values, clipped in case of heavy tails."""
        weights, y = (a.reshape(len(a), -1) for a in np.broadcast_arrays(weights, y))
        typical = np.clip(np.nan_to_num(y[np.arange(len(y)), weights.argmax(axis=1)]), -1e6, 1e6)
        away = np.clip(np.nan_to_num(y - typical[:, None]), -50, 50)
        shift = (weights * away).sum(axis=1)
        self.centre = typical + shift
        self.spread = np.sqrt(np.fmax((weights * away**2).sum(axis=1) - shift**2 + variance, 1e-24))

    def solve(self, rows: Array, p: Array, start: Array | None = None) -> Array:
        """Solve cdf(y) = p, by Newton's method on the probit scale, where it is nearly linear."""
        goal = special.ndtri(p)

        def gap(which: Array, y: Array) -> tuple[Array, Array]:
            cdf, pdf = self.evaluate(rows[which], y)
            z = special.ndtri(np.clip(cdf, 1e-300, 1 - 1e-16))
            return z - goal[which], pdf * ROOT_TWO_PI * np.exp(z * z / 2) * (cdf > 0) * (cdf < 1)

        start = self.centre[rows] + self.spread[rows] * goal if start is None else start
        return find_root(gap, start, self.spread[rows], tol=1e-3, limit=1e7)

    def quantiles(self, *shares: float) -> Array:
        """The quantiles of y, in an array of shape (shares, samples)."""
        rows = np.arange(self.centre.size)
        return np.array([self.solve(rows, np.full(rows.size, p)) for p in shares])


#: (distribution, level, equal-tailed ends, rows) -> ends with equal density, for those rows.
ShortestSearch = Callable[[Distribution, float, Array, Array], Array]


def slide(distribution: Distribution, level: float, ends: Array, rows: Array) -> Array:
    """Slide intervals that hold ``level`` until the target has the same density at both ends.

    Parameters
    ----------
    distribution : Distribution
        The distribution of the linked target.
    level : float
        The probability that each interval holds.
    ends : ndarray of shape (2, len(rows))
        The equal-tailed limits, from which the search starts.
    rows : ndarray
        The indices of the samples.

    Returns
    -------
    ndarray of shape (2, len(rows))
        The linked limits. If an end runs out of tail first, the interval stops there.

    Notes
    -----
    An interval with the right level is fixed by one number: the probability below it, which is
    written (1 - level) * expit(w) so that w can be any real number. Its ends are two quantiles.
    The search is for the w at which the log density is the same at both.

    The interval is to be shortest on the target's own scale. So the density compared is that of
    the target, which is the density of y divided by d target / d y.
    """
    ends, depth = ends.copy(), distribution.depth
    width = np.array([[0], [level]])
    shares = np.full(ends.shape, (1 - level) / 2) + width
    sigma = (ends[1] - ends[0]) / (2 * special.ndtri((1 + level) / 2))

    def imbalance(which: Array, w: Array) -> tuple[Array, None]:
        both = np.tile(rows[which], 2)
        if w.any():
            p = (1 - level) * special.expit(np.clip(w, -depth, depth)) + width
            # The last ends, moved as a normal distribution's would be, are a good start.
            moves = sigma[which] * (special.ndtri(p) - special.ndtri(shares[:, which]))
            start = ends[:, which] + moves
            start = np.where(np.isfinite(start), start, distribution.centre[rows[which]])
            ends[:, which] = distribution.solve(both, p.ravel(), start.ravel()).reshape(2, -1)
            shares[:, which] = p
        y = ends[:, which].ravel()
        density = np.fmax(distribution.evaluate(both, y)[1], 1e-300)
        at_lower, at_upper = (np.log(density) - distribution.link.log_slope(y)).reshape(2, -1)
        gap = at_lower - at_upper
        out_of_tail = np.where(gap > 0, -w, w) > depth
        return np.where(out_of_tail, np.nan, gap), None

    find_root(imbalance, np.zeros(rows.size), 1.2, tol=2e-6, limit=10)
    return ends


def credible_limits(
    distribution: Distribution, level: float, method: str, search: ShortestSearch = slide
) -> Array:
    """The limits of an equal-tailed or an HPD interval.

    Parameters
    ----------
    distribution : Distribution
        The distribution of the linked target.
    level : float
        The probability that the interval holds.
    method : {"hpd", "equal_tailed"}
        Which interval.
    search : callable
        The method that finds ends of equal density.

    Returns
    -------
    ndarray of shape (2, samples)
        The lower and upper limits, on the link's scale.
    """
    ends = distribution.quantiles((1 - level) / 2, (1 + level) / 2)
    if method != "hpd":
        return ends
    ends = search(distribution, level, ends, np.arange(ends.shape[1]))

    # If the density is highest at an edge of the range, the shortest interval starts there.
    link = distribution.link
    for side, inwards in enumerate((1, -1)):
        edge = float(link.inverse(np.asarray(-inwards * np.inf)))
        if np.isfinite(edge):
            length = np.diff(link.inverse(ends), axis=0)[0]
            same_length = link.forward(edge + inwards * length * (1 + 1e-6))
            rows = np.flatnonzero(np.isfinite(same_length))
            held = np.abs(side - distribution.evaluate(rows, same_length[rows])[0])
            rows = rows[held >= level]
            ends[side, rows] = -inwards * np.inf
            ends[1 - side, rows] = distribution.solve(rows, np.full(rows.size, abs(side - level)))
    return ends
