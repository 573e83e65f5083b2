"""A user's pdf and cdf, or two hazards, are checked against each other.

That happens once before the model is used, and again at each maximum and profile limit, where
rounding or overflow may have spoilt a formula that is right in principle.
"""

import numbers
from typing import Any

import numpy as np

from censorlib.core import Array, CensorlibError, Family, LifetimeModel
from censorlib.safeguards import formulas

#: What to tell someone whose formula has lost its accuracy.
ADVICE = (
    "write it in logarithms, as log_hazard and cumulative_hazard or as logpdf and logsf, with "
    "np.expm1, np.log1p and np.logaddexp"
)
_TIMES = np.geomspace(1e-9, 1e9, 721)


def _models(family: Family, count: int, spread: float) -> LifetimeModel:
    """Members of the family with parameters about 1, down the first axis."""
    draws = np.random.default_rng(1).uniform(-spread, spread, (len(family.parameters), count, 1))
    return family.at(list(np.where(family.logs()[:, None, None], draws, np.abs(draws))))


@np.errstate(all="ignore")
def examine(family: Family) -> None:
    """Refuse formulas that fail or disagree. Find any undeclared support, and any cancellation."""
    for group, needed in (
        (formulas.DENSITIES, "log_hazard(self, t) or pdf(self, t)"),
        (formulas.TAILS, "cumulative_hazard(self, t) or cdf(self, t)"),
    ):
        if not set(group) & set(family.formulas):
            raise CensorlibError(f"{family.__name__} must define {needed}")
    models = _models(family, 8, 0.6)
    for name in family.formulas:
        try:
            np.broadcast_to(getattr(formulas.bare(models), name)(_TIMES), (8, _TIMES.size))
        except (TypeError, ValueError, IndexError) as error:
            raise CensorlibError(
                f"{family.__name__}.{name} fails when t and the parameters are arrays ({error}). "
                "Use NumPy's functions: np.log for math.log, np.where for if, np.maximum for max"
            ) from None
    if family.support == (0, np.inf):
        set_support(family, (_end(models, -1), _end(models, 1)))
    family.cancels = _cancels(family)  # type: ignore[attr-defined]
    _check_agreement(models)


def set_support(family: Family, support: object) -> None:
    """Check a support, and note which of its ends are parameters."""
    ends: tuple[Any, ...] = tuple(support) if isinstance(support, tuple | list) else ()
    fixed = [end for end in ends if isinstance(end, numbers.Real) and end >= 0]  # type: ignore[operator]
    named = [end for end in ends if isinstance(end, str) and end in family.parameters]
    both_fixed = len(fixed) == 2 and not named and ends[0] < ends[1]
    if not (both_fixed or len(fixed) == len(named) == 1):
        raise CensorlibError(
            f"{family.__name__}.support must be two increasing times from 0 up, as in (0, 1), of "
            f'which one may name a parameter, as in ("mu", np.inf); it is {support!r}'
        )
    family.support = ends
    family.threshold, family.upper_threshold = (x if isinstance(x, str) else None for x in ends)


def _alive(models: LifetimeModel, t: Array) -> Array:
    """Where the formulas give a density above zero."""
    log_h, H = formulas.as_typed(models, t)
    return np.asarray(np.isfinite(log_h - H) & (H > -1e-12))


def _end(models: LifetimeModel, side: int) -> str | float:
    """A parameter, or a round time, at which the density stops in every model; or the usual end."""
    ends: list[str | float] = [*models.parameters, 1.0, 2.0, 10.0, 100.0, np.pi / 2, np.pi]
    for end in ends:
        place = getattr(models, end) if isinstance(end, str) else end
        inside = _alive(models, place * (1 - side * np.array([1e-3, 1e-2]))).all(axis=-1)
        outside = _alive(models, place * (1 + side * np.array([1e-7, 1e-3, 0.1]))).any(axis=-1)
        if inside.all() and not outside.any():
            return end
    return 0 if side < 0 else np.inf


