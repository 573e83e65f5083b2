"""The ``censorlib`` command.

This module imports nothing heavy, and each command imports what it needs. So ``censorlib run``
can launch the Jupyter kernel before it loads NumPy, and the two processes then do their slow
imports side by side. The command ``fit`` is in ``censorlib.reports.command``.
"""

import atexit
import gc
import shlex
import sys
import textwrap
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import click

from censorlib import __version__
from censorlib.core.errors import CensorlibError

#: The names and values given with -p, as text.
_Pairs = tuple[tuple[str, str], ...]


class _Commands(click.Group):
    """Loads ``fit`` late, and turns a user's mistake into one line and exit status 1."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted({*self.commands, "fit"})

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.commands:
            self.add_command(__getattr__("fit"))
        return super().get_command(ctx, cmd_name)

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except CensorlibError as error:
            raise click.ClickException(str(error)) from None
        except BrokenPipeError:
            raise  # click deals with a closed pipe itself
        except OSError as error:
            raise click.ClickException(f"{error.strerror}: {error.filename}") from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
def main() -> None:
    """Inference from censored life tests: fit your data, rerun a chapter, or build the book."""
    atexit.register(gc.freeze)  # skips the slow garbage collection at exit


_PARAMETER = click.option(
    "-p",
    "--parameter",
    "typed",
    nargs=2,
    multiple=True,
    metavar="NAME VALUE",
    help="Set a parameter; write a list as '[1, 2]'. Repeat for several.",
)
_FOLDER = click.Path(file_okay=False, path_type=Path)


@main.command()
@click.argument("chapter", required=False)
@_PARAMETER
@click.option(
    "-f",
    "--parameters-file",
    "file",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="A YAML file of 'name: value' lines. -p overrides it.",
)
@click.option(
    "-o", "--output", type=_FOLDER, default="out", show_default=True, help="Where to write."
)
@click.option(
    "-l",
    "--list",
    "--list-parameters",
    "listing",
    is_flag=True,
    help="List the parameters and stop.",
)
@click.option(
    "--solutions/--no-solutions",
    default=True,
    help="Without them, the notebook is a handout with empty cells for the answers.",
)
def run(
    chapter: str | None,
    typed: _Pairs,
    file: Path | None,
    output: Path,
    listing: bool,
    solutions: bool,
) -> None:
    """Run CHAPTER with your parameters, leaving the notebook and an HTML page.

    Without CHAPTER, list the chapters. A run that fails leaves earlier output as it was.

    \b
    Example:
      censorlib run burr_gphcs -p T 2.7 -p replications 200 -o out/
    """
    if chapter is None and (typed or file):
        raise click.UsageError("name the chapter to run")
    if chapter is None or listing:
        _list(chapter)
        return
    from censorbook.book.tools import require_tools

    require_tools()
    from censorbook.book import launching

    def prepare() -> Callable[..., Iterable[Path]]:
        from censorbook.book import chapters, running

        known = chapters.settings(chapter)
        parameters = chapters.parse(known, typed, chapters.read_parameters(file) if file else {})
        return partial(running.run, chapter, parameters, output, sys.stderr.isatty())

    # The kernel loads its libraries while this process does. Ctrl-C is unsafe within an import.
    with launching.for_one_chapter() as kernel:
        (prepared,) = launching.in_threads([prepare], 1)
        paths = prepared(solutions=solutions, kernel=kernel)
    for path in paths:
        click.echo(path)


def _list(chapter: str | None) -> None:
    """The chapters, or one chapter's parameters."""
    from censorbook.book import chapters

    if chapter is None:
        for name in chapters.names():
            click.echo(f"{name:<18}{chapters.title(name)}")
        return
    for name, setting in chapters.settings(chapter).items():
        click.echo(f"{name} = {setting.source}")
        click.echo(textwrap.indent(textwrap.fill(setting.meaning, 90), "    "))


@main.command()
@click.argument("output", type=_FOLDER)
@_PARAMETER
@click.option(
    "--stored", is_flag=True, help="Render the chapters' stored outputs without running them."
)
@click.option("--live", is_flag=True, help="Let readers run each chapter in their browser.")
@click.option(
    "--pyodide",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    metavar="FOLDER",
    help="With --live, bundle this copy of Pyodide, so that readers need no network.",
)
def book(output: Path, typed: _Pairs, stored: bool, live: bool, pyodide: Path | None) -> None:
    """Run every chapter and render the book into OUTPUT/html.

    A parameter is passed to each chapter that has it. The full book takes a few minutes.

    \b
    Examples:
      censorlib book out/ -p replications 200
      censorlib book out/ --stored --live
    """
    from censorbook.book import chapters
    from censorbook.book.live.request import Live

    if pyodide and not live:
        raise click.UsageError("--pyodide is for the live book; add --live")
    request = Live.checked(pyodide) if live else None
    chapters.require_tools()
    if stored and typed:
        raise click.UsageError("--stored runs nothing, so it takes no parameters")
    known = {k: v for name in chapters.names() for k, v in chapters.settings(name).items()}
    parameters = chapters.parse(known, typed, {})
    from censorbook.book import building

    index = building.build(output, parameters, execute=not stored, live=request, tell=click.echo)
    if live:
        serve = f"python -m http.server -d {shlex.quote(str(index.parent))}"
        click.echo(f"To run the chapters, serve the book: {serve}", err=True)
    click.echo(index)


def __getattr__(name: str) -> click.Command:
    """``fit`` is loaded when it is asked for, since even its options need the library."""
    if name != "fit":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from censorlib.reports.command import fit

    return fit
