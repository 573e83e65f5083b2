"""The closed forms behind the Pareto papers' causes, against the library and by hand."""

import numpy as np
import pytest
from scipy import integrate

import censorlib as cl
from censorbook.papers import pareto_digits, pareto_entropy, pareto_limits, pareto_pthcs
from censorbook.replication import published, report

SETTINGS = pareto_pthcs.Settings()
SAMPLE = cl.ProgressiveHybrid(SETTINGS.removals, 10).observe(SETTINGS.failure_times)
CONSTANTS = pareto_limits.Constants.of(SAMPLE, SETTINGS.prior)


@pytest.mark.parametrize("method", ["equal_tailed", "hpd"])
@pytest.mark.parametrize("order", [1, 5, 10])
def test_future_limits_are_the_librarys_where_the_formulas_hold(order, method):
    plan = tuple(SETTINGS.future_removals)
    post = cl.posterior(cl.Pareto, SAMPLE, cl.PowerGamma(*SETTINGS.prior))
    expected = tuple(post.predict_future(plan, order).interval(0.95, method))
    found = pareto_limits.future_limits(CONSTANTS, plan, order, 0.95, method)
    assert found == pytest.approx(expected, rel=1e-4)


def test_the_second_root_for_a_known_shape():
    # The later of two failures has the distribution function (1 - (x / t) ** shape) ** 2.
    known = pareto_limits.Constants(A=3e6, B=1e6, C=1, x0=1)
    root = pareto_limits.quantile(known.removed(5, 2, 2), 0.025, start=4.9)
    assert root == pytest.approx(5 * (1 + np.sqrt(0.025)) ** (-1 / 3), rel=1e-5)


@pytest.mark.parametrize("prior", [SETTINGS.prior, (3, 0.22, 5.1, 5.9), pareto_limits.VAGUE])
def test_the_cut_off_entropy_estimate_against_the_joint_posterior(prior):
    a, b, g, h = prior
    total = (SAMPLE.failed + SAMPLE.removed) @ np.log(SAMPLE.time)
    x0 = min(SAMPLE.time[0], h)

    def moment(power):
        def integrand(shape, scale):
            exponent = total + np.log(g) - (SAMPLE.n + b) * np.log(scale)
            return shape ** (SAMPLE.failures + a) * scale ** (power - 1) * np.exp(-shape * exponent)

        return integrate.dblquad(integrand, x0 / 100, x0, 0, 30, epsabs=0, epsrel=1e-8)[0]

    fit = cl.fit(cl.Pareto, SAMPLE)
    sums = np.array([[SAMPLE.n], [SAMPLE.failures], [fit.estimate("shape")], [SAMPLE.time[0]]])
    found = pareto_entropy.cut_off_estimate(*sums, prior, 0.5)
    assert found == pytest.approx([(moment(-0.5) / moment(0)) ** -2], rel=1e-6)


@pytest.mark.parametrize(
    ("value", "printed", "passes"),
    [
        (5.9206, "5.421", True),
        (8.6904, "9.690", True),
        (5.9206, "5.921", False),
        (5.9206, "5.420", False),
        (5.9206, "5.951", False),
        (5.9206, "6.021", False),
        (15.921, "25.921", False),
        (5.921, "15.921", False),
        (np.nan, "5.421", False),
    ],
)
def test_only_the_units_or_the_tenths_digit_may_differ(value, printed, passes):
    assert pareto_digits.is_one_digit_away(value, published.read(0, printed)) == passes


def test_eighteen_of_ten_thousand_numbers_are_one_digit_away():
    prints = (published.read(0, f"{x / 1000:.3f}") for x in range(10_000))
    assert sum(pareto_digits.is_one_digit_away(5.9206, printed) for printed in prints) == 18


@pytest.fixture(scope="module")
def ledger():
    return report.gather().query("paper == 'pareto_gphcs'")


def test_a_wrong_print_is_seldom_one_digit_away(ledger):
    away = ledger[ledger.reason.str.startswith("one digit")]
    assert len(away) > 30
    assert (away[["changed by 10%", "doubled"]] == "explained").mean(axis=None) < 0.05


def test_the_shared_gaps_are_those_of_the_printed_table(ledger):
    rows = ledger.query("table == '6' and method == 'credible' and statistic == 'length'")
    rows = rows.assign(x=rows.value.astype(float))
    gaps = rows.groupby(["prior", "n", "scheme"]).x.diff().round(4)
    is_explained = rows.reason.str.startswith("the length printed for the time limit before")
    assert gaps[is_explained].value_counts().to_dict() == {-0.009: 10, -0.0055: 4}


def test_the_entropy_numbers_are_undefined_but_have_a_value_beside_them(ledger):
    rows = ledger.query("target == 'beta' and loss == 'entropy'")
    assert len(rows) == 144 and set(rows.verdict) == {"undefined"}
    is_near = (rows.value.astype(float) - rows.cause_value).abs() <= rows.tolerance
    assert is_near.equals(rows.reason.str.contains("is within"))
    assert is_near[rows["T"] == "5.5"].sum() == 46
