"""The prior of log impedance about its trend: a stationary Gaussian field, by its spectrum.

Each gives `_power(seismic, wavenumbers)`, in any scale, for wavenumbers in radians per cell, and
`_reach(seismic)`, the cells along each axis over which its correlation dies away.
"""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
from scipy import fft, ndimage, signal

from geozoo.errors import require
from geozoo.models._common import finite_vector, set_fields
from geozoo.models.wellpath.seismic import Seismic, require_size

LONGEST_LAG = 128  # cells
TREND_SHARE = 0.1  # of the vertical range: the width over which an estimate's trend is smoothed


@dataclass(frozen=True)
class Matern:
    """Power falls as (1 + sum (k l)^2)^-(smoothness + 3/2), with lengths l in metres.

    `sd` is the spread of log impedance. `lateral` is one length, or one along `azimuth` (degrees
    from north) and one across it.
    """

    sd: float
    lateral: Any
    vertical: float
    _: KW_ONLY
    azimuth: float = 0.0
    smoothness: float = 2.5

    def __post_init__(self) -> None:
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

    def _metric(self, seismic: Seismic) -> np.ndarray:
        """Squared lengths in cells, as a matrix over the three axes."""
        sine, cosine = np.sin(np.radians(self.azimuth)), np.cos(np.radians(self.azimuth))
        steps = seismic.steps @ np.array([[sine, cosine], [cosine, -sine]]) / self.lateral
        metric, count = np.zeros((3, 3)), len(steps)
        metric[:count, :count] = np.linalg.inv(steps @ steps.T)
        metric[2, 2] = (self.vertical / np.diff(seismic._depths).mean()) ** 2
        return metric

    def _reach(self, seismic: Seismic) -> np.ndarray:
        return np.sqrt(self._metric(seismic).diagonal() * 9 * self.smoothness)

    def _power(self, seismic: Seismic, wavenumbers: list[np.ndarray]) -> np.ndarray:
        metric, (a, b, c) = self._metric(seismic), np.ix_(*wavenumbers)
        lateral = 1 + metric[0, 0] * a * a + 2 * metric[0, 1] * a * b + metric[1, 1] * b * b
        base = lateral.astype(np.float32) + (metric[2, 2] * c * c).astype(np.float32)
        return base ** -(self.smoothness + seismic.amplitude.ndim / 2)


@dataclass(frozen=True, eq=False, repr=False)
class Estimated:
    """The spectrum of an impedance section or volume, which may hold NaN.

    Its axes must run as the seismic's do. `spacing` is a cell's size along each, in metres or ms.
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
        """The spread of log impedance about its trend."""
        return float(np.sqrt(np.abs(self._covariance).max()))

    @cached_property
    def _trend(self) -> np.ndarray:
        """Log impedance at each level: a line, and the smoothed rest of the lateral mean."""
        rows = self.impedance.reshape(-1, self.impedance.shape[-1])
        count, level = (rows > 0).sum(axis=0), np.arange(rows.shape[1])
        mean = np.log(np.where(rows > 0, rows, 1)).sum(axis=0, dtype=float) / count.clip(1)
        line = np.polyval(np.polyfit(level, mean, 1, w=np.sqrt(count)), level)
        rest, weight = ndimage.gaussian_filter1d(
            [count * (mean - line), count], TREND_SHARE * level.size, mode="constant"
        )
        return line + rest / weight.clip(1e-9)

    @cached_property
    def _covariance(self) -> np.ndarray:
        """By lag, centred. Tapering the data and the lags keeps its spectrum positive."""
        known = self.impedance > 0
        taper = np.ones((), np.float32)
        for size in known.shape:
            taper = taper[..., None] * signal.windows.tukey(size + 2, 0.3)[1:-1].astype(np.float32)
        if not known.all():  # a gap's hard edge would pass for fine layering
            taper *= known * (2 * ndimage.uniform_filter(known.astype(np.float32), 9) - 1).clip(0)
        values = np.log(np.where(known, self.impedance, 1)) - self._trend.astype(np.float32)
        halves = [min(size // 2, LONGEST_LAG) for size in known.shape]
        shape = [fft.next_fast_len(n + h, True) for n, h in zip(known.shape, halves, strict=True)]
        power = np.abs(fft.rfftn(values * taper, shape, workers=-1)) ** 2
        lags = fft.irfftn(power, shape, workers=-1)[np.ix_(*(np.arange(-h, h + 1) for h in halves))]
        window = reduce(np.multiply.outer, (signal.windows.parzen(2 * h + 1) for h in halves))
        return lags * window / max(float((taper**2).sum(dtype=float)), 1e-9)

    def _on_axes(self, seismic: Seismic) -> tuple[np.ndarray, np.ndarray]:
        """The covariance over three axes, and its cells' size in the seismic's."""
        require(
            self.impedance.ndim >= seismic.amplitude.ndim,
            "A section's spectrum says nothing of the other direction. Give a volume, or a Matern.",
        )
        table = self._covariance[:, None] if self.impedance.ndim == 2 else self._covariance
        table = table[:, [table.shape[1] // 2]] if seismic._is_section else table
        cell = np.r_[np.linalg.norm(seismic._axes, axis=1), seismic._step]
        return table, self.spacing[[0, -2, -1]] / cell

    def _reach(self, seismic: Seismic) -> np.ndarray:
        table, ratio = self._on_axes(seismic)
        strong = np.nonzero(np.abs(table) > 0.1 * table.max())
        return np.array([np.ptp(indices) / 2 for indices in strong]) * ratio

    def _power(self, seismic: Seismic, wavenumbers: list[np.ndarray]) -> np.ndarray:
        table, ratio = self._on_axes(seismic)
        power = table.astype(complex)
        for axis in (2, 1, 0):
            k, size = wavenumbers[axis] * ratio[axis], table.shape[axis]
            waves = np.exp(-1j * np.outer(k, np.arange(size) - size // 2))
            power = np.tensordot(waves * (np.abs(k) <= np.pi)[:, None], power, (1, 2))
        return power.real.clip(0).astype(np.float32)
