"""A user's own estimators, which are plain functions of a sample."""

import numbers
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from censorlib.core import Array, Batch, CensorlibError, NoEstimateError, NotFoundError, Target
from censorlib.models import Model
from censorlib.sample import Sample
from censorlib.schemes import Scheme

#: Named functions of a sample. ``extract_estimate`` checks what they return.
Estimators = Mapping[str, Callable[[Sample], object]]


def check_estimators(estimators: Estimators | None, taken: Sequence[str]) -> Estimators:
    """Return named functions whose names are not those of the library's methods."""
    named = {} if estimators is None else estimators
    if not (isinstance(named, Mapping) and all(map(callable, named.values()))):
        raise CensorlibError('estimators must be named functions of a sample, as in {"mine": f}')
    for name in named:
        if not isinstance(name, str) or name in taken:
            raise CensorlibError(f"an estimator needs a name of its own, not {name!r}")
    return named


def extract_estimate(name: str, result: object, target: Target, only_target: bool) -> float:
    """A target's estimate, from what the estimator called ``name`` returned.

    A bare number is accepted if there is only one target. One that is not finite means that there
    is no estimate, and is accepted for every target.
    """
    if isinstance(result, Model):
        return float(target.of(result))
    if isinstance(result, Mapping):
        found = [value for key, value in result.items() if str(key) == str(target)]
        if found and isinstance(found[0], numbers.Real):
            return float(found[0])
    elif isinstance(result, numbers.Real) and (only_target or not np.isfinite(float(result))):
        return float(result)
    raise CensorlibError(
        f"the estimator {name!r} gave no estimate of {target}: it must return a model with "
        f"values, a dict from each target to a number, or a number if there is one target; "
        f"not {result!r}"
    )


def split_batch(batch: Batch, scheme: Scheme) -> Iterator[Sample]:
    """The replicates of a batch as separate samples, without their padding."""
    known_scheme = scheme if batch.right_censored or scheme.inspects else None
    for row, used in enumerate(batch.leaving > 0):
        columns = (x[row, used] for x in (batch.time, batch.failed, batch.removed))
        lower, entry = (x if x is None else x[row, used] for x in (batch.lower, batch.entry))
        yield Sample(*columns, lower=lower, entry=entry, scheme=known_scheme)


def apply_estimators(estimators: Estimators, sample: Sample, targets: Sequence[Target]) -> Array:
    """Every estimator's estimate of every target, with shape (estimators, targets).

    An entry is infinite where no estimate exists, and NaN where none was found.
    """
    values = np.empty((len(estimators), len(targets)))
    for row, (name, estimator) in zip(values, estimators.items(), strict=True):
        try:
            result = estimator(sample)
        except NoEstimateError as error:
            result = np.nan if isinstance(error, NotFoundError) else np.inf
        row[:] = [extract_estimate(name, result, target, len(targets) == 1) for target in targets]
    return values
