"""Running one chapter."""

from collections.abc import Callable, Mapping
from contextlib import nullcontext
from importlib import import_module
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode

from censorbook.book import changes, chapters, editing, kernels, launching, ownership
from censorbook.book.editing import announce
from censorlib.core.errors import CensorlibError

__all__ = ["announce", "execute", "run"]


def execute(
    chapter: str,
    parameters: Mapping[str, object],
    folder: Path | launching.Kernel,
    progress: bool = False,
    *,
    solutions: bool = True,
) -> NotebookNode:
    """Run a chapter in ``folder``, and return the notebook without timings or other run details."""
    source = nbformat.read(chapters.path(chapter), as_version=4)
    editing.for_rerun(source, changes.among(chapter, parameters))
    if not solutions:
        editing.as_handout(source)
    notebook = kernels.execute(chapter, source, parameters, folder, progress)
    notebook.metadata = {
        "kernelspec": notebook.metadata.kernelspec,
        "language_info": {"name": "python"},
    }
    for cell in notebook.cells:
        tags = editing.tags(cell)
        cell.metadata = {"tags": tags} if tags else {}
    return nbformat.from_dict(notebook)


def run(
    chapter: str,
    parameters: Mapping[str, object],
    out: Path,
    progress: bool = False,
    *,
    solutions: bool = True,
    kernel: launching.Kernel | None = None,
) -> list[Path]:
    """Leave the executed notebook and its page in ``out``; on failure, leave ``out`` as it was."""
    source = chapters.path(chapter)
    if (out / source.name).resolve() == source.resolve():
        raise CensorlibError("that folder holds the original chapters; choose another")
    notebook_name, page_name = source.name, f"{source.stem}.html"
    ownership.check_writable(out)
    ownership.check_run(out / notebook_name, out / page_name)
    with nullcontext(kernel) if kernel else launching.for_one_chapter() as running:
        folder = running.folder
        jobs: list[Callable[[], Any]] = [
            lambda: execute(source.stem, parameters, running, progress, solutions=solutions),
            lambda: import_module("censorbook.book.page"),  # slow, so done while the chapter runs
        ]
        notebook, page = launching.in_threads(jobs, at_once=2)
        running.stop()
        editing.announce(notebook)
        ownership.sign(notebook)
        nbformat.write(notebook, folder / notebook_name)
        markup = page.render(notebook, chapters.title(chapter))
        (folder / page_name).write_text(markup, encoding="utf-8")
        ownership.check_run(out / notebook_name, out / page_name)  # either may have changed since
        made = sorted(path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
        for path in made:
            ownership.replace_file(folder / path, out / path)
    return [out / path for path in made]
