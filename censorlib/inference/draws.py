"""Random draws from a posterior, and the estimates, intervals and diagnostics that they give."""

import numpy as np
import pandas as pd
from scipy import special

from censorlib.core import Array, GridPosterior, Interval, Target, credible, resolve
from censorlib.core.errors import CensorlibError, NoEstimateError
from censorlib.core.hypoexponential import Hypoexponential
from censorlib.core.losses import Loss, check_loss, is_nearly_flat, is_signed_mean
from censorlib.core.prediction import FailureTime
from censorlib.core.targets import Targets
from censorlib.inference.base import Summarized
from censorlib.inference.bayes_estimates import TargetPosterior, estimate_or_refuse
from censorlib.inference.predictive import Predicting, Predictive
from censorlib.mcmc import diagnostics
from censorlib.mcmc.samplers import Sampled, interval_of_draws, median_of_draws, values_of_draws
from censorlib.sample import Sample


class Draws(Predicting, Summarized):
    """Random draws from a posterior: Markov chains, or one set of weighted draws.

    Attributes
    ----------
    weights : ndarray
        The draws' weights, which sum to 1, in the shape that :meth:`values` has.
    acceptance : float or None
        The share of Metropolis proposals that were accepted; None for weighted draws.
    sample : Sample
        The data.
    """

    _digits = 5

    def __init__(self, engine: GridPosterior, sample: Sample, sampled: Sampled) -> None:
        self._engine, self.sample = engine, sample
        self._model, weights, self.acceptance = sampled
        self.weights = weights / weights.sum()

    def values(self, target: str | Target) -> Array:
        """The target at every draw.

        Parameters
        ----------
        target : str or Target
            A parameter's name, or any other target.

        Returns
        -------
        ndarray of shape (chains, draws)
            The values.
        """
        return values_of_draws(self._engine, resolve(self._engine.family, target), self._model)

    @np.errstate(all="ignore")
    def estimate(self, target: str | Target, loss: Loss | None = None) -> float:
        """The Bayes estimate, with an average over the draws in place of the integral.

        Parameters
        ----------
        target : str or Target
            A parameter's name, or any other target.
        loss : Loss, optional
            By default squared error, which gives the posterior mean.

        Returns
        -------
        float
            The estimate.

        Raises
        ------
        NoEstimateError
            If the posterior mean behind it is infinite. An average would hide that.
        """
        goal = resolve(self._engine.family, target)
        loss = check_loss(loss, goal)
        estimate_or_refuse(self._engine, goal, loss)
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
        log_mean = special.logsumexp(log_kernel, b=self.weights)
        if is_nearly_flat(loss, log_mean):
            log_mean = np.log1p((self.weights * np.expm1(log_kernel)).sum())
        return float(loss.from_log_mean(log_mean))

    def interval(self, target: str | Target, level: float = 0.95, method: str = "hpd") -> Interval:
        """A credible interval from the sorted draws.

        Parameters
        ----------
        target : str or Target
            A parameter's name, or any other target.
        level : float
            The probability that the interval holds.
        method : {"hpd", "equal_tailed"}
            The first is Chen and Shao's: the shortest run of draws that holds the level.

        Returns
        -------
        Interval
            The two limits.
        """
        credible.check_request(level, method)
        lower, upper = interval_of_draws(self.values(target), self.weights, level, method)
        return Interval(lower, upper, level, f"{method} from draws")

    def ess(self, target: str | Target | None = None) -> float:
        """The effective sample size.

        Parameters
        ----------
        target : str or Target, optional
            By default, the parameter for which it is smallest.

        Returns
        -------
        float
            For weighted draws, 1 / sum(weight ** 2). For chains, the number of draws divided by
            1 + 2 * (the sum of the autocorrelations), by Geyer's initial positive sequence.
        """
        if self.acceptance is None:
            return float(1 / (self.weights**2).sum())
        if target is None:
            return min(self.ess(name) for name in self._model.parameters)
        return diagnostics.ess(self._linked(target))

    def r_hat(self, target: str | Target, *, rank: bool = False) -> float:
        """Split R-hat, which is near 1 when the halves of all the chains agree.

        Parameters
        ----------
        target : str or Target
            A parameter's name, or any other target.
        rank : bool
            Whether to give the rank-normalized R-hat of Vehtari and others (2021), which the
            warnings and :meth:`summary` use. It is the larger of the split R-hats of the draws'
            normal scores, and of the scores of their distances from the median.

        Returns
        -------
        float
            The root of the pooled variance over the variance within a half.
        """
        if self.acceptance is None:
            raise CensorlibError("R-hat compares Markov chains; weighted draws have only ess()")
        values = self._linked(target)
        return diagnostics.rank_r_hat(values) if rank else diagnostics.r_hat(values)

    @np.errstate(all="ignore")
    def _linked(self, target: str | Target) -> Array:
        return self._engine.linked(resolve(self._engine.family, target), self._model)

    def checked(self) -> "Draws":
        """Warn if any parameter's R-hat or effective sample size is poor.

        Returns
        -------
        Draws
            These draws.
        """
        if self.acceptance is None:
            diagnostics.warn_of_weights(self.ess(), self.weights.size)
        else:
            diagnostics.warn_of_chains({x: self._linked(x) for x in self._model.parameters})
        return self

    def mc_se(self, target: str | Target) -> float:
        """The Monte Carlo standard error of the posterior mean.

        Parameters
        ----------
        target : str or Target
            A parameter's name, or any other target.

        Returns
        -------
        float
            For chains, the posterior standard deviation over the root of the effective sample size.
        """
        squares = (self.values(target) - self.estimate(target)) ** 2
        if self.acceptance is None:
            return float(np.sqrt((self.weights**2 * squares).sum()))
        return float(np.sqrt(squares.mean() / self.ess(target)))

    def median(self, target: str | Target) -> float:
        """The posterior median.

        Parameters
        ----------
        target : str or Target
            A parameter's name, or any other target.

        Returns
        -------
        float
            The value with half of the draws' weight on each side.
        """
        return median_of_draws(self.values(target), self.weights)

    def resample(self, size: int, rng: np.random.Generator) -> "Draws":
        """A smaller set of nearly independent draws, as a short run would give.

        Parameters
        ----------
        size : int
            How many to take, with replacement and by their weights.
        rng : numpy.random.Generator
            The source of randomness.

        Returns
        -------
        Draws
            The new draws, of equal weight.
        """
        picks = rng.choice(self.weights.size, (1, size), p=self.weights.ravel())
        model = self._model.at([c.ravel()[picks] for c in self._model.coordinates])
        return Draws(self._engine, self.sample, Sampled(model, np.ones(picks.shape)))

    def _predict(self, wait: Hypoexponential, start: float) -> Predictive:
        model = self._model.at([c.ravel() for c in self._model.coordinates])
        mixture = self.weights.ravel(), self._engine.computable(model)
        return Predictive(FailureTime(lambda t: mixture, wait, start), self._engine)

    def summary(self, targets: Targets | None = None, level: float = 0.95) -> pd.DataFrame:
        """A table of means, HPD intervals and diagnostics.

        Parameters
        ----------
        targets : list of str or Target, optional
            By default, the parameters.
        level : float
            The probability that the interval holds.

        Returns
        -------
        DataFrame
            A row for each target: mean, mc_se, hpd_lower, hpd_upper, ess and, for chains, the
            rank-normalized r_hat.
        """
        rows = {}
        for target in self._model.parameters if targets is None else targets:
            try:
                row = {"mean": self.estimate(target), "mc_se": self.mc_se(target)}
            except NoEstimateError:
                row = {"mean": np.nan, "mc_se": np.nan}
            row["hpd_lower"], row["hpd_upper"] = self.interval(target, level)
            row["ess"] = self.ess(target)
            if self.acceptance is not None:
                row["r_hat"] = self.r_hat(target, rank=True)
            rows[str(target)] = row
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("target")

    def _title(self) -> str:
        return f"{self.weights.size:,} posterior draws for {self._engine.family.__name__}"
