"""The random error of a paper's own numbers, which no paper prints."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from math import isfinite, isnan, nan, sqrt

import numpy as np
import pandas as pd

from censorbook.replication.labels import Design, Label
from censorbook.replication.paper import Run
from censorbook.replication.results import Result, Results, from_tidy
from censorlib import Model, NoEstimateError, Sample, posterior
from censorlib.core.priors import Prior
from censorlib.inference.draws import Draws
from censorlib.tables import Row

#: No paper gives a chain length. Its error is taken as that of this many independent draws.
ASSUMED_DRAWS = 1000
_SETS, _SET_SIZE = 20, 500
#: A mean of squares or lengths with a larger relative error is ruled by a few replicates.
HEAVY_TAIL = 0.1
#: The fewest replications of any of the papers. Below it, our errors are too rough to accuse one.
ENOUGH = 1000


def _heavy(result: Result | None, replications: int) -> bool:
    """Judged at the size of a full run, so that a short one is not taken for heavy tails."""
    shrink = sqrt(min(replications / ENOUGH, 1))
    return result is not None and not shrink * result.mc_se <= HEAVY_TAIL * abs(result.value)


def simulated(result: Result, run: Run, among: Results | None = None) -> Result:
    """A study's number with the paper's Monte Carlo error: ours, scaled to its replications.

    A cause that runs a study of its own passes all of that study's results as ``among``.
    """
    label, theirs, results = result.label, run.paper.replications, among or run.results
    lost = results.get(label._replace(statistic="missing"))
    ours = round(result.used / (1 - lost.value)) if lost and lost.value < 1 else result.used
    paper_se = result.mc_se * sqrt(ours / theirs)
    if label.statistic == "coverage" and result.used:
        # A coverage of exactly 1 has no spread of its own, so both errors use the pooled share.
        printed = run.printed(result).number
        share = result.value if isnan(printed) else (result.value + min(printed, 1)) / 2
        both = max(share * (1 - share), 0) * (1 / theirs + 1 / result.used)
        paper_se = sqrt(max(both - result.mc_se**2, 0))
    # An estimator's mean and bias have the error sqrt(variance / n), as unreliable as its MSE.
    mse = results.get(label._replace(statistic="mse"))
    tails = [mse] + [result] * (label.statistic in ("mse", "risk", "length"))
    heavy = any(_heavy(each, ours) for each in tails)
    lacking = label.method == "bayes" and lost is not None and lost.value > 0.5
    absent = "the Bayes estimate does not exist in most samples: its expectation is infinite"
    return replace(
        result,
        paper_se=paper_se,
        basis="simulation error",
        scale=sqrt(mse.value) if mse and label.statistic in ("bias", "abs_bias") else nan,
        unreliable="heavy tails make the error unreliable" * heavy,
        too_few=run.replications < ENOUGH,
        absent=absent * lacking,
    )


@dataclass(frozen=True, eq=False)
class Sampled:
    """The error of the paper's chain, from the spread over many short runs of draws."""

    model: type[Model]
    priors: Mapping[str, Prior | None]
    #: The rows of the paper's table, as one set of draws gives them.
    recompute: Callable[[Draws, Sample], Iterable[Row]]

    def __call__(self, result: Result, run: Run) -> Result:
        label = result.label
        error = run.once(self._errors)(label.design, label.prior).get(label, nan)
        basis = f"the error of {ASSUMED_DRAWS:,} draws (the paper gives no chain length)"
        return result if isnan(error) else replace(result, paper_se=error, basis=basis)

    def _errors(self, run: Run) -> Callable[[Design, str], dict[Label, float]]:
        @cache
        def errors(design: Design, name: str) -> dict[Label, float]:
            if name not in self.priors:
                return {}
            sample, rng = run.samples[design], np.random.default_rng(0)
            try:
                post = posterior(self.model, sample, self.priors[name])
                pool = post.importance_sample(40_000, rng=rng)
            except NoEstimateError:
                return {}
            repeats = defaultdict[Label, list[float]](list)
            for _ in range(_SETS):
                rows = self.recompute(pool.resample(_SET_SIZE, rng), sample)
                tidy = pd.DataFrame(row | {"design": design, "prior": name} for row in rows)
                for label, again in from_tidy(tidy).items():
                    repeats[label] += [again.value] * isfinite(again.value)
            shrink = sqrt(_SET_SIZE / ASSUMED_DRAWS)
            return {k: float(np.std(v, ddof=1)) * shrink for k, v in repeats.items() if len(v) > 1}

        return errors
