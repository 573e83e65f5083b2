"""Predicting a failure that has not been seen."""

import warnings
from contextlib import suppress
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from censorlib.core import Array, GridPosterior, Interval, checks, credible
from censorlib.core.errors import AccuracyWarning, CensorlibError, DesignError, NotFoundError
from censorlib.core.hypoexponential import MAX_STAGES, Hypoexponential, hypoexponential
from censorlib.core.prediction import FailureTime, predict, predictive_mean, truncated_mean
from censorlib.display import as_html
from censorlib.sample import Sample
from censorlib.schemes.base import at_risk, check_removals

#: A grid drops about 1e-14 of the mass. At this many times a cut-off mean, that could show in it.
_FURTHEST = 1e10


class Predictive:
    """The posterior predictive distribution of one failure time.

    It is the failure's distribution given the parameters, averaged over their posterior. The
    methods ``predict_removed`` and ``predict_future`` of a posterior return one.
    """

    def __init__(self, failure: FailureTime, engine: GridPosterior) -> None:
        self._failure, self._engine = failure, engine

    def _column(self, t: ArrayLike, which: int) -> Array:
        times = np.asarray(t, dtype=float)
        return self._failure.at(times.ravel())[which].reshape(times.shape)[()]

    def cdf(self, t: ArrayLike) -> Array:
        """The predictive distribution function.

        Parameters
        ----------
        t : float or array_like
            Times.

        Returns
        -------
        float or ndarray
            The probability that the failure has happened by ``t``.
        """
        return self._column(t, 0)

    def sf(self, t: ArrayLike) -> Array:
        """The predictive survival function.

        Parameters
        ----------
        t : float or array_like
            Times.

        Returns
        -------
        float or ndarray
            The probability that the failure comes after ``t``.
        """
        return self._column(t, 1)

    def pdf(self, t: ArrayLike) -> Array:
        """The predictive density.

        Parameters
        ----------
        t : float or array_like
            Times.

        Returns
        -------
        float or ndarray
            The density at ``t``.
        """
        return self._column(t, 2)

    @np.errstate(all="ignore")
    def ppf(self, p: float) -> float:
        """A quantile of the failure time.

        Parameters
        ----------
        p : float
            A probability, strictly between 0 and 1.

        Returns
        -------
        float
            The time by which the failure has happened with that probability.
        """
        y = self._failure.quantiles(checks.probability("p", p))[0, 0]
        return float(self._failure.time(y))

    def median(self) -> float:
        """The point prediction that always exists.

        Returns
        -------
        float
            The time by which the failure is as likely as not to have happened.
        """
        return self.ppf(0.5)

    @np.errstate(all="ignore")
    def interval(self, level: float = 0.95, method: str = "hpd") -> Interval:
        """A prediction interval.

        Parameters
        ----------
        level : float
            The probability that the interval holds.
        method : {"hpd", "equal_tailed"}
            The shortest interval, or the one with the same probability on each side.

        Returns
        -------
        Interval
            The two limits.
        """
        request, search = credible.check_request(level, method), self._engine.steps.shortest
        y = credible.credible_limits(self._failure, *request, search, one_peak=False)[:, 0]
        lower, upper = self._failure.time(y)
        return Interval(lower, upper, level, method)

    @np.errstate(all="ignore")
    def mean(self, cutoff: float | None = None) -> float:
        """The predictive mean, which is often infinite.

        Parameters
        ----------
        cutoff : float, optional
            Stop the integral of t * pdf(t) here, as software with a finite range does.

        Returns
        -------
        float
            The mean. It is always infinite for Pareto, Burr XII and Weibull under their usual
            priors.

        Warns
        -----
        AccuracyWarning
            If the cutoff is over 1e10 times the result, unless that is already the whole mean.
        """
        if cutoff is None:
            return self._mean
        cutoff, start = checks.positive("cutoff", cutoff), self._failure.start
        if cutoff <= start:
            return 0.0
        if cutoff >= self._failure.end:
            return self._mean
        mean = truncated_mean(self._engine, self._failure, cutoff)
        if cutoff > _FURTHEST * max(mean, self.median()) and not self._is_all_of_the_mean(mean):
            warnings.warn(
                f"the mean cut off at {cutoff:g} may be too small: so far out, it can rest on "
                "parameter values that are too improbable for the posterior's grid",
                AccuracyWarning,
                stacklevel=3,
            )
        return mean

    def _is_all_of_the_mean(self, part: float) -> bool:
        with suppress(NotFoundError):
            return part > 0.9999 * self._mean
        return False

    @cached_property
    def _mean(self) -> float:
        return predictive_mean(self._engine, self._failure)

    def __repr__(self) -> str:
        return f"Predicted failure time: median {self.median():.6g}, {self.interval()!r}"

    def _repr_html_(self) -> str:
        def table() -> pd.DataFrame:
            rows = [
                (self.median(), *self.interval(0.95, method), 0.95, method)
                for method in credible.CREDIBLE_METHODS
            ]
            return pd.DataFrame(rows, columns=["median", "lower", "upper", "level", "method"])

        return as_html("Predicted failure time", table)


class Predicting:
    """The two kinds of prediction, for anything that represents a posterior."""

    sample: Sample
    _engine: GridPosterior

    def predict_removed(
        self, stage: int | None = None, order: int = 1, *, time: float | None = None
    ) -> Predictive:
        """Predict a failure among the units that were removed from the test at one time.

        Parameters
        ----------
        stage : int, optional
            A row of the sample at that time, counted from 1.
        order : int
            Which of their failures: 1 for the first.
        time : float, optional
            The time of the removal, in place of ``stage``.

        Returns
        -------
        Predictive
            The distribution of that failure's time.

        Examples
        --------
        >>> import censorlib as cl
        >>> sample = cl.Sample(time=[1, 3], removed=[0, 1])
        >>> round(cl.posterior(cl.Exponential, sample).predict_removed(stage=2).median(), 3)
        5.899
        """
        times = self.sample.time
        if (stage is None) == (time is None):
            raise CensorlibError("give either the stage or the time at which the units left")
        if time is None:
            time = times[checks.whole("stage", stage, 1, times.size) - 1]
        removed = int(self.sample.removed[times == time].sum())
        if not removed:
            stages = np.flatnonzero(self.sample.removed)[:20] + 1
            where = f"time {time:g}" if stage is None else f"stage {stage}"
            raise CensorlibError(
                f"no unit was removed at {where}; the stages with removals are "
                f"{', '.join(map(str, stages)) or 'none'}"
            )
        order = checks.whole("order", order, 1, min(removed, checks.MAX_UNITS))
        return self._predict(Hypoexponential(removed - np.arange(float(order))), float(time))

    def predict_future(self, removals: ArrayLike, order: int = 1) -> Predictive:
        """Predict a failure of a new, independent test under progressive Type-II censoring.

        Parameters
        ----------
        removals : list of int
            The units that the new test removes at each of its failures.
        order : int
            Which of its failures: 1 for the first.

        Returns
        -------
        Predictive
            The distribution of that failure's time.
        """
        plan = check_removals(removals)
        order = checks.whole("order", order, 1, plan.size)
        if order > MAX_STAGES and plan[: order - 1].any():
            raise DesignError(f"with removals on the way, order is limited to {MAX_STAGES:,}")
        rates = at_risk(plan.size + int(plan.sum()), plan)[:order]
        return self._predict(hypoexponential(tuple(rates.tolist())), 0.0)

    def _predict(self, wait: Hypoexponential, start: float) -> Predictive:
        return Predictive(predict(self._engine, wait, start), self._engine)
