"""JupyterLite with the chapters in it, as static files."""

import json
import shutil
import subprocess
import sys
from collections.abc import Mapping
from datetime import UTC, datetime
from importlib.metadata import distribution
from pathlib import Path

import nbformat

from censorbook.book import chapters
from censorbook.book.live import notebooks, pyodide, wheels
from censorbook.book.live.request import KERNEL_PACKAGE, Live
from censorlib.core.errors import CensorlibError

#: The folder of the built book that holds it.
FOLDER = "live"
KERNEL_SETTINGS = "@jupyterlite/pyodide-kernel-extension:kernel"
_HEAD = """<link rel="stylesheet" href="../../_static/censorlib.css">
<link rel="stylesheet" href="frame.css"><script src="frame.js"></script>
</head>"""
_PREFERENCES = {
    "@jupyterlab/notebook-extension:tracker": {
        "codeCellConfig": {"lineWrap": True},  # a parameter's meaning is at the end of its line
    }
}


def link(chapter: str) -> str:
    """For the chapter's page in the book."""
    address = f"../{FOLDER}/lab/index.html?path={chapter}.ipynb"
    return f'<p class="cl-live"><a href="{address}">Run in your browser</a></p>'


def write(live: Live, source: Path, parameters: Mapping[str, object], book: Path) -> None:
    """Add JupyterLite to the ``book`` that was rendered from ``source``, a scratch folder."""
    site, work = book / FOLDER, source / "_lite"
    wheels.write_all(source, work / "pypi")
    _run_jupyterlite(work, site, "./pyodide/pyodide.js" if live.bundled else pyodide.CDN)
    for file in live.bundled:
        (site / "pyodide").mkdir(exist_ok=True)
        shutil.copyfile(file, site / "pyodide" / file.name)
    _add_frame(site / "lab")
    add_files(site, parameters)


def _run_jupyterlite(work: Path, site: Path, pyodide_address: str) -> None:
    # With no fallback, nothing is ever installed but what the site and Pyodide hold.
    kernel = {"pyodideUrl": pyodide_address, "disablePyPIFallback": True}
    page = {"exposeAppInBrowser": True, "litePluginSettings": {KERNEL_SETTINGS: kernel}}
    extension = next(
        f for f in distribution(KERNEL_PACKAGE).files or () if f.name == "install.json"
    )
    build = {
        "apps": ["lab"],
        "federated_extensions": [str(Path(extension.locate()).resolve().parent)],
        "ignore_sys_prefix": True,  # other extensions that happen to be installed
        "no_sourcemaps": True,
        "output_dir": str(site),
    }
    for name, content in {
        "jupyter_lite_config.json": {"LiteBuildConfig": build},
        "jupyter-lite.json": {"jupyter-lite-schema-version": 0, "jupyter-config-data": page},
        "overrides.json": _PREFERENCES,
    }.items():
        (work / name).write_text(json.dumps(content), encoding="utf-8")
    command = [sys.executable, "-m", "jupyterlite_core", "build"]
    done = subprocess.run(command, cwd=work, capture_output=True, text=True, check=False)
    if done.returncode:
        lines = (done.stdout + done.stderr).splitlines()[-15:]
        raise CensorlibError("JupyterLite did not build:\n" + "\n".join(lines))


def _add_frame(lab: Path) -> None:
    for name in ("frame.css", "frame.js"):
        shutil.copyfile(Path(__file__).with_name(name), lab / name)
    page = (lab / "index.html").read_text(encoding="utf-8")
    (lab / "index.html").write_text(page.replace("</head>", _HEAD), encoding="utf-8")


def add_files(site: Path, parameters: Mapping[str, object]) -> None:
    """The notebooks and their listing, for which JupyterLite itself would need a Jupyter server."""
    files, listing = site / "files", site / "api" / "contents" / "all.json"
    for folder in (files, listing.parent):
        folder.mkdir(parents=True, exist_ok=True)
    for name in chapters.names():
        nbformat.write(notebooks.derive(name, parameters), files / f"{name}.ipynb")
    if data := parameters.get("data_file"):
        data_file = Path(str(data))
        shutil.copyfile(data_file, files / data_file.name)
    now = datetime.now(UTC).isoformat()
    entries = [
        {
            "name": file.name,
            "path": file.name,
            "type": "notebook" if file.suffix == ".ipynb" else "file",
            "mimetype": None if file.suffix == ".ipynb" else "application/octet-stream",
            "size": file.stat().st_size,
            "created": now,
            "last_modified": now,
            "writable": True,
        }
        for file in sorted(files.iterdir())
    ]
    listing.write_text(json.dumps({"type": "directory", "content": entries}), encoding="utf-8")
