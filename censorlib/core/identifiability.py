"""Whether the end of a search is a single peak, or only one point of a level ridge.

If the data cannot tell some parameter values apart, the likelihood is level along a curve. One
inspection of a test, for example, fixes only the share that has failed by then. Newton's method
can stop anywhere on that curve, and can even measure a curvature there, because its differences
run along straight lines which leave the ridge. So the ridge itself must be followed.
"""

import numpy as np

from censorlib.core.arrays import Array, Coordinates, as_coordinates
from censorlib.core.newton import Objective, Peak, maximize_over, whiten

#: In standard errors, how far from the peak the log-likelihood is compared with a parabola.
_STEP = 0.3


def _principal_axes(peak: Peak) -> Array:
    """The covariance root, turned so that its first column moves the parameters most."""
    root = peak.covariance_root
    errors = np.linalg.norm(root, axis=2, keepdims=True)
    standardized = np.nan_to_num(root / errors)
    sizes, vectors = whiten(-standardized.swapaxes(1, 2) @ standardized)
    vectors = np.take_along_axis(vectors, np.argsort(-sizes)[:, None, :], axis=2)
    return root @ (vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


def is_nearly_quadratic(f: Objective, peak: Peak) -> Array:
    """Whether a short step along the widest axis costs what the curvature says, within twofold.

    Such a peak is no ridge, and its numerical derivatives are accurate.
    """
    point = peak.point + _STEP * _principal_axes(peak)[:, :, 0]
    drop = peak.height - f(np.arange(len(point)), as_coordinates(point))[:, 0]
    return np.abs(np.log2(drop / (_STEP**2 / 2))) < 1


def is_identified(f: Objective, peak: Peak, logs: Array) -> Array:
    """Whether the profile of ``f`` along the widest axis falls on both sides of the peak.

    A short step is taken along that axis, and ``f`` is maximized over the others. On a level
    ridge that regains all the height. At a true peak it loses about half the step's square.
    """
    axes, count = _principal_axes(peak), len(peak.point)
    free = np.arange(axes.shape[2]) > 0

    def along_axes(rows: Array, moves: Coordinates) -> Array:
        points = peak.point[rows, :, None] + axes[rows] @ np.stack(np.broadcast_arrays(*moves), 1)
        return f(rows, as_coordinates(points))

    # The step moves no logarithm by more than 0.1, and is cut where the ridge bends away from it.
    rows, start = np.arange(count), np.zeros((count, free.size))
    start[:, 0] = np.minimum(_STEP, 0.1 / np.abs(axes[:, logs, 0]).max(axis=1, initial=1e-300))
    straight_drop = peak.height - along_axes(rows, as_coordinates(start))[:, 0]
    start *= np.clip(straight_drop, 1, 1e12)[:, None] ** -0.25

    falls = np.ones(count, dtype=bool)
    for side in (-1, 1):
        end = maximize_over(along_axes, side * start, np.zeros(free.size, dtype=bool), free).point
        drop = peak.height - along_axes(rows, as_coordinates(end))[:, 0]
        falls &= drop > 0.01 * start[:, 0] ** 2 / 2
    return falls
