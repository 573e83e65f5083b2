"""Samples for which the likelihood is known to have no maximum.

Only an obstacle allows the library to say that an estimate *does not exist*. Any other failure of
a search is reported as *not found*.
"""

from typing import NamedTuple

from censorlib.core.arrays import Array
from censorlib.core.batch import Batch


class Obstacle(NamedTuple):
    """A reason for there to be no maximum, and the samples to which it applies."""

    applies: Array
    reason: str


def general_obstacles(batch: Batch, free: int) -> list[Obstacle]:
    """The obstacles for a model with this many ``free`` parameters.

    With two of them, a built-in model can put all its mass at one time.
    """
    found = [Obstacle(batch.failures == 0, "the sample has no failures")]
    if batch.lower is not None:
        entry = 0 if batch.entry is None else batch.entry
        seen_alive = batch.failed * (batch.lower > entry) + batch.removed
        reason = "every unit had failed by its first inspection, so lives could be as short as 0"
        found.append(Obstacle(~seen_alive.any(axis=1), reason))
    if free > 1:
        reason = "every failure is at the largest time, so nothing measures the spread"
        if batch.lower is not None:
            reason = "all lives could end at about one time, so nothing measures the spread"
        found.append(Obstacle(batch.first_failure >= batch.last_alive, reason))
    return found
