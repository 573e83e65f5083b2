"""The steps of the chapter "Your own data"."""

import inspect

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from censorbook.released.designs import groups
from censorlib import tables
from censorlib.core import checks
from censorlib.core.priors import IndependentGamma
from censorlib.core.targets import Quantile, Reliability, Target
from censorlib.display import Output, say, show
from censorlib.inference.fitting import Fit
from censorlib.inference.goodness import goodness_of_fit
from censorlib.models import Model, Weibull, by_name
from censorlib.reading import dataset, read_sample
from censorlib.sample import Sample
from censorlib.schemes import ProgressiveTypeII, Scheme, TypeI, TypeII

#: Beyond this many units, rerunning the test a thousand times takes minutes.
_MOST_RERUN_UNITS = 5000


def read(data_file: str, columns: object) -> Sample:
    """The file, read with [name, value] options; or the example."""
    known = list(inspect.signature(read_sample).parameters)[1:]
    pairs = groups("columns", columns, "option", "value") if columns else []
    options = {checks.one_of("reading option", name, known): value for name, value in pairs}
    return read_sample(data_file, **options) if data_file else dataset("electronic_components")


def show_ranking(ranking: pd.DataFrame) -> Output:
    fitted = ranking[ranking.note == ""]
    gap = {"AIC over the best": fitted.aic - fitted.aic.min()}
    table = fitted[["loglik", "aic", "bic", "ks"]].assign(**gap)
    notes = " ".join(f"Not ranked: {note}." for note in ranking.note if note)
    return show(table, "Models, best first", note=notes)


def choose(ranking: pd.DataFrame, name: str) -> type[Model]:
    """The named model, or the best; Weibull if nothing could be fitted."""
    best = ranking.fitted.iloc[0]
    return by_name(name) if name else type(best) if isinstance(best, Model) else Weibull


def with_likely_scheme(sample: Sample) -> Sample:
    """Attach the Type-I, Type-II or progressive Type-II scheme that these withdrawals suggest."""
    failed, removed = sample.batch.failed[0].astype(int), sample.batch.removed[0].astype(int)
    scheme: Scheme
    if not sample.failures or sample.n > _MOST_RERUN_UNITS:
        return sample
    if not removed[:-1].any():
        by_count = failed[-1] > 0
        scheme = TypeII(sample.n, sample.failures) if by_count else TypeI(sample.n, sample.time[-1])
    elif failed.all():
        plan = np.zeros(sample.failures, dtype=int)
        plan[np.cumsum(failed) - 1] = removed
        scheme = ProgressiveTypeII(plan)
    else:
        return sample
    return sample.with_scheme(scheme)


def test_of_fit(fit: Fit, sample: Sample, resamples: int, seed: int) -> Output:
    if sample.scheme is None:
        return say(
            "The fit is not tested: that needs failures, at most 5,000 units, and withdrawals",
            "only at failures or at the end. Judge it by the plot.",
        )
    result = goodness_of_fit(fit, resamples=resamples, rng=seed)
    return say(
        f"Taking the test as {sample.scheme!r}, the Cramér-von Mises p-value for",
        f"{type(fit.model).__name__} is {result.p_value:.3f}, from {result.used} reruns.",
    )


def targets(
    family: type[Model], sample: Sample, times: ArrayLike, shares: ArrayLike
) -> list[str | Target]:
    moments = np.atleast_1d(times).tolist() or [float(sample.time[-1])]
    quantiles = map(Quantile, np.atleast_1d(shares).tolist())
    return [*family.parameters, *map(Reliability, moments), *quantiles]


def priors(prior: object) -> tables.Priors:
    if not prior:
        return {"noninformative": None}
    rows = groups("prior", prior, "parameter", "gamma shape", "gamma rate")
    return {"gamma": IndependentGamma(**{str(name): (a, b) for name, a, b in rows})}


def show_predictions(tidy: pd.DataFrame) -> Output:
    if tidy.empty:
        return say("Every unit failed, so there is nothing to predict.")
    notes = " ".join(f"A dash: {note}." for note in tidy.note.unique() if note)
    return show(tables.brief(tidy), "Predicted failure times", note=notes)
