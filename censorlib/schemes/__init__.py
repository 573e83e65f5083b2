"""Censoring schemes: the rules by which a life test withdraws units and stops.

A scheme only makes samples. Inference sees the sample alone, because every scheme whose
decisions depend only on the past leads to the same likelihood.
"""

from censorlib.schemes.base import Scheme, check_scheme
from censorlib.schemes.custom import CustomScheme
from censorlib.schemes.field import AsObserved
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
from censorlib.schemes.inspection import ProgressiveInterval
from censorlib.schemes.mixture import MixtureT1T2
from censorlib.schemes.practical import AS_RECORDED, apply_schemes, likely_scheme, removal_plan
