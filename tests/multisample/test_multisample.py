"""Groups, stress levels and failure modes.

The reference values are from R 4.2.2 and survival 3.5-3: survreg with rel.tolerance = 1e-13.
"""

import json

import numpy as np
import pytest
from scipy import optimize, stats

import censorlib as cl
from censorlib.inference.multisample.modes import all_modes
from tests.test_cli import invoke

MOTORS = cl.read_groups(cl.dataset_path("motors"), by="temp")
FLUID = cl.read_groups(cl.dataset_path("fluid_voltages"), by="kv")
B10 = cl.Quantile(0.1)


@pytest.mark.parametrize(
    ("family", "slope", "error", "b10", "b10_error", "loglik"),
    [
        (cl.Weibull, 0.83793906161, 0.059997843466, 22796.9504635, 5618.2710217, -146.254296075),
        (cl.Lognormal, 0.85525813782, 0.086625142947, 21937.6586544, 6959.1513899, -148.537306207),
        (
            cl.LogLogistic,
            0.83052159048,
            0.066896464424,
            22399.7139682,
            5758.0579386,
            -147.039469779,
        ),
    ],
)
def test_arrhenius_against_survreg(family, slope, error, b10, b10_error, loglik):
    life = cl.fit_accelerated(family, MOTORS, law="arrhenius")
    found = [life.estimate("activation_energy"), life.standard_error("slope"), life.loglik]
    found += [life.estimate(B10, at=130), life.standard_error(B10, at=130)]
    assert found == pytest.approx([slope, error, loglik, b10, b10_error], rel=1e-6)
    assert life.model(130).ppf(0.1) == pytest.approx(b10, rel=1e-6)


@pytest.mark.parametrize(
    ("law", "slope", "error", "log_scale"),
    [
        ("power", -17.86965811173, 1.9367735665, 0.18172944326),
        ("exponential", -0.56283954887, 0.056429068092, 0.16857525809),
    ],
)
def test_the_other_laws_against_survreg(law, slope, error, log_scale):
    life = cl.fit_accelerated(cl.Weibull, FLUID, law)
    found = life.estimate("slope"), life.standard_error("slope"), life.estimate("shape")
    assert found == pytest.approx((slope, error, np.exp(-log_scale)), rel=1e-6)


def test_the_likelihood_ratios_against_survreg():
    life, groups = (
        cl.fit_accelerated(cl.Weibull, FLUID, "power"),
        cl.compare_groups(cl.Weibull, FLUID),
    )
    tests = [groups.test, life.check_shape(), life.check_law()]
    assert [t.statistic for t in tests] == pytest.approx(
        [56.5278647758, 4.1293079202, 2.6174915721]
    )
    assert [t.df for t in tests] == [6, 3, 2]
    assert groups.p_value == pytest.approx(stats.chi2.sf(groups.statistic, 6))


def test_profile_limits_at_the_use_level_against_an_optimizer():
    life = cl.fit_accelerated(cl.Weibull, MOTORS, "arrhenius")

    def height(x, b10):
        shape, use = np.exp(x[0]), b10 / (-np.log(0.9)) ** np.exp(-x[0])
        factors = {t: np.exp(x[1] * 11604.518 * (1 / (t + 273.15) - 1 / 403.15)) for t in MOTORS}
        return sum(cl.loglik(cl.Weibull(shape, use * factors[t]), s) for t, s in MOTORS.items())

    for limit in life.interval(B10, at=130, method="profile"):
        best = optimize.minimize(
            lambda x, b10: -height(x, b10), [1, 0.8], (limit,), "Nelder-Mead", tol=1e-8
        )
        assert 2 * (life.loglik + best.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-4)


class RateWeibull(cl.Model):
    """Closed under a change of time unit, though no parameter is a plain scale."""

    shape: float
    rate: float

    def log_hazard(self, t):
        return np.log(self.rate * self.shape) + (self.shape - 1) * np.log(t)

    def cumulative_hazard(self, t):
        return self.rate * t**self.shape


def test_a_users_model_and_one_with_no_scale():
    own = cl.fit_accelerated(RateWeibull, FLUID, "power")
    assert own.estimate("slope") == pytest.approx(-17.86965811173, rel=1e-6)
    assert own.check_shape()[:2] == pytest.approx((4.1293079202, 3))
    scheme, truth = cl.ProgressiveInterval(5000, np.geomspace(0.01, 300, 30)), cl.BurrXII(0.5, 2)
    groups = {v: scheme.censor(truth.rvs(5000, rng=v) * 40 / v**2) for v in (2, 5, 9)}
    life = cl.fit_accelerated(cl.BurrXII, groups, "power")
    for target, true in (("slope", -2), ("alpha", 0.5), ("time_scale", 40)):
        assert abs(life.estimate(target, at=1) - true) < 4 * life.standard_error(target, at=1)


@pytest.mark.parametrize(
    ("groups", "law", "words"),
    [
        ({170: MOTORS[170]}, "arrhenius", "at least two stress levels"),
        ({150: MOTORS[150], 220: MOTORS[220]}, "power", "only the highest or lowest"),
        ({0: MOTORS[170], 2: MOTORS[190]}, "power", "above 0"),
        ({"hot": MOTORS[170], "hotter": MOTORS[190]}, "power", "must be a finite number"),
        (MOTORS, "arhenius", "Did you mean"),
    ],
)
def test_tests_that_cannot_be_fitted(groups, law, words):
    with pytest.raises(cl.CensorlibError, match=words):
        cl.fit_accelerated(cl.Weibull, groups, law)


def test_a_target_that_depends_on_the_stress_needs_one():
    with pytest.raises(cl.CensorlibError, match="depends on the stress"):
        cl.fit_accelerated(cl.Weibull, MOTORS, "arrhenius").estimate("scale")


