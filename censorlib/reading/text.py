"""From the bytes of a text file to a table: its encoding, its separator and its rows."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from censorlib.core import DataError
from censorlib.reading import header_row
from censorlib.reading.header_row import Row, find_header, is_number, is_regular, tabulate
from censorlib.reading.options import Named, Options
from censorlib.reading.table import LOOKAHEAD, NARROW, Table, check_size
from censorlib.reading.vocabulary import WORDS

_SIMPLE = re.compile(r"[-+]?(\d*[.,])?\d+([eE][-+]?\d+)?")
_GAP = re.compile(r"[^\S\n]{2,}|\t")


def decode(content: bytes, encoding: str | None) -> str:
    """A file's text, in the given or the evident encoding, with plain line ends and digits."""
    if encoding is None:
        head = content[:4000]
        if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
            encoding = "utf-32"
        elif head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            encoding = "utf-16"
        elif 4 * head.count(0) > len(head):
            encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise DataError(f"unknown encoding {encoding!r}") from None
    except UnicodeError:
        if encoding:
            raise DataError(f"the file is not valid {encoding} text") from None
        text = _legacy(content.removeprefix(codecs.BOM_UTF8))
    text = text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a\x00")
    if "\x00" in text:
        raise DataError("this is not a text or xlsx file")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    check_size(rows=text.count("\n"))
    # Full-width commas part the cells only if nothing else does; digits are always narrowed.
    wide = "[０-９＋－．]" if re.search(r"[,;\t]", text) else "[０-９＋－．，；]"
    return text if text.isascii() else re.sub(wide, lambda sign: sign[0].translate(NARROW), text)


def _legacy(content: bytes) -> str:
    """Text in a code page. Digits and separators are the same in all, so only words are at stake.

    Detection often mistakes a short Western table, so it is kept for words that are not Latin.
    """
    if word := re.search(rb"[\x80-\xff]{3}", content):
        from charset_normalizer import from_bytes

        start = content.rfind(b"\n", 0, word.start()) + 1
        lines = content[start : start + 20_000].splitlines()
        sample = b"\n".join(line for line in lines[:-1] or lines if not line.isascii())
        if guess := from_bytes(sample, cp_isolation=sorted(WORDS["code_pages"])).best():
            with suppress(UnicodeError):
                return content.decode(guess.encoding)
    return content.decode("cp1252", errors="backslashreplace")


def _without_markdown(text: str) -> str:
    """Blank the fences, any words after them, and the rule under a table's headings."""
    if "```" in text or "~~~" in text:
        *above, after = re.split(r"(?m)^ *(?:```|~~~)[\w`~ ]*$", text)
        closed = len(above) == 2 and not re.search(r"(?m)^\W*\d|[,;\t|] *\d", after)
        text = "".join(above) + ("" if closed else after)
    rule = re.search(r"(?m)^(?=.*\|)[|: ]*--[-|: ]*\n", text[:20_000])
    return text[: rule.start()] + text[rule.end() - 1 :] if rule else text


def _split(text: str, delimiter: str) -> Iterator[Row]:
    """The rows that hold anything, numbered as an editor would."""
    lines = (line[0] for line in re.finditer(r".*\n|.+", text))  # the text is never held twice
    if not delimiter:
        cells = ((i, line.strip().strip('"')) for i, line in enumerate(lines, 1))
        yield from ((i, (cell,)) for i, cell in cells if cell.strip())
        return
    if delimiter == " ":
        lines = (re.sub(r"\s+(?=[(\[])", "", line.strip()).replace("\t", " ") for line in lines)
    elif '"' in text:
        lines = (re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', line) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for row in reader:
            if row and (row[0].strip() or "".join(row).strip()):
                yield reader.line_num, tuple(row)
    except csv.Error as error:
        raise DataError(f"row {reader.line_num}: broken quoting ({error})") from None


def _rows(text: str, delimiter: str) -> list[Row]:
    """All the rows. A text with too many cells is refused before memory is spent on them."""
    if delimiter == " ":
        cells = sum(len(text[i : i + 2**21].split()) for i in range(0, len(text), 2**21))
    else:
        cells = text.count(delimiter or "\n")
    check_size(rows=cells // (text.count("\n") + 1), cells=cells)
    return list(_split(text, delimiter))


def from_text(text: str, options: Options) -> Table:
    """Split a text into a table, at the separator that best explains its first rows."""
    text, named = _without_markdown(text), options.named
    if hint := re.match(r'"?sep=([^\r\n"])"?(?=[\r\n])', text, flags=re.IGNORECASE):
        return tabulate(_rows(text[hint.end() :], hint[1]), hint[1], options)
    head = "".join(islice(io.StringIO(text[:200_000], newline=None), 5 * LOOKAHEAD))

    def merit(delimiter: str) -> tuple[int, float]:
        """How well a separator explains the top of the file."""
        rows: list[Row] = []
        with suppress(DataError):  # the rows before a break count; a real fault is reported below
            rows.extend(islice(_split(head, delimiter), LOOKAHEAD))
        header = find_header(rows, named)
        if delimiter == " " and {len(row) for _, row in rows if not header_row.is_text(row)} == {1}:
            return -1, 0.0
        if len(named) > 1 and all(len(row) == 1 for _, row in rows):
            return -1, 0.0
        if header:
            score, position, place = header
            # Split at spaces, a heading of several words can seem to name several columns.
            if delimiter not in ("", " ") and is_regular(rows[position:], place):
                score += 100
            cells = [cell for _, row in rows[position + 1 :] for cell in row[place : place + 1]]
            if not delimiter and not re.search(r"[,;\t|]", rows[position][1][0]):
                score += 1
        elif delimiter not in ("", " ") and header_row.has_headings(rows):
            return 50, 0.0
        else:
            score, cells = 0, [cell for _, row in rows for cell in row[:1000] if cell.strip()]
        clean = [bool(_SIMPLE.fullmatch(cell.strip().strip("<>+"))) for cell in cells]
        share = sum(clean) / max(len(cells), 1)
        return (score + 1 if score >= 100 or (header and any(map(is_number, cells))) else 0), share

    separators = ("\t", ";", "|", ",", " ")
    # No separator means one column, which is ruled out once several are named.
    delimiter = max(separators if len(named) > 1 else ("", *separators), key=merit)
    if delimiter in ("", " ") and _is_aligned(head, named):
        text, delimiter = _GAP.sub("\t", re.sub(r"(?m)^ +", "", text)), "\t"
    return tabulate(_rows(text, delimiter), delimiter, options)


def _is_aligned(head: str, named: Named) -> bool:
    """Whether runs of spaces part the columns, so that a single space lies within a cell."""
    lines = map(str.strip, head.splitlines()[:LOOKAHEAD])
    rows: list[Row] = [(number, _GAP.split(line)) for number, line in enumerate(lines) if line]
    found = find_header(rows, named)
    if not found or not is_regular(rows[found[1] :], found[2]):
        return False
    header, *body = (row for _, row in rows[found[1] :])
    spaced = [cell for row in body for cell in row[: len(header) - 1] if " " in cell]
    # A wide value may come within one space of the next.
    crowded = any(is_number(cell.split()[0]) or len(cell.split()[0]) == 1 for cell in spaced)
    labelled = spaced or any(" " in row[-1] for row in body if len(row) == len(header))
    return bool(labelled) and not crowded and all(len(row) <= len(header) for row in body)
