"""A study's table."""

from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from censorlib.display import Markup, Output, show, with_error
from censorlib.display.frames import Tidy
from censorlib.display.layout import wide
from censorlib.studies.pooling import Moments
from censorlib.studies.scoring import NOT_FOUND, Key

#: The share of replicates that a method may lose, for either reason, without a warning.
_LARGE = 0.1


class Study(Tidy):
    """Shown as a table of estimators and a table of intervals."""

    def _laid_out(self) -> Output:
        tidy = self[~self["statistic"].isin(["abs_bias", "mse"])]
        tidy = tidy.assign(cell=[_cell(row) for row in tidy.itertuples()])
        is_interval, parts = tidy["level"] > 0, []
        for caption, part, method in (
            ("Estimators", tidy[~is_interval], ["method", "loss"]),
            ("Intervals", tidy[is_interval], ["level", "method"]),
        ):
            lost = part["statistic"] == "missing"
            part = part if part["value"][lost].any() else part[~lost]
            if len(part):
                keys = [key for key in ("design", "target", "prior") if key in part]
                rows = [key for key in keys if part[key].astype(str).ne("").any()]
                table = wide(part, [*rows, method], ["statistic"], "cell", Markup(""))
                parts.append(show(table, caption, note="± is one Monte Carlo standard error."))
        return sum(parts[1:], parts[0])


def _cell(row: Any) -> Markup:
    if row.statistic in ("missing", NOT_FOUND):
        return Markup(f"{100 * row.value:.3g}%")
    return with_error(row.value, row.mc_se)


def _rows(total: Moments, replications: int) -> Iterator[tuple[Any, ...]]:
    for (key, statistic), (used, mean, squares) in total.items():
        if statistic == NOT_FOUND:
            continue
        value = mean if used else np.nan
        error = np.sqrt(squares / (used - 1) / used) if used > 1 else np.nan
        yield *key, statistic, value, error, used
        if statistic == "bias":
            yield *key, "abs_bias", abs(value), error, used
        if statistic == "mse":
            yield *key, "rmse", np.sqrt(value), error / (2 * np.sqrt(value)) if value else 0.0, used
        if statistic in ("mse", "coverage"):
            yield *key, "missing", *_share(1 - used / replications, replications), used
            tried, lost, _ = total.get((key, NOT_FOUND), (0, 0.0, 0.0))
            if count := round(tried * lost):
                yield *key, NOT_FOUND, *_share(count / replications, replications), used


def _share(share: float, replications: int) -> tuple[float, float]:
    return share, np.sqrt(share * (1 - share) / replications)


def cautions(table: pd.DataFrame) -> Iterator[str]:
    """A sentence for each reason for which some method loses a large share of its replicates."""
    missing = table[table["statistic"] == "missing"]
    # A row of numerical failures, where there is one, comes right after its row of all losses.
    failed = table["value"].where(table["statistic"] == NOT_FOUND).shift(-1).fillna(0)
    failed = failed[missing.index]
    for shares, what in (
        (missing["value"] - failed, "does not exist, or min_failures is not reached,"),
        (failed, "may exist but was not found (a numerical failure)"),
    ):
        if large := int((shares > _LARGE + 1e-12).sum()):
            row = missing.loc[shares.idxmax()]
            named = (k for k in ("design", "target", "method", "prior", "loss") if k in row)
            yield (
                f"the estimate {what} in {shares.max():.0%} of the replicates for "
                + ", ".join(f"{k} {row[k]}" for k in named if str(row[k]))
                + f", and in over {_LARGE:.0%} for {large - 1} more" * (large > 1)
                + ". The table leaves those replicates out; warn=False silences this"
            )


@np.errstate(all="ignore")
def tabulate(totals: Mapping[Hashable, Moments], replications: int, *, named: bool) -> Study:
    """The table of each design's pooled scores."""
    table = pd.DataFrame(
        [(name, *row) for name, total in totals.items() for row in _rows(total, replications)],
        columns=["design", *Key._fields, "statistic", "value", "mc_se", "used"],
    ).astype({"level": float})
    return Study(table if named else table.drop(columns="design"))
