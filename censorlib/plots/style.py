"""The look that all figures share."""

import base64
import functools
import io
import math
import re
from collections.abc import Callable
from typing import Any, ParamSpec

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.container import Container
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

# Okabe and Ito's colours. Line styles and markers vary too, so colour is never the only cue.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
GREY = "#6B6B6B"
_LINES: list[Any] = ["-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2))]
_MARKERS = "os^Dv<>PX"
_STYLE: Any = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "font.size": 10,
    "text.parse_math": False,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#E8E8E8",
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.linewidth": 1.8,
    "lines.markersize": 5,
    "savefig.dpi": 125,
    "savefig.facecolor": "white",
}
#: The labels that matplotlib gives to what has none.
_UNNAMED = re.compile(r"|_nolegend_|_no_legend_|_(child|line|container|collection)\d+")
P = ParamSpec("P")


class Chart(Figure):
    """A matplotlib figure that carries its alt text, and shows itself in Jupyter.

    It is always on white, which reads on light and dark pages. Save it with ``savefig``.

    Attributes
    ----------
    alt : str
        A description of the figure, for a reader who cannot see it.
    """

    alt = ""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with mpl.rc_context(_STYLE), np.errstate(all="ignore"):
            super().savefig(*args, **kwargs)

    def _ipython_display_(self) -> None:
        from IPython.display import display

        image = io.BytesIO()
        self.savefig(image, format="png", metadata={"Software": None})
        bundle = {"image/png": base64.b64encode(image.getvalue()).decode(), "text/plain": self.alt}
        display(bundle, raw=True, metadata={"image/png": {"alt": self.alt}})


def use_style() -> None:
    """Give figures drawn with matplotlib itself the book's size, colours and line styles."""
    cycle = cycler(color=COLOURS[: len(_LINES)], linestyle=_LINES)
    size = {"figure.figsize": (7.2, 3.7), "figure.dpi": 125, "figure.constrained_layout.use": True}
    # Jupyter's backend sets a size of its size when it is loaded, so that must come first.
    mpl.get_backend()
    mpl.rcParams.update(_STYLE | size | {"axes.prop_cycle": cycle, "text.parse_math": True})


def styled(draw: Callable[P, Chart]) -> Callable[P, Chart]:
    """Make a plotting function draw in the book's style, leaving the user's settings alone."""

    @functools.wraps(draw)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> Chart:
        with mpl.rc_context(_STYLE), np.errstate(all="ignore"):
            return draw(*args, **kwargs)

    return wrapper


def canvas(
    alt: str, count: int = 1, across: int = 3, height: float | None = None, **shared: Any
) -> tuple[Chart, list[Axes]]:
    """A figure with ``count`` panels, at most ``across`` in a row. ``shared`` goes to subplots."""
    count = max(count, 1)
    across = 2 if count == 4 and across == 3 else min(across, count)
    down = math.ceil(count / across)
    chart = Chart((7.2, height or (3.7 if down == 1 else 0.6 + 2.3 * down)), layout="constrained")
    chart.alt = alt
    axes = list(chart.subplots(down, across, squeeze=False, **shared).ravel())
    for unused in axes[count:]:
        unused.remove()
    return chart, axes[:count]


def line(i: int) -> dict[str, Any]:
    """The colour and dashes of the i-th curve."""
    return {"color": COLOURS[i % len(COLOURS)], "linestyle": _LINES[i % len(_LINES)]}


def point(i: int) -> dict[str, Any]:
    """The colour and marker of the i-th set of points."""
    return {"color": COLOURS[i % len(COLOURS)], "marker": _MARKERS[i % len(_MARKERS)]}


def legend(chart: Chart) -> Chart:
    """One legend under all the panels."""
    handles = [x for ax in chart.axes for x in (*ax.get_children(), *ax.containers)]
    entries: dict[str, Any] = {
        label: handle
        for handle in handles
        if isinstance(handle, Line2D | Patch | Collection | Container)
        and not _UNNAMED.fullmatch(label := str(handle.get_label() or ""))
    }
    if entries:
        across = max(1, min(len(entries), 85 // (max(map(len, entries)) + 6)))
        blank = [" "] * len(entries)  # matplotlib would drop a label that starts with "_"
        made = chart.legend(entries.values(), blank, loc="outside lower center", ncols=across)
        for text, label in zip(made.get_texts(), entries, strict=True):
            text.set_text(label)
    return chart


def log_axis(ax: Axes, name: str) -> None:
    """Make the x or y axis logarithmic, with plain numbers on it. Call it after drawing."""
    axis = getattr(ax, f"{name}axis")
    low, high = axis.get_data_interval()
    if not 0 < high < np.inf:
        return
    ax.set(**{f"{name}scale": "log"})
    decades = np.log10(high / max(low, axis.get_minpos()))
    steps: tuple[float, ...]
    if decades > (1.5 if name == "x" else 2.2):
        steps = (1,)
    elif decades > 0.7:
        steps = (1, 2, 5)
    else:
        steps = (1, 1.5, 2, 3, 4, 5, 7)
    axis.set_major_locator(LogLocator(subs=steps, numticks=6))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())
