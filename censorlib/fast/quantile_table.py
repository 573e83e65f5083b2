"""Very many quantiles of one model, as a simulation needs, interpolated in a table of a few."""

import numpy as np

from censorlib.core import Array, LifetimeModel, quantiles
from censorlib.safeguards.formulas import without_repair

KNOTS = 1000
#: A quintic errs by a two-hundredth of the table's sixth differences. Below this size they leave
#: about 13 digits. Above it, as at a kink, the table only gives a start for Newton's method.
_SMOOTH = 1e-11


@np.errstate(all="ignore")
def interpolated_log_times(model: LifetimeModel, H: Array) -> Array:
    """log t at each ``H``, from the quintic in log H through the six nearest knots."""
    log_H = np.log(H).ravel()
    low, high = np.clip([log_H.min(), log_H.max()], -50, 6)
    knots, step = np.linspace(low - 0.25, high + 0.25, KNOTS, retstep=True)
    plain = without_repair(type(model))
    if plain is type(model):
        table = model.log_time_at(np.exp(knots))
    else:
        rough = quantiles.log_time_at(plain.at(model.coordinates), np.exp(knots))
        table = quantiles.log_time_at(model, np.exp(knots), rough)

    wanted = (log_H - knots[0]) / step
    place = np.clip(np.nan_to_num(wanted), 3, KNOTS - 5)
    first = place.astype(int) - 2
    x, log_t = place - first, np.diff(table, 5)[first]
    for order in range(4, -1, -1):  # Newton's forward differences
        log_t = np.diff(table, order)[first] + log_t * (x - order) / (order + 1)

    smooth = np.abs(np.diff(table, 6)) < _SMOOTH
    rest = ~((smooth[:-1] & smooth[1:])[first - 1] & (place == wanted))
    log_t[rest] = quantiles.log_time_at(model, H.ravel()[rest], log_t[rest])
    low, high = model.support_ends()
    return np.clip(log_t.reshape(H.shape), np.log(np.maximum(low, 0)), np.log(high))
