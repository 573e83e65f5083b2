"""The quantiles and the mean life of any model, from its cumulative hazard alone."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from censorlib.core.arrays import Array
from censorlib.core.roots import find_root

if TYPE_CHECKING:
    from censorlib.core.model import LifetimeModel

#: The mean life is an integral over H up to this value, beyond which exp(-H) underflows.
_LARGEST_H = 700


def _rule_for_the_mean() -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights for an integral from 0 to 1, on panels in the logarithm."""
    edges = np.concatenate([np.geomspace(1e-18, 0.1, 9), np.geomspace(0.3, _LARGEST_H, 14)])
    x, w = np.polynomial.legendre.leggauss(10)
    half_width = np.diff(np.log(edges))[:, None] / 2
    nodes = (edges[:-1, None] * np.exp(half_width * (x + 1))).ravel() / _LARGEST_H
    return nodes, nodes * (half_width * w).ravel()


_NODES, _WEIGHTS = _rule_for_the_mean()


@np.errstate(all="ignore")
def log_time_at(model: "LifetimeModel", H: Array, start: Array | float = 0.0) -> Array:
    """Solve H(t) = ``H`` for log t, by Newton's method on log H from log t = ``start``."""
    log_H, first, *coordinates = np.broadcast_arrays(np.log(H), start, *model.coordinates)
    wanted, flat = log_H.ravel(), [c.ravel() for c in coordinates]
    many_models = any(np.ndim(c) for c in model.coordinates)

    def gap(rows: Array, log_t: Array) -> tuple[Array, Array]:
        log_t = np.clip(log_t, -740, 709)
        models = model.at([c[rows] for c in flat]) if many_models else model
        log_h, reached = models.hazards(np.exp(log_t))
        if_overflowed = np.where(log_t > 0, np.inf, 0)
        log_reached = np.log(np.where(np.isnan(reached), if_overflowed, np.maximum(reached, 0)))
        return log_reached - wanted[rows], np.exp(log_h + log_t - log_reached)

    roots = find_root(gap, np.where(np.abs(first) < 700, first, 0).ravel(), limit=1e3)
    log_t = np.where(np.isfinite(log_H), roots.reshape(log_H.shape), log_H)
    low, high = model.support_ends()
    return np.clip(log_t, np.log(np.maximum(low, 0)), np.log(high))


@np.errstate(all="ignore")
def log_mean(model: "LifetimeModel") -> Array:
    """The log of the mean life.

    H(T) is a unit exponential, so the mean is the integral of t(H) exp(-H). Gauss's rule takes
    that as far as a time can be written down, which is about exp(690). Beyond, survival is taken
    to fall as a power of time, and the mean is finite only if that power exceeds 1.
    """
    model = model.at([np.asarray(c)[..., None] for c in model.coordinates])
    far = np.nan_to_num(model.cumulative_hazard(np.exp([600.0, 690.0])), nan=np.inf, posinf=np.inf)
    top = np.clip(far[..., 1:], 1e-300, _LARGEST_H)
    H, weights = top * _NODES, top * _WEIGHTS
    body = special.logsumexp(model.log_time_at(H) - H, b=weights, axis=-1)
    power = np.nan_to_num(np.diff(far)[..., 0] / 90, nan=np.inf, posinf=np.inf)
    tail = np.where(power > 1 + 1e-9, 690 - far[..., 1] - np.log(power - 1), np.inf)
    return np.logaddexp(body, tail)
