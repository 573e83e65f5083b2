"""Posteriors of users' models: vague priors, bounded parameters, and honest refusals."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import censorlib as cl
from censorlib.core.quadrature import STUDY
from censorlib.inference.bayes_estimates import bayes_estimates
from censorlib.routes import posteriors


class Gompertz(cl.Model):
    a: float
    b: float

    def log_hazard(self, t):
        return np.log(self.a) + self.b * t

    def cumulative_hazard(self, t):
        return self.a * np.expm1(self.b * t) / self.b


class Shifted(cl.Model):
    rate: float
    mu: float
    support = ("mu", np.inf)

    def log_hazard(self, t):
        return np.where(t >= self.mu, np.log(self.rate), -np.inf)

    def cumulative_hazard(self, t):
        return np.maximum(t - self.mu, 0) * self.rate


class Uniform(cl.Model):
    end: float
    support = (0, "end")

    def log_hazard(self, t):
        return -np.log(self.end - t)

    def cumulative_hazard(self, t):
        return -np.log1p(-np.minimum(t / self.end, 1))


class Beta(cl.Model):
    b: float
    support = (0, 1)

    def log_hazard(self, t):
        return np.log(self.b / (1 - t))

    def cumulative_hazard(self, t):
        return -self.b * np.log1p(-t)


def vague(c):
    return cl.IndependentGamma(a=(c, c), b=(c, c))


def gompertz_exact(sample, c):
    """a is gamma given b. Returns log b on a fine grid, its weights, and a's shape and rates."""
    u = np.concatenate([-np.geomspace(40 / c, 30.01, 20_000), np.arange(-30, 5, 0.002)])
    u -= np.log(sample.time[-1])
    b = np.exp(u)
    spent = (sample.time * special.exprel(b[:, None] * sample.time)) @ (
        sample.failed + sample.removed
    )
    shape, rate = sample.failures + c, c + spent
    log_p = c * (u - b) + b * (sample.failed @ sample.time) - shape * np.log(rate)
    weights = np.exp(log_p - log_p.max()) * np.gradient(u)
    return u, weights / weights.sum(), shape, rate


@pytest.mark.parametrize("c", [0.001, 0.1])
@pytest.mark.parametrize(
    ("seed", "b", "unit"), [(1, 1, 1), (2, 0.01, 1), (3, 3, 1e3), (4, 1, 1e-3)]
)
def test_vague_priors_against_the_conditional_gamma(c, seed, b, unit):
    sample = cl.TypeII(30, 20).simulate(Gompertz(0.3 / unit, b / unit), rng=seed)
    post, (u, w, shape, rate) = cl.posterior(Gompertz, sample, vague(c)), gompertz_exact(sample, c)
    assert post.estimate("a") == pytest.approx(w @ (shape / rate), rel=1e-5)
    assert post.estimate("b") == pytest.approx(w @ np.exp(u), rel=1e-5)
    limits = post.interval("a", method="equal_tailed")
    cdf = [w @ special.gammainc(shape, rate * x) for x in limits]
    assert cdf == pytest.approx([0.025, 0.975], abs=1e-5)
    assert w[u < np.log(post.median("b"))].sum() == pytest.approx(0.5, abs=3e-3)
    t = post.predict_future([0]).median()
    survival = (1 + t * special.exprel(np.exp(u) * t) / rate) ** -shape
    assert w @ survival == pytest.approx(0.5, abs=1e-5)
    spent = unit * special.exprel(np.exp(u) * unit)
    H = -np.log(post.median(cl.Reliability(unit)))
    assert w @ special.gammainc(shape, rate * H / spent) == pytest.approx(0.5, abs=1e-4)
    with pytest.raises(cl.NoEstimateError, match="is infinite"):
        post.estimate("b", cl.Entropy(1))


