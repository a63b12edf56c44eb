"""Model reduction: search a few patterns in place of every parameter."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from geozoo.errors import require
from geozoo.workflows.swarms.targets import Search

SCORE_REACH = 3.0  # standard deviations of the scenarios
SINGULAR_REACH = 0.5  # of each singular value


@dataclass(frozen=True, eq=False)
class Basis:
    """parameters = centre + weights @ patterns, with each weight from -1 to 1."""

    centre: np.ndarray
    patterns: np.ndarray

    @classmethod
    def pca(cls, scenarios: ArrayLike, terms: int, *, high_frequency: bool = False) -> "Basis":
        """The principal components of rows of plausible parameters.

        The high-frequency term is the sum of the components left out.
        """
        rows = np.asarray(scenarios, dtype=float)
        require(rows.ndim == 2 and np.isfinite(rows).all(), "Scenarios must be finite rows.")
        _, strength, shapes = np.linalg.svd(rows - rows.mean(axis=0), full_matrices=False)
        patterns = SCORE_REACH * strength[:, None] / np.sqrt(len(rows)) * shapes
        return cls(rows.mean(axis=0), _leading(patterns, terms, high_frequency))

    @classmethod
    def svd(cls, model: ArrayLike, terms: int, *, high_frequency: bool = False) -> "Basis":
        """The rank-one images of a well-fitting 2D model. Its NaN cells are not parameters.

        The high-frequency term is the rest of the model.
        """
        grid = np.asarray(model, dtype=float)
        require(grid.ndim == 2 and min(grid.shape) > 1, "An SVD basis needs a 2D model. Use PCA.")
        left, strength, right = np.linalg.svd(np.nan_to_num(grid), full_matrices=False)
        images = np.einsum("ik,k,kj->kij", left, strength, right)[:, np.isfinite(grid)]
        kept = _leading(images, terms, high_frequency)
        return cls(kept.sum(axis=0), np.r_[SINGULAR_REACH, np.ones(len(kept) - 1)][:, None] * kept)


def _leading(patterns: np.ndarray, terms: int, high_frequency: bool) -> np.ndarray:
    most = len(patterns) - high_frequency
    require(1 <= terms <= most, f"This basis has room for 1 to {most} terms.")
    return np.vstack([patterns[:terms], *[patterns[terms:].sum(axis=0)] * high_frequency])


class Reduced:
    """A search over a basis's weights. The original bounds still hold."""

    def __init__(self, search: Search, basis: Basis) -> None:
        size = search.bounds[0].size
        require(
            basis.centre.size == size, f"The basis has {basis.centre.size} parameters, not {size}."
        )
        self.search, self.basis = search, basis
        self.bounds = -np.ones(len(basis.patterns)), np.ones(len(basis.patterns))

    def _expand(self, weights: np.ndarray) -> np.ndarray:
        return (self.basis.centre + weights @ self.basis.patterns).clip(*self.search.bounds)

    def misfit(self, rows: np.ndarray) -> np.ndarray:
        return self.search.misfit(self._expand(rows))

    def describe(self, rows: np.ndarray) -> xr.Dataset:
        return self.search.describe(self._expand(rows))
