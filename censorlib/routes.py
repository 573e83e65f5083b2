"""The one place where an engine is chosen.

``ROUTES`` lists, for each job, the engines that can do it. The first one whose condition holds is
used. A *shortcut* only saves time: with ``shortcuts_off`` it is passed over, and a later row gives
the same answer to the stated accuracy. The last row of each job is the core's general method.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from censorlib.core import Array, Batch, Estimates, Likelihood, Prior, checks, confidence, maximum
from censorlib.core.bounds import bounded_parameters
from censorlib.core.credible import slide
from censorlib.core.errors import CensorlibError
from censorlib.core.maximum import Values
from censorlib.core.model import Family, LifetimeModel
from censorlib.core.posterior import GridPosterior, Steps
from censorlib.core.profile import Search, by_penalty
from censorlib.core.quadrature import MAX_DIMENSION, Accuracy, Quadrature
from censorlib.core.separable import Separable
from censorlib.core.separable_posterior import SeparablePosterior
from censorlib.core.starts import MODEST_ROWS
from censorlib.core.targets import Hazard, Quantile, Reliability, Target, within_support
from censorlib.fast import bent_grids, conjugate, gamma_table, newton_hpd, quantile_table
from censorlib.fast.newton_profile import by_lagrange
from censorlib.fast.plain_arithmetic import plain_maximum
from censorlib.fast.shared_grid import SharedGridPosterior
from censorlib.mcmc.differential_evolution import differential_evolution
from censorlib.mcmc.sampled_posterior import SampledPosterior
from censorlib.mcmc.samplers import metropolis
from censorlib.models import Gamma, Pareto
from censorlib.models.pareto_limits import pareto_limits, pivotal_limits


@dataclass(frozen=True)
class Route:
    """One way of doing one job."""

    job: str
    name: str
    #: When it is used: in words, and as a test of the job's arguments.
    condition: str
    applies: Callable[..., object]
    #: A function or class. The comments in the table give its arguments for each job.
    engine: Any
    #: The relative error of its results, as a single sample or a study uses it.
    accuracy: float
    shortcut: bool = False


def _always(*_: object) -> bool:
    return True


def _may_have_several_peaks(likelihood: Likelihood, start: Values) -> bool:
    batch = likelihood.batch
    late_entry = batch.entry is not None and batch.time.shape[1] <= MODEST_ROWS
    is_unknown = bool(start) or not likelihood.family.built_in
    return is_unknown or (late_entry and not likelihood.threshold)


def _is_simple_pareto(fits: Estimates, *_: object) -> bool:
    is_simple = fits.batch.right_censored and not fits.likelihood.fixed
    return issubclass(fits.family, Pareto) and is_simple


def has_pivots(fits: Estimates, target: Target, method: str) -> bool:
    """Whether this is the default interval for a quantity derived from Pareto's parameters."""
    is_derived = type(target) in (Reliability, Hazard, Quantile)
    return _is_simple_pareto(fits) and is_derived and method == "transformed_wald"


def _is_conjugate(family: Family, batch: Batch, prior: Prior) -> bool:
    return issubclass(family, Separable) and prior.is_conjugate(family)


def _can_integrate_out(family: Family, batch: Batch, prior: Prior) -> bool:
    return _is_conjugate(family, batch, prior) and batch.right_censored


def _can_share_a_grid(family: Family, batch: Batch, prior: Prior) -> bool:
    unbounded = family.support == (0, np.inf) and not bounded_parameters(family, batch, prior)
    return len(batch) > 1 and batch.right_censored and unbounded


def _needs_many_roots(model: LifetimeModel, H: Array) -> bool:
    by_search = type(model).log_time_at in (LifetimeModel.log_time_at, Gamma.log_time_at)
    is_one_model = not any(np.ndim(c) for c in model.coordinates)
    return by_search and is_one_model and np.size(H) > 4 * quantile_table.KNOTS


