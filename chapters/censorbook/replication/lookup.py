"""The look-up of "What reproduces": the whole ledger in the page, with a script to search it."""

import json
from collections.abc import Mapping
from math import isfinite
from pathlib import Path

import pandas as pd

from censorbook.papers import PAPERS
from censorbook.replication.verdicts import MARKS
from censorlib.display import Output
from censorlib.tables import heading

_QUANTITY = ("target", "method", "prior", "loss", "level", "statistic")


def _row_label(row: Mapping[str, str]) -> str:
    """As the chapter's table has it. A ledger of an earlier release has only the design's parts."""
    parts = [f"{name}={row[name]}" for name in ("n", "m", "k", "T", "S") if row[name]]
    if row["scheme"]:
        parts.append(f"plan {row['scheme']}")
    design = row["design"] or ", ".join(parts)
    truth = f"truth {row['truth']}; " if row["truth"] else ""
    return truth + ", ".join([design, *(f"{k} {row[k]}" for k in ("stage", "order") if row[k])])


def _digits(values: pd.Series, count: int) -> list[str]:
    return [f"{x:.{count}g}" if isfinite(x) else "∞" if x > 0 else "" for x in values]


def _columns(ledger: pd.DataFrame) -> dict[str, list[str]]:
    rows = ledger.to_dict("records")
    return {
        "paper": list(ledger.paper),
        "table": list(ledger.table),
        "row": [_row_label(row) for row in rows],
        "column": [
            " ".join(heading(k, row[k]).replace("_", " ") for k in _QUANTITY if row[k])
            for row in rows
        ],
        "printed": list(ledger.value),
        "ours": _digits(ledger.ours, 9),
        "error": _digits(ledger.mc_se.where(ledger.mc_se > 0), 2),
        "tolerance": _digits(ledger.tolerance, 5),
        "cause": _digits(ledger.cause_value, 9),
        "verdict": list(ledger.verdict),
        "reason": [r["reason"] + (f" ({r['evidence']})" if r["evidence"] else "") for r in rows],
        "anchor": list(ledger.anchor),
    }


def lookup(ledger: pd.DataFrame) -> Output:
    """It needs no server or network. A column is stored as its distinct texts and their codes."""
    columns = {}
    for name, texts in _columns(ledger).items():
        codes, distinct = pd.factorize(pd.Series(texts))
        columns[name] = [distinct.tolist(), codes.tolist()]
    titles = {name: paper.title for name, paper in PAPERS.items()}
    data = json.dumps({"columns": columns, "marks": MARKS, "titles": titles}, separators=(",", ":"))
    template = Path(__file__).with_suffix(".html").read_text(encoding="utf-8")
    markup = template.replace("DATA", data.replace("<", "\\u003c"))
    return Output(markup, f"A look-up of {len(ledger):,} printed numbers.")
