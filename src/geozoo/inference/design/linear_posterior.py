"""The linear algebra of a Gaussian posterior, C = (G' N^-1 G + P^-1)^-1."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from geozoo.errors import InputError
from geozoo.inference.conditioning import Conditioning
from geozoo.inference.design.covariance import Covariance, finite_rows

DENSE = 4000  # parameters; past this their posterior covariance is never formed


@dataclass(eq=False)
class Setup:
    """What is derived from a linear problem's Jacobian G, prior covariance P and noise N."""

    prior: Covariance
    noise: Covariance
    white: np.ndarray  # N^-1/2 G
    # For a linearised PyMC model: from one of its variables to its value and Jacobian.
    expressions: Callable[[Any], tuple[np.ndarray, np.ndarray]] | None = None

    @property
    def size(self) -> int:
        """The number of parameters."""
        return self.white.shape[1]

    def expand(self, variable: Any) -> tuple[np.ndarray, np.ndarray]:
        """The value and Jacobian of a model's variable, at the point of linearisation."""
        if self.expressions is None:
            raise InputError("Only a linearised PyMC model has named variables. Give rows instead.")
        return self.expressions(variable)

    def rows(self, name: str, given: Any) -> np.ndarray | None:
        """Checked rows of sensitivities, from a matrix or a model's variable. None stays None."""
        if given is None:
            return None
        is_variable = isinstance(given, str) or hasattr(given, "owner")
        return self.expand(given)[1] if is_variable else finite_rows(name, given, self.size)

    @property
    def _cross(self) -> np.ndarray:
        """The whitened data's covariance with the parameters."""
        return (self.prior.matrix @ self.white.T).T

    @cached_property
    def _data(self) -> Conditioning:
        """On the whitened data, for more than DENSE parameters."""
        return Conditioning.on(self._cross @ self.white.T + np.eye(len(self.white)))

    @cached_property
    def _factors(self) -> tuple[np.ndarray, float]:
        """B, with C = B'B if dense and P - B'B if not; and log det P - log det C."""
        if self.size > DENSE:
            return self._data.whiten(self._cross), self._data.log_determinant
        root = self.prior.dense_root()
        # QR, since the normal equations would square the condition of a sharp posterior.
        upper = np.linalg.qr(np.vstack([self.white @ root, np.eye(self.size)]), mode="r")
        precision = Conditioning(upper.T)
        return precision.whiten(root.T), precision.log_determinant

    @cached_property
    def dense(self) -> np.ndarray:
        """C as a matrix, for at most DENSE parameters."""
        return self._factors[0].T @ self._factors[0]

    @property
    def variances(self) -> np.ndarray:
        """The diagonal of C, at any size."""
        if self.size <= DENSE:
            return self.dense.diagonal()
        explained = self._factors[0]
        return (self.prior.matrix.diagonal() - np.einsum("ij,ij->j", explained, explained)).clip(0)

    @property
    def log_determinant(self) -> float:
        """The natural logarithm of the determinant of C."""
        return self.prior.log_determinant - self._factors[1]

    def leave_one_out(self) -> tuple[np.ndarray, np.ndarray]:
        """K^-1 G P and the diagonal of K^-1, for K = G P G' + N.

        They follow from C too, but for sharp data only as a small difference of large numbers.
        """
        whiten = self.noise.whiten
        count = len(self.white)
        if self.size > DENSE:
            root = whiten(self._data.whitening.T, True)
            return root @ self._factors[0], np.vecdot(root, root)
        prior = self.prior.dense_root()
        left, strength, right = np.linalg.svd(self.white @ prior, full_matrices=False)
        left = whiten(left, True)
        share = 1 / (1 + strength**2)
        unreached = (self.noise.inverse_diagonal() - np.vecdot(left, left)).clip(0) * (
            count > self.size
        )
        return left * (strength * share) @ right @ prior.T, left**2 @ share + unreached

    def times_covariance(self, rows: np.ndarray) -> np.ndarray:
        """The product rows @ C, without forming a large C."""
        if self.size <= DENSE:
            return rows @ self.dense
        explained = self._factors[0]
        return (self.prior.matrix @ rows.T).T - rows @ explained.T @ explained
