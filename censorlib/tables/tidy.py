"""Estimates and predictions for named samples, one number a row."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from censorlib import checks
from censorlib.bayes import laws
from censorlib.bayes.losses import Loss, Squared
from censorlib.bayes.posterior import posterior
from censorlib.bayes.priors import Prior
from censorlib.display import Output, show
from censorlib.display.frames import Tidy
from censorlib.display.layout import brief
from censorlib.errors import NoEstimateError, NotFoundError
from censorlib.ml import intervals
from censorlib.ml.fitting import fit
from censorlib.models import Model
from censorlib.sample import Sample
from censorlib.studies import METHODS
from censorlib.studies.estimators import Estimators, check_estimators, extract_estimate
from censorlib.studies.request import check_names
from censorlib.tables.attempts import attempt
from censorlib.targets import Target, resolve

Row = dict[str, Any]
Priors = Mapping[str, Prior | None]
_MOST_STAGES, _MOST_ORDERS = 8, 13


class _Results(Tidy):
    def _laid_out(self) -> Output:
        notes = (f"A dash: {note}." for note in self["note"].unique() if note)
        caption = "Predicted failure times" if "order" in self else "Estimates and intervals"
        return show(brief(self), caption, note=" ".join(notes))


def _numbers(compute: Callable[[], Any], **key: Any) -> Iterator[Row]:
    """One row for an estimate, or three for an interval, which is anything with a level."""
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
    post: Any,
    targets: Sequence[str | Target],
    methods: Sequence[str],
    losses: Sequence[Loss],
    levels: Sequence[float],
) -> Iterator[Row]:
    """Estimates and intervals from a posterior or from draws."""
    for target, method in product(targets, methods):
        key = {"target": str(target), "method": method}
        for loss in losses if method in ("bayes", "lindley") else ():
            point = post.estimate if method == "bayes" else post.lindley
            yield from _numbers(partial(point, target, loss), **key, loss=str(loss))
        for level in levels if method in laws.METHODS else ():
            yield from _numbers(partial(post.interval, target, level, method), **key, level=level)


def _own_rows(estimators: Estimators, sample: Sample, goals: Sequence[Target]) -> Iterator[Row]:
    result = cache(lambda name: estimators[name](sample))

    def point(name: str, goal: Target) -> float:
        value = extract_estimate(name, result(name), goal, len(goals) == 1)
        if np.isnan(value):
            raise NotFoundError(f"{name} found no estimate")
        return value

    for goal, name in product(goals, estimators):
        yield from _numbers(partial(point, name, goal), target=str(goal), method=name)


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
    """Estimates and intervals for named samples; the arguments are those of ``study``."""
    targets = model.parameters if targets is None else targets
    methods, rows = [checks.one_of("method", method, METHODS) for method in methods], []
    goals, own = [resolve(model, x) for x in targets], check_estimators(estimators, METHODS)
    check_names("targets", goals)
    check_names("losses", losses)
    for design, sample in samples.items():
        result, found = attempt(fit, model, sample), list[Row]()
        for target, method in product(targets, methods):
            key = {"target": str(target), "method": method}
            if method == "mle":
                found += _numbers(partial(result.estimate, target), **key)
            for level in levels if method in intervals.METHODS else ():
                found += _numbers(
                    partial(result.interval, target, level, method), **key, level=level
                )
        found += _own_rows(own, sample, goals)
        for name, prior in (priors or {}).items():
            post = attempt(posterior, model, sample, prior)
            found += (
                r | {"prior": name} for r in bayes_rows(post, targets, methods, losses, levels)
            )
        rows += [{"design": design} | row for row in found]
    return _frame(rows)


def _spread(count: int, most: int) -> list[int]:
    return np.unique(np.linspace(1, count, min(count, most)).round().astype(int)).tolist()


def _withdrawals(sample: Sample) -> pd.DataFrame:
    """By time: the units removed, and the stage, which does not depend on how rows are split."""
    counts = sample.to_frame().groupby("time")[["failed", "removed"]].sum()
    counts["stage"] = (
        counts.failed.where(counts.failed > 0, counts.removed > 0).astype(int).cumsum()
    )
    return counts.loc[counts.removed > 0, ["removed", "stage"]]


def prediction_rows(
    post: Any, sample: Sample, future: Sequence[int] | None, level: float, cutoff: float | None
) -> Iterator[Row]:
    """Predictions from a posterior or from draws."""
    if future is None:
        groups = _withdrawals(sample)
        groups = groups.iloc[np.array(_spread(len(groups), _MOST_STAGES), dtype=int) - 1]
        units = [
            (
                {"stage": stage, "order": order, "time": time},
                partial(post.predict_removed, None, order, time=time),
            )
            for time, count, stage in groups.itertuples()
            for order in _spread(min(count, checks.MAX_UNITS), _MOST_ORDERS)
        ]
    else:
        units = [
            ({"stage": "", "order": order}, partial(post.predict_future, future, order))
            for order in _spread(max(len(future), 1), _MOST_ORDERS)
        ]
    for unit, predict in units:
        life = attempt(predict)
        key: Row = unit | {"target": "removed_unit" if future is None else "future_unit"}
        yield from _numbers(life.median, **key, method="predictive_median")
        yield from _numbers(life.mean, **key, method="predictive_mean")
        if cutoff is not None:
            yield from _numbers(partial(life.mean, cutoff), **key, method="cut_mean")
        for method in ("equal_tailed", "hpd"):
            yield from _numbers(
                partial(life.interval, level, method), **key, method=method, level=level
            )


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
    """Predictions for the removed units or, given ``future`` removals, for a new test.

    The units removed at one ``time`` are one group. Its ``stage`` counts the failures so far, and
    the times with removals alone; that is its row in a sample with one failure a row.

    Up to 8 stages and 13 orders at each are tabulated; beyond that, an even spread of them.
    ``cutoff`` adds the mean whose integral stops there. ``n_jobs`` processes share the posteriors.
    """

    def predict(sample: Sample, prior: Prior | None) -> list[Row]:
        post = attempt(posterior, model, sample, prior)
        return list(prediction_rows(post, sample, future, level, cutoff))

    named = priors or {"noninformative": None}
    pairs = list(product(samples, named))
    found = Parallel(n_jobs)(delayed(predict)(samples[key], named[name]) for key, name in pairs)
    rows = [
        {"design": key} | row | {"prior": name}
        for (key, name), some in zip(pairs, found, strict=True)
        for row in some
    ]
    return _frame(rows, "stage", "order")


def _frame(rows: list[Row], *units: str) -> pd.DataFrame:
    keys = ["design", *units, "target", "method", "prior", "loss", "level", "statistic"]
    table = pd.DataFrame(rows, columns=[*keys, "value", "note", *["time"] * bool(units)])
    return _Results(table.astype({"level": float, "value": float}))
