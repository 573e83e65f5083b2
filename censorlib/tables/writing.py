"""Tables as CSV and LaTeX files."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

import pandas as pd

from censorlib.core import CensorlibError
from censorlib.display import number

#: The LaTeX for characters that are special or outside ASCII.
_TEX = {c: "\\" + c for c in "&%$#_{}"} | {"\\": r"\textbackslash{}", "|": r"\textbar{}"}
_TEX |= {"~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "∞": r"$\infty$", "–": "--"}
_TEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "−": "$-$"}
_COMMANDS = "pm times le ge approx ne cdot to dagger prime mu".split()
_TEX |= {sign: f"$\\{name}$" for sign, name in zip("±×≤≥≈≠·→†′µ", _COMMANDS, strict=True)}
_TEX |= {"°": r"$^\circ$", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''", '"': "''"}
_TEX |= dict(zip("ßøØæÆłŁ", (f"\\{x}{{}}" for x in "ss o O ae AE l L".split()), strict=True))
#: Unicode's combining accents, and LaTeX's command for each.
_COMBINING = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_ACCENTS = dict(zip(_COMBINING, "`'^~=u.\"rHvc", strict=True))
#: Greek capitals that LaTeX names. The others, and omicron, look like Latin letters.
_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega".split()
_TEX |= dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
_GREEK = r"GREEK (SMALL|CAPITAL) LETTER ([A-Z]+)"
_PLAIN_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?%?|-"


def _tex_character(character: str) -> str:
    """ASCII that pdflatex sets as this character; failing that, its Unicode number."""
    if character in _TEX:
        return _TEX[character]
    if character.isspace() or (character.isascii() and character.isprintable()):
        return " " if character.isspace() else character
    if greek := re.fullmatch(_GREEK, unicodedata.name(character, "")):
        name = greek[2].replace("LAMDA", "LAMBDA")
        if greek[1] == "SMALL" or name.title() in _CAPITALS:
            return f"$\\{name.lower() if greek[1] == 'SMALL' else name.title()}$"
    kind, parts = unicodedata.decomposition(character), unicodedata.normalize("NFKD", character)
    if kind.startswith(("<sub>", "<super>")):
        return f"\\text{'sub' if 'sub' in kind else 'super'}script{{{_tex(parts)}}}"
    if len(parts) == 2 and parts[0].isascii() and parts[1] in _ACCENTS:
        return f"\\{_ACCENTS[parts[1]]}{{{parts[0]}}}"
    return _tex(parts) if kind.startswith("<") else f"[U+{ord(character):04X}]"


def _tex(text: str) -> str:
    return "".join(map(_tex_character, text))


def _escape_formula(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if not isinstance(cell, str) or re.fullmatch(_PLAIN_NUMBER, cell):
        return cell
    return f"'{cell}" if re.match(r"\s*[-=+@]|[\t\r]", cell) else cell


def to_latex(table: pd.DataFrame, digits: int = 4) -> str:
    """Write a table as a LaTeX ``tabular`` that needs only the booktabs package.

    Parameters
    ----------
    table : DataFrame
        The table, with its index and columns as they are to be printed.
    digits : int, default 4
        The number of significant figures.

    Returns
    -------
    str
        The source, in pure ASCII. A character that pdflatex cannot set is written as its Unicode
        number, as in [U+4E2D].
    """

    def line(cells: Sequence[object]) -> str:
        texts = (_tex(unicodedata.normalize("NFC", number(cell, digits))) for cell in cells)
        # After the line before, LaTeX would take a leading [ or * for an option of its line break.
        return re.sub(r"^(?=\s*[\[*])", "{}", " & ".join(texts)) + r" \\"

    keys, depth = table.index.nlevels, table.columns.nlevels
    corner = [[""] * keys] * (depth - 1) + [[name or "" for name in table.index.names]]
    head = [line([*corner[i], *table.columns.get_level_values(i)]) for i in range(depth)]
    rows = table.itertuples(name=None)
    body = [line([*(label if keys > 1 else [label]), *cells]) for label, *cells in rows]
    begin = rf"\begin{{tabular}}{{{'l' * keys}{'r' * table.shape[1]}}}"
    lines = [begin, r"\toprule", *head, r"\midrule", *body, r"\bottomrule", r"\end{tabular}"]
    return "\n".join(lines)


def export(tables: Mapping[str, pd.DataFrame], folder: str | PathLike[str]) -> list[str]:
    """Write each of several tables as a CSV file and a LaTeX file.

    Parameters
    ----------
    tables : dict of DataFrame
        The tables by name. Each is written as NAME.csv and NAME.tex, over any such file.
    folder : str or path
        Where to write. It is made if need be.

    Returns
    -------
    list of str
        The names of the files.

    Notes
    -----
    In the CSV file, text that a spreadsheet would take for a formula has an apostrophe before it.
    """
    for name in map(str, tables):
        if not name.strip(". ") or re.search(r"[/\\:\x00-\x1f]", name):
            raise CensorlibError(f"a table's name must be a plain file name, not {name!r}")
    Path(folder).mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        safe = table.map(_escape_formula).rename(index=_escape_formula, columns=_escape_formula)
        names = [[_escape_formula(x) for x in axis.names] for axis in safe.axes]
        safe.rename_axis(index=names[0], columns=names[1]).to_csv(Path(folder, f"{name}.csv"))
        Path(folder, f"{name}.tex").write_text(to_latex(table) + "\n", encoding="utf-8")
    return [f"{name}.{kind}" for name in tables for kind in ("csv", "tex")]
