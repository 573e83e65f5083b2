"""Posteriors of a batch of samples, on a grid over all the parameters."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from censorlib.batch import Batch
from censorlib.bayes import own
from censorlib.bayes.bounds import Range, ranges
from censorlib.bayes.existence import is_built_in, is_sound, surely_finite
from censorlib.bayes.laws import Law, Marginal, Smoothed
from censorlib.bayes.losses import Loss, is_signed_mean
from censorlib.bayes.priors import Prior
from censorlib.bayes.quadrature import Accuracy, Cloud, Nodes, Quadrature, Tilt
from censorlib.bayes.ratio import Ratio
from censorlib.bayes.shared import SharedGrid
from censorlib.bayes.tails import FAR, Tails, find_tails, shoulder
from censorlib.bayes.waiting import Wait
from censorlib.checks import Array
from censorlib.ml.likelihood import log_likelihood, starting_point
from censorlib.models import Model
from censorlib.solvers import Peak, maximize
from censorlib.targets import MeanLife, Parameter, Target

#: Weights and their models, along the last axis, as needed to predict at a column of times.
Mixture = Callable[[Array], tuple[Array, Model]]


class Joint:
    """The posterior of any model.

    The grid's axes are the model's own coordinates, except that each bounded parameter is mapped
    onto the real line by its ``Range``.
    """

    #: Whether every posterior is known to weigh models that have no mean life.
    heavy_tailed = False

    def __init__(self, family: type[Model], batch: Batch, prior: Prior, accuracy: Accuracy) -> None:
        self.family, self.batch, self.prior, self.accuracy = family, batch, prior, accuracy
        self._known: dict[tuple[Target, Loss], float] = {}
        self.built_in = is_built_in(family)
        #: The posterior's long tails, if it has any; known once ``quadrature`` has been built.
        self.tails: Tails | None = None

    # The coordinates in which the prior is stated.

    def model(self, coordinates: Sequence[Array]) -> Model:
        return self.family.at(coordinates)

    def coordinates(self, model: Model) -> Sequence[Array]:
        return model.coordinates

    def log_prior(self, coordinates: Sequence[Array]) -> Any:
        return self.prior.log_density(self.family, coordinates)

    def log_posterior(self, rows: Array, coordinates: Sequence[Array]) -> Array:
        total = log_likelihood(self.family, self.batch, rows, coordinates)
        total += self.log_prior(coordinates)
        return np.where(total < np.inf, total, -np.inf)

    # The grid.

    @cached_property
    def ranges(self) -> dict[int, Range]:
        return ranges(self.family, self.batch, self.prior)

    @property
    def logs(self) -> Array:
        """Which axes of the grid are logarithms, or like them."""
        return self.family.logs() | np.isin(range(len(self.family.parameters)), list(self.ranges))

    def _unmap(self, rows: Array, u: Sequence[Array]) -> tuple[list[Array], Any]:
        """The model's coordinates at points of the grid, and the log of the Jacobian."""
        coordinates, log_jacobian = list(u), np.zeros(())
        for axis, bounded in self.ranges.items():
            coordinates[axis], log_slope = bounded.coordinate(rows, u[axis])
            log_jacobian = log_jacobian + log_slope
        return coordinates, log_jacobian

    def _grid_prior(self, rows: Array, u: Sequence[Array]) -> Array:
        coordinates, log_jacobian = self._unmap(rows, u)
        return self.log_prior(coordinates) + log_jacobian + np.zeros(u[0].shape)

    def _grid_density(self, rows: Array, u: Sequence[Array]) -> Array:
        inner, gain = self.tails.fold(rows, u) if self.tails else (u, 0.0)
        coordinates, log_jacobian = self._unmap(rows, inner)
        total = self.log_posterior(rows, coordinates)
        return np.fmax(total + log_jacobian - gain, -np.inf) if self.ranges or self.tails else total

    def _mode(self, start: Array) -> Peak:
        """A batch is climbed in plain arithmetic, and again with care wherever that disagrees."""
        f, logs = self._grid_density, self.logs
        if len(start) == 1 or self.ranges or not self.family.cancels:
            return maximize(f, start, logs, tol=1e-3)

        def hasty(rows: Array, u: Sequence[Array]) -> Array:
            total = log_likelihood(self.family, self.batch, rows, u, hasty=True)
            return np.fmax(total + self.log_prior(u), -np.inf)

        peak = maximize(hasty, start, logs, tol=1e-3)
        there = np.arange(len(start)), list(peak.point.T[:, :, None])
        lost = np.flatnonzero(~(peak.converged & (np.abs(hasty(*there) - f(*there))[:, 0] < 1e-9)))
        again = maximize(lambda rows, u: f(lost[rows], u), start[lost], logs, tol=1e-3)
        peak.point[lost], peak.frame[lost], peak.converged[lost] = again[:3]
        return peak

    @cached_property
    @np.errstate(all="ignore")
    def quadrature(self) -> Quadrature:
        self.tails, f, logs = None, self._grid_density, self.logs
        trusted = len(self.batch) > 1 and not self.ranges
        start = starting_point(self.family, self.batch, f, trust_guess=trusted)
        peak, tails = self._mode(start), None
        least = self.accuracy[min(logs.size, max(self.accuracy))].spill
        if self.prior.proper or not self.built_in:
            tails = find_tails(f, self._grid_prior, peak, logs, least)
            if tails.long.any():
                self.tails, peak = tails, shoulder(f, peak, tails, logs)
        grid = Quadrature(self._nodes, start, logs, self.accuracy, peak, not self.built_in)
        if self.tails:
            grid.widen((3 - np.log(least)) / self.tails.decay)
        if self.prior.proper:
            # Only a likelihood that grows without bound could undo a proper prior.
            near, far = np.split(grid.central_probes.log_density, 2, axis=1)
            rising = grid.unending() & (far > near + 1)
            if rising.any():
                rising &= self._sound_lines(grid.central_probes)
            grid.proper = np.isfinite(grid.mode).all(axis=1) & ~rising.any(axis=1)
        if tails:
            grid.proper &= ~tails.lost
        return grid

    @cached_property
    def shared(self) -> SharedGrid | None:
        """The grid that a batch tries first, for its replicates that have no shelf."""
        bounded = self.ranges or self.family.support != (0, np.inf)
        if len(self.batch) == 1 or bounded or not self.batch.plain:
            return None
        eligible = self.quadrature.proper & ~(
            self.tails.long.any(axis=1) if self.tails else np.False_
        )
        return SharedGrid(self.family, self.batch, self.log_prior, self.quadrature, eligible)

    def _nodes(self, rows: Array, coordinates: Sequence[Array]) -> Nodes:
        model = self.family.at(self._unmap(rows, coordinates)[0])
        return Nodes(rows, coordinates, self._grid_density(rows, coordinates), model)

    def computable(self, model: Model) -> Model:
        """These models, with parameters far along a shelf moved in to where formulas work."""
        if self.tails is None:
            return model
        long = self.tails.long.any(axis=0) & self.family.logs()
        pairs = zip(model.coordinates, long, strict=True)
        return model.at([np.clip(x, -FAR, FAR) if far else x for x, far in pairs])

    def linked(self, target: Target, model: Model) -> Any:
        """The target's linked value. Far along a shelf it is continued as a straight line."""
        plain = isinstance(target, Parameter) and target.name in model.parameters
        if plain or self.tails is None:
            return target.linked(model)
        inner = self.computable(model).coordinates
        total = y = target.linked(model.at(inner))
        for axis, (x, held) in enumerate(zip(model.coordinates, inner, strict=True)):
            if np.any(x != held):
                nearer = [*inner[:axis], np.clip(x, 30 - FAR, FAR - 30), *inner[axis + 1 :]]
                rise = y - target.linked(model.at(nearer))
                moves = (x != held) & (np.abs(rise) > 1e-7)
                total = total + np.where(moves, rise * np.abs(x - held) / 30, 0)
        return total

    def defined(self, target: Target) -> Array:
        """Whether a user's target has a value nearly everywhere."""
        return own.defined(self, target)

    # Existence.

    def found(self) -> bool:
        """Whether the total mass of a single posterior can be computed."""
        mass = self.quadrature.run(
            lambda cloud: (cloud.total.log_total[:, None], 0.0, 0.0), np.ones((1, 1), bool)
        )
        return bool(np.isfinite(mass).all())

    def _sound_lines(self, probes: Nodes) -> Array:
        """On which probe lines the model's formulas can be believed."""
        if self.built_in:
            return np.ones((1, 1), dtype=bool)
        sound = is_sound(self.computable(probes.extra), self.batch.time[:, -1:])
        near, far = np.split(np.broadcast_to(sound, probes.log_density.shape), 2, axis=1)
        return np.asarray(near & far)

    @np.errstate(all="ignore")
    def shown_improper(self) -> Array:
        """Where an improper prior is seen to leave a density that does not fall away."""
        grid = self.quadrature
        shown = (grid.unending() & self._sound_lines(grid.central_probes)).any(axis=1)
        if self.built_in:
            shown |= ~np.isfinite(grid.mode).all(axis=1)
        return np.asarray(shown & (not self.prior.proper))

    @np.errstate(all="ignore")
    def obstacle(self, tilt: Tilt, overflows: bool = True) -> Array:
        """For E[exp(tilt)]: inf if shown to diverge, NaN if that is in doubt, and otherwise 0.

        If the tilt ``overflows``, as a user's formula may, an infinite value shows nothing.
        """
        grid = self.quadrature
        values = tilt(grid.probes) + np.zeros(grid.probes.log_density.shape)
        lines = grid.diverges(values)
        if lines.any() and self.prior.proper and not self.heavy_tailed:
            # Where the tilt just cancels the prior, a rise is that of a bounded likelihood.
            near, far = np.hsplit(values + self._grid_prior(*grid.probes[:2]), 2)
            lines &= grid.central | ~(np.abs(far - near) < 1e-6)
        shown = lines & self._sound_lines(grid.probes) if lines.any() else lines
        if overflows and not self.built_in:
            shown = shown & np.logical_and(*np.split(values < np.inf, 2, axis=1))
        if self.prior.proper and not self.built_in:
            # A vague prior may yet beat, beyond the probes, a tilt that barely grows.
            near, far = np.split(values, 2, axis=1)
            shown = shown & ~(far - near < 3)
        found = np.where(shown.any(axis=1), np.inf, np.where(lines.any(axis=1), np.nan, 0))
        return np.where(grid.proper, found, np.nan)

    def obstacle_to(self, target: Target, loss: Loss) -> Array:
        """The ``obstacle`` to a Bayes estimate that has a kernel."""
        if surely_finite(self.family, self.prior, target, loss):
            return np.where(self.quadrature.proper, 0, np.nan)
        return self.obstacle(self.tilt(target, loss), not isinstance(target, MeanLife))

    def log_means(
        self, tilts: Sequence[Tilt], obstacles: Sequence[Array] = (), alike: Array | bool = False
    ) -> Array:
        """log E[exp(tilt)], a column a tilt: infinite if it diverges, NaN if it is not found.

        ``alike`` marks replicates among which the tilts are the same functions.
        """
        known = np.column_stack(obstacles or [self.obstacle(tilt) for tilt in tilts])
        wanted, found = known == 0, np.full(known.shape, np.nan)
        if self.shared:
            found = self.shared.log_means(tilts, wanted & np.reshape(alike, (-1, 1)))
        found = np.fmax(found, self._integrate(tilts, wanted & np.isnan(found)))
        if not self.built_in:
            found[found == np.inf] = np.nan
        return np.where(wanted, found, known)

    def _integrate(self, tilts: Sequence[Tilt], wanted: Array) -> Array:
        return self.quadrature.log_means(tilts, wanted)

    def release(self) -> None:
        """Free the grids now; they refer back to this object, and would await the collector."""
        for name in ("quadrature", "shared"):
            vars(self).pop(name, None)

    def complete(self, nodes: Nodes, rng: np.random.Generator) -> Model:
        """Models at the nodes, with anything that was integrated out drawn at random."""
        return nodes.extra

    def serving(self, target: Target) -> "Joint":
        """The engine that can answer for this target."""
        return self

    # Point estimates.

    def tilt(self, target: Target, loss: Loss) -> Tilt:
        """The log of the loss's kernel, whose posterior mean gives the Bayes estimate."""
        return lambda nodes: loss.log_kernel(target.link, self.linked(target, nodes.extra))

    @np.errstate(all="ignore")
    def estimates(self, requests: Sequence[tuple[Target, Loss]]) -> Array:
        """Bayes estimates, a column a request: infinite where the needed mean diverges."""
        if any(target.has_formula or loss.has_rule for target, loss in requests):
            return own.estimates(self, requests)
        result = np.empty((len(self.batch), len(requests)))
        others = {i: self.serving(target) for i, (target, _) in enumerate(requests)}
        others = {i: engine for i, engine in others.items() if engine is not self}
        plain = [i for i, x in enumerate(requests) if not is_signed_mean(*x) and i not in others]
        if plain:
            tilts = [self.tilt(*requests[i]) for i in plain]
            obstacles = [self.obstacle_to(*requests[i]) for i in plain]
            result[:, plain] = self.log_means(tilts, obstacles, alike=True)
        for i, (target, loss) in enumerate(requests):
            column = result[:, i]
            if i in others:
                column[:] = others[i].estimates([(target, loss)])[:, 0]
            elif i in plain:
                # Rounding must not carry an estimate out of the target's range.
                ends = target.link.inverse(np.array([-np.inf, np.inf]))
                value = np.clip(loss.from_log_mean(column), *ends)
                column[:] = np.where(column == np.inf, np.inf, value)
            else:
                column[:] = self._signed_mean(target)
        return result

    def estimate(self, target: Target, loss: Loss) -> float:
        """One of ``estimates`` for a batch of one, worked out only once."""
        if target.has_formula or loss.has_rule:  # it may be changed, or have no hash
            return float(self.estimates([(target, loss)]).item())
        if (target, loss) not in self._known:
            self._known[target, loss] = self.estimates([(target, loss)]).item()
        return self._known[target, loss]

    def _signed_mean(self, target: Target) -> Array:
        """Measured from the value at the mode, in units of about four standard deviations."""
        grid = self.quadrature
        steps = np.sqrt(np.einsum("bii->bi", grid.covariance))[:, :, None] * np.eye(
            grid.d, grid.d + 1
        )
        around = list((grid.mode[:, :, None] + steps).swapaxes(0, 1))
        y = self.linked(target, grid.evaluate(np.arange(len(steps)), around).extra)
        centre, unit = y[:, -1], 4 * np.linalg.norm(y - y[:, -1:], axis=1)
        unit = np.where(unit > 0, unit, 1)
        middle, usual = np.median(np.nan_to_num([centre, unit]), axis=1)
        alike = (np.abs(centre - middle) < usual) & (np.abs(np.log(unit / usual)) < 1)
        centre, unit = np.where(alike, middle, centre), np.where(alike, usual, unit)
        return own.by_angles(self, target, centre, unit, lambda x: self.log_means(x, (), alike).T)

    # Intervals.

    def _lead(self, target: Target) -> int | None:
        """The axis of the grid that is this target, if there is one."""
        if isinstance(target, Parameter) and target.name in self.family.parameters:
            return self.family.parameters.index(target.name)
        return None

    def law(self, cloud: Cloud, target: Target) -> Law:
        """The linked target's law: a marginal if it is an axis of the grid, else smoothed."""
        if (axis := self._lead(target)) is None:
            return Smoothed(cloud, target.link, self.linked(target, cloud.nodes.extra))
        return Marginal(cloud, self.ranges[axis].link if axis in self.ranges else target.link)

    def limits(self, target: Target, requests: Sequence[tuple[float, str]]) -> Array:
        """Credible limits of shape (requests, 2, replicates), for (level, method) requests."""
        if (other := self.serving(target)) is not self:
            return other.limits(target, requests)

        def task(cloud: Cloud) -> tuple[Array, Array, float]:
            law = self.law(cloud, target)
            ends = np.concatenate([law.limits(level, method) for level, method in requests])
            roughness = np.fmax.reduce([law.roughness(y) for y in ends])
            return law.link.inverse(ends.T), roughness[:, None], 0.0

        wanted = np.ones((len(self.batch), 2 * len(requests)), dtype=bool)
        found, lead = np.full(wanted.shape, np.nan), self._lead(target)
        if self.shared and lead is not None:
            found = self.shared.run(task, wanted, lead)
        found = np.fmax(found, self.quadrature.run(task, wanted & np.isnan(found), lead))
        if target.has_formula:
            found[~self.defined(target)] = np.nan
        origin, unit = self._measure(target)
        return origin + found.T.reshape(len(requests), 2, -1) * unit

    def density(self, target: Target, values: Array) -> Array:
        """The marginal density at these values, for a batch of one."""
        if (other := self.serving(target)) is not self:
            return other.density(target, values)
        origin, unit = self._measure(target)

        def task(cloud: Cloud) -> tuple[Array, Array, float]:
            law = self.law(cloud, target)
            y = law.link.forward((values - origin) / unit)
            pdf = np.array([law.density(np.zeros(1, int), point)[0] for point in y[:, None]])
            pdf = np.fmax(np.where(np.isfinite(y), pdf * np.exp(-law.link.log_slope(y)), 0), 0)
            return pdf[None] / unit, law.roughness(law.centre + law.spread)[:, None], 0.0

        wanted = np.ones((1, values.size), dtype=bool)
        return self.quadrature.run(task, wanted, self._lead(target))[0]

    def _measure(self, target: Target) -> tuple[Array | float, Array | float]:
        """The origin from which ``law`` measures the target, and the unit."""
        axis = self._lead(target)
        if axis is None or axis not in self.ranges:
            return 0.0, 1.0
        return self.ranges[axis].origin, self.ranges[axis].unit

    # Prediction, for a batch of one.

    @property
    def prediction_levels(self) -> int | None:
        """How many levels of grid a prediction may try; by default, all."""
        return None

    @property
    def ceiling(self) -> Array:
        """The largest value of a threshold. A future failure's density has a kink there."""
        return self.batch.first_failure

    def mixture(self, cloud: Cloud, wait: Wait) -> tuple[Mixture, Wait | Ratio]:
        """The cloud's kept nodes, and the law of the cumulative hazard that passes under each."""
        kept = cloud.kept
        points = [np.broadcast_to(c, kept.shape)[kept] for c in cloud.nodes.extra.coordinates]
        return constant_mixture(cloud.weights[kept], self.computable(self.family.at(points))), wait


def constant_mixture(weights: Array, model: Model) -> Mixture:
    return lambda t: (weights, model)
