"""One likelihood for groups whose lives differ only by a factor of time.

This is the accelerated failure time model. The log-likelihood is the sum of the groups' own, and
its maximum is held like that of a single sample, so Wald and profile limits use the same code.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from censorlib.core import Array, Batch, Coordinates, Estimates, LifetimeModel, Likelihood, starts
from censorlib.core.errors import CensorlibError, DataError, NoEstimateError, NotFoundError
from censorlib.core.maximum import Values, highest_peak, overridden
from censorlib.core.scaling import can_rescale, rescale
from censorlib.core.targets import Link, Target
from censorlib.inference import base, fitting
from censorlib.models import Model
from censorlib.models.extended import Extended, extend, with_scale
from censorlib.sample import Sample, check_sample, pool

#: Samples by name. A name may be text, a number or any other key.
Groups = Mapping[Any, Sample]
#: The name of the parameter for a column of the design matrix. Its logarithm is the effect.
EFFECT = "effect {}"


class LikelihoodRatio(NamedTuple):
    """The result of a likelihood-ratio test of a model against a wider one.

    Attributes
    ----------
    statistic : float
        Twice the difference between the two maximized log-likelihoods.
    df : int
        The degrees of freedom.
    p_value : float
        The chance that a chi-squared variable with ``df`` degrees of freedom exceeds the statistic.
        This is a large-sample approximation.
    """

    statistic: float
    df: int
    p_value: float

    @classmethod
    def of(cls, wider: float, narrower: float, df: int) -> "LikelihoodRatio":
        """Make the test from two maximized log-likelihoods.

        Parameters
        ----------
        wider, narrower : float
            The maximized log-likelihoods of the alternative and of the null model.
        df : int
            The degrees of freedom.

        Returns
        -------
        LikelihoodRatio
            The statistic and its p-value.

        Raises
        ------
        NoEstimateError
            If the models are the same, or the wider one has the lower likelihood.
        """
        if df < 1:
            raise NoEstimateError("there is nothing to test: the two models are the same here")
        if wider < narrower - 1e-6 * max(abs(wider), 1):
            raise NotFoundError("the search did not find the wider model's highest peak")
        statistic = max(2 * (wider - narrower), 0.0)
        return cls(statistic, df, float(special.chdtrc(df, statistic)))


@dataclass(frozen=True)
class TargetAtStress(Target):
    """A target of the lifetime model that ``model_at`` makes from a joint fit's parameters."""

    target: Target
    model_at: Callable[[LifetimeModel], Model]

    @property
    def link(self) -> Link:
        return self.target.link

    @property
    def error_if_infinite(self) -> float:
        return self.target.error_if_infinite

    def linked(self, model: LifetimeModel) -> Array:
        return self.target.linked(self.model_at(model))

    def __str__(self) -> str:
        return str(self.target)


@dataclass(frozen=True, kw_only=True)
class JointLikelihood(Likelihood):
    """The sum of several samples' log-likelihoods. Its own ``batch`` only pools their times."""

    parts: Sequence[Likelihood]
    #: The joint coordinates -> those of each part.
    split: Callable[[Coordinates], Iterable[Coordinates]]

    def __call__(self, rows: Array, coordinates: Coordinates) -> Array:
        pairs = zip(self.parts, self.split(coordinates), strict=True)
        return np.asarray(sum(part(0 * rows, own) for part, own in pairs))

    def is_accurate(self, rows: Array, points: Array) -> Array:
        pairs = zip(self.parts, self.split(list(points.T)), strict=True)
        return np.all([part.is_accurate(0 * rows, np.column_stack(own)) for part, own in pairs], 0)


def check_groups(groups: Groups, what: str) -> dict[Hashable, Sample]:
    """Return two or more named samples. ``what`` is the word for a group in a refusal."""
    if not isinstance(groups, Mapping):
        raise DataError(f"expected a dict from each {what} to its Sample, as read_groups gives")
    if len(groups) < 2:
        found = f"only {next(iter(groups))!r}" if groups else "none"
        raise DataError(f"at least two {what}s are needed, and the data have {found}")
    return {name: check_sample(sample) for name, sample in groups.items()}


