"""Tests of fit, and the ranking of models by information criteria."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import kolmogorov

from censorlib.core import Array, Batch, LifetimeModel, Seed, checks, scaling
from censorlib.inference.fitting import Fit, fit, over_reruns
from censorlib.inference.nonparametric import kaplan_meier as kaplan_meier
from censorlib.inference.nonparametric import nonparametric_mle, product_limit
from censorlib.models import MODELS, Model, check_family
from censorlib.sample import Sample, check_sample

STATISTICS = ("cvm", "ks")


def _general_distance(model: LifetimeModel, batch: Batch, statistic: str) -> float:
    """The distance for one sample with intervals or late entry, where its curve is known.

    The model is conditioned on survival to the first entry, as the curve is. For ``"cvm"`` the gap
    is taken as linear in the fitted curve between those times, and its square is integrated.
    """
    curve = nonparametric_mle(batch)
    first = 0.0 if batch.entry is None else batch.entry.min()
    H_at_entry = model.cumulative_hazard(np.asarray(first, dtype=float)) if first else 0.0
    fitted = np.exp(np.fmin(H_at_entry - model.cumulative_hazard(curve.time), 0))
    before, after = fitted - curve.before, fitted - curve.after
    if statistic == "ks":
        return float(np.abs([before, after]).max())
    earlier = np.append(0, after[:-1])
    return float(-np.diff(fitted, prepend=1) @ (earlier**2 + earlier * before + before**2) / 3)


@np.errstate(all="ignore")
def _distance(model: LifetimeModel, batch: Batch, statistic: str) -> Array:
    """How far each model is from its sample's Kaplan-Meier curve, up to the last time.

    ``"ks"`` is the largest gap. ``"cvm"`` is the integral of the squared gap against the fitted
    distribution, which over one step of the curve is a difference of cubes.
    """
    if not batch.right_censored:
        points = np.column_stack(model.coordinates)
        distances = np.full(len(points), np.nan)
        for i in np.flatnonzero(np.isfinite(points).all(axis=1)):
            one = batch.take(np.array([i]))
            distances[i] = _general_distance(model.at(points[i]), one, statistic)
        return distances
    columns = model.at([np.reshape(c, (-1, 1)) for c in model.coordinates])
    fitted = np.exp(-columns.cumulative_hazard(batch.time))
    _, empirical = product_limit(batch)
    fitted_before, before = (np.insert(a[:, :-1], 0, 1, axis=1) for a in (fitted, empirical))
    if statistic == "ks":
        return np.maximum(np.abs(fitted - empirical), np.abs(fitted - before)).max(axis=1)
    return ((fitted_before - before) ** 3 - (fitted - before) ** 3).sum(axis=1) / 3


class GoodnessOfFit(NamedTuple):
    """The result of :func:`~censorlib.goodness_of_fit`.

    Attributes
    ----------
    statistic : float
        The distance between the fitted model and the data.
    p_value : float
        Its bootstrap p-value.
    method : str
        The statistic's name, and how its p-value was found.
    used : int
        The number of bootstrap samples that had an estimate.
    """

    statistic: float
    p_value: float
    method: str
    used: int


def goodness_of_fit(
    fit: Fit, statistic: str = "cvm", *, resamples: int = 999, rng: Seed = 0
) -> GoodnessOfFit:
    """Test a fitted model by the parametric bootstrap.

    Parameters
    ----------
    fit : Fit
        The maximum likelihood fit to test.
    statistic : {"cvm", "ks"}, default "cvm"
        How to compare the fitted and Kaplan-Meier curves: by their mean squared gap (Cramér-von
        Mises) or by their largest (Kolmogorov-Smirnov). A sample with intervals has Turnbull's
        curve.
    resamples : int, default 999
        The number of bootstrap samples.
    rng : int or numpy.random.Generator, default 0
        The seed or source of the random numbers.

    Returns
    -------
    GoodnessOfFit
        The named tuple (statistic, p_value, method, used), where ``used`` counts the bootstrap
        samples that had an estimate.

    Raises
    ------
    NoEstimateError
        If fewer than a quarter of the bootstrap samples have an estimate.

    Notes
    -----
    The sample's scheme is rerun under the fitted model, and the model is fitted again to each
    rerun. That allows for both the censoring and the estimated parameters. A sample with no scheme
    is rerun :class:`as it was observed <censorlib.schemes.field.AsObserved>`. If b of the reruns
    are at least as far from their fits as the data, the p-value is (1 + b) / (1 + used).

    Examples
    --------
    >>> import censorlib as cl
    >>> sample = cl.TypeII(n=40, m=30).simulate(cl.Weibull(shape=4, scale=1), rng=1)
    >>> cl.goodness_of_fit(cl.fit(cl.Exponential, sample), resamples=99).p_value
    0.01
    """
    checks.one_of("statistic", statistic, STATISTICS)
    null = over_reruns(fit, lambda f: _distance(f.model, f.batch, statistic), resamples, rng)
    observed = _distance(fit.model, fit.sample.batch, statistic).item()
    p_value = (1 + int((null >= observed * (1 - 1e-9)).sum())) / (1 + null.size)
    return GoodnessOfFit(observed, p_value, f"{statistic}, parametric bootstrap", null.size)


def caveat(family: type[Model]) -> str:
    """Why a model's AIC cannot be compared fairly with others; empty if it can."""
    if family.threshold or family.upper_threshold:
        return "its likelihood peaks on a boundary, where AIC flatters a model"
    if scaling.time_powers(family) is None:
        return "no parameter is a scale, so its fit can change with the time unit"
    return ""


