"""The chapters run through, far from their defaults."""

import html
import re

import nbformat
import pytest

import censorlib as cl
from censorbook.book import chapters, running
from censorbook.papers import PAPERS

pytestmark = pytest.mark.slow

FILES = {
    "censored": cl.ProgressiveHybrid([2] * 12, 900).simulate(cl.Weibull(2, 1000), rng=1),
    "tiny": cl.Sample(cl.Weibull(0.7, 1e-3).rvs(12, rng=1)),
    "25 lives": cl.Sample(cl.Pareto(1, 50).rvs(25, rng=1)),
    "no failures": cl.Sample([3], [0], [10]),
}
QUICK = {"replications": 20, "n_jobs": 1}
SHORT = {
    "failure_times": [0.2, 0.5, 0.9, 2, 30],
    "removals": [1, 0, 3, 0, 1],
    "future_removals": [3, 0],
}
PTHCS = QUICK | {
    "study_sizes": [9, 5],
    "study_T": 3,
    "true_shape": 0.5,
    "true_scale": 1,
    "prior": [2, 0.1, 3, 100],
}
GPHCS = PTHCS | {"study_sizes": [[9, 5, 3]], "k": 3, "linex_c": -1, "entropy_q": -0.5, "level": 0.8}
BURR = QUICK | {
    "study_sizes": [9, 5, 3],
    "study_T": 1,
    "true_alpha": 0.4,
    "true_beta": 5,
    "k": 3,
    "t": 0.3,
}
BURR |= {"prior": [2, 1, 2, 1], "study_prior": [1, 1, 1, 1], "study_t": 2, "more_levels": []}
WEIBULL = QUICK | {
    "study_sizes": [8, 3],
    "study_S": 5,
    "truths": [0.4, 9],
    "prior": [2, 1, 1, 1],
    "linex_c": 2,
}
WEIBULL |= {"design": [10, 10, 0], "design_truth": [5, 0.01], "level": 0.9}
LOGEXP = QUICK | {"study_plans": "3,0*4", "study_T": 9, "true_shape": 0.6, "true_rate": 0.2}
LOGEXP |= {"prior": [5, 5, 2, 30], "linex_c": 1, "entropy_q": 0.5}
MOTORS = {
    "data_file": str(cl.dataset_path("motors")),
    "stress": "temp",
    "law": "arrhenius",
    "use": 130,
}
RECORDED = "analysed as they are"

SETTINGS = [
    ("pareto_pthcs", PTHCS | SHORT | {"T": [1, 50]}, "failure m"),
    ("pareto_pthcs", PTHCS | SHORT | {"T": 0.1}, "no failures"),
    ("pareto_pthcs", PTHCS | {"data_file": "censored"}, RECORDED),
    ("pareto_pthcs", PTHCS | {"data_file": "25 lives", "T": 80}, "<td>T</td>"),
    ("pareto_gphcs", GPHCS | SHORT | {"T": 0.1, "remove_after_T": True}, "failure k"),
    ("pareto_gphcs", GPHCS | SHORT | {"T": [1, 50]}, "failure m"),
    ("pareto_gphcs", GPHCS | {"data_file": "25 lives", "T": 80}, "<td>T</td>"),
    ("pareto_gphcs", GPHCS | {"data_file": "tiny"}, RECORDED),
    ("burr_gphcs", BURR | SHORT | {"T": 0.1}, "failure k"),
    ("burr_gphcs", BURR | SHORT | {"T": [1, 50], "t": 0, "study_t": 0}, "failure m"),
    ("burr_gphcs", BURR | {"data_file": "censored"}, "no failure is below 1"),
    ("weibull_t1t2", WEIBULL | {"examples": [[3, 0.2], [5, 100]]}, "S after failure m"),
    ("weibull_t1t2", WEIBULL | {"data_file": "tiny", "examples": [4, 1]}, "the last unit"),
    ("weibull_t1t2", WEIBULL | {"data_file": "censored"}, RECORDED),
    ("weibull_t1t2", WEIBULL | {"data_file": "no failures"}, "no failures"),
    ("logexp_pthcs", LOGEXP | {"examples": [[500, "5*12"], [25, "62,0*9"]]}, "failure m"),
    ("logexp_pthcs", LOGEXP | {"data_file": "25 lives", "examples": [70, "0*19,5"]}, "<td>T</td>"),
    ("logexp_pthcs", LOGEXP | {"data_file": "censored"}, RECORDED),
    ("logexp_pthcs", LOGEXP | {"data_file": "no failures"}, "no failures"),
    (
        "own_data",
        {"data_file": "censored", "model": "lognormal", "times": [10, 500]},
        "survives to 500",
    ),
    ("own_data", MOTORS, "At stress 130: The time by which 10%"),
    ("own_data", {"data_file": "no failures", "fixed": [["shape", 2]]}, "it is at least"),
    ("own_data", {"data_file": str(cl.dataset_path("cracks"))}, "as they were observed"),
    ("own_data", {"data_file": "tiny"}, "nothing to predict"),
    (
        "own_data",
        {"data_file": "no failures", "prior": [["shape", 4, 2], ["rate", 1, 9]]},
        "Predicted failure",
    ),
    (
        "own_paper",
        QUICK | {"data_file": "tiny", "t": 1e-3, "prior": [1, 1e-3, 1, 1e-2]},
        "simulation.tex",
    ),
    ("likelihood", {"t": 0, "replications": 0}, "1 under every model"),
    ("extending", {"n": 12, "m": 8, "shape": 0.8, "scale": 100, "seed": 7}, "calibrated interval"),
    (
        "planning",
        {"shape": 0.7, "scale": 30, "budget": 2500, "p": 0.5, "n": 12, "m": 4, "replications": 50},
        "most precise",
    ),
]


