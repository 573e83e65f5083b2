"""The posterior of any model, on a grid over all its parameters, for each sample of a batch.

Infinite and NaN results mean different things throughout. An infinite one was shown not to exist.
A NaN was not found, and may exist.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from censorlib.core import Batch, Family, LifetimeModel, Prior, likelihood, starts
from censorlib.core.arrays import Array, Coordinates, as_coordinates, per_row, standard_deviations
from censorlib.core.bounds import Bounded, bounded_parameters
from censorlib.core.credible import Distribution, ShortestSearch, credible_limits, slide
from censorlib.core.divergence import CLEAR_RISE, Probes, is_surely_finite, near_and_far
from censorlib.core.hypoexponential import Hypoexponential, Wait
from censorlib.core.losses import Loss, is_nearly_flat, is_signed_mean
from censorlib.core.marginals import LineByLine, Marginal, mass_against_trend
from censorlib.core.newton import maximize
from censorlib.core.plateaus import Plateaus, find_plateaus, shoulder
from censorlib.core.quadrature import (
    MAX_DIMENSION,
    Accuracy,
    Grid,
    LogKernel,
    Nodes,
    Quadrature,
    Task,
)
from censorlib.core.targets import LOG, MeanLife, Parameter, Target

#: A column of times -> the weights and the models, along the last axis, that predict at them.
Mixture = Callable[[Array], tuple[Array, LifetimeModel]]
#: A function of the parameters, at the nodes.
Quantity = Callable[[Nodes], Array]
#: The posterior probability, at most, of the models under which a target may have no value.
_NEGLIGIBLE = 1e-7
#: A rule's edge mass suits an interval that leaves out this probability, and shrinks with that.
_EDGE_TAIL = 0.1


class Steps(NamedTuple):
    """The steps of a posterior's computation that a shortcut may replace."""

    quadrature: type[Quadrature] = Quadrature
    shortest: ShortestSearch = slide


