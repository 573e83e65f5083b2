"""Estimates and intervals of any target, from one maximum of a likelihood."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from censorlib import routes
from censorlib.core import Estimates, Interval, Target, checks, confidence
from censorlib.core.errors import CensorlibError, NoEstimateError, NotFoundError
from censorlib.core.threshold import on_ceiling
from censorlib.display import as_html, as_text
from censorlib.safeguards.consistency import ADVICE

_COLUMNS = ["estimate", "se", "lower", "upper", "level", "method"]
#: Why a search can end without an estimate.
NO_SINGLE_PEAK = (
    "the likelihood keeps rising towards the edge of the parameter space, or is level along a "
    "ridge, so that these data do not identify the parameters"
)
#: Every method for a confidence interval.
CONFIDENCE_METHODS = (*confidence.DIRECT_METHODS, "bootstrap")


def standard_error(fits: Estimates, goal: Target) -> float:
    """The delta-method standard error, for a batch of one."""
    return confidence.standard_error(goal, *fits.linked(goal)).item()


def interval(fits: Estimates, goal: Target, level: float, method: str) -> Interval:
    """An interval by any method but the bootstrap, for a batch of one."""
    if method == "bootstrap":
        raise CensorlibError("there is no bootstrap of a joint fit; use the profile interval")
    checks.one_of("interval method", method, confidence.DIRECT_METHODS)
    level = checks.probability("level", level)
    lower, upper = routes.confidence_limits(fits, goal, level, method)[:, 0]
    if np.isnan(lower) or np.isnan(upper):
        failure = f"the {method} interval for {goal} cannot be computed"
        if np.isposinf(goal.of(fits.model)).all():
            raise NoEstimateError(
                f"{failure}: its estimate is infinite. A quantile has an interval"
            )
        advice = f": the formula loses accuracy on the way to a limit; {ADVICE}"
        raise NotFoundError(failure + (advice if fits.family.formulas else " here"))
    return Interval(lower, upper, level, _true_method(fits, goal, method))


def _true_method(fits: Estimates, goal: Target, method: str) -> str:
    """The method that was asked for, or "pivot" where one has taken the place of Wald's."""
    if routes.has_pivots(fits, goal, method):
        return "pivot"
    is_free_threshold = fits.likelihood.threshold and confidence.is_threshold(fits.family, goal)
    return "pivot" if is_free_threshold and method != "profile" and on_ceiling(fits)[0] else method


class Summarized:
    """A result that prints, and shows in a notebook, as its ``summary`` under a title."""

    summary: Callable[..., pd.DataFrame]
    _title: Callable[..., str]
    _digits = 6

    def __repr__(self) -> str:
        return as_text(self._title(), self.summary, self._digits)

    def _repr_html_(self) -> str:
        return as_html(self._title(), self.summary)


class Inference(Summarized):
    """What all fits share. A subclass gives a target's estimate, standard error and interval."""

    estimate: Callable[..., float]
    standard_error: Callable[..., float]
    interval: Callable[..., Interval]

    def _numbers(self, target: str | Target, **where: float | None) -> tuple[float, float]:
        return self.estimate(target, **where), self.standard_error(target, **where)

    def _table(
        self, targets: Iterable[str | Target], level: float, method: str, **where: float | None
    ) -> pd.DataFrame:
        """An infinite estimate, which has no error or interval, keeps its row."""
        rows: dict[str, tuple[float | str, ...]] = {}
        for target in targets:
            value, error = self._numbers(target, **where)
            if value == np.inf and np.isnan(error):
                rows[str(target)] = (value, error, np.nan, np.nan, level, method)
            else:
                found = self.interval(target, level, method, **where)
                rows[str(target)] = (value, error, *found, level, found.method)
        return pd.DataFrame.from_dict(rows, orient="index", columns=_COLUMNS).rename_axis("target")
