"""Prior distributions that suit any model.

A prior gives its log density in the model's coordinates. For a ``Separable`` model it may give a
``GammaPart`` instead, which shows that it is conjugate for the model's multiplier.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np
import scipy
from scipy import special

from censorlib.core import Array, Coordinates, Family, LifetimeModel, Separable, checks, elementwise
from censorlib.core.errors import CensorlibError


class GammaPart(NamedTuple):
    """A prior for (theta, s) as weight(s) * theta ** (shape - 1) * exp(-rate(s) * theta).

    The weight is a density in log s.
    """

    shape: float
    log_rate: Array | float
    log_weight: Array | float


class Prior:
    """The base of all priors. For your own, write ``logpdf`` and say if it is ``proper``.

    If the density is zero beyond some limits, declare them in ``bounds``; within them it must be
    smooth.

    Examples
    --------
    >>> import censorlib as cl
    >>> class HalfNormal(cl.Prior):
    ...     proper = True
    ...
    ...     def logpdf(self, model):
    ...         return -(model.rate**2) / 2
    >>> round(cl.posterior(cl.Exponential, cl.Sample([1, 3]), HalfNormal()).estimate("rate"), 3)
    0.624
    """

    #: Whether the density has a finite integral.
    proper: bool = False
    #: Set this to False if ``logpdf`` can take only one model at a time. That is much slower.
    vectorized: bool = True

    def logpdf(self, model: LifetimeModel) -> Array:
        """The log density of the model's parameters, not of their logarithms, up to a constant.

        Parameters
        ----------
        model : Model
            A model with values for its parameters. They may be arrays, so write this with NumPy.

        Returns
        -------
        float or ndarray
            One number for each set of parameter values.
        """
        raise CensorlibError(f"{type(self).__name__} must define logpdf(self, model)")

    def bounds(self, family: Family) -> dict[str, tuple[float, float]]:
        """The limits outside which the density is zero.

        Parameters
        ----------
        family : type
            The model's class.

        Returns
        -------
        dict
            ``{name: (low, high)}`` for each parameter that the prior confines.
        """
        return {}

    def check(self, family: Family) -> None:
        """Refuse a model that this prior does not describe.

        Parameters
        ----------
        family : type
            The model's class.
        """

    def is_conjugate(self, family: type[Separable]) -> bool:
        """Whether the model's multiplier is gamma once its other parameter is fixed.

        Parameters
        ----------
        family : type
            The model's class.

        Returns
        -------
        bool
            True if ``gamma_part`` describes the prior.
        """
        return type(self).gamma_part is not Prior.gamma_part

    def gamma_part(self, family: type[Separable], log_s: Array) -> GammaPart:
        """The factors of a conjugate prior.

        Parameters
        ----------
        family : type
            The model's class.
        log_s : ndarray
            The logarithm of the parameter s.

        Returns
        -------
        GammaPart
            The gamma distribution of theta given s, and the weight of s.
        """
        raise NotImplementedError

    def log_density(self, family: Family, coordinates: Coordinates) -> Array | float:
        """The prior in the model's coordinates, with the Jacobian of their logarithms.

        Parameters
        ----------
        family : type
            The model's class.
        coordinates : sequence of ndarray
            One array for each parameter: its logarithm or, if it can be negative, its value.

        Returns
        -------
        float or ndarray
            The log density, up to a constant.
        """
        model, name = family.at(coordinates), f"{type(self).__name__}.logpdf"
        total = elementwise.evaluate(self.logpdf, model, name, self.vectorized)
        for name, (low, high) in self.bounds(family).items():
            value = getattr(model, name)
            total = np.where((low <= value) & (value <= high), total, -np.inf)
        log_jacobian = sum(compress(coordinates, family.logs()))
        return total + log_jacobian

    def ceiling(self, family: type[Separable]) -> float:
        """The prior's upper limit for a threshold, such as Pareto's scale.

        Parameters
        ----------
        family : type
            The model's class.

        Returns
        -------
        float
            The limit, which may be infinite.
        """
        return self.bounds(family).get(family.other, (0, np.inf))[1]

    def __repr__(self) -> str:
        return elementwise.label(self)


@dataclass(frozen=True)
class Noninformative(Prior):
    """Flat in the model's coordinates; for Weibull, in log shape and log rate."""

    def gamma_part(self, family: type[Separable], log_s: Array) -> GammaPart:
        return GammaPart(0.0, -np.inf, 0.0)

    def log_density(self, family: Family, coordinates: Coordinates) -> Array | float:
        return family.log_vague_prior(coordinates)


def log_gamma_density(shape: float, rate: float, log_x: Array) -> Array:
    """The log density of log x for a gamma variable x, up to a constant."""
    if shape > 1e4 and rate > 0:  # measured from its peak, lest two huge terms cancel
        u = log_x + np.log(rate / shape)
        return shape * (u - np.expm1(u))
    return shape * log_x - np.exp(log_x + np.log(rate))


