"""Plots of fitted models against their data.

If every unit enters late, the data's own curve is of survival given life at the first entry. The
models drawn beside it are conditioned in the same way.
"""

from collections.abc import Callable, Collection, Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.special import ndtri

from censorlib.core import Array
from censorlib.core.model import PairedHazards
from censorlib.display.words import heading, symbol
from censorlib.inference.fitting import Fit
from censorlib.inference.nonparametric import kaplan_meier
from censorlib.models import Model
from censorlib.plots import style
from censorlib.plots.style import COLOURS, GREY, Chart, canvas, legend, log_axis, styled
from censorlib.sample import Sample

Models = Iterable[Model | None]
Named = list[tuple[str, Model]]
_MOST_POINTS = 1500


def _named(sample: Sample, models: Models) -> Named:
    """Labels for the models that exist, as in the ``fitted`` column of ``compare``."""
    found = [model for model in models if isinstance(model, Model)]
    distinct = len({type(model) for model in found}) == len(found)
    names = [type(model).__name__ if distinct else repr(model) for model in found]
    return [(name, given_entry(sample, model)) for name, model in zip(names, found, strict=True)]


def _thin(table: pd.DataFrame) -> pd.DataFrame:
    """Evenly spread rows of a table that has too many to draw."""
    count = min(len(table), _MOST_POINTS)
    return table.iloc[np.linspace(0, len(table) - 1, count).round().astype(int)]


def _first_entry(sample: Sample) -> float:
    return 0.0 if sample.batch.entry is None else float(sample.batch.entry.min())


class _Conditional(PairedHazards, Model):
    """A model, given survival to an age."""

    def __init__(self, model: Model, age: float) -> None:
        H_at_age = model.cumulative_hazard(np.asarray(age, dtype=float))
        vars(self).update(model=model, age=age, H_at_age=H_at_age)

    def hazards(self, t: Array) -> tuple[Array, Array]:
        model, age, H_at_age = vars(self).values()
        log_h, H = model.hazards(t)
        return np.where(t < age, -np.inf, log_h), np.maximum(H - H_at_age, 0)

    def log_time_at(self, H: Array) -> Array:
        model, _, H_at_age = vars(self).values()
        return model.log_time_at(H + H_at_age)


def given_entry(sample: Sample, model: Model) -> Model:
    """The model, given survival to the sample's first entry."""
    return _Conditional(model, age) if (age := _first_entry(sample)) else model


def _share_label(sample: Sample, what: str) -> str:
    age = _first_entry(sample)
    return f"Share {what}, from {age:g} on" if age else f"Share {what}"


def _plotting_positions(sample: Sample) -> tuple[Array, Array]:
    """The times of the curve's steps, and a share failed for each.

    That is the middle of the step at an exact failure, and its top at the end of an interval.
    """
    table = kaplan_meier(sample)
    before = table.survival.shift(fill_value=1)
    exact = table.get("since", table.time) == table.time
    table["share"] = 1 - ((table.survival + before) / 2).where(exact, table.survival)
    table = _thin(table[(table.survival < before) & (table.share < 1)])
    return table.time.to_numpy(), table.share.to_numpy()


def _times(sample: Sample, end: float | None = None) -> Array:
    return np.linspace(_first_entry(sample), end or 1.05 * sample.time[-1], 201)[1:]


def _draw_empirical(ax: Axes, sample: Sample, transform: Callable[[Array], Array]) -> None:
    """Draw a function of the Kaplan-Meier or Turnbull curve, and mark the withdrawals."""
    table = _thin(kaplan_meier(sample))
    heights = transform(np.append(1, table.survival))
    if "since" in table:  # within an interval the data leave the curve open: a straight line
        times = np.column_stack([table.since, table.time]).ravel()
        times = np.append(_first_entry(sample), times)
        ax.plot(times, np.repeat(heights, 2)[:-1], color=GREY, label="Turnbull")
    else:
        times = np.append(_first_entry(sample), table.time)
        ax.step(times, heights, where="post", color=GREY, label="Kaplan-Meier")
    marks = table[table.removed > 0]
    if len(marks):
        heights = transform(marks.survival)
        ax.plot(marks.time, heights, "|", color="black", ms=8, label="units removed")


