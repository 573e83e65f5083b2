"""Pictures of the verdicts."""

import numpy as np
import pandas as pd

from censorbook.papers import PAPERS
from censorbook.replication.ledger import Ledger
from censorbook.replication.verdicts import MARKS
from censorlib.plots.style import COLOURS, GREY, Chart, canvas, legend, log_axis, styled

#: Colour, marker and hatching.
_LOOK = {
    "matches": (COLOURS[0], "o", ""),
    "consistent": (COLOURS[5], "s", ""),
    "close": ("#7F9FBF", "P", "++"),
    "explained": (COLOURS[4], "^", "///"),
    "inconclusive": (COLOURS[2], "D", "---"),
    "differs": (COLOURS[1], "x", "xxx"),
    "undefined": (COLOURS[3], "v", "|||"),
    "unreadable": ("#BBBBBB", ".", "..."),
}


@styled
def against_print(ledger: Ledger) -> Chart:
    """Each printed number over ours: 1 where they agree."""
    frame = ledger.frame()
    alt = "Printed numbers divided by ours, table by table; those that reproduce lie at 1."
    chart, (ax,) = canvas(alt, height=4)
    tables = list(frame.table.unique())
    ratio = (pd.to_numeric(frame.value, errors="coerce") / frame.ours.astype(float)).abs()
    within = frame.groupby("table").cumcount() / frame.groupby("table").table.transform("size")
    place = frame.table.map(tables.index) + 0.7 * (within - 0.5)
    for verdict in ("inconclusive", "explained", "differs", "close", "consistent", "matches"):
        rows = (frame.verdict == verdict) & (ratio > 0) & np.isfinite(ratio)
        colour, marker, _ = _LOOK[verdict]
        if rows.any():
            shown = ratio[rows].clip(0.1, 10)
            ax.plot(place[rows], shown, marker, color=colour, ms=3.5, alpha=0.7, label=verdict)
    if frame.empty:
        ax.text(
            0.5,
            0.5,
            "Nothing is compared with these parameters",
            ha="center",
            transform=ax.transAxes,
        )
    else:
        log_axis(ax, "y")
    ax.axhline(1, color=GREY, lw=1, zorder=0)
    ax.set_xticks(range(len(tables)), [name.replace("example", "ex. ") for name in tables])
    ax.set(xlabel="The paper's table", ylabel="Printed ÷ ours (clipped at 0.1 and 10)")
    return legend(chart)


@styled
def overview(ledger: pd.DataFrame) -> Chart:
    """The share of each verdict in every table of every paper."""
    alt = "Stacked bars, one for each table of the five papers, of the share of each verdict."
    chart, axes = canvas(alt, len(PAPERS), across=1, height=8.2)
    for ax, paper in zip(axes, PAPERS.values(), strict=True):
        rows = ledger[ledger.paper == paper.name]
        shares = pd.crosstab(rows.table, rows.verdict, normalize="index")
        shares = 100 * shares.reindex(index=rows.table.unique(), columns=list(MARKS), fill_value=0)
        for verdict, (colour, _, hatch) in _LOOK.items():
            bottom = shares.cumsum(axis=1)[verdict] - shares[verdict]
            places = range(len(shares))
            ax.bar(
                places,
                shares[verdict],
                0.75,
                bottom,
                fc=colour,
                hatch=hatch,
                ec="white",
                label=verdict,
            )
        ax.set_xticks(
            range(len(shares)), [name.replace("example", "ex. ") for name in shares.index]
        )
        ax.set(ylabel="% of numbers", xlim=(-0.6, 11.6), ylim=(0, 100))
        ax.set_title(f"{paper.title}: {len(rows):,} numbers", loc="left")
        ax.grid(False)
    axes[-1].set_xlabel("The paper's table")
    return legend(chart)
