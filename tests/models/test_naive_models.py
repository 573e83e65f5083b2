"""Users' models as they are really typed: right, or honestly refused."""

import math
import warnings

import mpmath as mp
import numpy as np
import pytest
from numpy import exp, log
from scipy import optimize, stats

import censorlib as cl
from censorlib.routes import estimate
from tests.cases import rescaled
from tests.models.naive import CASES, typed

SCHEMES = [cl.TypeII(50, 40), cl.ProgressiveHybrid([1, 0] * 20, T=2), cl.TypeI(60, 1.6)]
CUT = stats.chi2.ppf(0.95, 1) / 2


def brute_force(twin, sample, starts, first=None):
    """The highest point that Nelder-Mead reaches, perhaps with the first parameter held."""

    @np.errstate(all="ignore")
    def depth(x):
        log_pdf, log_sf = twin(sample.time, *exp(x if first is None else [log(first), *x]))
        total = (
            log_pdf[sample.failed > 0].sum() + (sample.removed * log_sf)[sample.removed > 0].sum()
        )
        return -total if np.isfinite(total) else 1e9

    if not len(starts[0]):
        return [], -depth([])
    options = {"xatol": 1e-7, "fatol": 1e-10, "maxfev": 1500}
    runs = [optimize.minimize(depth, x, method="Nelder-Mead", options=options) for x in starts]
    best = min(runs, key=lambda run: run.fun)
    return best.x, -best.fun


def judge(case, sample, unit, peak, top):
    """ "right" or "refused"; a wrong number fails an assertion."""
    family, truth, _, twin = case
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", cl.AccuracyWarning)
            fit = cl.fit(family, rescaled(sample, unit))
    except cl.NotFoundError:
        return "right" if np.abs(peak - log(truth)).max() > 5 else "refused"  # it ran off too
    height = fit.loglik + sample.failures * log(unit)
    assert height == pytest.approx(top, abs=1e-5) or (caught and height < top)
    if unit != 1e6 or (case[2] and case[2][0]) or caught:
        return "right"
    try:
        limits = fit.interval(family.parameters[0], method="profile")
    except cl.NotFoundError:
        return "refused"
    for limit in limits:
        held = np.clip(limit, exp(peak[0] - 5), exp(peak[0] + 5))
        rest = peak[1:]
        for value in np.geomspace(exp(peak[0]), held, 4)[1:]:
            rest, reached = brute_force(twin, sample, [rest], value)
        assert (
            top - reached == pytest.approx(CUT, abs=1e-3) if held == limit else top - reached < CUT
        )
    return "right"


@pytest.mark.slow
def test_a_dozen_models_in_several_schemes_and_time_units():
    rng, verdicts = np.random.default_rng(1), []
    for case in CASES:
        family, truth, _, twin = case
        for scheme in SCHEMES:
            sample = scheme.simulate(family(*truth), rng)
            starts = [log(truth), *(log(truth) + rng.normal(0, 0.7, (2, len(truth))))]
            peak, top = brute_force(twin, sample, starts)
            verdicts += [judge(case, sample, unit, peak, top) for unit in (1e-6, 1, 1e6)]
    assert verdicts.count("refused") < 0.02 * len(verdicts)


@pytest.mark.parametrize("t", [1e-12, 1e-5, 0.5, 60, 400])
def test_cancellation_is_repaired(t):
    with mp.workdps(400):
        u = 1 - mp.exp(-mp.mpf(t))
        H = -mp.log(1 - u ** mp.mpf(2.5))
        exact = float(mp.log(2.5 * u ** mp.mpf(1.5)) - t + H), float(H)
    assert CASES[0][0](2.5, 1).hazards(t) == pytest.approx(exact, rel=1e-12, abs=1e-13 * (t > 1))


class Kumaraswamy(cl.Model):
    a: float
    b: float
    support = (0, 1)

    def pdf(self, t):
        return self.a * self.b * t ** (self.a - 1) * self.sf(t) / (1 - t**self.a)

    def cdf(self, t):
        return 1 - (1 - t**self.a) ** self.b


def test_a_bounded_support_is_respected():
    model = Kumaraswamy(2, 0.5)
    assert model.cdf([-1, 0.6, 1, 2]).tolist() == pytest.approx([0, 0.2, 1, 1])
    assert model.pdf(1.5) == 0 and model.ppf(1) == 1 and model.rvs(1000, rng=0).max() <= 1
    assert cl.MeanLife().of(model) == pytest.approx(np.pi / 4)
    fit = cl.fit(Kumaraswamy, cl.TypeII(20, 10).simulate(model, rng=0))
    for method in ("transformed_wald", "profile", "bootstrap"):
        assert fit.interval(cl.Quantile(0.9), method=method, resamples=99).upper <= 1
    with pytest.raises(cl.DataError, match=r"1\.3 is outside"):
        cl.fit(Kumaraswamy, cl.Sample([0.2, 0.5, 0.7, 1.3]))


