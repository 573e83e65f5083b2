"""The live book's files, links, notes and refusals. None of this needs Pyodide or a browser."""

import hashlib
import json
import re
import subprocess
import sys
import zipfile
from importlib.metadata import PackageNotFoundError

import nbformat
import pytest
import yaml
from click.testing import CliRunner

from censorbook.book import building, chapters, ownership
from censorbook.book.live import notebooks, pyodide, request, site, wheels
from censorlib.cli import main
from censorlib.reading import project_folder

PAGES = re.findall(r"(?:file|root): (\S+)", (project_folder() / "_toc.yml").read_text())


def book(*arguments):
    return CliRunner().invoke(main, ["book", *map(str, arguments)])


def defaults(source):
    return {name: setting.default for name, setting in chapters.read_settings(source).items()}


def code(notebook):
    return [cell.source for cell in notebook.cells if cell.cell_type == "code"]


@pytest.fixture
def folder(tmp_path):
    """Files with the names and the lock of a Pyodide. scipy needs openblas; nothing needs sympy."""
    folder, packages = tmp_path / "pyodide", {}
    folder.mkdir()
    for name in (*pyodide.KERNEL, *wheels.FROM_PYODIDE, "openblas", "sympy"):
        (folder / f"{name}.whl").write_text(name)
        packages[name] = {
            "file_name": f"{name}.whl",
            "sha256": hashlib.sha256(name.encode()).hexdigest(),
            "depends": ["numpy", "openblas"] if name == "scipy" else [],
        }
    for name in pyodide.RUNTIME:
        (folder / name).write_text(name)
    lock = {"info": {"version": pyodide.VERSION}, "packages": packages}
    (folder / pyodide.LOCK).write_text(json.dumps(lock))
    return folder


@pytest.mark.parametrize("chapter", chapters.names())
def test_a_live_notebook(chapter):
    source = nbformat.read(chapters.path(chapter), as_version=4)
    live = notebooks.derive(chapter, {})
    nbformat.validate(live)
    note, parameters, set_up, *rest = live.cells
    assert note.source.startswith(f"# {chapters.title(chapter)}\n")
    assert "Run All Cells" in note.source and "CSV" in note.source
    assert "jupyter" not in parameters.metadata and set_up.metadata.jupyter.source_hidden
    assert not any(cell.get("outputs") for cell in rest)
    source.cells = [
        cell
        for cell in source.cells
        if cell.cell_type != "code" or "depends:replications" not in cell.metadata.get("tags", ())
    ]
    assert all(map(str.endswith, code(live)[2:], code(source)[1:]))
    assert len(live.cells) == len(source.cells) + 2

    usual, here = defaults(code(source)[0]), defaults(parameters.source)
    assert here.pop("n_jobs", 1) == 1
    small = here.pop("replications", None)
    assert here.items() <= usual.items()
    assert ("start small" in note.source) == ("replications" in usual)
    if small:
        assert 100 <= small <= usual["replications"] / 10
        assert f"is {small}, against the book's {usual['replications']:,}" in note.source
    for cell in rest:
        tags = set(cell.metadata.get("tags", ()))
        if cell.cell_type == "markdown" and "solution" not in tags:
            apart = bool(small and tags & {"depends:replications", "depends:all"})
            assert cell.source.startswith("> **About the book's run") == apart

    prose = "\n".join(cell.source for cell in live.cells if cell.cell_type == "markdown")
    targets = {f"{name}.ipynb" for name in chapters.names()} | {"/book/ledger.csv"}
    targets |= {f"/book/{page}.html" for page in PAGES}
    targets |= {f"/book/errata/{name}.html" for name in chapters.names()}
    assert set(re.findall(r'(?:\]\(|href=")(?!http)([^)#"]+)', prose)) <= targets


def test_a_notebook_starts_from_the_books_parameters():
    given = {"T": [float("inf"), 3], "data_file": "/home/me/it's.csv", "replications": 500, "p": 1}
    live = notebooks.derive("burr_gphcs", given)
    here = defaults(live.cells[1].source)
    assert (here["T"], here["data_file"], here["replications"]) == (given["T"], "it's.csv", 200)
    assert "p" not in here and "against the book's 500" in live.cells[0].source
    text = nbformat.writes(live)
    assert "This is a rerun" in text and "depends:T" not in text and "/home/me" not in text
    for few in (0, 20):
        live = notebooks.derive("simulation", {"replications": few})
        assert defaults(live.cells[1].source)["replications"] == few
        assert "start small" not in live.cells[0].source
        assert any("simulation" in c.metadata.get("tags", ()) for c in live.cells) == bool(few)


