"""What gives the printed numbers of the Pareto GPHCS study, where its stated design does not."""

from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import replace
from math import isnan, nan

import numpy as np

import censorlib as cl
from censorbook.papers.shared import POINTS
from censorbook.replication import uncertainty
from censorbook.replication.labels import Design, Where
from censorbook.replication.paper import Cause, Remark, Run
from censorbook.replication.results import Candidate, Result, Results, from_tidy
from censorbook.replication.verdicts import Evidence

_ERRORS, _RANGES = ("rmse", "abs_bias"), ("length", "coverage")


def _medians(found: dict[Hashable, list[float]], digits: int) -> dict[Hashable, float]:
    known = {key: [x for x in values if not isnan(x)] for key, values in found.items()}
    return {key: float(np.median(values).round(digits)) for key, values in known.items() if values}


# Table 2: the order of the columns.

_PRIORS, _LOSSES = ("informative", "noninformative"), ("squared", "linex(0.5)", "entropy(0.5)")
_HEADED = [(prior, loss) for loss in _LOSSES for prior in _PRIORS]
_FILLED = [(prior, loss) for prior in _PRIORS for loss in _LOSSES]
_MOVED = {head: held for head, held in zip(_HEADED, _FILLED, strict=True) if head != held}
_FIRST_BIASES = Where("shape", "bayes", "abs_bias", design=lambda design: design.T == 5.5)


def _is_moved(result: Result, run: Run) -> str:
    moved = (result.label.prior, result.label.loss) in _MOVED
    return "this column of table 2 seems to hold another estimator" if moved else ""


def _other_column(result: Result, run: Run) -> Candidate | None:
    held = _MOVED.get((result.label.prior, result.label.loss))
    other = run.ours(result, prior=held[0], loss=held[1]) if held else None
    return other and uncertainty.simulated(other, run)


# Tables 5 and 6.

_WALD, _CREDIBLE = Where("shape", "wald", _RANGES), Where(method="hpd", statistic=_RANGES)


def _wald_shifts(run: Run) -> dict[Hashable, float]:
    """The median gap between table 5's likelihood and noninformative columns, by statistic."""
    gaps = defaultdict[Hashable, list[float]](list)
    for label, result in run.results.items():
        if label in _WALD:
            other = run.printed(result, method="hpd", prior="noninformative")
            gaps[label.statistic].append(run.printed(result).number - other.number)
    return _medians(gaps, 4)


def _shifted_column(result: Result, run: Run) -> Candidate:
    other = run.printed(result, method="hpd", prior="noninformative")
    shift = run.once(_wald_shifts).get(result.label.statistic, nan)
    return Candidate(other.number + shift, slack=other.unit / 2)


_EARLIER = {6.5: 5.5, 8.0: 6.5}
_LATER_LENGTHS = Where("scale", "hpd", "length", design=lambda design: design.T in _EARLIER)
#: So many other designs of a column must share a gap before it is offered for this one.
_WITNESSES = 3


def _shared_gap(result: Result, run: Run) -> Candidate | None:
    """The length for the time limit before, plus a gap that the column's other designs share."""
    label = result.label
    assert label.design.T
    earlier, gaps = _EARLIER[label.design.T], Counter[float]()
    for design in run.once(_printed_designs):
        if design.T == label.design.T and design != label.design:
            later = run.printed(result, design=design)
            before = run.printed(result, design=replace(design, T=earlier))
            gaps[round(later.number - before.number, 4)] += 1
    for gap, count in gaps.most_common(1):
        if count >= _WITNESSES:
            return Candidate(run.printed(result, T=earlier).number + gap)
    return None


def _printed_designs(run: Run) -> set[Design]:
    return {label.design for label, result in run.results.items() if run.printed(result).text}


def _other_study(run: Run) -> Results:
    """With all m failures seen, neither k, T nor the plan affects a Pareto posterior's law."""
    sizes = sorted({(x.n, x.m) for x in run.once(_printed_designs) if x.n and x.m})
    grid = {Design(n, m): cl.TypeII(n, m) for n, m in sizes}
    study = cl.study(
        cl.Pareto(3, 6),
        grid,
        min(run.replications, 10_000),
        0,
        priors={"noninformative": None},
        methods=["equal_tailed"],
        n_jobs=1,
        warn=False,
    )
    return from_tidy(study)


def _other_truth(result: Result, run: Run) -> Candidate | None:
    label, results = result.label, run.once(_other_study)
    design = Design(label.design.n, label.design.m)
    other = results.get(label._replace(design=design, method="equal_tailed"))
    return other and uncertainty.simulated(replace(other, label=label), run, among=results)


MISLABELLED = (
    Remark(
        "most of the block is a multiple of that for T = 6.5",
        Where("scale", POINTS, _ERRORS, design=lambda design: design.T == 8),
    ),
    Remark(_is_moved, _FIRST_BIASES),
    Remark("most of the column is the noninformative one plus a constant", _WALD),
    Remark("the table's lengths are not those of the stated design", _CREDIBLE),
)
CAUSES = (
    Cause(
        "the columns hold the three informative estimates, then the three noninformative",
        _other_column,
        _FIRST_BIASES,
    ),
    Cause(
        "the printed noninformative column plus one constant",
        _shifted_column,
        _WALD,
        Evidence(printed=True, constants=1),
    ),
    # The variants: table 6 has three columns of lengths, and three pairs of time limits.
    Cause(
        "the length printed for the time limit before, less a constant that other designs share",
        _shared_gap,
        _LATER_LENGTHS,
        Evidence(printed=True, constants=1, variants=9),
    ),
    # The variants: the stated rule or all m failures, HPD or equal tails, both priors or one, and
    # every time limit or the first. Coverages are left out, since any sound interval gives them.
    Cause(
        "equal-tailed intervals for shape 3 and scale 6, with all m failures seen",
        _other_truth,
        Where(None, "hpd", "length", "noninformative", design=lambda design: design.T == 5.5),
        Evidence(constants=2, variants=16),
    ),
)
