"""The rules that give each printed number its verdict. "What reproduces" states them in prose.

A candidate, ours or a cause's, agrees with the print when they are no further apart than

    tolerance = unit + slack + 3 * sqrt(mc_se ** 2 + paper_se ** 2),

where unit is that of the last printed digit, slack is rounding carried over from other printed
numbers, and the two standard errors are zero for a deterministic number. Agreement counts only
if it could have failed: see ``doubt``. A cause must also fit its numbers together: see ``jointly``.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from math import hypot, inf, isfinite, isnan, nan
from typing import NamedTuple

from censorbook.replication.published import Printed
from censorbook.replication.results import Candidate, Result

STANDARD_ERRORS = 3
MARKS = {
    "matches": "✓",
    "consistent": "≈",
    "close": "~",
    "explained": "†",
    "inconclusive": "○",
    "differs": "✗",
    "undefined": "∅",
    "unreadable": "?",
}
#: The verdicts that claim to know where a printed number comes from.
REPRODUCED = ("matches", "consistent", "explained")
IMPOSSIBLE = "impossible"
#: A print that misses our number by less than this share of it is "close", and is no real error.
CLOSE = 1e-3


@dataclass(frozen=True)
class Evidence:
    """What a cause rests on.

    It starts from the data or the stated model, or else from other ``printed`` numbers. It has
    ``constants`` that were fitted to the print, and is the best of so many ``variants`` tried.

    >>> str(Evidence()), str(Evidence(printed=True)), str(Evidence(constants=1, variants=4))
    ('recomputed', 'identity', 'fitted: 1 constant, 4 variants tried')
    """

    printed: bool = False
    constants: int = 0
    variants: int = 1

    def __str__(self) -> str:
        if not self.constants and self.variants == 1:
            return "identity" if self.printed else "recomputed"
        constants = f"{self.constants} constant{'s' * (self.constants != 1)}"
        return f"fitted: {constants}, {self.variants} variant{'s' * (self.variants != 1)} tried"


RECOMPUTED, IDENTITY = Evidence(), Evidence(printed=True)


class Offer(NamedTuple):
    """What a cause gives for one number."""

    reason: str
    candidate: Candidate
    evidence: Evidence = RECOMPUTED
    #: Whether the cause is itself a correct calculation, so that a print which it gives is right.
    is_correct: bool = False


class Verdict(NamedTuple):
    """The allowed range is ``tolerance`` each way: about ``cause_value``, or else about ours."""

    verdict: str
    reason: str
    tolerance: float = nan
    evidence: str = ""
    #: The number that the cause named in ``reason`` gives, or that stands in for an undefined one.
    cause_value: float = nan


def tolerance(candidate: Candidate, printed: Printed) -> float:
    mc_se, paper_se, slack = (
        0.0 if isnan(x) else x for x in (candidate.mc_se, candidate.paper_se, candidate.slack)
    )
    return printed.unit * (1 + 1e-9) + slack + STANDARD_ERRORS * hypot(mc_se, paper_se)


def agrees(candidate: Candidate, printed: Printed) -> bool:
    gap = abs(candidate.value - printed.number)
    return isfinite(gap) and gap <= tolerance(candidate, printed)


def doubt(candidate: Candidate, printed: Printed) -> str:
    """Why agreement with this candidate would say little; empty if it would be telling."""
    if candidate.unreliable:
        return candidate.unreliable
    blunt = not tolerance(candidate, printed) <= candidate.natural_scale / 2
    return "the tolerance exceeds half the quantity's scale" if blunt else ""


def judge(ours: Result, printed: Printed, offers: Iterable[Offer]) -> Verdict:
    """The verdict on one number. ``offers`` is read only as far as is needed."""
    if isnan(printed.number):
        return Verdict("unreadable", "the scanned value is missing or garbled")
    if "doubtful" in printed.note:
        return Verdict("unreadable", "the scanned value is doubtful")
    if ours.absent and ours.stand_in:
        width = tolerance(ours.stand_in, printed)
        return Verdict("undefined", ours.absent, width, "", ours.stand_in.value)
    if ours.absent:
        return Verdict("undefined", ours.absent)
    allowed = tolerance(ours, printed)
    agreeing = agrees(ours, printed) and not ours.unknown
    unsure = ours.mislabelled or doubt(ours, printed)
    if agreeing and not unsure:
        if ours.basis:
            return Verdict("consistent", "within " + ours.basis, allowed)
        return Verdict("matches", "equal to the last printed digit", allowed)
    vague = None
    for reason, candidate, evidence, is_correct in offers:
        if agrees(candidate, printed) and not (ours.too_few and candidate.mc_se > 0):
            width, weak = tolerance(candidate, printed), doubt(candidate, printed)
            if not weak:
                verdict = "consistent" if is_correct else "explained"
                return Verdict(verdict, reason, width, str(evidence), candidate.value)
            could_be = f"could be {reason}, but {weak}"
            vague = vague or Verdict("inconclusive", could_be, width, "", candidate.value)
    if ours.unknown:
        return Verdict("unreadable", ours.unknown)
    if ours.impossible:
        return Verdict("differs", ours.impossible, allowed, IMPOSSIBLE)
    if ours.mislabelled and vague:  # our number is not this cell's quantity, so it sets no bounds
        return vague
    if agreeing:
        return Verdict("inconclusive", f"within the tolerance, but {unsure}", allowed)
    if ours.too_few:
        return Verdict("inconclusive", "this run has too few replications to say")
    if ours.note:
        return Verdict("inconclusive", f"we have no value: {ours.note}")
    if abs(printed.number - ours.value) < CLOSE * abs(ours.value) < inf:
        return Verdict("close", "within 0.1% of ours, though not to the last digit", allowed)
    outside = f"; outside {ours.basis}" if ours.basis else ""
    return Verdict("differs", "no cause found" + outside, allowed)
