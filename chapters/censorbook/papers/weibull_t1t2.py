"""Weibull under the T1-T2 mixture."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from math import exp, expm1, sqrt
from typing import Self

import numpy as np
import pandas as pd

import censorlib as cl
from censorbook.papers import weibull_t1t2_causes as causes
from censorbook.replication import comparisons, paper, uncertainty
from censorbook.replication.labels import EVERYWHERE, Design, Where
from censorbook.replication.paper import Cause, Layout, Paper, Part, Remark, Run, Table, Uses
from censorbook.replication.results import Candidate, Result
from censorbook.replication.verdicts import IDENTITY, Evidence
from censorlib import tables
from censorlib.core.arrays import Array

_REPLICATIONS = 1000


@dataclass(frozen=True)
class Settings(paper.Settings):
    #: The study's hyperparameters when the true (shape, rate) is (1, 1), and when it is (1.5, 2).
    first_prior: Sequence[float] = (1, 1, 1, 1)
    second_prior: Sequence[float] = (2.25, 1.5, 4, 2)

    @classmethod
    def of(
        cls, data_file: str, truths: Iterable[Sequence[float]], priors: Iterable[Sequence[float]]
    ) -> Self:
        """The settings of a run that gives each true (shape, rate) these hyperparameters."""
        used = {truth_label(*truth): numbers for truth, numbers in zip(truths, priors, strict=True)}
        return cls(data_file, used.get("1,1", ()), used.get("1.5,2", ()))


def truth_label(shape: float, rate: float) -> str:
    return f"{shape:.10g},{rate:.10g}"


_DATA = Uses(("data_file",))

# The real data.

MODELS: dict[str, comparisons.Entry] = {
    "weibull": (cl.Weibull, "shape", "rate"),
    "lindley": (cl.Lindley, "theta", None),
    "inverse_weibull": (cl.InverseWeibull, "scale", "shape"),
}


def model_table(data: cl.Sample) -> pd.DataFrame:
    """The numbers of table 7."""
    statistics = ["estimate", "ks", "p_value", "aic", "aicc", "bic", "hqc", "nll"]
    return comparisons.model_table(data, MODELS, statistics)


def _penalty_on_print(result: Result, run: Run) -> Candidate | None:
    ours, theirs = run.ours(result, statistic="nll"), run.printed(result, statistic="nll")
    return ours and Candidate(theirs.number + result.value - 2 * ours.value, slack=theirs.unit / 2)


COMPARISON = Part(
    tables=(Table("7", "Three models", EVERYWHERE, Layout(["shown"], ["model"], 6)),),
    uses=(_DATA,),
    causes=(
        Cause(
            "−2 log L is printed under the heading NLL",
            lambda result, run: Candidate(2 * result.value),
            Where(statistic="nll"),
        ),
        Cause(
            "the right penalty added to the printed −2 log L, which itself differs",
            _penalty_on_print,
            Where(statistic=("aic", "aicc", "bic", "hqc")),
            IDENTITY,
        ),
    ),
)


def _example_design(key: Hashable, sample: cl.Sample) -> Design:
    scheme = sample.scheme
    if not isinstance(scheme, cl.MixtureT1T2):
        return Design(label=str(key))
    return Design(scheme.n, scheme.m, S=scheme.S, label=str(key))


def _wider_wald(result: Result, run: Run) -> Candidate | None:
    centre = run.ours(result, method="mle", statistic="estimate", level=None)
    return centre and Candidate(centre.value + (result.value - centre.value) * 1.961 / 1.959964)


def _sampler(
    sample: cl.Sample, prior: str, size: tuple[int, int], rng: np.random.Generator
) -> cl.Weibull:
    shape, rate = causes.chains(sample, (0, 0, 0, 0), size, rng)
    return cl.Weibull.at([np.log(shape), -np.log(rate) / shape])


ESTIMATES = Part(
    tables=(
        Table(
            "8",
            "Estimates and intervals",
            EVERYWHERE,
            Layout(["design", "target"], ["method", "statistic"], 5, hide=("length",)),
        ),
    ),
    uses=(_DATA,),
    error=uncertainty.Sampled(
        cl.Weibull,
        {"noninformative": cl.IndependentGamma(shape=(0, 0), rate=(0, 0))},
        lambda draws, _: tables.bayes_rows(
            draws, ["shape", "rate"], ["bayes", "hpd"], [cl.Squared()], [0.95]
        ),
        _sampler,
    ),
    causes=(
        Cause(
            "the multiple 1.961 in place of 1.960",
            _wider_wald,
            Where(method="wald", statistic=("lower", "upper")),
            Evidence(constants=1),
        ),
    ),
    design=_example_design,
)

# The simulation study.


def _test(design: Design) -> tuple[tuple[float, ...], int, int, float]:
    """The true (shape, rate), n, m and S."""
    assert design.truth and design.n and design.m and design.S
    return tuple(map(float, design.truth.split(","))), design.n, design.m, design.S


def _same_random_numbers(result: Result, run: Run) -> Candidate | None:
    if run.replications < _REPLICATIONS:
        return None
    label = result.label
    study = causes.likelihood_study(*_test(label.design), _REPLICATIONS)
    return Candidate(study[label.target, label.statistic])


def _first_sample(run: Run, design: Design, replications: int) -> dict[tuple[str, str], Array]:
    """The chains' summaries for a design's first simulated test, however many follow it."""
    truth, n, m, S = _test(design)
    sample = cl.MixtureT1T2(n, m, S).censor(causes.lifetimes(truth, n, 1)[0])
    prior = Settings.first_prior if _first(design) else Settings.second_prior
    return causes.summaries(sample, prior)


def _chains(result: Result, run: Run) -> dict[str, Array]:
    """Each statistic of this number's parameter, as many short chains give it on that test."""
    found, target = run.once(_first_sample, result.label.design, _REPLICATIONS), result.label.target
    return {statistic: values for (name, statistic), values in found.items() if name == target}


