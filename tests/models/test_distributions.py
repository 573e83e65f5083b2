import mpmath
import numpy as np
import pytest
from scipy import integrate, stats

import censorlib as cl
from tests.cases import MODELS, name

T = np.array([0.55, 0.9, 1.7, 6.0])


@pytest.mark.parametrize(
    ("model", "twin"),
    [
        (cl.Weibull(1.5, 2), stats.weibull_min(1.5, scale=2)),
        (cl.Pareto(2, 0.6), stats.pareto(2, scale=0.6)),
        (cl.BurrXII(2, 1.5), stats.burr12(1.5, 2)),
        (cl.Exponential(1.2), stats.expon(scale=1 / 1.2)),
        (cl.LogisticExponential(1, 1.2), stats.expon(scale=1 / 1.2)),
        (cl.InverseExponential(0.7), stats.invweibull(1, scale=0.7)),
        (cl.InverseWeibull(2, 0.8), stats.invweibull(2, scale=0.8)),
        (cl.Gamma(2.5, 2), stats.gamma(2.5, scale=0.5)),
        (cl.Lognormal(-0.2, 0.7), stats.lognorm(0.7, scale=np.exp(-0.2))),
    ],
    ids=name,
)
def test_against_scipy(model, twin):
    for method in ("pdf", "cdf", "sf"):
        assert getattr(model, method)(T) == pytest.approx(getattr(twin, method)(T), rel=1e-10)
    p = [1e-9, 0.3, 0.999]
    assert model.ppf(p) == pytest.approx(twin.ppf(p), rel=1e-7)


def test_models_that_scipy_lacks():
    assert cl.LogisticExponential(2, 0.5).sf(T) == pytest.approx(1 / (1 + np.expm1(0.5 * T) ** 2))
    assert cl.Lindley(2).pdf(T) == pytest.approx(4 / 3 * (1 + T) * np.exp(-2 * T))


@pytest.mark.parametrize("model", MODELS, ids=name)
def test_the_functions_agree_with_each_other(model):
    model.check()
    assert integrate.quad(model.pdf, 0.6, 2)[0] == pytest.approx(model.cdf(2) - model.cdf(0.6))
    assert model.cdf(model.ppf([0.01, 0.5, 0.99])) == pytest.approx([0.01, 0.5, 0.99])
    assert model.sf([-1, 0, np.inf]).tolist() == [1, 1, 0]
    assert model.pdf([-1, np.inf]).tolist() == [0, 0]
    assert not np.isnan(model.hazard(0))
    assert stats.kstest(model.rvs(2000, rng=1), model.cdf).pvalue > 0.001


@pytest.mark.parametrize(
    ("model", "log_sf"),
    [
        (cl.Gamma(2.5, 2), lambda t: mpmath.log(mpmath.gammainc(2.5, 2 * t))),
        (cl.Lognormal(0, 0.05), lambda t: mpmath.log(mpmath.ncdf(-mpmath.log(t) / 0.05))),
        (cl.Weibull(3, 1), lambda t: -(t**3)),
        (cl.BurrXII(2, 100), lambda t: -2 * mpmath.log1p(t**100)),
        (cl.Pareto(100, 1), lambda t: -100 * mpmath.log(t)),
        (cl.Exponential(2), lambda t: -2 * t),
        (cl.LogisticExponential(3, 2), lambda t: -mpmath.log1p(mpmath.expm1(2 * t) ** 3)),
        (cl.InverseWeibull(100, 1), lambda t: mpmath.log(-mpmath.expm1(-(t**-100)))),
        (cl.InverseExponential(1), lambda t: mpmath.log(-mpmath.expm1(-1 / t))),
        (cl.Lindley(2), lambda t: mpmath.log1p(2 * t / 3) - 2 * t),
    ],
    ids=name,
)
def test_hazard_far_in_the_tail(model, log_sf):
    with mpmath.workdps(50):
        for t in (30, 1e3, 1e9):
            exact = -mpmath.diff(log_sf, mpmath.mpf(t))
            assert model.hazard(t) == pytest.approx(float(exact), rel=1e-8, abs=0)


def test_bad_parameters():
    with pytest.raises(cl.CensorlibError, match="shape must be positive"):
        cl.Weibull(shape=0, scale=1)
    with pytest.raises(cl.CensorlibError, match="takes the parameters shape, scale"):
        cl.Weibull(shape=1, rate=1)
    with pytest.raises(AttributeError, match="frozen"):
        cl.Weibull(1, 1).shape = 2


@pytest.mark.parametrize("model", MODELS, ids=name)
@pytest.mark.parametrize("extreme", [1e-170, 1e170])
def test_extreme_parameters_still_give_a_reliability(model, extreme):
    usual = {key: getattr(model, key) for key in model.parameters}
    for key in usual:
        reliability = type(model)(**usual | {key: extreme}).sf(T)
        assert (np.diff([1, *reliability, 0]) <= 0).all()
