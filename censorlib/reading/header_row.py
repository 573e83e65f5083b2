"""Finding the headings among a file's rows, and telling titles and comments from data."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from censorlib.core import DataError
from censorlib.reading.cells import NUMBER, UNSTORED, is_amount
from censorlib.reading.dates import is_date
from censorlib.reading.names import has_word, is_unit, locate, role_of
from censorlib.reading.options import Named, Options, offer, refusal
from censorlib.reading.status_words import BLANK
from censorlib.reading.table import LOOKAHEAD, MAX_COLUMNS, Table, check_size
from censorlib.reading.time_formats import CLOCK, has_unit

#: Cells are kept in tuples, which the garbage collector need not visit a million times.
Row = tuple[int, Sequence[str]]


def is_number(cell: str) -> bool:
    """Whether a cell is data, as opposed to a title or a heading."""
    cell = cell.strip()
    return bool(is_amount(cell) or CLOCK.fullmatch(cell) or is_date(cell) or cell[:1] == UNSTORED)


def has_headings(rows: list[Row]) -> bool:
    """Whether a row of several words stands over rows of data that are as wide."""
    start = next((i for i, (_, row) in enumerate(rows) if not is_text(row)), 0)
    words = rows[start - 1][1] if start else ()
    widths = {len(row) for _, row in rows[start:-1] or rows[start:]}
    return sum(map(bool, words)) > 1 and widths <= {len(words)}


def find_header(rows: list[Row], named: Named) -> tuple[int, int, int] | None:
    """The best heading row above the data: its score, its position and its time column."""
    best = None
    for position, (_, row) in enumerate(rows):
        if best and _is_record(row, best[2]):
            break
        if len(row) > MAX_COLUMNS or all(is_number(cell) or not cell.strip() for cell in row):
            continue
        under = rows[position + 1][1] if position + 1 < len(rows) else ()
        if _is_title(row, under):
            continue
        roles = [(rank, i, role) for i, (role, rank) in enumerate(map(role_of, row)) if role]
        known = {role for rank, _, role in roles if rank == 0} - {"start", "end"}
        wanted = next((named[r] for r in ("time", "upper", "end") if r in named), None)
        times = [i for _, i, role in sorted(roles) if role in ("time", "upper", "end")]
        places = times if wanted is None else locate(row, wanted)
        # With no time among them, headings are known by the others.
        other = len(row) > 1 and known
        if other and not (best or places or wanted is not None or any(map(is_number, row))):
            places = [i for i, cell in enumerate(under[: len(row)]) if is_number(cell)]
        if places and not (best and is_unit(row[places[0]])):
            score = 2 * len(known) + 2 * sum(bool(locate(row, name)) for name in named.values())
            below = [r for _, r in rows[position + 1 :] if any(map(is_number, r))][:20]
            if len(row) > 1 and 2 * sum(len(r) == len(row) for r in below) > len(below):
                score += 1
            if best is None or score >= best[0]:
                best = score, position, places[0]
    return best


def _is_record(row: Sequence[str], place: int) -> bool:
    """Whether a row has a time in this place; a date by itself is part of a title."""
    cell = "".join(row[place : place + 1]).strip()
    alone = sum(bool(other.strip()) for other in row) < 2
    return is_number(cell) and (not alone or bool(NUMBER.fullmatch(cell.strip("<>+"))))


def is_regular(rows: list[Row], place: int) -> bool:
    """Whether the first row heads rows as wide as itself, with times in this place."""
    width, body = len(rows[0][1]), [row for _, row in rows[1:] if row[0][:1] != "#"]
    full = [row for row in body if len(row) == width]
    if 2 * len(full) < len(body):  # the last columns are mostly empty, and may have been cut off
        full = [row for row in body if max(place, 1) < len(row) <= width]
    cells = [row[place].strip() for row in full]
    timed = sum(is_number(c) or has_unit(c) or c.casefold() in BLANK | {"inf"} for c in cells)
    top = (cell.strip() for row in body[:20] for cell in row[:50])
    joined = any(re.fullmatch(r"[\d.,]+\s+\d{1,2}", cell) for cell in top)
    return width > 1 and not joined and timed >= max(0.75 * len(body), 1)


def _is_title(row: Sequence[str], under: Sequence[str]) -> bool:
    """Whether a lone cell only mentions a measure of use, above a heading that is not known."""
    lone = len(row) == 1 and len(row[0].split()) > 1 and not has_word(row[0], "time")
    return lone and bool(under) and is_text(under) and not is_unit(under[0]) and under[0][:1] != "#"


def tabulate(rows: list[Row], delimiter: str, options: Options) -> Table:
    """Separate the title and the headings from the data."""
    if not rows:
        raise DataError("the file is empty")
    found = find_header(rows[:LOOKAHEAD], options.named)
    units: Sequence[str] = ()
    if found:
        _, position, place = found
        header, body = [cell.strip() for cell in rows[position][1]], rows[position + 1 :]
        for number, row in rows[:position]:
            if len(row) == len(header) and all(NUMBER.fullmatch(cell.strip()) for cell in row):
                raise DataError(f"row {number} holds numbers but stands above the headings")
        if body and _is_units(body[0][1], place):
            units, body = body[0][1], body[1:]
    else:
        start = next((i for i, (_, row) in enumerate(rows) if not is_text(row)), len(rows))
        body, place, position = rows[start:], 0, max(start - 1, 0)
        header = [cell.strip() for cell in rows[position][1]] if start else []
    remarks = [row for _, row in rows[:position]]
    remarks += [row for _, row in body[:LOOKAHEAD] + body[-20:] if row[0][:1] == "#"]
    body = [item for item in body if item[1][0][:1] != "#" or not _is_comment(item[1], place)]
    if not found and body and not options.named and sum(map(bool, header)) < 2:
        return _bare_list(body, header, delimiter, options.all_failed)
    if not header:
        header = [str(i + 1) for i in range(len(body[0][1]) if body else 0)]
    if delimiter == "\t" and _is_padded(header, body):
        header = _filled(header)
        body = [(number, _filled(row)) for number, row in body]
    if len(header) > 1 and _has_row_names(body, len(header)):
        header = ["", *header]
    for number, row in body:
        if len(row) > len(header) and "".join(row[len(header) :]).strip():
            raise DataError(f"row {number} has {len(row)} cells under {len(header)} headings")
    cells, numbers = [row for _, row in body], [number for number, _ in body]
    width = max(map(len, cells), default=0)
    while len(header) > width and not header[-1]:
        header.pop()
    check_size(cells=len(cells) * len(header), columns=len(header))
    return Table(header, cells, numbers, delimiter, units, "\n".join(map(", ".join, remarks)))


def _filled(row: Sequence[str]) -> list[str]:
    return [cell for cell in row if cell.strip()]


def _is_padded(header: list[str], body: list[Row]) -> bool:
    """Whether extra tabs only line the cells up: rows differ in width, but not in filled cells."""
    uneven, width = any(len(row) != len(header) for _, row in body), len(_filled(header))
    return uneven and all(len(_filled(row)) == width for _, row in body)


def _is_units(row: Sequence[str], place: int) -> bool:
    """Whether a row under the headings gives units, judging by the time's column, or is a rule."""
    cell = "".join(row[place : place + 1]).strip()
    bracketed = re.fullmatch(r"\(.*[^\W\d].*\)|\[.*[^\W\d].*\]|h+:mm(:ss)?", cell)
    ruled = all(set(other.strip()) == {"-"} for other in row)
    return bool(is_unit(cell) or bracketed or ruled) and not any(map(is_number, row))


