"""The cumulative hazard that passes before a given failure: a sum of exponentials.

The textbook formula for this law is an alternating sum that loses every digit by the 20th
failure among 100. Here it comes from a beta probability when no unit is withdrawn, and otherwise
from a contour integral through the saddle point, whose terms do not cancel.
"""

from functools import lru_cache

import numpy as np
from scipy import interpolate, special

from censorlib.bayes.quadrature import shrink, stretch
from censorlib.checks import Array
from censorlib.solvers import find_root

MAX_STAGES = 5_000


class Wait:
    """The law of the sum of independent exponentials with these falling rates.

    Its own log cumulative hazard is nearly linear in log s at both ends, so a spline of that
    keeps both tails accurate.
    """

    @np.errstate(all="ignore")
    def __init__(self, rates: Array) -> None:
        self.rates, self.mean = rates, float(np.sum(1 / rates))
        self.resolution = float(np.sqrt(np.sum(rates**-2.0))) / self.mean
        top = np.log1p(12 * self.resolution + 70 / (rates[-1] * self.mean)) / self.resolution
        log_s = np.log(self.mean) + self.resolution * stretch(np.linspace(-9, shrink(top), 160))
        s = np.exp(log_s)
        early = s < self.mean
        if rates[0] - rates[-1] == rates.size - 1:
            before = special.betainc(rates.size, rates[-1], -np.expm1(-s[early]))
            log_after = np.log(special.betainc(rates[-1], rates.size, np.exp(-s[~early])))
        else:
            before = np.exp(_log_tail(rates, s[early], upper=False))
            log_after = _log_tail(rates, s[~early], upper=True)
        log_hazard = np.log(-np.concatenate([np.log1p(-before), log_after]))
        usable = np.abs(log_hazard) < 600
        self._knots = log_s[usable]
        spline = interpolate.splrep(self._knots, log_hazard[usable], k=5)
        curve = interpolate.PPoly.from_spline(spline)
        slope = np.insert(curve.derivative().c, 0, 0, axis=0)
        self._curve = interpolate.PPoly(np.stack([curve.c, slope], axis=-1), curve.x)

    def evaluate(self, log_s: Array) -> tuple[Array, Array]:
        """-log P(sum > s), and the log of the density of log(sum) at log s."""
        log_s = np.clip(log_s, -1e4, 1e4)
        inside = np.clip(log_s, self._knots[0], self._knots[-1])
        both = self._curve(inside)
        slope = both[..., 1]
        log_hazard = both[..., 0] + slope * (log_s - inside)
        hazard = np.exp(log_hazard)
        return hazard, log_hazard - hazard + np.log(slope)

    def nodes(self) -> tuple[Array, Array]:
        """Values of the sum and log weights, for averaging over it."""
        log_s = self._knots[::4]
        z = shrink((log_s - np.log(self.mean)) / self.resolution)
        log_weights = self.evaluate(log_s)[1] + np.log(np.cosh(z / 3))
        return np.exp(log_s), log_weights - special.logsumexp(log_weights)


@lru_cache(maxsize=64)
def wait_for(rates: tuple[int, ...]) -> Wait:
    return Wait(np.array(rates, dtype=float))


def _log_tail(rates: Array, s: Array, upper: bool) -> Array:
    """log P(sum > s), or log P(sum <= s), by inverting the moment generating function."""

    def point(v: Array) -> Array:
        return rates[-1] * special.expit(v) if upper else -np.exp(v)

    def gap(rows: Array, v: Array) -> tuple[Array, None]:
        z = point(v)
        tilted_mean = (1 / (rates - z[:, None])).sum(axis=1)
        if upper:
            return np.log(tilted_mean / (s[rows] + 1 / z)), None
        return np.log(s[rows] / (tilted_mean - 1 / z)), None

    saddle = point(find_root(gap, np.zeros(s.size) if upper else -np.log(s), tol=1e-3))
    room = rates - saddle[:, None]
    width = ((room**-2.0).sum(axis=1) + saddle**-2.0) ** -0.5
    step = 0.08
    tau = step * (np.arange(76) + 0.5)
    # A hyperbola that bends to the right, where exp(-z s) dies away.
    offset = width[:, None] * (1j * np.sinh(tau) + (np.cosh(tau) - 1) / 2)
    log_terms = -offset * s[:, None] - np.log(1 + offset / saddle[:, None])
    for column in room.T:
        log_terms -= np.log(1 - offset / column[:, None])
    integral = (np.exp(log_terms) @ (1j * np.cosh(tau) + np.sinh(tau) / 2)).imag * step / np.pi
    peak = -np.log(room / rates).sum(axis=1) - saddle * s
    return peak + np.log(integral * width / np.abs(saddle))
