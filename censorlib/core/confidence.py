"""Wald and profile confidence limits for a batch of fits.

Each function returns an array of shape (2, samples): the lower limits, and then the upper.
"""

import numpy as np
from scipy import special

from censorlib.core import CensorlibError, Estimates, Family, threshold
from censorlib.core.arrays import Array, as_coordinates, standard_deviations
from censorlib.core.profile import Search, by_penalty, profile_limits
from censorlib.core.targets import IDENTITY, Hazard, Parameter, Target

#: The interval methods that need no simulation.
DIRECT_METHODS = ("transformed_wald", "wald", "log_wald", "profile")


def normal_quantiles(level: float) -> Array:
    """The column (-z, z) for a two-sided interval."""
    return np.array([[-1.0], [1.0]]) * special.ndtri((1 + level) / 2)


def is_threshold(family: Family, target: Target) -> bool:
    """Whether the target is the parameter at which the support starts or ends."""
    ends = family.threshold, family.upper_threshold
    return isinstance(target, Parameter) and target.name in ends


def limits_at(fits: Estimates, target: Target, z: Array, method: str, search: Search) -> Array:
    """For each row of normal quantiles ``z``, the limit from a smooth likelihood.

    Wald's limit is the estimate plus z standard errors: on the link's scale, on the target's own,
    or on that of its logarithm.
    """
    if method == "profile":
        return profile_limits(fits, target, z + np.zeros(len(fits.point)), search)
    linked, linked_error = fits.linked(target)
    if method == "transformed_wald":
        return target.link.inverse(linked + z * linked_error)
    value, error = target.link.inverse(linked), standard_error(target, linked, linked_error)
    if method == "wald":
        return value + z * error
    if target.link is IDENTITY:
        raise CensorlibError(f"log_wald needs a positive target, and {target} can be negative")
    return value * np.exp(z * np.where(error == 0, 0, error / value))


@np.errstate(all="ignore")
def standard_error(target: Target, linked: Array, error: Array) -> Array:
    """Carry a standard error from the link's scale to the target's own."""
    return np.where(error == 0, 0, error * np.exp(target.link.log_slope(linked)))


def regular_limits(
    fits: Estimates, target: Target, level: float, method: str, search: Search = by_penalty
) -> Array:
    """The limits for a model whose support does not depend on a free parameter."""
    z = normal_quantiles(level)
    limits = limits_at(fits, target, z, method, search)
    if target != Hazard(0):
        return limits
    # At time zero, many hazards jump between 0 and infinity as a shape passes 1. The limits then
    # are the values that it takes within twice the parameters' Wald limits.
    covariance = fits.covariance_root @ fits.covariance_root.swapaxes(1, 2)
    reach = np.nan_to_num(2 * z[1] * covariance / standard_deviations(covariance)[:, None])
    around = fits.point[:, :, None] + np.concatenate([reach, -reach], axis=2)
    values = target.linked(fits.family.at(as_coordinates(around)))
    is_zero, is_infinite = values < -1e200, values > 1e200
    ends = np.where([is_infinite.all(axis=1), ~is_zero.all(axis=1)], np.inf, 0)
    return np.where((is_zero | is_infinite).any(axis=1) & fits.exists, ends, limits)


def threshold_limits(
    fits: Estimates, target: Target, level: float, method: str, search: Search = by_penalty
) -> Array:
    """The limits for a model whose support starts or ends at a free parameter.

    Wald's limits stand where the estimate of that threshold is below its ceiling. All others come
    from ``threshold.limits``.
    """

    def given_threshold(held: Estimates, z: Array) -> Array:
        return limits_at(held, target, z[None], method, search)[0]

    by_wald = (method != "profile") & ~threshold.on_ceiling(fits)
    wald = others = np.full((2, by_wald.size), np.nan)
    if not by_wald.all():
        others = threshold.limits(fits, target, level, method != "profile", given_threshold)
    if by_wald.any():
        wald = limits_at(fits, target, normal_quantiles(level), method, search)
    if is_threshold(fits.family, target):  # the data rule out whatever lies past the ceiling
        if fits.family.upper_threshold:
            wald = np.maximum(wald, fits.batch.last_alive)
        else:
            wald = np.minimum(wald, fits.batch.first_failure)
    return np.where(by_wald, wald, others)
