"""The comparisons of the chapter "Planning a life test"."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import pandas as pd

from censorbook.released.designs import numbered_plan, several
from censorlib import schemes
from censorlib.core import checks
from censorlib.core.errors import DesignError
from censorlib.core.targets import Target
from censorlib.models import Weibull
from censorlib.planning.characteristics import OperatingCharacteristics, operating_characteristics

#: Each scheme from (n, m, T). GPHCS insists on half of the planned failures.
FAMILIES: dict[str, Callable[[int, int, float], schemes.Scheme]] = {
    "Type-I": lambda n, m, T: schemes.TypeI(n, T),
    "Type-II": lambda n, m, T: schemes.TypeII(n, m),
    "Type-I hybrid": schemes.TypeIHybrid,
    "Type-II hybrid": schemes.TypeIIHybrid,
    "GPHCS": lambda n, m, T: schemes.GeneralizedProgressiveHybrid(
        numbered_plan(n, m, "last"), (m + 1) // 2, T
    ),
    "progressive Type-II": lambda n, m, T: schemes.ProgressiveTypeII(numbered_plan(n, m, 1)),
}


class Costs(NamedTuple):
    budget: float
    unit: float
    failure: float
    day: float

    def of(self, n: int, plan: OperatingCharacteristics) -> float:
        return (
            self.unit * n
            + self.failure * plan.expected_failures
            + self.day * plan.expected_duration
        )


def at_equal_cost(
    guess: Weibull, target: Target, costs: Costs, shares: float | Sequence[float]
) -> pd.DataFrame:
    """For each scheme and share failed, the largest test that the budget allows."""
    for name, value in costs._asdict().items():
        checks.positive(f"the {name} cost", value, zero=name in ("failure", "day"))
    sizes = range(2, checks.whole("budget / unit_cost", costs.budget // costs.unit, 0, 5000) + 1)

    def design(name: str, share: float, n: int) -> schemes.Scheme:
        return FAMILIES[name](n, max(round(share * n), 2), float(guess.ppf(share)))

    def too_dear(name: str, share: float, n: int) -> bool:
        return costs.of(n, operating_characteristics(guess, design(name, share, n))) > costs.budget

    rows = []
    for name, share in product(
        FAMILIES, [checks.probability("a share", s) for s in several(shares)]
    ):
        if affordable := bisect_left(sizes, True, key=partial(too_dear, name, share)):
            scheme = design(name, share, sizes[affordable - 1])
            plan = operating_characteristics(guess, scheme)
            figures = plan.expected_failures, plan.expected_duration, costs.of(scheme.n, plan)
            rows.append((name, share, scheme, scheme.n, *figures, plan.standard_error(target)))
    if not rows:
        raise DesignError(f"a budget of {costs.budget} buys no test at these costs")
    columns = ["scheme", "share", "design", "n", "failures", "duration", "cost", "value"]
    return pd.DataFrame(rows, columns=columns)


def under_wrong_guess(
    guess: Weibull, designs: pd.DataFrame, factors: Sequence[float]
) -> pd.DataFrame:
    """Expected failures and duration of the middle designs when the scale is off by each factor."""
    middle = designs[designs.share == designs.share.quantile(0.5, interpolation="lower")]
    rows = []
    for row, factor in product(middle.itertuples(), factors):
        plan = operating_characteristics(Weibull(guess.shape, factor * guess.scale), row.design)
        rows.append((row.scheme, factor, "failures", plan.expected_failures))
        rows.append((row.scheme, factor, "duration, days", plan.expected_duration))
    return pd.DataFrame(rows, columns=["scheme", "factor", "measure", "value"])