def _has_row_names(body: list[Row], width: int) -> bool:
    """R's write.table numbers the rows in a first column that has no heading."""
    fits = (len(r) == width + 1 and r[0] == str(i) and r[-1] for i, (_, r) in enumerate(body, 1))
    return len(body) > 3 and all(fits)


def is_text(row: Sequence[str]) -> bool:
    """Whether a row reads as a title or headings, and not as a mistyped or missing number."""
    first = next(cell.strip() for cell in row if cell.strip())
    blank = re.fullmatch(r"#?(n/?a|nan|null|none|inf(inity)?|[a-z/0]+[!?])", first, re.IGNORECASE)
    wordy = re.search(r"[^\W\d]{3}|^[^\W\d]\D*$|^#", first) and not first[0].isdigit()
    # T4.2a is a name, but l20 and S300 may be data.
    named = re.fullmatch(r"(?![lIO][\d.]+$)[^\W\d](\d|.*[^\d.,].*)", first)
    return bool((wordy or named) and not blank and not any(map(is_number, row)))


def _is_comment(row: Sequence[str], place: int) -> bool:
    """Whether a row that starts with # is a comment, and not data or an error such as #N/A."""
    spreadsheet_error = re.fullmatch(r"#N/A|#[A-Z/0]+[!?]|#{2,}", row[0].strip())
    has_time = any(map(is_number, row[place : place + 1]))
    return not (spreadsheet_error or has_time or re.match(r"#\d", row[0]))


def _bare_list(body: list[Row], header: list[str], delimiter: str, all_failed: bool) -> Table:
    """A table of one column, from numbers that stand in one column or on one line."""
    cells = [(number, cell) for number, row in body for cell in row if cell.strip()]
    check_size(rows=len(cells))
    one_line = len(body) == 1 and len(cells) > 2
    # 12,1 and 15,0 may be two columns just as well as two decimal numbers.
    pairs = not delimiter and all(re.fullmatch(r"\d+,\d+", cell) for _, cell in cells)
    if pairs and header:
        pairs = "," in header[0]
    elif pairs:
        tails = {cell.partition(",")[2] for _, cell in cells}
        pairs = "0" in tails or max(map(len, tails)) == 1
    if not all_failed and (pairs or not (len(cells) == len(body) or one_line)):
        # Only a block of like numbers can be one list; a column of few values is a flag or a count.
        columns = list(zip_longest(*(row for _, row in body[:LOOKAHEAD]), fillvalue=""))[:50]
        block = len(columns) > 2 and all(2 * len(set(c)) > len(c) + 1 for c in columns)
        ways = [offer(time=1, event=2), *([offer(all_failed=True)] if block else [])]
        raise refusal("there may be several columns, but no headings name them", *ways)
    name = next(filter(None, header), "")
    return Table([name], [(cell,) for _, cell in cells], [number for number, _ in cells], delimiter)
