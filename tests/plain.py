"""A second method for everything, written for clarity. It uses nothing from censorlib.

A sample here is a pair of arrays: the time at which each unit left, and whether it failed.
"""

import numpy as np
from scipy import optimize, special, stats

#: Log density and log survival, from the textbook formulas.
FORMULAS = {
    "Weibull": lambda t, k, r: (np.log(k * r) + (k - 1) * np.log(t) - r * t**k, -r * t**k),
    "BurrXII": lambda t, a, b: (
        np.log(a * b) + (b - 1) * np.log(t) - (a + 1) * np.log1p(t**b),
        -a * np.log1p(t**b),
    ),
    "LogisticExponential": lambda t, a, r: (
        np.log(a * r)
        + r * t
        + (a - 1) * np.log(np.expm1(r * t))
        - 2 * np.log1p(np.expm1(r * t) ** a),
        -np.log1p(np.expm1(r * t) ** a),
    ),
    "Pareto": lambda t, a, s: (np.log(a / t) + a * np.log(s / t), a * np.log(s / t)),
    "Gamma": lambda t, a, r: (
        stats.gamma.logpdf(t, a, scale=1 / r),
        stats.gamma.logsf(t, a, scale=1 / r),
    ),
    "InverseWeibull": lambda t, k, r: (
        np.log(k * r) - (k + 1) * np.log(t) - r * t**-k,
        np.log(-np.expm1(-r * t**-k)),
    ),
}
#: The time at which the survival function is u.
INVERSES = {
    "Weibull": lambda u, k, r: (-np.log(u) / r) ** (1 / k),
    "BurrXII": lambda u, a, b: (u ** (-1 / a) - 1) ** (1 / b),
    "LogisticExponential": lambda u, a, r: np.log1p((1 / u - 1) ** (1 / a)) / r,
    "Pareto": lambda u, a, s: s * u ** (-1 / a),
}


def run_test(lives, rng, removals=(), k=0, m=None, T1=0.0, T2=np.inf, S=0.0, pause=np.inf):
    """Watch the units fail one at a time, and withdraw real units at random."""
    alive, left, seen, earliest = sorted(lives), [], 0, T1
    while alive:
        deadline = earliest if seen >= m else T2 if seen >= k else np.inf
        if alive[0] > deadline:
            now = max([deadline] + [time for time, _ in left])
            left += [(now, False)] * len(alive)
            break
        now = alive.pop(0)
        left.append((now, True))
        seen += 1
        if seen == m:
            earliest = max(T1, now + S)
        if seen < min(m, len(removals)) and now <= pause:
            for _ in range(removals[seen - 1]):
                alive.pop(rng.integers(len(alive)))
                left.append((now, False))
    time, failed = map(np.array, zip(*left, strict=True))
    return time, failed


@np.errstate(all="ignore")
def loglik(family, sample, first, second):
    total = 0
    for (t, failed), count in zip(*_distinct(sample), strict=True):
        total = total + count * FORMULAS[family](t, first, second)[0 if failed else 1]
    return np.where(np.isfinite(total), total, -np.inf)


def _distinct(sample):
    return np.unique(np.column_stack(sample), axis=0, return_counts=True)


@np.errstate(all="ignore")
def mle(family, sample, start):
    """The estimates and their covariance, by Nelder-Mead and plain differences."""
    time, failed = sample

    def cost(values):
        density, survival = FORMULAS[family](time, *values)
        return np.nan_to_num(-np.where(failed, density, survival).sum(), nan=np.inf)

    options = {"xatol": 1e-8, "fatol": 1e-12, "maxiter": 2000}
    found = optimize.minimize(
        lambda x: cost(np.exp(x)), np.log(start), method="Nelder-Mead", options=options
    )
    best = np.exp(found.x)
    steps = np.diag(1e-4 * best)
    hessian = [
        [
            (cost(best + a + b) - cost(best + a - b) - cost(best - a + b) + cost(best - a - b))
            / (4 * a.sum() * b.sum())
            for b in steps
        ]
        for a in steps
    ]
    return best, np.linalg.inv(hessian)


def grid_posterior(family, sample, log_prior, first, second):
    """Weights on a grid that is even in the logarithms; ``log_prior`` is a plain density."""
    a, b = np.meshgrid(first, second, indexing="ij")
    log = loglik(family, sample, a, b) + log_prior(a, b) + np.log(a * b)
    return a, b, special.softmax(log)


def _quantiles(values, weights, p):
    distinct, which = np.unique(values, return_inverse=True)
    mass = np.bincount(which.ravel(), weights.ravel())
    return np.interp(p, np.cumsum(mass) - mass / 2, distinct)


def equal_tailed(values, weights, level=0.95):
    return _quantiles(values, weights, [(1 - level) / 2, (1 + level) / 2])


def shortest(values, weights, level=0.95):
    p = np.linspace(0, 1 - level, 501)
    lower, upper = _quantiles(values, weights, [p, p + level])
    best = np.argmin(upper - lower)
    return np.array([lower[best], upper[best]])


def power_gamma_draws(sample, a, b, g, h, size, rng):
    """Exact draws of Pareto's shape and scale."""
    time, failed = sample
    top, n = min(time[failed].min(), h), time.size + b
    rate = np.log(time).sum() + np.log(g) - n * np.log(top)
    shape = rng.gamma(failed.sum() + a, 1 / rate, size)
    return shape, top * rng.random(size) ** (1 / (n * shape))


def predictive_draws(family, first, second, removals, order, rng, start=None):
    """For each parameter pair, the order-th failure of a progressive test of fresh uniforms."""
    survival, at_risk = np.ones(first.size), len(removals) + sum(removals)
    if start is not None:
        survival = np.exp(FORMULAS[family](start, first, second)[1])
    for removed in removals[:order]:
        survival = survival * rng.random(first.size) ** (1 / at_risk)
        at_risk -= removed + 1
    with np.errstate(over="ignore"):
        return INVERSES[family](survival, first, second)


def lindley(family, sample, log_prior, best, covariance):
    """A function that gives Lindley's approximation to the mean of g, term by term."""
    steps = np.diag(2e-3 * best)

    def derivative(f, *axes):
        if not axes:
            return f(*best)
        move = steps[axes[0]]

        def inner(a, b):
            return (f(a + move[0], b + move[1]) - f(a - move[0], b - move[1])) / (2 * move.sum())

        return derivative(inner, *axes[1:])

    def tensor(f, rank):
        return np.reshape([derivative(f, *axes) for axes in np.ndindex((2,) * rank)], (2,) * rank)

    third = tensor(lambda a, b: loglik(family, sample, a, b), 3)
    drift = covariance @ (tensor(log_prior, 1) + np.einsum("ijk,ij->k", third, covariance) / 2)
    return lambda g: g(*best) + (tensor(g, 2) * covariance).sum() / 2 + tensor(g, 1) @ drift
