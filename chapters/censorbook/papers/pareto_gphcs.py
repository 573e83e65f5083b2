"""Pareto under generalized progressive hybrid censoring."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import log

import numpy as np
import pandas as pd

import censorlib as cl
from censorbook.papers import (
    pareto_digits,
    pareto_entropy,
    pareto_gphcs_causes,
    pareto_limits,
    shared,
)
from censorbook.papers.pareto_limits import VAGUE
from censorbook.papers.shared import INTERVALS, LIMITS, POINTS
from censorbook.replication import paper, uncertainty, verdicts
from censorbook.replication.labels import EVERYWHERE, Label, Where
from censorbook.replication.ledger import Ledger
from censorbook.replication.paper import Cause, Layout, Paper, Part, Remark, Run, Table, Uses
from censorbook.replication.results import Candidate, Result
from censorbook.replication.verdicts import Evidence
from censorlib.core.priors import Prior
from censorlib.display import Output, say, show
from censorlib.studies import Key, Replicates, Scores
from censorlib.tables import wide


@dataclass(frozen=True)
class Settings(paper.Settings):
    failure_times: Sequence[float] = (
        *(5.006, 5.103, 5.358, 5.400, 5.437, 5.492, 5.669, 5.670),
        *(5.866, 5.916, 6.202, 6.289, 9.195, 11.293, 13.180),
    )
    removals: Sequence[int] = (0, 0, 2) * 5
    remove_after_T: bool = False
    future_removals: Sequence[int] = (1, 1, 0, 0, 2, 1, 0, 2, 1, 2)
    prior: Sequence[float] = (3, 0.22, 5.1, 15.5)
    true_shape: float = 2
    true_scale: float = 5


_PRIORS: dict[str, Prior | None] = {
    "informative": cl.PowerGamma(*Settings.prior),
    "noninformative": None,
}
_DATA = Uses(("data_file", "failure_times", "removals", "remove_after_T"))
_PRIOR = Uses(("prior",), Where(prior="informative"))

# The simulation study.


def negative_determinant(block: Replicates) -> Scores:
    """Whether the information matrix of the paper's equation 11 is indefinite.

    Its determinant is n / scale ** 2 * (failures / shape - n).
    """
    batch, shape = block.fits.batch, np.exp(block.fits.point[:, 0])
    indefinite = batch.failures / shape < batch.leaving.sum(axis=1)
    return {(Key("scale", "wald"), "indefinite"): np.where(block.fits.exists, indefinite, np.nan)}


def diagnostics(block: Replicates) -> Scores:
    """``negative_determinant``, and the errors of the scale's cut-off entropy estimates."""
    scores, batch = negative_determinant(block), block.fits.batch
    shape, first = np.exp(block.fits.point.T)
    for name, prior in {"informative": Settings.prior, "noninformative": VAGUE}.items():
        with np.errstate(all="ignore"):  # a sample with no estimate gives NaN
            estimate = pareto_entropy.cut_off_estimate(
                batch.leaving.sum(axis=1), batch.failures, shape, first, prior, 0.5
            )
        error = np.where(block.fits.exists, estimate - Settings.true_scale, np.nan)
        key = Key("scale", "cut_off", name, "entropy(0.5)")
        scores |= {(key, "bias"): error, (key, "mse"): error**2}
    return scores


def _with_errors(result: Result, run: Run) -> Result:
    """A study's number with the paper's error, and its cut-off version if it has one."""
    cut = run.ours(result, method="cut_off")
    stand_in = cut and uncertainty.simulated(cut, run)
    return replace(uncertainty.simulated(result, run), stand_in=stand_in)


def _no_entropy_estimate(result: Result, run: Run) -> str:
    if not result.stand_in:
        return ""
    is_near = verdicts.agrees(result.stand_in, run.printed(result))
    return (
        "the estimate does not exist, as its integral is infinite; the print is "
        f"{'within' if is_near else 'outside'} simulation error of the value with the integral "
        f"cut off at x0/{pareto_entropy.CUT}, for an entropy constant of 0.5"
    )


