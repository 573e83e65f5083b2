"""Searches in one variable, for many independent problems at once.

The function to be solved is handed the indices (``rows``) of the problems that are still open. So
a finished problem costs nothing, and no problem's answer depends on the others. SciPy's
elementwise solvers take no derivative, and one call of them costs more than a whole Weibull fit.
"""

from collections.abc import Callable

import numpy as np

from censorlib.core.arrays import Array

#: (rows, x) -> the function's values at x, and its slopes or None.
Increasing = Callable[[Array, Array], tuple[Array, Array | None]]

EPS = float(np.finfo(float).eps)

_ITERATIONS = 300
#: After this many iterations, every second step is a safe one: a bisection or a stride.
_PATIENCE = 12


@np.errstate(all="ignore")
def find_root(
    f: Increasing, start: Array, scale: Array | float = 1.0, tol: float = 1e-9, limit: float = 1e12
) -> Array:
    """Solve ``f = 0`` by Newton or secant steps, kept inside a bracket.

    A step that is too long, or leaves the bracket, is replaced by a bisection. While one end of
    the bracket is still unknown (NaN), it is replaced by a stride that doubles each time.

    Parameters
    ----------
    f : callable
        ``f(rows, x)`` gives values of order one, negative left of the root and positive right of
        it, and their slopes. If the slopes are None, secants are used.
    start : ndarray
        A starting value for each problem.
    scale : float or ndarray
        The size of a sensible step.
    tol : float
        The search ends with a step shorter than ``tol * scale``.
    limit : float
        A root further away than ``limit * scale`` is returned as infinite.

    Returns
    -------
    ndarray
        The roots, with NaN where the search failed.
    """
    x = np.array(start, dtype=float)
    root = np.full(x.size, np.nan)
    rows = np.arange(x.size)
    unit = np.ones(x.size) * scale
    low, high = root.copy(), root.copy()
    stride = 2 * unit
    last_x = last_value = x
    for iteration in range(_ITERATIONS):
        if not rows.size:
            break
        value, slope = f(rows, x)
        if slope is None:
            slope = (value - last_value) / (x - last_x) if iteration else 1 / unit
        left = value < 0
        low, high = np.where(left, x, low), np.where(left, high, x)

        step = -value / slope
        new = x + step
        outside = (new < low) | (new > high)
        trusted = (np.abs(step) <= stride) & (slope > 0) & (slope < np.inf) & ~outside
        done = trusted & (np.abs(step) <= tol * unit) & (np.abs(value) < 1e-3)
        if iteration > _PATIENCE and iteration % 2:
            trusted &= done | (np.isnan(low + high) & (iteration < 40))

        if not trusted.all():
            middle = (low + high) / 2
            unbracketed, direction = np.isnan(middle), np.where(left, 1, -1)
            safe = np.where(unbracketed, x + direction * stride, middle)
            new = np.where(trusted, new, safe)
            stride = np.where(trusted, stride, 2 * stride)
            new = np.where(unbracketed & (stride > 2 * limit * unit), direction * np.inf, new)
            new = np.where(value == 0, x, np.where(np.isnan(value), np.nan, new))
            tight = high - low <= min(tol, 1e-9) * unit + 4 * EPS * np.abs(x)
            done |= tight | (value == 0) | ~np.isfinite(new)

        last_x, last_value, x = x, value, new
        if done.any():
            root[rows[done]] = x[done]
            if done.all():
                break
            rows, x, low, high, unit, stride, last_x, last_value = (
                a[~done] for a in (rows, x, low, high, unit, stride, last_x, last_value)
            )
    return root


def grid_search(
    f: Callable[[Array], Array], low: Array, high: Array, rounds: int, size: int = 9
) -> tuple[Array, Array]:
    """Where each ``f`` peaks between two ends, and its value there, by ever narrower grids.

    This needs no smoothness, and finds a peak at an end exactly. ``f`` takes a row of ``size``
    points for each problem.
    """
    rows = np.arange(low.size)
    for _ in range(rounds):
        grid = np.linspace(low, high, size, axis=1)
        values = f(grid)
        best = np.nan_to_num(values, nan=-np.inf, posinf=np.inf).argmax(axis=1)
        low, high = grid[rows, np.maximum(best - 1, 0)], grid[rows, np.minimum(best + 1, size - 1)]
    return grid[rows, best], values[rows, best]
