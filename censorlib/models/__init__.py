"""Lifetime models."""

from censorlib.core.checks import one_of
from censorlib.core.model import FastFit
from censorlib.core.separable import Separable
from censorlib.models.base import Model, check_family, check_model
from censorlib.models.general import (
    Exponential,
    Gamma,
    InverseExponential,
    InverseWeibull,
    Lindley,
    LogisticExponential,
    LogLogistic,
    Lognormal,
)
from censorlib.models.separable import BurrXII, Pareto, Weibull

MODELS: dict[str, type[Model]] = {
    "weibull": Weibull,
    "lognormal": Lognormal,
    "gamma": Gamma,
    "logistic_exponential": LogisticExponential,
    "burr_xii": BurrXII,
    "pareto": Pareto,
    "inverse_weibull": InverseWeibull,
    "exponential": Exponential,
    "inverse_exponential": InverseExponential,
    "lindley": Lindley,
    "log_logistic": LogLogistic,
}


def by_name(name: str) -> type[Model]:
    """A built-in model, by its name.

    Parameters
    ----------
    name : str
        Such as ``"weibull"`` or ``"Burr XII"``. Case and punctuation do not matter.

    Returns
    -------
    type
        The model's class.
    """
    plain = "".join(filter(str.isalnum, str(name))).lower()
    spellings = {key.replace("_", ""): key for key in MODELS} | {"burr": "burr_xii"}
    return MODELS[one_of("model", spellings.get(plain, name), MODELS)]
