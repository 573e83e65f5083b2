"""The search finds planted repeats in a simulated table, and none in an honest one."""

import numpy as np
import pytest

import censorlib as cl
from censorbook.replication.repeats import find_repeats

SETTINGS, QUANTITIES = ["n", "T"], ["target", "method", "prior", "loss", "statistic"]


def printed_table(seed):
    schemes = {(n, T): cl.TypeI(n, T) for n in (20, 30, 40, 60) for T in (1.5, 2, 2.5)}
    options = {"targets": ["rate", cl.Reliability(1)], "losses": [cl.Squared(), cl.Linex(0.5)]}
    methods = ["mle", "bayes", "wald"]
    rows = cl.study(cl.Exponential(1), schemes, 1000, seed, methods=methods, **options)
    rows = rows[rows.statistic.isin(["bias", "mse", "length", "coverage"])].reset_index(drop=True)
    n, T = np.array(rows.design.tolist()).T
    return rows.assign(table=rows.target, n=n, T=T)


def search(rows):
    return find_repeats(rows.assign(value=rows.value.map("{:.5f}".format)), SETTINGS, QUANTITIES)


@pytest.mark.parametrize("seed", range(4))
def test_an_honest_study_has_no_repeats(seed):
    assert search(printed_table(seed)) == {}


@pytest.mark.parametrize(("factor", "shift"), [(1, 0), (0.93, 0), (1, -0.002)])
def test_a_planted_block_is_found_with_its_relation(factor, shift):
    rows = printed_table(9)
    source, copy = ((rows["T"] == T) & (rows.table == "rate") for T in (1.5, 2.5))
    rows.loc[copy, "value"] = factor * rows.value[source].round(5).to_numpy() + shift
    found = search(rows)
    assert set(found) == set(rows.index[copy])
    assert {(r.setting, r.factor, r.shift) for r in found.values()} == {("T = 1.5", factor, shift)}
