"""A family of scipy.stats, as the formulas of a model."""

from itertools import compress, product

import numpy as np
import scipy

from censorlib.core import Array, CensorlibError, LifetimeModel
from censorlib.safeguards.cancellation import value_of
from censorlib.safeguards.formulas import Formula


def _can_be_negative(distribution: "scipy.stats.rv_continuous", count: int) -> list[bool]:
    """For each shape, whether a negative value is valid. SciPy gives the others a NaN support."""
    trials = np.array(list(product((-1.5, -0.5, 0.5, 1.5, 2, 3), repeat=count)))
    with np.errstate(all="ignore"):
        valid = ~np.isnan(distribution.support(*trials.T)[0])
    return [bool((valid & (values < 0)).any()) for values in trials.T]


def class_attributes(distribution: "scipy.stats.rv_continuous") -> dict[str, object]:
    """The parameters, support and formulas of the model class."""
    if not hasattr(distribution, "logpdf") or not hasattr(distribution, "shapes"):
        raise CensorlibError(
            f"expected a continuous family such as stats.gengamma, not {distribution!r}"
        )
    if distribution.a < 0:
        raise CensorlibError(f"{distribution.name} gives negative lives; choose a family of times")
    shapes = (distribution.shapes or "").replace(",", " ").split()
    real = compress(shapes, _can_be_negative(distribution, len(shapes)))

    def formula(name: str) -> Formula:
        def method(model: LifetimeModel, t: Array) -> Array:
            *values, scale = (value_of(getattr(model, x)) for x in (*shapes, "scale"))
            return getattr(distribution, name)(value_of(t), *values, scale=scale)

        return method

    low = "scale" if distribution.a == 1 else 0
    high = "scale" if distribution.b == 1 else np.inf
    return {
        "__module__": "scipy.stats",
        "parameters": (*shapes, "scale"),
        "real": tuple(real),
        "support": (low, high),
        "logpdf": formula("logpdf"),
        "logsf": formula("logsf"),
    }
