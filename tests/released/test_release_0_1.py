"""Release 0.1 (commit 42387cc) against today's code.

0.1.zip holds its notebooks without their outputs, except for the verdicts stored in one of them,
and the functions and classes of each of its modules.
"""

import importlib
import json
import zipfile
from pathlib import Path

import nbformat
import pandas as pd
import pytest

from censorbook.book import chapters, editing, kernels, ownership
from censorbook.papers import PAPERS
from censorbook.replication import lookup, report, storage
from censorlib import CensorlibError

RELEASE = zipfile.ZipFile(Path(__file__).with_name("0.1.zip"))
NOTEBOOKS = [name.removesuffix(".ipynb") for name in RELEASE.namelist() if ".ipynb" in name]
QUICK = {"replications": 20, "n_jobs": 1, "resamples": 39}
SMALLER = {
    "pareto_pthcs": None,  # at full size, to compare with its stored verdicts
    "pareto_gphcs": {"T": 15, "study_sizes": [15, 10, 7]},
    "burr_gphcs": {"T": 3.5, "study_sizes": [30, 20, 15], "study_T": 0.5},
    "weibull_t1t2": {"examples": [20, 1], "study_sizes": [30, 15]},
    "logexp_pthcs": {"examples": [45, "0*16,3*14"], "study_plans": "0*24,10"},
    "planning": {"shares": [0.15, 0.3]},
}


def released(name):
    return nbformat.reads(RELEASE.read(f"{name}.ipynb").decode(), as_version=4)


def parameters(notebook):
    (cell,) = (c for c in notebook.cells if "parameters" in editing.tags(c))
    return set(chapters.read_settings(cell.source))


@pytest.mark.parametrize(("module", "names"), json.loads(RELEASE.read("names.json")).items())
def test_every_import_still_works(module, names):
    assert [name for name in names if not hasattr(importlib.import_module(module), name)] == []


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_every_parameter_is_still_there(name):
    assert parameters(released(name)) <= set(chapters.settings(name))


def test_stored_verdicts_open_whole(tmp_path):
    ledger = storage.load(Path(RELEASE.extract("pareto_pthcs.ipynb", tmp_path)))
    assert len(ledger) == 758 and (ledger.reason != "").all()
    limits = ledger.query("table == '3' and method == 'equal_tailed'")
    assert (limits.verdict == "matches").sum() == 105
    assert ledger.tolerance.isna().all() and "without an audit" in report.audited(ledger).text
    assert report.by_evidence(ledger, "paper").loc["all"].tolist() == [99, 64]
    assert "758 printed numbers" in lookup.lookup(ledger).text


@pytest.mark.slow
@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_downloaded_notebook_runs(name, tmp_path):
    notebook, smaller = released(name), SMALLER.get(name, {})
    quick = {k: v for k, v in QUICK.items() if k in parameters(notebook)}
    done = kernels.execute(name, notebook, {} if smaller is None else quick | smaller, tmp_path)
    outputs = [output for cell in done.cells for output in cell.get("outputs", ())]
    # One chapter drops its survivors on purpose, and others lose replicates: both are warned of.
    expected = "hold no unit", "leaves those replicates out"
    warned = [o.text for o in outputs if o.get("name") == "stderr"]
    assert outputs and [text for text in warned if not any(x in text for x in expected)] == []
    if name in PAPERS:
        today = storage.unpack(storage.find(done))
        assert "matches" in set(today.verdict) and today.mc_se.notna().any()
    if smaller is None:
        then = storage.unpack(storage.find(released(name)))
        pd.testing.assert_frame_equal(today.loc[:, :"mc_se"], then.loc[:, :"mc_se"])
        assert (today.verdict == "matches").equals(then.verdict == "matches")


def test_a_run_of_that_release_may_be_replaced_unless_it_was_edited(tmp_path):
    paths = tmp_path / "pareto_pthcs.ipynb", tmp_path / "pareto_pthcs.html"
    notebook = editing.announce(released("pareto_pthcs"))
    nbformat.write(notebook, paths[0])
    ownership.check_run(*paths)
    notebook.cells[3].source += " My own remark."
    nbformat.write(notebook, paths[0])
    with pytest.raises(CensorlibError, match="has been edited"):
        ownership.check_run(*paths)
