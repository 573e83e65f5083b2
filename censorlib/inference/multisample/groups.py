"""Comparing the lifetime distributions of several groups by the likelihood ratio."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from censorlib import routes
from censorlib.core import NoEstimateError, threshold
from censorlib.core.maximum import Values
from censorlib.core.targets import Targets
from censorlib.display import Output, refusal, say, show
from censorlib.inference.fitting import Fit, fit
from censorlib.inference.multisample import rescaled
from censorlib.inference.multisample.rescaled import Groups, LikelihoodRatio, check_groups
from censorlib.models import Model, check_family
from censorlib.models.extended import with_scale
from censorlib.sample import Sample, pool


def compare_groups(
    model: type[Model], groups: Groups, *, fixed: Mapping[str, float] | None = None
) -> "GroupComparison":
    """Fit a model to each group, and test by the likelihood ratio whether one fit serves all.

    Parameters
    ----------
    model : type of Model
        The lifetime family, such as ``Weibull``.
    groups : dict of Sample
        Two or more independent samples by name, as :func:`read_groups` gives.
    fixed : dict, optional
        Parameters that are known, as in ``{"shape": 2}``. They hold in every group.

    Returns
    -------
    GroupComparison
        Each group's fit, the pooled fit and the tests.

    Notes
    -----
    The statistic is twice the sum of the groups' maximized log-likelihoods, less twice that of the
    pooled sample. With g groups and d free parameters it is referred to the chi-squared
    distribution with d (g - 1) degrees of freedom. A threshold that is estimated by the first
    failure, as in the Pareto model, counts as two parameters.

    Examples
    --------
    >>> import censorlib as cl
    >>> groups = {"a": cl.Sample([1, 2, 3]), "b": cl.Sample([4, 8, 12])}
    >>> print(f"{cl.compare_groups(cl.Exponential, groups).statistic:.4f}")
    2.6777
    """
    return GroupComparison(check_family(model), check_groups(groups, "group"), fixed)


def fit_each(
    models: Mapping[Any, type[Model]], groups: Groups, fixed: Mapping[str, float] | None
) -> tuple[dict[Any, Fit], dict[Any, NoEstimateError]]:
    """The fits that exist, and the refusal for each of the others."""
    fits, refusals = {}, {}
    for name, sample in groups.items():
        try:
            result = fit(models[name], sample, fixed=fixed)
            result.model  # noqa: B018  A sample that gives only a bound is refused here.
            fits[name] = result
        except NoEstimateError as error:
            refusals[name] = error
    return fits, refusals


@np.errstate(all="ignore")
def _highest_without_failures(family: type[Model], sample: Sample, fixed: Values | None) -> float:
    """The supremum of a log-likelihood that has no peak. With a free scale, it is 0."""
    found = routes.estimate(family, sample.batch, fixed)
    at_edges = found.likelihood.highest_at_edges(np.arange(1))[0]
    return min(max(at_edges, found.likelihood.at(found.best_non_peak)[0]), 0.0)


def stack_summaries(
    fits: Mapping[Any, Fit], key: str, targets: Targets | None, level: float, method: str
) -> pd.DataFrame:
    """The fits' summaries, one above another. The index level ``key`` holds their names."""
    if not fits:
        raise NoEstimateError(f"no {key} has an estimate of its own")
    targets = None if targets is None else list(targets)  # an iterator would serve only once
    parts = [each.summary(targets, level, method) for each in fits.values()]
    return pd.concat(parts, keys=list(fits), names=[key, "target"])


