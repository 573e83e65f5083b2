"""Features crossed at random, under the rules that every combination must obey.

A seed picks a model, a kind of record, a fixed parameter, a layout and a unit of time. Set
CROSSINGS to run more seeds than the usual few; ``-s`` then prints how the cases ended.
"""

import os
import warnings
from collections import Counter

import numpy as np
import pytest
from scipy import optimize

import censorlib as cl
from censorlib.schemes.field import AsObserved
from tests.cases import MODELS
from tests.ml.test_existence import Maxwell, WeibullByRate
from tests.ml.test_large_batches import Printed


class Gompertz(cl.Model):
    level: float
    growth: float

    def log_hazard(self, t):
        return np.log(self.level) + self.growth * t

    def cumulative_hazard(self, t):
        return self.level / self.growth * np.expm1(self.growth * t)


class Shifted(cl.Model):
    onset: float
    rate: float
    support = ("onset", np.inf)

    def pdf(self, t):
        return self.rate * np.exp(-self.rate * (t - self.onset))

    def cdf(self, t):
        return 1 - np.exp(-self.rate * (t - self.onset))


OWN = [Printed(2, 1.5), Maxwell(1), WeibullByRate(1.5, 1), Gompertz(0.3, 1.5), Shifted(0.4, 2)]
TRUTHS = MODELS + OWN
RECORDS = ["right", "left", "inspections", "late entry", "inspections and late entry"]
#: These have no scale, so a fit truly depends on the unit.
UNSCALED = (cl.BurrXII, cl.Lindley)
#: For each parameter that carries the unit of time, what it becomes when times are multiplied by u.
IN_UNIT = {
    **dict.fromkeys(["scale", "onset"], lambda x, u: x * u),
    "mu": lambda x, u: x + np.log(u),
    **dict.fromkeys(["rate", "level", "growth"], lambda x, u: x / u),
}
SEEDS = range(int(os.environ.get("CROSSINGS_FROM", 0)), int(os.environ.get("CROSSINGS", 64)))
ENDINGS = Counter()


def records(truth, kind, rng, speed=1.0):
    """A row for each unit: its life lies in (lower, upper], and it was first seen at entry."""
    n = rng.choice([4, 8, 25])
    share = rng.uniform(0, 0.5, n) * (rng.random(n) < 0.6) * ("late entry" in kind)
    entry = np.where(share > 0, truth.ppf(share), 0)
    life = truth.ppf(share + (1 - share) * rng.random(n))
    stop = truth.ppf(rng.uniform(0.55, 0.98))
    lower, upper = np.minimum(life, stop), np.where(life <= stop, life, np.inf)
    if kind == "left":
        first = truth.ppf(0.3)
        lower, upper = np.where(life < first, 0, lower), np.maximum(upper, first)
    if "inspections" in kind:
        visits = np.concatenate([[0], np.sort(truth.ppf(rng.uniform(0.1, 0.5, rng.integers(3))))])
        visits = np.append(visits, [stop, np.inf])
        after = np.searchsorted(visits, life)
        lower, upper = np.maximum(visits[after - 1], entry), visits[after]
    return np.array([lower, upper, entry]) / speed


def sample(rows, unit=1.0):
    lower, upper, entry = rows * unit
    return cl.Sample.from_intervals(lower, upper, entry=entry if entry.any() else None)


@np.errstate(all="ignore")
def plain_loglik(model, rows):
    """From the model's pdf and sf alone, with none of the library's likelihood."""
    lower, upper, entry = rows
    log_sf = [model.logsf(t) for t in rows]
    chance = log_sf[0] + np.log(-np.expm1(np.where(upper < np.inf, log_sf[1] - log_sf[0], -np.inf)))
    terms = np.where(lower == upper, model.logpdf(lower), chance) - np.where(
        entry > 0, log_sf[2], 0
    )
    # Beyond this, the differences above are lost in rounding.
    return terms.sum() if np.isfinite(terms).all() and log_sf[2].min() > -1e5 else -1e300


def other_search(truth, fixed, data, rng):
    """The height of the best point that Nelder and Mead find, and whether it is a clear peak.

    ``data`` pairs each group's rows with its log stress, which is None if there is no stress.
    """
    family, stressed = type(truth), data[0][1] is not None
    free = [i for i, name in enumerate(family.parameters) if name not in fixed]
    adds_scale = stressed and isinstance(truth, UNSCALED)

    def cost(x):
        if np.abs(x).max() > 12:
            return 1e300
        point = np.array(truth.coordinates)
        point[free] += x[: len(free)]
        total = 0
        for rows, log_stress in data:
            log_factor = x[-1] * log_stress + adds_scale * x[len(free)] if stressed else 0
            exact = (rows[0] == rows[1]).sum()
            total += plain_loglik(family.at(point), rows / np.exp(log_factor)) - exact * log_factor
        return -total

    size, options = len(free) + stressed + adds_scale, {"xatol": 1e-5, "fatol": 1e-10}
    starts = [np.zeros(size), *rng.normal(0, 1, (3, size))]
    ends = [
        optimize.minimize(
            cost,
            x,
            method="Nelder-Mead",
            options=options | {"initial_simplex": x + 0.4 * np.eye(size + 1, size)},
        )
        for x in starts
        if cost(x) < 1e299
    ]
    best = min(ends, key=lambda end: end.fun)
    level = [end for end in ends if end.fun < best.fun + 1e-6]
    same_place = all(np.abs(end.x - best.x).max() < 1e-3 for end in level)
    return -best.fun, len(level) > 2 and same_place and np.abs(best.x).max() < 4


