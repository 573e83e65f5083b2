"""The Sphinx extension that makes the book whole, whichever command builds it."""

import re
from pathlib import Path

import nbformat
from docutils import nodes
from sphinx.application import Sphinx

from censorbook.book import editing, errata, numbering, ownership
from censorbook.book.live.site import link as live_link
from censorbook.replication import storage
from censorbook.replication.report import gather


def _as_html(link: re.Match[str]) -> str:
    """A link to an equation or figure, whose anchor Sphinx does not know."""
    text, chapter, anchor, _ = link.groups()
    return f'<a href="{chapter + ".html" if chapter else ""}#{anchor}">{text}</a>'


def _prepare(app: Sphinx, name: str, source: list[str]) -> None:
    """Edit a notebook as Sphinx reads it. The copy offered for download stays as it is."""
    if not str(app.env.doc2path(name)).endswith(".ipynb"):
        return
    notebook = editing.for_page(nbformat.reads(source[0], as_version=4))
    if app.config.censorbook_live:
        title, _, opening = notebook.cells[0].source.partition("\n")
        notebook.cells[0].source = f"{title}\n\n{live_link(Path(name).name)}\n\n{opening}"
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = numbering.REFERENCE.sub(_as_html, cell.source)
        if "errata" in editing.tags(cell):
            cell.source += f"\n\n{errata.link(Path(name).name)}"
        for output in cell.get("outputs", ()):
            output.get("data", {}).pop(storage.VERDICTS, None)  # for nbval, not for the page
            if alt := output.get("metadata", {}).get("image/png", {}).get("alt"):
                cell.metadata["mystnb"] = {"image": {"alt": alt}}
    source[0] = nbformat.writes(notebook)


def _keep_tags(app: Sphinx, tree: nodes.document) -> None:
    """Sphinx would wrap an equation of several lines in an environment that allows no tag."""
    for equation in tree.findall(nodes.math_block):
        if r"\tag{" in equation.astext():
            equation["nowrap"] = True
            equation[:] = [nodes.Text(rf"\[{equation.astext()}\]")]


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the book's steps with Sphinx."""
    site = Path(app.outdir)
    listed = ownership.read_manifest(site) or {}
    # When each of the user's own files was last changed, to tell whether this build writes it.
    users_files = {
        name: (site / name).lstat().st_ctime_ns
        for name, digest in ownership.contents(site).items()
        if digest not in listed.get(name, ())
    }

    def finish(app: Sphinx, error: Exception | None) -> None:
        """Add the ledger and the errata, and list the files that builds have made."""
        if error or app.builder.format != "html":
            return
        ledger = gather(Path(app.srcdir, "chapters")).drop(columns=storage.WORKING)
        ledger.to_csv(site / "ledger.csv", index=False)
        errata.write_notes(Path(app.srcdir, "chapters"), site)
        made = {
            name: [digest]
            for name, digest in ownership.contents(site).items()
            if users_files.get(name) != (site / name).lstat().st_ctime_ns
        }
        ownership.write_manifest(site, made)

    app.add_config_value("censorbook_live", False, "env")
    app.connect("source-read", _prepare)
    app.connect("doctree-read", _keep_tags)
    app.connect("build-finished", finish, priority=900)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
