"""Each route has the accuracy that the docs state, against independent answers."""

from functools import cache, partial

import numpy as np
import pytest
from scipy import interpolate, optimize, special, stats

import censorlib as cl
from censorlib import routes
from censorlib.core.priors import Noninformative
from censorlib.core.quadrature import PRECISE, STUDY
from censorlib.core.targets import resolve
from censorlib.inference.bayes_estimates import bayes_estimates
from tests import plain

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
ACCURACY = {route.name: route.accuracy for route in routes.ROUTES}
CHECKED = set()
Z = stats.norm.ppf(0.975)
SCHEME = cl.TypeII(20, 12)
GAMMAS = cl.IndependentGamma(shape=(2, 1), rate=(2, 1))


def stated(*names):
    """The accuracy of a result that comes through these routes."""
    CHECKED.update(names)
    return max(ACCURACY[name] for name in names)


def simulated(model, count, scheme=SCHEME):
    batch = scheme.run(model, count, np.random.default_rng(3))[0]
    return batch.take(np.flatnonzero(batch.failures > 1))


def sample_at(batch, row):
    used = batch.leaving[row] > 0
    return cl.Sample(batch.time[row, used], batch.failed[row, used], batch.removed[row, used])


class ByHazards(cl.Model):
    """Weibull's model, of whose structure the library is not told."""

    shape: float
    rate: float

    def log_hazard(self, t):
        return np.log(self.shape * self.rate) + (self.shape - 1) * np.log(t)

    def cumulative_hazard(self, t):
        return self.rate * t**self.shape


class AsPrinted(cl.Model):
    """The same, by formulas that cancel."""

    shape: float
    rate: float

    def pdf(self, t):
        return self.shape * self.rate * t ** (self.shape - 1) * np.exp(-self.rate * t**self.shape)

    def cdf(self, t):
        return 1 - np.exp(-self.rate * t**self.shape)


class HazardGained(cl.Target):
    range = (-np.inf, np.inf)

    def value(self, model):
        return model.cumulative_hazard(0.9) - model.cumulative_hazard(0.7)


class Percent(cl.Target):
    range = (0, 100)

    def value(self, model):
        return 100 * np.exp(model.cumulative_hazard(0.7) - model.cumulative_hazard(0.9))


class Cost(cl.Target):
    range = (5, np.inf)

    def value(self, model):
        return 5 + 1e9 * model.cumulative_hazard(0.9)


# Posteriors. Each model has H = theta * G(t; s), so theta is gamma given s.

HAZARD_GAINED = HazardGained()
#: G, its slope and its inverse, and the mean life.
WEIBULL = (
    lambda t, s: t**s,
    lambda t, s: s * t ** (s - 1),
    lambda G, s: G ** (1 / s),
    lambda s, theta: theta ** (-1 / s) * special.gamma(1 + 1 / s),
)
BURR = (
    lambda t, s: np.log1p(t**s),
    lambda t, s: s * t ** (s - 1) / (1 + t**s),
    lambda G, s: np.expm1(G) ** (1 / s),
    lambda s, theta: np.where(
        s * theta > 1, theta * special.beta(theta - 1 / s, 1 + 1 / s), np.inf
    ),
)
PARETO = (
    lambda t, s: np.log(t / s),
    lambda t, s: 1 / t + 0 * s,
    lambda G, s: s * np.exp(G),
    lambda s, theta: np.where(theta > 1, s * theta / (theta - 1), np.inf),
)


def formulas(baseline, s_name, theta_name):
    """Every kind of target, as a function of s and theta."""
    G, slope, inverse, mean = baseline
    return {
        s_name: None,
        theta_name: lambda s, theta: theta,
        cl.Reliability(0.8): lambda s, theta: np.exp(-theta * G(0.8, s)),
        cl.Hazard(0.8): lambda s, theta: theta * slope(0.8, s),
        cl.Quantile(0.3): lambda s, theta: inverse(-np.log(0.7) / theta, s),
        cl.MeanLife(): mean,
        HAZARD_GAINED: lambda s, theta: theta * (G(0.9, s) - G(0.7, s)),
        Percent(): lambda s, theta: 100 * np.exp(theta * (G(0.7, s) - G(0.9, s))),
        Cost(): lambda s, theta: 5 + 1e9 * theta * G(0.9, s),
    }


