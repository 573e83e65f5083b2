import numpy as np
import pandas as pd
import pytest

import censorlib as cl
from censorlib import plots, tables
from censorlib.display import number, say, show

ATTACK = "<script>alert('$x$')</script>"


def test_text_stays_text():
    frame = pd.DataFrame({ATTACK: [ATTACK]}, index=pd.Index([ATTACK], name=ATTACK))
    for output in (say(ATTACK), show(frame, ATTACK, note=ATTACK), show(frame, ATTACK, folded=True)):
        assert "<script" not in output.markup and "&lt;script" in output.markup
        assert "mathjax_ignore" in output.markup


def test_long_tables_are_shown_whole():
    assert show(pd.DataFrame(np.ones((500, 40)))).markup.count("<td>") == 20_000


def test_numbers():
    values = [1.0, 0.00001234, 12345.6, np.inf, np.nan, 7, 0.0]
    assert [number(v) for v in values] == ["1.000", "1.234e-05", "12,346", "∞", "–", "7", "0"]


def test_a_missing_estimate_keeps_its_row_and_reason():
    samples = {"fine": cl.Sample([0.5, 2, 3]), "none": cl.Sample([2, 3])}
    found = tables.estimates(cl.BurrXII, samples, priors={"flat": None})
    assert found.groupby("design").size().nunique() == 1
    assert found.query("design == 'fine'").value.notna().all()
    refused = found.query("design == 'none'")
    assert refused.value.isna().all() and refused.note.str.contains("below 1").all()
    with pytest.raises(cl.CensorlibError, match="one cell"):
        tables.wide(found, ["design"], ["method"])


def test_export(tmp_path):
    table = pd.DataFrame(
        {"95% a_b": [1.23456789, np.inf]}, index=pd.Index(["x & y", "z"], name="k")
    )
    assert tables.export({"t": table}, tmp_path / "new") == ["t.csv", "t.tex"]
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "new/t.csv", index_col=0), table)
    lines = (tmp_path / "new/t.tex").read_text().splitlines()
    assert lines[2:6] == [
        r"k & 95\% a\_b \\",
        r"\midrule",
        r"x \& y & 1.235 \\",
        r"z & $\infty$ \\",
    ]


def test_a_true_model_lies_on_the_diagonal():
    model = cl.Weibull(2, 3)
    sample = cl.ProgressiveTypeII([1] * 2000).simulate(model, rng=1)
    x, y = plots.pp(sample, [model]).axes[0].lines[1].get_data()
    assert np.abs(x - y).max() < 0.08
    x, y = plots.qq(sample, [model, None]).axes[0].lines[1].get_data()
    assert np.median(x / y) == pytest.approx(1, abs=0.03)
