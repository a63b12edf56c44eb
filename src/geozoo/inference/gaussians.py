"""The mode of a posterior, and the Gaussian that touches it there."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

from geozoo.errors import require
from geozoo.inference.densities import Density

NUDGE = 0.01
ENOUGH_DRAWS = 1.5  # for each parameter, to fit a covariance with no ridge
RIDGES = 0.1, 1e-3, 1e-6


@dataclass(frozen=True, eq=False)
class Gaussian:
    """vector = mean + root @ standard normal."""

    mean: np.ndarray
    root: np.ndarray

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Random vectors, shaped (count, size)."""
        return self.mean + rng.standard_normal((count, self.mean.size)) @ self.root.T

    def whiten(self, vectors: np.ndarray) -> np.ndarray:
        """The standard normal values that give these vectors."""
        return np.linalg.solve(self.root, (vectors - self.mean).T).T

    def logpdf(self, vectors: np.ndarray) -> np.ndarray:
        """The normalised log density at each row."""
        constant = np.linalg.slogdet(self.root)[1] + self.mean.size * np.log(2 * np.pi) / 2
        return -0.5 * (self.whiten(vectors) ** 2).sum(axis=-1) - constant


def climb(
    density: Callable[[np.ndarray], tuple[float, np.ndarray]],
    start: np.ndarray,
    iterations: int = 5000,
) -> tuple[np.ndarray, float]:
    """The nearest mode uphill, and its log density."""

    def cost(vector: np.ndarray) -> tuple[float, np.ndarray]:
        logp, gradient = density(vector)
        if np.isfinite(logp) and np.isfinite(gradient).all():
            return -logp, -gradient
        # Finite, so that the line search steps back instead of giving up.
        return ceiling, np.zeros_like(vector)

    ceiling = 10 * abs(density(start)[0]) + 1e3
    options = {"maxiter": iterations, "maxfun": 4 * iterations, "ftol": 1e-13, "maxcor": 30}
    found = optimize.minimize(cost, start, jac=True, method="L-BFGS-B", options=options)
    return found.x, -float(found.fun)


def off_centre(
    density: Callable[[np.ndarray], tuple[float, np.ndarray]], start: np.ndarray
) -> np.ndarray:
    """A start nearby. A prior's centre is often a point of symmetry, which no climb can leave."""
    nearby = start + NUDGE * np.random.default_rng(0).standard_normal(start.size)
    return nearby if np.isfinite(density(nearby)[0]) else start


def curvature(density: Density, vector: np.ndarray) -> np.ndarray:
    """Minus the Hessian of the log density, by central differences of its gradient."""
    steps = np.maximum(density.step, density.step**1.6 * np.abs(vector))
    behind, ahead = (density.batch(vector + side * np.diag(steps))[1] for side in (-1, 1))
    hessian = np.nan_to_num(behind - ahead) / (2 * steps[:, None])
    return (hessian + hessian.T) / 2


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


def laplace(density: Density, mode: np.ndarray) -> Gaussian:
    """The Gaussian at a mode whose precision is minus the Hessian there."""
    values, vectors = linalg.eigh(curvature(density, mode))
    require(
        values.min() > 0,
        "The posterior has no proper peak, so it has no Laplace approximation. Use NUTS or SMC.",
    )
    return Gaussian(mode, vectors / np.sqrt(values))


def pareto_k(log_weights: np.ndarray) -> float:
    """The tail shape of importance weights: over 0.7, they cannot be relied on."""
    return smooth(log_weights[np.isfinite(log_weights)])[1]


def smooth(log_weights: np.ndarray) -> tuple[np.ndarray, float]:
    """Pareto-smoothed log weights, and their tail shape."""
    from arviz_stats.base import array_stats

    if log_weights.size < 50 or not np.isfinite(log_weights).all():
        return np.zeros(log_weights.size), np.inf
    if log_weights.max() - np.median(log_weights) < 0.1:  # near-equal weights have no tail to fit
        return log_weights, 0.0
    try:
        smoothed, shape = array_stats.psislw(-log_weights)
    except ValueError:  # the tail is one repeated value, as for a discrete variable
        return log_weights, np.inf
    return smoothed, float(shape)
