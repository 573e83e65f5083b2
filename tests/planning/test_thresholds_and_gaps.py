"""Planning where the support has an end, the designs have gaps, or the truth cannot be refitted."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import censorlib as cl

Z = stats.norm.ppf(0.975)


class Power(cl.Model):
    a: float
    end: float
    support = (0, "end")

    def pdf(self, t):
        return self.a * t ** (self.a - 1) / self.end**self.a

    def cdf(self, t):
        return (t / self.end) ** self.a


class ShiftedWeibull(cl.Model):
    shape: float
    scale: float
    start: float
    real = ("start",)
    support = ("start", np.inf)

    def log_hazard(self, t):
        z = (t - self.start) / self.scale
        return np.log(self.shape / self.scale) + (self.shape - 1) * np.log(z)

    def cumulative_hazard(self, t):
        return ((t - self.start) / self.scale) ** self.shape


class ToppLeone(cl.Model):
    b: float
    support = (0, 1)

    def pdf(self, t):
        return 2 * self.b * t ** (self.b - 1) * (1 - t) * (2 - t) ** (self.b - 1)

    def cdf(self, t):
        return t**self.b * (2 - t) ** self.b


class Kumaraswamy(cl.Model):
    a: float
    b: float
    support = (0, 1)

    def pdf(self, t):
        return self.a * self.b * t ** (self.a - 1) * (1 - t**self.a) ** (self.b - 1)

    def sf(self, t):
        return (1 - t**self.a) ** self.b


def multinomial_errors(cdf, values, edges, n):
    """The parameters' standard errors from the counts between the edges."""

    def cells(x):
        return np.diff([0, *cdf(np.array(edges), *x), 1])

    chances, slopes = cells(values), optimize.approx_fprime(values, cells)
    used = chances > 0
    information = n * slopes[used].T @ (slopes[used] / chances[used, None])
    return np.sqrt(np.diag(np.linalg.inv(information)))


def pareto_cdf(t, shape, scale):
    return stats.pareto.cdf(t, shape, scale=scale)


def power_cdf(t, a, end):
    return stats.powerlaw.cdf(t, a, scale=end)


def shifted_cdf(t, shape, scale, start):
    return stats.weibull_min.cdf(t, shape, start, scale)


def errors(model, scheme, **options):
    plan = cl.operating_characteristics(model, scheme, **options)
    return [plan.standard_error(name) for name in model.parameters]


@pytest.mark.parametrize("method", ["exact", "simulated"])
@pytest.mark.parametrize(
    ("family", "cdf", "values", "times"),
    [
        (cl.Pareto, pareto_cdf, [2, 1], [1.5, 2, 3]),
        (cl.Pareto, pareto_cdf, [2, 1.7], [1.5, 2, 3, 4]),
        (Power, power_cdf, [2, 5], [1, 2, 4]),
        (Power, power_cdf, [2, 5], [1, 2, 4, 6]),
        (ShiftedWeibull, shifted_cdf, [1.5, 2, 1], [0.5, 1.5, 2, 3, 4]),
    ],
)
def test_inspections_leave_a_threshold_uncertain(family, cdf, values, times, method):
    found = errors(family(*values), cl.ProgressiveInterval(400, times), method=method)
    assert found == pytest.approx(multinomial_errors(cdf, values, times, 400), rel=2e-3)


def test_sample_size_with_an_uncertain_threshold():
    error = multinomial_errors(pareto_cdf, [2, 1], [1.5, 2, 3], 1)[1]
    found = cl.smallest_n(
        cl.Pareto(2, 1), lambda n: cl.ProgressiveInterval(n, [1.5, 2, 3]), "scale", 0.05
    )
    assert found == np.ceil((Z * error / 0.05) ** 2)


def test_an_upper_end_is_known_only_if_the_test_reaches_it():
    fine = multinomial_errors(power_cdf, [2, 5], np.linspace(0.001, 3, 3000), 100)
    assert errors(Power(2, 5), cl.TypeI(100, 3)) == pytest.approx(fine, rel=1e-3)
    for scheme in (cl.TypeI(100, 6), cl.TypeII(100, 100)):
        plan = cl.operating_characteristics(Power(2, 5), scheme)
        assert plan.standard_error("a") == pytest.approx(2 / 10, rel=1e-4)
        with pytest.raises(cl.CensorlibError, match="boundary parameter"):
            plan.standard_error("end")


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_threshold_where_the_density_vanishes_smoothly_is_estimated(unit):
    fine = multinomial_errors(shifted_cdf, [4, 2, 1], np.linspace(1.001, 3, 4000), 100)
    found = errors(ShiftedWeibull(4, 2 * unit, unit), cl.TypeI(100, 3 * unit))
    assert found == pytest.approx(fine * [1, unit, unit], rel=3e-3)


@pytest.mark.parametrize(
    ("model", "scheme"),
    [
        (cl.Pareto(2, 1.5), cl.ProgressiveInterval(50, [1.5, 2, 3])),
        (Power(2, 3), cl.ProgressiveInterval(50, [1, 2, 3])),
        (ShiftedWeibull(2, 2, 1), cl.TypeII(50, 30)),
        (Power(2, 4), cl.TypeII(10, 9)),
    ],
)
def test_an_irregular_threshold_has_a_duration_and_no_errors(model, scheme):
    plan = cl.operating_characteristics(model, scheme)
    assert 1 < plan.expected_duration < 4
    with pytest.raises(cl.CensorlibError, match="large-sample errors do not hold"):
        plan.standard_error(model.parameters[0])


