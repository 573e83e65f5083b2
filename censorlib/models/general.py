"""The built-in models other than Pareto, Burr XII and Weibull."""

import numpy as np
from scipy import special

from censorlib.core import Batch
from censorlib.core.arrays import Array, Coordinates, log1m_exp, log_expm1, log_power, softplus
from censorlib.core.model import FastFit, PairedHazards
from censorlib.fast.closed_forms import exponential_fit
from censorlib.models.base import Model


class Exponential(PairedHazards, Model, built_in=True):
    """The exponential distribution: sf(t) = exp(-rate * t).

    Parameters
    ----------
    rate : float
        The constant hazard.
    """

    rate: float

    def hazards(self, t: Array) -> tuple[Array, Array]:
        return self.coordinates[0] + np.zeros_like(t), self.rate * t

    def log_time_at(self, H: Array) -> Array:
        return np.log(H) - self.coordinates[0]

    def log_mean(self) -> Array:
        return -self.coordinates[0]

    @classmethod
    def fast_fit(cls, batch: Batch) -> FastFit | None:
        # A subclass may have another hazard, so it takes the general search.
        return exponential_fit(batch) if cls is Exponential else None


class LogisticExponential(PairedHazards, Model, built_in=True):
    """The logistic-exponential distribution: sf(t) = 1 / (1 + (exp(rate * t) - 1) ** shape).

    Parameters
    ----------
    shape : float
        The hazard is a bathtub for ``shape`` < 1, constant at 1, and a hump above.
    rate : float
        The median is log(2) / ``rate``.

    Notes
    -----
    A prior flat in both logarithms gives an improper posterior for every sample, because the
    likelihood levels off as shape falls with shape * rate fixed. The default prior is therefore
    flat in log rate and normal, with mean 0 and standard deviation 2, in log shape.
    """

    shape: float
    rate: float

    def hazards(self, t: Array) -> tuple[Array, Array]:
        log_shape, log_rate = self.coordinates
        x = self.rate * t
        log_share = np.log(-np.expm1(-x))
        if np.any(x < 1e-300):
            log_share = np.where(x < 1e-300, log_rate + np.log(t), log_share)
        z = self.shape * (x + log_share)
        remainder = np.log1p(np.exp(-np.abs(z)))
        log_h = np.minimum(z, 0) - remainder + (log_rate + log_shape - log_share)
        if np.any(t == 0):
            at_zero = log_shape + log_rate + log_power(-np.inf, self.shape - 1)
            log_h = np.where(t == 0, at_zero, log_h)
        return log_h, np.maximum(z, 0) + remainder

    def log_time_at(self, H: Array) -> Array:
        z = log_expm1(H) / self.shape
        return np.where(z < -40, z, np.log(softplus(z))) - self.coordinates[1]

    @classmethod
    def guess(cls, shape: Array, log_scale: Array) -> Coordinates:
        log_log2 = np.log(np.log(2))
        return np.log(shape), log_log2 - log_scale - log_log2 / shape

    @classmethod
    def log_vague_prior(cls, coordinates: Coordinates) -> Array:
        return -(coordinates[0] ** 2) / 8


def _inverse_hazards(
    log_t: Array, log_shape: Array | float, log_scale: Array
) -> tuple[Array, Array]:
    log_x = np.exp(log_shape) * (log_scale - log_t)
    x = np.exp(log_x)
    H = np.where(log_x < -40, -log_x, -log1m_exp(x))
    return np.where(x == np.inf, -np.inf, log_shape - log_t + (log_x + H) - x), H


def _inverse_log_time(H: Array) -> Array:
    return np.where(H > 40, H, -np.log(-log1m_exp(H)))


