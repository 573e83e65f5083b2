"""Pure wheels for the browser, packed from the installed files with no network or build tool."""

import base64
import hashlib
import json
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from importlib.metadata import distribution, version
from pathlib import Path

import censorbook
import censorlib
from censorbook.replication import storage
from censorlib.core.errors import CensorlibError

FROM_PYODIDE = ("joblib", "matplotlib", "numpy", "pandas", "scipy")
#: The library's other needs. Each runs without its compiled parts, if it has any.
_PURE = ("charset-normalizer", "et-xmlfile", "lazy-loader", "openpyxl", "tqdm")
#: JupyterLite's kernel would look for comm on the network.
REPACKED = (*_PURE, "comm")
_COMPILED = (".pyc", ".so", ".pyd")


def write_all(source: Path, folder: Path) -> None:
    """Write every wheel. ``source`` is the copy of the project that the book is built from."""
    folder.mkdir(parents=True)
    needs = [*FROM_PYODIDE, *(f"{name}=={version(name)}" for name in _PURE)]
    _write(folder, "censorlib", censorlib.__version__, dict(_own_files(source)), needs)
    for name in REPACKED:
        _write(folder, name, version(name), dict(_installed_files(name)))


def _own_files(source: Path) -> Iterator[tuple[str, bytes]]:
    for package in (censorlib, censorbook):
        root = Path(package.__path__[0])
        for path in root.rglob("*"):
            name = path.relative_to(root.parent)
            if path.is_file() and not {"__pycache__", "_project"} & set(name.parts):
                yield name.as_posix(), path.read_bytes()
    for path in (source / "data").rglob("*.csv"):
        yield f"censorlib/_project/{path.relative_to(source).as_posix()}", path.read_bytes()
    for path in (source / "chapters").glob("*.ipynb"):
        yield f"censorlib/_project/chapters/{path.name}", _only_verdicts(path)


def _only_verdicts(chapter: Path) -> bytes:
    """A chapter with no output but its ledger, which "What reproduces" reads."""
    notebook = json.loads(chapter.read_text(encoding="utf-8"))
    ledger = storage.find(notebook)
    for cell in notebook["cells"]:
        if "outputs" in cell:
            cell["outputs"] = [output for output in cell["outputs"] if output is ledger]
    return json.dumps(notebook).encode()


def _installed_files(name: str) -> Iterator[tuple[str, bytes]]:
    """A package's sources and licences."""
    if not (files := distribution(name).files):
        raise CensorlibError(f"{name} has no list of its files; install it again with pip")
    for file in files:
        if file.parts[0].endswith(".dist-info"):
            if file.name.upper().startswith(("LICEN", "AUTHORS")):
                yield f"{_info(name, version(name))}/licenses/{file.name}", file.read_binary()
        elif file.parts[0] != ".." and file.suffix not in _COMPILED:
            yield file.as_posix(), file.read_binary()


def _info(name: str, release: str) -> str:
    return f"{name.replace('-', '_')}-{release}.dist-info"


def _write(
    folder: Path, name: str, release: str, files: Mapping[str, bytes], needs: Iterable[str] = ()
) -> None:
    info = _info(name, release)
    about = f"Metadata-Version: 2.1\nName: {name}\nVersion: {release}\n"
    about += "".join(f"Requires-Dist: {need}\n" for need in needs)
    files = {
        **files,
        f"{info}/METADATA": about.encode(),
        f"{info}/WHEEL": b"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
    }
    record = ""
    with zipfile.ZipFile(folder / info.replace(".dist-info", "-py3-none-any.whl"), "w") as wheel:
        for path, data in sorted(files.items()):
            wheel.writestr(zipfile.ZipInfo(path), data, zipfile.ZIP_DEFLATED)
            digest = base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=")
            record += f"{path},sha256={digest.decode()},{len(data)}\n"
        wheel.writestr(zipfile.ZipInfo(f"{info}/RECORD"), f"{record}{info}/RECORD,,\n")
