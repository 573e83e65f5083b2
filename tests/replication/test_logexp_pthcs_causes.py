"""The logistic-exponential paper's causes, against closed forms and rows with known inputs."""

import numpy as np
import pytest

import censorlib as cl
from censorbook.papers import logexp_pthcs as paper
from censorbook.papers import logexp_pthcs_causes as causes
from censorbook.replication.designs import parse_plan
from censorbook.replication.ledger import Ledger
from censorbook.replication.published import read
from censorlib import tables

MLE, SQUARED, VARIANCE = 1.7, 1.6, 0.25
ROW = [causes.lindley(loss, MLE, SQUARED, VARIANCE) for loss in causes.LOSSES]


def fitted(row):
    """The fit to all of a row's cells but the first, as they would be printed."""
    cells = tuple((place, read(place, f"{value:.6f}")) for place, value in enumerate(row))
    return causes.fit_row(read(9, f"{SQUARED:.6f}"), cells[1:])


def test_five_cells_give_the_sixth():
    first = fitted(ROW)[0]
    assert abs(first.value - ROW[0]) <= first.slack < 1e-5


def test_a_row_with_a_wrong_cell_has_no_fit():
    assert fitted([*ROW[:3], ROW[3] + 1e-4, *ROW[4:]]) is None


def pigs(removals, T):
    data = cl.dataset("guinea_pigs")
    return cl.ProgressiveHybrid(removals, T).observe(np.repeat(data.time, data.failed)[:30])


def test_the_changed_hessian_in_the_appendixs_notation():
    sample, at = pigs([0] * 9 + [2] * 21, 45), np.array([2.2, 0.008])
    steps = np.diag(1e-4 * at)

    def U(theta):
        return 1 + np.expm1(theta[1] * sample.time) ** theta[0]

    def loglik(theta):
        return cl.loglik(cl.LogisticExponential(*theta), sample)

    def slope(f, i):
        return lambda x: (f(x + steps[i]) - f(x - steps[i])) / (2 * steps[i, i])

    right = np.array([[slope(slope(loglik, i), j)(at) for i in (0, 1)] for j in (0, 1)])
    u, u_a, u_l = U(at), slope(U, 0)(at), slope(U, 1)(at)
    u_aa, u_al = slope(slope(U, 0), 0)(at), slope(slope(U, 0), 1)(at)
    count = 2 * sample.failed + sample.removed
    first = count @ ((u * u_aa - u_aa) / u**2)
    second = 2 * (count * (u * u_al - u_a * u_l) / u**2)[sample.failed > 0].sum()
    expected = right + np.array([[first, second], [second, 0]])
    assert causes.changed_hessian(sample, *at) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(("T", "failures"), [(60, 24), (50, 14)])
def test_a_test_stopped_before_T(T, failures):
    sample = causes.before(pigs([0] * 29 + [42], 60), T)
    assert (sample.failures, sample.time[-1], sample.removed[-1]) == (failures, T, 72 - failures)


@pytest.fixture(scope="module")
def example():
    """The ledger of tables 10 and 11."""
    plans = [(45, "0*16,3*14"), (45, "0*9,2*21"), (60, "0*16,3*14"), (60, "0*9,2*21")]
    samples = {(T, plan): pigs(parse_plan(plan)[1], T) for T, plan in [*plans, (60, "0*29,42")]}
    priors = {
        "independent": cl.IndependentGamma(shape=(3, 2), rate=(3, 4)),
        "bivariate": cl.Bivariate(3, 4),
    }
    found = tables.estimates(
        cl.LogisticExponential,
        samples,
        priors=priors,
        losses=[cl.Squared(), *causes.LOSSES.values()],
        methods=["mle", "lindley", "wald", "log_wald"],
        levels=[0.9, 0.95],
    )
    ledger = Ledger(paper.PAPER)
    ledger.add(paper.ESTIMATES, found, samples)
    return ledger.frame()


def test_the_changed_hessian_gives_the_printed_lengths(example):
    lengths = example.query("table == '11'")
    assert len(lengths) == 32 and (lengths.verdict == "explained").all()
    assert lengths.reason.str.contains("T = 50").sum() == 8


def test_it_gives_table_10s_gaps_except_from_the_repeated_row(example):
    rows = example.query("prior == 'bivariate' and loss == 'squared'")
    from_repeat = (rows["T"] == "45") & (rows.scheme == "(0*9,2*21)")
    assert len(rows) == 8 and ((rows.verdict == "explained") == ~from_repeat).all()


def test_it_gives_the_variance_of_the_sample_that_table_11_lacks(example):
    rows = example.query("T == '60' and scheme == '(0*16,3*14)' and loss not in ['', 'squared']")
    assert len(rows) == 24 and (rows.verdict == "explained").sum() == 23


def test_the_printed_study_has_one_row_for_each_design():
    lengths = paper.printed_study(method="wald", level="0.95")
    assert lengths.shape == (48, 2)
    assert lengths.loc[0.5, "0*20,1*10"].tolist() == [1.754496, 0.705053]


def test_coarse_errors_of_an_exponential_rate():
    # The second difference of n log(rate) with step h is n log(1 - (h / rate)^2) / h^2.
    n, rate, h = 72, 0.01, 0.002
    found = causes.coarse_errors(lambda at: n * (np.log(at[0]) - at[0] / rate), np.array([rate]))
    assert found[0] == pytest.approx(h / np.sqrt(-n * np.log1p(-((h / rate) ** 2))))
