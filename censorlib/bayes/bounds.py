"""Maps of bounded parameters onto the real line, where grids and samplers meet no wall."""

from typing import NamedTuple

import numpy as np
from scipy import special

from censorlib.batch import Batch
from censorlib.bayes.lattice import per_row
from censorlib.bayes.priors import Prior
from censorlib.checks import Array
from censorlib.models import Model
from censorlib.models.base import softplus
from censorlib.targets import LOG, Link

LOGIT = Link(special.logit, special.expit, lambda u: -softplus(u) - softplus(-u))
_NEGATIVE = Link(lambda value: -np.log(-value), lambda u: -np.exp(-u), np.negative)


class Range(NamedTuple):
    """parameter = origin + unit * link.inverse(u), with an origin and a unit for each replicate.

    The inverse link is expit(u) between two bounds, exp(u) above one, and -exp(-u) below one.
    ``log`` says that the model's coordinate is the parameter's logarithm.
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
        x = np.logaddexp(np.log(origin), np.log(unit) + (u if self.link is LOG else -softplus(-u)))
        return x, log_slope - x


def ranges(family: type[Model], batch: Batch, prior: Prior) -> dict[int, Range]:
    """The range of each bounded parameter, by position; its unit is NaN where it is empty.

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
        if np.isfinite(high).any():
            both = np.isfinite(low).any()
            parts = (LOGIT, low, high - low) if both else (_NEGATIVE, high, _size(high))
        elif (low > least).any():
            parts = LOG, low, _size(low)
        else:
            continue
        link, origin, unit = parts
        found[axis] = Range(link, origin, np.where((unit > 0) & (unit < np.inf), unit, np.nan), log)
    return found


def _size(bound: Array) -> Array:
    return np.where(bound == 0, 1.0, np.abs(bound))
