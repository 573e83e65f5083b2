"""A true cause passes the joint tests, and one that only passes number by number does not."""

import numpy as np
import pytest

from censorbook.replication import jointly, published, verdicts
from censorbook.replication.labels import Design, Label
from censorbook.replication.results import Candidate

TRUTHS = np.linspace(1, 3, 30)


def trials(prints, values, error, statistic="mean", level=None, loss=""):
    return [
        jointly.Trial(
            Label(Design(n=i), "shape", "mle", statistic, loss=loss, level=level),
            published.read(i, f"{printed:.4f}"),
            Candidate(value, paper_se=error),
        )
        for i, (printed, value) in enumerate(zip(prints, values, strict=True))
    ]


def objection(found):
    return next(iter(jointly.objections(found).values()), None)


def test_a_true_cause_seldom_fails_even_with_correlated_numbers_and_a_misprint():
    rng, failures = np.random.default_rng(0), 0
    for _ in range(200):
        prints = TRUTHS + rng.normal(0, 0.05, 30)
        prints[0] = 9
        failures += bool(
            objection([x for k in "abc" for x in trials(prints, TRUTHS, 0.05, loss=k)])
        )
    assert failures <= 8  # the tests' own level is about 1%


@pytest.mark.parametrize("residuals", [np.full(30, -1.0), np.tile([2.0, -2.0], 15)])
def test_residuals_on_one_side_or_too_large_fail_though_each_passes(residuals):
    found = trials(TRUTHS + 0.05 * residuals, TRUTHS, 0.05)
    assert all(verdicts.agrees(x.candidate, x.printed) for x in found)
    assert objection(found) == jointly.MISFIT


def test_a_cause_for_coverages_must_beat_their_level():
    rng = np.random.default_rng(1)
    values = 0.95 + rng.normal(0, 0.002, 30)
    near_the_level = trials(values + rng.normal(0, 0.007, 30), values, 0.007, "coverage", 0.95)
    assert objection(near_the_level) == jointly.NO_BETTER
    values = np.linspace(0.6, 0.95, 30)
    assert not objection(trials(values + rng.normal(0, 0.01, 30), values, 0.01, "coverage", 0.95))


def test_an_exact_cause_stands_on_the_few_numbers_that_it_gives():
    assert not objection(trials(np.where(TRUTHS < 1.2, TRUTHS, 9), TRUTHS, np.nan))
