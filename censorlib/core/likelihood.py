"""The one likelihood that all censoring schemes and all kinds of record share.

With h the hazard and H the cumulative hazard, a right-censored sample has

    log L = the sum over its rows of  failed * log h(t) - (failed + removed) * H(t).

Interval censoring and late entry change the terms of this sum, and nothing else.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from censorlib.core import Batch, Family, LifetimeModel
from censorlib.core.arrays import Array, Coordinates, as_coordinates, log1m_exp
from censorlib.core.obstacles import Obstacle, edges, one_sided_samples

#: Temporary arrays of about this many numbers stay in the processor's cache.
BLOCK = 16_000
#: With fewer points than this for each sample, arrays are laid out with the samples innermost.
_FEW_POINTS = 32
#: A difference of H would cancel if the times, or the values of H, agree to within these shares.
_NARROW_IN_TIME, _NARROW_IN_H = 1e-3, 1e-7
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(4)


@dataclass(frozen=True)
class Likelihood:
    """The log-likelihood of a family for each sample of a batch, as a function to maximize.

    Attributes
    ----------
    family : type
        The lifetime model's class.
    batch : Batch
        The samples.
    fixed : mapping
        The values of the parameters that are not estimated.
    """

    family: Family
    batch: Batch
    fixed: Mapping[str, float] = field(default_factory=dict)

    def __call__(self, rows: Array, coordinates: Coordinates) -> Array:
        return log_likelihood(self.family, self.batch, rows, coordinates)

    def at(self, points: Array) -> Array:
        """Each sample's log-likelihood at its own row of ``points``."""
        return self(np.arange(len(points)), as_coordinates(points))[:, 0]

    def take(self, rows: Array) -> Self:
        """The likelihoods of the samples with these indices."""
        return replace(self, batch=self.batch.take(rows))

    @property
    def free(self) -> Array:
        """Which parameters are estimated."""
        return np.array([name not in self.fixed for name in self.family.parameters])

    @property
    def threshold(self) -> str | None:
        """The parameter at which the support starts or ends, if there is one and it is free."""
        name = self.family.threshold or self.family.upper_threshold
        return None if name in self.fixed else name

    def highest_at_edges(self, rows: Array) -> Array:
        """The greatest log-likelihood of these samples at extreme values of the free parameters."""
        points = edges(self.family.coordinates_of(self.fixed), self.family.logs())
        return self(rows, [np.tile(x, (rows.size, 1)) for x in points]).max(axis=1)

    @cached_property
    def obstacles(self) -> list[Obstacle]:
        """The known reasons for there to be no maximum."""
        found = one_sided_samples(self.batch)
        for applies, _ in found:
            if applies.any():
                applies[applies] = self.highest_at_edges(np.flatnonzero(applies)) > -1e-9
        return found if self.fixed else found + self.family.obstacles(self.batch)

    @property
    def has_no_maximum(self) -> Array:
        """The samples that meet an obstacle."""
        return np.any([obstacle.applies for obstacle in self.obstacles], axis=0)

    @property
    def why_no_maximum(self) -> str | None:
        """The first obstacle that a batch of one meets, if any."""
        return next((reason for applies, reason in self.obstacles if applies[0]), None)

    def is_accurate(self, rows: Array, points: Array) -> Array:
        """Whether a user's formulas hold at these points, at up to 40 of a sample's failures."""
        if not self.family.formulas:
            return np.ones(rows.size, dtype=bool)
        batch = self.batch
        some = np.ix_(rows, np.unique(np.linspace(0, batch.time.shape[1] - 1, 40).astype(int)))
        time, exact = batch.time[some], batch.failed[some] > 0
        if batch.lower is not None:
            exact &= batch.lower[some] == time
        accurate = self.family.at(as_coordinates(points)).is_accurate(time) | ~exact
        in_range = np.abs(points[:, self.family.logs()]) < 650
        return np.asarray(accurate.all(axis=1) & in_range.all(axis=1))


@np.errstate(all="ignore")
def log_likelihood(family: Family, batch: Batch, rows: Array, coordinates: Coordinates) -> Array:
    """The log-likelihood of some samples, each at any number of points.

    Parameters
    ----------
    family : type
        The lifetime model's class.
    batch : Batch
        The samples.
    rows : ndarray
        The indices of those that are wanted.
    coordinates : sequence of ndarray
        One array for each parameter. They broadcast to the shape (len(rows), ...).

    Returns
    -------
    ndarray
        The values, in that shape. Where the formulas give no number, the value is -inf.
    """
    total = np.zeros(np.broadcast_shapes(*(c.shape for c in coordinates)))
    points = total.size // max(rows.size, 1)
    # NumPy is quick only along a long axis, and walks through arrays in the order of their memory.
    laid_out = np.asfortranarray if points < min(rows.size, _FEW_POINTS) else np.asarray
    new_axes = (..., *[None] * (total.ndim - 1))

    for which, span in blocks(batch, rows, points):
        part = rows[which], span
        model = family.at([laid_out(c[which, None]) for c in coordinates])
        time, failed = laid_out(batch.time[part])[new_axes], laid_out(batch.failed[part])
        if batch.right_censored:
            log_h, H = np.broadcast_arrays(*model.hazards(time))
            total[which] += row_sum(failed, log_h) - row_sum(laid_out(batch.leaving[part]), H)
        else:
            lower = None if batch.lower is None else laid_out(batch.lower[part])[new_axes]
            entry = None if batch.entry is None else laid_out(batch.entry[part])[new_axes]
            failure, survivor = np.broadcast_arrays(*_general_terms(model, time, lower, entry))
            total[which] += row_sum(failed, failure)
            total[which] += row_sum(laid_out(batch.removed[part]), survivor)
    return np.where(total < np.inf, total, -np.inf)


