"""A study's posteriors, which share one grid, against a plain dense grid for each sample."""

import numpy as np
import pytest
from scipy import special, stats

import censorlib as cl
from censorlib.core.batch import Batch
from censorlib.core.likelihood import log_likelihood
from censorlib.core.priors import Noninformative
from censorlib.core.quadrature import STUDY, Quadrature
from censorlib.core.targets import Parameter
from censorlib.fast.gamma_table import GammaTable
from censorlib.fast.likelihood_table import LikelihoodTable
from censorlib.routes import posteriors
from tests import plain
from tests.cases import Kinked

SCHEME = cl.ProgressiveHybrid([1, 0] * 10, T=2)
PRIOR = cl.IndependentGamma(shape=(2, 1), rate=(1, 1))
SHAPE, RATE = Parameter("shape"), Parameter("rate")


def kinked(t, shape, rate):
    log_sf = -rate * (min(t, 1) + shape * max(t - 1, 0))
    return np.log(rate * (1 + (shape - 1) * (t >= 1))) + log_sf, log_sf


def simulated(model, count=400):
    return SCHEME.run(model, count, np.random.default_rng(1))[0]


@np.errstate(all="ignore")
def dense(formulas, batch, row):
    """Points and weights over the logarithms of shape and rate."""
    shape, rate = np.geomspace(0.01, 30, 400)[:, None], np.geomspace(1e-8, 20, 300)
    log = 2 * np.log(shape) - shape + np.log(rate) - rate
    for t, failed, removed in zip(
        batch.time[row], batch.failed[row], batch.removed[row], strict=True
    ):
        log_pdf, log_sf = formulas(t, shape, rate)
        log = log + failed * log_pdf + removed * log_sf
    return shape, rate, special.softmax(np.where(np.isfinite(log), log, -np.inf))


@pytest.mark.parametrize(
    ("model", "formulas", "shares"),
    [
        (cl.LogisticExponential(1.5, 0.75), plain.FORMULAS["LogisticExponential"], True),
        (cl.Gamma(0.4, 0.5), plain.FORMULAS["Gamma"], True),
        (Kinked(2, 0.7), kinked, False),
    ],
    ids=["smooth", "times over many orders", "kinked"],
)
def test_means_and_limits_against_a_dense_grid(model, formulas, shares, monkeypatch):
    alone, grid = set(), Quadrature.grid
    monkeypatch.setattr(Quadrature, "grid", lambda *a: alone.update(a[1]) or grid(*a))
    batch = simulated(model)
    engine = posteriors(type(model), batch, PRIOR, STUDY)
    means = engine.estimates(
        [(SHAPE, cl.Squared()), (RATE, cl.Linex(-0.5)), (RATE, cl.Entropy(0.5))]
    )
    limits = engine.limits(SHAPE, [(0.9, "equal_tailed")])[0]
    assert (len(alone) < len(batch) / 2) == shares
    for row in (means[:, 0].argmin(), means[:, 0].argmax()):
        shape, rate, weights = dense(formulas, batch, row)
        first, second, third = ((weights * g).sum() for g in (shape, np.exp(rate / 2), rate**-0.5))
        assert means[row] == pytest.approx([first, 2 * np.log(second), third**-2], rel=1e-3)
        mass = weights.sum(axis=1)
        below = np.interp(limits[:, row], shape[:, 0], np.cumsum(mass) - mass / 2)
        assert below == pytest.approx([0.05, 0.95], abs=1e-3)


def test_a_kernel_that_just_cancels_the_prior_can_have_a_mean():
    """E[1 / rate] is infinite under the prior alone, but the likelihood holds the rate off 0."""
    batch = simulated(cl.Gamma(1, 0.5), 1)
    _, rate, weights = dense(plain.FORMULAS["Gamma"], batch, 0)
    found = posteriors(cl.Gamma, batch, PRIOR, STUDY).estimates([(RATE, cl.Entropy(1))])
    assert found.item() == pytest.approx(1 / (weights / rate).sum(), rel=1e-3)


def test_a_mean_of_either_sign_is_each_replicates_own():
    """Under the flat prior, a complete lognormal sample has its mean log as the mean of mu."""
    batch = cl.TypeII(12, 12).run(cl.Lognormal(0.1, 2), 400, np.random.default_rng(1))[0]
    engine = posteriors(cl.Lognormal, batch, Noninformative(), STUDY)
    exact = (batch.failed * batch.log_time).sum(axis=1) / 12
    found = engine.estimates([(Parameter("mu", real=True), cl.Squared())])
    assert found[:, 0] == pytest.approx(exact, abs=1e-3)


