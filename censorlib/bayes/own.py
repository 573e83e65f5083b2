"""Bayes estimates for a user's own targets and losses."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import Any

import numpy as np

from censorlib import checks
from censorlib.bayes.lattice import per_row
from censorlib.bayes.losses import Loss, Squared, check_loss, is_signed_mean
from censorlib.bayes.quadrature import Cloud, Nodes, Quadrature, Tilt
from censorlib.checks import Array
from censorlib.errors import CensorlibError, NoEstimateError, NotFoundError
from censorlib.ml.likelihood import estimate
from censorlib.models import Model
from censorlib.targets import Target

#: The posterior probability, at most, of the models under which a target may have no value.
_NEGLIGIBLE = 1e-7
#: Distances from the mode, in standard deviations, at which an overflow is sought.
_WALK = np.geomspace(1, 3000, 64)


class _Function(Target):
    range = (-np.inf, np.inf)

    def __init__(self, function: Callable[[Any], Any], target: Target) -> None:
        self.function, self.target = function, target

    def value(self, model: Model) -> Any:
        return self.function(self.target.link.inverse(self.target.linked(model)))

    def __str__(self) -> str:
        return f"the function of {self.target}"


class TargetPosterior:
    """What a loss's ``rule`` may ask of one target. Each answer is an array, one value a sample.

    Where an answer that the rule asks for does not exist, or is not found, so it is with the
    rule's estimate.
    """

    def __init__(
        self,
        engine: Any,
        target: Target,
        solve: Callable[[Target, Loss], Any],
        limits: Callable[[float], Any] | None,
    ) -> None:
        self._engine, self._target, self._solve, self._limits = engine, target, solve, limits
        self._absent, self._lost = np.zeros((2, len(engine.batch)), dtype=bool)

    def _noted(self, values: Any) -> Array:
        self._absent |= np.isinf(values)
        self._lost |= np.isnan(values)
        return np.atleast_1d(values)

    @property
    def mle(self) -> Array:
        """The maximum likelihood estimate."""
        fits = estimate(self._engine.family, self._engine.batch)
        none = np.where(fits.absent, np.inf, np.nan)
        return self._noted(np.where(fits.exists, self._target.of(fits.model), none))

    def mean(self, function: Callable[[Any], Any] | None = None) -> Array:
        """The posterior mean of the target, or of a smooth NumPy function of it."""
        goal = self._target if function is None else _Function(function, self._target)
        return self._noted(self._solve(goal, Squared()))

    def estimate(self, loss: Loss) -> Array:
        """The Bayes estimate under another loss."""
        return self._noted(self._solve(self._target, check_loss(loss, self._target)))

    def quantile(self, p: float) -> Array:
        """The value below which the target lies with posterior probability ``p``."""
        level = abs(2 * checks.probability("p", p) - 1)
        if self._limits is None:
            raise CensorlibError("Lindley's approximation gives means, but no quantiles")
        return self._noted(self._limits(level)[int(p > 0.5)])

    @np.errstate(all="ignore")
    def apply(self, loss: Loss) -> Array:
        """The rule's estimates: infinite where none exists, and NaN where none was found."""
        values = loss.rule(self)
        if np.shape(values) != self._lost.shape:
            raise CensorlibError(
                f"{type(loss).__name__}.rule must return an array with one estimate for each "
                "sample, as post.mean() is"
            )
        return np.where(self._absent, np.inf, np.where(self._lost, np.nan, values))


def estimates(engine: Any, requests: Sequence[tuple[Target, Loss]]) -> Array:
    """An engine's Bayes estimates, a column a request, when some target or loss is the user's."""
    return np.column_stack([_estimate(engine, *request) for request in requests])


@np.errstate(all="ignore")
def _estimate(engine: Any, target: Target, loss: Loss) -> Array:
    if loss.has_rule:
        return TargetPosterior(
            engine,
            target,
            lambda *request: engine.estimates([request])[:, 0],
            lambda level: engine.limits(target, [(level, "equal_tailed")])[0],
        ).apply(loss)
    if not target.has_formula:
        return np.asarray(engine.estimates([(target, loss)])[:, 0])
    engine = engine.serving(target)
    if is_signed_mean(target, loss):
        values = _signed_mean(engine, target)
    else:
        log_mean = _log_mean(
            engine, lambda x: loss.log_kernel(target.link, engine.linked(target, x.extra))
        )
        values = np.clip(loss.from_log_mean(log_mean), *target.range)
        values = np.where(log_mean == np.inf, np.inf, values)
    return np.where(engine.defined(target), values, np.nan)


