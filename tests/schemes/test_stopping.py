import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import censorlib as cl
from tests.cases import PLAN, SCHEMES

TIMES = [5.006, 5.103, 5.358, 5.400, 5.437, 5.492, 5.669, 5.670, 5.866, 5.916, 6.202, 6.289]
TIMES += [9.195, 11.293, 13.180]
LAST, NEVER, AT_ONCE = [0] * 11 + [12], 1e9, 1e-9


@pytest.mark.parametrize(
    ("options", "case", "removed"),
    [
        ({"T": 5.5}, "failure k", [0, 0, 2, 0, 0, 2, 0, 0, 0, 11]),
        ({"T": 5.5, "remove_after_T": True}, "failure k", [0, 0, 2, 0, 0, 2, 0, 0, 2, 9]),
        ({"T": 8}, "T", [0, 0, 2] * 4 + [5]),
        ({"T": 15}, "failure m", [0, 0, 2] * 5),
    ],
)
def test_the_papers_three_cases(options, case, removed):
    sample = cl.GeneralizedProgressiveHybrid([0, 0, 2] * 5, k=10, **options).observe(TIMES)
    assert (sample.case, sample.removed.tolist()) == (case, removed)


def test_a_failure_at_the_limit_is_observed():
    assert cl.ProgressiveHybrid([0, 0, 0, 2], T=2).observe([1, 2, 2, 3]).failures == 3
    assert cl.MixtureT1T2(4, 1, 0.1).observe([0.7, 0.8, 0.9]).failures == 2  # 0.7 + 0.1 < 0.8


@pytest.mark.parametrize(
    ("general", "special"),
    [
        (cl.TypeIHybrid(24, 12, NEVER), cl.TypeII(24, 12)),
        (cl.TypeIHybrid(24, 24, 0.8), cl.TypeI(24, 0.8)),
        (cl.TypeIIHybrid(24, 12, AT_ONCE), cl.TypeII(24, 12)),
        (cl.TypeIIHybrid(24, 1, 0.8), cl.TypeI(24, 0.8)),
        (cl.ProgressiveTypeII(LAST), cl.TypeII(24, 12)),
        (cl.ProgressiveHybrid(PLAN, NEVER), cl.ProgressiveTypeII(PLAN)),
        (cl.ProgressiveHybrid(LAST, 0.8), cl.TypeIHybrid(24, 12, 0.8)),
        (cl.ProgressiveTypeIIHybrid(PLAN, AT_ONCE), cl.ProgressiveTypeII(PLAN)),
        (cl.ProgressiveTypeIIHybrid(LAST, 0.8), cl.TypeIIHybrid(24, 12, 0.8)),
        (cl.AdaptiveProgressive(PLAN, NEVER), cl.ProgressiveTypeII(PLAN)),
        (cl.AdaptiveProgressive(PLAN, AT_ONCE), cl.TypeII(24, 12)),
        (cl.GeneralizedProgressiveHybrid(PLAN, 12, 0.6), cl.AdaptiveProgressive(PLAN, 0.6)),
        (cl.GeneralizedProgressiveHybrid(PLAN, 1, 0.8), cl.ProgressiveHybrid(PLAN, 0.8)),
        (cl.UnifiedHybrid(24, 1, 12, AT_ONCE, 0.8), cl.TypeIHybrid(24, 12, 0.8)),
        (cl.UnifiedHybrid(24, 5, 12, 0.8, NEVER), cl.TypeIIHybrid(24, 12, 0.8)),
        (cl.UnifiedHybrid(24, 9, 12, AT_ONCE, 0.7), cl.GeneralizedProgressiveHybrid(LAST, 9, 0.7)),
        (cl.MixtureT1T2(24, 12, 0), cl.TypeII(24, 12)),
        (cl.MixtureT1T2(24, 12, NEVER), cl.TypeII(24, 24)),
    ],
    ids=repr,
)
def test_special_cases(general, special):
    for seed in range(20):
        lives = cl.Weibull(1.5, 1).rvs(24, rng=seed)
        assert general.censor(lives, rng=seed) == special.censor(lives, rng=seed)


@given(st.sampled_from(SCHEMES), st.integers(0, 10**6), st.floats(0.05, 20))
def test_every_unit_is_accounted_for(scheme, seed, scale):
    lives = cl.Weibull(1.5, scale).rvs(scheme.n, rng=seed)
    sample, fate = scheme.censor(lives, rng=seed), scheme.follow(lives, rng=seed)
    assert cl.Sample.from_lifelines(fate.left, fate.failed) == sample
    assert (fate.left <= fate.lifetime).all()
    simulated = scheme.simulate(cl.Weibull(1.5, scale), rng=seed)
    assert scheme.observe(simulated.time[simulated.failed > 0]) == simulated


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: cl.GeneralizedProgressiveHybrid([0, 1], k=3, T=1), "k = 3 must not exceed m = 2"),
        (lambda: cl.ProgressiveTypeII([1, -1]), "removals must not be negative"),
        (lambda: cl.ProgressiveTypeII([1, 0.5]), "whole"),
        (lambda: cl.ProgressiveTypeII([]), "empty"),
        (lambda: cl.TypeII(5, 6), "m = 6 must not exceed n = 5"),
        (lambda: cl.TypeI(5, np.inf), "T must be a finite number"),
        (lambda: cl.TypeI(10**9, 1), "at most 1,000,000"),
        (lambda: cl.MixtureT1T2(5, 2, -1), "S must be zero or positive"),
        (lambda: cl.UnifiedHybrid(5, 1, 2, 3, 2), "T1 = 3 must not exceed"),
        (lambda: cl.ProgressiveTypeII([0, 1]).observe([1, 2, 3]), "too many failures"),
        (lambda: cl.ProgressiveTypeII([0, 1]).observe([1]), "too few failures"),
        (lambda: cl.TypeII(3, 2).observe([2, 1]), "increasing order"),
        (lambda: cl.TypeII(3, 2).censor([1, 2]), "3 units, but got 2"),
    ],
)
def test_impossible_designs(make, message):
    with pytest.raises(cl.CensorlibError, match=message):
        make()
