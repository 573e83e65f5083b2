"""Models whose cumulative hazard is a multiplier times a baseline: H(t) = theta * G(t; s).

The multiplier has a closed-form maximum and a gamma posterior once the other parameter is
fixed, which leaves one-dimensional problems.
"""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from scipy import special

from censorlib import checks
from censorlib.batch import Batch
from censorlib.checks import Array
from censorlib.models.base import FastFit, Model, log_expm1, log_power
from censorlib.solvers import find_root

#: (rows, log s) -> the profile log-likelihood's first and second derivatives in log s, per
#: failure, then log W and its derivative, where W is the sum of G over all units.
Profile = Callable[[Array, Array], tuple[Array, Array, Array, Array]]
#: So many samples get a rough root first. It is kept if the exact score puts it this near in log s.
_MANY, _NEAR = 200, 2e-6


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("ij,ij->i", a, b)


def _start(batch: Batch) -> Array:
    """s is a power of t, so it is of the order of 1 / (the spread of the log failure times)."""
    gaps = batch.log_time[:, -1:] - batch.log_time
    mean, square = (_dot(batch.failed, x) / batch.failures for x in (gaps, gaps * gaps))
    return np.log(1.2 / np.sqrt(np.maximum(square - mean**2, mean**2 / 9)))


def _straightened(profile: Profile) -> Callable[[Array, Array], tuple[Array, Array]]:
    """1 - score grows about as a power of s, so its logarithm is nearly a line in log s."""

    def f(rows: Array, log_s: Array) -> tuple[Array, Array]:
        score, curvature, _, _ = profile(rows, log_s)
        near = score < 0.9
        value = np.where(near, np.log1p(-np.minimum(score, 0.9)), -score)
        return value, -curvature / np.where(near, 1 - score, 1)

    return f


