"""The account of how a table was read."""

import html
import inspect
import warnings
from dataclasses import dataclass

from censorlib.core import DataWarning


@dataclass(frozen=True)
class Source:
    """How a sample was read from a file or a DataFrame: its ``source``.

    Attributes
    ----------
    columns : dict
        Each heading's role, such as ``"time"`` or ``"event"``, or ``None`` if it was left out.
    unit : str or None
        The unit of the times, if the table gives one.
    notes : tuple of str
        How the table was understood, a sentence each.
    warnings : tuple of str
        What could make that understanding wrong, and the option that settles it.
    temperature_unit : {"°C", "K", "°F", "°R"} or None
        The unit that the heading of the column of groups or stresses gives, if it is one of these.

    Examples
    --------
    >>> print(Source({"Hours": "time", "Result": "event", "Serial": None}))
    Used 'Hours' as time and 'Result' as event; left out 'Serial'.
    """

    columns: dict[str, str | None]
    unit: str | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    temperature_unit: str | None = None

    def __str__(self) -> str:
        used = [f"{name!r} as {role}" for name, role in self.columns.items() if role]
        unused = [repr(name) for name, role in self.columns.items() if not role]
        unit = f", with times in {self.unit}" if self.unit else ""
        return f"Used {listed(used)}{unit}; left out {listed(unused) or 'no column'}."

    def _repr_html_(self) -> str:
        lines = [html.escape(line) for line in (str(self), *self.notes)]
        lines += [f"<strong>Warning:</strong> {html.escape(line)}" for line in self.warnings]
        # The classes keep MathJax away from dollar signs in headings.
        return "".join(f'<p class="tex2jax_ignore mathjax_ignore">{line}</p>' for line in lines)

    def warn(self) -> None:
        """Issue the warnings, as from the first caller outside the library."""
        frame, level = inspect.currentframe(), 1
        while frame and frame.f_globals.get("__name__", "").startswith("censorlib."):
            frame, level = frame.f_back, level + 1
        for sentence in self.warnings:
            warnings.warn(sentence, DataWarning, stacklevel=level)


def listed(items: list[str]) -> str:
    """The items as a sentence lists them."""
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} and {items[-1]}"
