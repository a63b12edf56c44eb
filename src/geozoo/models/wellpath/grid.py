"""The seismic's geometry: the map from eastings, northings and depths to its cells."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geozoo.models.wellpath.seismic import Seismic, rms, samples, vertical_unit


@dataclass(frozen=True, eq=False)
class Grid:
    """A section or a volume on three axes: two lateral, and then the samples."""

    seismic: Seismic

    @property
    def unit(self) -> str:
        """Of the vertical axis."""
        return vertical_unit(self.seismic)

    @property
    def is_section(self) -> bool:
        return len(self.seismic.steps) == 1

    @property
    def volume(self) -> np.ndarray:
        """The amplitudes. A section is one cell wide."""
        amplitude = samples(self.seismic)
        return amplitude[:, None] if self.is_section else amplitude

    @cached_property
    def rms(self) -> float:
        """Of the live samples."""
        return rms(self.seismic.amplitude)

    @property
    def sample_interval(self) -> float:
        """In the vertical axis's own unit."""
        return float(np.ptp(self.seismic.vertical) / (self.seismic.vertical.size - 1))

    @property
    def sample_time(self) -> float:
        """The sample interval in ms of two-way time."""
        velocity = self.seismic.velocity
        return self.sample_interval * (2000 / velocity if velocity else 1)

    @property
    def axes(self) -> np.ndarray:
        """One step along each lateral axis. A section's second is a metre across the line."""
        first = self.seismic.steps[0]
        across = np.array([-first[1], first[0]]) / np.linalg.norm(first)
        return np.array([first, across]) if self.is_section else self.seismic.steps

    @property
    def levels(self) -> np.ndarray:
        """Rows of depth and of sample number, between which the one is linear in the other."""
        vertical, table = self.seismic.vertical, self.seismic.time_depth
        if table is None:
            table = np.c_[vertical, vertical][[0, -1]]
        else:
            # Beyond the table, the speed is that of its nearest third, not of one last interval.
            third = np.ptp(table[:, 0]) / 3
            depths = table[[0, -1], 0] + [third, -third]
            first, last = 2 * table[[0, -1]] - np.c_[depths, np.interp(depths, *table.T)]
            table = np.vstack([first, table, last])
        return np.array([table[:, 0], (table[:, 1] - vertical[0]) / self.sample_interval])

    @property
    def depths(self) -> np.ndarray:
        """Of each sample, in metres."""
        from scipy.interpolate import make_interp_spline

        return make_interp_spline(*self.levels[::-1], k=1)(np.arange(self.seismic.vertical.size))

    def cells(self, positions: np.ndarray) -> np.ndarray:
        """Fractional indices along the three axes, of eastings, northings and depths."""
        from scipy.interpolate import make_interp_spline

        lateral = (positions[..., :2] - self.seismic.origin) @ np.linalg.inv(self.axes)
        sample = make_interp_spline(*self.levels, k=1)(positions[..., 2:])
        return np.concatenate([lateral, sample], axis=-1)
