"""Pictures of life tests."""

import json
from collections.abc import Mapping
from importlib.resources import files
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from censorlib.core import Seed, checks
from censorlib.display import Output
from censorlib.plots.style import COLOURS, GREY, Chart, canvas, legend, styled
from censorlib.sample import Sample, SchemeLike
from censorlib.schemes import Scheme

_FAILURE: dict[str, Any] = {"color": COLOURS[1], "mew": 1.6, "label": "failure"}
_CENSORED: dict[str, Any] = {"color": COLOURS[0], "mfc": "white", "label": "censored"}


def _time_limits(scheme: SchemeLike | None) -> list[float]:
    return [getattr(scheme, name) for name in ("T", "T1", "T2") if hasattr(scheme, name)]


def _draw_test(ax: Axes, sample: Sample, y: float, first: float, last: float) -> None:
    """One test's failures and withdrawals at height y, on an axis from ``first`` to ``last``."""
    batch = sample.batch
    time, failed, removed = batch.time[0], batch.failed[0], batch.removed[0]
    lower = time if batch.lower is None else batch.lower[0]

    def write(x: float, above: float, count: float, colour: str) -> None:
        ax.text(x, y + above, f"{count:.0f}", ha="center", size=8, color=colour)

    for i in np.flatnonzero(lower < time)[:200]:
        label = "failures within an interval"
        ax.plot([lower[i], time[i]], [y, y], "|-", color=COLOURS[1], lw=3, ms=9, label=label)
        write((lower[i] + time[i]) / 2, 0.07, failed[i], COLOURS[1])
    ax.plot([first, time[-1]], [y, y], color=GREY, lw=1)
    exact = time[(failed > 0) & (lower == time)]
    if exact.size or batch.lower is None:
        ax.plot(exact, np.full(exact.size, y), "x", **_FAILURE)
    withdrawn = np.flatnonzero(removed)
    heights = np.full(withdrawn.size, y + 0.17)
    ax.plot(time[withdrawn], heights, "^", color=COLOURS[0], label="units withdrawn")
    written_at = np.inf
    for i in withdrawn[::-1]:
        if written_at - time[i] > 0.018 * (last - first):  # or the counts would overlap
            write(time[i], 0.27, removed[i], COLOURS[0])
            written_at = time[i]


@styled
def timeline(samples: Mapping[Any, Sample]) -> Chart:
    """Plot a line for each test, with its failures, its withdrawals and its time limits.

    Parameters
    ----------
    samples : dict of Sample
        The tests, by name.

    Returns
    -------
    Chart
        The figure.
    """
    alt = "Timelines of failures and withdrawals. " + " ".join(f"{s}." for s in samples.values())
    chart, (ax,) = canvas(alt, height=1.2 + 0.85 * len(samples))
    first = min(sample.lower.min() for sample in samples.values())
    last = max(sample.time[-1] for sample in samples.values())
    for row, (name, sample) in enumerate(samples.items()):
        y = -row
        _draw_test(ax, sample, y, first, last)
        for limit in (t for t in _time_limits(sample.scheme) if t <= 1.5 * last):
            ax.plot([limit] * 2, [y - 0.12, y + 0.12], color="black", lw=2, label="time limit")
        stop = f": stops at {sample.case}" if sample.case else ""
        ax.text(first, y - 0.18, f"{name}{stop}", va="top", size=9)
    ax.set(xlabel="Time", yticks=[], ylim=(0.45 - len(samples), 0.55))
    ax.spines["left"].set_visible(False)
    return legend(chart)


@styled
def units(lifetimes: ArrayLike, schemes: Mapping[str, Scheme], rng: Seed = 0) -> Chart:
    """Plot the same units under several schemes: a line a unit, solid while it is on test.

    Parameters
    ----------
    lifetimes : array_like
        The complete lifetimes of the units.
    schemes : dict of Scheme
        The schemes, by name. Each gets a panel.
    rng : int or numpy.random.Generator, default 0
        The seed or source of the random withdrawals.

    Returns
    -------
    Chart
        The figure.
    """
    names = ", ".join(schemes)
    alt = f"One line for each unit, ending in a failure or a withdrawal, under: {names}."
    chart, axes = canvas(alt, len(schemes), across=2, sharex=True, sharey=True)
    for ax, (name, scheme) in zip(axes, schemes.items(), strict=True):
        fate = scheme.follow(lifetimes, rng)
        y, failed = fate.index + 1, fate.failed
        ax.hlines(y, fate.left, fate.lifetime, color="#AAAAAA", lw=1, ls=":", label="life not seen")
        ax.hlines(y, 0, fate.left, color=GREY, lw=1.3)
        ax.plot(fate.left[failed], y[failed], "x", **_FAILURE)
        ax.plot(fate.left[~failed], y[~failed], "o", **_CENSORED)
        for limit in _time_limits(scheme):
            ax.axvline(limit, color="black", lw=1, ls="--", label="time limit")
        ax.set(title=name, xlabel="Time", ylabel="Unit", yticks=[1, len(fate)])
        ax.grid(False)
        ax.label_outer()
    return legend(chart)


def explorer(lifetimes: ArrayLike, rng: Seed = 0) -> Output:
    """Show a generalized progressive hybrid test, with sliders for T, k and m.

    Parameters
    ----------
    lifetimes : array_like
        The complete lifetimes of 2 to 60 units.
    rng : int or numpy.random.Generator, default 0
        The seed or source of the random withdrawals.

    Returns
    -------
    Output
        An interactive figure in HTML, which needs no server or network.

    Notes
    -----
    One unit is withdrawn at each failure, for as long as the plan has units to spare. They are the
    units that ``scheme.follow(lifetimes, rng)`` withdraws.
    """
    lives = np.sort(checks.times("lifetimes", lifetimes))
    checks.whole("the number of units", lives.size, 2, 60)
    data = {
        # The last bits of a simulated lifetime depend on the processor.
        "lives": [float(f"{life:.10g}") for life in lives],
        "queue": checks.generator(rng).permutation(lives.size).tolist(),
    }
    template = files(__package__).joinpath("explorer.html").read_text(encoding="utf-8")
    markup = template.replace("DATA", json.dumps(data))
    return Output(markup, "An interactive figure of a GPHCS test.")
