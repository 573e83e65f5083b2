"""Constant-stress accelerated tests, in which one stress rescales time."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from censorlib.core import Array, CensorlibError, DataError, NoEstimateError, checks
from censorlib.core.maximum import Values
from censorlib.core.model import LifetimeModel, check_values
from censorlib.core.targets import Interval, Parameter, Target, Targets, resolve
from censorlib.inference import base
from censorlib.inference.multisample import rescaled
from censorlib.inference.multisample.groups import GroupComparison
from censorlib.inference.multisample.rescaled import Groups, LikelihoodRatio, check_groups
from censorlib.models import Model, check_family

#: Boltzmann's constant in electronvolts per kelvin, from the SI's exact values.
BOLTZMANN = 1.380649e-23 / 1.602176634e-19
ABSOLUTE_ZERO = -273.15


class Law(NamedTuple):
    """A life-stress law: log life = constant + slope * x(stress), for a stress above ``floor``."""

    name: str
    x: Callable[[float | Array], float | Array]
    floor: float


def _inverse_thermal_energy(celsius: float | Array) -> float | Array:
    return 1 / (BOLTZMANN * (celsius - ABSOLUTE_ZERO))


LAWS = {
    "arrhenius": Law("Arrhenius law in °C", _inverse_thermal_energy, ABSOLUTE_ZERO),
    "power": Law("power law", np.log, 0),
    "exponential": Law("exponential law", np.asarray, -np.inf),
}


def fit_accelerated(
    model: type[Model], groups: Groups, law: str, *, fixed: Mapping[str, float] | None = None
) -> "AcceleratedFit":
    """Fit one model to the samples of a constant-stress accelerated life test.

    Parameters
    ----------
    model : type of Model
        The lifetime family. One with no scale, such as Burr XII, is given the further parameter
        ``time_scale``.
    groups : dict of Sample
        The samples at two or more levels of the stress, as ``{level: Sample}``.
    law : {"arrhenius", "power", "exponential"}
        How life depends on the stress; see the notes.
    fixed : dict, optional
        Known values of a shape parameter, or of ``"slope"``.

    Returns
    -------
    AcceleratedFit
        The joint maximum likelihood fit.

    Raises
    ------
    NoEstimateError
        If the likelihood has no maximum, as when only the highest level has any failures.

    Notes
    -----
    The stress multiplies every life by the same factor, so that log life is a constant plus
    ``"slope"`` times x. The ``law`` says what x is:

    ``"arrhenius"``
        1 / (k T), for a temperature given in degrees Celsius. The slope is the activation energy in
        electronvolts, and also answers to ``"activation_energy"``.
    ``"power"``
        The logarithm of the stress. Life falls as a power of it if the slope is negative.
    ``"exponential"``
        The stress itself.

    Examples
    --------
    >>> import censorlib as cl
    >>> groups = {10: cl.Sample([30, 50]), 20: cl.Sample([8, 12])}
    >>> life = cl.fit_accelerated(cl.Exponential, groups, law="power")
    >>> print(f"{life.estimate('slope'):.4f} {life.estimate(cl.MeanLife(), at=5):.2f}")
    -2.0000 160.00
    """
    family, name = check_family(model), checks.one_of("law", law, LAWS)
    return AcceleratedFit(family, check_groups(groups, "stress level"), name, fixed)


@dataclass(frozen=True)
class _Slope(Target):
    """The law's slope. The search works with x divided by its range, which is ``span``."""

    name: str
    span: float
    range = (-np.inf, np.inf)

    def linked(self, model: LifetimeModel) -> Array:
        return model.coordinates[-1] / self.span

    def __str__(self) -> str:
        return self.name


