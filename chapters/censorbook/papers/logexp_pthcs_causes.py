"""The longer calculations that give the logistic-exponential paper's printed numbers."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import combinations
from math import isnan, nan

import numpy as np
from numpy.typing import NDArray

import censorlib as cl
from censorbook.replication import uncertainty
from censorbook.replication.designs import parse_plan
from censorbook.replication.labels import Design, Label
from censorbook.replication.paper import Run
from censorbook.replication.published import Printed
from censorbook.replication.results import Candidate, Result, Results, from_tidy
from censorlib.core.targets import Parameter
from censorlib.studies import Key, Replicates, Scores

Array = NDArray[np.float64]

TRUTH = {"shape": 1.5, "rate": 0.75}
#: The rate that fits most of the printed mean estimates.
OTHER_RATE = 0.8
#: The paper's normal quantiles.
QUANTILES = {0.9: 1.65, 0.95: 1.96}
LOSSES: dict[str, cl.Linex | cl.Entropy] = {
    **{str(cl.Linex(c)): cl.Linex(c) for c in (-0.05, 0.5, 1)},
    **{str(cl.Entropy(q)): cl.Entropy(q) for q in (-0.5, -0.25, 0.25)},
}


def propagated(formula: Callable[..., float], prints: Sequence[Printed]) -> Candidate:
    """A formula of printed numbers. The paper cuts digits off, so each may be a unit out."""
    numbers = np.array([each.number for each in prints])
    value, steps = formula(*numbers), np.diag([each.unit for each in prints])
    slack = sum(abs(formula(*(numbers + step)) - value) for step in steps)
    return Candidate(float(value), slack=float(slack))


def wald(result: Result, run: Run) -> Printed:
    """The printed 95% Wald length for this result's design and parameter."""
    return run.printed(result, method="wald", statistic="length", prior="", loss="", level=0.95)


# One evaluation of Lindley's formula.


def lindley(loss: str, mle: float, squared: float, variance: float) -> float:
    """Lindley's estimate, from the MLE, its variance and the estimate under squared loss."""
    shift, chosen = squared - mle, LOSSES[loss]
    if isinstance(chosen, cl.Linex):
        p = chosen.c
        return float(mle - np.log1p(p**2 * variance / 2 - p * shift) / p)
    q = chosen.q
    return float(mle * (1 - q * shift / mle + q * (q + 1) * variance / (2 * mle**2)) ** (-1 / q))


def implied_variance(loss: str, estimate: float, mle: float, squared: float) -> float:
    """The variance with which ``lindley`` gives this estimate."""
    shift, chosen = squared - mle, LOSSES[loss]
    if isinstance(chosen, cl.Linex):
        p = chosen.c
        return float(2 * (np.expm1(p * (mle - estimate)) + p * shift) / p**2)
    q = chosen.q
    return float(2 * mle**2 * ((estimate / mle) ** -q - 1 + q * shift / mle) / (q * (q + 1)))


def from_wald(result: Result, run: Run, mle: Printed) -> Candidate:
    """Lindley's formula at this MLE, the printed squared-loss estimate and Wald length."""

    def formula(mle: float, squared: float, length: float) -> float:
        return lindley(result.label.loss, mle, squared, (length / (2 * QUANTILES[0.95])) ** 2)

    return propagated(formula, [mle, run.printed(result, loss="squared"), wald(result, run)])


def from_other_prior(result: Result, run: Run, mle: Printed) -> Candidate:
    """The same, with the variance that one estimate under the other prior implies."""
    other = {"independent": "bivariate", "bivariate": "independent"}[result.label.prior]
    anchor = str(cl.Entropy(0.25))

    def formula(mle: float, squared: float, estimate: float, its_squared: float) -> float:
        variance = implied_variance(anchor, estimate, mle, its_squared)
        return lindley(result.label.loss, mle, squared, variance)

    theirs = [run.printed(result, prior=other, loss=loss) for loss in (anchor, "squared")]
    return propagated(formula, [mle, run.printed(result, loss="squared"), *theirs])


def _row(inputs: Array) -> tuple[Array, Array]:
    """The six estimates at an (MLE, squared-loss estimate, variance), and their slopes."""

    def six(at: Array) -> Array:
        return np.array([lindley(loss, *at) for loss in LOSSES])

    values = six(inputs)
    return values, np.transpose([six(inputs + 1e-7 * axis) - values for axis in np.eye(3)]) / 1e-7


