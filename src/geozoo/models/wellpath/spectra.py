"""The prior of log impedance about its trend: a stationary Gaussian field, by its spectrum."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
from scipy import fft, ndimage

from geozoo._fields import finite_vector, set_fields
from geozoo.errors import require
from geozoo.models.wellpath.grid import Grid
from geozoo.models.wellpath.seismic import require_size
from geozoo.ops.distributions import require_known

LONGEST_LAG = 128  # cells
TREND_SHARE = 0.1  # of the vertical range: the width over which an estimate's trend is smoothed


@dataclass(frozen=True)
class Matern:
    """A prior of log impedance about its trend: a stationary Gaussian field of Matern covariance.

    Its power spectrum is proportional to::

        (1 + sum over axes of (k l)^2) ^ -(smoothness + 3/2)

    where k is the wavenumber in radians per metre, and l the length along that axis. On a section
    the 3/2 is 1, which gives the same covariance. At the default smoothness, points r lengths apart
    have a correlation of (1 + r + r^2 / 3) exp(-r).

    Parameters
    ----------
    sd : float
        The standard deviation of log impedance: 0.08 means about 8%.
    lateral : float or pair of float
        The lateral length in metres, or one along `azimuth` and one across it.
    vertical : float
        The vertical length, in metres.
    azimuth : float
        The direction of the first lateral length, in degrees clockwise from north.
    smoothness : float
        From 0.5, which is rough, to 10, which is nearly a Gaussian covariance.

    Examples
    --------
    >>> print(Matern(0.08, 250, 8))
    Matern 2.5 of sd 0.08, with lengths of 250 m sideways and 8 m down
    """

    sd: float
    lateral: Any
    vertical: float
    _: KW_ONLY
    azimuth: float = 0.0
    smoothness: float = 2.5

    def __post_init__(self) -> None:
        require_known(self)
        lateral = finite_vector("The lateral length", self.lateral, 2)
        require(0 < self.sd <= 1, "The impedance's sd is a fraction: 0.08 means 8%.")
        require(lateral.min() > 0 and 0 < self.vertical < np.inf, "Lengths must be positive.")
        require(0.5 <= self.smoothness <= 10, "smoothness must be 0.5 to 10.")
        set_fields(self, lateral=tuple(lateral.tolist()))

    def __str__(self) -> str:
        along, across = self.lateral
        lateral = f"{along:g} m"
        lateral += "" if along == across else f" at {self.azimuth:g} degrees by {across:g} m"
        return (
            f"Matern {self.smoothness:g} of sd {self.sd:.3g}, with lengths of {lateral} sideways "
            f"and {self.vertical:g} m down"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Estimated:
    """A prior of log impedance about its trend, with the spectrum of an example of impedance.

    ::

        covariance(lag) = window(lag) x mean over x of f(x) f(x + lag)

    where f is log impedance less its smoothed trend with depth, tapered at edges and gaps. The
    window is Parzen's, and reaches half the data's size or 128 cells, whichever is less.

    Parameters
    ----------
    impedance : array_like
        Absolute impedance in any unit, with NaN where there is none. Its axes must run as the
        seismic's do, with at least 12 cells along each. A volume serves a line too.
    spacing : array_like
        A cell's size along each axis: metres sideways, and the seismic's metres or ms down.

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(0, 0.1, (200, 100))
    >>> prior = Estimated(5e6 * np.exp(noise), spacing=[25, 4])
    >>> round(prior.sd, 2)
    0.1
    """

    impedance: Any
    spacing: Any

    def __post_init__(self) -> None:
        values = np.asarray(self.impedance, dtype=np.float32)
        require(
            values.ndim in (2, 3) and min(values.shape) >= 12,
            "A kernel needs a section or a volume of at least 12 cells each way.",
        )
        require_size(values.size)
        require(
            (values > 0).mean() > 0.2 and (values < 0).mean() < 0.01,
            "A kernel needs absolute impedance, which is positive, in a fifth of the cells.",
        )
        spacing = finite_vector("spacing", self.spacing, values.ndim)
        require(spacing.min() > 0, "spacing must be positive.")
        set_fields(self, impedance=values, spacing=spacing)
        require(self.sd > 1e-4, "The impedance does not vary about its trend.")

    def __repr__(self) -> str:
        shape = " x ".join(map(str, self.impedance.shape))
        return f"the spectrum of {shape} cells of impedance, of sd {self.sd:.3g}"

    @property
    def sd(self) -> float:
        """The standard deviation of log impedance about its trend: 0.08 means about 8%.

        It is the square root of the covariance at lag 0. See the class's example.
        """
        return float(np.sqrt(np.abs(self.setup).max()))

    @cached_property
    def setup(self) -> np.ndarray:
        """The covariance by lag. It is for geozoo itself, and may change in any release."""
        return _autocovariance(self.impedance)


def power_spectrum(
    prior: Matern | Estimated, grid: Grid, wavenumbers: list[np.ndarray]
) -> np.ndarray:
    """The prior's power in any scale, at wavenumbers in radians per cell along the three axes."""
    if isinstance(prior, Matern):
        return _matern_power(prior, grid, wavenumbers)
    return _estimated_power(prior, grid, wavenumbers)


