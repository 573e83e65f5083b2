"""The random error of a paper's own numbers, which no paper prints."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from math import isfinite, isnan, nan, sqrt

import numpy as np
import pandas as pd

from censorbook.replication.labels import Design, Label
from censorbook.replication.paper import Run
from censorbook.replication.results import Result, Results, from_tidy
from censorbook.replication.verdicts import agrees
from censorlib import Model, NoEstimateError, Sample, posterior
from censorlib.core.model import LifetimeModel
from censorlib.core.priors import Prior
from censorlib.inference.draws import Draws
from censorlib.mcmc import samplers
from censorlib.tables import Row

#: No paper gives a chain length. Its error is taken to lie between that of ``ASSUMED_DRAWS``
#: independent draws and that of ``FEWEST_DRAWS`` from its own sampler.
ASSUMED_DRAWS, FEWEST_DRAWS = 1000, 200
_SETS, _SET_SIZE = 20, 500
_CHAINS = 40
ONLY_IF_SHORT = "only if the chain was short, and the paper gives no length"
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
    """The error of a number that a paper took from a chain of unknown length.

    The tolerance comes from short chains of the paper's own sampler. A print inside it counts as
    agreement only if it is also as near to ours as a good chain would bring it.
    """

    model: type[Model]
    priors: Mapping[str, Prior | None]
    #: The rows of the paper's table, as one set of draws gives them.
    recompute: Callable[[Draws, Sample], Iterable[Row]]
    #: The paper's sampler. It takes a sample, a prior's name and the size (chains, draws), and
    #: gives a model whose parameters have that size.
    sampler: Callable[[Sample, str, tuple[int, int], np.random.Generator], LifetimeModel]

    def __call__(self, result: Result, run: Run) -> Result:
        narrow, label = self.of_good_chain(result, run), result.label
        if narrow is result or agrees(narrow, run.printed(result)):
            return narrow
        values = run.once(self._short_chains, label.design, label.prior).get(label, [])
        # Measured about our number, the error includes the bias of a short chain's limits.
        error = sqrt(np.mean((np.array(values) - result.value) ** 2)) if values else nan
        if not error > narrow.paper_se:
            return narrow
        return replace(
            result,
            paper_se=error,
            basis=f"the error of {FEWEST_DRAWS} draws from the paper's sampler",
            unreliable=ONLY_IF_SHORT,
        )

    def of_good_chain(self, result: Result, run: Run) -> Result:
        """The result with the error of ``ASSUMED_DRAWS`` independent draws."""
        label = result.label
        values = run.once(self._independent_sets, label.design, label.prior).get(label, [])
        if len(values) < 2:
            return result
        error = float(np.std(values, ddof=1)) * sqrt(_SET_SIZE / ASSUMED_DRAWS)
        basis = f"the error of {ASSUMED_DRAWS:,} draws (the paper gives no chain length)"
        return replace(result, paper_se=error, basis=basis)

    def _independent_sets(self, run: Run, design: Design, prior: str) -> dict[Label, list[float]]:
        if prior not in self.priors:
            return {}
        rng = np.random.default_rng(0)
        try:
            post = posterior(self.model, run.samples[design], self.priors[prior])
            pool = post.importance_sample(40_000, rng=rng)
        except NoEstimateError:
            return {}
        return self._values((pool.resample(_SET_SIZE, rng) for _ in range(_SETS)), design, prior)

    def _short_chains(self, run: Run, design: Design, prior: str) -> dict[Label, list[float]]:
        sample = run.samples[design]
        engine = posterior(self.model, sample, self.priors[prior])._engine
        paths = self.sampler(sample, prior, (_CHAINS, FEWEST_DRAWS), np.random.default_rng(0))
        models = (paths.at([each[[i]] for each in paths.coordinates]) for i in range(_CHAINS))
        weights = np.ones((1, FEWEST_DRAWS))
        chains = (Draws(engine, sample, samplers.Sampled(model, weights)) for model in models)
        return self._values(chains, design, prior)

    def _values(
        self, sets: Iterable[Draws], design: Design, prior: str
    ) -> dict[Label, list[float]]:
        """The finite values that the sets of draws give for each number."""
        values = defaultdict[Label, list[float]](list)
        for draws in sets:
            rows = self.recompute(draws, draws.sample)
            tidy = pd.DataFrame(row | {"design": design, "prior": prior} for row in rows)
            for label, again in from_tidy(tidy).items():
                if isfinite(again.value):
                    values[label].append(again.value)
        return values
