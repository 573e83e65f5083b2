"""Fits and limits for a model whose support starts or ends at a parameter, such as Pareto's scale.

The likelihood has a kink wherever that *threshold* passes an observed time. It may peak on a kink,
or at the threshold's *ceiling*, which is the first failure. So the threshold is searched on ever
finer grids, and at each of its values Newton's method finds the other parameters.

For an upper end of the support, the threshold and its ceiling have their signs reversed here.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from censorlib.core import Array, Batch, Estimates, Family, Likelihood, identifiability
from censorlib.core.newton import maximize_over
from censorlib.core.roots import find_root, grid_search
from censorlib.core.targets import Parameter, Target

#: How far below its ceiling the threshold's coordinate is first tried, in ranges of the times.
_DEPTHS = np.append(np.geomspace(30, 1e-6, 44), 0)
#: So many ranges below its ceiling, or so far in its logarithm, it is as good as minus infinity.
_BOTTOM = 300


def _scale(family: Family, batch: Batch) -> tuple[int, Array, Array]:
    """The threshold's sign, its coordinate's ceiling, and the range of the times on that scale."""
    sign, bound = (1, batch.first_failure) if family.threshold else (-1, batch.last_alive)
    first, last = batch.imputed.time[:, 0], batch.time[:, -1]
    if (family.threshold or family.upper_threshold) in family.real:
        return sign, sign * bound, last - 0.99 * first
    return sign, sign * np.log(bound), np.log(last / first) + 0.01


def starts(family: Family, batch: Batch) -> list[Array]:
    """Values of the threshold's coordinate from which to search."""
    sign, ceiling, span = _scale(family, batch)
    return [sign * (ceiling - depth * span) for depth in (0.1, 0.5)]


class _Profile:
    """The profile likelihood of the threshold. The other parameters are climbed from ``point``."""

    def __init__(self, likelihood: Likelihood, point: Array) -> None:
        self.likelihood, self.point = likelihood, point
        self.axis = likelihood.family.parameters.index(likelihood.threshold or "")
        self.others = likelihood.free & (np.arange(likelihood.free.size) != self.axis)
        self.sign, self.ceiling, self.span = _scale(likelihood.family, likelihood.batch)
        self.place = self.sign * point[:, self.axis]
        self.is_log = likelihood.family.logs()[self.axis]
        self.bottom = _BOTTOM * (np.ones_like(self.span) if self.is_log else self.span)

    @property
    def kinks(self) -> Array:
        """The observed times, as values of the threshold's coordinate."""
        batch = self.likelihood.batch
        times = np.hstack([x for x in (batch.time, batch.lower, batch.entry) if x is not None])
        return self.sign * (np.log(times) if self.is_log else times)

    def fits(self, rows: Array, values: Array) -> Estimates:
        """The fits of these samples with the threshold held at ``values``."""
        start, likelihood = self.point[rows], self.likelihood.take(rows)
        start[:, self.axis] = self.sign * values
        peak = maximize_over(likelihood, start, likelihood.family.logs(), self.others)
        return Estimates(likelihood, peak.point, peak.covariance_root)

    def on_grid(self, values: Array) -> Array:
        """The profile at a row of values for each sample."""
        rows = np.repeat(np.arange(len(values)), values.shape[1])
        return self.fits(rows, values.ravel()).loglik.reshape(values.shape)

    def ends(self, rows: Array, drop: Array | float, unit: Array) -> Array:
        """Where the profile has fallen by ``drop`` on each side, or else the end of the range."""
        centre, top = self.place[rows], self.likelihood.at(self.point)[rows]
        goal = np.sqrt(drop) * np.ones(rows.size)

        def excess(side: int, room: Array, which: Array, step: Array) -> tuple[Array, None]:
            value = centre[which] + side * np.clip(step, 0, room[which])
            fall = np.clip(top[which] - self.fits(rows[which], value).loglik, 0, 50)
            return np.where(step > room[which], 1, np.sqrt(fall) - goal[which]), None

        def end(side: int, room: Array) -> Array:
            step = find_root(partial(excess, side, room), unit, unit, tol=1e-7)
            return centre + side * np.clip(step, 0, room)

        return np.array([end(-1, self.bottom[rows]), end(1, self.ceiling[rows] - centre)])


