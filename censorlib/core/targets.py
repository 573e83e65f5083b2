"""The quantities one estimates: a parameter, a reliability, a hazard, a quantile or the mean.

Every such *target* has a *link*: an increasing map from its range onto the real line. It is the
logarithm for a positive quantity, and -log(-log p) for a probability. Inference works on the
*linked* value, which is how estimates and limits stay inside the range.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, Self

import numpy as np

from censorlib.core import Array, CensorlibError, Family, LifetimeModel, checks, elementwise


class Link(NamedTuple):
    """A map from a value to y, its inverse, and log(d value / d y) as a function of y."""

    forward: Callable[[Array], Array]
    inverse: Callable[[Array], Array]
    log_slope: Callable[[Array], Array]


IDENTITY = Link(np.asarray, np.asarray, np.zeros_like)
LOG = Link(np.log, np.exp, np.asarray)
LOG_LOG = Link(
    lambda value: -np.log(-np.log(value)), lambda y: np.exp(-np.exp(-y)), lambda y: -y - np.exp(-y)
)


@cache
def _link_for(low: float, high: float) -> Link:
    """The link of a positive number or of a probability, moved to this range."""
    if low == -np.inf:
        return IDENTITY
    base, width = (LOG, 1.0) if high == np.inf else (LOG_LOG, high - low)
    if (low, width) == (0, 1):
        return base
    return Link(
        lambda value: base.forward((value - low) / width),
        lambda y: low + width * base.inverse(y),
        lambda y: np.log(width) + base.log_slope(y),
    )


class Target:
    """A function of a model's parameters. For your own, declare ``range`` and write ``value``.

    Intervals stay inside the range, which is ``(-np.inf, np.inf)`` for anything that can be
    negative. Tables use the name that ``str`` gives: by default the class and its attributes.

    Examples
    --------
    >>> import censorlib as cl
    >>> class Odds(cl.Target):
    ...     range = (0, np.inf)
    ...
    ...     def value(self, model):
    ...         return np.expm1(model.cumulative_hazard(1.0))
    >>> round(cl.fit(cl.Exponential, cl.Sample(time=[1, 3])).estimate(Odds()), 4)
    0.6487
    """

    range: tuple[float, float] = (0, np.inf)
    #: Set this to False if ``value`` can take only one model at a time. That is much slower.
    vectorized: bool = True

    def value(self, model: LifetimeModel) -> Array:
        """The target under a model. Write it with NumPy, since the parameters may be arrays.

        Parameters
        ----------
        model : Model
            A model with values for its parameters.

        Returns
        -------
        float or ndarray
            One number for each set of parameter values.
        """
        raise CensorlibError(f"{type(self).__name__} must define value(self, model)")

    @property
    def has_formula(self) -> bool:
        """Whether the target is given by ``value``, so that it may overflow or leave its range."""
        return type(self).linked is Target.linked

    @property
    def link(self) -> Link:
        """The map from ``range`` onto the real line."""
        low, high = self.range if np.shape(self.range) == (2,) else (np.nan, np.nan)
        if not (0 <= low < high or (low, high) == (-np.inf, np.inf)):
            raise CensorlibError(
                f"{type(self).__name__}.range must be (low, high) with 0 <= low < high, or "
                f"(-np.inf, np.inf) for a target that can be negative; not {self.range!r}"
            )
        return _link_for(low, high)

    @property
    def error_if_infinite(self) -> float:
        """The standard error of an infinite linked value.

        It is 0 for a target that is then infinite under all models, and otherwise NaN.
        """
        return 0.0

    def _evaluate(self, model: LifetimeModel) -> tuple[Array, Array]:
        """The formula's values, and where they are out of range by more than rounding."""
        values = elementwise.evaluate(self.value, model, f"{self}.value", self.vectorized)
        low, high = self.range
        slack = 1e-12 * (high if high < np.inf else max(low, 0))
        outside = (values < low - slack) | (values > high + slack)
        return np.where(outside, values, np.clip(values, low, high)), outside

    @np.errstate(all="ignore")
    def linked(self, model: LifetimeModel) -> Array:
        """The target on its link's scale.

        Parameters
        ----------
        model : Model
            A model whose parameters may be arrays.

        Returns
        -------
        ndarray
            The linked values, with NaN for any outside the range.
        """
        link, (values, outside) = self.link, self._evaluate(model)
        return link.forward(np.where(outside, np.nan, values))

    @np.errstate(all="ignore")
    def of(self, model: LifetimeModel) -> Array:
        """The target on its own scale. A value outside the range is refused.

        Parameters
        ----------
        model : Model
            A model whose parameters may be arrays.

        Returns
        -------
        float or ndarray
            Its value under the model.
        """
        link = self.link
        if not self.has_formula:
            return link.inverse(self.linked(model))
        values, outside = self._evaluate(model)
        if outside.any():
            raise CensorlibError(
                f"{self} takes the value {values[outside][0]:.4g}, outside its range "
                f"{self.range}; correct its formula or its range"
            )
        if not values.ndim and np.isnan(values):
            raise CensorlibError(f"the formula for {self} gives NaN under {model!r}")
        return values[()]

    def __str__(self) -> str:
        return elementwise.label(self)


