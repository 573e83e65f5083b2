"""Each shortcut gives the core's answer, to the accuracy that the table of routes states."""

import numpy as np
import pytest

import censorlib as cl
from censorlib import routes
from censorlib.core.quadrature import STUDY
from censorlib.core.targets import resolve
from censorlib.reading import project_folder
from tests.ml.test_large_batches import Printed

SCHEME = cl.ProgressiveHybrid([1, 0] * 10, T=2)
TARGETS = [cl.Reliability(1.2), cl.Hazard(1.2), cl.Quantile(0.1)]
SEPARABLE = [cl.Weibull(1.5, 1.5), cl.BurrXII(1, 2), cl.Pareto(1.5, 0.5)]
GAMMAS = cl.IndependentGamma(shape=(2, 1), rate=(1, 1))
INTERVALS = [(0.95, "hpd"), (0.9, "equal_tailed")]


def simulated(model, count):
    return SCHEME.run(model, count, np.random.default_rng(1))[0]


def parameters(model):
    return [resolve(type(model), name) for name in model.parameters]


def maximum(model, count=50):
    fits = routes.estimate(type(model), simulated(model, count))
    errors = np.linalg.norm(fits.covariance_root, axis=2)
    return np.concatenate([np.exp(fits.point), errors], axis=None)


def profile(model):
    fits = routes.estimate(type(model), simulated(model, 30))
    targets = parameters(model) + TARGETS
    return np.ravel([routes.confidence_limits(fits, x, 0.95, "profile") for x in targets])


def one_posterior(model):
    post = cl.posterior(type(model), SCHEME.simulate(model, rng=1))
    targets = parameters(model) + TARGETS
    means = [post.estimate(x, cl.Linex(0.5)) for x in targets]
    limits = [post.interval(x, *request) for x in targets for request in INTERVALS]
    future = post.predict_future([1, 0, 2], order=2)
    return np.concatenate([means, limits, [future.median()], future.interval()], axis=None)


def many_posteriors(model, prior=None, count=60):
    prior = prior or cl.core.priors.Noninformative()
    engine = routes.posteriors(type(model), simulated(model, count), prior, STUDY)
    means = engine.estimates([(x, cl.Linex(0.5)) for x in parameters(model) + TARGETS])
    limits = [engine.limits(x, INTERVALS) for x in parameters(model)]
    return np.concatenate([means, limits], axis=None)


def funnels():
    model = cl.LogisticExponential(1.5, 0.75)
    batch = cl.TypeI(35, 0.5).run(model, 40, np.random.default_rng(1))[0]
    engine = routes.posteriors(
        type(model), batch.take(np.flatnonzero(batch.failures > 1)), GAMMAS, STUDY
    )
    return engine.estimates([(x, cl.Squared()) for x in parameters(model)]).ravel()


def lives(model):
    return simulated(model, 500).time.ravel()


#: For each shortcut, some work that uses it.
WORK = {
    "the model's own solution": [(maximum, x) for x in (cl.Exponential(1), *SEPARABLE)],
    "plain arithmetic first": [(maximum, Printed(2, 1), count) for count in (50, 500)],
    "Lagrange's conditions": [
        (profile, x) for x in (SEPARABLE[0], cl.Lognormal(1, 1), Printed(2, 1))
    ],
    "gamma table": [(many_posteriors, x, None, 300) for x in SEPARABLE],
    "θ integrated out": [(one_posterior, x) for x in SEPARABLE],
    "shared grid": [(many_posteriors, x, GAMMAS, 300) for x in (cl.Gamma(2, 1), Printed(2, 1))],
    "bent grids": [(funnels,)],
    "Newton on both ends": [(one_posterior, x) for x in (SEPARABLE[0], cl.Gamma(2, 1))],
    "quantile table": [(lives, x) for x in (cl.Gamma(2, 1), cl.Lindley(1), Printed(2, 1))],
}
CASES = [
    pytest.param(name, work, arguments, id=f"{name}: {arguments}")
    for name, cases in WORK.items()
    for work, *arguments in cases
]


@pytest.fixture
def taken(monkeypatch):
    """The names of the routes that are offered a job."""
    names, applicable = set(), routes.applicable

    def recording(*request):
        for route in applicable(*request):
            names.add(route.name)
            yield route

    monkeypatch.setattr(routes, "applicable", recording)
    return names


def test_every_shortcut_is_compared():
    assert set(WORK) == set(routes.SHORTCUTS)


@pytest.mark.parametrize(("name", "work", "arguments"), CASES)
@np.errstate(all="ignore")
def test_a_shortcut_gives_the_answer_of_the_core(name, work, arguments, taken):
    with routes.shortcuts_off():
        by_core = work(*arguments)
    assert not taken & set(routes.SHORTCUTS)
    with routes.shortcuts_off(set(routes.SHORTCUTS) - {name}):
        by_shortcut = work(*arguments)
    assert name in taken and np.isfinite(by_core).all()
    job = next(route.job for route in routes.ROUTES if route.name == name)
    accuracy = max(x.accuracy for x in routes.ROUTES if x.job == job and x.name in taken)
    if work is many_posteriors:  # the core's grids are coarser in a study
        accuracy = max(accuracy, 1e-4)
    assert by_shortcut == pytest.approx(by_core, rel=accuracy, abs=0)


def test_a_fit_and_a_posterior_name_their_route():
    sample = cl.dataset("insulating_fluid")
    fits = [cl.fit(cl.Gamma, sample), cl.fit(cl.Pareto, sample, fixed={"shape": 1})]
    assert [fit.route for fit in fits] == ["Newton", "threshold search"]
    assert cl.posterior(cl.Gamma, sample, GAMMAS).route == "grid"
    assert cl.posterior(cl.Weibull, sample).route == "θ integrated out"
    with routes.shortcuts_off():
        assert cl.posterior(cl.Weibull, sample).route == "grid over s and θ"


def test_the_workers_of_a_study_are_told_what_is_switched_off():
    def by_newton(block):
        key = cl.studies.Key("route", "mle")
        return {
            (key, "newton"): np.full(len(block.fits.point), 1.0 * (block.fits.route == "Newton"))
        }

    def share():
        table = cl.study(SEPARABLE[0], {1: SCHEME, 2: SCHEME}, 20, extra=by_newton, n_jobs=2)
        return table.query("statistic == 'newton'").value.tolist()

    with routes.shortcuts_off():
        assert share() == [1, 1]
    assert share() == [0, 0]


def test_an_unknown_shortcut_is_refused():
    with (
        pytest.raises(cl.CensorlibError, match="Did you mean 'shared grid'"),
        routes.shortcuts_off(["shared"]),
    ):
        pass


def test_the_documented_table_is_the_real_one():
    page = (project_folder() / "docs" / "architecture.md").read_text(encoding="utf-8")
    section = page.split("## Routes")[1].split("\n## ")[0]
    documented = [line for line in section.splitlines() if line.startswith("| ")][1:]
    real = []
    for route in routes.ROUTES:
        engine = f"*{route.name}*" if route.shortcut else route.name
        digits = round(-np.log10(route.accuracy))
        real.append(f"| {route.job} | {route.condition} | {engine} | {digits} |")
    assert documented == real
