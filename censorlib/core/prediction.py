"""The posterior predictive distribution of a failure that has not been seen.

Given the parameters, the failure comes when the cumulative hazard has risen by a ``Wait``, whose
distribution is the same under every model. So its survival function at t is

    P(wait > H(t) - H(start)),

and the predictive one is the posterior mean of that: a weighted sum over the grid's nodes.
"""

import numpy as np
from scipy import special

from censorlib.core import Array, LifetimeModel, NotFoundError, likelihood
from censorlib.core.bounds import LOGIT
from censorlib.core.credible import Distribution
from censorlib.core.hypoexponential import Hypoexponential, Wait
from censorlib.core.posterior import GridPosterior, Mixture, members
from censorlib.core.quadrature import Grid, Nodes
from censorlib.core.targets import LOG


class FailureTime(Distribution):
    """The distribution of a failure time after ``start``, as a mixture over parameter values.

    Its linked value is y = log(time - start). If every model's support ends at one time, it is
    instead the logit of the share of the way there.
    """

    depth = 20

    @np.errstate(all="ignore")
    def __init__(self, mixture: Mixture, wait: Wait, start: float) -> None:
        weights, self._model = mixture(np.full((1, 1), np.inf))
        self._at_once = likelihood.BLOCK // weights.size + 1
        low, high = self._model.support
        self.mixture, self.wait = mixture, wait
        self.start = start if isinstance(low, str) else max(start, low)
        self.end = np.inf if isinstance(high, str) else float(high)
        self.link, self._unit = (LOGIT, self.end - self.start) if self.end < np.inf else (LOG, 1.0)
        self._log_H_at_start = self._log_H_before(self._model)
        self._quantiles: dict[float, float] = {}

        # The heaviest node gives a rough centre and spread.
        typical = self._model.at([c[weights.argmax()] for c in self._model.coordinates])
        H = np.exp(self._log_H_before(typical)) + wait.mean * np.array([1, 1.5])
        y = self.link.forward((np.exp(typical.log_time_at(H)) - self.start) / self._unit)
        y = np.clip(np.nan_to_num(y), -700, 700 if self.link is LOG else 30)
        self.centre, self.spread = y[:1], np.clip(np.diff(y), 1e-6, 5)

    def _log_H_before(self, model: LifetimeModel) -> Array | float:
        return model.log_cumulative_hazard(np.asarray(self.start, float)) if self.start else -np.inf

    def quantiles(self, *shares: float) -> Array:
        """Each is solved once, since the grid's check, the median and the intervals share them."""
        keys = [float(f"{p:.14g}") if p < 0.999 else p for p in shares]  # (1 - 0.95) / 2 is 0.025
        if new := [p for p in keys if p not in self._quantiles]:
            found = self.solve(np.zeros(len(new), dtype=int), np.array(new))
            self._quantiles.update(zip(new, found, strict=True))
        return np.array([[self._quantiles[p]] for p in keys])

    def time(self, y: Array) -> Array:
        """The failure times whose linked values are ``y``."""
        if np.isnan(y).any():
            raise NotFoundError(
                "the prediction was not found: the model's formulas give no number at some times "
                "that it needs. If lifetimes are bounded, declare the model's support"
            )
        return np.minimum(self.start + self._unit * self.link.inverse(y), self.end)

    def terms(self, times: Array) -> tuple[Array, Array, Array]:
        """The weight, -log survival and density, with a row a time and a column a node."""
        t = times[:, None]
        weights, model = self.mixture(t)
        log_h, log_rise = model.log_hazards(t)
        broken = np.isnan(log_rise)
        if self.start:
            before = self._log_H_at_start if model is self._model else self._log_H_before(model)
            log_rise = log_rise + np.log(-np.expm1(np.fmin(before - log_rise, 0)))
        log_rise = np.fmax(log_rise, -1e4)
        hazard, log_density = self.wait.evaluate(log_rise)
        if broken.any():  # a formula may fail only where that hardly matters
            broken &= (weights * broken).sum(axis=1, keepdims=True) > 1e-6
            hazard = np.where(broken, np.nan, hazard)
        return weights, hazard, np.fmax(np.exp(log_density + log_h - log_rise), 0)

    @np.errstate(all="ignore")
    def at(self, times: Array) -> Array:
        """The distribution function, survival function and density, as three rows."""
        blank = np.where(np.isnan(times), np.nan, 0)
        result = np.array([times >= self.end, times < self.end, blank]) + blank
        inside = np.flatnonzero((times >= self.start) & (times > 0) & (times < self.end))
        for first in range(0, inside.size, self._at_once):
            some = inside[first : first + self._at_once]
            t = times[some]
            weights, hazard, density = self.terms(np.maximum(t, self.start * (1 + 1e-10)))
            cdf = np.where(t > self.start, -(weights * np.expm1(-hazard)).sum(axis=1), 0)
            sf = 1 - cdf
            if (late := cdf >= 0.99).any():
                # Any missing weight is that of thresholds above t, under which nothing can fail.
                missing = 1 - weights.sum(axis=-1)
                direct = (weights * np.exp(-hazard)).sum(axis=1)
                sf[late] = (direct + np.where(missing > 1e-9, missing, 0))[late]
            result[:, some] = np.minimum(cdf, 1), sf, (weights * density).sum(axis=1)
        return result

    def evaluate(self, rows: Array, y: Array) -> tuple[Array, Array]:
        cdf, _, pdf = self.at(self.start + self._unit * self.link.inverse(y))
        return cdf, pdf * self._unit * np.exp(self.link.log_slope(y))


