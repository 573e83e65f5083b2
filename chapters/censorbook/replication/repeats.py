"""Blocks of a printed simulation table that repeat another block, exactly or but for a constant.

Two designs are simulated separately, so their numbers should differ at random. The search pairs up
the numbers of designs that differ in one setting, and counts the pairs that obey one relation to
the last digit: they are equal, or one is the other times a factor or plus a constant. The
evidence is a likelihood ratio: that of a block in which a fair share of the pairs obey the
relation, against one in which each pair can do so only by chance.

The search shows that two blocks are related. It cannot show which of them is in error, and takes
the one that is printed later as the repeat.
"""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from censorbook.replication.published import read
from censorlib.core.arrays import Array

#: The chance, at most, that the search reports a relation in a study that has none.
_FALSE_ALARM = 0.01
_FACTORS = np.setdiff1d(np.arange(80, 126), 100) / 100
#: The shares of a block that may obey a relation.
_SHARES = np.array([[0.1], [0.3], [0.9]])
#: Low guesses at a simulated number's relative error, which make a chance fit seem likely.
_NOISE = {"bias": 0.02, "abs_bias": 0.02, "mse": 0.03, "rmse": 0.02, "risk": 0.03, "coverage": 0}
_OTHER_NOISE = 0.005


class Repeat(NamedTuple):
    """A number that is ``factor`` times the one in the row ``source``, plus ``shift``."""

    source: int
    #: The setting in which the source's design differs, such as "T = 5.5".
    setting: str
    factor: float
    shift: float

    @property
    def reason(self) -> str:
        """The relation in words."""
        if self.factor != 1:
            return f"the number printed for {self.setting}, times {self.factor:g}"
        if self.shift:
            change = "plus" if self.shift > 0 else "less"
            return f"the number printed for {self.setting}, {change} {abs(self.shift):g}"
        return f"a repeat of the number printed for {self.setting}"


def _numbers(rows: pd.DataFrame, settings: Sequence[str]) -> pd.DataFrame:
    """The readable rows with their numbers, and the chance that each hits a given last digit."""
    rows = rows[rows.value != ""]
    x = rows.value.astype(float)
    unit = pd.Series([read(0, text).unit for text in rows.value], rows.index)
    # A number that ends in zeros may have been rounded there.
    step = [10.0 ** int(Decimal(text).normalize().as_tuple().exponent) for text in rows.value]
    # The error of a bias goes with its estimator's RMSE, where that is printed.
    estimator = [rows[name] for name in (*settings, "target", "method", "prior", "loss")]
    rmse = x.where(rows.statistic == "rmse", x.abs().pow(0.5).where(rows.statistic == "mse"))
    is_bias = rows.statistic.isin(["bias", "abs_bias"])
    scale = np.fmax(x.abs(), rmse.groupby(estimator).transform("min").where(is_bias))
    spread = np.sqrt(2) * rows.statistic.map(_NOISE).fillna(_OTHER_NOISE) * scale
    chance = (step / (np.sqrt(2 * np.pi) * spread)).clip(upper=1)

    def echoes(within: float) -> pd.Series:
        size = np.floor(np.log(x.abs() + unit) / within)
        return rows.assign(size=size).duplicated(
            [*settings, "table", "target", "statistic", "size"]
        )

    # Estimators that give a design much the same number vary together, and are weaker evidence.
    # Those that give it the very same are none.
    evidence = chance.mask(echoes(0.15), 4 * chance).mask(echoes(0.005))
    return rows.assign(x=x, unit=unit, chance=evidence, own_chance=chance, row=rows.index)


def _relations(pairs: pd.DataFrame) -> Iterator[tuple[float, float, Array, float]]:
    """Each relation that some pairs obey: its factor and shift, those pairs, and its log odds."""
    x, y = pairs.x.to_numpy(), pairs.x_later.to_numpy()
    unit = np.maximum(pairs.unit, pairs.unit_later).to_numpy()
    gaps, counts = np.unique(np.round(y - x, 12), return_counts=True)
    # The three kinds of relation share the prior weight equally, and so do the variants of each.
    tried = [(1.0, 0.0, 1.0), *((factor, 0.0, _FACTORS.size) for factor in _FACTORS)]
    shifts = gaps[(counts > 2) & (gaps != 0)]
    tried += [(1.0, shift, 2 * np.abs(gaps).max() / unit.min()) for shift in shifts]
    chances = pairs.chance_later.to_numpy()
    for factor, shift, variants in tried:
        width = 1 if factor == 1 else 2  # a product was rounded again, and may be one unit away
        obeys = np.abs(y - factor * x - shift) <= width * unit * (0.5 + 1e-6)
        if obeys.sum() > 2:
            chance = np.minimum(width * chances, 1)
            ratios = np.where(obeys, 1 - _SHARES + _SHARES / chance, 1 - _SHARES)
            log_ratios = np.log(ratios[:, chance < 1]).sum(axis=1)
            log_odds = special.logsumexp(log_ratios, b=1 / _SHARES.size) - np.log(3 * variants)
            yield factor, shift, obeys, log_odds


def _named(setting: str, value: object) -> str:
    return f"plan {value}" if setting == "scheme" else f"{setting} = {value}"


def _is_telling(pairs: pd.DataFrame, obeys: Array, settings: Sequence[str]) -> Array:
    """A pair that could easily obey by chance counts only if nearly all of its table's row does."""
    row = [pairs[name] for name in ("table", *settings) if name in pairs]
    share = pd.Series(obeys, pairs.index).groupby(row).transform("mean")
    return ((pairs.own_chance_later < 0.25) | (share > 0.8)).to_numpy()


def find_repeats(
    rows: pd.DataFrame, settings: Sequence[str], quantities: Sequence[str]
) -> dict[int, Repeat]:
    """The repeats in a study's tables, by the index of their rows.

    ``rows`` has each number's ``value`` as printed. Its columns ``settings`` say which design the
    number belongs to, and ``quantities`` what it measures there. A block is either one table's
    numbers for one value of a setting, or one design's numbers in all the tables.
    """
    rows = _numbers(rows, settings)
    by_table: list[tuple[str, pd.DataFrame]] = []
    by_design: list[tuple[str, pd.DataFrame]] = []
    for setting in settings:
        others = [name for name in settings if name != setting]
        for (a, first), (_, second) in combinations(rows.groupby(setting, sort=False), 2):
            pairs = first.merge(second, on=[*others, "table", *quantities], suffixes=("", "_later"))
            by_table += [(_named(setting, a), part) for _, part in pairs.groupby("table")]
            if others:
                by_design += [(_named(setting, a), part) for _, part in pairs.groupby(others)]

    found = []
    for blocks in (by_table, by_design):
        for setting, pairs in blocks:
            for factor, shift, obeys, log_odds in _relations(pairs):
                # One design's numbers rise and fall together, which can look like a factor.
                is_exact = (factor, shift) == (1, 0)
                is_sure = log_odds > np.log(2 * len(blocks) / _FALSE_ALARM)
                if is_sure and (is_exact or blocks is by_table):
                    sure = pairs[obeys & _is_telling(pairs, obeys, settings)]
                    for source, row in zip(sure.row, sure.row_later, strict=True):
                        found.append((log_odds, row, Repeat(source, setting, factor, shift)))
    return {row: repeat for _, row, repeat in sorted(found)}  # the surest comes last, and stays
