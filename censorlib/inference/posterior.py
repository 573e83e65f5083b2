"""The posterior of one sample."""

import warnings

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from censorlib import routes
from censorlib.core import Array, Likelihood, Seed, checks, credible, quadrature
from censorlib.core.errors import AccuracyWarning, NoEstimateError, NotFoundError
from censorlib.core.hypoexponential import Hypoexponential
from censorlib.core.losses import Loss, Squared, check_loss
from censorlib.core.model import check_support
from censorlib.core.priors import Noninformative, Prior, check_prior
from censorlib.core.targets import Interval, Reliability, Target, Targets, resolve
from censorlib.inference.base import Summarized
from censorlib.inference.bayes_estimates import estimate_once, estimate_or_refuse
from censorlib.inference.draws import Draws
from censorlib.inference.lindley import lindley
from censorlib.inference.predictive import Predicting, Predictive
from censorlib.mcmc.sampled_posterior import SampledPosterior
from censorlib.mcmc.samplers import importance
from censorlib.models import Model, check_family
from censorlib.sample import Sample, check_sample


def posterior(
    model: type[Model], sample: Sample, prior: Prior | None = None, *, rng: Seed = 0
) -> "Posterior":
    """The posterior distribution of a model's parameters.

    Parameters
    ----------
    model : type
        The model's class, such as ``cl.Weibull``.
    sample : Sample
        The data.
    prior : Prior, optional
        See the notes for those that suit each model. The default is noninformative: flat in the
        logarithm of each positive parameter, and for Weibull in those of shape and rate.
        :class:`LogisticExponential` has a default of its own.
    rng : int or numpy.random.Generator
        The seed of the chains, for a model with four or more parameters.

    Returns
    -------
    Posterior
        Its estimates, intervals and predictions.

    Raises
    ------
    NoEstimateError
        If the posterior is improper.
    NotFoundError
        If it could not be computed.

    Notes
    -----
    With up to three parameters the posterior is integrated numerically, to five digits or more. One
    with a kink, a very narrow funnel or a very heavy tail is accepted at about three. With more
    parameters it is sampled by MCMC, which gives about two digits, and warns if the chains have
    not mixed.

    ======================================  ================================================
    Model                                   Priors
    ======================================  ================================================
    Any                                     :class:`Independent`, or your own :class:`Prior`
    Any whose parameters are all positive   :class:`IndependentGamma`
    :class:`Pareto`                         also :class:`PowerGamma`
    :class:`BurrXII`, :class:`Weibull`      also :class:`ConditionalGamma`
    :class:`LogisticExponential`            also :class:`Bivariate`
    ======================================  ================================================

    Examples
    --------
    >>> import censorlib as cl
    >>> prior = cl.IndependentGamma(rate=(2, 1))
    >>> post = cl.posterior(cl.Exponential, cl.Sample(time=[1, 3]), prior)
    >>> round(post.estimate("rate"), 6)
    0.8
    """
    family = check_family(model)
    return Posterior(family, check_sample(sample), check_prior(prior, family), rng)


