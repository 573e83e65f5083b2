"""Executing notebooks with papermill, in a way that can be stopped cleanly."""

import logging
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar
from weakref import WeakSet

import papermill
from jupyter_client.channels import AsyncZMQSocketChannel
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode
from traitlets import default

from censorlib import errors
from censorlib.errors import CensorlibError

T = TypeVar("T")
_STARTED: WeakSet[AsyncKernelManager] = WeakSet()
_OPTIONS = (
    "--log-level=CRITICAL",
    "--HistoryManager.enabled=False",
    # At its usual pace, the collector spends a second of a chapter on the libraries' own objects.
    "--IPKernelApp.exec_lines=__import__('gc').set_threshold(50_000)",
)


class _Outputs(AsyncZMQSocketChannel):
    async def get_msg(self, timeout: float | None = None) -> dict[str, Any]:  # type: ignore[override]
        """Only the handshake sets a timeout. It retries, and ends by awaiting that much silence."""
        return await super().get_msg(timeout and timeout / 10)


class _ThisPython(AsyncKernelManager):
    """Runs notebooks in this interpreter, whatever kernels the user has registered."""

    @default("kernel_spec_manager")
    def _only_native(self) -> KernelSpecManager:
        _STARTED.add(self)
        return KernelSpecManager(kernel_dirs=[])

    def client(self, **options: Any) -> Any:
        return super().client(iopub_channel_class=_Outputs, **options)

    @default("shutdown_wait_time")
    def _brief(self) -> float:
        """A kernel that has had workers never leaves unaided: it and joblib await each other."""
        return 0.4

    async def shutdown_kernel(self, now: bool = False, restart: bool = False) -> None:  # type: ignore[override]
        """Where a signal reaches the workers too, do not wait that long."""
        if now or os.name != "posix" or not self.has_kernel:
            return await super().shutdown_kernel(now, restart)
        await self.signal_kernel(signal.SIGTERM)
        await self.finish_shutdown(waittime=5, pollinterval=0.01)
        return await self.cleanup_resources()


def execute(
    name: str,
    notebook: NotebookNode,
    parameters: Mapping[str, Any],
    folder: Path,
    progress: bool = False,
) -> NotebookNode:
    """Run a notebook with ``folder`` as its working folder."""
    logging.getLogger("papermill").setLevel(logging.ERROR)
    try:
        return papermill.execute_notebook(
            notebook,
            None,
            dict(parameters),
            kernel_name="python3",
            progress_bar=progress,
            kernel_manager_class=_ThisPython,
            resources={"metadata": {"path": str(folder)}},
            extra_arguments=list(_OPTIONS),
        )
    except papermill.PapermillExecutionError as error:
        ours = error.ename in vars(errors)
        cause = error.evalue if ours else f"{error.ename}: {error.evalue}"
        line = "" if ours else f" (in code cell {error.exec_count})"
        raise CensorlibError(f"{name} stopped: {cause}{line}") from None
    except DeadKernelError:
        raise CensorlibError(f"{name} stopped: its Python process died") from None


@contextmanager
def stoppable() -> Iterator[None]:
    """Treat a request to terminate like Ctrl-C, so that scratch folders are cleaned up."""
    in_main = threading.current_thread() is threading.main_thread()
    asked = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    asked = [kind for kind in asked if in_main and signal.getsignal(kind) is signal.SIG_DFL]
    for kind in asked:
        signal.signal(kind, signal.default_int_handler)
    try:
        yield
    finally:
        for kind in asked:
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
            while wait([f for f in futures if not f.cancelled()], timeout=0.2).not_done:
                _kill_kernels()
            raise


def _kill_kernels() -> None:
    for manager in list(_STARTED):
        if process := getattr(manager.provisioner, "process", None):
            with suppress(ProcessLookupError):
                # A kernel leads a process group, which holds a study's workers too.
                os.killpg(process.pid, signal.SIGKILL) if os.name == "posix" else process.kill()
