"""The commands replace only what they made, and leave nothing behind when they are stopped."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import nbformat
import psutil
import pytest

from censorbook.book import building, ownership, running
from censorlib import CensorlibError
from tests.test_cli import invoke


def folder(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return root


def read(root):
    files = (p for p in root.rglob("*") if p.is_file() and p.name != ownership.MANIFEST)
    return {path.relative_to(root).as_posix(): path.read_text() for path in files}


@pytest.fixture
def site(tmp_path):
    first = folder(tmp_path / "first", {"index.html": "1", "a/old.html": "1"})
    ownership.install_site(first, tmp_path / "html")
    return tmp_path / "html"


def test_another_sphinx_site_is_left_alone(tmp_path):
    theirs = {".buildinfo": "", "searchindex.js": "", "index.html": "my thesis"}
    folder(tmp_path / "html", theirs)
    with pytest.raises(CensorlibError, match="not a built book"):
        building.build(tmp_path, {}, execute=False)
    assert read(tmp_path / "html") == theirs


def test_a_rebuild_keeps_added_files_and_drops_its_own_stale_ones(site, tmp_path):
    folder(site, {"CNAME": "mine", "a/notes.txt": "mine"})
    for version in "23":
        ownership.install_site(folder(tmp_path / version, {"index.html": version}), site)
        assert read(site) == {"index.html": version, "CNAME": "mine", "a/notes.txt": "mine"}


@pytest.mark.parametrize("name", ["index.html", "a/old.html", "new.html", "b"])
def test_a_changed_file_or_one_in_the_way_stops_the_rebuild(site, tmp_path, name):
    before = read(folder(site, {name: "mine"}))
    new = folder(tmp_path / "new", {"index.html": "2", "new.html": "2", "b/c.html": "2"})
    with pytest.raises(CensorlibError, match=f"{name}, which you changed or added"):
        ownership.install_site(new, site)
    assert read(site) == before


def test_a_link_is_not_written_through(site, tmp_path):
    (site / "b").symlink_to(folder(tmp_path / "elsewhere", {"c.html": "mine"}))
    with pytest.raises(CensorlibError, match="changed or added"):
        ownership.install_site(folder(tmp_path / "new", {"b/c.html": "2"}), site)
    assert read(tmp_path / "elsewhere") == {"c.html": "mine"}


def test_a_book_of_the_first_release_is_updated_and_nothing_deleted(tmp_path):
    names = [".buildinfo", "ledger.csv", "_static/censorlib.css", "mine.txt", "searchindex.js"]
    site = folder(tmp_path / "html", dict.fromkeys(names, "1"))
    ownership.install_site(folder(tmp_path / "new", {"ledger.csv": "2"}), site)
    assert read(site) == dict.fromkeys(names, "1") | {"ledger.csv": "2"}


@pytest.mark.slow
def test_a_run_replaces_its_own_notebook_but_not_an_edited_one(tmp_path):
    for seed in (2, 3):
        running.run("censoring", {"seed": seed}, tmp_path)
    notebook = nbformat.read(tmp_path / "censoring.ipynb", as_version=4)
    assert any(cell.source.endswith("seed = 3\n") for cell in notebook.cells)
    notebook.cells.append(nbformat.v4.new_markdown_cell("My answer."))
    nbformat.write(notebook, tmp_path / "censoring.ipynb")
    before = read(tmp_path)
    with pytest.raises(CensorlibError, match="has been edited"):
        running.run("censoring", {}, tmp_path)
    assert read(tmp_path) == before


@pytest.mark.parametrize("name", ["censoring.ipynb", "censoring.html"])
def test_a_run_leaves_a_strange_file_alone(tmp_path, name):
    with pytest.raises(CensorlibError, match="not from a run"):
        running.run("censoring", {}, folder(tmp_path, {name: "mine"}))
    assert read(tmp_path) == {name: "mine"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "stop"),
    [("run logexp_pthcs -o out", signal.SIGTERM), ("book out", signal.SIGHUP)],
)
def test_a_stopped_command_leaves_no_folder_and_no_process(tmp_path, command, stop):
    scratch = tmp_path / "tmp"
    scratch.mkdir()
    job = psutil.Popen(
        [sys.executable, "-m", "censorlib", *command.split()],
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(scratch)},
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(stop, signal.SIG_DFL),
    )
    while job.poll() is None and not any("ipykernel" in str(p.cmdline()) for p in job.children()):
        time.sleep(0.1)
    kernels = job.children()
    assert kernels and list(scratch.glob("censorlib-*"))
    job.send_signal(stop)
    assert b"Traceback" not in job.communicate(timeout=120)[1] and job.returncode == 1
    assert list(tmp_path.iterdir()) == [scratch] and list(scratch.iterdir()) == []
    assert psutil.wait_procs(kernels, timeout=30)[1] == []


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="shared memory is read from /dev/shm")
def test_a_stopped_study_leaves_no_shared_memory(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTEST_CURRENT_TEST")  # under which a kernel shares the command's stderr
    command = sys.executable, "-m", "censorlib", "run", "logexp_pthcs"
    job = psutil.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE)
    while job.poll() is None and len(family := job.children(recursive=True)) < 5:
        time.sleep(0.1)  # until there are a kernel, two trackers of resources and two workers
    own = f"*[-_]{job.children()[0].pid}[-_]*"
    assert list(Path("/dev/shm").glob(own))
    job.terminate()
    assert job.communicate(timeout=120)[1].strip() == b"Aborted!"
    assert psutil.wait_procs(family, timeout=30)[1] == []
    assert list(Path("/dev/shm").glob(own)) == []


@pytest.mark.parametrize("wrong", ["nothing", "burr_gphcs -p k -1", "burr_gphcs -o /dev/null/out"])
def test_a_refused_run_ends_the_kernel_that_it_started(tmp_path, monkeypatch, wrong):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    before = set(psutil.Process().children())
    result = invoke("run", *wrong.split())
    assert result.exit_code == 1 and result.output.startswith("Error: ")
    assert set(psutil.Process().children()) <= before and list(tmp_path.iterdir()) == []
