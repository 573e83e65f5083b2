"""How a family's parameters change with the unit of time, found by trying."""

from itertools import product

import numpy as np

from censorlib.core import Array, Coordinates, Family

#: For each parameter, the power of the time unit that it carries, or "log" for a log time.
Powers = tuple[int | str, ...]
_MOST_PARAMETERS = 6


def rescale(
    family: Family, powers: Powers, coordinates: Coordinates, shift: Array | float
) -> list[Array]:
    """The coordinates of the same models with every life multiplied by exp(shift)."""

    def moved(value: Array, power: int | str, is_log: bool) -> Array:
        if isinstance(power, str):
            return value + shift
        return value + power * shift if is_log else value * np.exp(power * shift)

    return [moved(*each) for each in zip(coordinates, powers, family.logs(), strict=True)]


def time_powers(family: Family) -> Powers | None:
    """Whether each parameter is a time (1), a rate (-1), a pure number (0) or a log time.

    It is None if no such choice turns H(t) into H(t / c). Burr XII, for one, has no scale.

    >>> import censorlib as cl
    >>> time_powers(cl.Gamma), time_powers(cl.Lognormal), time_powers(cl.BurrXII)
    ((0, -1), ('log', 0), None)
    """
    if "_powers" not in vars(family):
        family._powers = _find_powers(family)  # type: ignore[attr-defined]
    return vars(family)["_powers"]


@np.errstate(all="ignore")
def _find_powers(family: Family) -> Powers | None:
    d, shift = len(family.parameters), -0.3
    if d > _MOST_PARAMETERS:
        return None
    point = list(np.random.default_rng(0).uniform(-0.7, 0.7, (d, 4, 1)))
    t = np.geomspace(0.05, 5, 9)
    before = family.at(point).cumulative_hazard(t)
    telling = (before > 1e-4) & (before < 15)
    if not telling.any():
        return None
    options: list[Powers] = [(0, 1, -1) if log else (0, "log", 1, -1) for log in family.logs()]
    for powers in product(*options):
        rescaled = family.at(rescale(family, powers, point, shift))
        after = rescaled.cumulative_hazard(t * np.exp(shift))
        if np.allclose(after[telling], before[telling], rtol=1e-7, atol=0):
            return powers
    return None


@np.errstate(all="ignore")
def can_rescale(family: Family, free: Array) -> bool:
    """Whether a change of the time unit can be undone by the ``free`` parameters, in any way.

    It can if the slope of log H in log t is a combination of its slopes in those parameters.
    """
    point, h = np.full(free.size, 0.4), 1e-4
    t = np.exp(family.at(point).log_time_at(np.geomspace(0.02, 4, 20)))

    def slope(moves: Array, log_factor: float) -> Array:
        above = family.at(point + moves).log_cumulative_hazard(t * np.exp(log_factor))
        below = family.at(point - moves).log_cumulative_hazard(t * np.exp(-log_factor))
        return np.nan_to_num(above - below, posinf=0, neginf=0)

    in_time = slope(0 * point, h)
    columns = np.column_stack([slope(h * axis, 0) for axis in np.diag(free)])
    residuals = in_time - columns @ np.linalg.lstsq(columns, in_time)[0]
    return bool(np.abs(residuals).max() < 1e-5 * np.abs(in_time).max())
