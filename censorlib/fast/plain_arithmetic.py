"""Searching a user's formulas in plain arithmetic first, for the many samples of a study.

Repairing cancellation makes a formula several times slower, and seldom matters near a peak. So the
search runs without the repair, from one start. Its peak is kept if the repaired formulas agree
there, and any other sample is searched as a single one would be.
"""

from dataclasses import replace

import numpy as np

from censorlib.core import Estimates, starts
from censorlib.core.arrays import Array
from censorlib.core.likelihood import Likelihood
from censorlib.core.maximum import Values, climb, from_many_starts, highest_peak
from censorlib.core.newton import Peak, maximize_over
from censorlib.safeguards.formulas import without_repair

#: The relative error in a log-likelihood that leaves five digits in its second differences.
_ROUNDING = 2e-14


def _climb_once(likelihood: Likelihood, candidates: Array) -> Peak:
    """Climb each sample from its best candidate.

    Samples from one test have their peaks close together. So a large batch climbs a few in that
    way, and starts the others from the most central of those peaks, with its curvature.
    """
    count = len(likelihood.batch)
    rows = np.arange(starts.PILOTS if count > 10 * starts.PILOTS else count)
    tried = starts.promising(likelihood, candidates)[:, rows]
    best = tried[:, rows, likelihood(rows, list(tried)).argmax(axis=1)].T
    if rows.size == count:
        return climb(likelihood, best)
    pilots = maximize_over(likelihood, best, likelihood.family.logs(), likelihood.free, tol=0.1)
    distances = np.abs(pilots.point - np.median(pilots.point, axis=0)).sum(axis=1)
    central = pilots.take(np.full(count, np.where(pilots.converged, distances, np.inf).argmin()))
    return climb(likelihood, central.point, central.covariance_root)


def _search(likelihood: Likelihood, candidates: Array) -> Estimates:
    plain = replace(likelihood, family=without_repair(likelihood.family))
    peak = _climb_once(plain, candidates)
    accepted = peak.converged
    if plain.family is not likelihood.family:
        # Two plain values are compared with the repaired one, since one may agree by chance.
        repaired = likelihood.at(peak.point)
        gap = np.abs([peak.height, plain.at(peak.point)] - repaired).max(axis=0)
        accepted &= gap < _ROUNDING * np.fmax(np.abs(repaired), 100)
    found = Estimates.at_peak(likelihood, peak, accepted)
    if (rest := np.flatnonzero(~found.exists)).size:
        found.put(rest, highest_peak(likelihood.take(rest), candidates[:, rest]))
    return found


def plain_maximum(likelihood: Likelihood, start: Values) -> Estimates:
    """The maximum likelihood estimates."""
    return from_many_starts(likelihood, start, _search)
