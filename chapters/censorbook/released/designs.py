"""Turning a chapter's parameters into schemes and samples."""

from collections.abc import Callable, Iterable, Sequence
from itertools import product
from typing import Any

import censorlib as cl
from censorbook.papers import shared
from censorbook.parameters import constants, groups, several
from censorbook.replication.designs import describe, parse_plan, select
from censorbook.replication.labels import Design
from censorlib import GeneralizedProgressiveHybrid, ProgressiveHybrid, Sample, read_sample
from censorlib.schemes import Scheme

__all__ = ["constants", "describe", "groups", "parse_plan", "select", "several"]
__all__ += ["AS_RECORDED", "by_case", "hybrid_designs", "load", "numbered_plan", "run_examples"]

AS_RECORDED = Design(label=cl.schemes.AS_RECORDED)


def numbered_plan(n: int, m: int, kind: int | str) -> list[int]:
    """A removal plan by the papers' names."""
    names = {1: "odd", 2: "even", "ones": "each", "last": "last"}
    if kind not in names:
        raise cl.DesignError(f"the study's plans are numbered 1, 2 and 3, not {kind!r}")
    return cl.removal_plan(n, m, names[kind])


def run_examples(
    data: Sequence[float] | Sample,
    schemes: Iterable[Scheme],
    seed: int,
    name: Callable[[Any, Sample], Design],
) -> dict[Design, Sample]:
    """Apply each scheme to the data, and name the samples."""
    found = cl.apply_schemes(data, dict(enumerate(schemes)), seed).values()
    return {AS_RECORDED if s is data else name(s.scheme, s): s for s in found}


def by_case(scheme: ProgressiveHybrid | GeneralizedProgressiveHybrid, sample: Sample) -> Design:
    """The papers number a worked example by its stopping case."""
    return shared.by_case(f"T = {scheme.T:g}", sample)


def hybrid_designs(
    sizes: object, limits: object, plans: object, *, with_k: bool, third: str
) -> dict[Design, Scheme]:
    """A study's grid of GPHCS or PT-I HCS designs. ``third`` names the paper's plan 3."""
    designs: dict[Design, Scheme] = {}
    rows = groups("study_sizes", sizes, *("nmk" if with_k else "nm"))
    for T, (n, m, *k), kind in product(several(limits), rows, several(plans)):
        plan = numbered_plan(n, m, third if kind == 3 else kind)
        scheme = GeneralizedProgressiveHybrid(plan, k[0], T) if k else ProgressiveHybrid(plan, T)
        designs[Design(n, m, k[0] if k else None, T, scheme=kind)] = scheme
    return designs


def load(data_file: str, default: Sequence[float] | Sample) -> Sequence[float] | Sample:
    """The chapter's data: the file if one is named."""
    return read_sample(str(data_file)) if data_file else default
