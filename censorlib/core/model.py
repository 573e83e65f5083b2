"""A lifetime distribution, given by its hazard h(t) and its cumulative hazard H(t).

Inference works on a model's *coordinates*: the logarithms of its positive parameters, and the
values of the others. Every real vector is then a valid model, and limits stay in range.
"""

import inspect
from collections.abc import Mapping
from typing import ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from censorlib.core import Array, Batch, CensorlibError, Coordinates, DataError, checks, quantiles
from censorlib.core.obstacles import Obstacle


class FastFit(NamedTuple):
    """Maximum likelihood estimates for a batch, as a model's ``fast_fit`` returns them.

    Parameters
    ----------
    point : ndarray of shape (samples, d)
        The estimates, as logarithms for the positive parameters. NaN marks a sample with none.
    frame : ndarray of shape (samples, d, d)
        Any square root of their covariance: for each sample, ``frame @ frame.T`` is the inverse
        of the observed information.
    """

    point: Array
    frame: Array


class LifetimeModel:
    """What inference needs of a lifetime distribution. Users extend its subclass, ``cl.Model``.

    The class is a *family* of distributions, and an instance is one member. An instance made by
    ``at`` is many members at once: its parameters are arrays, which broadcast against the times.
    """

    parameters: ClassVar[tuple[str, ...]] = ()
    #: The parameters that can be negative.
    real: ClassVar[tuple[str, ...]] = ()
    #: Positive functions of the parameters that can be estimated by name; see ``log_derived``.
    derived: ClassVar[tuple[str, ...]] = ()
    #: The shortest and longest possible life. One of the two may be a parameter's name.
    support: ClassVar[tuple[float | str, float | str]] = (0, np.inf)
    #: The parameter, if any, that is the lower end of the support.
    threshold: ClassVar[str | None] = None
    #: The same for the upper end.
    upper_threshold: ClassVar[str | None] = None
    #: Whether the formulas are the library's own, which hold over the whole range of floats.
    built_in: ClassVar[bool] = False
    #: The names of the functions that a user wrote. Little else is known of such a family.
    formulas: ClassVar[tuple[str, ...]] = ()

    coordinates: tuple[Array, ...]

    def __init_subclass__(cls, built_in: bool = False) -> None:
        cls.built_in = built_in
        if "parameters" not in vars(cls):
            annotated = inspect.get_annotations(cls).items()
            new = [k for k, kind in annotated if "ClassVar" not in str(kind) and k != "support"]
            cls.parameters = tuple(dict.fromkeys((*cls.parameters, *new)))

    def __init__(self, *args: float, **kwargs: float) -> None:
        given = dict(zip(self.parameters, args, strict=False)) | kwargs
        if len(args) + len(kwargs) != len(self.parameters) or set(given) != set(self.parameters):
            raise CensorlibError(
                f"{type(self).__name__} takes the parameters {', '.join(self.parameters)}; "
                f"got {', '.join(given) or 'none'}"
            )
        values = check_values("values", type(self), {k: given[k] for k in self.parameters})
        coordinates = tuple(v if k in self.real else np.log(v) for k, v in values.items())
        vars(self).update(values, coordinates=coordinates)

    @classmethod
    def at(cls, coordinates: Coordinates | Array) -> Self:
        """Many members of the family at once, from arrays of coordinates. Nothing is checked.

        Parameters
        ----------
        coordinates : sequence of ndarray
            One array for each parameter: its logarithm or, if it can be negative, its value.

        Returns
        -------
        Model
            One instance whose parameters are those arrays.
        """
        model = object.__new__(cls)
        with np.errstate(over="ignore"):
            for name, value in zip(cls.parameters, coordinates, strict=True):
                vars(model)[name] = value if name in cls.real else np.exp(value)
        vars(model)["coordinates"] = tuple(coordinates)
        return model

    @classmethod
    def logs(cls) -> Array:
        """Which coordinates are logarithms.

        Returns
        -------
        ndarray of bool
            True for each positive parameter.
        """
        return np.array([name not in cls.real for name in cls.parameters])

    @classmethod
    def coordinates_of(cls, values: Mapping[str, float]) -> Array:
        """Put some values in the form that inference uses.

        Parameters
        ----------
        values : dict
            Values of some parameters, by name.

        Returns
        -------
        ndarray
            The coordinates, with NaN for a parameter that has no value.
        """
        result = np.array([values.get(name, np.nan) for name in cls.parameters], dtype=float)
        result[cls.logs()] = np.log(result[cls.logs()])
        return result

    def support_ends(self) -> tuple[Array, Array]:
        """The shortest and the longest possible life.

        Returns
        -------
        tuple of ndarray
            The two ends of ``support``, with a parameter's value in place of its name.
        """
        low, high = (getattr(self, end) if isinstance(end, str) else end for end in self.support)
        return np.asarray(low), np.asarray(high)

    # The two functions that define a model.

    def log_hazard(self, t: Array) -> Array:
        """The logarithm of the hazard h(t).

        Parameters
        ----------
        t : ndarray
            Positive times.

        Returns
        -------
        ndarray
            log h(t), broadcast against the parameters.
        """
        raise NotImplementedError

    def cumulative_hazard(self, t: Array) -> Array:
        """H(t), the integral of the hazard from 0 to t.

        Parameters
        ----------
        t : ndarray
            Positive times.

        Returns
        -------
        ndarray
            H(t) = -log sf(t), broadcast against the parameters.
        """
        raise NotImplementedError

    # What follows from them. A built-in model replaces these where it has a better formula.

    def hazards(self, t: Array) -> tuple[Array, Array]:
        """Both hazards together, which may share their arithmetic.

        Parameters
        ----------
        t : ndarray
            Positive times.

        Returns
        -------
        tuple of ndarray
            log h(t) and H(t).
        """
        return self.log_hazard(t), self.cumulative_hazard(t)

    def log_hazards(self, t: Array) -> tuple[Array, Array]:
        """Both hazards as logarithms.

        Parameters
        ----------
        t : ndarray
            Positive times.

        Returns
        -------
        tuple of ndarray
            log h(t) and log H(t).
        """
        log_h, H = self.hazards(t)
        return log_h, np.log(H)

    def log_cumulative_hazard(self, t: Array) -> Array:
        """The cumulative hazard, in a form that does not underflow.

        Parameters
        ----------
        t : ndarray
            Positive times.

        Returns
        -------
        ndarray
            log H(t).
        """
        return np.log(self.cumulative_hazard(t))

    def log_time_at(self, H: Array) -> Array:
        """The inverse of the cumulative hazard.

        Parameters
        ----------
        H : ndarray
            Values of the cumulative hazard.

        Returns
        -------
        ndarray
            The log of the time at which it reaches each value.
        """
        return quantiles.log_time_at(self, H)

    def log_mean(self) -> Array:
        """The mean life.

        Returns
        -------
        ndarray
            Its logarithm, which may be infinite.
        """
        return quantiles.log_mean(self)

    # What a family may know about inference for itself.

    def log_derived(self, name: str) -> Array:
        """A quantity that is listed in ``derived``.

        Parameters
        ----------
        name : str
            Its name.

        Returns
        -------
        ndarray
            Its logarithm.
        """
        raise NotImplementedError

    @classmethod
    def fast_fit(cls, batch: Batch) -> FastFit | None:
        """The maximum likelihood estimates by a shortcut, if the family has one.

        The values are trusted. So a subclass that changes the hazard must also replace any
        shortcut that it inherits.

        Parameters
        ----------
        batch : Batch
            The arrays ``time``, ``failed`` and ``removed``, of shape (samples, rows). The samples
            are right-censored, and no reason is known for any of them to lack an estimate.

        Returns
        -------
        censorlib.models.FastFit or None
            None, the default, asks for the general search.
        """
        return None

    @classmethod
    def starting_values(cls, batch: Batch) -> Array | None:
        """Coordinates near each sample's MLE.

        Parameters
        ----------
        batch : Batch
            The samples.

        Returns
        -------
        ndarray of shape (samples, parameters) or None
            None if the family knows no such values.
        """
        return None

    @classmethod
    def obstacles(cls, batch: Batch) -> list[Obstacle]:
        """This family's own reasons for there to be no maximum, with every parameter free.

        Parameters
        ----------
        batch : Batch
            The samples.

        Returns
        -------
        list of Obstacle
            Each reason, with the samples to which it applies.
        """
        return []

    @classmethod
    def log_vague_prior(cls, coordinates: Coordinates) -> Array | float:
        """The noninformative prior, which by default is flat in the coordinates.

        Parameters
        ----------
        coordinates : sequence of ndarray
            One array for each parameter: its logarithm or, if it can be negative, its value.

        Returns
        -------
        float or ndarray
            Its log density.
        """
        return 0.0

    # Checks on a user's formulas, which ``cl.Model`` supplies.

    @classmethod
    def prepare(cls) -> None:
        """Refuse a family whose formulas fail or disagree."""

    def is_accurate(self, t: Array) -> Array:
        """Whether rounding and overflow have left the formulas good enough for a likelihood.

        Parameters
        ----------
        t : ndarray
            Positive times.

        Returns
        -------
        ndarray of bool
            Where the hazard is the slope of the cumulative hazard.
        """
        return np.asarray(True)

    def is_accurate_far_out(self, t: Array) -> Array:
        """The same as ``is_accurate``, for extreme parameters.

        Parameters
        ----------
        t : ndarray
            Positive times.

        Returns
        -------
        ndarray of bool
            Where the two hazards agree, or are both negligible.
        """
        return np.asarray(True)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a model is frozen; make a new {type(self).__name__} instead")

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and all(
            getattr(self, name) == getattr(other, name) for name in self.parameters
        )

    def __hash__(self) -> int:
        return hash((type(self), *(getattr(self, name) for name in self.parameters)))

    def __repr__(self) -> str:
        values = ((name, getattr(self, name)) for name in self.parameters)
        shown = (f"{k}={v:.6g}" if np.ndim(v) == 0 else f"{k}=..." for k, v in values)
        return f"{type(self).__name__}({', '.join(shown)})"

    # The distribution, under the names of scipy.stats.

    @np.errstate(all="ignore")
    def _hazards_anywhere(self, t: ArrayLike) -> tuple[Array, Array]:
        time = np.asarray(t, dtype=float)
        log_h, H = self.hazards(np.clip(time, 0, np.finfo(float).max))
        log_h = np.where(time < 0, -np.inf, np.where(np.isnan(time), np.nan, log_h))
        return log_h, np.where(time <= 0, 0.0, np.where(time == np.inf, np.inf, H))

    @np.errstate(over="ignore")
    def hazard(self, t: ArrayLike) -> Array:
        """The failure rate among units that have survived to ``t``.

        Parameters
        ----------
        t : float or array_like
            Times.

        Returns
        -------
        float or ndarray
            h(t) = pdf(t) / sf(t).
        """
        return np.exp(self._hazards_anywhere(t)[0])

    @np.errstate(invalid="ignore")
    def logpdf(self, t: ArrayLike) -> Array:
        """The log density.

        Parameters
        ----------
        t : float or array_like
            Times.

        Returns
        -------
        float or ndarray
            log h(t) - H(t).
        """
        log_h, H = self._hazards_anywhere(t)
        return np.where(np.isposinf(H), -np.inf, log_h - H)[()]

    def pdf(self, t: ArrayLike) -> Array:
        """The density.

        Parameters
        ----------
        t : float or array_like
            Times.

        Returns
        -------
        float or ndarray
            h(t) exp(-H(t)).
        """
        return np.exp(self.logpdf(t))

    def sf(self, t: ArrayLike) -> Array:
        """The probability of surviving past ``t``: the reliability.

        Parameters
        ----------
        t : float or array_like
            Times.

        Returns
        -------
        float or ndarray
            exp(-H(t)).
        """
        return np.exp(-self._hazards_anywhere(t)[1])

    def logsf(self, t: ArrayLike) -> Array:
        """The log of the reliability.

        Parameters
        ----------
        t : float or array_like
            Times.

        Returns
        -------
        float or ndarray
            -H(t).
        """
        return -self._hazards_anywhere(t)[1]

    def cdf(self, t: ArrayLike) -> Array:
        """The probability of failing by ``t``.

        Parameters
        ----------
        t : float or array_like
            Times.

        Returns
        -------
        float or ndarray
            1 - exp(-H(t)).
        """
        return -np.expm1(-self._hazards_anywhere(t)[1])

    @np.errstate(all="ignore")
    def ppf(self, p: ArrayLike) -> Array:
        """The time by which a share ``p`` has failed: the quantile function.

        Parameters
        ----------
        p : float or array_like
            Shares from 0 to 1.

        Returns
        -------
        float or ndarray
            The time t at which H(t) = -log(1 - p).
        """
        share = np.asarray(p, dtype=float)
        if not ((share >= 0) & (share <= 1)).all():
            raise CensorlibError("p must lie between 0 and 1")
        return np.exp(self.log_time_at(-np.log1p(-share)))

    def rvs(self, size: int, rng: checks.Seed = None) -> Array:
        """Random lifetimes.

        Parameters
        ----------
        size : int
            How many to draw.
        rng : int or numpy.random.Generator, optional
            A seed or a generator.

        Returns
        -------
        ndarray
            The quantiles at independent uniform shares.
        """
        return self.ppf(checks.generator(rng).random(checks.whole("size", size, 0, 10**8)))


