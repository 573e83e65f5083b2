"""Models whose cumulative hazard is a multiplier times a baseline: H(t) = theta * G(t; s).

Pareto, Burr XII and Weibull have this form. Once s is fixed, theta has a closed-form maximum and a
gamma posterior, so the usual priors for these models are stated in s and theta.
"""

from typing import ClassVar, Self

import numpy as np

from censorlib.core.arrays import Array
from censorlib.core.model import PairedLogHazards


class Separable(PairedLogHazards):
    """The base of the models with H(t) = theta * G(t; s)."""

    #: The names of theta and of s.
    multiplier: ClassVar[str]
    other: ClassVar[str]

    @staticmethod
    def baseline(log_t: Array, log_s: Array) -> tuple[Array, Array]:
        """The hazards with theta equal to 1.

        Parameters
        ----------
        log_t : ndarray
            The logarithms of times.
        log_s : ndarray
            The logarithm of the parameter s.

        Returns
        -------
        tuple of ndarray
            The logarithms of G'(t; s) and G(t; s).
        """
        raise NotImplementedError

    @classmethod
    def assemble(cls, log_s: Array, log_theta: Array) -> Self:
        """Make models from s and theta.

        Parameters
        ----------
        log_s : ndarray
            The logarithm of the parameter s.
        log_theta : ndarray
            The logarithm of the multiplier.

        Returns
        -------
        Separable
            One instance whose parameters are arrays.
        """
        return cls.at([log_theta, log_s])

    def split(self) -> tuple[Array, Array]:
        """The inverse of ``assemble``.

        Returns
        -------
        tuple of ndarray
            log s and log theta.
        """
        return self.coordinates[1], self.coordinates[0]

    def log_hazards(self, t: Array) -> tuple[Array, Array]:
        log_s, log_theta = self.split()
        log_g, log_G = self.baseline(np.log(t), log_s)
        return log_theta + log_g, log_theta + log_G
