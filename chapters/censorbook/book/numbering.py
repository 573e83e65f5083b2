"""Numbers of equations and figures, kept in the notebooks' own Markdown.

They thus read the same in Jupyter, in a single page and in the book. An author writes anchors
and empty links, and ``renumber`` fills in the rest:

    <a id="eq-score"></a>                  a displayed equation follows, and gets a \\tag
    <a id="fig-profile"></a>Caption.       a cell that follows the figure's cell
    [](#eq-score), [](bayes.ipynb#fig-x)   become "(4.3)" and "Figure 5.1"
"""

import re
from collections import Counter
from collections.abc import Iterator
from functools import partial

import nbformat
import yaml
from nbformat import NotebookNode

from censorbook.book import chapters
from censorlib.core.errors import CensorlibError
from censorlib.reading import project_folder

_ANCHOR = re.compile(r'<a id="((eq|fig)-[\w-]+)"></a>')
_EQUATION = re.compile(r'<a id="(eq-[\w-]+)"></a>\s*\$\$(.*?)(?:\\tag\{[\d.]*\})?\s*\$\$', re.S)
CAPTION = re.compile(r'<a id="(fig-[\w-]+)"></a>\s*(?:\*\*Figure [\d.]*\*\*\s*)?')
REFERENCE = re.compile(r"\[([^\[\]]*)\]\((?:(\w+)\.ipynb)?#((eq|fig)-[\w-]+)\)")


def chapter_numbers() -> dict[str, int]:
    """The chapters of the numbered parts, in the order of the table of contents."""
    contents = yaml.safe_load((project_folder() / "_toc.yml").read_text(encoding="utf-8"))
    parts = [part for part in contents["parts"] if "numbered" in part]
    files = [chapter["file"] for part in parts for chapter in part["chapters"]]
    return {file.removeprefix("chapters/"): place for place, file in enumerate(files, 1)}


def _prose(notebook: NotebookNode) -> Iterator[NotebookNode]:
    return (cell for cell in notebook.cells if cell.cell_type == "markdown")


def _numbers(name: str, notebook: NotebookNode) -> dict[str, str]:
    """The number, such as "4.3", of each of a chapter's anchors."""
    chapter = chapter_numbers()[name]
    seen: Counter[str] = Counter()
    found: dict[str, str] = {}
    for cell in _prose(notebook):
        for anchor, kind in _ANCHOR.findall(cell.source):
            if anchor in found:
                raise CensorlibError(f"{name} has two anchors called {anchor}")
            seen[kind] += 1
            found[anchor] = f"{chapter}.{seen[kind]}"
    return found


def _reference(name: str, known: dict[str, dict[str, str]], link: re.Match[str]) -> str:
    """A link with its text brought up to date. ``known`` caches each chapter's numbers."""
    _, other, anchor, kind = link.groups()
    if other and other not in known:
        known[other] = _numbers(other, nbformat.read(chapters.path(other), as_version=4))
    number = known[other or name].get(anchor)
    if number is None:
        raise CensorlibError(f"{name} refers to {anchor}, which {other or name} does not have")
    text = f"({number})" if kind == "eq" else f"Figure {number}"
    return f"[{text}]({other + '.ipynb' if other else ''}#{anchor})"


def renumber(name: str, notebook: NotebookNode) -> NotebookNode:
    """Bring a chapter's numbers, and its references to any chapter, up to date."""
    own = _numbers(name, notebook)

    def equation(found: re.Match[str]) -> str:
        return f'<a id="{found[1]}"></a>\n\n$$\n{found[2].strip()} \\tag{{{own[found[1]]}}}\n$$'

    def caption(found: re.Match[str]) -> str:
        return f'<a id="{found[1]}"></a>**Figure {own[found[1]]}.** '

    reference = partial(_reference, name, {name: own})
    for cell in _prose(notebook):
        text = CAPTION.sub(caption, _EQUATION.sub(equation, cell.source))
        cell.source = REFERENCE.sub(reference, text)
    return notebook
