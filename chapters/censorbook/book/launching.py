"""Starting kernels and ending them cleanly. This loads no NumPy, so that it can come first."""

import os
import signal
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from pathlib import Path
from time import monotonic
from typing import Any, TypeVar
from weakref import WeakSet

from jupyter_client.asynchronous import AsyncKernelClient
from jupyter_client.channels import AsyncZMQSocketChannel
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync

T = TypeVar("T")
_STARTED: WeakSet[AsyncKernelManager] = WeakSet()
#: How long a kernel that was told to end is awaited before it is killed.
_GRACE_SECONDS = 5
#: Under any other backend, from the environment or a matplotlibrc, figures miss the notebook.
_INLINE_FIGURES = {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
_OPTIONS = (
    "--log-level=CRITICAL",
    "--HistoryManager.enabled=False",
    # At its usual pace, the collector spends a second of a chapter on the libraries' own objects.
    "--IPKernelApp.exec_lines=__import__('gc').set_threshold(50_000)",
)


class _QuickStartChannel(AsyncZMQSocketChannel):
    async def get_msg(self, timeout: float | None = None) -> dict[str, Any]:  # type: ignore[override]
        """Wait a tenth as long as asked.

        Only jupyter_client's start-up handshake sets a timeout. It retries when that passes, and
        ends by waiting out one whole timeout, which is idle time in every run.
        """
        return await super().get_msg(timeout and timeout / 10)


class Kernel(AsyncKernelManager):
    """A kernel of this interpreter, whatever kernels the user has registered."""

    def __init__(self, folder: Path) -> None:
        # A kernel that has used joblib's workers hangs at exit, so wait only briefly for it.
        super().__init__(
            kernel_name="python3",
            kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
            shutdown_wait_time=0.4,
        )
        self.folder = folder
        self._clients: list[AsyncKernelClient] = []
        _STARTED.add(self)

    def client(self, **options: object) -> AsyncKernelClient:  # type: ignore[override]
        """A new client, which is remembered so that ``stop`` can close its channels."""
        client = super().client(iopub_channel_class=_QuickStartChannel, **options)
        self._clients.append(client)
        return client

    async def _stop(self) -> None:
        if self.has_kernel and os.name == "posix":  # where a signal reaches the workers too
            await self.signal_kernel(signal.SIGTERM)
            await self.finish_shutdown(waittime=_GRACE_SECONDS, pollinterval=0.01)
        elif self.has_kernel:
            await self.shutdown_kernel()
        await self.cleanup_resources()
        while self._clients:
            self._clients.pop().stop_channels()

    def stop(self) -> None:
        """End the process and its workers, if they are still there."""
        run_sync(self._stop)()


@contextmanager
def started(folder: Path, *imports: str) -> Iterator[Kernel]:
    """A kernel that works in ``folder``, and loads the ``imports`` while it waits."""
    kernel = Kernel(folder)
    lines = (f"--IPKernelApp.exec_lines=__import__({name!r})" for name in imports)
    try:
        run_sync(kernel.start_kernel)(
            cwd=str(folder), env=os.environ | _INLINE_FIGURES, extra_arguments=[*_OPTIONS, *lines]
        )
        yield kernel
    finally:
        kernel.stop()


@contextmanager
def for_one_chapter() -> Iterator[Kernel]:
    """A kernel in a scratch folder of its own."""
    with (
        stoppable(),
        tempfile.TemporaryDirectory(prefix="censorlib-") as scratch,
        started(Path(scratch), "censorbook.book.checking", "censorlib.plots") as kernel,
    ):
        yield kernel


@contextmanager
def stoppable() -> Iterator[None]:
    """Treat a request to terminate like Ctrl-C, so that scratch folders are cleaned up."""
    unhandled = []
    if threading.current_thread() is threading.main_thread():  # no other may set a handler
        kinds = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
        unhandled = [kind for kind in kinds if signal.getsignal(kind) is signal.SIG_DFL]
    for kind in unhandled:
        signal.signal(kind, signal.default_int_handler)
    try:
        yield
    finally:
        for kind in unhandled:
            signal.signal(kind, signal.SIG_DFL)


def in_threads(jobs: Iterable[Callable[[], T]], at_once: int) -> list[T]:
    """Do jobs that execute notebooks. If one fails or we are stopped, end every kernel.

    Off the main thread, nbclient leaves the signals to us.
    """
    with ThreadPoolExecutor(at_once) as pool:
        futures = [pool.submit(job) for job in jobs]
        try:
            done, _ = wait(futures, return_when=FIRST_EXCEPTION)
            for future in done:
                future.result()
            return [future.result() for future in futures]
        except BaseException:
            pool.shutdown(wait=False, cancel_futures=True)
            deadline = monotonic() + _GRACE_SECONDS
            while wait([f for f in futures if not f.cancelled()], timeout=0.2).not_done:
                _end_kernels(by_force=monotonic() > deadline)
            raise


def _end_kernels(by_force: bool) -> None:
    """Signal each kernel's process group. Only SIGTERM lets joblib free its shared memory."""
    for manager in list(_STARTED):
        if process := getattr(manager.provisioner, "process", None):
            with suppress(ProcessLookupError):
                if os.name == "posix":
                    os.killpg(process.pid, signal.SIGKILL if by_force else signal.SIGTERM)
                else:
                    process.kill()