# fmt: off
ROUTES = (
    # (likelihood, start) -> Estimates
    Route("maximum", "the model's own solution",
          "right censoring, nothing fixed, and the model has a `fast_fit`",
          lambda likelihood, start: likelihood.batch.right_censored and not likelihood.fixed,
          maximum.from_fast_fit, 1e-5, shortcut=True),
    Route("maximum", "plain arithmetic first",
          "many samples of a user's model, with one or two free parameters",
          lambda likelihood, start: (
              likelihood.family.formulas and len(likelihood.batch) > 1 and likelihood.free.sum() < 3
          ),
          plain_maximum, 1e-5, shortcut=True),
    Route("maximum", "Newton from many starts",
          "a user's model, given starting values, or late entry in up to 1,000 rows",
          _may_have_several_peaks, maximum.from_many_starts, 1e-5),
    Route("maximum", "threshold search", "the support ends at a free parameter",
          lambda likelihood, start: likelihood.threshold,
          maximum.from_one_start, 1e-4),
    Route("maximum", "Newton", "otherwise", _always, maximum.from_one_start, 1e-5),

    # (fits, target, level, method, profile search) -> limits
    Route("confidence limits", "Pareto's pivots",
          "Pareto as in the next row, and the default interval of a reliability, hazard or "
          "quantile",
          has_pivots,
          lambda *request: pivotal_limits(posteriors, *request), 1e-5),
    Route("confidence limits", "Pareto's boundary", "Pareto, right censoring and nothing fixed",
          _is_simple_pareto, pareto_limits, 1e-5),
    Route("confidence limits", "union over thresholds", "the support ends at a free parameter",
          lambda fits, target, method: fits.likelihood.threshold,
          confidence.threshold_limits, 1e-3),
    Route("confidence limits", "Wald or profile", "otherwise", _always,
          confidence.regular_limits, 1e-5),

    # (limits) -> shifts. An infinite mean life may lie within the drop, beside a finite solution.
    Route("profile limit", "Lagrange's conditions", "any target but the mean life",
          lambda target: not np.isnan(target.error_if_infinite),
          by_lagrange, 1e-5, shortcut=True),
    Route("profile limit", "penalized search", "otherwise", _always, by_penalty, 1e-5),

    # (family, batch, prior, accuracy, steps) -> GridPosterior
    Route("posterior", "MCMC", "four or more parameters",
          lambda family, batch, prior: len(family.parameters) > MAX_DIMENSION,
          SampledPosterior, 1e-2),
    Route("posterior", "gamma table", "many samples, as in the next row",
          lambda family, batch, prior: _can_integrate_out(family, batch, prior) and len(batch) > 1,
          gamma_table.TabulatedConjugatePosterior, 1e-5, shortcut=True),
    Route("posterior", "θ integrated out",
          "right censoring, and a model and prior as in the next row",
          _can_integrate_out, conjugate.ConjugatePosterior, 1e-5, shortcut=True),
    Route("posterior", "grid over s and θ", "H = θ G(t; s), and the prior is gamma in θ",
          _is_conjugate, SeparablePosterior, 1e-5),
    Route("posterior", "shared grid", "many right-censored samples, and no bounded parameter",
          _can_share_a_grid, SharedGridPosterior, 1e-3, shortcut=True),
    Route("posterior", "grid", "otherwise", _always, GridPosterior, 1e-5),

    # The ``Steps`` of a posterior.
    Route("posterior mean", "bent grids", "many samples",
          lambda family, batch, prior: len(batch) > 1,
          bent_grids.BentQuadrature, 1e-3, shortcut=True),
    Route("posterior mean", "straight grids", "otherwise", _always, Quadrature, 1e-5),
    Route("HPD limits", "Newton on both ends", "any posterior", _always,
          newton_hpd.both_ends, 1e-5, shortcut=True),
    Route("HPD limits", "sliding interval", "otherwise", _always, slide, 1e-5),

    # (posterior, size, burn-in, collapse, generator) -> Sampled
    Route("chains", "differential evolution",
          "`collapse` is not given, or there are four or more parameters or a plateau",
          lambda posterior, collapse: (
              collapse is None or isinstance(posterior, SampledPosterior) or posterior.plateaus
          ),
          differential_evolution, 1e-1),
    Route("chains", "Metropolis within Gibbs", "otherwise", _always, metropolis, 1e-1),

    # (model, H) -> log times
    Route("simulated lives", "quantile table",
          "thousands of lives from one model whose quantiles have no closed form",
          _needs_many_roots, quantile_table.interpolated_log_times, 1e-9, shortcut=True),
    Route("simulated lives", "the model's quantiles", "otherwise", _always,
          lambda model, H: model.log_time_at(H), 1e-9),
)
# fmt: on

