"""The short chains, against direct integration."""

import numpy as np
import pytest

import censorlib as cl
from censorbook.papers.burr_gphcs_causes import chains
from censorlib.routes import estimate


@pytest.mark.parametrize("prior", [(80, 20, 20, 40), (0, 0, 0, 0)])
def test_chains_average_to_the_posterior_means(prior):
    scheme = cl.GeneralizedProgressiveHybrid([1, 0] * 10, 15, 1.5)
    sample = scheme.simulate(cl.BurrXII(2, 1), rng=1)
    copies = estimate(cl.BurrXII, sample.batch.take(np.zeros(500, int)))
    exact = cl.posterior(cl.BurrXII, sample, cl.ConditionalGamma(*prior))
    means = chains(copies, prior, np.random.default_rng(1)).mean(axis=2)
    for name, each in zip(["alpha", "beta"], means, strict=True):
        assert abs(each.mean() - exact.estimate(name)) < 5 * each.std() / np.sqrt(each.size)
