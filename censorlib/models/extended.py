"""Families that are made from another by adding parameters."""

import numpy as np

from censorlib.core import Array
from censorlib.core.model import PairedLogHazards
from censorlib.core.scaling import Powers, time_powers
from censorlib.models.base import Model


class Extended(Model):
    """The base of a family made from ``base`` by adding parameters; see ``extend``."""

    base: type[Model]

    @classmethod
    def prepare(cls) -> None:
        cls.base.prepare()

    @property
    def inner(self) -> Model:
        return self.base.at(self.coordinates[: len(self.base.parameters)])


def extend(kind: type[Extended], base: type[Model], *more: str) -> type[Model]:
    """The family with ``base``'s parameters, and then some ``more`` positive ones."""
    inherited = {"real": base.real, "formulas": base.formulas, "base": base}
    return type(base.__name__, (kind,), {"parameters": base.parameters + more} | inherited)


class _Scaled(PairedLogHazards, Extended):
    """The base family, with its times multiplied by the last parameter."""

    def log_hazards(self, t: Array) -> tuple[Array, Array]:
        log_h, log_H = self.inner.log_hazards(t * np.exp(-self.coordinates[-1]))
        return log_h - self.coordinates[-1], log_H

    def is_accurate(self, t: Array) -> Array:
        return self.inner.is_accurate(t * np.exp(-self.coordinates[-1]))

    def log_time_at(self, H: Array) -> Array:
        return self.inner.log_time_at(H) + self.coordinates[-1]

    def log_mean(self) -> Array:
        return self.inner.log_mean() + self.coordinates[-1]


def with_scale(family: type[Model]) -> tuple[type[Model], Powers]:
    """The family and its powers; one with no scale gets a last parameter, ``time_scale``."""
    if powers := time_powers(family):
        return family, powers
    return extend(_Scaled, family, "time_scale"), (0,) * len(family.parameters) + (1,)