@pytest.mark.parametrize(
    ("chapter", "parameters", "expected"), SETTINGS, ids=lambda v: v if isinstance(v, str) else ""
)
def test_a_chapter_runs_through(chapter, parameters, expected, tmp_path):
    if parameters.get("data_file") in FILES:
        FILES[parameters["data_file"]].to_frame().to_csv(tmp_path / "data.csv")
        parameters = parameters | {"data_file": "data.csv"}
    outputs = [
        o
        for cell in running.execute(chapter, parameters, tmp_path).cells
        for o in cell.get("outputs", ())
    ]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    markup = "".join(output.get("data", {}).get("text/html", "") for output in outputs)
    assert expected in markup
    # Only what no parameter touches may keep a verdict: Burr's example 1, and the model tables.
    untouched = {"burr_gphcs": 3} | (
        {} if "data_file" in parameters else {"weibull_t1t2": 26, "logexp_pthcs": 52}
    )
    verdicts = re.findall(r'<small [^>]*class="cl-', markup)
    assert len(verdicts) == untouched.get(chapter, 0)


#: Another prior, and words about the paper's data, prior or simulation as if they were this run's.
PAPER_ONLY = {
    "pareto_pthcs": (
        [2, 0.1, 3, 100],
        ["shows both endings", "hardly touches", "predicted sharply", "prior does best"],
    ),
    "pareto_gphcs": (
        [2, 0.1, 3, 100],
        ["give the three cases", "shortens the shape's", "fan out upwards", "improve on it"],
    ),
    "burr_gphcs": (
        [2, 1, 2, 1],
        ["prior wins", "in place of the paper's 2.05", "maker has an answer", "For T = 3.5"],
    ),
    "weibull_t1t2": (
        [2, 1, 1, 1],
        ["30 March precipitation", "leading by 6.5", "near 1.9 in every", "cover too often"],
    ),
    "logexp_pthcs": (
        [5, 5, 2, 30],
        ["72 guinea pigs", "comes first, about", "Deaths bunch", "exactly the true values"],
    ),
}


def words(notebook):
    """The prose and the outputs, without the code."""
    prose = [cell.source for cell in notebook.cells if cell.cell_type == "markdown"]
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    return "\n".join(
        prose + [html.unescape(o.get("data", {}).get("text/html", "")) for o in outputs]
    )


@pytest.mark.parametrize("chapter", PAPERS)
def test_a_page_on_other_data_makes_none_of_the_papers_claims(chapter, tmp_path):
    prior, claims = PAPER_ONLY[chapter]
    usual = words(nbformat.read(chapters.path(chapter), 4))
    assert [claim for claim in claims if claim not in usual] == []
    hours = cl.TypeII(30, 20).simulate(cl.Weibull(1.5, 900), rng=1)
    hours.to_frame().to_csv(tmp_path / "data.csv")
    changed = {"data_file": str(tmp_path / "data.csv"), "prior": prior, "replications": 0}
    page = words(running.execute(chapter, changed, tmp_path))
    assert f"rerun**, with `data_file = 'data.csv'`, `prior = {prior}`" in page[:200]
    assert [claim for claim in claims if claim in page] == []
    # No Burr XII MLE exists in hours, so the hand calculations must say whose data they use.
    assert ("(not the data above), R(1)" in page) == (chapter == "burr_gphcs")
