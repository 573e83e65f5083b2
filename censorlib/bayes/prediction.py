"""Predicting a failure that has not been seen."""

import warnings
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from censorlib import checks
from censorlib.bayes.bounds import LOGIT
from censorlib.bayes.joint import Joint, Mixture
from censorlib.bayes.laws import METHODS, Law, check_request
from censorlib.bayes.quadrature import Cloud, Nodes
from censorlib.bayes.ratio import Ratio
from censorlib.bayes.waiting import MAX_STAGES, Wait, wait_for
from censorlib.checks import Array
from censorlib.display import as_html
from censorlib.errors import AccuracyWarning, CensorlibError, DesignError, NotFoundError
from censorlib.ml.terms import BLOCK
from censorlib.sample import Sample
from censorlib.schemes.base import at_risk, check_removals
from censorlib.targets import LOG, Interval

#: A grid drops about 1e-14 of the mass. At this many times a cut-off mean, that could show in it.
_FURTHEST = 1e10


class Delay(Law):
    """The law of a failure time after ``start``, as a mixture over parameter values.

    It is the law of y = log(time - start) or, if every model's support ends at one time, of the
    logit of the share of the way there.
    """

    _depth = 20

    @np.errstate(all="ignore")
    def __init__(self, mixture: Mixture, wait: Wait | Ratio, start: float) -> None:
        weights, self._model = mixture(np.full((1, 1), np.inf))
        self._at_once = BLOCK // weights.size + 1
        low, high = self._model.support
        start = start if isinstance(low, str) else max(start, low)
        self.mixture, self.wait, self.start = mixture, wait, start
        self.end = np.inf if isinstance(high, str) else float(high)
        self.link, self._unit = (LOGIT, self.end - start) if self.end < np.inf else (LOG, 1.0)
        self._log_spent = self._spent(self._model)
        typical = self._model.at([c[weights.argmax()] for c in self._model.coordinates])
        H = np.exp(self._spent(typical)) + wait.mean * np.array([1, 1.5])
        y = self.link.forward((np.exp(typical.log_time_at(H)) - start) / self._unit)
        y = np.clip(np.nan_to_num(y), -700, 700 if self.link is LOG else 30)
        self.centre, self.spread = y[:1], np.clip(np.diff(y), 1e-6, 5)
        self._quantiles: dict[float, float] = {}

    def quantiles(self, *shares: float) -> Array:
        """Each is solved once: the grid's check, the median and the intervals share theirs."""
        keys = [float(f"{p:.14g}") if p < 0.999 else p for p in shares]  # (1 - 0.95) / 2 is 0.025
        if (new := np.array([p for p in keys if p not in self._quantiles])).size:
            found = self._solve(
                np.zeros(new.size, int), new, self.centre + self.spread * special.ndtri(new)
            )
            self._quantiles.update(zip(new.tolist(), found, strict=True))
        return np.array([self._quantiles[p] for p in keys])

    def quantile(self, p: float, rows: Array | None = None) -> Array:
        return self.quantiles(p) if rows is None else super().quantile(p, rows)

    def time(self, y: Any) -> Any:
        """The failure time at y."""
        if np.isnan(y).any():
            raise NotFoundError(
                "the prediction was not found: the model's formulas give no number at some times "
                "that it needs. If lifetimes are bounded, declare the model's support"
            )
        return np.minimum(self.start + self._unit * self.link.inverse(y), self.end)

    def _spent(self, model: Any) -> Any:
        return model.log_cumulative_hazard(np.float64(self.start)) if self.start else -np.inf

    def terms(self, times: Array) -> tuple[Array, Array, Array]:
        """A row a time, a column a parameter value: its weight, -log survival, and density."""
        weights, model = self.mixture(t := times[:, None])
        log_spent = self._log_spent if model is self._model else self._spent(model)
        log_h, log_H = model.log_hazards(t)
        log_s = log_H + np.log(-np.expm1(np.fmin(log_spent - log_H, 0))) if self.start else log_H
        log_s = np.fmax(log_s, -1e4)
        hazard, log_density = self.wait.evaluate(log_s)
        if (broken := np.isnan(log_H)).any():
            broken &= (weights * broken).sum(axis=1, keepdims=True) > 1e-6
            hazard = np.where(broken, np.nan, hazard)
        return weights, hazard, np.fmax(np.exp(log_density + log_h - log_s), 0)

    def at(self, times: Array) -> Array:
        """The distribution function, survival function and density, a column a time."""
        blank = np.where(np.isnan(times), np.nan, 0)
        result = np.array([times >= self.end, times < self.end, blank]) + blank
        inside = np.flatnonzero((times >= self.start) & (times > 0) & (times < self.end))
        for first in range(0, inside.size, self._at_once):
            t = times[some := inside[first : first + self._at_once]]
            weights, hazard, density = self.terms(np.maximum(t, self.start * (1 + 1e-10)))
            cdf = np.where(t > self.start, -(weights * np.expm1(-hazard)).sum(axis=1), 0)
            sf = 1 - cdf
            if (late := cdf >= 0.99).any():
                sf[late] = ((weights * np.exp(-hazard)).sum(axis=1) + _lost(weights))[late]
            result[:, some] = np.minimum(cdf, 1), sf, (weights * density).sum(axis=1)
        return result

    def evaluate(self, rows: Array, y: Array) -> tuple[Array, Array]:
        cdf, _, pdf = self.at(self.start + self._unit * self.link.inverse(y))
        return cdf, pdf * self._unit * np.exp(self.link.log_slope(y))