class InverseWeibull(PairedHazards, Model, built_in=True):
    """The inverse Weibull distribution: cdf(t) = exp(-(scale / t) ** shape).

    The target ``"rate"`` is scale ** shape, so that cdf(t) = exp(-rate * t ** -shape).

    Parameters
    ----------
    shape : float
        The power at which the tail falls. The mean is infinite for ``shape`` <= 1.
    scale : float
        The time by which 37% have failed.
    """

    shape: float
    scale: float
    derived = ("rate",)

    def hazards(self, t: Array) -> tuple[Array, Array]:
        return _inverse_hazards(np.log(t), *self.coordinates)

    def log_derived(self, name: str) -> Array:
        return self.shape * self.coordinates[1]

    def log_time_at(self, H: Array) -> Array:
        return self.coordinates[1] + _inverse_log_time(H) / self.shape

    def log_mean(self) -> Array:
        return self.coordinates[1] + special.gammaln(np.maximum(1 - 1 / self.shape, 0))

    @classmethod
    def guess(cls, shape: Array, log_scale: Array) -> Coordinates:
        return np.log(shape / 2), log_scale - 1 / shape


class InverseExponential(PairedHazards, Model, built_in=True):
    """The inverse exponential distribution: cdf(t) = exp(-scale / t). Its mean is infinite.

    Parameters
    ----------
    scale : float
        The time by which 37% have failed.
    """

    scale: float

    def hazards(self, t: Array) -> tuple[Array, Array]:
        return _inverse_hazards(np.log(t), 0.0, self.coordinates[0])

    def log_time_at(self, H: Array) -> Array:
        return self.coordinates[0] + _inverse_log_time(H)

    def log_mean(self) -> Array:
        return self.coordinates[0] + np.inf


class Gamma(PairedHazards, Model, built_in=True):
    """The gamma distribution: pdf(t) is proportional to t ** (shape - 1) * exp(-rate * t).

    Parameters
    ----------
    shape : float
        The hazard rises for ``shape`` > 1, and falls for ``shape`` < 1.
    rate : float
        The hazard's limit at great ages.
    """

    shape: float
    rate: float

    def _log_pdf(self, t: Array) -> Array:
        """A large shape is the unit of rate * t, and Stirling's series gives the constant."""
        a, (log_a, log_rate) = self.shape, self.coordinates
        r = np.exp(-log_a)
        stirling = -(np.log(2 * np.pi) + log_a) / 2 - (1 - (1 - 2 / 7 * r**2) / 30 * r**2) / 12 * r
        large = a > 50
        u = np.log(t) + (log_rate - np.where(large, log_a, 0))
        constant = log_rate + np.where(large, stirling, -1 - special.gammaln(a))
        return log_power(u, a - 1) - np.where(large, a, 1) * np.expm1(u) + constant

    @np.errstate(all="ignore")
    def hazards(self, t: Array) -> tuple[Array, Array]:
        a, log_x = np.broadcast_arrays(self.shape, self.coordinates[1] + np.log(t))
        x, log_pdf = np.exp(log_x), self._log_pdf(t) - self.coordinates[1]
        H = np.empty(x.shape)
        tiny, far = log_x < -40, x > a + 25 * (1 + np.sqrt(a))
        low, high = ~tiny & (x < a), ~tiny & ~far & ~(x < a)
        H[tiny] = -log1m_exp(special.gammaln(a[tiny] + 1) - a[tiny] * log_x[tiny])
        H[low] = -np.log1p(-special.gammainc(a[low], x[low]))
        H[high] = -np.log(special.gammaincc(a[high], x[high]))
        H[far] = 0
        log_h = np.array(log_pdf + H)
        if far.any():
            log_h[far] = _log_gamma_tail_hazard(a[far], x[far])
            H[far] = log_h[far] - np.where(x == np.inf, -x, log_pdf)[far]
        return log_h + self.coordinates[1], H

    def log_time_at(self, H: Array) -> Array:
        share = -np.expm1(-H)
        a, share, H = np.broadcast_arrays(self.shape, share, H)
        low, x = share < 0.5, np.empty(a.shape)
        x[low] = special.gammaincinv(a[low], share[low])
        x[~low] = special.gammainccinv(a[~low], np.exp(-np.minimum(H[~low], 700)))
        x += np.maximum(H - 700, 0)
        near_zero = (np.log(share) + special.gammaln(a + 1)) / a
        return np.where(x < 1e-20, near_zero, np.log(x)) - self.coordinates[1]

    def log_mean(self) -> Array:
        return self.coordinates[0] - self.coordinates[1]

    @classmethod
    def guess(cls, shape: Array, log_scale: Array) -> Coordinates:
        log_a = np.log(np.maximum(shape, 1) ** 0.7 * shape)
        return log_a, log_a - log_scale - special.gammaln(1 + 1 / shape)


