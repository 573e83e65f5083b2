"""The wheel and a git URL, each installed in a clean environment away from the checkout."""

import json
import os
import re
import shutil
import subprocess
import sys
import zipfile

import pandas as pd
import pytest

from censorlib.reading import project_folder

pytestmark = pytest.mark.slow
ROOT = project_folder()


class Environment:
    def __init__(self, folder):
        self.folder = folder
        subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)
        shutil.copy(ROOT / "data" / "insulating_fluid.csv", folder / "data.csv")

    def run(self, program, *arguments, status=0):
        variables = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "VIRTUAL_ENV")}
        command = [self.folder / "venv" / "bin" / program, *arguments]
        done = subprocess.run(
            command, cwd=self.folder, env=variables, capture_output=True, text=True
        )
        assert done.returncode == status and "Traceback" not in done.stderr, done.stderr
        return done.stdout + done.stderr * bool(status)

    def install(self, requirement):
        self.run(
            "pip", "install", "-q", "--no-compile", "-c", ROOT / "requirements.txt", requirement
        )

    def check_plain(self):
        report = self.run(
            "censorlib", "fit", "data.csv", "-m", "weibull", "--json", "--plot", "p.svg"
        )
        assert json.loads(report)["estimates"]["shape"]["estimate"] == pytest.approx(
            0.974323, rel=1e-5
        )
        assert "jupyter" not in self.run("pip", "list")
        assert "[book]" in self.run("censorlib", "run", "own_data", status=1)
        assert "[live]" in self.run("censorlib", "book", "out/", "--live", status=1)
        assert "replications" in self.run("censorlib", "run", "burr_gphcs", "--list")

    def check_book(self):
        self.run(*"censorlib run pareto_gphcs -p T 8 -p replications 20 -o out/".split())
        page = (self.folder / "out" / "pareto_gphcs.html").read_text(encoding="utf-8")
        assert "can be compared" in page
        self.run("censorlib", "book", "out/", "--stored", "--live")
        self.check_live(self.folder / "out" / "html" / "live")
        assert len(pd.read_csv(self.folder / "out" / "html" / "ledger.csv", dtype=str)) == 11_751
        shutil.copy(
            self.folder / "out" / "html" / "_sources" / "chapters" / "what_reproduces.ipynb",
            self.folder,
        )
        self.run("papermill", "what_reproduces.ipynb", "alone.ipynb")

    def check_live(self, live):
        address = '"pyodideUrl": "https://cdn.jsdelivr.net/pyodide/v0.27.7/full/pyodide.js"'
        assert address in (live / "jupyter-lite.json").read_text()
        assert not (live / "pyodide").exists()
        (wheel,) = (live / "pypi").glob("censorlib-*.whl")
        with zipfile.ZipFile(wheel) as packed:
            names = set(packed.namelist())
        assert {"censorlib/_project/data/fans.csv", "censorbook/replication/lookup.html"} <= names


def test_the_wheel(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "build", "-o", tmp_path, ROOT], check=True, capture_output=True
    )
    (wheel,), clean = tmp_path.glob("*.whl"), Environment(tmp_path)
    with zipfile.ZipFile(wheel) as packed:
        assert {"censorlib/__init__.pyi", "censorlib/py.typed"} <= set(packed.namelist())
    clean.install(str(wheel))
    clean.check_plain()
    clean.install(f"{wheel}[live]")
    clean.check_book()


def test_a_git_url(tmp_path):
    clone = tmp_path / "clone"
    shutil.copytree(ROOT, clone, ignore=shutil.ignore_patterns(".*", "_build", "__pycache__"))
    for command in (
        "init -q",
        "add -A",
        "-c user.name=test -c user.email=test@example.org commit -qm all",
    ):
        subprocess.run(["git", *command.split()], cwd=clone, check=True)
    clean = Environment(tmp_path)
    clean.install(f"git+{clone.as_uri()}")
    clean.check_plain()
    # Older pips read "name @ URL" as a path unless the URL names a host.
    wanted = f"censorlib[book] @ git+file://localhost{clone}"
    plan = clean.run("pip", "install", "--dry-run", "-c", ROOT / "requirements.txt", wanted)
    assert re.search("Would install .*jupyter.book", plan)
