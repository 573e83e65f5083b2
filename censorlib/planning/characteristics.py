"""The operating characteristics of a scheme: its expected failures, duration and information.

They are exact where the scheme can give its exposure, which is the number of units on test over
time, and are otherwise means over simulated tests.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from censorlib.core import Array, DesignError, NotFoundError, Seed, Target, checks, resolve
from censorlib.models import Model, check_family, check_model
from censorlib.planning.information import Information, ThresholdRole, invert, threshold_role
from censorlib.schemes import ProgressiveInterval, Scheme, check_scheme
from censorlib.schemes.base import at_risk

#: The most that a panel spans in log t, and its number of nodes.
_PANEL_WIDTH, _PANEL_NODES = 6, 10
#: Further edges close in on a finite end of the support, where the density may be infinite.
_TOWARDS_AN_END = np.append(np.geomspace(0.1, 1e-15, 15), 0)
#: The expected failures and duration, the chance of each case, and the information.
_Figures = list[Array]


@dataclass(frozen=True, repr=False)
class OperatingCharacteristics:
    """What to expect from a test: the result of :func:`~censorlib.operating_characteristics`.

    Attributes
    ----------
    model : Model
        The assumed lifetime model.
    expected_failures : float
        The mean number of failures.
    expected_duration : float
        The mean length of the test. It may be infinite if the lifetimes have a heavy tail.
    cases : dict of float
        The probability of each way of stopping.
    information : ndarray
        The expected Fisher information matrix for ``parameters``.
    method : str
        ``"exact"`` or ``"simulated"``.
    mc_se : dict
        The Monte Carlo standard errors of ``expected_failures``, ``expected_duration``, ``cases``
        and ``information``, under those names. They are 0 for the exact method.
    threshold_role : {"estimated", "known", "irregular"}
        How a threshold, such as Pareto's scale, is treated. If exact failure times crowd up to it,
        its error is of order 1 / n, and it is taken as ``"known"``. That understates the error of a
        quantile very near it. If the test leaves it as uncertain as any parameter, as inspections
        do, it is ``"estimated"``. If it is ``"irregular"``, there are no large-sample errors.
    """

    model: Model
    expected_failures: float
    expected_duration: float
    cases: dict[str, float]
    information: Array
    method: str
    mc_se: dict[str, Any]
    threshold_role: ThresholdRole = "known"

    @property
    def parameters(self) -> list[str]:
        """The rows of ``information``. A threshold is among them only if it is estimated."""
        return Information(self.model, self.threshold_role).names

    @np.errstate(all="ignore")
    def standard_error(self, target: str | Target) -> float:
        """Give the large-sample standard error of a target's estimate from this test.

        Parameters
        ----------
        target : str or Target
            A parameter's name, or any other target.

        Returns
        -------
        float
            The square root of g' I⁻¹ g, where g is the target's gradient and I the information. It
            is infinite if the information is singular.

        Raises
        ------
        CensorlibError
            If the model's threshold is irregular, or the target is a threshold taken as known.
        """
        info = Information(self.model, self.threshold_role)
        info.check_regular()
        target, covariance = resolve(type(self.model), target), invert(self.information)
        return float(np.sqrt(info.variance(covariance, target)))

    def summary(self) -> pd.DataFrame:
        """Tabulate every figure with its Monte Carlo error.

        Returns
        -------
        DataFrame
            The columns value and mc_se, with rows for the expected failures and duration, each way
            of stopping, and each entry of the information.
        """
        rows = {
            name.replace("_", " "): (getattr(self, name), self.mc_se[name])
            for name in ("expected_failures", "expected_duration")
        }
        for name, chance in self.cases.items():
            rows[f"P(stops at {name})"] = chance, self.mc_se["cases"][name]
        for i, j in zip(*np.triu_indices(len(self.information)), strict=True):
            label = f"information({self.parameters[i]}, {self.parameters[j]})"
            rows[label] = self.information[i, j], self.mc_se["information"][i, j]
        return pd.DataFrame.from_dict(rows, orient="index", columns=["value", "mc_se"])

    def __repr__(self) -> str:
        table = self.summary().to_string(float_format="{:.6g}".format)
        return f"Operating characteristics ({self.method}) under {self.model!r}\n{table}"


@np.errstate(all="ignore")
def operating_characteristics(
    model: Model, scheme: Scheme, *, method: str = "auto", replications: int = 20_000, rng: Seed = 0
) -> OperatingCharacteristics:
    """Compute a test's expected failures, duration and information, and how it may stop.

    Parameters
    ----------
    model : Model
        The assumed lifetime model, with values.
    scheme : Scheme
        The design.
    method : {"auto", "exact", "simulated"}, default "auto"
        ``"auto"`` is exact, except for progressive plans of more than 120 stages, inspections of
        more than 20,000 units, and schemes of your own.
    replications : int, default 20000
        The number of tests, if they are simulated.
    rng : int or numpy.random.Generator, default 0
        The seed or source of the random numbers, if tests are simulated.

    Returns
    -------
    OperatingCharacteristics
        The figures, and the standard errors that the design implies.

    Notes
    -----
    Let R(t) be the chance that the test is running at t, A(t) the mean number of units then on test
    (0 once it has stopped), and h the hazard. Failures arrive at the rate A h, so that::

        E[failures] = integral of A h dt,
        information = integral of A h grad(log h) grad(log h)' dt,
        E[duration] = integral of R dt.

    The exact method takes these by Gauss-Legendre quadrature in log t. For inspections it sums over
    the stages instead, each of which is a binomial experiment.

    Examples
    --------
    >>> import censorlib as cl
    >>> plan = cl.operating_characteristics(cl.Exponential(rate=1), cl.MixtureT1T2(30, 15, 0.1))
    >>> print(f"{plan.expected_failures:.5f} {plan.expected_duration:.6f}")
    16.42744 0.776758
    """
    check_family(type(check_model(model)))
    info = Information(model, threshold_role(model, check_scheme(scheme)))
    checks.one_of("method", method, ("auto", "exact", "simulated"))
    if method == "auto":
        method = "exact" if scheme.tractable else "simulated"
    if method == "simulated":
        replications = checks.whole("replications", replications, 2, checks.MAX_RESAMPLES)
        checks.workload(replications * scheme.plan.size)
        figures, errors = _by_simulation(model, info, scheme, replications, checks.generator(rng))
    elif not scheme.tractable:
        raise DesignError("this plan is too large for the exact method; use 'simulated'")
    else:
        if isinstance(scheme, ProgressiveInterval):
            figures = _by_inspection(model, info, scheme)
        else:
            figures = _by_quadrature(model, info, scheme)
        errors = [np.zeros_like(x) for x in figures]
    if any(np.isnan(x).any() for x in figures):
        raise NotFoundError(f"the formulas of {model!r} fail at times that this test can reach")
    values, mc_se = _fields(scheme, figures), _fields(scheme, errors)
    return OperatingCharacteristics(
        model, **values, method=method, mc_se=mc_se, threshold_role=info.role
    )


def _by_inspection(model: Model, info: Information, scheme: ProgressiveInterval) -> _Figures:
    """Sum over the inspections, given the distribution of the number on test before each."""
    stages = list(scheme.units_on_test(model))
    alive = np.array([units @ units.index for units in stages])
    running = np.array([units[units.index > 0].sum() for units in stages])
    information = np.einsum("i,ijk->jk", alive, info.in_inspection(scheme))
    failures = alive @ scheme.chances(model)
    duration = running @ np.diff(scheme.times, prepend=0)
    last = min(running[-1], 1.0)
    return [failures, duration, np.array([last, 1 - last]), information]


def _fields(scheme: Scheme, figures: Iterable[Array]) -> dict[str, Any]:
    """Name the expected failures, the duration, the cases' chances and the information."""
    failures, duration, chances, information = figures
    return {
        "expected_failures": float(failures),
        "expected_duration": float(duration),
        "cases": dict(zip(scheme.cases, chances.tolist(), strict=True)),
        "information": information,
    }


