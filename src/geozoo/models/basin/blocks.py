"""A dense survey as one mean station in each cell."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geozoo.models.basin.grid import Grid
from geozoo.models.basin.survey import Stations, kept_scale, known_noise, positions, simulated


@dataclass(frozen=True, eq=False)
class Blocks:
    """The grid's cells, carried on past its edge, that hold any of the `surveyed` stations."""

    grid: Grid
    surveyed: Stations
    number: np.ndarray  # each station's block

    @classmethod
    def of(cls, stations: Stations, grid: Grid) -> "Blocks":
        # The nodes of a grid may lie on the cells' edges, and must all fall to the same side.
        places = (positions(stations) - [grid.x[0], grid.y[0]]) / grid.size + 0.5 + 1e-6
        cells = np.floor(places[:, ::-1])
        return cls(grid, stations, np.unique(cells, axis=0, return_inverse=True)[1])

    @property
    def count(self) -> np.ndarray:
        """The number of stations in each block."""
        return np.bincount(self.number)

    @cached_property
    def _weight(self) -> np.ndarray:
        noise = known_noise(self.surveyed)
        return np.ones(self.number.size) if noise is None else noise**-2.0

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Each block's weighted mean of values at the stations."""
        return np.bincount(self.number, self._weight * values) / np.bincount(
            self.number, self._weight
        )

    def means(self) -> Stations:
        """Each block's weighted mean, at the mean of its positions, with that mean's own noise."""
        stations = self.surveyed
        noise = known_noise(stations)
        total = np.bincount(self.number, self._weight)

        def mean(values: np.ndarray | None) -> np.ndarray | None:
            return None if values is None else self.mean(values)

        means = Stations(
            mean(stations.x),
            mean(stations.anomaly),
            y=mean(stations.y),
            elevation=mean(stations.elevation),
            noise=stations.noise if noise is None else total**-0.5,
        )
        scale = kept_scale(stations)
        return simulated(means, means.anomaly, scale) if scale else means
