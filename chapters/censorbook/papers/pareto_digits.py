"""Prediction limits of the Pareto papers that are one digit away from a computed value.

Such a cause takes that digit from the print, so the other digits must bear it out. All of them
must be equal, and the odd one must be the units or the tenths digit, which leaves at least two
later digits to agree by chance.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import isfinite, log10

import pandas as pd

from censorbook.papers.shared import INTERVALS, LIMITS
from censorbook.replication.labels import Label, Where
from censorbook.replication.ledger import Ledger
from censorbook.replication.paper import Cause, Run
from censorbook.replication.published import Printed
from censorbook.replication.results import Candidate, Result
from censorbook.replication.verdicts import Evidence
from censorlib.display import Output, say, show

_REASON = "one digit, in the print or in its scan, away from "
#: Either of two digits can be replaced by nine others.
_REPLACEMENTS = 18


def is_one_digit_away(value: float, printed: Printed) -> bool:
    """Whether the value, rounded like the print, differs in its units or tenths digit alone."""
    if not isfinite(value - printed.number):
        return False
    decimals = round(-log10(printed.unit))
    ours, theirs = (f"{x:.{decimals}f}" for x in (value, printed.number))
    if len(ours) != len(theirs):
        return False
    places = [i - ours.index(".") for i in range(len(ours)) if ours[i] != theirs[i]]
    return places in ([-1], [1])


def one_digit_from(what: str, sources: Sequence[Cause], base: Evidence) -> Cause:
    """A cause for the limits one digit away from what a source gives. They rest on ``base``."""

    def values(run: Run, label: Label) -> list[float]:
        found = (each.gives(run.results[label], run) for each in sources if label in each.where)
        return [candidate.value for candidate in found if candidate]

    def gives(result: Result, run: Run) -> Candidate | None:
        printed = run.printed(result)
        for value in run.once(values, result.label):
            if is_one_digit_away(value, printed):
                return Candidate(value + round(printed.number - value, 1))
        return None

    evidence = Evidence(constants=base.constants + 1, variants=base.variants * _REPLACEMENTS)
    return Cause(_REASON + what, gives, Where(method=INTERVALS, statistic=LIMITS), evidence)


FROM_OURS = one_digit_from("ours", [Cause("ours", lambda result, run: result)], Evidence())


def _chance(result: Result, run: Run) -> float:
    """The share of the 100 numbers nearest to the print that a one-digit cause would pass."""
    causes = [cause for cause in run.part.causes if cause.reason.startswith(_REASON)]
    printed, passed = run.printed(result), 0
    for step in range(-50, 50):
        moved = replace(run, altered=printed._replace(number=printed.number + step * printed.unit))
        passed += any(cause.gives(result, moved) for cause in causes)
    return passed / 100


def against_chance(ledger: Ledger) -> Output:
    """For each table of predictions, the limits that are one digit away, and how many would be."""
    rows = []
    for part, run in ledger.runs.items():
        for table in part.tables:
            for ours, _, verdict, _ in ledger.entries.get(table.name, ()):
                if verdict and ours.label.statistic in LIMITS:
                    is_away = verdict.reason.startswith(_REASON)
                    if is_away or verdict.verdict == "differs":
                        rows.append((f"table {table.name}", 1, int(is_away), _chance(ours, run)))
    if not rows:
        return say("With these parameters, no limit is left to examine.")
    columns = ["", "limits with no other cause", "one digit away", "expected by chance"]
    totals = pd.DataFrame(rows, columns=columns).groupby("").sum()
    return show(totals, "Printed limits that are one digit from a computed value", digits=2)