def _by_quadrature(model: Model, info: Information, scheme: Scheme) -> _Figures:
    """The integrals over the exposure, as ``operating_characteristics`` states them."""
    t, dt = _time_nodes(model, scheme)
    running, alive = scheme.exposure(model, t)
    failures = np.where(alive == 0, 0, alive * model.hazard(t) * dt)
    # Once the test is as good as over, a user's formulas may fail, as when a cdf rounds past 1.
    over = np.fmin.accumulate(running) < 1e-10
    running, failures = (np.where(over & ~np.isfinite(x), 0, x) for x in (running, failures))
    information = np.einsum("i,ijk->jk", failures, info.in_failure(t))
    duration = t[0] + running @ dt
    if running[-1] > 0 and model.support_ends()[1] == np.inf:
        # Beyond the last node the chance of still running falls as a power of t, or faster.
        decay = -np.log(running[-1] / running[-2]) / np.log(t[-1] / t[-2])
        duration += running[-1] * t[-1] / (decay - 1) if decay > 1 + 1e-6 else np.inf
    return [failures.sum(), duration, scheme.case_probabilities(model), information]


def _time_nodes(model: Model, scheme: Scheme) -> tuple[Array, Array]:
    """Gauss-Legendre nodes in log t, on panels that follow the failures and the time limits.

    On the scale of H, the panels' edges run from far below the first failure to far above the
    last. More lie at every second standard deviation about the failures that can stop the test.

    The first and last nodes mark the ends of the range and have no weight.
    """
    rates = at_risk(scheme.n, scheme.plan)
    means, spreads = np.cumsum(1 / rates), np.sqrt(np.cumsum(rates**-2.0))
    stages = np.unique([rates.size, *(getattr(scheme, name, 1) for name in "km")])
    around = means[stages - 1, None] + spreads[stages - 1, None] * np.arange(-6, 7, 2)
    tails = np.concatenate([np.exp(np.arange(-30, -1, 2.0)) / scheme.n, [60, 90, 130, 200]])
    H = np.concatenate([tails, np.geomspace(0.3 / scheme.n, 40, 16), around[around > 0]])
    edges = np.clip(model.log_time_at(H), -700, 700)
    for end, inwards in zip(model.support_ends(), (1, -1), strict=True):
        if 0 < end < np.inf:
            edges = np.append(edges, np.log(end) + inwards * _TOWARDS_AN_END)
    edges = np.unique(np.concatenate([edges, scheme.breakpoints(edges)]))
    panels = [
        np.linspace(a, b, int((b - a) // _PANEL_WIDTH) + 1, endpoint=False)
        for a, b in pairwise(edges)
    ]
    edges = np.concatenate([*panels, edges[-1:]])
    x, w = np.polynomial.legendre.leggauss(_PANEL_NODES)
    half = np.diff(edges)[:, None] / 2
    t = np.exp(edges[:-1, None] + half * (x + 1))
    nodes = np.concatenate([np.exp(edges[:1]), t.ravel(), np.exp(edges[-1:])])
    return nodes, np.pad((half * w * t).ravel(), 1)


def _by_simulation(
    model: Model, info: Information, scheme: Scheme, replications: int, rng: np.random.Generator
) -> tuple[_Figures, _Figures]:
    """Means over simulated tests, and their errors. Each failure adds its information."""
    size, parts = max(1, 200_000 // scheme.plan.size), []
    for start in range(0, replications, size):
        batch, stop = scheme.run(model, min(size, replications - start), rng)
        if isinstance(scheme, ProgressiveInterval):
            alive = scheme.n - np.cumsum(batch.leaving, axis=1) + batch.leaving
            information = np.einsum("br,rjk->bjk", alive, info.in_inspection(scheme))
        else:
            each = info.in_failure(batch.time)
            information = np.einsum("br,brjk->bjk", batch.failed, each)
        stopped = stop.case[:, None] == np.arange(len(scheme.cases))
        parts.append((stop.failures, stop.time, stopped, information))
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    figures = [x.mean(axis=0) for x in columns]
    errors = [x.std(axis=0, ddof=1) / np.sqrt(replications) for x in columns]
    # An average is always finite. The true mean is not if the last wait's tail is too heavy.
    tail_index = np.diff(model.cumulative_hazard(np.exp([600.0, 700.0])))[0] / 100
    if scheme.fewest_at_risk() * tail_index < 1 + 1e-9:
        figures[1], errors[1] = np.inf, 0.0
    return figures, errors
