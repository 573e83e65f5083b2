"""Posterior simulation: Metropolis-within-Gibbs, importance sampling, and their draws."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy import special

from censorlib.bayes import diagnostics
from censorlib.bayes.conjugate import Conjugate
from censorlib.bayes.joint import Joint, constant_mixture
from censorlib.bayes.laws import check_request
from censorlib.bayes.losses import Loss, check_loss, is_signed_mean
from censorlib.bayes.own import TargetPosterior, why_none
from censorlib.bayes.prediction import Delay, Predicting, Predictive
from censorlib.bayes.waiting import Wait
from censorlib.checks import Array
from censorlib.display import as_html, as_text
from censorlib.errors import CensorlibError, NoEstimateError, NotFoundError
from censorlib.models import Model
from censorlib.sample import Sample
from censorlib.targets import Interval, Target, resolve

_ONLY = np.zeros(1, dtype=int)


class Draws(Predicting):
    """Random draws from a posterior: chains of equal weight, or one weighted set.

    ``weights`` has the shape of :meth:`values`, and sums to 1.
    ``acceptance`` is the share of Metropolis proposals accepted, and ``None`` for weighted draws.
    """

    def __init__(
        self,
        engine: Joint,
        sample: Sample,
        model: Model,
        weights: Array,
        acceptance: float | None = None,
    ) -> None:
        self._engine, self.sample, self._model = engine, sample, model
        self.weights, self.acceptance = weights / weights.sum(), acceptance

    @np.errstate(all="ignore")
    def values(self, target: str | Target) -> Array:
        """The target at every draw, in an array of shape (chains, draws)."""
        goal = resolve(self._engine.family, target)
        if self._engine.tails:
            return goal.link.inverse(self._linked(goal))
        return goal.of(self._model)

    @np.errstate(all="ignore")
    def estimate(self, target: str | Target, loss: Loss | None = None) -> float:
        """The Bayes estimate. An average is always finite, so existence is checked separately."""
        goal = resolve(self._engine.family, target)
        loss = check_loss(loss, goal)
        exact_estimate(self._engine, goal, loss)
        if loss.has_rule:
            post = TargetPosterior(
                self._engine,
                goal,
                self.estimate,
                lambda level: self.interval(goal, max(level, 1e-12), "equal_tailed"),
            )
            return float(post.apply(loss).item())
        if is_signed_mean(goal, loss):
            return float((self.weights * self.values(goal)).sum())
        log_kernel = loss.log_kernel(goal.link, self._linked(goal))
        return float(loss.from_log_mean(special.logsumexp(log_kernel, b=self.weights)))

    def interval(self, target: str | Target, level: float = 0.95, method: str = "hpd") -> Interval:
        """Chen and Shao's shortest interval (``"hpd"``), or ``"equal_tailed"``."""
        check_request(level, method)
        values = self.values(target).ravel()
        order = np.argsort(values)
        values, mass = values[order], np.cumsum(self.weights.ravel()[order])
        below = np.append(0, mass[mass <= 1 - level]) if method == "hpd" else [(1 - level) / 2]
        lower = values[np.searchsorted(mass, below, side="right")]
        upper = values[np.searchsorted(mass, np.add(below, level)).clip(max=values.size - 1)]
        best = np.argmin(upper - lower)
        return Interval(lower[best], upper[best], level, f"{method} from draws")

    def ess(self, target: str | Target | None = None) -> float:
        """The effective sample size.

        For weighted draws it is 1 / sum(weight ** 2). For chains it comes from the target's
        autocorrelations (Geyer's initial positive sequence); the default is the worst parameter.
        """
        if self.acceptance is None:
            return float(1 / (self.weights**2).sum())
        if target is None:
            return min(self.ess(name) for name in self._model.parameters)
        return diagnostics.ess(self._linked(target))

    def r_hat(self, target: str | Target) -> float:
        """Split R-hat: near 1 when the halves of all chains agree."""
        if self.acceptance is None:
            raise CensorlibError("R-hat compares Markov chains; weighted draws have only ess()")
        return diagnostics.r_hat(self._linked(target))

    @np.errstate(all="ignore")
    def _linked(self, target: str | Target) -> Array:
        return self._engine.linked(resolve(self._engine.family, target), self._model)

    def checked(self) -> "Draws":
        """These draws, after a warning if any parameter's R-hat or effective size is poor."""
        if self.acceptance is None:
            diagnostics.warn_of_weights(self.ess(), self.weights.size)
        else:
            diagnostics.warn_of_chains({x: self._linked(x) for x in self._model.parameters})
        return self

    def mc_se(self, target: str | Target) -> float:
        """The Monte Carlo standard error of the posterior mean."""
        squares = (self.values(target) - self.estimate(target)) ** 2
        if self.acceptance is None:
            return float(np.sqrt((self.weights**2 * squares).sum()))
        return float(np.sqrt(squares.mean() / self.ess(target)))

    def median(self, target: str | Target) -> float:
        """The value with half of the draws' weight on each side."""
        values, weights = self.values(target).ravel(), self.weights.ravel()
        return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))

    def resample(self, size: int, rng: np.random.Generator) -> "Draws":
        """A smaller set of nearly independent draws, as a short run would give."""
        picks = rng.choice(self.weights.size, (1, size), p=self.weights.ravel())
        model = self._model.at([c.ravel()[picks] for c in self._model.coordinates])
        return Draws(self._engine, self.sample, model, np.ones(picks.shape))

    def _predict(self, wait: Wait, start: float) -> Predictive:
        model = self._model.at([c.ravel() for c in self._model.coordinates])
        mixture = constant_mixture(self.weights.ravel(), self._engine.computable(model))
        return Predictive(Delay(mixture, wait, start), self._engine)

    def summary(
        self, targets: Iterable[str | Target] | None = None, level: float = 0.95
    ) -> pd.DataFrame:
        """Means with their Monte Carlo error, Chen-Shao intervals, and diagnostics."""
        rows = {}
        for target in self._model.parameters if targets is None else targets:
            try:
                row = {"mean": self.estimate(target), "mc_se": self.mc_se(target)}
            except NoEstimateError:
                row = {"mean": np.nan, "mc_se": np.nan}
            row["hpd_lower"], row["hpd_upper"] = self.interval(target, level)
            row["ess"] = self.ess(target)
            if self.acceptance is not None:
                row["r_hat"] = self.r_hat(target)
            rows[str(target)] = row
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("target")

    @property
    def _title(self) -> str:
        return f"{self.weights.size:,} posterior draws for {self._engine.family.__name__}"

    def __repr__(self) -> str:
        return as_text(self._title, self.summary, digits=5)

    def _repr_html_(self) -> str:
        return as_html(self._title, self.summary)