@dataclass(frozen=True)
class Parameter(Target):
    """One of the model's ``parameters`` or ``derived`` quantities, which may be ``real``."""

    name: str
    real: bool = False

    @property
    def link(self) -> Link:
        return IDENTITY if self.real else LOG

    def linked(self, model: LifetimeModel) -> Array:
        if self.name in model.derived:
            return model.log_derived(self.name)
        return model.coordinates[model.parameters.index(self.name)]

    def of(self, model: LifetimeModel) -> Array:
        return getattr(model, self.name) if self.name in model.parameters else super().of(model)

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class _AtTime(Target):
    t: float

    def __post_init__(self) -> None:
        checks.positive("t", self.t, zero=True)

    def __str__(self) -> str:
        return f"{type(self).__name__.lower()}({self.t:.10g})"


class Reliability(_AtTime):
    """The probability of surviving past a time: R(t) = exp(-H(t)).

    Parameters
    ----------
    t : float
        The time, from 0 up.

    Examples
    --------
    >>> import censorlib as cl
    >>> fit = cl.fit(cl.Exponential, cl.Sample(time=[1, 3]))
    >>> round(fit.estimate(cl.Reliability(2)), 4)
    0.3679
    """

    @property
    def link(self) -> Link:
        return LOG_LOG

    def linked(self, model: LifetimeModel) -> Array:
        return -model.log_cumulative_hazard(np.asarray(self.t, dtype=float))


class Hazard(_AtTime):
    """The failure rate among the units that are still alive at a time: h(t) = f(t) / R(t).

    Parameters
    ----------
    t : float
        The time, from 0 up.
    """

    def linked(self, model: LifetimeModel) -> Array:
        return model.log_hazard(np.asarray(self.t, dtype=float))


@dataclass(frozen=True)
class Quantile(Target):
    """The time by which a given share of the units has failed.

    Parameters
    ----------
    p : float
        The share, strictly between 0 and 1. ``Quantile(0.1)`` is the B10 life.

    Examples
    --------
    >>> import censorlib as cl
    >>> fit = cl.fit(cl.Exponential, cl.Sample(time=[1, 3]))
    >>> round(fit.estimate(cl.Quantile(0.5)), 4)
    1.3863
    """

    p: float

    def __post_init__(self) -> None:
        checks.probability("a quantile's share p", self.p)

    def linked(self, model: LifetimeModel) -> Array:
        return model.log_time_at(-np.log1p(-self.p))

    def __str__(self) -> str:
        return f"quantile({self.p:.10g})"


@dataclass(frozen=True)
class MeanLife(Target):
    """The mean life, or MTTF: the integral of R(t). It is infinite under a heavy enough tail."""

    @property
    def error_if_infinite(self) -> float:
        return np.nan

    @np.errstate(all="ignore")
    def linked(self, model: LifetimeModel) -> Array:
        return model.log_mean()

    def __str__(self) -> str:
        return "mean life"


#: Targets as a user gives them, with a parameter by its name.
Targets = Iterable[str | Target]


def resolve(family: Family, target: str | Target) -> Target:
    """Turn a parameter's name into a target."""
    if isinstance(target, Target):
        return target
    if callable(target):
        raise CensorlibError(
            f"a target is a parameter's name or an instance of a subclass of cl.Target, "
            f"such as cl.MeanLife(); not {target!r}"
        )
    name = checks.one_of(f"{family.__name__} target", target, family.parameters + family.derived)
    return Parameter(name, name in family.real)


def within_support(family: Family, target: Target, limits: Array) -> Array:
    """Keep the limits for a time within a support that has a fixed end other than 0."""
    if not isinstance(target, Quantile | MeanLife):
        return limits
    low, high = (None if isinstance(end, str) or end == 0 else end for end in family.support)
    return np.clip(limits, low, high)


class Interval(tuple[float, float]):
    """A (lower, upper) pair that remembers its ``level`` and ``method``."""

    level: float
    method: str

    def __new__(cls, lower: float, upper: float, level: float, method: str) -> Self:
        self = super().__new__(cls, (float(lower), float(upper)))
        self.level, self.method = level, method
        return self

    def __getnewargs__(self) -> tuple[float, float, float, str]:
        return *self, self.level, self.method

    @property
    def lower(self) -> float:
        """The lower limit."""
        return self[0]

    @property
    def upper(self) -> float:
        """The upper limit."""
        return self[1]

    @property
    def length(self) -> float:
        """The upper limit less the lower."""
        return self[1] - self[0]

    def __str__(self) -> str:
        return f"{self[0]:.4g} to {self[1]:.4g} ({100 * self.level:g}% {self.method})"

    def __repr__(self) -> str:
        return f"({self[0]:.6g}, {self[1]:.6g}) [{100 * self.level:g}% {self.method}]"
