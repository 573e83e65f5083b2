import numpy as np
import pytest

import censorlib as cl
from tests.cases import rescaled


class MyWeibull(cl.Model):
    shape: float
    scale: float

    def log_hazard(self, t):
        return np.log(self.shape / self.scale) + (self.shape - 1) * np.log(t / self.scale)

    def cumulative_hazard(self, t):
        return (t / self.scale) ** self.shape


class ExponentiatedWeibull(cl.Model):
    shape: float
    scale: float
    power: float

    def log_hazard(self, t):
        z = (t / self.scale) ** self.shape
        log_pdf = (
            np.log(self.power * self.shape * z / t) - z + (self.power - 1) * np.log(-np.expm1(-z))
        )
        return log_pdf + self.cumulative_hazard(t)

    def cumulative_hazard(self, t):
        return -np.log1p(-((-np.expm1(-((t / self.scale) ** self.shape))) ** self.power))


SCHEME = cl.GeneralizedProgressiveHybrid([1, 0] * 8, 10, 1)
SAMPLE = SCHEME.simulate(cl.Weibull(1.5, 1), rng=1)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_fit_equals_the_built_in(unit):
    mine, theirs = (cl.fit(family, rescaled(SAMPLE, unit)) for family in (MyWeibull, cl.Weibull))
    assert mine.covariance == pytest.approx(theirs.covariance, rel=1e-5, abs=0)
    for target in ("shape", "scale", cl.Quantile(0.1)):
        ours, known = (f.interval(target, method="profile") for f in (mine, theirs))
        assert ours == pytest.approx(known, rel=1e-5, abs=0)


def test_posterior_and_prediction_equal_the_built_in():
    # Flat in (log shape, log rate) is shape * flat in (log shape, log scale).
    mine = cl.posterior(MyWeibull, SAMPLE, cl.IndependentGamma(shape=(1, 0), scale=(0, 0)))
    theirs = cl.posterior(cl.Weibull, SAMPLE)
    for target in ("shape", cl.Reliability(0.5), cl.Hazard(0.5)):
        assert mine.estimate(target) == pytest.approx(theirs.estimate(target), rel=1e-6)
    for target in ("shape", "scale", cl.Reliability(0.5), cl.Hazard(0.5), cl.Quantile(0.1)):
        assert mine.interval(target) == pytest.approx(theirs.interval(target), rel=5e-5)
    ours, known = (post.predict_future([1, 1, 1], 3) for post in (mine, theirs))
    assert ours.interval() == pytest.approx(known.interval(), rel=1e-5)
    assert ours.mean() == np.inf
    with pytest.raises(cl.NoEstimateError, match="infinite"):
        mine.estimate("scale")


def test_study_and_planning_equal_the_built_in():
    mine, theirs = MyWeibull(1.5, 1), cl.Weibull(1.5, 1)
    ours, known = (cl.study(m, SCHEME, 200, targets=["shape"]).value for m in (mine, theirs))
    assert ours.tolist() == pytest.approx(known.tolist(), rel=1e-5)
    ours, known = (cl.operating_characteristics(m, SCHEME).information for m in (mine, theirs))
    assert ours == pytest.approx(known, rel=1e-6)


def test_three_parameters():
    sample = cl.TypeII(200, 180).simulate(ExponentiatedWeibull(1.5, 1, 2), rng=1)
    assert cl.fit(ExponentiatedWeibull, sample).loglik > cl.fit(cl.Weibull, sample).loglik
    prior = cl.IndependentGamma(shape=(15, 10), scale=(10, 10), power=(20, 10))
    post = cl.posterior(ExponentiatedWeibull, sample, prior)
    draws = post.importance_sample(rng=1)
    assert abs(draws.estimate("power") - post.estimate("power")) < 4 * draws.mc_se("power")


def test_mistakes_are_named():
    class Half(cl.Model):
        rate: float

        def log_hazard(self, t):
            return np.log(self.rate)

    class Wrong(Half):
        def cumulative_hazard(self, t):
            return 2 * self.rate * t

    with pytest.raises(cl.CensorlibError, match="must define cumulative_hazard"):
        cl.fit(Half, SAMPLE)
    with pytest.raises(cl.CensorlibError, match="not the derivative"):
        Wrong(1).check()
    with pytest.raises(cl.CensorlibError, match="model class"):
        cl.fit(cl.Weibull(1, 1), SAMPLE)
