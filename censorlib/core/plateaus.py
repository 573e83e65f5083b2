"""The very long, almost level tails that vague priors can give to a posterior.

Far to the left, a gamma(c, c) prior has the density exp(c u) in u = log(parameter). If the
likelihood levels off there, as Gompertz's does on becoming exponential, the posterior has a
*plateau* about 1 / c long. However low it is, it may hold most of the mass.

The parameter underflows on a plateau. But the log density there is a straight line in u, so it is
measured where it can be, and continued from there. A plateau that follows no axis is refused.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from censorlib.core.arrays import Array, Coordinates, as_coordinates, cholesky, per_row
from censorlib.core.model import LifetimeModel
from censorlib.core.newton import Objective, Peak, maximize, maximize_over, of_rows
from censorlib.core.targets import Parameter, Target

#: On a plateau, no formula is evaluated beyond this logarithm, which is that of about 1e100.
_FAR = 230.0
#: The logarithms at which a plateau's height is measured.
_SPACING = 50
_STATIONS = _FAR - _SPACING * np.array([2, 1, 0])
#: A prior whose log density falls at least this fast leaves no plateau.
_STEEP = 0.9
_SIGNS = (-1, 1)


class Plateaus(NamedTuple):
    """The plateaus of a batch of densities."""

    #: The fall in log density for a unit of u, in an array of shape (samples, axes, 2 sides). It is
    #: NaN where no plateau matters.
    decay: Array
    #: A point on each plateau, along one more axis.
    points: Array
    #: The samples with mass far out that lies on no falling plateau along an axis.
    lost: Array

    @property
    def axes(self) -> Array:
        """Which axes of each sample have a plateau."""
        return np.asarray(np.isfinite(self.decay).any(axis=2))

    def move_in(self, rows: Array, u: Coordinates) -> tuple[list[Array], Array]:
        """The points moved in to where formulas work, and the log density that they gain by it."""
        inner, gain = list(u), np.zeros(())
        for axis, side in np.argwhere(np.isfinite(self.decay[rows]).any(axis=0)):
            decay = per_row(self.decay[rows, axis, side], u[axis])
            beyond = (_SIGNS[side] * u[axis] > _FAR) & np.isfinite(decay)
            gain = gain + np.where(beyond, decay * (np.abs(u[axis]) - _FAR), 0)
            inner[axis] = np.where(beyond, _SIGNS[side] * _FAR, inner[axis])
        return inner, gain

    def computable(self, model: LifetimeModel) -> LifetimeModel:
        """These models, with parameters far along a plateau moved in to where formulas work."""
        pairs = zip(model.coordinates, self.axes.any(axis=0) & model.logs(), strict=True)
        return model.at([np.clip(x, -_FAR, _FAR) if has_one else x for x, has_one in pairs])

    def linked(self, target: Target, model: LifetimeModel) -> Array:
        """The target's linked value, continued along each plateau as a straight line."""
        if isinstance(target, Parameter) and target.name in model.parameters:
            return target.linked(model)
        inner, step = self.computable(model).coordinates, 30
        result = at_inner = target.linked(model.at(inner))
        for axis, (x, held) in enumerate(zip(model.coordinates, inner, strict=True)):
            if np.any(x != held):
                nearer = [*inner[:axis], np.clip(x, step - _FAR, _FAR - step), *inner[axis + 1 :]]
                rise = at_inner - target.linked(model.at(nearer))
                moves = (x != held) & (np.abs(rise) > 1e-7)
                result = result + np.where(moves, rise * np.abs(x - held) / step, 0)
        return result


def _at_stations(f: Objective, rows: Array, point: Array, axis: int, sign: int) -> Array:
    """``f`` at the points, with one coordinate moved to each of the stations."""
    line = np.repeat(point[:, :, None], _STATIONS.size, axis=2)
    line[:, axis] = sign * _STATIONS
    return f(rows, as_coordinates(line))


@np.errstate(all="ignore")
def find_plateaus(
    f: Objective, prior: Objective, peak: Peak, logs: Array, least: float
) -> Plateaus:
    """Look for plateaus with more than the share ``least`` of the mass, where the prior is vague.

    One coordinate is held far out, and the log density ``f`` is maximized over the rest. The
    plateau's mass is about its height, traced back to the peak, over its decay. The peak's is its
    height times its width.
    """
    count, d = peak.point.shape
    points = np.zeros((count, d, 2, d))
    found = Plateaus(np.full((count, d, 2), np.nan), points, np.zeros(count, bool))
    for axis, side in product(np.flatnonzero(logs).tolist(), range(2)):
        sign, rows = _SIGNS[side], np.flatnonzero(np.abs(peak.point[:, axis]) < _STATIONS[0])
        prior_heights = _at_stations(prior, rows, peak.point[rows], axis, sign)
        prior_decay = -np.diff(prior_heights)[:, 0] / _SPACING
        rows, prior_decay = rows[prior_decay < _STEEP], prior_decay[prior_decay < _STEEP]
        if not rows.size:
            continue
        start = peak.point[rows]
        top = f(rows, as_coordinates(start))[:, 0]
        start[:, axis] = sign * _STATIONS[0]
        point = maximize_over(of_rows(f, rows), start, logs, np.arange(d) != axis).point
        heights = _at_stations(f, rows, point, axis, sign)
        first_decay, decay = -np.diff(heights).T / _SPACING
        straight = (np.abs(first_decay - decay) < 1e-8 + 1e-6 * decay) & (decay > 1e-12)

        rate = np.where(straight, decay, np.maximum(prior_decay, 1e-12))
        width = np.fmin(np.sqrt(peak.covariance[rows, axis, axis]), 1)
        log_share_beyond = heights[:, 0] - top - np.log(rate * width)
        distance = np.abs(start - peak.point[rows])[:, axis]
        log_share = log_share_beyond + np.fmin(rate, _STEEP) * distance
        kept = straight & (decay < _STEEP) & (log_share > np.log(least))
        found.decay[rows[kept], axis, side] = decay[kept]
        found.points[rows, axis, side] = point
        found.lost[rows] |= ~straight & (log_share_beyond > np.log(least))
    return found


@np.errstate(all="ignore")
def shoulder(f: Objective, peak: Peak, plateaus: Plateaus, logs: Array) -> Peak:
    """Where to centre, and how to shape, a grid that must also cover the plateaus.

    The mode may be anywhere on a plateau, while the detail is at its inner end. Adding u / 2 to
    the log density moves the mode there. A plateau runs along its axis, so the grid does too.
    """
    rows, d = np.flatnonzero(plateaus.axes.any(axis=1)), logs.size
    push = -(np.isfinite(plateaus.decay[rows]) @ np.array(_SIGNS)) / 2

    def pushed(which: Array, u: Coordinates) -> Array:
        return f(rows[which], u) + sum(push[which, i, None] * x for i, x in enumerate(u))

    found = maximize(pushed, peak.point[rows], logs, tol=1e-3)
    covariance = np.where(found.converged[:, None, None], found.covariance, np.eye(d))
    axes = plateaus.axes[rows]
    uncorrelated = np.minimum(covariance, 1) * np.eye(d)
    covariance = np.where(axes[:, :, None] | axes[:, None, :], uncorrelated, covariance)
    result = Peak(*(x.copy() for x in peak))
    result.point[rows] = np.where(found.converged[:, None], found.point, peak.point[rows])
    result.covariance_root[rows], result.converged[rows] = cholesky(covariance), True
    return result
