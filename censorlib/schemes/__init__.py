"""Censoring schemes."""

from censorlib.schemes.base import Scheme, check_scheme
from censorlib.schemes.hybrid import (
    AdaptiveProgressive,
    GeneralizedProgressiveHybrid,
    ProgressiveHybrid,
    ProgressiveTypeII,
    ProgressiveTypeIIHybrid,
    TypeI,
    TypeIHybrid,
    TypeII,
    TypeIIHybrid,
    UnifiedHybrid,
)
from censorlib.schemes.mixture import MixtureT1T2

__all__ = [
    "AdaptiveProgressive",
    "GeneralizedProgressiveHybrid",
    "MixtureT1T2",
    "ProgressiveHybrid",
    "ProgressiveTypeII",
    "ProgressiveTypeIIHybrid",
    "Scheme",
    "TypeI",
    "TypeIHybrid",
    "TypeII",
    "TypeIIHybrid",
    "UnifiedHybrid",
    "check_scheme",
]
