"""What is done to an executed notebook on its way to a reader."""

import re
from collections.abc import Callable, Mapping
from itertools import groupby, pairwise

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from censorbook.book import changes, chapters
from censorbook.book.numbering import CAPTION
from censorbook.replication import storage

_TALLY = "<!-- verdicts -->"


def tags(cell: NotebookNode) -> list[str]:
    """A cell's tags, which may be none."""
    return list(cell.metadata.get("tags", ()))


def announce(notebook: NotebookNode) -> NotebookNode:
    """Repeat a chapter's closing tally of verdicts in its opening box."""
    if output := storage.find(notebook):
        first = notebook.cells[0]
        first.source = first.source.replace(_TALLY, output["data"]["text/plain"])
    return notebook


def _list_parameters(notebook: NotebookNode) -> None:
    """A cell of parameters that is left off the page becomes a table at its end."""
    for cell in [c for c in notebook.cells if {"parameters", "remove-cell"} <= set(tags(c))]:
        lines = ["## Parameters", "", "| Name | Default | Meaning |", "|---|---|---|"]
        for name, (_, source, meaning) in chapters.read_settings(cell.source).items():
            lines.append(f"| `{name}` | `{source}` | {meaning.replace('*', '&#42;')} |")
        notebook.cells.append(new_markdown_cell("\n".join(lines)))


def _change_solutions(
    notebook: NotebookNode, change: Callable[[list[NotebookNode]], list[NotebookNode]]
) -> None:
    """Change each run of cells that is one exercise's solution."""
    runs = groupby(notebook.cells, lambda cell: "solution" in tags(cell))
    cells: list[NotebookNode] = []
    for is_solution, run in runs:
        cells += change(list(run)) if is_solution else run
    notebook.cells = cells


def _folded(solution: list[NotebookNode]) -> list[NotebookNode]:
    start = '<details class="cl-solution"><summary>Solution</summary>'
    return [new_markdown_cell(start), *solution, new_markdown_cell("</details>")]


def for_rerun(notebook: NotebookNode, changed: Mapping[str, object]) -> None:
    """Leave out what a change of parameters would make untrue, and say so after the title."""
    if not changed:
        return
    present = {tag for cell in notebook.cells for tag in tags(cell)}
    left_out = {f"depends:{name}" for name in (*changed, "all")} & present
    has_remarks = bool(left_out)
    note = f"**This is a rerun**, with {changes.listed(changed, '`')}."
    if changed.get("replications") == 0 and "simulation" in present:
        left_out.add("simulation")
        note += " The simulation is left out."
    if has_remarks:
        note += " Remarks that hold only for the usual values are left out."
    notebook.cells = [cell for cell in notebook.cells if left_out.isdisjoint(tags(cell))]
    first = notebook.cells[0]
    if changed.get("data_file") and _TALLY in first.source:
        note += f" {changes.OWN_DATA}"
    title, _, opening = first.source.partition("\n")
    first.source = f"{title}\n\n{note}\n{opening}"


def as_handout(notebook: NotebookNode) -> None:
    """Put cells for a student's answer in place of each solution."""
    _change_solutions(notebook, lambda _: [new_markdown_cell("*Your answer:*"), new_code_cell()])


def _set_captions(notebook: NotebookNode) -> None:
    """Set captions off from the text. One is also the alt text of a figure that has none."""
    for cell, caption in pairwise(notebook.cells):
        if caption.cell_type == "markdown" and CAPTION.match(caption.source):
            words = re.sub(r"[$*`\\{}]|\[|\]\(.*?\)", "", CAPTION.sub("", caption.source))
            for output in cell.get("outputs", ()):
                if "image/png" in output.get("data", ()):
                    output.metadata.setdefault("image/png", {}).setdefault("alt", words)
            caption.source = f'<div class="cl-figure">\n\n{caption.source}\n\n</div>'


def for_page(notebook: NotebookNode) -> NotebookNode:
    """The notebook as a web page shows it, in the book or alone."""
    announce(notebook)
    _list_parameters(notebook)
    _set_captions(notebook)
    _change_solutions(notebook, _folded)
    for place, cell in reversed(list(enumerate(notebook.cells))):
        if "injected-parameters" in tags(cell):
            notebook.cells.insert(place, new_markdown_cell("**Changed for this run**"))
    notebook.cells = [cell for cell in notebook.cells if "remove-cell" not in tags(cell)]
    return notebook