class GroupComparison:
    """The result of :func:`~censorlib.compare_groups`.

    The tests' p-values are large-sample ones, and too small when groups have few failures.

    Attributes
    ----------
    groups : dict of Sample
        The data.
    fits : dict of Fit
        The fit of each group that has one.
    notes : dict of str
        For each group that has no fit, the reason.
    """

    def __init__(self, family: type[Model], groups: Groups, fixed: Values | None) -> None:
        self._family, self._fixed, self.groups = family, fixed, groups
        self.fits, self._refusals = fit_each(dict.fromkeys(groups, family), groups, fixed)
        self.notes = {name: str(error) for name, error in self._refusals.items()}

    @cached_property
    def pooled(self) -> Fit:
        """One fit to all the groups together."""
        return fit(self._family, pool(self.groups.values()), fixed=self._fixed)

    @cached_property
    def test(self) -> LikelihoodRatio:
        """The likelihood-ratio test of one model for all groups, against a model for each.

        A group with no failures takes part, with the highest likelihood that it can approach. If
        any other group has no estimate, this raises :class:`~censorlib.NoEstimateError`.
        """
        separate = sum(one.loglik for one in self.fits.values())
        for name, error in self._refusals.items():
            if self.groups[name].failures or self._family.threshold:
                raise type(error)(f"the groups cannot be tested, because in {name!r} {error}")
            separate += _highest_without_failures(self._family, self.groups[name], self._fixed)
        all_fits = [self.pooled, *self.fits.values()]
        df = len(self._family.parameters) - len(self._fixed or ())
        if self.pooled.estimates.likelihood.threshold:
            if not all(threshold.on_ceiling(one.estimates)[0] for one in all_fits):
                raise NoEstimateError("the thresholds lie inside intervals, where no test is known")
            df += 1  # a threshold at the first failure gains twice as much as another parameter
        return LikelihoodRatio.of(separate, self.pooled.loglik, df * (len(self.groups) - 1))

    @property
    def statistic(self) -> float:
        """The likelihood-ratio statistic of ``test``."""
        return self.test.statistic

    @property
    def df(self) -> int:
        """The degrees of freedom of ``test``."""
        return self.test.df

    @property
    def p_value(self) -> float:
        """The p-value of ``test``."""
        return self.test.p_value

    def check_shape(self) -> LikelihoodRatio:
        """Test that the groups differ only by a time scale, against a separate fit for each.

        For the Weibull model this is the test of a common shape. Only the groups that have a fit
        take part.

        Returns
        -------
        LikelihoodRatio
            A small p-value is evidence that the shapes differ.

        Raises
        ------
        NoEstimateError
            If fewer than two groups have a fit, or the model has no parameter but its scale.
        """
        groups = {name: self.groups[name] for name in self.fits}
        fixed = self._fixed or {}
        if len(groups) < 2:
            raise NoEstimateError("the shapes cannot be compared: under two groups have a fit")
        shared = rescaled.common_shape(self._family, groups, fixed)
        family, fits = self._family, self.fits
        if shared.family is not family and "time_scale" not in shared.estimates.likelihood.fixed:
            # The null model has an added time scale, so the separate fits need one too.
            family = with_scale(family)[0]
            fits = {name: fit(family, sample, fixed=fixed) for name, sample in groups.items()}
        n_parameters = len(groups) * (len(family.parameters) - len(fixed))
        separate = sum(one.loglik for one in fits.values())
        return LikelihoodRatio.of(separate, shared.loglik, n_parameters - shared.n_parameters)

    def summary(
        self, targets: Targets | None = None, level: float = 0.95, method: str = "transformed_wald"
    ) -> pd.DataFrame:
        """Tabulate each group's estimates and confidence intervals.

        Parameters
        ----------
        targets : list of str or Target, optional
            What to estimate; by default, the parameters.
        level : float, default 0.95
            The confidence level.
        method : str, default "transformed_wald"
            A method of :meth:`censorlib.Fit.interval`.

        Returns
        -------
        DataFrame
            A row for each group and target, with the columns of :meth:`censorlib.Fit.summary`.
        """
        return stack_summaries(self.fits, "group", targets, level, method)

    def _test_sentence(self) -> Output:
        try:
            statistic, df, p_value = self.test
        except NoEstimateError as error:
            return refusal(error)
        return say(
            f"Likelihood ratio {statistic:.4g}, degrees of freedom {df}, p-value {p_value:.2g}."
        )

    def __repr__(self) -> str:
        table = self.summary().to_string(float_format="{:.6g}".format) if self.fits else ""
        return f"{self._family.__name__} in each group\n{table}\n{self._test_sentence().text}"

    def _repr_html_(self) -> str:
        title = f"{self._family.__name__} in each group"
        table = show(self.summary(), title) if self.fits else say(title)
        return (table + self._test_sentence()).markup
