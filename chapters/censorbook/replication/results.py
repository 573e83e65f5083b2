"""Our numbers, as typed records."""

from dataclasses import dataclass
from math import isnan, nan
from operator import itemgetter

import pandas as pd

from censorbook.replication.labels import Label


@dataclass(frozen=True)
class Candidate:
    """A value that may be the printed one, with what it may be off by.

    ``mc_se`` is our Monte Carlo error and ``paper_se`` the paper's; NaN means none. ``slack`` is
    rounding carried in from other printed numbers.
    """

    value: float
    mc_se: float = nan
    paper_se: float = nan
    slack: float = 0.0
    #: For a bias, the RMSE. Any other quantity is measured against its own size.
    scale: float = nan
    #: Why the standard errors cannot be trusted, if they cannot.
    unreliable: str = ""

    @property
    def natural_scale(self) -> float:
        return abs(self.value) if isnan(self.scale) else self.scale


@dataclass(frozen=True, kw_only=True)
class Result(Candidate):
    """One of our numbers."""

    label: Label
    #: The replicates behind a simulated number.
    used: int = 0
    #: Where ``paper_se`` comes from; empty for a deterministic number.
    basis: str = ""
    #: The library's reason for giving no value.
    note: str = ""
    #: Why the quantity does not exist, if it does not.
    absent: str = ""
    #: For a quantity that does not exist, a finite number that can arise in its place.
    stand_in: Candidate | None = None
    #: The unprinted constant that the paper's number depends on, if there is one.
    unknown: str = ""
    #: How the printed block is known not to be what its heading says, if it is.
    mislabelled: str = ""
    #: The inequality that the print breaks, if it breaks one.
    impossible: str = ""
    #: Whether the run is too small for its errors to support a verdict against the paper.
    too_few: bool = False
    #: Row and column headings in a table that compares models.
    shown: str = ""
    model: str = ""


Results = dict[Label, Result]
_NAMED = itemgetter("design", "target", "method", "statistic", "prior", "loss")


def from_tidy(tidy: pd.DataFrame) -> Results:
    """A tidy table whose ``design`` column holds designs. Of equal labels, the first is kept."""
    results: Results = {}
    names = list(tidy.columns)
    known = [name for name in ("mc_se", "used", "note", "shown", "model") if name in names]
    for values in zip(*(tidy[name].tolist() for name in names), strict=True):
        row = dict(zip(names, values, strict=True))
        if row["statistic"] == "not_found":  # these replicates are among the missing
            continue
        level = None if pd.isna(row.get("level")) else row["level"]
        label = Label._make(
            (*_NAMED(row), level, row.get("stage") or None, row.get("order") or None)
        )
        if label not in results:
            results[label] = Result(row["value"], label=label, **{k: row[k] for k in known})
    return results
