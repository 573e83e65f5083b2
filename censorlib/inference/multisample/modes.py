"""Competing failure modes: a unit fails by whichever comes first."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import scipy

from censorlib.core import Array, CensorlibError, DataError, Estimates, NoEstimateError
from censorlib.core.maximum import Values
from censorlib.core.targets import Interval, Quantile, Target, Targets, resolve
from censorlib.inference import base
from censorlib.inference.multisample.groups import fit_each, stack_summaries
from censorlib.inference.multisample.rescaled import Groups, JointLikelihood, check_groups
from censorlib.models import Model, check_family
from censorlib.sample import Sample


class _Series(Model):
    """Independent modes in series, whose hazards add."""

    families: ClassVar[tuple[type[Model], ...]]
    _cannot_be_fitted = (
        "a model of competing risks from fit_modes cannot be fitted, studied or planned for as one "
        "lifetime: that would drop each failure's mode, which its estimates need. Use one mode's "
        "model, from fits[mode].model, or simulate the modes and call fit_modes"
    )

    @classmethod
    def split(cls, coordinates: Sequence[Array]) -> list[Sequence[Array]]:
        """The system's coordinates, cut into those of each mode."""
        ends = np.cumsum([len(family.parameters) for family in cls.families])
        return [coordinates[a:b] for a, b in zip([0, *ends], ends, strict=False)]

    @property
    def parts(self) -> list[Model]:
        """Each mode's lifetime model."""
        return [f.at(c) for f, c in zip(self.families, self.split(self.coordinates), strict=True)]

    def log_hazard(self, t: Array) -> Array:
        return np.logaddexp.reduce(np.broadcast_arrays(*(p.log_hazard(t) for p in self.parts)))

    def cumulative_hazard(self, t: Array) -> Array:
        return np.asarray(sum(part.cumulative_hazard(t) for part in self.parts))


def all_modes(modes: Groups) -> Sample:
    """The units as one sample, in which a failure by any mode is a failure."""
    samples = list(check_groups(modes, "failure mode").values())
    if any(sample.batch.lower is not None for sample in samples):
        raise DataError(
            "failure modes need exact failure times: a unit that one mode ends within an interval "
            "is censored for the others at an unknown time"
        )
    units = [Sample(s.time, 0 * s.failed, s.failed + s.removed, entry=s.entry) for s in samples]
    first = samples[0].batch
    if any(each != units[0] for each in units):
        raise DataError("each mode's sample must hold all the units; use read_modes or split_modes")
    failed = np.sum([sample.batch.failed[0] for sample in samples], axis=0)
    if (failed > first.leaving[0]).any():
        raise DataError("a unit has failed by more than one mode; only its first failure counts")
    entry = None if first.entry is None else first.entry[0]
    return Sample(first.time[0], failed, first.leaving[0] - failed, entry=entry)


def fit_modes(
    model: type[Model] | Mapping[Any, type[Model]], modes: Groups, *, fixed: Values | None = None
) -> "ModeFits":
    """Fit a model to each of several competing failure modes, and from those to the whole unit.

    Parameters
    ----------
    model : type of Model, or dict of them
        One lifetime family for all the modes, or one for each mode by name.
    modes : dict of Sample
        For each mode, all the units, with failures by the other modes as censoring.
        :func:`read_modes` and :func:`split_modes` give this.
    fixed : dict, optional
        Parameters that are known, as in ``{"shape": 2}``. They hold for every mode.

    Returns
    -------
    ModeFits
        Each mode's fit, and inference about the whole unit.

    Raises
    ------
    DataError
        If the samples do not hold the same units, or failures are known only within intervals.

    Notes
    -----
    The modes are taken to be independent, which the data cannot check. The likelihood is then a
    product with one factor for each mode, so each is fitted alone. The unit's hazard is the sum of
    the modes' hazards.

    Examples
    --------
    >>> import censorlib as cl
    >>> modes = cl.split_modes([1, 2, 3, 4], ["seal", "motor", "seal", None])
    >>> print(f"{cl.fit_modes(cl.Exponential, modes).estimate(cl.MeanLife()):.4f}")
    3.3333
    """
    modes = check_groups(modes, "failure mode")
    models = model if isinstance(model, Mapping) else dict.fromkeys(modes, model)
    if set(models) != set(modes):
        raise CensorlibError(f"give one model for each of the modes {', '.join(map(str, modes))}")
    all_modes(modes)
    return ModeFits({name: check_family(models[name]) for name in modes}, modes, fixed)


