"""The Burr XII paper's simulation, with a short Markov chain in place of each exact posterior."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

import censorlib as cl
from censorlib.core.arrays import Array
from censorlib.core.confidence import standard_error
from censorlib.core.estimates import Estimates
from censorlib.core.targets import Parameter
from censorlib.studies import Key, Replicates, Scores

#: The paper gives neither. Of 100, 200, 400 and 1,000 kept draws, 200 fits its tables best.
BURN_IN, KEPT = 50, 200
_LEVELS, _LOSS_CONSTANT = (0.9, 0.95), 0.5


@np.errstate(all="ignore")
def chains(
    fits: Estimates, prior: Sequence[float], rng: np.random.Generator, kept: int = KEPT
) -> Array:
    """Algorithm 1 on every sample, from its MLE: alphas and betas, each (samples, draws).

    The proposal has the MLE's variance, and the step for beta uses the newest alpha. Single
    precision is ample here, and its exp and log are much quicker.
    """
    (a, b, c, d), batch, single = prior, fits.batch, np.float32
    log_time, failed, leaving = (
        np.ascontiguousarray(x.T, single) for x in (batch.log_time, batch.failed, batch.leaving)
    )
    failures, log_product = failed.sum(axis=0), (failed * log_time).sum(axis=0)

    def parts(beta: Array) -> tuple[Array, Array]:
        """The posterior is K alpha ** (D + a - 1) exp(-alpha B); these are log K and B."""
        clock = np.log(1 + np.exp(beta * log_time))
        log_K = (failures + a + c - 1) * np.log(beta) + beta * (log_product - b)
        W = np.einsum("ij,ij->j", clock, leaving)
        return log_K - np.einsum("ij,ij->j", clock, failed), W + d * beta

    target, size = Parameter("beta"), (BURN_IN + kept, len(batch))
    beta = np.asarray(target.of(fits.model), single)
    spread = standard_error(target, *fits.linked(target))
    steps = spread.astype(single) * rng.standard_normal(size, single)
    gammas = rng.standard_gamma(failures + a, size, single)
    (log_K, B), path = parts(beta), []
    for gamma, step, allowance in zip(
        gammas, steps, rng.standard_exponential(size, single), strict=True
    ):
        alpha, proposal = gamma / B, beta + step
        new_log_K, new_B = parts(proposal)  # NaN if the proposal is negative, so it is rejected
        accept = new_log_K - log_K - alpha * (new_B - B) > -allowance
        beta, log_K, B = np.where(accept, [proposal, new_log_K, new_B], [beta, log_K, B])
        path.append((alpha, beta))
    return np.ascontiguousarray(np.transpose(path[BURN_IN:], (1, 2, 0)))


def _estimates(draws: Array) -> Iterator[tuple[str, Array]]:
    """Equations 4.12 to 4.14, with the sign of 4.13 mended."""
    c = _LOSS_CONSTANT
    yield str(cl.Squared()), draws.mean(axis=1)
    yield str(cl.Linex(c)), -np.log(np.exp(-c * draws).mean(axis=1, dtype=float)) / c
    yield str(cl.Entropy(c)), np.exp(-c * np.log(draws)).mean(axis=1) ** (-1 / c)


def scores(priors: Mapping[str, Sequence[float]], t: float, block: Replicates) -> Scores:
    """A study's ``extra``: the intervals of equation 4.16 and, under a proper prior, the MSEs."""
    found: Scores = {}
    targets = Parameter("alpha"), Parameter("beta"), cl.Reliability(t), cl.Hazard(t)
    lost = np.where(block.fits.exists, 0, np.nan)
    for name, prior in priors.items():
        alpha, beta = chains(block.fits, prior, block.rng)
        power = np.exp(beta * np.float32(np.log(t)))
        curves = np.exp(-alpha * np.log(1 + power)), alpha * beta * power / (1 + power) / t
        for target, draws in zip(targets, (alpha, beta, *curves), strict=True):
            truth, ranked = target.of(block.model), np.sort(draws, axis=1)
            for level in _LEVELS:
                lower, upper = (
                    ranked[:, round(KEPT * (1 + side * level) / 2) - 1] for side in (-1, 1)
                )
                key = Key(str(target), "equal_tailed", name, level=level)
                found[key, "length"] = upper - lower + lost
                found[key, "coverage"] = ((lower <= truth) & (truth <= upper)) + lost
            for loss, values in _estimates(draws) if any(prior) else ():
                found[Key(str(target), "bayes", name, loss), "mse"] = (values + lost - truth) ** 2
    return found
