"""Judging the columns that are left out: could one change what the others mean?

A column that is probably a status, a count, a bound or an entry age stops the reading. One that
only might be, or that splits the units into groups, gives a warning.
"""

import re
from dataclasses import replace

from censorlib.errors import DataError
from censorlib.reading import names, unused_roles, unused_status
from censorlib.reading.options import say
from censorlib.reading.table import Reading
from censorlib.records import Records

_CHECKS = (
    unused_roles.truncation,
    unused_status.other_censoring,
    unused_roles.running_total,
    unused_roles.second_time,
    unused_roles.count,
    unused_status.status,
    unused_status.second_status,
    unused_roles.repeats,
    unused_roles.groups,
)


def _is_measurement(spare: unused_roles.Spare) -> bool:
    """Whether the top of a column already shows it to be a plain covariate; this saves time."""
    if spare.role or spare.topic or spare.words & (names.FAILURE | names.SURVIVAL):
        return False
    top = replace(spare.column, cells=spare.column.cells[:1000])
    varied = top.is_numeric and len(top.distinct) > 200 and not (top.is_whole or top.has_blanks)
    return varied and not names.says_truncation(spare.heading)


def _doubt(spare: unused_roles.Spare) -> unused_roles.Doubt | None:
    """The first grave doubt, or else the first."""
    if not any(spare.column.cells):
        wanted = spare.topic == "status" or spare.role == "perhaps quantity"
        return (
            unused_roles.Doubt("is empty, where a status or a count may be missing")
            if wanted
            else None
        )
    found = [doubt for check in _CHECKS if (doubt := check(spare))]
    return max(found, key=lambda doubt: doubt.grave, default=None)


def audit(reading: Reading, rows: Records, flagged: bool) -> None:
    """Refuse, or warn of, the unused columns; ``flagged`` if the table marks its survivors."""
    refusals = []
    for index in reading.free:
        column, spare = reading.at(index), unused_roles.Spare(reading, rows, index, flagged)
        doubt = None if _is_measurement(spare) else _doubt(spare)
        if doubt and index in reading.judged and spare.role not in ("start", "entry", "lower"):
            doubt = doubt if doubt.grave and not spare.role else None
        if doubt and doubt.grave and not reading.options.all_failed:
            refusals.append(
                f"column {column.name!r} {doubt.clause}. If it has no bearing on the lives, set "
                f"{say(ignore=column.name)}"
            )
        elif doubt:
            reading.warn_of(index, re.sub(r"^(?!if )", "it ", doubt.clause))
        reading.release(index)
    if refusals:
        raise DataError(". Also, ".join(refusals[:5]))
