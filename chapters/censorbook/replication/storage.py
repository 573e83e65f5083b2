"""The copy of a ledger that is stored in an executed notebook.

The verdicts and their reasons are text among an output's data, which nbval compares. The rows
that they refer to go in its metadata, which nbval skips: they hold our numbers to ten digits, and
the last of those vary with the processor. Format 1 had everything in the metadata.
"""

import base64
import gzip
import io
import json
from collections.abc import Iterator, Mapping
from itertools import groupby
from pathlib import Path
from typing import Any

import pandas as pd

from censorbook.replication import audit
from censorlib import CensorlibError

VERDICTS = "text/vnd.censorbook.verdicts"
_ROWS, _FORMAT_1 = "censorbook_rows", "censorlib_ledger"
#: What a ledger adds to the published columns. ledger.csv leaves out the working columns.
WORKING = ["scale", *audit.FACTORS, "design", "anchor"]
COLUMNS = ["ours", "mc_se", "verdict", "reason", "tolerance", "evidence", "cause_value", *WORKING]
_NUMBERS = ["ours", "mc_se", "tolerance", "cause_value", "scale"]
_JUDGED = ["verdict", "reason", "evidence"]
Json = Mapping[str, Any]


def _spans(rows: list[int]) -> Iterator[str]:
    for _, run in groupby(enumerate(rows), lambda pair: pair[1] - pair[0]):
        first, *rest = (row for _, row in run)
        yield f"{first}-{rest[-1]}" if rest else str(first)


def pack(ledger: pd.DataFrame) -> tuple[dict[str, str], dict[str, str]]:
    """An output's data and metadata. A line of the data is a verdict and the rows that got it."""
    groups = ledger.groupby(["table", *_JUDGED], sort=False).indices
    lines = [
        "\t".join([*key, " ".join(_spans(rows.tolist()))]) + "\n"
        for key, rows in sorted(groups.items(), key=lambda item: item[1][0])
    ]
    text = ledger.assign(**dict.fromkeys(_JUDGED, "")).to_csv(index=False, float_format="%.10g")
    packed = base64.b64encode(gzip.compress(text.encode(), mtime=0)).decode()
    return {VERDICTS: "".join(lines)}, {_ROWS: packed}


def unpack(output: Json) -> pd.DataFrame:
    """The ledger in an output of either format. Columns that it predates are left empty."""
    packed = output["metadata"].get(_ROWS) or output["metadata"][_FORMAT_1]
    text = io.BytesIO(gzip.decompress(base64.b64decode(packed)))
    ledger = pd.read_csv(text, dtype=str, keep_default_na=False)
    ledger = ledger.assign(**{name: "" for name in COLUMNS if name not in ledger})
    for line in "".join(output["data"].get(VERDICTS, "")).splitlines():
        _, *judged, spans = line.split("\t")
        ends = [[int(end) for end in span.split("-")] for span in spans.split()]
        rows = [row for e in ends for row in range(e[0], e[-1] + 1)]
        ledger.loc[rows, _JUDGED[: len(judged)]] = judged
    numbers = {name: ledger[name].replace("", "nan").astype(float) for name in _NUMBERS}
    return ledger.assign(**numbers)


def find(notebook: Json) -> Json | None:
    """The output that holds a notebook's ledger."""
    outputs = (output for cell in notebook["cells"] for output in cell.get("outputs", ()))
    return next((o for o in outputs if {_ROWS, _FORMAT_1} & set(o.get("metadata", ()))), None)


def load(path: Path) -> pd.DataFrame:
    """The ledger stored in an executed chapter."""
    if not path.is_file():
        raise CensorlibError(f"there is no {path.name} in {path.parent}")
    output = find(json.loads(path.read_text(encoding="utf-8")))
    if output is None:
        raise CensorlibError(f"{path.name} holds no verdicts; run that chapter first")
    return unpack(output)
