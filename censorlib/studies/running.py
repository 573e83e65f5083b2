"""Running a study's replicates in blocks, on any number of workers.

A study is reproducible because nothing in it depends on the workers. The size of a block depends
only on the scheme. Its random stream is derived from the seed and from its position: the scheme's
index and that of its first replicate. The blocks' moments are pooled in that same order, so even
the rounding errors are the same.
"""

import sys
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
from joblib import Parallel, delayed
from tqdm import tqdm

from censorlib.display.outputs import in_notebook
from censorlib.schemes import Scheme
from censorlib.studies.pooling import Moments, pool, summarize
from censorlib.studies.scoring import Analysis

#: Blocks handed out at once to a backend that cannot stream its results.
_BLOCKS_AT_ONCE = 256
_KEPT_BYTES = 16_000_000
#: A block holds at most this many rows in all, and this many replicates.
_BLOCK_ROWS, _BLOCK_REPLICATES = 100_000, 1000


def _is_interactive() -> bool:
    """Whether a person sees the output: in a terminal, or in a notebook that takes input."""
    if not in_notebook():
        return sys.stderr.isatty()
    request = sys.modules["IPython"].get_ipython().kernel.get_parent()
    return bool(request.get("content", {}).get("allow_stdin"))


def _run_in_order(tasks: Iterator[object], n_jobs: int | None) -> Iterator[Moments]:
    """The results of joblib's delayed tasks, in order, without holding them all in memory."""
    try:
        streaming = Parallel(n_jobs=n_jobs, return_as="generator")
    except ValueError:  # as with the multiprocessing backend
        with Parallel(n_jobs=n_jobs) as workers:
            while chunk := list(islice(tasks, _BLOCKS_AT_ONCE)):
                yield from workers(chunk)
    else:
        yield from streaming(tasks)


@np.errstate(all="ignore")
def _run_block(
    analysis: Analysis, scheme: Scheme, size: int, seed: np.random.SeedSequence
) -> Moments:
    # Once glibc has freed one large array, it keeps the memory of smaller ones for reuse. Asking
    # the system for each temporary can double a block's time.
    np.empty(_KEPT_BYTES, dtype=np.uint8)
    return summarize(analysis.run(scheme, size, seed))


def simulate(
    analysis: Analysis,
    schemes: Sequence[Scheme],
    replications: int,
    seed: int,
    n_jobs: int | None,
    progress: bool | None,
) -> list[Moments]:
    """Run the blocks of every scheme, and return each scheme's pooled moments."""

    def blocks() -> Iterator[tuple[int, int, np.random.SeedSequence]]:
        for design, scheme in enumerate(schemes):
            size = min(max(_BLOCK_ROWS // scheme.plan.size, 1), _BLOCK_REPLICATES)
            for start in range(0, replications, size):
                stream = np.random.SeedSequence(seed, spawn_key=(design, start))
                yield design, min(size, replications - start), stream

    totals: list[Moments] = [{} for _ in schemes]
    tasks = (
        delayed(_run_block)(analysis, schemes[i], size, stream) for i, size, stream in blocks()
    )
    results = _run_in_order(tasks, n_jobs)
    shown = _is_interactive() if progress is None else progress
    count = replications * len(schemes)
    bar = tqdm(total=count, unit=" tests", delay=2, leave=False, disable=not shown)
    with bar, np.errstate(all="ignore"):
        for moments, (design, size, _) in zip(results, blocks(), strict=True):
            pool(totals[design], moments)
            bar.update(size)
    return totals
