"""The maximum of the likelihood, by Newton's method.

A built-in model has a start that is known to be good, and is climbed ``from_one_start``. Where
there may be several peaks, or that climb fails, the search is ``from_many_starts``. If the support
ends at a parameter, either hands over to ``threshold.search``. Every peak is tested for being
identified.
"""

from collections.abc import Callable, Mapping

import numpy as np

from censorlib.core import Array, CensorlibError, Estimates, Family, Likelihood, starts, threshold
from censorlib.core.identifiability import is_identified, is_nearly_quadratic
from censorlib.core.newton import RUNAWAY_ERROR, Peak, maximize_over, of_rows

#: Values of some parameters, by name.
Values = Mapping[str, float]


@np.errstate(all="ignore")
def where_possible(
    likelihood: Likelihood, solve: Callable[[Likelihood], Estimates | None]
) -> Estimates | None:
    """Apply ``solve`` to the samples that meet no obstacle, and give the others no estimate.

    The result is None if ``solve`` returns None, as a shortcut that does not apply may.
    """
    result, rows = Estimates.none(likelihood), np.flatnonzero(~likelihood.has_no_maximum)
    if not rows.size:
        return result
    found = solve(likelihood if rows.size == len(likelihood.batch) else likelihood.take(rows))
    if found is None:
        return None
    result.put(rows, found)
    result.point[~np.isfinite(result.covariance_root).all(axis=(1, 2))] = np.nan
    return result


def from_fast_fit(likelihood: Likelihood, start: Values | None = None) -> Estimates | None:
    """The family's own ``fast_fit``, if it has one. A wrong shape is refused, lest it broadcast."""
    family, count, d = likelihood.family, len(likelihood.batch), likelihood.free.size
    fit = family.fast_fit(likelihood.batch)
    if fit is None:
        return None
    if [np.shape(part) for part in fit] != [(count, d), (count, d, d)]:
        raise CensorlibError(
            f"{family.__name__}.fast_fit must return a point of shape {(count, d)} "
            f"and a frame of shape {(count, d, d)}"
        )
    return Estimates(likelihood, *fit)


def climb(
    likelihood: Likelihood,
    start: Array,
    covariance_root: Array | None = None,
    *,
    free: Array | None = None,
    precise: bool = False,
) -> Peak:
    """Newton's method, converged only where it ends at a single peak with accurate formulas.

    A search that stalls, or whose peak is far from quadratic, goes on with precise differences
    and is tested for a level ridge. With ``precise``, all go on, which adds three digits.
    """
    logs, free = likelihood.family.logs(), likelihood.free if free is None else free
    peak = maximize_over(likelihood, start, logs, free, covariance_root, tol=1e-5)
    if free.any():
        is_plain = peak.converged & is_nearly_quadratic(likelihood, peak)
        errors = np.abs(peak.covariance_root[:, logs]).max(axis=(1, 2), initial=0)
        rows = np.flatnonzero((precise | ~is_plain) & (errors < RUNAWAY_ERROR))
        peak.converged[~is_plain] = False
        if rows.size:
            f, first = of_rows(likelihood, rows), peak.take(rows)
            again = maximize_over(f, first.point, logs, free, first.covariance_root, precise=True)
            doubtful = np.flatnonzero(again.converged & ~is_plain[rows])
            if doubtful.size:
                tested = of_rows(f, doubtful), again.take(doubtful)
                again.converged[doubtful] = is_identified(*tested, logs)
            better = np.flatnonzero(again.converged | ~is_plain[rows])
            peak.put(rows[better], again.take(better))
    peak.converged[:] &= likelihood.is_accurate(np.arange(len(start)), peak.point)
    return peak


def from_one_start(likelihood: Likelihood, start: Values) -> Estimates:
    """Climb from the family's own starting values. This is the route when ``start`` is empty."""
    family = likelihood.family
    imputed = Likelihood(family, likelihood.batch.imputed)
    held = family.coordinates_of(likelihood.fixed)
    own = from_fast_fit(imputed) if family.threshold else None
    first = np.nan_to_num(own.point) if own else starts.best_start(family, imputed.batch, imputed)
    first = np.where(np.isnan(held), first, held)
    if likelihood.threshold:
        return threshold.search(likelihood, first)
    peak = climb(likelihood, first, precise=len(first) == 1)
    found = Estimates.at_peak(likelihood, peak, peak.converged)
    if (rest := np.flatnonzero(~found.exists)).size:
        found.put(rest, from_many_starts(likelihood.take(rest), {}))
    return found


def highest_peak(likelihood: Likelihood, candidates: Array, count: int | None = None) -> Estimates:
    """Climb from each sample's ``count`` best candidates, and keep the highest peak.

    ``candidates`` has the shape (parameters, samples, candidates).
    """
    family, rows = likelihood.family, np.arange(len(likelihood.batch))
    count = count or starts.how_many(likelihood.batch)
    order = np.argsort(-likelihood(rows, list(candidates)), axis=1, kind="stable")[:, :count]
    # Each pair of a sample and a start is one problem for Newton's method.
    first = candidates[:, rows[:, None], order].reshape(len(candidates), -1).T
    repeated = likelihood.take(np.repeat(rows, order.shape[1])) if count > 1 else likelihood
    free = likelihood.free & (np.array(family.parameters) != likelihood.threshold)
    peak = climb(repeated, first, free=free, precise=rows.size == 1)
    heights = repeated.at(peak.point)
    accurate = repeated.is_accurate(np.arange(len(first)), peak.point)

    def highest(among: Array) -> tuple[Array, Array]:
        scores = np.where(among, heights, -np.inf).reshape(order.shape)
        best = rows * order.shape[1] + scores.argmax(axis=1)
        found = np.isfinite(scores.max(axis=1))
        return np.where(found[:, None], peak.point[best], np.nan), peak.covariance_root[best]

    unconverged, inaccurate = highest(~peak.converged & accurate)[0], highest(~accurate)[0]
    best_non_peak = np.where(np.isnan(unconverged), inaccurate, unconverged)
    return Estimates(likelihood, *highest(peak.converged), best_non_peak)


def overridden(family: Family, candidates: Array, values: Values) -> Array:
    """The candidates, with these values for some of the parameters."""
    given = family.coordinates_of(values)[:, None, None]
    return np.where(np.isnan(given), candidates, given)


def from_many_starts(
    likelihood: Likelihood,
    start: Values,
    search: Callable[[Likelihood, Array], Estimates] = highest_peak,
) -> Estimates:
    """Climb from many natural values of the parameters, and from a user's ``start`` if given."""
    family = likelihood.family

    candidates = overridden(family, starts.candidates(family, likelihood.batch), likelihood.fixed)
    if len(likelihood.batch) == 1:
        distinct = np.unique(candidates[:, 0], axis=1, return_index=True)[1]
        candidates = candidates[:, :, np.sort(distinct)]
    found = search(likelihood, candidates)
    if start:
        given = overridden(family, candidates, {**start, **likelihood.fixed})
        theirs = highest_peak(likelihood, given, 1)
        found = theirs if theirs.loglik[0] > found.loglik[0] else found
    if not likelihood.threshold:
        return found
    first = np.where(np.isnan(found.point), found.best_non_peak, found.point)
    return threshold.search(likelihood, first)