def predict(posterior: GridPosterior, wait: Hypoexponential, start: float) -> FailureTime:
    """The predictive distribution of one failure, on a grid that is fine enough for it.

    Parameters
    ----------
    posterior : GridPosterior
        The posterior of one sample.
    wait : Hypoexponential
        The cumulative hazard that must pass before the failure.
    start : float
        The age from which it is counted.

    Returns
    -------
    FailureTime
        The distribution. Its 2.5%, 50% and 97.5% points have passed the grid's checks.
    """
    latest: list[FailureTime] = []

    def task(grid: Grid) -> tuple[Array, Array, float]:
        failure = FailureTime(*posterior.mixture(grid, wait), start)
        latest[:] = [failure]
        times = failure.time(failure.quantiles(0.025, 0.5, 0.975)[:, 0])
        weights, hazard, _ = failure.terms(times)
        terms = np.zeros((times.size, *grid.weights.shape[1:]))
        terms[:, grid.matters[0]] = weights * -np.expm1(-hazard)
        error = np.nanmax([0, *grid.error_in(terms)]) / 5
        return np.zeros((1, 1)), np.full((1, 1), error), 0.0

    wanted, levels = np.ones((1, 1), dtype=bool), posterior.prediction_levels
    if np.isnan(posterior.quadrature.run(task, wanted, levels=levels)).any():
        raise NotFoundError("the posterior is too diffuse to predict this failure accurately")
    return latest[0]


@np.errstate(all="ignore")
def predictive_mean(posterior: GridPosterior, failure: FailureTime) -> float:
    """The posterior mean of the failure's mean time given the parameters. It may be infinite."""
    if posterior.heavy_tailed:
        return np.inf
    mode, d, wait = posterior.quadrature.mode, posterior.quadrature.d, failure.wait
    assert isinstance(wait, Hypoexponential)  # only the heavy-tailed models use another

    # Given the parameters, the survival function ends as exp(-last rate * H(t)). The mean is
    # infinite if that falls no faster than 1 / t, at the mode or at some point around it.
    points = mode + 20 * np.vstack([np.zeros(d), np.eye(d), -np.eye(d)])
    around = posterior.nodes(np.zeros(1, dtype=int), list(points.T[:, None])).model
    late, later = around.cumulative_hazard(np.exp([[600.0], [700.0]]))
    power = wait.rates[-1] * (later - late) / 100
    if ((power < 1 + 1e-9) & (late > 0)).any():  # an H of 0 so late is an underflow
        return np.inf

    waits, log_weights = wait.nodes()

    def log_conditional_mean(nodes: Nodes) -> Array:
        heavy = nodes.log_density > nodes.log_density.max() - 60
        matters = heavy | (nodes is posterior.probes.nodes)
        chosen = members(nodes.model, matters)
        model = posterior.computable(chosen.at([c[:, None] for c in chosen.coordinates]))
        spent = model.cumulative_hazard(np.asarray(failure.start, float)) if failure.start else 0.0
        log_times = np.clip(model.log_time_at(spent + waits), -1e300, 1e300)
        result = np.zeros(matters.shape)
        result[matters] = special.logsumexp(log_times + log_weights, axis=-1)
        return result

    known_finite = [np.zeros(1)] if failure.end < np.inf else []
    mean = np.exp(posterior.log_means([log_conditional_mean], known_finite).item())
    if np.isnan(mean):
        raise NotFoundError("the predictive mean's integral does not settle; use median()")
    return float(mean)


@np.errstate(all="ignore")
def truncated_mean(posterior: GridPosterior, failure: FailureTime, cutoff: float) -> float:
    """The integral of t * pdf(t) up to the cutoff, by Gauss's rule in log(t - start).

    The panels meet at some quantiles and at any kink, and double in width into each tail.
    """
    start, top = failure.start, np.log(cutoff - failure.start)
    y = failure.quantiles(1e-9, 0.025, 0.5, 0.975)[:, 0]
    least, low, middle, high = y if failure.link is LOG else np.log(failure.time(y) - start)
    least = max(least, top - 700) if least < top else top - 10
    doubling = 2.0 ** np.arange(400)
    marks = [least, low, middle, high, top]
    marks += list(low - np.cumsum((middle - low) * doubling))
    marks += list(high + np.cumsum(np.minimum((high - middle) / 2 * doubling, 4)))
    if posterior.family.threshold and posterior.ceiling[0] > start:
        marks.append(np.log(posterior.ceiling[0] - start))
    edges = np.unique([mark for mark in marks if least <= mark <= top])

    x, w = np.polynomial.legendre.leggauss(8)
    half_width = np.diff(edges)[:, None] / 2
    delay = np.exp(edges[:-1, None] + half_width * (x + 1))
    pdf = failure.at((start + delay).ravel())[2].reshape(delay.shape)
    return float((half_width * w * delay * (start + delay) * pdf).sum())
