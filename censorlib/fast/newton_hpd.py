"""HPD limits by Newton's method on both ends at once.

The two equations say that the interval holds the level, and that the target's log density is the
same at its ends. The core's search takes any interval for which the steps go astray.
"""

import numpy as np
from scipy import special

from censorlib.core import Array
from censorlib.core.credible import Distribution, slide

_ITERATIONS = 10


def both_ends(distribution: Distribution, level: float, ends: Array, rows: Array) -> Array:
    """Ends of equal density, from the equal-tailed ``ends`` of the samples ``rows``."""
    found = _newton(distribution, level, ends, rows)
    if (rest := np.flatnonzero(np.isnan(found[0]))).size:
        found[:, rest] = slide(distribution, level, ends[:, rest], rows[rest])
    return found


@np.errstate(all="ignore")
def _newton(distribution: Distribution, level: float, y: Array, rows: Array) -> Array:
    """The log density's slopes are at first those of a normal distribution, and then secants."""
    found, which, link = np.full(y.shape, np.nan), np.arange(rows.size), distribution.link
    z = special.ndtri(level / 2 + 0.5)
    sigma, last = (y[1] - y[0]) / (2 * z), None
    link_bend = (link.log_slope(y + 1e-3 * sigma) - link.log_slope(y)) / (1e-3 * sigma)
    slope = np.array([[z], [-z]]) / sigma - link_bend
    for _ in range(_ITERATIONS):
        cdf, pdf = np.reshape(distribution.evaluate(np.tile(rows[which], 2), y.ravel()), (2, 2, -1))
        height = np.log(pdf) - link.log_slope(y)
        if last is not None:
            moved = y - last[0]
            slope = np.where(np.abs(moved) > 1e-7 * sigma, (height - last[1]) / moved, slope)
        lack, gap = level - (cdf[1] - cdf[0]), height[1] - height[0]
        step = (lack * slope[::-1] + gap * pdf[::-1]) / (slope[0] * pdf[1] - slope[1] * pdf[0])
        size = np.abs(step).max(axis=0) / sigma
        new = y + step / np.maximum(size, 1)

        inside = np.minimum(cdf[0], 1 - cdf[1]) > (1 - level) * np.exp(1 - distribution.depth)
        on_course = (slope[0] > 0) & (slope[1] < 0) & inside & (size < 3)
        done = on_course & (size < 1e-5)
        found[:, which[done]] = new[:, done]
        going = on_course & ~done
        if not going.any():
            break
        last = y[:, going], height[:, going]
        which, y, slope, sigma = which[going], new[:, going], slope[:, going], sigma[going]
    return found