class ModeFits(base.Inference):
    """The result of :func:`~censorlib.fit_modes`.

    Except for ``by_mode``, the methods are about the whole unit, whose reliability is the product
    of the modes'. They raise :class:`~censorlib.NoEstimateError` unless every mode has a fit.

    Attributes
    ----------
    modes : dict of Sample
        The data.
    fits : dict of Fit
        The fit of each mode that has one.
    notes : dict of str
        For each mode that has no fit, the reason.
    """

    def __init__(
        self, models: Mapping[Any, type[Model]], modes: Groups, fixed: Values | None
    ) -> None:
        self.modes = modes
        self.fits, self._refusals = fit_each(models, modes, fixed)
        self.notes = {name: str(error) for name, error in self._refusals.items()}
        names = [(f"{p}[{mode}]", p in f.real) for mode, f in models.items() for p in f.parameters]
        fields = {
            "families": tuple(models.values()),
            "parameters": tuple(name for name, _ in names),
            "real": tuple(name for name, real in names if real),
        }
        self._family: type[_Series] = type("System", (_Series,), fields)

    @property
    def _estimates(self) -> Estimates:
        """The modes' likelihoods multiply, so their estimates are uncorrelated."""
        for name, error in self._refusals.items():
            raise type(error)(f"the unit has no estimate, because for mode {name!r} {error}")
        each = [one.estimates for one in self.fits.values()]

        point = np.hstack([one.point for one in each])
        root = scipy.linalg.block_diag(*(one.covariance_root[0] for one in each))[None]
        parts = [one.likelihood for one in each]
        joint = JointLikelihood(self._family, each[0].batch, parts=parts, split=self._family.split)
        return Estimates(joint, point, root)

    def _regular(self) -> Estimates:
        """The estimates, if large-sample standard errors hold for them."""
        if any(one.estimates.likelihood.threshold for one in self.fits.values()):
            raise NoEstimateError(
                "a mode's likelihood peaks on a boundary, so the unit has no error"
            )
        return self._estimates

    @property
    def loglik(self) -> float:
        """The maximized log-likelihood of the times and the modes."""
        return float(self._estimates.loglik[0])

    @property
    def model(self) -> Model:
        """The fitted lifetime model of the whole unit."""
        return self._family.at(self._estimates.point[0])

    def estimate(self, target: Target) -> float:
        """Estimate a target for the whole unit.

        Parameters
        ----------
        target : Target
            A :class:`~censorlib.Reliability`, hazard, quantile or mean life of the whole unit.

        Returns
        -------
        float
            The maximum likelihood estimate.
        """
        return float(resolve(self._family, target).of(self.model))

    def standard_error(self, target: Target) -> float:
        """Give the standard error of an estimate for the whole unit.

        Parameters
        ----------
        target : Target
            A :class:`~censorlib.Reliability`, hazard, quantile or mean life of the whole unit.

        Returns
        -------
        float
            The delta-method standard error. The estimates of different modes are uncorrelated.
        """
        return base.standard_error(self._regular(), resolve(self._family, target))

    def interval(
        self, target: Target, level: float = 0.95, method: str = "transformed_wald"
    ) -> Interval:
        """Give a confidence interval for the whole unit.

        Parameters
        ----------
        target : Target
            A :class:`~censorlib.Reliability`, hazard, quantile or mean life of the whole unit.
        level : float, default 0.95
            The confidence level.
        method : str, default "transformed_wald"
            A method of :meth:`censorlib.Fit.interval`, other than the bootstrap.

        Returns
        -------
        Interval
            The pair (lower, upper).
        """
        return base.interval(self._regular(), resolve(self._family, target), level, method)

    def summary(
        self,
        targets: Iterable[Target] = (Quantile(0.1), Quantile(0.5)),
        level: float = 0.95,
        method: str = "transformed_wald",
    ) -> pd.DataFrame:
        """Tabulate estimates and confidence intervals for the whole unit.

        Parameters
        ----------
        targets : list of Target, optional
            What to estimate; by default, the 10% quantile and the median.
        level : float, default 0.95
            The confidence level.
        method : str, default "transformed_wald"
            A method of :meth:`censorlib.Fit.interval`, other than the bootstrap.

        Returns
        -------
        DataFrame
            A row for each target, with the columns estimate, se, lower, upper, level and method.
        """
        return self._table(targets, level, method)

    def by_mode(
        self, targets: Targets | None = None, level: float = 0.95, method: str = "transformed_wald"
    ) -> pd.DataFrame:
        """Tabulate each mode's estimates, as if the other modes had been designed out.

        Parameters
        ----------
        targets : list of str or Target, optional
            What to estimate; by default, the parameters.
        level : float, default 0.95
            The confidence level.
        method : str, default "transformed_wald"
            A method of :meth:`censorlib.Fit.interval`.

        Returns
        -------
        DataFrame
            A row for each mode and target, with the columns of :meth:`censorlib.Fit.summary`.
        """
        return stack_summaries(self.fits, "mode", targets, level, method)

    def _title(self) -> str:
        return f"A unit with the failure modes {', '.join(map(str, self.modes))}"
