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


@dataclass(frozen=True, eq=False)
class InformationForm:
    """The same update, solved among the unknowns, which is quicker where they are the fewer.

    The unknowns' prior and the data's noise are both standard normal. For data that are not linear
    in the unknowns, this is one Gauss-Newton step, and at the mode it is Laplace's approximation.
    Any leading axes are a batch of separate problems.
    """

    precision: np.ndarray  # J'J + I
    pull: np.ndarray  # J' residual - point: the gradient of the log posterior

    @classmethod
    def of(
        cls, jacobian: np.ndarray, residual: np.ndarray, point: np.ndarray | float = 0.0
    ) -> "InformationForm":
        """From the Jacobian, shaped (..., datum, unknown), and the residual, both at `point`."""
        precision = jacobian.mT @ jacobian + np.eye(jacobian.shape[-1])
        return cls(precision, np.vecmat(residual, jacobian) - point)

    @cached_property
    def step(self) -> np.ndarray:
        """From the point to the posterior's mean."""
        return np.linalg.solve(self.precision, self.pull[..., None])[..., 0]

    @cached_property
    def covariance(self) -> np.ndarray:
        """The posterior's."""
        return np.linalg.inv(self.precision)

    @property
    def root(self) -> np.ndarray:
        """The covariance's lower Cholesky factor: a draw is the mean + root @ standard normals."""
        return np.linalg.cholesky(self.covariance)

    @property
    def log_determinant(self) -> np.ndarray:
        """The precision's, which is also that of the data's covariance, J J' + I."""
        return np.linalg.slogdet(self.precision)[1]

    @property
    def explained_misfit(self) -> np.ndarray:
        """What the step takes from the sum of the squares of the residual and the point."""
        return np.vecdot(self.pull, self.step)
