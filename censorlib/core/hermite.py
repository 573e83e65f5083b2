"""Smooth functions looked up in tables of cubic pieces, where very many values are needed."""

import numpy as np

from censorlib.core.arrays import Array


def hermite(values: Array, slopes: Array) -> Array:
    """The four coefficients of each cubic piece, from values and slopes at 0, 1, 2 and so on."""
    rise, left, right = np.diff(values), slopes[..., :-1], slopes[..., 1:]
    return np.array([values[..., :-1], left, 3 * rise - 2 * left - right, left + right - 2 * rise])


def look_up(pieces: Array, place: Array) -> tuple[Array, Array]:
    """The value and the slope by Horner's rule, at places from 0 to under the number of pieces."""
    cell = np.fmax(place, 0).astype(int)
    part, slope = place - cell, pieces[3].take(cell)
    value = slope * part
    value += pieces[2].take(cell)
    for coefficients in pieces[1::-1]:
        slope *= part
        slope += value
        value *= part
        value += coefficients.take(cell)
    return value, slope
