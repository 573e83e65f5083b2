"""One grid for all the posteriors of a study's block.

Replicates of one test have posteriors of like place and shape. A somewhat finer and wider grid
serves most of them at once, and on it the likelihood is ``Tabulated``. Each result passes the same
checks as on a grid of its own, and one more on the table's error. The rest are left as NaN, for
their own grids to settle. The first grid drops the nodes that no replicate seems to need.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy

from censorlib.batch import Batch
from censorlib.bayes.lattice import Sum, selectors, stretch, stretch_slope
from censorlib.bayes.quadrature import Cloud, Nodes, Quadrature, Task, Tilt
from censorlib.checks import Array
from censorlib.ml.tabulated import PANELS, TERMS, Tabulated, tabulate
from censorlib.models import Model

#: For each number of dimensions, the nodes an axis and the range of z at each level.
_LEVELS = {1: ((129, 8.0),), 2: ((53, 7.0), (97, 8.0)), 3: ((41, 6.5),)}
_WEIGHTS_AT_ONCE, _WEIGHTS_KEPT = 300_000, 3_000_000
#: What a node costs besides its likelihood, in rows of a sample.
_OVERHEAD = 15
#: In logs, how far a kernel may stray from its value at a typical mode.
_RANGE = 130


class _Grid(NamedTuple):
    lead: int
    size: int
    reach: float
    centre: float  # of the leading coordinate
    spread: float
    lines: Array  # for each node that is kept, its place along the leading axis
    coordinates: Array
    series: Array
    log_prior: Array  # with the stretch's Jacobian
    sums: Array  # columns that sum all nodes, the coarser lattice and the edges
    errors: Array  # a column for each panel of the table


class SharedGrid:
    """``own`` holds the replicates' own modes and rule. Only the ``eligible`` ones are served."""

    def __init__(
        self,
        family: type[Model],
        batch: Batch,
        log_prior: Callable[[Sequence[Array]], Any],
        own: Quadrature,
        eligible: Array,
    ) -> None:
        self._family, self._batch, self._log_prior = family, batch, log_prior
        self._own, self._eligible = own, eligible
        self._grids: dict[tuple[int, int], _Grid] = {}
        self._kept: dict[tuple[int, int, bytes], Array] = {}

    @cached_property
    def _table(self) -> Tabulated:
        modes = np.where(self._eligible[:, None], self._own.mode, np.nan)
        return tabulate(self._family, self._batch, modes, self._own.rule.spill / 10)

    def _levels(self, lead: int, wanted: Array) -> Iterator[tuple[_Grid, Array]]:
        """Each grid, with the replicates still ``wanted``, while it costs less than their own."""
        d = self._own.d
        for size, reach in _LEVELS[d]:
            rows = np.flatnonzero(wanted & self._eligible)
            alone = (self._batch.widths[rows] + _OVERHEAD).sum() * self._own.rule.sizes[0] ** d
            if rows.size < 10 or alone < 4 * PANELS[0] * TERMS * size**d:
                return
            if (lead, size) not in self._grids:
                self._grids[lead, size] = self._lay(lead, size, reach)
            yield self._grids[lead, size], rows

    def _lay(self, lead: int, size: int, reach: float) -> _Grid:
        """As ``Quadrature.cloud`` does, for a typical covariance plus the scatter of the modes."""
        d, modes = self._own.d, self._own.mode[self._eligible]
        centre = np.median(modes, axis=0)
        away = modes - centre
        each = self._own.covariance[self._eligible] + away[:, :, None] * away[:, None, :]
        sizes = np.einsum("bii->bi", each)
        usual = (sizes <= np.quantile(sizes, 0.95, axis=0)).all(axis=1)
        order = [lead, *(i for i in range(d) if i != lead)]
        covariance = each[usual].mean(axis=0)[np.ix_(order, order)]
        cholesky = np.linalg.cholesky(covariance * (1 + 1e-12 * np.eye(d)))
        z = np.linspace(-reach, reach, size)[np.indices([size] * d).reshape(d, -1)]
        coordinates = centre[:, None] + (cholesky @ stretch(z))[np.argsort(order)]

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
        where = centre[lead], cholesky[0, 0], np.flatnonzero(kept) // size ** (d - 1)
        columns = coordinates[:, kept], np.ascontiguousarray(series[:, kept]), log_prior[kept]
        return _Grid(lead, size, reach, *where, *columns, sums[kept], errors.T[kept])

    def _matters(self, series: Array, log_prior: Array) -> Array:
        """The nodes that weigh anything in the replicates whose modes lie furthest apart."""
        rows = np.flatnonzero(self._eligible)
        ranked = np.argsort(self._own.mode[rows], axis=0)
        rows = rows[np.concatenate([ranked[:10], ranked[-10:], ranked[:: len(rows) // 10 + 1]])]
        log_density = self._table.rows[np.unique(rows)] @ series + log_prior
        return np.asarray((log_density - log_density.max(axis=1, keepdims=True) > -22).any(axis=0))

    def _roots(self, grid: _Grid, rows: Array) -> Array:
        """The fourth roots of these replicates' weights, each relative to its largest.

        In single precision they are quick to find and small enough to keep, and span the range
        that is needed. Their rounding is far below the table's error, and the same in every sum.
        """
        key = grid.lead, grid.size, rows.tobytes()
        if key in self._kept:
            return self._kept[key]
        logs = self._table.rows[rows] @ grid.series
        logs += grid.log_prior
        logs -= logs.max(axis=1, keepdims=True)
        roots = np.maximum(logs, -2 * _RANGE, out=logs).astype(np.float32)
        np.exp(np.multiply(roots, 0.25, out=roots), out=roots)
        if len(self._batch) * grid.log_prior.size <= _WEIGHTS_KEPT:
            self._kept[key] = roots
        return roots

    def _sum(self, grid: _Grid, rows: Array, of: Callable[[Array], Array]) -> Array:
        """Apply a sum to each replicate's unnormalized weights, a cache's worth at a time."""
        parts, count = [], _WEIGHTS_AT_ONCE // grid.log_prior.size + 1
        for first in range(0, rows.size, count):
            weights = np.square(self._roots(grid, rows[first : first + count]), dtype=float)
            parts.append(of(np.square(weights, out=weights)))
        return np.concatenate(parts)

    def _passes(self, rows: Array, sums: Array, errors: Array) -> Array:
        """Which sums, of shape (rows, k, 3), are smooth, within the grid and well tabulated."""
        rule, (whole, coarse, edges) = self._own.rule, np.moveaxis(sums, 2, 0)
        error = (errors * self._table.units[rows]).sum(axis=1, keepdims=True)
        smooth = np.abs(coarse / whole - 1) <= rule.roughness
        return np.asarray(smooth & ((edges + error) / whole <= rule.spill))

    @np.errstate(all="ignore")
    def log_means(self, tilts: Sequence[Tilt], wanted: Array) -> Array:
        """As ``Quadrature.log_means``, for tilts that are the same for every ``wanted`` row."""
        result, open_ = np.full(wanted.shape, np.nan), np.array(wanted.any(axis=1))
        used = np.flatnonzero(wanted.any(axis=0)).tolist()
        for grid, rows in self._levels(self._own.d - 1, open_):
            points, zero = list(grid.coordinates[:, None]), np.zeros((1, grid.log_prior.size))
            nodes = Nodes(rows[:1], points, grid.log_prior[None], self._family.at(points))
            logs = np.vstack([zero, *(np.fmax(tilts[i](nodes) + zero, -np.inf) for i in used)]).T
            central = logs[np.argmax(self._table.rows[rows[0]] @ grid.series + grid.log_prior)]
            # A kernel far above that typical value is capped, and those nodes count as an edge.
            capped = logs - central > _RANGE
            kernels = np.exp(np.minimum(np.nan_to_num(logs - central, nan=-np.inf), _RANGE))
            kernels[kernels < np.exp(-_RANGE)] = 0
            checks = kernels[:, :, None] * grid.sums[:, None]
            checks[:, :, 2] += kernels * capped
            errors = grid.errors * kernels.max(axis=1, keepdims=True)
            columns = np.hstack([errors, checks.reshape(zero.size, -1)])
            errors, sums = np.hsplit(self._sum(grid, rows, columns.__rmatmul__), [errors.shape[1]])
            sums = sums.reshape(rows.size, -1, 3)
            found, passed = (
                np.log(sums[:, 1:, 0] / sums[:, :1, 0]),
                self._passes(rows, sums, errors),
            )
            settled = passed[:, :1] & passed[:, 1:] & (found > -_RANGE / 2)
            settled &= logs[:, 1:].max(axis=0) < np.inf
            cells = rows[:, None], used
            result[cells] = np.where(settled & wanted[cells], found + central[1:], result[cells])
            open_ &= (wanted & np.isnan(result)).any(axis=1)
        return result

    @np.errstate(all="ignore")
    def run(self, task: Task, wanted: Array, lead: int) -> Array:
        """As ``Quadrature.run``, for a task that needs only the leading coordinate's marginal."""
        result, open_ = np.full(wanted.shape, np.nan), np.array(wanted.any(axis=1))
        for grid, rows in self._levels(lead, open_):

            def of(weights: Array, grid: _Grid = grid) -> Array:
                lines, starts = np.unique(grid.lines, return_index=True)
                mass = np.zeros((len(weights), grid.size))
                mass[:, lines] = np.add.reduceat(weights, starts, axis=1)
                return np.hstack([mass, weights @ np.hstack([grid.sums, grid.errors])])

            mass, sums, errors = np.hsplit(self._sum(grid, rows, of), [grid.size, grid.size + 3])
            passed = self._passes(rows, sums[:, None], errors)[:, 0]
            if passed.any():
                rows = rows[passed]
                values, roughness, _ = task(_marginal(grid, rows, mass[passed] / sums[passed, :1]))
                result[rows] = np.where(roughness <= self._own.rule.roughness, values, np.nan)
                open_ &= np.isnan(result).any(axis=1)
        return result


def _marginal(grid: _Grid, rows: Array, mass: Array) -> Cloud:
    """The leading axis of a grid, as a cloud of one dimension."""
    each = np.ones(rows.size)
    nodes, total = Nodes(rows, (), np.log(mass)), Sum(0 * each, 0 * each, 0 * each[:, None])
    extent = np.outer(each, [-grid.reach, grid.reach])
    return Cloud(nodes, nodes.log_density, total, grid.centre * each, grid.spread * each, extent)