class RescaledFit:
    """The fit in which group g's lives are exp(design[g] @ effects) times those of one model.

    ``family`` is the lifetime model, with a ``time_scale`` added if it has no scale of its own.
    ``powers`` says how each of its parameters changes with the time unit. ``estimates`` holds the
    family's parameters, followed by one effect for each column of the design matrix.
    """

    def __init__(
        self, model: type[Model], samples: Sequence[Sample], design: Array, fixed: Values
    ) -> None:
        if model.threshold or model.upper_threshold:
            raise CensorlibError(
                f"{model.__name__}'s likelihood peaks on a boundary in each group, where these "
                "large-sample methods do not hold; choose another model"
            )
        self.family, self.powers = with_scale(model)
        for name, power in zip(model.parameters, self.powers, strict=False):
            if power and name in fixed:
                raise CensorlibError(f"{name} changes from group to group, so it cannot be fixed")
        self._model, self._samples, self._design = model, samples, design
        started = self.family
        free = np.isnan(model.coordinates_of(fixed))
        if self.family is not model and can_rescale(model, free):  # the added scale is redundant
            fixed, started = {**fixed, "time_scale": 1.0}, model
        self.estimates = self._fit(fixed, started)

    def at(self, model: LifetimeModel, row: Array) -> Model:
        """The lifetime model for one row of a design, from the joint parameters."""
        d = len(self.family.parameters)
        shift = sum(x * effect for x, effect in zip(row, model.coordinates[d:], strict=True))
        return self.family.at(rescale(self.family, self.powers, model.coordinates[:d], shift))

    def _trend(self) -> tuple[Array, Batch]:
        """Rough effects, and all the groups as one sample once those are taken out.

        The effects come from a weighted regression of the groups' log mean lives.
        """
        lives = np.array([sample.batch.imputed.log_mean_life[0] for sample in self._samples])
        weights = np.sqrt([sample.failures + 0.1 for sample in self._samples])
        columns = np.column_stack([np.ones(len(lives)), self._design])
        effects = np.linalg.lstsq(columns * weights[:, None], lives * weights)[0][1:]
        return effects, pool(self._samples, np.exp(-self._design @ effects)).batch

    @np.errstate(all="ignore")
    def _fit(self, fixed: Values, started: type[Model]) -> Estimates:
        """Search from the rough effects, and from the candidates of the family ``started``."""
        effects, pooled = self._trend()
        family = extend(Extended, self.family, *map(EFFECT.format, range(effects.size)))

        def split(coordinates: Coordinates) -> list[Coordinates]:
            return [self.at(family.at(coordinates), row).coordinates for row in self._design]

        parts = [Likelihood(self.family, sample.batch) for sample in self._samples]
        likelihood = JointLikelihood(family, pooled, dict(fixed), parts=parts, split=split)
        own = starts.candidates(started, pooled)
        tried = np.zeros((len(family.parameters), *own.shape[1:]))
        tried[: len(own)], tried[-effects.size :] = own, effects[:, None, None]
        found = highest_peak(likelihood, overridden(family, tried, fixed))
        fitting.warn_if_only_a_local_peak(found)
        return found

    @property
    def n_parameters(self) -> int:
        """The number of parameters estimated."""
        return int(self.estimates.likelihood.free.sum())

    @property
    def loglik(self) -> float:
        """The maximized log-likelihood; a ``NoEstimateError`` if no maximum was found."""
        if not self.estimates.exists[0]:
            raise NotFoundError(
                f"no maximum of the joint likelihood was found for {self._model.__name__}: "
                + base.NO_SINGLE_PEAK
            )
        return float(self.estimates.loglik[0])


def common_shape(model: type[Model], groups: Groups, fixed: Values) -> RescaledFit:
    """The fit in which every group has a time scale of its own, and all else is shared."""
    return RescaledFit(model, list(groups.values()), np.eye(len(groups))[:, 1:], fixed)
