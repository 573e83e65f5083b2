"""The default Markov chains mix whatever the unit of time and the parameters' correlation."""

import numpy as np
import pytest
from arviz_stats.base import array_stats

import censorlib as cl
from censorlib.mcmc import diagnostics

pytestmark = pytest.mark.filterwarnings("error::censorlib.AccuracyWarning")


def simulated(truth, n=30, m=20):
    return cl.TypeII(n, m).simulate(truth, rng=1)


CASES = {
    "fans": lambda: (cl.Weibull, cl.dataset("fans")),
    "shock absorbers": lambda: (cl.Weibull, cl.dataset("shock_absorbers")),
    "lognormal fans": lambda: (cl.Lognormal, cl.dataset("fans")),
    "tiny unit": lambda: (cl.Weibull, simulated(cl.Weibull(3, 1e-9))),
    "Pareto": lambda: (cl.Pareto, simulated(cl.Pareto(2, 1e9))),
    "Burr XII": lambda: (cl.BurrXII, simulated(cl.BurrXII(1e6, 2))),
    "narrow gamma": lambda: (cl.Gamma, simulated(cl.Gamma(400, 1), m=30)),
    "inspections": lambda: (
        cl.Weibull,
        cl.ProgressiveInterval(60, [4e5, 8e5, 12e5]).simulate(cl.Weibull(2, 1e6), rng=1),
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_default_chains_mix_and_agree_with_quadrature(case):
    family, sample = CASES[case]()
    post = cl.posterior(family, sample)
    chains = post.mcmc(rng=1)
    assert chains.ess() > 1000
    for name in family.parameters:
        lower, upper = post.interval(name, 0.8, "equal_tailed")
        values = chains.values(name)
        tails = [(values < lower).mean(), (values > upper).mean()]
        assert tails == pytest.approx([0.1, 0.1], abs=4 * (0.09 / 1000) ** 0.5)


def test_plain_gibbs_warns_and_names_a_remedy_that_works():
    post = cl.posterior(cl.Weibull, cl.dataset("fans"))
    with pytest.warns(cl.AccuracyWarning, match="shape has R-hat.*use collapse=True"):
        post.mcmc(collapse=False, rng=1)
    assert post.mcmc(collapse=True, rng=1).r_hat("shape", rank=True) < 1.01


@pytest.mark.parametrize("draws", [500, 501])
@pytest.mark.parametrize(("shift", "spread"), [(0, 1), (1, 1), (0, 3)])
def test_rank_normalized_r_hat_against_arviz(draws, shift, spread):
    chains = np.random.default_rng(1).standard_cauchy((4, draws)).round(1)
    chains[0] = shift + spread * chains[0]
    assert diagnostics.rank_r_hat(chains) == pytest.approx(array_stats.rhat(chains, method="rank"))


def test_chains_that_differ_only_in_spread_warn():
    chains = np.random.default_rng(1).normal(size=(4, 2000)) * [[1], [1], [1], [1.5]]
    assert diagnostics.r_hat(chains) < 1.01 < diagnostics.rank_r_hat(chains) < 1.05
    with pytest.warns(cl.AccuracyWarning, match="have not mixed"):
        diagnostics.warn_of_chains({"x": chains})