def _draw_curves(ax: Axes, sample: Sample, named: Named, failed: bool = True) -> None:
    t = _times(sample)
    _draw_empirical(ax, sample, lambda s: 1 - s if failed else s)
    for i, (name, model) in enumerate(named):
        ax.plot(t, model.cdf(t) if failed else model.sf(t), label=name, lw=1.5, **style.line(i))
    ax.set(xlabel="Time", ylabel=_share_label(sample, "failed" if failed else "surviving"))


def _draw_density(ax: Axes, sample: Sample, named: Named) -> None:
    table, t = kaplan_meier(sample), _times(sample)
    bins = int(np.clip(1.5 * np.sqrt(sample.failures), 4, 40))
    mass = -np.diff(table.survival, prepend=1)
    span = _first_entry(sample), sample.time[-1]
    heights, edges = np.histogram(table.time, bins, span, weights=mass)
    if "since" in table:
        curve = np.interp(edges, np.append(edges[0], table.time), np.append(1, table.survival))
        heights = -np.diff(curve)
    widths = np.diff(edges)
    heights = heights / widths
    ax.bar(edges[:-1], heights, widths, align="edge", fc="#DDDDDD", ec="white", label="data")
    for i, (name, model) in enumerate(named):
        ax.plot(t, model.pdf(t), label=name, lw=1.5, **style.line(i))
    ax.set(xlabel="Time", ylabel="Density", ylim=(0, 1.5 * heights.max() or None))


def _draw_diagonal(ax: Axes, sample: Sample, model: Model, quantiles: bool, i: int) -> None:
    time, share = _plotting_positions(sample)
    x, y = (model.ppf(share), time) if quantiles else (model.cdf(time), share)
    ax.plot(y, y, color=GREY, lw=1)
    ax.plot(x, y, linestyle="none", ms=3, **style.point(i))
    what = "time" if quantiles else "share failed"
    ax.set(xlabel=f"Fitted {what}", ylabel=f"Observed {what}")
    if quantiles and x.size and x.max() > 3 * y.max():
        log_axis(ax, "x")
        log_axis(ax, "y")


@styled
def survival(sample: Sample, models: Models = (), level: float | None = None) -> Chart:
    """Plot the Kaplan-Meier curve, with each model's survival function.

    Parameters
    ----------
    sample : Sample
        The data.
    models : list of Model, optional
        Models with values, such as ``fit.model`` or the ``fitted`` column of
        :func:`censorlib.compare`. A missing one is passed over.
    level : float, optional
        The confidence level of Greenwood's pointwise band. By default there is no band.

    Returns
    -------
    Chart
        The figure.

    Examples
    --------
    >>> import censorlib as cl
    >>> sample = cl.dataset("insulating_fluid")
    >>> chart = survival(sample, [cl.fit(cl.Weibull, sample).model], level=0.95)
    >>> chart.axes[0].get_ylabel()
    'Share surviving'
    """
    chart, (ax,) = canvas("The share surviving over time: Kaplan-Meier steps and model curves.")
    if level is not None:
        band = _thin(kaplan_meier(sample, level))
        label = f"{100 * level:g}% pointwise band"
        step: Any = None if "since" in band else "post"
        ax.fill_between(band.time, band.lower, band.upper, step=step, fc="#E2E2E2", label=label)
    _draw_curves(ax, sample, _named(sample, models), failed=False)
    return legend(chart)


@styled
def distribution(sample: Sample, models: Models = ()) -> Chart:
    """Plot the empirical distribution function, with each model's.

    Parameters
    ----------
    sample : Sample
        The data.
    models : list of Model, optional
        Models with values, such as ``fit.model`` or the ``fitted`` column of
        :func:`censorlib.compare`. A missing one is passed over.

    Returns
    -------
    Chart
        The figure.
    """
    chart, (ax,) = canvas("The share failed over time: Kaplan-Meier steps and model curves.")
    _draw_curves(ax, sample, _named(sample, models))
    return legend(chart)


@styled
def density(sample: Sample, models: Models = ()) -> Chart:
    """Plot a histogram of the Kaplan-Meier estimate's mass, with each model's density.

    Parameters
    ----------
    sample : Sample
        The data.
    models : list of Model, optional
        Models with values, such as ``fit.model`` or the ``fitted`` column of
        :func:`censorlib.compare`. A missing one is passed over.

    Returns
    -------
    Chart
        The figure.
    """
    chart, (ax,) = canvas("A histogram of the failure times under the fitted densities.")
    _draw_density(ax, sample, _named(sample, models))
    return legend(chart)


