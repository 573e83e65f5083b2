import numpy as np
import pytest
from scipy import optimize, stats

import censorlib as cl
from censorlib.core.credible import Distribution, credible_limits, slide
from censorlib.core.targets import IDENTITY, LOG
from censorlib.fast.newton_hpd import both_ends

#: From densities that are highest at 0, through very skew ones, to nearly normal ones.
SHAPES = np.array([0.4, 1, 1.05, 1.3, 2, 5, 40, 3000])


class Gammas(Distribution):
    link, centre, spread, depth = LOG, np.log(SHAPES), SHAPES**-0.5, 20

    def evaluate(self, rows, y):
        law = stats.gamma(SHAPES[rows])
        return law.cdf(np.exp(y)), law.pdf(np.exp(y)) * np.exp(y)


@pytest.mark.parametrize("level", [0.2, 0.8, 0.95, 0.999])
@pytest.mark.parametrize("search", [slide, both_ends])
def test_against_a_search_over_the_lower_tail(level, search):
    with np.errstate(all="ignore"):
        found = np.exp(credible_limits(Gammas(), level, "hpd", search)).T
    for law, (lower, upper) in zip(map(stats.gamma, SHAPES), found, strict=True):

        def length(tail, law=law):
            return law.ppf(tail + level) - law.ppf(tail)

        options = {"bounds": (0, 1 - level), "options": {"xatol": 1e-13}}
        least = min(optimize.minimize_scalar(length, **options).fun, length(0))
        assert upper - lower == pytest.approx(least, rel=1e-6)
        assert law.cdf(upper) - law.cdf(lower) == pytest.approx(level, abs=1e-6)


def shortest_length(x, cdf, level):
    """By trying every lower limit on a fine grid."""
    starts = cdf < 1 - level
    return (np.interp(cdf[starts] + level, cdf, x) - x[starts]).min()


@pytest.mark.parametrize("level", [0.1, 0.4, 0.6, 0.9])
@pytest.mark.parametrize(("share", "width"), [(0.5, 1), (0.55, 2), (0.15, 0.1), (0.8, 3)])
def test_two_peaks(share, width, level):
    left, right = stats.norm(-5, width), stats.norm(5)

    class Mixed(Distribution):
        link, centre, spread = IDENTITY, np.zeros(1), np.full(1, 5.0)

        def evaluate(self, rows, y):
            cdf = share * left.cdf(y) + (1 - share) * right.cdf(y)
            return cdf, share * left.pdf(y) + (1 - share) * right.pdf(y)

    with np.errstate(all="ignore"):
        ends = credible_limits(Mixed(), level, "hpd", both_ends, one_peak=False)[:, 0]
    x = np.linspace(-20, 11, 100_001)
    least = shortest_length(x, Mixed().evaluate(0, x)[0], level)
    assert np.ptp(ends) == pytest.approx(least, rel=1e-4)
    assert np.ptp(Mixed().evaluate(0, ends)[0]) == pytest.approx(level, abs=1e-5)


def test_a_posterior_and_a_prediction_with_two_peaks():
    class TwoOpinions(cl.Prior):
        proper = True

        def log_density(self, family, coordinates):
            mu, log_sigma = coordinates
            either = np.logaddexp(-50 * (mu - 3) ** 2, -50 * (mu - 3.8) ** 2)
            return either - 50 * (log_sigma + 2.5) ** 2

    post = cl.posterior(cl.Lognormal, cl.Sample([1], [0], [1]), TwoOpinions())
    assert post.interval("mu", 0.4).length == pytest.approx(0.2 * stats.norm.ppf(0.9), rel=1e-4)
    life, t = post.predict_future([0]), np.linspace(12, 30, 400)
    cdf = life.cdf(t)
    least = (np.interp(cdf[cdf < 0.09] + 0.4, cdf, t) - t[cdf < 0.09]).min()
    assert life.interval(0.4).length == pytest.approx(least, rel=1e-3)
