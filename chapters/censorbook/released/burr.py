"""The Burr XII chapter's samples and ledger."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from censorbook.papers import burr_gphcs
from censorbook.released import designs
from censorbook.released.ledger import Ledger
from censorbook.replication.labels import Design
from censorlib import GeneralizedProgressiveHybrid, Sample, dataset
from censorlib.core import checks
from censorlib.core.arrays import Array
from censorlib.fast.profile_score import burr_profile
from censorlib.schemes import Scheme

Samples = Mapping[Design, Sample]


def example_one() -> dict[Design, Sample]:
    """The three cases of example 1. The third design is inferred from its printed estimate."""
    plan = [0, 1, 0, 0, 2, 0, 0, 0, 3, 0, 0, 0, 0, 2, 0, 0, 0, 0, 0, 2]
    schemes = [GeneralizedProgressiveHybrid(plan, k=15, T=T) for T in (1, 2.55, 3.5)]
    times = dataset("electronic_components").time.tolist()
    cases = designs.run_examples(times, schemes, 0, designs.by_case).items()
    return {
        replace(d, T=None if d.scheme == 3 else d.T, label=f"case {'I' * int(d.scheme or 0)}"): s
        for d, s in cases
    }


def as_listed(
    data: Sequence[float] | Sample, schemes: Sequence[Scheme], seed: int
) -> dict[Design, Sample]:
    """Run the examples, leaving a time listed out of order in its place, as the paper does."""
    if isinstance(data, Sample):
        return designs.run_examples(data, schemes, seed, designs.by_case)
    listed = checks.times("failure_times", data)
    samples = designs.run_examples(sorted(listed), schemes, seed, designs.by_case)
    for design, s in samples.items():
        head, time = listed[: s.failures], s.time.copy()
        if np.array_equal(np.sort(head), time[: s.failures]):
            time[: s.failures] = head
            samples[design] = Sample(time, s.failed, s.removed, scheme=s.scheme, case=s.case)
    return samples


def corrected(data: Sequence[float] | Sample) -> Sequence[float] | Sample:
    """The listed data with Wingo's 2.5 in place of the paper's 2.05."""
    is_the_papers = (
        not isinstance(data, Sample) and list(data) == BurrLedger.settings["failure_times"]
    )
    return (
        [2.5 if x == 2.05 else x for x in BurrLedger.settings["failure_times"]]
        if is_the_papers
        else data
    )


def score(sample: Sample, beta: Array) -> tuple[Array, Array]:
    """The paper's J, the profile log-likelihood's slope in beta, and its derivative."""
    slope, bend, _, _ = burr_profile(sample.batch)(np.zeros(beta.size, dtype=int), np.log(beta))
    return sample.failures * slope / beta, sample.failures * (bend - slope) / beta**2


class BurrLedger(Ledger, of=burr_gphcs.PAPER):
    def add_example(self, tidy: pd.DataFrame) -> None:
        self.add(burr_gphcs.EXAMPLE, tidy)

    def add_estimates(
        self, tidy: pd.DataFrame, samples: Samples, priors: object, targets: object, losses: object
    ) -> None:
        self.add(burr_gphcs.ESTIMATES, tidy, samples)

    def add_predictions(
        self, tidy: pd.DataFrame, samples: Samples, priors: object, future: object
    ) -> None:
        self.add(burr_gphcs.FUTURE, tidy, samples)

    def add_study(self, results: pd.DataFrame) -> None:
        self.add(burr_gphcs.STUDY, results)

    def implied_time(self, candidates: Sequence[float]) -> pd.DataFrame:
        return burr_gphcs.implied_time(candidates)
