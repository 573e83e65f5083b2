import numpy as np
import pytest

import censorlib as cl
from censorlib.ml import likelihood
from censorlib.models import FastFit

SAMPLE = cl.Sample(time=[0.5, 1, 2, 3], failed=[1, 2, 1, 0], removed=[1, 0, 0, 2])
FAILURES, SQUARES = 4, 2 * 0.25 + 2 * 1 + 4 + 2 * 9


class Rayleigh(cl.Model):
    rate: float

    def log_hazard(self, t):
        return np.log(2 * self.rate * t)

    def cumulative_hazard(self, t):
        return self.rate * t**2


class FastRayleigh(Rayleigh):
    @classmethod
    def fast_fit(cls, batch):
        rate = batch.failures / (batch.leaving * batch.time**2).sum(axis=1)
        return FastFit(np.log(rate)[:, None], batch.failures[:, None, None] ** -0.5)


@pytest.fixture
def no_search(monkeypatch):
    monkeypatch.setattr(likelihood, "_general", lambda *_, **__: pytest.fail("searched"))


def test_own_fast_fit_is_used_and_equals_the_closed_form(no_search):
    fit, rate = cl.fit(FastRayleigh, SAMPLE), FAILURES / SQUARES
    assert fit.estimate("rate") == pytest.approx(rate, rel=1e-14)
    assert fit.covariance.item() == pytest.approx(rate**2 / FAILURES, rel=1e-14)
    with pytest.raises(pytest.fail.Exception, match="searched"):
        cl.fit(Rayleigh, SAMPLE)


@pytest.mark.parametrize("family", [cl.Exponential, cl.Pareto, cl.Weibull, cl.BurrXII])
def test_built_in_fast_fits_are_used(family, no_search):
    assert np.isfinite(cl.fit(family, SAMPLE).loglik)


def test_fast_fit_equals_the_search_in_a_batch_with_empty_samples():
    batch, _ = cl.TypeI(4, 0.5).run(Rayleigh(1), 50, np.random.default_rng(1))
    fast, slow = (likelihood.estimate(family, batch) for family in (FastRayleigh, Rayleigh))
    assert 0 < fast.exists.sum() == np.count_nonzero(batch.failures) < 50
    assert fast.point == pytest.approx(slow.point, abs=1e-6, nan_ok=True)
    assert fast.frame**2 == pytest.approx(slow.frame**2, rel=1e-5, nan_ok=True)


def test_a_subclass_of_exponential_does_not_inherit_its_fit():
    class Squared(cl.Exponential):
        def hazards(self, t):
            return np.log(2 * self.rate * t), self.rate * t**2

    assert cl.fit(Squared, SAMPLE).estimate("rate") == pytest.approx(FAILURES / SQUARES)


def test_a_fast_fit_of_the_wrong_shape_is_refused():
    class Flat(FastRayleigh):
        @classmethod
        def fast_fit(cls, batch):
            point, frame = super().fast_fit(batch)
            return FastFit(point, frame[:, 0])

    with pytest.raises(cl.CensorlibError, match=r"Flat.fast_fit .* shape \(1, 1, 1\)"):
        cl.fit(Flat, SAMPLE)


@pytest.mark.parametrize(
    "model",
    [
        cl.Weibull(1.5, 1),
        cl.Weibull(0.05, 1e60),  # beyond the range of single precision
        cl.Weibull(1e6, 7),  # and beyond its resolution
        cl.BurrXII(2, 1),
        cl.BurrXII(1e7, 3),
        cl.BurrXII(0.2, 8),
    ],
    ids=repr,
)
def test_a_large_batch_loses_nothing_by_its_rough_start(model):
    batch = cl.ProgressiveTypeII([1, 0] * 3).run(model, 400, np.random.default_rng(1))[0]
    whole = likelihood.estimate(type(model), batch)
    parts = [
        likelihood.estimate(type(model), batch.take(rows)) for rows in np.split(np.arange(400), 4)
    ]
    assert whole.exists.sum() > 250
    assert whole.point == pytest.approx(np.vstack([x.point for x in parts]), 1e-9, 1e-9, True)
    frames = np.vstack([x.frame for x in parts])
    assert not (
        np.abs(whole.frame - frames) > 1e-5 * np.linalg.norm(frames, axis=2)[..., None]
    ).any()