def _no_wald_interval(result: Result, run: Run) -> str:
    share = run.ours(result, statistic="indefinite", level=None)
    reason = "the paper's Wald interval for the scale does not exist: its variance is negative"
    return reason if share and share.value > 0.5 else ""


_RMSE, _RANGES = ("rmse", "missing"), ("length", "coverage", "missing")
_BY_LOSS = Layout(["design", "statistic"], [["method", "loss"], "prior"], folded=True)
_BY_METHOD = Layout(["design", "statistic"], ["method", "prior"], folded=True)
#: Its schemes are keyed by (n, m, k, T, plan number), and it is run with ``diagnostics``.
STUDY = Part(
    tables=(
        Table("1", "RMSE for the shape", Where("shape", POINTS, _RMSE), _BY_LOSS),
        Table("2", "Bias for the shape", Where("shape", POINTS, "abs_bias"), _BY_LOSS),
        Table("3", "RMSE for the scale", Where("scale", POINTS, _RMSE), _BY_LOSS),
        Table("4", "Bias for the scale", Where("scale", POINTS, "abs_bias"), _BY_LOSS),
        Table("5", "Intervals for the shape", Where("shape", statistic=_RANGES), _BY_METHOD),
        Table(
            "6",
            "Intervals for the scale (pivotal in place of Wald)",
            Where("scale", ("wald", *INTERVALS), _RANGES),
            _BY_METHOD,
        ),
    ),
    uses=(Uses(("true_shape", "true_scale")), _PRIOR),
    error=_with_errors,
    absent=(Remark(_no_wald_interval, Where("scale", "wald")), Remark(_no_entropy_estimate)),
    mislabelled=pareto_gphcs_causes.MISLABELLED,
    causes=pareto_gphcs_causes.CAUSES,
    design=shared.gphcs_design,
)


def implied_constants(ledger: Ledger) -> Output:
    """The unprinted loss constants that table 4 implies: medians over the T = 5.5 designs.

    A LINEX estimate lies about c * variance / 2 under the mean, and an entropy estimate about
    (q + 1) * variance / (2 * mean). Where the three biases share a sign, the gaps between the
    printed absolute biases are those distances.
    """
    run, rows = ledger.runs[STUDY], []
    for ours, printed, compared, _ in ledger.entries["4"]:
        if compared and ours.label.design.T == 5.5 and ours.label.loss == "linex(0.5)":
            mean, entropy = (run.printed(ours, loss=x).number for x in ("squared", "entropy"))
            our_mean = run.ours(ours, statistic="bias", loss="squared")
            our_linex = run.ours(ours, statistic="bias")
            assert our_mean and our_linex
            gap = printed.number - mean
            if gap and 0 <= (ratio := (entropy - mean) / gap) <= 1:
                c = 0.5 * abs(gap) / (our_mean.value - our_linex.value)
                rows.append((ours.label.prior, c, ratio * c * Settings.true_scale - 1))
    if not rows:
        return say("These parameters are not the paper's, so its constants are not inferred.")
    implied = pd.DataFrame(rows, columns=["prior", "LINEX c", "entropy q"])
    return show(
        implied.groupby("prior").median(), "Constants implied by the printed table 4", digits=2
    )


def cut_off_table(ledger: Ledger) -> Output:
    """The printed entropy numbers of tables 3 and 4, each beside its cut-off value."""
    frame = ledger.frame().query("verdict == 'undefined' and cause_value.notna()")
    if frame.empty:
        return say("With these parameters, no entropy estimate of the scale can be compared.")
    is_near = (frame.value.astype(float) - frame.cause_value).abs() <= frame.tolerance
    marks = is_near.map({True: "", False: " *"})
    cells = frame.value + " (" + frame.cause_value.map("{:.4f}".format) + ")" + marks
    table = wide(frame.assign(cell=cells), ["design"], ["statistic", "prior"], "cell")
    near = is_near.groupby(frame["T"], sort=False)
    counts = "; ".join(f"{each.sum()} of {each.size} at T = {T}" for T, each in near)
    return say(f"Within simulation error of the cut-off value: {counts}.") + show(
        table,
        "The scale's entropy estimate: printed, and with the integral cut off",
        folded=True,
        note="The cut-off value is in brackets. A star marks a print outside simulation error.",
    )


