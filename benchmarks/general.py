"""The path that a user's model takes, beside the same model as it is coded in R."""

import subprocess

import numpy as np
import pandas as pd
from measuring import HERE, ONE_THREAD, best_of, mean_and_hpd, report
from scipy import integrate

import censorlib as cl
from censorlib.core.quadrature import STUDY
from censorlib.core.targets import Parameter
from censorlib.routes import estimate, posteriors

SCHEME = cl.ProgressiveHybrid([1, 0] * 10, T=2)
PRIOR = cl.IndependentGamma(shape=(2, 1), rate=(1, 1))
NAMES = "shape", "rate"


class ByHazards(cl.Model):
    """The generalized exponential."""

    shape: float
    rate: float

    def log_hazard(self, t):
        x = self.rate * t
        log_share = np.log(-np.expm1(-x))
        log_pdf = np.log(self.shape * self.rate) - x + (self.shape - 1) * log_share
        return log_pdf - np.log(-np.expm1(self.shape * log_share))

    def cumulative_hazard(self, t):
        return -np.log(-np.expm1(self.shape * np.log(-np.expm1(-self.rate * t))))


class AsPrinted(cl.Model):
    """The same, as a paper prints it."""

    shape: float
    rate: float

    def pdf(self, t):
        tail = np.exp(-self.rate * t)
        return self.shape * self.rate * tail * (1 - tail) ** (self.shape - 1)

    def cdf(self, t):
        return (1 - np.exp(-self.rate * t)) ** self.shape


def per_replicate(model, replications, **options):
    return best_of(lambda: cl.study(model, SCHEME, replications, **options)) / replications


@np.errstate(all="ignore")
def dense_grid(batch, row):
    """Means and HPD limits of shape and rate, from a plain 1000 by 1000 grid."""
    shape, rate = np.geomspace(0.05, 40, 1000), np.geomspace(0.01, 10, 1000)
    a, log = shape[:, None], (np.log(shape) - shape)[:, None] - rate
    for t, failed, removed in zip(
        batch.time[row], batch.failed[row], batch.removed[row], strict=True
    ):
        log_share = np.log(-np.expm1(-rate * t))
        log += failed * (np.log(a * rate) - rate * t + (a - 1) * log_share)
        log += removed * np.log(-np.expm1(a * log_share))
    joint = np.exp(log - log.max())
    return [
        *mean_and_hpd(shape, integrate.simpson(joint, x=rate, axis=1)),
        *mean_and_hpd(rate, integrate.simpson(joint, x=shape, axis=0)),
    ]


def answers(family, batch):
    """What a study computes for each sample: ML's four numbers, and the posterior's six."""
    fits, engine = estimate(family, batch), posteriors(family, batch, PRIOR, STUDY)
    targets = [Parameter(name) for name in NAMES]
    values = [target.of(fits.model) for target in targets]
    errors = [value * fits.linked(t)[1] for value, t in zip(values, targets, strict=True)]
    bayes = [
        [engine.estimates([(t, cl.Squared())])[:, 0], *engine.limits(t, [(0.95, "hpd")])[0]]
        for t in targets
    ]
    return np.transpose(values + errors), np.concatenate(bayes).T


def beside_r(folder):
    batch = SCHEME.run(ByHazards(2, 1), 1000, np.random.default_rng(1))[0]
    used = batch.leaving > 0
    columns = {name: getattr(batch, name)[used] for name in ("time", "failed", "removed")}
    pd.DataFrame({"replicate": np.nonzero(used)[0], **columns}).to_csv(folder / "general.csv")
    command = ["Rscript", HERE / "optim.R", folder / "general.csv"]
    printed = np.array(subprocess.check_output(command, env=ONE_THREAD).split(), dtype=float)
    (optim, chain), r_fits, r_chains = np.split(printed, [2, 4002])
    exact = np.array([dense_grid(batch, row) for row in range(20)])
    off = np.abs(r_chains.reshape(-1, 6) / exact - 1).max()
    report("R's optim with a Hessian", f"{1e6 * optim:.0f} µs")
    report("R, 11,000 Metropolis steps", f"{1e3 * chain:.0f} ms", off < 0.5, f"errs by {off:.0e}")
    for family in (ByHazards, AsPrinted):
        fits, bayes = answers(family, batch)
        gap, error = np.abs(r_fits.reshape(-1, 4) / fits - 1), np.abs(bayes[:20] / exact - 1).max()
        name, typical = family.__name__, np.median(gap)
        report(f"{name}, median gap to optim", f"{typical:.0e}", typical < 1e-3, "under 1e-3")
        report(
            f"{name}, posterior against a dense grid", f"{error:.0e}", error < 1e-3, "under 1e-3"
        )
        options = {"methods": ["bayes", "hpd"], "priors": {"gamma": PRIOR}}
        for what, ours, theirs, least in [
            ("MLE with Wald", per_replicate(family(2, 1), 20_000), optim, 10),
            ("means with HPD", per_replicate(family(2, 1), 4000, **options), chain, 200),
        ]:
            times = f"{theirs / ours:.0f} times faster; at least {least}"
            report(f"{name}, {what}", f"{1e6 * ours:.0f} µs", theirs / ours >= least, times)


def built_in():
    for model in (cl.Weibull(1.5, 1.5), cl.Lognormal(0, 1), cl.Gamma(2, 1)):
        seconds = per_replicate(model, 20_000)
        report(f"{type(model).__name__}, MLE with Wald", f"{1e6 * seconds:.1f} µs")
    weibull, target = cl.Weibull(1.5, 1.5), cl.Reliability(1)
    seconds = per_replicate(weibull, 20_000, methods=["profile"], targets=[target])
    report("Weibull, MLE with a profile interval", f"{1e6 * seconds:.0f} µs")
    sample = SCHEME.simulate(weibull, rng=1)
    fit = cl.fit(cl.Weibull, sample)
    one = best_of(lambda: cl.fit(cl.Weibull, sample), 50)
    profile = best_of(lambda: fit.interval(target, method="profile"), 50)
    report("one profile interval", f"{1e3 * profile:.1f} ms", target=f"{profile / one:.1f} fits")
