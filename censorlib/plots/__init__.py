"""Figures in one style. Each function returns a matplotlib figure that carries its alt text."""

from censorlib.plots.designs import timeline, units
from censorlib.plots.fits import (
    density,
    distribution,
    pp,
    predictions,
    probability,
    profile,
    qq,
    reliability,
    survival,
)
from censorlib.plots.general import curves, histograms, intervals, panels
from censorlib.plots.style import Chart

__all__ = [
    "Chart",
    "curves",
    "density",
    "distribution",
    "histograms",
    "intervals",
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
]
