"""What each parameter may hold in any chapter. ``relations`` adds what one chapter asks."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

from censorbook.parameters import constants, groups
from censorbook.replication.designs import parse_plan
from censorlib import CensorlibError
from censorlib.core import checks
from censorlib.core.confidence import DIRECT_METHODS
from censorlib.inference.multisample.accelerated import LAWS
from censorlib.models import by_name
from censorlib.schemes.base import check_removals

#: Takes a parameter's name and value, and raises if the value will not do.
Rule = Callable[[str, Any], object]


@contextmanager
def blamed(names: str) -> Iterator[None]:
    """Put parameters' names before a refusal by the library, which knows them by other names."""
    try:
        yield
    except CensorlibError as error:
        raise CensorlibError(f"{names}: {error}") from None


def _whole(least: int, most: int = checks.MAX_UNITS) -> Rule:
    return partial(checks.whole, least=least, most=most)


def _each(rule: Rule, empty: bool = False) -> Rule:
    """One value, or a list of them."""

    def check(name: str, value: object) -> None:
        if value == [] and not empty:
            raise CensorlibError(f"{name} is empty; give at least one value")
        for item in value if isinstance(value, list) else [value]:
            rule(name, item)

    return check


def _listed(rule: Rule, empty: bool = False) -> Rule:
    """A list, even of one value."""

    def check(name: str, value: object) -> None:
        if not isinstance(value, list):
            raise CensorlibError(f"{name} takes a list in brackets, not {value!r}")
        _each(rule, empty)(name, value)

    return check


def _group(*parts: str, rule: Rule) -> Rule:
    """A list with one value for each of the ``parts``."""

    def check(name: str, value: object) -> None:
        _each(rule)(name, constants(name, value, *parts))

    return check


def _groups(*parts: str, rule: Rule) -> Rule:
    """One such list, or a list of them."""

    def check(name: str, value: object) -> None:
        for group in groups(name, value, *parts):
            _each(rule)(name, group)

    return check


def _of_type(kind: type, words: str) -> Rule:
    def check(name: str, value: object) -> None:
        if not isinstance(value, kind):
            raise CensorlibError(f"{name} must be {words}, not {value!r}")

    return check


def _nonzero(name: str, value: object) -> None:
    if checks.number(name, value) == 0:
        raise CensorlibError(f"{name} must not be 0")


def _share(name: str, value: object) -> None:
    if not 0 <= checks.number(name, value) <= 1:
        raise CensorlibError(f"{name} must lie from 0 to 1, not {value}")


def _boolean(name: str, value: object) -> None:
    if value not in (True, False):
        raise CensorlibError(f"{name} must be True or False, not {value!r}")


def _sizes(name: str, value: object) -> None:
    """One design's [n, m] or [n, m, k], or a list of them."""
    designs: list[Any] = [value]
    if isinstance(value, list) and value and isinstance(value[0], list):
        designs = value
    for group in designs:
        _listed(_whole(1))(name, group)
        if group != sorted(group, reverse=True):
            raise CensorlibError(
                f"{name} takes sizes that do not rise, as n, m and k do not, not {group}"
            )


def _replications(name: str, value: object) -> None:
    if checks.whole(name, value, 0, checks.MAX_REPLICATIONS) == 1:
        raise CensorlibError(f"{name} must be at least 2, or 0 for no simulation, not 1")


def _jobs(name: str, value: object) -> None:
    if value is not None:
        _nonzero(name, checks.whole(name, value, -1024, 100_000))


def _removals(name: str, value: list[int]) -> None:
    _listed(_whole(0))(name, value)
    with blamed(name):
        check_removals(value)


def plan(name: str, value: str | list[int]) -> list[int]:
    """The removals of a plan, which may be written as "0*9,25"."""
    with blamed(name):
        return check_removals(parse_plan(value)[1]).tolist()


_NON_NEGATIVE = partial(checks.positive, zero=True)
#: Each rule, and the names of the parameters that it applies to.
_BY_RULE: list[tuple[Rule, str]] = [
    (_each(checks.number, empty=True), "use"),
    (checks.positive, "alpha beta budget cutoff distance horizon known_shape max_duration"),
    (checks.positive, "precision scale shape unit_cost"),
    (checks.positive, "true_alpha true_beta true_growth true_rate true_scale true_shape"),
    (_NON_NEGATIVE, "S age day_cost failure_cost study_t t"),
    (_each(checks.positive), "T study_T"),
    (_listed(checks.positive, empty=True), "failure_times"),
    (_each(_NON_NEGATIVE), "study_S"),
    (_each(_NON_NEGATIVE, empty=True), "times"),
    (checks.probability, "level p"),
    (_share, "weight"),
    (_each(checks.probability), "shares"),
    (_each(checks.probability, empty=True), "more_levels quantiles"),
    (_each(_nonzero), "entropy_q linex_c"),
    (_whole(1), "k m n"),
    (_whole(100), "size"),
    (_whole(0), "min_failures"),
    (_whole(0, 100_000), "burn_in"),
    (_whole(500, 100_000), "draws"),
    (_whole(19, checks.MAX_RESAMPLES), "resamples"),
    (_whole(0, 2**63), "seed"),
    (_removals, "future_removals removals"),
    (_each(plan), "study_plans"),
    (_sizes, "study_sizes"),
    (_group("shape", "rate", rule=_NON_NEGATIVE), "rate_prior shape_prior"),
    (_group("shape", "rate", rule=checks.positive), "design_truth"),
    (_groups("shape", "rate", rule=checks.positive), "truths"),
    (_group("n", "m", "S", rule=_NON_NEGATIVE), "design"),
    (_group(*"abcd", rule=_NON_NEGATIVE), "study_prior"),
    (_groups("a1", "b1", "a2", "b2", rule=_NON_NEGATIVE), "study_priors"),
    (_replications, "replications"),
    (_jobs, "n_jobs"),
    (_boolean, "remove_after_T"),
    (_of_type(str, "text"), "by chapters_folder data_file export_folder mode stress"),
    (_of_type(list, "a list"), "columns examples fixed prior"),
    (lambda name, value: value and by_name(value), "model"),
    (lambda name, value: value and checks.one_of(name, value, LAWS), "law"),
    (lambda name, value: checks.one_of(name, value, (*DIRECT_METHODS, "bootstrap")), "method"),
]
RULES = {name: rule for rule, names in _BY_RULE for name in names.split()}


def check(given: Mapping[str, object]) -> None:
    """Refuse, by its own name, the first parameter that breaks its rule."""
    for name, value in given.items():
        RULES[name](name, value)
