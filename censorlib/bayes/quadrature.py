"""Adaptive quadrature of many densities in one to three dimensions.

The rule is the trapezoid in z, with x = 3 sinh(z / 3) standard deviations from the mode. It
converges geometrically, so every second node gives a safe check on all of them. A replicate
whose grid is too coarse, or has mass on an edge, is redone on a finer and wider one.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np

from censorlib.bayes.lattice import (
    Sum,
    add_up,
    per_row,
    refitted,
    selectors,
    shrink,
    stretch,
    stretch_slope,
)
from censorlib.checks import Array
from censorlib.solvers import Peak, maximize

MAX_DIMENSION = 3
_NODES_AT_ONCE, _NODES_KEPT = 100_000, 700_000
#: The roughness and spill accepted on the finest grid: about three digits.
_LAST_RESORT = 2e-2, 1e-4
#: The longest step in z that is trusted on a grid that was widened in advance.
_LONGEST_STEP = 0.55
#: The share of the mass that may lie next to nodes where the density could not be computed.
_BRINK = 1e-4
#: In logs, between a near and a far probe: a fall that counts as level, and a clear rise.
_LEVEL_FALL, _CLEAR_RISE = 1e-4, 3


class Rule(NamedTuple):
    """Nodes an axis at each level, the first range of z, and the most a ``Sum`` may err by."""

    sizes: tuple[int, ...]
    reach: float
    roughness: float
    spill: float


#: A rule for each number of dimensions.
Accuracy = dict[int, Rule]
STUDY = {
    1: Rule((37, 73, 145, 321, 641, 2561), 7.5, 1e-3, 1e-7),
    2: Rule((25, 37, 65, 129, 257), 6.5, 1e-2, 1e-5),
    3: Rule((21, 33, 49, 81), 6.5, 2e-2, 1e-5),
}
PRECISE = {
    1: Rule((81, 161, 321, 641, 2561, 10241, 40961), 9, 1e-6, 1e-11),
    2: Rule((65, 97, 161, 321, 641), 8, 3e-5, 1e-9),
    3: Rule((33, 49, 73, 109), 7.5, 1e-3, 1e-7),
}


class Nodes(NamedTuple):
    """A log density at some points of some replicates, and whatever was worked out on the way."""

    rows: Array
    coordinates: Sequence[Array]
    log_density: Array
    extra: Any = None


Evaluate = Callable[[Array, Sequence[Array]], Nodes]
#: The log of a positive function g at the nodes: E[g] integrates density * exp(tilt).
Tilt = Callable[[Nodes], Array]


@dataclass(frozen=True)
class Cloud:
    """A grid with normalized weights. Its first axis moves the leading coordinate alone."""

    nodes: Nodes
    log_weights: Array
    total: Sum
    centre: Array  # of the leading coordinate
    spread: Array
    extent: Array  # its range of z
    bent: bool = False

    @cached_property
    def weights(self) -> Array:
        return np.exp(self.log_weights)

    @cached_property
    def kept(self) -> Array:
        """The nodes whose weight can matter to a probability."""
        return self.weights > 1e-15

    @cached_property
    def brink(self) -> Array:
        """The share of the mass on nodes that have a neighbour of density zero."""
        void = np.isneginf(self.log_weights)
        beside = np.zeros_like(void)
        for axis in range(1, void.ndim):
            marks, source = np.moveaxis(beside, axis, 0), np.moveaxis(void, axis, 0)
            marks[1:] |= source[:-1]
            marks[:-1] |= source[1:]
        return (self.weights * beside).reshape(len(void), -1).sum(axis=1)

    def roughness(self, terms: Array) -> Array:
        """How far the coarser lattice's sum of weighted ``terms`` is from the full one's."""
        sums = terms.reshape(len(terms), -1) @ selectors(terms.shape[1], terms.ndim - 1)[:, :2]
        return np.abs(sums[:, 1] - sums[:, 0])


#: Results of shape (replicates, k), their roughness, and their spill (replicates, k, edges).
Task = Callable[[Cloud], tuple[Array, Array | float, Array | float]]


class Quadrature:
    """Integrals against one unnormalized density for each replicate.

    The grid is laid about the ``mode`` and shaped by ``covariance``, the inverse of minus the
    log density's Hessian there. ``probes`` holds the density far out along ``_probe_lines``, in
    units of 1 for a logarithm and of a standard deviation otherwise. A density is ``proper`` if
    no line is ``unending``. A ``peak`` that is given replaces the search for the mode.

    If ``fragile``, a density of zero may be a formula's failure, so no mass may lie beside one.
    """

    @np.errstate(all="ignore")
    def __init__(
        self,
        evaluate: Evaluate,
        start: Array,
        logs: Array,
        accuracy: Accuracy,
        peak: Peak | None = None,
        fragile: bool = False,
    ) -> None:
        self.evaluate, self.d, self.fragile = evaluate, start.shape[1], fragile
        self.rule = accuracy[min(self.d, MAX_DIMENSION)]
        peak = peak or maximize(
            lambda rows, x: evaluate(rows, x).log_density, start, logs, tol=1e-3
        )
        self.mode = peak.point
        self.covariance = np.where(peak.converged[:, None, None], peak.covariance, np.eye(self.d))
        #: The first range of z, for each replicate, coordinate and side.
        self._reach = np.full((len(start), self.d, 2), float(self.rule.reach))
        self._clouds: dict[tuple[int, int, int, bytes], Cloud] = {}
        self._units = np.where(logs, 1, np.sqrt(np.einsum("bii->bi", self.covariance)))
        self._points, self.central = _probe_lines(self.d)
        self._offsets = self._units[:, :, None] * self._points

    def _probe(self, offsets: Array) -> Nodes:
        far = self.mode[:, :, None] + offsets
        return self.evaluate(np.arange(len(far)), list(far.swapaxes(0, 1)))

    @cached_property
    @np.errstate(all="ignore")
    def probes(self) -> Nodes:
        return self._probe(self._offsets)

    @cached_property
    @np.errstate(all="ignore")
    def central_probes(self) -> Nodes:
        """Those on the lines through the mode, which alone can show the density to diverge."""
        if self.central.all():
            return self.probes
        return self._probe(self._offsets[:, :, np.tile(self.central, 2)])

    @cached_property
    def proper(self) -> Array:
        return np.asarray(np.isfinite(self.mode).all(axis=1) & ~self.unending().any(axis=1))

    def widen(self, distances: Array) -> None:
        """Before any use, make grids and probes reach this far on each side of unsheared axes."""
        deviations = np.sqrt(np.einsum("bii->bi", self.covariance))[:, :, None]
        self._reach = np.fmax(self._reach, shrink(distances / deviations))
        reach = np.where(self._points < 0, distances[:, :, :1], distances[:, :, 1:])
        factor = np.where(np.abs(self._points) > 100, np.fmax(reach / 150, 1), 1)
        self._offsets = self._offsets * factor

    @np.errstate(all="ignore")
    def unending(self) -> Array:
        """On which central lines the density fails to fall from the near to the far probe."""
        near, far = np.split(self.central_probes.log_density, 2, axis=1)
        return np.asarray((far - near - 1e-11 * np.abs(near) > -_LEVEL_FALL) | np.isposinf(far))

    def diverges(self, tilt: Array | float) -> Array:
        """Whether density * exp(tilt) fails to fall from the near to the far probe, line by line.

        On a line through the mode, staying level is enough. On the others the density may not yet
        have begun to fall, so the product must rise and so must the tilt itself.
        """
        density = self.probes.log_density
        near, far = np.split(density + tilt, 2, axis=1)
        rise = far - near - 1e-11 * np.abs(near)
        tilt_near, tilt_far = np.split(tilt + np.zeros(density.shape), 2, axis=1)
        driven_up = (rise > _CLEAR_RISE) & (tilt_far - tilt_near > _CLEAR_RISE)
        rising = np.where(self.central, rise > -_LEVEL_FALL, driven_up)
        return np.asarray(rising | np.isposinf(far))

    def _order(self, lead: int) -> list[int]:
        return [lead, *(i for i in range(self.d) if i != lead)]

    def cloud(self, rows: Array, extent: Array, size: int, lead: int, bends: int = 0) -> Cloud:
        """The grid mode + L @ stretch(z), with ``size`` even steps of each z over ``extent``.

        L is the covariance's Cholesky factor with the coordinate ``lead`` first, so that this one
        depends on the first z alone. A node weighs density * prod(stretch_slope(z)), normalized.

        Each of the ``bends`` then moves and scales every line along the last axis to fit the mass
        that was found on it. Such a grid follows a ridge that curves or narrows.
        """
        key = size, lead, bends, rows.tobytes() + extent.tobytes()
        if key in self._clouds:
            return self._clouds[key]
        order = self._order(lead)
        covariance = self.covariance[rows][:, order][:, :, order]
        cholesky = np.linalg.cholesky(covariance * (1 + 1e-12 * np.eye(self.d)))
        steps, log_jacobian = [], np.zeros(1)
        for i in range(self.d):
            z = np.linspace(extent[:, 2 * i], extent[:, 2 * i + 1], size, axis=1)
            z = z.reshape(rows.size, *(size if j == i else 1 for j in range(self.d)))
            steps.append(stretch(z))
            log_jacobian = log_jacobian + np.log(stretch_slope(z))
        coordinates = list(steps)
        for i, axis in enumerate(order):
            moves = (per_row(cholesky[:, i, j], z) * steps[j] for j in range(i + 1))
            coordinates[axis] = sum(moves, per_row(self.mode[rows, axis], z))
        nodes = self.evaluate(rows, coordinates)
        log_terms = nodes.log_density + log_jacobian
        for _ in range(bends):
            coordinates[axis], log_gain = refitted(coordinates[axis], log_terms, steps[-1])
            nodes, log_jacobian = self.evaluate(rows, coordinates), log_jacobian + log_gain
            log_terms = nodes.log_density + log_jacobian
        total = add_up(log_terms, bends > 0)
        log_weights = log_terms - per_row(total.log_total, z)
        where = self.mode[rows, lead], cholesky[:, 0, 0], extent
        cloud = Cloud(nodes, log_weights, total, *where, bends > 0)
        if len(self.mode) * size**self.d <= _NODES_KEPT:
            self._clouds[key] = cloud  # the next task starts from the same grid
        return cloud

    def run(
        self, task: Task, wanted: Array, lead: int | None = None, levels: int | None = None
    ) -> Array:
        """Do a task on ever better grids until each ``wanted`` result settles; the rest are NaN.

        A result settles when its own roughness and spill, and the density's, are within the rule's.
        Otherwise the next level has more nodes, and each edge that spilled moves out in z by
        1 + log(spill / allowed) / 5.
        """
        unsettled = wanted & self.proper[:, None]
        return self._settle(task, unsettled, self._grids(unsettled, lead, levels, bent=False))

    def _grids(
        self, unsettled: Array, lead: int | None, levels: int | None, bent: bool
    ) -> list[tuple[int, int, int]]:
        """The size, leading axis and bends of each grid to try."""
        sizes, lead = self.rule.sizes[:levels], self.d - 1 if lead is None else lead
        grids = [(size, lead, 0) for size in sizes]
        if len(unsettled) == 1 or self.d != 2:
            return grids
        # A batch's hard cases are mostly funnels along a shape, which most models name first.
        grids[1:1] = [(size, 0, 1 + i // 2) for i, size in enumerate(sizes[:3]) if bent]
        if unsettled.any(axis=1).sum() >= len(unsettled) / 4:
            return grids
        return [*grids[1:], (2 * sizes[-1] - 1, lead, 0)]  # the few have failed on a coarse grid

    @np.errstate(all="ignore")
    def _settle(self, task: Task, unsettled: Array, grids: list[tuple[int, int, int]]) -> Array:
        """The loop of ``run``. It clears ``unsettled`` as it goes, so a task may consult that."""
        result = np.full(unsettled.shape, np.nan)
        widened = (self._reach > self.rule.reach).any(axis=(1, 2))
        spans = self._reach.sum(axis=2).max(axis=1) * widened
        finest = min(self.rule.sizes[-1], grids[-1][0])
        extents = {
            lead: (self._reach[:, self._order(lead)] * [-1, 1]).reshape(len(result), -1)
            for _, lead, _ in grids
        }
        for size, lead, bends in grids:
            last, extent = size >= finest, extents[lead]
            max_roughness, max_spill = _LAST_RESORT if last else self.rule[2:]
            # A shelf would set the spread to which a bent grid is fitted, and hide the peak.
            fine = ~widened if bends else last | (spans <= _LONGEST_STEP * size)
            pending = np.flatnonzero(unsettled.any(axis=1) & fine)
            count = _NODES_AT_ONCE // size**self.d + 1
            for first in range(0, pending.size, count):
                rows = pending[first : first + count]
                cloud = self.cloud(rows, extent[rows], size, lead, bends)
                values, roughness, spill = task(cloud)
                spill = np.fmax(spill, cloud.total.spill[:, None]) * unsettled[rows, :, None]
                rough = np.fmax(roughness, cloud.total.roughness[:, None]) > max_roughness
                if self.fragile:
                    rough = rough | (cloud.brink[:, None] > _BRINK)
                settled = unsettled[rows] & ~rough & ~(spill.max(axis=2) > max_spill)
                result[rows] = np.where(settled, values, result[rows])
                unsettled[rows] &= ~settled
                excess = spill.max(axis=1) / self.rule.spill
                growth = np.where(excess > 1, 1 + 0.2 * np.log(excess), 0)
                extent[rows] += growth * np.sign(extent[rows])
        return result

    def log_means(self, tilts: Sequence[Tilt], wanted: Array) -> Array:
        """log E[exp(tilt)] for each tilt, where it is ``wanted`` and settles; otherwise NaN."""
        unsettled = wanted & self.proper[:, None]

        def task(cloud: Cloud) -> tuple[Array, Array, Array]:
            needed = np.asarray(unsettled[cloud.nodes.rows].any(axis=0))
            sums = [
                add_up(np.fmax(cloud.log_weights + tilt(cloud.nodes), -np.inf), cloud.bent)
                if need
                else cloud.total
                for tilt, need in zip(tilts, needed, strict=True)
            ]
            values, roughness, spill = (np.stack(part, axis=1) for part in zip(*sums, strict=True))
            return values, roughness, spill

        return self._settle(task, unsettled, self._grids(unsettled, None, None, bent=True))


@cache
def _probe_lines(d: int) -> tuple[Array, Array]:
    """Offsets from the mode of a near and a far point on each line, and which lines are central.

    Central lines leave the mode along each axis and each diagonal of two axes. The others run
    along one axis from a point 3 or 20 units out on another. All near points come first.

    One-dimensional densities are marginals with much cancellation in them, and are probed nearer.
    """
    axes = [sign * axis for axis in np.eye(d) for sign in (1, -1)]
    diagonals = [a + b for a, b in combinations(axes, 2) if a @ b == 0]
    lines = [(np.zeros(d), direction) for direction in axes + diagonals]
    central = len(lines)
    lines += [(far * a, b) for far, a, b in product((3, 20), axes, axes) if a @ b == 0]
    distances = (12, 17) if d == 1 else (150, 300)
    points = [base + distance * direction for distance in distances for base, direction in lines]
    return np.array(points).T, np.arange(len(lines)) < central
