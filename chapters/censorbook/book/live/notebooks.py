"""A chapter as a student meets it in the browser."""

import ast
import posixpath
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from censorbook.book import changes, chapters, editing

#: frame.js points a link that starts so at the book, wherever that is served.
BOOK = "/book/"
_LOCAL = re.compile(r'(\]\(|href=")([\w./-]+\.(?:md|csv|html))(?=[#)"])')
#: Another chapter's figure or equation is shown in the book, where it needs no run.
_ANCHOR_IN_OTHER_CHAPTER = re.compile(r"\]\((\w+)\.ipynb#(?=eq-|fig-)")
_KERNEL = {"name": "python", "display_name": "Python (Pyodide)", "language": "python"}
_SET_UP = """\
# Set-up: loads censorlib into the browser, from this site.
import sys

if sys.platform == "emscripten":
    import piplite

    await piplite.install("censorlib")
    from censorbook.book.live import kernel

    kernel.prepare(globals().get("data_file", ""))"""


def starting_values(chapter: str, given: Mapping[str, object]) -> dict[str, Any]:
    """The book's parameters, with a tenth of the usual replications and no worker processes."""
    values: dict[str, Any] = chapters.defaults(chapter)
    usual = values.get("replications")
    for name, value in given.items():
        if name in values and not name.endswith("_folder"):  # the browser has no such folder
            values[name] = value
    if usual:
        values["replications"] = min(values["replications"], max(usual // 10, 100))
    if values.get("data_file"):
        values["data_file"] = Path(values["data_file"]).name
    if "n_jobs" in values:
        values["n_jobs"] = 1
    return values


def derive(chapter: str, given: Mapping[str, object]) -> NotebookNode:
    """The chapter with no outputs, for a book that was built with the ``given`` parameters."""
    notebook = nbformat.read(chapters.path(chapter), as_version=4)
    usual = chapters.defaults(chapter)
    start = starting_values(chapter, given)
    in_book = dict(start)
    if "replications" in usual:
        in_book["replications"] = given.get("replications", usual["replications"])
    editing.for_rerun(notebook, changes.among(chapter, in_book))
    if start.get("replications") != in_book.get("replications"):
        _mark_remarks_on_the_full_study(notebook, in_book["replications"])
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.update(outputs=[], execution_count=None)
        else:
            cell.source = _ANCHOR_IN_OTHER_CHAPTER.sub(rf"]({BOOK}chapters/\1.html#", cell.source)
            cell.source = _LOCAL.sub(_to_book, cell.source)
        _collapse(cell)
    first, *rest = notebook.cells
    parameters = next(cell for cell in rest if "parameters" in editing.tags(cell))
    rest.remove(parameters)
    changed = {name: value for name, value in start.items() if value != usual[name]}
    parameters.source = _assign(parameters.source, changed)
    title, _, first.source = first.source.partition("\n")
    notebook.cells = [
        new_markdown_cell(f"{title}\n\n{_note(chapter, start, in_book)}", id="live-note"),
        parameters,
        new_code_cell(_SET_UP, id="live-set-up", metadata={"jupyter": {"source_hidden": True}}),
        first,
        *rest,
    ]
    notebook.metadata = {"kernelspec": _KERNEL, "language_info": {"name": "python"}}
    return nbformat.from_dict(notebook)


def _note(chapter: str, start: Mapping[str, object], in_book: Mapping[str, object]) -> str:
    """The instructions at the head of a live notebook."""
    lines = [
        f"**[This chapter]({BOOK}chapters/{chapter}.html) runs in your browser.** "
        "Choose **Run ▸ Run All Cells**. The first run takes longer, as it loads Python.",
        "",
        "- **To change a parameter**, edit the cell below and run all again. "
        "Remarks on the default or the paper's settings do not follow your changes.",
    ]
    upload = "drag a CSV (UTF-8) or xlsx file into the list on the left"
    if "data_file" in start:
        lines.append(
            f'- **For your own data**, {upload}, and set `data_file = "my_test.csv"`. '
            "The file stays on your computer."
        )
    else:
        lines.append(f"- **For your own data**, open [Your own data](own_data.ipynb) and {upload}.")
    here, there = start.get("replications"), in_book.get("replications")
    if here != there:
        lines.append(
            f"- **Simulations start small here**: `replications` is {here:,}, against the book's "
            f"{there:,}. Their results, and any verdicts on them, are rougher than the book's."
        )
    return "\n".join(f"> {line}".rstrip() for line in lines)


def _to_book(link: re.Match[str]) -> str:
    """Only the chapters are notebooks; the other pages are in the book."""
    page = posixpath.normpath(f"chapters/{link[2]}")
    return link[1] + BOOK + re.sub(r"\.md$", ".html", page)


def _mark_remarks_on_the_full_study(notebook: NotebookNode, replications: int) -> None:
    """Mark the remarks that a smaller simulation may not bear out, and leave out such code."""
    label = f"**About the book's run, with {replications:,} replications; yours may differ.**"
    for cell in list(notebook.cells):
        if not {"depends:replications", "depends:all"} & set(editing.tags(cell)):
            continue
        if cell.cell_type == "code":
            notebook.cells.remove(cell)
        else:
            cell.source = "\n".join(f"> {line}" for line in [label, "", *cell.source.splitlines()])


def _collapse(cell: NotebookNode) -> None:
    """Fold what the book's page hides. A folded cell shows its first line."""
    tags = set(editing.tags(cell))
    if "solution" in tags:
        label = "# Solution\n" if cell.cell_type == "code" else "Solution\n\n"
    elif tags & {"remove-input", "remove-cell"} and "parameters" not in tags:
        label = "# The book's machinery\n" if cell.cell_type == "code" else ""
    else:
        return
    cell.source = label + cell.source
    cell.metadata["jupyter"] = {"source_hidden": True}


def _assign(source: str, values: Mapping[str, object]) -> str:
    """A cell of parameters with some of its values replaced, and its comments kept."""
    lines = source.encode().splitlines()
    for node in reversed(ast.parse(source).body):
        assert isinstance(node, ast.Assign) and node.end_lineno
        if (name := ast.unparse(node.targets[0])) in values:
            assignment = f"{name} = {_literal(values[name])}"
            comment = lines[node.end_lineno - 1][node.end_col_offset :]
            lines[node.lineno - 1 : node.end_lineno] = [assignment.encode() + comment]
    return b"\n".join(lines).decode()


def _literal(value: Any) -> str:
    """Unlike ``repr``, this writes an infinity so that Python can read it."""
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    return ast.unparse(ast.Constant(value))