def _lost(weights: Array) -> Array:
    """The weight of Pareto scales above the time in question, under which nothing can fail."""
    lost = 1 - weights.sum(axis=-1)
    return np.where(lost > 1e-9, lost, 0)


class Predictive:
    """The posterior predictive distribution of one failure time."""

    def __init__(self, delay: Delay, engine: Joint) -> None:
        self._delay, self._engine = delay, engine

    @np.errstate(all="ignore")
    def _column(self, t: ArrayLike, which: int) -> Any:
        times = np.asarray(t, dtype=float)
        return self._delay.at(times.ravel())[which].reshape(times.shape)[()]

    def cdf(self, t: ArrayLike) -> Any:
        """The probability that the failure has happened by ``t``."""
        return self._column(t, 0)

    def sf(self, t: ArrayLike) -> Any:
        """The probability that the failure comes after ``t``."""
        return self._column(t, 1)

    def pdf(self, t: ArrayLike) -> Any:
        """The predictive density."""
        return self._column(t, 2)

    @np.errstate(all="ignore")
    def ppf(self, p: float) -> float:
        """The time by which the failure has happened with probability ``p``."""
        y = self._delay.quantile(checks.probability("p", p))[0]
        return float(self._delay.time(y))

    def median(self) -> float:
        """The point prediction that always exists."""
        return self.ppf(0.5)

    @np.errstate(all="ignore")
    def interval(self, level: float = 0.95, method: str = "hpd") -> Interval:
        """A prediction interval: the shortest (``"hpd"``) or ``"equal_tailed"``."""
        y = self._delay.limits(*check_request(level, method))[:, 0]
        lower, upper = self._delay.time(y)
        return Interval(lower, upper, level, method)

    @np.errstate(all="ignore")
    def mean(self, cutoff: float | None = None) -> float:
        """The predictive mean, which is often infinite.

        With a ``cutoff``, the integral of t * pdf(t) stops there instead, as it does in software
        that integrates over a finite range. A cutoff over 1e10 times the result gives an
        ``AccuracyWarning``, unless that result is already the whole mean.
        """
        if cutoff is None:
            return self._mean
        cutoff, start = checks.positive("cutoff", cutoff), self._delay.start
        if cutoff <= start:
            return 0.0
        if cutoff >= self._delay.end:
            return self._mean
        edges = self._panels(np.log(cutoff - start))
        x, w = np.polynomial.legendre.leggauss(8)
        half = np.diff(edges)[:, None] / 2
        delay = np.exp(edges[:-1, None] + half * (x + 1))
        mean = float((half * w * delay * (start + delay) * self.pdf(start + delay)).sum())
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

    def _panels(self, top: float) -> Array:
        """Edges in log(time - start) up to ``top``. In each tail the panels double in width."""
        delay = self._delay
        y = delay.quantiles(1e-9, 0.025, 0.5, 0.975)
        least, low, middle, high = y if delay.link is LOG else np.log(delay.time(y) - delay.start)
        least, doubling = max(least, top - 700) if least < top else top - 10, 2.0 ** np.arange(400)
        edges = [least, low, middle, high, top]
        edges += list(low - np.cumsum((middle - low) * doubling))
        edges += list(high + np.cumsum(np.minimum((high - middle) / 2 * doubling, 4)))
        if self._engine.family.threshold and (kink := self._engine.ceiling[0]) > delay.start:
            edges.append(np.log(kink - delay.start))
        return np.unique([edge for edge in edges if least <= edge <= top])

    @cached_property
    def _mean(self) -> float:
        # Pareto, Burr XII and Weibull posteriors always weigh shapes that have too heavy a tail.
        if self._engine.heavy_tailed:
            return np.inf
        grid, wait, start = self._engine.quadrature, self._delay.wait, self._delay.start
        assert isinstance(wait, Wait)  # only those models predict by a ``Ratio``
        # Given the parameters, the survival function ends as exp(-last rate * H(t)).
        around = grid.mode[0] + 20 * np.concatenate([np.eye(grid.d), -np.eye(grid.d)])
        points = list(np.concatenate([grid.mode, around]).T[:, None])
        nearby = grid.evaluate(np.zeros(1, int), points).extra
        far = nearby.cumulative_hazard(np.exp([[600.0], [700.0]]))
        # A cumulative hazard of 0 so late is an underflow.
        if ((wait.rates[-1] * (far[1] - far[0]) / 100 < 1 + 1e-9) & (far[0] > 0)).any():
            return np.inf
        waits, log_weights = wait.nodes()

        def log_conditional_mean(nodes: Nodes) -> Array:
            shape, result = nodes.log_density.shape, np.zeros(nodes.log_density.shape)
            matters = (nodes.log_density > nodes.log_density.max() - 60) | (nodes is grid.probes)
            points = [np.broadcast_to(c, shape)[matters, None] for c in nodes.extra.coordinates]
            model = self._engine.computable(self._engine.family.at(points))
            spent = model.cumulative_hazard(np.float64(start)) if start else 0.0
            terms = np.clip(model.log_time_at(spent + waits), -1e300, 1e300) + log_weights
            result[matters] = special.logsumexp(terms, axis=-1)
            return result

        known = [np.zeros(1)] if self._delay.end < np.inf else []
        mean = np.exp(self._engine.log_means([log_conditional_mean], known).item())
        if np.isnan(mean):
            raise NotFoundError("the predictive mean's integral does not settle; use median()")
        return float(mean)

    def __repr__(self) -> str:
        return f"Predicted failure time: median {self.median():.6g}, {self.interval()!r}"

    def _repr_html_(self) -> str:
        def table() -> pd.DataFrame:
            rows = [
                (self.median(), *self.interval(0.95, method), 0.95, method) for method in METHODS
            ]
            return pd.DataFrame(rows, columns=["median", "lower", "upper", "level", "method"])

        return as_html("Predicted failure time", table)


