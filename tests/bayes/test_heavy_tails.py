"""Late entry can leave a noninformative posterior with a tail like Cauchy's."""

import numpy as np
import pytest
from scipy import special, stats

import censorlib as cl
from censorlib.core.quadrature import PRECISE, Quadrature

TIME = np.array([0.1, 0.17, 0.19, 0.23, 0.34])
FAILED = np.array([0, 0, 1, 0, 1])
ENTRY = np.array([0.092, 0.0, 0.02, 0.142, 0.309])


def sigma_quantiles(shares):
    """A plain sum over log sigma and w = mu / (1 + sigma), in which the ridge is straight."""
    log_sigma, w = np.linspace(-5, 16, 1401)[:, None], np.linspace(-9, 7, 801)
    sigma = np.exp(log_sigma)
    law = stats.norm(w * (1 + sigma), sigma)
    total = np.log1p(sigma) + 0 * w
    for time, failed, entry in zip(TIME, FAILED, ENTRY, strict=True):
        total += law.logpdf(np.log(time)) if failed else law.logsf(np.log(time))
        total -= law.logsf(np.log(entry)) if entry else 0
    weights = special.softmax(total).sum(axis=1)
    return np.exp(np.interp(shares, weights.cumsum() - weights / 2, log_sigma[:, 0]))


def test_a_heavy_tail_is_integrated_without_the_finest_grid(monkeypatch):
    sizes, lay = set(), Quadrature.grid

    def recorded(self, rows, extent, size, lead):
        sizes.add(size)
        return lay(self, rows, extent, size, lead)

    monkeypatch.setattr(Quadrature, "grid", recorded)
    post = cl.posterior(cl.Lognormal, cl.Sample(TIME, FAILED, 1 - FAILED, entry=ENTRY))
    found = post.interval("sigma", 0.9, "equal_tailed")
    assert found == pytest.approx(sigma_quantiles([0.05, 0.95]), rel=1e-3)
    assert max(sizes) < PRECISE[2].sizes[-1]
