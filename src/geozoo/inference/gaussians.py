"""A multivariate Gaussian, and its fit to a density's draws."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from geozoo.inference.densities import Density

ENOUGH_DRAWS = 1.5  # for each parameter, to fit a covariance with no ridge
RIDGES = 0.1, 1e-3, 1e-6


@dataclass(frozen=True, eq=False)
class Gaussian:
    """vector = mean + root @ standard normal."""

    mean: np.ndarray
    root: np.ndarray

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Random vectors, shaped (count, size)."""
        return self.colour(rng.standard_normal((count, self.mean.size)))

    def colour(self, white: np.ndarray) -> np.ndarray:
        """The vectors that these rows of standard normal values give."""
        return self.mean + white @ self.root.T

    def whiten(self, vectors: np.ndarray) -> np.ndarray:
        """The standard normal values that give these vectors."""
        return np.linalg.solve(self.root, (vectors - self.mean).T).T

    def logpdf(self, vectors: np.ndarray) -> np.ndarray:
        """The normalised log density at each row."""
        constant = np.linalg.slogdet(self.root)[1] + self.mean.size * np.log(2 * np.pi) / 2
        return -0.5 * (self.whiten(vectors) ** 2).sum(axis=-1) - constant


def best_from_draws(density: Density, vectors: np.ndarray, gradients: np.ndarray) -> Gaussian:
    """`from_draws`, with the ridge that suits the density if there are few draws for its size.

    A ridge steadies the fit to a skewed density, and spoils the fit to a nearly Gaussian one.
    """
    if len(vectors) > ENOUGH_DRAWS * vectors.shape[1]:
        return from_draws(vectors, gradients, ridge=1e-10)

    def lower_bound(gaussian: Gaussian) -> float:
        trials = gaussian.draw(200, np.random.default_rng(0))
        ratios = density.batch(trials)[0] - gaussian.logpdf(trials)
        return float(np.median(np.where(np.isnan(ratios), -np.inf, ratios)))

    return max((from_draws(vectors, gradients, ridge) for ridge in RIDGES), key=lower_bound)


def from_draws(vectors: np.ndarray, gradients: np.ndarray, ridge: float) -> Gaussian:
    """The Gaussian nearest in Fisher divergence. For a Gaussian it is exact from size + 1 draws.

    Its covariance is the geometric mean of the draws' and the inverse of the gradients'.
    """
    scale = np.sqrt(vectors.std(axis=0) / gradients.std(axis=0))
    added = np.eye(scale.size) * ridge
    spread, stiffness = (
        np.atleast_2d(np.cov(x.T)) + added for x in (vectors / scale, gradients * scale)
    )
    lower = linalg.cholesky(stiffness, lower=True)
    values, directions = linalg.eigh(lower.T @ spread @ lower)
    root = scale[:, None] * linalg.solve_triangular(
        lower.T, directions * values.clip(1e-300) ** 0.25
    )
    return Gaussian(vectors.mean(axis=0) + root @ (gradients.mean(axis=0) @ root), root)
