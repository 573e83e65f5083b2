"""Building the whole book in a scratch copy. Run as a module, it rewrites the stored outputs."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from time import perf_counter

import nbformat
import yaml

from censorbook.book import chapters, checking, editing, launching, numbering, ownership, running
from censorbook.book.live import site as live_site
from censorbook.book.live.request import Live
from censorbook.papers import PAPERS
from censorlib.core.errors import CensorlibError
from censorlib.reading import project_folder

#: This page reads the verdicts stored in the paper chapters, so it runs after them.
OVERVIEW = "what_reproduces"
_SLOWEST = "logexp_pthcs"


def execute_all(
    names: Sequence[str],
    parameters: Mapping[str, object],
    folder: Path,
    tell: Callable[[str], object],
) -> None:
    """Run chapters two at a time, each with those of the parameters that it has."""
    for name in names:
        checking.checked(name, parameters)

    def execute(name: str) -> None:
        started = perf_counter()
        accepted = chapters.settings(name)
        given = {key: value for key, value in parameters.items() if key in accepted}
        if name == OVERVIEW and folder != project_folder() / "chapters":
            given["chapters_folder"] = str(folder)
        with tempfile.TemporaryDirectory() as scratch:
            notebook = running.execute(name, given, Path(scratch))
        if name == OVERVIEW:  # the scratch folder is of no use to a reader
            notebook.cells = [
                cell for cell in notebook.cells if "injected-parameters" not in editing.tags(cell)
            ]
        nbformat.write(notebook, folder / f"{name}.ipynb")
        tell(f"ran {name} in {perf_counter() - started:.0f} s")

    independent = sorted(set(names) - {OVERVIEW}, key=_slowest_first)
    launching.in_threads([partial(execute, name) for name in independent], at_once=2)
    if OVERVIEW in names:
        launching.in_threads([partial(execute, OVERVIEW)], at_once=1)


def _slowest_first(name: str) -> tuple[bool, bool, str]:
    """A sorting key, so that no long chapter is left to run alone at the end."""
    return name != _SLOWEST, name not in PAPERS, name


def build(
    out: Path,
    parameters: Mapping[str, object],
    *,
    execute: bool = True,
    live: Live | None = None,
    tell: Callable[[str], object] = print,
) -> Path:
    """Render the book into ``out``/html. Only an earlier build's files are replaced, at the end."""
    site = out / "html"
    ownership.check_site(site)
    ownership.check_writable(site)
    with launching.stoppable(), tempfile.TemporaryDirectory(prefix="censorlib-") as scratch:
        source = Path(scratch).resolve()
        for part in ("_static", "chapters", "data", "docs"):
            skip = shutil.ignore_patterns(".*", "censorbook", "html")
            shutil.copytree(
                project_folder() / part, source / part, ignore=skip, copy_function=shutil.copyfile
            )
        for part in ("_config.yml", "_toc.yml"):
            shutil.copyfile(project_folder() / part, source / part)
        if execute:
            execute_all(chapters.names(), parameters, source / "chapters", tell)
        if live:
            _ask_for_links(source / "_config.yml")
        _render(source)
        if live:
            live_site.write(live, source, parameters, source / "_build" / "html")
        ownership.install_site(source / "_build" / "html", site)
    return site / "index.html"


def _ask_for_links(file: Path) -> None:
    """Have the extension link each chapter to its live notebook."""
    config = yaml.safe_load(file.read_text(encoding="utf-8"))
    config["sphinx"]["config"]["censorbook_live"] = True
    file.write_text(yaml.safe_dump(config, sort_keys=False), encoding="utf-8")


def _render(source: Path) -> None:
    """Run Jupyter Book with warnings as errors."""
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build"]
    flags = ["-W", "-n", "--keep-going", "--all", "-q"]
    done = subprocess.run(
        [*command, str(source), *flags], capture_output=True, text=True, check=False
    )
    if done.returncode:
        lines = (done.stderr + done.stdout).splitlines()
        problems = [line for line in lines if "WARNING" in line or "ERROR" in line] or lines[-15:]
        raise CensorlibError("the book did not render:\n" + "\n".join(problems))


def refresh(names: Sequence[str]) -> None:
    """Renumber every chapter, and rewrite the stored outputs of some."""
    for name in chapters.names():
        notebook = nbformat.read(chapters.path(name), as_version=4)
        nbformat.write(numbering.renumber(name, notebook), chapters.path(name))
    execute_all(names, {}, project_folder() / "chapters", print)


if __name__ == "__main__":
    refresh(sys.argv[1:] or chapters.names())
