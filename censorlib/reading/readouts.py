"""Failures counted at inspections, and so known only to follow the one before."""

import pandas as pd

from censorlib.core.arrays import Array
from censorlib.core.errors import DataError
from censorlib.reading import names
from censorlib.reading.options import STATUS, say
from censorlib.reading.table import Reading

_ADVICE = (
    "may hold times of inspection. If every unit was inspected at each, and failed since the one "
    f"before, set {say(readout=True)}; if each was inspected only once, give the status of those "
    f"found failed with {say(left_as=...)}; if the times are exact, set {say(readout=False)}"
)


def is_readout(reading: Reading, counted: bool) -> bool:
    """Whether the time column lists inspections; ``counted`` if failures come as counts."""
    wanted = reading.options.readout
    if not reading.has("time") or reading.has("lower", "suspended", "inspected"):
        if wanted:
            raise DataError("readout needs one column of times, and no bounds")
        return False
    if (
        wanted is not None
        or reading.options.left_as
        or not names.says_readout(reading.heading("time"))
    ):
        return bool(wanted)
    time = reading["time"]
    spacing = "interval" in time.name.casefold()  # it may be the time between failures
    if counted and reading.has("failed") and not spacing:
        return True
    if len(reading.table.header) > 1 and (counted or time.is_factor):
        raise DataError(f"column {time.name!r} {_ADVICE}")
    if not spacing:
        reading.warnings.append(f"Column {time.name!r} {_ADVICE}.")
    return False


def _previous(time: Array, groups: list[str] | None) -> Array:
    """For each row, the next smaller time in its group, or 0."""
    keys = [cell.casefold() for cell in groups] if groups else 0
    rows = pd.DataFrame({"group": keys, "time": time})
    looks = rows.drop_duplicates().sort_values("time")
    looks["before"] = looks.groupby("group").time.shift(fill_value=0.0)
    return rows.merge(looks, how="left").before.to_numpy()


def previous_readouts(reading: Reading, time: Array) -> Array:
    """For each row, the time of the readout before, in its own group."""
    lower = _previous(time, reading["group"].cells if reading.has("group") else None)
    for i in [] if reading.has("group") else reading.unused:
        column = reading.at(i)
        grouping = names.topic_of(column.name) in ("group", "stress") or len(set(time)) < len(time)
        if grouping and column.is_factor and (_previous(time, column.cells) != lower).any():
            raise DataError(
                f"the readout times differ with {column.name!r}. If it marks groups, read them "
                f"apart with read_groups and {say(by=column.name)}; if all units were inspected "
                f"at all the times, set {say(ignore=column.name)}"
            )
    reading.notes.append("The counts are failures since the previous readout.")
    if not reading.has("removed", *STATUS) and reading.has("failed"):
        reading.warnings.append(
            "No column counts the units that outlasted the readouts. If any did, add a column of "
            "removed counts."
        )
    return lower


def check_exact(reading: Reading, failed: Array, removed: Array) -> None:
    """Warn of counts that look like those of inspections."""
    tied = (failed > 1).sum() > max((failed > 0).sum() / 2, 1)
    if reading.options.readout is None and (tied or (failed + removed == 0).any()):
        reading.warnings.append(f"Column {reading[reading.main].name!r} {_ADVICE}.")
