"""Between data and designs: the usual removal plans, applying schemes, and guessing one."""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from censorlib.core import DesignError, Seed, checks
from censorlib.sample import Sample, check_sample
from censorlib.schemes.base import Scheme, check_failures, check_scheme, check_units
from censorlib.schemes.hybrid import ProgressiveTypeII, TypeI, TypeII

#: The key under which :func:`apply_schemes` returns a sample that fits none of the schemes.
AS_RECORDED = "the data as recorded"
Name = TypeVar("Name")


def removal_plan(n: int, m: int, at: str) -> list[int]:
    """Make one of the usual removal plans for a progressive test.

    Parameters
    ----------
    n : int
        The number of units.
    m : int
        The number of failures.
    at : {"odd", "even", "each", "first", "last"}
        The failures at which the other n - m units leave: in equal groups at the odd or the even
        ones, singly at each while they last, or all at the first or the last. Any that are left
        over go at the last.

    Returns
    -------
    list of int
        The number to withdraw at each of the m failures.

    Examples
    --------
    >>> removal_plan(n=11, m=4, at="odd")
    [3, 0, 3, 1]
    """
    n = check_units(n)
    m = check_failures("m", m, "n", n)
    checks.one_of("removal plan", at, ("odd", "even", "each", "last", "first"))
    plan = np.zeros(m, dtype=int)
    if at in ("odd", "even"):
        stages = plan[int(at == "even") :: 2]
        stages += (n - m) // max(stages.size, 1)
    elif at == "each":
        plan[: n - m] = 1
    elif at == "first":
        plan[0] = n - m
    plan[-1] += n - m - plan.sum()
    return plan.tolist()


def apply_schemes(
    data: ArrayLike | Sample, schemes: Mapping[Name, Scheme], rng: Seed = 0
) -> dict[Name | str, Sample]:
    """Make the sample that each of several schemes would record from the same data.

    Parameters
    ----------
    data : array_like or Sample
        A list of the failures as a test saw them, or a sample.
    schemes : dict of Scheme
        The schemes, by name.
    rng : int or numpy.random.Generator, default 0
        The source of the random withdrawals. A seed is taken afresh for each scheme.

    Returns
    -------
    dict of Sample
        The samples, by name. Schemes that a sample does not fit are left out. If it fits none, it
        is returned as it is, under the name ``"the data as recorded"``
        (``censorlib.schemes.AS_RECORDED``).

    Notes
    -----
    A list goes to :meth:`~schemes.Scheme.observe`. An uncensored sample goes to
    :meth:`~schemes.Scheme.censor` if it has the lifetimes of all n units, and to ``observe`` if it
    has as many failures as the scheme can see.

    Examples
    --------
    >>> found = apply_schemes([1.2, 2.5, 4.0], {"early": TypeI(5, T=2), "late": TypeI(5, T=3)})
    >>> {name: sample.failures for name, sample in found.items()}
    {'early': 1, 'late': 2}
    """
    if not isinstance(schemes, Mapping):
        raise DesignError('schemes must be named, as in {"short": cl.TypeII(n=20, m=10)}')
    found: dict[Name | str, Sample] = {}
    for name, scheme in schemes.items():
        check_scheme(scheme)
        if not isinstance(data, Sample):
            found[name] = scheme.observe(data)
        elif data.removed.any() or not data.batch.right_censored:
            continue
        elif data.n == scheme.n:
            found[name] = scheme.censor(data.to_lifelines()[0], rng)
        elif data.n == scheme.plan.size:
            found[name] = scheme.observe(data.to_lifelines()[0])
    return {AS_RECORDED: data} if isinstance(data, Sample) and not found else found


def likely_scheme(sample: Sample) -> Scheme | None:
    """Guess the Type-I, Type-II or progressive Type-II scheme that made a sample.

    It is only a guess, since a hybrid test leaves the same kinds of record.
    :meth:`Sample.with_scheme` attaches it, for the bootstrap to rerun.

    Parameters
    ----------
    sample : Sample
        The data.

    Returns
    -------
    Scheme or None
        ``None`` if nothing failed, if units left between failures, if there are intervals or late
        entries, or if there are more units than a scheme can hold.

    Examples
    --------
    >>> likely_scheme(Sample(time=[1, 2, 3], removed=[2, 0, 1]))
    ProgressiveTypeII(removals=[2, 0, 1])
    """
    batch = check_sample(sample).batch
    countable = batch.leaving.sum() == sample.n <= checks.MAX_UNITS
    if not (sample.failures and batch.right_censored and countable):
        return None
    failed, removed = batch.failed[0].astype(int), batch.removed[0].astype(int)
    if not removed[:-1].any():
        by_count = failed[-1] > 0
        return TypeII(sample.n, sample.failures) if by_count else TypeI(sample.n, sample.time[-1])
    if not failed.all():
        return None
    plan = np.zeros(sample.failures, dtype=int)
    plan[np.cumsum(failed) - 1] = removed
    return ProgressiveTypeII(plan)
