"""What nbval lets through, and that nbval catches what it should."""

import os
import re
import shutil
import subprocess
import sys

import nbformat
import pytest

from censorbook.book import building, chapters, editing, numbering
from censorbook.book.editing import tags
from censorbook.papers import PAPERS
from censorlib import CensorlibError, plots
from censorlib.reading import project_folder
from tests.rounding import reconciled

#: The chapters with goals, exercises and a summary.
TEACHING = sorted(set(chapters.names()) - {"what_reproduces", "own_data", "own_paper"})


def load(name):
    return nbformat.read(chapters.path(name), as_version=4)


def faults(notebook):
    found, cells = set(), [cell for cell in notebook.cells if cell.cell_type == "code"]
    if any(cell.execution_count is None for cell in cells):
        found.add("unexecuted")
    for cell in cells:
        for output in cell.outputs:
            data = output.get("data", {})
            text = "".join(data.get(kind, "") for kind in ("text/plain", "text/html")) + output.get(
                "text", ""
            )
            if re.search(r">\.\.\.<|\s\.\.\.\s|rows [x×] \d+ columns", text):
                found.add("truncated")
            if output.output_type == "error" or output.get("name") == "stderr":
                found.add("warning")
            if re.match(r"[\[(]*(<matplotlib|<Axes|Text\()", text):
                found.add("stray object")
        if "NBVAL" in cell.source or any("nbval" in tag for tag in cell.metadata.get("tags", ())):
            found.add("unchecked")
    for cell, after in zip(notebook.cells, [*notebook.cells[1:], None], strict=True):
        figures = sum("image/png" in output.get("data", ()) for output in cell.get("outputs", ()))
        if figures != bool(after and numbering.CAPTION.match(after.source)):
            found.add("not one caption for each figure")
    return found


@pytest.mark.parametrize("name", chapters.names())
def test_stored_outputs_are_whole(name):
    assert faults(load(name)) == set()
    assert all(setting.meaning for setting in chapters.settings(name).values())
    assert f"chapters/{name}\n" in (project_folder() / "_toc.yml").read_text()


def test_those_faults_are_noticed():
    import pandas as pd

    notebook = load("censoring")
    cell = next(c for c in notebook.cells if "text/html" in str(c.get("outputs")))
    cell.outputs[0].data["text/html"] = pd.DataFrame({"x": range(100)})._repr_html_()
    assert faults(notebook) == {"truncated"}
    cell.outputs, cell.execution_count = [], None
    assert faults(notebook) == {"unexecuted"}
    notebook.cells = [c for c in load("censoring").cells if 'id="fig-' not in c.source]
    assert faults(notebook) == {"not one caption for each figure"}


@pytest.mark.parametrize("name", chapters.names())
def test_numbers_and_references_are_current(name):
    assert numbering.renumber(name, load(name)) == load(name)


def test_numbering_follows_the_order_of_the_page():
    text = '[(9.9)](#eq-b) <a id="eq-a"></a> $$x$$ <a id="eq-b"></a> $$y \\tag{7.7}$$ [](#fig-c)'
    cells = [nbformat.v4.new_markdown_cell(s) for s in (text, '<a id="fig-c"></a>A curve.')]
    notebook = nbformat.v4.new_notebook(cells=cells)
    first, second = (cell.source for cell in numbering.renumber("censoring", notebook).cells)
    assert first.startswith("[(1.2)](#eq-b)") and first.endswith("[Figure 1.1](#fig-c)")
    assert "y \\tag{1.2}\n" in first and second.endswith("**Figure 1.1.** A curve.")
    del notebook.cells[1]
    with pytest.raises(CensorlibError, match="refers to fig-c"):
        numbering.renumber("censoring", notebook)


def undefined_names(code):
    command = [sys.executable, "-m", "ruff", "check", "-q", "--isolated", "--select", "F821", "-"]
    checked = subprocess.run(command, input=f"display = 0\n{code}", text=True, capture_output=True)
    return checked.stdout + checked.stderr


def visible_code(name):
    cells = [c for c in load(name).cells if c.cell_type == "code"]
    hidden = {"remove-cell", "remove-input"}
    return "\n".join(c.source for c in cells if "parameters" in tags(c) or not hidden & {*tags(c)})


@pytest.mark.parametrize("name", chapters.names())
def test_visible_code_can_be_pasted_elsewhere(name):
    """It defines all the names that it uses, and takes only documented ones from censorlib."""
    code = visible_code(name)
    assert undefined_names(code) == ""
    roots = set(re.findall(r"^\s*(?:from|import) (\w+)", code, re.M))
    assert roots <= {
        "censorlib",
        "matplotlib",
        "numpy",
        "pandas",
        "scipy",
        *sys.stdlib_module_names,
    }
    used = set(re.findall(r"\b(?:cl|tables|plots)\.(\w+)", code))
    for names in re.findall(r"^from censorlib\S* import (.*)", code, re.M):
        used |= set(names.split(", "))
    reference = (project_folder() / "chapters" / "api.md").read_text(encoding="utf-8")
    assert used <= {*re.findall(r"\w+", reference), *plots.__all__}
    assert not any("hide-" in tag for cell in load(name).cells for tag in tags(cell))


