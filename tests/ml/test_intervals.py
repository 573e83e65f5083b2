import numpy as np
import pytest
from scipy import optimize, stats

import censorlib as cl
from censorlib.inference.bootstrap import bootstrap_limits
from censorlib.routes import confidence_limits, estimate
from tests import plain

SAMPLE = cl.ProgressiveTypeII([1, 0] * 5).simulate(cl.Weibull(1.5, 1), rng=1)


def coverage(model, scheme, replications, target, method):
    table = cl.study(model, scheme, replications, seed=1, targets=[target], methods=[method])
    return table.query("statistic == 'coverage'").value.item()


@pytest.mark.parametrize(
    ("target", "rate_given"),
    [
        ("rate", lambda value, k: value),
        ("scale", lambda value, k: value**-k),
        (cl.Reliability(0.3), lambda value, k: -np.log(value) / 0.3**k),
        (cl.Hazard(2), lambda value, k: value / (k * 2 ** (k - 1))),
        (cl.Quantile(0.1), lambda value, k: -np.log(0.9) / value**k),
    ],
)
def test_profile_limits_have_the_right_likelihood_ratio(target, rate_given):
    fit, units = cl.fit(cl.Weibull, SAMPLE), SAMPLE.to_lifelines()
    for limit in fit.interval(target, 0.9, "profile"):
        best = optimize.minimize_scalar(
            lambda k, limit=limit: -plain.loglik("Weibull", units, k, rate_given(limit, k)),
            bounds=(0.1, 10),
        )
        assert 2 * (fit.loglik + best.fun) == pytest.approx(stats.chi2.ppf(0.9, 1), abs=1e-4)


def test_the_profile_curve():
    fit = cl.fit(cl.Exponential, SAMPLE)
    curve = fit.profile("rate")
    exposure = SAMPLE.time @ (SAMPLE.failed + SAMPLE.removed)
    assert curve.tolist() == pytest.approx(
        10 * np.log(curve.index) - exposure * curve.index, abs=1e-4
    )


def test_bootstrap_t_recovers_the_exact_exponential_interval():
    fit = cl.fit(cl.Exponential, SAMPLE)
    exact = stats.gamma.ppf([0.025, 0.975], 10) * fit.estimate("rate") / 10
    assert fit.interval("rate", method="bootstrap", resamples=50_000) == pytest.approx(
        exact, rel=0.015
    )
    unbiased = fit.estimate("rate") * 9 / 10
    assert fit.bias_corrected("rate", resamples=50_000) == pytest.approx(unbiased, rel=0.006)


def test_the_bootstrap_says_what_it_lacks_and_what_it_lost():
    with pytest.raises(cl.CensorlibError, match="too few"):
        cl.fit(cl.Weibull, SAMPLE).interval("shape", 0.99, "bootstrap", resamples=50)
    sparse = cl.fit(cl.Weibull, cl.TypeI(20, 1).observe([0.4, 0.8]))
    assert "reruns had no estimate" in sparse.interval("shape", method="bootstrap").method


def test_paretos_pivot_is_exact_under_progressive_censoring():
    found = coverage(cl.Pareto(2, 5), cl.ProgressiveTypeII([2, 0, 1, 3]), 100_000, "scale", "wald")
    assert found == pytest.approx(0.95, abs=0.0025)


@pytest.mark.parametrize(
    "target", [cl.Reliability(5.1), cl.Reliability(8), cl.Quantile(0.02), cl.Quantile(0.6)]
)
def test_paretos_other_targets_allow_for_the_boundary(target):
    assert coverage(cl.Pareto(2, 5), cl.TypeII(30, 20), 4000, target, "profile") > 0.92


@pytest.mark.parametrize(
    ("method", "low", "high"),
    [
        ("wald", 0.65, 0.8),
        ("transformed_wald", 0.93, 0.97),
        ("profile", 0.93, 0.97),
        ("bootstrap", 0.93, 0.97),
    ],
)
def test_coverage_on_the_burr_papers_first_design(method, low, high):
    scheme = cl.GeneralizedProgressiveHybrid([1, 0] * 10, k=15, T=0.5)
    assert low < coverage(cl.BurrXII(2, 1), scheme, 3000, cl.Reliability(10), method) < high


@pytest.mark.parametrize("model", [cl.Weibull(1.5, 1), cl.Gamma(2, 1), cl.BurrXII(2, 1)], ids=repr)
@pytest.mark.parametrize("target", [cl.Reliability(3), cl.Quantile(0.01)], ids=str)
def test_both_searches_find_the_same_profile_limits(model, target):
    batch = cl.TypeII(12, 5).run(model, 200, np.random.default_rng(1))[0]
    fits = estimate(type(model), batch)
    quick = confidence_limits(fits, target, 0.95, "profile")
    with cl.routes.shortcuts_off():
        sure = confidence_limits(fits, target, 0.95, "profile")
    found = ~np.isnan(sure)
    assert found.mean() > 0.9
    assert quick[found] == pytest.approx(sure[found], rel=1e-3, abs=1e-12)


def test_reruns_fitted_together_give_each_sample_its_own_bootstrap():
    scheme = cl.AdaptiveProgressive([1, 0] * 4, T=0.5)
    fits = estimate(cl.Weibull, scheme.run(cl.Weibull(2, 1), 5, np.random.default_rng(1))[0])
    request = scheme, [cl.Reliability(1), cl.Quantile(0.5)], [0.8, 0.9], 99
    together, _ = bootstrap_limits(fits, *request, np.random.default_rng(2))
    rng = np.random.default_rng(2)
    each = [estimate(cl.Weibull, fits.batch.take(np.array([i]))) for i in range(5)]
    alone = [bootstrap_limits(fit, *request, rng)[0] for fit in each]
    assert together == pytest.approx(np.concatenate(alone, axis=3), rel=1e-8)
