"""What follows from a well path problem's inputs: log points, path prior, field and tables."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geozoo._progress import Progress
from geozoo.errors import require
from geozoo.models.wellpath import kernels
from geozoo.models.wellpath.field import Field
from geozoo.models.wellpath.grid import Grid
from geozoo.models.wellpath.inputs import Inputs
from geozoo.models.wellpath.paths import Paths
from geozoo.models.wellpath.seismic import Seismic
from geozoo.models.wellpath.spectra import Estimated, Matern
from geozoo.models.wellpath.upscale import Points, upscale
from geozoo.models.wellpath.well import Well

LEVEL_SD, SLOPE_SD = 0.1, 0.2e-3  # of an inferred trend in log impedance; the slope is per metre
LEAST_CORRELATION = 0.1
SLOW_CELLS = 5_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Setup:
    """All that the builders and the outputs need. Each part is computed when first asked for."""

    grid: Grid
    wells: tuple[Well, ...]
    prior: Matern | Estimated
    trend_table: np.ndarray | None

    @classmethod
    def of(cls, inputs: Inputs) -> "Setup":
        return cls(Grid(inputs.seismic), inputs.wells, inputs.field, inputs.trend)

    def check(self) -> None:
        """Refuse wells and seismic that are each sound, but do not go together."""
        require(
            self.paths.point_sources.any(),
            "The logs lie above where the survey's errors start, so there is no path to infer.",
        )
        self.field.shape  # noqa: B018  (refuses a grid too large)
        for number, well in enumerate(self.wells):
            own = self.points.well == number
            distance = np.abs(self.grid.cells(self.points.position[own])[:, 1]).min()
            require(
                self.beside_section[0][own].max() > LEAST_CORRELATION,
                f"The logs of '{well.name}' lie {distance:.0f} m or more off the line, where the "
                "prior has lost its correlation with it. Check the wellhead, or use other seismic.",
            )

    @property
    def seismic(self) -> Seismic:
        return self.grid.seismic

    @property
    def has_logs(self) -> bool:
        return all(well.impedance is not None for well in self.wells)

    @cached_property
    def points(self) -> Points:
        """The upscaled logs of all the wells."""
        return upscale(self.wells, self.grid)

    @cached_property
    def paths(self) -> Paths:
        """The prior of the wells' paths."""
        return Paths.of(self.wells, self.points, self.seismic.depth_error)

    @cached_property
    def field(self) -> Field:
        """Log impedance given the seismic alone."""
        return Field(self.grid, self.prior, self.trend(self.grid.depths))

    def trend(self, depth: np.ndarray) -> np.ndarray:
        """The prior mean of log impedance: the given table, or a line through the logs."""
        if self.trend_table is not None:
            return np.interp(depth, self.trend_table[:, 0], np.log(self.trend_table[:, 1]))
        logs, terms = self.points.logs, self.trend_terms(self.points.position[:, 2])[:, 1]
        # Shrunk, since a level hole says little about the slope.
        slope = terms @ (logs - logs.mean()) / (terms @ terms + logs.size * self.prior.sd**2 / 5)
        return logs.mean() + slope * self.trend_terms(depth)[:, 1]

    def trend_terms(self, depth: np.ndarray) -> np.ndarray:
        """The change in an inferred trend from one standard deviation of its level and slope."""
        below, is_inferred = depth - self.points.position[:, 2].mean(), self.trend_table is None
        return np.column_stack([LEVEL_SD + 0 * below, SLOPE_SD * below]) * is_inferred

    @cached_property
    def informed_subspace(self) -> np.ndarray:
        """Orthonormal rows: the combinations of survey error sources that the model samples."""
        field, grid = self.field, self.grid
        slopes = [np.sqrt(field.average(field.spectrum * k**2)) for k in np.ix_(*field.wavenumbers)]
        per_metre = np.diag([0, 0, 1 / np.diff(grid.depths).min()])
        per_metre[:2, :2] = np.linalg.inv(grid.axes).T
        return self.paths.informed_subspace(np.diag(slopes) @ per_metre, self.points.noise)

    @cached_property
    def arrays(self) -> kernels.Arrays:
        """The tables that the kernels read. Computing them inverts the seismic."""
        from scipy.interpolate import make_interp_spline

        grid, field, points, table = self.grid, self.field, self.points, self.trend_table
        depths = np.union1d(grid.levels[0], [] if table is None else table[:, 0])
        depths = np.r_[depths[0] - 1, depths, depths[-1] + 1]
        levels = [depths, make_interp_spline(*grid.levels, k=1)(depths), self.trend(depths)]
        terms, (correlation, missed) = self.trend_terms(points.position[:, 2]), self.beside_section
        with Progress(grid.volume.size > SLOW_CELLS) as bars:
            mean = field.mean(bars.task("Inverting the seismic"))
        return kernels.Arrays(
            np.vstack([self.seismic.origin, np.linalg.inv(grid.axes)]),
            np.array(levels),
            mean,
            field.lags(field.residual_spectrum),
            correlation,
            np.diag(points.noise**2) + terms @ terms.T + missed,
        )

    @cached_property
    def beside_section(self) -> tuple[np.ndarray, np.ndarray]:
        """Each point's correlation with the section, and the covariance of what it misses.

        The earth is taken to vary across the line as it does along it.
        """
        cells = self.grid.cells(self.points.position)
        if not self.grid.is_section:
            return np.ones(len(cells)), np.zeros((len(cells), len(cells)))
        table, apart = self.field.lags(self.field.spectrum), cells[:, None] - cells

        def correlation(metres: np.ndarray) -> np.ndarray:
            lags = (np.abs(metres).ravel() / np.linalg.norm(self.seismic.steps))[:, None]
            values = kernels.interpolate(table, lags.clip(max=len(table) / 2) * [1.0, 0, 0])
            return (values * (lags[:, 0] < len(table) / 2)).reshape(metres.shape) / self.prior.sd**2

        to_line = correlation(cells[:, 1])
        values, vectors = np.linalg.eigh(correlation(apart[..., 1]) - np.outer(to_line, to_line))
        in_plane = kernels.interpolate(table, apart.reshape(-1, 3)).reshape(len(cells), -1)
        return to_line, in_plane * (vectors * values.clip(0) @ vectors.T)