@pytest.mark.parametrize("c", [0.1, 0.5, 1])
def test_a_long_tail_does_not_fool_a_bent_grid(c):
    """In these samples, large errors on the grid's lines cancel in its coarse sum."""
    batch, _ = cl.TypeII(30, 20).run(Gompertz(0.3, 1), 60, np.random.default_rng(1))
    batch = batch.take(np.array([0, 22, 24, 29, 42]))
    means = bayes_estimates(
        posteriors(Gompertz, batch, vague(c), STUDY),
        [(cl.targets.Parameter(name), cl.Squared()) for name in "ab"],
    )
    for i, found in enumerate(means):
        sample = cl.Sample(batch.time[i], batch.failed[i], batch.removed[i])
        u, w, shape, rate = gompertz_exact(sample, c)
        assert found == pytest.approx([w @ (shape / rate), w @ np.exp(u)], rel=1e-4)


@pytest.mark.parametrize("c", [0.001, 0.1])
def test_a_study_keeps_every_posterior_under_a_vague_prior(c):
    batch, _ = cl.TypeII(30, 20).run(Gompertz(0.3, 1), 25, np.random.default_rng(1))
    engine = posteriors(Gompertz, batch, vague(c), STUDY)
    targets = [cl.targets.Parameter(name) for name in "ab"]
    means = bayes_estimates(engine, [(target, cl.Squared()) for target in targets])
    uppers = [engine.limits(target, [(0.9, "equal_tailed")])[0, 1] for target in targets]
    assert np.isfinite(uppers).all()
    for i, found in enumerate(means):
        sample = cl.Sample(batch.time[i], batch.failed[i], batch.removed[i])
        u, w, shape, rate = gompertz_exact(sample, c)
        assert found == pytest.approx([w @ (shape / rate), w @ np.exp(u)], rel=2e-3)
        assert w @ special.gammainc(shape, rate * uppers[0][i]) == pytest.approx(0.95, abs=2e-3)


def test_samplers_on_a_long_tail():
    post = cl.posterior(Gompertz, cl.TypeII(30, 20).simulate(Gompertz(0.3, 1), rng=1), vague(0.001))
    draws = post.mcmc(rng=1)
    assert draws.ess() > 300
    assert abs(draws.estimate("a") - post.estimate("a")) < 4 * draws.mc_se("a")
    with pytest.warns(cl.AccuracyWarning) as caught:
        post.importance_sample(rng=1)
    assert "long tail" in str(caught[0].message)


def test_improper_is_said_only_when_shown():
    class Overflowing(cl.Model):
        rate: float

        def log_hazard(self, t):
            return np.log(self.rate) + 0 * t

        def cumulative_hazard(self, t):  # overflows for rates above 1.01
            return self.rate * t + 0 * np.exp(700 * self.rate)

    sample = cl.Sample([0.5, 1.2, 2.1, 2.5])
    with pytest.raises(cl.NoEstimateError, match="is improper"):
        cl.posterior(Gompertz, sample)
    with pytest.raises(cl.NotFoundError, match="overflow"):
        cl.posterior(Overflowing, sample, cl.IndependentGamma(rate=(2, 1)))


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_a_threshold_lies_below_the_first_failure(unit):
    t = np.array([2.1, 2.3, 2.6, 3.2, 4.0])
    prior = cl.IndependentGamma(rate=(2, unit), mu=(2, 1 / unit))
    post = cl.posterior(Shifted, cl.Sample(t * unit), prior)

    def integral(g, top=2.1):
        return integrate.quad(lambda m: g(m) * m * np.exp(-m) * (1 + (t - m).sum()) ** -7, 0, top)[
            0
        ]

    mass = integral(np.ones_like)
    assert post.estimate("mu") / unit == pytest.approx(integral(np.asarray) / mass, rel=1e-6)
    lower, upper = np.divide(post.interval("mu"), unit)
    assert upper == pytest.approx(2.1)
    assert integral(np.ones_like, lower) / mass == pytest.approx(0.05, abs=1e-5)
    density = 2 * np.exp(-2) * (1 + (t - 2).sum()) ** -7 / mass
    assert post.pdf("mu", [2 * unit, 3 * unit]) * unit == pytest.approx([density, 0], rel=1e-4)


