"""Metropolis-within-Gibbs and importance sampling, for the posterior of one sample."""

from typing import NamedTuple

import numpy as np

from censorlib.core import Array, GridPosterior, LifetimeModel, Target
from censorlib.fast.conjugate import ConjugatePosterior

_ONLY = np.zeros(1, dtype=int)


class Sampled(NamedTuple):
    """What a sampler gives. The models' parameters and the weights are (chains, draws)."""

    model: LifetimeModel
    weights: Array
    #: The share of the Metropolis proposals that were accepted, if there were any.
    acceptance: float | None = None


@np.errstate(all="ignore")
def values_of_draws(engine: GridPosterior, target: Target, model: LifetimeModel) -> Array:
    """The target at each drawn model. Far along a plateau, only its linked value is computable."""
    if engine.plateaus:
        return target.link.inverse(engine.linked(target, model))
    return target.of(model)


def interval_of_draws(
    values: Array, weights: Array, level: float, method: str
) -> tuple[float, float]:
    """The equal-tailed interval, or the shortest run of sorted draws that holds the level."""
    order = np.argsort(values.ravel())
    values, mass = values.ravel()[order], np.cumsum(weights.ravel()[order])
    below = np.append(0, mass[mass <= 1 - level]) if method == "hpd" else [(1 - level) / 2]
    lower = values[np.searchsorted(mass, below, side="right")]
    upper = values[np.searchsorted(mass, np.add(below, level)).clip(max=values.size - 1)]
    best = np.argmin(upper - lower)
    return lower[best], upper[best]


def median_of_draws(values: Array, weights: Array) -> float:
    """The value with half of the weight on each side."""
    return float(np.quantile(values.ravel(), 0.5, weights=weights.ravel(), method="inverted_cdf"))


@np.errstate(all="ignore")
def metropolis(
    engine: GridPosterior,
    size: tuple[int, int],
    burn_in: int,
    collapse: bool,
    rng: np.random.Generator,
) -> Sampled:
    """Run (chains, draws) from scattered starts, one normal random-walk step a coordinate.

    A multiplier with a gamma conditional is drawn exactly instead: the Gibbs step. The steps'
    lengths are tuned during the burn-in only.
    """
    quadrature, (chains, draws) = engine.quadrature, size
    steps = 2.4 / np.sqrt(np.diag(np.linalg.inv(quadrature.covariance[0])))
    starts = rng.multivariate_normal(quadrature.mode[0], 2 * quadrature.covariance[0], chains)
    state = starts.T[:, None]
    gibbs, accepted = isinstance(engine, ConjugatePosterior) and not collapse, 0
    path = np.empty((quadrature.d, chains, draws))
    for i in range(-burn_in, draws):
        for axis in range(quadrature.d):
            proposal = state.copy()
            proposal[axis] += steps[axis] * rng.standard_normal(chains)
            both = quadrature.density(_ONLY, list(np.concatenate([state, proposal], axis=2)))
            density = both.log_density.reshape(2, chains)
            if gibbs:
                shape, log_rate = both.model.shape.item(), both.model.log_rate.reshape(2, chains)
                log_theta = np.log(rng.standard_gamma(shape, chains)) - log_rate[0]
                density = density + shape * log_rate - np.exp(log_rate + log_theta)
            take = np.log(rng.random(chains)) < density[1] - density[0]
            state = np.where(take, proposal, state)
            if i < 0:
                steps[axis] *= np.exp((take.mean() - 0.44) / np.sqrt(i + burn_in + 10))
            else:
                accepted += int(take.sum())
        path[:, :, max(i, 0)] = state[:, 0]
    nodes = quadrature.density(_ONLY, list(path.reshape(quadrature.d, 1, -1)))
    flat = engine.draw_models(nodes, rng)
    model = flat.at([c.reshape(size) for c in flat.coordinates])
    return Sampled(model, np.ones(size), accepted / path.size)


@np.errstate(all="ignore")
def importance(engine: GridPosterior, draws: int, rng: np.random.Generator) -> Sampled:
    """Weight draws from a Student t centred and scaled at the posterior mode."""
    quadrature, freedom = engine.quadrature, 4
    z = rng.standard_normal((quadrature.d, draws))
    z /= np.sqrt(rng.chisquare(freedom, draws) / freedom)
    points = quadrature.mode[0, :, None] + np.linalg.cholesky(quadrature.covariance[0]) @ z
    nodes = quadrature.density(_ONLY, list(points[:, None]))
    log_proposal = -(freedom + quadrature.d) / 2 * np.log1p((z**2).sum(0) / freedom)
    log_weights = nodes.log_density - log_proposal
    weights = np.exp(log_weights - np.nanmax(log_weights))
    model, useful = engine.draw_models(nodes, rng), weights > 1e-200
    model = model.at([c[useful][None] for c in model.coordinates])
    return Sampled(model, weights[useful][None])
