"""Monte Carlo studies of estimators and intervals."""

import sys
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from tqdm import tqdm

from censorlib import checks
from censorlib.bayes import laws
from censorlib.bayes.conjugate import posteriors
from censorlib.bayes.lindley import lindley
from censorlib.bayes.losses import Loss, Squared, check_loss
from censorlib.bayes.priors import Prior, check_prior
from censorlib.bayes.quadrature import STUDY
from censorlib.checks import Array
from censorlib.errors import CensorlibError
from censorlib.ml import intervals
from censorlib.ml.likelihood import Estimates, estimate
from censorlib.models import Model, check_model
from censorlib.schemes import Scheme, check_scheme
from censorlib.targets import Target, resolve

BAYESIAN = ("bayes", "lindley", *laws.METHODS)
METHODS = ("mle", *intervals.METHODS, *BAYESIAN)


class Key(NamedTuple):
    """One estimator or interval in a study's table."""

    target: str
    method: str
    prior: str = ""
    loss: str = ""
    level: float | None = None


class Replicates(NamedTuple):
    """One block of a study, as handed to its ``extra`` function. NaN marks a missing value."""

    model: Model
    fits: Estimates
    points: dict[Key, Array]
    limits: dict[Key, Array]
    rng: np.random.Generator


Scores = dict[tuple[Key, str], Array]
#: Count, mean and sum of squared deviations of each score.
Moments = dict[tuple[Key, str], tuple[int, float, float]]


@dataclass(frozen=True)
class _Plan:
    """What is computed on each replicate."""

    model: Model
    targets: Sequence[Target]
    methods: Sequence[str]
    priors: Mapping[str, Prior]
    losses: Sequence[Loss]
    levels: Sequence[float]
    resamples: int
    min_failures: int
    extra: Callable[[Replicates], Scores] | None

    @np.errstate(all="ignore")
    def run(self, scheme: Scheme, size: int, seed: np.random.SeedSequence) -> Moments:
        rng = np.random.default_rng(seed)
        batch, _ = scheme.run(self.model, size, rng)
        if self.min_failures:
            batch = batch.take(np.flatnonzero(batch.failures >= self.min_failures))
            if not len(batch):
                return {}
        block = Replicates(self.model, estimate(type(self.model), batch), {}, {}, rng)
        self._classical(block, scheme)
        for name, prior in self.priors.items():
            self._bayesian(block, name, prior)
        scores = self._score(block) | (self.extra(block) if self.extra else {})
        return {key: _moments(values) for key, values in scores.items()}

    def _classical(self, block: Replicates, scheme: Scheme) -> None:
        fits = block.fits
        for target in self.targets if "mle" in self.methods else ():
            block.points[Key(str(target), "mle")] = np.where(
                fits.exists, target.of(fits.model), np.nan
            )
        direct = [m for m in self.methods if m in intervals.METHODS and m != "bootstrap"]
        for target, method, level in product(self.targets, direct, self.levels):
            key = Key(str(target), method, level=level)
            block.limits[key] = intervals.limits(fits, target, level, method)
        if "bootstrap" in self.methods:
            found, _ = intervals.bootstrap_limits(
                fits, scheme, self.targets, self.levels, self.resamples, block.rng
            )
            for (i, target), (j, level) in product(enumerate(self.targets), enumerate(self.levels)):
                block.limits[Key(str(target), "bootstrap", level=level)] = found[i, j]

    def _bayesian(self, block: Replicates, name: str, prior: Prior) -> None:
        engine = posteriors(type(self.model), block.fits.batch, prior, STUDY)
        requests = list(product(self.targets, self.losses))
        for method in (m for m in ("bayes", "lindley") if m in self.methods and requests):
            exact = method == "bayes"
            values = engine.estimates(requests) if exact else lindley(engine, block.fits, requests)
            for (target, loss), column in zip(requests, values.T, strict=True):
                block.points[Key(str(target), method, name, str(loss))] = column
        wanted = [(lv, m) for m in self.methods if m in laws.METHODS for lv in self.levels]
        for target in self.targets if wanted else ():
            for (level, method), ends in zip(wanted, engine.limits(target, wanted), strict=True):
                block.limits[Key(str(target), method, name, level=level)] = ends
        engine.release()

    def _score(self, block: Replicates) -> Scores:
        truths = {str(target): target.of(self.model) for target in self.targets}
        losses = {str(loss): loss for loss in self.losses}
        scores: Scores = {}
        for key, values in block.points.items():
            values = np.where(np.isfinite(values), values, np.nan)
            error = values - truths[key.target]
            scores |= {(key, "mean"): values, (key, "bias"): error, (key, "mse"): error**2}
            if key.loss:
                scores[key, "risk"] = losses[key.loss](values, truths[key.target])
        for key, (lower, upper) in block.limits.items():
            missing, truth = np.isnan(lower) | np.isnan(upper), truths[key.target]
            scores[key, "length"] = upper - lower
            scores[key, "coverage"] = np.where(missing, np.nan, (lower <= truth) & (truth <= upper))
        return scores


