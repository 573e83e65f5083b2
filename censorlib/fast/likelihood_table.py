"""The likelihoods of many samples at the same points, as one matrix product.

A log-likelihood is a weighted sum of log f and H over a sample's times, and both are smooth in
log t. Write each, on a few panels of time, as a Chebyshev series. Then a sample is a short row of
summed polynomials, a model is a column of coefficients, and the log-likelihood is their product.
The model's formulas run once for all the samples.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from censorlib.core import Array, Batch, Family, likelihood

PANELS, TERMS = (5, 8, 13, 21), 10
#: The nodes include a panel's ends, or a jump in the hazard could hide beyond the outer ones.
_NODES = chebyshev.chebpts2(TERMS)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, TERMS - 1))
#: A series that may err by more than this is not used, and gives each unit this log-likelihood.
_WORST_ERROR, _RULED_OUT = 0.01, -1e6


class Columns(NamedTuple):
    """Coefficients, a column a model; and for each panel the error for one unit, or infinity."""

    series: Array
    error: Array


class LikelihoodTable:
    """A right-censored batch: ``rows`` of polynomials, and its ``units`` in each panel."""

    def __init__(self, batch: Batch, panels: int) -> None:
        used = batch.leaving > 0
        log_t, sample = batch.log_time[used], np.nonzero(used)[0]
        # Panels are narrow both where times are many and where they are spread far.
        marks = np.sort(log_t)[np.linspace(0, log_t.size - 1, 41).astype(int)]
        marks += np.linspace(-1e-6, 1e-6, 41)
        share = np.linspace(0, 0.5, 41) + (marks - marks[0]) / np.ptp(marks) / 2
        edges = np.interp(np.linspace(0, 1, panels + 1), share, marks)
        middle, half = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
        self._times = np.exp(middle[:, None] + half[:, None] * _NODES)

        panel = np.searchsorted(edges[1:-1], log_t)
        polynomials = chebyshev.chebvander((log_t - middle[panel]) / half[panel], TERMS - 1).T
        cell, cells = sample * panels + panel, len(batch) * panels
        kinds = batch.failed[used], batch.removed[used]
        # The axes are: failed or removed, polynomial, sample and panel.
        sums = np.array([[np.bincount(cell, n * p, cells) for p in polynomials] for n in kinds])
        sums = sums.reshape(2, TERMS, len(batch), panels).transpose(2, 0, 3, 1)
        rows, self.units = sums.reshape(len(batch), -1), sums[..., 0].sum(axis=1)
        self._needed = rows.any(axis=0)  # many plans remove no unit in most panels
        self.rows = np.ascontiguousarray(rows[:, self._needed])

    @np.errstate(all="ignore")
    def columns(self, family: Family, coordinates: Array) -> Columns:
        """For coordinates of shape (d, models). The two last terms measure a series' error."""
        values = np.empty((2, *self._times.shape, coordinates.shape[1]))
        size = likelihood.BLOCK // self._times.size
        for first in range(0, coordinates.shape[1], size):
            some = slice(first, first + size)
            model = family.at(list(coordinates[:, some]))
            log_h, H = model.hazards(self._times[..., None])
            values[0, ..., some], values[1, ..., some] = log_h - H, -H
        series = _TO_SERIES @ values
        error = np.abs(series[:, :, -2:]).sum(axis=2).max(axis=0)
        poor = ~(error < _WORST_ERROR)
        ruled_out = _RULED_OUT * (np.arange(TERMS) == 0)[:, None]
        series = np.where(poor[:, None], ruled_out, series).reshape(-1, coordinates.shape[1])
        return Columns(series[self._needed], np.where(poor, np.inf, error))


def tabulate(family: Family, batch: Batch, modes: Array, error: float) -> LikelihoodTable:
    """The table with the fewest panels that keeps most samples within ``error`` at their modes."""
    rows = np.flatnonzero(np.isfinite(modes).all(axis=1))[:100]
    for panels in PANELS:
        table = LikelihoodTable(batch, panels)
        each = np.minimum(table.columns(family, modes[rows].T).error, 1)
        if np.mean((table.units[rows] * each.T).sum(axis=1) < error) >= 0.95:
            break
    return table
