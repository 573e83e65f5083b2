"""The function ``study``, which checks all of its arguments before it simulates anything."""

import warnings
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from itertools import product
from typing import Any, TypeVar

import pandas as pd

from censorlib.core import AccuracyWarning, CensorlibError, Target, checks, resolve
from censorlib.core.losses import Loss, Squared, check_loss
from censorlib.core.priors import Prior, check_prior
from censorlib.inference.bootstrap import check_resamples
from censorlib.models import Model, check_family, check_model
from censorlib.schemes import Scheme, check_scheme
from censorlib.studies.estimators import Estimators, check_estimators
from censorlib.studies.running import simulate
from censorlib.studies.scoring import BAYESIAN, METHODS, Analysis, Replicates, Scores
from censorlib.studies.table import cautions, tabulate

T = TypeVar("T")


def _as_list(name: str, values: Iterable[T]) -> list[T]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise CensorlibError(f"{name} must be a list, as in [{values!r}]")
    return list(values)


def check_names(kind: str, things: Iterable[Target | Loss]) -> None:
    """Refuse different targets or losses that would share their rows of a table."""
    seen: dict[str, Target | Loss] = {}
    for thing in things:
        first = seen.setdefault(str(thing), thing)
        if type(first) is not type(thing) or (first != thing and vars(first) != vars(thing)):
            raise CensorlibError(f"two {kind} are named {thing}; give each its own __str__")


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
    estimators: Estimators | None = None,
    levels: Sequence[float] = (0.95,),
    resamples: int = 199,
    min_failures: int = 0,
    extra: Callable[[Replicates], Scores] | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    warn: bool = True,
) -> pd.DataFrame:
    """Simulate a life test many times, and measure how estimators and intervals behave.

    Parameters
    ----------
    model : Model
        The true model, with values, such as ``Weibull(shape=2, scale=1)``. Its family is the one
        that is fitted to each replicate.
    scheme : Scheme or dict of Scheme
        The design of the test. A dict of named schemes runs each of them, on independent random
        numbers, and adds a ``design`` column.
    replications : int, default 1000
        The number of tests simulated under each scheme. The Monte Carlo errors fall as its square
        root: 1000 replications measure a coverage near 95% with a standard error of 0.7%.
    seed : int, default 0
        One seed gives one table, whatever ``n_jobs`` or the joblib backend.
    priors : dict of Prior or None, optional
        Named priors, with ``None`` for the model's noninformative one. Every Bayesian method runs
        under each. If a Bayesian method is asked for without priors, it uses the noninformative
        one.
    losses : list of Loss, default [Squared()]
        The loss functions. The methods ``bayes`` and ``lindley`` give one estimator for each.
    targets : list of str or Target, optional
        What to estimate. By default, every parameter, including derived ones such as Weibull's
        rate.
    methods : list of str, optional
        Any of the estimators ``mle``, ``bayes`` and ``lindley`` (Lindley's approximation to
        ``bayes``); the confidence intervals ``transformed_wald``, ``wald``, ``log_wald``,
        ``profile`` and ``bootstrap`` of :meth:`Fit.interval`; and the credible intervals ``hpd``
        and ``equal_tailed`` of :meth:`Posterior.interval`. The default is ``mle`` and ``wald``, and
        with priors also ``bayes`` and ``hpd``.
    estimators : dict of callable, optional
        Your own, as ``{name: function}``. Each takes a sample, and returns a model with values, a
        dict from each target to its estimate or, if there is one target, a number. It raises
        :class:`NoEstimateError` if no estimate exists, and raises :class:`NotFoundError` or
        returns NaN if it fails to find one. Any other error stops the study.
    levels : list of float, default [0.95]
        The confidence or credible levels. Every interval method runs at each.
    resamples : int, default 199
        The number of bootstrap samples behind each ``bootstrap`` interval.
    min_failures : int, default 0
        Replicates with fewer failures count as missing for every method.
    extra : callable, optional
        A function from a block of :class:`~censorlib.studies.Replicates` to a dict of further
        statistics: arrays with one value a replicate, keyed by ``(Key, name)``. Their means join
        the table.
    n_jobs : int, optional
        The number of worker processes, as in joblib: -1 means one for each core. By default there
        are no workers, unless an enclosing ``joblib.parallel_config`` asks for some.
    progress : bool, optional
        Whether long runs show a bar; by default, only in a terminal or an open notebook.
    warn : bool, default True
        Whether to give an :class:`AccuracyWarning` when a method has no estimate in over 10% of
        the replicates, or fails to find one in over 10%.

    Returns
    -------
    DataFrame
        One number a row, in these columns:

        ``design``
            The scheme's name; only if ``scheme`` is a dict.
        ``target``, ``method``
            What is estimated, and how.
        ``prior``, ``loss``
            Their names; empty where the method has none.
        ``level``
            An interval's level; NaN for an estimator.
        ``statistic``
            What the row measures; see the notes.
        ``value``, ``mc_se``
            The statistic, and its Monte Carlo standard error.
        ``used``
            The number of replicates in which the method gave a result.

    Notes
    -----
    An estimator's statistics are its ``mean``, its ``bias`` (the mean less the true value),
    ``abs_bias`` (the absolute value of that bias), its mean squared error ``mse`` and the square
    root ``rmse``. A Bayes estimator also has ``risk``, its mean loss at the true value, if the loss
    has a formula. An interval's are its mean ``length``, and its ``coverage``: the share of
    intervals that hold the true value.

    Each is taken over the ``used`` replicates, so it is conditional on there being a result. The
    statistic ``missing`` is the share of all replicates that are left out. Where some of those are
    numerical failures, in which an estimate may exist, ``not_found`` gives their share of all.

    The error of a mean is the standard deviation over the square root of ``used``. That of ``rmse``
    follows by the delta method, and those of ``missing`` and ``not_found`` are binomial.

    Examples
    --------
    >>> import censorlib as cl
    >>> table = cl.study(cl.Exponential(rate=1), cl.TypeII(n=20, m=11), 20_000, seed=1)
    >>> bias = table.query("statistic == 'bias'").iloc[0]
    >>> bool(abs(bias.value - 1 / 10) < 3 * bias.mc_se)
    True
    """
    family = type(check_model(model))
    designs: Mapping[Hashable, Scheme] = scheme if isinstance(scheme, Mapping) else {None: scheme}
    replications = checks.whole("replications", replications, 1, checks.MAX_REPLICATIONS)
    seed = checks.whole("seed", seed, 0, 2**128)
    if not isinstance(priors or {}, Mapping):
        raise CensorlibError('priors must be named, as in {"informative": prior}')
    if methods is None:
        methods = ("mle", "wald", "bayes", "hpd") if priors else ("mle", "wald")
    methods = [checks.one_of("method", m, METHODS) for m in _as_list("methods", methods)]
    if methods:
        check_family(family)
    if not priors and set(methods) & set(BAYESIAN):
        priors = {"noninformative": None}
    targets = family.parameters + family.derived if targets is None else targets
    resolved = [resolve(family, target) for target in _as_list("targets", targets)]
    for target, loss in product(resolved, _as_list("losses", losses)):
        check_loss(loss, target)
    check_names("targets", resolved)
    check_names("losses", losses)
    analysis = Analysis(
        model,
        resolved,
        methods,
        {name: check_prior(prior, family) for name, prior in (priors or {}).items()},
        losses,
        [checks.probability("level", level) for level in _as_list("levels", levels)],
        checks.whole("resamples", resamples, 19, checks.MAX_RESAMPLES),
        checks.whole("min_failures", min_failures, 0, checks.MAX_UNITS),
        extra,
        check_estimators(estimators, METHODS),
    )
    if not (designs and resolved and (methods or estimators)):
        raise CensorlibError("a study needs at least one scheme, one target and one method")
    if "bootstrap" in methods:
        check_resamples(resamples, max(analysis.levels))
    rows = sum(check_scheme(design).plan.size for design in designs.values())
    checks.workload(rows * replications * (resamples if "bootstrap" in methods else 1))
    if n_jobs is not None and checks.whole("n_jobs", n_jobs, -1024, 100_000) == 0:
        raise CensorlibError("n_jobs must not be 0; use 1 for no workers or -1 for every core")

    totals = simulate(analysis, list(designs.values()), replications, seed, n_jobs, progress)
    for design, total in zip(designs.values(), totals, strict=True):
        if not total:
            raise CensorlibError(f"no replicate of {design!r} had {min_failures} or more failures")
    by_name = dict(zip(designs, totals, strict=True))
    table = tabulate(by_name, replications, named=isinstance(scheme, Mapping))
    if warn:
        for caution in cautions(table):
            warnings.warn(caution, AccuracyWarning, stacklevel=2)
    return table
