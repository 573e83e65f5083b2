"""Profile likelihood limits by Newton's method on Lagrange's conditions.

A limit is the greatest shift of the target among the points whose log-likelihood has dropped by
z ** 2 / 2. There the drop's gradient is a positive multiple of the shift's. Newton's method solves
for the point and that multiplier together, from Wald's limit, and most limits settle in a few
steps. The core's search takes the rest.
"""

import numpy as np

from censorlib.core import Array, newton
from censorlib.core.profile import PENALTY, LimitProblems, by_penalty

#: In standard errors: the step of the differences, and the last and the longest of Newton's steps.
_STEP, _LAST_STEP, _LONGEST_STEP = 1e-3, 1e-4, 1.5
_ITERATIONS = 8


def by_lagrange(limits: LimitProblems) -> Array:
    """The shift at each limit."""
    shifts = _newton(limits)
    if (rest := np.flatnonzero(np.isnan(shifts))).size:
        shifts[rest] = by_penalty(limits.take(rest))
    return shifts


def _newton(limits: LimitProblems) -> Array:
    """The shifts, or NaN where the steps go astray.

    Newton's matrix is the curvature that ``by_penalty`` meets. It must be positive definite
    throughout, so that the solution is a maximum.
    """
    z, slopes = limits.z, np.column_stack(list(limits.fits.slopes(limits.target)))[limits.which]
    moves, multiplier = slopes * (limits.sign * z / limits.error)[:, None], z.copy()
    shifts, rows, d = np.full(z.size, np.nan), np.arange(z.size), slopes.shape[1]
    for _ in range(_ITERATIONS):
        if not rows.size:
            break
        drop, shift = limits.drop_and_shift(rows, moves[rows, :, None] + _STEP * newton.stencil(d))
        h = np.full(rows.size, _STEP)
        drop_gradient, drop_hessian = newton.derivatives(drop, h, d)
        shift_gradient, shift_hessian = newton.derivatives(shift, h, d)
        matrix = drop_hessian - multiplier[rows, None, None] * shift_hessian
        matrix += PENALTY * shift_gradient[:, :, None] * shift_gradient[:, None, :]

        # On axes where that matrix is the identity, the step is pull * up - down. The pull is set
        # so that, to first order, the step brings sqrt(2 * drop) to z.
        curvatures, axes = newton.whiten(-np.nan_to_num(matrix, posinf=0, neginf=0))
        down, up = (np.einsum("bij,bi->bj", axes, g) for g in (drop_gradient, shift_gradient))
        reached = np.sqrt(2 * drop[:, 0])
        pull = (reached * (z[rows] - reached) + (down * down).sum(axis=1)) / (down * up).sum(axis=1)
        step = np.einsum("bij,bj->bi", axes, pull[:, None] * up - down)
        gain, length = (shift_gradient * step).sum(axis=1), np.abs(step).max(axis=1)
        moves[rows] += step
        multiplier[rows] = pull - PENALTY * gain

        on_course = (curvatures > 0.02).all(axis=1) & (multiplier[rows] > 0)
        on_course &= length < _LONGEST_STEP
        done = on_course & (length < _LAST_STEP * np.minimum(z[rows], 1))
        shifts[rows[done]] = (shift[:, 0] + gain)[done]
        rows = rows[on_course & ~done]
    return np.where(limits.is_accurate(moves), shifts, np.nan)
