"""Bayes estimates of any target under any loss, the user's own included."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from censorlib import routes
from censorlib.core import Array, GridPosterior, Interval, LifetimeModel, Target, checks
from censorlib.core.errors import CensorlibError, NoEstimateError, NotFoundError
from censorlib.core.losses import Loss, Squared, check_loss
from censorlib.safeguards.user_targets import estimate_of_formula


class _Function(Target):
    range = (-np.inf, np.inf)

    def __init__(self, function: Callable[[Array], Array], target: Target) -> None:
        self.function, self.target = function, target

    def value(self, model: LifetimeModel) -> Array:
        return self.function(self.target.link.inverse(self.target.linked(model)))

    def __str__(self) -> str:
        return f"the function of {self.target}"


class TargetPosterior:
    """What a loss's ``rule`` may ask of one target. Each answer is an array, one value a sample.

    Where an answer that the rule asks for does not exist, or is not found, so it is with the
    rule's estimate.
    """

    def __init__(
        self,
        engine: GridPosterior,
        target: Target,
        solve: Callable[[Target, Loss], Array | float],
        limits: Callable[[float], Array | Interval] | None,
    ) -> None:
        self._engine, self._target, self._solve, self._limits = engine, target, solve, limits
        self._absent, self._lost = np.zeros((2, len(engine.batch)), dtype=bool)

    def _noted(self, values: Array | float) -> Array:
        self._absent |= np.isinf(values)
        self._lost |= np.isnan(values)
        return np.atleast_1d(values)

    @property
    def mle(self) -> Array:
        """The maximum likelihood estimate."""
        fits = routes.estimate(self._engine.family, self._engine.batch)
        none = np.where(fits.likelihood.has_no_maximum, np.inf, np.nan)
        return self._noted(np.where(fits.exists, self._target.of(fits.model), none))

    def mean(self, function: Callable[[Array], Array] | None = None) -> Array:
        """The posterior mean of the target, or of a function of it.

        Parameters
        ----------
        function : callable, optional
            A smooth function, written with NumPy.

        Returns
        -------
        ndarray
            One value for each sample.
        """
        goal = self._target if function is None else _Function(function, self._target)
        return self._noted(self._solve(goal, Squared()))

    def estimate(self, loss: Loss) -> Array:
        """The Bayes estimate under another loss.

        Parameters
        ----------
        loss : Loss
            A built-in loss, or your own.

        Returns
        -------
        ndarray
            One value for each sample.
        """
        return self._noted(self._solve(self._target, check_loss(loss, self._target)))

    def quantile(self, p: float) -> Array:
        """A quantile of the target's posterior.

        Parameters
        ----------
        p : float
            The probability below it.

        Returns
        -------
        ndarray
            One value for each sample.
        """
        level = abs(2 * checks.probability("p", p) - 1)
        if self._limits is None:
            raise CensorlibError("Lindley's approximation gives means, but no quantiles")
        return self._noted(self._limits(level)[int(p > 0.5)])

    @np.errstate(all="ignore")
    def apply(self, loss: Loss) -> Array:
        """Apply a loss's rule to this posterior.

        Parameters
        ----------
        loss : Loss
            A loss that has a ``rule``.

        Returns
        -------
        ndarray
            The estimates; infinite where none exists, and NaN where none was found.
        """
        values = loss.rule(self)
        if np.shape(values) != self._lost.shape:
            raise CensorlibError(
                f"{type(loss).__name__}.rule must return an array with one estimate for each "
                "sample, as post.mean() is"
            )
        return np.where(self._absent, np.inf, np.where(self._lost, np.nan, values))


def bayes_estimates(engine: GridPosterior, requests: Sequence[tuple[Target, Loss]]) -> Array:
    """The estimates, a column a request: infinite where none exists, and NaN where not found."""
    if not any(target.has_formula or loss.has_rule for target, loss in requests):
        return engine.estimates(requests)
    return np.column_stack([_one_request(engine, *request) for request in requests])


def _one_request(engine: GridPosterior, target: Target, loss: Loss) -> Array:
    if loss.has_rule:
        return TargetPosterior(
            engine,
            target,
            partial(_one_request, engine),
            lambda level: engine.limits(target, [(level, "equal_tailed")])[0],
        ).apply(loss)
    if target.has_formula:
        return estimate_of_formula(engine, target, loss)
    return engine.estimates([(target, loss)])[:, 0]


def estimate_once(engine: GridPosterior, target: Target, loss: Loss) -> float:
    """The estimate for a batch of one. A user's own is not kept, since it may be changed."""
    if target.has_formula or loss.has_rule:
        return _one_request(engine, target, loss).item()
    if (target, loss) not in engine.known:
        engine.known[target, loss] = _one_request(engine, target, loss).item()
    return engine.known[target, loss]


def estimate_or_refuse(engine: GridPosterior, target: Target, loss: Loss) -> float:
    """The same, with a refusal that says why in place of an infinite value or a NaN."""
    value = estimate_once(engine, target, loss)
    if np.isinf(value):
        reason = (
            "the posterior expectation that defines it is infinite. The posterior median and the "
            "intervals do exist"
        )
        if loss.has_rule:
            reason = (
                "its rule needs a posterior mean that is infinite, or an MLE that does not exist"
            )
        raise NoEstimateError(f"{target} has no Bayes estimate under {loss} loss: {reason}")
    if np.isnan(value) and (loss.has_rule or target.has_formula):
        raise NotFoundError(
            f"no Bayes estimate of {target} was found under {loss} loss: an integral does not "
            "settle, or a formula overflows or gives NaN where that may matter. The expectation "
            "may be infinite; try the posterior median"
        )
    if np.isnan(value):
        raise NotFoundError(
            f"the Bayes estimate of {target} under {loss} loss was not found: the posterior "
            "expectation that defines it does not settle, or overflows. Try the posterior median"
        )
    return value
