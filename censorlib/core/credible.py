"""Quantiles and credible intervals, from a distribution function and its density.

The *equal-tailed* interval leaves the same probability on each side. The *HPD* (highest posterior
density) interval is the shortest one with the stated probability. For a density with one peak, its
two ends have the same density, unless one of them is at an edge of the target's range.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from censorlib.core import Array, checks, roots
from censorlib.core.targets import IDENTITY, Link

CREDIBLE_METHODS = ("hpd", "equal_tailed")
ROOT_TWO_PI = np.sqrt(2 * np.pi)
#: The number of intervals that are compared, in case the density has several peaks.
_SCANNED = 10


def check_request(level: float, method: str) -> tuple[float, str]:
    """Return a valid level and method for a credible interval."""
    level = checks.probability("level", level)
    return level, checks.one_of("interval method", method, CREDIBLE_METHODS)


class Error(NamedTuple):
    """Cautious measures of the quadrature's error at one point of each sample's distribution."""

    #: The smaller of the probabilities on the two sides of the point.
    tail: Array
    in_tail: Array
    #: This one is relative.
    in_density: Array

    def of_limit(self, level: float, method: str) -> Array:
        """The error at a credible limit, as a share of the probability beyond it.

        An HPD limit depends on the density too. For other limits, the density only serves to show
        a coarse grid on which the two sums for the tail happen to agree. An HPD limit with next to
        nothing beyond it is near the edge of the range, and cannot move far.
        """
        weight = 0.5 if method == "hpd" else 0.1
        error = np.fmax(self.in_tail, weight * self.in_density * self.tail)
        return error / np.fmax(self.tail, (1 - level) / 50)


def compare_sums(
    mass: Array, below: Array, density: Array, more: tuple[Array | float, Array | float] = (0, 0)
) -> Error:
    """The error at a point, from the total mass, the mass below the point and the density there.

    Each has two columns: the sum over a grid, and that over every second node. ``more`` holds any
    other errors in the last two.
    """
    (cdf, coarse_cdf), (pdf, coarse_pdf) = (below / mass).T, (density / mass).T
    in_cdf, in_pdf = np.abs(coarse_cdf - cdf) + more[0], np.abs(coarse_pdf - pdf) + more[1]
    return Error(np.minimum(cdf, 1 - cdf), in_cdf, in_pdf / np.abs(pdf))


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

    def error(self, y: Array) -> Error:
        """The quadrature's error at one point for each sample."""
        raise NotImplementedError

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
        limit = 1e30 if self.link is IDENTITY else 1e7  # no logarithm has shortened its tails
        return roots.find_root(gap, start, self.spread[rows], tol=1e-3, limit=limit)

    def quantiles(self, *shares: float) -> Array:
        """The quantiles of y, in an array of shape (shares, samples)."""
        rows = np.arange(self.centre.size)
        return np.array([self.solve(rows, np.full(rows.size, p)) for p in shares])


#: (distribution, level, equal-tailed ends, rows) -> ends with equal density, for those rows.
ShortestSearch = Callable[[Distribution, float, Array, Array], Array]


def slide(
    distribution: Distribution, level: float, ends: Array, rows: Array, lower: Array | None = None
) -> Array:
    """Slide intervals that hold ``level`` until the target has the same density at both ends.

    Parameters
    ----------
    distribution : Distribution
        The distribution of the linked target.
    level : float
        The probability that each interval holds.
    ends : ndarray of shape (2, len(rows))
        The limits from which the search starts.
    rows : ndarray
        The indices of the samples.
    lower : ndarray, optional
        The probability below each of those intervals, if they are not equal-tailed. The search
        then takes short steps, so as to end nearby.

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
    first = np.zeros(rows.size) if lower is None else special.logit(lower / (1 - level))
    shares = (1 - level) * special.expit(first) + width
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

    roots.find_root(imbalance, first, 1.2 if lower is None else 0.1, tol=2e-6, limit=100)
    return ends


def _has_one_peak(distribution: Distribution, level: float) -> bool:
    """Whether a histogram of one sample's target never rises after a fall, by more than 0.1%."""
    tail = min(0.025, (1 - level) / 2)
    low, high = distribution.quantiles(tail, 1 - tail)[:, 0]
    y = low + (high - low) * np.linspace(-0.1, 1.1, 25)
    masses = np.diff(distribution.evaluate(np.zeros(y.size, dtype=int), y)[0])
    heights = masses / np.diff(distribution.link.inverse(y))
    before, after = np.maximum.accumulate(heights), np.maximum.accumulate(heights[::-1])[::-1]
    return not (heights < 0.999 * np.minimum(before, after)).any()


def _shortest_of_all(distribution: Distribution, level: float, found: Array) -> Array:
    """For one sample, the interval that was ``found`` or a shorter one about another peak.

    Intervals are laid at even steps of the probability below them. If their lengths dip more than
    once, or below that of the one found, a search starts from each dip.
    """
    lower = (1 - level) * (np.arange(_SCANNED) + 0.5) / _SCANNED
    rows = np.zeros(2 * _SCANNED, dtype=int)
    ends = distribution.solve(rows, np.append(lower, lower + level)).reshape(2, -1)

    def length(ends: Array) -> Array:
        return np.fmin(np.diff(distribution.link.inverse(ends), axis=0)[0], np.inf)

    lengths = np.pad(length(ends), 1, constant_values=np.inf)
    dips = np.flatnonzero((lengths[1:-1] < lengths[:-2]) & (lengths[1:-1] <= lengths[2:]))
    if dips.size < 2 and length(found) <= lengths.min():
        return found
    slid = slide(distribution, level, ends[:, dips], rows[dips], lower[dips])
    candidates = np.hstack([found, slid, ends])
    return candidates[:, [length(candidates).argmin()]]


def credible_limits(
    distribution: Distribution,
    level: float,
    method: str,
    search: ShortestSearch = slide,
    one_peak: bool = True,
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
    one_peak : bool
        Whether to assume that the density has one peak. If not, there must be a single sample.

    Returns
    -------
    ndarray of shape (2, samples)
        The lower and upper limits, on the link's scale.
    """
    ends = distribution.quantiles((1 - level) / 2, (1 + level) / 2)
    if method != "hpd":
        return ends
    ends = search(distribution, level, ends, np.arange(ends.shape[1]))
    if not (one_peak or _has_one_peak(distribution, level)):
        ends = _shortest_of_all(distribution, level, ends)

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