def why_none(target: Target, loss: Loss, value: float) -> NoEstimateError:
    """The refusal for an estimate that came out infinite or NaN."""
    if np.isinf(value):
        return NoEstimateError(
            f"{target} has no Bayes estimate under {loss} loss: its rule needs a posterior mean "
            "that is infinite, or an MLE that does not exist"
        )
    return NotFoundError(
        f"no Bayes estimate of {target} was found under {loss} loss: an integral does not settle, "
        "or a formula overflows or gives NaN where that may matter. The expectation may be "
        "infinite; try the posterior median"
    )


def defined(engine: Any, target: Target) -> Array:
    """Whether the target has a value nearly everywhere. One outside its range is refused."""
    grid = engine.quadrature

    def task(cloud: Cloud) -> tuple[Array, float, float]:
        model, weights = engine.computable(cloud.nodes.extra), cloud.weights
        holes = np.isnan(target.linked(model)) & (weights > 0)
        if (serious := holes & (weights > _NEGLIGIBLE)).any():
            target.of(
                model.at([np.broadcast_to(c, holes.shape)[serious] for c in model.coordinates])
            )
        return (weights * holes).reshape(len(holes), -1).sum(axis=1)[:, None], 0.0, 0.0

    return np.asarray(grid.run(task, np.ones((len(grid.mode), 1), bool))[:, 0] < _NEGLIGIBLE)


def _along_lines(grid: Quadrature, distances: Array) -> Nodes:
    """Nodes at these distances from the mode, along each axis and diagonal in turn."""
    lines = np.array([x for x in product((-1, 0, 1), repeat=grid.d) if any(x)]).T
    steps = (lines[:, :, None] * distances).reshape(grid.d, -1)
    spread = np.sqrt(np.einsum("bii->bi", grid.covariance))
    points = grid.mode[:, :, None] + spread[:, :, None] * steps
    return grid.evaluate(np.arange(len(points)), list(points.swapaxes(0, 1)))


def _log_mean(engine: Any, tilt: Tilt) -> Array:
    """log E[exp(tilt)], for a formula that may overflow far from the mode.

    An overflow is no proof of divergence, but may hide one. So the result is NaN if, just before
    the formula gives out on some line, the tilt outruns the density's fall or is gaining on it.
    """
    grid = engine.quadrature

    def finite(nodes: Nodes) -> Array:
        values = tilt(nodes) + np.zeros(nodes.log_density.shape)
        return np.where(values < np.inf, values, np.nan)

    nodes, shape = _along_lines(grid, _WALK), (len(grid.mode), -1, _WALK.size)
    height, density = finite(nodes).reshape(shape), nodes.log_density.reshape(shape)
    broken = np.isnan(height)
    last = np.maximum(broken.argmax(axis=2)[..., None] + np.arange(-3, 0), 0)
    top, fall = (np.take_along_axis(x, last, axis=2) for x in (height, -density))
    before, pace = np.moveaxis(np.diff(top) / np.abs(np.diff(fall)), 2, 0)
    gaining = (top[..., 2] - height[..., 0] > 50) & (pace > 1.05 * before) & (pace > 0)
    hidden = (broken.any(axis=2) & ((pace >= 1) | gaining)).any(axis=1)
    result = engine.log_means([finite])[:, 0]
    return np.where(hidden & (result < np.inf), np.nan, result)


def _signed_mean(engine: Any, target: Target) -> Array:
    near = engine.linked(target, _along_lines(engine.quadrature, np.array([0.0, 1.0])).extra)
    centre = near[:, 0]
    unit = 4 * np.fmax.reduce(np.abs(near - centre[:, None]), axis=1) + 1e-12 * np.abs(centre)
    unit = np.where(unit > 0, unit, 1.0)
    return by_angles(
        engine, target, centre, unit, lambda tilts: [_log_mean(engine, x) for x in tilts]
    )


def by_angles(
    engine: Any, target: Target, centre: Array, unit: Array, log_means: Callable[[list[Tilt]], Any]
) -> Array:
    """A mean of either sign, from x = (exp(asinh x) - exp(-asinh x)) / 2, with x standardized.

    Both parts are smooth and positive, so each is a tilt.
    """

    def angle(nodes: Nodes) -> Array:
        x = engine.linked(target, nodes.extra)
        return np.arcsinh((x - per_row(centre[nodes.rows], x)) / per_row(unit[nodes.rows], x))

    up, down = np.exp(log_means([angle, lambda nodes: -angle(nodes)]))
    return np.where(np.isinf(up) | np.isinf(down), np.inf, centre + unit * (up - down) / 2)
