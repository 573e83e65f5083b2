"""The notebooks of releases 0.1 and 0.2, as readers downloaded them, against today's code."""

import ast
import inspect
import pkgutil
import zipfile
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from IPython.core.inputtransformer2 import TransformerManager

from censorbook.book import chapters, editing, kernels, ownership
from censorbook.papers import PAPERS
from censorbook.replication import lookup, report, storage
from censorlib import CensorlibError
from tests.released.freeze import WITH_VERDICTS

ARCHIVES = {
    path.stem: zipfile.ZipFile(path) for path in sorted(Path(__file__).parent.glob("*.zip"))
}
NOTEBOOKS = [
    (version, Path(file).stem)
    for version, archive in ARCHIVES.items()
    for file in archive.namelist()
]
QUICK = {"replications": 20, "n_jobs": 1, "resamples": 39}
SMALLER = {
    "pareto_gphcs": {"T": 15, "study_sizes": [15, 10, 7]},
    "burr_gphcs": {"T": 3.5, "study_sizes": [30, 20, 15], "study_T": 0.5},
    "weibull_t1t2": {"examples": [20, 1], "study_sizes": [30, 15]},
    "logexp_pthcs": {"examples": [45, "0*16,3*14"], "study_plans": "0*24,10"},
    "planning": {"shares": [0.15, 0.3]},
}


def released(version, name):
    return nbformat.reads(ARCHIVES[version].read(f"{name}.ipynb").decode(), as_version=4)


def parameters(notebook):
    (cell,) = (c for c in notebook.cells if "parameters" in editing.tags(c))
    return set(chapters.read_settings(cell.source))


def syntax_nodes(notebook):
    cells = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    code = "".join(map(TransformerManager().transform_cell, cells))
    return list(ast.walk(ast.parse(code)))


def our_imports(nodes):
    """Each name that is imported from our packages, and the dotted path that it stands for."""
    found = []
    for node in nodes:
        if isinstance(node, ast.Import):
            found += [(alias.asname or alias.name, alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            found += [(a.asname or a.name, f"{node.module}.{a.name}") for a in node.names]
    return [(name, path) for name, path in found if path.startswith(("censorlib", "censorbook"))]


def value_of(node, names):
    """What an expression such as ``cl.tables.wide`` gives, or None if it is not ours."""
    if isinstance(node, ast.Name):
        return names.get(node.id)
    if isinstance(node, ast.Attribute):
        owner = value_of(node.value, names)
        if inspect.ismodule(owner) or inspect.isclass(owner):
            return getattr(owner, node.attr)
    return None


@pytest.mark.parametrize(("version", "name"), NOTEBOOKS)
def test_whatever_a_notebook_imports_and_calls_is_there(version, name):
    nodes = syntax_nodes(released(version, name))
    names = {local: pkgutil.resolve_name(path) for local, path in our_imports(nodes)}
    assert names
    for node in nodes:  # a name that the notebook also uses for a variable tells nothing
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            names.pop(node.id, None)
    for node in nodes:
        value_of(node, names)
        if isinstance(node, ast.Call) and callable(called := value_of(node.func, names)):
            arguments = [a for a in node.args if not isinstance(a, ast.Starred)]
            keywords = {keyword.arg: None for keyword in node.keywords if keyword.arg}
            if not (inspect.isclass(called) and issubclass(called, BaseException | str)):
                inspect.signature(called).bind_partial(*arguments, **keywords)


@pytest.mark.parametrize(("version", "name"), NOTEBOOKS)
def test_every_parameter_is_still_there(version, name):
    assert parameters(released(version, name)) <= set(chapters.settings(name))


def stored_verdicts(version, folder):
    return storage.load(Path(ARCHIVES[version].extract(f"{WITH_VERDICTS}.ipynb", folder)))


@pytest.mark.parametrize("version", ARCHIVES)
def test_stored_verdicts_open_whole(version, tmp_path):
    ledger = stored_verdicts(version, tmp_path)
    assert len(ledger) == 758 and (ledger.reason != "").all()
    limits = ledger.query("table == '3' and method == 'equal_tailed'")
    assert (limits.verdict == "matches").sum() == 105
    assert "758 printed numbers" in lookup.lookup(ledger).text


def test_verdicts_stored_before_there_was_an_audit_say_so(tmp_path):
    ledger = stored_verdicts("0.1", tmp_path)
    assert ledger.tolerance.isna().all() and "without an audit" in report.audited(ledger).text
    assert report.by_evidence(ledger, "paper").loc["all"].tolist() == [99, 64]


@pytest.mark.slow
@pytest.mark.parametrize(("version", "name"), NOTEBOOKS)
def test_a_downloaded_notebook_runs(version, name, tmp_path):
    notebook = released(version, name)
    changed = {}
    if name != WITH_VERDICTS:  # which runs at full size, to be compared with them
        changed = {key: value for key, value in QUICK.items() if key in parameters(notebook)}
        changed |= SMALLER.get(name, {})
    done = kernels.execute(name, notebook, changed, tmp_path)
    outputs = [output for cell in done.cells for output in cell.get("outputs", ())]
    # One chapter drops its survivors on purpose, and others lose replicates: both are warned of.
    expected = "hold no unit", "leaves those replicates out"
    warned = [o.text for o in outputs if o.get("name") == "stderr"]
    assert outputs and [text for text in warned if not any(x in text for x in expected)] == []
    if name in PAPERS:
        today = storage.unpack(storage.find(done))
        assert "matches" in set(today.verdict) and today.mc_se.notna().any()
    if name == WITH_VERDICTS:
        then = stored_verdicts(version, tmp_path)
        pd.testing.assert_frame_equal(today.loc[:, :"mc_se"], then.loc[:, :"mc_se"])
        assert (today.verdict == "matches").equals(then.verdict == "matches")
        if version != "0.1":  # whose rules for the other verdicts were different
            settled = then.verdict != "differs"  # the rest may since be close, or have a cause
            assert today.verdict[settled].equals(then.verdict[settled])


def test_a_run_of_release_0_1_may_be_replaced_unless_it_was_edited(tmp_path):
    paths = tmp_path / "pareto_pthcs.ipynb", tmp_path / "pareto_pthcs.html"
    notebook = editing.announce(released("0.1", "pareto_pthcs"))
    nbformat.write(notebook, paths[0])
    ownership.check_run(*paths)
    notebook.cells[3].source += " My own remark."
    nbformat.write(notebook, paths[0])
    with pytest.raises(CensorlibError, match="has been edited"):
        ownership.check_run(*paths)
