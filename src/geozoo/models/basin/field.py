"""A Matern-3/2 Gaussian field on a grid, as a sum of cosines.

The field is Y W X', with cosine bases X and Y and independent Gaussian amplitudes W whose variances
follow the Matern spectrum. Its length can then be inferred with no matrix to factorise. Cosines
reflect at their ends, which doubles the variance there, so they extend beyond the grid.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from geozoo.models.basin.grid import Grid
from geozoo.ops.jit import njit
from geozoo.ops.separable import Operator

PADDING = 0.15


@dataclass(frozen=True, eq=False)
class CosineField:
    """The cosine bases of one grid. Calling it with the waves' amplitudes gives the field."""

    along_x: np.ndarray  # (x, wave)
    along_y: np.ndarray
    wavenumber: np.ndarray  # (y wave, x wave), in radians per metre
    cells: np.ndarray  # the inside cells, in the flattened grid

    @classmethod
    def on(cls, grid: Grid) -> "CosineField":
        along_x, kx = _cosines(grid.x.size, grid.size[0])
        along_y, ky = _cosines(grid.y.size, grid.size[1])
        return cls(
            along_x, along_y, np.hypot(kx[None, :], ky[:, None]), np.flatnonzero(grid.inside)
        )

    def spread(self, length: Any, about_mean: bool = False) -> Any:
        """Each amplitude's sd, for a variance that averages 1 over the padded grid.

        `about_mean` leaves out the level wave, for a field whose mean is a parameter of its own.
        """
        # (3 + (k l)^2)^-(3/2 + dimensions/2), without the cost of a general power.
        base = 1 / (3 + length**2 * self.wavenumber.ravel() ** 2)
        power = base**2 * (base**0.5 if min(self.wavenumber.shape) > 1 else 1)
        root = power**0.5 * (self.wavenumber.ravel() > 0) if about_mean else power**0.5
        return root / (root**2).sum() ** 0.5

    def __call__(self, amplitudes: Any) -> Any:
        """The field at the inside cells."""
        from geozoo.ops.kernel import Kernel

        synthesis = Kernel(_synthesise, _analyse, self.cells.shape, matrix=_as_matrix)
        return synthesis(amplitudes, self.along_x, self.along_y, self.cells)


def _as_matrix(basis: tuple) -> Operator:
    """`_synthesise` and `_analyse` for many columns at once, in their own precision."""
    along_x, along_y, cells = basis

    def across(y: np.ndarray, x: np.ndarray, columns: np.ndarray) -> np.ndarray:
        count = columns.shape[1]
        halfway = y.astype(columns.dtype) @ columns.reshape(y.shape[1], -1)
        halfway = halfway.reshape(len(y), x.shape[1], count)
        return (x.astype(columns.dtype) @ halfway).reshape(-1, count)

    def synthesise(amplitudes: np.ndarray) -> np.ndarray:
        return across(along_y, along_x, amplitudes)[cells]

    def analyse(weights: np.ndarray) -> np.ndarray:
        on_grid = np.zeros((len(along_y) * len(along_x), weights.shape[1]), weights.dtype)
        on_grid[cells] = weights
        return across(along_y.T, along_x.T, on_grid)

    return Operator(synthesise, analyse)


# As one kernel this compiles in a tenth of the time that PyTensor's matrix products take.
@njit
def _synthesise(amplitudes: np.ndarray, basis: tuple) -> np.ndarray:
    """The sum of the waves, at the inside cells."""
    along_x, along_y, cells = basis
    waves = np.ascontiguousarray(amplitudes).reshape(along_y.shape[1], along_x.shape[1])
    on_grid, values = (along_y @ waves @ along_x.T).ravel(), np.empty(cells.size)
    for i in range(cells.size):
        values[i] = on_grid[cells[i]]
    return values


@njit
def _analyse(amplitudes: np.ndarray, weights: np.ndarray, basis: tuple) -> np.ndarray:
    """The transpose of `_synthesise`, for the gradient."""
    along_x, along_y, cells = basis
    on_grid = np.zeros(len(along_y) * len(along_x))
    for i in range(cells.size):
        on_grid[cells[i]] = weights[i]
    return (along_y.T @ on_grid.reshape(len(along_y), len(along_x)) @ along_x).ravel()


def _cosines(cells: int, size: float) -> tuple[np.ndarray, np.ndarray]:
    """Cosines of unit mean square at the cell centres, and their wavenumbers."""
    padding = int(np.ceil(PADDING * cells)) if cells > 1 else 0
    waves = np.arange(cells + 2 * padding)
    wavenumber = np.pi * waves / (waves.size * size)
    position = (padding + np.arange(cells) + 0.5) * size
    return np.where(waves, np.sqrt(2), 1) * np.cos(np.outer(position, wavenumber)), wavenumber


def softplus(values: Any) -> Any:
    """log(1 + exp(values)). Uncompiled, PyTensor's own calls Python for every value."""
    from geozoo.ops.kernel import Kernel

    kernel = Kernel(_softplus, _softplus_adjoint, values.type.shape, _softplus_in_numpy)
    return kernel(values, np.zeros(1))


def _softplus_in_numpy(values: np.ndarray, unused: tuple) -> np.ndarray:
    return np.maximum(values, 0) + np.log1p(np.exp(-np.abs(values)))


@njit
def _softplus(values: np.ndarray, unused: tuple) -> np.ndarray:
    bent = np.empty(values.size)
    for i in range(values.size):
        bent[i] = max(values[i], 0) + np.log1p(np.exp(-abs(values[i])))
    return bent


@njit
def _softplus_adjoint(values: np.ndarray, weights: np.ndarray, unused: tuple) -> np.ndarray:
    gradient = np.empty(values.size)
    for i in range(values.size):
        gradient[i] = weights[i] / (1 + np.exp(-values[i]))
    return gradient
