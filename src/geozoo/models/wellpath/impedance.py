"""Impedance given the seismic and the logs: kriging along each of a sample of paths."""

from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from scipy import linalg, ndimage
from threadpoolctl import threadpool_limits

from geozoo._cores import cores
from geozoo._progress import Progress
from geozoo.errors import require
from geozoo.models.wellpath import kernels
from geozoo.models.wellpath.outputs import require_own

if TYPE_CHECKING:
    from geozoo.models.wellpath.problem import WellPath

PATHS = 48
UNCORRELATED = 0.01
MAX_VALUES = 500_000_000
UNIT = "kg/m2/s"


class Kriging:
    """How the logs correct the seismic's estimate down one trace, along each of some paths."""

    def __init__(self, problem: "WellPath", positions: np.ndarray) -> None:
        self.arrays = arrays = problem._arrays
        means, covariances, places = zip(
            *(kernels.moments(position.flatten(), tuple(arrays)) for position in positions),
            strict=True,
        )
        self.cells = np.array(places)[..., :3].copy()
        self.whiten = np.array([linalg.inv(linalg.cholesky(c[0], lower=True)) for c in covariances])
        self.misfit = np.matvec(self.whiten, arrays.logs - np.array(means)[:, 0])
        self.terms = problem._trend_terms(problem.seismic._depths)
        self.point_terms = problem._trend_terms(problem._points.position[:, 2])
        self.of_trend = (self.whiten @ self.point_terms @ self.terms.T).astype(np.float32)
        self.of_field = (self.whiten * arrays.reach).astype(np.float32)
        self.residual = kernels.interpolate(arrays.lags, np.zeros((1, 3)))[0]
        self.variance = self.residual + (self.terms**2).sum(1)

    def gain(self, trace: tuple[int, int] | None) -> np.ndarray:
        """(path, point, sample): the covariance with the whitened logs. None is a far trace."""
        if trace is None:
            return self.of_trend
        near = kernels.down_a_trace(
            self.arrays.lags, self.cells.reshape(-1, 3), *trace, len(self.terms)
        )
        return self.of_field @ near.reshape(self.of_trend.shape) + self.of_trend

    def moments(self, gain: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each path, the change in the mean and the variance that is left."""
        explained = np.einsum("spk,spk->sk", gain, gain)
        return np.vecmat(self.misfit.astype(np.float32), gain), (self.variance - explained).clip(0)


def volumes(
    problem: "WellPath",
    idata: xr.DataTree | None,
    count: int,
    rng: np.random.Generator,
    progress: bool,
) -> xr.Dataset:
    field, seismic = problem._field, problem.seismic
    require_room(problem, count)
    positions = np.repeat(problem._points.position[None], max(count, 1), axis=0)
    if idata is not None:
        require_own(problem, idata)
        draws = idata["posterior"]["position"].values.reshape(-1, *positions.shape[1:])
        positions = draws[
            rng.permutation(np.linspace(0, len(draws) - 1, max(PATHS, count)).astype(int))
        ]
    kriging = Kriging(problem, positions)
    base = field.crop(at_cells(problem._arrays.mean)) + field.trend.astype(np.float32)
    with Progress(progress) as bars:
        realisations = np.empty((count, *base.shape), np.float32)
        misfits = np.empty((count, problem._points.logs.size), np.float32)
        report = bars.task("Drawing impedance")
        for i in range(count):
            realisations[i], misfits[i] = _unconditional(problem, kriging, i, rng)
            report((i + 1) / count)
        mean, variance = np.empty_like(base), np.empty_like(base)

        def correct(trace: tuple[int, int] | None, where: tuple) -> None:
            gain = kriging.gain(trace)
            change, left = kriging.moments(gain)
            mean[where], variance[where] = change.mean(0), left.mean(0) + change.var(0)
            for i in range(count):
                realisations[i][where] += misfits[i] @ gain[i]

        near = _near_the_wells(problem, kriging.cells)
        correct(None, (~near,))

        def along_row(x: int) -> None:
            for y in np.flatnonzero(near[x]).tolist():
                correct((x, y), (x, y))

        report = bars.task("Kriging impedance around the wells")
        with threadpool_limits(1), ThreadPoolExecutor(cores()) as pool:
            for x, _ in enumerate(pool.map(along_row, range(len(near)))):
                report(near[: x + 1].sum() / near.sum())
    if not np.isfinite(seismic.amplitude).all():
        unseen = _unseen_share(problem)
        variance += unseen * np.float32(problem.field.sd**2 - kriging.residual)
        for realisation in realisations:
            white = rng.standard_normal(field.shape, np.float32)
            extra = field.filtered(
                white, np.sqrt((field.spectrum - field.residual_spectrum).clip(0))
            )
            realisation += np.sqrt(unseen) * field.crop(extra)
    mean = np.exp(base + mean + variance / 2)
    realisations += base
    return _dataset(
        problem, mean, mean * np.sqrt(np.expm1(variance)), np.exp(realisations, out=realisations)
    )


def _unseen_share(problem: "WellPath") -> np.ndarray:
    """Roughly how much of what seismic would tell is missing, by the distance into a gap."""
    gaps, reach = ~np.isfinite(problem.seismic._volume), problem.field._reach(problem.seismic)
    distance = ndimage.distance_transform_edt(gaps, 1 / reach.clip(1)).astype(np.float32)
    return 1 - 0.01 ** (distance**2)  # at one reach, the correlation is a tenth


def require_room(problem: "WellPath", count: int) -> None:
    most = min(1000, MAX_VALUES // problem.seismic.amplitude.size)
    require(0 <= count <= most, f"This volume has room for 0 to {most} realisations.")


def at_cells(coefficients: np.ndarray) -> np.ndarray:
    """A periodic B-spline at its cells."""
    for axis in range(3):
        coefficients = ndimage.convolve1d(coefficients, [1 / 6, 2 / 3, 1 / 6], axis, mode="wrap")
    return coefficients


def _unconditional(
    problem: "WellPath", kriging: Kriging, path: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """A departure from the seismic's estimate, and the whitened logs that it leaves unexplained."""
    field, arrays = problem._field, problem._arrays
    white = rng.standard_normal(field.shape, np.float32)
    spline = field.filtered(white, np.sqrt(field.residual_spectrum) * field.to_spline)
    terms, trend = kriging.point_terms, rng.standard_normal(2)
    noise = rng.multivariate_normal(0 * arrays.logs, arrays.nuisance - terms @ terms.T)
    logs = arrays.reach * kernels.interpolate(spline, kriging.cells[path]) + terms @ trend + noise
    departure = field.crop(at_cells(spline)) + (kriging.terms @ trend).astype(np.float32)
    return departure, kriging.misfit[path] - kriging.whiten[path] @ logs


def _near_the_wells(problem: "WellPath", cells: np.ndarray) -> np.ndarray:
    """The traces that are correlated with any log point."""
    strength = np.abs(problem._arrays.lags).max(axis=2)
    strong, near = strength > UNCORRELATED * strength.max(), np.zeros(strength.shape, bool)
    for place in np.unique(cells.mean(axis=0)[:, :2].round().astype(int), axis=0):
        near |= np.roll(strong, place, axis=(0, 1))
    return near[tuple(map(slice, problem.seismic._volume.shape[:2]))]


def _dataset(
    problem: "WellPath", mean: np.ndarray, sd: np.ndarray, realisations: np.ndarray
) -> xr.Dataset:
    seismic, shape = problem.seismic, problem.seismic.amplitude.shape
    lateral = ("trace",) if seismic._is_section else ("inline", "crossline")
    level = "depth" if seismic._unit == "m" else "time"
    places = seismic.origin + np.moveaxis(np.indices(shape[:-1]), 0, -1) @ seismic.steps
    coords = {level: (level, seismic.vertical, {"units": seismic._unit})} | {
        name: (lateral, places[..., i], {"units": "m"}) for i, name in enumerate(("east", "north"))
    }
    dims, unit = (*lateral, level), {"units": UNIT}
    variables = {"mean": (dims, mean.reshape(shape), unit), "sd": (dims, sd.reshape(shape), unit)}
    if len(realisations):
        variables["realisations"] = (("realisation", *dims), realisations.reshape(-1, *shape), unit)
    return xr.Dataset(variables, coords)