class Separable(Model):
    """Base of the models with H(t) = theta * G(t; s)."""

    multiplier: ClassVar[str]
    other: ClassVar[str]

    @staticmethod
    def baseline(log_t: Any, log_s: Any) -> tuple[Any, Any]:
        """The logarithms of G'(t; s) and G(t; s)."""
        raise NotImplementedError

    @classmethod
    def scaled_baseline(cls, log_t: Any, log_s: Any, log_unit: Any) -> tuple[Any, Any]:
        """log G'(t; s), and G(t; s) itself in a unit that keeps it within range."""
        log_g, log_G = cls.baseline(log_t, log_s)
        return log_g, np.exp(log_G - log_unit)

    @classmethod
    def assemble(cls, log_s: Any, log_theta: Any) -> Self:
        """The models with these values of log s and log theta."""
        return cls.at([log_theta, log_s])

    def split(self) -> tuple[Any, Any]:
        """The inverse of ``assemble``."""
        return self.coordinates[1], self.coordinates[0]

    @staticmethod
    def profile(batch: Batch) -> Profile:
        """Derivatives of sum(failed * log G'(t; s)) / r - log W(s), for r failures."""
        raise NotImplementedError

    @classmethod
    def fast_fit(cls, batch: Batch) -> FastFit | None:
        """Solve the profile score for s; then theta = r / W(s).

        Here r counts the failures and W sums G over all units. The information is diagonal in
        log s and log(theta W(s)): minus the profile's second derivative, and r.
        """
        many = len(batch) >= _MANY
        log_s = cls._rough_root(batch) if many else cls._root(batch)
        score, curvature, log_W, drift = cls.profile(batch)(np.arange(len(batch)), log_s)
        if many and (rest := np.flatnonzero(~(np.abs(score) < -_NEAR * curvature))).size:
            log_s[rest] = cls._root(some := batch.take(rest))
            again = cls.profile(some)(np.arange(rest.size), log_s[rest])
            score[rest], curvature[rest], log_W[rest], drift[rest] = again
        log_s, log_W = log_s - score / curvature, log_W - drift * score / curvature  # one more step
        log_theta = np.log(batch.failures) - log_W
        along, across = (-curvature * batch.failures) ** -0.5, batch.failures**-0.5
        point = np.column_stack(cls.assemble(log_s, log_theta).coordinates)
        return FastFit(point, cls._frame(log_s, log_theta, drift, along, across))

    @classmethod
    def _root(cls, batch: Batch) -> Array:
        return find_root(_straightened(cls.profile(batch)), _start(batch), tol=2e-4, limit=100)

    @classmethod
    def _rough_root(cls, batch: Batch) -> Array:
        """Three of Newton's steps in single precision, in which exp and log are much quicker."""
        columns = batch.time, batch.failed, batch.removed
        single = Batch(*(np.asfortranarray(x, np.float32) for x in columns))
        f, log_s = _straightened(cls.profile(single)), _start(single)
        for _ in range(3):
            log_s -= np.clip(np.divide(*f(np.arange(len(batch)), log_s)), -1, 1)
        return log_s.astype(float)

    @staticmethod
    def _frame(log_s: Array, log_theta: Array, drift: Array, along: Array, across: Array) -> Array:
        """Two uncorrelated steps of one standard error, as columns in the model's coordinates.

        The first follows the profile: log s moves by ``along``, and log theta by -``drift``
        times that, with drift = d log W / d log s. The second moves log theta by ``across``.
        """
        frame = np.zeros((log_s.size, 2, 2))
        frame[:, 1, 0], frame[:, 0, 0], frame[:, 0, 1] = along, -drift * along, across
        return frame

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
    multiplier, other, support = "shape", "scale", ("scale", np.inf)

    @staticmethod
    def baseline(log_t: Any, log_s: Any) -> tuple[Any, Any]:
        with np.errstate(divide="ignore"):
            return np.where(log_t >= log_s, -log_t, -np.inf), np.log(np.maximum(log_t - log_s, 0))

    @classmethod
    def scaled_baseline(cls, log_t: Any, log_s: Any, log_unit: Any) -> tuple[Any, Any]:
        G = np.maximum(log_t - log_s, 0)
        return np.where(log_t >= log_s, -log_t, -np.inf), G * np.exp(-np.maximum(log_unit, -700))

    def log_time_at(self, H: Any) -> Any:
        return self.coordinates[1] + H / self.shape

    def log_mean(self) -> Any:
        return self.coordinates[1] - np.log(np.maximum(1 - 1 / self.shape, 0))

    @classmethod
    def fast_fit(cls, batch: Batch) -> FastFit | None:
        """The scale is the first failure, and shape = failures / sum of log(t / scale).

        The sum is over the N units with t >= scale. The scale has no information in the usual
        sense; the frame holds the standard deviation of the log minimum, 1 / (N * shape).
        """
        log_scale = np.log(batch.first_failure)
        beyond = batch.log_time - log_scale[:, None]
        shape = batch.failures / (batch.leaving * np.maximum(beyond, 0)).sum(axis=1)
        frame = np.zeros((len(batch), 2, 2))
        frame[:, 0, 0] = batch.failures**-0.5
        frame[:, 1, 1] = 1 / (shape * (batch.leaving * (beyond >= 0)).sum(axis=1))
        return FastFit(np.column_stack([np.log(shape), log_scale]), frame)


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
        if np.any(log_shape < -10):  # the scale is then so extreme that it would cancel
            return np.where(t > 0, log_shape + log_G - np.log(t), log_g - log_scale), log_G
        return log_g - log_scale, log_G

    def log_mean(self) -> Any:
        return self.coordinates[1] + special.gammaln(1 + 1 / self.shape)

    @classmethod
    def guess(cls, shape: Array, log_scale: Array) -> Sequence[Array]:
        return np.log(shape), log_scale

    def log_time_at(self, H: Any) -> Any:
        return self.coordinates[1] + np.log(H) / self.shape

    @staticmethod
    def _frame(log_s: Array, log_theta: Array, drift: Array, along: Array, across: Array) -> Array:
        """The same steps, the second reversed, carried to log scale = -log theta / s."""
        inverse_shape = np.exp(-log_s)
        frame = np.zeros((log_s.size, 2, 2))
        frame[:, 0, 0], frame[:, 1, 0] = along, (log_theta + drift) * inverse_shape * along
        frame[:, 1, 1] = across * inverse_shape
        return frame

    @staticmethod
    def profile(batch: Batch) -> Profile:
        """The score is 1 + s * (the failures' mean of log t - the weighted mean of log t).

        The weights are t ** s, over all units. Times are divided by the last, against overflow.
        """
        log_last = batch.log_time[:, -1]
        below = batch.log_time - log_last[:, None]
        mean = _dot(batch.failed, below) / batch.failures

        def evaluate(rows: Array, log_s: Array) -> tuple[Array, Array, Array, Array]:
            pick = slice(None) if rows.size == log_last.size else rows
            shape, x = np.exp(log_s), below[pick]
            terms = np.exp(shape[:, None] * x)
            terms *= batch.leaving[pick]
            total = np.einsum("ij->i", terms)
            terms *= x
            first, second = np.einsum("ij->i", terms) / total, _dot(terms, x) / total
            score_less_one = shape * (mean[pick] - first)
            curvature = score_less_one - shape**2 * (second - first**2)
            return (
                1 + score_less_one,
                curvature,
                np.log(total) + shape * log_last[pick],
                shape * (first + log_last[pick]),
            )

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

    @classmethod
    def scaled_baseline(cls, log_t: Any, log_s: Any, log_unit: Any) -> tuple[Any, Any]:
        if not (np.abs(log_unit) < 600).all():
            return super().scaled_baseline(log_t, log_s, log_unit)
        beta = np.exp(log_s)
        z = beta * log_t
        spill = np.log1p(np.exp(-np.abs(z)))
        log_g = (beta - 1) * np.minimum(log_t, 0) - np.maximum(log_t, 0) - spill + log_s
        return log_g, (np.maximum(z, 0) + spill) * np.exp(-log_unit)

    def log_time_at(self, H: Any) -> Any:
        return log_expm1(H / self.alpha) / self.beta

    def log_mean(self) -> Any:
        spare = np.maximum(self.alpha - 1 / self.beta, 0)
        return self.coordinates[0] + special.betaln(spare, 1 + 1 / self.beta)

    @classmethod
    def obstacles(cls, batch: Batch) -> list[tuple[Array, str]]:
        reason = "no failure is below 1, so the likelihood keeps rising as beta grows"
        return [*super().obstacles(batch), ((batch.first_failure >= 1) & batch.plain, reason)]

    @staticmethod
    def profile(batch: Batch) -> Profile:
        """The score is 1 + (the failures' mean of z q) - (the sum of z p over all units) / W.

        Here z = beta * log t, p = expit(z), q = 1 - p and G = log(1 + exp(z)).
        """

        def evaluate(rows: Array, log_s: Array) -> tuple[Array, Array, Array, Array]:
            pick = slice(None) if rows.size == len(batch) else rows
            failed, leaving = batch.failed[pick], batch.leaving[pick]
            z = np.exp(log_s)[:, None] * batch.log_time[pick]
            # Where every t ** beta is tiny, G is proportional to it and can be rescaled.
            shift = np.minimum(z[:, -1] + 50, 0)
            shifted = z - shift[:, None] if shift.any() else z
            odds = np.exp(np.minimum(shifted, 600))
            G = np.maximum(np.log(1 + odds) if z.itemsize < 8 else np.log1p(odds), shifted)
            zq = z / (1 + odds)
            zp = zq * odds
            cross = zp * zq
            total = _dot(leaving, G)
            first, second = _dot(leaving, zp) / total, _dot(leaving, cross) / total
            failures = batch.failures[rows]
            score_less_one = _dot(failed, zq) / failures - first
            curvature = score_less_one - _dot(failed, cross) / failures - second + first**2
            return 1 + score_less_one, curvature, np.log(total) + shift, first

        return evaluate
