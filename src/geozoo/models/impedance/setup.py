"""What follows from an impedance problem: its cells, forward matrix, noise and solution."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from geozoo.inference.conditioning import Conditioning
from geozoo.models.impedance.logs import CELL, cell_centres
from geozoo.models.impedance.process import Process
from geozoo.physics.band import FILTER_REACH, Band, low_pass
from geozoo.physics.traces import Stack, polarity_sign

MARGIN = 60.0  # ms of data fitted beyond each end of the window
MUTE_CLEARANCE = 16.0  # ms between the data and any dead sample beyond the window
FINE = 0.25  # ms between the samples of a tabulated wavelet
DELAYS = np.linspace(-3, 3, 13)  # in sds of the timing
KEPT_VARIANCE = 0.995
RELATIVE_WINDOW = 20.0  # ms


@dataclass(frozen=True, eq=False)
class Setup:
    """The fields are `Impedance`'s. Data are the trace, low-passed and read at `band.time`."""

    stack: Stack
    prior: Process
    noise: Process | None
    window: tuple[float, float]

    @cached_property
    def band(self) -> Band:
        """The window and its margins, as far as the trace goes and is live."""
        time = self.stack.time
        top, base = self.window
        dead = time[np.isnan(self.stack.amplitude)]
        first = min(top, dead[dead < top].max(initial=-np.inf) + MUTE_CLEARANCE)
        last = max(base, dead[dead > base].min(initial=np.inf) - MUTE_CLEARANCE)
        span = max(top - MARGIN, time[0], first), min(base + MARGIN, time[-1], last)
        spacing = self.noise.spacing if self.noise else None
        return Band.over(time, self.stack.wavelet.power, [span], spacing)

    @cached_property
    def observed(self) -> np.ndarray:
        return self.band.resample @ np.nan_to_num(self.stack.amplitude[self.band.samples])

    @cached_property
    def time(self) -> np.ndarray:
        """The centres of all the cells that the data see."""
        lag, wavelets = self.wavelets
        energy = np.cumsum((wavelets**2).sum(axis=0))
        early, late = np.interp([1e-4, 1 - 1e-4], energy / energy[-1], lag)
        first, last = self.band.time[0] - late, self.band.time[-1] - early
        return cell_centres(min(first, self.window[0] - 32), max(last, self.window[1] + 32))

    @cached_property
    def wavelets(self) -> tuple[np.ndarray, np.ndarray]:
        """Lags, and low-passed rows: the mean wavelet, then its independent errors of one sd."""
        from scipy import signal

        stack, spacing = self.stack, self.band.spacing
        reach = np.abs(stack.wavelet.time).max() + 3 * stack.timing_uncertainty + 4 * spacing
        lag = FINE * np.arange(-round(reach / FINE), round(reach / FINE) + 1)
        chance = np.exp(-(DELAYS**2) / 2) / np.exp(-(DELAYS**2) / 2).sum()
        delayed = stack.wavelet(lag - stack.timing_uncertainty * DELAYS[:, None])
        mean = chance @ delayed
        errors = np.vstack(
            [
                np.sqrt(chance)[:, None] * (delayed - mean),
                stack.scale_uncertainty * mean,
                *(error(lag) for error in stack.wavelet_errors),
            ]
        )
        sizes, vectors = np.linalg.eigh(errors @ errors.T)
        kept = np.cumsum(sizes) > max((1 - KEPT_VARIANCE) * sizes.sum(), 1e-12 * mean @ mean)
        rows = polarity_sign(stack) * stack.scale * np.vstack([mean, vectors[:, kept].T @ errors])
        half = round(FILTER_REACH * spacing / FINE)
        taps = FINE * low_pass(FINE * np.arange(-half, half + 1), spacing)
        return lag, signal.fftconvolve(rows, taps[None], "same", axes=1)

    def convolution(self, wavelet: np.ndarray) -> np.ndarray:
        """data = this @ reflectivity, for a row of `wavelets`."""
        boundaries = self.time[1:] - CELL / 2
        return np.interp(self.band.time[:, None] - boundaries, self.wavelets[0], wavelet, 0, 0)

    @cached_property
    def operators(self) -> list[np.ndarray]:
        """data = this @ log impedance, for each row of `wavelets`."""
        padded = (np.pad(self.convolution(row), [(0, 0), (1, 1)]) for row in self.wavelets[1])
        return [-0.5 * np.diff(matrix) for matrix in padded]

    @cached_property
    def prior_covariance(self) -> np.ndarray:
        return self.prior.covariance(self.time) + 1e-8 * np.eye(self.time.size)

    @cached_property
    def noise_covariance(self) -> np.ndarray:
        """The noise's, and that of the wavelet's errors acting on the prior's reflectivity."""
        if self.noise is None:
            colour = np.linalg.inv(self.band.whiten)
            total = self.stack.noise**2 * colour @ colour.T
        else:
            total = self.noise.covariance(self.band.time)
        return total + sum(error @ self.prior_covariance @ error.T for error in self.operators[1:])

    @cached_property
    def whitening(self) -> np.ndarray:
        """The matrix that turns that noise into standard normals."""
        values, vectors = linalg.eigh(self.noise_covariance)
        return vectors / np.sqrt(values) @ vectors.T

    def condition(
        self,
        mean: np.ndarray,
        covariance: np.ndarray,
        *,
        values_mean: np.ndarray,
        values_covariance: np.ndarray,
        cross: np.ndarray,
    ) -> "Linear":
        """The posterior of some values, for a log impedance of this mean and covariance.

        The two are jointly Gaussian, and `cross` is the values' covariance with log impedance.
        """
        forward = self.operators[0]
        data = Conditioning.on(forward @ covariance @ forward.T + self.noise_covariance)
        with_data = forward @ cross.T
        left = values_covariance - data.explained_covariance(with_data)
        return Linear(values_mean, values_covariance, data.gain(with_data), forward @ mean, left)

    def exact(self, rows: np.ndarray) -> "Linear":
        """The posterior of `rows @ log impedance`, for any trace."""
        mean = self.prior.mean(self.time)
        cross = rows @ self.prior_covariance
        return self.condition(
            mean,
            self.prior_covariance,
            values_mean=rows @ mean,
            values_covariance=cross @ rows.T,
            cross=cross,
        )

    @cached_property
    def root(self) -> np.ndarray:
        """log impedance = the prior's mean + root @ standard normals."""
        return linalg.cholesky(self.prior_covariance, lower=True)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Rows of those standard normals, from their posterior."""
        forward = self.whitening @ self.operators[0]
        data = self.whitening @ self.observed - forward @ self.prior.mean(self.time)
        forward = forward @ self.root
        prior = rng.standard_normal((count, self.time.size))
        miss = rng.normal(data - prior @ forward.T)
        conditioning = Conditioning.on(forward @ forward.T + np.eye(data.size))
        return prior + conditioning.shift(forward, miss)

    def averages(self, tops: np.ndarray, bases: np.ndarray) -> np.ndarray:
        """Rows that take the mean of the cells from each top to each base."""
        overlap = np.minimum(self.time + CELL / 2, bases[:, None]) - np.maximum(
            self.time - CELL / 2, tops[:, None]
        )
        return overlap.clip(0) / (bases - tops)[:, None]

    def relative(self, middles: np.ndarray) -> np.ndarray:
        """Rows that take the mean of 20 ms about each time, less that of 20 ms on each side."""
        half = RELATIVE_WINDOW / 2
        inner, outer = (self.averages(middles - h, middles + h) for h in (half, 3 * half))
        return 1.5 * (inner - outer)

    @cached_property
    def samples(self) -> np.ndarray:
        """Which of the trace's samples lie in the window."""
        time = self.stack.time
        return np.flatnonzero((time >= self.window[0] - 1e-6) & (time <= self.window[1] + 1e-6))

    @cached_property
    def at_samples(self) -> np.ndarray:
        """Rows that take the mean over each of those samples' intervals."""
        time, half = self.stack.time[self.samples], (self.stack.time[1] - self.stack.time[0]) / 2
        return self.averages(time - half, time + half)


@dataclass(frozen=True, eq=False)
class Linear:
    """A Gaussian posterior whose mean is linear in the data, and whose covariance is fixed."""

    prior_mean: np.ndarray
    prior_covariance: np.ndarray
    gain: np.ndarray
    expected: np.ndarray  # data
    covariance: np.ndarray

    def mean(self, data: np.ndarray) -> np.ndarray:
        """For one trace's data, or for rows of them."""
        return self.prior_mean + (data - self.expected) @ self.gain.T

    @property
    def sd(self) -> np.ndarray:
        return np.sqrt(self.covariance.diagonal())

    @property
    def prior_sd(self) -> np.ndarray:
        return np.sqrt(self.prior_covariance.diagonal())
