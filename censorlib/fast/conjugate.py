"""Posteriors for H = theta * G(t; s): theta is gamma given s, so only s needs a grid."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from censorlib.core import LifetimeModel, trapezoid
from censorlib.core.arrays import Array, Coordinates, log1m_exp, softplus
from censorlib.core.credible import Distribution
from censorlib.core.hypoexponential import Hypoexponential, Wait
from censorlib.core.likelihood import blocks, row_sum
from censorlib.core.losses import Linex, Loss
from censorlib.core.posterior import GridPosterior, Mixture
from censorlib.core.quadrature import Grid, LogKernel, Nodes
from censorlib.core.separable_posterior import SeparablePosterior
from censorlib.core.targets import Hazard, Parameter, Quantile, Reliability, Target
from censorlib.fast.gamma_mixture import GammaMixture
from censorlib.fast.ratio_table import gamma_ratio

#: The largest LINEX constant for which an alternating series loses under three digits.
_MOST_FOR_SERIES = 3


class Conditional(NamedTuple):
    """At each node s: theta is gamma with this shape and a rate made of the prior's and data's."""

    log_s: Array
    shape: Array
    log_rate: Array
    log_prior_rate: Array | float
    log_data_rate: Array


def gamma_nodes(shape: Array, size: int) -> tuple[Array, Array]:
    """Logs of nodes and of weights, along a new last axis, for unit-rate gamma variables.

    The rule is the stretched trapezoid in u = log(x / shape), whose density is proportional to
    exp(shape * (u - expm1(u))). The weights sum to 1.
    """
    shape = shape[..., None]
    spread = np.minimum(shape**-0.5, 1)
    low = -np.maximum(9, 32 / (shape * spread))
    high = np.minimum(9, np.log1p(45 / shape + 9 / np.sqrt(shape)) / spread)
    ends = trapezoid.shrink(np.array([low, high]))
    z = ends[0] + (ends[1] - ends[0]) * np.linspace(0, 1, size)
    offset = spread * trapezoid.stretch(z)
    log_weights = shape * (offset - np.expm1(offset)) + np.log(trapezoid.stretch_slope(z))
    return np.log(shape) + offset, log_weights - np.log(np.exp(log_weights).sum(-1, keepdims=True))


class ConjugatePosterior(SeparablePosterior):
    """The posterior with theta integrated out.

    With r failures, and W(s) the sum of G(t; s) over all units, the likelihood is
    theta ** r * prod(G') * exp(-theta * W), the product being over the failures. Under the prior
    w(s) * theta ** (a - 1) * exp(-b(s) * theta) of a ``GammaPart``,

        theta | s  is  gamma(a + r, rate b + W),
        p(log s)   is proportional to  w * prod(G') * Gamma(a + r) / (b + W) ** (a + r).

    The grid runs over log s; for Pareto, over -log log(ceiling / s).
    """

    def _start(self) -> Array:
        return super()._start()[:, :1]

    @cached_property
    def _two_dimensional(self) -> SeparablePosterior:
        return SeparablePosterior(self.family, self.batch, self.prior, self.accuracy, self.steps)

    def release(self) -> None:
        super().release()
        if "_two_dimensional" in vars(self):
            self._two_dimensional.release()

    def engine_for(self, target: Target) -> GridPosterior:
        """Only these targets have a known form given s."""
        has_form = type(target) in (Parameter, Reliability, Hazard, Quantile)
        return self if has_form else self._two_dimensional

    def nodes(self, rows: Array, u: Coordinates, cap: Array | float = np.inf) -> Nodes:
        """The marginal density of s, with theta's ``Conditional``. ``cap`` lowers the ceiling."""
        batch, log_s = self.batch, u[0]
        log_density = np.zeros(log_s.shape)
        if self.family.threshold:
            log_s = np.log(np.minimum(self.ceiling[rows, None], cap)) - np.exp(-u[0])
            log_density -= u[0]  # the Jacobian
        # G rises with t, so the last row's value scales the sum safely.
        log_G_last = np.maximum(self.family.baseline(batch.log_time[rows, -1:], log_s)[1], -1e300)
        scaled_W = np.zeros(log_s.shape)
        for which, span in blocks(batch, rows, log_s.shape[1]):
            part = rows[which], span
            log_g, log_G = self.family.baseline(batch.log_time[part][..., None], log_s[which, None])
            log_density[which] += row_sum(batch.failed[part], log_g)
            scaled_W[which] += row_sum(batch.leaving[part], np.exp(log_G - log_G_last[which, None]))
        prior = self.prior.gamma_part(self.family, log_s)
        shape, log_W = batch.failures[rows, None] + prior.shape, log_G_last + np.log(scaled_W)
        log_rate = _log_add(prior.log_rate, log_W)
        log_density += prior.log_weight - shape * log_rate + special.gammaln(shape)
        given = Conditional(log_s, shape, log_rate, prior.log_rate, log_W)
        return Nodes(rows, u, log_density, given)

    def draw_models(self, nodes: Nodes, rng: np.random.Generator) -> LifetimeModel:
        given = nodes.model
        draws = rng.standard_gamma(np.broadcast_to(given.shape, given.log_s.shape))
        return self.family.assemble(given.log_s, np.log(draws) - given.log_rate)

    def _log_factor(self, target: Target, log_s: Array) -> Array | None:
        """log a(s) for a target that is theta * a(s), or exp(-theta * a(s)); otherwise None."""
        if isinstance(target, Hazard | Reliability):
            log_g, log_G = self.family.baseline(np.log(target.t), log_s)
            return log_G if isinstance(target, Reliability) else log_g
        return np.zeros(log_s.shape) if target == Parameter(self.family.multiplier) else None

    def log_kernel(self, target: Target, loss: Loss) -> LogKernel:
        """The log of the kernel's mean given s, in closed form where there is one.

        For theta gamma(k, rate B) and a factor a(s),

            E[(a theta) ** p]  = Gamma(k + p) / Gamma(k) * (a / B) ** p,  if k + p > 0,
            E[exp(-c a theta)] = (1 + c a / B) ** -k,                     if B + c a > 0,

        and each is otherwise infinite. LINEX for a reliability is a series of the second kind.
        Quantiles, and constants too large for that series, use ``gamma_nodes``.
        """

        def conditional_mean(nodes: Nodes) -> Array:
            given = nodes.model
            if self.axis_of(target) == 0:
                return loss.log_kernel(target.link, given.log_s)
            log_factor = self._log_factor(target, given.log_s)
            if log_factor is None:
                if self.has_no_mean(target, loss):
                    return np.full(given.log_s.shape, np.inf)
            elif isinstance(target, Reliability):
                if not isinstance(loss, Linex):
                    return _log_laplace(given, loss.power, log_factor)
                if abs(loss.c) <= _MOST_FOR_SERIES:
                    return _log_linex_of_reliability(given, loss.c, log_factor)
            elif isinstance(loss, Linex):
                return _log_laplace(given, loss.c, log_factor)
            else:
                return _log_moment(given, loss.power, log_factor)
            size = self.accuracy[2].sizes[2 if log_factor is None else 0]
            weights, model = self._with_theta(given, size)
            terms = weights + loss.log_kernel(target.link, target.linked(model))
            top = np.maximum(terms.max(axis=2), -1e300)
            return top + np.log(np.exp(terms - top[..., None]).sum(axis=2))

        return conditional_mean

    def _with_theta(self, given: Conditional, size: int) -> tuple[Array, LifetimeModel]:
        """Log weights and models on a further axis that runs over theta."""
        log_x, log_weights = gamma_nodes(given.shape, size)
        log_theta = log_x - given.log_rate[..., None]
        return log_weights, self.family.assemble(given.log_s[..., None], log_theta)

    def distribution(self, grid: Grid, target: Target) -> Distribution:
        """The marginal of s, or else a mixture over s of gamma probabilities.

        Given s, the linked target equals y at one theta: exp(y) / a(s) for theta * a(s),
        exp(-y) / a(s) for a reliability, and -log(1 - p) / G(exp(y); s) for the p-quantile. The
        threshold is that theta times its gamma rate.
        """
        if self.axis_of(target) == 0:
            return super().distribution(grid, target)
        given = grid.nodes.model
        log_factor = self._log_factor(target, given.log_s)
        sign = -1 if isinstance(target, Reliability) or log_factor is None else 1
        log_H = np.log(-np.log1p(-target.p)) if isinstance(target, Quantile) else 0.0

        def threshold(nodes: tuple[Array, slice], y: Array) -> tuple[Array, Array | float]:
            if log_factor is not None:
                return sign * y + (given.log_rate[nodes] - log_factor[nodes]), 1.0
            log_g, log_G = self.family.baseline(y, given.log_s[nodes])
            return log_H + given.log_rate[nodes] - log_G, np.exp(y + log_g - log_G)

        shape = given.shape[:, 0]
        result = self.mixture_class(shape)(grid, target.link, shape, threshold, sign > 0)
        # A rough centre and spread: from a typical theta, and one a standard deviation above it.
        typical = special.digamma(given.shape + 0.1) - given.log_rate
        y, further = (
            target.linked(self.family.assemble(given.log_s, typical + step))
            for step in (0, (given.shape + 0.1) ** -0.5)
        )
        variance = np.nansum(grid.weights * np.fmin((further - y) ** 2, 25), axis=1)
        result.locate(grid.weights, y, variance)
        return result

    def mixture_class(self, shape: Array) -> type[GammaMixture]:
        """What computes the gamma probabilities for samples with these shapes."""
        return GammaMixture

    @property
    def prediction_levels(self) -> int | None:
        """A removal below Pareto's ceiling is a kink, past which finer grids gain too slowly."""
        return 4 if self.family.threshold and self.batch.time[0, 0] < self.ceiling[0] else None

    def mixture(self, grid: Grid, wait: Hypoexponential) -> tuple[Mixture, Wait]:
        """The nodes of s, each with theta at 1 / rate. The ``GammaRatio`` holds theta's spread."""
        given, matters = grid.nodes.model, grid.matters[0]
        models = self.family.assemble(given.log_s[0, matters], -given.log_rate[0, matters])
        whole = grid.weights[0, matters], models

        def at(t: Array) -> tuple[Array, LifetimeModel]:
            if not self.family.threshold or t.min() >= self.ceiling[0]:
                return whole
            # Only thresholds under t let a unit fail by t. Ending the grid there avoids a kink.
            u = np.tile(grid.nodes.coordinates[0][0, matters], (len(t), 1))
            capped = self.nodes(np.zeros(len(t), dtype=int), [u], t)
            change = np.nan_to_num(capped.log_density - grid.nodes.log_density[0, matters])
            model = self.family.assemble(capped.model.log_s, -capped.model.log_rate)
            return np.exp(grid.log_weights[0, matters] + change), model

        return at, gamma_ratio(wait, given.shape.item())


def _log_add(a: Array | float, b: Array) -> Array:
    """``np.logaddexp``, in a quarter of the time."""
    return np.maximum(a, b) + np.log1p(np.exp(np.fmax(-np.abs(a - b), -700)))


def _log_moment(given: Conditional, power: float, log_factor: Array) -> Array:
    """log E[(a * theta) ** power] given s."""
    shifted = given.shape + power
    log_ratio = special.gammaln(shifted) - special.gammaln(given.shape)
    return np.where(shifted > 0, log_ratio, np.inf) + power * (log_factor - given.log_rate)


def _log_laplace(given: Conditional, c: float, log_factor: Array) -> Array:
    """log E[exp(-c * a * theta)] given s."""
    log_shift = np.log(abs(c)) + log_factor
    if c > 0:
        return -given.shape * softplus(log_shift - given.log_rate)
    room = given.log_rate - log_shift
    log_left = np.where(room > 0, log1m_exp(room), -np.inf)
    # When the prior's rate just covers the shift, all that is left is the data's, however small.
    log_surplus = given.log_prior_rate + log1m_exp(given.log_prior_rate - log_shift)
    exact = _log_add(log_surplus, given.log_data_rate) - given.log_rate
    return -given.shape * np.where((room < 1) & ~np.isnan(log_surplus), exact, log_left)


def _log_linex_of_reliability(given: Conditional, c: float, log_factor: Array) -> Array:
    """log E[exp(-c R)] given s, as the sum of (-c) ** j / j! * E[R ** j], for R = exp(-a theta)."""
    ratio, total = np.exp(log_factor - given.log_rate), np.zeros(given.log_rate.shape)
    j, coefficient = 1, -c
    while abs(coefficient) > 1e-11 * abs(c):
        total += coefficient * np.exp(-given.shape * np.log1p(j * ratio))
        j += 1
        coefficient *= -c / j
    return np.log1p(total)
