"""The logistic-exponential model under progressive Type-I hybrid censoring."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from math import log10

import numpy as np
import pandas as pd

import censorlib as cl
from censorbook.papers import logexp_pthcs_causes as causes
from censorbook.replication import comparisons, paper, published, uncertainty
from censorbook.replication.designs import parse_plan
from censorbook.replication.labels import EVERYWHERE, Design, Label, Where
from censorbook.replication.paper import Cause, Layout, Paper, Part, Remark, Run, Table, Uses
from censorbook.replication.published import UNPRINTED, Printed
from censorbook.replication.results import Candidate, Result, Results, from_tidy
from censorbook.replication.verdicts import IDENTITY, Evidence
from censorlib import tables


@dataclass(frozen=True)
class Settings(paper.Settings):
    prior: Sequence[float] = causes.PRIOR
    true_shape: float = causes.TRUTH["shape"]
    true_rate: float = causes.TRUTH["rate"]


_DATA = Uses(("data_file",))
_BAYESIAN = Where(prior=("independent", "bivariate"))
_PRIOR = Uses(("prior",), _BAYESIAN)
_ASYMMETRIC = Where(method="lindley", loss=tuple(causes.LOSSES))
_ONE_LINDLEY = "one evaluation of Lindley's formula"


def design(T: float, plan: str | Sequence[int]) -> Design:
    """The design with this time limit and a plan written as "0*9,25"."""
    name, removals = parse_plan(plan)
    n, m = len(removals) + sum(removals), len(removals)
    return Design(n, m, T=T, scheme=name, label=f"T={T:g}, {name}")


# The complete data.

MODELS: dict[str, comparisons.Entry] = {
    "logistic_exponential": (cl.LogisticExponential, "shape", "rate"),
    "exponential": (cl.Exponential, None, "rate"),
    "inverse_exponential": (cl.InverseExponential, None, "scale"),
    "weibull": (cl.Weibull, "shape", "scale"),
    "inverse_weibull": (cl.InverseWeibull, "shape", "rate"),
    "gamma": (cl.Gamma, "shape", "rate"),
    "burr": (cl.BurrXII, "beta", "alpha"),
}


def model_table(data: cl.Sample) -> pd.DataFrame:
    """The numbers of table 9."""
    return comparisons.model_table(data, MODELS, ["estimate", "se", "nll", "aic", "aicc", "bic"])


def _decimal_bic(result: Result, run: Run) -> Candidate:
    nll, size = run.printed(result, statistic="nll"), len(MODELS[result.label.target][0].parameters)
    assert result.label.design.n
    return Candidate(2 * nll.number + size * log10(result.label.design.n), slack=nll.unit)


def _coarse_error(result: Result, run: Run) -> Candidate | None:
    name, _, column = result.label.target.partition(".")
    if name == "inverse_weibull" or result.label.target == "weibull.2":
        return None  # So small a step in a parameter above 100 leaves digits to rounding noise.
    family, *parameters = MODELS[name]
    columns = {str(i): each for i, each in enumerate(parameters, 1) if each}
    data = cl.dataset("guinea_pigs")

    def loglik(at: causes.Array) -> float:
        return cl.loglik(family(**dict(zip(columns.values(), at, strict=True))), data)

    def error(*at: float) -> float:
        return float(causes.coarse_errors(loglik, np.array(at))[list(columns).index(column)])

    estimates = [run.printed(result, target=f"{name}.{i}", statistic="estimate") for i in columns]
    return causes.propagated(error, estimates)


COMPARISON = Part(
    tables=(Table("9", "Seven models", EVERYWHERE, Layout(["shown"], ["model"], 7)),),
    uses=(_DATA,),
    absent=(Remark(lambda result, run: result.note),),
    causes=(
        Cause("BIC with a base-10 logarithm", _decimal_bic, Where(statistic="bic"), IDENTITY),
        Cause(
            "a finite-difference Hessian with step 0.001, at the printed estimates",
            _coarse_error,
            Where(statistic="se"),
            Evidence(printed=True, constants=1),
        ),
    ),
)

# The censored data.

_FIRST_PLAN = "(0*16,3*14)"
_CHANGED = "the Hessian with two terms changed"
_WALD_LENGTHS = Where(method=("wald", "log_wald"))
#: The two changes and the rounding of the rate's variance were chosen to fit table 11.
_CHOICES = 3


def _example_design(key: Hashable, sample: cl.Sample) -> Design:
    if not isinstance(sample.scheme, cl.ProgressiveHybrid):
        return Design(label=str(key))
    runs = [(value, len(list(run))) for value, run in groupby(sample.scheme.removals)]
    return design(sample.scheme.T, ",".join(f"{v}*{k}" if k > 1 else str(v) for v, k in runs))


def _without_ties_at_T(run: Run) -> Results:
    early = {
        name: causes.before(sample, sample.scheme.T)
        for name, sample in run.samples.items()
        if isinstance(sample.scheme, cl.ProgressiveHybrid)
    }
    return from_tidy(tables.estimates(cl.LogisticExponential, early, methods=["mle"]))


def _example_mle(result: Result, run: Run) -> Printed:
    """The MLE without the failures at T, standing in for a print that has no rounding."""
    point = result.label._replace(method="mle", statistic="estimate", prior="", loss="", level=None)
    found = run.once(_without_ties_at_T).get(point)
    return UNPRINTED._replace(number=found.value, unit=0.0) if found else UNPRINTED


def _repeated(design: Design) -> bool:
    return design.T == 45 and design.scheme != _FIRST_PLAN


ESTIMATES = Part(
    tables=(
        Table(
            "10",
            "Estimates",
            Where(statistic="estimate"),
            Layout(["design", "target", ["method", "prior"]], ["loss"], 6, folded=True),
        ),
        Table(
            "11",
            "Interval lengths",
            Where(statistic="length"),
            Layout(["design", "target", "level"], [["method", "prior"]], 5),
        ),
    ),
    uses=(_DATA, _PRIOR),
    unknown=(Remark("the real-data hyperparameters are not printed", _BAYESIAN),),
    causes=(
        Cause(
            "the failures at exactly T are left out",
            lambda result, run: run.once(_without_ties_at_T).get(result.label),
            Where(method="mle"),
        ),
        Cause(
            "the first plan's row, repeated",
            lambda result, run: Candidate(run.printed(result, scheme=_FIRST_PLAN).number),
            Where(statistic="estimate", prior=("", "independent"), design=_repeated),
            IDENTITY,
        ),
        Cause(
            f"{_CHANGED}, without any failures at exactly T",
            causes.changed_length,
            _WALD_LENGTHS,
            Evidence(constants=_CHOICES),
        ),
        Cause(
            f"{_CHANGED}, at T = 50 where 60 is printed",
            partial(causes.changed_length, T=50),
            replace(_WALD_LENGTHS, design=lambda design: design.scheme == "(0*29,42)"),
            Evidence(constants=_CHOICES + 1),
        ),
        Cause(
            "Lindley's formula at the printed squared-loss estimate and Wald length",
            lambda result, run: causes.from_wald(result, run, _example_mle(result, run)),
            _ASYMMETRIC,
            IDENTITY,
        ),
        Cause(
            f"Lindley's formula at the printed squared-loss estimate, with {_CHANGED}",
            causes.from_changed_variance,
            _ASYMMETRIC,
            Evidence(printed=True, constants=_CHOICES),
        ),
        Cause(
            f"the other prior's printed estimate, moved by Lindley's formula with {_CHANGED}",
            causes.from_independent_prior,
            Where(method="lindley", prior="bivariate", loss="squared"),
            Evidence(printed=True, constants=_CHOICES),
        ),
    ),
    design=_example_design,
)

# The simulation study.


def _squared_bias(result: Result, run: Run, factor: float = 1) -> Candidate:
    mean = run.printed(result, statistic="mean")
    truth = causes.TRUTH[result.label.kind]
    return causes.propagated(lambda mean: factor * (mean - truth) ** 2, [mean])


def _below_squared_bias(result: Result, run: Run) -> str:
    least, printed = _squared_bias(result, run), run.printed(result)
    below = printed.number + printed.unit < least.value - least.slack
    return "an MSE cannot be below the squared bias, so this or the printed mean is wrong" * below


def _mean_mle(result: Result, run: Run) -> Printed:
    return run.printed(result, method="mle", statistic="mean", prior="", loss="", level=None)


def _log_wald(result: Result, run: Run) -> Candidate:
    """The log-Wald length that goes with the printed Wald length and mean MLE."""
    wald, centre = run.printed(result, method="wald"), _mean_mle(result, run).number
    return Candidate(2 * centre * np.sinh(wald.number / (2 * centre)), slack=2 * wald.unit)


_MSE = Where(statistic="mse")
_ASYMMETRIC_MEANS = replace(_ASYMMETRIC, statistic="mean")
_LOG_WALD = Where(method="log_wald", statistic="length")
_PIVOTS = ("pivot_q1", "pivot_q2", "pivot_q3")
_STUDY_CAUSES = (
    Cause("the squared bias in place of the MSE", _squared_bias, _MSE, IDENTITY),
    *(
        Cause(
            "the squared bias, with its decimal point moved by one or two places",
            partial(_squared_bias, factor=factor),
            _MSE,
            Evidence(printed=True, variants=4),
        )
        for factor in (100, 10, 0.1, 0.01)
    ),
    Cause(
        "one evaluation of the log-Wald formula, at the printed MLE and Wald length",
        _log_wald,
        _LOG_WALD,
        IDENTITY,
    ),
    Cause(
        f"{_ONE_LINDLEY}, at the printed MLE, squared-loss mean and Wald length",
        lambda result, run: causes.from_wald(result, run, _mean_mle(result, run)),
        replace(_ASYMMETRIC_MEANS, prior="independent"),
        IDENTITY,
    ),
    Cause(
        f"{_ONE_LINDLEY}, with the MLE and variance fitted to the rest of the row",
        causes.from_rest_of_row,
        _ASYMMETRIC_MEANS,
        Evidence(printed=True, constants=2, variants=6),
    ),
)


def _study_tables(first: int, late: bool) -> Iterator[Table]:
    """The four tables of one time limit."""
    here = Where(design=lambda design: ((design.T or 0) > 0.5) == late)
    points = replace(here, method=("mle", "bayes", "lindley"), statistic=("mean", "mse", "missing"))
    by_loss = Layout(["design", ["method", "prior"], "statistic"], ["loss"], folded=True)
    by_level = Layout(["design", "target", "statistic"], ["level", "method"], folded=True)
    contents = (
        ("Estimates of the shape", replace(points, target="shape"), by_loss),
        ("Estimates of the rate", replace(points, target="rate"), by_loss),
        ("Intervals", replace(here, method=("wald", "log_wald", "hpd")), by_level),
        ("Pivots", replace(here, method=_PIVOTS), by_level),
    )
    return (Table(str(number), *rest) for number, rest in enumerate(contents, first))


#: Its schemes are keyed by (T, plan), and it scores the methods in ``_PIVOTS`` as extras.
STUDY = Part(
    tables=(*_study_tables(1, late=False), *_study_tables(5, late=True)),
    uses=(Uses(("true_shape", "true_rate")), _PRIOR),
    error=uncertainty.simulated,
    mislabelled=(
        Remark("most of the printed MSEs equal squared biases", _MSE),
        Remark("most of this column equals single evaluations, not averages", _ASYMMETRIC_MEANS),
        Remark("most of the log-Wald lengths equal single evaluations, not averages", _LOG_WALD),
    ),
    impossible=(Remark(_below_squared_bias, _MSE),),
    causes=_STUDY_CAUSES,
    design=lambda key, sample: design(*key),
)

#: One plan, as three tables print it and as the others do.
_REVERSED, _AS_MEANT = "(20*0,1*10)", "(0*20,1*10)"


def printed_study(**columns: str) -> pd.DataFrame:
    """One printed number for each simulated (T, plan), for the shape and for the rate.

    ``columns`` choose it, in the words of the published file.
    """
    rows = published.rows(PAPER.name)
    rows = rows[rows.table.isin([table.name for table in STUDY.tables])]
    for name, value in columns.items():
        rows = rows[rows[name] == value]
    plans = rows.scheme.replace(_REVERSED, _AS_MEANT).str.strip("()")
    rows = rows.assign(T=rows["T"].astype(float), plan=plans, value=rows.value.astype(float))
    return rows.pivot(index=["T", "plan"], columns="target", values="value")[["alpha", "lambda"]]


def _respell(table: str, label: Label) -> Label:
    """The HPD columns name no prior, and three tables print one plan with its factors reversed."""
    if label.method == "hpd" and label.prior == "independent":
        label = label._replace(prior="")
    if table in ("1", "2", "3") and label.design.scheme == _AS_MEANT:
        label = label._replace(design=replace(label.design, scheme=_REVERSED))
    return label


PAPER = Paper(
    name="logexp_pthcs",
    title="Logistic-exponential, PT-I HCS",
    settings=Settings,
    replications=2000,
    parts=(STUDY, COMPARISON, ESTIMATES),
    # The paper's Bayes columns are Lindley's; it prints no exact ones.
    words={"shape": "alpha", "rate": "lambda", "lindley": "bayes", "bayes": "exact"},
    respell=_respell,
)
