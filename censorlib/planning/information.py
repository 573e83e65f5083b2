"""Which parameters have Fisher information in a test, and the variances that follow from it."""

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

from censorlib.core import Array, CensorlibError, Target
from censorlib.models import Model
from censorlib.schemes import ProgressiveInterval, Scheme

ThresholdRole = Literal["estimated", "known", "irregular"]
#: Information scaled to a unit diagonal is singular if an eigenvalue is below this.
_SINGULAR = 1e-13


def threshold_role(model: Model, scheme: Scheme | None) -> ThresholdRole:
    """How a parameter at which the support ends, such as Pareto's scale, enters the errors.

    Let the share of lives within a distance d of it shrink as d ** k. If failures are timed exactly
    that close to it and k <= 1, the nearest of them fixes it with an error of order 1 / n or less,
    so it is as good as *known*. If k > 2 its information is finite, and it is *estimated* like any
    parameter. So it is, whatever k, from inspections, or if the test stops short of it. Between
    k = 1 and 2.5 the limit is approached too slowly to plan by, and it is *irregular*; so too if it
    lies on an inspection, where the likelihood has a kink.

    Without a ``scheme``, the answer is one that holds for every progressive Type-II plan.
    """
    name = model.threshold or model.upper_threshold
    if not name:
        return "estimated"
    end = getattr(model, name)
    near = 1e-5 * abs(model.ppf(0.5) - end)
    if isinstance(scheme, ProgressiveInterval):
        return "irregular" if np.abs(scheme.times - end).min() < near else "estimated"

    shares = np.array([1e-4, 1e-6])
    far, close = np.abs(model.ppf(shares if model.threshold else 1 - shares) - end)
    k = round(np.log(100) / np.log(far / close), 2) if close > 1e-12 * abs(end) else 0
    if k >= 2.5:
        return "estimated"
    if model.upper_threshold:
        if not (scheme and scheme.tractable):
            return "irregular"
        t = np.array([end - near])
        alive = scheme.exposure(model, t)[1]
        if alive < 1e-11:  # each such unit adds 1 / near ** 2 to the information
            return "estimated"
        if alive < model.sf(t) / 2:  # only some tests follow a unit to the end
            return "irregular"
    return "known" if k <= 1 else "irregular"


class Information:
    """What a test's observations tell of a model's parameters, given its threshold's ``role``."""

    def __init__(self, model: Model, role: ThresholdRole) -> None:
        self.model, self.role = model, role
        left_out = () if role == "estimated" else (model.threshold, model.upper_threshold)
        #: The parameters that have Fisher information.
        self.names = [name for name in model.parameters if name not in left_out]
        if not self.names:
            raise CensorlibError(
                f"{model!r} has only a boundary parameter, with no Fisher information"
            )

    def check_regular(self) -> None:
        """Refuse to give large-sample errors if the threshold is irregular."""
        if self.role == "irregular":
            raise CensorlibError(
                f"the threshold {self.model.threshold or self.model.upper_threshold} of "
                f"{self.model!r} can be taken neither as known nor as an ordinary parameter, so "
                "large-sample errors do not hold: it lies on an inspection, or failures may come "
                "close to it without fixing it. Simulate the test with cl.study"
            )

    def in_failure(self, t: Array) -> Array:
        """The information in one failure at t: the outer product of the log hazard's gradient."""
        score = _gradient(self.model, self.names, lambda model: model.log_hazard(t))
        score = np.nan_to_num(score, posinf=0, neginf=0)
        return score[..., :, None] * score[..., None, :]

    def in_inspection(self, scheme: ProgressiveInterval) -> Array:
        """What one unit on test tells at each inspection: a Bernoulli trial's information."""
        chance = scheme.chances(self.model)
        slope = _gradient(self.model, self.names, scheme.chances)
        information = np.einsum("ij,ik,i->ijk", slope, slope, 1 / (chance * (1 - chance)))
        return np.nan_to_num(information, posinf=0, neginf=0)

    def variance(self, covariance: Array, target: Target) -> Array:
        """The large-sample variance of a target's estimate, by the delta method."""
        slope = _gradient(self.model, self.names, target.of)
        if not slope.any() and _gradient(self.model, self.model.parameters, target.of).any():
            raise CensorlibError(f"{target} is a boundary parameter and has no Fisher information")
        return np.nan_to_num(slope @ covariance @ slope, nan=np.inf, posinf=np.inf)


def _step(model: Model, axis: int) -> Array:
    """A move of one coordinate that changes log H by at most about 1e-5, in any unit of time."""
    t, step = model.ppf([0.1, 0.5, 0.9]), np.zeros(len(model.parameters))
    step[axis] = 1e-5 * (1 if model.logs()[axis] else max(abs(model.coordinates[axis]), t[1], 1))
    for _ in range(30):
        moved = model.at(list(model.coordinates + step))
        if np.abs(moved.log_cumulative_hazard(t) - model.log_cumulative_hazard(t)).max() < 3e-5:
            break
        step /= 10
    return step


def _gradient(model: Model, names: Sequence[str], f: Callable[[Model], Array]) -> Array:
    """Central differences of ``f`` in the named parameters, along a new last axis.

    A positive parameter is stepped in its logarithm, and the chain rule then divides by its value.
    A difference that is only rounding counts as 0, lest it pass for information.
    """
    columns = []
    for name in names:
        step = _step(model, model.parameters.index(name))
        above, below = (f(model.at(list(model.coordinates + s))) for s in (step, -step))
        rise = np.where(np.abs(above - below) < 1e-14 * np.abs(above), 0, above - below)
        unit = 1 if name in model.real else getattr(model, name)
        columns.append(rise / (2 * step.sum() * unit))
    return np.stack(columns, axis=-1)


def invert(information: Array) -> Array:
    """Invert information matrices whatever the parameters' units; infinite if singular."""
    scale = np.sqrt(np.einsum("...ii->...i", information))
    outer = scale[..., :, None] * scale[..., None, :]
    correlation = np.nan_to_num(information / outer)
    singular = np.linalg.eigvalsh(correlation)[..., :1, None] < _SINGULAR
    safe = np.where(singular, np.eye(scale.shape[-1]), correlation)
    return np.where(singular, np.inf, np.linalg.inv(safe) / outer)
