"""The Weibull chapter's designs and ledger."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
import pandas as pd
from scipy import integrate

from censorbook.papers import weibull_t1t2
from censorbook.papers.weibull_t1t2 import MODELS, truth_label
from censorbook.released import designs
from censorbook.released.ledger import Ledger
from censorbook.replication.labels import Design
from censorlib import IndependentGamma, MixtureT1T2, Model, Sample, Weibull
from censorlib.schemes import Scheme
from censorlib.schemes.hybrid import binomial_below
from censorlib.studies import Replicates, Scores

__all__ = ["MODELS", "WeibullLedger", "examples", "gamma_prior", "linex_gap"]
__all__ += ["printed_duration", "study_designs", "truths_and_priors"]


def examples(data: Sample, settings: object, seed: int) -> dict[Design, Sample]:
    """The data censored at each [m, S] that they are large enough for."""
    pairs = designs.groups("examples", settings, "m", "S")
    schemes = [
        MixtureT1T2(data.n, m, S) for m, S in pairs if not data.removed.any() and m <= data.n
    ]

    def name(scheme: MixtureT1T2, sample: Sample) -> Design:
        return Design(scheme.n, scheme.m, S=scheme.S, label=f"m = {scheme.m}, S = {scheme.S:g}")

    return designs.run_examples(data, schemes, seed, name)


def gamma_prior(numbers: Sequence[float]) -> IndependentGamma:
    a1, b1, a2, b2 = designs.constants("a prior", numbers, "a1", "b1", "a2", "b2")
    return IndependentGamma(shape=(a1, b1), rate=(a2, b2))


def truths_and_priors(truths: object, priors: object) -> dict[Weibull, Sequence[float]]:
    """Each true model with its hyperparameters; if they run out, the last ones are used again."""
    numbers = designs.groups("study_priors", priors, "a1", "b1", "a2", "b2")
    pairs = enumerate(designs.groups("truths", truths, "shape", "rate"))
    return {Weibull.from_rate(*pair): numbers[min(i, len(numbers) - 1)] for i, pair in pairs}


def study_designs(truth: Weibull, sizes: object, extras: object) -> dict[Design, Scheme]:
    grid = product(designs.several(extras), designs.groups("study_sizes", sizes, "n", "m"))
    return {
        Design(n, m, S=S, truth=truth_label(truth.shape, truth.rate)): MixtureT1T2(n, m, S)
        for S, (n, m) in grid
    }


def printed_duration(model: Model, scheme: MixtureT1T2) -> float:
    """Section 3's formula: two order statistics taken as independent, and x + S for x - S."""

    def integrand(log_x: float) -> float:
        x, n = np.exp(log_x), scheme.n
        last_alive = binomial_below(n, n, model.sf(x))
        return x * last_alive * binomial_below(scheme.m, n, model.sf(x + scheme.S))

    low, middle, high = np.log(model.ppf([1e-14, scheme.m / (scheme.n + 1), 1 - 1e-14]))
    return integrate.quad(integrand, min(low, middle - 30), high, points=[middle], limit=200)[0]


def linex_gap(block: Replicates) -> Scores:
    """Each LINEX estimate less the posterior mean."""
    return {
        (key, "gap"): np.where(np.isfinite(values), values, np.nan)
        - block.points[key._replace(loss="squared")]
        for key, values in block.points.items()
        if key.loss.startswith("linex")
    }


class WeibullLedger(Ledger, of=weibull_t1t2.PAPER):
    def add_models(self, data: Sample) -> None:
        self.add(weibull_t1t2.COMPARISON, weibull_t1t2.model_table(data))

    def add_estimates(
        self, tidy: pd.DataFrame, samples: Mapping[Design, Sample], priors: object
    ) -> None:
        self.add(weibull_t1t2.ESTIMATES, tidy, samples)

    def add_study(self, study: pd.DataFrame, priors: Mapping[Weibull, Sequence[float]]) -> None:
        truths = [(truth.shape, truth.rate) for truth in priors]
        self.changed |= weibull_t1t2.Settings.of("", truths, priors.values()).changed
        self.add(weibull_t1t2.STUDY, study)
