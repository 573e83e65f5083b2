"""Parameters held fixed, the bound with no failures, and the mean life."""

import numpy as np
import pytest
from scipy import integrate, stats

import censorlib as cl
from tests.cases import MODELS, name

FANS = cl.dataset("fans")
NONE_FAILED = cl.Sample([1500], [0], [12])


def test_a_fixed_shape_against_survreg():
    """R 4.2.2, survival 3.5-3: survreg(Surv(hours, status) ~ 1, scale = 0.5)."""
    fit, scale = cl.fit(cl.Weibull, FANS, fixed={"shape": 2}), np.exp(9.52472296223)
    assert fit.model.shape == 2 and fit.model.scale == pytest.approx(scale, rel=1e-7)
    assert fit.standard_error("scale") == pytest.approx(scale * 0.1443375673, rel=1e-6)
    assert fit.aic == pytest.approx(2 + 2 * 139.370861535)
    assert fit.interval("shape", method="profile") == pytest.approx((2, 2))
    assert fit.information[1, 1] * fit.covariance[1, 1] == pytest.approx(1)


def test_reruns_keep_the_parameter_fixed():
    """With a known shape, 2 r (estimate / scale) ** shape is chi-squared on 2 r."""
    fit = cl.fit(cl.Weibull, cl.TypeII(20, 5).simulate(cl.Weibull(2, 3), rng=0), fixed={"shape": 2})
    exact = fit.model.scale * np.sqrt(10 / stats.chi2.ppf([0.95, 0.05], 10))
    assert fit.interval("scale", 0.9, "bootstrap", resamples=20_000) == pytest.approx(
        exact, rel=0.02
    )


def test_pareto_with_either_parameter_fixed():
    sample = cl.Sample([3, 4, 6, 11])
    known = cl.fit(cl.Pareto, sample, fixed={"scale": 2})
    assert known.estimate("shape") == pytest.approx(4 / np.log(sample.time / 2).sum())
    found = cl.fit(cl.Pareto, sample, fixed={"shape": 1.5}).interval("scale")
    assert found == pytest.approx((3 * 0.05 ** (1 / 6), 3))


def test_a_test_with_no_failures_gives_the_weibayes_bound():
    bound = cl.fit(cl.Weibull, NONE_FAILED, fixed={"shape": 2})
    assert bound.interval("scale") == pytest.approx((1500 * np.sqrt(12 / -np.log(0.05)), np.inf))
    assert bound.interval(cl.Reliability(1500), 0.9) == pytest.approx((0.1 ** (1 / 12), 1))
    assert bound.interval(cl.Hazard(10))[0] == 0 and bound.interval("shape") == pytest.approx(
        (2, 2)
    )
    assert np.isnan(bound.summary().estimate["scale"]) and "no estimates" in repr(bound)
    rate = cl.fit(cl.Exponential, NONE_FAILED, fixed={}).interval("rate")
    assert rate == pytest.approx((0, stats.chi2.ppf(0.95, 2) / 2 / 18_000))
    for ask in (lambda: bound.estimate("scale"), lambda: bound.aic, lambda: bound.model):
        with pytest.raises(cl.NoEstimateError, match="no failures"):
            ask()
    with pytest.raises(cl.NotFoundError, match="keeps rising"):
        cl.fit(cl.Weibull, NONE_FAILED, fixed={"scale": 1000})


@pytest.mark.parametrize(
    ("fixed", "words"),
    [
        ({"shap": 2}, "Did you mean"),
        ({"shape": -1}, "positive"),
        ([2], "must name"),
        ({"shape": 1, "scale": 1}, "nothing to fit"),
    ],
)
def test_bad_fixed_values(fixed, words):
    with pytest.raises(cl.CensorlibError, match=words):
        cl.fit(cl.Weibull, FANS, fixed=fixed)


@pytest.mark.parametrize(
    "model",
    [
        *MODELS,
        cl.Pareto(1.02, 1),
        cl.Pareto(1, 1),
        cl.BurrXII(0.5, 1.5),
        cl.LogLogistic(0.9, 1),
        cl.Weibull(0.2, 1),
        cl.Weibull(30, 1),
        cl.Lognormal(0, 4),
    ],
    ids=name,
)
def test_the_mean_by_formula_and_by_the_general_rule(model):
    mean = cl.MeanLife().of(model)
    assert np.exp(cl.Model.log_mean(model)) == pytest.approx(mean, rel=1e-7)
    if model in MODELS and mean < np.inf:
        assert mean == pytest.approx(integrate.quad(model.sf, 0, np.inf)[0], rel=1e-6)


def test_an_infinite_mean_has_no_interval_but_keeps_its_row():
    fit = cl.fit(cl.LogLogistic, cl.Sample(cl.LogLogistic(0.6, 1).rvs(50, rng=1)))
    assert fit.estimate(cl.MeanLife()) == np.inf
    assert fit.summary([cl.MeanLife()]).lower.isna().all()
    for method in ("transformed_wald", "profile", "bootstrap"):
        with pytest.raises(cl.NoEstimateError, match="infinite"):
            fit.interval(cl.MeanLife(), method=method)


def test_a_mean_that_may_be_infinite_has_no_upper_profile_limit():
    fit = cl.fit(cl.LogLogistic, cl.Sample(cl.LogLogistic(1.1, 1).ppf(np.arange(1, 20) / 20)))
    assert fit.interval("shape", method="profile").lower < 1 < fit.estimate("shape")
    assert fit.interval(cl.MeanLife(), method="profile").upper == np.inf


def test_the_posterior_of_the_mean_against_draws():
    post = cl.posterior(cl.Weibull, cl.dataset("precipitation"))
    found = post.importance_sample(200_000, rng=0).interval(cl.MeanLife(), method="equal_tailed")
    assert post.interval(cl.MeanLife(), method="equal_tailed") == pytest.approx(found, rel=0.005)
    with pytest.raises(cl.NoEstimateError, match="infinite"):
        post.estimate(cl.MeanLife())
