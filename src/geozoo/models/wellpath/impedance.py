"""Impedance given the seismic and the logs: kriging along each of a sample of paths."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import xarray as xr
from scipy import ndimage
from threadpoolctl import threadpool_limits

from geozoo._cores import cores
from geozoo._progress import Progress
from geozoo.errors import require
from geozoo.inference.conditioning import Conditioning
from geozoo.models.wellpath import kernels
from geozoo.models.wellpath.outputs import require_own, volume_labels
from geozoo.models.wellpath.setup import Setup
from geozoo.models.wellpath.spectra import correlation_range

PATHS = 48
UNCORRELATED = 0.01
MAX_VALUES = 500_000_000
UNIT = "kg/m2/s"


class Kriging:
    """How the logs correct the seismic's estimate down one trace, along each of some paths."""

    def __init__(self, setup: Setup, positions: np.ndarray) -> None:
        self.arrays = arrays = setup.arrays
        means, covariances, cells = zip(
            *(kernels.moments(p, arrays) for p in positions), strict=True
        )
        self.cells = np.array(cells)
        self.whiten = np.array([Conditioning.on(one).whitening for one in covariances])
        self.misfit = np.matvec(self.whiten, setup.points.logs - np.array(means))
        self.terms = setup.trend_terms(setup.grid.depths)
        self.point_terms = setup.trend_terms(setup.points.position[:, 2])
        self.of_trend = (self.whiten @ self.point_terms @ self.terms.T).astype(np.float32)
        self.of_field = (self.whiten * arrays.correlation).astype(np.float32)
        self.residual = kernels.interpolate(arrays.lags, np.zeros((1, 3)))[0]
        self.variance = self.residual + (self.terms**2).sum(1)

    def gain(self, trace: tuple[int, int] | None) -> np.ndarray:
        """The covariance of the whitened logs with each sample, shaped (path, point, sample).

        None stands for any trace far from the wells, which only an inferred trend connects to them.
        """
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
    setup: Setup,
    idata: xr.DataTree | None,
    count: int,
    rng: np.random.Generator,
    progress: bool,
) -> xr.Dataset:
    """The dataset that `WellPath.impedance` describes, with `count` realisations."""
    field, seismic = setup.field, setup.seismic
    require_room(setup, count)
    positions = np.repeat(setup.points.position[None], max(count, 1), axis=0)
    if idata is not None:
        require_own(setup, idata)
        draws = idata["posterior"]["position"].values.reshape(-1, *positions.shape[1:])
        positions = draws[
            rng.permutation(np.linspace(0, len(draws) - 1, max(PATHS, count)).astype(int))
        ]
    kriging = Kriging(setup, positions)
    base = field.crop(at_cells(setup.arrays.mean)) + field.trend.astype(np.float32)
    with Progress(progress) as bars:
        realisations = np.empty((count, *base.shape), np.float32)
        misfits = np.empty((count, setup.points.logs.size), np.float32)
        report = bars.task("Drawing impedance")
        for i in range(count):
            realisations[i], misfits[i] = _unconditional(setup, kriging, i, rng)
            report((i + 1) / count)
        mean, variance = np.empty_like(base), np.empty_like(base)

        def correct(trace: tuple[int, int] | None, where: tuple) -> None:
            gain = kriging.gain(trace)
            change, left = kriging.moments(gain)
            mean[where], variance[where] = change.mean(0), left.mean(0) + change.var(0)
            for i in range(count):
                realisations[i][where] += misfits[i] @ gain[i]

        near = _near_the_wells(setup, kriging.cells)
        correct(None, (~near,))

        def along_row(x: int) -> None:
            for y in np.flatnonzero(near[x]).tolist():
                correct((x, y), (x, y))

        report = bars.task("Kriging impedance around the wells")
        with threadpool_limits(1), ThreadPoolExecutor(cores()) as pool:
            for x, _ in enumerate(pool.map(along_row, range(len(near)))):
                report(near[: x + 1].sum() / near.sum())
    if not np.isfinite(seismic.amplitude).all():
        unseen = _unseen_share(setup)
        variance += unseen * np.float32(setup.prior.sd**2 - kriging.residual)
        for realisation in realisations:
            white = rng.standard_normal(field.shape, np.float32)
            extra = field.filtered(
                white, np.sqrt((field.spectrum - field.residual_spectrum).clip(0))
            )
            realisation += np.sqrt(unseen) * field.crop(extra)
    mean = np.exp(base + mean + variance / 2)
    realisations += base
    return _dataset(
        setup, mean, mean * np.sqrt(np.expm1(variance)), np.exp(realisations, out=realisations)
    )


def _unseen_share(setup: Setup) -> np.ndarray:
    """Roughly how much of what seismic would tell is missing, by the distance into a gap."""
    gaps, ranges = ~np.isfinite(setup.grid.volume), correlation_range(setup.prior, setup.grid)
    distance = ndimage.distance_transform_edt(gaps, 1 / ranges.clip(1)).astype(np.float32)
    return 1 - 0.01 ** (distance**2)  # at one range, the correlation is a tenth


def require_room(setup: Setup, count: int) -> None:
    """Refuse more realisations than memory can hold."""
    most = min(1000, MAX_VALUES // setup.seismic.amplitude.size)
    require(0 <= count <= most, f"This volume has room for 0 to {most} realisations.")


def at_cells(coefficients: np.ndarray) -> np.ndarray:
    """A periodic B-spline at its cells."""
    for axis in range(3):
        coefficients = ndimage.convolve1d(coefficients, [1 / 6, 2 / 3, 1 / 6], axis, mode="wrap")
    return coefficients


def _unconditional(
    setup: Setup, kriging: Kriging, path: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """A departure from the seismic's estimate, and the whitened logs that it leaves unexplained."""
    field, arrays = setup.field, setup.arrays
    white = rng.standard_normal(field.shape, np.float32)
    spline = field.filtered(white, np.sqrt(field.residual_spectrum) * field.to_spline)
    terms, trend = kriging.point_terms, rng.standard_normal(2)
    noise = rng.multivariate_normal(0 * setup.points.logs, arrays.nuisance - terms @ terms.T)
    logs = (
        arrays.correlation * kernels.interpolate(spline, kriging.cells[path])
        + terms @ trend
        + noise
    )
    departure = field.crop(at_cells(spline)) + (kriging.terms @ trend).astype(np.float32)
    return departure, kriging.misfit[path] - kriging.whiten[path] @ logs


def _near_the_wells(setup: Setup, cells: np.ndarray) -> np.ndarray:
    """The traces that are correlated with any log point."""
    strength = np.abs(setup.arrays.lags).max(axis=2)
    strong, near = strength > UNCORRELATED * strength.max(), np.zeros(strength.shape, bool)
    for trace in np.unique(cells.mean(axis=0)[:, :2].round().astype(int), axis=0):
        near |= np.roll(strong, trace, axis=(0, 1))
    return near[tuple(map(slice, setup.grid.volume.shape[:2]))]


def _dataset(
    setup: Setup, mean: np.ndarray, sd: np.ndarray, realisations: np.ndarray
) -> xr.Dataset:
    """The volumes in the seismic's own shape, with its coordinates."""
    shape = setup.seismic.amplitude.shape
    dims, coords = volume_labels(setup)
    unit = {"units": UNIT}
    variables = {"mean": (dims, mean.reshape(shape), unit), "sd": (dims, sd.reshape(shape), unit)}
    if len(realisations):
        variables["realisations"] = (("realisation", *dims), realisations.reshape(-1, *shape), unit)
    return xr.Dataset(variables, coords)
