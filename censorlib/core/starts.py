"""Starting values for the search for an MLE or a posterior mode."""

from functools import partial
from itertools import product

import numpy as np

from censorlib.core import Batch, Family, scaling, threshold
from censorlib.core.arrays import Array, as_coordinates
from censorlib.core.newton import Objective, maximize
from censorlib.core.roots import grid_search

#: A sample with more rows than this has one clear peak.
MODEST_ROWS = 1000
_MOST_CANDIDATES = 1500
#: How many of a batch's samples are used to pick out its promising candidates.
PILOTS = 40


def how_many(batch: Batch) -> int:
    """From how many starts a sample is worth climbing."""
    return 12 if batch.time.shape[1] <= MODEST_ROWS else 2


def candidates(family: Family, batch: Batch) -> Array:
    """Natural values for the coordinates, in an array of shape (parameters, samples, candidates).

    If it is known which parameters are times, rates or pure numbers, the values move with the
    time unit, and so does the whole search. Otherwise each parameter is tried as all three, and
    as whatever it must be for the model to have the data's share of failures.
    """
    imputed, d = batch.imputed, len(family.parameters)
    mean, last = imputed.log_mean_life, imputed.log_time[:, -1]
    first = np.minimum(np.log(imputed.first_failure), last)
    log_ages, zero = [(first + last) / 2, mean, first, last + 1], np.zeros(len(batch))

    def values(name: str, power: int | str | None, is_log: bool) -> list[Array]:
        if name in (family.threshold, family.upper_threshold):
            return threshold.starts(family, batch)
        if power is None and is_log:
            return [zero, mean, -mean, zero + 1.5, -last]
        if power is None:
            return [zero, mean, np.exp(mean), zero + 0.5]
        if isinstance(power, str):  # the log of a time
            return log_ages
        if power == 0:
            return [zero + x for x in ((0, 1.2, -1.2, 2.5) if is_log else (0.5, -0.5, 2, 0))]
        if is_log:
            return [power * log_age for log_age in log_ages]
        return [np.exp(power * mean), zero, -np.exp(power * mean) / 3]

    powers = scaling.time_powers(family) or [None] * d
    each = max(int(_MOST_CANDIDATES ** (1 / d)), 3)
    kinds = zip(family.parameters, powers, family.logs(), strict=True)
    combinations = list(product(*(values(*kind)[:each] for kind in kinds)))
    result: Array = np.array(combinations[: 3 * _MOST_CANDIDATES]).transpose(1, 2, 0)
    if scaling.time_powers(family) or family.threshold or family.upper_threshold:
        return result
    more = np.repeat(_calibrated(family, imputed)[:, None], len(batch), axis=1)
    return np.concatenate([result, more], axis=2)


def _calibrated(family: Family, batch: Batch) -> Array:
    """Candidates in which all parameters but one are near 1, and that one sets the time scale.

    It is chosen so that H is about right at a typical sample's last time. So it may carry any
    power of the time unit, even one that depends on another parameter.
    """
    logs, last = family.logs(), np.median(batch.time[:, -1])
    share = np.median((batch.failures + 0.5) / (batch.leaving.sum(axis=1) + 1))
    near_one = product(*([0, 1.2, -1.2] if is_log else [0.5, -0.5] for is_log in logs))
    points, reach = np.array(list(near_one)[:81]).T, 10 + 12 * abs(np.log(last))

    def closeness(axis: int, values: Array) -> Array:
        model = family.at([values if i == axis else x[:, None] for i, x in enumerate(points)])
        return -np.abs(model.log_cumulative_hazard(last) - np.log(-np.log1p(-share)))

    found, ends = [points], np.full(points.shape[1], min(reach, 700))
    for axis in np.flatnonzero(logs).tolist():
        found.append(points.copy())
        found[-1][axis] = grid_search(partial(closeness, axis), -ends, ends, rounds=2, size=129)[0]
    return np.unique(np.hstack(found), axis=1)


def promising(f: Objective, candidates: Array) -> Array:
    """Those of a batch's candidates that are the best for one of its first samples."""
    pilots = np.arange(min(candidates.shape[1], PILOTS))
    best = f(pilots, list(candidates[:, pilots])).argmax(axis=1)
    return candidates[:, :, np.unique(best)]


def _magnitudes(family: Family, batch: Batch) -> Array:
    """A short list of candidates, in which each parameter is a pure number, a time or a rate."""
    mean, zero = batch.imputed.log_mean_life, np.zeros(len(batch))
    if_log, if_real = [zero, mean, -mean], [zero, mean, np.exp(mean)]
    if len(family.parameters) < 4:
        if_log += [batch.log_time[:, 0], -batch.log_time[:, -1]]
    options = [if_log if is_log else if_real for is_log in family.logs()]
    return np.array(list(product(*options))).transpose(1, 2, 0)


@np.errstate(all="ignore")
def best_start(family: Family, batch: Batch, f: Objective, *, trust_family: bool = True) -> Array:
    """One start for each sample: the family's own or, failing that, the best candidate for ``f``.

    Without ``trust_family``, the family's own is only one more candidate. For a single sample of
    modest size the best few are climbed first, in case there are several peaks.
    """
    start = family.starting_values(batch.imputed)
    if start is None:
        start = np.full((len(batch), len(family.parameters)), np.nan)
    else:
        start[~np.isfinite(f(np.arange(len(batch)), as_coordinates(start))[:, 0])] = np.nan
    rows = np.flatnonzero(np.isnan(start).any(axis=1) | (not trust_family))
    if not rows.size:
        return start

    others = candidates(family, batch) if family.formulas else _magnitudes(family, batch)
    if family.formulas and len(batch) > 1 and len(family.parameters) < 3:
        others = promising(f, others)
    tried = np.concatenate([start.T[:, :, None], others], axis=2)[:, rows]
    heights = f(rows, list(tried))
    if len(batch) == 1 and batch.time.size <= MODEST_ROWS:
        best_few = tried[:, 0, np.argsort(-heights[0], kind="stable")[: how_many(batch)]].T
        peaks = maximize(lambda which, x: f(0 * which, x), best_few, family.logs(), tol=1e-3)
        if peaks.converged.any():
            tried = peaks.point[peaks.converged].T[:, None]
            heights = f(rows, list(tried))
    start[rows] = tried[:, np.arange(rows.size), heights.argmax(axis=1)].T
    return start
