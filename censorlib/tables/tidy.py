"""Estimates and predictions for named samples, one number a row."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from censorlib.core import NoEstimateError, NotFoundError, Prior, Target, checks, credible, resolve
from censorlib.core.losses import Loss, Squared
from censorlib.display import Output, show
from censorlib.display.frames import Tidy
from censorlib.display.layout import brief
from censorlib.inference.base import CONFIDENCE_METHODS
from censorlib.inference.draws import Draws
from censorlib.inference.fitting import Fit, fit
from censorlib.inference.posterior import Posterior, posterior
from censorlib.inference.predictive import Predictive
from censorlib.models import Model
from censorlib.sample import Sample
from censorlib.studies import METHODS, request
from censorlib.studies.estimators import Estimators, check_estimators, extract_estimate
from censorlib.tables.attempts import attempt

#: One row of a tidy table, by column.
Row = dict[str, Any]
#: Priors by name, with ``None`` for the noninformative one.
Priors = Mapping[str, Prior | None]
_MOST_STAGES, _MOST_ORDERS = 8, 13
_COLUMNS = ["target", "method", "prior", "loss", "level", "statistic", "value", "note"]


class _Results(Tidy):
    """A table of estimates or predictions, which Jupyter shows in the ``brief`` layout."""

    def _laid_out(self) -> Output:
        notes = (f"A dash: {note}." for note in self["note"].unique() if note)
        caption = "Predicted failure times" if "order" in self else "Estimates and intervals"
        return show(brief(self), caption, note=" ".join(notes))


def _rows(compute: Callable[[], Any], **key: object) -> Iterator[Row]:
    """The row of an estimate or, if ``key`` has a level, the three rows of an interval.

    If ``compute`` finds that there is no result, the values are NaN and the note gives the reason.
    """
    statistics = ("lower", "upper", "length") if "level" in key else ("estimate",)
    try:
        found, note = compute(), ""
        values = (*found, found.length) if "level" in key else (found,)
    except NoEstimateError as error:
        values, note = (np.nan,) * len(statistics), str(error)
    for statistic, value in zip(statistics, values, strict=True):
        row = {"prior": "", "loss": "", "level": np.nan} | key
        yield row | {"statistic": statistic, "value": value, "note": note}


def bayes_rows(
    post: Posterior | Draws,
    targets: Sequence[str | Target],
    methods: Sequence[str],
    losses: Sequence[Loss],
    levels: Sequence[float],
) -> Iterator[Row]:
    """Give the rows of :func:`estimates` for one posterior.

    Parameters
    ----------
    post : Posterior or Draws
        The posterior, or draws from it.
    targets : list of str or Target
        What to estimate.
    methods : list of str
        Any of ``bayes``, ``lindley``, ``hpd`` and ``equal_tailed``. Others are passed over.
    losses : list of Loss
        The loss functions, for the estimates.
    levels : list of float
        The credible levels, for the intervals.

    Yields
    ------
    dict
        A row, with no design and an empty prior.
    """
    for target, method in product(targets, methods):
        key = {"target": str(target), "method": method}
        if method in ("bayes", "lindley"):
            point = getattr(post, "estimate" if method == "bayes" else "lindley")
            for loss in losses:
                yield from _rows(partial(point, target, loss), **key, loss=str(loss))
        elif method in credible.CREDIBLE_METHODS:
            for level in levels:
                yield from _rows(partial(post.interval, target, level, method), **key, level=level)


def _likelihood_rows(
    fitted: Fit, targets: Sequence[str | Target], methods: Sequence[str], levels: Sequence[float]
) -> Iterator[Row]:
    for target, method in product(targets, methods):
        key = {"target": str(target), "method": method}
        if method == "mle":
            yield from _rows(partial(fitted.estimate, target), **key)
        elif method in CONFIDENCE_METHODS:
            for level in levels:
                interval = partial(fitted.interval, target, level, method)
                yield from _rows(interval, **key, level=level)


def _estimator_rows(
    estimators: Estimators, sample: Sample, targets: Sequence[Target]
) -> Iterator[Row]:
    result = cache(lambda name: estimators[name](sample))

    def point(name: str, target: Target) -> float:
        value = extract_estimate(name, result(name), target, len(targets) == 1)
        if np.isnan(value):
            raise NotFoundError(f"{name} found no estimate")
        return value

    for target, name in product(targets, estimators):
        yield from _rows(partial(point, name, target), target=str(target), method=name)


def estimates(
    model: type[Model],
    samples: Mapping[Any, Sample],
    *,
    priors: Priors | None = None,
    losses: Sequence[Loss] = (Squared(),),
    targets: Sequence[str | Target] | None = None,
    methods: Sequence[str] = ("mle", "transformed_wald", "bayes", "hpd"),
    estimators: Estimators | None = None,
    levels: Sequence[float] = (0.95,),
) -> pd.DataFrame:
    """Tabulate estimates and intervals for several samples.

    Parameters
    ----------
    model : type of Model
        The lifetime family.
    samples : dict of Sample
        The samples, by name. The names fill the column ``design``.
    priors : dict of Prior or None, optional
        Named priors, with ``None`` for the noninformative one. The Bayesian methods run under each,
        and not at all if there are none.
    losses : list of Loss, default [Squared()]
        The loss functions, for the methods ``bayes`` and ``lindley``.
    targets : list of str or Target, optional
        What to estimate; by default, the parameters.
    methods : list of str, optional
        Any methods of :func:`censorlib.study`; by default ``mle``, ``transformed_wald``, ``bayes``
        and ``hpd``.
    estimators : dict of callable, optional
        Your own estimators, as for :func:`censorlib.study`.
    levels : list of float, default [0.95]
        The levels of the intervals.

    Returns
    -------
    DataFrame
        One number a row, with the columns design, target, method, prior, loss, level, statistic,
        value and note. The statistic is ``estimate``, or an interval's ``lower``, ``upper`` or
        ``length``. Where there is no result the value is NaN, and the note says why.

    Examples
    --------
    >>> import censorlib as cl
    >>> table = estimates(cl.Exponential, {"a": cl.Sample([1, 3])}, methods=["mle"])
    >>> table[["design", "target", "method", "value"]]
      design target method  value
    0      a   rate    mle    0.5
    """
    targets = model.parameters if targets is None else targets
    methods = [checks.one_of("method", method, METHODS) for method in methods]
    resolved = [resolve(model, target) for target in targets]
    estimators = check_estimators(estimators, METHODS)
    request.check_names("targets", resolved)
    request.check_names("losses", losses)
    rows = []
    for design, sample in samples.items():
        found = list(_likelihood_rows(attempt(fit, model, sample), targets, methods, levels))
        found += _estimator_rows(estimators, sample, resolved)
        for name, prior in (priors or {}).items():
            post = attempt(posterior, model, sample, prior)
            for row in bayes_rows(post, targets, methods, losses, levels):
                found.append(row | {"prior": name})
        rows += [{"design": design} | row for row in found]
    return _table(rows, ["design", *_COLUMNS])


def _evenly_spaced(count: int, most: int) -> list[int]:
    """The numbers from 1 to ``count``, or ``most`` of them that are spread evenly."""
    return np.unique(np.linspace(1, count, min(count, most)).round().astype(int)).tolist()


def _withdrawals(sample: Sample) -> pd.DataFrame:
    """By time: the units removed, and the stage, which does not depend on how rows are split."""
    counts = sample.to_frame().groupby("time")[["failed", "removed"]].sum()
    stages = counts.failed.where(counts.failed > 0, counts.removed > 0)
    counts["stage"] = stages.astype(int).cumsum()
    return counts.loc[counts.removed > 0, ["removed", "stage"]]


def _predictives(
    post: Posterior | Draws, sample: Sample, future: Sequence[int] | None
) -> Iterator[tuple[Row, Predictive]]:
    """The labels and the predictive distribution of each failure time to be tabulated."""
    if future is not None:
        for order in _evenly_spaced(max(len(future), 1), _MOST_ORDERS):
            key = {"stage": "", "order": order, "target": "future_unit"}
            yield key, attempt(post.predict_future, future, order)
        return
    groups = _withdrawals(sample)
    chosen = [i - 1 for i in _evenly_spaced(len(groups), _MOST_STAGES)]
    for time, count, stage in groups.iloc[chosen].itertuples():
        for order in _evenly_spaced(min(count, checks.MAX_UNITS), _MOST_ORDERS):
            key = {"stage": stage, "order": order, "time": time, "target": "removed_unit"}
            yield key, attempt(partial(post.predict_removed, None, order, time=time))


def prediction_rows(
    post: Posterior | Draws,
    sample: Sample,
    future: Sequence[int] | None,
    level: float,
    cutoff: float | None,
) -> Iterator[Row]:
    """Give the rows of :func:`predictions` for one posterior.

    Parameters
    ----------
    post : Posterior or Draws
        The posterior, or draws from it.
    sample : Sample
        The data behind it.
    future : list of int or None
        The removal plan of a new test, whose failures are to be predicted. With ``None``, the
        predictions are of the units removed from the sample.
    level : float
        The level of the prediction intervals.
    cutoff : float or None
        If given, a time at which to stop the integral of a further mean, ``cut_mean``.

    Yields
    ------
    dict
        A row, with no design and an empty prior.
    """
    for key, life in _predictives(post, sample, future):
        yield from _rows(life.median, **key, method="predictive_median")
        yield from _rows(life.mean, **key, method="predictive_mean")
        if cutoff is not None:
            yield from _rows(partial(life.mean, cutoff), **key, method="cut_mean")
        for method in ("equal_tailed", "hpd"):
            interval = partial(life.interval, level, method)
            yield from _rows(interval, **key, method=method, level=level)


def predictions(
    model: type[Model],
    samples: Mapping[Any, Sample],
    *,
    priors: Priors | None = None,
    future: Sequence[int] | None = None,
    level: float = 0.95,
    cutoff: float | None = None,
    n_jobs: int = 1,
) -> pd.DataFrame:
    """Tabulate Bayesian predictions of the removed units' lives, or of a new test's failures.

    Parameters
    ----------
    model : type of Model
        The lifetime family.
    samples : dict of Sample
        The samples, by name. The names fill the column ``design``.
    priors : dict of Prior or None, optional
        Named priors, with ``None`` for the noninformative one, which is also the default.
    future : list of int, optional
        The removal plan of a new test, whose failures are to be predicted. With ``None``, the
        predictions are of the units removed from the sample.
    level : float, default 0.95
        The level of the prediction intervals.
    cutoff : float, optional
        If given, a time at which to stop the integral of a further mean, ``cut_mean``.
    n_jobs : int, default 1
        The number of processes that share the posteriors; -1 means one for each core.

    Returns
    -------
    DataFrame
        One number a row, with the columns of :func:`estimates`, and ``stage``, ``order`` and
        ``time`` to say which failure is predicted. The methods are ``predictive_median``,
        ``predictive_mean``, ``equal_tailed`` and ``hpd``.

    Notes
    -----
    The units removed at one ``time`` are one group, and ``order`` counts the failures within it.
    Its ``stage`` counts the failures so far, and the times with removals alone; that is its row in
    a sample with one failure a row.

    Up to 8 stages and 13 orders at each are tabulated; beyond that, an even spread of them.
    """

    def predict(sample: Sample, prior: Prior | None) -> list[Row]:
        post = attempt(posterior, model, sample, prior)
        return list(prediction_rows(post, sample, future, level, cutoff))

    named = priors or {"noninformative": None}
    pairs = list(product(samples, named))
    found = Parallel(n_jobs)(delayed(predict)(samples[key], named[name]) for key, name in pairs)
    rows = []
    for (design, name), some in zip(pairs, found, strict=True):
        rows += [row | {"design": design, "prior": name} for row in some]
    return _table(rows, ["design", "stage", "order", *_COLUMNS, "time"])


def _table(rows: list[Row], columns: list[str]) -> pd.DataFrame:
    return _Results(pd.DataFrame(rows, columns=columns).astype({"level": float, "value": float}))
