"""The logistic-exponential chapter's designs, pivots and ledger."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import ndtri

from censorbook.papers import logexp_pthcs
from censorbook.papers.logexp_pthcs import MODELS
from censorbook.released import designs
from censorbook.released.ledger import Ledger
from censorbook.replication.labels import Design
from censorlib import ProgressiveHybrid, Sample, models, operating_characteristics
from censorlib.core.confidence import standard_error
from censorlib.core.targets import Parameter
from censorlib.schemes import Scheme
from censorlib.studies import Key, Replicates, Scores

__all__ = ["MODELS", "LogexpLedger", "examples", "pivots", "proposal_rate"]
__all__ += ["study_designs", "with_failures"]


def _design(T: float, plan: str | Sequence[int]) -> tuple[Design, ProgressiveHybrid]:
    scheme = ProgressiveHybrid(designs.parse_plan(plan)[1], T)
    return logexp_pthcs.design(T, plan), scheme


def _pivots(levels: list[float], block: Replicates) -> Scores:
    errors, misses = {}, {}
    for name in ("shape", "rate"):
        target = Parameter(name)
        y, error = block.fits.linked(target)
        errors[name] = standard_error(target, y, error)
        misses[name] = np.abs(np.exp(y) - target.of(block.model))
    rate = Parameter("rate")
    estimated, true = rate.of(block.fits.model), rate.of(block.model)
    scores: Scores = {}
    for i, (name, divisor) in enumerate(
        [("shape", estimated), ("shape", true), ("rate", estimated)], 1
    ):
        pivot = misses[name] / (divisor * errors[name])
        for level in levels:
            inside = np.where(np.isnan(pivot), np.nan, pivot <= ndtri((1 + level) / 2))
            scores[Key(name, f"pivot_q{i}", level=level), "coverage"] = inside
    return scores


def pivots(levels: list[float]) -> partial[Scores]:
    """Coverage of the paper's Q1, Q2 and Q3: Wald pivots that are also divided by the rate."""
    return partial(_pivots, levels)


def study_designs(plans: object, limits: object) -> dict[Design, Scheme]:
    return dict(
        _design(T, plan) for T, plan in product(designs.several(limits), designs.several(plans))
    )


def examples(data: Sample, settings: object) -> dict[Design, Sample]:
    """Each [T, plan] for this many units, with the first m lifetimes taken as the failures.

    That is the paper's reading: it supposes that no withdrawn unit was among them.
    """
    found = {}
    for T, plan in designs.groups("examples", settings, "T", "plan"):
        design, scheme = _design(T, plan)
        if scheme.n == data.n and not data.removed.any():
            found[design] = scheme.observe(data.to_lifelines()[0][: scheme.m])
    return found or {designs.AS_RECORDED: data}


def with_failures(
    rows: pd.DataFrame, truth: models.Model, grid: Mapping[Design, Scheme]
) -> pd.DataFrame:
    """A study's rows with each design's expected number of failures."""
    expected = {d: operating_characteristics(truth, s).expected_failures for d, s in grid.items()}
    return rows.assign(failures=[expected[design] for design in rows.design])


def proposal_rate(sample: Sample, d: float) -> float:
    """The rate, d - sum of the failure times, of the paper's gamma proposal for lambda."""
    return float(d - sample.time @ sample.failed)


class LogexpLedger(Ledger, of=logexp_pthcs.PAPER):
    def add_models(self, data: Sample) -> None:
        self.add(logexp_pthcs.COMPARISON, logexp_pthcs.model_table(data))

    def add_estimates(self, tidy: pd.DataFrame, samples: Mapping[Design, Sample]) -> None:
        self.add(logexp_pthcs.ESTIMATES, tidy, samples)

    def add_study(self, study: pd.DataFrame) -> None:
        self.add(logexp_pthcs.STUDY, study)
