"""Calling a user's function of a model, such as a target or a prior, at many parameter values."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from censorlib.core import Array, CensorlibError, LifetimeModel

_ADVICE = (
    "must give one number for each element when the model's parameters are arrays. Use NumPy "
    "(np.log and np.where, not math.log and if), or set vectorized = False in the class"
)


@np.errstate(all="ignore")
def evaluate(
    function: Callable[[LifetimeModel], ArrayLike],
    model: LifetimeModel,
    name: str,
    vectorized: bool,
) -> Array:
    """The function at every member of ``model``, whose parameters may be arrays.

    A function that claims to be ``vectorized`` is called once on all the members. The result is
    checked against a call on one member alone, since a stray ``sum`` or ``max`` would mix them.
    """
    columns = np.broadcast_arrays(*model.coordinates)
    shape = columns[0].shape

    def one(member: LifetimeModel) -> float:
        try:
            value = function(member)
        except ArithmeticError:
            return np.nan
        if value is None or np.size(value) != 1:
            raise CensorlibError(f"{name} must return one number for one model, not {value!r}")
        return float(np.asarray(value).item())

    def member(i: int) -> LifetimeModel:
        return model.at([column.flat[i] for column in columns])

    if not shape:
        return np.asarray(one(model))
    size = np.nan_to_num(np.abs(columns).sum(axis=0), nan=np.inf, posinf=np.inf).ravel()
    if not vectorized:
        each = [one(member(i)) if x < np.inf else np.nan for i, x in enumerate(size)]
        return np.reshape(each, shape)
    if not (size < np.inf).any():
        return np.full(shape, np.nan)
    least_extreme = int(size.argmin())
    alone = one(member(least_extreme))
    try:
        values = np.broadcast_to(np.asarray(function(model), dtype=float), shape)
    except CensorlibError:
        raise
    except (TypeError, ValueError) as error:
        raise CensorlibError(f"{name} {_ADVICE}. It raised: {error}") from error
    agrees = np.isclose(values.flat[least_extreme], alone, rtol=1e-4, atol=1e-10)
    if np.isfinite(alone) and not agrees:
        raise CensorlibError(f"{name} {_ADVICE}. It gives another value for one model alone")
    return values


def label(thing: object) -> str:
    """A name for tables: the class, with the instance's public attributes if it has any."""
    values = [v for name, v in vars(thing).items() if not name.startswith("_")]
    shown = ", ".join(f"{v:.10g}" if isinstance(v, float) else str(v) for v in values)
    return type(thing).__name__ + (f"({shown})" if values else "")