def _diagonals(sample: Sample, named: Named, quantiles: bool) -> Chart:
    kind = "Q-Q" if quantiles else "P-P"
    names = ", ".join(name for name, _ in named)
    chart, axes = canvas(f"{kind} plots for {names}; a good fit follows the grey line.", len(named))
    for i, (ax, (name, model)) in enumerate(zip(axes, named, strict=False)):
        _draw_diagonal(ax, sample, model, quantiles, i)
        ax.set_title(name)
    return chart


@styled
def pp(sample: Sample, models: Models) -> Chart:
    """Draw a P-P plot for each model: the share failed by each failure, observed against fitted.

    Parameters
    ----------
    sample : Sample
        The data.
    models : list of Model
        Models with values, such as ``fit.model`` or the ``fitted`` column of
        :func:`censorlib.compare`. A missing one is passed over.

    Returns
    -------
    Chart
        The figure.
    """
    return _diagonals(sample, _named(sample, models), quantiles=False)


@styled
def qq(sample: Sample, models: Models) -> Chart:
    """Draw a Q-Q plot for each model: the failure times against the fitted quantiles.

    Parameters
    ----------
    sample : Sample
        The data.
    models : list of Model
        Models with values, such as ``fit.model`` or the ``fitted`` column of
        :func:`censorlib.compare`. A missing one is passed over.

    Returns
    -------
    Chart
        The figure.
    """
    return _diagonals(sample, _named(sample, models), quantiles=True)


@styled
def diagnostics(sample: Sample, models: Models) -> Chart:
    """Draw the density, distribution, P-P and Q-Q plots in one figure.

    Parameters
    ----------
    sample : Sample
        The data.
    models : list of Model
        Models with values, such as ``fit.model`` or the ``fitted`` column of
        :func:`censorlib.compare`. A missing one is passed over.

    Returns
    -------
    Chart
        The figure.
    """
    chart, axes = canvas("Density, distribution, P-P and Q-Q plots of the fit.", 4)
    named = _named(sample, models)
    _draw_density(axes[0], sample, named)
    _draw_curves(axes[1], sample, named)
    for i, (_, model) in enumerate(named):
        _draw_diagonal(axes[2], sample, model, False, i)
        _draw_diagonal(axes[3], sample, model, True, i)
    return legend(chart)


@styled
def probability(sample: Sample, models: Models) -> Chart:
    """Draw a probability plot on Weibull paper, where a Weibull model is a straight line.

    Parameters
    ----------
    sample : Sample
        The data.
    models : list of Model
        Models with values, such as ``fit.model`` or the ``fitted`` column of
        :func:`censorlib.compare`. A missing one is passed over.

    Returns
    -------
    Chart
        The figure.

    Notes
    -----
    The axes are log time and log(-log survival). An exact failure is plotted at the middle of its
    step in the Kaplan-Meier curve, and an interval's failures at the top of theirs.
    """
    chart, (ax,) = canvas("The failures and the fitted models on Weibull probability paper.")
    heights = draw_on_paper(ax, sample, "failures", {"color": "black", "marker": "o"})
    t = paper_times([sample])
    for i, (name, model) in enumerate(_named(sample, models)):
        ax.plot(t, model.log_cumulative_hazard(t), label=name, lw=1.5, **style.line(i))
    rule_paper(ax, heights, _share_label(sample, "failed"))
    return legend(chart)


def paper_times(samples: Collection[Sample]) -> Array:
    """Times at which to draw models on probability paper, from below the data to above them."""
    low, high = min(s.batch.time[0, 0] for s in samples), max(s.time[-1] for s in samples)
    return np.geomspace(low / 1.2, high * 1.2, 200)


def draw_on_paper(ax: Axes, sample: Sample, label: str, look: dict[str, Any]) -> list[float]:
    """Draw a sample's failures on Weibull paper, and return their heights, log(-log survival)."""
    time, share = _plotting_positions(sample)
    heights = np.log(-np.log1p(-share))
    ax.plot(time, heights, ls="none", mfc="white", label=label, **look)
    return heights.tolist()


def rule_paper(ax: Axes, heights: list[float], ylabel: str) -> None:
    """Give the axes the scales of Weibull paper, with room for points at these heights."""
    shares = np.array([*10.0 ** np.arange(-12, -1), 0.03, 0.1, 0.25, 0.5, 0.75, 0.95, 0.999])
    ax.set_yticks(np.log(-np.log1p(-shares)), [f"{100 * p:g}%" for p in shares])
    limits = min([0, *heights]) - 0.8, max(heights, default=0.2) + 0.8
    ax.set(xlabel="Time", ylabel=ylabel, ylim=limits)
    log_axis(ax, "x")


