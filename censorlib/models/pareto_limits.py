"""Confidence limits for a Pareto fit to a right-censored sample.

The estimate of the scale is the first failure, which is on a boundary of the likelihood. So the
scale has no Wald interval, but log t is a location-scale family and pivots take its place.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from censorlib.core import Array, Batch, Estimates, Family, GridPosterior, Target
from censorlib.core.confidence import is_threshold, limits_at, normal_quantiles
from censorlib.core.priors import Noninformative, Prior
from censorlib.core.profile import Search
from censorlib.core.quadrature import PRECISE, STUDY, Accuracy


def _scale_margin(fits: Estimates, level: float, method: str) -> Array:
    """How far below the first failure the log of the scale may lie.

    With r failures among N units, it is r / (N * shape) * ((1 - level) ** (-1 / f) - 1). The
    default, f = r - 1, inverts the F pivot. With f = r it inverts the likelihood ratio, which has
    two degrees of freedom here.
    """
    failures = fits.batch.failures
    freedom = failures if method == "profile" else failures - 1
    return fits.covariance_root[:, 1, 1] * failures * np.expm1(-np.log1p(-level) / freedom)


def pareto_limits(
    fits: Estimates, target: Target, level: float, method: str, search: Search
) -> Array:
    """Limits with the scale held at its estimate, stretched to what its own lower limit implies."""
    lowest = fits.point.copy()
    lowest[:, 1] -= _scale_margin(fits, level, method)
    at_lowest_scale = target.of(fits.family.at(lowest.T))
    if is_threshold(fits.family, target):
        return np.where(fits.exists, [at_lowest_scale, fits.batch.first_failure], np.nan)
    scale_held = replace(fits, covariance_root=fits.covariance_root[:, :, :1])
    lower, upper = limits_at(scale_held, target, normal_quantiles(level), method, search)
    return np.array([np.minimum(lower, at_lowest_scale), np.maximum(upper, at_lowest_scale)])


def pivotal_limits(
    posteriors: Callable[[Family, Batch, Prior, Accuracy], GridPosterior],
    fits: Estimates,
    target: Target,
    level: float,
    method: str,
    search: Search,
) -> Array:
    """The default limits for a reliability, a hazard or a quantile.

    Both estimates are biased, and a Wald interval about them falls short of its level. But the
    equal-tailed interval under the flat prior is that of a pivot, and exact under Type-II
    censoring. Where it is not found, ``pareto_limits`` stand.
    """
    accuracy = PRECISE if len(fits.batch) == 1 else STUDY
    posterior = posteriors(fits.family, fits.batch, Noninformative(), accuracy)
    exact = posterior.limits(target, [(level, "equal_tailed")])[0]
    missing = np.isnan(exact).any(axis=0) | ~fits.exists
    return np.where(missing, pareto_limits(fits, target, level, method, search), exact)
