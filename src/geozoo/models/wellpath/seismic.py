"""A seismic section or volume, and the map from places to its cells."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.interpolate import make_interp_spline

from geozoo.errors import require
from geozoo.models._common import finite_vector, set_fields
from geozoo.models.layered import Wavelet

MAX_CELLS = 80_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Seismic:
    """Stacked seismic on a regular grid: amplitude = scale x wavelet * reflectivity + noise.

    Parameters
    ----------
    amplitude
        Shaped (trace, sample) or (inline, crossline, sample), with NaN where there is none.
    vertical
        The samples' depths in metres, or with `time_depth` their times in ms.
    origin, steps
        The first trace's easting and northing, and a row of the same for one step along each axis.
    velocity, time_depth
        For depth data, the speed that stretches the wavelet. For time data, rows of depth and time.
    scale, noise
        Either, if left out, comes from the data's RMS: with both left out, by `signal_to_noise`.
    coherent_noise
        The share of the noise's variance that looks like geology. The rest is white.
    depth_error
        The standard deviation in metres of a bulk error in the seismic's depth.
    """

    amplitude: Any
    vertical: Any
    _: KW_ONLY
    steps: Any
    wavelet: Wavelet
    origin: Any = (0.0, 0.0)
    velocity: float | None = None
    time_depth: Any = None
    scale: float | None = None
    noise: float | None = None
    signal_to_noise: float = 2.0
    coherent_noise: float = 0.5
    depth_error: float = 0.0

    def __post_init__(self) -> None:
        amplitude = np.asarray(self.amplitude, dtype=np.float32)
        require(
            amplitude.ndim in (2, 3) and min(amplitude.shape) >= 2 and amplitude.shape[-1] >= 8,
            "The seismic must be a section or a volume, of at least 2 traces each way and 8 "
            f"samples, but its shape is {amplitude.shape}.",
        )
        require_size(amplitude.size)
        vertical = finite_vector("The seismic's vertical axis", self.vertical, amplitude.shape[-1])
        gaps = np.diff(vertical)
        require(gaps.min() > 0 and np.ptp(gaps) < 0.01 * gaps[0], "Samples must be evenly spaced.")
        steps = finite_vector("steps", np.ravel(self.steps), 2 * amplitude.ndim - 2).reshape(-1, 2)
        require(np.linalg.matrix_rank(steps) == len(steps), "The traces' steps span no area.")
        origin = finite_vector("origin", self.origin, 2)
        set_fields(self, amplitude=amplitude, vertical=vertical, steps=steps, origin=origin)
        require(self._rms > 0, "The seismic is blank.")
        self._check_depth_conversion()
        for name in ("scale", "noise", "signal_to_noise"):
            value = getattr(self, name)
            require(value is None or 0 < value < np.inf, f"The seismic's {name} must be positive.")
        require(0 <= self.coherent_noise <= 0.95, "coherent_noise is a share from 0 to 0.95.")
        require(0 <= self.depth_error < np.inf, "depth_error cannot be negative.")
        require(
            self.scale or not self.noise or self.noise < self._rms,
            f"The noise is greater than the seismic's whole RMS of {self._rms:.3g}.",
        )

    def _check_depth_conversion(self) -> None:
        require(
            (self.velocity is None) != (self.time_depth is None),
            "Give a velocity for seismic in depth, or a time-depth table for seismic in time.",
        )
        speeds = np.array([self.velocity])
        if self.time_depth is not None:
            table = finite_vector("The time-depth table", np.ravel(self.time_depth))
            table = table.reshape(np.shape(self.time_depth))
            require(
                table.shape[1:] == (2,) and len(table) > 1 and (np.diff(table, axis=0) > 0).all(),
                "The time-depth table needs rows of depth and time, both increasing.",
            )
            set_fields(self, time_depth=table)
            speeds = 2000 * np.diff(table[:, 0]) / np.diff(table[:, 1])
        require(
            1000 <= np.median(speeds) <= 8000,
            f"A speed of {np.median(speeds):.4g} m/s is not physical. Use metres and two-way ms.",
        )

    def __repr__(self) -> str:
        shape = " x ".join(map(str, self.amplitude.shape))
        span = f"{self.vertical[0]:g} to {self.vertical[-1]:g} {self._unit}"
        return f"{shape} samples, {span}, {self.wavelet}"

    @property
    def _unit(self) -> str:
        return "m" if self.time_depth is None else "ms"

    @property
    def _is_section(self) -> bool:
        return self.amplitude.ndim == 2

    @property
    def _volume(self) -> np.ndarray:
        return self.amplitude[:, None] if self._is_section else self.amplitude

    @cached_property
    def _rms(self) -> float:
        live = [row[np.isfinite(row)].astype(float) for row in self.amplitude[:: self._stride]]
        return float(np.sqrt(sum(row @ row for row in live) / max(sum(map(len, live)), 1)))

    @property
    def _stride(self) -> int:
        return 1 + self.amplitude.size // 10_000_000

    @property
    def _step(self) -> float:
        return float(np.ptp(self.vertical) / (self.vertical.size - 1))

    @property
    def _axes(self) -> np.ndarray:
        """One step along each lateral axis. A section's second is a metre across the line."""
        first = self.steps[0]
        across = np.array([-first[1], first[0]]) / np.linalg.norm(first)
        return np.array([first, across]) if self._is_section else self.steps

    @property
    def _levels(self) -> np.ndarray:
        """Rows of depth and of sample number, between which the one is linear in the other."""
        table = np.c_[self.vertical, self.vertical][[0, -1]]
        if self.time_depth is not None:
            # Beyond the table, the speed is that of its nearest third, not of one last interval.
            table, third = self.time_depth, np.ptp(self.time_depth[:, 0]) / 3
            depths = table[[0, -1], 0] + [third, -third]
            first, last = 2 * table[[0, -1]] - np.c_[depths, np.interp(depths, *table.T)]
            table = np.vstack([first, table, last])
        return np.array([table[:, 0], (table[:, 1] - self.vertical[0]) / self._step])

    @property
    def _depths(self) -> np.ndarray:
        return make_interp_spline(*self._levels[::-1], k=1)(np.arange(self.vertical.size))

    def _cells(self, positions: np.ndarray) -> np.ndarray:
        """Fractional indices along the three axes, of eastings, northings and depths."""
        lateral = (positions[..., :2] - self.origin) @ np.linalg.inv(self._axes)
        sample = make_interp_spline(*self._levels, k=1)(positions[..., 2:])
        return np.concatenate([lateral, sample], axis=-1)

    @property
    def _sample_time(self) -> float:
        return self._step * (2000 / self.velocity if self.velocity else 1)


def require_size(cells: int) -> None:
    require(
        cells <= MAX_CELLS,
        f"The volume has {cells:,} samples, and the limit is {MAX_CELLS:,}. Crop it to the wells.",
    )
