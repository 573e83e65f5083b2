"""Competing failure modes: a unit fails by whichever comes first."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import scipy

from censorlib.checks import Array
from censorlib.errors import CensorlibError, DataError, NoEstimateError
from censorlib.ml import inference
from censorlib.ml.estimates import Estimates
from censorlib.models import Model, check_family
from censorlib.sample import Sample
from censorlib.several.groups import fit_each, side_by_side
from censorlib.several.rescaled import Groups, check_groups
from censorlib.targets import Interval, Quantile, Target, resolve


class _Series(Model):
    """Independent modes in series, whose hazards add."""

    families: ClassVar[tuple[type[Model], ...]]

    @classmethod
    def split(cls, coordinates: Sequence[Any]) -> list[Sequence[Any]]:
        ends = np.cumsum([len(family.parameters) for family in cls.families])
        return [coordinates[a:b] for a, b in zip([0, *ends], ends, strict=False)]

    @property
    def parts(self) -> list[Model]:
        return [f.at(c) for f, c in zip(self.families, self.split(self.coordinates), strict=True)]

    def log_hazard(self, t: Any) -> Any:
        return np.logaddexp.reduce(np.broadcast_arrays(*(p.log_hazard(t) for p in self.parts)))

    def cumulative_hazard(self, t: Any) -> Any:
        return sum(part.cumulative_hazard(t) for part in self.parts)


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
    model: type[Model] | Mapping[Any, type[Model]],
    modes: Groups,
    *,
    fixed: Mapping[str, float] | None = None,
) -> "ModeFits":
    """Fit each failure mode, and from those the whole unit.

    ``modes`` comes from :func:`read_modes` or :func:`split_modes`: for each mode, all the units,
    with failures by the other modes as censoring. ``model`` is one class, or one for each mode.
    The modes are taken to be independent, which the data cannot check.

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


class ModeFits(inference.Inference):
    """``fits`` holds each mode's fit, and ``notes`` the reason for each mode that has none.

    The methods are about the whole unit, whose reliability is the product of the modes'. They
    need a fit for every mode.
    """

    def __init__(
        self, models: Mapping[Any, type[Model]], modes: Groups, fixed: Mapping[str, float] | None
    ) -> None:
        self.modes, (self.fits, self.notes) = modes, fit_each(models, modes, fixed)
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
        for name, note in self.notes.items():
            raise NoEstimateError(f"the unit has no estimate, because for mode {name!r} {note}")
        each = [one.estimates for one in self.fits.values()]

        def joint(rows: Array, coordinates: Sequence[Array]) -> Array:
            pairs = zip(each, self._family.split(coordinates), strict=True)
            return np.asarray(sum(one.objective(0 * rows, part) for one, part in pairs))

        point = np.hstack([one.point for one in each])
        frame = scipy.linalg.block_diag(*(one.frame[0] for one in each))[None]
        return Estimates(self._family, each[0].batch, point, frame, joint=joint)

    def _regular(self) -> Estimates:
        if any(one.estimates.threshold for one in self.fits.values()):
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
        """The unit's reliability, hazard, quantile or mean life."""
        return float(resolve(self._family, target).of(self.model))

    def standard_error(self, target: Target) -> float:
        """The delta-method standard error."""
        return inference.standard_error(self._regular(), resolve(self._family, target))

    def interval(
        self, target: Target, level: float = 0.95, method: str = "transformed_wald"
    ) -> Interval:
        """An interval by a method of :meth:`censorlib.Fit.interval`, other than the bootstrap."""
        return inference.interval(self._regular(), resolve(self._family, target), level, method)

    def summary(
        self,
        targets: Iterable[Target] = (Quantile(0.1), Quantile(0.5)),
        level: float = 0.95,
        method: str = "transformed_wald",
    ) -> pd.DataFrame:
        """Estimates and intervals for the whole unit."""
        return self._table(targets, level, method)

    def by_mode(
        self,
        targets: Iterable[str | Target] | None = None,
        level: float = 0.95,
        method: str = "transformed_wald",
    ) -> pd.DataFrame:
        """Each mode's estimates, as if the others had been designed out."""
        return side_by_side(self.fits, "mode", targets and list(targets), level, method)

    @property
    def _title(self) -> str:
        return f"A unit with the failure modes {', '.join(map(str, self.modes))}"
