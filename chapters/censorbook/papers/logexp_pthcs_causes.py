"""The longer calculations that give the logistic-exponential paper's printed numbers."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import combinations
from math import isnan

import numpy as np
from numpy.typing import NDArray
from scipy import special

import censorlib as cl
from censorbook.replication.labels import Design
from censorbook.replication.paper import Run
from censorbook.replication.published import Printed
from censorbook.replication.results import Candidate, Result

Array = NDArray[np.float64]

TRUTH = {"shape": 1.5, "rate": 0.75}
#: The simulation's hyperparameters a, b, c and d.
PRIOR = (3, 2, 3, 4)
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


def from_wald(result: Result, run: Run, mle: Printed) -> Candidate:
    """Lindley's formula at this MLE, the printed squared-loss estimate and Wald length."""

    def formula(mle: float, squared: float, length: float) -> float:
        return lindley(result.label.loss, mle, squared, (length / (2 * QUANTILES[0.95])) ** 2)

    return propagated(formula, [mle, run.printed(result, loss="squared"), wald(result, run)])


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


# A Hessian with two terms changed.


def changed_hessian(sample: cl.Sample, shape: float, rate: float) -> Array:
    """The second derivatives of the log-likelihood, with two changes to the paper's appendix.

    There U is 1 + (exp(rate * t) - 1) ** shape. In l20, U * U_aa becomes U_aa, at the failures
    and at T. In l11, the sum over the failures that has U in it is added, not subtracted.
    """
    t, failed = sample.time, sample.failed
    count = 2 * failed + sample.removed
    # The log odds of failure are shape * v, and v1 and v2 are the derivatives of v in the rate.
    v, v1 = np.log(np.expm1(rate * t)), t / -np.expm1(-rate * t)
    v2 = v1 * (t - v1)
    F = special.expit(shape * v)
    sign = np.where(failed > 0, 1, -1)
    l20 = -sample.failures / shape**2 - count @ (F * (1 - 2 * F) * v**2)
    l11 = failed @ v1 + (sign * count) @ (F * v1 * (1 + shape * (1 - F) * v))
    l02 = (
        -sample.failures / rate**2
        + (shape - 1) * failed @ v2
        - count @ (shape * F * (v2 + shape * (1 - F) * v1**2))
    )
    return np.array([[l20, l11], [l11, l02]])


def before(sample: cl.Sample, T: float) -> cl.Sample:
    """The same test stopped at T, without any failures at exactly T."""
    assert isinstance(sample.scheme, cl.ProgressiveHybrid)
    times = np.repeat(sample.time, sample.failed)
    return cl.ProgressiveHybrid(sample.scheme.removals, T).observe(times[times < T])


def _changed_fit(run: Run, design: Design, T: float | None) -> tuple[Array, Array]:
    """The MLE before T, by default the design's own, and the covariance that fits table 11."""
    assert design.T is not None
    sample = before(run.samples[design], T or design.T)
    fit = cl.fit(cl.LogisticExponential, sample)
    mle = np.array([fit.estimate(name) for name in TRUTH])
    tau = np.linalg.inv(-changed_hessian(sample, *mle)).astype(float)
    tau[1, 1] = float(f"{tau[1, 1]:.3g}")
    return mle, tau


def _place(result: Result) -> int:
    """0 for the shape, and 1 for the rate."""
    return list(TRUTH).index(result.label.kind)


def changed_length(result: Result, run: Run, T: float | None = None) -> Candidate:
    """A Wald or log-Wald length from the changed Hessian."""
    label, i = result.label, _place(result)
    mle, tau = run.once(_changed_fit, label.design, T)
    assert label.level
    half = QUANTILES[label.level] * np.sqrt(tau[i, i])
    return Candidate(2 * half if label.method == "wald" else 2 * mle[i] * np.sinh(half / mle[i]))


def from_changed_variance(result: Result, run: Run) -> Candidate:
    """Lindley's formula at the printed squared-loss estimate and the changed Hessian's variance."""
    mle, tau = run.once(_changed_fit, result.label.design, None)
    i = _place(result)
    return propagated(
        lambda squared: lindley(result.label.loss, mle[i], squared, tau[i, i]),
        [run.printed(result, loss="squared")],
    )


def from_independent_prior(result: Result, run: Run) -> Candidate:
    """The bivariate prior's squared-loss estimate, from the one printed for the independent prior.

    They differ by the covariance times the gap between the slopes of the two log priors. That
    needs only the shape's hyperparameters, for which we take the simulation's.
    """
    (shape, rate), tau = run.once(_changed_fit, result.label.design, None)
    a, b, _, _ = PRIOR
    gap = tau[_place(result)] @ [(a - 1) / shape - b, 1 / rate]
    return propagated(lambda other: other - gap, [run.printed(result, prior="independent")])


# Standard errors by finite differences.


def coarse_errors(loglik: Callable[[Array], float], at: Array, step: float = 1e-3) -> Array:
    """Standard errors from central differences of central differences, with one absolute step."""
    axes = step * np.eye(len(at))
    hessian = [
        [sum(i * j * loglik(at + i * u + j * v) for i in (1, -1) for j in (1, -1)) for u in axes]
        for v in axes
    ]
    return np.sqrt(np.diag(np.linalg.inv(-np.array(hessian) / (2 * step) ** 2)))