class Exact:
    """A dense, even grid for s, under gamma(a, b) priors on both parameters."""

    def __init__(self, baseline, sample, a=0, b=0):
        G, slope, *_ = baseline
        self.u = np.linspace(-12, 4.5, 1201)
        self.to_s, self.from_s, log_jacobian = np.exp, np.log, 0
        if baseline is PARETO:
            first, self.u = sample.time[0], np.linspace(-4, 22, 1201)
            self.to_s, log_jacobian = lambda u: first * np.exp(-np.exp(-u)), -self.u
            self.from_s = lambda s: -np.log(np.log(first / s))
        self.s, t = self.to_s(self.u), sample.time[:, None]
        self.shape = sample.failures + a
        self.rate = b + (sample.failed + sample.removed) @ G(t, self.s)
        log_p = sample.failed @ np.log(slope(t, self.s)) - self.shape * np.log(self.rate)
        self.weights = special.softmax(log_p + a * np.log(self.s) - b * self.s + log_jacobian)

    def cdf(self, formula, x):
        """Each formula is monotone in theta, so bisection finds where it equals x."""
        if formula is None:
            mass = interpolate.CubicSpline(self.u, self.weights).antiderivative()
            return mass(self.from_s(x)) / mass(self.u[-1])
        used = self.weights > 1e-13
        s, rate = self.s[used], self.rate[used]
        middle = self.s[self.weights.argmax()], self.shape / self.rate[self.weights.argmax()]
        rising = formula(middle[0], 3 * middle[1]) > formula(*middle)
        log_x, step = np.zeros((x.size, s.size)), 32.0
        for _ in range(48):
            too_high = (formula(s, np.exp(log_x) / rate) <= x[:, None]) != rising
            log_x, step = log_x + np.where(too_high, -step, step), step / 2
        below = special.gammainc(self.shape, np.exp(log_x)) @ self.weights[used]
        return below if rising else 1 - below

    def mean(self, formula, function):
        if formula is None:
            return self.weights @ function(self.s)
        x, used = np.geomspace(1e-9, 150, 300)[:, None], self.weights > 1e-13
        given = special.softmax(self.shape * np.log(x) - x)
        values = function(formula(self.s[used], x / self.rate[used]))
        return (given * values).sum(axis=0) @ self.weights[used]


def errors_of_limits(cdf, limits, level, method):
    """The step of Newton's method from these limits to the right ones, relative to their size.

    An HPD limit that is smaller than the interval's length is measured against that length.
    """
    steps = 1e-4 * np.minimum(np.abs(limits), np.ptp(limits))
    before, here, after = cdf(np.ravel(limits + np.outer([-1, 0, 1], steps))).reshape(3, 2)
    pdf, bend = (after - before) / (2 * steps), (after - 2 * here + before) / steps**2
    if method == "equal_tailed":
        return np.abs((here - [(1 - level) / 2, (1 + level) / 2]) / pdf / limits)
    gaps = [here[1] - here[0] - level, pdf[1] - pdf[0]]
    moves = np.linalg.solve([pdf * [-1, 1], bend * [-1, 1]], gaps)
    return np.abs(moves) / np.maximum(np.abs(limits), np.ptp(limits))


SEPARABLE = [
    (cl.Weibull(1.5, 1), WEIBULL, "shape", "rate"),
    (cl.BurrXII(2, 4), BURR, "beta", "alpha"),
    (cl.Pareto(6, 0.5), PARETO, "scale", "shape"),
]
OWN = ByHazards(1.5, 1), WEIBULL, "shape", "rate"
SLOW = ("sliding interval", "straight grids")
#: The model; the number of samples; the shortcuts that are off; and the accuracy.
POSTERIORS = [
    *((x, 1, [], stated("θ integrated out", "Newton on both ends")) for x in SEPARABLE),
    *((x, 1, routes.SHORTCUTS, stated("grid over s and θ", *SLOW)) for x in SEPARABLE),
    *((x, 20, [], stated("gamma table")) for x in SEPARABLE),
    (SEPARABLE[0], 20, ["gamma table"], stated("θ integrated out")),
    (SEPARABLE[0], 3, routes.SHORTCUTS, 1e-3),
    (OWN, 1, [], stated("grid")),
    (OWN, 3, [], stated("bent grids")),
]


