"""Doing a part's slow simulations early, on the core that a chapter's first cells leave idle."""

from collections.abc import Iterable
from contextlib import suppress
from threading import Event, Thread

from joblib import Parallel, delayed

from censorbook.replication.labels import Design
from censorbook.replication.paper import Run


def _slow(run: Run, design: Design) -> dict[object, object]:
    # An error here would stop the workers that the chapter is using. The cause will meet it again.
    with suppress(Exception):
        assert run.part.slow
        run.once(run.part.slow, design, run.paper.replications)
    return run.known


class Ahead:
    """One design at a time, in the background, until the results are taken."""

    def __init__(self, blank: Run, designs: Iterable[Design], n_jobs: int) -> None:
        self._known: dict[object, object] = {}
        self._taken = Event()
        self._thread = Thread(target=self._work, args=(blank, list(designs), n_jobs), daemon=True)
        self._thread.start()

    def _work(self, blank: Run, designs: list[Design], n_jobs: int) -> None:
        with suppress(Exception):  # as when the chapter is interrupted
            while designs and not self._taken.is_set():
                self._known |= Parallel(n_jobs)([delayed(_slow)(blank, designs.pop())])[0]

    def take(self) -> dict[object, object]:
        """What is ready, in the form of ``Run.known``. The causes work out the rest as needed."""
        self._taken.set()
        self._thread.join()
        return self._known
