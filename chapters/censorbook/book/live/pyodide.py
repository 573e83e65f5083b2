"""Where the browser gets Python: Pyodide's CDN, or a local copy that is bundled with the book."""

import hashlib
import json
from importlib.metadata import version
from pathlib import Path
from typing import Any

from censorbook.book.live import wheels
from censorlib.core.errors import CensorlibError

VERSION = "0.27.7"
CDN = f"https://cdn.jsdelivr.net/pyodide/v{VERSION}/full/pyodide.js"
LOCK = "pyodide-lock.json"
RUNTIME = (LOCK, "pyodide.js", "pyodide.asm.js", "pyodide.asm.wasm", "python_stdlib.zip")
#: What JupyterLite's kernel takes from Pyodide as it starts.
KERNEL = ("micropip", "ssl", "sqlite3", "jedi", "ipython")


def needed_files(folder: Path) -> list[Path]:
    """The files of a local Pyodide that the chapters use. Refuse a folder that lacks any."""

    def refusal(reason: str) -> CensorlibError:
        return CensorlibError(
            f"{folder} is not a usable Pyodide: {reason}. Give the folder of Pyodide {VERSION}'s "
            "full distribution, which holds pyodide.js and the packages"
        )

    if absent := [name for name in RUNTIME if not (folder / name).is_file()]:
        raise refusal(f"it lacks {', '.join(absent)}")
    try:
        lock = json.loads((folder / LOCK).read_text(encoding="utf-8"))
        if (found := lock["info"]["version"]) != VERSION:
            raise refusal(f"it is version {found}")
        digests = _digests(lock["packages"])
    except CensorlibError:
        raise
    except KeyError as error:
        raise refusal(f"its {LOCK} has no entry {error}") from None
    except (ValueError, TypeError, AttributeError):
        raise refusal(f"its {LOCK} cannot be read") from None
    if absent := [name for name in digests if not (folder / name).is_file()]:
        raise refusal(f"it lacks {', '.join(sorted(absent))}")
    for name, digest in digests.items():
        if hashlib.sha256((folder / name).read_bytes()).hexdigest() != digest:
            raise refusal(f"{name} is damaged, or is not the file that {LOCK} describes")
    return [folder / name for name in (*RUNTIME, *digests)]


def _digests(packages: dict[str, Any]) -> dict[str, str]:
    """The file and digest of each package that the browser asks Pyodide for."""
    # The browser prefers Pyodide's copy of a package to ours, if the versions are the same.
    same = [n for n in wheels.REPACKED if packages.get(n, {}).get("version") == version(n)]
    waiting, found = [*KERNEL, *wheels.FROM_PYODIDE, *same], {}
    while waiting:
        package = packages[waiting.pop().lower().replace("_", "-")]
        if package["file_name"] not in found:
            found[package["file_name"]] = package["sha256"]
            waiting += package["depends"]
    return found