@pytest.mark.parametrize(("case", "count", "off", "accuracy"), POSTERIORS)
def test_posteriors_for_every_kind_of_target(case, count, off, accuracy):
    (model, baseline, *names), is_own = case, case is OWN
    batch, prior = simulated(model, count), GAMMAS if is_own else Noninformative()
    with routes.shortcuts_off(off):
        engine = routes.posteriors(type(model), batch, prior, STUDY if count > 1 else PRECISE)
    exact = {i: Exact(baseline, sample_at(batch, i), 2 * is_own, is_own) for i in {0, count - 1}}
    targets = formulas(baseline, *names)
    if isinstance(model, cl.Weibull):
        targets["scale"] = lambda s, theta: theta ** (-1 / s)
    for target, formula in targets.items():
        goal, requests = resolve(type(model), target), [(0.95, "hpd"), (0.99, "equal_tailed")]
        limits, c = engine.limits(goal, requests), 1 / goal.of(model)
        linex = bayes_estimates(engine, [(goal, cl.Linex(c))])[:, 0]
        for row, law in exact.items():
            right = -np.log(law.mean(formula, lambda x, c=c: np.exp(-c * x))) / c
            assert linex[row] == pytest.approx(right, rel=accuracy), target
            for request, ends in zip(requests, limits[..., row], strict=True):
                if target == "scale" and baseline is PARETO and request[1] == "hpd":
                    assert ends[1] == batch.first_failure[row]  # where the density is highest
                    below, above = law.cdf(None, ends[0] * np.array([1 - accuracy, 1 + accuracy]))
                    assert below < 0.05 < above
                    continue
                errors = errors_of_limits(partial(law.cdf, formula), ends, *request)
                assert errors.max() < accuracy, (target, request)


@pytest.mark.parametrize("accuracy", [stated("shared grid")])
def test_the_shared_grid(accuracy):
    """It serves the means of all targets, and the limits of parameters."""
    batch = simulated(cl.Weibull(1.5, 1), 300)
    engine, targets = routes.posteriors(ByHazards, batch, GAMMAS, STUDY), formulas(*OWN[1:])
    laws = [Exact(WEIBULL, sample_at(batch, row), 2, 1) for row in range(5)]
    for target in ("shape", "rate", cl.Reliability(0.8), cl.Hazard(0.8), HAZARD_GAINED):
        goal, formula = resolve(ByHazards, target), targets[target]
        means = bayes_estimates(engine, [(goal, cl.Squared())])[:5, 0]
        assert means == pytest.approx([law.mean(formula, np.asarray) for law in laws], rel=accuracy)
        if isinstance(target, str):
            for law, ends in zip(laws, engine.limits(goal, [(0.95, "hpd")])[0].T, strict=False):
                errors = errors_of_limits(partial(law.cdf, formula), ends, 0.95, "hpd")
                assert errors.max() < accuracy


@pytest.mark.parametrize("family", [cl.Weibull, ByHazards])
def test_a_study_of_tests_with_two_or_three_failures(family):
    """Such posteriors are very skew, and far from the normal shape that a grid starts from."""
    is_own = family is ByHazards
    batch = simulated(cl.Weibull(1.5, 1), 4, cl.TypeI(15, 0.4))
    engine = routes.posteriors(family, batch, GAMMAS if is_own else Noninformative(), STUDY)
    laws = [Exact(WEIBULL, sample_at(batch, i), 2 * is_own, is_own) for i in range(len(batch))]
    assert batch.failures.min() == 2
    for target, formula in formulas(WEIBULL, "shape", "rate").items():
        limits = engine.limits(resolve(family, target), [(0.9, "equal_tailed")])[0]
        for law, ends in zip(laws, limits.T, strict=True):
            errors = errors_of_limits(partial(law.cdf, formula), ends, 0.9, "equal_tailed")
            assert errors.max() < 1e-3, target


@pytest.mark.parametrize(("count", "accuracy"), [(1, stated("grid")), (4, 1e-3)])
def test_a_funnel_against_students_distributions(count, accuracy):
    batch = simulated(cl.Lognormal(2, 1), count, cl.TypeII(8, 8))
    engine = routes.posteriors(
        cl.Lognormal, batch, Noninformative(), STUDY if count > 1 else PRECISE
    )
    logs, tails = np.log(batch.time[:, :8]), np.array([[0.025], [0.975]])
    mean, error = logs.mean(axis=1), stats.sem(logs, axis=1)
    right = {
        "mu": stats.t.ppf(tails, 7, mean, error),
        "sigma": error * np.sqrt(56 / stats.chi2.isf(tails, 7)),
        cl.Quantile(0.1): np.exp(
            stats.nct.ppf(tails, 7, stats.norm.ppf(0.1) * 8**0.5, mean, error)
        ),
        cl.Reliability(3): special.ndtr(
            special.nctdtrinc(7, 1 - tails, (mean - np.log(3)) / error) / 8**0.5
        ),
    }
    for target, limits in right.items():
        found = engine.limits(resolve(cl.Lognormal, target), [(0.95, "equal_tailed")])[0]
        assert found == pytest.approx(limits, rel=accuracy), target


