import itertools

import numpy as np
import pytest

import censorlib as cl
from tests.cases import MODELS, SCHEMES, name

WEIBULL = cl.Weibull(1.5, 1)


def assert_close_to_simulation(model, scheme):
    exact = cl.operating_characteristics(model, scheme)
    rough = cl.operating_characteristics(model, scheme, method="simulated", replications=40_000)
    assert (exact.method, rough.method) == ("exact", "simulated")
    gap = (exact.summary().value - rough.summary().value).abs()
    assert (gap <= 4 * rough.summary().mc_se + 1e-4).all(), gap
    assert sum(exact.cases.values()) == pytest.approx(1)


@pytest.mark.parametrize("scheme", SCHEMES, ids=name)
def test_every_scheme_against_simulation(scheme):
    assert_close_to_simulation(WEIBULL, scheme)


@pytest.mark.parametrize("model", MODELS, ids=name)
def test_every_model_against_simulation(model):
    assert_close_to_simulation(model, SCHEMES[9])
    assert_close_to_simulation(model, SCHEMES[11])


def test_information_is_the_mean_observed_information():
    rng, h, scheme, total = np.random.default_rng(1), 1e-4, cl.MixtureT1T2(30, 15, 0.1), []
    for _ in range(1500):
        sample = scheme.simulate(WEIBULL, rng)
        lower, middle, upper = (cl.loglik(cl.Weibull(1.5 + s, 1), sample) for s in (-h, 0, h))
        total.append((2 * middle - lower - upper) / h**2)
    expected = cl.operating_characteristics(WEIBULL, scheme).information[0, 0]
    assert abs(np.mean(total) - expected) < 4 * np.std(total) / 1500**0.5


@pytest.mark.parametrize("n", [10, 5000])
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_closed_forms(unit, n):
    plan = cl.operating_characteristics(cl.Exponential(1 / unit), cl.TypeII(n, n // 2))
    assert plan.expected_duration / unit == pytest.approx((1 / np.arange(n, n // 2, -1)).sum())
    assert plan.expected_failures == pytest.approx(n // 2)
    assert plan.standard_error("rate") * unit == pytest.approx((n // 2) ** -0.5)


def test_heavy_tailed_durations():
    scheme = cl.ProgressiveTypeII([2, 0])
    slow = cl.operating_characteristics(cl.Pareto(1.02, 1), scheme).expected_duration
    assert slow == pytest.approx(4.08 / 3.08 * 1.02 / 0.02, rel=1e-5)
    for method in ("exact", "simulated"):
        assert (
            cl.operating_characteristics(cl.Pareto(0.9, 1), scheme, method=method).expected_duration
            == np.inf
        )


def test_long_plans_are_simulated_with_a_stated_error():
    plan = cl.operating_characteristics(
        WEIBULL, cl.ProgressiveHybrid([1] * 200, 1), replications=500
    )
    assert plan.method == "simulated" and plan.mc_se["expected_failures"] > 0


@pytest.mark.parametrize("model", [cl.Weibull(0.7, 2), cl.Lognormal(0, 1)], ids=name)
def test_the_search_against_brute_force(model):
    plans = [p for p in itertools.product(range(6), repeat=3) if sum(p) == 5]
    found = {p: cl.operating_characteristics(model, cl.ProgressiveTypeII(p)) for p in plans}
    scores = {
        "D": lambda oc: 1 / np.linalg.det(oc.information),
        "A": lambda oc: np.trace(np.linalg.inv(oc.information)),
        cl.Quantile(0.1): lambda oc: oc.standard_error(cl.Quantile(0.1)) ** 2,
        (lambda duration, covariance: duration + 9 * covariance[:, 0, 0]): (
            lambda oc: oc.expected_duration + 9 * np.linalg.inv(oc.information)[0, 0]
        ),
    }
    cap = np.median([oc.expected_duration for oc in found.values()]) * 1.001
    for (criterion, score), limit in itertools.product(scores.items(), (None, cap)):
        allowed = [p for p in plans if limit is None or found[p].expected_duration <= limit]
        winner = min(allowed, key=lambda p, score=score: score(found[p]))
        best = cl.best_removals(model, n=8, m=3, criterion=criterion, max_duration=limit)
        assert best.removals == winner
        assert best.value == pytest.approx(score(found[winner]), rel=1e-5)


def test_the_search_says_when_it_is_a_heuristic(monkeypatch):
    full = cl.best_removals(WEIBULL, n=20, m=5)
    assert (full.exhaustive, full.plans_tried) == (True, 3876)
    monkeypatch.setattr("censorlib.planning.removals._EXHAUSTIVE_WORK", 0)
    local = cl.best_removals(WEIBULL, n=20, m=5)
    assert not local.exhaustive and "heuristic" in repr(local) and local.removals == full.removals
    with pytest.raises(cl.DesignError, match="no plan is that quick"):
        cl.best_removals(WEIBULL, n=20, m=5, max_duration=0.01)


def test_smallest_n():
    needed = cl.smallest_n(cl.Exponential(1), lambda n: cl.TypeI(n, 1), "rate", 0.1)
    assert needed == np.ceil(1.959964**2 / 0.01 / (1 - np.exp(-1)))
    with pytest.raises(cl.DesignError, match="no test of up to"):
        cl.smallest_n(cl.Exponential(1), lambda n: cl.TypeII(n, 5), "rate", 0.1)
