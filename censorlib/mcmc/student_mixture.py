"""A rough copy of a density, made from draws, to propose independent Metropolis steps from."""

import numpy as np

from censorlib.core import Array

_COMPONENTS, _POINTS, _FREEDOM = 48, 2000, 5


class StudentMixture:
    """An equal mixture of Student t distributions, each fitted to the draws near a random one.

    Small patches follow curved ridges and separate peaks; large ones cover the gaps and tails.
    """

    def __init__(self, draws: Array, rng: np.random.Generator) -> None:
        points = draws[rng.integers(len(draws), size=_POINTS)]
        unit = np.maximum(points.std(axis=0), 1e-12)
        scaled, centres, roots = points / unit, [], []
        gaps = np.ones(_POINTS)
        for size in np.geomspace(40, _POINTS, _COMPONENTS):
            # A draw far from the patches so far is the likelier to start the next one.
            squares = ((scaled - rng.choice(scaled, p=gaps / gaps.sum())) ** 2).sum(axis=1)
            gaps = np.minimum(gaps, np.sqrt(squares) + 1e-9)
            patch = scaled[np.argsort(squares)[: int(size)]]
            centres.append(unit * patch.mean(axis=0))
            covariance = np.cov(patch.T) + 1e-6 * np.eye(unit.size)
            roots.append(unit[:, None] * np.linalg.cholesky(covariance))
        self._centres, self._roots = np.array(centres), np.array(roots)
        self._inverses = np.linalg.inv(self._roots).swapaxes(1, 2)
        self._log_sizes = np.linalg.slogdet(self._roots)[1][:, None]

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Independent draws, one a row."""
        which = rng.integers(_COMPONENTS, size=count)
        z = rng.standard_normal((count, self._centres.shape[1]))
        z /= np.sqrt(rng.chisquare(_FREEDOM, (count, 1)) / _FREEDOM)
        return self._centres[which] + np.einsum("bij,bj->bi", self._roots[which], z)

    def log_density(self, points: Array) -> Array:
        """Up to a constant."""
        z = (points - self._centres[:, None]) @ self._inverses
        squares = np.einsum("kbi,kbi->kb", z, z)
        terms = -(_FREEDOM + z.shape[2]) / 2 * np.log1p(squares / _FREEDOM) - self._log_sizes
        top = terms.max(axis=0)
        return top + np.log(np.exp(terms - top).sum(axis=0))
