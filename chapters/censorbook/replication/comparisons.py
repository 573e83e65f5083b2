"""The tables in which two of the papers compare models on complete data."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from censorbook.replication.labels import Design
from censorlib.core.errors import NoEstimateError
from censorlib.inference.fitting import fit
from censorlib.inference.goodness import compare
from censorlib.models import Model
from censorlib.sample import Sample

#: A model, and the parameters in the table's first and second columns.
Entry = tuple[type[Model], str | None, str | None]


def model_table(
    sample: Sample, models: Mapping[str, Entry], statistics: Sequence[str]
) -> pd.DataFrame:
    """Tidy rows named as the published tables are: ``weibull.1`` is Weibull's first parameter."""
    ranking = compare(sample, [entry[0] for entry in models.values()])
    ranking = ranking.assign(nll=-ranking.loglik, p_value=ranking.ks_p)
    rows = []
    for name, (family, *parameters) in models.items():
        scores = ranking.loc[family.__name__]
        row: partial[dict[str, object]] = partial(
            dict, design=Design(sample.n), model=family.__name__, method="mle", prior="", loss=""
        )
        try:
            result = fit(family, sample)
        except NoEstimateError:
            result = None
        for column, parameter in enumerate(parameters, 1):
            for statistic in (s for s in ("estimate", "se") if parameter and s in statistics):
                value = np.nan
                if result and parameter:
                    value = (result.estimate if statistic == "estimate" else result.standard_error)(
                        parameter
                    )
                shown = f"parameter {column}" if statistic == "estimate" else f"SE {column}"
                rows.append(
                    row(
                        target=f"{name}.{column}",
                        statistic=statistic,
                        shown=shown,
                        value=value,
                        note=scores.note,
                    )
                )
        for statistic in (s for s in statistics if s in scores):
            shown = {"nll": "−log L", "p_value": "KS p-value", "aicc": "AICc"}.get(
                statistic, statistic.upper()
            )
            rows.append(
                row(
                    target=name,
                    statistic=statistic,
                    shown=shown,
                    value=float(scores[statistic]),
                    note=scores.note,
                )
            )
    return pd.DataFrame(rows)
