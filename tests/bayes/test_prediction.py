import mpmath
import numpy as np
import pytest
from scipy import integrate, stats

import censorlib as cl
from censorlib.core.hypoexponential import Hypoexponential
from censorlib.fast.ratio_table import GammaRatio
from tests import plain
from tests.cases import MODELS, name, pareto_example

SAMPLE = cl.ProgressiveTypeII([2, 0] * 6).simulate(cl.Weibull(1.5, 1), rng=1)
EXPOSURE = SAMPLE.time @ (SAMPLE.failed + SAMPLE.removed)


def alternating_sum(rates, t):
    """The textbook survival function for exponential lifetimes, in 400-digit arithmetic."""
    with mpmath.workdps(400):
        rates = [mpmath.mpf(int(rate)) for rate in rates]
        terms = (
            mpmath.fprod(b / (b - a) for b in rates if b != a) * (1 + a * t / EXPOSURE) ** -12
            for a in rates
        )
        return float(mpmath.fsum(terms))


@pytest.mark.parametrize(
    ("removals", "order"),
    [([0] * 300, 150), ([1] * 150, 150), ([0] * 100, 20), ([998, 0], 2), ([3, 0, 5], 1)],
    ids=["150 of 300", "150 of 300, progressive", "20 of 100", "far-apart rates", "first"],
)
def test_against_high_precision(removals, order):
    life = cl.posterior(cl.Exponential, SAMPLE).predict_future(removals, order)
    rates = np.cumsum(np.add(removals, 1)[::-1])[::-1][:order]
    for p in (0.001, 0.5, 0.999):
        assert alternating_sum(rates, life.ppf(p)) == pytest.approx(1 - p, rel=1e-5)
    assert life.mean() == pytest.approx((1 / rates).sum() * EXPOSURE / 11, rel=1e-6)


@pytest.mark.parametrize(
    ("removals", "order"), [([1, 1, 0, 2], 1), ([1, 1, 0, 2], 4), ([0] * 300, 150)]
)
def test_pareto_against_exact_draws(removals, order):
    sample, rng = pareto_example(), np.random.default_rng(1)
    shape, scale = plain.power_gamma_draws(sample.to_lifelines(), -1, 0, 1, np.inf, 100_000, rng)
    draws = plain.predictive_draws("Pareto", shape, scale, removals, order, rng)
    life = cl.posterior(cl.Pareto, sample).predict_future(removals, order)
    p = [0.01, 0.1, 0.5, 0.9]
    assert life.cdf(np.quantile(draws, p)) == pytest.approx(p, abs=0.005)


def test_one_new_lognormal_unit_is_student():
    sample = cl.dataset("precipitation")
    logs = np.log(sample.time)
    exact = stats.t.interval(0.95, 29, logs.mean(), logs.std(ddof=1) * (31 / 30) ** 0.5)
    life = cl.posterior(cl.Lognormal, sample).predict_future([0])
    assert life.interval(method="equal_tailed") == pytest.approx(np.exp(exact), rel=1e-6)


@pytest.mark.parametrize("model", MODELS, ids=name)
def test_the_pieces_agree(model):
    sample = cl.ProgressiveTypeII([2, 0] * 10).simulate(model, rng=1)
    post = cl.posterior(type(model), sample)
    life, start = post.predict_removed(stage=3, order=2), sample.time[2]
    lower, upper = life.interval(0.9)
    assert start < lower < life.median() < upper
    assert integrate.fixed_quad(life.pdf, lower, upper, n=40)[0] == pytest.approx(0.9, abs=1e-5)
    assert life.pdf(lower) == pytest.approx(life.pdf(upper), rel=1e-3)
    assert life.sf([0, start, np.inf]).tolist() == [1, 1, 0]
    assert life.interval(0.9).length < life.interval(0.9, "equal_tailed").length
    assert np.isfinite(life.mean()) == isinstance(model, cl.Exponential | cl.Lindley)
    cut = integrate.quad(lambda t: t * life.pdf(t), start, 30, points=[upper])[0]
    assert life.mean(cutoff=30) == pytest.approx(cut, rel=1e-5)


@pytest.mark.parametrize("family", [cl.Gamma, cl.LogisticExponential])
def test_a_proper_prior_can_make_the_mean_finite(family):
    life = cl.posterior(
        family, SAMPLE, cl.IndependentGamma(shape=(3, 2), rate=(3, 2))
    ).predict_removed(1, 2)
    assert life.mean() == pytest.approx(life.mean(cutoff=1e8), rel=1e-5)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("shape", [3, 30])
def test_paretos_cut_off_mean_across_a_kink_and_a_steep_tail(shape, order):
    sample = cl.TypeII(20, 12).simulate(cl.Pareto(shape=shape, scale=5), rng=1)
    life = cl.posterior(cl.Pareto, sample).predict_future([0] * 10, order=order)
    points = [4, 4.9, sample.time[0], 5.2, 6, 10, 100]
    cut = integrate.quad(lambda t: t * life.pdf(t), 0, 1e4, points=points)[0]
    assert life.mean(cutoff=1e4) == pytest.approx(cut, rel=1e-6)