def correlation_range(prior: Matern | Estimated, grid: Grid) -> np.ndarray:
    """The cells along each axis over which the prior's correlation falls to about a tenth."""
    if isinstance(prior, Matern):
        return np.sqrt(_metric(prior, grid).diagonal() * 9 * prior.smoothness)
    table, ratio = _on_axes(prior, grid)
    strong = np.nonzero(np.abs(table) > 0.1 * table.max())
    return np.array([np.ptp(indices) / 2 for indices in strong]) * ratio


def level_trend(impedance: np.ndarray) -> np.ndarray:
    """Log impedance at each level: a line, and the smoothed rest of the lateral mean."""
    rows = impedance.reshape(-1, impedance.shape[-1])
    count, level = (rows > 0).sum(axis=0), np.arange(rows.shape[1])
    mean = np.log(np.where(rows > 0, rows, 1)).sum(axis=0, dtype=float) / count.clip(1)
    line = np.polyval(np.polyfit(level, mean, 1, w=np.sqrt(count)), level)
    rest, weight = ndimage.gaussian_filter1d(
        [count * (mean - line), count], TREND_SHARE * level.size, mode="constant"
    )
    return line + rest / weight.clip(1e-9)


def _autocovariance(impedance: np.ndarray) -> np.ndarray:
    """Of log impedance about its trend, with lag 0 in the centre.

    Tapering the data and the lags keeps its spectrum positive.
    """
    from scipy import signal

    known = impedance > 0
    taper = np.ones((), np.float32)
    for size in known.shape:
        taper = taper[..., None] * signal.windows.tukey(size + 2, 0.3)[1:-1].astype(np.float32)
    if not known.all():  # a gap's hard edge would pass for fine layering
        taper *= known * (2 * ndimage.uniform_filter(known.astype(np.float32), 9) - 1).clip(0)
    trend = level_trend(impedance).astype(np.float32)
    values = np.log(np.where(known, impedance, 1)) - trend
    halves = [min(size // 2, LONGEST_LAG) for size in known.shape]
    shape = [fft.next_fast_len(n + h, True) for n, h in zip(known.shape, halves, strict=True)]
    power = np.abs(fft.rfftn(values * taper, shape, workers=-1)) ** 2
    lags = fft.irfftn(power, shape, workers=-1)[np.ix_(*(np.arange(-h, h + 1) for h in halves))]
    window = reduce(np.multiply.outer, (signal.windows.parzen(2 * h + 1) for h in halves))
    return lags * window / max(float((taper**2).sum(dtype=float)), 1e-9)


def _metric(prior: Matern, grid: Grid) -> np.ndarray:
    """Squared lengths in cells, as a matrix over the three axes."""
    sine, cosine = np.sin(np.radians(prior.azimuth)), np.cos(np.radians(prior.azimuth))
    steps = grid.seismic.steps @ np.array([[sine, cosine], [cosine, -sine]]) / prior.lateral
    metric, count = np.zeros((3, 3)), len(steps)
    metric[:count, :count] = np.linalg.inv(steps @ steps.T)
    metric[2, 2] = (prior.vertical / np.diff(grid.depths).mean()) ** 2
    return metric


def _matern_power(prior: Matern, grid: Grid, wavenumbers: list[np.ndarray]) -> np.ndarray:
    metric, (a, b, c) = _metric(prior, grid), np.ix_(*wavenumbers)
    lateral = 1 + metric[0, 0] * a * a + 2 * metric[0, 1] * a * b + metric[1, 1] * b * b
    base = lateral.astype(np.float32) + (metric[2, 2] * c * c).astype(np.float32)
    return base ** -(prior.smoothness + (len(grid.seismic.steps) + 1) / 2)


def _on_axes(prior: Estimated, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """The covariance over three axes, and its cells' size in the seismic's."""
    require(
        prior.impedance.ndim > len(grid.seismic.steps),
        "A section's spectrum says nothing of the other direction. Give a volume, or a Matern.",
    )
    table = prior.setup[:, None] if prior.impedance.ndim == 2 else prior.setup
    table = table[:, [table.shape[1] // 2]] if grid.is_section else table
    cell = np.r_[np.linalg.norm(grid.axes, axis=1), grid.sample_interval]
    return table, prior.spacing[[0, -2, -1]] / cell


def _estimated_power(prior: Estimated, grid: Grid, wavenumbers: list[np.ndarray]) -> np.ndarray:
    table, ratio = _on_axes(prior, grid)
    power = table.astype(complex)
    for axis in (2, 1, 0):
        k, size = wavenumbers[axis] * ratio[axis], table.shape[axis]
        waves = np.exp(-1j * np.outer(k, np.arange(size) - size // 2))
        power = np.tensordot(waves * (np.abs(k) <= np.pi)[:, None], power, (1, 2))
    return power.real.clip(0).astype(np.float32)