def _moments(values: Array) -> tuple[int, float, float]:
    kept = values[~np.isnan(values)]
    mean = kept.sum() / max(kept.size, 1)
    return kept.size, mean, ((kept - mean) ** 2).sum()


def _pool(total: Moments, block: Moments) -> None:
    for key, (count, mean, squares) in block.items():
        seen, centre, spread = total.setdefault(key, (0, 0.0, 0.0))
        if count:
            gap, share = mean - centre, count / (seen + count)
            centre = centre * (1 - share) + mean * share if seen else mean
            total[key] = seen + count, centre, spread + squares + gap * gap * seen * share


def _rows(total: Moments, replications: int) -> Iterator[tuple[Any, ...]]:
    for (key, statistic), (used, mean, squares) in total.items():
        value = mean if used else np.nan
        error = np.sqrt(squares / (used - 1) / used) if used > 1 else np.nan
        yield *key, statistic, value, error, used
        if statistic == "bias":
            yield *key, "abs_bias", abs(value), error, used
        if statistic == "mse":
            yield *key, "rmse", np.sqrt(value), error / (2 * np.sqrt(value)) if value else 0.0, used
        if statistic in ("mse", "coverage"):
            share = 1 - used / replications
            yield *key, "missing", share, np.sqrt(share * (1 - share) / replications), used


