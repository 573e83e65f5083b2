"""Asking for the live book. This imports no Jupyter tool, so that it can say which is missing."""

from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path

from censorbook.book.live import pyodide, wheels
from censorlib.core.errors import CensorlibError

KERNEL_PACKAGE = "jupyterlite-pyodide-kernel"


@dataclass(frozen=True)
class Live:
    """A request for the live book. With no ``bundled`` files, Pyodide comes from its CDN."""

    bundled: tuple[Path, ...] = ()

    @classmethod
    def checked(cls, pyodide_folder: Path | None = None) -> "Live":
        """Refuse, before any work, if JupyterLite is not installed or the folder is unusable."""
        for name in ("jupyterlite-core", KERNEL_PACKAGE, *wheels.REPACKED):
            try:
                distribution(name)
            except PackageNotFoundError:
                raise CensorlibError(
                    f"--live needs the extra [live] ({name} is missing). Install censorlib again "
                    "with it, for example: pip install '.[live]' in a clone"
                ) from None
        return cls(tuple(pyodide.needed_files(pyodide_folder)) if pyodide_folder else ())
