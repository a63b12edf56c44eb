"""Tempered sequential Monte Carlo with Hamiltonian moves, on the compiled density.

PyMC's SMC proposes from one Gaussian and calls Python for every particle. Gradient moves keep
working at a hundred parameters, and here a whole population is one call to compiled code.
"""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Protocol

import numpy as np
import xarray as xr
from scipy import linalg, optimize, special
from threadpoolctl import threadpool_limits

from geozoo._cores import cores
from geozoo.errors import require
from geozoo.inference.densities import Density
from geozoo.inference.importance import systematic

KEPT_SHARE = 0.7  # effective share of particles after each reweighting
MAX_STAGES = 300
PATH_LENGTH = 1.5
MAX_LEAPFROGS = 12
# Move until the particles' correlation with where they were falls this low, or for this long.
STAGE_MOVES = (0.2, 8)
FINAL_MOVES = (0.1, 24)


class Temperable(Protocol):
    """What tempering needs of a model."""

    @property
    def size(self) -> int:
        """The number of parameters."""

    def prior_vectors(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draws from the prior, as rows."""

    def tempered(self, beta: float) -> Density:
        """log prior + beta log likelihood."""


def sample(
    target: Temperable,
    draws: int,
    chains: int,
    rng: np.random.Generator,
    report: Callable[[float], None],
) -> tuple[np.ndarray, xr.Dataset]:
    """Independent runs: vectors as (chain, draw, size), and each run's log marginal likelihood."""
    starts = target.prior_vectors(chains * draws, rng)
    stop = threading.Event()
    prior = target.tempered(0)
    posterior = target.tempered(1)
    runs = [
        _Run(target, prior, posterior, particles, child, stop)
        for particles, child in zip(np.split(starts, chains), rng.spawn(chains), strict=True)
    ]
    with threadpool_limits(1), ThreadPoolExecutor(cores()) as pool:
        futures = [pool.submit(run.anneal) for run in runs]
        try:
            while wait(futures, 0.1).not_done:
                report(float(np.mean([run.beta**0.3 for run in runs])))
        finally:
            stop.set()
    for future in futures:
        future.result()
    statistics = {
        "log_marginal_likelihood": ("chain", [run.log_evidence for run in runs]),
        "weight_variance": ("chain", [run.variance for run in runs]),
    }
    return np.array([run.particles for run in runs]), xr.Dataset(
        statistics, {"chain": range(chains)}
    )


class _Run:
    """One population of particles, with the tempered log density and its gradient at each."""

    def __init__(
        self,
        target: Temperable,
        prior: Density,
        posterior: Density,
        particles: np.ndarray,
        rng: np.random.Generator,
        stop: threading.Event,
    ) -> None:
        self.target = target
        self.particles = particles
        self.rng = rng
        self.stop = stop
        self.prior = prior
        self.posterior = posterior
        self.beta = 0.0
        self.log_evidence = 0.0
        self.variance = 0.0
        self.step = 1.2 * target.size**-0.25

    def anneal(self) -> None:
        """Take the particles from the prior to the posterior, summing the log evidence."""
        self.logp, self.gradient = self.prior.batch(self.particles)
        for stage in range(MAX_STAGES):
            self._reweight(to_the_end=stage == MAX_STAGES - 1)
            self._move(*(FINAL_MOVES if self.beta == 1 else STAGE_MOVES))
            if self.beta == 1 or self.stop.is_set():
                return

    def _reweight(self, to_the_end: bool) -> None:
        """Raise beta as far as keeps KEPT_SHARE of the particles effective, and resample."""
        posterior, slope = self.posterior.batch(self.particles)
        possible = np.isfinite(posterior) & np.isfinite(self.logp)
        require(possible.any(), "No draw from the prior can give these data. Check the priors.")
        # The log density is linear in beta, so these two points on the line give all the others.
        left = 1 - self.beta
        likelihood = (posterior[possible] - self.logp[possible]) / left

        def kept(increase: float) -> float:
            return 1 / (special.softmax(increase * likelihood) ** 2).sum() / likelihood.size

        increase = left
        if kept(increase) < KEPT_SHARE and not to_the_end:
            increase = np.exp(
                optimize.brentq(lambda x: kept(np.exp(x)) - KEPT_SHARE, -700, np.log(increase))
            )
        self.beta = 1.0 if increase == left else self.beta + increase
        count = len(self.particles)
        self.log_evidence += special.logsumexp(increase * likelihood) - np.log(count)
        self.variance += (1 / (kept(increase) * possible.mean()) - 1) / count
        parents = systematic(special.softmax(increase * likelihood), count, self.rng.random())
        parents = np.flatnonzero(possible)[parents]
        share = increase / left
        self.particles = self.particles[parents]
        with np.errstate(invalid="ignore"):
            self.logp = (1 - share) * self.logp[parents] + share * posterior[parents]
            self.gradient = (1 - share) * self.gradient[parents] + share * slope[parents]

    def _move(self, correlation: float, most: int) -> None:
        """Move the particles until this little correlated with their starts, or `most` times."""
        density = self.target.tempered(self.beta)
        start = self.particles.copy()
        halves = np.array_split(self.particles, 2)
        # Each half moves by the other's shape. Its own would bias the evidence upwards.
        roots = [_root(half) for half in halves[::-1]]
        states = list(
            zip(np.array_split(self.logp, 2), np.array_split(self.gradient, 2), strict=True)
        )
        spread = 2 * start.var(axis=0) + 1e-300
        for _ in range(most):
            accepted = [
                self._hamiltonian(density, *part)
                for part in zip(halves, roots, states, strict=True)
            ]
            self.step = min(self.step * np.exp(np.mean(accepted) - 0.65), PATH_LENGTH)
            memory = 1 - ((self.particles - start) ** 2).mean(axis=0) / spread
            if self.stop.is_set() or np.quantile(memory, 0.9) < correlation:
                break

    def _hamiltonian(
        self, density: Density, x: np.ndarray, root: np.ndarray, state: tuple
    ) -> float:
        """One move of every particle, in place. Returns the share accepted."""
        logp, gradient = state
        # Steps vary between particles, since modes vary in width.
        step = self.step * self.rng.uniform(0.4, 1.4, (len(x), 1))
        momentum = self.rng.standard_normal(x.shape)
        energy = 0.5 * (momentum**2).sum(axis=1) - logp
        moved = x
        new_logp = logp
        new_gradient = gradient
        with np.errstate(all="ignore"):
            for leap in range(min(int(np.ceil(PATH_LENGTH / self.step)), MAX_LEAPFROGS)):
                momentum += (step if leap else step / 2) * (new_gradient @ root)
                moved = moved + step * (momentum @ root.T)
                new_logp, new_gradient = density.batch(moved)
            momentum += step / 2 * (new_gradient @ root)
            change = 0.5 * (momentum**2).sum(axis=1) - new_logp - energy
            accept = change < self.rng.exponential(size=len(x))
        x[accept] = moved[accept]
        logp[accept] = new_logp[accept]
        gradient[accept] = new_gradient[accept]
        return float(accept.mean())


def _root(particles: np.ndarray) -> np.ndarray:
    """The Cholesky factor of the particles' covariance, regularised if they are few."""
    covariance = np.atleast_2d(np.cov(particles.T))
    shrink = 0.05 if len(particles) < 3 * len(covariance) else 1e-10
    return linalg.cholesky(covariance + np.diag(shrink * covariance.diagonal() + 1e-30), lower=True)