class Posterior(Predicting, Summarized):
    """Bayes estimates, credible intervals and predictions, as :func:`posterior` returns them.

    Attributes
    ----------
    sample : Sample
        The data.
    prior : Prior
        The prior.
    route : str
        The engine that computes the posterior, by its name in the table of routes.
    """

    def __init__(self, family: type[Model], sample: Sample, prior: Prior, rng: Seed = 0) -> None:
        check_support(family, sample.batch)
        self._family, self.sample, self.prior = family, sample, prior
        rng = checks.generator(rng)
        self._engine = routes.posteriors(family, sample.batch, prior, quadrature.PRECISE, rng)
        self.route = self._engine.route
        all_late = sample.batch.entry is not None and sample.batch.entry.all()
        if all_late and isinstance(prior, Noninformative) and len(family.parameters) > 1:
            raise NoEstimateError(
                "the noninformative prior is not used when every unit enters late: the likelihood "
                "can then level off towards models under which nearly all units fail before their "
                "entry, and the posterior is improper. A proper prior gives a posterior"
            )
        if not self._engine.is_found():
            raise self._refusal()

    def _refusal(self) -> NoEstimateError:
        """Why there is no posterior to give: it is improper, or it was not found."""
        family, subject = self._family, f"the posterior for {self._family.__name__}"
        for axis, bounded in self._engine.bounded.items():
            if np.isnan(bounded.unit).all():
                return NoEstimateError(
                    f"{subject} does not exist: {self._prior_name} allows no value of "
                    f"{family.parameters[axis]} under which these data are possible"
                )
        obstacle = Likelihood(family, self.sample.batch).why_no_maximum
        if self._engine.is_shown_improper()[0]:
            reason = obstacle or (
                "the likelihood does not fall away in every direction in which the prior is flat"
            )
            return NoEstimateError(
                f"{subject} is improper under {self._prior_name}: {reason}. "
                "A proper, informative prior gives a posterior"
            )
        doubt = "" if self.prior.proper else ", and may be improper"
        reason = obstacle or (
            "its integral did not settle. It may be too diffuse, or have mass where the model's "
            "formulas overflow or lose their accuracy"
        )
        return NotFoundError(
            f"{subject} was not found under {self._prior_name}{doubt}: {reason}. "
            "A more informative prior may help"
        )

    @property
    def _prior_name(self) -> str:
        vague = isinstance(self.prior, Noninformative)
        return "the noninformative prior" if vague else repr(self.prior)

    def estimate(self, target: str | Target, loss: Loss | None = None) -> float:
        """The Bayes estimate: the value that minimizes the posterior mean of the loss.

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
            If the posterior mean behind it is infinite, as those of Weibull's scale and of most
            quantiles are. The :meth:`median` always exists.

        Examples
        --------
        >>> import censorlib as cl
        >>> post = cl.posterior(cl.Exponential, cl.Sample(time=[1, 3]))
        >>> round(post.estimate("rate"), 4), round(post.estimate("rate", cl.Entropy(1)), 4)
        (0.5, 0.25)
        """
        goal = resolve(self._family, target)
        return estimate_or_refuse(self._engine, goal, check_loss(loss, goal))

    def _limits(self, target: str | Target, level: float, method: str) -> Array:
        goal = resolve(self._family, target)
        if goal == Reliability(0):
            return np.ones(2)
        found = self._engine.limits(goal, [(level, method)]).ravel()
        if np.isnan(found).any():
            raise NotFoundError(f"the posterior of {goal} is too diffuse to compute accurately")
        return found

    def median(self, target: str | Target) -> float:
        """The posterior median.

        Parameters
        ----------
        target : str or Target
            A parameter's name, or any other target.

        Returns
        -------
        float
            The value with half of the posterior probability on each side.
        """
        return float(self._limits(target, 0.0, "equal_tailed")[0])

    def interval(self, target: str | Target, level: float = 0.95, method: str = "hpd") -> Interval:
        """A credible interval.

        Parameters
        ----------
        target : str or Target
            A parameter's name, or any other target.
        level : float
            The probability that the interval holds.
        method : {"hpd", "equal_tailed"}
            The shortest interval, or the one with the same probability on each side.

        Returns
        -------
        Interval
            The two limits.

        Examples
        --------
        >>> import censorlib as cl
        >>> post = cl.posterior(cl.Exponential, cl.Sample(time=[1, 3]))
        >>> print(post.interval("rate"))
        0.01059 to 1.191 (95% hpd)
        """
        lower, upper = self._limits(target, *credible.check_request(level, method))
        return Interval(lower, upper, level, method)

    def pdf(self, target: str | Target, values: ArrayLike) -> Array:
        """The target's marginal posterior density.

        Parameters
        ----------
        target : str or Target
            A parameter's name, or any other target.
        values : float or array_like
            Values of the target.

        Returns
        -------
        float or ndarray
            The density at each.
        """
        x = np.asarray(values, dtype=float)
        density = self._engine.density(resolve(self._family, target), x.ravel())
        return density.reshape(x.shape)[()]

    def _predict(self, wait: Hypoexponential, start: float) -> Predictive:
        if isinstance(self._engine, SampledPosterior):
            return Draws(self._engine, self.sample, self._engine.draws)._predict(wait, start)
        return super()._predict(wait, start)

    def lindley(self, target: str | Target, loss: Loss | None = None) -> float:
        """Lindley's approximation to :meth:`estimate`: an expansion of the integral about the MLE.

        Parameters
        ----------
        target : str or Target
            A parameter's name, or any other target.
        loss : Loss, optional
            By default squared error, which gives the posterior mean.

        Returns
        -------
        float
            The approximation.

        Raises
        ------
        NoEstimateError
            If there is no MLE, if the exact estimate does not exist, or if the expansion makes the
            mean of a positive quantity negative.
        """
        goal, fits = resolve(self._family, target), routes.estimate(self._family, self.sample.batch)
        loss = check_loss(loss, goal)
        value = lindley(self._engine, fits, [(goal, loss)]).item()
        if not fits.exists[0]:
            kind = NoEstimateError if fits.likelihood.has_no_maximum[0] else NotFoundError
            raise kind("Lindley's approximation expands about the MLE, and none was found")
        self.estimate(goal, loss)
        if not np.isfinite(value):
            raise NoEstimateError(
                f"Lindley's approximation breaks down for {goal} under {loss} loss: it makes the "
                "mean of a positive quantity negative"
            )
        return value

    def mcmc(
        self,
        draws: int = 2000,
        *,
        chains: int = 4,
        burn_in: int = 500,
        collapse: bool | None = None,
        rng: Seed = None,
    ) -> Draws:
        """Sample the posterior by Markov chains.

        By default the steps are those of differential evolution, which follows the posterior's own
        scales and correlations. Chains that mix slowly are run again, keeping every 4th or 16th
        step.

        Parameters
        ----------
        draws : int
            How many to keep from each chain.
        chains : int
            The number of chains, which start from scattered points.
        burn_in : int
            The steps that come first and are discarded. They tune the proposals.
        collapse : bool, optional
            Give it to run Metropolis-within-Gibbs, which moves one parameter at a time and crawls
            if they are strongly correlated. For Pareto, Burr XII and Weibull, ``False`` alternates
            a Metropolis step with an exact draw of the other parameter, and ``True`` integrates
            that one out. With four or more parameters, or a very long tail from a vague prior, the
            steps are still those of differential evolution.
        rng : int or numpy.random.Generator, optional
            A seed or a generator.

        Returns
        -------
        Draws
            The chains.

        Warns
        -----
        AccuracyWarning
            If a parameter's rank-normalized R-hat exceeds 1.01, or its effective sample size is
            below 100.
        """
        draws = checks.whole("draws", draws, 20, checks.MAX_RESAMPLES)
        burn_in = checks.whole("burn_in", burn_in, 0, checks.MAX_RESAMPLES)
        chains = checks.whole("chains", chains, 1, 20 * checks.MAX_RESAMPLES // (draws + burn_in))
        sampler = routes.choose("chains", self._engine, collapse).engine
        sampled = sampler(self._engine, (chains, draws), burn_in, collapse, checks.generator(rng))
        return Draws(self._engine, self.sample, sampled).checked()

    def importance_sample(self, draws: int = 10_000, *, rng: Seed = None) -> Draws:
        """Sample the posterior by weighting draws from a Student t distribution at its mode.

        Parameters
        ----------
        draws : int
            How many to draw.
        rng : int or numpy.random.Generator, optional
            A seed or a generator.

        Returns
        -------
        Draws
            The weighted draws.

        Warns
        -----
        AccuracyWarning
            If a few draws carry most of the weight.
        """
        draws = checks.whole("draws", draws, 20, checks.MAX_RESAMPLES)
        if self._engine.plateaus:
            warnings.warn(
                "the prior gives this posterior a very long tail, which importance sampling from "
                "the mode does not reach; use the posterior's own estimates, or mcmc()",
                AccuracyWarning,
                stacklevel=2,
            )
        sampled = importance(self._engine, draws, checks.generator(rng))
        return Draws(self._engine, self.sample, sampled).checked()

    def summary(
        self, targets: Targets | None = None, level: float = 0.95, method: str = "hpd"
    ) -> pd.DataFrame:
        """A table of posterior means, medians and credible intervals.

        Parameters
        ----------
        targets : list of str or Target, optional
            By default, the parameters.
        level : float
            The probability that the interval holds.
        method : {"hpd", "equal_tailed"}
            The shortest interval, or the one with the same probability on each side.

        Returns
        -------
        DataFrame
            A row for each target: mean (which may be infinite), median, lower, upper, level,
            method.
        """
        rows = {}
        names = self._family.parameters + self._family.derived
        for target in names if targets is None else targets:
            goal = resolve(self._family, target)
            mean = estimate_once(self._engine, goal, Squared())
            limits = self.interval(goal, level, method)
            rows[str(goal)] = (mean, self.median(goal), *limits, level, method)
        columns = ["mean", "median", "lower", "upper", "level", "method"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("target")

    def _title(self) -> str:
        return f"{self._family.__name__} posterior under {self._prior_name}"