class GridPosterior:
    """The posterior of a lifetime model, for each sample of a batch.

    Parameters
    ----------
    family : type
        The model's class.
    batch : Batch
        The samples.
    prior : Prior
        The prior, which is the same for all.
    accuracy : Accuracy
        The quadrature's rules.
    steps : Steps
        Any shortcuts.

    Notes
    -----
    The grid's axes are the model's coordinates, except that a bounded parameter is mapped onto
    the real line. A point of the grid is written u.
    """

    #: Whether every posterior is known to give weight to models that have no mean life.
    heavy_tailed = False
    #: The name of this engine in the table of routes.
    route = ""

    def __init__(
        self, family: Family, batch: Batch, prior: Prior, accuracy: Accuracy, steps: Steps
    ) -> None:
        self.family, self.batch, self.prior = family, batch, prior
        self.accuracy, self.steps = accuracy, steps
        #: Whether the model's formulas can be believed however extreme its parameters are.
        #: Those of the heavy-tailed models always can, since a subclass may not redefine them.
        self.built_in = family.built_in or self.heavy_tailed
        #: The plateaus, if there are any. They are known once ``quadrature`` has been built.
        self.plateaus: Plateaus | None = None
        #: The Bayes estimates of a single sample that have been worked out.
        self.known: dict[tuple[Target, Loss], float] = {}

    # The prior, which a subclass may state in other coordinates than the model's.

    def prior_coordinates(self, model: LifetimeModel) -> Coordinates:
        """The coordinates in which the prior is stated."""
        return model.coordinates

    def model(self, coordinates: Coordinates) -> LifetimeModel:
        """The inverse of ``prior_coordinates``."""
        return self.family.at(coordinates)

    def log_prior(self, coordinates: Coordinates) -> Array | float:
        """The prior's log density in those coordinates."""
        return self.prior.log_density(self.family, coordinates)

    # The density on the grid's axes.

    @cached_property
    def bounded(self) -> dict[int, Bounded]:
        """The parameters that the data or the prior confine, by position."""
        return bounded_parameters(self.family, self.batch, self.prior)

    @property
    def logs(self) -> Array:
        """Which axes of the grid are logarithms, or like them."""
        return self.family.logs() | np.isin(range(len(self.family.parameters)), list(self.bounded))

    def _from_grid(self, rows: Array, u: Coordinates) -> tuple[list[Array], Array]:
        """The model's coordinates at points of the grid, and the log of the Jacobian."""
        coordinates, log_jacobian = list(u), np.zeros(())
        for axis, bounded in self.bounded.items():
            coordinates[axis], log_slope = bounded.coordinate(rows, u[axis])
            log_jacobian = log_jacobian + log_slope
        return coordinates, log_jacobian

    def _log_prior_on_grid(self, rows: Array, u: Coordinates) -> Array:
        coordinates, log_jacobian = self._from_grid(rows, u)
        return self.log_prior(coordinates) + log_jacobian + np.zeros(u[0].shape)

    def log_density(self, rows: Array, u: Coordinates) -> Array:
        """The log of likelihood times prior times Jacobian, or -inf where that is no number."""
        inner, gain = self.plateaus.move_in(rows, u) if self.plateaus else (u, 0.0)
        coordinates, log_jacobian = self._from_grid(rows, inner)
        total = likelihood.log_likelihood(self.family, self.batch, rows, coordinates)
        total += self.log_prior(coordinates)
        total += log_jacobian - gain
        return np.where(total < np.inf, total, -np.inf)

    def models_at(self, rows: Array, u: Coordinates) -> LifetimeModel:
        """The lifetime models at these points of the grid."""
        return self.family.at(self._from_grid(rows, u)[0])

    def nodes(self, rows: Array, u: Coordinates) -> Nodes:
        """The log density at these points, with the lifetime models there."""
        return Nodes(rows, u, self.log_density(rows, u), self.models_at(rows, u))

    @cached_property
    @np.errstate(all="ignore")
    def quadrature(self) -> Quadrature:
        """Find the mode and any plateaus, set the grids about them, and test for propriety."""
        self.plateaus, f, logs = None, self.log_density, self.logs
        trust_family = len(self.batch) > 1 and not self.bounded
        start = starts.best_start(self.family, self.batch, f, trust_family=trust_family)
        peak = maximize(f, start, logs, tol=1e-3)  # it only centres the grid

        least_mass = self.accuracy[min(logs.size, MAX_DIMENSION)].edge_mass
        lengths, lost = None, np.zeros(len(self.batch), dtype=bool)
        if self.prior.proper or not self.built_in:
            found = find_plateaus(f, self._log_prior_on_grid, peak, logs, least_mass)
            lost = found.lost
            if found.axes.any():
                peak = shoulder(f, peak, found, logs)
                lengths = (3 - np.log(least_mass)) / found.decay
                self.plateaus = found

        quadrature = self.steps.quadrature(self.nodes, peak, self.accuracy, not self.built_in)
        if lengths is not None:
            quadrature.widen(lengths)
        self.probes = Probes(quadrature, logs, lengths)
        diverges = self.probes.density_persists()
        if self.prior.proper:  # only a likelihood that grows without bound could undo that
            near, far = near_and_far(self.probes.central.log_density)
            diverges &= far > near + 1
            if diverges.any():
                diverges &= self._is_accurate_on(self.probes.central)
        quadrature.proper &= ~diverges.any(axis=1) & ~lost
        return quadrature

    def release(self) -> None:
        """Free the grids now. They refer back to this object, and would await the collector."""
        for name in ("quadrature", "probes"):
            vars(self).pop(name, None)

    def computable(self, model: LifetimeModel) -> LifetimeModel:
        """These models, moved in along any plateau to where their formulas work."""
        return self.plateaus.computable(model) if self.plateaus else model

    def linked(self, target: Target, model: LifetimeModel) -> Array:
        """The target's linked value under models that may lie far along a plateau."""
        return self.plateaus.linked(target, model) if self.plateaus else target.linked(model)

    def draw_models(self, nodes: Nodes, rng: np.random.Generator) -> LifetimeModel:
        """The models at the nodes, with any parameter that was integrated out drawn at random."""
        return nodes.model

    def engine_for(self, target: Target) -> "GridPosterior":
        """This posterior or, for a target that a shortcut cannot handle, the general one."""
        return self

    # What exists.

    def is_found(self) -> bool:
        """Whether the total mass of a single posterior can be computed."""
        wanted = np.ones((1, 1), dtype=bool)
        mass = self.quadrature.run(lambda grid: (grid.total.log_total[:, None], 0.0, 0.0), wanted)
        return bool(np.isfinite(mass).all())

    def _is_accurate_on(self, probes: Nodes) -> Array:
        """On which lines the model's formulas hold at both probes, and so count as evidence."""
        if self.built_in:
            return np.ones((1, 1), dtype=bool)
        accurate = self.computable(probes.model).is_accurate_far_out(self.batch.time[:, -1:])
        return np.logical_and(*near_and_far(np.broadcast_to(accurate, probes.log_density.shape)))

    @np.errstate(all="ignore")
    def is_shown_improper(self) -> Array:
        """Where an improper prior is seen to leave a density that does not fall away."""
        mode = self.quadrature.mode
        lines = self.probes.density_persists() & self._is_accurate_on(self.probes.central)
        shown = lines.any(axis=1)
        if self.built_in:
            shown |= ~np.isfinite(mode).all(axis=1)
        return np.asarray(shown & (not self.prior.proper))

    @np.errstate(all="ignore")
    def divergence(self, log_kernel: LogKernel, may_overflow: bool = True) -> Array:
        """For a kernel's mean: inf if it is shown to diverge, NaN if in doubt, and 0 if finite.

        If the kernel ``may_overflow`` under a user's model, an infinite value of it shows nothing.
        """
        proper, probes = self.quadrature.proper, self.probes.nodes
        values = log_kernel(probes) + np.zeros(probes.log_density.shape)
        suspect = self.probes.mean_diverges(values)
        if suspect.any() and self.prior.proper and not self.heavy_tailed:
            # Where the kernel just cancels the prior, a rise is that of a bounded likelihood.
            log_prior = self._log_prior_on_grid(probes.rows, probes.coordinates)
            near, far = near_and_far(values + log_prior)
            suspect &= self.probes.is_central | ~(np.abs(far - near) < 1e-6)

        shown = suspect & self._is_accurate_on(probes) if suspect.any() else suspect
        if not self.built_in:
            near, far = near_and_far(values)
            if may_overflow:
                shown = shown & (near < np.inf) & (far < np.inf)
            if self.prior.proper:  # beyond the probes, it may yet beat a kernel that barely grows
                shown = shown & ~(far - near < CLEAR_RISE)
        result = np.where(shown.any(axis=1), np.inf, np.where(suspect.any(axis=1), np.nan, 0))
        return np.where(proper, result, np.nan)

    def is_defined(self, target: Target) -> Array:
        """Whether a user's target has a value nearly everywhere. One out of range is refused."""

        def missing_mass(grid: Grid) -> tuple[Array, float, float]:
            model = self.computable(grid.nodes.model)
            missing = np.isnan(target.linked(model)) & (grid.weights > 0)
            serious = missing & (grid.weights > _NEGLIGIBLE)
            if serious.any():  # this raises if the values are missing for being out of range
                target.of(members(model, serious))
            return (grid.weights * missing).reshape(len(missing), -1).sum(axis=1)[:, None], 0.0, 0.0

        wanted = np.ones((len(self.batch), 1), dtype=bool)
        return np.asarray(self.quadrature.run(missing_mass, wanted)[:, 0] < _NEGLIGIBLE)

    # Bayes estimates.

    def log_kernel(self, target: Target, loss: Loss) -> LogKernel:
        """The log of the function whose posterior mean gives the Bayes estimate."""
        return lambda nodes: loss.log_kernel(target.link, self.linked(target, nodes.model))

    def log_means(
        self,
        kernels: Sequence[LogKernel],
        divergences: Sequence[Array] = (),
        common: Array | bool = False,
    ) -> Array:
        """The log of each kernel's posterior mean, in an array of shape (samples, kernels).

        Each kernel's ``divergence`` is tested first, unless it is given. ``common`` marks the
        samples for which the kernels are the same functions, which a shortcut can use.
        """
        known = np.column_stack(divergences or [self.divergence(kernel) for kernel in kernels])
        found = self._integrate(kernels, known == 0, common)
        if not self.built_in:
            found[found == np.inf] = np.nan
        return np.where(known == 0, found, known)

    def _integrate(
        self, kernels: Sequence[LogKernel], wanted: Array, common: Array | bool
    ) -> Array:
        return self.quadrature.log_means(kernels, wanted)

    @np.errstate(all="ignore")
    def estimates(self, requests: Sequence[tuple[Target, Loss]]) -> Array:
        """Bayes estimates of built-in targets under built-in losses.

        Parameters
        ----------
        requests : sequence of (Target, Loss)
            What to estimate. All the kernels are averaged on the same grids.

        Returns
        -------
        ndarray of shape (samples, requests)
            The estimates: infinite where the mean that is needed diverges, and NaN where it was
            not found.
        """
        result, by_kernel = np.empty((len(self.batch), len(requests))), {}
        for i, (target, loss) in enumerate(requests):
            if (other := self.engine_for(target)) is not self:
                result[:, i] = other.estimates([(target, loss)])[:, 0]
            elif is_signed_mean(target, loss):
                result[:, i] = self._signed_mean(self.at_nodes(target))
            else:
                by_kernel[i] = target, loss
        if not by_kernel:
            return result

        kernels = [self.log_kernel(*request) for request in by_kernel.values()]
        divergences = [
            np.where(self.quadrature.proper, 0, np.nan)
            if is_surely_finite(self.family, self.prior, target, loss)
            else self.divergence(kernel, may_overflow=not isinstance(target, MeanLife))
            for kernel, (target, loss) in zip(kernels, by_kernel.values(), strict=True)
        ]
        log_means = self.log_means(kernels, divergences, common=True).T
        for (i, (target, loss)), log_mean in zip(by_kernel.items(), log_means, strict=True):
            result[:, i] = self.estimate_from(log_mean, target, loss)
        return result

    def estimate_from(self, log_mean: Array, target: Target, loss: Loss) -> Array:
        """The Bayes estimates, given the log of the kernel's mean.

        Where the kernel is so near 1 that rounding spoils this, the kernel less 1 is averaged.
        """
        if (flat := is_nearly_flat(loss, log_mean)).any():
            engine = self.engine_for(Target())  # no shortcut has a closed form for it
            log_kernel, finite = engine.log_kernel(target, loss), np.where(flat, 0, np.nan)

            def excess(nodes: Nodes) -> Array:
                return np.expm1(log_kernel(nodes))

            log_means = partial(engine.log_means, divergences=[finite, finite])
            mean = signed_mean(excess, *engine.location_and_scale(excess), log_means)
            log_mean = np.where(flat, np.log1p(mean), log_mean)
        return loss.estimate_from(log_mean, target.link)

    def at_nodes(self, target: Target) -> Quantity:
        """The linked target, as a function of the nodes."""
        return lambda nodes: self.linked(target, nodes.model)

    def location_and_scale(self, quantity: Quantity) -> tuple[Array, Array]:
        """The quantity's value at the mode, and about four of its standard deviations."""
        mode, d = self.quadrature.mode, self.quadrature.d
        steps = standard_deviations(self.quadrature.covariance)[:, :, None] * np.eye(d, d + 1)
        around = self.nodes(np.arange(len(mode)), as_coordinates(mode[:, :, None] + steps))
        y = quantity(around)
        centre = y[:, -1]
        unit = 4 * np.sqrt(np.nansum((y - centre[:, None]) ** 2, axis=1)) + 1e-12 * np.abs(centre)
        return centre, np.where(unit > 0, unit, 1)

    def _signed_mean(self, quantity: Quantity) -> Array:
        return signed_mean(quantity, *self.location_and_scale(quantity), self.log_means)

    # The distribution of one target.

    def axis_of(self, target: Target) -> int | None:
        """The axis of the grid that is this target, if there is one."""
        if isinstance(target, Parameter) and target.name in self.family.parameters:
            return self.family.parameters.index(target.name)
        return None

    def distribution(self, grid: Grid, target: Target) -> Distribution:
        """The linked target's distribution, from a grid that is led by its axis if it has one."""
        axis = self.axis_of(target)
        if axis is None:
            return LineByLine(
                grid, target.link, lambda rows, u: self.linked(target, self.models_at(rows, u))
            )
        return Marginal(grid, self.bounded[axis].link if axis in self.bounded else target.link)

    def _origin_and_unit(self, target: Target) -> tuple[Array | float, Array | float]:
        """How ``distribution`` measures the target: a bounded parameter, within its own range."""
        axis = self.axis_of(target)
        if axis is None or axis not in self.bounded:
            return 0.0, 1.0
        return self.bounded[axis].origin, self.bounded[axis].unit

    def limits(self, target: Target, requests: Sequence[tuple[float, str]]) -> Array:
        """Credible limits.

        Parameters
        ----------
        target : Target
            The quantity.
        requests : sequence of (level, method)
            The intervals that are wanted. The method is "hpd" or "equal_tailed".

        Returns
        -------
        ndarray of shape (requests, 2, samples)
            The lower and upper limits, or NaN where they were not found.

        Notes
        -----
        On each grid, the target's ``distribution`` is formed and ``credible_limits`` are read from
        it. The grid is refined and widened until, at every limit, its errors are a small share of
        the probability beyond that limit.
        """
        if (other := self.engine_for(target)) is not self:
            return other.limits(target, requests)

        def task(grid: Grid) -> tuple[Array, Array, Array]:
            distribution = self.distribution(grid, target)
            results = [self._interval(grid, distribution, *request) for request in requests]
            limits, errors, edge_masses = (np.hstack(x) for x in zip(*results, strict=True))
            return limits, errors, edge_masses

        wanted = np.ones((len(self.batch), 2 * len(requests)), dtype=bool)
        found = self._run_on_marginal(task, wanted, target)
        if target.has_formula:
            found[~self.is_defined(target)] = np.nan
        origin, unit = self._origin_and_unit(target)
        return origin + found.T.reshape(len(requests), 2, -1) * unit

    def _interval(
        self, grid: Grid, distribution: Distribution, level: float, method: str
    ) -> tuple[Array, Array, Array]:
        """One interval on one grid, as a ``Task`` gives it. Its limits pass or fail together."""
        link, one_peak = distribution.link, len(self.batch) > 1
        ends = credible_limits(distribution, level, method, self.steps.shortest, one_peak)
        limits = link.inverse(ends)
        inside = ~np.isin(limits, link.inverse(np.array([-np.inf, np.inf])))
        errors = [distribution.error(y).of_limit(level, method) for y in ends]
        error = np.where(inside, errors, 0).max(axis=0)

        # The mass beyond an edge is lost from a tail. It is that of more lines if they are close,
        # and of many more if a heavy tail has forced the grid to widen.
        rule = self.quadrature.rule
        closeness = max(grid.weights.shape[1] / rule.sizes[0], 1)
        widening = np.abs(grid.extent).max(axis=1, keepdims=True) / rule.reach
        edge_mass = grid.total.edge_mass * closeness * widening**2 * _EDGE_TAIL / (1 - level)
        if link is LOG:  # limits that are many powers of ten apart magnify any error
            gain = np.clip(np.where(inside.all(axis=0), ends[1] - ends[0], 0) / 4, 1, 10)
            error, edge_mass = error * gain, edge_mass * gain[:, None]
        return limits.T, np.stack([error] * 2, axis=1), np.stack([edge_mass] * 2, axis=1)

    def _run_on_marginal(self, task: Task, wanted: Array, target: Target) -> Array:
        """Do a task on grids that suit the target's ``distribution``."""
        if (axis := self.axis_of(target)) is not None:
            return self.quadrature.run(task, wanted, axis)

        # Each leading coordinate turns the grid's lines another way. The best leaves an axis along
        # which the target only rises or only falls.
        quadrature, rows = self.quadrature, np.flatnonzero(self.quadrature.proper)[:30]
        extent = np.tile([-1.0, 1.0], (rows.size, quadrature.d)) * quadrature.rule.reach

        @np.errstate(all="ignore")
        def turning(lead: int) -> float:
            grid = quadrature.grid(rows, extent, quadrature.rule.sizes[0], lead)
            y = np.broadcast_to(self.linked(target, grid.nodes.model), grid.weights.shape)
            return float(np.nansum(mass_against_trend(grid.weights, y).min(axis=0)))

        if quadrature.d == 1 or not rows.size:
            return quadrature.run(task, wanted)
        return quadrature.run(task, wanted, min(range(quadrature.d), key=turning), finer=True)

    def density(self, target: Target, values: Array) -> Array:
        """The target's marginal density at these values, for a batch of one."""
        if (other := self.engine_for(target)) is not self:
            return other.density(target, values)
        origin, unit = self._origin_and_unit(target)

        def task(grid: Grid) -> tuple[Array, Array, float]:
            distribution, only = self.distribution(grid, target), np.zeros(1, dtype=int)
            y = distribution.link.forward((values - origin) / unit)
            pdf = np.array([distribution.evaluate(only, point)[1][0] for point in y[:, None]])
            pdf = np.where(np.isfinite(y), pdf * np.exp(-distribution.link.log_slope(y)), 0)
            error = distribution.error(distribution.centre + distribution.spread).in_tail
            return np.fmax(pdf, 0)[None] / unit, error[:, None], 0.0

        wanted = np.ones((1, values.size), dtype=bool)
        return self._run_on_marginal(task, wanted, target)[0]

    # What a prediction needs, for a batch of one.

    @property
    def prediction_levels(self) -> int | None:
        """How many sizes of grid a prediction may try; by default, all."""
        return None

    @property
    def ceiling(self) -> Array:
        """The largest value of a threshold. A future failure's density has a kink there."""
        return self.batch.first_failure

    def mixture(self, grid: Grid, wait: Hypoexponential) -> tuple[Mixture, Wait]:
        """The nodes that matter, and the cumulative hazard that passes before the failure."""
        weights = grid.weights[grid.matters]
        model = self.computable(members(grid.nodes.model, grid.matters))
        return lambda t: (weights, model), wait


def signed_mean(
    quantity: Quantity, centre: Array, unit: Array, log_means: Callable[[list[LogKernel]], Array]
) -> Array:
    """The mean of a quantity that can be negative, and so has no log kernel.

    With x the quantity measured from ``centre`` in this ``unit``, and a = asinh(x), we have
    x = (exp(a) - exp(-a)) / 2. Both parts are smooth and positive, so each is a kernel.
    """

    def a(nodes: Nodes) -> Array:
        y = quantity(nodes)
        return np.arcsinh((y - per_row(centre[nodes.rows], y)) / per_row(unit[nodes.rows], y))

    up, down = np.exp(log_means([a, lambda nodes: -a(nodes)])).T
    return np.where(np.isinf(up) | np.isinf(down), np.inf, centre + unit * (up - down) / 2)


def members(model: LifetimeModel, chosen: Array) -> LifetimeModel:
    """The models that are marked in ``chosen``, along one axis."""
    return model.at([np.broadcast_to(c, chosen.shape)[chosen] for c in model.coordinates])