def compare(sample: Sample, models: Iterable[type[Model]] | None = None) -> pd.DataFrame:
    """Fit several models to one sample, and rank them by AIC.

    Parameters
    ----------
    sample : Sample
        The data.
    models : list of type of Model, optional
        The families to fit; by default, all the built-in ones.

    Returns
    -------
    DataFrame
        A row for each model, best first, with these columns:

        ``fitted``
            The model with its estimates.
        ``loglik``, ``aic``, ``aicc``, ``bic``, ``hqc``
            The maximized log-likelihood, and the information criteria of :class:`Fit`.
        ``ks``
            The Kolmogorov-Smirnov distance from the Kaplan-Meier curve.
        ``ks_p``
            Its textbook large-sample p-value, for complete samples only. It ignores that parameters
            were estimated, and so is too large. :func:`goodness_of_fit` gives a valid one.
        ``note``
            For a model that cannot be fitted, the reason.
        ``caveat``
            For a model whose place in the ranking cannot be trusted, the reason.
            :func:`across_models` chooses among the others.

    Examples
    --------
    >>> import censorlib as cl
    >>> sample = cl.TypeII(n=40, m=30).simulate(cl.Weibull(shape=4, scale=1), rng=1)
    >>> cl.compare(sample, [cl.Exponential, cl.Weibull]).index.tolist()
    ['Weibull', 'Exponential']
    """
    return ranked_fits(sample, models)[0]


def ranked_fits(
    sample: Sample, models: Iterable[type[Model]] | None
) -> tuple[pd.DataFrame, dict[str, Fit]]:
    """The table of ``compare``, and the fits that exist."""
    complete = check_sample(sample).batch.right_censored and not sample.removed.any()
    criteria = ["loglik", "aic", "aicc", "bic", "hqc"]
    fits: dict[str, Fit] = {}
    rows: list[dict[str, object]] = []
    for family in [check_family(m) for m in (MODELS.values() if models is None else models)]:
        name = family.__name__
        try:
            found = fit(family, sample)
            ks = _distance(found.model, sample.batch, "ks").item()
        except Exception as error:  # a user's model may fail in any way; the rest must go on
            rows.append({"model": name, "fitted": None, "note": str(error), "caveat": ""})
            continue
        p_value = kolmogorov(np.sqrt(sample.n) * ks) if complete else np.nan
        row = {"model": name, "fitted": found.model, "note": "", "caveat": caveat(family)}
        rows.append(row | {k: getattr(found, k) for k in criteria} | {"ks": ks, "ks_p": p_value})
        fits[name] = found
    columns = ["model", "fitted", *criteria, "ks", "ks_p", "note", "caveat"]
    table = pd.DataFrame(rows, columns=columns).set_index("model")
    return table.sort_values("aic", kind="stable"), fits