@pytest.mark.parametrize("declared", [True, False])
def test_a_peak_on_either_end_of_the_support(declared):
    sample = cl.Sample([2.1, 2.3, 2.6, 3.2, 4.0])
    shifted = typed(
        "Shifted",
        "sm",
        lambda t, s, m: np.where(t > m, exp(-(t - m) / s) / s, 0),
        lambda t, s, m: 1 - exp(-np.maximum(t - m, 0) / s),
        **{"support": ("m", np.inf)} if declared else {},
    )
    fit = cl.fit(shifted, sample)
    assert (fit.model.s, fit.model.m) == pytest.approx((0.74, 2.1))
    assert fit.interval("m") == pytest.approx((2.1 - 0.74 * stats.f.ppf(0.95, 2, 8) / 4, 2.1))
    uniform = typed(
        "Uniform",
        "b",
        lambda t, b: np.where(t < b, 1 / b, 0),
        lambda t, b: np.minimum(t / b, 1),
        **{"support": (0, "b")} if declared else {},
    )
    assert cl.fit(uniform, sample).interval("b") == pytest.approx((4, 4 * 0.05**-0.2), rel=1e-5)


def test_the_three_parameter_weibull_has_a_peak_only_before_its_unbounded_rise():
    family = typed(
        "Shifted",
        "ksm",
        lambda t, k, s, m: k / s * ((t - m) / s) ** (k - 1) * exp(-(((t - m) / s) ** k)),
        lambda t, k, s, m: 1 - exp(-(((t - m) / s) ** k)),
        support=("m", np.inf),
    )
    lives = 5 + cl.Weibull(1.6, 2).ppf(np.arange(0.5, 40) / 40)
    shape, start, scale = stats.weibull_min.fit(lives, 1.5, loc=4.9, scale=2)
    for unit in (1e-3, 1e3):
        fit = cl.fit(family, cl.Sample(unit * lives))
        assert (fit.model.k, fit.model.s / unit, fit.model.m / unit) == pytest.approx(
            (shape, scale, start), rel=1e-3
        )
        assert fit.interval("m", method="profile").upper <= unit * lives[0] * (1 + 1e-12)
    with pytest.raises(cl.NotFoundError, match="edge"):
        cl.fit(family, cl.Sample(5 + cl.Weibull(0.6, 2).ppf(np.arange(0.5, 40) / 40)))


def test_families_from_scipy():
    sample = cl.dataset("insulating_fluid")
    theirs, ours = (
        cl.fit(cl.Model.from_scipy(stats.weibull_min), sample),
        cl.fit(cl.Weibull, sample),
    )
    assert theirs.interval("c", method="profile") == pytest.approx(
        ours.interval("shape", method="profile"), rel=1e-5
    )
    assert cl.fit(cl.Model.from_scipy(stats.pareto), sample).loglik == pytest.approx(
        cl.fit(cl.Pareto, sample).loglik
    )
    rain = cl.dataset("precipitation")
    assert cl.fit(cl.Model.from_scipy(stats.gengamma), rain).loglik > cl.fit(cl.Gamma, rain).loglik
    for wrong in (stats.norm, stats.gamma(2), stats.poisson):
        with pytest.raises(cl.CensorlibError):
            cl.Model.from_scipy(wrong)


@pytest.mark.parametrize(
    ("pdf", "cdf", "words"),
    [
        (lambda t, r: exp(-r * t), lambda t, r: 1 - exp(-r * t), "two functions disagree"),
        (lambda t, r: r * exp(-r * t), lambda t, r: exp(-r * t), "two functions disagree"),
        (lambda t, r: r * exp(-r * t) / 2, lambda t, r: 1 - exp(-r * t) / 2, "start from 0"),
        (lambda t, r: r * math.exp(-r * t), lambda t, r: 1 - exp(-r * t), "np.log for math.log"),
        (lambda t, r: r if t < 1 / r else 0, lambda t, r: r * t, "np.where for if"),
    ],
)
def test_mistakes_say_what_to_change(pdf, cdf, words):
    family = typed("Mine", "r", pdf, cdf)
    for use in (
        lambda: cl.fit(family, cl.Sample([1, 2])),
        lambda: cl.study(family(1), cl.TypeII(5, 3), 5),
    ):
        with pytest.raises(cl.CensorlibError, match=words):
            use()


