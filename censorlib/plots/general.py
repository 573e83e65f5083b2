"""Plain figures of curves, histograms, intervals and tidy tables."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from censorlib.display.words import heading, symbol
from censorlib.plots import style
from censorlib.plots.style import COLOURS, GREY, Chart, canvas, legend, log_axis, styled

Marks = Mapping[str, ArrayLike]


def _name(column: str, value: object) -> str:
    return symbol(str(value)) if column == "target" else heading(column, value)


def _mark(ax: Axes, marks: Marks | None) -> None:
    for i, (label, places) in enumerate((marks or {}).items()):
        dashes = style.line(2 * i + 1)["linestyle"]
        for place in np.atleast_1d(places):
            ax.axvline(place, color=GREY, linestyle=dashes, lw=1.3, label=label)


@styled
def curves(
    x: ArrayLike,
    lines: Mapping[str, ArrayLike],
    xlabel: str,
    ylabel: str,
    alt: str,
    *,
    marks: Marks | None = None,
    log: str = "",
    zero: bool = False,
) -> Chart:
    """Plot named curves over one x.

    Parameters
    ----------
    x : array_like
        The horizontal values.
    lines : dict of array_like
        The vertical values of each curve, by its label.
    xlabel, ylabel : str
        The labels of the axes.
    alt : str
        A description of the figure, for a reader who cannot see it.
    marks : dict, optional
        Vertical lines: for each label, a place or a list of places.
    log : {"", "x", "y", "xy"}, default ""
        The axes that are logarithmic.
    zero : bool, default False
        Whether to draw a horizontal line at 0.

    Returns
    -------
    Chart
        The figure.
    """
    chart, (ax,) = canvas(alt)
    for i, (label, y) in enumerate(lines.items()):
        ax.plot(x, y, label=label, **style.line(i))
    _mark(ax, marks)
    if zero:
        ax.axhline(0, color=GREY, lw=1)
    ax.set(xlabel=xlabel, ylabel=ylabel)
    for name in log:
        log_axis(ax, name)
    return legend(chart)


@styled
def bars(heights: pd.Series, xlabel: str, ylabel: str, alt: str) -> Chart:
    """Plot a distribution over whole numbers, without its negligible tails.

    Parameters
    ----------
    heights : Series
        The probabilities, indexed by the numbers. Those below 0.01% of the largest are left out.
    xlabel, ylabel : str
        The labels of the axes.
    alt : str
        A description of the figure, for a reader who cannot see it.

    Returns
    -------
    Chart
        The figure.
    """
    chart, (ax,) = canvas(alt, height=2.8)
    shown = heights[heights > 1e-4 * heights.max()]
    ax.bar(shown.index, shown, color=COLOURS[0])
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel=xlabel, ylabel=ylabel)
    return chart


@styled
def histograms(
    groups: Mapping[str, ArrayLike], xlabel: str, alt: str, *, marks: Marks | None = None
) -> Chart:
    """Plot overlaid histograms on common bins, which span the middle 99% of the values.

    Parameters
    ----------
    groups : dict of array_like
        The values of each histogram, by its label.
    xlabel : str
        The label of the horizontal axis.
    alt : str
        A description of the figure, for a reader who cannot see it.
    marks : dict, optional
        Vertical lines: for each label, a place or a list of places.

    Returns
    -------
    Chart
        The figure.
    """
    chart, (ax,) = canvas(alt)
    values = [np.asarray(group, dtype=float).ravel() for group in groups.values()]
    low, high = np.nanquantile(np.concatenate(values), [0.005, 0.995])
    for i, (label, group) in enumerate(zip(groups, values, strict=True)):
        counts, edges = np.histogram(group, 40, (low, high))
        ax.stairs(counts / group.size, edges, fill=True, alpha=0.15, color=style.line(i)["color"])
        ax.stairs(counts / group.size, edges, label=label, lw=1.6, **style.line(i))
    _mark(ax, marks)
    ax.set(xlabel=xlabel, ylabel="Share of values")
    return legend(chart)


@styled
def intervals(
    limits: Mapping[str, Sequence[float]] | Sequence[Sequence[float]],
    xlabel: str,
    alt: str,
    *,
    truth: float | None = None,
) -> Chart:
    """Plot intervals one above another.

    Parameters
    ----------
    limits : dict or list of (lower, upper)
        The intervals, which are named if in a dict, and otherwise numbered.
    xlabel : str
        The label of the horizontal axis.
    alt : str
        A description of the figure, for a reader who cannot see it.
    truth : float, optional
        The true value. It is drawn, and the intervals that miss it are crossed.

    Returns
    -------
    Chart
        The figure.
    """
    ends = np.array(list(limits.values() if isinstance(limits, Mapping) else limits), dtype=float)
    chart, (ax,) = canvas(alt, height=min(1.3 + 0.35 * len(ends), 5))
    rows = np.arange(1, len(ends) + 1)
    missed = (ends[:, 0] > truth) | (ends[:, 1] < truth) if truth is not None else rows < 0
    ax.hlines(rows[~missed], *ends[~missed].T, color=COLOURS[0], lw=4 if len(ends) < 20 else 1.2)
    if truth is not None:
        _mark(ax, {"truth": truth})
    if missed.any():
        ax.hlines(rows[missed], *ends[missed].T, color=COLOURS[1], lw=2)
        middles = ends[missed].mean(axis=1)
        ax.plot(middles, rows[missed], "x", color=COLOURS[1], ms=7, mew=2, label="misses")
    if isinstance(limits, Mapping):
        ax.set_yticks(rows, list(limits))
    ylabel = "Method" if isinstance(limits, Mapping) else "Simulated test"
    ax.set(xlabel=xlabel, ylabel=ylabel, ylim=(len(ends) + 0.7, 0.3))
    return legend(chart)


@styled
def panels(
    table: pd.DataFrame,
    x: str,
    hue: Sequence[str],
    panel: str | None,
    xlabel: str,
    ylabel: str,
    alt: str,
    *,
    reference: float | None = None,
    log: str = "",
    joined: bool = False,
) -> Chart:
    """Plot a tidy table's values, with bars of two Monte Carlo standard errors.

    Parameters
    ----------
    table : DataFrame
        A table like that of :func:`censorlib.study`, with a column ``value`` and perhaps ``mc_se``.
    x : str
        The numeric column for the horizontal axis.
    hue : list of str
        The columns of which each combination gets its own marker and colour.
    panel : str or None
        The column of which each value gets its own panel.
    xlabel, ylabel : str
        The labels of the axes.
    alt : str
        A description of the figure, for a reader who cannot see it.
    reference : float, optional
        The height of a horizontal line, such as a nominal level. The panels then share a scale.
    log : {"", "x", "y", "xy"}, default ""
        The axes that are logarithmic.
    joined : bool, default False
        Whether lines join the points.

    Returns
    -------
    Chart
        The figure.
    """
    parts = list(table.groupby(panel, sort=False)) if panel else [("", table)]
    chart, axes = canvas(alt, len(parts), sharey=reference is not None)

    def names(part: pd.DataFrame) -> list[str]:
        rows = part[list(hue)].to_dict("records")
        return [", ".join(filter(None, (_name(k, v) for k, v in row.items()))) for row in rows]

    series = list(dict.fromkeys(names(table)))
    span = table[x].max() - table[x].min() if not joined and "x" not in log and len(table) else 0
    for ax, (title, part) in zip(axes, parts, strict=False):
        for name, rows in part.groupby(np.array(names(part)), sort=False):
            i = series.index(name)
            rows = rows[np.isfinite(rows.value)].sort_values(x, kind="stable")
            # Each series is shifted a little, so that the error bars do not hide each other.
            place = rows[x] + 0.015 * span * (i - (len(series) - 1) / 2)
            look = style.point(i)
            look["linestyle"] = style.line(i)["linestyle"] if joined else "none"
            errors = 2 * rows.mc_se.fillna(0) if "mc_se" in rows else None
            ax.errorbar(
                place, rows.value, errors, label=name, ms=4, elinewidth=0.7, alpha=0.85, **look
            )
        if reference is not None:
            ax.axhline(reference, color=GREY, lw=1.2, linestyle="--", zorder=0)
        ax.set(title=_name(panel or "", title), xlabel=xlabel)
        spec = ax.get_subplotspec()
        ax.set_ylabel(ylabel if spec is None or spec.is_first_col() else "")
        for name in log:
            log_axis(ax, name)
    return legend(chart)
