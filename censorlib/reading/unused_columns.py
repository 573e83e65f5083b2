"""Judging the columns that are left out: could one change what the others mean?

A column that is probably a status, a count, a bound or an entry age stops the reading. One that
only might be, or that splits the units into groups, gives a warning.
"""

import re
from dataclasses import replace

from censorlib.core.errors import DataError
from censorlib.reading import names, unused_roles, unused_status
from censorlib.reading.options import say
from censorlib.reading.table import Reading
from censorlib.reading.unused_roles import Concern, UnusedColumn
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


def _is_measurement(unused: UnusedColumn) -> bool:
    """Whether the top of a column already shows it to be a plain covariate; this saves time."""
    if unused.role or unused.topic or unused.words & (names.FAILURE | names.SURVIVAL):
        return False
    top = replace(unused.column, cells=unused.column.cells[:1000])
    varied = top.is_numeric and len(top.distinct) > 200 and not (top.is_whole or top.has_blanks)
    return varied and not names.says_truncation(unused.heading)


def _main_concern(unused: UnusedColumn) -> Concern | None:
    """The first concern that stops the reading, or else the first of any kind."""
    if not any(unused.column.cells):
        wanted = unused.topic == "status" or unused.role == "perhaps quantity"
        return Concern("is empty, where a status or a count may be missing") if wanted else None
    found = [concern for check in _CHECKS if (concern := check(unused))]
    return max(found, key=lambda concern: concern.stops, default=None)


def check_unused_columns(reading: Reading, rows: Records, has_status: bool) -> None:
    """Refuse, or warn of, the unused columns; ``has_status`` if the table marks its survivors."""
    refusals = []
    for index in reading.unused:
        column, unused = reading.at(index), UnusedColumn(reading, rows, index, has_status)
        concern = None if _is_measurement(unused) else _main_concern(unused)
        if concern and index in reading.checked and unused.role not in ("start", "entry", "lower"):
            concern = concern if concern.stops and not unused.role else None
        if concern and concern.stops and not reading.options.all_failed:
            refusals.append(
                f"column {column.name!r} {concern.clause}. If it has no bearing on the lives, set "
                f"{say(ignore=column.name)}"
            )
        elif concern:
            reading.warn_of(index, re.sub(r"^(?!if )", "it ", concern.clause))
        reading.release(index)
    if refusals:
        raise DataError(". Also, ".join(refusals[:5]))
