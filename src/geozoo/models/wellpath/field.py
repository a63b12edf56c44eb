"""Log impedance given the seismic alone: its mean, and its covariance as a table of lags.

The grid is padded and taken as periodic, so the Fourier transform makes every operator diagonal.
The padding and any gaps have no data. They are filled with the seismic that the rest predicts,
which leaves the mean exact. The covariance counts them as data, so it is too small beside them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from geozoo.errors import require
from geozoo.models.wellpath.grid import Grid
from geozoo.models.wellpath.spectra import Estimated, Matern, correlation_range, power_spectrum

MAX_PADDED_CELLS = 130_000_000
TOLERANCE = 1e-3
MAX_ITERATIONS = 300


@dataclass(frozen=True, eq=False)
class Field:
    """The Gaussian field of log impedance about `trend`, which has a value for each sample.

    Spectra are scaled so that their average is their variance.
    """

    grid: Grid
    prior: Matern | Estimated
    trend: np.ndarray

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """The padded grid's: longer by the correlation range, and in depth by the wavelet too."""
        wavelet, sizes = self.grid.seismic.wavelet, np.array(self.grid.volume.shape)
        strong = wavelet.time[np.abs(wavelet.amplitude) > 0.01 * np.abs(wavelet.amplitude).max()]
        padding = np.minimum(correlation_range(self.prior, self.grid), 2 * sizes) * (sizes > 1)
        padding[2] += 2 * np.abs(strong).max() / self.grid.sample_time
        shape = tuple(fft.next_fast_len(int(np.ceil(n)), real=True) for n in sizes + padding)
        require(
            np.prod(shape) <= MAX_PADDED_CELLS,
            f"Padded by the correlation lengths, the volume has {np.prod(shape):,} cells, and the "
            f"limit is {MAX_PADDED_CELLS:,}. Crop it to the wells.",
        )
        return shape

    @property
    def wavenumbers(self) -> list[np.ndarray]:
        """Along each axis of the real Fourier transform, in radians per cell."""
        turns = [*map(fft.fftfreq, self.shape[:2]), fft.rfftfreq(self.shape[2])]
        return [2 * np.pi * values for values in turns]

    def average(self, spectrum: np.ndarray) -> float:
        """A spectrum's mean over all wavenumbers, of which a real transform keeps half."""
        levels = spectrum.sum(axis=(0, 1), dtype=float)
        return float((2 * levels.sum() - levels[0]) / np.prod(self.shape))

    @cached_property
    def spectrum(self) -> np.ndarray:
        """The prior's power spectrum."""
        power = power_spectrum(self.prior, self.grid, self.wavenumbers)
        for k in np.ix_(*self.wavenumbers):
            power *= np.abs(k) < 3.14159  # between cells, a wave at Nyquist has no defined phase
        return power * np.float32(self.prior.sd**2 / self.average(power))

    @cached_property
    def _unit_transfer(self) -> np.ndarray:
        """Reflectivity is half the slope of log impedance, and the wavelet convolves it."""
        k, wavelet, step = self.wavenumbers[2], self.grid.seismic.wavelet, self.grid.sample_time
        lags = np.arange(wavelet.time[0], wavelet.time[-1], step / 4)
        return 0.5j * k * (np.exp(-1j * np.outer(k, lags / step)) @ wavelet(lags)) / 4

    @cached_property
    def _unit_signal(self) -> np.ndarray:
        """The power spectrum of noise-free seismic, at a scale of 1."""
        return self.spectrum * (np.abs(self._unit_transfer) ** 2).astype(np.float32)

    @cached_property
    def scale_and_noise(self) -> tuple[float, float]:
        """The seismic's scale and noise: as given, or else so that they explain its RMS.

        A layout has no RMS. Each then follows from the other, or the scale is 1.
        """
        seismic, signal = self.grid.seismic, self.average(self._unit_signal)
        if seismic.amplitude is None:
            unit_noise = np.sqrt(signal) / seismic.signal_to_noise
            scale = seismic.scale or (seismic.noise / unit_noise if seismic.noise else 1.0)
            return scale, seismic.noise or scale * unit_noise
        total, noise = self.grid.rms**2, seismic.noise
        if seismic.scale:
            unexplained = total - seismic.scale**2 * signal
            return seismic.scale, noise or np.sqrt(max(unexplained, 0.05 * total))
        noise = noise or np.sqrt(total / (1 + seismic.signal_to_noise**2))
        return np.sqrt((total - noise**2) / signal), noise

    @property
    def transfer(self) -> np.ndarray:
        """From log impedance to seismic of unit noise."""
        scale, noise = self.scale_and_noise
        return (self._unit_transfer * scale / noise).astype(np.complex64)

    @property
    def noise_spectrum(self) -> np.ndarray:
        """Part white and part the signal's own, with a variance of 1."""
        share = self.grid.seismic.coherent_noise
        return 1 - share + self._unit_signal * (share / self.average(self._unit_signal))

    @property
    def signal_to_noise(self) -> np.ndarray:
        return self.spectrum * np.abs(self.transfer) ** 2 / self.noise_spectrum

    @property
    def residual_spectrum(self) -> np.ndarray:
        """The power spectrum of what the seismic leaves unknown."""
        return self.spectrum / (1 + self.signal_to_noise)

    @property
    def trend_seismic(self) -> np.ndarray:
        """The trace that the trend alone would give, in units of the noise."""
        slope = fft.rfft(np.pad(np.gradient(self.trend), (0, self.shape[2] - self.trend.size)))
        slope[1:] *= self.transfer[1:] / (1j * self.wavenumbers[2][1:])
        return fft.irfft(np.r_[0, slope[1:]], self.shape[2])[: self.trend.size].astype(np.float32)

    @property
    def data(self) -> np.ndarray:
        """The seismic less the trend's, in units of the noise."""
        return self.grid.volume / float(self.scale_and_noise[1]) - self.trend_seismic

    def filtered(self, values: np.ndarray, response: np.ndarray) -> np.ndarray:
        """The values padded, and multiplied by `response` in the Fourier domain."""
        transform = fft.rfftn(values, self.shape, workers=-1)
        transform *= response
        return fft.irfftn(transform, self.shape, overwrite_x=True, workers=-1)

    def crop(self, values: np.ndarray) -> np.ndarray:
        """The part of the padded grid that the seismic covers."""
        return values[tuple(map(slice, self.grid.volume.shape))]

    def lags(self, spectrum: np.ndarray) -> np.ndarray:
        """The covariance by lag, as cubic B-spline coefficients."""
        return fft.irfftn(spectrum * self.to_spline, self.shape, workers=-1)

    @property
    def to_spline(self) -> np.ndarray:
        """The filter from values at cells to the B-spline coefficients that pass through them."""
        a, b, c = (3 / (2 + np.cos(k, dtype=np.float32)) for k in np.ix_(*self.wavenumbers))
        return a * b * c

    def mean(self, report: Callable[[float], None]) -> np.ndarray:
        """The field's mean given the seismic, C G' (G C G' + N)^-1 d, as B-spline coefficients."""
        weights = self._solve(self.data, report)
        return self.filtered(weights, self.spectrum * self.transfer.conj() * self.to_spline)

    def _solve(self, data: np.ndarray, report: Callable[[float], None]) -> np.ndarray:
        """Conjugate gradients over the live samples.

        Cosines nearly diagonalise the problem sideways, even at the edges, so they precondition.
        """
        live = np.isfinite(data)
        total = self.noise_spectrum * (1 + self.signal_to_noise)
        inverse, depth = 1 / _at_cosines(total, data.shape), self.shape[2]

        def precondition(values: np.ndarray) -> np.ndarray:
            waves = fft.rfft(fft.dctn(values, axes=(0, 1), workers=-1), depth, workers=-1)
            waves *= inverse
            levels = fft.irfft(waves, depth, workers=-1)[..., : data.shape[2]]
            return fft.idctn(levels, axes=(0, 1), workers=-1) * live

        residual, solution = np.where(live, data, 0), np.zeros_like(data)
        direction = precondition(residual)
        first = size = _dot(residual, direction)
        for _ in range(MAX_ITERATIONS):
            image = self.crop(self.filtered(direction, total)) * live
            step = size / _dot(direction, image)
            solution += step * direction
            residual -= step * image
            turned = precondition(residual)
            last, size = size, _dot(residual, turned)
            if size < TOLERANCE**2 * first:
                return solution
            direction = turned + size / last * direction
            report(max(0, np.log(size / first) / np.log(TOLERANCE**2)))
        require(
            size < 10 * TOLERANCE * first,
            "The seismic could not be inverted, as its noise is tiny and it has gaps. Raise the "
            "noise or its coherent share, or crop the gaps away.",
        )
        return solution


def _dot(first: np.ndarray, second: np.ndarray) -> float:
    """The inner product of two volumes, summed in double precision."""
    return float(np.einsum("ijk,ijk->ij", first, second).sum(dtype=float))


def _at_cosines(spectrum: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """A spectrum at the lateral wavenumbers of a cosine transform, averaged over their signs."""
    for axis in (0, 1):
        size = spectrum.shape[axis]
        position = np.arange(shape[axis]) * size / (2 * shape[axis])
        low = position.astype(int)
        share = np.expand_dims((position - low).astype(np.float32), (1 - axis, 2))
        below, above = (
            spectrum.take(index, axis, mode="wrap") + spectrum.take(-index, axis, mode="wrap")
            for index in (low, low + 1)
        )
        spectrum = ((1 - share) * below + share * above) / 2
    return spectrum
