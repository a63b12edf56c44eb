"""A mixture of Student-t's and the standard normal prior, as a proposal for importance sampling."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import special

from geozoo.ops.jit import njit

PRIOR_SHARE = 0.06  # bounds every weight, and may find a mode that the rest missed
LEAST_NU = 10
LEAST_MASS = 3e-4
EVENNESS = 0.6  # under 1, light components get more than their share, which steadies the tails


@dataclass(frozen=True, eq=False)
class Mixture:
    """Student-t components, each with a mass, a centre and a scale matrix."""

    masses: np.ndarray
    centres: np.ndarray  # (component, parameter)
    shapes: np.ndarray  # (component, parameter, parameter)

    @property
    def _nu(self) -> int:
        """The degrees of freedom. With nu + size even, the density needs only a whole power."""
        size = self.centres.shape[1]
        nu = max(LEAST_NU, 2 * size)
        return nu + (nu + size) % 2

    def draw(
        self, count: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Points, their log weights before any likelihood, and each component's share in each."""
        nu, size, roots = self._nu, self.centres.shape[1], np.linalg.cholesky(self.shapes)
        edges = np.r_[0, np.cumsum(self.masses) * (1 - PRIOR_SHARE)]
        ends = (edges * count + rng.random()).astype(int)
        points = rng.standard_normal((count, size))
        points[: ends[-1]] *= np.sqrt(nu / rng.chisquare(nu, (ends[-1], 1)))
        for component, (first, last) in enumerate(pairwise(ends)):
            points[first:last] = self.centres[component] + points[first:last] @ roots[component].T
        return points, *self.weigh(points)

    def weigh(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The prior's log density over the mixture's, and each component's share in each point."""
        nu, size, roots = self._nu, self.centres.shape[1], np.linalg.cholesky(self.shapes)
        constant = (
            special.gammaln((nu + size) / 2) - special.gammaln(nu / 2) - size / 2 * np.log(nu / 2)
        )
        masses = self.masses * (1 - PRIOR_SHARE)
        heights = masses * np.exp(constant - np.log(roots.diagonal(0, 1, 2)).sum(axis=1))
        components = _densities(points.T.copy(), self.centres, np.linalg.inv(roots), heights, nu)
        log_prior = -np.vecdot(points, points) / 2
        total = components.sum(axis=0) + PRIOR_SHARE * np.exp(log_prior) + 1e-300
        return log_prior - np.log(total), components / total

    def refit(
        self, points: np.ndarray, weights: np.ndarray, shares: np.ndarray, most: int
    ) -> "Mixture":
        """One weighted EM step for the heaviest components. Few draws move one only a little."""
        size, owned = points.shape[1], shares * weights
        masses = owned.sum(axis=1)
        kept = np.argsort(-masses)[: min(most, max(1, (masses > LEAST_MASS).sum()))]
        owned, masses = (
            (owned[kept] + 1e-300) / (masses[kept, None] + 1e-300 * len(points)),
            masses[kept] + 1e-300,
        )
        effective = 1 / np.vecdot(owned, owned)
        means, spreads = _moments(points.T.copy(), owned)
        offsets, trust = means - self.centres[kept], effective / (effective + size)
        centres = self.centres[kept] + trust[:, None] * offsets
        trust = (effective / (effective + 3 * size))[:, None, None]
        spreads += (1 - trust) * offsets[:, :, None] * offsets[:, None]
        generous = masses**EVENNESS
        return Mixture(
            generous / generous.sum(), centres, (1 - trust) * self.shapes[kept] + trust * spreads
        )

    def joined(self, centres: np.ndarray, shapes: np.ndarray, mass: float) -> "Mixture":
        """The mixture with new components, which share this much of the whole mass."""
        masses = np.r_[(1 - mass) * self.masses, np.full(len(centres), mass / len(centres))]
        return Mixture(
            masses, np.vstack([self.centres, centres]), np.concatenate([self.shapes, shapes])
        )


@njit
def _densities(
    columns: np.ndarray, centres: np.ndarray, inverses: np.ndarray, heights: np.ndarray, nu: int
) -> np.ndarray:
    """Each component's density at each point, times its mass and (2 pi)^(size / 2).

    Points run along the last axis, to vectorise.
    """
    size, count = columns.shape
    found, white = np.empty((len(centres), count)), np.empty(count)
    for component in range(len(centres)):
        squares = np.zeros(count)
        for i in range(size):
            start = 0.0
            for j in range(i + 1):
                start -= inverses[component, i, j] * centres[component, j]
            for n in range(count):
                white[n] = start
            for j in range(i + 1):
                factor = inverses[component, i, j]
                for n in range(count):
                    white[n] += factor * columns[j, n]
            for n in range(count):
                squares[n] += white[n] * white[n]
        for n in range(count):
            squares[n], found[component, n] = 1 / (1 + squares[n] / nu), heights[component]
        for _ in range((nu + size) // 2):
            for n in range(count):
                found[component, n] *= squares[n]
    return found


@njit
def _moments(columns: np.ndarray, weights: np.ndarray) -> tuple:
    """The weighted mean and covariance of the points, for each component's row of weights."""
    size, count = columns.shape
    means, spreads = np.empty((len(weights), size)), np.empty((len(weights), size, size))
    weighted = np.empty(count)
    for component in range(len(weights)):
        for i in range(size):
            total = 0.0
            for n in range(count):
                weighted[n] = weights[component, n] * columns[i, n]
                total += weighted[n]
            means[component, i] = total
            for j in range(i + 1):
                total = 0.0
                for n in range(count):
                    total += weighted[n] * columns[j, n]
                spreads[component, i, j] = spreads[component, j, i] = (
                    total - means[component, i] * means[component, j]
                )
    return means, spreads
