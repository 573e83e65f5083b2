"""Maps of bounded parameters onto the real line, where grids and samplers meet no wall."""

from typing import NamedTuple

import numpy as np
from scipy import special

from censorlib.core import Batch, Family, Prior
from censorlib.core.arrays import Array, per_row, softplus
from censorlib.core.targets import LOG, Link

LOGIT = Link(special.logit, special.expit, lambda u: -softplus(u) - softplus(-u))
_NEGATIVE = Link(lambda value: -np.log(-value), lambda u: -np.exp(-u), np.negative)


class Bounded(NamedTuple):
    """A bounded parameter, as origin + unit * link.inverse(u) for a real u.

    Each sample has its own origin and unit. The inverse link is expit(u) between two bounds,
    exp(u) above one, and -exp(-u) below one. ``log`` says that the model's coordinate is the
    parameter's logarithm.
    """

    link: Link
    origin: Array
    unit: Array
    log: bool

    @np.errstate(all="ignore")
    def coordinate(self, rows: Array, u: Array) -> tuple[Array, Array]:
        """The model's coordinate at u, and the log of its derivative in u."""
        origin, unit = per_row(self.origin[rows], u), per_row(self.unit[rows], u)
        log_slope = np.log(unit) + self.link.log_slope(u)
        if not self.log:
            return origin + unit * self.link.inverse(u), log_slope
        log_share = u if self.link is LOG else -softplus(-u)
        x = np.logaddexp(np.log(origin), np.log(unit) + log_share)
        return x, log_slope - x


def bounded_parameters(family: Family, batch: Batch, prior: Prior) -> dict[int, Bounded]:
    """The parameters that have a bound, by position. The unit is NaN where no value is possible.

    The support must start by the first failure and end after the greatest age reached, and the
    prior may have bounds of its own.
    """
    given, found = prior.bounds(family), {}
    for axis, name in enumerate(family.parameters):
        log = name not in family.real
        least = 0.0 if log else -np.inf
        low, high = (np.full(len(batch), float(x)) for x in given.get(name, (least, np.inf)))
        low = np.maximum(low, least)
        if name == family.threshold:
            high = np.minimum(high, batch.first_failure)
        if name == family.upper_threshold:
            low = np.maximum(low, batch.last_alive)
        has_low, has_high = (low > least).any(), np.isfinite(high).any()
        if has_high and np.isfinite(low).any():
            link, origin, unit = LOGIT, low, high - low
        elif has_high:
            link, origin, unit = _NEGATIVE, high, _size(high)
        elif has_low:
            link, origin, unit = LOG, low, _size(low)
        else:
            continue
        unit = np.where((unit > 0) & (unit < np.inf), unit, np.nan)
        found[axis] = Bounded(link, origin, unit, log)
    return found


def _size(bound: Array) -> Array:
    return np.where(bound == 0, 1.0, np.abs(bound))