def test_a_target_that_rises_and_then_falls():
    """The density at time 1 is rate * exp(-rate), and its upper limit is close to its peak."""

    class Density(cl.Target):
        def value(self, model):
            return model.pdf(1.0)

    law = stats.gamma(5, scale=1 / 6)

    def cdf(x):
        first, second = (-special.lambertw(-x, branch).real for branch in (0, -1))
        return law.cdf(first) + law.sf(second)

    right = [optimize.brentq(lambda x, p=p: cdf(x) - p, 0.01, 0.367879) for p in (0.025, 0.975)]
    post = cl.posterior(cl.Exponential, cl.Sample([0.5, 1, 1, 1.5, 2]))
    assert post.interval(Density(), method="equal_tailed") == pytest.approx(right, rel=1e-5)


def test_a_target_whose_contours_are_closed():
    """Every line touches some contour. Two lognormal priors and no information give Rice's law."""

    class Distance(cl.Target):
        def value(self, model):
            return np.hypot(10 * np.log(model.shape) - 3, 10 * np.log(model.rate) - 4)

    prior = cl.Independent(shape=stats.lognorm(0.1), rate=stats.lognorm(0.1))
    post = cl.posterior(ByHazards, cl.Sample([1e-30], [0], [1]), prior)
    found = post.interval(Distance(), method="equal_tailed")
    assert found == pytest.approx(stats.rice(5).interval(0.95), rel=1e-3)


def test_three_parameters():
    class Bathtub(cl.Model):
        a: float
        b: float
        theta: float

        def log_hazard(self, t):
            return np.log(self.theta * (self.a * t ** (self.a - 1) + self.b))

        def cumulative_hazard(self, t):
            return self.theta * (t**self.a + self.b * t)

    sample = sample_at(simulated(cl.Weibull(1.5, 1), 1), 0)
    post = cl.posterior(Bathtub, sample, cl.IndependentGamma(a=(9, 5), b=(9, 9), theta=(2, 1)))
    a, b = (x.ravel() for x in np.meshgrid(*[np.geomspace(0.02, 12, 90)] * 2))
    t, shape = sample.time[:, None], sample.failures + 2
    rate = 1 + (sample.failed + sample.removed) @ (t**a + b * t)
    log_p = sample.failed @ np.log(a * t ** (a - 1) + b) - shape * np.log(rate)
    weights = special.softmax(log_p + 9 * np.log(a * b) - 5 * a - 9 * b)
    for target, G in {"theta": 1, cl.Hazard(0.8): a * 0.8 ** (a - 1) + b}.items():
        assert post.estimate(target) == pytest.approx(weights @ (shape * G / rate), rel=1e-5)
        errors = errors_of_limits(
            lambda x, G=G: special.gammainc(shape, np.outer(x, rate / G)) @ weights,
            np.array(post.interval(target)),
            0.95,
            "hpd",
        )
        assert errors.max() < ACCURACY["grid"]


def test_a_posterior_with_a_kink_has_three_digits():
    class Laplace(cl.Prior):
        proper = True

        def log_density(self, family, coordinates):
            return -3 * np.abs(coordinates[0])

    post, u = cl.posterior(cl.Exponential, cl.Sample([1, 3]), Laplace()), np.linspace(-8, 4, 60001)
    weights = special.softmax(2 * u - 4 * np.exp(u) - 3 * np.abs(u))
    right = np.exp(np.interp([0.025, 0.975], weights.cumsum() - weights / 2, u))
    assert post.estimate("rate") == pytest.approx(weights @ np.exp(u), rel=1e-3)
    assert post.interval("rate", method="equal_tailed") == pytest.approx(right, rel=1e-3)


class Steps(cl.Model):
    """A hazard with four steps, whose heights have independent gamma posteriors."""

    a: float
    b: float
    c: float
    d: float

    def log_hazard(self, t):
        return np.log(np.select([t < 0.3, t < 0.7, t < 1.4], [self.a, self.b, self.c], self.d))

    def cumulative_hazard(self, t):
        heights = self.a, self.b, self.c, self.d
        return sum(h * spent for h, spent in zip(heights, times_in_steps(t), strict=True))


