"""Starting a chapter's worker processes while its first cells use one core."""

import gc
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib import import_module
from threading import Thread

from joblib import Parallel, delayed, effective_n_jobs

_NEEDED = "censorbook.replication.ledger", "scipy.interpolate"


def _import() -> None:
    if sys.platform == "linux":  # where a priority is a thread's own, and ends with it
        os.nice(5)
    gc.disable()  # imports leave no garbage, and what they make need never be searched for any
    try:
        for name in _NEEDED:
            import_module(name)
        gc.freeze()
    finally:
        gc.enable()


def _load() -> None:
    """Import at a low priority, so that the chapter keeps a core to itself."""
    with ThreadPoolExecutor(1) as thread:
        thread.submit(_import).result()


def _start(n_jobs: int) -> None:
    with suppress(Exception):  # the first real task will meet the same fault, and report it
        Parallel(n_jobs)(delayed(_load)() for _ in range(effective_n_jobs(n_jobs)))


def start_early(n_jobs: int) -> None:
    """Have joblib's workers do their imports now, in the background; it keeps them for reuse."""
    if n_jobs != 1:
        Thread(target=_start, args=(n_jobs,), daemon=True).start()