@pytest.mark.parametrize(
    ("name", "text", "reason"),
    [
        ("pyodide.asm.wasm", None, "lacks pyodide.asm.wasm"),
        ("openblas.whl", None, "lacks openblas.whl"),
        ("numpy.whl", "cut short", "numpy.whl is damaged"),
        (pyodide.LOCK, "<html>", "cannot be read"),
        (pyodide.LOCK, "[]", "cannot be read"),
        (pyodide.LOCK, '{"info": {"version": "0.25.0"}}', "it is version 0.25.0"),
        (pyodide.LOCK, '{"info": {"version": "0.27.7"}, "packages": {}}', "no entry 'scipy'"),
    ],
)
def test_an_unusable_pyodide_is_refused_before_any_work(folder, tmp_path, name, text, reason):
    (folder / name).write_text(text) if text else (folder / name).unlink()
    done = book(tmp_path / "out", "--stored", "--live", "--pyodide", folder)
    assert done.exit_code == 1 and reason in done.output and not (tmp_path / "out").exists()


def test_other_refusals(folder, tmp_path, monkeypatch):
    def absent(name):
        raise PackageNotFoundError(name)

    out = tmp_path / "out"
    assert "add --live" in book(out, "--stored", "--pyodide", folder).output
    assert "does not exist" in book(out, "--stored", "--live", "--pyodide", folder / "x").output
    monkeypatch.setattr(request, "distribution", absent)
    assert "[live] (jupyterlite-core is missing)" in book(out, "--stored", "--live").output
    assert not out.exists()


def test_the_wheels_are_enough_without_the_books_tools(tmp_path):
    wheels.write_all(project_folder(), tmp_path / "wheels")
    for wheel in (tmp_path / "wheels").iterdir():
        with zipfile.ZipFile(wheel) as archive:
            assert not [name for name in archive.namelist() if name.endswith((".so", ".pyc"))]
            archive.extractall(tmp_path)
    script = """if True:
        import sys
        sys.modules.update(dict.fromkeys(["click", "nbformat", "papermill", "yaml"]))
        import censorlib as cl, charset_normalizer, comm, et_xmlfile, lazy_loader, openpyxl, tqdm
        from censorbook.book import checking
        from censorbook.book.live import kernel
        from censorbook.replication import report
        for module in (
            cl, checking, charset_normalizer, comm, et_xmlfile, lazy_loader, openpyxl, tqdm
        ):
            assert module.__file__.startswith(sys.argv[1]), module
        checking.checked("burr_gphcs", {})
        print(cl.dataset("guinea_pigs").n, len(report.gather()))
    """
    printed = subprocess.check_output([sys.executable, "-c", script, tmp_path], cwd=tmp_path)
    assert printed.split() == [b"72", b"11751"]


@pytest.mark.slow
def test_a_live_build_and_then_a_plain_one(folder, tmp_path, monkeypatch):
    render = building._render

    def one_chapter(source):
        config = yaml.safe_load((source / "_config.yml").read_text())
        config["sphinx"]["config"]["suppress_warnings"] = ["myst.xref_missing"]
        (source / "_config.yml").write_text(yaml.safe_dump(config))
        (source / "_toc.yml").write_text("format: jb-book\nroot: chapters/own_data\n")
        render(source)

    monkeypatch.setattr(building, "_render", one_chapter)
    out, html = tmp_path / "out", tmp_path / "out" / "html"
    live, page = html / "live", html / "chapters" / "own_data.html"
    done = book(out, "--stored", "--live", "--pyodide", folder)
    assert done.exit_code == 0 and "http.server" in done.output, done.output
    link = 'href="../live/lab/index.html?path=own_data.ipynb">Run in your browser'
    assert link in page.read_text().rpartition("</h1>")[2][:200]
    assert "frame.js" in (live / "lab" / "index.html").read_text()
    listed = json.loads((live / "api" / "contents" / "all.json").read_text())["content"]
    assert [entry["path"] for entry in listed] == [f"{n}.ipynb" for n in chapters.names()]
    assert all((live / "files" / entry["path"]).is_file() for entry in listed)
    assert "censorlib" in json.loads((live / "pypi" / "all.json").read_text())
    config = json.loads((live / "jupyter-lite.json").read_text())["jupyter-config-data"]
    kernel = config["litePluginSettings"][site.KERNEL_SETTINGS]
    assert kernel["disablePyPIFallback"] and (live / kernel["pyodideUrl"]).is_file()
    bundled = {path.name for path in (live / "pyodide").iterdir()}
    assert bundled == {path.name for path in folder.iterdir()} - {"sympy.whl"}
    assert ownership.check_site(html)[1] == set()

    notebook = live / "files" / "bayes.ipynb"
    original = notebook.read_bytes()
    notebook.write_text("mine")
    assert "bayes.ipynb, which you changed" in book(out, "--stored").output
    notebook.write_bytes(original)
    (live / "files" / "class.csv").write_text("mine")
    assert book(out, "--stored").exit_code == 0
    assert sorted(live.rglob("*")) == [live / "files", live / "files" / "class.csv"]
    assert "Run in your browser" not in page.read_text()


def test_a_data_file_comes_along(tmp_path):
    (tmp_path / "mine.csv").write_text("1\n2\n3\n")
    site.add_files(tmp_path / "live", {"data_file": str(tmp_path / "mine.csv")})
    assert (tmp_path / "live" / "files" / "mine.csv").read_text() == "1\n2\n3\n"
    listed = json.loads((tmp_path / "live" / "api" / "contents" / "all.json").read_text())
    assert "mine.csv" in [entry["path"] for entry in listed["content"]]
