"""Lifetime models."""

from censorlib.models.base import Model, check_family, check_model
from censorlib.models.general import (
    Exponential,
    Gamma,
    InverseExponential,
    InverseWeibull,
    Lindley,
    LogisticExponential,
    Lognormal,
)
from censorlib.models.separable import BurrXII, Pareto, Separable, Weibull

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
}

__all__ = [
    "MODELS",
    "BurrXII",
    "Exponential",
    "Gamma",
    "InverseExponential",
    "InverseWeibull",
    "Lindley",
    "LogisticExponential",
    "Lognormal",
    "Model",
    "Pareto",
    "Separable",
    "Weibull",
    "check_family",
    "check_model",
]
