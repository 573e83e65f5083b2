"""The posterior of a model with H(t) = theta * G(t; s), under a prior stated in s and theta."""

from functools import cached_property

import numpy as np

from censorlib.core import LifetimeModel, Separable, confidence
from censorlib.core.arrays import Array, Coordinates, per_row
from censorlib.core.bounds import Bounded
from censorlib.core.credible import Distribution
from censorlib.core.divergence import Probes
from censorlib.core.likelihood import Likelihood, log_likelihood
from censorlib.core.losses import Linex, Loss
from censorlib.core.marginals import Marginal
from censorlib.core.maximum import from_fast_fit, where_possible
from censorlib.core.newton import maximize
from censorlib.core.posterior import GridPosterior
from censorlib.core.priors import IndependentGamma
from censorlib.core.quadrature import Grid, LogKernel, Nodes, Quadrature
from censorlib.core.targets import LOG_LOG, Parameter, Quantile, Target


class SeparablePosterior(GridPosterior):
    """The same grid as any posterior has, on axes that suit these models.

    The first axis is log s or, if s is a threshold, -log log(ceiling / s). The second is log H at
    a late time of the sample. Unlike log theta, that hardly depends on s in any unit of time.
    """

    family: type[Separable]
    heavy_tailed = True

    @property
    def bounded(self) -> dict[int, Bounded]:
        """None, since the first axis already keeps a threshold in range."""
        return {}

    @property
    def ceiling(self) -> Array:
        """A threshold lies below both the first failure and the prior's limit."""
        return np.minimum(self.batch.first_failure, self.prior.ceiling(self.family))

    def prior_coordinates(self, model: LifetimeModel) -> Coordinates:
        assert isinstance(model, Separable)
        return model.split()

    def model(self, coordinates: Coordinates) -> LifetimeModel:
        return self.family.assemble(*coordinates)

    def log_prior(self, coordinates: Coordinates) -> Array:
        log_s, log_theta = coordinates
        shape, log_rate, log_weight = self.prior.gamma_part(self.family, log_s)
        return log_weight + shape * log_theta - np.exp(log_rate + log_theta)

    def _from_grid(self, rows: Array, u: Coordinates) -> tuple[list[Array], Array]:
        """log s and log theta at points of the grid, and the log of the Jacobian."""
        if self.family.threshold:
            return [per_row(np.log(self.ceiling[rows]), u[0]) - np.exp(-u[0]), u[1]], -u[0]
        last = self.batch.last_alive[rows]
        late = np.where(last > 0, last, self.batch.time[rows, 0])
        log_G = self.family.baseline(per_row(np.log(late), u[0]), u[0])[1]
        return [u[0], u[1] - log_G], np.zeros(())

    def models_at(self, rows: Array, u: Coordinates) -> LifetimeModel:
        return self.model(self._from_grid(rows, u)[0])

    def nodes(self, rows: Array, u: Coordinates) -> Nodes:
        stated, log_jacobian = self._from_grid(rows, u)
        model = self.model(stated)
        total = log_likelihood(self.family, self.batch, rows, model.coordinates)
        total += self.log_prior(stated) + log_jacobian
        return Nodes(rows, u, np.where(total < np.inf, total, -np.inf), model)

    def _start(self) -> Array:
        """Where the search for the mode begins."""
        units = self.batch.leaving.sum(axis=1)
        if self.family.threshold:
            first = np.where(self.ceiling < np.inf, np.log(units), np.nan)
        else:
            fits = where_possible(Likelihood(self.family, self.batch.imputed), from_fast_fit)
            first = np.nan_to_num(self.prior_coordinates(fits.model)[0]) if fits else 0 * units
        return np.column_stack([first, np.log((self.batch.failures + 1) / (units + 1))])

    @cached_property
    @np.errstate(all="ignore")
    def quadrature(self) -> Quadrature:
        start = self._start()
        logs = np.ones(start.shape[1], dtype=bool)
        peak = maximize(lambda rows, u: self.nodes(rows, u).log_density, start, logs, tol=1e-3)
        quadrature = self.steps.quadrature(self.nodes, peak, self.accuracy)
        self.probes = Probes(quadrature, logs)
        quadrature.proper &= ~self.probes.density_persists().any(axis=1)
        return quadrature

    def has_no_mean(self, target: Target, loss: Loss) -> bool:
        """Whether the target is a quantile, as Weibull's scale is, whose kernel has no mean.

        A quantile's logarithm is inversely proportional to a shape whose posterior reaches down to
        0, so no power of it has a mean. A gamma prior on Pareto's scale bounds it from below.
        """
        s_and_theta = Parameter(self.family.other), Parameter(self.family.multiplier)
        if not isinstance(target, Quantile | Parameter) or target in s_and_theta:
            return False
        if isinstance(loss, Linex):
            return loss.c < 0
        bounded = bool(self.family.threshold) and isinstance(self.prior, IndependentGamma)
        return loss.power > 0 or not bounded

    def log_kernel(self, target: Target, loss: Loss) -> LogKernel:
        if self.has_no_mean(target, loss):
            return lambda nodes: np.full(nodes.log_density.shape, np.inf)
        return super().log_kernel(target, loss)

    def axis_of(self, target: Target) -> int | None:
        return 0 if target == Parameter(self.family.other) else None

    def distribution(self, grid: Grid, target: Target) -> Distribution:
        if self.axis_of(target) == 0:
            return Marginal(grid, LOG_LOG if self.family.threshold else target.link)
        return super().distribution(grid, target)

    def _origin_and_unit(self, target: Target) -> tuple[Array | float, Array | float]:
        return 0.0, self.ceiling if confidence.is_threshold(self.family, target) else 1.0
