"""The T1-T2 mixture: a Type-II test that runs on for a fixed extra time."""

import numpy as np
import pandas as pd
import scipy
from scipy import special

from censorlib import routes
from censorlib.core import Array, DesignError, LifetimeModel, checks, roots
from censorlib.models import Model, check_model
from censorlib.schemes.base import Scheme, Stop, check_failures, check_units
from censorlib.schemes.hybrid import binomial_below


class MixtureT1T2(Scheme):
    """The T1-T2 mixture scheme: run on for a time ``S`` after the ``m``-th failure.

    Parameters
    ----------
    n : int
        The number of units put on test.
    m : int
        The number of failures to wait for, from 1 to ``n``.
    S : float
        The supplementary time. With 0, this is Type-II censoring.

    Notes
    -----
    With X_i the time of the i-th failure, the test stops at min(X_m + S, X_n).

    Examples
    --------
    >>> MixtureT1T2(n=5, m=2, S=1).observe([0.5, 1.2, 2.2, 2.3]).failures
    3
    """

    cases = ("S after failure m", "the last unit")

    def __init__(self, n: int, m: int, S: float) -> None:
        self.n = check_units(n)
        self.m = check_failures("m", m, "n", self.n)
        self.S = checks.positive("S", S, DesignError, zero=True)
        self.plan = np.zeros(self.n, dtype=int)
        self._settings = {"n": self.n, "m": self.m, "S": self.S}

    def stop(self, times: Array) -> Stop:
        limit = times[:, self.m - 1] + self.S
        # The sum is rounded, and a failure at exactly the limit must still count.
        failures = (times <= limit[:, None] * (1 + 2 * roots.EPS)).sum(axis=1)
        last = times[np.arange(len(times)), failures - 1]
        complete = failures == self.n
        time = np.where(complete, last, np.maximum(limit, last))
        return Stop(failures, time, complete.astype(int), ~complete & (self.S > 0))

    def _in_words(self) -> str:
        return f"It stops a time {self.S:g} after failure {self.m}, or when all have failed."

    def failure_distribution(self, model: Model) -> pd.Series:
        """Compute the distribution of the number of failures.

        Parameters
        ----------
        model : Model
            The lifetime model, with values.

        Returns
        -------
        Series
            The probability of each number of failures from m to n.

        Notes
        -----
        Given the m-th failure at x, each of the n - m survivors fails within S with probability
        1 - sf(x + S) / sf(x). That binomial distribution is averaged over x by quadrature.
        """
        counts = np.arange(self.m, self.n + 1)
        chances = self._count_probabilities(check_model(model), counts)
        return pd.Series(chances, index=pd.Index(counts, name="failures"), name="probability")

    @np.errstate(all="ignore")
    def _count_probabilities(self, model: LifetimeModel, counts: Array) -> Array:
        """sf(x) at the m-th failure is beta(n - m + 1, m); integrate over its normal score z."""
        survivors, more = self.n - self.m, counts - self.m
        log_binomial = -np.log1p(survivors) - special.betaln(more + 1, survivors - more + 1)

        def integrand(z: float) -> Array:
            H = -np.log(special.betaincinv(survivors + 1, self.m, special.ndtr(z)))
            extra = model.cumulative_hazard(routes.simulated_lives(model, H) + self.S) - H
            p = -np.expm1(-max(extra, 0)) if self.S else 0.0
            log_chance = log_binomial + special.xlogy(more, p)
            log_chance += special.xlog1py(survivors - more, -p)
            return np.exp(log_chance - z * z / 2) / np.sqrt(2 * np.pi)

        return scipy.integrate.quad_vec(integrand, -7.5, 7.5, epsabs=1e-11, norm="max")[0]

    @property
    def tractable(self) -> bool:
        return True

    def breakpoints(self, landmarks: Array) -> Array:
        return np.logaddexp(landmarks, np.log(self.S))

    def fewest_at_risk(self) -> float:
        return self.n - self.m + 1

    def exposure(self, model: Model, t: Array) -> tuple[Array, Array]:
        """The chance that the test is running at t, and the mean number on test.

        It runs if fewer than m had failed by t - S and some unit is still alive. With
        B(n, p) = P(binomial(n, p) < m) and F the distribution function::

            running = B(n, F(t - S)) - F(t) ** n * B(n, F(t - S) / F(t)),
            alive   = n * (1 - F(t)) * B(n - 1, F(t - S)).
        """
        n, m = self.n, self.m
        sf_earlier, sf_now = model.sf(t - self.S), model.sf(t)
        alive = n * sf_now * binomial_below(m, n - 1, sf_earlier)
        failed_lately = np.clip((sf_earlier - sf_now) / np.maximum(1 - sf_now, 1e-300), 0, 1)
        all_failed = (1 - sf_now) ** n * binomial_below(m, n, failed_lately)
        running = binomial_below(m, n, sf_earlier) - all_failed
        # Far in the tail that difference cancels; the mean number alive bounds it on both sides.
        floor = np.maximum(binomial_below(m, n, sf_now), alive / n)
        return np.clip(running, floor, alive), alive

    def case_probabilities(self, model: Model) -> Array:
        complete = min(self._count_probabilities(model, np.array([self.n]))[0], 1)
        return np.array([1 - complete, complete])
