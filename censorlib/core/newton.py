"""Newton's method for many independent maxima at once, with numerical derivatives.

The derivatives are taken along the columns of a matrix A, the *covariance root*, which the search
turns and rescales until A A' is the inverse of minus the Hessian. For a log-likelihood that is the
estimate's covariance, so each column is a step of one standard error. Differences along such steps
stay accurate however the parameters are scaled or correlated.
"""

from collections.abc import Callable
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from censorlib.core.arrays import Array, Coordinates, as_coordinates
from censorlib.core.roots import EPS

#: (rows, coordinates) -> values. ``rows`` are the indices of some problems. Each coordinate has the
#: shape (rows, points), and so have the values.
Objective = Callable[[Array, Coordinates], Array]

_ITERATIONS, _PRECISE_ITERATIONS = 200, 40
#: A step that goes downhill is cut by this factor, at most this many times.
_CUT, _MOST_CUTS = 0.35, 25
#: The least curvature believed, so that the covariance root grows at most tenfold in an iteration.
_LEAST_CURVATURE = 0.01
#: The standard error assumed for each coordinate, until the curvature is known.
_FIRST_ERROR = 0.2
#: With a standard error this large in a logarithm, the search has run off along a ridge.
RUNAWAY_ERROR = 1e5
#: With a larger one than this, a peak cannot be told from rounding noise on a level ridge.
_LARGEST_ERROR = 3e3


class Peak(NamedTuple):
    """Where the searches ended, with one entry for each problem."""

    point: Array
    #: A matrix A for which A A' is the inverse of minus the Hessian.
    covariance_root: Array
    converged: Array
    #: The function's value, where the search converged.
    height: Array

    def take(self, rows: Array) -> "Peak":
        """The problems with these indices."""
        return Peak(*(part[rows] for part in self))

    def put(self, rows: Array, new: "Peak") -> None:
        """Replace the problems with these indices."""
        for whole, part in zip(self, new, strict=True):
            whole[rows] = part

    @property
    def covariance(self) -> Array:
        """The inverse of minus the Hessian."""
        return self.covariance_root @ self.covariance_root.swapaxes(1, 2)


def of_rows(f: Objective, rows: Array) -> Objective:
    """The same function, for these samples alone."""
    return lambda which, coordinates: f(rows[which], coordinates)


@cache
def stencil(d: int) -> Array:
    """Offsets for central differences, as columns: the centre, then ± each axis and diagonal."""
    axes = list(np.eye(d))
    moves = axes + [a + b for a, b in combinations(axes, 2)]
    return np.column_stack([np.zeros(d), *moves, *(-move for move in moves)])


def derivatives(values: Array, h: Array, d: int) -> tuple[Array, Array]:
    """The gradient and Hessian, from a function's values on the ``stencil`` with step ``h``."""
    changes = values[:, 1:] - values[:, :1]
    plus, minus = changes.reshape(len(h), 2, -1).swapaxes(0, 1)
    second = (plus + minus) / h[:, None] ** 2
    hessian = second[:, :d, None] * np.eye(d)
    for column, (i, j) in enumerate(combinations(range(d), 2), start=d):
        hessian[:, i, j] = hessian[:, j, i] = (second[:, column] - second[:, i] - second[:, j]) / 2
    return (plus - minus)[:, :d] / (2 * h[:, None]), hessian


def _differences(
    f: Objective, rows: Array, x: Array, axes: Array, h: Array, precise: bool
) -> tuple[Array, Array, Array]:
    """The value, gradient and Hessian of f(x + axes @ u) at u = 0."""
    d = axes.shape[2]

    def with_step(h: Array) -> tuple[Array, Array, Array]:
        values = f(rows, as_coordinates(x[:, :, None] + h[:, None, None] * (axes @ stencil(d))))
        return values[:, 0], *derivatives(values, h, d)

    value, gradient, hessian = with_step(h)
    if not precise:
        return value, gradient, hessian
    _, coarse_gradient, coarse_hessian = with_step(2 * h)
    return value, (4 * gradient - coarse_gradient) / 3, (4 * hessian - coarse_hessian) / 3


def _eigh_2(matrices: Array) -> tuple[Array, Array]:
    """``np.linalg.eigh`` for 2 by 2 matrices, by one rotation, in a tenth of the time."""
    a, b, c = matrices[:, 0, 0], matrices[:, 0, 1], matrices[:, 1, 1]
    angle = np.arctan2(-2 * b, c - a) / 2
    cos, sin = np.cos(angle), np.sin(angle)
    mixed = 2 * b * sin * cos
    values = np.column_stack([a * cos**2 + mixed + c * sin**2, a * sin**2 - mixed + c * cos**2])
    return values, np.column_stack([cos, -sin, sin, cos]).reshape(-1, 2, 2)


def whiten(hessian: Array) -> tuple[Array, Array]:
    """The eigenvalues of minus the Hessian, and its eigenvectors divided by sqrt(|eigenvalue|)."""
    eigh = _eigh_2 if hessian.shape[1] == 2 else np.linalg.eigh
    curvatures, vectors = eigh(-hessian)
    lengths = np.sqrt(np.maximum(np.abs(curvatures), _LEAST_CURVATURE))
    return curvatures, vectors / lengths[:, None, :]


def _backtrack(f: Objective, rows: Array, x: Array, step: Array, value: Array) -> Array:
    """Shorten each step until it goes uphill. A step that never does becomes zero."""
    downhill = np.arange(rows.size)
    for _ in range(_MOST_CUTS):
        if not downhill.size:
            break
        trial = f(rows[downhill], as_coordinates(x[downhill] + step[downhill]))[:, 0]
        downhill = downhill[~((trial > value[downhill]) & (trial < np.inf))]
        step[downhill] *= _CUT
    step[downhill] = 0
    return step