#: A model's class, such as Weibull, as against one member with values for its parameters.
Family = type[LifetimeModel]


class PairedHazards(LifetimeModel):
    """A model whose two hazards share most of their arithmetic, and so come from ``hazards``."""

    @np.errstate(all="ignore")
    def log_hazard(self, t: Array) -> Array:
        return self.hazards(np.asarray(t))[0]

    @np.errstate(all="ignore")
    def cumulative_hazard(self, t: Array) -> Array:
        return self.hazards(np.asarray(t))[1]


class PairedLogHazards(PairedHazards):
    """The same for a model that gives ``log_hazards``, and so holds where H would underflow."""

    def hazards(self, t: Array) -> tuple[Array, Array]:
        log_h, log_H = self.log_hazards(t)
        return log_h, np.exp(log_H)

    def log_cumulative_hazard(self, t: Array) -> Array:
        return self.log_hazards(t)[1]


def check_values(what: str, family: Family, values: object) -> dict[str, float]:
    """Return valid values for some of the family's parameters."""
    if not values:
        return {}
    if not isinstance(values, Mapping):
        raise CensorlibError(f'{what} must name parameters, as in {{"{family.parameters[0]}": 2}}')
    result = {}
    for name, value in values.items():
        checks.one_of(f"{family.__name__} parameter", name, family.parameters)
        check = checks.number if name in family.real else checks.positive
        result[name] = check(name, value)
    return result


def check_support(family: Family, batch: Batch) -> None:
    """Refuse data that no member of the family could give."""
    low, high = (np.nan if isinstance(end, str) else end for end in family.support)
    too_early = batch.first_failure[batch.first_failure <= low]
    too_late = batch.last_alive[batch.last_alive >= high]
    for time in (*too_early, *too_late):
        raise DataError(
            f"the time {time:.10g} is outside {family.__name__}'s support, "
            f"{family.support}; rescale the times, or use another model"
        )
