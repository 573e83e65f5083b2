"""The columns that could fill a role, and the choice of the life among several times."""

import numpy as np

from censorlib.core.errors import DataError
from censorlib.reading import names
from censorlib.reading.options import say
from censorlib.reading.table import Reading
from censorlib.reading.time_formats import holds_times

STATUS = ("event", "censored", "censoring")


def headed(reading: Reading, *roles: str) -> list[int]:
    """The unused columns whose headings suggest one of these roles, the plainest first."""
    guesses = [(names.role_of(reading.table.header[i]), i) for i in reading.unused]
    return [i for _, i in sorted((g[1], i) for g, i in guesses if g and g[0] in roles)]


def time_rank(reading: Reading, index: int) -> int:
    """How plainly a heading names the life: 0 is outright, and 4 not at all."""
    role, rank = names.role_of(reading.table.header[index]) or ("", 4)
    return {"time": rank, "end": 2 - rank, "suspended": 1}.get(role, 4)


def numeric(reading: Reading, *roles: str) -> list[int]:
    """The unused columns of numbers whose headings suggest one of these roles."""
    return [i for i in headed(reading, *roles) if reading.at(i).is_numeric]


def measures(reading: Reading) -> list[int]:
    """The unused columns of numbers that neither number, count nor flag the rows."""
    found, counting = [], headed(reading, "quantity", "perhaps quantity", "failed", "removed")
    for i in reading.unused:
        heading, column = reading.table.header[i], reading.at(i)
        if i in counting or names.topic_of(heading) == "id" or names.says_truncation(heading):
            continue
        if holds_times(column) and not (column.looks_like_flags() or column.is_row_number()):
            found.append(i)
    return found


def choose_time(reading: Reading, found: list[int]) -> int:
    """The life among columns that are all headed as times."""
    header, at = reading.table.header, reading.at

    def says_failure(i: int) -> bool:
        return bool(names.words_of(header[i]) & names.FAILURE)

    def is_vague(i: int) -> bool:
        calendar = names.plain(header[i]) in ("day", "week", "month")
        return calendar or (time_rank(reading, i) > 1 and not says_failure(i))

    if len(found) == 1 and not is_vague(found[0]):
        return found[0]

    def merit(i: int) -> tuple[bool, int, bool, bool]:
        """Smaller is better: not a life, the rank, no word for time, and no unit either."""
        timed, heading = names.says_time(header[i]), header[i]
        plain = timed or names.says_unit(heading)
        return names.is_other_time(heading), time_rank(reading, i), not timed, not plain

    def outweighs(rival: int, best: int) -> bool:
        """Whether a column with a less plain heading still has as good a claim."""
        if merit(rival) == merit(best) or header[rival] == "time2":
            return True
        if names.plain(header[rival]) in ("age", "x") and merit(best)[3] and not says_failure(best):
            return not (header[best].casefold().endswith("time") or at(rival).is_factor)
        if merit(rival)[0] or time_rank(reading, rival) > 2 or at(rival).is_factor:
            return False
        with np.errstate(all="ignore"):
            ratio = at(rival).values / at(best).values
        if says_failure(best) or np.allclose(ratio, ratio[0], rtol=0.02):
            return False
        if time_rank(reading, rival) == 2 and not says_failure(rival):
            unsure = time_rank(reading, best) > 0 and merit(best)[2] and not merit(rival)[2]
            return unsure and not at(best).is_factor
        return says_failure(rival) or at(best).is_factor

    best = min(found, key=merit)
    varied = [
        i for i in found if not at(i).is_factor and time_rank(reading, i) < 3 and not merit(i)[0]
    ]
    if merit(best)[2] and at(best).is_factor and not says_failure(best):
        best = min([i for i in varied if not merit(i)[2]], key=merit, default=best)
    rivals = [i for i in found if i != best and outweighs(i, best)]
    vague = is_vague(best)
    others = [i for i in measures(reading) if i != best and not at(i).is_factor] if vague else []
    others = [
        i
        for i in others
        if i in found or not (names.topic_of(header[i]) or names.role_of(header[i]))
    ]
    if merit(best)[0] and (at(best).is_factor or set(others) & set(found)):
        rivals += [i for i in others if i not in rivals]
    if rivals:
        labels = [reading.table.name_of(i) for i in sorted([best, *rivals])]
        raise DataError(
            f"{' and '.join(map(repr, labels))} could each be the time column; name the one "
            f"that holds the lives: {' or '.join(say(time=name) for name in labels)}. "
            f"If they bound the failures, set {say(lower=..., upper=...)}; if one lists survivors, "
            f"{say(time=..., suspended=...)}"
        )
    passed_over = {*others, *(i for i in found if i != best and time_rank(reading, i) < 3)}
    for i in passed_over - reading.checked:
        if not merit(i)[0]:
            reading.warn_of(i, f"if the lives are in it, set {say(time=reading.table.name_of(i))}")
        elif not at(i).is_factor:
            reading.warn_of(i, f"it is a time too; the lives are taken from {at(best).name!r}")
    return best
