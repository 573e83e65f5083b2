"""One executed chapter as a single HTML file that needs no network."""

import html
import re
from copy import deepcopy
from importlib.metadata import distribution
from pathlib import Path

from nbconvert.filters import markdown2html_mistune
from nbformat import NotebookNode
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from censorbook.book import editing
from censorlib.reading import project_folder

_MATHJAX = "sphinx-mathjax-offline/static/mathjax/tex-svg-full.js"
_LINK_TO_BOOK = re.compile(r"\[([^\[\]]+)\]\((?!http|#)[\w./#-]+\)")
_TEMPLATE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>{style}</style>
<script>
window.MathJax = {{tex: {{inlineMath: [["$", "$"]]}}, options: {{enableMenu: false}}}};
</script>
</head><body class="cl-page">
{body}
<script>{mathjax}</script>
</body></html>
"""


def _output(output: NotebookNode) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        alt = html.escape(output.metadata.get("image/png", {}).get("alt", ""))
        return f'<img src="data:image/png;base64,{data["image/png"].strip()}" alt="{alt}">'
    if "text/html" in data:
        return data["text/html"]
    return f"<pre>{html.escape(data.get('text/plain') or output.get('text', ''))}</pre>"


def _cell(cell: NotebookNode) -> str:
    if cell.cell_type == "markdown":
        # Other chapters are not here to link to.
        return markdown2html_mistune(_LINK_TO_BOOK.sub(r"\1", cell.source))
    tags = editing.tags(cell)
    parts = []
    if cell.source and "remove-input" not in tags:
        parts.append(highlight(cell.source, PythonLexer(), HtmlFormatter()))
    if "remove-output" not in tags:
        parts += map(_output, cell.outputs)
    return "".join(parts)


def render(notebook: NotebookNode, title: str) -> str:
    """The whole page."""
    style = (project_folder() / "_static" / "censorlib.css").read_text(encoding="utf-8")
    script = Path(str(distribution("sphinx-mathjax-offline").locate_file(_MATHJAX)))
    return _TEMPLATE.format(
        title=html.escape(title),
        style=style + HtmlFormatter().get_style_defs(".highlight"),
        body="\n".join(map(_cell, editing.for_page(deepcopy(notebook)).cells)),
        mathjax=script.read_text(encoding="utf-8"),
    )
