"""Gaussian conditioning, on which kriging, the Kalman gain and Matheron's rule all rest.

Some data d and some unknowns x are jointly Gaussian. With K = cov(d, d), noise included, the
`cross` covariance C = cov(d, x), and the `residual` r = d - E[d]::

    E[x | d]   = E[x] + C' K^-1 r
    cov(x | d) = cov(x) - C' K^-1 C

Matheron's rule turns a joint prior draw (x, d) into a posterior one, by adding the same shift for
the residual between the real data and the drawn ones.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg


@dataclass(frozen=True, eq=False)
class Conditioning:
    """The data's covariance K, as its lower Cholesky factor. Data run along an array's first axis.

    The one exception is `shift`, which takes residuals as rows, since draws are rows.
    """

    lower: np.ndarray

    @classmethod
    def on(cls, covariance: np.ndarray) -> "Conditioning":
        """For data with this covariance, which includes their noise."""
        return cls(linalg.cholesky(covariance, lower=True))

    @cached_property
    def whitening(self) -> np.ndarray:
        """The matrix that `whiten` applies, for a caller that applies it very often."""
        return self.whiten(np.eye(len(self.lower)))

    @property
    def log_determinant(self) -> float:
        """The natural logarithm of the determinant of K."""
        return float(2 * np.log(np.abs(self.lower.diagonal())).sum())

    def whiten(self, values: np.ndarray) -> np.ndarray:
        """L^-1 values, for K = L L'. Whitened data are independent standard normals."""
        return linalg.solve_triangular(self.lower, values, lower=True, check_finite=False)

    def solve(self, values: np.ndarray) -> np.ndarray:
        """K^-1 values. For a cross covariance, its columns are the kriging weights."""
        return linalg.cho_solve((self.lower, True), values, check_finite=False)

    def gain(self, cross: np.ndarray) -> np.ndarray:
        """The Kalman gain C' K^-1: the matrix from a residual to the change in the unknowns."""
        return self.solve(cross).T

    def shift(self, cross: np.ndarray, residuals: np.ndarray) -> np.ndarray:
        """The change in the unknowns, for one residual or for each row of residuals."""
        return self.solve(residuals.T).T @ cross

    def explained_covariance(self, cross: np.ndarray) -> np.ndarray:
        """C' K^-1 C: what the data take from the unknowns' covariance."""
        white = self.whiten(cross)
        return white.T @ white

    def explained_variance(self, cross: np.ndarray) -> np.ndarray:
        """The diagonal of `explained_covariance`, without the rest of it."""
        white = self.whiten(cross)
        return np.einsum("i...,i...->...", white, white)
