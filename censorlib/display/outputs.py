"""Tables and sentences for notebooks. Every piece of text is escaped, and nothing is truncated."""

import html
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from censorlib.core import AccuracyWarning, NoEstimateError
from censorlib.display.layout import SYMBOLS
from censorlib.display.words import COLUMNS, LIBRARY_KEYS, heading, number, symbol

#: Keeps MathJax away from text that came from a file or a parameter.
_NO_MATHJAX = "tex2jax_ignore mathjax_ignore"


@dataclass(frozen=True, repr=False)
class Output:
    """Something to show: HTML in a notebook, and plain text in a terminal.

    Adding two outputs puts one after the other.

    Parameters
    ----------
    markup : str
        The HTML.
    text : str
        The plain text.
    """

    markup: str
    text: str

    def _repr_html_(self) -> str:
        return self.markup

    def __repr__(self) -> str:
        return self.text

    def __add__(self, other: "Output") -> "Output":
        return Output(self.markup + other.markup, f"{self.text}\n{other.text}")


class Markup(str):
    """Text for a table's cell that is already HTML, so that :func:`show` does not escape it."""


def with_error(value: float, error: float, digits: int = 4) -> Markup:
    """Format a value with its standard error, as a cell of a table.

    Parameters
    ----------
    value : float
        The value.
    error : float
        Its standard error, which is shown to two figures.
    digits : int, default 4
        The most significant figures of the value. Those far below the error are dropped, since they
        are noise and vary with the processor.

    Returns
    -------
    Markup
        The value, followed by ± and the error in small type.
    """
    if value and error > 0 and np.isfinite([value, error]).all():
        sizes = np.floor(np.log10([abs(value), error]))
        digits = int(np.clip(sizes[0] - sizes[1] + 3, 1, digits))
    shown = [number(float(f"{x:.{d}g}"), d) for x, d in ((value, digits), (error, 2))]
    return Markup("{}<small> ±{}</small>".format(*shown))


def _escape(value: object, digits: int = 4) -> str:
    if isinstance(value, Markup):
        return value
    return html.escape(number(value, digits))


def _label(value: object) -> str:
    if value is None:
        return ""
    return _escape(f"{value:g}" if isinstance(value, float) else str(value))


def _spell(key: str, value: object) -> object:
    if not isinstance(value, str):
        return value
    return symbol(value) if key == "target" else heading(key, value) or value


def _in_words(table: pd.DataFrame) -> pd.DataFrame:
    """Spell out the library's own labels, where they are known to be its own."""
    if (known := table.attrs.get(SYMBOLS)) is not None:
        return table.rename(index=known, columns=known)
    for key in ("target", *LIBRARY_KEYS):
        spell = partial(_spell, key)
        for axis in (0, 1):
            if key in table.axes[axis].names:
                level = key if table.axes[axis].nlevels > 1 else None
                table = table.rename(spell, axis=axis, level=level)
        if list(table.columns).count(key) == 1:
            table = table.assign(**{key: table[key].map(spell)})
    return table.rename(columns=COLUMNS)


def say(*sentences: object) -> Output:
    """Make a paragraph of plain text, for prose that quotes computed numbers.

    Parameters
    ----------
    *sentences : object
        The pieces, which are turned to text and joined by spaces.

    Returns
    -------
    Output
        The paragraph. Nothing in it is read as HTML or as mathematics.

    Examples
    --------
    >>> say("There were", 12, "failures.")
    There were 12 failures.
    """
    text = " ".join(str(sentence) for sentence in sentences)
    return Output(f'<p class="cl-say {_NO_MATHJAX}">{html.escape(text)}</p>', text)


def refusal(error: NoEstimateError) -> Output:
    """Make the sentence that stands in for a result that does not exist.

    Parameters
    ----------
    error : NoEstimateError
        The refusal.

    Returns
    -------
    Output
        "No result:" and the reason.
    """
    return say(f"No result: {error}.")


def in_notebook() -> bool:
    """Whether this is a Jupyter kernel."""
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


