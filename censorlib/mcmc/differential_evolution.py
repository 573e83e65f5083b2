"""Metropolis chains that need no tuning: differential evolution (ter Braak and Vrugt, 2008).

A step is a multiple of the difference between two points of an archive, in all coordinates or in
some. Such steps are symmetric, and have the posterior's own scales and correlations; a whole
difference can cross between peaks. Every second proposal is instead an independent draw from a
``StudentMixture`` fitted to the archive. The archive is drawn from the burn-in and then frozen,
after which the chains are independent of each other and exactly Markov.
"""

from collections.abc import Sequence

import numpy as np

from censorlib.core import Array, GridPosterior, newton, trapezoid
from censorlib.core.quadrature import Nodes
from censorlib.mcmc import diagnostics
from censorlib.mcmc.samplers import Sampled
from censorlib.mcmc.student_mixture import StudentMixture

_ONLY = np.zeros(1, dtype=int)
#: Chains in the burn-in, at least; its stages; and the searches for other peaks.
_CHAINS, _STAGES, _SEARCHES = 64, 10, 120
#: The unit of ``stretch`` on a logarithm without a plateau: nearly linear for 12 either way.
_WIDE = 4.0


class DifferentialEvolution:
    """Chains on one posterior, in z: a logarithm is mode + unit * stretch(z), to shorten tails."""

    @np.errstate(all="ignore")
    def __init__(
        self, engine: GridPosterior, chains: int, burn_in: int, rng: np.random.Generator
    ) -> None:
        self._engine, self._quadrature, self._rng = engine, engine.quadrature, rng
        self._logs = engine.logs[: self._quadrature.d]  # one may have been integrated out
        has_plateau = engine.plateaus.axes[0] if engine.plateaus else False
        self._unit = np.where(has_plateau, 1.0, np.where(self._logs, _WIDE, 1.0))
        self._archive = self._starts(engine, max(chains, _CHAINS))
        self._mixture: StudentMixture | None = None
        self._independent = False
        self._move_to(self._archive)
        first = self._archive
        for stage in range(_STAGES):
            if stage <= _STAGES // 2:
                self._rescue()
            path = self.run(burn_in // _STAGES + 1)
            self._archive = path[:, path.shape[1] // 2 :].reshape(-1, self._quadrature.d)
            # The starts stay among the proposals, so that no peak is forgotten.
            starts = rng.choice(first, len(self._archive) // 8)
            self._mixture = StudentMixture(np.concatenate([self._archive, starts]), rng)
        self._move_to(self._state[:chains])

    def _peaks(self) -> tuple[Array, Array]:
        """The distinct peaks that matter, highest first, and a root of the covariance at each.

        Searches start around the mode, and from shuffles of its logarithms, as when the parts of a
        mixture change places.
        """
        quadrature, rng, logs = self._quadrature, self._rng, self._logs
        spread = np.where(logs, 1, 3 * np.sqrt(np.diag(quadrature.covariance[0])))
        tried = np.tile(quadrature.mode[0], (_SEARCHES, 1))
        tried[::2, logs] = rng.permuted(tried[::2, logs], axis=1)
        tried += spread * rng.uniform(0, 1.5, (_SEARCHES, 1)) * rng.standard_normal(tried.shape)
        found = newton.maximize(
            lambda i, u: quadrature.density(0 * i, u).log_density, tried, logs, tol=1e-2
        )
        root = np.linalg.cholesky(quadrature.covariance * (1 + 1e-9 * np.eye(quadrature.d)))
        points = np.concatenate([quadrature.mode, found.point[found.converged]])
        roots = np.concatenate([root, found.covariance_root[found.converged]])
        heights = quadrature.density(_ONLY, list(points.T[:, None])).log_density[0]
        kept: list[int] = []
        for i in np.argsort(-heights):
            apart = (np.linalg.norm(np.linalg.solve(roots[j], points[i] - points[j])) for j in kept)
            if heights[i] >= heights.max() - 15 and min(apart, default=np.inf) > 1:
                kept.append(i)
        return points[kept], roots[kept]

    def _starts(self, engine: GridPosterior, count: int) -> Array:
        """Points scattered about each peak and each plateau in turn."""
        (centres, roots), mode = self._peaks(), self._quadrature.mode[0]
        if engine.plateaus:
            plateaus = engine.plateaus.points[0][np.isfinite(engine.plateaus.decay[0])]
            centres = np.concatenate([centres, plateaus])
            roots = np.concatenate([roots, roots[[0] * len(plateaus)]])
        which, z = np.arange(count) % len(centres), self._rng.standard_normal((count, mode.size))
        u = centres[which] + np.einsum("bij,bj->bi", roots[which], z)
        u[0] = centres[0]
        return np.where(self._logs, trapezoid.shrink((u - mode) / self._unit), u - mode)

    def _move_to(self, state: Array) -> None:
        self._state, self._height = state, self._log_density(state)

    def _rescue(self) -> None:
        """Move the chains that are stranded far below the rest to where others are."""
        good = self._height >= self._height.max() - 12 - 2 * self._quadrature.d
        others = self._rng.choice(np.flatnonzero(good), good.size)
        self._move_to(self._state[np.where(good, np.arange(good.size), others)])

    @np.errstate(all="ignore")
    def nodes(self, z: Array) -> Nodes:
        """The posterior at points whose last axis runs over the coordinates."""
        u = self._quadrature.mode[0] + np.where(self._logs, self._unit * trapezoid.stretch(z), z)
        return self._quadrature.density(_ONLY, list(np.moveaxis(u, -1, 0)[:, None]))

    def _log_density(self, z: Array) -> Array:
        log_jacobian = np.log(trapezoid.stretch_slope(z[:, self._logs])).sum(axis=1)
        return np.fmax(self.nodes(z).log_density[0] + log_jacobian, -np.inf)

    def _steps(self, count: int) -> Array:
        """Half of the steps move every coordinate; one in five is a whole difference."""
        rng, d = self._rng, self._quadrature.d
        first, second = self._archive[rng.integers(len(self._archive), size=(2, count))]
        moving = (rng.random((count, d)) < 0.3) | (rng.random((count, 1)) < 0.5)
        moving[np.arange(count), rng.integers(d, size=count)] = True
        length = 2.38 / np.sqrt(2 * moving.sum(axis=1)) * np.exp(rng.uniform(-1.3, 0.3, count))
        length[rng.random(count) < 0.15] /= 6
        length[rng.random(count) < 0.2] = 1
        return length[:, None] * moving * (first - second) * rng.normal(1, 0.02, (count, d))

    def _advance(self) -> int:
        """Make one Metropolis-Hastings step in each chain, and count those accepted."""
        count, self._independent = len(self._state), not self._independent
        if self._independent and self._mixture:
            proposal = self._mixture.draw(count, self._rng)
            both = self._mixture.log_density(np.concatenate([self._state, proposal]))
            correction = both[:count] - both[count:]
        else:
            proposal, correction = self._state + self._steps(count), np.zeros(count)
        height = self._log_density(proposal)
        take = np.log(self._rng.random(count)) < height - self._height + correction
        self._state = np.where(take[:, None], proposal, self._state)
        self._height = np.where(take, height, self._height)
        return int(take.sum())

    @np.errstate(all="ignore")
    def run(self, draws: int, thin: int = 1) -> Array:
        """Every ``thin``-th state, in an array of shape (chains, draws, coordinates)."""
        path, accepted = np.empty((len(self._state), draws, self._quadrature.d)), 0
        for i in range(draws):
            accepted += sum(self._advance() for _ in range(thin))
            path[:, i] = self._state
        self.acceptance = accepted / (len(path) * draws * thin)
        return path

    def run_until_mixed(self, draws: int, thinnings: Sequence[int], enough: float) -> Array:
        """Try ever more thinned runs, until one has a good R-hat and ``enough`` effective draws."""
        for thin in thinnings:
            path = self.run(draws, thin)
            if all(
                diagnostics.ess(x) > enough and diagnostics.rank_r_hat(x) <= diagnostics.MAX_R_HAT
                for x in np.moveaxis(path, -1, 0)
            ):
                break
        return path

    def sampled(self, path: Array) -> Sampled:
        """The models along a path that ``run`` gave."""
        size, points = path.shape[:2], path.reshape(-1, self._quadrature.d)
        flat = self._engine.draw_models(self.nodes(points), self._rng)
        model = flat.at([c.reshape(size) for c in flat.coordinates])
        return Sampled(model, np.ones(size), self.acceptance)


def differential_evolution(
    engine: GridPosterior,
    size: tuple[int, int],
    burn_in: int,
    collapse: bool | None,
    rng: np.random.Generator,
) -> Sampled:
    """Run (chains, draws). If ``collapse`` is None, slow chains are rerun and thinned."""
    sampler = DifferentialEvolution(engine, size[0], burn_in, rng)
    thinnings = (1, 4, 16) if collapse is None else (1,)
    return sampler.sampled(sampler.run_until_mixed(size[1], thinnings, size[0] * size[1] / 8))
