"""What gives the printed numbers of the Pareto GPHCS study, where its stated design does not."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import replace
from math import isnan, nan

import numpy as np

import censorlib as cl
from censorbook.papers.shared import POINTS
from censorbook.replication import uncertainty, verdicts
from censorbook.replication.labels import Design, Label, Where
from censorbook.replication.paper import Cause, Remark, Run
from censorbook.replication.results import Candidate, Result, Results, from_tidy
from censorbook.replication.verdicts import Evidence
from censorlib.core.priors import Prior

_ERRORS, _RANGES = ("rmse", "abs_bias"), ("length", "coverage")


def _medians(found: dict[Hashable, list[float]], digits: int) -> dict[Hashable, float]:
    known = {key: [x for x in values if not isnan(x)] for key, values in found.items()}
    return {key: float(np.median(values).round(digits)) for key, values in known.items() if values}


# Tables 1 to 4: blocks that are multiples of an earlier one.

_LATER_SHAPE = Where("shape", POINTS, _ERRORS, design=lambda design: design.T in (6.5, 8))
_LAST_SCALE = Where("scale", POINTS, _ERRORS, design=lambda design: design.T == 8)
_SOURCE = {"shape": 5.5, "scale": 6.5}


def _block(label: Label) -> Hashable:
    return label.target, label.statistic, label.design.T


def _block_factors(run: Run) -> dict[Hashable, float]:
    """For each such block, its median ratio to the earlier one, to two decimals."""
    ratios = defaultdict[Hashable, list[float]](list)
    for label, result in run.results.items():
        if label in _LATER_SHAPE or label in _LAST_SCALE:
            earlier = run.printed(result, T=_SOURCE[label.target]).number
            ratios[_block(label)].append(run.printed(result).number / earlier if earlier else nan)
    return _medians(ratios, 2)


def _scaled_block(result: Result, run: Run) -> Candidate:
    earlier = run.printed(result, T=_SOURCE[result.label.target])
    factor = run.once(_block_factors).get(_block(result.label), nan)
    return Candidate(earlier.number * factor, slack=factor * earlier.unit / 2)


# Table 2: the order of the columns.

_PRIORS, _LOSSES = ("informative", "noninformative"), ("squared", "linex(0.5)", "entropy(0.5)")
_HEADED = [(prior, loss) for loss in _LOSSES for prior in _PRIORS]
_FILLED = [(prior, loss) for prior in _PRIORS for loss in _LOSSES]
_MOVED = {head: held for head, held in zip(_HEADED, _FILLED, strict=True) if head != held}
_FIRST_BIASES = Where("shape", "bayes", "abs_bias", design=lambda design: design.T == 5.5)


def _is_moved(result: Result, run: Run) -> str:
    moved = (result.label.prior, result.label.loss) in _MOVED
    return "this column of table 2 holds another estimator" if moved else ""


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


def _other_truth(priors: dict[str, Prior | None]) -> Cause:
    """With all m failures seen, neither k, T nor the plan affects a Pareto posterior's law.

    The later blocks' lengths do not fit as a whole, so only T = 5.5 is offered. Any sound interval
    has about the right coverage, so a coverage is offered only where its printed length fits.
    """

    def study(run: Run) -> Results:
        printed = [x.label.design for x in run.results.values() if run.printed(x).text]
        sizes = sorted({(design.n, design.m) for design in printed if design.n and design.m})
        grid = {Design(n, m): cl.TypeII(n, m) for n, m in sizes}
        size = min(run.replications, 10_000)
        return from_tidy(
            cl.study(
                cl.Pareto(3, 6),
                grid,
                size,
                0,
                priors=priors,
                methods=["equal_tailed"],
                n_jobs=1,
                warn=False,
            )
        )

    def gives(result: Result, run: Run) -> Candidate | None:
        label, results = result.label, run.once(study)
        if label.statistic == "coverage":
            ours = run.ours(result, statistic="length")
            length = ours and gives(ours, run)
            if not (length and verdicts.agrees(length, run.printed(result, statistic="length"))):
                return None
        design = Design(label.design.n, label.design.m)
        other = results.get(label._replace(design=design, method="equal_tailed"))
        return other and uncertainty.simulated(replace(other, label=label), run, among=results)

    reason = "equal-tailed intervals for shape 3 and scale 6, with all m failures seen"
    # The variants: the stated rule or all m failures, and HPD or equal tails.
    first = replace(_CREDIBLE, design=lambda design: design.T == 5.5)
    return Cause(reason, gives, first, Evidence(constants=2, variants=4))


MISLABELLED = (
    Remark("the block is a multiple of that for T = 5.5", _LATER_SHAPE),
    Remark("most of the block is a multiple of that for T = 6.5", _LAST_SCALE),
    Remark(_is_moved, _FIRST_BIASES),
    Remark("most of the column is the noninformative one plus a constant", _WALD),
    Remark("the table's lengths are not those of the stated design", _CREDIBLE),
)


def causes(priors: dict[str, Prior | None]) -> tuple[Cause, ...]:
    """The study's causes, given the paper's priors. A constant serves a whole block or column."""
    one_constant = Evidence(printed=True, constants=1)
    return (
        Cause(
            "the printed T = 5.5 block times one constant",
            _scaled_block,
            _LATER_SHAPE,
            one_constant,
        ),
        Cause(
            "the printed T = 6.5 block times one constant", _scaled_block, _LAST_SCALE, one_constant
        ),
        Cause(
            "the columns hold the three informative estimates, then the three noninformative",
            _other_column,
            _FIRST_BIASES,
        ),
        Cause(
            "the printed noninformative column plus one constant",
            _shifted_column,
            _WALD,
            one_constant,
        ),
        _other_truth(priors),
    )