@pytest.mark.parametrize("name", ["own_data", "own_paper"])
def test_templates_need_none_of_the_books_machinery(name):
    assert not re.search(
        "censorbook|replication\\b|practice\\b",
        "".join(cell.source for cell in load(name).cells if cell.cell_type == "code"),
    )


@pytest.mark.parametrize("name", TEACHING)
def test_a_chapter_has_the_parts_of_a_lesson(name):
    notebook = load(name)
    prose = "\n".join(c.source for c in notebook.cells if c.cell_type == "markdown")
    assert "You will learn to" in notebook.cells[0].source
    assert re.findall("^## (.*)", prose, re.M)[-3:] == ["Summary", "Exercises", "Sources"]
    assert re.search(r"^\s*(assert |np.testing.assert)", visible_code(name), re.M)
    exercises = re.findall(r"^\*\*(\d+) \((pencil|code|judgement)\)", prose, re.M)
    assert [int(number) for number, _ in exercises] == [*range(1, len(exercises) + 1)]
    assert len(exercises) >= 6 and len({kind for _, kind in exercises}) == 3
    editing.as_handout(notebook)
    assert sum(not cell.source for cell in notebook.cells) == len(exercises)


@pytest.mark.parametrize("name", chapters.names())
@pytest.mark.parametrize("tag", ["solution", "simulation"])
def test_a_chapter_does_not_need_its_optional_cells(name, tag):
    kept = [c.source for c in load(name).cells if c.cell_type == "code" and tag not in tags(c)]
    assert undefined_names("\n".join(kept)) == ""


@pytest.mark.parametrize("name", chapters.names())
def test_prose_depends_on_real_parameters(name):
    known = chapters.settings(name)
    named = {tag for cell in load(name).cells for tag in tags(cell) if tag.startswith("depends:")}
    assert named <= {f"depends:{key}" for key in (*known, "all")}


def test_a_heading_that_looks_like_a_number_stays_text():
    given = chapters.parse(chapters.settings("own_data"), [("columns", '[[time, "2024"]]')], {})
    assert given == {"columns": [["time", "2024"]]}


@pytest.mark.slow
def test_a_build_runs_each_chapter_with_the_parameters_that_it_has(tmp_path):
    for name in PAPERS:
        shutil.copy(chapters.path(name), tmp_path)
    building.execute_all(["schemes", "what_reproduces"], {"n": 12, "t": 3}, tmp_path, print)
    schemes, overview = (
        nbformat.read(tmp_path / f"{x}.ipynb", 4) for x in ("schemes", "what_reproduces")
    )
    assert "with `n = 12`." in schemes.cells[0].source and faults(schemes) == set()
    assert "11,751 numbers" in str(overview) and str(tmp_path) not in str(overview)


@pytest.mark.slow
def test_the_instructors_command_writes_a_handout(tmp_path):
    page = (project_folder() / "chapters" / "instructors.md").read_text(encoding="utf-8")
    arguments = re.search(r"^(censorlib run censoring .*--no-solutions.*)", page, re.M)[1].split()
    subprocess.run([sys.executable, "-m", *arguments], cwd=tmp_path, check=True)
    (path,) = tmp_path.glob("*/censoring.ipynb")
    handout = {cell.source for cell in nbformat.read(path, as_version=4).cells}
    for cell in load("censoring").cells:
        assert (cell.source in handout) == ("solution" not in tags(cell))
    assert "" in handout and "<summary>Solution" not in path.with_suffix(".html").read_text()


@pytest.mark.parametrize(
    ("old", "new", "passes"),
    [
        ("0.2720<small> ±0.078</small> †", "0.2721<small> ±0.078</small> †", True),
        ("7.29e+17<small> ±7.3e+17</small>", "7.28e+17<small> ±7.3e+17</small>", True),
        ("0.2720<small> ±0.078</small> †", "0.2724<small> ±0.078</small> †", False),
        ("0.2720<small> ±0.078</small> †", "-0.2720<small> ±0.078</small> †", False),
        ("0.2720<small> ±0.078</small> †", "0.2720<small> ±0.078</small> ✗", False),
        ("5.1297", "5.1296", False),
    ],
)
def test_only_a_simulated_numbers_last_digit_may_move(old, new, passes):
    stored, fresh = (f"<tr><td>{cell}</td><td>1</td></tr>" for cell in (old, new))
    assert reconciled(fresh, stored) == (stored if passes else fresh)


@pytest.mark.slow
def test_nbval_fails_when_an_estimator_changes(tmp_path):
    for part in ("censorlib", "chapters", "data"):
        shutil.copytree(project_folder() / part, tmp_path / part)
    shutil.copy(project_folder() / "_toc.yml", tmp_path)
    shutil.copy(chapters.path("likelihood"), tmp_path)

    def nbval():
        command = [
            sys.executable,
            "-B",
            "-m",
            "pytest",
            "--nbval",
            "--nbval-current-env",
            "likelihood.ipynb",
        ]
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )

    assert nbval().returncode == 0
    path = tmp_path / "censorlib" / "fast" / "profile_score.py"
    path.write_text(path.read_text().replace("1 + score_less_one,", "1.01 + score_less_one,"))
    changed = nbval()
    assert changed.returncode == 1 and "Cell outputs differ" in changed.stdout
