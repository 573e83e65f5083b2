"""The Weibull paper's own simulated samples, and its own sampler on a single sample."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import special

import censorlib as cl
from censorlib.core.arrays import Array
from censorlib.core.batch import Batch
from censorlib.core.targets import Parameter
from censorlib.routes import confidence_limits, estimate

#: The paper gives no chain length. Its HPD "coverages" are multiples of 0.001, from 0.951 up.
BURN_IN, KEPT = 100, 1000
_CHAINS, _LEVEL = 200, 0.95
TARGETS = ("shape", "rate")


def r_uniforms(seed: int, size: int) -> Array:
    """What R gives for ``set.seed(seed); runif(size)``.

    >>> r_uniforms(1, 3).round(4).tolist()
    [0.2655, 0.3721, 0.5729]
    """
    words = [seed]
    for _ in range(675):
        words.append((69069 * words[-1] + 1) % 2**32)
    twister = np.random.MT19937()
    key = np.array(words[-624:], np.uint32)
    twister.state = {"bit_generator": "MT19937", "state": {"key": key, "pos": 624}}
    return np.asarray(twister.random_raw(size)) / 2**32


def lifetimes(truth: Sequence[float], n: int, tests: int) -> Array:
    """The ordered lifetimes of each test: the quantiles at R's uniforms from seed 1."""
    shape, rate = truth
    uniforms = np.sort(r_uniforms(1, tests * n).reshape(tests, n))
    return (-np.log1p(-uniforms) / rate) ** (1 / shape)


@lru_cache(maxsize=64)
def likelihood_study(
    truth: tuple[float, ...], n: int, m: int, S: float, tests: int
) -> dict[tuple[str, str], float]:
    """The MLE's bias and MSE, and its Wald interval's length and coverage, on those tests."""
    lives = lifetimes(truth, n, tests)
    stop = lives[:, [m - 1]] + S
    failed = (lives <= stop).astype(float)
    fits, found = estimate(cl.Weibull, Batch(np.minimum(lives, stop), failed, 1 - failed)), {}
    for name, true in zip(TARGETS, truth, strict=True):
        error = Parameter(name).of(fits.model) - true
        lower, upper = confidence_limits(fits, Parameter(name), _LEVEL, "wald")
        found[name, "bias"], found[name, "mse"] = error.mean(), (error**2).mean()
        found[name, "length"] = (upper - lower).mean()
        found[name, "coverage"] = ((lower <= true) & (true <= upper)).mean()
    return found


def chains(
    sample: cl.Sample, prior: Sequence[float], size: tuple[int, int], rng: np.random.Generator
) -> Array:
    """The sampler of the paper's section 6.1, from the MLE: shapes and rates, each of ``size``.

    ``size`` is (chains, draws kept). Each shape is proposed from the normal law with variance 1
    about the starting value, restricted to positive values. The rate is drawn from its gamma law.
    """
    (a1, b1, a2, b2), D, fit = prior, sample.failures, cl.fit(cl.Weibull, sample)
    log_time, leaving = np.log(sample.time), sample.failed + sample.removed
    start, steps = fit.estimate("shape"), (BURN_IN + size[1], size[0])
    proposals = start - special.ndtri(special.ndtr(start) * rng.random(steps))
    shapes = np.vstack([np.full(size[0], start), proposals])

    # The posterior over the proposal's density is exp(log_ratio - rate * Q), up to a constant.
    grid = np.linspace(0, shapes.max(), 2000)
    log_Q = special.logsumexp(np.outer(grid, log_time), b=leaving, axis=1)
    Q = np.exp(np.interp(shapes, grid, log_Q))
    log_ratio = (D + a1 - 1) * np.log(shapes) + (sample.failed @ log_time - b1) * shapes
    log_ratio += (shapes - start) ** 2 / 2

    gammas, allowances = rng.standard_gamma(D + a2, steps), rng.standard_exponential(steps)
    states = np.stack([shapes, log_ratio, Q], axis=1)
    state, rate, path = states[0], np.full(size[0], fit.estimate("rate")), []
    for proposal, gamma, allowance in zip(states[1:], gammas, allowances, strict=True):
        change = proposal - state
        state = np.where(change[1] - rate * change[2] > -allowance, proposal, state)
        rate = gamma / (state[2] + b2)
        path.append((state[0], rate))
    return np.ascontiguousarray(np.transpose(path[BURN_IN:], (1, 2, 0)))


def summaries(sample: cl.Sample, prior: Sequence[float]) -> dict[tuple[str, str], Array]:
    """For each parameter, what each chain would report.

    "up" and "down" are the LINEX estimates with constants -1 and 1, less the mean.
    """
    found: dict[tuple[str, str], Array] = {}
    inside = round(_LEVEL * KEPT)
    both = chains(sample, prior, (_CHAINS, KEPT), np.random.default_rng(0))
    for name, draws in zip(TARGETS, both, strict=True):
        ranked, mean, rows = np.sort(draws), draws.mean(axis=1), np.arange(_CHAINS)
        start = np.argmin(ranked[:, inside:] - ranked[:, :-inside], axis=1)
        lower, upper = ranked[rows, start], ranked[rows, start + inside]
        growth = np.exp(draws - mean[:, None])
        each = {
            "estimate": mean,
            "variance": draws.var(axis=1),
            "up": np.log(growth.mean(axis=1)),
            "down": -np.log((1 / growth).mean(axis=1)),
            "lower": lower,
            "upper": upper,
            "length": upper - lower,
            "coverage": ((lower[:, None] <= draws) & (draws <= upper[:, None])).mean(axis=1),
        }
        found |= {(name, statistic): values for statistic, values in each.items()}
    return found


def over_chains(values: Array) -> tuple[float, float, float]:
    """The mean over the chains, its standard error, and the standard error of a single chain."""
    spread = float(values.std(ddof=1))
    return float(values.mean()), spread / np.sqrt(values.size), spread
