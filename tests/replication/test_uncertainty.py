"""The error of a paper's chain, against a sampler whose error is known."""

import numpy as np
import pandas as pd
import pytest

import censorlib as cl
from censorbook.replication import uncertainty, verdicts
from censorbook.replication.labels import Design
from censorbook.replication.paper import Run
from censorbook.replication.published import read
from censorbook.replication.results import from_tidy
from censorlib import tables

SAMPLE, DESIGN = cl.Sample(np.arange(1, 26) / 13), Design(n=25)
#: Under the noninformative prior the rate is Gamma(25, 25), with mean 1 and this deviation.
SPREAD = 0.2


def rows(draws, sample):
    return tables.bayes_rows(draws, ["rate"], ["bayes"], [cl.Squared()], [])


def sticky(sample, prior, size, rng):
    """Exact draws, each kept for 10 rounds: a chain of 200 is worth 20 of them."""
    rates = rng.gamma(25, 1 / 25, (size[0], size[1] // 10)).repeat(10, axis=1)
    return cl.Exponential.at([np.log(rates)])


@pytest.mark.parametrize(
    ("text", "verdict", "worth"),
    [("1.005", "consistent", 1000), ("1.070", "inconclusive", 20), ("1.300", "differs", 20)],
)
def test_a_print_that_needs_a_short_chain_is_inconclusive(text, verdict, worth, monkeypatch):
    exact = rows(cl.posterior(cl.Exponential, SAMPLE), SAMPLE)
    results = from_tidy(pd.DataFrame(exact).assign(design=DESIGN, prior="flat"))
    printed = read(0, text)
    monkeypatch.setattr(Run, "printed", lambda run, result: printed)
    error = uncertainty.Sampled(cl.Exponential, {"flat": None}, rows, sticky)
    ours = error(*results.values(), Run(None, None, results, {DESIGN: SAMPLE}))
    assert ours.paper_se == pytest.approx(SPREAD / np.sqrt(worth), rel=0.4)
    assert verdicts.judge(ours, printed, []).verdict == verdict
