"""Maximum likelihood estimates for a batch, and their standard errors by the delta method."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from censorlib.core import Array, Batch, Family, LifetimeModel, Likelihood, Target
from censorlib.core.newton import Peak


@dataclass(frozen=True)
class Estimates:
    """The maximum of each sample's likelihood.

    Attributes
    ----------
    likelihood : Likelihood
        What was maximized.
    point : ndarray of shape (samples, parameters)
        The estimates, in the model's coordinates. NaN marks a sample that has none.
    covariance_root : ndarray of shape (samples, parameters, free parameters)
        A matrix A for which A A' is the covariance, the inverse of the observed information. Its
        columns are uncorrelated steps of one standard error.
    best_non_peak : ndarray
        Where the best of the searches that found no peak ended, or NaN. It explains a refusal,
        and shows when a peak is only a local one.
    route : str
        The name of the engine that found the estimates.
    """

    likelihood: Likelihood
    point: Array
    covariance_root: Array
    best_non_peak: Array = field(default_factory=lambda: np.array(np.nan))
    route: str = ""

    @classmethod
    def none(cls, likelihood: Likelihood) -> Self:
        """No estimate for any sample, in arrays that are ready to be filled."""
        point = np.full((len(likelihood.batch), likelihood.free.size), np.nan)
        root = np.full((*point.shape, likelihood.free.sum()), np.nan)
        return cls(likelihood, point, root, point.copy())

    @classmethod
    def at_peak(cls, likelihood: Likelihood, peak: Peak, accepted: Array) -> Self:
        """The ends of Newton's searches, of which only the ``accepted`` are estimates."""
        point = np.where(accepted[:, None], peak.point, np.nan)
        others = np.where(accepted[:, None], np.nan, peak.point)
        return cls(likelihood, point, peak.covariance_root, others)

    def put(self, rows: Array, found: "Estimates") -> None:
        """Take over the results that were ``found`` for the samples with these indices."""
        self.point[rows], self.covariance_root[rows] = found.point, found.covariance_root
        self.best_non_peak[rows] = found.best_non_peak

    @property
    def family(self) -> Family:
        """The lifetime model's class."""
        return self.likelihood.family

    @property
    def batch(self) -> Batch:
        """The samples."""
        return self.likelihood.batch

    @property
    def frame(self) -> Array:
        """``covariance_root``, under the name that it has in a ``FastFit``."""
        return self.covariance_root

    @property
    def exists(self) -> Array:
        """Which samples have an estimate."""
        return np.asarray(np.isfinite(self.point).all(axis=1))

    @property
    def model(self) -> LifetimeModel:
        """All the fitted models at once."""
        return self.family.at(self.point.T)

    @cached_property
    def loglik(self) -> Array:
        """The maximized log-likelihoods."""
        return self.likelihood.at(self.point)

    @np.errstate(all="ignore")
    def linked(self, target: Target) -> tuple[Array, Array]:
        """A target's estimate on its link's scale, and the standard error there.

        By the delta method, the variance is the sum of the squared ``slopes``. An estimate at the
        end of its range has no error, unless it is an infinite mean life: the true mean may then
        well be finite, and the error is NaN.
        """
        value = target.linked(self.model)
        variance = sum((slope**2 for slope in self.slopes(target)), np.zeros(len(self.point)))
        error_at_end = np.where(value > 0, target.error_if_infinite, 0.0)
        error = np.where(np.isinf(value), error_at_end, np.sqrt(variance))
        return np.where(self.exists, value, np.nan), error

    def slopes(self, target: Target) -> Iterator[Array]:
        """The linked target's derivative along each column of the covariance root."""
        for axis in np.moveaxis(self.covariance_root, 2, 0):
            h = 1e-5 / np.maximum(np.abs(axis[:, self.family.logs()]).sum(axis=1), 1)
            above = target.linked(self.family.at((self.point + h[:, None] * axis).T))
            below = target.linked(self.family.at((self.point - h[:, None] * axis).T))
            at_end = np.isinf(above) | np.isinf(below)
            yield np.where(at_end, target.error_if_infinite, above - below) / (2 * h)
