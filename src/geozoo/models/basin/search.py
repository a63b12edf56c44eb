"""The basin as a bounded misfit, for a swarm."""

from functools import cached_property

import numpy as np
import xarray as xr
from scipy import sparse, spatial, special

from geozoo.errors import require
from geozoo.models.basin import outputs
from geozoo.models.basin.grid import surface_at
from geozoo.models.basin.priors import DEPTH_LIMIT, despiked, trend_design
from geozoo.models.basin.setup import Setup
from geozoo.models.basin.survey import known_noise, positions
from geozoo.physics.gravity import slab_curve

# A slab is too thin under a basin's middle and too thick at its rim. Each bound is a multiple of
# the slab under the cell, and of the thickest slab.
SHALLOWEST, DEEPEST = (0.8, -0.4), (2.0, 0.1)
BOREHOLE_SDS = 2


class BasinSearch:
    """Rows are depths of the cells inside the outline. The regional is fitted to each in turn.

    The misfit is the residual's norm over that of the basin's own anomaly, both weighted by noise.
    """

    def __init__(self, setup: Setup, norm: int, smoothing: int) -> None:
        require(norm in (1, 2), "norm must be 1 or 2.")
        require(0 <= smoothing <= 20, "smoothing is 0 to 20 passes.")
        self._setup, self._norm, self._passes = setup, norm, smoothing
        stations, noise = setup.inputs.stations, known_noise(setup.inputs.stations)
        terms = trend_design(setup.inputs, positions(stations))
        self._weight = np.ones(len(stations)) / (1 if noise is None else noise)
        self._regional = terms @ setup.priors.regional_guess
        self._trends = np.linalg.qr(terms * self._weight[:, None])[0]
        self._local = stations.anomaly - self._regional

    @cached_property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's least and greatest depth, from the Bouguer slab under it and boreholes."""
        inputs, grid = self._setup.inputs, self._setup.grid
        towards = np.sign(inputs.density(0.0)) * (despiked(inputs.stations) - self._regional)
        slab = np.interp(
            surface_at(grid.centres, positions(inputs.stations), towards),
            *slab_curve(inputs.density)[::-1],
        )
        drilled = 0 if inputs.boreholes is None else inputs.boreholes.depth.max(initial=0)
        scale = float(inputs.depth_scale or max(self._setup.priors.slab, drilled / 2))
        limit = DEPTH_LIMIT * scale
        slab *= max(1, scale / max(slab.max(), 1e-9)) if inputs.depth_scale else 1
        low, high = (
            (own * slab + thickest * scale).clip(0, limit)
            for own, thickest in (SHALLOWEST, DEEPEST)
        )
        if (holes := inputs.boreholes) is not None:
            for i, cell in enumerate(grid.cell_at(positions(holes))):
                top, base = (
                    holes.depth[i] + BOREHOLE_SDS * holes.error[i] * np.array([-1, 1])
                ).clip(0, limit)
                low[cell] = top if holes.reached[i] else max(low[cell], top)
                high[cell] = base if holes.reached[i] else max(high[cell], min(1.5 * base, limit))
        return low, high

    def misfit(self, rows: np.ndarray) -> np.ndarray:
        """The relative misfit of each row."""
        gravity = self._setup.pull.of_rows(self.depths(rows))
        return self.misfit_of_gravity(gravity)

    def misfit_of_gravity(self, gravity: np.ndarray) -> np.ndarray:
        """The same, from rows of the fill's gravity at the stations in mGal."""
        residual = (self._local - gravity) * self._weight
        residual -= residual @ self._trends @ self._trends.T
        return np.linalg.norm(residual, self._norm, axis=1) / np.linalg.norm(
            self._local * self._weight, self._norm
        )

    def describe(self, rows: np.ndarray) -> xr.Dataset:
        """The rows as the model's outputs, along `draw`."""
        return outputs.dataset(self._setup, self.depths(rows))

    def scenarios(self, count: int, *, seed: int | None = None) -> np.ndarray:
        """Smooth random basins within the bounds, as rows, for `workflows.Basis.pca`."""
        field = self._setup.field
        low, high = self.bounds
        waves = np.random.default_rng(seed).standard_normal((count, *field.wavenumber.shape))
        waves *= field.spread(self._setup.priors.length).reshape(waves.shape[1:])
        surfaces = (field.along_y @ waves @ field.along_x.T).reshape(count, -1)[:, field.cells]
        return low + (high - low) * special.ndtr(surfaces)

    def depths(self, rows: np.ndarray) -> np.ndarray:
        """The depths in metres that the rows stand for: smoothed, then held within the bounds."""
        for _ in range(self._passes):
            rows = rows @ self._smoother
        return np.ascontiguousarray(rows.clip(*self.bounds))

    @cached_property
    def _smoother(self) -> sparse.csr_array:
        """1-2-1 along each axis, over the cells inside."""
        grid = self._setup.grid
        cells = spatial.KDTree(grid.centres / grid.size)
        pairs = cells.sparse_distance_matrix(cells, 1.5, output_type="ndarray")
        weights = sparse.csr_array((0.5 ** pairs["v"] ** 2, (pairs["i"], pairs["j"])))
        return (weights / weights.sum(axis=0)).tocsr()
