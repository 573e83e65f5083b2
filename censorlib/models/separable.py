"""Models whose cumulative hazard is a multiplier times a baseline: H(t) = theta * G(t; s).

The multiplier has a closed-form maximum and a gamma posterior once the other parameter is
fixed, which leaves one-dimensional problems.
"""

from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np

from censorlib import checks
from censorlib.checks import Array
from censorlib.models.base import Model, log_expm1, log_power, softplus
from censorlib.sample import Batch

#: (rows, log s) -> the profile log-likelihood's first and second derivatives in log s, per
#: failure, then log W and its derivative, where W is the sum of G over all units.
Profile = Callable[[Array, Array], tuple[Array, Array, Array, Array]]


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("ij,ij->i", a, b)


class Separable(Model):
    """Base of the models with H(t) = theta * G(t; s)."""

    multiplier: ClassVar[str]
    other: ClassVar[str]

    @staticmethod
    def baseline(log_t: Any, log_s: Any) -> tuple[Any, Any]:
        """The logarithms of G'(t; s) and G(t; s)."""
        raise NotImplementedError

    @classmethod
    def assemble(cls, log_s: Any, log_theta: Any) -> Self:
        return cls.at([log_theta, log_s])

    def split(self) -> tuple[Any, Any]:
        """The inverse of ``assemble``."""
        return self.coordinates[1], self.coordinates[0]

    @staticmethod
    def profile(batch: Batch) -> Profile:
        raise NotImplementedError

    def log_hazards(self, t: Any) -> tuple[Any, Any]:
        log_s, log_theta = self.split()
        log_g, log_G = self.baseline(np.log(t), log_s)
        return log_theta + log_g, log_theta + log_G

    def hazards(self, t: Any) -> tuple[Any, Any]:
        log_h, log_H = self.log_hazards(t)
        return log_h, np.exp(log_H)

    @np.errstate(all="ignore")
    def log_hazard(self, t: Any) -> Any:
        return self.log_hazards(t)[0]

    def log_cumulative_hazard(self, t: Any) -> Any:
        return self.log_hazards(t)[1]

    @np.errstate(all="ignore")
    def cumulative_hazard(self, t: Any) -> Any:
        return np.exp(self.log_cumulative_hazard(t))


class Pareto(Separable):
    """Pareto: sf(t) = (scale / t) ** shape for t >= scale.

    ``scale`` is the shortest possible life; a small ``shape`` gives a heavy tail.

    >>> print(f"{Pareto(shape=2, scale=5).sf(10):.2f}")
    0.25
    """

    shape: float
    scale: float
    multiplier, other, threshold = "shape", "scale", "scale"

    @staticmethod
    def baseline(log_t: Any, log_s: Any) -> tuple[Any, Any]:
        with np.errstate(divide="ignore"):
            return np.where(log_t >= log_s, -log_t, -np.inf), np.log(np.maximum(log_t - log_s, 0))

    def log_time_at(self, H: Any) -> Any:
        return self.coordinates[1] + H / self.shape


