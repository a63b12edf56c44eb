"""A wavelet between its taps: its delay, phase and frequency, for PyTensor variables."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from geozoo.physics.band import low_pass

UPSAMPLING = 4
MARGIN = 3  # taps' spacings, beyond each end


@dataclass(frozen=True, eq=False)
class FineGrid:
    """`interpolate @ taps` is the band-limited wavelet at each `lag`, in ms."""

    lag: np.ndarray
    interpolate: np.ndarray

    @classmethod
    def about(cls, taps: np.ndarray, spacing: float) -> "FineGrid":
        """For taps at these lags, which are `spacing` ms apart."""
        half = UPSAMPLING * (taps.size // 2 + MARGIN)
        lag = spacing / UPSAMPLING * np.arange(-half, half + 1)
        return cls(lag, spacing * low_pass(lag[:, None] - taps, spacing))

    def envelope_power(self, taps: Any) -> Any:
        """The squared envelope at each lag."""
        from scipy import signal

        size = self.lag.size
        quadrature = signal.hilbert(self.interpolate, 8 * size, axis=0)[:size].imag
        return (self.interpolate @ taps) ** 2 + (quadrature @ taps) ** 2

    def delay(self, taps: Any) -> Any:
        """The lag of the envelope's peak, as a smooth function of the taps."""
        power = self.envelope_power(taps)
        near_peak = (power / power.max()) ** 4
        return (near_peak * self.lag).sum() / near_peak.sum()

    def delayed(self, wavelet: Any, delay: Any) -> Any:
        """Moved later by `delay` ms, in a circle, so that the opposite move undoes it exactly."""
        import pytensor.tensor as pt

        real, imaginary = self._spectrum(wavelet)
        turn, waves = 2 * np.pi * self._frequency * delay, self._waves
        real, imaginary = (
            real * pt.cos(turn) + imaginary * pt.sin(turn),
            imaginary * pt.cos(turn) - real * pt.sin(turn),
        )
        weight = np.where(self._frequency > 0, 2, 1) / self.lag.size
        return (weight * waves.real.T) @ real + (weight * waves.imag.T) @ imaginary

    def phase(self, wavelet: Any) -> Any:
        """In degrees, from -135 to 225, so that neither zero phase nor reversed polarity wraps."""
        import pytensor.tensor as pt

        real, imaginary = self._spectrum(wavelet)
        size = (real**2 + imaginary**2) ** 0.5
        phase = pt.rad2deg(pt.arctan2((size * imaginary).sum(), (size * real).sum()))
        return pt.switch(phase < -135, phase + 360, phase)

    def peak_frequency(self, wavelet: Any) -> Any:
        """In Hz, as a smooth function of the wavelet."""
        real, imaginary = self._spectrum(wavelet)
        near_peak = (real**2 + imaginary**2) ** 4
        return 1000 * (near_peak * self._frequency).sum() / near_peak.sum()

    @property
    def _frequency(self) -> np.ndarray:
        return np.fft.rfftfreq(self.lag.size, self.lag[1] - self.lag[0])

    @property
    def _waves(self) -> np.ndarray:
        return np.exp(-2j * np.pi * np.outer(self._frequency, self.lag))

    def _spectrum(self, wavelet: Any) -> tuple:
        """Its real and imaginary parts."""
        return self._waves.real.copy() @ wavelet, self._waves.imag.copy() @ wavelet
