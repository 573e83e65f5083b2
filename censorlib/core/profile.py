"""Profile likelihood limits for any target, with no reparameterizing of the model.

The profile likelihood of a target is the greatest likelihood among the models that give the target
a stated value. A limit lies where it has dropped from its peak by z ** 2 / 2, for the normal
quantile z of the level. ``by_penalty`` finds that point.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from censorlib.core import Estimates, newton, roots
from censorlib.core.arrays import Array, Coordinates, as_coordinates
from censorlib.core.targets import Target, within_support

#: The constant k of the penalty in ``by_penalty``.
PENALTY = 4


@dataclass(frozen=True)
class LimitProblems:
    """The limits that are sought, each with one entry in every array.

    All is measured in standard errors. A point of the parameter space is given by its ``moves``
    from the MLE, along the columns of the covariance root. Two numbers describe it:

    - the *drop* of the log-likelihood from its peak;
    - the *shift* of the linked target from its estimate, counted towards the limit's side.

    If the log-likelihood were quadratic and the target linear, the shift at a limit would be z.
    """

    fits: Estimates
    target: Target
    #: The index of the sample.
    which: Array
    #: -1 for a lower limit and 1 for an upper one.
    sign: Array
    #: The normal quantile, without its sign.
    z: Array
    #: The linked target's estimate and its standard error.
    estimate: Array
    error: Array

    def take(self, rows: Array) -> "LimitProblems":
        """Some of the limits."""
        columns = self.which, self.sign, self.z, self.estimate, self.error
        return LimitProblems(self.fits, self.target, *(column[rows] for column in columns))

    def _points(self, rows: Array, moves: Array) -> Array:
        which = self.which[rows]
        return self.fits.point[which, :, None] + self.fits.covariance_root[which] @ moves

    def drop_and_shift(self, rows: Array, moves: Array) -> tuple[Array, Array]:
        """Both numbers, for moves of shape (rows, free parameters, points)."""
        fits, which = self.fits, self.which[rows]
        coordinates = as_coordinates(self._points(rows, moves))
        drop = fits.loglik[which, None] - fits.likelihood(which, coordinates)
        value = self.target.linked(fits.family.at(coordinates))
        # A time that has reached the end of a bounded support can go no further.
        top = np.log(within_support(fits.family, self.target, np.array(np.inf)))
        value = np.where(value > top - 1e-6, np.inf, value)
        return drop, (value - self.estimate[rows, None]) * (self.sign / self.error)[rows, None]

    def is_accurate(self, moves: Array) -> Array:
        """Whether the model's formulas hold at one point for each limit."""
        points = self._points(np.arange(self.z.size), moves[:, :, None])[:, :, 0]
        return self.fits.likelihood.is_accurate(self.which, points)


#: A method that gives the shift at each limit, or NaN.
Search = Callable[[LimitProblems], Array]


