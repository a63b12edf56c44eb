"""The well path problem: what is known, and what follows from it."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from scipy.interpolate import make_interp_spline

from geozoo._progress import Progress
from geozoo.errors import require
from geozoo.models._common import finite_vector, set_fields
from geozoo.models.wellpath import kernels
from geozoo.models.wellpath.field import Field
from geozoo.models.wellpath.paths import Paths
from geozoo.models.wellpath.seismic import Seismic
from geozoo.models.wellpath.spectra import Estimated, Matern
from geozoo.models.wellpath.upscale import Points, upscale
from geozoo.models.wellpath.well import PLAUSIBLE_IMPEDANCE

if TYPE_CHECKING:
    import pymc as pm

MAX_WELLS = 12
LEVEL_SD, SLOPE_SD = 0.1, 0.2e-3  # of an inferred trend in log impedance; the slope is per metre
LEAST_CORRELATION = 0.1
SLOW_CELLS = 5_000_000


@dataclass(frozen=True, eq=False, repr=False)
class WellPath:
    """The true paths of logged wells, and the impedance around them.

    `field` is the prior of log impedance about `trend`, which is rows of depth in metres and
    impedance. Left out, the trend is a line in log impedance, inferred with the rest.
    """

    seismic: Seismic
    wells: Any
    _: KW_ONLY
    field: Matern | Estimated
    trend: Any = None

    def __post_init__(self) -> None:
        wells = tuple(self.wells) if isinstance(self.wells, Sequence) else (self.wells,)
        require(
            1 <= len({well.name for well in wells}) == len(wells) <= MAX_WELLS,
            f"Give 1 to {MAX_WELLS} wells, each with its own name.",
        )
        require(isinstance(self.field, Matern | Estimated), "field must be Matern or Estimated.")
        set_fields(self, wells=wells)
        if self.trend is not None:
            rows = finite_vector("The trend", np.ravel(self.trend)).reshape(np.shape(self.trend))
            require(
                rows.shape[1:] == (2,)
                and (np.diff(rows[:, 0]) > 0).all()
                and rows[:, 1].min() > PLAUSIBLE_IMPEDANCE[0],
                "The trend needs rows of increasing depth, and impedance in kg/m3 x m/s.",
            )
            set_fields(self, trend=rows)
        require(
            self._paths.seen.any(),
            "The logs lie above where the survey's errors start, so there is no path to infer.",
        )
        self._field.shape  # noqa: B018  (refuses a grid too large)
        for number, well in enumerate(wells):
            own = self._points.well == number
            distance = np.abs(self.seismic._cells(self._points.position[own])[:, 1]).min()
            require(
                self._beside_section[0][own].max() > LEAST_CORRELATION,
                f"The logs of '{well.name}' lie {distance:.0f} m or more off the line, where the "
                "prior has lost its correlation with it. Check the wellhead, or use other seismic.",
            )

    def model(self) -> "pm.Model":
        """A new PyMC model of the paths, with the field integrated out.

        A path may fit a cycle higher or lower, so sample it with `method="jumps"`.
        """
        from geozoo.models.wellpath.model import build

        return build(self)

    def joint_model(self) -> "pm.Model":
        """The paths and the field together, as the paper states them. For small grids only."""
        from geozoo.models.wellpath.joint import build

        return build(self)

    def metropolis(
        self,
        iterations: int,
        *,
        seed: int | None = None,
        chains: int = 4,
        progress: bool = True,
    ) -> xr.DataTree:
        """Sample by the paper's extended Metropolis: slowly, one well point or kernel at a time."""
        from geozoo.models.wellpath.metropolis import sample

        return sample(self, iterations, chains, np.random.default_rng(seed), progress)

    def paths(self, idata: xr.DataTree, *, seed: int | None = None) -> xr.Dataset:
        """Draws of `path` along each whole hole, beside `surveyed` and `survey_sd`."""
        from geozoo.models.wellpath.outputs import whole_paths

        return whole_paths(self, idata, np.random.default_rng(seed))

    def impedance(
        self,
        idata: xr.DataTree | None,
        *,
        realisations: int = 0,
        seed: int | None = None,
        progress: bool = True,
    ) -> xr.Dataset:
        """The `mean`, `sd` and `realisations` of impedance on the seismic's grid.

        With `None` in place of a result, the survey is trusted.
        """
        from geozoo.models.wellpath.impedance import volumes

        return volumes(self, idata, realisations, np.random.default_rng(seed), progress)

    def __repr__(self) -> str:
        seismic, (scale, noise) = self.seismic, self._field.scale_and_noise
        trend = "as given"
        if self.trend is None:
            trend = f"a line through the logs, of sd {LEVEL_SD} and {SLOPE_SD * 1000:g} per km"
        lines = [
            f"WellPath: {seismic}",
            f"  log impedance: {self.field}",
            f"  trend: {trend}",
            f"  seismic: scale {scale:.4g}, noise {noise:.3g} of an RMS of {seismic._rms:.3g}, "
            f"{seismic.coherent_noise:.0%} of it coherent; depth error {seismic.depth_error:g} m",
        ]
        for number, well in enumerate(self.wells):
            depth = self._points.depth[self._points.well == number]
            lines += [
                f"  {well}",
                f"    {depth.size} log points from {depth[0]:.0f} to {depth[-1]:.0f} m, with "
                f"noise of {well.noise:.1%}",
            ]
        return "\n".join(lines)

    @cached_property
    def _points(self) -> Points:
        return upscale(self.wells, self.seismic)

    @cached_property
    def _paths(self) -> Paths:
        return Paths.of(self.wells, self._points, self.seismic.depth_error)

    def _trend_terms(self, depth: np.ndarray) -> np.ndarray:
        """The change in an inferred trend from one standard deviation of its level and slope."""
        below = depth - self._points.position[:, 2].mean()
        return np.column_stack([LEVEL_SD + 0 * below, SLOPE_SD * below]) * (self.trend is None)

    def _trend(self, depth: np.ndarray) -> np.ndarray:
        if self.trend is not None:
            return np.interp(depth, self.trend[:, 0], np.log(self.trend[:, 1]))
        logs, terms = self._points.logs, self._trend_terms(self._points.position[:, 2])[:, 1]
        # Shrunk, since a level hole says little about the slope.
        slope = terms @ (logs - logs.mean()) / (terms @ terms + logs.size * self.field.sd**2 / 5)
        return logs.mean() + slope * self._trend_terms(depth)[:, 1]

    @cached_property
    def _field(self) -> Field:
        return Field(self.seismic, self.field, self._trend(self.seismic._depths))

    @cached_property
    def _felt(self) -> np.ndarray:
        """The combinations of the survey's error sources that the model samples."""
        field, seismic = self._field, self.seismic
        slopes = [np.sqrt(field.average(field.spectrum * k**2)) for k in np.ix_(*field.wavenumbers)]
        per_metre = np.diag([0, 0, 1 / np.diff(seismic._depths).min()])
        per_metre[:2, :2] = np.linalg.inv(seismic._axes).T
        return self._paths.felt(np.diag(slopes) @ per_metre, self._points.noise)

    @cached_property
    def _beside_section(self) -> tuple[np.ndarray, np.ndarray]:
        """Each point's correlation with the section, and the covariance of what it misses.

        The earth is taken to vary across the line as it does along it.
        """
        cells = self.seismic._cells(self._points.position)
        if not self.seismic._is_section:
            return np.ones(len(cells)), np.zeros((len(cells), len(cells)))
        table, apart = self._field.lags(self._field.spectrum), cells[:, None] - cells

        def correlation(metres: np.ndarray) -> np.ndarray:
            lags = (np.abs(metres).ravel() / np.linalg.norm(self.seismic.steps))[:, None]
            values = kernels.interpolate(table, lags.clip(max=len(table) / 2) * [1.0, 0, 0])
            return (values * (lags[:, 0] < len(table) / 2)).reshape(metres.shape) / self.field.sd**2

        reach = correlation(cells[:, 1])
        values, vectors = np.linalg.eigh(correlation(apart[..., 1]) - np.outer(reach, reach))
        in_plane = kernels.interpolate(table, apart.reshape(-1, 3)).reshape(len(cells), -1)
        return reach, in_plane * (vectors * values.clip(0) @ vectors.T)

    @cached_property
    def _arrays(self) -> kernels.Arrays:
        seismic, field, points = self.seismic, self._field, self._points
        depths = np.union1d(seismic._levels[0], [] if self.trend is None else self.trend[:, 0])
        depths = np.r_[depths[0] - 1, depths, depths[-1] + 1]
        levels = [depths, make_interp_spline(*seismic._levels, k=1)(depths), self._trend(depths)]
        terms, (reach, missed) = self._trend_terms(points.position[:, 2]), self._beside_section
        with Progress(seismic.amplitude.size > SLOW_CELLS) as bars:
            mean = field.mean(bars.task("Inverting the seismic"))
        return kernels.Arrays(
            points.logs.copy(),
            np.vstack([seismic.origin, np.linalg.inv(seismic._axes)]),
            np.array(levels),
            mean,
            field.lags(field.residual_spectrum),
            reach,
            np.diag(points.noise**2) + terms @ terms.T + missed,
        )
