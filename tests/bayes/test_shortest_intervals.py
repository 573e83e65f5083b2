import numpy as np
import pytest
from scipy import optimize, stats

from censorlib.core.credible import Distribution, credible_limits, slide
from censorlib.core.targets import LOG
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
