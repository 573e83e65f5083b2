import warnings

import numpy as np
import pytest
from scipy import integrate, special, stats

import censorlib as cl
from tests import plain
from tests.cases import (
    MODELS,
    SCALE_FAMILIES,
    burr_example,
    name,
    pareto_example,
    proper_prior,
    rescaled,
)

SAMPLE = cl.TypeII(30, 20).simulate(cl.Weibull(1.5, 1), rng=1)


def test_the_exponential_posterior_is_gamma():
    post = cl.posterior(cl.Exponential, cl.Sample([1, 3]), cl.IndependentGamma(rate=(2, 1)))
    exact = stats.gamma(4, scale=1 / 5)
    assert post.interval("rate", method="equal_tailed") == pytest.approx(
        exact.interval(0.95), rel=1e-6
    )
    lower, upper = post.interval("rate")
    assert exact.cdf(upper) - exact.cdf(lower) == pytest.approx(0.95, abs=1e-6)
    assert exact.pdf(lower) == pytest.approx(exact.pdf(upper), rel=1e-4)
    assert post.pdf("rate", [-1, 0.3, 1]) == pytest.approx(exact.pdf([-1, 0.3, 1]), rel=1e-5)
    assert post.estimate(cl.Reliability(2)) == pytest.approx((5 / 7) ** 4)
    assert post.estimate("rate", cl.Linex(-4.9)) == pytest.approx(4 * np.log(1 - 4.9 / 5) / -4.9)
    assert post.estimate("rate", cl.Entropy(3)) == pytest.approx(6 ** (1 / 3) / 5)
    for loss in (cl.Linex(-5.1), cl.Entropy(4), cl.Entropy(5)):
        with pytest.raises(cl.NoEstimateError, match="is infinite"):
            post.estimate("rate", loss)


def test_pareto_closed_forms():
    sample, (a, b, g, h) = pareto_example(), (3, 0.22, 5.1, 4.9)
    post = cl.posterior(cl.Pareto, sample, cl.PowerGamma(a, b, g, h))
    A, N = sample.failures + a, sample.n + b
    B = np.log(sample.to_lifelines()[0]).sum() + np.log(g) - N * np.log(h)
    assert post.estimate("shape", cl.Linex(2)) == pytest.approx(A * np.log1p(2 / B) / 2)
    assert post.estimate("shape", cl.Entropy(2)) == pytest.approx(special.poch(A - 2, 2) ** 0.5 / B)
    assert post.interval("scale") == pytest.approx((h * np.exp(-B * (0.05 ** (-1 / A) - 1) / N), h))
    mean = integrate.quad(
        lambda s: stats.gamma.pdf(s, A, scale=1 / B) * h * N * s / (N * s + 1), 0, 50
    )
    assert post.estimate("scale") == pytest.approx(mean[0])


@pytest.mark.parametrize(
    "target", [cl.Reliability(4.9), cl.Reliability(6), cl.Hazard(6), cl.Quantile(0.02)], ids=str
)
def test_pareto_targets_against_exact_draws(target):
    sample, rng = pareto_example(), np.random.default_rng(1)
    draws = plain.power_gamma_draws(sample.to_lifelines(), -1, 0, 1, np.inf, 400_000, rng)
    values = target.of(cl.Pareto.at(np.log(draws)))
    found = cl.posterior(cl.Pareto, sample).interval(target, method="equal_tailed")
    assert found == pytest.approx(np.quantile(values, [0.025, 0.975]), rel=4e-3)


