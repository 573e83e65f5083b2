"""Weibull and Burr XII fits to right-censored samples, as one equation in one unknown.

Both have H(t) = theta * G(t; s). With r failures, and W(s) the sum of G over all the units, the
likelihood is greatest at theta = r / W(s). That leaves the profile log-likelihood of s,

    the sum over the failures of log G'(t; s)  -  r log W(s),

whose score is solved by Newton's method in log s.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from censorlib.core import Array, Batch, FastFit, roots


class Profile(NamedTuple):
    """The profile log-likelihood at some values of s. All derivatives are in log s."""

    #: Its first and second derivatives, divided by the number of failures.
    score: Array
    curvature: Array
    log_W: Array
    log_W_slope: Array


#: (rows, log s) -> the profile of those samples.
ProfileFunction = Callable[[Array, Array], Profile]


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("ij,ij->i", a, b)


def weibull_profile(batch: Batch) -> ProfileFunction:
    """The score is 1 + s * (the failures' mean of log t - the weighted mean of log t).

    The weights are t ** s, over all the units. Times are divided by the last, against overflow.
    """
    log_last = batch.log_time[:, -1]
    log_ratio = batch.log_time - log_last[:, None]
    failures_mean = _dot(batch.failed, log_ratio) / batch.failures

    def evaluate(rows: Array, log_s: Array) -> Profile:
        some = slice(None) if rows.size == len(batch) else rows
        shape, x = np.exp(log_s), log_ratio[some]
        terms = np.exp(shape[:, None] * x)
        terms *= batch.leaving[some]
        total = np.einsum("ij->i", terms)
        terms *= x
        mean, mean_square = np.einsum("ij->i", terms) / total, _dot(terms, x) / total
        score_less_one = shape * (failures_mean[some] - mean)
        curvature = score_less_one - shape**2 * (mean_square - mean**2)
        log_W = np.log(total) + shape * log_last[some]
        return Profile(1 + score_less_one, curvature, log_W, shape * (mean + log_last[some]))

    return evaluate


def burr_profile(batch: Batch) -> ProfileFunction:
    """The score is 1 + (the failures' mean of z q) - (the sum of z p over all units) / W.

    Here z = beta * log t, p = expit(z), q = 1 - p and G = log(1 + exp(z)).
    """

    def evaluate(rows: Array, log_s: Array) -> Profile:
        some = slice(None) if rows.size == len(batch) else rows
        failed, leaving, failures = batch.failed[some], batch.leaving[some], batch.failures[some]
        z = np.exp(log_s)[:, None] * batch.log_time[some]
        # Where every t ** beta is tiny, G is proportional to it and can be rescaled.
        shift = np.minimum(z[:, -1] + 50, 0)
        shifted = z - shift[:, None] if shift.any() else z
        odds = np.exp(np.minimum(shifted, 600))
        G = np.maximum(np.log1p(odds), shifted)
        zq = z / (1 + odds)
        zp = zq * odds
        cross = zp * zq
        W = _dot(leaving, G)
        first, second = _dot(leaving, zp) / W, _dot(leaving, cross) / W
        score_less_one = _dot(failed, zq) / failures - first
        curvature = score_less_one - _dot(failed, cross) / failures - second + first**2
        return Profile(1 + score_less_one, curvature, np.log(W) + shift, first)

    return evaluate


def _solve(batch: Batch, profile: ProfileFunction) -> tuple[Array, Array]:
    """The estimates of (log theta, log s), and their covariance root.

    The information is diagonal in log s and log(theta W(s)), where it is minus the profile's second
    derivative, and r. So the root's first column follows the profile, and its second moves theta.
    """

    def straightened(rows: Array, log_s: Array) -> tuple[Array, Array]:
        # 1 - score grows about as a power of s, so its logarithm is nearly a line in log s.
        score, curvature, _, _ = profile(rows, log_s)
        near = score < 0.9
        value = np.where(near, np.log1p(-np.minimum(score, 0.9)), -score)
        return value, -curvature / np.where(near, 1 - score, 1)

    # s is a power of t, so it is of the order of 1 / (the spread of the log failure times).
    gaps = batch.log_time[:, -1:] - batch.log_time
    mean, mean_square = (_dot(batch.failed, x) / batch.failures for x in (gaps, gaps * gaps))
    start = np.log(1.2 / np.sqrt(np.maximum(mean_square - mean**2, mean**2 / 9)))
    log_s = roots.find_root(straightened, start, tol=2e-4, limit=100)

    score, curvature, log_W, log_W_slope = profile(np.arange(len(batch)), log_s)
    last_step = -score / curvature
    log_theta = np.log(batch.failures) - (log_W + log_W_slope * last_step)
    error_of_log_s = (-curvature * batch.failures) ** -0.5
    root = np.zeros((len(batch), 2, 2))
    root[:, 0, 0], root[:, 1, 0] = -log_W_slope * error_of_log_s, error_of_log_s
    root[:, 0, 1] = batch.failures**-0.5
    return np.column_stack([log_theta, log_s + last_step]), root


def burr_fit(batch: Batch) -> FastFit:
    """The estimates of log alpha and log beta."""
    return FastFit(*_solve(batch, burr_profile(batch)))


def weibull_fit(batch: Batch) -> FastFit:
    """The estimates of log shape and log scale, which is -log theta / shape."""
    point, root = _solve(batch, weibull_profile(batch))
    log_theta, log_shape = point.T[:, :, None]
    theta_row, shape_row = root[:, 0], root[:, 1]
    scale_row = (log_theta * shape_row - theta_row) * np.exp(-log_shape)
    point = np.hstack([log_shape, -log_theta * np.exp(-log_shape)])
    return FastFit(point, np.stack([shape_row, scale_row * [1, -1]], axis=1))
