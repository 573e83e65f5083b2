"""The search for the smallest test that reaches a given precision."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache

import numpy as np
import scipy
from scipy.special import ndtri

from censorlib.core import CensorlibError, DesignError, Target, checks, resolve
from censorlib.models import Model, check_model
from censorlib.planning.characteristics import operating_characteristics
from censorlib.schemes import Scheme

#: While n is doubled, a valid design is sought among this many values below each.
_LONGEST_GAP = 1000
#: Below the answer, the search ends once the error has risen this many times.
_RISES = 5


def smallest_n(
    model: Model,
    scheme: Callable[[int], Scheme],
    target: str | Target,
    precision: float,
    level: float = 0.95,
) -> int:
    """Find the fewest units that estimate a target to a given relative precision.

    Parameters
    ----------
    model : Model
        The assumed lifetime model, with values.
    scheme : callable
        A function that builds the design for n units. Values of n for which it raises
        :class:`DesignError` are passed over.
    target : str or Target
        What is to be estimated.
    precision : float
        The greatest half-width of the Wald interval, as a share of the target's true value.
    level : float, default 0.95
        The interval's confidence level.

    Returns
    -------
    int
        The number of units.

    Raises
    ------
    DesignError
        If no test is found that is precise enough.

    Notes
    -----
    The standard error comes from the expected information, and n is found by doubling and then
    bisection. A design that rounds, such as ``TypeII(n, n // 10)``, can lose precision as n grows
    by one. So smaller values are then tried in turn, until the error has risen five times without
    meeting the goal. This is a large-sample calculation: confirm a small answer with :func:`study`.

    Examples
    --------
    >>> import censorlib as cl
    >>> cl.smallest_n(cl.Exponential(rate=1), lambda n: cl.TypeII(n, n), "rate", precision=0.2)
    97
    """
    goal = resolve(type(check_model(model)), target)
    if not callable(scheme):
        raise CensorlibError("scheme must be a function of n, such as lambda n: cl.TypeI(n, T=2)")
    z, value = ndtri((1 + checks.probability("level", level)) / 2), abs(goal.of(model))
    if not 0 < value < np.inf:
        raise DesignError(f"{goal} is {value:g} under {model!r}, so it has no relative precision")
    allowed = checks.positive("precision", precision) * value / z

    def valid(n: int, low: int) -> int:
        """The greatest size from n down that has a design, or 0 if there is none above ``low``."""
        for size in range(n, low, -1):
            with suppress(DesignError):
                scheme(size)
                return size
        return 0

    @cache
    def error(n: int) -> float:
        return operating_characteristics(model, scheme(n)).standard_error(goal) if n else np.inf

    high = _large_enough(lambda n: valid(n, max(n // 2, n - _LONGEST_GAP)), error, allowed)
    if not high:
        scheme(checks.MAX_UNITS)  # if the design itself is at fault, this says how
    if error(high) > allowed:
        raise DesignError(
            f"no test of up to {checks.MAX_UNITS:,} units was found to reach a precision of "
            f"{precision}; the best reached {z * error(high) / value:.3g}"
        )

    low = 0
    while high - low > 1:
        middle = (low + high) // 2
        n = valid(middle, low)
        low, high = (low, n) if error(n) <= allowed else (middle, high)

    n, rises = high, 0
    while rises < _RISES and (below := valid(n - 1, 0)):
        if error(below) <= allowed:
            high, rises = below, 0
        elif error(below) > error(n) * (1 + 1e-9):
            rises += 1
        n = below
    return high


def _large_enough(
    valid: Callable[[int], int], error: Callable[[int], float], allowed: float
) -> int:
    """A size whose error is allowed or, failing that, the best that was found; 0 if none is."""
    sizes = [0]
    for power in range(checks.MAX_UNITS.bit_length() + 1):
        sizes.append(valid(min(2**power, checks.MAX_UNITS)))
        if error(sizes[-1]) <= allowed:
            return sizes[-1]
    best = min(reversed([n for n in sizes if n] or sizes), key=error)
    if error(max(sizes)) > 1.001 * error(best):  # the least error may lie between two doublings
        bounds = best / 2, min(2 * best, checks.MAX_UNITS)
        found = scipy.optimize.minimize_scalar(
            lambda n: min(error(valid(round(n))), 1e300), bounds=bounds, options={"xatol": 0.5}
        )
        best = min(best, valid(round(found.x)), key=error)
    return best
