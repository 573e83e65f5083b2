"""Whether a posterior, or a mean under it, is finite.

A sum over a grid is always finite, so it cannot tell. Instead the integrand is *probed* at two
points, near and far, on each of some lines that lead away from the mode. If it has not fallen from
the one to the other, the integral diverges. This is a numerical test: it could miss divergence
along a narrow curved ridge. Some means are known to be finite, and need no test.
"""

from functools import cache, cached_property
from itertools import combinations, product

import numpy as np

from censorlib.core.arrays import Array, as_coordinates, standard_deviations
from censorlib.core.losses import Entropy, Linex, Loss, Squared
from censorlib.core.model import Family
from censorlib.core.priors import IndependentGamma, Prior
from censorlib.core.quadrature import Nodes, Quadrature
from censorlib.core.targets import LOG, LOG_LOG, Parameter, Target

#: In logs, between the near and the far probe: a fall that counts as level, and a clear rise.
_LEVEL_FALL, CLEAR_RISE = 1e-4, 3


def is_surely_finite(family: Family, prior: Prior, target: Target, loss: Loss) -> bool:
    """Whether the loss's kernel is bounded, or has a mean under a proper gamma prior.

    A bounded likelihood passes each of the prior's finite means on to the posterior. Under
    gamma(a, rate b), x ** p has a mean if a + p > 0, and exp(-c x) has one if b + c > 0.
    """
    if not isinstance(loss, Squared | Entropy | Linex):
        return False
    if target.link is LOG_LOG:
        return isinstance(loss, Linex) or loss.power > 0
    if target.link is LOG and isinstance(loss, Linex) and loss.c > 0:
        return True
    if not (isinstance(prior, IndependentGamma) and prior.proper and isinstance(target, Parameter)):
        return False
    if target.name not in family.parameters or target.name not in prior.pairs:
        return False
    shape, rate = prior.pairs[target.name]
    return rate + loss.c > 0 if isinstance(loss, Linex) else shape + loss.power > 0


@cache
def _lines(d: int) -> tuple[Array, Array]:
    """The offsets from the mode of all near points and then all far ones; which lines are central.

    Central lines leave the mode along each axis, and each diagonal of two axes. The others run
    along one axis from a point 3 or 20 units out on another. One-dimensional densities are
    marginals with much cancellation in them, and are probed nearer.
    """
    axes = [sign * axis for axis in np.eye(d) for sign in (1, -1)]
    diagonals = [a + b for a, b in combinations(axes, 2) if a @ b == 0]
    central = [(np.zeros(d), direction) for direction in axes + diagonals]
    lines = central + [(far * a, b) for far, a, b in product((3, 20), axes, axes) if a @ b == 0]
    distances = (12, 17) if d == 1 else (150, 300)
    points = [base + distance * direction for distance in distances for base, direction in lines]
    return np.array(points).T, np.arange(len(lines)) < len(central)


def near_and_far(values: Array) -> list[Array]:
    """Split values at the probes into two arrays of shape (samples, lines)."""
    return np.split(values, 2, axis=1)


def _rise(log_values: Array) -> Array:
    """From the near probe to the far one, less the rounding error."""
    near, far = near_and_far(log_values)
    return np.where(far == np.inf, np.inf, far - near - 1e-11 * np.abs(near))


class Probes:
    """A density far from its mode.

    The unit of distance is 1 for a coordinate that is marked in ``logs``, and a standard deviation
    for any other. ``distances``, for each sample, coordinate and side, push the probes further out.
    """

    def __init__(self, quadrature: Quadrature, logs: Array, distances: Array | None = None) -> None:
        self._density, self._mode = quadrature.density, quadrature.mode
        points, self.is_central = _lines(quadrature.d)
        units = np.where(logs, 1, standard_deviations(quadrature.covariance))
        self._offsets = units[:, :, None] * points
        if distances is not None:
            reach = np.where(points < 0, distances[:, :, :1], distances[:, :, 1:])
            self._offsets *= np.where(np.abs(points) > 100, np.fmax(reach / 150, 1), 1)

    @np.errstate(all="ignore")
    def _at(self, offsets: Array) -> Nodes:
        points = self._mode[:, :, None] + offsets
        return self._density(np.arange(len(points)), as_coordinates(points))

    @cached_property
    def nodes(self) -> Nodes:
        """The density at all the probes."""
        return self._at(self._offsets)

    @cached_property
    def central(self) -> Nodes:
        """The density on the lines through the mode, which alone can show it to be improper."""
        if self.is_central.all():
            return self.nodes
        return self._at(self._offsets[:, :, np.tile(self.is_central, 2)])

    @np.errstate(all="ignore")
    def density_persists(self) -> Array:
        """On which central lines the density fails to fall."""
        return _rise(self.central.log_density) > -_LEVEL_FALL

    def mean_diverges(self, log_kernel: Array) -> Array:
        """On which lines the density times the kernel fails to fall.

        On a central line, staying level is enough. On the others the density may not yet have
        begun to fall, so the product must rise, and so must the kernel itself.
        """
        rise, (near, far) = _rise(self.nodes.log_density + log_kernel), near_and_far(log_kernel)
        overflows = near_and_far(self.nodes.log_density + log_kernel)[1] == np.inf
        driven_up = (rise > CLEAR_RISE) & (far - near > CLEAR_RISE)
        return np.where(self.is_central, rise > -_LEVEL_FALL, driven_up | overflows)
