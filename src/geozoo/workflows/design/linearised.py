"""The Gaussian posterior of a linear, or linearised, problem."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg

from geozoo.errors import InputError, require
from geozoo.workflows.design.covariance import Covariance, finite_rows

DENSE = 4000  # parameters; past this their posterior covariance is never formed
MAX_DATA = 12_000  # with more parameters than that


class Linearised:
    """C = (G' N^-1 G + P^-1)^-1.

    `jacobian` has a row for each measurement made so far, and a column for each parameter. `prior`
    and `noise` are standard deviations or covariance matrices; the prior's may be sparse.
    """

    def __init__(
        self, jacobian: Any, prior: Any, noise: Any, *, names: Sequence[str] | None = None
    ) -> None:
        rows = finite_rows("The Jacobian", jacobian)
        self.size = rows.shape[1]
        require(self.size, "The Jacobian has no columns.")
        require(
            self.size <= DENSE or len(rows) <= MAX_DATA,
            f"With over {DENSE:,} parameters, the limit is {MAX_DATA:,} measurements.",
        )
        self.names = _names(names, len(rows))
        self._prior = Covariance("The prior", prior, self.size)
        self._noise = Covariance("The noise", noise, len(rows))
        self._white = self._noise.whiten(rows)
        self._expressions: Callable[[Any], tuple[np.ndarray, np.ndarray]] | None = None

    def __repr__(self) -> str:
        return f"Linearised: {len(self._white):,} measurements of {self.size:,} parameters"

    def value(self, variable: Any) -> np.ndarray:
        """A model's variable, by name or as an expression, at the point of linearisation."""
        return self._of_model(variable)[0]

    def jacobian(self, variable: Any) -> np.ndarray:
        """Its slopes there: a row for each of its values, and a column for each parameter."""
        return self._of_model(variable)[1]

    def covariance(self, targets: Any = None) -> np.ndarray:
        """Of the parameters, or of rows of sensitivities to them, or of a model's variable."""
        rows = self._rows("The targets", targets)
        count = self.size if rows is None else len(rows)
        require(count <= DENSE, f"This needs the whole covariance, so at most {DENSE:,} targets.")
        return self._dense if rows is None else self._times(rows) @ rows.T

    def sd(self, targets: Any = None) -> np.ndarray:
        """The same, as standard deviations, at any size."""
        rows = self._rows("The targets", targets)
        if rows is not None:
            return np.sqrt(np.vecdot(self._times(rows), rows).clip(0))
        if self.size <= DENSE:
            return np.sqrt(self._dense.diagonal())
        explained = self._factors[0]
        return np.sqrt(
            (self._prior.matrix.diagonal() - np.einsum("ij,ij->j", explained, explained)).clip(0)
        )

    def _of_model(self, variable: Any) -> tuple[np.ndarray, np.ndarray]:
        if self._expressions is None:
            raise InputError("Only a linearised PyMC model has named variables. Give rows instead.")
        return self._expressions(variable)

    def _rows(self, name: str, given: Any) -> np.ndarray | None:
        if given is None:
            return None
        is_variable = isinstance(given, str) or hasattr(given, "owner")
        return self.jacobian(given) if is_variable else finite_rows(name, given, self.size)

    @cached_property
    def _factors(self) -> tuple[np.ndarray, float]:
        """B, with C = B'B if dense and P - B'B if not; and log det P - log det C."""
        if self.size <= DENSE:
            root = self._prior.dense_root()
            # QR, since the normal equations would square the condition of a sharp posterior.
            lower = np.linalg.qr(np.vstack([self._white @ root, np.eye(self.size)]), mode="r").T
            right = root.T
        else:
            right = (self._prior.matrix @ self._white.T).T
            lower = linalg.cholesky(right @ self._white.T + np.eye(len(right)), lower=True)
        factor = linalg.solve_triangular(lower, right, lower=True, check_finite=False)
        return factor, 2 * np.log(np.abs(lower.diagonal())).sum()

    @cached_property
    def _dense(self) -> np.ndarray:
        return self._factors[0].T @ self._factors[0]

    @property
    def _log_determinant(self) -> float:
        return self._prior.log_determinant - self._factors[1]

    def _leaving_out(self) -> tuple[np.ndarray, np.ndarray]:
        """K^-1 G P and the diagonal of K^-1, for K = G P G' + N.

        They follow from C too, but for sharp data only as a small difference of large numbers.
        """
        whiten, count = self._noise.whiten, len(self._white)
        if self.size > DENSE:
            spread = (self._prior.matrix @ self._white.T).T
            lower = linalg.cholesky(spread @ self._white.T + np.eye(count), lower=True)
            root = whiten(linalg.solve_triangular(lower, np.eye(count), lower=True).T, True)
            return root @ self._factors[0], np.vecdot(root, root)
        prior = self._prior.dense_root()
        left, strength, right = np.linalg.svd(self._white @ prior, full_matrices=False)
        left, share = whiten(left, True), 1 / (1 + strength**2)
        unreached = (self._noise.inverse_diagonal() - np.vecdot(left, left)).clip(0) * (
            count > self.size
        )
        return left * (strength * share) @ right @ prior.T, left**2 @ share + unreached

    def _times(self, rows: np.ndarray) -> np.ndarray:
        """rows @ C."""
        if self.size <= DENSE:
            return rows @ self._dense
        explained = self._factors[0]
        return (self._prior.matrix @ rows.T).T - rows @ explained.T @ explained


def _names(names: Sequence[str] | None, count: int) -> np.ndarray:
    labels = np.arange(1, count + 1) if names is None else np.array(names, dtype=str)
    require(labels.shape == (count,), f"There are {labels.size} names for {count} rows.")
    return labels