@cache
def fit_row(squared: Printed, cells: tuple[tuple[int, Printed], ...]) -> list[Candidate] | None:
    """All six estimates, with the MLE and variance fitted to these cells (by place in ``LOSSES``).

    There is no answer unless the fit gives back each of those cells to within rounding.
    """
    used = [place for place, _ in cells]
    numbers, units = np.transpose([(cell.number, cell.unit) for _, cell in cells])
    inputs = np.array([1.1, 1, 0.07 * squared.number]) * squared.number
    with np.errstate(all="ignore"):
        for _ in range(12):  # Gauss-Newton
            values, slopes = _row(inputs)
            if not np.isfinite(slopes).all():
                return None
            solve = np.linalg.pinv(slopes[used][:, ::2] / units[:, None]) / units
            step = solve @ (numbers - values[used])
            if np.abs(step).max() < 1e-7:
                break
            inputs[::2] += step
    by_cell = slopes[:, ::2] @ solve
    by_squared = slopes[:, 1] - by_cell @ slopes[used, 1]
    slack = np.abs(by_cell) @ units + np.abs(by_squared) * squared.unit
    if not np.all(np.abs(values[used] - numbers) <= units + slack[used]):
        return None
    return [Candidate(value, slack=each) for value, each in zip(values, slack, strict=True)]


def from_rest_of_row(result: Result, run: Run) -> Candidate | None:
    """Lindley's formula fitted to the row's other five cells, or to four if the five disagree."""
    own, squared = list(LOSSES).index(result.label.loss), run.printed(result, loss="squared")
    row = enumerate(run.printed(result, loss=loss) for loss in LOSSES)
    others = [(place, cell) for place, cell in row if place != own and not isnan(cell.number)]
    for cells in (*combinations(others, 5), *combinations(others, 4)):
        if fitted := fit_row(squared, cells):
            return fitted[own]
    return None


# Another true rate, and pivots with a fixed standard error.


def _fixed_pivots(errors: dict[str, float], mean_rate: float, block: Replicates) -> Scores:
    scores: Scores = {}
    for method, name, divisor in [
        ("pivot_q2", "shape", TRUTH["rate"]),
        ("pivot_q3", "rate", mean_rate),
    ]:
        target = Parameter(name)
        miss = np.abs(target.of(block.fits.model) - target.of(block.model))
        for level, z in QUANTILES.items():
            inside = np.where(block.fits.exists, miss <= z * divisor * errors[name], nan)
            scores[Key(name, method, level=level), "coverage"] = inside
    return scores


def _mean_rate(design: Design) -> Result:
    """A stand-in by which to look up the design's mean MLE of the rate."""
    return Result(nan, label=Label(design, "rate", "mle", "mean"))


def rate_study(run: Run, design: Design, replications: int, rate: float = OTHER_RATE) -> Results:
    """A study of this design with this true rate."""
    mean = _mean_rate(design)
    errors = {
        name: wald(replace(mean, label=mean.label._replace(target=name)), run).number
        / (2 * QUANTILES[0.95])
        for name in TRUTH
    }
    assert design.T is not None
    tidy = cl.study(
        cl.LogisticExponential(TRUTH["shape"], rate),
        {design: cl.ProgressiveHybrid(parse_plan(str(design.scheme).strip("()"))[1], design.T)},
        replications,
        seed=run.printed(mean).row,  # Fixed, and another for each design.
        methods=["mle"],
        min_failures=2,
        extra=partial(_fixed_pivots, errors, run.printed(mean).number),
        n_jobs=1,
        progress=False,
        warn=False,
    )
    return from_tidy(tidy)


def _simulated(result: Result, run: Run, *rate: float) -> Result | None:
    """This number in the ``rate_study`` of its design."""
    if run.replications < uncertainty.ENOUGH or result.label.design.T is None:
        return None
    count = min(run.replications, run.paper.replications)
    results = run.once(rate_study, result.label.design, count, *rate)
    found = results.get(result.label)
    return found and uncertainty.simulated(found, run, among=results)


def other_rate(result: Result, run: Run) -> Result | None:
    return _simulated(result, run)


def fixed_error(result: Result, run: Run) -> Result | None:
    """A pivot's coverage, at whichever of the two rates is nearer the design's printed mean."""
    mean = _mean_rate(result.label.design)
    stated, other, printed = run.ours(mean), other_rate(mean, run), run.printed(mean).number
    if not (stated and other):
        return None
    as_stated = abs(stated.value - printed) < abs(other.value - printed)
    return _simulated(result, run, TRUTH["rate"]) if as_stated else other_rate(result, run)


# Standard errors by finite differences.


def coarse_errors(loglik: Callable[[Array], float], at: Array, step: float = 1e-3) -> Array:
    """Standard errors from central differences of central differences, with one absolute step."""
    axes = step * np.eye(len(at))
    hessian = [
        [sum(i * j * loglik(at + i * u + j * v) for i in (1, -1) for j in (1, -1)) for u in axes]
        for v in axes
    ]
    return np.sqrt(np.diag(np.linalg.inv(-np.array(hessian) / (2 * step) ** 2)))