def exact_estimate(engine: Joint, target: Target, loss: Loss) -> float:
    """The quadrature's Bayes estimate for a batch of one, or a refusal."""
    value = engine.estimate(target, loss)
    if not np.isfinite(value) and (loss.has_rule or (target.has_formula and np.isnan(value))):
        raise why_none(target, loss, value)
    if np.isnan(value):
        raise NotFoundError(
            f"the Bayes estimate of {target} under {loss} loss was not found: the posterior "
            "expectation that defines it does not settle, or overflows. Try the posterior median"
        )
    if np.isinf(value):
        raise NoEstimateError(
            f"{target} has no Bayes estimate under {loss} loss: the posterior expectation that "
            "defines it is infinite. The posterior median and the intervals do exist"
        )
    return value


@np.errstate(all="ignore")
def metropolis(
    engine: Joint,
    sample: Sample,
    size: tuple[int, int],
    burn_in: int,
    collapse: bool,
    rng: np.random.Generator,
) -> Draws:
    """Run (chains, draws) from scattered starts, one normal random-walk step a coordinate.

    A multiplier with a gamma conditional is drawn exactly instead: the Gibbs step. The steps'
    lengths are tuned during the burn-in only.
    """
    grid, (chains, draws) = engine.quadrature, size
    steps = 2.4 / np.sqrt(np.diag(np.linalg.inv(grid.covariance[0])))
    state = rng.multivariate_normal(grid.mode[0], 2 * grid.covariance[0], chains).T[:, None]
    gibbs, accepted = isinstance(engine, Conjugate) and not collapse, 0
    path = np.empty((grid.d, chains, draws))
    for i in range(-burn_in, draws):
        for axis in range(grid.d):
            proposal = state.copy()
            proposal[axis] += steps[axis] * rng.standard_normal(chains)
            both = grid.evaluate(_ONLY, list(np.concatenate([state, proposal], axis=2)))
            density = both.log_density.reshape(2, chains)
            if gibbs:
                shape, log_rate = both.extra.shape.item(), both.extra.log_rate.reshape(2, chains)
                log_theta = np.log(rng.standard_gamma(shape, chains)) - log_rate[0]
                density = density + shape * log_rate - np.exp(log_rate + log_theta)
            take = np.log(rng.random(chains)) < density[1] - density[0]
            state = np.where(take, proposal, state)
            if i < 0:
                steps[axis] *= np.exp((take.mean() - 0.44) / np.sqrt(i + burn_in + 10))
            else:
                accepted += int(take.sum())
        path[:, :, max(i, 0)] = state[:, 0]
    flat = engine.complete(grid.evaluate(_ONLY, list(path.reshape(grid.d, 1, -1))), rng)
    model = flat.at([c.reshape(size) for c in flat.coordinates])
    return Draws(engine, sample, model, np.ones(size), accepted / path.size)


@np.errstate(all="ignore")
def importance(engine: Joint, sample: Sample, draws: int, rng: np.random.Generator) -> Draws:
    """Weight draws from a Student t centred and scaled at the posterior mode."""
    grid, freedom = engine.quadrature, 4
    z = rng.standard_normal((grid.d, draws)) / np.sqrt(rng.chisquare(freedom, draws) / freedom)
    points = grid.mode[0, :, None] + np.linalg.cholesky(grid.covariance[0]) @ z
    nodes = grid.evaluate(_ONLY, list(points[:, None]))
    log_weights = nodes.log_density + (freedom + grid.d) / 2 * np.log1p((z**2).sum(0) / freedom)
    weights = np.exp(log_weights - np.nanmax(log_weights))
    model, useful = engine.complete(nodes, rng), weights > 1e-200
    model = model.at([c[useful][None] for c in model.coordinates])
    return Draws(engine, sample, model, weights[useful][None])
