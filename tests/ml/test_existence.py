"""A fit is given where a single maximum exists, and is denied only where none does."""

import numpy as np
import pytest
from numpy import exp, inf, log
from scipy import optimize, special, stats

import censorlib as cl
from tests.ml.test_large_batches import Printed

intervals = cl.Sample.from_intervals


def peak(loglik, start):
    """The maximum over positive parameters, by Nelder and Mead."""
    options = {"xatol": 1e-8, "fatol": 1e-12, "maxfev": 5000}
    found = optimize.minimize(
        lambda x: -loglik(*exp(x)), log(start), method="Nelder-Mead", options=options
    )
    return exp(found.x)


def values(fit):
    return [getattr(fit.model, name) for name in fit.model.parameters]


class SumOfRates(cl.Model):
    a: float
    b: float

    def log_hazard(self, t):
        return log(self.a + self.b) + 0 * t

    def cumulative_hazard(self, t):
        return (self.a + self.b) * t


class Maxwell(cl.Model):
    """Its parameter is a squared time."""

    theta: float

    def pdf(self, t):
        return 4 / np.sqrt(np.pi) * self.theta**-1.5 * t**2 * exp(-(t**2) / self.theta)

    def cdf(self, t):
        z = t / np.sqrt(self.theta)
        return special.erf(z) - 2 / np.sqrt(np.pi) * z * exp(-(z**2))


class WeibullByRate(cl.Model):
    """The unit of its rate depends on its shape."""

    shape: float
    rate: float

    def pdf(self, t):
        return self.rate * self.shape * t ** (self.shape - 1) * exp(-self.rate * t**self.shape)

    def cdf(self, t):
        return 1 - exp(-self.rate * t**self.shape)


@pytest.mark.parametrize("family", [Printed, WeibullByRate, cl.BurrXII])
@pytest.mark.parametrize("units", [1, 100, 10**6])
def test_one_inspection_does_not_identify_two_parameters(family, units):
    with pytest.raises(cl.NotFoundError, match="identify"):
        cl.fit(family, intervals([0, 3], [3, inf], [6 * units, 14 * units]))


def test_no_data_identify_a_redundant_parameter_alone_or_in_a_study():
    with pytest.raises(cl.NotFoundError, match="identify"):
        cl.fit(SumOfRates, cl.dataset("insulating_fluid"))
    table = cl.study(SumOfRates(1, 2), cl.TypeII(20, 10), 10, methods=["mle"], warn=False)
    assert table.query("statistic == 'missing'").value.tolist() == [1, 1]


@pytest.mark.parametrize("family", [cl.Weibull, cl.Lognormal, Printed])
def test_one_readout_identifies_an_activation_energy_only_with_a_known_shape(family):
    failed = {85: 2, 125: 16} if family is Printed else {85: 2, 105: 12, 125: 16}
    groups = {c: intervals([0, 1000], [1000, inf], [k, 20 - k]) for c, k in failed.items()}
    with pytest.raises(cl.NotFoundError, match="identify"):
        cl.fit_accelerated(family, groups, "arrhenius")
    shape = "sigma" if family is cl.Lognormal else "shape"
    assert cl.fit_accelerated(family, groups, "arrhenius", fixed={shape: 1}).estimate("slope") > 0


def test_a_group_without_failures_cannot_reach_certainty_with_its_scale_held():
    t, shape = np.array([[1], [2], [3], [5]]), np.geomspace(1e-3, 10, 100_001)
    first, second = stats.weibull_min.logpdf(t, shape, scale=3).sum(axis=0), -5 * (4 / 3) ** shape
    groups = {"a": cl.Sample(t.ravel()), "b": cl.Sample([4], [0], [5])}
    test = cl.compare_groups(cl.Weibull, groups, fixed={"scale": 3}).test
    assert test.statistic == pytest.approx(2 * (first.max() - 5 - (first + second).max()), abs=1e-6)


def test_a_one_sided_sample_can_have_an_estimate_with_the_scale_held():
    law, held = stats.weibull_min, {"scale": 3}
    all_failed = cl.fit(cl.Weibull, intervals([0, 0], [1, 9], [1, 12]), fixed=held)
    right = peak(lambda k: law.logcdf([1, 9], k, scale=3) @ [1, 12], [1])
    assert values(all_failed) == pytest.approx([*right, 3])
    none_failed = cl.fit(cl.Weibull, cl.Sample([1, 5], [0, 0], [20, 1]), fixed=held)
    right = peak(lambda k: law.logsf([1, 5], k, scale=3) @ [20, 1], [1])
    assert values(none_failed) == pytest.approx([*right, 3])