def test_a_level_with_no_failures_can_speak_against_the_law():
    lasting = MOTORS | {150: cl.Sample([80_000], [0], [10])}
    assert cl.fit_accelerated(cl.Weibull, MOTORS, "arrhenius").check_law().p_value > 0.05
    assert cl.fit_accelerated(cl.Weibull, lasting, "arrhenius").check_law().p_value < 0.001
    groups = {"a": cl.Sample([1, 3]), "b": cl.Sample([6], [0], [2])}
    assert cl.compare_groups(cl.Exponential, groups).statistic == pytest.approx(4 * np.log(4))


def test_a_known_slope_turns_test_time_into_time_in_use():
    life = cl.fit_accelerated(cl.Weibull, FLUID, "power", fixed={"slope": -15})
    in_use = cl.Sample(np.concatenate([s.time * (kv / 20) ** 15 for kv, s in FLUID.items()]))
    expected = cl.fit(cl.Weibull, in_use).interval(B10, method="profile")
    assert life.interval(B10, method="profile", at=20) == pytest.approx(expected, rel=1e-5)


def test_a_group_with_no_estimate_keeps_the_others_but_stops_the_test():
    found = cl.compare_groups(cl.Weibull, MOTORS | {150: cl.Sample([9000], removed=[9])})
    assert list(found.fits) == [170, 190, 220] and "No result" in found._repr_html_()
    with pytest.raises(cl.NoEstimateError, match=r"in 150 .* largest time"):
        _ = found.p_value


@pytest.mark.parametrize("truth", [cl.Weibull(2, 1), cl.Pareto(2, 1)])
def test_the_group_test_has_uniform_p_values(truth):
    rng, scheme = np.random.default_rng(0), cl.TypeII(150, 100)
    pairs = ({name: scheme.simulate(truth, rng) for name in "ab"} for _ in range(400))
    found = [cl.compare_groups(type(truth), pair).p_value for pair in pairs]
    assert stats.kstest(found, "uniform").pvalue > 0.001


def two_modes(rng, n=80):
    lives = np.array(
        [cl.Weibull(0.8, 4).rvs(n, rng), cl.Weibull(3, 1.5).rvs(n, rng), np.full(n, 1.6)]
    )
    return cl.split_modes(
        lives.min(axis=0), np.array(["early", "wear", None])[lives.argmin(axis=0)]
    )


def test_exponential_modes_add_up_to_one_exponential():
    modes = two_modes(np.random.default_rng(0))
    whole = all_modes(modes)
    assert (whole.n, whole.failures) == (80, sum(mode.failures for mode in modes.values()))
    system, one = cl.fit_modes(cl.Exponential, modes), cl.fit(cl.Exponential, whole)
    for target in (cl.Reliability(1), B10, cl.MeanLife()):
        for method in ("transformed_wald", "profile"):
            assert system.interval(target, method=method) == pytest.approx(
                one.interval(target, method=method), rel=1e-5
            )


def test_the_systems_interval_covers():
    rng, true = np.random.default_rng(0), np.exp(-(0.25**0.8) - 1.5**-3)
    found = [
        cl.fit_modes(cl.Weibull, two_modes(rng)).interval(cl.Reliability(1), 0.9)
        for _ in range(400)
    ]
    assert stats.binomtest(sum(a < true < b for a, b in found), 400, 0.9).pvalue > 0.001


def test_modes_from_a_file(tmp_path):
    path = tmp_path / "modes.csv"
    path.write_text("km,cause\n1,Seal\n2,motor\n3,seal\n4,motor\n5,censored\n6,\n")
    modes = cl.read_modes(path, "cause", time="km")
    assert modes == cl.split_modes(range(1, 7), ["Seal", "motor", "Seal", "motor", None, None])
    report = json.loads(
        invoke(
            "fit",
            path,
            "--time",
            "km",
            "--mode",
            "cause",
            "--at",
            2,
            "--json",
            "--plot",
            tmp_path / "p.png",
        ).stdout
    )
    each = [mode["estimates"]["reliability(2)"]["estimate"] for mode in report["modes"].values()]
    assert report["estimates"]["reliability(2)"]["estimate"] == pytest.approx(np.prod(each))
    assert report["sample"] == {"units": 6, "failures": 4, "removals": 2}
    path.write_text("time,status,cause\n1,1,seal\n2,1,\n")
    with pytest.raises(cl.DataError, match=r"row 3.*names no mode"):
        cl.read_modes(path, "cause")
    with pytest.raises(cl.DataError, match="all the units"):
        cl.fit_modes(cl.Weibull, FLUID)


def test_the_command_line(tmp_path):
    def report(name, options):
        return json.loads(
            invoke(
                "fit",
                cl.dataset_path(name),
                *options.split(),
                "--json",
                "--plot",
                tmp_path / "p.png",
            ).stdout
        )

    found = report("motors", "--stress temp --law arrhenius --use 130 --quantile 0.1")
    assert found["estimates"]["quantile(0.1)"]["estimate"] == pytest.approx(22796.95)
    assert report("fluid_voltages", "--by kv")["test"]["statistic"] == pytest.approx(56.5278647758)
    assert report("cracks", "--lower 1 --upper 2 -m weibull")["loglik"] == pytest.approx(
        -309.631180884
    )
    for option in ("--fix shape=2", "--fix shape 2"):
        assert report("fans", option)["loglik"] == pytest.approx(-139.370861535)
    (tmp_path / "none.csv").write_text("time,event,quantity\n1500,0,12\n")
    assert "3002.1" in invoke("fit", tmp_path / "none.csv", "--fix", "shape=2").output
