"""Laying a tidy table, which has one number a row, out for reading."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from censorlib.core import CensorlibError
from censorlib.display.words import heading, symbol

#: Columns of a tidy table, each a level of an index. Those in an inner list share one level.
Keys = Sequence[str | Sequence[str]]
#: The entry of ``DataFrame.attrs`` that maps a table's labels to their form with symbols.
SYMBOLS = "censorlib_symbols"


def _keys(group: str | Sequence[str]) -> Sequence[str]:
    return [group] if isinstance(group, str) else group


def _label(row: Mapping[str, Any], keys: Sequence[str], symbols: bool = False) -> str:
    """One heading, from a row's values under these keys."""
    parts = (symbol(row[k]) if symbols and k == "target" else heading(k, row[k]) for k in keys)
    words = (", " if "design" in keys else " ").join(filter(None, parts))
    return words or ("estimate" if "statistic" in keys or keys == ["loss"] else "")


def wide(
    tidy: pd.DataFrame, rows: Keys, columns: Keys, values: str = "value", fill: object = np.nan
) -> pd.DataFrame:
    """Lay a tidy table out in rows and columns, keeping its own order.

    Parameters
    ----------
    tidy : DataFrame
        A table with one number a row.
    rows, columns : list of str
        The columns of ``tidy`` whose values label the rows, and the columns, of the result. Each is
        one level of the index. Several in an inner list are joined into one heading.
    values : str, default "value"
        The column that fills the cells.
    fill : object, default NaN
        What a cell holds if the table has no row for it.

    Returns
    -------
    DataFrame
        The table laid out, with labels as a reader should see them.

    Raises
    ------
    CensorlibError
        If several numbers fall in one cell.

    Examples
    --------
    >>> tidy = pd.DataFrame({"n": [5, 5], "method": ["mle", "bayes"], "value": [1.5, 1.25]})
    >>> wide(tidy, ["n"], ["method"]).loc["5"].to_dict()
    {'MLE': 1.5, 'Bayes': 1.25}
    """

    def labels(groups: Keys) -> list[tuple[str, ...]]:
        return [tuple(_label(row, _keys(group)) for group in groups) for row in records]

    def index(keys: list[tuple[str, ...]], names: Sequence[str | None]) -> pd.Index:
        if len(names) == 1:
            return pd.Index([key[0] for key in keys], name=names[0])
        return pd.MultiIndex.from_tuples(keys, names=names)

    records = tidy.to_dict("records")
    down, across = labels(rows), labels(columns)
    cells = dict(zip(zip(down, across, strict=True), tidy[values], strict=True))
    if len(cells) < len(tidy):
        raise CensorlibError("several numbers fall in one cell; add keys to rows or columns")
    down, across = _grouped(down), _grouped(across)
    grid = [[cells.get((row, column), fill) for column in across] for row in down]
    names = [None if key == "shown" else key if isinstance(key, str) else key[0] for key in rows]
    table = pd.DataFrame(grid, index(down, names), index(across, [None] * len(columns)))
    # The labels stay plain text, for look-up and export; ``show`` puts symbols in their place.
    table.attrs[SYMBOLS] = {}
    for keys in map(_keys, (*rows, *columns)):
        if "target" in keys:
            table.attrs[SYMBOLS] = {_label(row, keys): _label(row, keys, True) for row in records}
    return table


def brief(tidy: pd.DataFrame) -> pd.DataFrame:
    """Lay out a table of estimates or predictions in the standard way.

    Parameters
    ----------
    tidy : DataFrame
        A table from :func:`~censorlib.tables.estimates` or :func:`~censorlib.tables.predictions`.

    Returns
    -------
    DataFrame
        A row for each design, target and approach, or for each unit predicted. The intervals'
        lengths are left out.
    """
    tidy = tidy[tidy.statistic != "length"]
    if "order" in tidy:
        rows = [key for key in ("design", "prior", "stage", "order") if (tidy[key] != "").any()]
        return wide(tidy, rows or ["design"], [["method", "statistic"]])
    approach = [f"Bayes, {prior} prior" if prior else "likelihood" for prior in tidy.prior]
    loss = tidy.loss.replace("squared", "")
    columns = ["loss", "level", "statistic"]
    several_intervals = tidy[tidy.level > 0].groupby("prior").method.nunique().max() > 1
    if several_intervals or "lindley" in set(tidy.method):
        columns.insert(0, "method")
    tidy = tidy.assign(approach=approach, loss=loss)
    return wide(tidy, ["design", "target", "approach"], [columns])


def _grouped(keys: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """Distinct keys in order of appearance, with those that share a beginning side by side."""
    first: dict[tuple[str, ...], int] = {}
    for key in keys:
        for depth in range(len(key)):
            first.setdefault(key[: depth + 1], len(first))
    return sorted(set(keys), key=lambda key: [first[key[: i + 1]] for i in range(len(key))])
