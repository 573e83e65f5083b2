"""The command ``censorlib fit``."""

import json
import re
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from censorlib.core import CensorlibError
from censorlib.core.targets import Quantile, Reliability
from censorlib.display import Output, say
from censorlib.inference.multisample.accelerated import LAWS
from censorlib.models import MODELS, by_name
from censorlib.reading.options import COLUMNS
from censorlib.reports.analyses import Report


def _column_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add an option for each kind of column that the reader knows."""
    for name, holds in reversed(COLUMNS.items()):
        flag = "--" + name.replace("_", "-")
        command = click.option(flag, metavar="COLUMN", help=f"The column of {holds}.")(command)
    return command


class _FitCommand(click.Command):
    """Takes ``--fix shape 2``, which is how -p is written, as ``--fix shape=2``."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        for i in reversed(range(len(args) - 2)):
            if args[i] == "--fix" and "=" not in args[i + 1]:
                args[i + 1 : i + 3] = ["=".join(args[i + 1 : i + 3])]
        return super().parse_args(ctx, args)


def _held(text: str) -> tuple[str, float]:
    """A parameter's name and value, from ``shape=2``."""
    try:
        return text.partition("=")[0], float(text.partition("=")[2])
    except ValueError:
        raise click.BadParameter("write a name and a number, as in shape=2") from None


@click.command(cls=_FitCommand)
@click.argument("file", type=click.Path(path_type=Path))
@click.option("-m", "--model", help=f"One of {', '.join(MODELS)}. By default, rank them all.")
@click.option("--level", default=0.95, show_default=True, help="The intervals' confidence level.")
@click.option(
    "--method",
    type=click.Choice(["transformed_wald", "wald", "log_wald", "profile"]),
    default="transformed_wald",
    show_default=True,
    help="The kind of interval.",
)
@click.option("--at", type=float, multiple=True, metavar="TIME", help="Estimate reliability then.")
@click.option("--quantile", type=float, multiple=True, help="Estimate a quantile; 0.1 gives B10.")
@click.option(
    "--fix",
    multiple=True,
    metavar="NAME=VALUE",
    type=_held,
    help="Hold a parameter. With the shape held, a test with no failures gives bounds.",
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON; what is not finite is null.")
@click.option(
    "--plot",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Save a probability plot (png, svg, pdf).",
)
@_column_options
@click.option("--until", metavar="DATE", help="When observation ended, or the column that says.")
@click.option("--day-first/--no-day-first", default=None, help="Whether 01/02/2024 is in February.")
@click.option("--readout/--no-readout", default=None, help="Whether the times are inspections.")
@click.option("--failed-as", multiple=True, help="A status that means failed. Repeatable.")
@click.option("--left-as", multiple=True, help="A status that means left-censored. Repeatable.")
@click.option("--ignore", multiple=True, metavar="COLUMN", help="Leave a column out. Repeatable.")
@click.option(
    "--law",
    type=click.Choice(list(LAWS)),
    help="How the stress acts. Arrhenius takes °C, unless the heading says K or °F.",
)
@click.option("--use", type=float, help="The stress at which to estimate life, in the file's unit.")
@click.option("--all-failed", is_flag=True, help="Every row is a failure, whatever else it holds.")
@click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark, if in doubt.")
@click.option("--encoding", help="The text encoding, such as cp1251.")
@click.option("--sheet", help="The worksheet of an xlsx file.")
def fit(
    file: Path,
    model: str | None,
    level: float,
    method: str,
    at: tuple[float, ...],
    as_json: bool,
    plot: Path | None,
    quantile: tuple[float, ...],
    fix: tuple[tuple[str, float], ...],
    law: str | None,
    use: float | None,
    **layout: Any,
) -> None:
    """Fit lifetime models to FILE (CSV, TSV, text or xlsx) by maximum likelihood.

    FILE holds times with an event flag, times with counts of failed and removed units, bounds
    on the failure times, or a bare list of them. Columns are recognized by their headings, or
    can be named, by a heading or by a position counted from 1.

    \b
    Examples:
      censorlib fit data.csv --model weibull --at 1000 --plot fit.png
      censorlib fit motors.csv --stress temp --law arrhenius --use 130 --quantile 0.1
    """
    if law and use is None and (at or quantile):
        raise click.UsageError("--at and --quantile depend on the stress; give it with --use")
    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf", ".jpg", ".jpeg"):
        raise CensorlibError(f"the plot's name must end in .png, .svg, .pdf or .jpg: {plot.name}")

    def tell(output: Output) -> None:
        if not as_json:  # control characters from a file must not reach the terminal
            click.echo(re.sub(r"[\x00-\x09\x0b-\x1f\x7f]", "?", output.text))

    family = by_name(model) if model is not None else None
    targets = [*map(Reliability, at), *map(Quantile, quantile)]
    report = Report(family, dict(fix) or None, targets, level, method, tell)
    report.load(file, **layout)
    draw = report.analyse(law, use)
    bullet = textwrap.TextWrapper(100, initial_indent="- ", subsequent_indent="  ").fill
    for heading, sentences in (("Answers", report.answers), ("Cautions", report.warnings)):
        if sentences:
            tell(say("\n".join(["", heading, *map(bullet, sentences)])))
    report.keys["warnings"] = report.warnings
    if plot:
        draw().savefig(plot)
    if as_json:
        # JSON has no NaN or infinity, so they become null.
        finite = json.loads(json.dumps(report.keys), parse_constant=lambda _: None)
        click.echo(json.dumps(finite, indent=2))
