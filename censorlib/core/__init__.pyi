"""The vocabulary that ``censorlib.core`` offers to the other layers."""

from .arrays import Array as Array
from .arrays import Coordinates as Coordinates
from .batch import Batch as Batch
from .checks import Seed as Seed
from .errors import AccuracyWarning as AccuracyWarning
from .errors import CensorlibError as CensorlibError
from .errors import DataError as DataError
from .errors import DataWarning as DataWarning
from .errors import DesignError as DesignError
from .errors import NoEstimateError as NoEstimateError
from .errors import NotFoundError as NotFoundError
from .estimates import Estimates as Estimates
from .likelihood import Likelihood as Likelihood
from .model import Family as Family
from .model import FastFit as FastFit
from .model import LifetimeModel as LifetimeModel
from .posterior import GridPosterior as GridPosterior
from .priors import Prior as Prior
from .separable import Separable as Separable
from .targets import Interval as Interval
from .targets import Link as Link
from .targets import Target as Target
from .targets import resolve as resolve