def times_in_steps(t):
    return [
        np.clip(t, low, high) - low for low, high in [(0, 0.3), (0.3, 0.7), (0.7, 1.4), (1.4, 99)]
    ]


@pytest.mark.parametrize(
    ("chains", "accuracy"), [(False, stated("MCMC")), (True, stated("differential evolution"))]
)
def test_four_parameters(chains, accuracy):
    t = np.array([0.15, 0.5, 1, 2.4])
    post = four_steps(tuple(t))
    source = post.mcmc(500, rng=1) if chains else post
    for name, spent in zip("abcd", times_in_steps(t), strict=True):
        law = stats.gamma(202, scale=1 / (1 + 200 * spent.sum()))
        assert source.estimate(name) == pytest.approx(law.mean(), rel=accuracy)
        limits = source.interval(name, method="equal_tailed")
        assert limits == pytest.approx(law.interval(0.95), rel=accuracy)


@cache
def four_steps(times):
    prior = cl.IndependentGamma(**dict.fromkeys("abcd", (2, 1)))
    return cl.posterior(Steps, cl.Sample(times, [200] * 4), prior)


@pytest.mark.parametrize("accuracy", [stated("Metropolis within Gibbs")])
def test_chains(accuracy):
    sample = sample_at(simulated(cl.Weibull(1.5, 1), 1), 0)
    draws, law = cl.posterior(ByHazards, sample, GAMMAS).mcmc(rng=1), Exact(WEIBULL, sample, 2, 1)
    assert draws.estimate("shape") == pytest.approx(law.mean(None, np.asarray), rel=accuracy)
    limits = np.array(draws.interval("shape", method="equal_tailed"))
    errors = errors_of_limits(partial(law.cdf, None), limits, 0.95, "equal_tailed")
    assert errors.max() < accuracy


# Maximum likelihood.


def derivatives(f, u, h=1e-4):
    steps = h * np.eye(len(u))

    def gradient(u):
        return np.array([f(u + step) - f(u - step) for step in steps]) / (2 * h)

    return gradient(u), np.array([gradient(u + x) - gradient(u - x) for x in steps]) / (2 * h)


def peak(f, start):
    u = optimize.minimize(lambda u: -f(u), start, method="Nelder-Mead").x
    for _ in range(2):
        gradient, hessian = derivatives(f, u)
        u = u - np.linalg.solve(hessian, gradient)
    return u


#: Targets as functions of Weibull's shape and rate. Each is monotone in the rate.
OF_WEIBULL = {x: f for x, f in formulas(WEIBULL, "shape", "rate").items() if f}
MAXIMA = [
    (cl.Weibull, 1, [], stated("the model's own solution")),
    (cl.Weibull, 300, [], stated("the model's own solution")),
    (cl.Weibull, 1, routes.SHORTCUTS, stated("Newton")),
    (AsPrinted, 1, [], stated("Newton from many starts")),
    (AsPrinted, 300, [], stated("plain arithmetic first")),
]


@pytest.mark.parametrize(("family", "count", "off", "accuracy"), MAXIMA)
def test_estimates_and_wald_limits(family, count, off, accuracy):
    batch = simulated(cl.Weibull(1.5, 1), count)
    units = sample_at(batch, 0).to_lifelines()

    def loglik(u):
        return plain.loglik("Weibull", units, *np.exp(u))

    u = peak(loglik, [0, 0])
    covariance = np.linalg.inv(-derivatives(loglik, u)[1])
    with routes.shortcuts_off(off):
        fits = routes.estimate(family, batch)
    for target, formula in OF_WEIBULL.items():
        goal, value = resolve(family, target), formula(*np.exp(u))
        gradient = derivatives(lambda u, f=formula: f(*np.exp(u)), u)[0]
        margin = Z * np.sqrt(gradient @ covariance @ gradient)
        assert goal.of(fits.model)[0] == pytest.approx(value, rel=accuracy)
        limits = routes.confidence_limits(fits, goal, 0.95, "wald")[:, 0]
        assert limits - value == pytest.approx([-margin, margin], rel=accuracy), target