@np.errstate(all="ignore")
def maximize(
    f: Objective,
    start: Array,
    logs: Array,
    covariance_root: Array | None = None,
    tol: float = 1e-6,
    *,
    ridges: bool = False,
    precise: bool = False,
) -> Peak:
    """Maximize a smooth function by Newton's method.

    Parameters
    ----------
    f : Objective
        The functions to maximize, one for each problem.
    start : ndarray of shape (problems, d)
        Where to start. A problem whose start is NaN is skipped.
    logs : ndarray of d booleans
        Which coordinates are logarithms. Steps in those are kept moderate.
    covariance_root : ndarray of shape (problems, d, d), optional
        A guess at the covariance root, which saves iterations.
    tol : float
        The largest gradient, per standard error, that counts as zero.
    ridges : bool
        Whether to stop once a ridge is level, for a caller that wants only the height. A search
        that runs along a ridge does not count as converged either way.
    precise : bool
        Whether to combine differences at two steps, by Richardson's extrapolation. That costs
        twice as much. It gives nine digits in place of six, and copes with a curved ridge.

    Returns
    -------
    Peak

    Notes
    -----
    With A the covariance root, f is differenced as f(x + A u). Each iteration changes A so that
    the Hessian in u becomes minus the identity. Newton's step is then A times the gradient in u.

    The search has converged when three things hold. The curvatures under the previous A were
    within a factor of 4 of 1, so the differences were taken on the right scale. The gradient is
    below ``tol`` plus its rounding error. And the step moves no logarithm by 0.01.
    """
    count, d = start.shape
    if covariance_root is None:
        covariance_root = np.tile(_FIRST_ERROR * np.eye(d), (count, 1, 1))
    point, root = start.copy(), covariance_root.copy()
    converged, height = np.zeros(count, dtype=bool), np.full(count, np.nan)
    magnitude = np.full(count, 100.0)  # of f, which sets its rounding error
    rows = np.flatnonzero(np.isfinite(start).all(axis=1))
    for _ in range(_PRECISE_ITERATIONS if precise else _ITERATIONS):
        if not rows.size:
            break
        # Difference f along the old axes. (Rounding error) ** (1 / 4) is the best step for that.
        x, axes = point[rows], root[rows]
        widest = np.abs(axes[:, logs]).max(axis=(1, 2), initial=1e-300)
        h = np.minimum(2 * (EPS * magnitude[rows]) ** 0.25, np.minimum(0.05, 0.02 / widest))
        if precise:
            h = np.minimum(0.02, 0.01 / widest)
        value, gradient, hessian = _differences(f, rows, x, axes, h, precise)
        magnitude[rows] = np.fmax(np.abs(value), 100)
        broken = ~np.isfinite(hessian).all(axis=(1, 2))
        gradient[broken], hessian[broken] = 0, -1e4 * np.eye(d)  # try again on shorter axes

        # Find the new axes, and Newton's step.
        curvatures, whitening = whiten(hessian)
        root[rows] = axes = axes @ whitening
        slopes = np.einsum("bij,bi->bj", whitening, gradient)
        step = np.einsum("bij,bj->bi", axes, slopes)
        steepest = np.abs(slopes).max(axis=1)
        longest = np.abs(step[:, logs]).max(axis=1, initial=1e-300)

        well_scaled = ((curvatures > 0.25) & (curvatures < 4)).all(axis=1)
        level = steepest < tol + 300 * EPS * magnitude[rows] / h
        done = well_scaled & level & (longest < 1e-2) & (widest < _LARGEST_ERROR)
        converged[rows[done]] = True
        height[rows[done]] = (value + (slopes**2).sum(axis=1) / 2)[done]

        # Take the step. It may be the longer, the further the search has already come.
        travelled = np.abs(x - start[rows])[:, logs].max(axis=1, initial=0)
        step *= np.minimum(1, (2 + 0.5 * travelled) / longest)[:, None]
        far = ~done & ~broken & ((steepest > 1e-2) | (longest > 1e-2))
        step[far] = _backtrack(f, rows[far], x[far], step[far], value[far])
        point[rows] = x + step

        stuck = far & well_scaled & ~step.any(axis=1)
        if ridges:
            stuck |= ~broken & (steepest < tol)
        lost = (widest > RUNAWAY_ERROR) | ~np.isfinite(value)
        rows = rows[~(done | stuck | lost)]
    return Peak(point, root, converged, height)


def maximize_over(
    f: Objective,
    start: Array,
    logs: Array,
    free: Array,
    covariance_root: Array | None = None,
    tol: float = 1e-6,
    precise: bool = False,
) -> Peak:
    """``maximize`` over the ``free`` coordinates. The covariance root has a column for each."""

    def of_free(rows: Array, coordinates: Coordinates) -> Array:
        moving = iter(coordinates)
        return f(rows, [next(moving) if x else start[rows, i, None] for i, x in enumerate(free)])

    point, root = start.copy(), np.zeros((*start.shape, int(free.sum())))
    if not free.any():
        height = of_free(np.arange(len(start)), [])[:, 0]
        return Peak(point, root, np.ones(len(start), dtype=bool), height)
    guess = None if covariance_root is None else covariance_root[:, free]
    peak = maximize(of_free, start[:, free], logs[free], guess, tol, precise=precise)
    point[:, free], root[:, free] = peak.point, peak.covariance_root
    return Peak(point, root, peak.converged, peak.height)