class AcceleratedFit(base.Inference):
    """The result of :func:`~censorlib.fit_accelerated`.

    A target that changes with the stress needs that stress as ``at``.

    Attributes
    ----------
    groups : dict of Sample
        The data, by level of the stress.
    law : str
        The name of the life-stress law.
    fixed : dict
        The parameters that were held at known values.
    loglik : float
        The maximized log-likelihood.
    """

    def __init__(self, family: type[Model], groups: Groups, law: str, fixed: Values | None) -> None:
        self._family, self.groups, self.law = family, groups, law
        slope = None
        if isinstance(fixed, Mapping) and fixed.get("slope") is not None:
            fixed = dict(fixed)
            slope = fixed.pop("slope")
        self._held = check_values("fixed", family, fixed)
        known = {} if slope is None else {"slope": checks.number("slope", slope)}
        self.fixed = self._held | known
        x = np.array([self._x(level) for level in groups])
        failures = np.array([sample.failures for sample in groups.values()])
        seen = x[failures > 0]
        if not seen.size or (seen.size == 1 and not known and seen[0] in (x.min(), x.max())):
            where = "only the highest or lowest stress level has" if seen.size else "no level has"
            raise NoEstimateError(
                f"no maximum likelihood estimate exists: {where} any failures, so nothing bounds "
                "the effect of the stress"
            )
        # Centring and scaling x keeps the search well conditioned.
        self._centre, self._span = np.average(x, weights=failures), np.ptp(x)
        design = (x[:, None] - self._centre) / self._span
        effect = {rescaled.EFFECT.format(0): np.exp(value * self._span) for value in known.values()}
        self._joint = rescaled.RescaledFit(
            family, list(groups.values()), design, self._held | effect
        )
        self.loglik = self._joint.loglik

    def _x(self, stress: float) -> float:
        """The stress on the scale on which log life is linear."""
        law = LAWS[self.law]
        if not checks.number("a stress level", stress, DataError) > law.floor:
            raise DataError(f"the {self.law} law needs a stress above {law.floor:g}, not {stress}")
        return float(law.x(stress))

    @property
    def _shared(self) -> list[str]:
        """The parameters that are the same at every stress."""
        names = zip(self._joint.family.parameters, self._joint.powers, strict=True)
        return [name for name, power in names if not power]

    def _resolve(self, target: str | Target, at: float | None) -> Target:
        """A target at one stress, as a function of the joint fit's parameters."""
        if target == "slope" or (target == "activation_energy" and self.law == "arrhenius"):
            return _Slope(str(target), self._span)
        target = resolve(self._joint.family, target)
        if at is None and not (isinstance(target, Parameter) and target.name in self._shared):
            raise CensorlibError(
                f"{target} depends on the stress; give one, as in at={min(self.groups)}"
            )
        row = 0.0 if at is None else (self._x(at) - self._centre) / self._span
        return rescaled.TargetAtStress(target, partial(self._joint.at, row=np.array([row])))

    @property
    def aic(self) -> float:
        """Akaike's criterion, for comparing models and laws on the same data."""
        return 2 * (self._joint.n_parameters - self.loglik)

    def model(self, at: float) -> Model:
        """Give the fitted lifetime model at a stress.

        Parameters
        ----------
        at : float
            The stress, which need not be one of the levels tested.

        Returns
        -------
        Model
            The model, with its estimated parameters at that stress.
        """
        names = self._joint.family.parameters
        return self._joint.family(**{name: self.estimate(name, at=at) for name in names})

    def acceleration(self, stress: float, use: float) -> float:
        """Estimate the acceleration factor between two stresses.

        Parameters
        ----------
        stress : float
            The stress in the test.
        use : float
            The stress in use.

        Returns
        -------
        float
            How many times longer a unit lives at ``use``: exp(slope (x(use) - x(stress))).
        """
        return float(np.exp(self.estimate("slope") * (self._x(use) - self._x(stress))))

    def estimate(self, target: str | Target, at: float | None = None) -> float:
        """Estimate the slope, a parameter or any other target.

        Parameters
        ----------
        target : str or Target
            ``"slope"``, a parameter's name, or any other target.
        at : float, optional
            The stress. It is needed for a target that changes with the stress.

        Returns
        -------
        float
            The maximum likelihood estimate.
        """
        return float(self._resolve(target, at).of(self._joint.estimates.model)[0])

    def standard_error(self, target: str | Target, at: float | None = None) -> float:
        """Give the standard error of an estimate.

        Parameters
        ----------
        target : str or Target
            ``"slope"``, a parameter's name, or any other target.
        at : float, optional
            The stress. It is needed for a target that changes with the stress.

        Returns
        -------
        float
            The delta-method standard error, from the observed information of the joint fit.
        """
        return base.standard_error(self._joint.estimates, self._resolve(target, at))

    def interval(
        self,
        target: str | Target,
        level: float = 0.95,
        method: str = "transformed_wald",
        *,
        at: float | None = None,
    ) -> Interval:
        """Give a confidence interval.

        Parameters
        ----------
        target : str or Target
            ``"slope"``, a parameter's name, or any other target.
        level : float, default 0.95
            The confidence level.
        method : str, default "transformed_wald"
            A method of :meth:`censorlib.Fit.interval`, other than the bootstrap.
        at : float, optional
            The stress. It is needed for a target that changes with the stress.

        Returns
        -------
        Interval
            The pair (lower, upper).
        """
        return base.interval(self._joint.estimates, self._resolve(target, at), level, method)

    def summary(
        self,
        targets: Targets | None = None,
        level: float = 0.95,
        method: str = "transformed_wald",
        *,
        at: float | None = None,
    ) -> pd.DataFrame:
        """Tabulate estimates and confidence intervals.

        Parameters
        ----------
        targets : list of str or Target, optional
            What to estimate. By default, the slope and the parameters; without ``at``, only those
            that are the same at every stress.
        level : float, default 0.95
            The confidence level.
        method : str, default "transformed_wald"
            A method of :meth:`censorlib.Fit.interval`, other than the bootstrap.
        at : float, optional
            The stress. It is needed for a target that changes with the stress.

        Returns
        -------
        DataFrame
            A row for each target, with the columns estimate, se, lower, upper, level and method.
        """
        names = self._shared if at is None else self._joint.family.parameters
        return self._table(["slope", *names] if targets is None else targets, level, method, at=at)

    def check_shape(self) -> LikelihoodRatio:
        """Test that the stress only rescales time, against a separate fit at each level.

        Returns
        -------
        LikelihoodRatio
            A small p-value is evidence that the shape changes with the stress.
        """
        return GroupComparison(self._family, self.groups, self._held).check_shape()

    def check_law(self) -> LikelihoodRatio:
        """Test the law, against a free time scale at each level.

        A level with no failures counts too: with a scale of its own, its likelihood tends to 1.

        Returns
        -------
        LikelihoodRatio
            A small p-value is evidence that log life is not linear in the law's x.

        Raises
        ------
        NoEstimateError
            Unless there are three levels (two, if the slope is fixed), with failures at two of
            them.
        """
        failing = {level: sample for level, sample in self.groups.items() if sample.failures}
        df = len(self.groups) - 2 + ("slope" in self.fixed)
        if df < 1 or len(failing) < 2:
            raise NoEstimateError("a law's test needs three levels, and failures at two of them")
        free_scales = rescaled.common_shape(self._family, failing, self._held)
        return LikelihoodRatio.of(free_scales.loglik, self.loglik, df)

    def _title(self) -> str:
        law = LAWS[self.law].name
        return f"{self._family.__name__} with the {law}, log-likelihood {self.loglik:.6g}"
