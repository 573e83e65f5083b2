"""One cell of a recomputed table: our number over the printed one, with its verdict."""

import html
from math import isfinite

from censorbook.replication.ledger import Entry
from censorbook.replication.verdicts import MARKS
from censorlib.display import Markup, number, with_error

#: The largest gap, as a share of the quantity's scale, that is still drawn in each way.
GRADES = {"slight": 0.01, "moderate": 0.1, "large": float("inf")}


def gap(printed: float, ours: float, scale: float) -> tuple[str, str]:
    """How far the print is from ours: its grade, and its size in a few characters.

    >>> gap(1.0006, 1, 1), gap(0.5, 1, 1), gap(7.3, 1, 1), gap(0.001, 1, 1)
    (('slight', '+0.06%'), ('large', '−50%'), ('large', '×7.3'), ('large', '÷1000'))
    """
    share = (printed - ours) / scale if scale > 0 else float("nan")
    if not isfinite(share):
        return "large", ""
    grade = next(name for name, most in GRADES.items() if abs(share) < most)
    if scale == ours and printed > 0 and not 0.5 <= printed / ours <= 2:
        sign, size, unit = "×" if share > 0 else "÷", max(printed / ours, ours / printed), ""
    else:
        sign, size, unit = "+" if share > 0 else "−", 100 * abs(share), "%"
    return grade, f"{sign}{float(f'{size:.2g}'):g}{unit}"


def cell(entry: Entry, digits: int) -> Markup:
    """The mark can take the focus, so that pointer, touch and keyboard all reach its reason."""
    ours, printed, judged = entry[:3]
    if ours.label.statistic == "missing":
        text = f"{100 * ours.value:.3g}%"
    elif ours.mc_se > 0:
        text = with_error(ours.value, ours.mc_se, digits)
    else:
        text = number(float(ours.value), digits)
    if not judged:
        return Markup(text)
    shown, kind = f"{printed.text or '–'} {MARKS[judged.verdict]}", f"cl-{judged.verdict}"
    if judged.verdict in ("close", "explained", "differs") and not (
        ours.unreliable or ours.unknown
    ):
        grade, size = gap(printed.number, ours.value, ours.natural_scale)
        shown, kind = f"{shown} {size}".strip(), f"{kind} cl-{grade}"
    why = f"{judged.verdict}: {judged.reason}"
    if judged.evidence:
        why += f" ({judged.evidence})"
    mark = f'<small id="{printed.anchor}" class="{kind}" tabindex="0" title="{html.escape(why)}">'
    return Markup(f"{text}<br>{mark}{html.escape(shown)}</small>")
