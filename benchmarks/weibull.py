"""The Weibull model beside survreg and the Python packages."""

import json
import subprocess
import timeit

import numpy as np
import pandas as pd
from measuring import HERE, ONE_THREAD, SCHEME, TRUTH, best_of, mean_and_hpd, report
from scipy import integrate

import censorlib as cl
from censorlib.core.batch import Batch
from censorlib.core.priors import Noninformative
from censorlib.core.quadrature import STUDY
from censorlib.core.targets import Parameter
from censorlib.routes import posteriors

TARGETS = ["shape", "rate"]


def per_replicate(replications, **options):
    def once():
        cl.study(TRUTH, SCHEME, replications, targets=TARGETS, progress=False, **options)

    return best_of(once) / replications


def dense_grid(sample):
    """Means and HPD limits of shape and rate, from a plain 1500 by 3000 grid."""
    found = cl.fit(cl.Weibull, sample)
    shape = found.estimate("shape") * np.geomspace(0.05, 5, 1500)
    rate = found.estimate("rate") * np.geomspace(0.01, 3000, 3000)
    exposure = sample.time ** shape[:, None] @ (sample.failed + sample.removed)
    log = (sample.failures - 1) * np.log(np.outer(shape, rate)) - np.outer(exposure, rate)
    log += shape[:, None] * (np.log(sample.time) @ sample.failed)
    joint = np.exp(log - log.max())
    return [
        mean_and_hpd(shape, integrate.simpson(joint, x=rate, axis=1)),
        mean_and_hpd(rate, integrate.simpson(joint, x=shape, axis=0)),
    ]


def posterior_error(samples):
    """The largest relative error of the grids that studies use."""
    worst = 0
    for sample in samples:
        batch = Batch(sample.time[None], 1.0 * sample.failed[None], 1.0 * sample.removed[None])
        engine = posteriors(cl.Weibull, batch, Noninformative(), STUDY)
        for name, exact in zip(TARGETS, dense_grid(sample), strict=True):
            mean = engine.estimates([(Parameter(name), cl.Squared())]).item()
            ours = np.append(mean, engine.limits(Parameter(name), [(0.95, "hpd")]))
            worst = max(worst, np.abs(ours / exact - 1).max())
    return worst


def side_by_side(peer_python, folder):
    rng = np.random.default_rng(1)
    samples = [SCHEME.simulate(TRUTH, rng) for _ in range(1000)]
    units = (
        pd.DataFrame(zip(*s.to_lifelines(), strict=True), columns=["time", "event"])
        for s in samples
    )
    table = pd.concat(dict(enumerate(units)), names=["replicate", "unit"]).astype({"event": int})
    table.to_csv(folder / "samples.csv")

    def output(*command):
        return subprocess.check_output(
            [*command, folder / "samples.csv"], env=ONE_THREAD, text=True
        )

    r_seconds, *r_answers = map(float, output("Rscript", HERE / "survreg.R").split())
    peers = json.loads(output(peer_python, HERE / "peers.py").splitlines()[-1])
    bayes_peer = peers.pop("SurPyval fit_bayes")

    fits = [cl.fit(cl.Weibull, sample) for sample in samples]
    ours = np.array([(f.model.shape, f.model.scale, f.standard_error("shape")) for f in fits])
    ours[:, 2] /= ours[:, 0]
    gap = np.abs(np.reshape(r_answers, (-1, 3)) / ours - 1).max()
    report("survreg, a fit", f"{1e3 * r_seconds:.2f} ms", gap < 1e-5, f"agrees to {gap:.0e}")
    for name, peer in peers.items():
        gap = np.abs(peer["answers"] / ours[: len(peer["answers"]), :2] - 1).max()
        report(
            f"{name}, a fit", f"{1e3 * peer['seconds']:.1f} ms", gap < 2e-3, f"agrees to {gap:.0e}"
        )
    # SurPyval's prior is flat in log scale, where our default is flat in log rate.
    flat = cl.IndependentGamma(shape=(0, 0), scale=(0, 0))
    limits = [
        cl.posterior(cl.Weibull, s, flat).interval("shape", method="equal_tailed")
        for s in samples[:10]
    ]
    gap = np.abs(np.divide(bayes_peer["answers"][:10], limits) - 1).max()
    seconds = f"{1e3 * bayes_peer['seconds']:.1f} ms"
    report("SurPyval fit_bayes with an interval", seconds, gap < 1e-2, f"agrees to {gap:.0e}")

    fastest = min(peer["seconds"] for peer in peers.values())
    mle = per_replicate(100_000)
    bayes = per_replicate(10_000, methods=["bayes", "hpd"])
    fresh = [[cl.Sample(s.time, s.failed, s.removed) for s in samples] for _ in range(3)]
    single = min(
        timeit.repeat(lambda: [cl.fit(cl.Weibull, s) for s in fresh.pop()], number=1, repeat=3)
    )
    single /= len(samples)
    report("censorlib, MLE with Wald intervals, a replicate", f"{1e6 * mle:.1f} µs")
    report("censorlib, posterior means with HPD intervals, a replicate", f"{1e6 * bayes:.0f} µs")
    report("censorlib, one cl.fit", f"{1e6 * single:.0f} µs")
    for what, ratio, least in [
        ("MLE against survreg", r_seconds / mle, 100),
        ("MLE against the fastest Python peer", fastest / mle, 2000),
        ("posterior against fit_bayes", bayes_peer["seconds"] / bayes, 300),
        ("one cl.fit against the fastest Python peer", fastest / single, 20),
    ]:
        report(what, f"{ratio:,.0f} times", ratio >= least, f"at least {least:,}")
    error = posterior_error(samples[:20])
    report(
        "posterior's relative error against a dense grid",
        f"{error:.0e}",
        error < 1e-5,
        "under 1e-5",
    )