def _watched() -> bool:
    """False in a notebook that a program is executing, whose outputs will be stored."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return bool(getattr(getattr(shell, "kernel", None), "_allow_stdin", True))


def _several(name: str, values: Any) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise CensorlibError(f"{name} must be a list, as in [{values!r}]")
    return list(values)


def study(
    model: Model,
    scheme: Scheme | Mapping[Any, Scheme],
    replications: int = 1000,
    seed: int = 0,
    *,
    priors: Mapping[str, Prior | None] | None = None,
    losses: Sequence[Loss] = (Squared(),),
    targets: Sequence[str | Target] | None = None,
    methods: Sequence[str] | None = None,
    levels: Sequence[float] = (0.95,),
    resamples: int = 199,
    min_failures: int = 0,
    extra: Callable[[Replicates], Scores] | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Simulate a life test many times, and measure how estimators and intervals behave.

    Parameters
    ----------
    model, scheme
        The truth and the design. A mapping of named schemes runs them all, independently, and
        adds a ``design`` column.
    seed
        One seed gives one table, whatever ``n_jobs`` or the joblib backend.
    priors
        Named priors, with ``None`` for the noninformative one. Bayesian methods run under each.
    targets
        By default, every parameter.
    methods
        Any of ``mle``, ``bayes``, ``lindley``, the intervals of :meth:`Fit.interval` and those of
        :meth:`Posterior.interval`. The default is ``mle`` and ``wald``, and with priors also
        ``bayes`` and ``hpd``.
    resamples
        Reruns for each bootstrap interval.
    min_failures
        Replicates with fewer failures count as missing for every method.
    extra
        A function from a block of :class:`~censorlib.studies.Replicates` to further values, one a
        replicate, keyed by ``(Key, statistic)``. Their means join the table.
    progress
        Whether long runs show a bar; by default, except under papermill and nbval.

    Returns
    -------
    DataFrame
        Columns target, method, prior, loss, level, statistic, value, mc_se and used. Estimators
        get mean, bias, abs_bias, mse, rmse and (Bayes) risk; intervals get length and coverage.
        Each is taken over the ``used`` replicates in which the estimate exists, and the
        statistic ``missing`` is the share in which it does not.

    Examples
    --------
    >>> import censorlib as cl
    >>> table = cl.study(cl.Exponential(rate=1), cl.TypeII(n=20, m=11), 20_000, seed=1)
    >>> bias = table.query("statistic == 'bias'").iloc[0]
    >>> bool(abs(bias.value - 1 / 10) < 3 * bias.mc_se)
    True
    """
    family = type(check_model(model))
    named: Mapping[Hashable, Scheme] = scheme if isinstance(scheme, Mapping) else {None: scheme}
    replications = checks.whole("replications", replications, 1, checks.MAX_REPLICATIONS)
    seed = checks.whole("seed", seed, 0, 2**128)
    if not isinstance(priors or {}, Mapping):
        raise CensorlibError('priors must be named, as in {"informative": prior}')
    if methods is None:
        methods = ("mle", "wald", "bayes", "hpd") if priors else ("mle", "wald")
    methods = [checks.one_of("method", m, METHODS) for m in _several("methods", methods)]
    if not priors and set(methods) & set(BAYESIAN):
        priors = {"noninformative": None}
    targets = family.parameters + family.derived if targets is None else targets
    goals = [resolve(family, target) for target in _several("targets", targets)]
    for goal, loss in product(goals, _several("losses", losses)):
        check_loss(loss, goal)
    plan = _Plan(
        model,
        goals,
        methods,
        {name: check_prior(prior, family) for name, prior in (priors or {}).items()},
        losses,
        [checks.probability("level", level) for level in _several("levels", levels)],
        checks.whole("resamples", resamples, 19, checks.MAX_RESAMPLES),
        checks.whole("min_failures", min_failures, 0, checks.MAX_UNITS),
        extra,
    )
    if not (named and goals and methods):
        raise CensorlibError("a study needs at least one scheme, one target and one method")
    if "bootstrap" in methods:
        intervals.check_resamples(resamples, max(plan.levels))
    rows = sum(check_scheme(design).plan.size for design in named.values())
    checks.workload(rows * replications * (resamples if "bootstrap" in methods else 1))
    if n_jobs is not None and checks.whole("n_jobs", n_jobs, -1024, 100_000) == 0:
        raise CensorlibError("n_jobs must not be 0; use 1 for no workers or -1 for every core")

    totals = _simulate(plan, list(named.values()), replications, seed, n_jobs, progress)
    for design, total in zip(named.values(), totals, strict=True):
        if not total:
            raise CensorlibError(f"no replicate of {design!r} had {min_failures} or more failures")
    with np.errstate(all="ignore"):
        table = pd.DataFrame(
            [
                (name, *row)
                for name, t in zip(named, totals, strict=True)
                for row in _rows(t, replications)
            ],
            columns=["design", *Key._fields, "statistic", "value", "mc_se", "used"],
        ).astype({"level": float})
    return table if isinstance(scheme, Mapping) else table.drop(columns="design")


def _simulate(
    plan: _Plan,
    schemes: Sequence[Scheme],
    replications: int,
    seed: int,
    n_jobs: int | None,
    progress: bool | None,
) -> list[Moments]:
    """Run fixed blocks, each with its own seed, and pool them in order."""

    def blocks() -> Iterator[tuple[int, int, np.random.SeedSequence]]:
        for design, scheme in enumerate(schemes):
            size = min(max(100_000 // scheme.plan.size, 1), 1000)
            for start in range(0, replications, size):
                stream = np.random.SeedSequence(seed, spawn_key=(design, start))
                yield design, min(size, replications - start), stream

    totals: list[Moments] = [{} for _ in schemes]
    tasks = (delayed(plan.run)(schemes[i], size, stream) for i, size, stream in blocks())
    results = Parallel(n_jobs=n_jobs, return_as="generator")(tasks)
    hidden = not (_watched() if progress is None else progress)
    bar = tqdm(
        total=replications * len(schemes), unit=" tests", delay=2, leave=False, disable=hidden
    )
    with bar, np.errstate(all="ignore"):
        for moments, (design, size, _) in zip(results, blocks(), strict=True):
            _pool(totals[design], moments)
            bar.update(size)
    return totals