def test_an_upper_end_has_a_pareto_posterior():
    post, exact = cl.posterior(Uniform, cl.Sample([1, 2, 3, 5])), stats.pareto(4, scale=5)
    assert post.estimate("end") == pytest.approx(exact.mean(), rel=1e-6)
    assert post.interval("end") == pytest.approx((5, exact.ppf(0.95)), rel=1e-5)
    assert post.predict_future([0]).ppf(0.4) == pytest.approx(2.5, rel=1e-5)
    assert post.mcmc(rng=1).values("end").min() > 5


def test_the_bounds_of_a_prior():
    class Truncated(cl.IndependentGamma):
        def bounds(self, family):
            return {"rate": (0.5, 1.0)}

    post = cl.posterior(cl.Exponential, cl.Sample([1, 3]), Truncated(rate=(2, 1)))
    whole = stats.gamma(4, scale=1 / 5)
    assert post.estimate("rate") == pytest.approx(whole.expect(lb=0.5, ub=1, conditional=True))
    assert post.median("rate") == pytest.approx(whole.ppf(whole.cdf([0.5, 1]).mean()), rel=1e-6)
    values = post.importance_sample(rng=1).values("rate")
    assert 0.5 <= values.min() < values.max() <= 1


def test_predictions_stay_inside_the_support():
    sample = cl.Sample([0.6, 0.9, 0.98], [1, 1, 1], [0, 0, 1])
    life = cl.posterior(Beta, sample, cl.IndependentGamma(b=(2, 1))).predict_removed(3)
    rate = 1 - np.log([0.4, 0.1, 0.02, 0.02]).sum()

    def ppf(p):
        return 1 - 0.02 * np.exp(-rate * ((1 - p) ** -0.2 - 1))

    assert life.interval(method="equal_tailed") == pytest.approx(ppf(np.array([0.025, 0.975])))
    assert 0.98 <= life.interval().lower < life.interval().upper <= 1
    assert life.cdf([1, 2]).tolist() == [1, 1]
    assert life.mean() == pytest.approx(integrate.quad(ppf, 0, 1)[0], rel=1e-5)


@pytest.mark.parametrize("c", [0.001, 0.1])
def test_two_shelves_against_a_mixture_of_gammas(c):
    class Linear(cl.Model):
        a: float
        b: float

        def log_hazard(self, t):
            return np.log(self.a + self.b * t)

        def cumulative_hazard(self, t):
            return self.a * t + self.b * t**2 / 2

    t = np.sort(np.random.default_rng(1).weibull(1.4, 15))
    post, j = cl.posterior(Linear, cl.Sample(t), vague(c)), np.arange(16)
    # The coefficient of a ** (15 - j) * b ** j in prod(a + b t), times two gamma integrals.
    shapes, rates = np.array([15 - j, j]) + c, np.array([[t.sum()], [t @ t / 2]]) + c
    w = np.poly(-t) * np.exp((special.gammaln(shapes) - shapes * np.log(rates)).sum(axis=0))
    w /= w.sum()
    for name, shape, rate in zip("ab", shapes, rates, strict=True):
        assert post.estimate(name) == pytest.approx(w @ (shape / rate), rel=1e-5)
        upper = post.interval(name, method="equal_tailed").upper
        assert w @ special.gammainc(shape, rate * upper) == pytest.approx(0.975, abs=1e-5)


def test_a_users_target_far_along_a_shelf():
    class LogB(cl.Target):
        range = (-np.inf, np.inf)

        def value(self, model):
            return np.log(model.b)

    sample = cl.TypeII(30, 20).simulate(Gompertz(0.3, 1), rng=1)
    u, w, _, _ = gompertz_exact(sample, 0.001)
    found = cl.posterior(Gompertz, sample, vague(0.001)).estimate(LogB())
    assert found == pytest.approx(w @ u, rel=1e-4)