@contextmanager
def refusals_shown() -> Iterator[None]:
    """Show the reason, and go on after the block, if an estimate in it does not exist.

    Only :class:`~censorlib.NoEstimateError` is caught. In a notebook, an
    :class:`~censorlib.AccuracyWarning` is shown as a sentence too.

    Yields
    ------
    None
        Control, to the ``with`` block. Jupyter does not show the last value of such a block by
        itself, so pass results to ``display`` or ``print``.

    Examples
    --------
    >>> import censorlib as cl
    >>> with refusals_shown():  # doctest: +ELLIPSIS
    ...     print(cl.fit(cl.Weibull, cl.Sample([5], failed=[0], removed=[3])))
    No result: no maximum likelihood estimate exists for Weibull: ...
    """
    ipython = sys.modules.get("IPython")
    notebook = ipython and ipython.get_ipython()
    emit = import_module("IPython.display").display if notebook else print
    show_warning = warnings.showwarning

    def caution(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if notebook and issubclass(category, AccuracyWarning):
            emit(say(f"Caution: {message}."))
        else:
            show_warning(message, category, *where, **more)

    with warnings.catch_warnings():
        warnings.showwarning = caution
        try:
            yield
        except NoEstimateError as error:
            emit(refusal(error))


def show(
    frame: pd.DataFrame | pd.Series,
    caption: str = "",
    *,
    digits: int = 4,
    folded: bool = False,
    note: str = "",
) -> Output:
    """Show a whole table, which scrolls sideways when it is wide.

    Parameters
    ----------
    frame : DataFrame or Series
        The table. The library's own names of targets, methods and statistics are spelled out.
    caption : str, optional
        A title above it.
    digits : int, default 4
        The number of significant figures.
    folded : bool, default False
        Whether to hide the table under its caption until the reader opens it.
    note : str, optional
        Small print below it.

    Returns
    -------
    Output
        The table as HTML. Its plain text is only the caption and the number of rows.
    """
    table = _in_words(frame.to_frame() if isinstance(frame, pd.Series) else frame)
    if "level" in table.columns and table["level"].dtype == float:
        table = table.assign(level=[f"{100 * x:g}%" if x > 0 else "" for x in table["level"]])
    cells = table.astype(object).map(_escape, digits=digits).rename(index=_label, columns=_label)
    cells = cells.rename_axis(
        index=[name and _label(name) for name in cells.index.names],
        columns=[None] * cells.columns.nlevels,
    )
    numbered = table.index.names == [None] and pd.api.types.is_integer_dtype(table.index)
    if cells.columns.nlevels == 1 and cells.index.nlevels == 1 and cells.index.name:
        cells = cells.rename_axis(index=None, columns=cells.index.name)
    body = cells.to_html(escape=False, border=0, index=not numbered, classes="cl-table")
    body = re.sub(r">\n\s*<", "><", body).replace("</tr>", "</tr>\n").replace("dataframe ", "", 1)
    body = f'<div class="cl-scroll" tabindex="0" style="overflow-x:auto">{body}</div>'
    if note:
        body += f'<p class="cl-note"><small>{html.escape(note)}</small></p>'
    title = html.escape(caption)
    if folded:
        body = f"<summary>{title}</summary>{body}"
        markup = f'<details class="cl-fold {_NO_MATHJAX}">{body}</details>'
        return Output(markup, f"{caption} ({len(table)} rows)")
    header = f'<p class="cl-caption"><strong>{title}</strong></p>' if caption else ""
    markup = f'<div class="{_NO_MATHJAX}">{header}{body}</div>'
    return Output(markup, f"{caption or 'Table'} ({len(table)} rows)")


def as_text(title: str, make: Callable[[], pd.DataFrame], digits: int = 6) -> str:
    """Write a result as plain text, for its ``repr``.

    Parameters
    ----------
    title : str
        The heading.
    make : callable
        A function of no arguments that returns the table, or raises ``NoEstimateError``.
    digits : int, default 6
        The number of significant figures.

    Returns
    -------
    str
        The title, and the table or the reason why there is none.
    """
    try:
        body = make().to_string(float_format=f"{{:.{digits}g}}".format, index_names=False)
    except NoEstimateError as error:
        body = refusal(error).text
    return f"{title}\n{body}"


def as_html(title: str, make: Callable[[], pd.DataFrame]) -> str:
    """Write a result as HTML, for Jupyter.

    Parameters
    ----------
    title : str
        The heading.
    make : callable
        A function of no arguments that returns the table, or raises ``NoEstimateError``.

    Returns
    -------
    str
        The title, and the table or the reason why there is none.
    """
    try:
        return show(make(), title).markup
    except NoEstimateError as error:
        return (say(title) + refusal(error)).markup


def bullets(sentences: Iterable[object]) -> Output:
    """Make a bulleted list of plain sentences.

    Parameters
    ----------
    sentences : iterable
        The items, each of which is turned to text.

    Returns
    -------
    Output
        The list.
    """
    texts = [str(sentence) for sentence in sentences]
    items = "".join(f"<li>{html.escape(text)}</li>" for text in texts)
    markup = f'<ul class="cl-say {_NO_MATHJAX}">{items}</ul>'
    return Output(markup, "\n".join(f"- {x}" for x in texts))
