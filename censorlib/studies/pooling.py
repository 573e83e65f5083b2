"""Running moments of a study's scores, so that its memory does not grow with the replicates."""

import numpy as np

from censorlib.studies.scoring import Key, Scores

#: The count, the mean and the sum of squared deviations of each statistic of each method.
Moments = dict[tuple[Key, str], tuple[int, float, float]]


def summarize(scores: Scores) -> Moments:
    """The moments of one block's scores, with NaN left out."""
    moments: Moments = {}
    for key, values in scores.items():
        kept = values[~np.isnan(values)]
        mean = kept.sum() / max(kept.size, 1)
        moments[key] = kept.size, mean, ((kept - mean) ** 2).sum()
    return moments


def pool(total: Moments, block: Moments) -> None:
    """Add a block's moments to the total, in place.

    As in an analysis of variance, the sum of squares is the two within-group sums plus a
    between-group term, n₁ n₂ / (n₁ + n₂) times the squared difference of the means.
    """
    for key, (count, mean, squares) in block.items():
        old_count, old_mean, old_squares = total.setdefault(key, (0, 0.0, 0.0))
        if count:
            weight = count / (old_count + count)
            new_mean = old_mean * (1 - weight) + mean * weight if old_count else mean
            between = np.square(mean - old_mean) * old_count * weight
            total[key] = old_count + count, new_mean, old_squares + squares + between