class Predicting:
    """The two kinds of prediction, for anything that represents a posterior."""

    sample: Sample
    _engine: Joint

    def predict_removed(
        self, stage: int | None = None, order: int = 1, *, time: float | None = None
    ) -> Predictive:
        """The ``order``-th failure among all the units removed at one time.

        Give that ``time``, or as ``stage`` a row of the sample that has it. Both count from 1.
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
        return self._predict(Wait(removed - np.arange(float(order))), float(time))

    def predict_future(self, removals: ArrayLike, order: int = 1) -> Predictive:
        """The ``order``-th failure of a new progressive Type-II test with these removals."""
        plan = check_removals(removals)
        order = checks.whole("order", order, 1, plan.size)
        if order > MAX_STAGES and plan[: order - 1].any():
            raise DesignError(f"with removals on the way, order is limited to {MAX_STAGES:,}")
        rates = at_risk(plan.size + int(plan.sum()), plan)[:order]
        return self._predict(wait_for(tuple(rates.tolist())), 0.0)

    def _predict(self, wait: Wait, start: float) -> Predictive:
        """Refine the posterior's grid until it resolves this failure's conditional law."""
        tried: list[Delay] = []

        def task(cloud: Cloud) -> tuple[Array, Array, float]:
            delay = Delay(*self._engine.mixture(cloud, wait), start)
            tried[:] = [delay]
            times = delay.time(delay.quantiles(0.025, 0.5, 0.975))
            weights, hazard, _ = delay.terms(times)
            terms = np.zeros((times.size, *cloud.weights.shape[1:]))
            terms[:, cloud.kept[0]] = weights * -np.expm1(-hazard)
            return (
                np.zeros((1, 1)),
                np.full((1, 1), np.nanmax([0, *cloud.roughness(terms)]) / 5),
                0.0,
            )

        wanted, levels = np.ones((1, 1), dtype=bool), self._engine.prediction_levels
        if np.isnan(self._engine.quadrature.run(task, wanted, levels=levels)).any():
            raise NotFoundError("the posterior is too diffuse to predict this failure accurately")
        return Predictive(tried[0], self._engine)
