"""The maximum of the likelihood, by Newton's method.

A built-in model has a start that is known to be good, and is climbed ``from_one_start``. A user's
model may have several peaks, and is climbed ``from_many_starts``. If the support ends at a
parameter, either hands over to ``threshold.search``.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from censorlib.core import starts, threshold
from censorlib.core.arrays import Array
from censorlib.core.errors import CensorlibError
from censorlib.core.estimates import Estimates
from censorlib.core.likelihood import Likelihood
from censorlib.core.newton import maximize_over, polish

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
    result.point[rows], result.covariance_root[rows] = found.point, found.covariance_root
    result.point[~np.isfinite(result.covariance_root).all(axis=(1, 2))] = np.nan
    if result.best_non_peak is not None and found.best_non_peak is not None:
        result.best_non_peak[rows] = found.best_non_peak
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


def from_one_start(likelihood: Likelihood, start: Values) -> Estimates:
    """Climb from the family's own starting values. This is the route when ``start`` is empty."""
    family = likelihood.family
    imputed, held = (
        Likelihood(family, likelihood.batch.imputed),
        family.coordinates_of(likelihood.fixed),
    )
    own = from_fast_fit(imputed) if family.threshold else None
    first = np.nan_to_num(own.point) if own else starts.best_start(family, imputed.batch, imputed)
    first = np.where(np.isnan(held), first, held)
    if likelihood.threshold:
        return threshold.search(likelihood, first)
    peak = maximize_over(likelihood, first, family.logs(), likelihood.free)
    return _polished(Estimates.at_peak(likelihood, peak, peak.converged))


def highest_peak(likelihood: Likelihood, candidates: Array, count: int | None = None) -> Estimates:
    """Climb from each sample's ``count`` best candidates, and keep the highest peak.

    A peak counts only if the model's formulas are accurate there. ``candidates`` has the shape
    (parameters, samples, candidates).
    """
    family, rows = likelihood.family, np.arange(len(likelihood.batch))
    count = count or starts.how_many(likelihood.batch)
    order = np.argsort(-likelihood(rows, list(candidates)), axis=1, kind="stable")[:, :count]
    # Each pair of a sample and a start is one problem for Newton's method.
    first = candidates[:, rows[:, None], order].reshape(len(candidates), -1).T
    repeated = likelihood.take(np.repeat(rows, order.shape[1])) if count > 1 else likelihood
    free = likelihood.free & (np.array(family.parameters) != likelihood.threshold)
    peak = maximize_over(repeated, first, family.logs(), free)
    heights = repeated.at(peak.point)
    accurate = repeated.is_accurate(np.arange(len(first)), peak.point)

    def highest(among: Array) -> tuple[Array, Array]:
        scores = np.where(among, heights, -np.inf).reshape(order.shape)
        best = rows * order.shape[1] + scores.argmax(axis=1)
        found = np.isfinite(scores.max(axis=1))
        return np.where(found[:, None], peak.point[best], np.nan), peak.covariance_root[best]

    unconverged, inaccurate = highest(~peak.converged & accurate)[0], highest(~accurate)[0]
    best_non_peak = np.where(np.isnan(unconverged), inaccurate, unconverged)
    return Estimates(likelihood, *highest(peak.converged & accurate), best_non_peak)


def from_many_starts(
    likelihood: Likelihood,
    start: Values,
    climb: Callable[[Likelihood, Array], Estimates] = highest_peak,
) -> Estimates:
    """Climb from many natural values of the parameters, and from a user's ``start`` if given."""
    family = likelihood.family

    def overridden(candidates: Array, values: Values) -> Array:
        given = family.coordinates_of(values)[:, None, None]
        return np.where(np.isnan(given), candidates, given)

    candidates = overridden(starts.candidates(family, likelihood.batch), likelihood.fixed)
    if len(likelihood.batch) == 1:
        distinct = np.unique(candidates[:, 0], axis=1, return_index=True)[1]
        candidates = candidates[:, :, np.sort(distinct)]
    found = climb(likelihood, candidates)
    if start:
        theirs = highest_peak(likelihood, overridden(candidates, {**start, **likelihood.fixed}), 1)
        found = theirs if theirs.loglik[0] > found.loglik[0] else found
    if not likelihood.threshold:
        return _polished(found)
    assert found.best_non_peak is not None
    first = np.where(np.isnan(found.point), found.best_non_peak, found.point)
    return threshold.search(likelihood, first)


def _polished(found: Estimates) -> Estimates:
    """A single fit is worth polishing. The search's own accuracy is plenty for a study."""
    if len(found.point) > 1 or not found.exists[0] or not found.likelihood.free.any():
        return found
    point, root = polish(found.likelihood, found.point, found.covariance_root, found.family.logs())
    return replace(found, point=point, covariance_root=root)
