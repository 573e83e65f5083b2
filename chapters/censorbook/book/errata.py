"""A paper's errata as a short note that stands alone, to print or to send to its authors."""

import re
from pathlib import Path

import nbformat
from nbformat.v4 import new_markdown_cell, new_notebook

from censorbook.book import editing, page
from censorbook.papers import PAPERS
from censorbook.replication import report, storage

#: The folder of the notes, within the built site.
FOLDER = "errata"
_OPENING = """# A check of the printed results: {title}

**The paper.** {citation}

We recomputed this paper's numbers from its own data and stated methods, for the open textbook
*Censored Life Tests*. This note lists where our results and the printed ones part. We allege no
misconduct. Where we name a calculation that gives a printed number, that does not show that the
authors made it."""
_VERDICTS = """A number *matches* ours to its last digit, is *consistent* with it within simulation
error, or is *close*, within 0.1%. Otherwise it is *explained* by a calculation that we name, or
*differs*. The rest are *inconclusive*, *undefined* or, in our copy, *unreadable*.

<h2 id="errata">Errata</h2>"""
_CLOSING = """## If we are wrong

We worked from machine-read text, which we have not checked against the typeset paper, so a lone
wrong digit may be the scan's. If you can correct a reading, a setting or a verdict, please reply to
the sender of this note, or open an issue in the repository from which the book is published. Give
the table, row and column. We will rerun the comparison and correct the book. Its file `ledger.csv`
has every printed number beside ours, with its tolerance."""
_KEY = """The table below counts the numbers. † marks those that a named calculation gives,
✗ those for which we found none, and ∅ quantities that do not exist. The small print says whether
the calculation starts from the data (*recomputed*), from other printed numbers (*identity*), or was
*fitted* to the print, which is weaker evidence."""


def link(chapter: str) -> str:
    """A line for a paper chapter's page, which leads to its note."""
    return f'<a href="../{FOLDER}/{chapter}.html">These errata as a note to print or send</a>'


def _citation(chapters: Path, name: str) -> str:
    bibliography = (chapters / "bibliography.md").read_text(encoding="utf-8")
    return re.findall(rf"^- (.*) \[Chapter\]\({name}\.ipynb\)", bibliography, re.M)[0]


def note(chapters: Path, name: str) -> str:
    """The page, from an executed chapter's opening box, its ``errata`` cells and its ledger."""
    chapter = editing.announce(nbformat.read(chapters / f"{name}.ipynb", as_version=4))
    box = "\n".join(re.findall(r"^> ?(.*)$", chapter.cells[0].source, re.M))
    box = re.sub(r" \[Authors can reply\]\(.*?\)\.", "", box)
    errata = [cell.source for cell in chapter.cells if "errata" in editing.tags(cell)]
    counts = report.errata_of(storage.load(chapters / f"{name}.ipynb")).markup
    counts = counts.replace('class="cl-scroll"', 'class="cl-scroll" style="max-height: none"')
    counts = re.sub("the chapter(?:'|&#x27;)s", "our", counts)
    title = PAPERS[name].title
    opening = _OPENING.format(title=title, citation=_citation(chapters, name))
    cells = map(new_markdown_cell, [opening, box, _VERDICTS, *errata, _KEY, counts, _CLOSING])
    return page.render(new_notebook(cells=list(cells)), f"Errata: {title}")


def write_notes(chapters: Path, site: Path) -> None:
    """Add every paper's note to a built site."""
    (site / FOLDER).mkdir(exist_ok=True)
    for name in PAPERS:
        (site / FOLDER / f"{name}.html").write_text(note(chapters, name), encoding="utf-8")
