"""The survival function without a model: the estimates of Kaplan and Meier, and of Turnbull."""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy
from scipy import special

from censorlib.core import Array, Batch, DataWarning, NotFoundError, checks
from censorlib.sample import Sample, check_sample

#: The largest relative residual in the likelihood equations that counts as solved.
_TOLERANCE = 1e-5
#: How often the search for Turnbull's estimate may start again.
_RESTARTS = 12


class Steps(NamedTuple):
    """At each time: the survival just before and after it, and the units at risk of the step.

    The step was taken somewhere after ``since``, which is the time itself for exact failures.
    ``at_risk`` is NaN if intervals overlap, because it is then unknown.
    """

    time: Array
    since: Array
    before: Array
    after: Array
    at_risk: Array


def product_limit(batch: Batch) -> tuple[Array, Array]:
    """For right-censored samples: units at risk in each row, and the survival just after it."""
    at_risk = np.cumsum(batch.leaving[:, ::-1], axis=1)[:, ::-1]
    return at_risk, np.cumprod(1 - batch.failed / np.maximum(at_risk, 1), axis=1)


def _overlap(first: Array, end: Array, weights: Array, size: int) -> Array:
    """For each of ``size`` places, the weight of the ranges [first, end) that cover it."""
    change = np.bincount(first, weights, size + 1) - np.bincount(end, weights, size + 1)
    return np.cumsum(change)[:size]