def _of_first_sample(statistic: str) -> Callable[[Result, Run], Candidate]:
    return lambda result, run: Candidate(*causes.over_chains(_chains(result, run)[statistic]))


def _error_of_first_sample(result: Result, run: Run) -> Candidate:
    truth = _test(result.label.design)[0][causes.TARGETS.index(result.label.target)]
    errors = truth - _chains(result, run)["estimate"]
    return Candidate(*causes.over_chains(errors), scale=result.scale)


def _biases(result: Result, run: Run) -> tuple[float, float, float, float]:
    """The three printed "biases" of this design and parameter, and half their last digit.

    They are the truth less one posterior's mean, and its two LINEX estimates less its mean.
    """
    error, up, down = (
        run.printed(result, method="bayes", statistic="bias", loss=loss, level=None)
        for loss in ("squared", "linex(-1)", "linex(1)")
    )
    return error.number, up.number, down.number, error.unit / 2


def _linex_loss(result: Result, run: Run) -> Candidate:
    """An exact identity, for any one set of draws."""
    b, up, down, half = _biases(result, run)
    sign, power = (-1, b - down) if result.label.loss == "linex(-1)" else (1, up - b)
    return Candidate(expm1(power) + sign * b, slack=half * (exp(power) + abs(expm1(power))))


def _squared_loss(result: Result, run: Run) -> Candidate:
    """The gaps differ by the variance, up to a small term that the chains supply."""
    b, up, down, half = _biases(result, run)
    chains = _chains(result, run)
    rest = chains["variance"] - chains["up"] + chains["down"]
    return Candidate(*causes.over_chains(b**2 + up - down + rest), slack=2 * half * (1 + abs(b)))


def _below_squared_bias(result: Result, run: Run) -> str:
    b, _, _, half = _biases(result, run)
    below = run.printed(result).number + half < (abs(b) - half) ** 2
    return "one of this risk and its bias is wrong: the risk is below the squared bias" * below


def _mirrored_gap(result: Result, run: Run) -> Candidate:
    """The gaps are equal and opposite, up to a term for skewness that the chains supply."""
    _, up, _, half = _biases(result, run)
    chains = _chains(result, run)
    ups, downs = chains["up"], chains["down"]
    # That term is a third cumulant, so it goes as the gap to the power 3/2.
    return Candidate(*causes.over_chains((ups + downs) * (up / ups) ** 1.5 - up), slack=half)


def _length_from_gaps(result: Result, run: Run) -> Candidate:
    """The gaps give the draws' standard deviation, and the chains how many make an interval."""
    _, up, down, half = _biases(result, run)
    chains = _chains(result, run)
    widths = chains["length"] / np.sqrt(chains["up"] - chains["down"])
    lengths = widths * sqrt(up - down)
    return Candidate(*causes.over_chains(lengths), slack=lengths.mean() * half / (up - down))


