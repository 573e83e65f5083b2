"""The names that ``censorlib.plots`` offers."""

from .designs import explorer as explorer
from .designs import timeline as timeline
from .designs import units as units
from .fits import density as density
from .fits import diagnostics as diagnostics
from .fits import distribution as distribution
from .fits import pp as pp
from .fits import predictions as predictions
from .fits import probability as probability
from .fits import profile as profile
from .fits import qq as qq
from .fits import reliability as reliability
from .fits import survival as survival
from .general import bars as bars
from .general import curves as curves
from .general import histograms as histograms
from .general import intervals as intervals
from .general import panels as panels
from .multisample import groups as groups
from .multisample import life_stress as life_stress
from .style import Chart as Chart
from .style import use_style as use_style