@styled
def reliability(fit: Fit, level: float = 0.95, end: float | None = None) -> Chart:
    """Plot the fitted reliability curve and its pointwise band, over the Kaplan-Meier curve.

    Parameters
    ----------
    fit : Fit
        A maximum likelihood fit.
    level : float, default 0.95
        The confidence level of the band.
    end : float, optional
        The last time to draw; by default, a little beyond the data.

    Returns
    -------
    Chart
        The figure.
    """
    name = type(fit.model).__name__
    chart, (ax,) = canvas(f"The fitted {name} reliability curve falls from 1 inside its band.")
    band = fit.reliability(np.linspace(0, end or 1.05 * fit.sample.time[-1], 201), level)
    label = f"{100 * level:g}% pointwise band"
    ax.fill_between(band.index, band.lower, band.upper, color=COLOURS[0], alpha=0.2, label=label)
    ax.plot(band.index, band.estimate, color=COLOURS[0], label=name)
    _draw_empirical(ax, fit.sample, lambda s: s * fit.model.sf(_first_entry(fit.sample)))
    ax.set(xlabel="Time", ylabel="Reliability")
    return legend(chart)


@styled
def profile(fit: Fit, targets: Iterable[str] | None = None, level: float = 0.95) -> Chart:
    """Plot each parameter's profile log-likelihood, with its quadratic approximation.

    Parameters
    ----------
    fit : Fit
        A maximum likelihood fit.
    targets : list of str, optional
        The parameters; by default, all that are not fixed.
    level : float, default 0.95
        The confidence level of the cut-off. The profile crosses that at the profile limits, and the
        parabola at the Wald limits.

    Returns
    -------
    Chart
        The figure.
    """
    names = list(targets or [name for name in fit.model.parameters if name not in fit.fixed])
    chart, axes = canvas(f"Profile log-likelihoods of {' and '.join(names)}.", len(names))
    for ax, name in zip(axes, names, strict=True):
        curve = fit.profile(name)
        distance = (curve.index - fit.estimate(name)) / fit.standard_error(name)
        ax.plot(curve.index, curve, label="profile", **style.line(0))
        ax.plot(curve.index, fit.loglik - distance**2 / 2, label="Wald's parabola", **style.line(1))
        cut = fit.loglik - ndtri((1 + level) / 2) ** 2 / 2
        ax.axhline(cut, color=GREY, lw=1, ls=":", label=f"{100 * level:g}% cut-off")
        ax.set(xlabel=symbol(str(name)), ylabel="Log-likelihood")
        ax.set_ylim(fit.loglik - 4.6, fit.loglik + 0.3)
    return legend(chart)


@styled
def predictions(table: pd.DataFrame, method: str = "equal_tailed") -> Chart:
    """Plot predicted medians and intervals against the order of the failure.

    Parameters
    ----------
    table : DataFrame
        A table from :func:`censorlib.tables.predictions`. Each design gets a panel, which shows its
        last stage.
    method : {"equal_tailed", "hpd"}, default "equal_tailed"
        The kind of interval.

    Returns
    -------
    Chart
        The figure.
    """
    parts = list(table.groupby("design", sort=False))
    alt = "Predicted failure times by order: each median lies low in an interval that widens."
    chart, axes = canvas(alt, len(parts), sharey=True)
    for ax, (design, part) in zip(axes, parts, strict=False):
        last = part[part.stage == part.stage.iloc[-1]]
        for i, (prior, rows) in enumerate(last.groupby("prior", sort=False)):
            median = rows[rows.method == "predictive_median"]
            limits = rows[rows.method == method]
            ends = (limits.value[limits.statistic == end] for end in ("lower", "upper"))
            x = median.order + 0.2 * i
            ax.vlines(x, *ends, color=style.point(i)["color"], lw=1.2)
            label = f"{prior} prior: median and {heading('method', method)} interval"
            ax.plot(x, median.value, linestyle="none", label=label, **style.point(i))
        ax.set(title=str(design), xlabel="Order of the failure", ylabel="Predicted time")
        ax.locator_params(axis="x", integer=True)
        ax.label_outer()
    log_axis(axes[0], "y")
    return legend(chart)
