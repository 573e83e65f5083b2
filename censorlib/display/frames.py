"""Tidy tables that show themselves laid out."""

from typing import Any

import pandas as pd

from censorlib.display.outputs import Output, in_notebook, show

#: What goes wrong when a table has been changed in place so that its layout no longer fits.
_LAYOUT_ERRORS = (AttributeError, LookupError, TypeError, ValueError)


class Tidy(pd.DataFrame):
    """A DataFrame with one number a row, which Jupyter shows laid out for reading.

    Anything derived from it, such as a selection of rows, is a plain DataFrame.
    """

    def _laid_out(self) -> Output:
        """The table as it is to be shown. Each subclass has its own layout."""
        raise NotImplementedError

    def _output(self) -> Output:
        try:
            return self._laid_out()
        except _LAYOUT_ERRORS:
            return show(self)

    def _repr_html_(self) -> str:
        return self._output().markup

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """A terminal gets pandas' text. A notebook, which has the HTML, gets no second copy."""
        printer.text(self._output().text if in_notebook() else repr(self))
