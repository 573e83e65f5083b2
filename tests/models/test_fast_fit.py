import numpy as np
import pytest

import censorlib as cl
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


def test_own_fast_fit_is_used_and_equals_the_closed_form():
    fit, rate = cl.fit(FastRayleigh, SAMPLE), FAILURES / SQUARES
    assert fit.estimate("rate") == pytest.approx(rate, rel=1e-14)
    assert fit.covariance.item() == pytest.approx(rate**2 / FAILURES, rel=1e-14)
    assert fit.route == "the model's own solution"
    assert cl.fit(Rayleigh, SAMPLE).route == "Newton from many starts"


@pytest.mark.parametrize("family", [cl.Exponential, cl.Pareto, cl.Weibull, cl.BurrXII])
def test_built_in_fast_fits_are_used(family):
    assert cl.fit(family, SAMPLE).route == "the model's own solution"


def test_fast_fit_equals_the_search_in_a_batch_with_empty_samples():
    batch, _ = cl.TypeI(4, 0.5).run(Rayleigh(1), 50, np.random.default_rng(1))
    fast, slow = (cl.routes.estimate(family, batch) for family in (FastRayleigh, Rayleigh))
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