def _share_inside(result: Result, run: Run) -> Candidate:
    share = _of_first_sample("coverage")(result, run)
    return replace(share, unreliable="any posterior gives about that share")


def _study_design(key: tuple[float, float, int, int, float], sample: None) -> Design:
    shape, rate, n, m, S = key
    return Design(n, m, S=S, truth=truth_label(shape, rate))


def _first(design: Design) -> bool:
    return design.truth == "1,1"


#: The seed is the best of 1,319, each with two ways to turn a uniform into a lifetime.
_SEED = Evidence(constants=1, variants=2638)
#: The constants are the seed, the sample's place among the 1,000, and the chain's length.
_FIRST_SAMPLE = replace(_SEED, constants=3)
_RISKS, _RANGES = ("bias", "risk", "missing"), ("length", "coverage", "missing")
_INTERVALS = ("wald", "hpd")
_BY_LOSS = Layout(["truth", "design", "statistic"], ["loss", "target"], folded=True)
_BY_METHOD = Layout(["truth", "design", "statistic"], ["method", "target"], folded=True)
#: Its schemes are keyed by (true shape, true rate, n, m, S).
STUDY = Part(
    tables=(
        Table(
            "1",
            "The MLE",
            Where(method="mle", statistic=("bias", "mse", "missing")),
            Layout(["truth", "design"], ["statistic", "target"], folded=True),
        ),
        Table("2", "Bayes estimates", Where(None, "bayes", _RISKS, design=_first), _BY_LOSS),
        Table("3", "Bayes estimates", Where(None, "bayes", _RISKS), _BY_LOSS),
        Table(
            "4",
            "Intervals",
            Where(None, _INTERVALS, _RANGES, design=lambda design: (design.S or 0) <= 0.1),
            _BY_METHOD,
        ),
        Table("5", "Intervals", Where(None, _INTERVALS, _RANGES), _BY_METHOD),
    ),
    uses=(
        Uses(("first_prior",), Where(prior="informative", design=_first)),
        Uses(("second_prior",), Where(prior="informative", design=lambda d: not _first(d))),
    ),
    error=uncertainty.simulated,
    may_repeat=Where(),  # every design starts from the same seed
    mislabelled=(
        Remark("this column varies too little to be a coverage", Where(None, "hpd", "coverage")),
        Remark("this column fits one sample, not an average", Where(method=("bayes", "hpd"))),
    ),
    impossible=(Remark(_below_squared_bias, Where(statistic="risk", loss="squared")),),
    causes=(
        Cause(
            "the same study on R's random numbers from seed 1",
            _same_random_numbers,
            Where(method=("mle", "wald")),
            _SEED,
            is_correct=True,
        ),
        Cause(
            "the mean LINEX loss of one sample's draws, as its printed biases imply",
            _linex_loss,
            Where(statistic="risk", loss=("linex(-1)", "linex(1)")),
            IDENTITY,
        ),
        Cause(
            "the mean squared loss of the first sample's draws, as its printed biases imply",
            _squared_loss,
            Where(statistic="risk", loss="squared"),
            _FIRST_SAMPLE,
        ),
        Cause(
            "the truth less the first sample's posterior mean",
            _error_of_first_sample,
            Where(method="bayes", statistic="bias", loss="squared"),
            _FIRST_SAMPLE,
        ),
        Cause(
            "the first sample's LINEX estimate less its posterior mean, not less the truth",
            _of_first_sample("up"),
            Where(statistic="bias", loss="linex(-1)"),
            _FIRST_SAMPLE,
        ),
        Cause(
            "the first sample's LINEX estimate less its mean, as the other printed gap implies",
            _mirrored_gap,
            Where(statistic="bias", loss="linex(1)"),
            _FIRST_SAMPLE,
        ),
        Cause(
            "the length of the first sample's interval, as its printed biases imply",
            _length_from_gaps,
            Where(None, "hpd", "length"),
            _FIRST_SAMPLE,
        ),
        Cause(
            "the share of one chain's draws inside their own interval",
            _share_inside,
            Where(None, "hpd", "coverage"),
            Evidence(constants=1),
        ),
    ),
    design=_study_design,
)
PAPER = Paper(
    name="weibull_t1t2",
    title="Weibull, T1-T2",
    settings=Settings,
    replications=_REPLICATIONS,
    parts=(STUDY, COMPARISON, ESTIMATES),
    words={"shape": "gamma", "rate": "delta"},
)
