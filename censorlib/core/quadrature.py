"""Adaptive quadrature of many densities at once, in one to three dimensions.

Each sample gets a ``trapezoid`` grid of its own, centred on its mode and shaped by the curvature
there. A sample whose grid is too coarse, or has mass on an edge, is redone on a finer and wider
one. A result that never passes those checks is NaN.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from censorlib.core.arrays import Array, Coordinates, cholesky, per_row, standard_deviations
from censorlib.core.newton import Peak
from censorlib.core.trapezoid import Sum, add_up, selectors, shrink, stretch, stretch_slope

MAX_DIMENSION = 3
_NODES_AT_ONCE, _NODES_KEPT = 100_000, 700_000
#: The error and edge mass accepted on the finest grid. An error is measured on every second node,
#: and that of the whole sum is about its square, so these leave about three digits.
_LAST_RESORT = 2e-2, 1e-4
#: The longest step in z that is trusted on a grid that was widened in advance.
_LONGEST_STEP = 0.55
#: A tail is heavy if its grid was widened this often; and the most widenings without refinement.
_HEAVY_TAIL, _MOST_WIDENINGS = 4, 8
#: The share of the mass that may lie beside nodes where the density could not be computed.
_BESIDE_HOLES = 1e-4


class Rule(NamedTuple):
    """The grids to try, and when to accept one."""

    #: The number of nodes on each axis, for each grid in turn.
    sizes: tuple[int, ...]
    #: At first, z runs from -reach to reach.
    reach: float
    #: The most that is allowed for each of a ``Sum``'s two checks.
    error: float
    edge_mass: float


#: A rule for each number of dimensions.
Accuracy = dict[int, Rule]
#: For the many samples of a simulation study.
STUDY = {
    1: Rule((41, 73, 145, 321, 641, 2561), 7.5, 1e-3, 1e-7),
    2: Rule((25, 37, 65, 129, 257), 6.5, 1e-2, 1e-5),
    3: Rule((21, 33, 49, 81), 6.5, 2e-2, 1e-5),
}
#: For a single sample.
PRECISE = {
    1: Rule((81, 161, 321, 641, 2561, 10241, 40961), 9, 1e-6, 1e-11),
    2: Rule((65, 97, 161, 321, 641), 8, 3e-5, 1e-9),
    3: Rule((33, 49, 73, 109), 7.5, 1e-3, 1e-7),
}


class Nodes(NamedTuple):
    """A log density at some points, for the samples with the indices ``rows``."""

    rows: Array
    coordinates: Coordinates
    log_density: Array
    #: The lifetime models at those points or, if a parameter was integrated out, its conditional
    #: distribution there.
    model: Any = None


#: (rows, coordinates) -> the density there.
Density = Callable[[Array, Coordinates], Nodes]
#: The log of a positive function at the nodes, whose posterior mean is wanted.
LogKernel = Callable[[Nodes], Array]


@dataclass(frozen=True)
class Grid:
    """Nodes with normalized weights, in arrays of shape (samples, size, size, ...).

    One coordinate, the *leading* one, changes along the grid's first axis alone. So summing over
    the other axes gives its marginal distribution.
    """

    nodes: Nodes
    log_weights: Array
    #: The sum by which the weights were normalized.
    total: Sum
    #: The leading coordinate is centre + spread * stretch(z).
    centre: Array
    spread: Array
    #: The first and last z of each axis in turn.
    extent: Array

    @cached_property
    def weights(self) -> Array:
        """The weights, which sum to 1 for each sample."""
        return np.exp(self.log_weights)

    @cached_property
    def matters(self) -> Array:
        """The nodes whose weight can matter to a probability."""
        return self.weights > 1e-15

    @property
    def margins(self) -> Array:
        """The weights summed over all axes but the first: by all nodes, and by every second."""
        count, size, *others = self.weights.shape
        sums = self.weights.reshape(count, size, -1) @ selectors(size, len(others))[:, :2]
        return sums.swapaxes(1, 2)

    @cached_property
    def mass_beside_holes(self) -> Array:
        """The share of the mass on nodes that have a neighbour of density zero."""
        holes = np.isneginf(self.log_weights)
        beside = np.zeros_like(holes)
        for axis in range(1, holes.ndim):
            marks, source = np.moveaxis(beside, axis, 0), np.moveaxis(holes, axis, 0)
            marks[1:] |= source[:-1]
            marks[:-1] |= source[1:]
        return (self.weights * beside).reshape(len(holes), -1).sum(axis=1)

    def log_mean(self, log_values: Array) -> Sum:
        """The weighted sum of exp(log_values), with its checks. A NaN counts as no value."""
        return add_up(np.fmax(self.log_weights + log_values, -np.inf))

    def error_in(self, terms: Array) -> Array:
        """How far a sum of weighted ``terms`` moves when only every second node is used."""
        sums = terms.reshape(len(terms), -1) @ selectors(terms.shape[1], terms.ndim - 1)[:, :2]
        return np.abs(sums[:, 1] - sums[:, 0])


#: A computation on a grid. It returns k results for each sample, their errors, and their edge
#: masses. These broadcast to the shapes (samples, k), (samples, k) and (samples, k, edges).
Task = Callable[[Grid], tuple[Array, Array | float, Array | float]]


class Attempt(NamedTuple):
    """One grid in the sequence that a task tries."""

    size: int
    lead: int
    #: (rows, extent, size, lead) -> the grid.
    lay: Callable[[Array, Array, int, int], Grid]
    #: The samples for which it is worth trying.
    suits: Array


class Quadrature:
    """Integrals against one unnormalized density for each sample.

    Parameters
    ----------
    density : Density
        The log densities.
    peak : Peak
        Their modes, and the curvature there.
    accuracy : Accuracy
        ``STUDY`` or ``PRECISE``.
    may_fail : bool
        Whether a density of zero may be a formula's failure. No mass may then lie beside one.
    """

    def __init__(
        self, density: Density, peak: Peak, accuracy: Accuracy, may_fail: bool = False
    ) -> None:
        self.density, self.mode, self._may_fail = density, peak.point, may_fail
        count, self.d = self.mode.shape
        self.rule = accuracy[min(self.d, MAX_DIMENSION)]
        self.covariance = np.where(peak.converged[:, None, None], peak.covariance, np.eye(self.d))
        #: Which densities have a finite integral. The others get no results.
        self.proper = np.asarray(np.isfinite(self.mode).all(axis=1))
        #: The first range of z, for each sample, coordinate and side.
        self._reach = np.full((count, self.d, 2), float(self.rule.reach))
        self._grids: dict[tuple[int, int, bytes], Grid] = {}

    def widen(self, distances: Array) -> None:
        """Make the first grids reach at least this far, for each sample, coordinate and side."""
        deviations = standard_deviations(self.covariance)[:, :, None]
        self._reach = np.fmax(self._reach, shrink(distances / deviations))

    @property
    def widened(self) -> Array:
        """The samples whose grids were widened in advance."""
        return np.asarray((self._reach > self.rule.reach).any(axis=(1, 2)))

    def order(self, lead: int) -> list[int]:
        """The coordinates in the order of the grid's axes."""
        return [lead, *(i for i in range(self.d) if i != lead)]

    def axes(self, extent: Array, size: int) -> list[Array]:
        """The values of z on each axis, shaped to broadcast into the grid."""
        lines = np.linspace(extent[:, ::2], extent[:, 1::2], size, axis=2)
        shapes = np.where(np.eye(self.d), size, 1)
        return [lines[:, i].reshape(len(extent), *shapes[i]) for i in range(self.d)]

    def grid(self, rows: Array, extent: Array, size: int, lead: int) -> Grid:
        """The nodes mode + L stretch(z), with ``size`` even steps of each z over ``extent``.

        L is the covariance's Cholesky factor with the coordinate ``lead`` first. A node weighs its
        density times the product of the ``stretch_slope`` of its z's.
        """
        key = size, lead, rows.tobytes() + extent.tobytes()
        if key in self._grids:
            return self._grids[key]
        order, z = self.order(lead), self.axes(extent, size)
        factor = cholesky(self.covariance[rows][:, order][:, :, order])
        coordinates = list(z)
        for i, axis in enumerate(order):
            moves = (per_row(factor[:, i, j], z[j]) * stretch(z[j]) for j in range(i + 1))
            coordinates[axis] = sum(moves, per_row(self.mode[rows, axis], z[i]))
        nodes = self.density(rows, coordinates)
        log_terms = nodes.log_density + sum(np.log(stretch_slope(axis)) for axis in z)
        total = add_up(log_terms)
        log_weights = log_terms - per_row(total.log_total, log_terms)
        grid = Grid(nodes, log_weights, total, self.mode[rows, lead], factor[:, 0, 0], extent)
        if len(self.mode) * size**self.d <= _NODES_KEPT:
            self._grids[key] = grid  # the next task starts from the same grid
        return grid

    def run(
        self,
        task: Task,
        wanted: Array,
        lead: int | None = None,
        levels: int | None = None,
        finer: bool = False,
    ) -> Array:
        """Do a task on ever better grids, until each wanted result passes its checks.

        Parameters
        ----------
        task : Task
            The computation.
        wanted : ndarray of shape (samples, k)
            Which of its results are needed.
        lead : int, optional
            The leading coordinate; by default, the last.
        levels : int, optional
            How many of the rule's sizes to try; by default, all.
        finer : bool
            Whether the task is known to need finer grids than most.

        Returns
        -------
        ndarray of shape (samples, k)
            The results, with NaN for those that were not wanted or never passed.
        """
        pending = wanted & self.proper[:, None]
        return self._refine(task, pending, self._attempts(pending, lead, levels, finer))

    def log_means(self, kernels: Sequence[LogKernel], wanted: Array) -> Array:
        """The log of each kernel's mean, as ``run`` gives results: one column for each."""
        pending = wanted & self.proper[:, None]

        def task(grid: Grid) -> tuple[Array, Array, Array]:
            needed = np.asarray(pending[grid.nodes.rows].any(axis=0))
            sums = [
                grid.log_mean(kernel(grid.nodes)) if is_needed else grid.total
                for kernel, is_needed in zip(kernels, needed, strict=True)
            ]
            values, errors, edge_masses = (np.stack(x, axis=1) for x in zip(*sums, strict=True))
            return values, errors, edge_masses

        return self._refine(task, pending, self._attempts_for_means(pending))

    def _attempts(
        self, pending: Array, lead: int | None, levels: int | None, finer: bool = False
    ) -> list[Attempt]:
        sizes, lead = self.rule.sizes[:levels], self.d - 1 if lead is None else lead
        finest = sizes[-1]
        # The few that are left of a batch are its hard cases, and can afford a finer grid.
        are_few = pending.any(axis=1).sum() < len(pending) / 4
        if self.d == 2 and len(pending) > 1 and (finer or are_few):
            sizes = (*sizes[1:], 2 * finest - 1)
        spans = self._reach.sum(axis=2).max(axis=1) * self.widened
        return [
            Attempt(size, lead, self.grid, (size >= finest) | (spans <= _LONGEST_STEP * size))
            for size in sizes
        ]

    def _attempts_for_means(self, pending: Array) -> list[Attempt]:
        return self._attempts(pending, None, None)

    @np.errstate(all="ignore")
    def _refine(self, task: Task, pending: Array, attempts: list[Attempt]) -> Array:
        """The loop of ``run``. It clears ``pending`` as it goes, so a task may consult that."""
        result = np.full(pending.shape, np.nan)
        finest = min(self.rule.sizes[-1], attempts[-1].size)
        extents = {
            lead: (self._reach[:, self.order(lead)] * [-1, 1]).reshape(len(result), -1)
            for lead in {attempt.lead for attempt in attempts}
        }
        is_lone, widenings = len(result) == 1, 0
        while attempts:
            size, lead, lay, suits = attempt = attempts.pop(0)
            # A heavy tail gains little from the finest grid, which would cost seconds.
            is_last = size >= finest or (widenings >= _HEAVY_TAIL and size >= self.rule.sizes[-2])
            allowed = _LAST_RESORT if is_last else (self.rule.error, self.rule.edge_mass)
            extent, samples = extents[lead], np.flatnonzero(pending.any(axis=1) & suits)
            at_once = _NODES_AT_ONCE // size**self.d + 1
            for first in range(0, samples.size, at_once):
                rows = samples[first : first + at_once]
                grid = lay(rows, extent[rows], size, lead)
                values, error, edge_mass = task(grid)

                # A result is no better than the sum that normalizes it.
                error = np.fmax(error, grid.total.error[:, None])
                edge_mass = np.fmax(edge_mass, grid.total.edge_mass[:, None])
                edge_mass = edge_mass * pending[rows, :, None]
                failed = (error > allowed[0]) | (edge_mass.max(axis=2) > allowed[1])
                if self._may_fail:
                    failed |= grid.mass_beside_holes[:, None] > _BESIDE_HOLES
                result[rows] = np.where(pending[rows] & ~failed, values, result[rows])
                pending[rows] &= failed

                # An edge with too much mass moves outwards, the further the more it has.
                excess = edge_mass.max(axis=1) / self.rule.edge_mass
                growth = np.where(excess > 1, 1 + 0.2 * np.log(excess), 0)
                extent[rows] += growth * np.sign(extent[rows])

                # If only its edges are at fault, a lone sample's grid widens without being refined.
                # Their mass also makes the two sums differ.
                if is_lone and growth.any() and size < finest:
                    widenings += 1
                    too_coarse = pending & (error > allowed[0] + 2 * edge_mass.sum(axis=2))
                    if widenings <= _MOST_WIDENINGS and not too_coarse.any():
                        attempts.insert(0, attempt)
                    elif is_last and not too_coarse.any():
                        return result
        return result