def by_penalty(limits: LimitProblems) -> Array:
    """The shift at each limit, found by penalized maximization inside a root search.

    Parameters
    ----------
    limits : LimitProblems
        The limits that are sought.

    Returns
    -------
    ndarray
        The shifts. One is infinite if the likelihood never drops far enough, or if the target is
        infinite somewhere within the allowed drop. It is NaN if the search ends at another drop
        than the one asked for, or where a user's formula has lost its accuracy.

    Notes
    -----
    Choose a number, the *anchor*, and maximize over all the free parameters

        -drop - k * (shift - anchor) ** 2 / 2.

    The penalty pulls the fit away from the MLE, towards the anchor. It is the same for all points
    with the same shift, so the maximum has the greatest likelihood among them: it is a point of
    the profile. No constraint has to be solved for a parameter.

    The outer search moves the anchor until sqrt(2 * drop) = z. It starts from (1 + 1 / k) z,
    which is exact for a quadratic log-likelihood. A part of the profile whose drop curves
    downwards by more than k cannot be reached; a limit there is reported as not found.
    """
    z, free = limits.z, limits.fits.covariance_root.shape[2]
    # The state of each search, as its last inner maximization left it.
    moves, axes = np.zeros((z.size, free)), np.tile(np.eye(free), (z.size, 1, 1))
    shifts, misses = np.zeros((2, z.size))
    unbounded, levelled_off = np.zeros((2, z.size), dtype=bool)

    def drop_and_shift(rows: Array, trial: Coordinates) -> tuple[Array, Array]:
        drop, shift = limits.drop_and_shift(rows, np.stack(trial, axis=1))
        unbounded[rows] |= ((shift == np.inf) & (2 * drop < z[rows, None] ** 2)).any(axis=1)
        return drop, shift

    def miss(rows: Array, anchor: Array) -> tuple[Array, None]:
        """sqrt(2 * drop) - z, at the point of the profile to which this anchor leads."""

        def penalized(which: Array, trial: Coordinates) -> Array:
            drop, shift = drop_and_shift(rows[which], trial)
            return -drop - PENALTY / 2 * (shift - anchor[which, None]) ** 2

        no_logs = np.zeros(free, dtype=bool)
        peak = newton.maximize(penalized, moves[rows], no_logs, axes[rows], tol=1e-3, ridges=True)
        moves[rows] = peak.point
        axes[rows] = np.where(peak.converged[:, None, None], peak.covariance_root, np.eye(free))
        drop, shift = (x[:, 0] for x in drop_and_shift(rows, as_coordinates(peak.point)))
        shifts[rows] = shift
        misses[rows] = np.sign(anchor) * np.sqrt(2 * np.maximum(drop, 0)) - z[rows]
        # At the maximum the profile's slope balances the penalty's. The profile has levelled off
        # if, at that slope, 100 more standard errors would not bring the drop that is needed.
        slope = PENALTY * np.abs(anchor - shift)
        levelled_off[rows] |= (100 * slope < z[rows] ** 2 / 2 - drop) & (shift > 2)
        return np.where(unbounded[rows], 0, misses[rows]), None

    ratio = 1 + 1 / PENALTY
    anchors = roots.find_root(miss, ratio * z, ratio, tol=1e-6, limit=300)
    arrived = (np.abs(misses) < 1e-3) & limits.is_accurate(moves)
    result = np.where(arrived, shifts, np.nan)

    # An anchor that ran 300 standard errors away shows an infinite limit. But with a user's
    # formulas, an overflow can hold the fit back, and then nothing is shown.
    held_back = (np.abs(shifts) < 100) & bool(limits.fits.family.formulas)
    ran_away = ~np.isfinite(anchors)
    result[ran_away] = np.where(held_back, np.nan, anchors)[ran_away]
    result[unbounded | (levelled_off & ~arrived)] = np.inf
    return result


@np.errstate(all="ignore")
def profile_limits(fits: Estimates, target: Target, z: Array, search: Search = by_penalty) -> Array:
    """The target's values at which the profile log-likelihood has dropped by z ** 2 / 2.

    Parameters
    ----------
    fits : Estimates
        The maximum of each sample's likelihood.
    target : Target
        The quantity to profile.
    z : ndarray
        Normal quantiles, negative for a lower limit. The last axis runs over the samples.
    search : callable
        The method that finds each limit.

    Returns
    -------
    ndarray
        The limits on the target's own scale, in the shape of ``z``.
    """
    estimate, error = fits.linked(target)
    found = np.where(np.isnan(error), np.nan, estimate) + np.zeros(z.shape)
    wanted = np.broadcast_to(error > 0, z.shape)
    which = np.nonzero(wanted)[-1]
    if which.size:
        sign = np.sign(z[wanted])
        limits = LimitProblems(
            fits, target, which, sign, np.abs(z[wanted]), estimate[which], error[which]
        )
        found[wanted] += sign * error[which] * search(limits)
    return target.link.inverse(found)