@np.errstate(all="ignore")
def nonparametric_mle(batch: Batch) -> Steps:
    """The nonparametric MLE for a batch of one, whatever its kinds of record.

    The time axis is cut into slots: each recorded time, and each gap between two. Every unit is
    known to have survived a range of slots, and a failure lies in a further range. Hazard is
    needed only where a range survived ends and next a failure's range ends or a unit enters:
    Turnbull's innermost intervals, with the cuts that late entry adds.
    """
    time, failed, removed = batch.time[0], batch.failed[0], batch.removed[0]
    lower = time if batch.lower is None else batch.lower[0]
    entry = 0 * time if batch.entry is None else batch.entry[0]
    points = np.unique(np.concatenate([[0], time, lower, entry]))
    enters, begins, ends = (2 * np.searchsorted(points, x) + 2 for x in (entry, lower, time))
    begins -= lower == time  # an exact failure lies in the slot of its own time
    size, fails = 2 * points.size, failed > 0
    survived = _overlap(enters, begins, failed, size) + _overlap(enters, ends, removed, size)
    may_fail = _overlap(begins, ends, failed, size)

    # The innermost intervals run from a left end to the next cut, if that is a right end.
    left, right = np.append(begins[fails], ends[removed > 0]), np.append(ends[fails], enters)
    cuts = np.union1d(left, right)
    inner = np.isin(cuts[:-1], left) & np.isin(cuts[1:], right)
    inner[inner] = may_fail[cuts[1:][inner] - 1] > 0
    starts, slots = cuts[:-1][inner], cuts[1:][inner] - 1
    first, end = np.searchsorted(slots, begins[fails]), np.searchsorted(slots, ends[fails])
    hazard, separate = np.zeros(size), (end - first == 1).all()
    if separate:  # no failure's range holds two of them, so the product-limit formula applies
        hazard[slots] = np.log1p(may_fail[slots] / survived[slots])
    else:
        hazard[slots] = _turnbull(first, end, failed[fails], survived[slots], may_fail[slots])

    after = np.exp(-np.cumsum(hazard))[1::2]  # the odd slots are the recorded times
    since = points.copy()
    since[slots // 2] = np.where(starts % 2, points[slots // 2], points[starts // 2 - 1])
    at_risk = np.where(separate, (survived + may_fail)[1::2], np.nan)
    before = np.where(since < points, after, np.append(1, after[:-1]))
    shown = np.isin(points, np.append(time, lower)) | (hazard[1::2] > 0)
    return Steps(*(x[shown & (points > 0)] for x in (points, since, before, after, at_risk)))


def _turnbull(first: Array, end: Array, failed: Array, survived: Array, may_fail: Array) -> Array:
    """The hazards x >= 0 that maximize sum(failed * log(1 - exp(-X))) - survived @ x.

    X is the sum of x over a failure's range. The function is concave, so any peak is the maximum.
    Where no unit is known to have survived, the hazard is infinite, and those ranges drop out.
    """
    certain = survived == 0
    sums = np.append(0, np.cumsum(certain))
    first, end, failed = (x[sums[end] == sums[first]] for x in (first, end, failed))
    size, exposure = survived.size, np.maximum(survived, 1)

    def spans(x: Array) -> Array:
        total = np.append(0, np.cumsum(x))
        return total[end] - total[first]

    def minus_loglik(z: Array, scale: Array, floor: Array) -> tuple[float, Array]:
        X = spans(z * scale)
        kept = np.maximum(X, floor)  # below the floor, use the tangent, which stays finite
        slope = failed / np.expm1(kept)
        value = exposure @ (z * scale) - failed @ np.log(-np.expm1(-kept)) - slope @ (X - kept)
        return value, (exposure - _overlap(first, end, slope, size)) * scale

    x = np.log1p(_overlap(first, end, failed / (end - first), size) / exposure).clip(0)
    for _ in range(_RESTARTS):
        X = np.maximum(spans(x), 1e-300)
        residual = _overlap(first, end, failed / np.expm1(X), size) / exposure - 1
        if np.where(x > 0, np.abs(residual), residual).max() < _TOLERANCE:
            return np.where(certain, np.inf, x)
        # Each restart rescales the variables by their curvature, which conditions the search.
        curvature = _overlap(first, end, failed / (2 * np.sinh(X / 2)) ** 2, size)
        scale = 1 / np.sqrt(np.maximum(curvature, 1))
        options = {"ftol": 1e-16, "gtol": 1e-9, "maxiter": 3000, "maxfun": 6000}
        found = scipy.optimize.minimize(
            minus_loglik, x / scale, (scale, X / 1000), "L-BFGS-B", True,
            bounds=scipy.optimize.Bounds(0, np.inf), options=options,
        )  # fmt: skip
        x = found.x * scale
    raise NotFoundError("the search for Turnbull's estimate did not settle")


@np.errstate(all="ignore")
def kaplan_meier(sample: Sample, level: float | None = None) -> pd.DataFrame:
    """Estimate the survival function without a model, by Kaplan-Meier or by Turnbull's method.

    Parameters
    ----------
    sample : Sample
        The data.
    level : float, optional
        The confidence level of pointwise limits. By default there are none.

    Returns
    -------
    DataFrame
        A row for each distinct ``time``, with the units ``at_risk``, ``failed`` and ``removed``
        there, and the ``survival`` just after it. A ``level`` adds Greenwood's standard error
        ``se`` and the limits ``lower`` and ``upper``. If there are intervals, ``since`` says after
        which time each step was taken; in between, the data leave the curve open.

    Warns
    -----
    DataWarning
        If the curve falls to 0 before some units have entered.

    Notes
    -----
    The estimate at t is the product of 1 - failed / at_risk over the times up to t. A unit is at
    risk only after its entry. If every unit enters late, the estimate is of survival given life at
    the first entry.

    With failures in intervals it is Turnbull's nonparametric maximum likelihood estimate. Where
    intervals overlap, the number at risk is unknown.

    The limits are Wald limits for log(-log survival), so they stay between 0 and 1. They are NaN
    where Greenwood's formula says nothing: at 0 and 1, and if intervals overlap.

    Examples
    --------
    >>> kaplan_meier(Sample(time=[1, 2, 3], removed=[1, 0, 0])).survival.tolist()
    [0.75, 0.375, 0.0]
    """
    batch, columns = check_sample(sample).batch, {}
    if batch.right_censored:
        time = batch.time[0]
        at_risk, survival = (x[0] for x in product_limit(batch))
    else:
        time, since, _, survival, at_risk = nonparametric_mle(batch)
        columns = {} if batch.lower is None else {"since": since}
        if (early := (survival == 0) & (time < batch.last_alive[0])).any():
            message = (
                f"the curve falls to 0 at {time[early][0]:g}, when all the units then at risk had "
                "failed, though others entered later; start from a later age"
            )
            warnings.warn(message, DataWarning, stacklevel=3)
    place = np.searchsorted(time, batch.time[0])
    failed, removed = (np.bincount(place, x[0], time.size) for x in (batch.failed, batch.removed))
    counts = {"at_risk": at_risk, "failed": failed, "removed": removed}
    columns["time"] = time
    columns |= {name: x if np.isnan(x).any() else x.astype(np.int64) for name, x in counts.items()}
    table = pd.DataFrame(columns | {"survival": survival})
    if level is None:
        return table
    z = special.ndtri((1 + checks.probability("level", level)) / 2)
    odds = np.append(1, survival[:-1]) / survival - 1  # failures over survivors, at each step
    error_of_log = np.sqrt(np.cumsum(np.where(odds == 0, 0, odds / at_risk)))
    error_of_log[(survival == 0) | (survival == 1)] = np.nan
    stretch = np.exp(z * error_of_log / -np.log(survival))
    lower, upper = (np.exp(np.log(survival) * power) for power in (stretch, 1 / stretch))
    return table.assign(se=survival * error_of_log, lower=lower, upper=upper)