def attempt(work):
    """The result or the refusal, and whether there was a warning. Nothing else may be raised."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", cl.AccuracyWarning)
        try:
            return work(), bool(caught)
        except cl.CensorlibError as error:
            return error, False


def maximum(family, layout, groups, fixed, unit):
    """The maximized log-likelihood in the original unit, and a quantile with its error."""
    samples = {stress: sample(rows, unit) for stress, rows in groups.items()}
    fixed = {k: IN_UNIT.get(k, lambda x, u: x)(v, unit) for k, v in fixed.items()} or None
    jacobian = sum((rows[0] == rows[1]).sum() for rows in groups.values()) * np.log(unit)
    if layout == "stress":
        fit, where = cl.fit_accelerated(family, samples, "power", fixed=fixed), {"at": 1}
    elif layout == "groups":
        comparison = cl.compare_groups(family, samples, fixed=fixed)
        return comparison.pooled.loglik + comparison.statistic / 2 + jacobian, 1, 1
    else:
        fit, where = cl.fit(family, samples[1], fixed=fixed), {}
    numbers = (f(cl.Quantile(0.3), **where) / unit for f in (fit.estimate, fit.standard_error))
    return fit.loglik + jacobian, *numbers


def check_a_study(truth, rows, seed):
    """Its fits are those of its samples, taken one at a time."""
    blocks, singles = [], []

    def single(one):
        singles.append(attempt(lambda: cl.fit(type(truth), one).loglik)[0])
        return truth

    def keep(block):
        blocks.append(block)
        return {}

    options = {"methods": ["mle"], "estimators": {"one": single}, "extra": keep, "warn": False}
    cl.study(truth, AsObserved(sample(rows)), 6, seed, **options)
    in_study = np.where(blocks[0].fits.exists, blocks[0].fits.loglik, np.nan)
    alone = [x if isinstance(x, float) else np.nan for x in singles]
    assert in_study == pytest.approx(alone, abs=1e-6, nan_ok=True)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_rules_hold_where_features_meet(seed):
    rng = np.random.default_rng(seed)
    truth, kind = TRUTHS[seed % len(TRUTHS)], rng.choice(RECORDS)
    family, layout = type(truth), rng.choice(["single", "single", "groups", "stress", "study"])
    held = rng.choice(family.parameters)
    fixed = (
        {held: getattr(truth, held)} if len(family.parameters) > 1 and rng.random() < 0.35 else {}
    )
    stresses = {"groups": [1, 2], "stress": [1, 2, 4]}.get(layout, [1])
    groups = {x: records(truth, kind, rng, x if layout == "stress" else 1) for x in stresses}
    if layout == "study":
        check_a_study(truth, groups[1], seed)
        ENDINGS["a study equals its single fits"] += 1
        return

    result, warned = attempt(lambda: maximum(family, layout, groups, fixed, 1.0))
    if type(result) is cl.CensorlibError:
        assert layout == "stress" and (family.__name__ in str(result) or held in str(result))
        ENDINGS["refused by name"] += 1
        return

    odd_unit = family is WeibullByRate and "rate" in fixed
    if not odd_unit and (layout == "stress" or not isinstance(truth, UNSCALED)):
        unit = 1.0 if fixed and isinstance(truth, UNSCALED) else rng.choice([1e-3, 60, 1e5])
        other, _ = attempt(lambda: maximum(family, layout, groups, fixed, unit))
        # Whether a refusal can be proved may depend on where a user's formula overflows.
        kind_of = type if family.built_in else lambda x: isinstance(x, tuple)
        assert kind_of(other) == kind_of(result), (result, other)
        if isinstance(result, tuple):
            assert other[0] == pytest.approx(result[0], abs=1e-6)
            assert other[1:] == pytest.approx(result[1:], rel=1e-3)

    if layout == "stress":
        searches = [other_search(truth, fixed, [(r, np.log(x)) for x, r in groups.items()], rng)]
    else:
        searches = [other_search(truth, fixed, [(rows, None)], rng) for rows in groups.values()]
    heights, clear = zip(*searches, strict=True)
    if isinstance(result, tuple):
        assert warned or sum(heights) < result[0] + 1e-6
        ENDINGS["a local peak, with a warning" if warned else "no point is higher"] += 1
    else:
        assert not all(clear) or "no test is known" in str(result), result
        ENDINGS[f"no clear peak: {type(result).__name__}"] += 1


def teardown_module():
    print(dict(ENDINGS))