def on_ceiling(fits: Estimates) -> Array:
    """Whether each estimate of the threshold is the first failure."""
    profile = _Profile(fits.likelihood, fits.point)
    return np.asarray(profile.place >= profile.ceiling)


def _without_singularity(heights: Array) -> tuple[Array, Array]:
    """The profile on the first grid, less any unbounded rise at its end; and which have one.

    A density that is infinite at its threshold lets the likelihood grow without bound at the
    ceiling, whatever the data. The grid closes in geometrically, so its rises then do not shrink.
    """
    rises = np.diff(heights, axis=1)
    singular = ~(rises[:, -2] < 0.8 * rises[:, -3]) & (rises[:, -2] > 1e-3)
    rising = ~(rises <= 0)
    rising[:, -1] = True
    to_the_end = np.logical_and.accumulate(rising[:, ::-1], axis=1)[:, ::-1]
    excluded = np.insert(to_the_end, 0, False, axis=1) & singular[:, None]
    return np.where(excluded, -np.inf, heights), singular


def _highest_peak(profile: _Profile, grid: Array, heights: Array) -> tuple[_Profile, Array]:
    """The threshold's best value, and a profile that starts near it.

    There may be a peak between any two kinks. So points are added about the kinks that lie within
    the usable part of the ``grid``, and the three best local peaks are each refined.
    """
    rows, top = np.arange(len(grid)), np.where(heights > -np.inf, grid, -np.inf).max(axis=1)
    kinks = np.sort(np.fmin(profile.kinks, top[:, None]), axis=1)
    lowest = np.where(np.isfinite(kinks), kinks, np.inf).min(axis=1)
    peaks = 3 if (lowest < top - 1e-3 * profile.span).any() else 1
    if peaks > 1:
        some = kinks[:, np.unique(np.linspace(0, kinks.shape[1] - 1, 30).astype(int))]
        even = np.linspace(lowest - (top - lowest) / 4, top, 30, axis=1)
        more = np.fmax(np.hstack([some, even]), grid[:, :1])
        grid, heights = np.hstack([grid, more]), np.hstack([heights, profile.on_grid(more)])
        order = np.argsort(grid, axis=1, kind="stable")
        grid, heights = (np.take_along_axis(x, order, axis=1) for x in (grid, heights))

    # Each peak is bracketed by its nearest distinct neighbours.
    beside = np.pad(heights, [(0, 0), (1, 1)], constant_values=-np.inf)
    is_peak = (heights > beside[:, :-2]) & (heights >= beside[:, 2:])
    best = np.argsort(np.where(is_peak, -heights, np.inf), axis=1, kind="stable")[:, :peaks]
    each, centre = np.repeat(rows, peaks), np.take_along_axis(grid, best, axis=1).reshape(-1, 1)
    gap = 1e-9 * profile.span[each, None]
    low = np.where(grid[each] < centre - gap, grid[each], grid[each, :1]).max(axis=1)
    high = np.where(grid[each] > centre + gap, grid[each], grid[each, -1:]).min(axis=1)
    near = _Profile(profile.likelihood.take(each), profile.fits(each, centre[:, 0]).point)
    places, tops = grid_search(near.on_grid, low, high, rounds=13)
    tops = np.where(np.take_along_axis(is_peak, best, axis=1), tops.reshape(best.shape), -np.inf)
    winner = rows * peaks + tops.argmax(axis=1)
    return _Profile(profile.likelihood, near.point[winner]), places[winner]