@pytest.mark.parametrize(
    ("time", "failed", "removed", "entry"),
    [
        ([5], [1], [0], [4]),
        (
            [35, 37, 47, 48, 49, 51.669, 51.669],
            [1, 1, 1, 1, 1, 0, 0],
            [0, 0, 0, 0, 0, 1, 2],
            [29.195, 29.195, 29.195, 37.773, 29.195, 29.195, 46.09],
        ),
    ],
)
def test_burr_with_late_entry_has_a_peak_beside_its_plateau(time, failed, removed, entry):
    def loglik(alpha, beta):
        law = stats.burr12(beta, alpha)
        seen = law.logpdf(time) @ failed + law.logsf(time) @ removed
        return seen - law.logsf(entry) @ np.add(failed, removed)

    fit = cl.fit(cl.BurrXII, cl.Sample(time, failed, removed, entry=entry))
    assert values(fit) == pytest.approx(peak(loglik, [7, 0.5]), rel=1e-5)


def test_one_inspection_of_units_of_different_ages_can_measure_the_spread():
    lower, upper = np.array([0.35, 0.58, 0.62, 1.14]), np.array([1.14, 1.14, 1.14, inf])
    entry = np.array([0, 0.58, 0.62, 0.57])

    def loglik(shape, scale):
        low, high, first = (exp(-((t / scale) ** shape)) for t in (lower, upper, entry))
        return log((low - high) / first).sum()

    fit = cl.fit(cl.Weibull, intervals(lower, upper, entry=entry))
    assert values(fit) == pytest.approx(peak(loglik, [4, 1]), rel=1e-4)


def test_pareto_takes_the_higher_of_two_peaks():
    lower, upper = [4, 9, 14, 7, 9, 14], [9, 14, inf, 9, 14, inf]
    count, entry = [6, 4, 1, 2, 6, 3], [1, 1, 1, 7, 7, 7]

    def loglik(shape, scale):
        low, high, first = (stats.pareto.sf(t, shape, scale=scale) for t in (lower, upper, entry))
        return log((low - high) / first) @ count

    higher, other = peak(loglik, [3, 7.5]), peak(loglik, [2, 6])
    assert loglik(*higher) > loglik(*other) + 0.01
    fit = cl.fit(cl.Pareto, intervals(lower, upper, count, entry))
    assert values(fit) == pytest.approx(higher, rel=1e-5)


@pytest.mark.parametrize("unit", [1, 60, 1e-4])
def test_accelerated_burr_is_found_in_any_unit(unit):
    hours = {
        10: [97, 87, 68, 115, 195, 69, 67, 82, 52, 45],
        20: [17, 26, 4, 10, 33, 16, 22, 7, 21, 5],
        30: [5, 8, 9, 4, 8, 14, 12, 7, 9, 14],
    }
    t, stress = np.ravel([*hours.values()]), np.repeat([*hours], 10)

    def loglik(alpha, beta, scale, power):
        return stats.burr12.logpdf(t, beta, alpha, scale=scale * (stress / 20) ** -power).sum()

    groups = {level: cl.Sample(unit * np.array(x)) for level, x in hours.items()}
    slope = cl.fit_accelerated(cl.BurrXII, groups, "power").estimate("slope")
    assert slope == pytest.approx(-peak(loglik, [1, 3, 15, 2])[3], rel=1e-6)


@pytest.mark.parametrize("unit", [1e-6, 1, 10, 1e6])
def test_a_parameter_may_carry_any_power_of_time(unit):
    t = unit * np.array([2.0, 3, 4, 3.5])
    assert values(cl.fit(Maxwell, cl.Sample(t))) == pytest.approx([2 * (t**2).mean() / 3])
    shape = cl.fit(cl.Weibull, cl.Sample(t)).model.shape
    assert cl.fit(WeibullByRate, cl.Sample(t)).model.shape == pytest.approx(shape)


@pytest.mark.parametrize("unit", [1, 60, 3600, 1e-3])
def test_a_narrow_curved_peak_is_found_in_any_unit(unit):
    t = np.array([16, 20, 21, 22, 22, 35, 38, 38, 39, 46, 46, 55, 60, 62, 65, 67, 80, 87, 110, 118])

    def profile(c):  # t ** c is gamma, whose fit is SciPy's
        shape, _, scale = stats.gamma.fit(t**c, floc=0)
        return (stats.gamma.logpdf(t**c, shape, scale=scale) + log(c * t ** (c - 1))).sum()

    (c,), h = peak(profile, [0.5]), 0.01
    curvature = (2 * profile(c) - profile(c + h) - profile(c - h)) / h**2
    fit = cl.fit(cl.Model.from_scipy(stats.gengamma), cl.Sample(unit * t))
    assert fit.loglik + t.size * log(unit) == pytest.approx(profile(c), abs=1e-8)
    assert fit.standard_error("c") == pytest.approx(curvature**-0.5, rel=1e-2)


def test_the_hazard_at_time_zero_is_known_only_if_the_shape_is_clear_of_1():
    tight, loose = cl.Sample([8, 9, 9.5, 10, 10.5, 11, 12, 13]), cl.Sample([1, 2, 5])
    for method in ("wald", "profile"):
        assert cl.fit(cl.Lognormal, loose).interval(cl.Hazard(0), method=method) == (0, 0)
        assert cl.fit(cl.Weibull, tight).interval(cl.Hazard(0), method=method) == (0, 0)
        assert cl.fit(cl.Weibull, loose).interval(cl.Hazard(0), method=method) == (0, inf)