# The worked example.

#: Its first eight withdrawals are fitted to table 8. No ninth gives the tenth failure's limits.
_OTHER_PLAN = (0, 2, 0, 3, 0, 0, 2, 0, 4)


def _another_plan(extra_failure: bool, one_branch: bool) -> Cause:
    """Table 8 under the fitted plan, with either of two further changes or both."""

    def gives(result: Result, run: Run) -> Candidate | None:
        label = result.label
        assert label.order and label.design.T
        if label.order > len(_OTHER_PLAN) or extra_failure != (label.design.scheme == 2):
            return None
        post = pareto_limits.posterior(label, run, Settings.prior)
        if extra_failure:  # D and W grow, and n does not
            post = replace(post, A=post.A + 1, B=post.B + log(label.design.T))
        return pareto_limits.future_limit(label, post, _OTHER_PLAN, one_branch)

    reason = "another future plan, which begins (0, 2, 0, 3, 0, 0, 2, 0)"
    reason += "; T counted as a further failure" * extra_failure
    reason += f"; {pareto_limits.ONE_BRANCH}" * one_branch
    where = Where(method="hpd" if one_branch else INTERVALS, statistic=LIMITS)
    return Cause(reason, gives, where, Evidence(constants=8, variants=4 if extra_failure else 1))


def _not_the_stated_test(result: Result, run: Run) -> str:
    if result.label.design.scheme == 2:
        return "the second example's rows fit a posterior with T as a further failure"
    return "the table fits another future plan" if result.label.order != 1 else ""


_SECOND_ROOT = pareto_limits.second_root(Settings.prior)
_OTHER_PLANS = [
    _another_plan(extra_failure, one_branch)
    for extra_failure in (False, True)
    for one_branch in (False, True)
]
REMOVED = Part(
    tables=(Table("7", "Failure times of the withdrawn units", EVERYWHERE, shared.REMOVED_UNITS),),
    uses=(_DATA, _PRIOR),
    absent=(shared.INFINITE_MEAN,),
    impossible=shared.IMPOSSIBLE_LIMITS,
    causes=(
        _SECOND_ROOT,
        shared.not_shortest(_PRIORS, Settings.future_removals),
        pareto_digits.FROM_OURS,
        pareto_digits.one_digit_from("a second root", [_SECOND_ROOT], Evidence()),
    ),
    design=shared.by_case,
)
FUTURE = Part(
    tables=(Table("8", "Failure times of a future test", EVERYWHERE, shared.FUTURE_UNITS),),
    uses=(_DATA, _PRIOR, Uses(("future_removals",))),
    absent=(shared.INFINITE_MEAN,),
    mislabelled=(Remark(_not_the_stated_test),),
    impossible=shared.IMPOSSIBLE_LIMITS,
    causes=(
        *_OTHER_PLANS,
        pareto_digits.one_digit_from(
            "the value under the other future plan", _OTHER_PLANS, Evidence(constants=8, variants=4)
        ),
    ),
    design=shared.by_case,
)


def _respell(table: str, label: Label) -> Label:
    """The study's credible intervals are of no stated kind; we pair them with the HPD ones."""
    unnamed = table in ("5", "6") and label.method == "hpd"
    return label._replace(method="credible") if unnamed else label


PAPER = Paper(
    name="pareto_gphcs",
    title="Pareto, GPHCS",
    settings=Settings,
    replications=1000,
    parts=(STUDY, REMOVED, FUTURE),
    words={"shape": "alpha", "scale": "beta", "linex(0.5)": "linex", "entropy(0.5)": "entropy"},
    respell=_respell,
)
