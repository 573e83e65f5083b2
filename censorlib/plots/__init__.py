"""Figures in one style. Each function returns a matplotlib figure that carries its alt text."""

from censorlib.plots.designs import explorer, timeline, units
from censorlib.plots.fits import (
    density,
    diagnostics,
    distribution,
    pp,
    predictions,
    probability,
    profile,
    qq,
    reliability,
    survival,
)
from censorlib.plots.general import bars, curves, histograms, intervals, panels
from censorlib.plots.multisample import groups, life_stress
from censorlib.plots.style import Chart, use_style

__all__ = [
    "Chart",
    "bars",
    "curves",
    "density",
    "diagnostics",
    "distribution",
    "explorer",
    "groups",
    "histograms",
    "intervals",
    "life_stress",
    "panels",
    "pp",
    "predictions",
    "probability",
    "profile",
    "qq",
    "reliability",
    "survival",
    "timeline",
    "units",
    "use_style",
]
