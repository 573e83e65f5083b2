"""Whether random draws can be trusted: R-hat, the effective sample size, and warnings."""

import warnings
from collections.abc import Mapping

import numpy as np
import scipy  # which loads scipy.stats, a slow import, only at first use
from scipy import fft, special

from censorlib.core import AccuracyWarning, Array

#: Draws are poor beyond this rank-normalized R-hat, or below this effective size.
MAX_R_HAT, MIN_ESS = 1.01, 100


def _halves(values: Array) -> tuple[Array, float, float]:
    """The half chains, the mean variance within one, and the pooled estimate of the variance."""
    half = values.shape[1] // 2
    chains = np.concatenate([values[:, :half], values[:, -half:]])
    within = chains.var(axis=1, ddof=1).mean()
    return chains, within, within * (half - 1) / half + chains.mean(axis=1).var(ddof=1)


@np.errstate(all="ignore")
def r_hat(values: Array) -> float:
    """Split R-hat of (chains, draws): the root of the pooled variance over that within a half."""
    _, within, overall = _halves(values)
    return float(np.sqrt(overall / within))


@np.errstate(all="ignore")
def rank_r_hat(values: Array) -> float:
    """The rank-normalized R-hat of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).

    It is the larger of two split R-hats: of the draws' normal scores, and of the scores of their
    distances from the median. The second sees chains that differ only in their spread.
    """
    half = values.shape[1] // 2
    values = np.hstack([values[:, :half], values[:, -half:]])

    def of_scores(x: Array) -> float:
        ranks = scipy.stats.rankdata(x).reshape(x.shape)
        return r_hat(special.ndtri((ranks - 3 / 8) / (x.size + 1 / 4)))

    return max(of_scores(values), of_scores(np.abs(values - np.median(values))))


@np.errstate(all="ignore")
def ess(values: Array) -> float:
    """Draws / (1 + 2 sum of autocorrelations), summed in pairs while positive and falling."""
    chains, within, overall = _halves(values)
    length = chains.shape[1]
    spectrum = fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * length)
    covariance = fft.irfft(np.abs(spectrum) ** 2)[:, : length // 2 * 2].mean(axis=0) / length
    pairs = (1 - (within - covariance) / overall).reshape(-1, 2).sum(axis=1)
    pairs = np.minimum.accumulate(np.maximum(pairs, 0))
    return float(chains.size / max(2 * pairs.sum() - 1, 1 / np.log10(chains.size)))


def warn_of_chains(chains: Mapping[str, Array], least: float = MIN_ESS) -> None:
    """Warn of the named quantities whose chains disagree, or are worth under ``least`` draws."""
    found = {name: (rank_r_hat(values), ess(values)) for name, values in chains.items()}
    poor = [
        f"{name} has R-hat {r:.3f} and an effective sample size of {size:.0f}"
        for name, (r, size) in found.items()
        if not (r <= MAX_R_HAT and size >= least)
    ]
    if poor:
        warnings.warn(
            f"the chains have not mixed, so their answers may be wrong: {'; '.join(poor)}. "
            "Run longer chains, as with mcmc(draws=20_000), or use a more informative prior. "
            "In place of collapse=False, use collapse=True or leave it out",
            AccuracyWarning,
            stacklevel=4,
        )


def warn_of_weights(size: float, draws: int) -> None:
    """Warn if weighted draws have a small effective ``size``."""
    if not size >= min(MIN_ESS, draws / 4):
        warnings.warn(
            f"a few draws carry most of the weight, so the answer may be wrong: {draws:,} draws "
            f"have an effective sample size of {size:.0f}",
            AccuracyWarning,
            stacklevel=4,
        )
