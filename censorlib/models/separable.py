"""Pareto, Burr XII and Weibull: the built-in models with H(t) = theta * G(t; s)."""

from typing import Self, cast

import numpy as np
from scipy import special

from censorlib.core import Batch, FastFit, Separable, checks
from censorlib.core.arrays import Array, Coordinates, log_expm1, log_power
from censorlib.core.obstacles import Obstacle, no_spread
from censorlib.fast import closed_forms, profile_score
from censorlib.models.base import Model


class Pareto(Separable, Model, built_in=True):
    """The Pareto distribution: sf(t) = (scale / t) ** shape for t >= scale.

    Parameters
    ----------
    shape : float
        A small shape gives a heavy tail. The mean is infinite for ``shape`` <= 1.
    scale : float
        The shortest possible life.

    Examples
    --------
    >>> print(f"{Pareto(shape=2, scale=5).sf(10):.2f}")
    0.25
    """

    shape: float
    scale: float
    multiplier, other, support = "shape", "scale", ("scale", np.inf)

    @staticmethod
    def baseline(log_t: Array, log_s: Array) -> tuple[Array, Array]:
        with np.errstate(divide="ignore"):
            return np.where(log_t >= log_s, -log_t, -np.inf), np.log(np.maximum(log_t - log_s, 0))

    def log_time_at(self, H: Array) -> Array:
        return self.coordinates[1] + H / self.shape

    def log_mean(self) -> Array:
        return self.coordinates[1] - np.log(np.maximum(1 - 1 / self.shape, 0))

    @classmethod
    def fast_fit(cls, batch: Batch) -> FastFit | None:
        return closed_forms.pareto_fit(batch)


class Weibull(Separable, Model, built_in=True):
    """The Weibull distribution: sf(t) = exp(-(t / scale) ** shape).

    The target ``"rate"`` is scale ** -shape.

    Parameters
    ----------
    shape : float
        The hazard rises for ``shape`` > 1, and falls for ``shape`` < 1.
    scale : float
        The time by which 63% have failed.

    Examples
    --------
    >>> Weibull.from_rate(shape=2, rate=4)
    Weibull(shape=2, scale=0.5)
    """

    shape: float
    scale: float
    multiplier, other, derived = "rate", "shape", ("rate",)

    @classmethod
    def from_rate(cls, shape: float, rate: float) -> Self:
        """The Weibull with sf(t) = exp(-rate * t ** shape).

        Parameters
        ----------
        shape : float
            The shape.
        rate : float
            The multiplier, scale ** -shape.

        Returns
        -------
        Weibull
            The same model, by its shape and scale.
        """
        shape, rate = checks.positive("shape", shape), checks.positive("rate", rate)
        return cls(shape=shape, scale=rate ** (-1 / shape))

    @property
    def rate(self) -> float:
        """The multiplier of the hazard, scale ** -shape."""
        return cast(float, np.exp(self.log_derived("rate")))

    def log_derived(self, name: str) -> Array:
        return -self.shape * self.coordinates[1]

    @staticmethod
    def baseline(log_t: Array, log_s: Array) -> tuple[Array, Array]:
        shape = np.exp(log_s)
        return log_s + log_power(log_t, shape - 1), shape * log_t

    @classmethod
    def assemble(cls, log_s: Array, log_theta: Array) -> Self:
        return cls.at([log_s, -log_theta * np.exp(-log_s)])

    def split(self) -> tuple[Array, Array]:
        return self.coordinates[0], self.log_derived("rate")

    def log_hazards(self, t: Array) -> tuple[Array, Array]:
        # Dividing by the scale first keeps a large shape from magnifying rounding.
        log_shape, log_scale = self.coordinates
        log_g, log_G = self.baseline(np.log(t) - log_scale, log_shape)
        if np.any(log_shape < -10):  # the scale is then so extreme that it would cancel
            return np.where(t > 0, log_shape + log_G - np.log(t), log_g - log_scale), log_G
        return log_g - log_scale, log_G

    def log_mean(self) -> Array:
        return self.coordinates[1] + special.gammaln(1 + 1 / self.shape)

    @classmethod
    def guess(cls, shape: Array, log_scale: Array) -> Coordinates:
        return np.log(shape), log_scale

    def log_time_at(self, H: Array) -> Array:
        return self.coordinates[1] + np.log(H) / self.shape

    @classmethod
    def fast_fit(cls, batch: Batch) -> FastFit | None:
        return profile_score.weibull_fit(batch)


class BurrXII(Separable, Model, built_in=True):
    """The Burr XII distribution: sf(t) = (1 + t ** beta) ** -alpha.

    Both parameters are shapes. There is no scale, so a fit depends on the unit of time.

    Parameters
    ----------
    alpha : float
        The multiplier of the hazard.
    beta : float
        The hazard falls for ``beta`` <= 1, and is a hump otherwise.

    Examples
    --------
    >>> print(f"{BurrXII(alpha=2, beta=1).sf(9):.2f}")
    0.01
    """

    alpha: float
    beta: float
    multiplier, other = "alpha", "beta"

    @staticmethod
    def baseline(log_t: Array, log_s: Array) -> tuple[Array, Array]:
        beta = np.exp(log_s)
        z = beta * log_t
        remainder = np.log1p(np.exp(-np.abs(z)))
        log_G = np.where(z < -40, z, np.log(np.maximum(z, 0) + remainder + 1e-300))
        log_g = log_s + log_power(np.minimum(log_t, 0), beta - 1) - np.maximum(log_t, 0) - remainder
        return log_g, log_G

    def log_time_at(self, H: Array) -> Array:
        return log_expm1(H / self.alpha) / self.beta

    def log_mean(self) -> Array:
        excess = np.maximum(self.alpha - 1 / self.beta, 0)
        return self.coordinates[0] + special.betaln(excess, 1 + 1 / self.beta)

    @classmethod
    def obstacles(cls, batch: Batch) -> list[Obstacle]:
        """With no scale, Burr XII can put all its mass at one time only if that is at most 1."""
        if not cls.built_in:
            return []
        applies, reason = no_spread(batch)
        none_below_one = (batch.first_failure >= 1) & batch.right_censored
        rising = "no failure is below 1, so the likelihood keeps rising as beta grows"
        at_most_one = applies & (batch.last_alive <= 1)
        return [Obstacle(at_most_one, reason), Obstacle(none_below_one, rising)]

    @classmethod
    def fast_fit(cls, batch: Batch) -> FastFit | None:
        return profile_score.burr_fit(batch)