class Weibull(Separable):
    """Weibull: sf(t) = exp(-(t / scale) ** shape).

    The hazard rises for ``shape`` > 1 and falls for ``shape`` < 1; 63% have failed by
    ``scale``. The target ``"rate"`` is scale ** -shape.

    >>> Weibull.from_rate(shape=2, rate=4)
    Weibull(shape=2, scale=0.5)
    """

    shape: float
    scale: float
    multiplier, other, derived = "rate", "shape", ("rate",)

    @classmethod
    def from_rate(cls, shape: float, rate: float) -> Self:
        """The Weibull with sf(t) = exp(-rate * t ** shape)."""
        shape, rate = checks.positive("shape", shape), checks.positive("rate", rate)
        return cls(shape=shape, scale=rate ** (-1 / shape))

    @property
    def rate(self) -> float:
        """scale ** -shape."""
        return np.exp(self.log_derived("rate"))

    def log_derived(self, name: str) -> Any:
        return -self.shape * self.coordinates[1]

    @staticmethod
    def baseline(log_t: Any, log_s: Any) -> tuple[Any, Any]:
        shape = np.exp(log_s)
        return log_s + log_power(log_t, shape - 1), shape * log_t

    @classmethod
    def assemble(cls, log_s: Any, log_theta: Any) -> Self:
        return cls.at([log_s, -log_theta * np.exp(-log_s)])

    def split(self) -> tuple[Any, Any]:
        return self.coordinates[0], self.log_derived("rate")

    def log_hazards(self, t: Any) -> tuple[Any, Any]:
        # Dividing by the scale first keeps a large shape from magnifying rounding.
        log_shape, log_scale = self.coordinates
        log_g, log_G = self.baseline(np.log(t) - log_scale, log_shape)
        return log_g - log_scale, log_G

    def log_time_at(self, H: Any) -> Any:
        return self.coordinates[1] + np.log(H) / self.shape

    @staticmethod
    def profile(batch: Batch) -> Profile:
        top = batch.log_time[:, -1]
        below = batch.log_time - top[:, None]
        mean = _dot(batch.failed, below) / batch.failures

        def evaluate(rows: Array, log_s: Array) -> tuple[Array, Array, Array, Array]:
            pick = slice(None) if rows.size == top.size else rows
            shape, x = np.exp(log_s), below[pick]
            terms = np.exp(shape[:, None] * x)
            terms *= batch.leaving[pick]
            total = np.einsum("ij->i", terms)
            terms *= x
            first, second = np.einsum("ij->i", terms) / total, _dot(terms, x) / total
            pull = shape * (mean[pick] - first)
            bend = pull - shape**2 * (second - first**2)
            return 1 + pull, bend, np.log(total) + shape * top[pick], shape * (first + top[pick])

        return evaluate


class BurrXII(Separable):
    """Burr XII: sf(t) = (1 + t ** beta) ** -alpha.

    Both parameters are shapes. There is no scale, so a fit depends on the time unit.

    >>> print(f"{BurrXII(alpha=2, beta=1).sf(9):.2f}")
    0.01
    """

    alpha: float
    beta: float
    multiplier, other = "alpha", "beta"

    @staticmethod
    def baseline(log_t: Any, log_s: Any) -> tuple[Any, Any]:
        beta = np.exp(log_s)
        z = beta * log_t
        spill = np.log1p(np.exp(-np.abs(z)))
        log_G = np.where(z < -40, z, np.log(np.maximum(z, 0) + spill + 1e-300))
        log_g = log_s + log_power(np.minimum(log_t, 0), beta - 1) - np.maximum(log_t, 0) - spill
        return log_g, log_G

    def log_time_at(self, H: Any) -> Any:
        return log_expm1(H / self.alpha) / self.beta

    @classmethod
    def obstacles(cls, batch: Batch) -> list[tuple[Array, str]]:
        reason = "no failure is below 1, so the likelihood keeps rising as beta grows"
        return [*super().obstacles(batch), (batch.first_failure >= 1, reason)]

    @staticmethod
    def profile(batch: Batch) -> Profile:
        def evaluate(rows: Array, log_s: Array) -> tuple[Array, Array, Array, Array]:
            failed, leaving = batch.failed[rows], batch.leaving[rows]
            z = np.exp(log_s)[:, None] * batch.log_time[rows]
            # Where every t ** beta is tiny, G is proportional to it and can be rescaled.
            shift = np.minimum(z[:, -1] + 50, 0)
            shifted = z - shift[:, None]
            G = softplus(shifted)
            zp, zq = z * np.exp(shifted - G), z * np.exp(-G)
            cross = zp * zq
            total = _dot(leaving, G)
            first, second = _dot(leaving, zp) / total, _dot(leaving, cross) / total
            failures = batch.failures[rows]
            pull = _dot(failed, zq) / failures - first
            bend = pull - _dot(failed, cross) / failures - second + first**2
            return 1 + pull, bend, np.log(total) + shift, first

        return evaluate
