"""Seismic samples as independent data, whatever the sampling.

Noise is band-limited, so neighbouring samples repeat each other. The trace is low-pass filtered at
the top of the signal's band and read at that band's Nyquist spacing, on a grid set by the window
and not by the file. The noise covariance left there is then divided out.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from geozoo.errors import require
from geozoo.physics.wavelets import FREQUENCIES

BAND_EDGE_POWER = 0.01
NOISE_FLOOR = 0.1
FILTER_REACH = 12  # data spacings
MAX_DATA = 1500


def top_frequency(power: np.ndarray) -> float:
    """Where a spectrum last stands within 20 dB of its peak."""
    return float(FREQUENCIES[power >= BAND_EDGE_POWER * power.max()].max())


def low_pass(lag: np.ndarray, spacing: float) -> np.ndarray:
    """A Kaiser-windowed sinc of unit area that cuts at the Nyquist frequency of `spacing`."""
    inside = (1 - (lag / (FILTER_REACH * spacing)) ** 2).clip(0)
    return (
        np.sinc(lag / spacing)
        / spacing
        * (special.i0(6 * np.sqrt(inside)) - 1)
        / (special.i0(6) - 1)
    )


def noise_correlation(power: np.ndarray, step: float, count: int) -> np.ndarray:
    """Between samples `step` ms apart, for noise with the signal's spectrum plus a flat floor.

    The floor keeps the weak edges of the band from counting as much as its middle.
    """
    spectrum = (power / power.max() + NOISE_FLOOR) * (1.15 * top_frequency(power) >= FREQUENCIES)
    spectrum[0] /= 2
    lags = np.cos(2 * np.pi * np.outer(np.arange(count) * step / 1000, FREQUENCIES)) @ spectrum
    # The sum over discrete frequencies repeats after 2 s, so long lags are tapered away.
    taper = np.exp(-((np.arange(count) * step / 400) ** 2))
    return linalg.toeplitz(lags / lags[0] * taper)


def band_limited_noise(power: np.ndarray, time: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A draw of that noise, of unit RMS."""
    correlation = noise_correlation(power, time[1] - time[0], time.size)
    return linalg.cholesky(
        correlation + 1e-8 * np.eye(time.size), lower=True
    ) @ rng.standard_normal(time.size)


@dataclass(frozen=True, eq=False)
class Band:
    """`whiten @ resample @ trace[samples]` turns noise of unit RMS into standard normals."""

    time: np.ndarray  # of the data
    spacing: float
    samples: slice  # of the trace
    resample: np.ndarray
    whiten: np.ndarray

    @classmethod
    def over(
        cls,
        trace_time: np.ndarray,
        power: np.ndarray,
        windows: list[tuple[float, float]],
        spacing: float | None = None,
    ) -> "Band":
        """By default at the Nyquist spacing of the band that `power` fills."""
        step = float(trace_time[1] - trace_time[0])
        spacing = max(spacing or 500 / top_frequency(power), step / 0.87)
        time = np.concatenate([np.arange(first, last + 1e-9, spacing) for first, last in windows])
        require(
            3 <= time.size <= MAX_DATA,
            f"The window holds {time.size} independent samples, {spacing:.2g} ms apart. It takes "
            f"3 to {MAX_DATA}.",
        )
        reach = FILTER_REACH * spacing
        samples = slice(*np.searchsorted(trace_time, [time[0] - reach, time[-1] + reach]))
        count = samples.stop - samples.start
        require(count <= 6000, f"The window spans {count} samples, and the limit is 6000.")
        resample = step * low_pass(time[:, None] - trace_time[samples], spacing)
        values, vectors = linalg.eigh(resample @ noise_correlation(power, step, count) @ resample.T)
        whiten = vectors / np.sqrt(values.clip(1e-3)) @ vectors.T
        return cls(time, spacing, samples, resample, whiten)

    @property
    def operator(self) -> np.ndarray:
        return self.whiten @ self.resample
