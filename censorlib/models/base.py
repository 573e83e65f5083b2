"""The class that users extend, which accepts a distribution as a paper would print it."""

from typing import ClassVar

import numpy as np
import scipy

from censorlib.core import Array, Batch, CensorlibError, Coordinates, LifetimeModel
from censorlib.core.obstacles import Obstacle, no_spread
from censorlib.fast.profile_score import weibull_fit
from censorlib.models.from_scipy import class_attributes
from censorlib.safeguards import consistency, formulas


class Model(LifetimeModel):
    """A lifetime distribution.

    To add one, annotate its parameters and write two functions of ``t``: ``pdf`` and ``cdf``, or
    ``log_hazard`` and ``cumulative_hazard``. ``logpdf`` or ``hazard`` can stand for the first, and
    ``sf`` or ``logsf`` for the second. Use NumPy's functions: during inference the parameters are
    arrays that broadcast against ``t``. Parameters are positive unless they are listed in ``real``.

    ``support`` is the range of the lives, such as ``(0, 1)``. One end may name a parameter, as in
    ``("mu", np.inf)``. The formulas need hold only inside it.

    The functions are checked against each other at first use. Cancellation such as that in
    ``1 - np.exp(-x)`` is then repaired, which can make a model slower than one written
    with ``np.expm1`` and ``np.log1p``.

    Parameters
    ----------
    *args, **kwargs : float
        The value of each parameter, in the order of their annotations or by name.

    Examples
    --------
    >>> class Rayleigh(Model):
    ...     scale: float
    ...
    ...     def log_hazard(self, t):
    ...         return np.log(t) - 2 * np.log(self.scale)
    ...
    ...     def cumulative_hazard(self, t):
    ...         return (t / self.scale) ** 2 / 2
    >>> print(f"{Rayleigh(scale=2).ppf(0.5):.4f}")
    2.3548
    """

    #: Where a user's formulas cancel in plain arithmetic; see ``formulas.cancellation``.
    cancels: ClassVar[str] = ""
    _examined: ClassVar[bool]
    #: Why this class cannot be used. That is said at first use, not when the class is defined.
    _fault: ClassVar[str] = ""
    #: Why this family cannot be fitted, though lives can be drawn from its members.
    _cannot_be_fitted: ClassVar[str] = ""

    def __init_subclass__(cls, built_in: bool = False) -> None:
        super().__init_subclass__(built_in)
        if "support" in vars(cls):
            consistency.set_support(cls, cls.support)
        names = *formulas.DENSITIES, *formulas.TAILS
        typed = [name for name in names if name in vars(cls)]
        if not typed or cls.__module__.startswith("censorlib."):
            return
        if cls.hazards is not Model.hazards:  # one method for both hazards is used as it stands
            if cls.hazards.__module__.startswith("censorlib."):
                cls._fault = (
                    f"{cls.__name__} redefines {typed[0]}, which the shortcuts of the built-in "
                    "model that it extends would ignore; extend cl.Model instead"
                )
            return
        cls.formulas = tuple(dict.fromkeys((*cls.formulas, *typed)))
        for name in names:
            if name in typed or name not in cls.formulas:
                method = formulas.public_or_typed(vars(cls).get(name), getattr(Model, name))
                setattr(cls, name, method)

    @classmethod
    def prepare(cls) -> None:
        if cls._fault:
            raise CensorlibError(cls._fault)
        if cls.formulas and "_examined" not in vars(cls):
            cls._examined = True
            try:
                consistency.examine(cls)
            except BaseException:
                del cls._examined
                raise

    def log_hazard(self, t: Array) -> Array:
        return self._from_formulas(t)[0]

    def cumulative_hazard(self, t: Array) -> Array:
        return self._from_formulas(t)[1]

    def hazards(self, t: Array) -> tuple[Array, Array]:
        if self.formulas and "_bare" not in vars(self):
            return self._from_formulas(t)
        return super().hazards(t)

    def _from_formulas(self, t: Array) -> tuple[Array, Array]:
        if not self.formulas:
            raise NotImplementedError
        self.prepare()
        return formulas.hazards(self, np.asarray(t, dtype=float))

    def is_accurate(self, t: Array) -> Array:
        return consistency.is_consistent(self, t)

    def is_accurate_far_out(self, t: Array) -> Array:
        return consistency.is_consistent_far_out(self, t)

    @classmethod
    def obstacles(cls, batch: Batch) -> list[Obstacle]:
        """A built-in model with two parameters can put all its mass at any one time."""
        return [no_spread(batch)] if cls.built_in and len(cls.parameters) > 1 else []

    @classmethod
    def guess(cls, shape: Array, log_scale: Array) -> Coordinates | None:
        """Starting values, from the Weibull fits to the same samples.

        Parameters
        ----------
        shape : ndarray
            The shape of each Weibull fit.
        log_scale : ndarray
            The logarithm of its scale.

        Returns
        -------
        sequence of ndarray or None
            One array for each coordinate, or None if the family has no guess.
        """
        return None

    @classmethod
    def starting_values(cls, batch: Batch) -> Array | None:
        if cls.guess(np.ones(1), np.zeros(1)) is None:
            return None
        weibull = np.full((len(batch), 2), np.nan)
        rows = np.flatnonzero((batch.failures > 0) & (batch.first_failure < batch.last_alive))
        if rows.size:
            usable = batch if rows.size == len(batch) else batch.take(rows)
            weibull[rows] = weibull_fit(usable).point
        return np.column_stack(cls.guess(np.exp(weibull[:, 0]), weibull[:, 1]) or ())

    @np.errstate(all="ignore")
    def check(self) -> None:
        """Check that the hazard is the derivative of a cumulative hazard that starts at 0.

        Raises
        ------
        CensorlibError
            If they disagree at one of seven quantiles of this model.
        """
        self.prepare()
        t = self.ppf(np.linspace(0.05, 0.95, 7))
        step = 1e-5 * np.minimum(t, np.gradient(t))
        slope = (self.cumulative_hazard(t + step) - self.cumulative_hazard(t - step)) / (2 * step)
        if not np.allclose(slope / self.hazard(t), 1, atol=1e-3):
            raise CensorlibError(
                f"{type(self).__name__}: exp(log_hazard) is not the derivative of "
                "cumulative_hazard, or the latter does not run from 0 to infinity"
            )

    @staticmethod
    def from_scipy(distribution: "scipy.stats.rv_continuous") -> "type[Model]":
        """Make a model class from a family of ``scipy.stats``.

        Parameters
        ----------
        distribution : scipy.stats.rv_continuous
            A family of positive times, such as ``stats.gengamma``.

        Returns
        -------
        type
            A model whose parameters are the family's shapes and ``scale``. Its ``loc`` is 0.

        Examples
        --------
        >>> from scipy import stats
        >>> Model.from_scipy(stats.gengamma).parameters
        ('a', 'c', 'scale')
        """
        return type(getattr(distribution, "name", ""), (Model,), class_attributes(distribution))


def check_family(family: object) -> type[Model]:
    """Return ``family`` if it is a complete model class that can be fitted."""
    if not (isinstance(family, type) and issubclass(family, Model)):
        raise CensorlibError(f"expected a model class such as cl.Weibull, not {family!r}")
    if family._cannot_be_fitted:
        raise CensorlibError(family._cannot_be_fitted)
    if not family.parameters:
        raise CensorlibError(f"{family.__name__} declares no parameters, as in 'shape: float'")
    family.prepare()
    for method, other in (("log_hazard", "pdf"), ("cumulative_hazard", "cdf")):
        if getattr(family, method) is getattr(Model, method):
            raise CensorlibError(
                f"{family.__name__} must define {method}(self, t) or {other}(self, t)"
            )
    return family


def check_model(model: object) -> Model:
    """Return ``model`` if it is a model with values for its parameters."""
    if not isinstance(model, Model):
        raise CensorlibError(
            f"expected a model with values, such as cl.Weibull(shape=2, scale=1), not {model!r}"
        )
    if not model._cannot_be_fitted:
        check_family(type(model))
    return model
