"""Batches large enough to be simulated from a table of quantiles, and climbed from one start."""

import numpy as np
import pytest

import censorlib as cl
from censorlib.routes import estimate, simulated_lives
from tests.cases import Kinked

COUNT = 500


class Printed(cl.Model):
    """The generalized exponential, which cancels as typed."""

    shape: float
    rate: float

    def pdf(self, t):
        tail = np.exp(-self.rate * t)
        return self.shape * self.rate * tail * (1 - tail) ** (self.shape - 1)

    def cdf(self, t):
        return (1 - np.exp(-self.rate * t)) ** self.shape


def simulated(model, scheme):
    return scheme.run(model, COUNT, np.random.default_rng(1))[0]


@pytest.mark.parametrize("mu", [0, -200, 200])
@pytest.mark.parametrize("n", [3, 30])
def test_complete_lognormal_samples_have_their_closed_form(mu, n):
    batch = simulated(cl.Lognormal(mu, 0.7), cl.TypeII(n, n))
    fits, logs = estimate(cl.Lognormal, batch), batch.log_time[:, :n]
    sigma = logs.std(axis=1)
    assert fits.model.mu == pytest.approx(logs.mean(axis=1), abs=1e-6)
    assert fits.model.sigma == pytest.approx(sigma, rel=1e-6)
    errors = np.linalg.norm(fits.covariance_root, axis=2).T
    assert errors[0] == pytest.approx(sigma / np.sqrt(n), rel=1e-5)
    assert errors[1] == pytest.approx(np.full(COUNT, (2 * n) ** -0.5), rel=1e-5)


def test_a_jump_in_the_hazard_spoils_the_table_and_not_the_estimates():
    batch = simulated(Kinked(1.02, 0.8), cl.TypeII(60, 60))
    early = np.minimum(batch.time, 1)
    rates = [
        (batch.failed * side).sum(axis=1) / (batch.leaving * lived).sum(axis=1)
        for side, lived in ((batch.time < 1, early), (batch.time >= 1, batch.time - early))
    ]
    fits = estimate(Kinked, batch).model
    assert fits.rate == pytest.approx(rates[0], rel=1e-6)
    assert fits.shape == pytest.approx(rates[1] / rates[0], rel=1e-6)


@pytest.mark.parametrize(
    "model",
    [Printed(2, 1), Printed(0.2, 1)],
    ids=str,
)
@pytest.mark.parametrize("scheme", [cl.ProgressiveHybrid([1, 0] * 10, T=2), cl.TypeI(8, 0.8)])
def test_the_shortcuts_change_neither_the_estimates_nor_which_are_found(model, scheme):
    batch = simulated(model, scheme)
    quick = estimate(type(model), batch)
    with cl.routes.shortcuts_off():
        slow = estimate(type(model), batch)
    assert quick.point == pytest.approx(slow.point, abs=1e-5, nan_ok=True)
    errors = [np.linalg.norm(fits.covariance_root[slow.exists], axis=2) for fits in (quick, slow)]
    assert errors[0] == pytest.approx(errors[1], rel=1e-4)


def test_many_quantiles_at_once_keep_their_digits_in_the_tails_and_beside_a_kink():
    share = np.concatenate([np.linspace(1e-4, 1 - 1e-4, 5000), np.geomspace(1e-30, 1e-4, 50)])
    for p in (share, share[:5000]):
        H = -np.log1p(-p)
        exact = -np.log1p(-np.sqrt(p))
        assert simulated_lives(Printed(2, 1), H) == pytest.approx(exact, rel=1e-11, abs=0)
        for jump in (1 + 1e-6, 3):
            exact = np.where(H < 1, H, 1 + (H - 1) / jump)
            assert simulated_lives(Kinked(jump, 1), H) == pytest.approx(exact, rel=1e-10, abs=0)
