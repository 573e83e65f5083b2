"""Maximum likelihood estimates that need no search, for right-censored samples."""

import numpy as np

from censorlib.core import Batch, FastFit


def exponential_fit(batch: Batch) -> FastFit:
    """rate = failures / total time on test. The variance of log rate is 1 / failures."""
    return FastFit(-batch.log_mean_life[:, None], (batch.failures**-0.5)[:, None, None])


def pareto_fit(batch: Batch) -> FastFit:
    """The scale is the first failure, and shape = failures / the sum of log(t / scale).

    The sum is over the N units with t >= scale. The scale has no information in the usual sense.
    Its error is taken as the standard deviation of the log of the minimum, 1 / (N * shape).
    """
    log_scale = np.log(batch.first_failure)
    beyond = batch.log_time - log_scale[:, None]
    shape = batch.failures / (batch.leaving * np.maximum(beyond, 0)).sum(axis=1)
    root = np.zeros((len(batch), 2, 2))
    root[:, 0, 0] = batch.failures**-0.5
    root[:, 1, 1] = 1 / (shape * (batch.leaving * (beyond >= 0)).sum(axis=1))
    return FastFit(np.column_stack([np.log(shape), log_scale]), root)
