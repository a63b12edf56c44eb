"""Model reduction: search a few patterns in place of every parameter."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from geozoo.errors import require
from geozoo.inference.swarms.searches import Search

SCORE_REACH = 3.0  # standard deviations of the scenarios
SINGULAR_REACH = 0.5  # of each singular value


@dataclass(frozen=True, eq=False)
class Basis:
    """A few patterns for a `swarm` to search, in place of every parameter.

    With each weight from -1 to 1, and the result clipped to the swarm's bounds::

        parameters = centre + weights @ patterns

    Parameters
    ----------
    centre : numpy.ndarray, shape (parameter,)
        In the parameters' units.
    patterns : numpy.ndarray, shape (term, parameter)
        In the same units.

    Examples
    --------
    Three parameters that may only move together:

    >>> import numpy as np
    >>> from geozoo import workflows
    >>> basis = workflows.Basis(np.zeros(3), np.ones((1, 3)))
    >>> def misfit(rows):
    ...     return ((rows - [0.2, 0.5, 0.8]) ** 2).sum(axis=1)
    >>> run = workflows.swarm(misfit, ([0] * 3, [1] * 3), basis=basis, seed=1, progress=False)
    >>> run.best["x"].values.round(2)
    array([0.5, 0.5, 0.5])
    """

    centre: np.ndarray
    patterns: np.ndarray

    @classmethod
    def pca(cls, scenarios: ArrayLike, terms: int, *, high_frequency: bool = False) -> "Basis":
        """The principal components of plausible models, about their mean.

        Each pattern spans three standard deviations of the scenarios along its component.

        Parameters
        ----------
        scenarios : array_like, shape (scenario, parameter)
            Plausible models, such as draws from a prior.
        terms : int
            The number of leading components to keep.
        high_frequency : bool
            Whether to add one more term: the sum of the components left out.

        Returns
        -------
        Basis

        Examples
        --------
        >>> from geozoo import workflows
        >>> basis = workflows.Basis.pca([[0, 1], [2, 1]], terms=1)
        >>> basis.centre, abs(basis.patterns).round(2)
        (array([1., 1.]), array([[3., 0.]]))
        """
        rows = np.asarray(scenarios, dtype=float)
        require(rows.ndim == 2 and np.isfinite(rows).all(), "Scenarios must be finite rows.")
        _, strength, shapes = np.linalg.svd(rows - rows.mean(axis=0), full_matrices=False)
        patterns = SCORE_REACH * strength[:, None] / np.sqrt(len(rows)) * shapes
        return cls(rows.mean(axis=0), _leading(patterns, terms, high_frequency))

    @classmethod
    def svd(cls, model: ArrayLike, terms: int, *, high_frequency: bool = False) -> "Basis":
        """The rank-one images s u v' of a well-fitting 2D model, whose sum is the model.

        Here s is a singular value, and u and v are its vectors. The first image may vary from
        half to one and a half times its size, and each other from none to twice its size.

        Parameters
        ----------
        model : array_like, two-dimensional
            The parameters on their grid. NaN cells are not parameters.
        terms : int
            The number of leading images to keep.
        high_frequency : bool
            Whether to add one more term: the rest of the model.

        Returns
        -------
        Basis
            Over the finite cells, row by row.

        Examples
        --------
        >>> from geozoo import workflows
        >>> workflows.Basis.svd([[1, 2], [2, 4]], terms=1).patterns.round(2)
        array([[0.5, 1. , 1. , 2. ]])
        """
        grid = np.asarray(model, dtype=float)
        require(grid.ndim == 2 and min(grid.shape) > 1, "An SVD basis needs a 2D model. Use PCA.")
        left, strength, right = np.linalg.svd(np.nan_to_num(grid), full_matrices=False)
        images = np.einsum("ik,k,kj->kij", left, strength, right)[:, np.isfinite(grid)]
        kept = _leading(images, terms, high_frequency)
        return cls(kept.sum(axis=0), np.r_[SINGULAR_REACH, np.ones(len(kept) - 1)][:, None] * kept)


def _leading(patterns: np.ndarray, terms: int, high_frequency: bool) -> np.ndarray:
    """The first `terms` patterns, and if asked for, the sum of the rest."""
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
        """The parameters that rows of weights give, clipped to their bounds."""
        return (self.basis.centre + weights @ self.basis.patterns).clip(*self.search.bounds)

    def misfit(self, rows: np.ndarray) -> np.ndarray:
        return self.search.misfit(self._expand(rows))

    def describe(self, rows: np.ndarray) -> xr.Dataset:
        return self.search.describe(self._expand(rows))