def test_best_removals_with_a_threshold():
    smooth = ShiftedWeibull(4, 2, 1)
    best = cl.best_removals(smooth, 12, 6, "shape")
    assert best.value == pytest.approx(errors(smooth, best)[0] ** 2, rel=1e-3)
    with pytest.raises(cl.CensorlibError, match="threshold end"):
        cl.best_removals(Power(2, 5), 12, 6)


@pytest.mark.parametrize(
    ("model", "scheme"),
    [
        (cl.Weibull(1.5, 1), cl.ProgressiveInterval(50, [1])),
        (cl.Gamma(3, 1), cl.ProgressiveInterval(50, [1, 2], shares=[1])),
        (cl.Pareto(2, 1.7), cl.ProgressiveInterval(50, [1.5, 2])),
        (cl.Pareto(2, 1), cl.TypeI(50, 0.5)),
        (ShiftedWeibull(3, 2, 1), cl.ProgressiveInterval(50, [2, 3])),
    ],
)
def test_singular_information_gives_no_finite_error(model, scheme):
    plan = cl.operating_characteristics(model, scheme)
    assert plan.standard_error("shape") == np.inf


def test_duration_under_a_bounded_model():
    running = integrate.quad(lambda t: stats.binom.cdf(5, 12, (t * (2 - t)) ** 2), 0, 1)[0]
    plan = cl.operating_characteristics(ToppLeone(2), cl.TypeII(12, 6))
    assert plan.expected_duration == pytest.approx(running)


@pytest.mark.parametrize("model", [ToppLeone(2), ToppLeone(0.3), Power(2, 1)], ids=repr)
@pytest.mark.parametrize(
    "scheme",
    [
        cl.TypeI(12, 2),
        cl.TypeII(12, 12),
        cl.TypeIIHybrid(12, 6, 1),
        cl.MixtureT1T2(12, 6, 0.5),
        cl.ProgressiveTypeII([3, 0, 2, 0]),
        cl.AdaptiveProgressive([3, 0, 2, 0], 1.5),
        cl.ProgressiveInterval(12, [0.3, 0.6, 1.1, 2]),
    ],
    ids=repr,
)
def test_bounded_models_against_simulation(model, scheme):
    exact = cl.operating_characteristics(model, scheme).summary()
    rough = cl.operating_characteristics(model, scheme, method="simulated").summary()
    assert ((exact.value - rough.value).abs() <= 4 * rough.mc_se + 1e-3).all()


@pytest.mark.parametrize(
    "model", [ShiftedWeibull(0.5, 2, 1), ShiftedWeibull(3, 2, 0), Kumaraswamy(2, 0.4)]
)
def test_every_unit_fails_however_steep_the_density_is_at_an_end(model):
    plan = cl.operating_characteristics(model, cl.TypeII(10, 10))
    assert plan.expected_failures == pytest.approx(10, rel=1e-5)


def capped(n):
    return cl.TypeII(n, n if n <= 100 else 0)


@pytest.mark.parametrize(
    ("design", "target", "precision"),
    [
        (lambda n: cl.TypeII(n, 0.7 * n), "shape", 0.2),
        (lambda n: cl.TypeII(n, n / 25), "shape", 0.75),
        (lambda n: cl.TypeII(n, n // 10), "scale", 1.1),
        (lambda n: cl.TypeII(n, n if n % 3 == 0 else n // 2), "shape", 0.25),
        (lambda n: cl.TypeII(n, 10), cl.Quantile(0.2), 0.4135),
        (capped, "shape", 0.16),
    ],
)
def test_smallest_n_against_trying_every_n(design, target, precision):
    model = cl.Weibull(1.5, 1)
    value = getattr(model, target) if isinstance(target, str) else target.of(model)

    def enough(n):
        try:
            plan = cl.operating_characteristics(model, design(n))
        except cl.DesignError:
            return False
        return Z * plan.standard_error(target) <= precision * value

    assert cl.smallest_n(model, design, target, precision) == next(filter(enough, range(1, 400)))


def test_an_infinite_target_has_no_sample_size():
    with pytest.raises(cl.DesignError, match="no relative precision"):
        cl.smallest_n(cl.Pareto(0.5, 1), lambda n: cl.TypeII(n, n), cl.MeanLife(), 0.1)


def test_competing_risks_can_be_simulated_but_not_refitted():
    truth = cl.fit_modes(cl.Exponential, cl.split_modes([1, 2, 3, 4], [*"abab"])).model
    scheme = cl.TypeII(40, 30)
    sample = scheme.simulate(truth, rng=1)
    assert cl.loglik(truth, sample) == pytest.approx(cl.loglik(cl.Exponential(0.4), sample))
    for refit in (
        lambda: cl.study(truth, scheme, 10),
        lambda: cl.operating_characteristics(truth, scheme),
        lambda: cl.smallest_n(truth, lambda n: cl.TypeII(n, n), cl.MeanLife(), 0.2),
        lambda: cl.best_removals(truth, 10, 5),
        lambda: cl.fit(type(truth), sample),
        lambda: cl.posterior(type(truth), sample),
    ):
        with pytest.raises(cl.CensorlibError, match="competing risks"):
            refit()