def test_the_lognormal_posterior_is_student():
    sample = cl.dataset("precipitation")
    logs, post = np.log(sample.time), cl.posterior(cl.Lognormal, sample)
    assert post.estimate("mu") == pytest.approx(logs.mean())
    assert post.interval("mu") == pytest.approx(
        stats.t.interval(0.95, 29, logs.mean(), stats.sem(logs)), rel=1e-5
    )
    noncentral = stats.nct(29, stats.norm.ppf(0.1) * 30**0.5, logs.mean(), stats.sem(logs))
    found = post.interval(cl.Quantile(0.1), method="equal_tailed")
    assert found == pytest.approx(np.exp(noncentral.interval(0.95)), rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("family", [cl.BurrXII, cl.LogisticExponential, cl.Gamma])
def test_against_a_dense_grid(family):
    post = cl.posterior(family, SAMPLE, proper_prior(family))
    axis = np.geomspace(0.03, 15, 701)
    a, b, weights = plain.grid_posterior(
        family.__name__, SAMPLE.to_lifelines(), lambda a, b: np.log(a * b) - a - b, axis, axis
    )
    density, survival = plain.FORMULAS[family.__name__](0.7, a, b)
    values = dict(zip(family.parameters, (a, b), strict=True))
    values |= {cl.Reliability(0.7): np.exp(survival), cl.Hazard(0.7): np.exp(density - survival)}
    for target, x in values.items():
        assert post.estimate(target) == pytest.approx((weights * x).sum(), rel=1e-6)
        assert post.estimate(target, cl.Linex(1)) == pytest.approx(
            -np.log((weights * np.exp(-x)).sum()), rel=1e-5
        )
        assert post.estimate(target, cl.Entropy(0.5)) == pytest.approx(
            (weights / x**0.5).sum() ** -2, rel=1e-6
        )
        assert post.interval(target, method="equal_tailed") == pytest.approx(
            plain.equal_tailed(x, weights), rel=3e-3
        )
        assert post.interval(target).length == pytest.approx(
            np.ptp(plain.shortest(x, weights)), rel=2e-3
        )


@pytest.mark.parametrize("model", SCALE_FAMILIES, ids=name)
def test_the_time_unit_does_not_matter(model):
    def answers(unit):
        post = cl.posterior(type(model), rescaled(SAMPLE, unit))
        times = [*post.interval(cl.Quantile(0.3)), post.predict_removed(20, 2).median()]
        return [*np.divide(times, unit), post.estimate(cl.Reliability(unit))]

    assert answers(1e-9) == pytest.approx(answers(1e9), rel=2e-5)


@pytest.mark.parametrize(
    ("family", "sample", "target", "loss"),
    [
        (cl.Weibull, SAMPLE, "scale", cl.Squared()),
        (cl.InverseWeibull, SAMPLE, "scale", cl.Squared()),
        (cl.Lognormal, SAMPLE, cl.Quantile(0.5), cl.Squared()),
        (cl.Lognormal, SAMPLE, "mu", cl.Linex(1)),
        (cl.Pareto, SAMPLE, "scale", cl.Entropy(0.5)),
        (cl.BurrXII, burr_example(), cl.Quantile(0.5), cl.Squared()),
        (cl.BurrXII, burr_example(), "alpha", cl.Linex(-30)),
        (cl.BurrXII, cl.Sample([0.2, 0.5, 0.7]), cl.Reliability(10), cl.Entropy(0.5)),
    ],
)
def test_divergent_expectations_are_refused(family, sample, target, loss):
    post = cl.posterior(family, sample)
    for source in (post, post.importance_sample(100, rng=1)):
        with pytest.raises(cl.NoEstimateError, match="is infinite"):
            source.estimate(target, loss)
    assert np.isfinite([post.median(target), *post.interval(target)]).all()


@pytest.mark.parametrize("model", MODELS, ids=name)
def test_reliability_at_zero(model):
    post = cl.posterior(type(model), SAMPLE)
    assert 1 - 1e-12 < post.estimate(cl.Reliability(0)) <= 1
    assert post.interval(cl.Reliability(0)) == (1, 1)


def test_a_flat_prior_is_improper_for_the_logistic_exponential():
    with pytest.raises(cl.NoEstimateError, match="is improper under"):
        cl.posterior(cl.LogisticExponential, SAMPLE, cl.IndependentGamma(shape=(0, 0), rate=(0, 0)))


def test_the_highest_of_two_peaks_is_found():
    sample = cl.Sample([0.3, 4, 9, 100], [1, 1, 1, 0], [0, 0, 0, 5000])
    post = cl.posterior(cl.Weibull, sample, cl.IndependentGamma(shape=(2, 1), scale=(2, 1)))
    assert 150 < post.median("scale") < 220


@pytest.mark.parametrize("model", MODELS, ids=name)
def test_samplers_and_lindley_agree_with_quadrature(model):
    sample = cl.TypeII(150, 100).simulate(model, rng=1)
    post, target = cl.posterior(type(model), sample, proper_prior(model)), cl.Reliability(0.8)
    chains = post.mcmc(1500, burn_in=200, rng=1)
    with warnings.catch_warnings(action="ignore", category=cl.AccuracyWarning):  # gamma's crawl
        stepwise = post.mcmc(1500, burn_in=200, collapse=False, rng=1)
    assert chains.r_hat(target) < 1.01 and 50 < stepwise.ess() < 8000
    assert 0.2 < stepwise.acceptance < 0.7
    for draws in (chains, stepwise, post.importance_sample(rng=1)):
        assert abs(draws.estimate(target) - post.estimate(target)) < 4 * draws.mc_se(target)
        assert draws.interval(target) == pytest.approx(post.interval(target), abs=0.012)
    if model.threshold:
        with pytest.raises(cl.CensorlibError, match="interior maximum"):
            post.lindley("shape")
        return
    first, loss = model.parameters[0], None if model.real else cl.Linex(2)
    exact, approximate = post.estimate(first, loss), post.lindley(first, loss)
    assert approximate == pytest.approx(
        exact, abs=0.1 * cl.fit(type(model), sample).standard_error(first)
    )


def test_collapsing_rescues_chains_in_large_units():
    post = cl.posterior(cl.Weibull, rescaled(SAMPLE, 1e9))
    with pytest.warns(cl.AccuracyWarning, match="have not mixed"):
        plain_chains = post.mcmc(1000, collapse=False, rng=1)
    collapsed = post.mcmc(1000, collapse=True, rng=1)
    assert plain_chains.ess("shape") < 100 < 500 < collapsed.ess("shape")
    assert abs(collapsed.estimate("shape") - post.estimate("shape")) < 4 * collapsed.mc_se("shape")


def test_diagnostics_on_chains_with_known_faults():
    from censorlib.inference.draws import Draws
    from censorlib.mcmc.samplers import Sampled

    post, rng = cl.posterior(cl.Exponential, SAMPLE), np.random.default_rng(1)
    walk = rng.normal(size=(4, 20_000))
    for i in range(1, walk.shape[1]):
        walk[:, i] += 0.8 * walk[:, i - 1]

    def draws(values):
        sampled = Sampled(cl.Exponential.at([values]), np.ones(values.shape), 0.5)
        return Draws(post._engine, SAMPLE, sampled)

    assert draws(walk).ess() == pytest.approx(80_000 * 0.2 / 1.8, rel=0.1)
    assert (
        draws(walk).r_hat("rate")
        < 1.01
        < 1.3
        < draws(walk + 2 * np.arange(4)[:, None]).r_hat("rate")
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: cl.PowerGamma(1, 1, 2, 3), r"h \*\* b <= g"),
        (lambda: cl.IndependentGamma(shape=(-1, 1)), "zero or positive"),
        (lambda: cl.IndependentGamma(shape=1), "needs a pair"),
        (lambda: cl.posterior(cl.Weibull, SAMPLE, cl.PowerGamma(1, 0, 1, 1)), "prior for Pareto"),
        (
            lambda: cl.posterior(cl.Gamma, SAMPLE, cl.IndependentGamma(shape=(1, 1))),
            "has the parameters",
        ),
        (
            lambda: cl.posterior(cl.Exponential, SAMPLE, cl.Independent(rate=stats.uniform(-2))),
            "low < high",
        ),
        (
            lambda: cl.posterior(cl.Lognormal, SAMPLE).estimate("mu", cl.Entropy(1)),
            "can be negative",
        ),
        (lambda: cl.Linex(0), "must not be 0"),
    ],
)
def test_bad_priors_and_losses(make, message):
    with pytest.raises(cl.CensorlibError, match=message):
        make()


