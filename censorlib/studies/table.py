"""A study's table: its rows, its display in a notebook, and the warnings that it calls for."""

from collections.abc import Hashable, Iterator, Mapping

import numpy as np
import pandas as pd

from censorlib.display import Markup, Output, show, with_error
from censorlib.display.frames import Tidy
from censorlib.display.layout import wide
from censorlib.studies.pooling import Moments
from censorlib.studies.scoring import NOT_FOUND, Key

#: The share of replicates that a method may lose, for either reason, without a warning.
_MAX_MISSING = 0.1


class Study(Tidy):
    """The result of ``study``. Jupyter shows it as a table of estimators and one of intervals."""

    def _laid_out(self) -> Output:
        tidy = self[~self["statistic"].isin(["abs_bias", "mse"])]
        tidy = tidy.assign(cell=list(map(_cell, tidy["statistic"], tidy["value"], tidy["mc_se"])))
        is_interval = tidy["level"] > 0
        outputs = []
        for caption, part, method in (
            ("Estimators", tidy[~is_interval], ["method", "loss"]),
            ("Intervals", tidy[is_interval], ["level", "method"]),
        ):
            is_missing = part["statistic"] == "missing"
            if not part["value"][is_missing].any():
                part = part[~is_missing]
            if len(part):
                keys = [key for key in ("design", "target", "prior") if key in part]
                rows = [key for key in keys if part[key].astype(str).ne("").any()]
                table = wide(part, [*rows, method], ["statistic"], "cell", Markup(""))
                outputs.append(show(table, caption, note="± is one Monte Carlo standard error."))
        return sum(outputs[1:], outputs[0])


def _cell(statistic: str, value: float, error: float) -> Markup:
    if statistic in ("missing", NOT_FOUND):
        return Markup(f"{100 * value:.3g}%")
    return with_error(value, error)


def _rows(total: Moments, replications: int) -> Iterator[tuple[object, ...]]:
    """One design's rows: each score's mean, and the statistics that follow from those."""
    for (key, statistic), (used, mean, squares) in total.items():
        if statistic == NOT_FOUND:
            continue
        value = mean if used else np.nan
        error = np.sqrt(squares / (used - 1) / used) if used > 1 else np.nan
        yield *key, statistic, value, error, used
        if statistic == "bias":
            yield *key, "abs_bias", abs(value), error, used
        if statistic == "mse":
            rmse = np.sqrt(value)
            yield *key, "rmse", rmse, error / (2 * rmse) if rmse else 0.0, used
        if statistic in ("mse", "coverage"):
            yield *key, "missing", *_proportion(1 - used / replications, replications), used
            tried, failure_rate, _ = total.get((key, NOT_FOUND), (0, 0.0, 0.0))
            if count := round(tried * failure_rate):
                yield *key, NOT_FOUND, *_proportion(count / replications, replications), used


def _proportion(share: float, replications: int) -> tuple[float, float]:
    """A share of the replicates, and its binomial standard error."""
    return share, np.sqrt(share * (1 - share) / replications)


def cautions(table: pd.DataFrame) -> Iterator[str]:
    """A sentence for each reason for which some method loses a large share of its replicates."""
    missing = table[table["statistic"] == "missing"]
    # A row of numerical failures, where there is one, comes right after its row "missing".
    failed = table["value"].where(table["statistic"] == NOT_FOUND).shift(-1).fillna(0)
    failed = failed[missing.index]
    for shares, what in (
        (missing["value"] - failed, "does not exist, or min_failures is not reached,"),
        (failed, "may exist but was not found (a numerical failure)"),
    ):
        if large := int((shares > _MAX_MISSING + 1e-12).sum()):
            row = missing.loc[shares.idxmax()]
            keys = (k for k in ("design", "target", "method", "prior", "loss") if k in row)
            worst = ", ".join(f"{k} {row[k]}" for k in keys if str(row[k]))
            others = f", and in over {_MAX_MISSING:.0%} for {large - 1} more" if large > 1 else ""
            yield (
                f"the estimate {what} in {shares.max():.0%} of the replicates for {worst}{others}. "
                "The table leaves those replicates out; warn=False silences this"
            )


@np.errstate(all="ignore")
def tabulate(totals: Mapping[Hashable, Moments], replications: int, *, named: bool) -> Study:
    """The table of each design's pooled scores."""
    table = pd.DataFrame(
        [(name, *row) for name, total in totals.items() for row in _rows(total, replications)],
        columns=["design", *Key._fields, "statistic", "value", "mc_se", "used"],
    ).astype({"level": float})
    return Study(table if named else table.drop(columns="design"))
