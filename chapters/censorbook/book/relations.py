"""What one chapter asks of its parameters taken together, once each has passed its own rule."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from types import SimpleNamespace as Values

from scipy.special import ndtri

import censorlib as cl
from censorbook.book.rules import blamed, plan
from censorbook.papers import PAPERS
from censorbook.parameters import constants, groups, numbered, several
from censorlib import CensorlibError
from censorlib.core import checks
from censorlib.inference.bootstrap import check_resamples
from censorlib.planning import removals
from censorlib.schemes import Scheme
from censorlib.schemes.base import check_failures


def _require(holds: object, otherwise: str) -> None:
    if not holds:
        raise CensorlibError(otherwise)


def _distinct(name: str, values: Sequence[object]) -> None:
    _require(len(set(map(str, values))) == len(values), f"{name} has a value twice: {values}")


def _bootstrap(given: Values) -> None:
    with blamed("resamples and level"):
        check_resamples(given.resamples, given.level)


def _workload(given: Values, failures: Iterable[int], repeats: int) -> None:
    """Refuse a study too large to run: each design's failures, simulated ``repeats`` times over."""
    with blamed("replications"):
        checks.workload(given.replications * sum(failures) * repeats)


def _exact_data(given: Values) -> None:
    """The papers' formulas allow for neither inspection intervals nor late entry."""
    if given.data_file:
        with blamed("data_file"):
            _require(
                cl.read_sample(given.data_file).batch.right_censored,
                "this chapter needs exact failure times and no late entry; own_data takes any",
            )


def _prior(given: Values, make: Callable[..., object], *parts: str) -> None:
    """The prior has one constant for each of the ``parts``, and ``make`` accepts them."""
    values = constants("prior", given.prior, *parts)
    with blamed("prior"):
        make(*values)


def _gammas(*values: float) -> cl.Prior:
    return cl.IndependentGamma(shape=values[:2], rate=values[2:])


def _progressive(given: Values, sizes: str, times: list[float], resamples: int = 1) -> None:
    """The three papers whose example is a list of failures, a removal plan and time limits."""
    _exact_data(given)
    scheme: Callable[..., Scheme] = partial(cl.ProgressiveHybrid, given.removals)
    if "k" in sizes:
        check_failures("k", given.k, "the length of removals", len(given.removals))
        scheme = partial(
            cl.GeneralizedProgressiveHybrid,
            given.removals,
            given.k,
            remove_after_T=given.remove_after_T,
        )
    if not given.data_file:
        with blamed("failure_times and removals"):
            for limit in several(given.T):
                scheme(limit).observe(times)
    plans = numbered("study_plans", given.study_plans, 3)
    failures = [group[1] for group in groups("study_sizes", given.study_sizes, *sizes)]
    _workload(given, failures, len(plans) * len(several(given.study_T)) * resamples)


def _pareto(given: Values, sizes: str) -> None:
    _prior(given, cl.PowerGamma, *"abgh")
    _progressive(given, sizes, given.failure_times)


