"""Maximum likelihood for one sample."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from typing import NoReturn

import numpy as np
import pandas as pd

from censorlib import routes
from censorlib.core import Array, Estimates, Seed, checks, threshold
from censorlib.core.errors import AccuracyWarning, CensorlibError, NoEstimateError, NotFoundError
from censorlib.core.likelihood import Likelihood, log_likelihood
from censorlib.core.maximum import Values
from censorlib.core.model import check_support, check_values
from censorlib.core.profile import profile_limits
from censorlib.core.targets import Interval, Reliability, Target, Targets, resolve
from censorlib.inference import base, bootstrap
from censorlib.inference.no_failures import ChanceOfNoFailure
from censorlib.models import Model, check_family, check_model
from censorlib.safeguards.consistency import ADVICE
from censorlib.sample import Sample, check_sample
from censorlib.schemes import AsObserved, Scheme, check_scheme


def fit(
    model: type[Model], sample: Sample, *, fixed: Values | None = None, start: Values | None = None
) -> "Fit":
    """Fit a model to a sample by maximum likelihood.

    Parameters
    ----------
    model : type
        The model's class, such as ``cl.Weibull``.
    sample : Sample
        The data.
    fixed : dict, optional
        Values at which to hold some parameters, such as ``{"shape": 2}``.
    start : dict, optional
        Values from which to search, beside the library's own.

    Returns
    -------
    Fit
        The fitted model, with its standard errors and intervals.

    Raises
    ------
    NoEstimateError
        If the likelihood has no maximum.
    NotFoundError
        If none was found, though there may be one.

    Notes
    -----
    With h the hazard and H the cumulative hazard, the log-likelihood of a right-censored sample is
    the sum over its rows of failed * log h(t) - (failed + removed) * H(t). A failure in an interval
    gives the log of that interval's probability, and late entry divides by the survival to entry.

    A sample with no failures has no maximum. But if ``fixed`` leaves one parameter free, the result
    still gives one-sided intervals, and only its estimates are refused.

    Examples
    --------
    >>> import censorlib as cl
    >>> result = cl.fit(cl.Weibull, cl.dataset("insulating_fluid"))
    >>> result.model
    Weibull(shape=0.974323, scale=9.22542)
    >>> result.interval("shape", method="wald")
    (0.399854, 1.54879) [95% wald]
    """
    family, batch = check_family(model), check_sample(sample).batch
    held, start = check_values("fixed", family, fixed), check_values("start", family, start)
    if len(held) == len(family.parameters):
        raise CensorlibError("every parameter is fixed, so there is nothing to fit; see loglik()")
    one_is_free = fixed is not None and len(held) == len(family.parameters) - 1
    if one_is_free and not sample.failures and Likelihood(family, batch, held).has_no_maximum[0]:
        return Bound(family, sample, held)
    check_support(family, batch)
    estimates = routes.estimate(family, batch, held, start)
    if reason := estimates.likelihood.why_no_maximum:
        remedy = "A proper prior still gives a posterior"
        if not sample.failures:
            remedy += ", and a Weibull fit with its shape fixed gives a bound"
        raise NoEstimateError(
            f"no maximum likelihood estimate exists for {family.__name__}: {reason}. {remedy}"
        )
    _check_the_search(estimates)
    return Fit(estimates, sample)


def _describe(fits: Estimates) -> str:
    return ", ".join(f"{k} = {getattr(fits.model, k)[0]:.2g}" for k in fits.family.parameters)


@np.errstate(all="ignore")
def _best_non_peak(found: Estimates) -> tuple[Estimates, bool]:
    """Where the best search that found no peak ended, and whether the formulas hold there."""
    other = replace(found, point=found.best_non_peak)
    return other, other.exists[0] and found.likelihood.is_accurate(np.arange(1), other.point)[0]


def warn_if_only_a_local_peak(found: Estimates) -> None:
    """Warn if a search that found no peak went higher than the one that did."""
    other, is_accurate = _best_non_peak(found)
    if found.exists[0] and is_accurate and other.loglik[0] > found.loglik[0] + 1e-3:
        message = f"{found.family.__name__}'s fit is a local peak: the likelihood rises higher at "
        warnings.warn(message + _describe(other), AccuracyWarning, stacklevel=4)


@np.errstate(all="ignore")
def _check_the_search(found: Estimates) -> None:
    """Say where a search that found no peak ended. Warn of a peak that is in doubt."""
    name = found.family.__name__
    if not found.exists[0]:
        (other, is_accurate), reason = _best_non_peak(found), base.NO_SINGLE_PEAK
        if not other.exists[0]:
            reason = "the likelihood is zero or undefined at every start; give others as start"
        elif not is_accurate:
            where = _describe(other)
            reason = f"the search led to {where}, where the formula loses accuracy; {ADVICE}"
        raise NotFoundError(
            f"no maximum likelihood estimate was found for {name}: {reason}. "
            "A proper prior still gives a posterior"
        )
    if found.family.formulas and found.family.support[0] == 0:
        early, earlier = found.model.cdf(found.batch.time[0, 0] * np.array([1e-30, 1e-60]))
        if abs(earlier) > 0.01 and np.isclose(early, earlier, rtol=1e-3):
            message = f"the fitted {name} has {earlier:.0%} of its units fail by time 0"
            message += "; its cdf and cumulative hazard should start from 0"
            warnings.warn(message, AccuracyWarning, stacklevel=3)
    warn_if_only_a_local_peak(found)


def loglik(model: Model, sample: Sample) -> float:
    """The log-likelihood of a model whose parameters have given values.

    Parameters
    ----------
    model : Model
        Such as ``cl.Weibull(shape=2, scale=1)``.
    sample : Sample
        The data.

    Returns
    -------
    float
        The log-likelihood, without the censoring scheme's constant.

    Examples
    --------
    >>> import censorlib as cl
    >>> cl.loglik(cl.Exponential(rate=1), cl.Sample(time=[1, 3]))
    -4.0
    """
    point = [np.full((1, 1), c) for c in check_model(model).coordinates]
    return log_likelihood(type(model), check_sample(sample).batch, np.arange(1), point).item()


class Fit(base.Inference):
    """A maximum likelihood fit, as :func:`fit` returns it.

    Attributes
    ----------
    model : Model
        The fitted model.
    sample : Sample
        The data.
    fixed : dict
        The parameters that were held, with their values.
    route : str
        The engine that found the maximum, by its name in the table of routes.
    """

    def __init__(self, estimates: Estimates, sample: Sample) -> None:
        self.estimates, self.sample = estimates, sample
        self._family = check_family(estimates.family)
        self.route = estimates.route
        self.fixed = dict(estimates.likelihood.fixed)
        values = {name: getattr(estimates.model, name)[0] for name in self._family.parameters}
        values |= self.fixed
        if estimates.likelihood.threshold and threshold.on_ceiling(estimates)[0]:
            batch = sample.batch  # take the time itself, which exp(log(time)) may just miss
            ceiling = batch.first_failure if self._family.threshold else batch.last_alive
            values[estimates.likelihood.threshold] = ceiling[0]
        for name, value in values.items():
            if not np.isfinite(value) or (value == 0 and name not in self._family.real):
                raise NotFoundError(
                    f"the estimate of {name} for {self._family.__name__} lies beyond the range "
                    "of floating point"
                )
        self.model = self._family(**values)

    @cached_property
    def loglik(self) -> float:
        """The maximized log-likelihood."""
        return loglik(self.model, self.sample)

    @property
    def _size(self) -> int:
        return len(self.model.parameters) - len(self.fixed)

    def _penalized(self, cost: float) -> float:
        return float(self._size * cost - 2 * self.loglik)

    @property
    def aic(self) -> float:
        """Akaike's criterion. The sample size in AICc, BIC and HQC is the number of units."""
        return self._penalized(2)

    @property
    def aicc(self) -> float:
        """AIC corrected for small samples; infinite when there are too few units."""
        surplus = self.sample.n - self._size - 1
        return self._penalized(2 * self.sample.n / surplus) if surplus > 0 else np.inf

    @property
    def bic(self) -> float:
        """The Bayesian information criterion."""
        return self._penalized(np.log(self.sample.n))

    @property
    def hqc(self) -> float:
        """The Hannan-Quinn criterion; NaN for a single unit."""
        return self._penalized(2 * np.log(np.log(self.sample.n))) if self.sample.n > 1 else np.nan

    def _scales(self) -> Array:
        values = [getattr(self.model, name) for name in self.model.parameters]
        return np.where(self.model.logs(), values, 1.0)

    @property
    def covariance(self) -> Array:
        """The estimates' covariance, in the order of ``model.parameters``.

        For Pareto's scale it holds the variance of the sample minimum.
        """
        root = self._scales()[:, None] * self.estimates.covariance_root[0]
        return root @ root.T

    @property
    def information(self) -> Array:
        """The observed information, the inverse of ``covariance``; 0 for a fixed parameter."""
        free, root = self.estimates.likelihood.free, self.estimates.covariance_root[0]
        whiten = np.zeros((self._size, free.size))
        whiten[:, free] = np.linalg.inv(root[free]) / self._scales()[free]
        return whiten.T @ whiten

    def estimate(self, target: str | Target) -> float:
        """The estimate of any target: its value under the fitted model.

        Parameters
        ----------
        target : str or Target
            A parameter's name, or any other target.

        Returns
        -------
        float
            The estimate.
        """
        return float(resolve(self._family, target).of(self.model))

    def standard_error(self, target: str | Target) -> float:
        """The standard error, by the delta method.

        Parameters
        ----------
        target : str or Target
            A parameter's name, or any other target.

        Returns
        -------
        float
            sqrt(g' V g), where g is the target's gradient and V the :attr:`covariance`.
        """
        return base.standard_error(self.estimates, resolve(self._family, target))

    def interval(
        self,
        target: str | Target,
        level: float = 0.95,
        method: str = "transformed_wald",
        *,
        resamples: int = 1999,
        rng: Seed = 0,
    ) -> Interval:
        """A confidence interval.

        Parameters
        ----------
        target : str or Target
            A parameter's name, or any other target.
        level : float
            The confidence level.
        method : str
            ``"transformed_wald"``
                Wald's, on a scale that keeps the limits in range: log for a positive target,
                and log(-log) for a reliability.
            ``"wald"``, ``"log_wald"``
                The estimate, or its logarithm, plus and minus z standard errors.
            ``"profile"``
                The values that a likelihood-ratio test does not reject.
            ``"bootstrap"``
                The bootstrap-t interval, from reruns of the sample's scheme. A sample with no
                scheme is rerun as it was observed; see
                :class:`~censorlib.schemes.field.AsObserved`.
        resamples : int
            The number of reruns of the test, for the bootstrap.
        rng : int or numpy.random.Generator
            Their seed.

        Returns
        -------
        Interval
            The two limits.

        Notes
        -----
        Pareto's scale has no Wald interval, and gets that of the F pivot in its place. The default
        interval for Pareto's reliability, hazard and quantiles also comes from pivots.

        Examples
        --------
        >>> import censorlib as cl
        >>> fit = cl.fit(cl.Exponential, cl.Sample(time=[1, 3]))
        >>> print(fit.interval("rate", method="profile"))
        0.08314 to 1.544 (95% profile)
        """
        goal, level = resolve(self._family, target), checks.probability("level", level)
        checks.one_of("interval method", method, base.CONFIDENCE_METHODS)
        if method == "bootstrap":
            return self._bootstrap_interval(goal, level, resamples, rng)
        return base.interval(self.estimates, goal, level, method)

    def profile(self, target: str | Target) -> pd.Series:
        """The profile log-likelihood of a target, down to 4.5 below its peak.

        Parameters
        ----------
        target : str or Target
            A parameter's name, or any other target.

        Returns
        -------
        Series
            The greatest log-likelihood at each of about 40 values of the target, which are its
            index.
        """
        if self.estimates.likelihood.threshold:
            raise CensorlibError("this likelihood may peak on a boundary; use interval() instead")
        goal, z = resolve(self._family, target), np.linspace(-3, 3, 40)
        values = profile_limits(self.estimates, goal, z[:, None], routes.profile_search(goal))[:, 0]
        curve = pd.Series(self.loglik - z**2 / 2, pd.Index(values, name=str(target)), name="loglik")
        return curve[np.abs(values) < 1e300]

    def _bootstrap_interval(self, goal: Target, level: float, count: int, rng: Seed) -> Interval:
        scheme, count = self.scheme_to_rerun(count)
        bootstrap.check_resamples(count, level)
        if not self.estimates.linked(goal)[1][0] > 0:
            return self.interval(goal, level)  # nothing to studentize, as for R(0)
        found, used = bootstrap.bootstrap_limits(
            self.estimates, scheme, [goal], [level], count, checks.generator(rng)
        )
        if np.isnan(found).any():
            raise NotFoundError(f"only {used[0]} of {count} bootstrap reruns have an estimate")
        note = f" ({count - used[0]} of {count} reruns had no estimate)" if used[0] < count else ""
        lower, upper = found.ravel()
        return Interval(lower, upper, level, "bootstrap" + note)

    def scheme_to_rerun(self, resamples: int) -> tuple[Scheme, int]:
        """What a bootstrap of this fit reruns.

        Parameters
        ----------
        resamples : int
            The number of reruns that is asked for.

        Returns
        -------
        tuple
            The sample's scheme, or a likeness of how it was observed, and the checked number.
        """
        scheme = check_scheme(self.sample.scheme or AsObserved(self.sample))
        count = checks.whole("resamples", resamples, 19, checks.MAX_RESAMPLES)
        checks.workload(count * scheme.plan.size)
        return scheme, count

    @np.errstate(all="ignore")
    def bias_corrected(
        self, target: str | Target, *, resamples: int = 1999, rng: Seed = 0
    ) -> float:
        """The estimate, less its bias as the bootstrap measures it.

        Parameters
        ----------
        target : str or Target
            A parameter's name, or any other target.
        resamples : int
            The number of reruns of the test, for the bootstrap.
        rng : int or numpy.random.Generator
            Their seed.

        Returns
        -------
        float
            The corrected estimate.

        Notes
        -----
        The correction is made on the link's scale, so the result stays in range: a positive
        estimate is divided by the ratio of the reruns' mean to itself. Reruns without an estimate
        do not count.
        """
        goal = resolve(self._family, target)
        values = over_reruns(self, lambda fits: goal.of(fits.model), resamples, rng)
        y = goal.linked(self.model)
        shift = goal.link.forward(values.mean()) - y if np.isfinite(y) else 0
        return float(goal.link.inverse(y - shift))

    def summary(
        self, targets: Targets | None = None, level: float = 0.95, method: str = "transformed_wald"
    ) -> pd.DataFrame:
        """A table of estimates, standard errors and confidence intervals.

        Parameters
        ----------
        targets : list of str or Target, optional
            By default, the parameters.
        level : float
            The confidence level.
        method : str
            One of the methods of :meth:`interval`.

        Returns
        -------
        DataFrame
            A row for each target: estimate, se, lower, upper, level and method.
        """
        return self._table(self._family.parameters if targets is None else targets, level, method)

    def reliability(
        self, times: Iterable[float], level: float = 0.95, method: str = "transformed_wald"
    ) -> pd.DataFrame:
        """The reliability curve, with a confidence interval at each time.

        Parameters
        ----------
        times : list of float
            The times.
        level : float
            The confidence level.
        method : str
            One of the methods of :meth:`interval`.

        Returns
        -------
        DataFrame
            A row for each time: estimate, lower and upper.
        """
        targets = [Reliability(float(t)) for t in times]
        rows = [(self._numbers(goal)[0], *self.interval(goal, level, method)) for goal in targets]
        index = pd.Index([goal.t for goal in targets], name="time")
        return pd.DataFrame(rows, index=index, columns=["estimate", "lower", "upper"])

    @property
    def _name(self) -> str:
        held = ", ".join(f"{name} = {value:g}" for name, value in self.fixed.items())
        return f"{self._family.__name__} with {held} fixed," if held else self._family.__name__

    def _title(self) -> str:
        return f"{self._name} by maximum likelihood, log-likelihood {self.loglik:.6g}"


