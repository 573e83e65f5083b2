"""The cumulative hazard that passes before a given failure: a sum of independent exponentials.

On the scale of the cumulative hazard, the wait for the next failure among n units is exponential
with rate n. So the wait for the k-th failure is a sum of k exponentials, whatever the model.

The textbook formula for this distribution is an alternating sum, which loses every digit by the
20th failure among 100. Here it comes from a beta probability when no unit is withdrawn, and
otherwise from a contour integral through the saddle point, whose terms do not cancel.
"""

from functools import lru_cache
from typing import Protocol

import numpy as np
import scipy
from scipy import special

from censorlib.core.arrays import Array
from censorlib.core.hermite import hermite, look_up
from censorlib.core.roots import find_root
from censorlib.core.trapezoid import shrink, stretch, stretch_slope

MAX_STAGES = 5_000
_KNOTS, _CELLS = 160, 2048
#: The midpoint rule along half of the contour: its step in tau, and its number of nodes.
_CONTOUR_STEP, _CONTOUR_NODES = 0.08, 76


class Wait(Protocol):
    """The distribution of a positive variable, in the form that a prediction needs."""

    #: A typical value.
    mean: float

    def evaluate(self, log_s: Array) -> tuple[Array, Array]:
        """-log P(variable > s), and the log of the density of log(variable) at log s."""


class Hypoexponential:
    """The distribution of a sum of independent exponentials with these falling ``rates``.

    For the k rates n, n - 1, ..., P(sum <= s) is the beta(k, n - k + 1) distribution function at
    1 - exp(-s). The sum's own log cumulative hazard is nearly linear in log s at both ends, so a
    spline of that keeps both tails accurate. ``variation`` is the coefficient of variation.
    """

    @np.errstate(all="ignore")
    def __init__(self, rates: Array) -> None:
        self.rates, self.mean = rates, float(np.sum(1 / rates))
        self.variation = float(np.sqrt(np.sum(rates**-2.0))) / self.mean
        #: How far the table runs above the mean, in logs.
        self.reach = np.log1p(12 * self.variation + 70 / (rates[-1] * self.mean))
        top = self.reach / self.variation
        log_s = np.log(self.mean) + self.variation * stretch(np.linspace(-9, shrink(top), _KNOTS))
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
        spline = scipy.interpolate.splrep(self._knots, log_hazard[usable], k=5)
        even, self._step = np.linspace(self._knots[0], self._knots[-1], _CELLS + 1, retstep=True)
        curve, slope = (scipy.interpolate.splev(even, spline, order) for order in range(2))
        self._curve = hermite(curve, self._step * slope)

    def evaluate(self, log_s: Array) -> tuple[Array, Array]:
        """-log P(sum > s), and the log of the density of log(sum) at log s."""
        place = (np.minimum(np.maximum(log_s, -1e4), 1e4) - self._knots[0]) / self._step
        inside = np.minimum(np.maximum(place, 0), _CELLS - 1e-6)
        log_hazard, slope = look_up(self._curve, inside)
        return from_log_hazard(log_hazard + slope * (place - inside), slope / self._step)

    def nodes(self) -> tuple[Array, Array]:
        """Values of the sum and log weights, for averaging over it."""
        log_s = self._knots[::4]
        z = shrink((log_s - np.log(self.mean)) / self.variation)
        log_weights = self.evaluate(log_s)[1] + np.log(stretch_slope(z))
        return np.exp(log_s), log_weights - special.logsumexp(log_weights)


def from_log_hazard(log_hazard: Array, slope: Array) -> tuple[Array, Array]:
    """A cumulative hazard and the log density, from its logarithm and that logarithm's slope."""
    hazard = np.exp(log_hazard)
    return hazard, log_hazard - hazard + np.log(slope)


@lru_cache(maxsize=64)
def hypoexponential(rates: tuple[int, ...]) -> Hypoexponential:
    """The distribution for these numbers at risk. It is kept, since its table is slow to make."""
    return Hypoexponential(np.array(rates, dtype=float))


def _saddle(rates: Array, s: Array, upper: bool) -> Array:
    """Solve sum(1 / (rates - z)) = s + 1 / z: in (0, least rate) if ``upper``, else below 0."""

    def point(v: Array) -> Array:
        return rates[-1] * special.expit(v) if upper else -np.exp(v)

    def gap(rows: Array, v: Array) -> tuple[Array, None]:
        z = point(v)
        tilted_mean = (1 / (rates - z[:, None])).sum(axis=1)
        if upper:
            return np.log(tilted_mean / (s[rows] + 1 / z)), None
        return np.log(s[rows] / (tilted_mean - 1 / z)), None

    return point(find_root(gap, np.zeros(s.size) if upper else -np.log(s), tol=1e-3))


def _log_tail(rates: Array, s: Array, upper: bool) -> Array:
    """log P(sum > s), or log P(sum <= s), by inverting the moment generating function.

    With M(z) = prod(rates / (rates - z)), the integral of M(z) exp(-z s) / (2 pi i z) upwards
    through a real c is P(sum > s) for 0 < c < least rate, and -P(sum <= s) for c < 0. The path is

        z = c + width * (i sinh(tau) + (cosh(tau) - 1) / 2),

    with c the integrand's saddle point and width ** -2 the second derivative of its log there.
    The two halves are conjugate, so only tau > 0 is summed.
    """
    saddle = _saddle(rates, s, upper)
    to_poles = rates - saddle[:, None]
    width = ((to_poles**-2.0).sum(axis=1) + saddle**-2.0) ** -0.5
    tau = _CONTOUR_STEP * (np.arange(_CONTOUR_NODES) + 0.5)
    # A hyperbola that bends to the right, where exp(-z s) dies away.
    offset = width[:, None] * (1j * np.sinh(tau) + (np.cosh(tau) - 1) / 2)
    log_terms = -offset * s[:, None] - np.log(1 + offset / saddle[:, None])
    for column in to_poles.T:
        log_terms -= np.log(1 - offset / column[:, None])
    tangent = 1j * np.cosh(tau) + np.sinh(tau) / 2
    integral = (np.exp(log_terms) @ tangent).imag * _CONTOUR_STEP / np.pi
    log_peak = -np.log(to_poles / rates).sum(axis=1) - saddle * s
    return log_peak + np.log(integral * width / np.abs(saddle))
