"""The posterior of one sample by MCMC, for models with too many parameters for a grid."""

import warnings
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy  # which loads scipy.stats, a slow import, only at first use
from scipy import special

from censorlib.core import AccuracyWarning, Batch, Family, Prior, Target
from censorlib.core.arrays import Array, as_coordinates
from censorlib.core.posterior import GridPosterior, Steps
from censorlib.core.quadrature import PRECISE, LogKernel, Nodes
from censorlib.mcmc import diagnostics
from censorlib.mcmc.differential_evolution import DifferentialEvolution
from censorlib.mcmc.samplers import Sampled, interval_of_draws, median_of_draws, values_of_draws

_CHAINS, _BURN_IN, _KEPT = 64, 1000, 300
#: Ever longer runs, by their thinning, are tried until every parameter has this effective size.
_THINNING, _ENOUGH = (4, 24), 3000
#: With so many chains, a smaller effective size means that each has hardly moved.
_LEAST = 400


class SampledPosterior(GridPosterior):
    """Averages over draws take the place of integrals. Divergence is tested as for a grid."""

    def __init__(
        self, family: Family, batch: Batch, prior: Prior, rng: np.random.Generator, steps: Steps
    ) -> None:
        super().__init__(family, batch, prior, PRECISE, steps)
        self._rng = rng

    @cached_property
    def _chains(self) -> tuple[Nodes, Sampled]:
        """The draws as nodes, of shape (1, chains, draws), and as a sampler gives them."""
        sampler = DifferentialEvolution(self, _CHAINS, _BURN_IN, self._rng)
        path = sampler.run_until_mixed(_KEPT, _THINNING, _ENOUGH)
        chains = dict(zip(self.family.parameters, np.moveaxis(path, -1, 0), strict=True))
        diagnostics.warn_of_chains(chains, _LEAST)
        return sampler.nodes(path), sampler.sampled(path)

    @property
    def draws(self) -> Sampled:
        """The draws."""
        return self._chains[1]

    def is_found(self) -> bool:
        peak = self.log_density(np.zeros(1, dtype=int), as_coordinates(self.quadrature.mode))
        if not (self.quadrature.proper[0] and np.isfinite(peak).all()):
            return False
        if not self.prior.proper:
            warnings.warn(
                "the prior is improper, and MCMC cannot show that the posterior is proper; "
                "a proper prior settles that",
                AccuracyWarning,
                stacklevel=4,
            )
        return bool(np.isfinite(self._chains[0].log_density).all())

    def _integrate(
        self, kernels: Sequence[LogKernel], wanted: Array, common: Array | bool
    ) -> Array:
        """Averages, with a warning for each that rests on a few draws."""
        result = np.full(wanted.shape, np.nan)
        for i in np.flatnonzero(wanted[0]).tolist():
            terms = kernels[i](self._chains[0]).ravel()
            total = special.logsumexp(terms)
            if np.isfinite(total):
                diagnostics.warn_of_weights(1 / np.exp(2 * (terms - total)).sum(), terms.size)
            result[0, i] = total - np.log(terms.size)
        return result

    def is_defined(self, target: Target) -> Array:
        return np.array([not np.isnan(values_of_draws(self, target, self.draws.model)).any()])

    def limits(self, target: Target, requests: Sequence[tuple[float, str]]) -> Array:
        values = values_of_draws(self, target, self.draws.model)
        if np.isnan(values).any():
            return np.full((len(requests), 2, 1), np.nan)
        weights = self.draws.weights / self.draws.weights.size
        median = [median_of_draws(values, weights)] * 2
        ends = [interval_of_draws(values, weights, *x) if x[0] else median for x in requests]
        return np.array(ends)[:, :, None]

    @np.errstate(all="ignore")
    def density(self, target: Target, values: Array) -> Array:
        """A Gaussian kernel estimate on the linked scale."""
        linked, y = self.linked(target, self._chains[0].model).ravel(), target.link.forward(values)
        inside, pdf = np.isfinite(y), np.zeros(y.shape)
        estimate = scipy.stats.gaussian_kde(linked)
        pdf[inside] = estimate(y[inside]) / np.exp(target.link.log_slope(y[inside]))
        return pdf
