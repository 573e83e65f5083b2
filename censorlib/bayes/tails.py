"""The very long tails that vague priors give to a posterior.

Gamma(c, c) has the density exp(c u) in u = log(parameter), far to the left. If the likelihood
levels off there, as Gompertz's does on becoming exponential, the posterior has a shelf about 1 / c
long, which may hold most of the mass however low it is. The parameter underflows on it. But the log
density is a straight line in u, so it is measured where it can be and continued from there.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from censorlib.bayes.lattice import per_row
from censorlib.checks import Array
from censorlib.solvers import Objective, Peak, climb, maximize

#: A logarithm beyond which formulas are not asked for values on a shelf: about 1e100.
FAR = 230.0
_STATIONS = np.array([FAR - 100, FAR - 50, FAR])
#: A prior whose log density falls at least this fast leaves no long tail.
_STEEP = 0.9
SIDES = (-1, 1)


class Tails(NamedTuple):
    """The shelves of a batch of densities.

    ``decay``, of shape (replicates, axes, 2 sides), is the fall in log density for a unit of u, and
    NaN where no shelf matters. ``points`` adds a last axis, and holds a point on each shelf.
    ``lost`` marks the replicates with mass far out that is on no falling shelf along an axis.
    """

    decay: Array
    points: Array
    lost: Array

    @property
    def long(self) -> Array:
        """Which axes of each replicate have a shelf."""
        return np.asarray(np.isfinite(self.decay).any(axis=2))

    def fold(self, rows: Array, u: Sequence[Array]) -> tuple[list[Array], Array]:
        """The points moved in along their shelves to ``FAR``, and the log density that gains."""
        inner, gain = list(u), np.zeros(())
        for axis, side in np.argwhere(np.isfinite(self.decay[rows]).any(axis=0)):
            decay = per_row(self.decay[rows, axis, side], u[axis])
            beyond = (SIDES[side] * u[axis] > FAR) & np.isfinite(decay)
            gain = gain + np.where(beyond, decay * (np.abs(u[axis]) - FAR), 0)
            inner[axis] = np.where(beyond, SIDES[side] * FAR, inner[axis])
        return inner, gain


@np.errstate(all="ignore")
def find_tails(f: Objective, prior: Objective, peak: Peak, logs: Array, least: float) -> Tails:
    """Look for shelves with more than the share ``least`` of the mass, wherever the prior is slow.

    One coordinate is held far out and ``f`` is maximized over the rest. The shelf's mass is about
    its height, traced back to the peak, over its decay; the peak's is its height times its width.
    """
    count, d = peak.point.shape
    tails = Tails(np.full((count, d, 2), np.nan), np.zeros((count, d, 2, d)), np.zeros(count, bool))

    def along(g: Objective, rows: Array, point: Array, axis: int, sign: int) -> Array:
        line = np.repeat(point.T[:, :, None], _STATIONS.size, axis=2)
        line[axis] = sign * _STATIONS
        return g(rows, list(line))

    for axis, side in product(np.flatnonzero(logs).tolist(), range(2)):
        sign, near = SIDES[side], np.flatnonzero(np.abs(peak.point[:, axis]) < _STATIONS[0])
        slowest = -np.diff(along(prior, near, peak.point[near], axis, sign))[:, 0] / 50
        rows = near[slowest < _STEEP]
        if not rows.size:
            continue
        start = peak.point[rows]
        top = f(rows, list(start.T[:, :, None]))[:, 0]
        start[:, axis] = sign * _STATIONS[0]
        point = climb(lambda i, x, r=rows: f(r[i], x), start, logs, np.arange(d) != axis).point  # type: ignore[misc]
        heights = along(f, rows, point, axis, sign)
        first, decay = -np.diff(heights).T / 50
        straight = (np.abs(first - decay) < 1e-8 + 1e-6 * decay) & (decay > 1e-12)
        rate = np.where(straight, decay, np.maximum(slowest[slowest < _STEEP], 1e-12))
        width = np.fmin(np.sqrt(peak.covariance[rows, axis, axis]), 1)
        distance = np.abs(start - peak.point[rows])[:, axis]
        log_share = heights[:, 0] + np.fmin(rate, _STEEP) * distance - top - np.log(rate * width)
        kept = straight & (decay < _STEEP) & (log_share > np.log(least))
        tails.decay[rows[kept], axis, side] = decay[kept]
        tails.points[rows, axis, side] = point
        tails.lost[rows] |= ~straight & (heights[:, 0] - top - np.log(rate * width) > np.log(least))
    return tails


@np.errstate(all="ignore")
def shoulder(f: Objective, peak: Peak, tails: Tails, logs: Array) -> Peak:
    """Where to centre and how to shape a grid that must also cover the shelves.

    The mode may be anywhere on a shelf, while the detail is at its inner end. Adding u / 2 to the
    log density moves the mode there. A shelf runs along its axis, so that axis is not sheared.
    """
    rows = np.flatnonzero(tails.long.any(axis=1))
    push = -(np.isfinite(tails.decay[rows]) @ np.array(SIDES)) / 2

    def pushed(which: Array, u: Sequence[Array]) -> Array:
        return f(rows[which], u) + sum(push[which, i, None] * x for i, x in enumerate(u))

    found, d = maximize(pushed, peak.point[rows], logs, tol=1e-3), logs.size
    covariance = np.where(found.converged[:, None, None], found.covariance, np.eye(d))
    long = tails.long[rows]
    covariance = np.where(
        long[:, :, None] | long[:, None, :], np.minimum(covariance, 1) * np.eye(d), covariance
    )
    point, frame, converged = (x.copy() for x in peak[:3])
    point[rows] = np.where(found.converged[:, None], found.point, point[rows])
    frame[rows], converged[rows] = np.linalg.cholesky(covariance * (1 + 1e-12 * np.eye(d))), True
    return Peak(point, frame, converged)
