"""Covariances as users give them, checked: standard deviations, or a dense or sparse matrix."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from geozoo.errors import InputError, require


def finite_rows(name: str, values: Any, columns: int | None = None) -> np.ndarray:
    """The values as a dense matrix, checked. `name` starts any message."""
    try:
        rows = np.atleast_2d(
            np.asarray(values.toarray() if sparse.issparse(values) else values, float)
        )
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a matrix of numbers.") from None
    require(
        rows.ndim == 2 and columns in (None, rows.shape[1]),
        f"{name} has shape {rows.shape}, but needs a column for each of the {columns or ''} "
        f"parameters.",
    )
    # A product is many times quicker than isfinite, and NaN and infinity both survive it.
    require(
        np.isfinite(rows @ np.ones(rows.shape[1])).all(), f"{name} holds NaN or infinite values."
    )
    return rows


def positive_vector(name: str, values: Any, size: int, allow_zero: bool = False) -> np.ndarray:
    """One value or one each, checked, as a vector of this size."""
    vector = np.asarray(values, dtype=float)
    require(
        vector.shape in ((), (size,)), f"{name} has shape {vector.shape}, but needs {size} values."
    )
    vector = np.broadcast_to(vector, size)
    for i in np.flatnonzero(~((vector >= 0 if allow_zero else vector > 0) & np.isfinite(vector)))[
        :1
    ]:
        mend = "cannot be negative" if allow_zero else "must be positive: nothing is known exactly"
        raise InputError(f"{name} is {vector[i]:g} at number {i + 1}, but {mend}.")
    return vector


def row_names(names: Sequence[str] | None, count: int) -> np.ndarray:
    """A name for each row, or else its number from 1."""
    labels = np.arange(1, count + 1) if names is None else np.array(names, dtype=str)
    require(labels.shape == (count,), f"There are {labels.size} names for {count} rows.")
    return labels


class Covariance:
    """A symmetric positive definite `matrix`, with its `log_determinant`."""

    def __init__(self, name: str, values: Any, size: int) -> None:
        self.root: Any = None
        if not sparse.issparse(values) and np.ndim(values) < 2:
            sd = positive_vector(name, values, size)
            self.matrix = sparse.diags_array(sd**2).tocsr()
            self.log_determinant = 2 * np.log(sd).sum()
            return
        matrix = (
            sparse.csr_array(values, dtype=float)
            if sparse.issparse(values)
            else finite_rows(name, values)
        )
        require(
            matrix.shape == (size, size),
            f"{name} has shape {matrix.shape}, but needs {size} standard deviations or a {size} by "
            f"{size} covariance.",
        )
        require(
            abs(matrix - matrix.T).max() <= 1e-6 * abs(matrix).max(), f"{name} is not symmetric."
        )
        self.matrix = (matrix + matrix.T) / 2
        pivots = self._pivots()
        require(
            (pivots > 0).all(),
            f"{name} is not positive definite. Check its correlations, or add a little to its "
            f"diagonal.",
        )
        self.log_determinant = np.log(pivots).sum()

    def _pivots(self) -> np.ndarray:
        """The pivots of a symmetric factorisation: all positive only if it is definite."""
        try:
            if not sparse.issparse(self.matrix):
                self.root = linalg.cholesky(self.matrix, lower=True)
                return self.root.diagonal() ** 2
            options = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
            factors = splu(self.matrix.tocsc(), "MMD_AT_PLUS_A", **options)
            return factors.U.diagonal() * (factors.perm_r == factors.perm_c)
        except (linalg.LinAlgError, RuntimeError):
            return np.zeros(1)

    @property
    def is_diagonal(self) -> bool:
        """Whether it is stored as a diagonal alone."""
        return sparse.issparse(self.matrix) and self.matrix.nnz == self.matrix.shape[0]

    def dense_root(self) -> np.ndarray:
        """The lower Cholesky factor L, where the matrix is L L'."""
        return (
            linalg.cholesky(self.matrix.toarray(), lower=True) if self.root is None else self.root
        )

    def whiten(self, rows: np.ndarray, transposed: bool = False) -> np.ndarray:
        """The product L^-1 @ rows, or with L' in place of L if `transposed`."""
        if self.is_diagonal:
            return rows / np.sqrt(self.matrix.diagonal())[:, None]
        return linalg.solve_triangular(self.dense_root(), rows, lower=True, trans=int(transposed))

    def inverse_diagonal(self) -> np.ndarray:
        """The diagonal of the matrix's inverse."""
        if self.is_diagonal:
            return 1 / self.matrix.diagonal()
        return (self.whiten(np.eye(self.matrix.shape[0])) ** 2).sum(axis=0)