def _general_terms(
    model: LifetimeModel, time: Array, lower: Array | None, entry: Array | None
) -> tuple[Array, Array]:
    """The log-likelihood of one failure in each row, and of one survivor.

    Write H(a, b) for the hazard integrated from a to b. A unit first seen at age e gives

        log h(t) - H(e, t)                    if it fails at t,
        log(1 - exp(-H(l, t))) - H(e, l)      if it fails in (l, t],
        -H(e, t)                              if it survives t.
    """
    log_h, log_H = model.log_hazards(time)
    start = None if entry is None else _with_log_H(model, entry)

    def log_survival(end: tuple[Array, Array]) -> Array:
        return -np.exp(end[1] if start is None else log_hazard_between(model, start, end))

    survivor = log_survival((time, log_H))
    if lower is None:
        return log_h + survivor, survivor
    last_alive = _with_log_H(model, lower)
    inside = log_hazard_between(model, last_alive, (time, log_H))
    log_chance = np.where(inside < -40, inside, log1m_exp(np.exp(inside)))
    return np.where(lower < time, log_chance, log_h) + log_survival(last_alive), survivor


def _with_log_H(model: LifetimeModel, t: Array) -> tuple[Array, Array]:
    """Pair times, which may be 0, with their log H."""
    positive = np.where(t > 0, t, 1.0)
    return t, np.where(t > 0, model.log_cumulative_hazard(positive), -np.inf)


def log_hazard_between(
    model: LifetimeModel, start: tuple[Array, Array], end: tuple[Array, Array]
) -> Array:
    """log(H(b) - H(a)), from the pairs (a, log H(a)) and (b, log H(b)).

    It is log H(b) + log(1 - H(a) / H(b)), which holds far into both tails. Where that would
    cancel, the hazard is integrated over log t by Gauss's rule instead.
    """
    (a, log_H_a), (b, log_H_b) = start, end
    gap = log_H_b - log_H_a
    is_zero = (a >= b) | (gap <= 0) | (log_H_b == -np.inf)
    difference = np.where(is_zero, -np.inf, log_H_b + log1m_exp(gap))
    narrow = (a < b) & np.isfinite(gap) & ((b - a < _NARROW_IN_TIME * a) | (gap < _NARROW_IN_H))
    if not narrow.any():
        return difference
    half_width = np.log1p((b - a) / a) / 2
    times = (a * np.exp(half_width * (1 + node)) for node in _GAUSS_NODES)
    terms = [model.log_hazards(t)[0] + np.log(t) for t in times]
    top = np.maximum(np.maximum(terms[0], terms[-1]), -1e300)
    total = sum(w * np.exp(term - top) for w, term in zip(_GAUSS_WEIGHTS, terms, strict=True))
    return np.where(narrow, top + np.log(half_width * total), difference)


def blocks(batch: Batch, rows: Array, points: int) -> Iterator[tuple[Array, slice]]:
    """Split the work on (samples, their rows, points) into pieces that fit the processor's cache.

    Each piece is some positions in ``rows``, and a slice of those samples' rows. Samples of like
    length go together, so that little is spent on padding.
    """
    widths = batch.widths[rows]
    order = np.argsort(-widths, kind="stable")
    start, span = 0, max(1, BLOCK // points)
    while start < rows.size:
        width = widths[order[start]]
        count = max(1, BLOCK // (points * width))
        for first in range(0, width, span):
            yield order[start : start + count], slice(first, min(first + span, width))
        start += count


def row_sum(counts: Array, terms: Array) -> Array:
    """Sum counts * terms over each sample's rows. A row with no unit adds 0, even to a NaN."""

    def add(terms: Array) -> Array:
        if not terms.flags.c_contiguous:
            return np.einsum("ij,ij...->i...", counts, terms)
        total = counts[:, None, :] @ terms.reshape(*counts.shape, -1)
        return total.reshape(len(terms), *terms.shape[2:])

    total = add(terms)
    if np.isnan(total).any():
        used = counts.reshape(counts.shape + (1,) * (terms.ndim - 2)) > 0
        total = add(np.where(used, terms, 0))
    return total
