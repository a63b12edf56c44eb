"""Wavelets, as functions of time in milliseconds."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import interpolate

from geozoo._fields import finite_vector, set_fields
from geozoo.errors import require
from geozoo.physics.operands import common_shape, is_tensor, library_of, operand, within

FREQUENCIES = np.arange(0.0, 500.0, 0.5)  # Hz


def ricker(time: Any, peak_frequency: Any) -> Any:
    """The zero-phase wavelet w(t) = (1 - 2 u) exp(-u), with u = (pi f t)^2 and a peak of +1.

    Parameters
    ----------
    time : array_like or tensor
        t, in ms after the reflector.
    peak_frequency : array_like or tensor
        f, in Hz. It may be an unknown of the model.

    Returns
    -------
    numpy.ndarray or tensor
        The amplitude at each time.

    Examples
    --------
    >>> ricker([0, 13], 30).round(2)
    array([ 1.  , -0.45])
    """
    time = operand("time", time)
    frequency = within("peak_frequency", peak_frequency, 0.1, 1e6, "Hz")
    common_shape(time=time, peak_frequency=frequency)
    u = (np.pi * frequency * time / 1000) ** 2
    return (1 - 2 * u) * library_of(u).exp(-u)


@dataclass(frozen=True, eq=False, repr=False)
class Wavelet:
    """The trace of a unit reflector, w(t), with time zero at the reflector.

    Between its samples it is band-limited, and beyond them zero. Call it with times in ms, as an
    array or a tensor, for its amplitudes there. A positive peak means that a rise in impedance
    gives a positive amplitude.

    Parameters
    ----------
    time
        Evenly spaced times in ms, which include zero.
    amplitude
        At each time, in the trace's units for a reflection coefficient of 1.
    name
        How it is described in print.

    Examples
    --------
    >>> wavelet = Wavelet([-8, -4, 0, 4, 8], [-0.3, 0.4, 1.0, 0.4, -0.3])
    >>> wavelet([0, 4, 100]).round(2)
    array([1. , 0.4, 0. ])
    """

    time: Any
    amplitude: Any
    name: str = "sampled"

    def __post_init__(self) -> None:
        time = finite_vector("The wavelet's times", self.time)
        amplitude = finite_vector("The wavelet's amplitudes", self.amplitude, time.size)
        require(5 <= time.size <= 10_000, "A wavelet takes 5 to 10,000 samples.")
        steps = np.diff(time)
        require(
            steps.min() > 0 and np.ptp(steps) < 0.02 * steps.mean(),
            "The wavelet's times must increase in even steps.",
        )
        require(
            time[0] <= 0 < time[-1] and 8 <= np.ptp(time) <= 2000,
            f"The wavelet runs from {time[0]:g} to {time[-1]:g} ms. It must include time zero and "
            "last 8 to 2000 ms; if its times are seconds, say so in the column's heading.",
        )
        require(amplitude.any(), "The wavelet is zero throughout.")
        set_fields(self, time=time, amplitude=amplitude)

    @classmethod
    def ricker(cls, peak_frequency: float) -> "Wavelet":
        """The zero-phase wavelet w(t) = (1 - 2 u) exp(-u), with u = (pi f t)^2 and a peak of 1.

        Parameters
        ----------
        peak_frequency
            f, in Hz.

        Examples
        --------
        >>> Wavelet.ricker(30)([0, 13]).round(2)
        array([ 1.  , -0.45])
        """
        require(
            not is_tensor(peak_frequency),
            "A Wavelet is fixed. For an unknown frequency, give physics.convolve the function "
            "`lambda lag: physics.ricker(lag, frequency)`.",
        )
        require(2 <= peak_frequency <= 150, "A Ricker's peak frequency must be 2 to 150 Hz.")
        time = np.linspace(-1500, 1500, 121) / peak_frequency
        return cls(time, ricker(time, peak_frequency), f"{peak_frequency:g} Hz Ricker")

    @classmethod
    def ormsby(cls, f1: float, f2: float, f3: float, f4: float) -> "Wavelet":
        """A zero-phase wavelet with a trapezoid spectrum and a peak of 1, tapered at its ends.

        Parameters
        ----------
        f1, f2, f3, f4
            In Hz. The spectrum rises from f1 to f2, is level to f3, and falls to zero at f4.

        Examples
        --------
        >>> Wavelet.ormsby(5, 10, 40, 60)
        5-10-40-60 Hz Ormsby wavelet
        """
        from scipy import signal

        require(0 <= f1 < f2 <= f3 < f4 <= 400, "An Ormsby's four frequencies must increase.")
        half = np.clip(1500 / min(f2 - f1, f4 - f3), 60, 300)
        time = np.linspace(-half, half, 2 * int(half * f4 / 125) + 1)

        def ramp(low: float, high: float) -> np.ndarray:
            triangles = [(f * np.sinc(f * time / 1000)) ** 2 for f in (low, high)]
            return (triangles[1] - triangles[0]) / (high - low)

        amplitude = (ramp(f3, f4) - ramp(f1, f2)) * signal.windows.tukey(time.size, 0.4)
        return cls(time, amplitude / amplitude.max(), f"{f1:g}-{f2:g}-{f3:g}-{f4:g} Hz Ormsby")

    def rotated(self, degrees: float) -> "Wavelet":
        """With a constant phase added: w cos(phase) - H[w] sin(phase), for Hilbert transform H.

        Parameters
        ----------
        degrees
            The phase. A positive one brings the main peak earlier; 180 reverses the polarity.

        Examples
        --------
        >>> float(Wavelet.ricker(30).rotated(180)(0).round(2))
        -1.0
        """
        from scipy import signal

        padded = np.pad(self.amplitude, self.time.size // 2)
        time = self.time[0] + self._step * (np.arange(padded.size) - self.time.size // 2)
        turned = (signal.hilbert(padded) * np.exp(1j * np.radians(degrees))).real
        return replace(
            self, time=time, amplitude=turned, name=f"{self.name} at {degrees:g} degrees"
        )

    def __call__(self, time: Any, derivative: int = 0) -> Any:
        if is_tensor(time):
            return _spline_at(self._spline.derivative(derivative), operand("time", time))
        return np.nan_to_num(self._spline(time, derivative))

    def __repr__(self) -> str:
        return f"{self.name} wavelet"

    @property
    def _step(self) -> float:
        return float(np.ptp(self.time) / (self.time.size - 1))

    @cached_property
    def _spline(self) -> interpolate.CubicSpline:
        from scipy import signal

        padded = np.pad(self.amplitude, 8)
        fine = signal.resample(padded, 8 * padded.size)
        time = self.time[0] + self._step * (np.arange(fine.size) / 8 - 8)
        return interpolate.CubicSpline(time, fine, extrapolate=False)

    @cached_property
    def power(self) -> np.ndarray:
        """The power spectrum, scaled to a peak of 1, at every half hertz from 0 to 499.5 Hz.

        Examples
        --------
        >>> float(Wavelet.ricker(30).power.argmax() / 2)
        30.0
        """
        waves = np.exp(-2j * np.pi * np.outer(FREQUENCIES, self.time / 1000))
        power = np.abs(waves @ self.amplitude) ** 2 * (500 / self._step > FREQUENCIES)
        return power / power.max()


def _spline_at(spline: interpolate.PPoly, time: Any) -> Any:
    """A spline with even knots, at times that are a tensor. It is zero beyond its ends."""
    pt = library_of(time)
    first = spline.x[0]
    last = spline.x[-1]
    pieces = spline.x.size - 1
    step = (last - first) / pieces
    piece = pt.floor((time - first) / step).astype("int64").clip(0, pieces - 1)
    along = time - (first + step * piece)
    value = 0.0
    for coefficients in spline.c:
        value = value * along + pt.as_tensor(coefficients)[piece]
    return pt.where((time < first) | (time > last), 0.0, value)