class IndependentGamma(Prior):
    """Independent gamma priors, for any model whose parameters are all positive.

    The density of each parameter x is proportional to x ** (a - 1) * exp(-b * x).

    Parameters
    ----------
    **pairs : pair of float
        ``name=(a, b)`` for every parameter: the gamma's shape and rate. Zeros are allowed, and make
        the prior improper: (0, 0) is flat in the logarithm, and (1, 0) is flat. For Weibull, name
        ``shape`` and either ``rate`` or ``scale``.

    Examples
    --------
    >>> IndependentGamma(shape=(2, 1), rate=(1, 1)).proper
    True
    """

    def __init__(self, **pairs: Sequence[float]) -> None:
        self.pairs: dict[str, tuple[float, float]] = {}
        for name, pair in pairs.items():
            if np.ndim(pair) != 1 or len(pair) != 2:
                raise CensorlibError(f"{name} needs a pair (gamma shape, gamma rate), not {pair!r}")
            self.pairs[name] = (
                checks.positive(f"the gamma shape for {name}", pair[0], zero=True),
                checks.positive(f"the gamma rate for {name}", pair[1], zero=True),
            )
        self.proper = all(min(pair) > 0 for pair in self.pairs.values())

    def check(self, family: Family) -> None:
        if family.real:
            raise CensorlibError(
                f"{family.real[0]} can be negative, so it takes no gamma prior; use cl.Independent"
            )
        if not (issubclass(family, Separable) and self.is_conjugate(family)):
            _check_names(self.pairs, family)

    def is_conjugate(self, family: type[Separable]) -> bool:
        return set(self.pairs) == {family.multiplier, family.other}

    def gamma_part(self, family: type[Separable], log_s: Array) -> GammaPart:
        shape, rate = self.pairs[family.multiplier]
        return GammaPart(shape, np.log(rate), log_gamma_density(*self.pairs[family.other], log_s))

    def log_density(self, family: Family, coordinates: Coordinates) -> Array | float:
        named = zip(family.parameters, coordinates, strict=True)
        return sum(log_gamma_density(*self.pairs[name], value) for name, value in named)

    def ceiling(self, family: type[Separable]) -> float:
        """A threshold above which the prior leaves less than 1e-200 of its mass."""
        shape, rate = self.pairs[family.other]
        return special.gammainccinv(shape + 1, 1e-200) / rate if rate else np.inf

    def __repr__(self) -> str:
        shown = (f"{name}=({a:g}, {b:g})" for name, (a, b) in self.pairs.items())
        return f"IndependentGamma({', '.join(shown)})"


class Independent(Prior):
    """Independent priors from scipy.stats, for any model.

    Parameters
    ----------
    **distributions : frozen scipy.stats distribution
        One for every parameter, by name. Each must be smooth on its support, which may be bounded.

    Examples
    --------
    >>> from scipy import stats
    >>> Independent(mu=stats.norm(0, 2), sigma=stats.uniform(0, 5))
    Independent(mu, sigma)
    """

    proper = True

    def __init__(self, **distributions: "scipy.stats.distributions.rv_frozen") -> None:
        for name, distribution in distributions.items():
            if not (hasattr(distribution, "logpdf") and hasattr(distribution, "support")):
                raise CensorlibError(f"the prior for {name} must be a scipy.stats distribution")
        self.distributions = distributions

    def check(self, family: Family) -> None:
        _check_names(self.distributions, family)

    def bounds(self, family: Family) -> dict[str, tuple[float, float]]:
        found = {}
        for name, distribution in self.distributions.items():
            low, high = distribution.support()
            least = -np.inf if name in family.real else 0.0
            if not (high == np.inf and low <= least):
                found[name] = float(max(low, least)), float(high)
        return found

    def log_density(self, family: Family, coordinates: Coordinates) -> Array | float:
        return sum(
            self.distributions[name].logpdf(value)
            if name in family.real
            else self.distributions[name].logpdf(np.exp(value)) + value
            for name, value in zip(family.parameters, coordinates, strict=True)
        )

    def __repr__(self) -> str:
        return f"Independent({', '.join(self.distributions)})"


def _check_names(given: Mapping[str, object], family: Family) -> None:
    if set(given) != set(family.parameters):
        raise CensorlibError(
            f"the prior names {', '.join(given) or 'nothing'}, but {family.__name__} "
            f"has the parameters {', '.join(family.parameters)}"
        )


def _check_bounds(prior: Prior, family: Family) -> None:
    bounds = prior.bounds(family) if callable(prior.bounds) else None
    if not isinstance(bounds, Mapping):
        raise CensorlibError("a prior's bounds(self, family) must return {name: (low, high)}")
    for name, ends in bounds.items():
        checks.one_of(f"{family.__name__} parameter", name, family.parameters)
        least = -np.inf if name in family.real else 0
        if np.shape(ends) != (2,) or not least <= ends[0] < ends[1]:
            raise CensorlibError(
                f"the prior's bounds for {name} must be (low, high) with {least} <= low < high, "
                f"not {ends!r}"
            )


def check_prior(prior: object, family: Family) -> Prior:
    """Return the prior, noninformative by default, if it suits the model."""
    if prior is None:
        return Noninformative()
    if not isinstance(prior, Prior):
        raise CensorlibError(f"expected a prior such as cl.IndependentGamma(...), not {prior!r}")
    prior.check(family)
    _check_bounds(prior, family)
    return prior
