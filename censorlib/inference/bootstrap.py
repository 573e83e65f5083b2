"""Rerunning a test under its fitted model."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from censorlib import routes
from censorlib.core import Array, CensorlibError, DataError, Estimates, LifetimeModel
from censorlib.core.targets import Target, within_support
from censorlib.schemes import Scheme

#: The most rows of samples that are fitted at once; reruns of small samples go together up to this.
_MOST_ROWS = 200_000


def check_resamples(resamples: int, level: float) -> None:
    """Refuse a bootstrap too small to reach the level's tails."""
    if (resamples + 1) * (1 - level) < 2 - 1e-9:
        raise CensorlibError(f"{resamples} resamples are too few for the level {level}")


def refits(
    model: LifetimeModel,
    scheme: Scheme,
    resamples: int,
    rng: np.random.Generator,
    fixed: Mapping[str, float] | None = None,
) -> Iterator[Estimates]:
    """Rerun the scheme under a fitted model and fit each rerun, in pieces of bounded size."""
    size = max(1, _MOST_ROWS // scheme.plan.size)
    for start in range(0, resamples, size):
        batch, _ = scheme.run(model, min(size, resamples - start), rng)
        yield routes.estimate(type(model), batch, fixed)


@np.errstate(all="ignore")
def bootstrap_limits(
    fits: Estimates,
    scheme: Scheme,
    targets: Sequence[Target],
    levels: Sequence[float],
    resamples: int,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Bootstrap-t limits of shape (targets, levels, 2, replicates), and the reruns with a fit.

    The pivot is (y* - y) / se*, for the linked estimate y and a rerun's y* and se*, and the
    limits are y - se * (its quantiles). Like the sample itself, it is conditional on the
    estimate's existence; the limits are NaN if under a quarter of the reruns have one.
    """
    result = np.full((len(targets), len(levels), 2, len(fits.batch)), np.nan)
    used = np.zeros(len(fits.batch), dtype=int)
    tails = (1 - np.outer(levels, [-1, 1])) / 2
    estimates = np.array([fits.linked(target) for target in targets])
    present = np.flatnonzero(fits.exists)
    # The common simulator takes a model for each test; a scheme's own may not.
    together = 1
    if type(scheme).run is Scheme.run:
        together = max(1, _MOST_ROWS // (scheme.plan.size * resamples))
    groups = [present[first : first + together] for first in range(0, present.size, together)]
    for rows in groups:
        points = np.repeat(fits.point[rows], resamples, axis=0).T[:, :, None]
        model = fits.family.at(list(points if rows.size > 1 else fits.point[rows[0]]))
        try:
            reruns = refits(model, scheme, rows.size * resamples, rng, fits.likelihood.fixed)
            pieces = [np.vstack([fit.exists, *(fit.linked(t) for t in targets)]) for fit in reruns]
        except DataError:  # a fit so wild that its lives overflow costs a study that one interval
            if len(fits.batch) == 1:
                raise
            groups += np.array_split(rows, 2) if rows.size > 1 else []
            continue
        exists, *values_and_errors = np.hstack(pieces).reshape(-1, rows.size, resamples)
        used[rows] = exists.sum(axis=1)
        for i, target in enumerate(targets):
            y, error = estimates[i][:, rows, None]
            pivots = (values_and_errors[2 * i] - y) / values_and_errors[2 * i + 1]
            pivots = np.where(exists, np.nan_to_num(pivots, posinf=1e300, neginf=-1e300), np.nan)
            ends = target.link.inverse(y - error * _quantiles(pivots, tails.ravel()))
            ends = within_support(fits.family, target, ends)
            result[i][..., rows] = ends.T.reshape(len(levels), 2, rows.size)
    return np.where(used >= resamples / 4, result, np.nan), used


def _quantiles(values: Array, shares: Array) -> Array:
    """Each row's quantiles, NaN aside: of n values, the i-th stands at the share i / (n + 1)."""
    count = np.isfinite(values).sum(axis=1, keepdims=True)
    place = np.clip(shares * (count + 1) - 1, 0, np.maximum(count - 1, 0))
    ordered = np.sort(values, axis=1)
    low, high = (np.take_along_axis(ordered, f(place).astype(int), 1) for f in (np.floor, np.ceil))
    return np.asarray(low + (high - low) * (place % 1))
