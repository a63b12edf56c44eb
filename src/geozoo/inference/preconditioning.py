"""A linear change of variables that makes a posterior nearly a standard normal.

Data in an inverse problem pin down some directions a thousand times more tightly than others, and
NUTS pays for that ratio in steps. The Hessian averaged over typical draws undoes it. The Hessian at
the mode does not: with inferred noise or length scales, the mode is far from the typical draws.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from scipy import linalg
from threadpoolctl import threadpool_limits

from geozoo._cores import cores
from geozoo.inference.densities import Density
from geozoo.ops.jit import njit

DENSE_SIZE = 150  # up to here every direction is whitened; past it, the stiffest
MAX_DIRECTIONS = 1500
STIFF = 2.0
RIDGES = 30
WIDEST = 9  # further, and a ridge would set the step size


@dataclass(frozen=True, eq=False)
class Whitening:
    """vector = centre + white + directions' (stretch * (directions white))."""

    centre: np.ndarray
    directions: np.ndarray  # orthonormal rows
    stretch: np.ndarray

    @classmethod
    def identity(cls, size: int) -> "Whitening":
        """The whitening that changes nothing."""
        return cls(np.zeros(size), np.zeros((0, size), np.float32), np.zeros(0))

    def to_vector(self, white: np.ndarray) -> np.ndarray:
        """From whitened coordinates to the model's unconstrained ones."""
        return self.centre + white + (white @ self.directions.T * self.stretch) @ self.directions

    def to_white(self, vector: np.ndarray) -> np.ndarray:
        """The inverse of `to_vector`."""
        offset = vector - self.centre
        shrink = 1 / (1 + self.stretch) - 1
        return offset + (offset @ self.directions.T * shrink) @ self.directions


@njit
def stretched(vector: np.ndarray, whitening: tuple) -> np.ndarray:
    """The whitening's symmetric matrix times a vector, reading each direction only once."""
    directions, stretch = whitening
    result = vector.copy()
    for row in range(stretch.size):
        along = 0.0
        for i in range(vector.size):
            along += directions[row, i] * vector[i]
        along *= stretch[row]
        for i in range(vector.size):
            result[i] += along * directions[row, i]
    return result


def estimate(density: Density, draws: np.ndarray, points: int) -> Whitening:
    """Whiten by the Hessian, averaged over `points` of the draws (rows)."""
    size = draws.shape[1]
    step = density.step
    chosen = draws[np.linspace(0, len(draws) - 1, points).astype(int)]

    def curvature(directions: np.ndarray) -> np.ndarray:
        """Minus the mean Hessian times each direction, by differences of the gradient."""

        def block(rows: np.ndarray) -> np.ndarray:
            changes = (density(x)[1] - density.batch(x + step * rows)[1] for x in chosen)
            return sum(changes, np.zeros(rows.shape))

        with threadpool_limits(1), ThreadPoolExecutor(cores()) as pool:
            total = np.concatenate(list(pool.map(block, np.array_split(directions, 16))))
        return np.nan_to_num(total / (step * points), posinf=0, neginf=0)

    if size <= 2 * MAX_DIRECTIONS:
        basis = np.eye(size)
    else:
        probes = np.random.default_rng(0).standard_normal((MAX_DIRECTIONS, size)) / np.sqrt(size)
        basis = linalg.qr((curvature(probes) - probes).T, mode="economic")[0].T.copy()
    hessian = curvature(basis) @ basis.T
    values, vectors = linalg.eigh((hessian + hessian.T) / 2, driver="evd")
    directions = vectors.T @ basis
    # Where the Hessian is noisy or near zero, the draws' own spread is the safer guide.
    values = np.maximum(np.abs(values), 0.25 / (draws @ directions.T).var(axis=0).clip(1e-12))
    keep = (
        np.ones(values.size, bool) if size <= DENSE_SIZE else np.abs(np.log(values)) > np.log(STIFF)
    )
    return Whitening(
        draws.mean(axis=0), directions[keep].astype(np.float32), values[keep] ** -0.5 - 1
    )


def widen(whitening: Whitening, draws: np.ndarray) -> Whitening:
    """Stretch the few directions along which a long run spread much further than the Hessian says.

    These are curved ridges, such as a regional trend against a blanket of fill. The best scale for
    one is the geometric mean of its spread and its stiffness.
    """
    white = whitening.to_white(draws)
    white -= white.mean(axis=0)
    sketch = np.random.default_rng(0).standard_normal((white.shape[1], min(RIDGES, *white.shape)))
    for _ in range(4):
        sketch = linalg.qr(white.T @ (white @ sketch), mode="economic")[0]
    _, strength, turn = linalg.svd(white @ sketch, full_matrices=False)
    spread = strength / np.sqrt(len(white))
    wide = spread > 1.5 * (1 + np.sqrt(white.shape[1] / len(white)))  # beyond what chance gives
    if not wide.any():
        return whitening
    spread = spread.clip(max=WIDEST)
    ridges = whitening.to_vector(turn[wide] @ sketch.T) - whitening.centre
    basis = linalg.qr(np.vstack([whitening.directions, ridges]).T, mode="economic")[0].T
    root = whitening.to_vector(basis) - whitening.centre
    along = basis @ ridges.T
    values, vectors = linalg.eigh(root @ root.T + (along * (spread[wide] - 1)) @ along.T)
    return Whitening(whitening.centre, (vectors.T @ basis).astype(np.float32), np.sqrt(values) - 1)