def over_reruns(
    fit: Fit, statistic: Callable[[Estimates], Array], resamples: int, rng: Seed
) -> Array:
    """A statistic of each rerun of the fit's test that has an estimate, unless few have one."""
    scheme, count = fit.scheme_to_rerun(resamples)
    reruns = bootstrap.refits(fit.model, scheme, count, checks.generator(rng), fit.fixed)
    values = np.concatenate([statistic(fits)[fits.exists] for fits in reruns])
    if values.size < resamples / 4:
        raise NotFoundError(f"only {values.size} of {resamples} reruns have an estimate")
    return values


class Bound(Fit):
    """Stands for the fit of one free parameter to a sample with no failures."""

    def __init__(self, family: type[Model], sample: Sample, fixed: Values) -> None:
        self._family, self.sample, self.fixed = family, sample, dict(fixed)
        self.route = "the chance of no failure"
        self._chance = ChanceOfNoFailure(family, sample.batch, fixed)

    def _refuse(self) -> NoReturn:
        raise NoEstimateError(
            f"no maximum likelihood estimate exists for {self._family.__name__}: the sample has "
            "no failures. interval() gives one-sided bounds"
        )

    model = estimates = property(_refuse)

    def interval(
        self, target: str | Target, level: float = 0.95, method: str = "profile", **_: object
    ) -> Interval:
        """The one-sided interval, whatever the method asked for."""
        checks.one_of("interval method", method, base.CONFIDENCE_METHODS)
        goal, level = resolve(self._family, target), checks.probability("level", level)
        lower, upper = self._chance.limits(goal, level)
        return Interval(lower, upper, level, "one-sided")

    def _numbers(self, target: str | Target, **where: float | None) -> tuple[float, float]:
        return self.fixed.get(str(target), np.nan), np.nan

    def _title(self) -> str:
        return f"{self._name} with no failures: bounds, but no estimates"
