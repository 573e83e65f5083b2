"""Bayes estimates of a user's own target, whose formula may overflow far from the mode.

An overflow is no proof that a mean diverges, but it may hide a divergence. So the formula is
followed outwards along some lines until it gives out. If the kernel is outrunning the density's
fall just before that, or is gaining on it, the mean is reported as not found.
"""

from itertools import product

import numpy as np

from censorlib.core import Target
from censorlib.core.arrays import Array, as_coordinates, standard_deviations
from censorlib.core.losses import Loss, is_signed_mean
from censorlib.core.posterior import GridPosterior, signed_mean
from censorlib.core.quadrature import LogKernel, Nodes

#: Distances from the mode, in standard deviations, at which an overflow is sought.
_DISTANCES = np.geomspace(1, 3000, 64)


def _overflow_hides_divergence(posterior: GridPosterior, log_kernel: LogKernel) -> Array:
    quadrature = posterior.quadrature
    lines = np.array([x for x in product((-1, 0, 1), repeat=quadrature.d) if any(x)]).T
    steps = (lines[:, :, None] * _DISTANCES).reshape(quadrature.d, -1)
    spread = standard_deviations(quadrature.covariance)
    points = quadrature.mode[:, :, None] + spread[:, :, None] * steps
    nodes = posterior.nodes(np.arange(len(points)), as_coordinates(points))

    shape = len(points), -1, _DISTANCES.size  # samples, lines, distances
    height, density = log_kernel(nodes).reshape(shape), nodes.log_density.reshape(shape)
    broken = np.isnan(height)
    last_three = np.maximum(broken.argmax(axis=2)[..., None] + np.arange(-3, 0), 0)
    top, fall = (np.take_along_axis(x, last_three, axis=2) for x in (height, -density))
    earlier_pace, pace = np.moveaxis(np.diff(top) / np.abs(np.diff(fall)), 2, 0)
    gaining = (top[..., 2] - height[..., 0] > 50) & (pace > 1.05 * earlier_pace) & (pace > 0)
    return np.asarray((broken.any(axis=2) & ((pace >= 1) | gaining)).any(axis=1))


def _log_mean(posterior: GridPosterior, log_kernel: LogKernel) -> Array:
    def where_finite(nodes: Nodes) -> Array:
        values = log_kernel(nodes) + np.zeros(nodes.log_density.shape)
        return np.where(values < np.inf, values, np.nan)

    hidden = _overflow_hides_divergence(posterior, where_finite)
    result = posterior.log_means([where_finite])[:, 0]
    return np.where(hidden & (result < np.inf), np.nan, result)


@np.errstate(all="ignore")
def estimate_of_formula(posterior: GridPosterior, target: Target, loss: Loss) -> Array:
    """Each sample's Bayes estimate: infinite where it does not exist, and NaN where not found."""
    posterior = posterior.engine_for(target)

    def log_means(kernels: list[LogKernel]) -> Array:
        return np.column_stack([_log_mean(posterior, kernel) for kernel in kernels])

    if is_signed_mean(target, loss):
        quantity = posterior.at_nodes(target)
        values = signed_mean(quantity, *posterior.location_and_scale(quantity), log_means)
    else:
        log_mean = _log_mean(posterior, posterior.log_kernel(target, loss))
        values = posterior.estimate_from(log_mean, target, loss)
    return np.where(posterior.is_defined(target), values, np.nan)
