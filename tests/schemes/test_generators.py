import numpy as np
import pytest
from scipy import stats

import censorlib as cl
from tests import plain
from tests.cases import PLAN, SCHEMES, name

MODEL = cl.Weibull(1.5, 1)
#: The same designs as SCHEMES, for the unit-by-unit simulation.
RULES = [
    {"m": 24, "T2": 1},
    {"m": 12},
    {"m": 12, "T2": 0.8},
    {"m": 12, "T1": 0.8},
    {"k": 10, "m": 13, "T1": 0.7, "T2": 0.85},
    {"m": 12, "removals": PLAN},
    {"m": 12, "removals": PLAN, "T2": 1.2},
    {"m": 12, "removals": PLAN, "T1": 1.4},
    {"m": 12, "removals": PLAN, "pause": 0.6},
    {"m": 12, "removals": PLAN, "k": 9, "T2": 0.8, "pause": 0.8},
    {"m": 12, "removals": PLAN, "k": 9, "T2": 0.8},
    {"m": 12, "S": 0.9},
]


def test_normalized_spacings_are_independent_unit_exponentials():
    batch, _ = cl.ProgressiveTypeII([3, 0, 2, 1]).run(MODEL, 20_000, np.random.default_rng(1))
    spacings = np.diff(batch.time[:, :4] ** 1.5, prepend=0) * [10, 6, 5, 2]
    assert min(stats.kstest(column, "expon").pvalue for column in spacings.T) > 0.001
    assert np.abs(np.corrcoef(spacings.T) - np.eye(4)).max() < 0.03


def test_stopping_cases_are_binomial_without_removals():
    scheme = cl.GeneralizedProgressiveHybrid([0] * 11 + [12], k=9, T=0.7)
    by_T = stats.binom(24, MODEL.cdf(0.7))
    exact = np.diff([0, by_T.cdf(8), by_T.cdf(11), 1])
    _, stop = scheme.run(MODEL, 20_000, np.random.default_rng(1))
    assert stats.chisquare(np.bincount(stop.case), 20_000 * exact).pvalue > 0.001
    assert list(cl.operating_characteristics(MODEL, scheme).cases.values()) == pytest.approx(exact)


@pytest.mark.parametrize(("scheme", "rule"), list(zip(SCHEMES, RULES, strict=True)), ids=name)
def test_against_a_unit_by_unit_simulation(scheme, rule):
    rng = np.random.default_rng(1)
    tests = [plain.run_test(rng.weibull(1.5, 24), rng, **rule) for _ in range(3000)]
    slow = np.array([(failed.sum(), time.max(), time.sum()) for time, failed in tests])
    batch, stop = scheme.run(MODEL, 30_000, rng)
    fast = np.column_stack([stop.failures, stop.time, (batch.time * batch.leaving).sum(axis=1)])
    censored = [scheme.censor(rng.weibull(1.5, 24), rng) for _ in range(500)]
    walked = np.array([(s.failures, s.time[-1], s.time @ (s.failed + s.removed)) for s in censored])
    for ours in (fast, walked):
        assert stats.ks_2samp(ours, slow, method="asymp").pvalue.min() > 0.0005


def test_the_mixtures_failure_count():
    scheme = cl.MixtureT1T2(30, 15, 0.4)
    memoryless = scheme.failure_distribution(cl.Exponential(1))
    assert memoryless.tolist() == pytest.approx(
        stats.binom.pmf(range(16), 15, 1 - np.exp(-0.4)), abs=1e-10
    )
    exact = scheme.failure_distribution(MODEL)
    counts = np.bincount(
        scheme.run(MODEL, 100_000, np.random.default_rng(1))[1].failures, minlength=31
    )
    assert exact.tolist() == pytest.approx(counts[15:] / 100_000, abs=0.005)
    assert exact @ exact.index == pytest.approx(
        cl.operating_characteristics(MODEL, scheme).expected_failures
    )
