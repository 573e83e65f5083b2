import json

import pytest
from click.testing import CliRunner

from censorlib.cli import main
from censorlib.reading import project_folder

FLUID = str(project_folder() / "data" / "insulating_fluid.csv")


def invoke(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def test_fit_says_what_it_read():
    output = invoke("fit", FLUID, "--model", "Weibull").output
    assert "19 units, 8 failures, 11 removals" in output and "0.974323" in output


def test_json_is_strict_even_when_a_model_fails(tmp_path):
    data, plot = project_folder() / "data" / "guinea_pigs.csv", tmp_path / "plot.png"
    result = invoke("fit", data, "--json", "--at", 100, "--plot", plot)
    report = json.loads(result.stdout, parse_constant=pytest.fail)
    assert report["model"] == report["ranking"][0]["model"] == "LogLogistic"
    assert report["ranking"][-1]["aic"] is None and "reliability(100)" in report["estimates"]
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_listings():
    assert "burr_gphcs" in invoke("run").output
    assert (
        "T = [2, 2.7, 3.5]\n    The example's time limit"
        in invoke("run", "burr_gphcs", "--list").output
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "missing.csv"], "cannot read missing.csv"),
        (["fit", FLUID, "--model", "wiebull"], "Did you mean 'weibull'"),
        (["fit", FLUID, "--level", "95"], "level must lie"),
        (["fit", FLUID, "--plot", "no/such/folder.png"], "No such file"),
        (["fit", FLUID, "--plot", "plot.doc"], "must end in"),
        (["fit", "survivors.csv"], "no failures"),
        (["run", "bur_gphcs"], "Did you mean 'burr_gphcs'"),
        (["run", "burr_gphcs", "-p", "replicatons", "5"], "Did you mean 'replications'"),
        (["run", "burr_gphcs", "-p", "T", "soon"], "T takes a value like"),
        (["run", "burr_gphcs", "-p", "T", "[1,"], "not valid YAML"),
        (["run", "burr_gphcs", "-p", "replications", "1e12"], "at most 100,000,000"),
        (["run", "burr_gphcs", "-p", "resamples", "5"], "resamples must be at least 19"),
        (["run", "burr_gphcs", "-p", "study_T", "-1"], "study_T must be positive"),
        (["run", "burr_gphcs", "-p", "study_sizes", "[20, 30, 5]"], "study_sizes takes"),
        (["run", "logexp_pthcs", "-p", "study_plans", "0*x"], "study_plans: a plan"),
        (["run", "burr_gphcs", "-p", "data_file", "missing.csv"], "cannot read"),
        (["run", "burr_gphcs", "-f", "survivors.csv"], "name: value"),
        (["book", "."], "not a built book"),
    ],
)
def test_mistakes_get_a_message(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "survivors.csv").write_text("time,event\n5,0\n")
    (tmp_path / "html").mkdir()
    (tmp_path / "html" / "mine.txt").touch()
    result = invoke(*arguments)
    assert result.exit_code == 1 and message in result.stderr


@pytest.mark.slow
def test_a_run_keeps_its_figures_whatever_backend_is_set(tmp_path, monkeypatch):
    (tmp_path / "matplotlibrc").write_text("backend: pdf")
    monkeypatch.setenv("MATPLOTLIBRC", str(tmp_path))
    monkeypatch.setenv("MPLBACKEND", "Agg")
    assert invoke("run", "censoring", "-o", tmp_path / "out").exit_code == 0
    stored, rerun = (
        (folder / "censoring.ipynb").read_text("utf-8").count('"image/png": "')
        for folder in (project_folder() / "chapters", tmp_path / "out")
    )
    assert rerun == stored > 0


@pytest.mark.slow
def test_a_run_and_then_a_failed_run(tmp_path):
    name = "<img src=x onerror=alert(1)>$x$.csv"
    (tmp_path / name).write_text("<b>hours</b>,broke\n1,1\n2,1\n4,1\n5,0\n")
    settings = {
        "data_file": name,
        "columns": [["time", "<b>hours</b>"], ["event", "broke"]],
        "model": "gamma",
    }
    (tmp_path / "p.yaml").write_text(json.dumps(settings))
    out = tmp_path / "out"
    assert (
        invoke(
            "run", "own_data", "-f", tmp_path / "p.yaml", "-p", "model", "weibull", "-o", out
        ).exit_code
        == 0
    )
    before = {path.name: path.read_bytes() for path in out.iterdir()}
    page = before["own_data.html"].decode()
    assert set(before) == {"own_data.ipynb", "own_data.html"}
    assert "Weibull, log-lik" in page and "<img src=x" not in page and "<b>hours" not in page

    failed = invoke("run", "own_data", "-p", "level", "7", "-o", out)
    assert failed.exit_code == 1 and "level must lie" in failed.stderr
    assert {path.name: path.read_bytes() for path in out.iterdir()} == before