def _burr(given: Values) -> None:
    _prior(given, cl.ConditionalGamma, *"abcd")
    _progressive(given, "nmk", sorted(given.failure_times), given.resamples // 2)
    if given.replications:
        _bootstrap(given)


def _weibull(given: Values) -> None:
    _exact_data(given)
    _prior(given, _gammas, "a1", "b1", "a2", "b2")
    units = checks.MAX_UNITS if given.data_file else cl.dataset("precipitation").n
    for m, S in groups("examples", given.examples, "m", "S"):
        with blamed("examples"):
            cl.MixtureT1T2(units, m, S)
    with blamed("design"):
        cl.MixtureT1T2(*given.design)
    truths = groups("truths", given.truths, "shape", "rate")
    _distinct("truths", truths)
    _distinct("linex_c", several(given.linex_c))
    sizes = groups("study_sizes", given.study_sizes, "n", "m")
    _workload(given, [n for n, _ in sizes], repeats=len(several(given.study_S)))


def _logexp(given: Values) -> None:
    _exact_data(given)
    _prior(given, lambda a, b, c, d: (_gammas(a, b, c, d), cl.Bivariate(c, d)), *"abcd")
    units = cl.dataset("guinea_pigs").n
    for limit, written in groups("examples", given.examples, "T", "plan"):
        removed = plan("examples", written)
        with blamed("examples"):
            n = cl.ProgressiveHybrid(removed, limit).n
            _require(
                given.data_file or n == units, f"{written} is for {n} units, not the data's {units}"
            )
    _distinct("linex_c", several(given.linex_c))
    _distinct("entropy_q", several(given.entropy_q))
    failures = [len(plan("study_plans", written)) for written in several(given.study_plans)]
    if given.replications:
        check_failures(
            "min_failures", given.min_failures or 1, "the most in study_plans", max(failures)
        )
    _workload(given, failures, len(several(given.study_T)))


def _schemes(given: Values) -> None:
    checks.whole("n", given.n, 2, checks.MAX_UNITS)
    check_failures("m", given.m, "n", given.n)
    check_failures("k", given.k, "m", given.m)


def _likelihood(given: Values) -> None:
    _bootstrap(given)
    resamples = max(199, round(2 / (1 - given.level)))  # in each replicate of the coverage study
    _workload(given, failures=[8], repeats=resamples)


def _checking(given: Values) -> None:
    """The smallest p-value of a Monte Carlo test is 1 / (resamples + 1)."""
    resamples, level = given.resamples, given.level
    _require(
        (resamples + 1) * (1 - level) > 1 - 1e-9,
        f"resamples and level: no test from {resamples} reruns can reject at the level {level}",
    )


def _type_two(given: Values) -> None:
    """One failure of a Type-II test gives no Weibull MLE."""
    checks.whole("m", given.m, 2, checks.MAX_UNITS)
    check_failures("m", given.m, "n", given.n)


def _extending(given: Values) -> None:
    checks.whole("n", given.n, 8, checks.MAX_UNITS)  # or an estimate may leave the prior's box
    _type_two(given)
    _require(given.m < given.n, f"m must be less than n = {given.n}, to leave survivors to predict")
    checks.whole("seed", given.seed, 0, 2**32 - 1)  # SciPy's optimizer takes no more
    _require(
        given.level <= 0.998, f"level must be at most 0.998 for the bootstrap, not {given.level}"
    )


def _planning(given: Values) -> None:
    checks.whole("n", given.n, 1, removals.MAX_UNITS)
    check_failures("m", given.m, "n", given.n)
    _require(
        given.budget > 2 * given.unit_cost,
        f"a budget of {given.budget} buys no test at this unit_cost",
    )
    _require(
        given.budget / given.unit_cost <= checks.MAX_UNITS,
        f"budget / unit_cost must be at most {checks.MAX_UNITS:,} units",
    )
    # The first exercise asks for the largest test: that for half the width.
    guess, target = cl.Weibull(given.shape, given.scale), cl.Quantile(given.p)
    error = cl.operating_characteristics(guess, cl.TypeII(100, 50)).standard_error(target)
    width = ndtri((1 + given.level) / 2) * error / target.of(guess)
    _require(
        100 * (2 * width / given.precision) ** 2 <= checks.MAX_UNITS,
        f"precision is too fine: half of it would need over {checks.MAX_UNITS:,} units",
    )


def _accelerated(given: Values) -> None:
    _require(0 <= given.use <= 300, f"use must be from 0 to 300 °C, not {given.use}")
    _require(given.known_shape <= 50, f"known_shape must be at most 50, not {given.known_shape}")


def _incomplete(given: Values) -> None:
    _require(
        given.distance <= 100_000, f"distance must be at most 100,000 km, not {given.distance}"
    )
    _bootstrap(given)


def _overview(given: Values) -> None:
    if not given.chapters_folder:
        return
    for name in PAPERS:
        path = Path(given.chapters_folder, f"{name}.ipynb")
        _require(path.is_file(), f"chapters_folder holds no {path.name}")


#: The other chapters need nothing beyond the rules, or are templates that check themselves.
_BY_CHAPTER: dict[str, Callable[[Values], None]] = {
    "schemes": _schemes,
    "likelihood": _likelihood,
    "checking": _checking,
    "simulation": _type_two,
    "what_reproduces": _overview,
    "pareto_pthcs": partial(_pareto, sizes="nm"),
    "pareto_gphcs": partial(_pareto, sizes="nmk"),
    "burr_gphcs": _burr,
    "weibull_t1t2": _weibull,
    "logexp_pthcs": _logexp,
    "incomplete_records": _incomplete,
    "accelerated": _accelerated,
    "planning": _planning,
    "extending": _extending,
}


def check(chapter: str, values: Mapping[str, object]) -> None:
    """Refuse, by their own names, parameters that do not suit the chapter or each other."""
    if chapter in _BY_CHAPTER:
        _BY_CHAPTER[chapter](Values(**values))
