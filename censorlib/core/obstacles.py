"""Samples for which the likelihood is known to have no maximum.

Only an obstacle allows the library to say that an estimate *does not exist*. Any other failure of
a search is reported as *not found*. Each obstacle needs two things: data of a certain kind, and a
model that is free to go where those data lead.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from censorlib.core import Array, Batch


class Obstacle(NamedTuple):
    """A reason for there to be no maximum, and the samples to which it applies."""

    applies: Array
    reason: str


def one_sided_samples(batch: Batch) -> list[Obstacle]:
    """Samples that say only that lives are long, or only that they are short.

    Their likelihood is a probability. It has no single maximum if the model can take it to 1,
    which a free scale can, and a shape alone may not.
    """
    found = [Obstacle(batch.failures == 0, "the sample has no failures")]
    if batch.lower is not None:
        entry = 0 if batch.entry is None else batch.entry
        seen_alive = batch.failed * (batch.lower > entry) + batch.removed
        reason = "every unit had failed by its first inspection, so lives could be as short as 0"
        found.append(Obstacle(~seen_alive.any(axis=1), reason))
    return found


def no_spread(batch: Batch) -> Obstacle:
    """Samples that are best fitted by putting all the mass at one time, for a model that can."""
    applies = (batch.failures > 0) & (batch.first_failure >= batch.last_alive)
    if batch.lower is None:
        reason = "every failure is at the largest time, so nothing measures the spread"
        return Obstacle(applies, reason)
    if batch.entry is not None:
        # Units that were found failed and alive at one inspection do measure the spread, if they
        # had been at risk for different times.
        has_exact_failure = ((batch.lower == batch.time) & (batch.failed > 0)).any(axis=1)
        applies &= has_exact_failure | (batch.first_failure > batch.last_alive)
    reason = "all lives could end at about one time, so nothing measures the spread"
    return Obstacle(applies, reason)


def edges(held: Array, logs: Array) -> Array:
    """Points at the edges of the parameter space, as columns. ``held`` is NaN where it is free."""
    far = [-1e5, -600, -30, 0, 30, 600, 1e5] if np.isnan(held).sum() < 5 else [-600, 0, 600]
    if_real = np.sinh(np.clip(far, -230, 230))
    options = [
        (far if is_log else if_real) if np.isnan(value) else [value]
        for value, is_log in zip(held, logs, strict=True)
    ]
    return np.array(list(product(*options))).T
