"""The Weibull paper's own simulated samples, and short chains on a single sample."""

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


@np.errstate(all="ignore")
def chains(sample: cl.Sample, prior: Sequence[float], rng: np.random.Generator) -> Array:
    """Random walks from the MLE, with its covariance as the proposal's: (2, chains, draws)."""
    (a1, b1, a2, b2), D, fit = prior, sample.failures, cl.fit(cl.Weibull, sample)
    log_time, leaving = np.log(sample.time), sample.failed + sample.removed
    shape, rate = map(fit.estimate, TARGETS)
    slope, curve = (leaving @ (sample.time**shape * log_time**power) for power in (1, 2))
    information = [[D / shape**2 + rate * curve, slope], [slope, D / rate**2]]
    root = np.linalg.cholesky(np.linalg.inv(information))
    grid = np.linspace(0, 8 * shape, 2000)
    log_W = special.logsumexp(np.outer(grid, log_time), b=leaving, axis=1)
    powers, tilt = np.array([D + a1 - 1, D + a2 - 1]), sample.failed @ log_time - b1

    def height(point: Array) -> Array:
        """The log posterior: NaN where a parameter is negative, so that the move is rejected."""
        W = np.exp(np.interp(point[0], grid, log_W, right=np.inf))
        return powers @ np.log(point) + tilt * point[0] - point[1] * (W + b2)

    point = np.tile([[shape], [rate]], _CHAINS)
    steps = root @ rng.standard_normal((BURN_IN + KEPT, 2, _CHAINS))
    level, path = height(point), []
    for step, allowance in zip(steps, rng.standard_exponential((len(steps), _CHAINS)), strict=True):
        new = height(point + step)
        accept = new - level > -allowance
        point, level = point + step * accept, np.where(accept, new, level)
        path.append(point)
    return np.ascontiguousarray(np.transpose(path[BURN_IN:], (1, 2, 0)))


def summaries(sample: cl.Sample, prior: Sequence[float]) -> dict[tuple[str, str], Array]:
    """For each parameter, what each chain would report.

    "up" and "down" are the LINEX estimates with constants -1 and 1, less the mean.
    """
    found: dict[tuple[str, str], Array] = {}
    inside = round(_LEVEL * KEPT)
    for name, draws in zip(TARGETS, chains(sample, prior, np.random.default_rng(0)), strict=True):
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