@pytest.mark.parametrize(
    ("off", "accuracy"),
    [
        ([], stated("Wald or profile", "Lagrange's conditions")),
        (routes.SHORTCUTS, stated("penalized search")),
    ],
)
def test_profile_limits(off, accuracy):
    """The limits are a target's extremes on the contour where the log-likelihood has dropped."""
    sample = sample_at(simulated(cl.Weibull(1.5, 1), 1), 0)
    units = sample.to_lifelines()

    def loglik(u):
        return plain.loglik("Weibull", units, *np.exp(u))

    top = peak(loglik, [0, 0])
    contour = np.exp(contour_about(loglik, top, loglik(top) - Z**2 / 2))
    with routes.shortcuts_off(off):
        fit = cl.fit(cl.Weibull, sample)
        for target, formula in (OF_WEIBULL | {"shape": lambda s, theta: s}).items():
            right = formula(*contour).min(), formula(*contour).max()
            assert fit.interval(target, method="profile") == pytest.approx(right, rel=accuracy)


def contour_about(f, top, height):
    """Points all round the peak at which f has this height, by bisection along rays."""
    angles = np.linspace(0, 2 * np.pi, 20_000)
    rays, distance, step = np.array([np.cos(angles), np.sin(angles)]), np.full(angles.size, 2.0), 1
    for _ in range(34):
        is_inside = f(top[:, None] + distance * rays) > height
        distance, step = distance + np.where(is_inside, step, -step), step / 2
    return top[:, None] + distance * rays


@pytest.mark.parametrize(
    ("of_maximum", "of_limits"), [(stated("threshold search"), stated("union over thresholds"))]
)
def test_a_threshold_between_inspections(of_maximum, of_limits):
    edges, counts = np.array([1, 1.5, 2, 3, np.inf]), np.array([30, 25, 20, 15])

    def loglik(u):
        shape, scale = np.exp(u)
        survival = [np.minimum(scale / edge, 1) ** shape for edge in edges]
        return np.nan_to_num(counts @ np.log(-np.diff(survival, axis=0)), nan=-np.inf)

    fit = cl.fit(cl.Pareto, cl.Sample.from_intervals(edges[:-1], edges[1:], counts))
    top = peak(loglik, [0.5, 0.2])
    shape, scale = np.exp(contour_about(loglik, top, loglik(top) - Z**2 / 2))
    assert fit.route == "threshold search"
    assert [fit.estimate("shape"), fit.estimate("scale")] == pytest.approx(
        np.exp(top), rel=of_maximum
    )
    for target, formula in formulas(PARETO, "scale", "shape").items():
        if isinstance(target, str | cl.Quantile | cl.MeanLife):
            values = formula(scale, shape) if formula else scale
            right = values.min(), values.max()
            assert fit.interval(target, method="profile") == pytest.approx(right, rel=of_limits)


@pytest.mark.parametrize("count", [1, 20])
@pytest.mark.parametrize("accuracy", [stated("Pareto's pivots", "Pareto's boundary")])
def test_paretos_limits(count, accuracy):
    batch = simulated(cl.Pareto(6, 0.5), count)
    sample, fits = sample_at(batch, 0), routes.estimate(cl.Pareto, batch)
    first, law = sample.time[0], Exact(PARETO, sample)

    def limits(target, method="transformed_wald"):
        return routes.confidence_limits(fits, resolve(cl.Pareto, target), 0.95, method)[:, 0]

    total = (sample.failed + sample.removed) @ np.log(sample.time / first)
    lowest = first * np.exp(-stats.f.ppf(0.95, 2, 22) * total / (20 * 11))
    assert limits("scale") == pytest.approx([lowest, first], rel=accuracy)
    wald = 12 / total * (1 + np.array([-Z, Z]) / 12**0.5)
    assert limits("shape", "wald") == pytest.approx(wald, rel=accuracy)
    for target, formula in formulas(PARETO, "scale", "shape").items():
        if isinstance(target, cl.Reliability | cl.Hazard | cl.Quantile):
            errors = errors_of_limits(
                partial(law.cdf, formula), limits(target), 0.95, "equal_tailed"
            )
            assert errors.max() < accuracy


@pytest.mark.parametrize(
    ("count", "accuracy"),
    [(50, stated("the model's quantiles")), (20_000, stated("quantile table"))],
)
def test_simulated_lives(count, accuracy):
    H = np.random.default_rng(1).exponential(size=count)
    right = stats.gamma.ppf(-np.expm1(-H), 2.5) / 3
    assert routes.simulated_lives(cl.Gamma(2.5, 3), H) == pytest.approx(right, rel=accuracy, abs=0)


def test_every_route_is_checked():
    assert set(ACCURACY) == CHECKED