@pytest.mark.parametrize("tiny", [1e-4, 1e-8, -1e-14, 1e-30])
@pytest.mark.parametrize("family", [cl.Exponential, cl.Weibull])
def test_a_tiny_loss_constant_is_not_lost_in_rounding(family, tiny):
    """LINEX tends to the mean, and entropy to the geometric mean, with a first-order term."""

    class Power(cl.Target):
        range = (-np.inf, np.inf)

        def __init__(self, function):
            self.function = function

        def value(self, model):
            return self.function(model.rate)

    post = cl.posterior(family, SAMPLE)
    for source in (post, post.importance_sample(500, rng=1)):
        mean, square, log, log_square = (
            source.estimate(Power(f))
            for f in (np.asarray, np.square, np.log, lambda x: np.log(x) ** 2)
        )
        linex = mean - tiny * (square - mean**2) / 2
        entropy = np.exp(log - tiny * (log_square - log**2) / 2)
        for target in ("rate", Power(np.asarray)):
            assert source.estimate(target, cl.Linex(tiny)) == pytest.approx(linex, rel=1e-7)
        assert source.estimate("rate", cl.Entropy(tiny)) == pytest.approx(entropy, rel=1e-7)


@pytest.mark.parametrize("model", [cl.Weibull(1.5, 1e13), cl.Lognormal(30, 1)], ids=name)
def test_linex_for_a_tiny_hazard_in_a_study(model):
    losses = [cl.Squared(), cl.Linex(1)]
    request = {"targets": [cl.Hazard(1e13)], "methods": ["bayes"], "losses": losses, "seed": 1}
    table = cl.study(model, cl.TypeII(30, 20), 200, **request)
    mean, linex = table.query("statistic == 'mean'").value
    assert linex == pytest.approx(mean, rel=1e-4, abs=0)
