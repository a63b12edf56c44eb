"""The mode of a posterior, and the Gaussian that touches it there."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

from geozoo.errors import require
from geozoo.workflows._native import Density


@dataclass(frozen=True, eq=False)
class Gaussian:
    """vector = mean + root @ standard normal."""

    mean: np.ndarray
    root: np.ndarray

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return self.mean + rng.standard_normal((count, self.mean.size)) @ self.root.T

    def logpdf(self, vectors: np.ndarray) -> np.ndarray:
        white = linalg.solve(self.root, (vectors - self.mean).T)
        constant = np.linalg.slogdet(self.root)[1] + self.mean.size * np.log(2 * np.pi) / 2
        return -0.5 * (white**2).sum(axis=0) - constant


def climb(density: Density, start: np.ndarray, iterations: int = 5000) -> tuple[np.ndarray, float]:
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


def jacobian(function: Callable[[np.ndarray], np.ndarray], vector: np.ndarray) -> np.ndarray:
    """By central differences: a row for each output, a column for each input."""
    steps = np.diag(1e-5 * np.maximum(1, 1e-3 * np.abs(vector)))
    columns = [(function(vector + s) - function(vector - s)) / (2 * s.max()) for s in steps]
    return np.column_stack(columns)


def laplace(density: Density, mode: np.ndarray) -> Gaussian:
    hessian = -jacobian(lambda vector: density(vector)[1], mode)
    values, vectors = linalg.eigh(np.nan_to_num(hessian + hessian.T) / 2)
    require(
        values.min() > 0,
        "The posterior has no proper peak, so it has no Laplace approximation. Use NUTS or SMC.",
    )
    return Gaussian(mode, vectors / np.sqrt(values))


def pareto_k(log_weights: np.ndarray) -> float:
    """The tail shape of importance weights: over 0.7, they cannot be relied on."""
    from arviz_stats.base import array_stats

    finite = log_weights[np.isfinite(log_weights)]
    if finite.size < 50:
        return np.inf
    if finite.max() - np.median(finite) < 0.1:  # near-equal weights have no tail to fit
        return 0.0
    return float(array_stats.psislw(-finite)[1])
