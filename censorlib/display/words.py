"""Numbers and the library's labels, as a reader should see them."""

import numbers
import re
from typing import Any

import numpy as np
import pandas as pd

#: The library's names of methods and statistics.
_TERMS = {
    "mle": "MLE",
    "bayes": "Bayes",
    "lindley": "Lindley",
    "wald": "Wald",
    "log_wald": "log-Wald",
    "transformed_wald": "transformed Wald",
    "equal_tailed": "equal-tailed",
    "hpd": "HPD",
    "predictive_mean": "mean",
    "predictive_median": "median",
    "cut_mean": "mean, cut off",
    "abs_bias": "|bias|",
    "mse": "MSE",
    "rmse": "RMSE",
    "missing": "no estimate",
    "not_found": "of which not found",
    "pivot_q1": "Q1",
    "pivot_q2": "Q2",
    "pivot_q3": "Q3",
}
#: The columns of its own tables.
COLUMNS = {
    "at_risk": "at risk",
    "se": "SE",
    "mc_se": "MC error",
    "hpd_lower": "HPD lower",
    "hpd_upper": "HPD upper",
    "ess": "ESS",
    "r_hat": "R-hat",
    "loglik": "log L",
    "aic": "AIC",
    "bic": "BIC",
    "ks": "KS",
}
HEADINGS = _TERMS | COLUMNS
#: The keys whose values are the library's words. Any other label is the user's, and is kept.
LIBRARY_KEYS = ("method", "statistic", "loss")
_GREEK_NAMES = "alpha beta gamma delta eta theta kappa lam lambda mu nu xi rho sigma tau phi"
_GREEK = dict(zip(_GREEK_NAMES.split(), "αβγδηθκλλμνξρστφ", strict=True))
_SUBSCRIPT = str.maketrans("0123456789e-", "₀₁₂₃₄₅₆₇₈₉ₑ₋")


def number(value: object, digits: int = 4) -> str:
    """Format a value for a table.

    Parameters
    ----------
    value : object
        A number, or anything else, which is written as ``str`` gives it.
    digits : int, default 4
        The number of significant figures.

    Returns
    -------
    str
        The text. A missing value is a dash, and a boolean is "yes" or "no". Integers, and large
        numbers below ten million, keep all their digits before the point.

    Examples
    --------
    >>> [number(x) for x in (0.123456, 12345.6, 2.0, float("nan"))]
    ['0.1235', '12,346', '2.000', '–']
    """
    if value is None or value is pd.NA or (isinstance(value, float) and np.isnan(value)):
        return "–"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, numbers.Integral):
        return f"{int(value):,}"
    if not isinstance(value, float):
        return str(value)
    if np.isinf(value):
        return "∞" if value > 0 else "-∞"
    if value == 0 or 10 ** (digits - 1) <= abs(value) < 1e7:
        return f"{value:,.0f}"
    return f"{value:#.{digits}g}".replace(".e", "e").rstrip(".")


def symbol(target: str) -> str:
    """Write a target's name in the notation of the book.

    Parameters
    ----------
    target : str
        The name, as ``str`` gives it for a target.

    Returns
    -------
    str
        Its symbol, or the name itself if it has none.

    Examples
    --------
    >>> [symbol(name) for name in ("alpha", "reliability(1)", "quantile(0.1)", "shape")]
    ['α', 'R(1)', 't₀.₁', 'shape']
    """
    call = re.fullmatch(r"(reliability|hazard|quantile)\(([-+.\de]+)\)", target)
    if not call:
        return _GREEK.get(target, target)
    if call[1] == "quantile":
        return "t" + call[2].translate(_SUBSCRIPT)
    return f"{'R' if call[1] == 'reliability' else 'h'}({call[2]})"


def heading(column: str, value: Any) -> str:
    """Write a label of a tidy table as a reader should see it.

    Parameters
    ----------
    column : str
        The column that the label is in. Methods, statistics and losses are spelled out, and a level
        becomes a percentage. Other labels are the user's own, and are kept.
    value : object
        The label.

    Returns
    -------
    str
        The text; empty for a missing label, and for the statistic ``"estimate"``.

    Examples
    --------
    >>> heading("method", "equal_tailed"), heading("level", 0.9)
    ('equal-tailed', '90%')
    """
    if pd.isna(value) is True or value == "":
        return ""
    if (column, value) == ("statistic", "estimate"):
        return ""
    if column == "truth":
        return f"({value})".replace(",", ", ")
    if column == "level":
        return f"{100 * float(value):g}%"
    if column not in LIBRARY_KEYS:
        return str(value)
    return HEADINGS.get(str(value), re.sub(r"^linex\b", "LINEX", str(value)))