def search(likelihood: Likelihood, start: Array) -> Estimates:
    """The maximum, from rough values of the other parameters. It is NaN if it is not one point.

    An unbounded rise at the ceiling is no estimate, and the highest peak before it is taken.

    At a smooth peak the covariance comes from the Hessian. At the ceiling, the threshold's error
    is that of a sample minimum: one over the profile's slope. At a kink it is half the width of
    the stretch where the profile is within 1/2 of its peak.
    """
    profile, rows = _Profile(likelihood, start), np.arange(len(start))
    axis, logs = profile.axis, likelihood.family.logs()

    # Start from a wide grid, on which an unbounded rise shows. Then close in on the best peaks.
    grid = profile.ceiling[:, None] - profile.span[:, None] * _DEPTHS
    heights = profile.on_grid(grid)
    usable, singular = _without_singularity(heights)
    profile, place = _highest_peak(profile, grid, usable)
    place = np.where(profile.ceiling - place < 1e-8 * profile.span, profile.ceiling, place)
    found = profile.fits(rows, place)

    # Add the threshold's column to the covariance root.
    profile, at_ceiling = _Profile(likelihood, found.point), on_ceiling(found)
    low, high = profile.ends(rows, 0.5, 0.01 * profile.span)
    column = (profile.fits(rows, high).point - profile.fits(rows, low).point) / 2
    inverse_slope = (grid[:, -2] - grid[:, -8]) / (heights[:, -2] - heights[:, -8])
    column[at_ceiling] = 0
    column[at_ceiling, axis] = inverse_slope[at_ceiling]
    root = np.concatenate([found.covariance_root, column[:, :, None]], axis=2)

    # Where the peak is clear of every kink, Newton's method in all the parameters does better.
    newton = maximize_over(likelihood, found.point, logs, likelihood.free)
    clearance = np.abs(profile.kinks - place[:, None]).min(axis=1)
    moved = np.abs(newton.point - found.point)[:, axis]
    smooth = newton.converged & (clearance > 0.002 * (high - low)) & (moved < 1e-3 * (high - low))
    point = np.where(smooth[:, None], newton.point, found.point)
    root = np.where(smooth[:, None, None], newton.covariance_root, root)

    # The threshold is identified if the profile falls on each side, where there is room.
    beside = place[:, None] + 0.05 * np.column_stack([low - place, high - place])
    is_level = (profile.on_grid(beside) > found.loglik[:, None] - 1e-9) & (beside != place[:, None])
    level_to_the_bottom = ~(heights[:, 0] < found.loglik - 1e-7)
    others = maximize_over(likelihood, found.point, logs, profile.others)
    if profile.others.any():
        others.converged[:] &= identifiability.is_identified(likelihood, others, logs)
    lost = (is_level.any(axis=1) | level_to_the_bottom | ~others.converged)[:, None]
    ended = np.where(singular[:, None], profile.fits(rows, grid[:, -2]).point, point)
    return Estimates(likelihood, np.where(lost, np.nan, point), root, np.where(lost, ended, np.nan))


def limits(
    fits: Estimates,
    target: Target,
    level: float,
    pivotal: bool,
    given: Callable[[Estimates, Array], Array],
) -> Array:
    """The union, over the thresholds that are not rejected, of a target's limits given each.

    ``given(fits, z)`` is the limit at z standard errors with the threshold held. A threshold that
    uses the share u of the allowed fall in the log-likelihood leaves z * sqrt(1 - u) for that.

    The allowed fall is z ** 2 / 2. At the ceiling it is -log(1 - level), because the fall to the
    true threshold is then exponential. With r failures, ``pivotal`` multiplies the latter by
    r / (r - 1), as the F pivot does.
    """
    profile, rows = _Profile(fits.likelihood, fits.point), np.flatnonzero(fits.exists)
    z, failures, top = special.ndtri((1 + level) / 2), fits.batch.failures[rows], fits.loglik[rows]
    freedom = failures - 1 if pivotal and profile.others.any() else failures
    allowed = np.where(on_ceiling(fits)[rows], -np.log1p(-level) * failures / freedom, z * z / 2)
    errors = np.linalg.norm(fits.covariance_root[rows, profile.axis], axis=1)
    ends = profile.ends(rows, allowed, errors)

    result = np.full((2, len(fits.batch)), np.nan)
    if isinstance(target, Parameter) and target.name == fits.likelihood.threshold:
        ends[0, ends[0] <= (profile.place - 0.999 * profile.bottom)[rows]] = -np.inf
        ends = np.sort(profile.sign * ends, axis=0)
        result[:, rows] = np.exp(ends) if profile.is_log else ends
        return result

    def outwards(side: int, values: Array) -> Array:
        each = np.repeat(np.arange(rows.size), values.shape[1])
        held = profile.fits(rows[each], values.ravel())
        share_left = np.clip(1 - (top[each] - held.loglik) / allowed[each], 1e-12, 1)
        return side * given(held, side * z * np.sqrt(share_left)).reshape(values.shape)

    for i, side in enumerate((-1, 1)):
        furthest = grid_search(partial(outwards, side), ends[0], ends[1], rounds=5, size=17)[1]
        result[i, rows] = side * furthest
    return result
