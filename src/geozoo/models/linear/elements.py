"""Gravity by finite elements: K U = 4 pi G M density, and the pull is dU/dz with z down.

The box of unknown density lies inside a mesh of air and plain rock that coarsens outwards, so that
holding the potential at zero on its far faces costs little.
"""

from functools import cached_property

import numpy as np
import skfem
from scipy import sparse
from scipy.sparse.linalg import splu
from skfem.models.poisson import laplace, mass

from geozoo.physics.gravity import G_MGAL

REACH = 8  # how far the mesh goes beyond the box, in the box's largest side
GROWTH = 1.9


class Elements:
    """The unknowns are the density at the nodes strictly inside the box, in (z, y, x) order."""

    def __init__(self, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> None:
        self.box = x, y, z
        self.axes = [_padded(axis, REACH * max(map(np.ptp, self.box))) for axis in self.box]
        self.mesh = skfem.MeshHex.init_tensor(*self.axes)
        self.node = np.empty([axis.size for axis in self.axes], int)
        self.node[*map(np.searchsorted, self.axes, self.mesh.p)] = np.arange(self.node.size)
        inner = (np.searchsorted(a, b[1:-1]) for a, b in zip(self.axes, self.box, strict=True))
        self.unknowns = self.node[np.ix_(*inner)].T.ravel()
        # Integrating at the corners is as accurate on bricks, and gives K seven entries a row.
        corners = np.array(list(np.ndindex(2, 2, 2)), float).T, np.full(8, 1 / 8)
        basis = skfem.Basis(self.mesh, skfem.ElementHex1(), quadrature=corners)
        self.stiffness = laplace.assemble(basis).tocsr()
        self.stiffness.data[np.abs(self.stiffness.data) < 1e-9 * z[1]] = 0
        self.stiffness.eliminate_zeros()
        self.mass = mass.assemble(basis).tocsc()[:, self.unknowns]

    @property
    def volumes(self) -> np.ndarray:
        """Each unknown's share of the box."""
        return np.ravel(self.mass.sum(axis=0))

    def prior_root(self) -> np.ndarray:
        """K^-1 with the box's faces held at zero, so that the covariance is (K'K)^-1."""
        return np.linalg.inv(self.stiffness[self.unknowns][:, self.unknowns].toarray())

    def gravity(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The pull in mGal at each station (rows) of 1 kg/m3 at each unknown (columns).

        It is B K^-1 M, where B takes the potential's slope at the stations, by one solve a station.
        """
        free, factors = self._solver
        step = self.box[2][1]
        slope = (self._probe(x, y, step) - self._probe(x, y, -step)) / (2 * step)
        rows = [
            factors.solve(slope[start : start + 100][:, free].T.toarray()).T @ self.mass[free]
            for start in range(0, x.size, 100)
        ]
        return 4 * np.pi * G_MGAL * np.vstack(rows)

    @cached_property
    def _solver(self) -> tuple:
        """The nodes whose potential is free, and the factors of K over them."""
        free = self.node[1:-1, 1:-1, 1:-1].ravel()
        matrix, options = self.stiffness[free][:, free].tocsc(), {"SymmetricMode": True}
        return free, splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)

    def _probe(self, x: np.ndarray, y: np.ndarray, z: float) -> sparse.csr_array:
        """The matrix that interpolates the potential at these positions, on a level of nodes."""
        level = np.abs(self.axes[2] - z).argmin()
        indices = [
            np.interp(v, axis, np.arange(axis.size))
            for v, axis in zip((x, y), self.axes, strict=False)
        ]
        low, matrix = np.array(indices).astype(int), sparse.csr_array((x.size, self.node.size))
        for corner in np.ndindex(2, 2):
            index = low + np.array(corner)[:, None]
            weights = (1 - np.abs(indices - index)).prod(axis=0)
            matrix += sparse.csr_array(
                (weights, (np.arange(x.size), self.node[*index, level])), matrix.shape
            )
        return matrix


def _padded(axis: np.ndarray, reach: float) -> np.ndarray:
    """The axis, continued `reach` metres each way by cells that grow."""
    beyond = [axis[1] - axis[0]]
    while beyond[-1] < reach:
        beyond.append(beyond[-1] + beyond[0] * GROWTH ** (len(beyond) - 1))
    return np.r_[axis[0] - np.array(beyond[::-1]), axis, axis[-1] + np.array(beyond)]