def test_bad_requests():
    post = cl.posterior(cl.Weibull, SAMPLE)
    with pytest.raises(cl.CensorlibError, match="stages with removals are 1, 3, 5"):
        post.predict_removed(stage=2, order=1)
    with pytest.raises(cl.CensorlibError, match="order must be at most 2"):
        post.predict_removed(stage=1, order=3)
    with pytest.raises(cl.CensorlibError, match="order must be at least 1"):
        post.predict_future([0, 0], order=0)


def test_paretos_density_below_the_first_failure():
    life = cl.posterior(cl.Pareto, pareto_example()).predict_future([1, 1, 0, 2], order=1)
    t = np.linspace(2, 5, 61)
    slope = (life.cdf(t + 1e-5) - life.cdf(t - 1e-5)) / 2e-5
    assert life.pdf(t) == pytest.approx(slope, rel=1e-5, abs=1e-9)


def test_pareto_with_no_failure():
    prior, rng = (2, 0.1, 3, 100), np.random.default_rng(1)
    # Draw from the prior, and keep the parameters under which five units outlive time 40.
    shape = rng.gamma(prior[0], 1 / np.log(prior[2] / prior[3] ** prior[1]), 4_000_000)
    scale = prior[3] * rng.random(shape.size) ** (1 / (prior[1] * shape))
    kept = rng.random(shape.size) < np.minimum(scale / 40, 1) ** (5 * shape)
    draws = plain.predictive_draws("Pareto", shape[kept], scale[kept], [1, 1], 2, rng)
    post = cl.posterior(cl.Pareto, cl.Sample([40], [0], [5]), cl.PowerGamma(*prior))
    p = [0.05, 0.5, 0.95]
    assert post.predict_future([1, 1], 2).cdf(np.quantile(draws, p)) == pytest.approx(p, abs=0.002)


@pytest.mark.parametrize("strength", [20, 2000, 1e6])
def test_a_strong_prior_keeps_its_upper_tail(strength):
    """With the shape held at 1, the rate is gamma, and the next life has a Lomax law."""
    prior = cl.IndependentGamma(shape=(1e11, 1e11), rate=(strength, strength))
    life = cl.posterior(cl.Weibull, SAMPLE, prior).predict_future([0], 1)
    t = np.array([0.1, 1, 5])
    exact = np.exp(-(strength + 12) * np.log1p(t / (strength + EXPOSURE)))
    assert life.sf(t) == pytest.approx(exact, rel=1e-6)


@pytest.mark.parametrize("shape", [0.01, 0.3, 1, 15, 1e5])
@pytest.mark.parametrize(
    "rates", [[1], [20, 17, 9, 3], [*range(60, 0, -1)], [*range(300, 100, -1), 1]], ids=len
)
def test_a_wait_over_a_gamma_variable_against_high_precision(rates, shape):
    ratio = GammaRatio(Hypoexponential(np.array(rates, dtype=float)), shape)
    log_v = np.log(ratio.mean) + np.array([-1, -0.3, 0, 0.3, 1, 2]) / min(shape, 1)
    with mpmath.workdps(400):
        weights = [mpmath.fprod(mpmath.mpf(b) / (b - a) for b in rates if b != a) for a in rates]
        exact = [
            float(mpmath.fdot(weights, [(1 + a * mpmath.exp(y)) ** -shape for a in rates]))
            for y in log_v.tolist()
        ]
    assert np.exp(-ratio.evaluate(log_v)[0]) == pytest.approx(exact, rel=1e-5, abs=1e-15)


def test_a_cut_off_mean_far_into_the_tail():
    """Under the default prior, log(life / last failure) of Pareto's survivor has a Lomax law."""
    sample = cl.TypeII(16, 15).simulate(cl.Pareto(3, 5), rng=1)
    life, last = cl.posterior(cl.Pareto, sample).predict_removed(15), sample.time[-1]
    law = stats.lomax(
        14, scale=(sample.failed + sample.removed) @ np.log(sample.time / sample.time[0])
    )

    def exact(cutoff):
        return last * integrate.quad(lambda y: np.exp(y) * law.pdf(y), 0, np.log(cutoff / last))[0]

    assert life.mean(1e9) == pytest.approx(exact(1e9), rel=1e-7)
    with pytest.warns(cl.AccuracyWarning, match="cut off at 1e\\+15 may be too small"):
        assert life.mean(1e15) == pytest.approx(exact(1e15), rel=1e-5)
    light = cl.posterior(cl.Exponential, SAMPLE).predict_future([0])
    assert light.mean(1e30) == pytest.approx(EXPOSURE / 11, rel=1e-6)  # and no warning


def test_a_prediction_from_no_failure_and_a_vague_prior():
    """With the shape held at 1 the next life is Lomax, and half of its law lies beyond 1e30."""
    prior = cl.IndependentGamma(shape=(1e11, 1e11), rate=(0.01, 1))
    life = cl.posterior(cl.Weibull, cl.Sample([2], [0], [5]), prior).predict_future([0])
    t = np.geomspace(1, 1e100, 30)
    assert life.sf(t) == pytest.approx((1 + t / 11) ** -0.01, rel=1e-5)
