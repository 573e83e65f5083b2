"""Posteriors for H = theta * G(t; s) on a grid over both, where theta will not integrate out."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from censorlib.batch import Batch
from censorlib.bayes.joint import Joint
from censorlib.bayes.lattice import per_row
from censorlib.bayes.laws import Law, Marginal
from censorlib.bayes.losses import Linex, Loss
from censorlib.bayes.priors import IndependentGamma, Prior
from censorlib.bayes.quadrature import Accuracy, Cloud, Nodes, Quadrature, Tilt
from censorlib.checks import Array
from censorlib.ml.likelihood import estimate, log_likelihood
from censorlib.models import Model, Separable
from censorlib.targets import LOG_LOG, Parameter, Quantile, Target


class Split(Joint):
    """The prior is stated in (log s, log theta), as a ``GammaPart``.

    The grid's first axis is log s or, for Pareto, -log log(ceiling / s). Its second is log H at a
    late time of the sample, which unlike log theta hardly depends on s in any time unit.
    """

    family: type[Separable]
    heavy_tailed = True

    def __init__(self, family: type[Model], batch: Batch, prior: Prior, accuracy: Accuracy) -> None:
        super().__init__(family, batch, prior, accuracy)
        self.built_in, self.ranges, self.shared = True, {}, None

    @property
    def ceiling(self) -> Array:
        """Pareto's scale lies below both the first failure and the prior's limit."""
        return np.minimum(self.batch.first_failure, self.prior.ceiling)

    def coordinates(self, model: Model) -> Sequence[Array]:
        assert isinstance(model, Separable)
        return model.split()

    def model(self, coordinates: Sequence[Array]) -> Model:
        return self.family.assemble(*coordinates)

    def log_prior(self, coordinates: Sequence[Array]) -> Any:
        shape, log_rate, log_weight = self.prior.gamma_part(self.family, coordinates[0])
        return log_weight + shape * coordinates[1] - np.exp(log_rate + coordinates[1])

    def _first_axis(self) -> Array:
        """Where to start the search for the mode."""
        if self.family.threshold:
            return np.where(self.ceiling < np.inf, np.log(self.batch.leaving.sum(axis=1)), np.nan)
        return np.nan_to_num(self.coordinates(estimate(self.family, self.batch.rough).model)[0])

    @cached_property
    def quadrature(self) -> Quadrature:
        share = (self.batch.failures + 1) / (self.batch.leaving.sum(axis=1) + 1)
        start = np.column_stack([self._first_axis(), np.log(share)])
        return Quadrature(self._nodes, start, np.ones(2, dtype=bool), self.accuracy)

    def _nodes(self, rows: Array, coordinates: Sequence[Array]) -> Nodes:
        log_s, log_theta = coordinates
        log_jacobian = -log_s if self.family.threshold else 0
        if self.family.threshold:
            log_s = per_row(np.log(self.ceiling[rows]), log_s) - np.exp(-log_s)
        else:
            late = np.where(self.batch.last_alive > 0, self.batch.last_alive, self.batch.time[:, 0])
            log_theta = (
                log_theta - self.family.baseline(per_row(np.log(late[rows]), log_s), log_s)[1]
            )
        model = self.model([log_s, log_theta])
        total = log_likelihood(self.family, self.batch, rows, model.coordinates)
        total += self.log_prior([log_s, log_theta]) + log_jacobian
        return Nodes(rows, coordinates, np.where(total < np.inf, total, -np.inf), model)

    def _lead(self, target: Target) -> int | None:
        return 0 if target == Parameter(self.family.other) else None

    def _has_no_mean(self, target: Target, loss: Loss) -> bool:
        """Whether this is a quantile, as Weibull's scale is, and the loss fails for it.

        Their logarithms are inversely proportional to a shape whose posterior reaches down to 0,
        so no power of them has a mean. A gamma prior on Pareto's scale bounds them from below.
        """
        own = Parameter(self.family.other), Parameter(self.family.multiplier)
        if not isinstance(target, Quantile | Parameter) or target in own:
            return False
        if isinstance(loss, Linex):
            return loss.c < 0
        bounded = bool(self.family.threshold) and isinstance(self.prior, IndependentGamma)
        return loss.power > 0 or not bounded

    def tilt(self, target: Target, loss: Loss) -> Tilt:
        if self._has_no_mean(target, loss):
            return lambda nodes: np.full(nodes.log_density.shape, np.inf)
        return super().tilt(target, loss)

    def law(self, cloud: Cloud, target: Target) -> Law:
        if self._lead(target) == 0:
            return Marginal(cloud, LOG_LOG if self.family.threshold else target.link)
        return super().law(cloud, target)

    def _measure(self, target: Target) -> tuple[Array | float, Array | float]:
        return 0.0, self.ceiling if target == Parameter(self.family.threshold or "") else 1.0
