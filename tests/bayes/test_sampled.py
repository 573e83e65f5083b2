"""Posteriors by MCMC, and the diagnostics of chains."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import stats

import censorlib as cl
from censorlib.mcmc import diagnostics


class Steps(cl.Model):
    """A hazard that is constant between whole times, so that each level's posterior is gamma."""

    a: float
    b: float
    c: float
    d: float

    def log_hazard(self, t):
        return np.log(
            np.where(t < 2, np.where(t < 1, self.a, self.b), np.where(t < 3, self.c, self.d))
        )

    def cumulative_hazard(self, t):
        early = sum(x * np.clip(t - i, 0, 1) for i, x in enumerate((self.a, self.b, self.c)))
        return early + self.d * np.maximum(t - 3, 0)


class Rise(cl.Target):
    range = (-np.inf, np.inf)

    def value(self, model):
        return model.b - model.a


SAMPLE = cl.Sample(np.sort(np.random.default_rng(1).gamma(2, 1, 40)))
PRIOR = cl.IndependentGamma(**dict.fromkeys("abcd", (2, 1)))


@pytest.mark.filterwarnings("error")
def test_four_parameters_against_closed_forms():
    post, t = cl.posterior(Steps, SAMPLE, PRIOR), SAMPLE.time
    shapes = 2 + np.bincount(np.minimum(t, 3).astype(int))
    rates = 1 + np.clip(t[:, None] - np.arange(4), 0, [1, 1, 1, np.inf]).sum(axis=0)
    table = post.summary(method="equal_tailed")
    exact = stats.gamma(shapes, scale=1 / rates)
    assert table["mean"].values == pytest.approx(exact.mean(), rel=0.02)
    for column, p in [("median", 0.5), ("lower", 0.025), ("upper", 0.975)]:
        assert exact.cdf(table[column]) == pytest.approx(p, abs=0.04 * np.sqrt(p * (1 - p)) + 2e-3)
    survival = ((1 + 1 / rates) ** -shapes)[:2].prod()
    assert post.estimate(cl.Reliability(2)) == pytest.approx(survival, rel=0.01)
    assert post.predict_future([0]).sf(2) == pytest.approx(survival, rel=0.01)
    assert post.pdf("b", exact.mean()[1]) == pytest.approx(exact.pdf(exact.mean())[1], rel=0.06)
    assert post.estimate(Rise()) == pytest.approx(exact.mean()[1] - exact.mean()[0], abs=0.01)
    with pytest.raises(cl.NoEstimateError, match="is infinite"):
        post.estimate("d", cl.Entropy(30))
    assert cl.posterior(Steps, SAMPLE, PRIOR).estimate("a") == post.estimate("a")


def test_a_study_refuses_four_parameters():
    with pytest.raises(cl.CensorlibError, match="limited to 3 parameters"):
        cl.study(Steps(1, 1, 1, 1), cl.TypeII(9, 9), 2, 1, methods=["bayes"], priors={"p": PRIOR})


@pytest.mark.parametrize(("memory", "offset"), [(0, 0), (0.9, 0), (0.9, 1), (-0.3, 0)])
def test_diagnostics_against_arviz(memory, offset):
    chains = np.random.default_rng(1).normal(size=(4, 2000))
    for i in range(1, chains.shape[1]):
        chains[:, i] += memory * chains[:, i - 1]
    chains += offset * np.arange(4)[:, None]
    assert diagnostics.r_hat(chains) == pytest.approx(array_stats.rhat(chains, method="split"))
    assert diagnostics.ess(chains) == pytest.approx(
        array_stats.ess(chains, method="mean"), rel=0.02
    )


def test_poor_chains_warn():
    post = cl.posterior(cl.Weibull, cl.Sample(SAMPLE.time * 1e9))
    with pytest.warns(cl.AccuracyWarning, match="shape has R-hat"):
        post.mcmc(300, collapse=False, rng=1)
