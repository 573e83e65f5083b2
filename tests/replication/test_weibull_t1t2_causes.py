"""The paper's own samples against its print, and the short chains against direct integration."""

import numpy as np
import pytest

import censorlib as cl
from censorbook.papers import weibull_t1t2_causes as causes


def test_seed_gives_a_row_that_was_not_used_to_find_it():
    study = causes.likelihood_study((1.5, 2), 30, 20, 0.2, 1000)
    printed = {
        "bias": (0.0817, 0.1811),
        "mse": (0.0886, 0.3714),
        "coverage": (0.961, 0.970),
    }
    for statistic, pair in printed.items():
        assert [study[name, statistic] for name in causes.TARGETS] == pytest.approx(pair, abs=1e-4)


def test_chains_have_the_posterior_means_and_spread():
    sample = cl.MixtureT1T2(30, 20, 1).censor(cl.dataset("precipitation").time)
    exact = cl.posterior(cl.Weibull, sample, cl.IndependentGamma(shape=(2, 1), rate=(3, 4)))
    both = causes.chains(sample, (2, 1, 3, 4), (200, 1000), np.random.default_rng(1))
    for name, draws in zip(causes.TARGETS, both, strict=True):
        lower, upper = exact.interval(name, 0.8, "equal_tailed")
        inside = (lower < draws) & (draws < upper)
        for values, expected in [(draws, exact.estimate(name)), (inside, 0.8)]:
            each = values.mean(axis=1)
            assert abs(each.mean() - expected) < 5 * each.std() / np.sqrt(each.size)
