"""Values computed independently of this project, good to about six digits."""

import pytest

import censorlib as cl
from tests.cases import burr_example, pareto_example


def near(*values):
    return pytest.approx(values, rel=1e-5)


def test_pareto():
    post = cl.posterior(cl.Pareto, pareto_example(), cl.PowerGamma(a=3, b=0.22, g=5.1, h=15.5))
    assert (post.estimate("shape"), *post.interval("shape")) == near(2.471748, 1.294826, 3.744810)
    assert (post.predict_removed(stage=3, order=2).median(),) == near(8.912207)
    last = post.predict_future([1, 1, 0, 0, 2, 1, 0, 2, 1, 2], order=10)
    assert last.interval(method="equal_tailed") == near(5.906035, 15.08945)


def test_burr():
    post = cl.posterior(
        cl.BurrXII, burr_example(), cl.ConditionalGamma(24.2, 29.2, 18.432, 15.0685)
    )
    means = tuple(post.estimate(t) for t in ("alpha", "beta", cl.Reliability(1)))
    assert means == near(1.440976, 0.987120, 0.373838)
    skewed = post.estimate("alpha", cl.Linex(0.5)), post.estimate("beta", cl.Entropy(0.5))
    assert skewed == near(1.425395, 0.973087)
    assert post.interval("alpha") == near(0.967995, 1.943222)
    last = post.predict_future([0, 2, 1, 2, 0], order=5)
    assert last.interval(method="equal_tailed") == near(0.267321, 25.89763)


def test_precipitation():
    sample = cl.MixtureT1T2(30, 20, 1).observe(cl.dataset("precipitation").time)
    post = cl.posterior(cl.Weibull, sample, cl.IndependentGamma(shape=(0, 0), rate=(0, 0)))
    assert (post.estimate("shape"), post.estimate("rate")) == near(1.838012, 0.317232)
    assert post.interval("shape") == near(1.269481, 2.429148)
    assert post.interval("rate") == near(0.149782, 0.502343)


def test_guinea_pigs():
    sample = cl.TypeI(72, 45).observe(cl.dataset("guinea_pigs").time)
    post = cl.posterior(
        cl.LogisticExponential, sample, cl.IndependentGamma(shape=(3, 2), rate=(3, 4))
    )
    assert (post.estimate("shape"), post.estimate("rate")) == near(2.029123, 0.00882073)
    assert post.interval("shape") == near(1.230894, 2.883670)
    assert post.interval("rate") == near(0.00581709, 0.01167685)
    whole = cl.fit(cl.LogisticExponential, cl.dataset("guinea_pigs"))
    assert (post.lindley("shape"), whole.estimate("shape")) == near(2.01672, 1.681098)


def test_insulating_fluid():
    model = cl.fit(cl.Weibull, cl.dataset("insulating_fluid")).model
    assert (model.shape, model.scale) == near(0.974323, 9.225424)


def test_mixture_characteristics_and_inverse_weibull():
    plan = cl.operating_characteristics(cl.Exponential(1), cl.MixtureT1T2(30, 15, 0.1))
    assert (plan.expected_failures, plan.expected_duration) == near(16.42744, 0.776758)
    assert (-2 * cl.fit(cl.InverseWeibull, cl.dataset("precipitation")).loglik,) == near(83.834)
