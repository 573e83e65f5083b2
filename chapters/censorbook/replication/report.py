"""Showing a ledger: its tables with their verdicts, its errata and its summary."""

import html
from collections import Counter
from pathlib import Path

import pandas as pd

from censorbook.papers import PAPERS
from censorbook.replication import audit, published, storage
from censorbook.replication.cells import cell
from censorbook.replication.ledger import Entry, Ledger
from censorbook.replication.paper import Layout
from censorbook.replication.verdicts import IMPOSSIBLE, MARKS
from censorlib.display import Markup, Output, number, say, show
from censorlib.reading import project_folder
from censorlib.tables import heading, wide

KEY_LINE = ", ".join(f"{mark}\u00a0{verdict}" for verdict, mark in MARKS.items())


def together(*outputs: Output) -> Output:
    """Several tables as one output."""
    return sum(outputs[1:], outputs[0])


def tables(ledger: Ledger, *names: int | str) -> Output:
    """Some of the paper's tables, recomputed and laid out as the paper's declaration says."""
    declared = [ledger.declared.table(str(name)) for name in names]
    return together(*(laid_out(ledger, t.name, t.caption, t.layout) for t in declared))


def laid_out(ledger: Ledger, name: str, caption: str, layout: Layout) -> Output:
    """One of the paper's tables in any layout."""
    title = f"Table {name}. {caption}" if name.isdigit() else caption
    if name not in ledger.entries:
        return say(f"{title}: nothing to show with these parameters.")
    return _render(ledger.entries[name], title, layout)


def _render(entries: list[Entry], title: str, layout: Layout) -> Output:
    lost = any(e.ours.label.statistic == "missing" and e.ours.value > 0 for e in entries)
    hidden = layout.hide if lost else (*layout.hide, "missing")
    entries = [entry for entry in entries if entry.ours.label.statistic not in hidden]
    found = Counter(entry.verdict.verdict for entry in entries if entry.verdict)
    notes = []
    if found:
        key = ", ".join(f"{mark}\u00a0{v}" for v, mark in MARKS.items() if found[v])
        notes.append(f"Ours above, the printed number below: {key}. Point at, tap or tab to a")
        notes.append("mark for its reason.")
        if found["close"] or found["explained"] or found["differs"]:
            notes.append("After it stands the print's distance from ours (for a bias, in RMSEs).")
        title += (
            "  [" + ", ".join(f"{m}\u00a0{found[v]}" for v, m in MARKS.items() if found[v]) + "]"
        )
    else:
        notes.append("These settings are not the paper's, so nothing is compared.")
    if any(entry.ours.used for entry in entries):
        notes.append("± is one Monte Carlo standard error.")
    notes += [f"A dash: {note}." for note in dict.fromkeys(e.ours.note for e in entries) if note]
    if lost:
        notes.append("“No estimate” is the share of replicates left out because none exists.")
    tidy = pd.DataFrame(
        [
            entry.ours.label._asdict()
            | {"truth": entry.ours.label.design.truth, "cell": cell(entry, layout.digits)}
            | {"shown": entry.ours.shown, "model": entry.ours.model}
            for entry in entries
        ],
        dtype=object,
    )
    table = wide(tidy, layout.rows, layout.columns, "cell", Markup(""))
    return show(table, title, folded=layout.folded, note=" ".join(notes))


def counts(frame: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """How many numbers got each verdict."""
    found = frame.groupby(by, sort=False).verdict.value_counts().unstack(fill_value=0)
    found = found.reindex(index=frame.groupby(by, sort=False).size().index, columns=list(MARKS))
    found = found.fillna(0).astype(int).rename(columns=lambda v: f"{MARKS[v]} {v}")
    return found.assign(total=found.sum(axis=1))


def by_evidence(frame: pd.DataFrame, by: str) -> pd.DataFrame:
    """What is known of the numbers that are not ours."""
    frame = frame[frame.verdict.isin(["explained", "differs"])]
    unstated = frame.verdict.map({"explained": "not recorded", "differs": "no cause"})
    kinds = frame.evidence.str.partition(":")[0].where(frame.evidence != "", unstated)
    order = ["recomputed", "identity", "fitted", "not recorded", IMPOSSIBLE, "no cause"]
    found = pd.crosstab(frame[by], kinds).reindex(frame[by].unique())
    return with_total(found[[kind for kind in order if kind in found]])


def with_total(found: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([found, found.sum().to_frame("all").T])


def audited(frame: pd.DataFrame) -> Output:
    """The audit's table."""
    shares = audit.survival(frame)
    if shares.empty:
        return say("These verdicts were stored without an audit; run their chapters again.")
    table = shares.drop(columns="numbers").map("{:.1%}".format)
    table.insert(0, "numbers", shares.numbers)
    table = table.rename(index=lambda verdict: f"{MARKS[verdict]} {verdict}")
    return show(table, "The share of each verdict that survives a wrong print")


def errata(ledger: Ledger) -> Output:
    """Every reason for a number not to reproduce, with a count and its first instance."""
    return errata_of(ledger.frame())


def errata_of(frame: pd.DataFrame) -> Output:
    """The same, from a ledger's rows."""
    if frame.empty:
        return say("With these parameters, no number can be compared with the print.")
    frame = frame[frame.verdict.isin(["explained", "differs", "undefined"])]
    if frame.empty:
        return say("No compared number differs from the print.")
    rows = []
    reasons = frame.reason.str.replace(r"^no cause found.*", "no cause found", regex=True)
    for (verdict, reason), group in frame.groupby(["verdict", reasons], sort=False):
        first = group.iloc[0]
        why = html.escape(reason)
        if first.evidence:
            why += f"<br><small>{first.evidence}</small>"
        what = " ".join(
            heading(k, first[k]).replace("_", " ") for k in ("target", "method", "statistic")
        )
        rows.append(
            {
                "": MARKS[verdict],
                "reason": Markup(f'<span class="cl-prose">{why}</span>'),
                "numbers": len(group),
                "tables": Markup(f'<span class="cl-list">{", ".join(group.table.unique())}</span>'),
                "first instance": Markup(
                    f'<span class="cl-list">{html.escape(what)}</span>'
                    f"printed {first.value}<br>ours {number(first.ours, 6)}"
                ),
            }
        )
    return show(pd.DataFrame(rows).sort_values("", kind="stable"), "Numbers that do not reproduce")


class Summary:
    """The tally that opens a chapter. Its output also stores the verdicts, for ``gather``."""

    def __init__(self, ledger: Ledger) -> None:
        self._frame, total = ledger.frame(), len(published.rows(ledger.declared.name))
        found = self._frame.verdict.value_counts()
        tally = ", ".join(f"{MARKS[v]}\u00a0{v} {found[v]:,}" for v in MARKS if v in found)
        self._text = f"Of the paper's {total:,} printed numbers: {tally}."
        if len(self._frame) < total:
            self._text = (
                f"With these parameters, {len(self._frame):,} of the paper's {total:,} printed "
                f"numbers can be compared{': ' + tally if tally else ''}."
            )

    def _repr_mimebundle_(self, **options: object) -> tuple[dict[str, str], dict[str, str]]:
        data, metadata = storage.pack(self._frame)
        return data | {"text/html": say(self._text).markup}, metadata

    def __repr__(self) -> str:
        return self._text


def gather(folder: str | Path = "") -> pd.DataFrame:
    """The verdicts stored in the executed paper chapters; by default, the installed copies."""
    chapters = Path(folder or project_folder() / "chapters")
    return pd.concat(
        [storage.load(chapters / f"{name}.ipynb") for name in PAPERS], ignore_index=True
    )