@pytest.mark.parametrize("panels", [2, 5])
def test_the_table_knows_its_own_error(panels):
    batch = simulated(cl.Gamma(2, 1), 50)
    points = np.random.default_rng(2).normal(0, 0.7, (2, 200))
    table = LikelihoodTable(batch, panels)
    series, error = table.columns(cl.Gamma, points)
    exact = log_likelihood(cl.Gamma, batch, np.arange(50), np.repeat(points[:, None], 50, axis=1))
    served = np.isfinite(error).all(axis=0)
    assert served.sum() > 100
    gap = np.abs(table.rows @ series - exact)[:, served]
    assert (gap <= table.units @ error[:, served] + 1e-11).all()


def test_the_gamma_table_in_both_tails():
    shapes = np.array([1, 2.5, 30, 5000])
    odds = np.linspace(-25, 25, 501)
    lower = special.gammaincinv(shapes[:, None], special.expit(odds))
    x = np.where(odds < 0, lower, special.gammainccinv(shapes[:, None], special.expit(-odds)))
    found, slope = GammaTable(shapes).log_odds(np.arange(4), np.log(x))
    assert np.abs(found - odds).max() < 1e-6
    density = x * stats.gamma.pdf(x, shapes[:, None])
    assert slope * special.expit(odds) * special.expit(-odds) == pytest.approx(density, 1e-5, 0)


def test_a_jump_beside_the_edge_of_a_panel_is_seen():
    """Each piece of this hazard has its own gamma posterior, so the means are closed forms."""

    class Steps(cl.Model):
        early: float
        late: float

        def log_hazard(self, t):
            return np.log(np.where(t < 1, self.early, self.late))

        def cumulative_hazard(self, t):
            return self.early * np.minimum(t, 1) + self.late * np.maximum(t - 1, 0)

    prior = cl.IndependentGamma(early=(1, 1), late=(1, 1))
    for early in np.linspace(0.3, 0.42, 7):  # moves the edges past the jump
        batch = cl.TypeII(40, 38).run(Steps(early, 3), 200, np.random.default_rng(0))[0]
        found = posteriors(Steps, batch, prior, STUDY).estimates(
            [(Parameter("late"), cl.Squared())]
        )
        failures = (batch.failed * (batch.time >= 1)).sum(axis=1)
        exposure = (batch.leaving * np.maximum(batch.time - 1, 0)).sum(axis=1)
        assert found[:, 0] == pytest.approx((1 + failures) / (1 + exposure), rel=1e-3)


def test_a_funnel_settles_on_a_small_bent_grid(monkeypatch):
    """Two failures near the stop allow a huge shape, but only with the median at their time."""
    sizes, grid = set(), Quadrature.grid
    monkeypatch.setattr(Quadrature, "grid", lambda *a: sizes.add(a[3]) or grid(*a))
    time = np.array([[0.44, 0.48, 0.5], [0.3, 0.49, 0.5]])
    batch = Batch(time, np.array([[1.0, 1, 0]] * 2), np.array([[0.0, 0, 33]] * 2))
    engine = posteriors(cl.LogisticExponential, batch, cl.Bivariate(3, 4), STUDY)
    found = engine.estimates([(SHAPE, cl.Linex(1)), (RATE, cl.Squared())])
    assert max(sizes) <= 65

    shape, rate = np.geomspace(1e-3, 1500, 600)[:, None], np.linspace(1e-4, 6, 20_000)
    for row, (first, second, stop) in enumerate(time):
        z = [shape * np.log(np.expm1(rate * t)) for t in (first, second, stop)]
        log = np.log(shape * rate) - 4 * rate - 33 * np.logaddexp(0, z[2])
        for t, odds in zip((first, second), z, strict=False):
            log += np.log(shape * rate / -np.expm1(-rate * t)) + odds - 2 * np.logaddexp(0, odds)
        weights = special.softmax(log)
        exact = -np.log((weights * np.exp(-shape)).sum()), (weights * rate).sum()
        assert found[row] == pytest.approx(exact, rel=1e-4)


def test_a_narrow_funnel_has_its_linex_estimates():
    """The values are those of a plain grid of 2,500 by 5,000 points."""
    scheme = cl.ProgressiveHybrid([5] * 5 + [0] * 5, 0.5)
    batch = scheme.observe([0.47920512, 0.49363754]).batch.take(np.zeros(2, int))
    engine = posteriors(cl.LogisticExponential, batch, cl.Bivariate(3, 4), STUDY)
    found = engine.estimates([(SHAPE, x) for x in (cl.Squared(), cl.Linex(0.5), cl.Linex(1))])
    assert found[0] == pytest.approx([25.830978, 7.7639216, 5.3932117], rel=1e-4)
