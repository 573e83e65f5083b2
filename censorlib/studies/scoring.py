"""What is computed on each replicate of a study, and how it is scored against the truth."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from censorlib import routes
from censorlib.core import Array, Batch, Estimates, Likelihood, Prior, Target, confidence
from censorlib.core.credible import CREDIBLE_METHODS
from censorlib.core.losses import Entropy, Linex, Loss, Squared
from censorlib.core.quadrature import STUDY
from censorlib.inference import base, bootstrap
from censorlib.inference.bayes_estimates import bayes_estimates
from censorlib.inference.lindley import lindley
from censorlib.models import Model
from censorlib.schemes import Scheme
from censorlib.studies.estimators import Estimators, apply_estimators, split_batch

BAYESIAN = ("bayes", "lindley", *CREDIBLE_METHODS)
METHODS = ("mle", *base.CONFIDENCE_METHODS, *BAYESIAN)
#: The statistic that counts numerical failures.
NOT_FOUND = "not_found"


class Key(NamedTuple):
    """The label of one estimator or interval in a study's table.

    Parameters
    ----------
    target : str
        The target's name, as ``str`` gives it.
    method : str
        The name of the method, or of your own estimator.
    prior : str, default ""
        The prior's name, for a Bayesian method.
    loss : str, default ""
        The loss's name, for a Bayes estimator.
    level : float, optional
        The level, for an interval.
    """

    target: str
    method: str
    prior: str = ""
    loss: str = ""
    level: float | None = None


class Replicates(NamedTuple):
    """One block of a study's replicates, as handed to its ``extra`` function.

    NaN marks a missing value.

    Attributes
    ----------
    model : Model
        The true model.
    fits : Estimates
        The maximum likelihood estimates. ``fits.model`` has an array for each parameter,
        ``fits.exists`` says which replicates have an estimate, and ``fits.batch`` holds the
        samples.
    points : dict
        For each estimator's :class:`Key`, its estimates, with shape (replicates,).
    limits : dict
        For each interval's :class:`Key`, its lower and upper limits, with shape (2, replicates).
    rng : numpy.random.Generator
        The block's random stream. Draw from it to keep the study reproducible.
    """

    model: Model
    fits: Estimates
    points: dict[Key, Array]
    limits: dict[Key, Array]
    rng: np.random.Generator


#: For each method and statistic, one value a replicate. The table reports their means.
Scores = dict[tuple[Key, str], Array]


def _mle(fits: Estimates, target: Target) -> Array:
    return np.where(fits.exists, target.of(fits.model), np.nan)


@dataclass(frozen=True)
class Analysis:
    """What is computed on each replicate: the arguments of ``study``, once checked."""

    model: Model
    targets: Sequence[Target]
    methods: Sequence[str]
    priors: Mapping[str, Prior]
    losses: Sequence[Loss]
    levels: Sequence[float]
    resamples: int
    min_failures: int
    extra: Callable[[Replicates], Scores] | None
    estimators: Estimators
    #: The shortcuts that were off when the study was asked for. A worker must be told of them.
    switched_off: frozenset[str] = field(default_factory=routes.switched_off.get)

    def run(self, scheme: Scheme, size: int, seed: np.random.SeedSequence) -> Scores:
        """Simulate a block of ``size`` tests, apply every method, and score the results."""
        with routes.shortcuts_off(self.switched_off), np.errstate(all="ignore"):
            return self._run(scheme, size, np.random.default_rng(seed))

    def _run(self, scheme: Scheme, size: int, rng: np.random.Generator) -> Scores:
        batch, _ = scheme.run(self.model, size, rng)
        if self.min_failures:
            batch = batch.take(np.flatnonzero(batch.failures >= self.min_failures))
            if not len(batch):
                return {}
        block = Replicates(self.model, self._fit(batch), {}, {}, rng)
        self._add_frequentist(block, scheme)
        if self.estimators:
            self._add_user_estimators(block, scheme)
        for name, prior in self.priors.items():
            self._add_bayesian(block, name, prior)
        return self._score(block) | (self.extra(block) if self.extra else {})

    def _fit(self, batch: Batch) -> Estimates:
        """The MLEs, or NaN if neither a method nor a user's function can need them."""
        family = type(self.model)
        user_loss = any(type(loss) not in (Squared, Linex, Entropy) for loss in self.losses)
        if self.extra or user_loss or set(self.methods) - {"bayes", *CREDIBLE_METHODS}:
            return routes.estimate(family, batch)
        return Estimates.none(Likelihood(family, batch))

    def _add_frequentist(self, block: Replicates, scheme: Scheme) -> None:
        """Add the MLEs and the confidence intervals to the block."""
        fits = block.fits
        if "mle" in self.methods:
            for target in self.targets:
                block.points[Key(str(target), "mle")] = _mle(fits, target)
        direct = [m for m in self.methods if m in confidence.DIRECT_METHODS]
        for target, method, level in product(self.targets, direct, self.levels):
            key = Key(str(target), method, level=level)
            block.limits[key] = routes.confidence_limits(fits, target, level, method)
        if "bootstrap" in self.methods:
            found, _ = bootstrap.bootstrap_limits(
                fits, scheme, self.targets, self.levels, self.resamples, block.rng
            )
            for (i, target), (j, level) in product(enumerate(self.targets), enumerate(self.levels)):
                block.limits[Key(str(target), "bootstrap", level=level)] = found[i, j]

    def _add_user_estimators(self, block: Replicates, scheme: Scheme) -> None:
        """Add the results of the user's own estimators, which see one sample at a time."""
        samples = split_batch(block.fits.batch, scheme)
        values = np.array([apply_estimators(self.estimators, x, self.targets) for x in samples])
        for (i, name), (j, target) in product(enumerate(self.estimators), enumerate(self.targets)):
            block.points[Key(str(target), name)] = values[:, i, j]

    def _add_bayesian(self, block: Replicates, name: str, prior: Prior) -> None:
        """Add the Bayes estimates and the credible intervals under one prior."""
        engine = routes.posteriors(type(self.model), block.fits.batch, prior, STUDY)
        requests = list(product(self.targets, self.losses))
        for method in ("bayes", "lindley"):
            if method not in self.methods or not requests:
                continue
            if method == "bayes":
                values = bayes_estimates(engine, requests)
            else:
                values = lindley(engine, block.fits, requests)
            for (target, loss), column in zip(requests, values.T, strict=True):
                block.points[Key(str(target), method, name, str(loss))] = column
        wanted = [(lv, m) for m in self.methods if m in CREDIBLE_METHODS for lv in self.levels]
        if wanted:
            for target in self.targets:
                found = engine.limits(target, wanted)
                for (level, method), limits in zip(wanted, found, strict=True):
                    block.limits[Key(str(target), method, name, level=level)] = limits
        engine.release()

    def _nonexistent(self, block: Replicates, key: Key, no_mle: Array) -> Array:
        """The replicates in which NaN means that no result exists, not that none was found."""
        if key.method in self.estimators:
            return np.zeros_like(no_mle)
        if key.method in ("mle", *base.CONFIDENCE_METHODS):
            # An estimate that only overflows is finite on its link's scale.
            linked = self._target(key).linked(block.fits.model)
            return np.asarray(no_mle | (block.fits.exists & np.isinf(linked)))
        if key.method == "lindley":
            return no_mle
        return no_mle & (not self.priors[key.prior].proper)

    def _target(self, key: Key) -> Target:
        return next(target for target in self.targets if str(target) == key.target)

    def _score(self, block: Replicates) -> Scores:
        """Each replicate's errors, losses, lengths and coverage, and its numerical failures."""
        truths = {str(target): target.of(self.model) for target in self.targets}
        losses = {str(loss): loss for loss in self.losses}
        scores: Scores = {}
        no_mle = block.fits.likelihood.has_no_maximum
        for key, values in block.points.items():
            missing = ~np.isfinite(values) if key.method == "mle" else np.isnan(values)
            scores[key, NOT_FOUND] = 1.0 * (missing & ~self._nonexistent(block, key, no_mle))
            values = np.where(np.isfinite(values), values, np.nan)
            error = values - truths[key.target]
            scores |= {(key, "mean"): values, (key, "bias"): error, (key, "mse"): error**2}
            if key.loss:
                mle = partial(_mle, block.fits, self._target(key))
                risk = losses[key.loss].incurred(values, truths[key.target], mle)
                if risk is not None:
                    scores[key, "risk"] = np.where(np.isnan(values), np.nan, risk)
        for key, (lower, upper) in block.limits.items():
            truth = truths[key.target]
            missing = np.isnan(lower) | np.isnan(upper)
            scores[key, NOT_FOUND] = 1.0 * (missing & ~self._nonexistent(block, key, no_mle))
            scores[key, "length"] = upper - lower
            scores[key, "coverage"] = np.where(missing, np.nan, (lower <= truth) & (truth <= upper))
        return scores
