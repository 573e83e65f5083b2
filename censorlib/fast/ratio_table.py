"""A wait divided by an independent gamma variable: a prediction with theta integrated out.

If H = theta * G and theta is gamma with shape k and rate B, a failure comes when G / B passes
V = W / X, for the wait W and a unit-rate gamma variable X. One table of V's distribution thus
serves every value of the other parameter.
"""

from functools import lru_cache

import numpy as np
import scipy
from scipy import special

from censorlib.core import Array, NotFoundError
from censorlib.core.hypoexponential import Hypoexponential, from_log_hazard
from censorlib.core.trapezoid import shrink, stretch, stretch_slope

#: Ever finer steps in z are tried, until the density sums to 1 within the tolerance beside each.
_LEVELS = (0.1, 1e-7), (0.025, 1e-7), (0.008, 1e-5)
#: How far below its peak the log density is followed.
_DEPTH = 90
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(6)


class GammaRatio:
    """The distribution of V, as a ``Wait``."""

    @np.errstate(all="ignore")
    def __init__(self, wait: Hypoexponential, shape: float) -> None:
        self.mean, spread = wait.mean / max(shape, 1), min(shape**-0.5, 1)
        unit = np.hypot(wait.variation, spread)
        top = float(shrink((wait.reach + _DEPTH / shape + 14 * spread) / unit))
        for step, tolerance in _LEVELS:
            log_v = np.log(self.mean) + unit * stretch(np.arange(-9.5, top, step))
            log_pdf = _log_density(wait, shape, log_v, 2.5 * step)
            kept = log_pdf > log_pdf.max() - _DEPTH
            log_v, mass = log_v[kept], _masses(log_v[kept], log_pdf[kept])
            if abs(mass.sum() - 1) < tolerance:
                break
        else:
            raise NotFoundError("the prediction was not found: its density does not sum to 1")
        mass /= mass.sum()
        before, after = np.cumsum(mass)[:-1], np.cumsum(mass[::-1])[-2::-1]
        hazard = -np.where(before < 0.5, np.log1p(-before), np.log(after))
        self._ends = log_v[0], log_v[-1]
        self._curve = scipy.interpolate.splrep(log_v, np.log(hazard), k=5)

    def evaluate(self, log_v: Array) -> tuple[Array, Array]:
        """-log P(V > v), and the log of the density of log V at log v."""
        inside = np.minimum(np.maximum(log_v, self._ends[0]), self._ends[1])
        value, slope = (scipy.interpolate.splev(inside, self._curve, order) for order in (0, 1))
        return from_log_hazard(value + slope * (np.minimum(log_v, 1e300) - inside), slope)


def _log_density(wait: Hypoexponential, shape: float, log_v: Array, step: float) -> Array:
    """The density of log V: over log x, the integral of X's density times that of log W at v x.

    If W were gamma with shape a and mean m, the integrand would be the density of a gamma variable
    with shape k + a and rate 1 + a v / m. The nodes are laid for that one.
    """
    a, z = wait.variation**-2, np.arange(-10, 6, step)
    spread = (shape + a) ** -0.5
    centre = np.log(shape + a) - np.logaddexp(0, log_v + np.log(a / wait.mean))
    log_x = centre[:, None] + spread * stretch(z)
    # X's log density is taken about its mode, so that a large shape costs no digits.
    u, at_mode = log_x - np.log(shape), shape * (np.log(shape) - 1) - special.gammaln(shape)
    at_mode = np.log(shape / (2 * np.pi)) / 2 - 1 / (12 * shape) if shape > 1e4 else at_mode
    log_wait = np.fmax(wait.evaluate(log_x + log_v[:, None])[1], -1e300)
    terms = shape * (u - np.expm1(u)) + at_mode + log_wait
    top = terms.max(axis=1)
    return np.asarray(top + np.log(np.exp(terms - top[:, None]) @ stretch_slope(z) * spread * step))


def _masses(knots: Array, log_pdf: Array) -> Array:
    """The mass before, between and after the knots. Beyond them the log density is straight."""
    curve, half = scipy.interpolate.splrep(knots, log_pdf, k=5), np.diff(knots)[:, None] / 2
    inner = scipy.interpolate.splev(knots[:-1, None] + half * (_GAUSS_NODES + 1), curve)
    ends = np.exp(log_pdf[[0, -1]]) / np.abs(scipy.interpolate.splev(knots[[0, -1]], curve, 1))
    return np.concatenate([ends[:1], half * np.exp(inner) @ _GAUSS_WEIGHTS, ends[1:]])


@lru_cache(maxsize=64)
def gamma_ratio(wait: Hypoexponential, shape: float) -> GammaRatio:
    """The table for this wait and gamma shape. It is kept, since it is slow to make."""
    return GammaRatio(wait, shape)
