"""Censoring schemes: the rules by which a life test withdraws units and stops.

A scheme only makes samples. Inference sees the sample alone, because every scheme whose
decisions depend only on the past leads to the same likelihood.
"""

from censorlib.schemes.base import Scheme as Scheme
from censorlib.schemes.base import check_scheme as check_scheme
from censorlib.schemes.custom import CustomScheme as CustomScheme
from censorlib.schemes.field import AsObserved as AsObserved
from censorlib.schemes.hybrid import AdaptiveProgressive as AdaptiveProgressive
from censorlib.schemes.hybrid import GeneralizedProgressiveHybrid as GeneralizedProgressiveHybrid
from censorlib.schemes.hybrid import ProgressiveHybrid as ProgressiveHybrid
from censorlib.schemes.hybrid import ProgressiveTypeII as ProgressiveTypeII
from censorlib.schemes.hybrid import ProgressiveTypeIIHybrid as ProgressiveTypeIIHybrid
from censorlib.schemes.hybrid import TypeI as TypeI
from censorlib.schemes.hybrid import TypeIHybrid as TypeIHybrid
from censorlib.schemes.hybrid import TypeII as TypeII
from censorlib.schemes.hybrid import TypeIIHybrid as TypeIIHybrid
from censorlib.schemes.hybrid import UnifiedHybrid as UnifiedHybrid
from censorlib.schemes.inspection import ProgressiveInterval as ProgressiveInterval
from censorlib.schemes.mixture import MixtureT1T2 as MixtureT1T2
from censorlib.schemes.practical import AS_RECORDED as AS_RECORDED
from censorlib.schemes.practical import apply_schemes as apply_schemes
from censorlib.schemes.practical import likely_scheme as likely_scheme
from censorlib.schemes.practical import removal_plan as removal_plan
