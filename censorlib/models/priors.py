"""The priors of the book's papers, each of which suits one or two models."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from censorlib.core import Array, CensorlibError, Family, Separable, checks
from censorlib.core.priors import GammaPart, IndependentGamma, Prior, log_gamma_density
from censorlib.models.separable import Pareto


@dataclass(frozen=True)
class PowerGamma(Prior):
    """The power-gamma prior, which is conjugate for :class:`Pareto`.

    Its density is proportional to shape ** a / scale * exp(-shape * (log g - b log scale)), for
    scale < h. It is proper for positive constants with h ** b < g. The noninformative prior is
    a = -1, b = 0, g = 1, h = inf.

    Parameters
    ----------
    a : float
        At least -1. Given the scale, the shape is gamma with the shape a + 1.
    b : float
        From 0 up: how many units the prior is worth.
    g : float
        Positive, and at least h ** b: the product of those units' lives.
    h : float
        The largest possible scale, which may be infinite.
    """

    a: float
    b: float
    g: float
    h: float

    def __post_init__(self) -> None:
        if checks.number("a", self.a) < -1:
            raise CensorlibError(f"a must be at least -1, not {self.a}")
        checks.positive("b", self.b, zero=True)
        checks.positive("g", self.g)
        if self.h != np.inf:
            checks.positive("h", self.h)
        if (self.b and self.b * np.log(self.h)) > np.log(self.g):
            raise CensorlibError(f"the power-gamma prior needs h ** b <= g, and {self} breaks that")

    @cached_property
    def proper(self) -> bool:  # type: ignore[override]
        return bool(min(self.a, self.b) > 0 and self.b * np.log(self.h) < np.log(self.g))

    def check(self, family: Family) -> None:
        if not issubclass(family, Pareto):
            raise CensorlibError(f"PowerGamma is a prior for Pareto, not for {family.__name__}")

    def gamma_part(self, family: type[Separable], log_s: Array) -> GammaPart:
        return GammaPart(self.a + 1, np.log(np.maximum(np.log(self.g) - self.b * log_s, 0)), 0.0)

    def ceiling(self, family: type[Separable]) -> float:
        return self.h


@dataclass(frozen=True)
class ConditionalGamma(Prior):
    """A conditional gamma prior, for :class:`BurrXII` or :class:`Weibull`.

    For Burr XII, beta is gamma(c, rate b), and alpha given beta is gamma(a, rate d * beta). For
    Weibull, read shape for beta and rate for alpha. Zeros make the prior noninformative.

    Parameters
    ----------
    a : float
        The gamma shape of alpha.
    b : float
        The gamma rate of beta.
    c : float
        The gamma shape of beta.
    d : float
        The gamma rate of alpha, divided by beta.
    """

    a: float
    b: float
    c: float
    d: float

    def __post_init__(self) -> None:
        for name in "abcd":
            checks.positive(name, getattr(self, name), zero=True)

    @cached_property
    def proper(self) -> bool:  # type: ignore[override]
        return min(self.a, self.b, self.c, self.d) > 0

    def check(self, family: Family) -> None:
        if not issubclass(family, Separable) or family.threshold:
            raise CensorlibError(
                f"ConditionalGamma is a prior for BurrXII or Weibull, not for {family.__name__}"
            )

    def gamma_part(self, family: type[Separable], log_s: Array) -> GammaPart:
        weight = log_gamma_density(self.a + self.c, self.b, log_s)
        return GammaPart(self.a, np.log(self.d) + log_s, weight)


class Bivariate(IndependentGamma):
    """The prior of the paper on :class:`LogisticExponential`, for a shape and a rate.

    It is flat in the shape, and proportional to rate ** (c - 2) * exp(-d * rate), so it is
    improper.

    Parameters
    ----------
    c : float
        At least 1. The rate is gamma with the shape c - 1.
    d : float
        That gamma's rate.
    """

    def __init__(self, c: float, d: float) -> None:
        if checks.number("c", c) < 1:
            raise CensorlibError(f"c must be at least 1, not {c}")
        super().__init__(shape=(1, 0), rate=(c - 1, d))