SHORTCUTS = tuple(route.name for route in ROUTES if route.shortcut)
switched_off: ContextVar[frozenset[str]] = ContextVar("switched_off", default=frozenset())


@contextmanager
def shortcuts_off(names: Iterable[str] = SHORTCUTS) -> Iterator[None]:
    """Switch shortcuts off for the length of a ``with`` block, in a study's workers too.

    A posterior keeps the engines that were chosen when it was made.

    Parameters
    ----------
    names : list of str, optional
        Names from ``SHORTCUTS``; by default, all of them.

    Yields
    ------
    None
        Inside the block, the jobs go to the next route that applies.

    Examples
    --------
    >>> import censorlib as cl
    >>> sample = cl.dataset("insulating_fluid")
    >>> cl.fit(cl.Weibull, sample).route
    "the model's own solution"
    >>> with cl.routes.shortcuts_off():
    ...     cl.fit(cl.Weibull, sample).route
    'Newton'
    """
    known = {checks.one_of("shortcut", name, SHORTCUTS) for name in names}
    token = switched_off.set(switched_off.get() | known)
    try:
        yield
    finally:
        switched_off.reset(token)


def applicable(job: str, *arguments: object) -> Iterator[Route]:
    """The routes that can do this job and are not switched off, best first."""
    for route in ROUTES:
        if route.job == job and route.name not in switched_off.get() and route.applies(*arguments):
            yield route


def choose(job: str, *arguments: object) -> Route:
    """The first of the ``applicable`` routes."""
    return next(applicable(job, *arguments))


def estimate(
    family: Family, batch: Batch, fixed: Values | None = None, start: Values | None = None
) -> Estimates:
    """The maximum likelihood estimates of every sample. A ``fast_fit`` may decline the job."""
    family.prepare()
    likelihood, start = Likelihood(family, batch, fixed or {}), start or {}
    for route in applicable("maximum", likelihood, start):
        if found := maximum.where_possible(likelihood, partial(route.engine, start=start)):
            return replace(found, route=route.name)
    raise AssertionError("the last route never declines")


def profile_search(target: Target) -> Search:
    """The method that finds this target's profile limits."""
    return choose("profile limit", target).engine


@np.errstate(all="ignore")
def confidence_limits(fits: Estimates, target: Target, level: float, method: str) -> Array:
    """Limits of shape (2, samples), by any method but the bootstrap."""
    engine = choose("confidence limits", fits, target, method).engine
    limits = engine(fits, target, level, method, profile_search(target))
    return within_support(fits.family, target, limits)


def posteriors(
    family: Family,
    batch: Batch,
    prior: Prior,
    accuracy: Accuracy,
    rng: np.random.Generator | None = None,
) -> GridPosterior:
    """The posterior of every sample. MCMC needs ``rng``, and takes a single sample."""
    problem = family, batch, prior
    route = choose("posterior", *problem)
    steps = Steps(choose("posterior mean", *problem).engine, choose("HPD limits").engine)
    if route.engine is not SampledPosterior:
        posterior = route.engine(*problem, accuracy, steps)
    elif rng:
        posterior = SampledPosterior(*problem, rng, steps)
    else:
        raise CensorlibError(
            f"posteriors in a study are limited to {MAX_DIMENSION} parameters, and the model "
            f"has {len(family.parameters)}; cl.posterior takes one sample at a time, by MCMC"
        )
    posterior.route = route.name
    return posterior


def simulated_lives(model: LifetimeModel, H: Array) -> Array:
    """The times at which the cumulative hazard reaches ``H``."""
    return np.exp(choose("simulated lives", model, H).engine(model, H))
