"""A mixture of Student-t's and a standard normal, as a proposal for importance sampling.

The standard normal is a survey's prior, or a posterior's Laplace approximation once whitened.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import special

from geozoo.ops.jit import njit

NORMAL_SHARE = 0.06  # bounds every weight, and may find a mode that the rest missed
LEAST_NU = 10
LEAST_MASS = 3e-4
EVENNESS = 0.6  # under 1, light components get more than their share, which steadies the tails


@dataclass(frozen=True, eq=False)
class Mixture:
    """Student-t components, each with a mass, a centre and a scale matrix."""

    masses: np.ndarray
    centres: np.ndarray  # (component, parameter)
    shapes: np.ndarray  # (component, parameter, parameter)
    nu_per_parameter: int = 2  # tails that are too heavy waste draws in many dimensions

    @property
    def _nu(self) -> int:
        """The degrees of freedom. With nu + size even, the density needs only a whole power."""
        size = self.centres.shape[1]
        nu = max(LEAST_NU, self.nu_per_parameter * size)
        return nu + (nu + size) % 2

    def draw(
        self, count: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Points, their log weights for the standard normal, and each component's share in each."""
        nu = self._nu
        size = self.centres.shape[1]
        roots = np.linalg.cholesky(self.shapes)
        edges = np.r_[0, np.cumsum(self.masses) * (1 - NORMAL_SHARE)]
        ends = (edges * count + rng.random()).astype(int)
        points = rng.standard_normal((count, size))
        points[: ends[-1]] *= np.sqrt(nu / rng.chisquare(nu, (ends[-1], 1)))
        for component, (first, last) in enumerate(pairwise(ends)):
            points[first:last] = self.centres[component] + points[first:last] @ roots[component].T
        return points, *self.weigh(points)

    def weigh(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The normal's log density over the mixture's, and each component's share in each point."""
        nu = self._nu
        size = self.centres.shape[1]
        roots = np.linalg.cholesky(self.shapes)
        # Densities are relative to that at a typical distance, which keeps them within range.
        log_typical = special.gammaln((nu + size) / 2) - special.gammaln(nu / 2)
        log_typical -= size / 2 * np.log(nu / 2) + (nu + size) / 2 * np.log1p(size / nu)
        heights = self.masses * (1 - NORMAL_SHARE) / roots.diagonal(0, 1, 2).prod(axis=1)
        components = _densities(points.T.copy(), self.centres, np.linalg.inv(roots), heights, nu)
        log_normal = -np.vecdot(points, points) / 2 - log_typical
        total = components.sum(axis=0) + NORMAL_SHARE * np.exp(log_normal) + 1e-300
        return log_normal - np.log(total), components / total

    def refit(
        self,
        points: np.ndarray,
        weights: np.ndarray,
        shares: np.ndarray,
        most: int,
        inertia: int = 0,
    ) -> "Mixture":
        """One weighted EM step for the `most` heaviest components.

        Few draws move one only a little: its present form counts as `inertia` effective draws, or
        at least a few for each parameter.
        """
        size = points.shape[1]
        owned = shares * weights
        masses = owned.sum(axis=1)
        kept = np.argsort(-masses)[: min(most, max(1, (masses > LEAST_MASS).sum()))]
        owned = (owned[kept] + 1e-300) / (masses[kept, None] + 1e-300 * len(points))
        effective = 1 / np.vecdot(owned, owned)
        means, spreads = _moments(points.T.copy(), owned)
        offsets = means - self.centres[kept]
        trust = effective / (effective + max(inertia, size))
        centres = self.centres[kept] + trust[:, None] * offsets
        trust = (effective / (effective + max(inertia, 3 * size)))[:, None, None]
        spreads += (1 - trust) * offsets[:, :, None] * offsets[:, None]
        shapes = (1 - trust) * self.shapes[kept] + trust * spreads
        generous = (masses[kept] + 1e-300) ** EVENNESS
        return replace(self, masses=generous / generous.sum(), centres=centres, shapes=shapes)

    def joined(self, centres: np.ndarray, shapes: np.ndarray, mass: float) -> "Mixture":
        """The mixture with new components, which share this much of the whole mass."""
        return replace(
            self,
            masses=np.r_[(1 - mass) * self.masses, np.full(len(centres), mass / len(centres))],
            centres=np.vstack([self.centres, centres]),
            shapes=np.concatenate([self.shapes, shapes]),
        )


@njit
def _densities(
    columns: np.ndarray, centres: np.ndarray, inverses: np.ndarray, heights: np.ndarray, nu: int
) -> np.ndarray:
    """Each component's density at each point, scaled to its height at a typical distance.

    Points run along the last axis, to vectorise.
    """
    size, count = columns.shape
    found = np.empty((len(centres), count))
    white = np.empty(count)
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
            squares[n] = (nu + size) / (nu + squares[n])
            found[component, n] = heights[component]
        for _ in range((nu + size) // 2):
            for n in range(count):
                found[component, n] *= squares[n]
    return found


@njit
def _moments(columns: np.ndarray, weights: np.ndarray) -> tuple:
    """The weighted mean and covariance of the points, for each component's row of weights."""
    size, count = columns.shape
    means = np.empty((len(weights), size))
    spreads = np.empty((len(weights), size, size))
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