class Normal(cl.Model):
    mu: float
    sd: float
    real = ("mu",)

    def log_hazard(self, t):
        return stats.norm.logpdf(t, self.mu, self.sd) + self.cumulative_hazard(t)

    def cumulative_hazard(self, t):
        return -stats.norm.logsf(t, self.mu, self.sd)


def test_a_law_on_the_whole_line_is_warned_of_only_where_that_matters():
    with warnings.catch_warnings(action="error"):
        assert cl.fit(Normal, cl.Sample([98, 102])).model.sd == pytest.approx(2)
    with pytest.warns(cl.AccuracyWarning, match="7% of its units fail by time 0"):
        cl.fit(Normal, cl.Sample([1, 5]))


def test_a_model_in_which_some_units_never_fail():
    cure = typed(
        "Cure",
        "or",
        lambda t, o, r: o / (1 + o) * r * exp(-r * t),
        lambda t, o, r: o / (1 + o) * (1 - exp(-r * t)),
    )
    fit = cl.fit(cure, cl.Sample([1, 2, 3, 4, 900], [1, 1, 1, 1, 0], [0, 0, 0, 0, 10]))
    assert (fit.model.o, fit.model.r) == pytest.approx((0.4, 0.4))
    assert fit.estimate(cl.Quantile(0.9)) == fit.estimate(cl.MeanLife()) == np.inf


def test_a_built_in_models_shortcuts_cannot_hide_a_new_formula():
    class Doubled(cl.Weibull):
        def cumulative_hazard(self, t):
            return 2 * (t / self.scale) ** self.shape

    with pytest.raises(cl.CensorlibError, match=r"extend cl\.Model instead"):
        cl.fit(Doubled, cl.Sample([1, 2, 3]))


def test_a_study_keeps_what_single_fits_keep_in_any_unit():
    family, scheme = CASES[1][0], cl.TypeII(12, 6)
    rng = np.random.default_rng(np.random.SeedSequence(0, spawn_key=(0, 0)))
    batch, kept = scheme.run(family(1, 1), 40, rng)[0], 0
    for rows in zip(batch.time, batch.failed, batch.removed, strict=True):
        kept += cl.compare(cl.Sample(*rows), [family]).note.item() == ""
    for unit in (1e-6, 1e6):
        with warnings.catch_warnings(action="ignore", category=cl.AccuracyWarning):
            assert cl.study(family(unit, unit), scheme, 40, methods=["mle"]).used.max() == kept < 40


def test_starting_values_reach_a_peak_that_ours_miss():
    far = typed(
        "Far",
        "m",
        lambda t, m: stats.lognorm.pdf(t, 0.1, scale=exp(60) / m),
        lambda t, m: stats.lognorm.cdf(t, 0.1, scale=exp(60) / m),
    )
    with pytest.raises(cl.NotFoundError, match="give others as start"):
        cl.fit(far, cl.Sample([0.9, 1 / 0.9]))
    assert cl.fit(far, cl.Sample([0.9, 1 / 0.9]), start={"m": 1e26}).model.m == pytest.approx(
        exp(60)
    )


@pytest.mark.parametrize("scheme", [cl.TypeII(20, 8), cl.ProgressiveHybrid([1, 0] * 8, T=9)])
def test_paretos_default_interval_keeps_its_level(scheme):
    targets = [
        cl.Reliability(5.3),
        cl.Reliability(8),
        cl.Hazard(7),
        cl.Quantile(0.1),
        cl.Quantile(0.9),
    ]
    table = cl.study(
        cl.Pareto(2, 5), scheme, 3000, 1, targets=targets, methods=["transformed_wald"]
    )
    coverage = table.query("statistic == 'coverage'")
    assert (abs(coverage.value - 0.95) < 0.015).all(), coverage.value


@pytest.mark.parametrize("unit", [1e-6, 1e-3, 1, 1e6])
def test_rounding_on_a_level_ridge_is_never_a_peak(unit):
    """Gompertz has a maximum at some b > 0 only if the profile score is positive at b = 0."""
    family = CASES[1][0]
    batch = cl.TypeII(12, 6).run(family(unit, unit), 600, np.random.default_rng(3))[0]
    first, second = ((batch.leaving * batch.time**k).sum(axis=1) for k in (1, 2))
    score = unit * ((batch.failed * batch.time).sum(axis=1) - 6 * second / first / 2)
    found = estimate(family, batch).exists
    assert (score < 0).sum() > 50 and not found[score < 0].any() and found[score > 1e-3].all()
