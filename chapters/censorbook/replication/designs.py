"""The papers' designs, as a chapter names and shows them."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from censorbook.parameters import several
from censorbook.replication.labels import DESIGN
from censorlib import DesignError, Sample
from censorlib.display import Output, show
from censorlib.schemes import AS_RECORDED
from censorlib.schemes.base import check_units


def parse_plan(plan: str | Sequence[int]) -> tuple[str, list[int]]:
    """A plan and its short form, in which "(0*9,25)" is nine zeros and then 25."""
    if not isinstance(plan, str):
        plan = ",".join(map(str, several(plan)))
    text = re.sub(r"[\s()]", "", plan)
    runs = [re.fullmatch(r"(-?\d{1,7})(?:\*(\d{1,7}))?", part) for part in text.split(",")]
    if not all(runs):
        raise DesignError(f"a plan is written like '0*9,25' (nine zeros, then 25), not {plan!r}")
    pairs = [(int(run[1]), int(run[2] or 1)) for run in runs if run]
    check_units(sum(count for _, count in pairs))
    return f"({text})", [value for value, count in pairs for _ in range(count)]


def written(plan: str | Sequence[int]) -> str:
    """A plan, checked, in the form "0*9,25"."""
    return parse_plan(plan)[0].strip("()")


def describe(samples: Mapping[Any, Sample]) -> Output:
    """What each test saw."""
    rows = {
        str(design): (s.n, s.failures, s.n - s.failures, float(s.time[-1]), s.case or "–")
        for design, s in samples.items()
    }
    columns = ["units", "failed", "removed", "ended at", "stopped by"]
    note = "The data are already censored, or do not fit the design, and are analysed as they are."
    frame = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
    return show(frame, "The samples", note=note if AS_RECORDED in rows else "")


def select(study: pd.DataFrame, **wanted: object) -> pd.DataFrame:
    """The rows of a study with these labels, with the designs' constants as columns."""
    rows = study
    for name, value in wanted.items():
        rows = rows[rows[name].isin([str(v) if name != "level" else v for v in several(value)])]
    return rows.assign(**{name: [getattr(d, name) for d in rows.design] for name in DESIGN})
