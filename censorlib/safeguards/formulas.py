"""From the formulas that a user typed to a model's two hazards.

The typed methods are kept aside, and the public ones all come from the hazards, so that they take
lists and respect the support. The formulas run on a *bare* twin of the model, on which a method is
as it was typed, or else follows from the typed ones by an identity.
"""

import functools
from collections.abc import Callable
from typing import cast

import numpy as np

from censorlib.core import Array, Family, LifetimeModel
from censorlib.safeguards.cancellation import TwoPart, value_of

Formula = Callable[[LifetimeModel, Array], Array]
#: In each family, the first that was typed is used.
DENSITIES = ("log_hazard", "hazard", "logpdf", "pdf")
TAILS = ("cumulative_hazard", "logsf", "sf", "cdf")
#: A time this near an end of the support that is a parameter is on it, and is moved just inside.
_ON_THE_END, _INSIDE_THE_TOP = 1e-13, 1e-9


def _log_hazard(model: LifetimeModel, t: Array) -> Array:
    if "hazard" in model.formulas:
        return np.log(model.hazard(t))
    return model.logpdf(t) + model.cumulative_hazard(t)


def _logpdf(model: LifetimeModel, t: Array) -> Array:
    if "pdf" in model.formulas:
        return np.log(model.pdf(t))
    return model.log_hazard(t) - model.cumulative_hazard(t)


def _cumulative_hazard(model: LifetimeModel, t: Array) -> Array:
    typed = model.formulas
    if "logsf" not in typed and "sf" not in typed:
        return -np.log1p(-model.cdf(t))
    late = -model.logsf(t) if "logsf" in typed else -np.log(model.sf(t))
    return np.where(late < 0.5, -np.log1p(-model.cdf(t)), late) if "cdf" in typed else late


_IDENTITIES: dict[str, Formula] = {
    "log_hazard": _log_hazard,
    "hazard": lambda model, t: np.exp(model.log_hazard(t)),
    "logpdf": _logpdf,
    "pdf": lambda model, t: np.exp(model.logpdf(t)),
    "cumulative_hazard": _cumulative_hazard,
    "logsf": lambda model, t: -model.cumulative_hazard(t),
    "sf": lambda model, t: np.exp(-model.cumulative_hazard(t)),
    "cdf": lambda model, t: -np.expm1(-model.cumulative_hazard(t)),
}


def public_or_typed(typed: Formula | None, public: Formula) -> Formula:
    """A method that is ``typed``, or an identity, on a bare twin, and ``public`` otherwise."""
    bare = typed or _IDENTITIES[public.__name__]

    @functools.wraps(typed or public)
    def method(model: LifetimeModel, t: Array) -> Array:
        return (bare if "_bare" in vars(model) else public)(model, t)

    return method


def bare(model: LifetimeModel, two_part: bool = False) -> LifetimeModel:
    """The twin on which methods run as they were typed, if need be on ``TwoPart`` numbers."""
    twin = object.__new__(type(model))
    vars(twin).update(vars(model), _bare=True)
    if two_part:
        vars(twin).update({name: TwoPart(getattr(model, name)) for name in model.parameters})
    return twin


def cancellation(model: LifetimeModel | Family) -> str:
    """Where the formulas cancel in plain arithmetic: nowhere (""), in the "tails" or "anywhere"."""
    return getattr(model, "cancels", "")


def without_repair(family: Family) -> Family:
    """The same family in plain arithmetic, for a search whose end is then checked."""
    if not cancellation(family):
        return family
    return type(family.__name__, (family,), {"cancels": "", "_examined": True})


def as_typed(model: LifetimeModel, t: Array, two_part: bool = False) -> tuple[Array, Array]:
    """The log hazard and the cumulative hazard, with no regard for the support."""
    twin, time = bare(model, two_part), cast(Array, TwoPart(t)) if two_part else t
    H = twin.cumulative_hazard(time)
    direct = "log_hazard" in model.formulas or "hazard" in model.formulas
    log_h = twin.log_hazard(time) if direct else twin.logpdf(time) + H
    return value_of(log_h), value_of(H)


def in_tails(log_h: Array, H: Array) -> Array:
    """Where the share failed is so near 0 or 1 that taking it from 1 loses digits."""
    return ~((H > 1e-4) & (H < 9) & np.isfinite(log_h))


def _repaired(model: LifetimeModel, t: Array) -> tuple[Array, Array]:
    """The formulas, in two-part arithmetic wherever they may need it."""
    if cancellation(model) != "tails":
        return as_typed(model, t, bool(cancellation(model)))
    log_h, H = (np.array(x, dtype=float) for x in np.broadcast_arrays(*as_typed(model, t)))
    tails = in_tails(log_h, H)
    if tails.any():

        def in_the_tails(x: Array) -> Array:
            return np.broadcast_to(x, H.shape)[tails]

        some = bare(model)
        vars(some).update({name: in_the_tails(getattr(model, name)) for name in model.parameters})
        vars(some)["coordinates"] = [in_the_tails(c) for c in model.coordinates]
        log_h[tails], H[tails] = as_typed(some, in_the_tails(t), two_part=True)
    return log_h[()], H[()]


@np.errstate(all="ignore")
def hazards(model: LifetimeModel, t: Array) -> tuple[Array, Array]:
    """The two hazards anywhere: nothing fails before the support, and nothing outlives it."""
    if model.support == (0, np.inf):
        return _repaired(model, t)
    low, high = model.support_ends()
    margin = np.abs(low) * _ON_THE_END
    top = high * (1 - _INSIDE_THE_TOP) if model.upper_threshold else np.nextafter(high, 0)
    log_h, H = _repaired(model, np.clip(t, low + margin, top))
    early = t < low - margin
    late = t > high * (1 + _ON_THE_END) if model.upper_threshold else t >= high
    return np.where(early | late, -np.inf, log_h), np.where(early, 0.0, np.where(late, np.inf, H))


def cumulative_hazard(model: LifetimeModel, t: Array) -> Array:
    """H alone, which spares the density where there is no repair or support to attend to."""
    simple = not cancellation(model) and model.support == (0, np.inf)
    return bare(model).cumulative_hazard(t) if simple else model.hazards(t)[1]