def _log_gamma_tail_hazard(a: Array, x: Array) -> Array:
    """The unit gamma's log hazard where its survival underflows (Legendre's fraction)."""
    rest = np.zeros(x.shape)
    for i in range(12, 0, -1):
        rest = i * (i - a) / (x + 2 * i + 1 - a - rest)
    return np.log1p((1 - a - rest) / x)


class Lindley(PairedHazards, Model, built_in=True):
    """The Lindley distribution: sf(t) = (1 + theta * t / (1 + theta)) * exp(-theta * t).

    Parameters
    ----------
    theta : float
        It sets both the rate and the shape, so a fit depends on the unit of time.
    """

    theta: float

    def hazards(self, t: Array) -> tuple[Array, Array]:
        x = self.theta * t / (1 + self.theta)
        excess = np.where(x < 1e-4, x * x * (1 / 2 - x / 3 + x * x / 4), x - np.log1p(x))
        return 2 * self.coordinates[0] - np.log(self.theta + 1 / (1 + t)), self.theta * x + excess

    def log_mean(self) -> Array:
        return np.log1p(1 / (1 + self.theta)) - self.coordinates[0]


class Lognormal(PairedHazards, Model, built_in=True):
    """The lognormal distribution: log t is normal.

    Parameters
    ----------
    mu : float
        The mean of log t, which may be negative.
    sigma : float
        The standard deviation of log t.
    """

    mu: float
    sigma: float
    real = ("mu",)

    def hazards(self, t: Array) -> tuple[Array, Array]:
        log_t = np.log(t)
        z = (log_t - self.mu) / self.sigma
        tail = special.erfc(np.abs(z) / np.sqrt(2)) / 2  # faster than log_ndtr
        H = -np.where(z > 0, np.log(tail), np.log1p(-tail))
        if far := np.any(z > 30):
            H = np.where(z > 30, -special.log_ndtr(-z), H)
        ratio = H - (z * z + np.log(2 * np.pi)) / 2
        if far:
            ratio = np.where(z > 100, np.log(z + 1 / z - 2 / z**3), ratio)
        return np.where(t == 0, -np.inf, ratio - log_t - self.coordinates[1]), H

    def log_time_at(self, H: Array) -> Array:
        return self.mu - self.sigma * special.ndtri_exp(-H)

    def log_mean(self) -> Array:
        return self.coordinates[0] + self.sigma**2 / 2

    @classmethod
    def guess(cls, shape: Array, log_scale: Array) -> Coordinates:
        return log_scale - 0.5 / shape, np.log(1.3 / shape)


class LogLogistic(PairedHazards, Model, built_in=True):
    """The log-logistic distribution: sf(t) = 1 / (1 + (t / scale) ** shape).

    Parameters
    ----------
    shape : float
        The hazard falls for ``shape`` <= 1, where the mean is infinite, and is a hump otherwise.
    scale : float
        The median.
    """

    shape: float
    scale: float

    def hazards(self, t: Array) -> tuple[Array, Array]:
        log_shape, log_scale = self.coordinates
        log_x = np.log(t) - log_scale
        z = self.shape * log_x
        remainder = np.log1p(np.exp(-np.abs(z)))
        log_h = np.where(z > 0, -log_x, log_power(log_x, self.shape - 1)) - remainder
        return log_h + (log_shape - log_scale), np.maximum(z, 0) + remainder

    def log_time_at(self, H: Array) -> Array:
        return self.coordinates[1] + log_expm1(H) / self.shape

    def log_mean(self) -> Array:
        share = 1 / self.shape
        return np.where(share < 1, self.coordinates[1] - np.log(np.sinc(share)), np.inf)

    @classmethod
    def guess(cls, shape: Array, log_scale: Array) -> Coordinates:
        return np.log(1.3 * shape), log_scale - 0.4 / shape