def _cancels(family: Family) -> str:
    """Where two-part arithmetic changes the hazards, over a wide range of trials.

    That is nowhere (""), in the "tails" of the distribution alone, or "anywhere".
    """
    models, t = _models(family, 60, 14), _TIMES[::12]
    plain = formulas.as_typed(models, t)
    try:
        repaired = formulas.as_typed(models, t, two_part=True)
        mild = _models(family, 8, 0.6)
        _, mild_H = formulas.as_typed(mild, t, two_part=True)
        same = np.isclose(mild_H, formulas.as_typed(mild, t)[1], equal_nan=True)
    except Exception:  # the formulas need true arrays, in some way that only they know
        return ""
    gaps = np.abs(plain[0] - repaired[0]), np.abs(plain[1] / repaired[1] - 1)
    log_h, H = repaired
    usable = (np.abs(log_h) < 500) & (H > 1e-200) & (H < 500)
    spoilt = usable & ~(np.maximum(*gaps) < 1e-8)
    if same.mean() <= 0.5 or not spoilt.any():
        return ""
    return "anywhere" if (spoilt & ~formulas.in_tails(*plain)).any() else "tails"


@np.errstate(all="ignore")
def is_consistent(model: LifetimeModel, t: Array) -> Array:
    """Where the hazard is the slope of the cumulative hazard, on one side of t at least.

    That fails if the formulas disagree, and also where rounding or overflow has spoilt either.
    """
    (low, high), (log_h, H) = model.support_ends(), model.hazards(t)
    room = np.minimum(np.minimum(t, t - low), high - t)
    step = 1e-4 * np.fmin(room, np.where(H > 1e-3, 1, H + 1e-9) * np.exp(-log_h))
    expected, found = step * np.exp(log_h), np.zeros(np.shape(log_h + H + t), dtype=bool)
    for side in (1, -1):
        rise = side * (formulas.cumulative_hazard(model, t + side * step) - H)
        found |= np.abs(rise - expected) <= 0.005 * expected + 1e-14 * (1 + H)
        if found.all():
            break
    return (found | (step < 1e-11 * t)) & np.isfinite(log_h - H) & (H >= -1e-12)


@np.errstate(all="ignore")
def is_consistent_far_out(model: LifetimeModel, t: Array) -> Array:
    """Where dH / d log t = t h(t), or both are negligible, as at extreme parameters they may be.

    Overflow, underflow and cancellation break this, and so are not taken for divergence.
    """
    step = 1e-5
    before, after = model.cumulative_hazard(t * (1 - 2 * step)), model.cumulative_hazard(t)
    slope = np.exp(model.log_hazard(t * (1 - step))) * t
    error = np.abs((after - before) / (2 * step) - slope)
    return np.asarray(np.isfinite(slope + after) & (error <= 0.01 * slope + 1e-9 * (1 + after)))


def _check_agreement(models: LifetimeModel) -> None:
    """Compare the formulas in the body of each distribution. Some trials may be out of range."""
    low, high = models.support_ends()
    t = low + (_TIMES if np.all(high == np.inf) else (high - low) * _TIMES / (1 + _TIMES))
    log_h, H = np.broadcast_arrays(*models.hazards(t))
    body = (np.abs(H) > 0.05) & (np.abs(H) < 3)
    name, typed = type(models).__name__, models.formulas

    def mostly(wrong: Array) -> bool:
        return bool(2 * (wrong & body).any(axis=1).sum() > body.any(axis=1).sum())

    density = next(x for x in formulas.DENSITIES if x in typed)
    tail = next(x for x in formulas.TAILS if x in typed)
    spent = log_h + np.log(t) < -14  # the hazard has died away, as under a cure model
    if mostly(~is_consistent(models, t) & ~spent):
        shown = {"log_hazard": "exp(log_hazard)", "logpdf": "exp(logpdf)"}.get(density, density)
        raise CensorlibError(
            f"{name}: the two functions disagree: {shown} is not the derivative that {tail} "
            "implies. The hazard is the slope of the cumulative hazard, and the pdf that of the cdf"
        )
    # A distribution on the whole line, such as the normal, is judged where it is fitted instead.
    whole_line = models.real or tail == "cumulative_hazard"
    mass_at_zero = (np.abs(H[:, :1]) > 0.02) & np.isclose(H[:, :1], H[:, 40:41], rtol=1e-2)
    if not whole_line and mostly(mass_at_zero):
        raise CensorlibError(f"{name}: by its {tail}, the share failed does not start from 0")
    for other in typed:
        theirs = getattr(formulas.bare(models), other)(t)
        if mostly(~np.isclose(theirs, getattr(models, other)(t), rtol=1e-5, atol=1e-7)):
            raise CensorlibError(f"{name}: {other} disagrees with {density} and {tail}")
