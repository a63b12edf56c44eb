"""A seismic section or volume, with its wavelet and its noise."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from geozoo._fields import finite_vector, set_fields
from geozoo.errors import require
from geozoo.ops.distributions import require_known
from geozoo.physics.wavelets import Wavelet

MAX_CELLS = 80_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Seismic:
    """Stacked seismic on a regular grid, in depth or in two-way time.

    ::

        amplitude = scale x wavelet * reflectivity + noise
        reflectivity = (1/2) d(log impedance) / d(sample)

    where ``*`` is convolution down the trace. A rise in impedance with depth is a positive
    amplitude.

    Parameters
    ----------
    amplitude : array_like
        Shaped (trace, sample) or (inline, crossline, sample), with NaN where there is none. With
        None and a `shape`, this is a layout, for a problem's `simulate` and `forward`.
    vertical : array_like
        The samples' depths in metres, positive down, or with `time_depth` their two-way times in
        ms. They must be evenly spaced.
    steps : array_like
        For each lateral axis, the change in easting and northing from one trace to the next, in
        metres.
    wavelet : Wavelet
        The wavelet, in time.
    origin : array_like
        The first trace's easting and northing, in metres.
    velocity : float, optional
        For depth data, the speed in m/s that stretches the wavelet.
    time_depth : array_like, optional
        For time data, rows of depth in metres and two-way time in ms. Give this or `velocity`.
    scale : float, optional
        The amplitude of a unit reflection. Left out, it is that at which the prior of impedance
        explains the data's RMS.
    noise : float, optional
        The noise's standard deviation, in the amplitude's unit. Left out, it is the part of the
        data's RMS that the signal does not explain.
    signal_to_noise : float
        The ratio of RMS signal to RMS noise. It is used only if `scale` and `noise` are left out.
    coherent_noise : float
        The share of the noise's variance that has the signal's spectrum. The rest is white.
    depth_error : float
        The standard deviation in metres of a bulk error in the seismic's depth.
    shape : int or pair of int, optional
        With no amplitude, the number of traces along each lateral axis.

    Examples
    --------
    A line of 20 traces that runs east, sampled every 4 m:

    >>> amplitude = np.random.default_rng(0).normal(size=(20, 40))
    >>> depth, wavelet = 1000 + 4 * np.arange(40), Wavelet.ricker(40)
    >>> line = Seismic(amplitude, depth, steps=[25, 0], wavelet=wavelet, velocity=2500)
    >>> print(line)  # doctest: +ELLIPSIS
    20 x 40 samples, 1000 to 1156 m, ...
    """

    amplitude: Any = None
    vertical: Any = None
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
    shape: Any = None

    def __post_init__(self) -> None:
        require_known(self)
        require(
            self.vertical is not None and not (self.amplitude is None and self.shape is None),
            "Seismic needs its amplitude and its vertical axis. A layout with no data is "
            "Seismic(vertical=depths, shape=(inlines, crosslines), ...).",
        )
        if self.amplitude is not None:
            set_fields(self, amplitude=np.asarray(self.amplitude, dtype=np.float32))
        amplitude = samples(self)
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
        set_fields(self, vertical=vertical, steps=steps, origin=origin)
        total = np.inf if self.amplitude is None else rms(amplitude)
        require(total > 0, "The seismic is blank.")
        self._check_depth_conversion()
        for name in ("scale", "noise", "signal_to_noise"):
            value = getattr(self, name)
            require(value is None or 0 < value < np.inf, f"The seismic's {name} must be positive.")
        require(0 <= self.coherent_noise <= 0.95, "coherent_noise is a share from 0 to 0.95.")
        require(0 <= self.depth_error < np.inf, "depth_error cannot be negative.")
        require(
            self.scale or not self.noise or self.noise < total,
            f"The noise is greater than the seismic's whole RMS of {total:.3g}.",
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
        shape = " x ".join(map(str, samples(self).shape))
        empty = " with no data" if self.amplitude is None else ""
        span = f"{self.vertical[0]:g} to {self.vertical[-1]:g} {vertical_unit(self)}"
        return f"{shape} samples{empty}, {span}, {self.wavelet}"


def samples(seismic: Seismic) -> np.ndarray:
    """The amplitudes, or for a layout zeros that take no memory."""
    if seismic.amplitude is not None:
        return seismic.amplitude
    counts = finite_vector("The seismic's shape", seismic.shape)
    require(((counts >= 0) & (counts % 1 == 0)).all(), "The seismic's shape counts its traces.")
    require_size(int(counts.prod() * np.size(seismic.vertical)))
    return np.broadcast_to(np.float32(0), (*counts.astype(int), np.size(seismic.vertical)))


def vertical_unit(seismic: Seismic) -> str:
    return "m" if seismic.time_depth is None else "ms"


def rms(amplitude: np.ndarray) -> float:
    """The root mean square of the live samples, from some of the lines if there are many."""
    stride = 1 + amplitude.size // 10_000_000
    live = [row[np.isfinite(row)].astype(float) for row in amplitude[::stride]]
    return float(np.sqrt(sum(row @ row for row in live) / max(sum(map(len, live)), 1)))


def require_size(cells: int) -> None:
    """Refuse a volume too large to hold in memory."""
    require(
        cells <= MAX_CELLS,
        f"The volume has {cells:,} samples, and the limit is {MAX_CELLS:,}. Crop it to the wells.",
    )
