"""Whether a cause fits its numbers together, and better than a plain guess would.

A cause with a random error, or a wide tolerance, can pass many numbers one at a time and still be
wrong. So it is tested again on each column of numbers for which it is the only account.

- Its residuals must be neither too large nor on one side. Each is measured in thirds of its
  tolerance and capped at 3, so that one misprint cannot sink a cause. The numbers of one design
  may be correlated, so they count once, by their average.
- If a constant passes as many as half of the same numbers, the cause must be the closer of the two
  significantly often. The constants are the column's median and, for a coverage, its level.

A cause that gives its numbers to within 1%, with no random error, needs neither test.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from censorbook.replication.labels import Label
from censorbook.replication.published import Printed
from censorbook.replication.results import Candidate
from censorbook.replication.verdicts import STANDARD_ERRORS, agrees, tolerance

#: The p-value below which the residuals reject a cause: that of three standard errors.
_REJECTED = 2 * special.ndtr(-STANDARD_ERRORS)
MISFIT = "it does not fit this column's numbers jointly"
NO_BETTER = "a constant fits this column as well"


class Trial(NamedTuple):
    """What one cause gives for one printed number."""

    label: Label
    printed: Printed
    candidate: Candidate

    @property
    def is_exact(self) -> bool:
        """Whether agreement would be telling by itself."""
        candidate = self.candidate
        is_random = candidate.mc_se > 0 or candidate.paper_se > 0
        is_wide = candidate.slack > 0.01 * candidate.natural_scale + self.printed.unit
        return not (is_random or is_wide)

    @property
    def residual(self) -> float:
        """The print less the cause's value, in thirds of the tolerance."""
        gap = self.printed.number - self.candidate.value
        return float(np.clip(3 * gap / tolerance(self.candidate, self.printed), -3, 3))


def column(label: Label) -> Hashable:
    """The numbers that are tested together have this in common."""
    return label.kind, label.method, label.statistic, label.prior


def _grouped(trials: Iterable[Trial], key: Callable[[Label], Hashable]) -> list[list[Trial]]:
    groups = defaultdict(list)
    for trial in trials:
        groups[key(trial.label)].append(trial)
    return list(groups.values())


def fits_jointly(trials: Sequence[Trial]) -> bool:
    """A chi-squared test of the residuals' size, and a normal test of their mean."""
    designs = _grouped(trials, lambda label: (label.design, label.kind, label.prior))
    residuals = [np.array([trial.residual for trial in design]) for design in designs]
    squares = sum(np.mean(each**2) for each in residuals)
    shift = sum(np.mean(each) for each in residuals) / np.sqrt(len(designs))
    return bool(special.chdtrc(len(designs), squares) > _REJECTED and abs(shift) < STANDARD_ERRORS)


def beats_a_constant(trials: Sequence[Trial]) -> bool:
    """A sign test against each constant that passes half of the numbers which the cause passes."""
    trials = [trial for trial in trials if agrees(trial.candidate, trial.printed)]
    prints = np.array([trial.printed.number for trial in trials])
    misses = np.abs(prints - [trial.candidate.value for trial in trials])
    allowed = np.array([tolerance(trial.candidate, trial.printed) for trial in trials])
    levels = np.array([trial.label.level or 0 for trial in trials])
    guesses = []
    if len(trials) > 3:
        guesses.append(np.array([np.median(prints[levels == level]) for level in levels]))
    if trials and trials[0].label.statistic == "coverage":
        guesses.append(levels)
    for guess in guesses:
        if np.mean(np.abs(prints - guess) <= allowed) >= 0.5:
            closer = int((misses < np.abs(prints - guess)).sum())
            if stats.binomtest(closer, len(trials), alternative="greater").pvalue > 0.05:
                return False
    return True


def objections(trials: Iterable[Trial]) -> dict[Hashable, str]:
    """For each column on which one cause fails, why."""
    found, passed = {}, []
    for group in _grouped((trial for trial in trials if not trial.is_exact), column):
        if not fits_jointly(group):
            found[column(group[0].label)] = MISFIT
        elif not beats_a_constant(group):
            found[column(group[0].label)] = NO_BETTER
        else:
            passed += group
    if passed and not fits_jointly(passed):  # small columns may each pass, and fail together
        found |= {column(trial.label): MISFIT for trial in passed}
    return found
