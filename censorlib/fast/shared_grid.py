"""One grid for all the posteriors of a study's block.

Samples of one test have posteriors of like place and shape. A somewhat finer and wider grid
serves most of them at once, and on it a ``LikelihoodTable`` gives their likelihoods. Each result
passes the same checks as on a grid of its own, and one more on the table's error. The rest go to
their own grids. The first grid drops the nodes that no sample seems to need.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import scipy

from censorlib.core import Batch, Family, Target
from censorlib.core.arrays import Array, Coordinates, cholesky
from censorlib.core.posterior import GridPosterior, Quantity, signed_mean
from censorlib.core.quadrature import Grid, LogKernel, Nodes, Quadrature, Task
from censorlib.core.trapezoid import Sum, selectors, stretch, stretch_slope
from censorlib.fast.likelihood_table import PANELS, TERMS, LikelihoodTable, tabulate

#: For each number of dimensions, the nodes an axis and the range of z at each level.
_LEVELS = {1: ((129, 8.0),), 2: ((53, 7.0), (97, 8.0)), 3: ((41, 6.5),)}
_WEIGHTS_AT_ONCE, _WEIGHTS_KEPT = 300_000, 3_000_000
#: What a node costs besides its likelihood, in rows of a sample.
_OVERHEAD = 15
#: In logs, how far a kernel may stray from its value at a typical mode.
_RANGE = 130


class _Layout(NamedTuple):
    lead: int
    size: int
    reach: float
    centre: float  # of the leading coordinate
    spread: float
    places: Array  # of the nodes that are kept, in the flattened grid
    coordinates: Array
    series: Array
    log_prior: Array  # with the stretch's Jacobian
    sums: Array  # columns that sum all nodes, the coarser lattice and the edges
    errors: Array  # a column for each panel of the table


class SharedGrid:
    """``own`` holds the samples' own modes and rule. Only the ``eligible`` ones are served."""

    def __init__(
        self,
        family: Family,
        batch: Batch,
        log_prior: Callable[[Coordinates], Array | float],
        own: Quadrature,
        eligible: Array,
    ) -> None:
        self._family, self._batch, self._log_prior = family, batch, log_prior
        self._own, self._eligible = own, eligible
        self._layouts: dict[tuple[int, int], _Layout] = {}
        self._kept: dict[tuple[int, int, bytes], Array] = {}

    @cached_property
    def _table(self) -> LikelihoodTable:
        modes = np.where(self._eligible[:, None], self._own.mode, np.nan)
        return tabulate(self._family, self._batch, modes, self._own.rule.edge_mass / 10)

    def _levels(self, lead: int, wanted: Array) -> Iterator[tuple[_Layout, Array]]:
        """Each grid, with the samples still ``wanted``, while it costs less than their own."""
        d = self._own.d
        for size, reach in _LEVELS[d]:
            rows = np.flatnonzero(wanted & self._eligible)
            alone = (self._batch.widths[rows] + _OVERHEAD).sum() * self._own.rule.sizes[0] ** d
            if rows.size < 10 or alone < 4 * PANELS[0] * TERMS * size**d:
                return
            if (lead, size) not in self._layouts:
                self._layouts[lead, size] = self._lay(lead, size, reach)
            yield self._layouts[lead, size], rows

    def _lay(self, lead: int, size: int, reach: float) -> _Layout:
        """As ``Quadrature.grid`` does, for a typical covariance plus the scatter of the modes."""
        d, modes = self._own.d, self._own.mode[self._eligible]
        centre = np.median(modes, axis=0)
        away = modes - centre
        each = self._own.covariance[self._eligible] + away[:, :, None] * away[:, None, :]
        sizes = np.einsum("bii->bi", each)
        usual = (sizes <= np.quantile(sizes, 0.95, axis=0)).all(axis=1)
        order = [lead, *(i for i in range(d) if i != lead)]
        covariance = each[usual].mean(axis=0)[np.ix_(order, order)]
        factor = cholesky(covariance)
        z = np.linspace(-reach, reach, size)[np.indices([size] * d).reshape(d, -1)]
        coordinates = centre[:, None] + (factor @ stretch(z))[np.argsort(order)]

        series, error = self._table.columns(self._family, coordinates)
        log_prior = self._log_prior(list(coordinates)) + np.log(stretch_slope(z)).sum(axis=0)
        log_prior = np.where(log_prior < np.inf, log_prior, -np.inf)
        kept = self._matters(series, log_prior) | (size > _LEVELS[d][0][0])

        def beside(marked: Array) -> Array:
            near = scipy.ndimage.maximum_filter(marked.reshape(-1, *[size] * d), (1, *[3] * d))
            return np.asarray(near.reshape(marked.shape))

        # Mass beside a node that was dropped, or that the table could not serve, counts as lost.
        sums = selectors(size, d)
        edges = (sums[:, 2:].sum(axis=1) + beside(~kept)) * size / self._own.rule.sizes[0]
        sums, errors = np.column_stack([sums[:, :2], edges]), np.where(beside(error > 1), 1, error)
        where = centre[lead], factor[0, 0], np.flatnonzero(kept)
        columns = coordinates[:, kept], np.ascontiguousarray(series[:, kept]), log_prior[kept]
        return _Layout(lead, size, reach, *where, *columns, sums[kept], errors.T[kept])

    def _matters(self, series: Array, log_prior: Array) -> Array:
        """The nodes that weigh anything in the samples whose modes lie furthest apart."""
        rows = np.flatnonzero(self._eligible)
        ranked = np.argsort(self._own.mode[rows], axis=0)
        rows = rows[np.concatenate([ranked[:10], ranked[-10:], ranked[:: len(rows) // 10 + 1]])]
        log_density = self._table.rows[np.unique(rows)] @ series + log_prior
        return np.asarray((log_density - log_density.max(axis=1, keepdims=True) > -22).any(axis=0))

    def _roots(self, layout: _Layout, rows: Array) -> Array:
        """The fourth roots of these samples' weights, each relative to its largest.

        In single precision they are quick to find and small enough to keep, and span the range
        that is needed. Their rounding is far below the table's error, and the same in every sum.
        """
        key = layout.lead, layout.size, rows.tobytes()
        if key in self._kept:
            return self._kept[key]
        logs = self._table.rows[rows] @ layout.series
        logs += layout.log_prior
        logs -= logs.max(axis=1, keepdims=True)
        roots = np.maximum(logs, -2 * _RANGE, out=logs).astype(np.float32)
        np.exp(np.multiply(roots, 0.25, out=roots), out=roots)
        if len(self._batch) * layout.log_prior.size <= _WEIGHTS_KEPT:
            self._kept[key] = roots
        return roots

    def _sum(self, layout: _Layout, rows: Array, of: Callable[[Array], Array]) -> Array:
        """Apply a sum to each sample's unnormalized weights, a cache's worth at a time."""
        parts, count = [], _WEIGHTS_AT_ONCE // layout.log_prior.size + 1
        for first in range(0, rows.size, count):
            weights = np.square(self._roots(layout, rows[first : first + count]), dtype=float)
            parts.append(of(np.square(weights, out=weights)))
        return np.concatenate(parts)

    def _passes(self, rows: Array, sums: Array, errors: Array) -> Array:
        """Which sums, of shape (rows, k, 3), are smooth, within the grid and well tabulated."""
        rule, (whole, coarse, edges) = self._own.rule, np.moveaxis(sums, 2, 0)
        error = (errors * self._table.units[rows]).sum(axis=1, keepdims=True)
        smooth = np.abs(coarse / whole - 1) <= rule.error
        return np.asarray(smooth & ((edges + error) / whole <= rule.edge_mass))

    def _means(self, layout: _Layout, rows: Array, kernels: Sequence[LogKernel]) -> Array:
        """The log of each kernel's mean for these samples, or NaN where a check fails."""
        points, zero = list(layout.coordinates[:, None]), np.zeros((1, layout.log_prior.size))
        nodes = Nodes(rows[:1], points, layout.log_prior[None], self._family.at(points))
        # A row a node and a column a kernel. The first kernel is 1, and gives the total mass.
        logs = np.vstack([zero, *(np.fmax(kernel(nodes) + zero, -np.inf) for kernel in kernels)]).T
        typical = logs[np.argmax(self._table.rows[rows[0]] @ layout.series + layout.log_prior)]
        values = np.exp(np.minimum(np.nan_to_num(logs - typical, nan=-np.inf), _RANGE))
        values[values < np.exp(-_RANGE)] = 0

        # One matrix product gives the table's errors, and each kernel's three sums. Nodes where a
        # kernel was capped count as an edge.
        for_sums = values[:, :, None] * layout.sums[:, None]
        for_sums[:, :, 2] += values * (logs - typical > _RANGE)
        for_errors = layout.errors * values.max(axis=1, keepdims=True)
        columns = np.hstack([for_errors, for_sums.reshape(zero.size, -1)])
        products = self._sum(layout, rows, lambda weights: weights @ columns)
        errors, sums = np.hsplit(products, [for_errors.shape[1]])
        sums = sums.reshape(rows.size, -1, 3)

        found, passed = np.log(sums[:, 1:, 0] / sums[:, :1, 0]), self._passes(rows, sums, errors)
        in_range = (found > -_RANGE / 2) & (logs[:, 1:].max(axis=0) < np.inf)
        return np.where(passed[:, :1] & passed[:, 1:] & in_range, found + typical[1:], np.nan)

    @np.errstate(all="ignore")
    def log_means(self, kernels: Sequence[LogKernel], wanted: Array) -> Array:
        """As ``Quadrature.log_means``, for kernels that are the same for every ``wanted`` row."""
        result, pending = np.full(wanted.shape, np.nan), np.array(wanted.any(axis=1))
        used = np.flatnonzero(wanted.any(axis=0)).tolist()
        for layout, rows in self._levels(self._own.d - 1, pending):
            found = self._means(layout, rows, [kernels[i] for i in used])
            cells = rows[:, None], used
            result[cells] = np.where(wanted[cells] & ~np.isnan(found), found, result[cells])
            pending &= (wanted & np.isnan(result)).any(axis=1)
        return result

    @np.errstate(all="ignore")
    def run(self, task: Task, wanted: Array, lead: int) -> Array:
        """As ``Quadrature.run``, for a task that needs only the leading coordinate's marginal."""
        result, pending = np.full(wanted.shape, np.nan), np.array(wanted.any(axis=1))
        for layout, rows in self._levels(lead, pending):
            margins, sums, errors = np.hsplit(
                self._sum(layout, rows, partial(_margins_and_checks, layout)),
                [2 * layout.size, 2 * layout.size + 3],
            )
            passed = self._passes(rows, sums[:, None], errors)[:, 0]
            if passed.any():
                rows, rule = rows[passed], self._own.rule
                values, error, edge_mass = task(
                    _margin(layout, rows, margins[passed], sums[passed])
                )
                good = (error <= rule.error) & (np.max(edge_mass, axis=2) <= rule.edge_mass)
                result[rows] = np.where(good, values, result[rows])
                pending &= np.isnan(result).any(axis=1)
        return result


def _margins_and_checks(layout: _Layout, weights: Array) -> Array:
    """Side by side: the two rows of ``Grid.margins``, the three sums and the table's errors."""
    d = len(layout.coordinates)
    line, across = np.divmod(layout.places, layout.size ** (d - 1))
    lines, starts = np.unique(line, return_index=True)
    margins = np.zeros((2, len(weights), layout.size))
    margins[0][:, lines] = np.add.reduceat(weights, starts, axis=1)
    coarse = weights * selectors(layout.size, d - 1)[across, 1]
    margins[1][:, lines] = np.add.reduceat(coarse, starts, axis=1)
    return np.hstack([*margins, weights @ np.hstack([layout.sums, layout.errors])])


@dataclass(frozen=True)
class _Margin(Grid):
    """A grid of which only the sums along its leading axis are kept, as two rows of weights."""

    @property
    def margins(self) -> Array:
        return self.weights


def _margin(layout: _Layout, rows: Array, margins: Array, sums: Array) -> Grid:
    each = np.ones(rows.size)
    log_weights = np.log(margins / sums[:, :1]).reshape(rows.size, 2, -1)
    nodes, total = Nodes(rows, (), log_weights), Sum(0 * each, 0 * each, sums[:, 2:] / sums[:, :1])
    extent = np.outer(each, [-layout.reach, layout.reach])
    return _Margin(nodes, log_weights, total, layout.centre * each, layout.spread * each, extent)


class SharedGridPosterior(GridPosterior):
    """Posteriors that try the shared grid before their own."""

    @cached_property
    def shared(self) -> SharedGrid:
        """The shared grid. It serves the proper posteriors that have no plateau."""
        eligible = self.quadrature.proper.copy()
        if self.plateaus:
            eligible &= ~self.plateaus.axes.any(axis=1)
        return SharedGrid(self.family, self.batch, self.log_prior, self.quadrature, eligible)

    def release(self) -> None:
        super().release()
        vars(self).pop("shared", None)

    def _integrate(
        self, kernels: Sequence[LogKernel], wanted: Array, common: Array | bool
    ) -> Array:
        found = self.shared.log_means(kernels, wanted & np.reshape(common, (-1, 1)))
        return np.fmax(found, super()._integrate(kernels, wanted & np.isnan(found), common))

    def _run_on_marginal(self, task: Task, wanted: Array, target: Target) -> Array:
        if (lead := self.axis_of(target)) is None:
            return super()._run_on_marginal(task, wanted, target)
        found = self.shared.run(task, wanted, lead)
        return np.fmax(found, super()._run_on_marginal(task, wanted & np.isnan(found), target))

    def _signed_mean(self, quantity: Quantity) -> Array:
        """Samples of like location and scale use the batch's medians, so their kernels agree."""
        centre, unit = self.location_and_scale(quantity)
        usual_centre, usual_unit = np.median(np.nan_to_num([centre, unit]), axis=1)
        alike = (np.abs(centre - usual_centre) < usual_unit) & (
            np.abs(np.log(unit / usual_unit)) < 1
        )
        centre, unit = np.where(alike, usual_centre, centre), np.where(alike, usual_unit, unit)
        return signed_mean(quantity, centre, unit, partial(self.log_means, common=alike))
