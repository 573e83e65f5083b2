"""Several samples in one figure: groups, failure modes and stress levels."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from censorlib.core.targets import Quantile
from censorlib.inference.fitting import Fit
from censorlib.inference.multisample.accelerated import LAWS, AcceleratedFit
from censorlib.models import Model
from censorlib.plots import style
from censorlib.plots.fits import draw_on_paper, given_entry, paper_times, rule_paper
from censorlib.plots.style import COLOURS, GREY, Chart, canvas, legend, log_axis, styled
from censorlib.sample import Sample


@styled
def groups(samples: Mapping[Any, Sample], models: Mapping[Any, Model | Fit] | None = None) -> Chart:
    """Plot several samples on one sheet of Weibull probability paper.

    Parameters
    ----------
    samples : dict of Sample
        The groups or failure modes, by name.
    models : dict of Model or Fit, optional
        The curve to draw with each sample of the same name, such as the ``fits`` of
        :func:`censorlib.compare_groups`.

    Returns
    -------
    Chart
        The figure.
    """
    chart, (ax,) = canvas("Each group's failures and fitted model on Weibull probability paper.")
    t, heights = paper_times(samples.values()), []
    for i, (name, sample) in enumerate(samples.items()):
        heights += draw_on_paper(ax, sample, str(name), style.point(i))
        if (model := (models or {}).get(name)) is not None:
            model = given_entry(sample, model.model if isinstance(model, Fit) else model)
            ax.plot(t, model.log_cumulative_hazard(t), lw=1.5, **style.line(i))
    rule_paper(ax, heights, "Share failed")
    return legend(chart)


@styled
def life_stress(
    life: AcceleratedFit, use: float | None = None, shares: Sequence[float] = (0.1, 0.5, 0.9)
) -> Chart:
    """Plot the data and the fitted quantiles against the stress, on axes that make them lines.

    Parameters
    ----------
    life : AcceleratedFit
        The result of :func:`censorlib.fit_accelerated`.
    use : float, optional
        The stress in use. The lines reach it, and a bar there shows the 95% profile interval of the
        first quantile.
    shares : list of float, default (0.1, 0.5, 0.9)
        The shares failed, one for each line.

    Returns
    -------
    Chart
        The figure.
    """
    alt = "Failure times against stress, with the fitted quantiles as lines."
    chart, (ax,) = canvas(alt, height=4.2)
    place = LAWS[life.law].x
    levels = sorted(life.groups if use is None else {*life.groups, use})
    for level, sample in life.groups.items():
        exact = sample.lower == sample.time
        for rows, label, marker, colour in (
            (exact & (sample.failed > 0), "failure", "x", "black"),
            (sample.removed > 0, "survivors", "^", GREY),
            (~exact, "failed by then", "v", "black"),
        ):
            if rows.any():
                x = np.full(rows.sum(), place(level))
                fill = "white" if label == "survivors" else colour
                ax.plot(x, sample.time[rows], marker, color=colour, mfc=fill, label=label)
    places = place(np.array(levels))
    for i, share in enumerate(shares):
        lives = [life.estimate(Quantile(share), at=level) for level in levels]
        ax.plot(places, lives, label=f"{100 * share:g}% failed", lw=1.5, **style.line(i))
    if use is not None and len(shares):
        limits = life.interval(Quantile(shares[0]), method="profile", at=use)
        label = "95% profile interval"
        ax.vlines(place(use), *limits, color=COLOURS[0], lw=5, alpha=0.4, label=label)
    ax.set_xticks(places, [f"{level:g}" for level in levels])
    ax.xaxis.set_inverted(life.law == "arrhenius")
    ax.set(xlabel="Temperature, °C" if life.law == "arrhenius" else "Stress", ylabel="Time")
    log_axis(ax, "y")
    return legend(chart)
