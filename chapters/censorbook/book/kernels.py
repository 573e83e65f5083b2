"""Executing a notebook with papermill."""

import logging
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path

import papermill
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode

from censorbook.book.launching import Kernel, started
from censorlib.core import errors
from censorlib.core.errors import CensorlibError


def execute(
    name: str,
    notebook: NotebookNode,
    parameters: Mapping[str, object],
    place: Path | Kernel,
    progress: bool = False,
) -> NotebookNode:
    """Run a notebook on a kernel that is waiting, or on a new one in a folder."""
    logging.getLogger("papermill").setLevel(logging.CRITICAL)  # its errors are raised too
    try:
        with nullcontext(place) if isinstance(place, Kernel) else started(place) as kernel:
            return papermill.execute_notebook(
                notebook,
                None,
                dict(parameters),
                kernel_name="python3",
                progress_bar=progress,
                km=kernel,
            )
    except papermill.PapermillExecutionError as error:
        if error.ename in vars(errors):  # one of the library's refusals, which explains itself
            cause = error.evalue
        else:
            cause = f"{error.ename}: {error.evalue} (in code cell {error.exec_count})"
        raise CensorlibError(f"{name} stopped: {cause}") from None
    except DeadKernelError:
        raise CensorlibError(f"{name} stopped: its Python process died") from None
