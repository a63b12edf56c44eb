"""Seismic traces, and how they came about."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Literal

import numpy as np
from scipy import linalg

from geozoo._fields import finite_vector, set_fields
from geozoo.errors import require
from geozoo.ops.distributions import require_known
from geozoo.physics.band import Band, noise_correlation
from geozoo.physics.synthetics import convolve
from geozoo.physics.wavelets import Wavelet

JITTER = 1e-8  # of a variance


@dataclass(frozen=True, eq=False, repr=False)
class Trace:
    """One seismic trace.

    Parameters
    ----------
    time
        Evenly spaced two-way times, in ms.
    amplitude
        At each time, in any unit. NaN marks a sample that has no value. With none the trace is a
        layout, for a problem's `simulate` and `forward`.
    angles
        The angle of incidence in degrees, or all the angles that were stacked.
    polarity
        "normal" if a rise in impedance gives a positive amplitude, and otherwise "reverse".
    name
        For messages and results.

    Examples
    --------
    >>> time = np.arange(1900, 2100, 4.0)
    >>> Trace(time, np.sin(time / 5), angles=[5, 10, 15], name="near")
    near: 5-15 degrees, normal polarity
    """

    time: Any
    amplitude: Any = None
    _: KW_ONLY
    angles: Any = 0.0
    polarity: Literal["normal", "reverse"] = "normal"
    name: str = "stack"

    def __post_init__(self) -> None:
        require_known(self)
        time = finite_vector("Trace times", self.time)
        amplitude = None if self.amplitude is None else np.array(self.amplitude, float)
        require(
            amplitude is None or amplitude.shape == time.shape,
            "A trace needs one amplitude for each time.",
        )
        steps = np.diff(time)
        require(
            time.size >= 8 and steps.min() > 0 and np.ptp(steps) < 0.02 * steps.mean(),
            f"Trace '{self.name}' needs at least 8 samples, at times that increase in even steps.",
        )
        require(
            0.1 <= steps.mean() <= 20,
            f"Trace '{self.name}' has samples {steps.mean():g} ms apart. Are its times in seconds?",
        )
        angles = finite_vector("Angles", self.angles)
        require(
            angles.size and 0 <= angles.min() <= angles.max() <= 50,
            "Angles must be 0 to 50 degrees.",
        )
        require(self.polarity in ("normal", "reverse"), "polarity must be 'normal' or 'reverse'.")
        set_fields(
            self, time=np.linspace(time[0], time[-1], time.size), amplitude=amplitude, angles=angles
        )

    def __repr__(self) -> str:
        angles = "-".join(dict.fromkeys(f"{a:g}" for a in (self.angles.min(), self.angles.max())))
        empty = ", no data" if self.amplitude is None else ""
        return f"{self.name}: {angles} degrees, {self.polarity} polarity{empty}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Stack(Trace):
    """A `Trace`, with what is needed to model it.

        amplitude(t) = scale sum_i r_i wavelet(t - t_i) + noise(t)

    Here r_i is the reflection coefficient at the boundary whose time is t_i. Under reverse polarity
    the sum changes sign.

    Parameters
    ----------
    time, amplitude, angles, polarity, name
        As for `Trace`.
    wavelet
        The trace of a unit reflector.
    noise
        The noise's RMS, in the trace's units. It is taken to have the wavelet's spectrum.
    scale
        A positive factor on the wavelet.
    scale_uncertainty
        The standard deviation of the scale's logarithm: 0.1 is about 10%.
    timing_uncertainty
        The standard deviation of the wavelet's delay, in ms. A layered model adds it to that of
        each fixed or Gaussian pick.
    wavelet_errors
        Independent errors in the wavelet's shape and phase, each of one standard deviation. What
        they would do to reflections of this trace's strength is added to the noise.

    Examples
    --------
    >>> time = np.arange(1900, 2100, 4.0)
    >>> Stack(time, 0.05 * np.sin(time / 5), wavelet=Wavelet.ricker(35), noise=0.01)
    stack: 0 degrees, normal polarity, 35 Hz Ricker wavelet, scale 1, noise 0.01
    """

    wavelet: Wavelet
    noise: float
    scale: float = 1.0
    scale_uncertainty: float = 0.0
    timing_uncertainty: float = 0.0
    wavelet_errors: Sequence[Wavelet] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        require(0 < self.noise < np.inf, f"The noise of '{self.name}' must be positive.")
        require(0 < self.scale < np.inf, "scale must be positive; polarity flips the sign.")
        require(0 <= self.scale_uncertainty <= 1, "scale_uncertainty is a fraction from 0 to 1.")
        require(0 <= self.timing_uncertainty <= 30, "timing_uncertainty must be 0 to 30 ms.")
        set_fields(self, wavelet_errors=tuple(self.wavelet_errors))
        require(
            all(isinstance(error, Wavelet) for error in self.wavelet_errors),
            "wavelet_errors must each be a Wavelet.",
        )

    def __repr__(self) -> str:
        spread = f" +- {self.scale_uncertainty:.0%}" if self.scale_uncertainty else ""
        sizes = f"scale {self.scale:.4g}{spread}, noise {self.noise:.3g}"
        if self.wavelet_errors:
            sizes += f", shape +- {shape_uncertainty(self):.0%}"
        if self.timing_uncertainty:
            sizes += f", timing +- {self.timing_uncertainty:.1f} ms"
        return f"{super().__repr__()}, {self.wavelet}, {sizes}"


def shape_uncertainty(stack: Stack) -> float:
    """The RMS of the wavelet's errors, as a share of its own."""
    lag = stack.wavelet.time
    energy = sum((error(lag) ** 2).sum() for error in stack.wavelet_errors)
    return float(np.sqrt(energy / (stack.wavelet.amplitude**2).sum()))


def polarity_sign(trace: Trace) -> int:
    """The sign of the amplitude at a rise in impedance."""
    return 1 if trace.polarity == "normal" else -1


def angle_terms(trace: Trace) -> tuple[float, float]:
    """The means of sin^2 and tan^2 over the stacked angles, in which reflectivity is linear."""
    radians = np.radians(trace.angles)
    return float(np.mean(np.sin(radians) ** 2)), float(np.mean(np.tan(radians) ** 2))


def check_window(trace: Trace, first: float, last: float) -> None:
    """Refuse times at which the trace has no live samples."""
    require(
        trace.time[0] <= first < last <= trace.time[-1],
        f"The window, {first:g} to {last:g} ms, is off trace '{trace.name}', which runs from "
        f"{trace.time[0]:g} to {trace.time[-1]:g} ms. Check the times and their unit.",
    )
    if trace.amplitude is None:
        return
    inside = trace.amplitude[(trace.time >= first) & (trace.time <= last)]
    require(
        inside.size and np.isfinite(inside).all() and np.ptp(inside) > 0,
        f"Trace '{trace.name}' is dead between {first:g} and {last:g} ms: it is constant or has "
        "missing or muted values there. Choose another trace, window or angles.",
    )


def check_amplitudes(stack: Stack, data: np.ndarray) -> None:
    """Refuse data that no reflection coefficient could give with this wavelet."""
    if stack.amplitude is None:
        return
    peak = np.abs(data).max()
    reflection = peak / (stack.scale * np.abs(stack.wavelet.amplitude).max())
    require(
        1e-5 < reflection < 1.5,
        f"Trace '{stack.name}' peaks at {peak:.3g}, which with this wavelet and scale is a "
        f"reflection coefficient of {reflection:.2g}. Set the scale, or take it from a well tie.",
    )


def unit_response(
    stack: Stack, time: np.ndarray, reflector: np.ndarray, derivative: int = 0
) -> np.ndarray:
    """The trace of a unit reflector, with a column for each of the reflectors' exact times."""
    return polarity_sign(stack) * stack.scale * stack.wavelet(time[:, None] - reflector, derivative)


def trace_of(stack: Stack, reflectivity: Any, reflector_time: Any) -> Any:
    """The stack's noise-free trace, for arrays or tensors with a value for each reflector."""
    gain = polarity_sign(stack) * stack.scale
    return gain * convolve(reflectivity, reflector_time, stack.time, stack.wavelet)


def blank_if_layout[Kind: Trace](trace: Kind) -> Kind:
    """With zeros for amplitudes that are missing, so that its bands and tables can be made."""
    return replace(trace, amplitude=0 * trace.time) if trace.amplitude is None else trace


def noise_covariance(time: np.ndarray, power: np.ndarray, rms: float) -> np.ndarray:
    """Between the samples at these times, for band-limited noise of this spectrum."""
    return rms**2 * noise_correlation(power, time[1] - time[0], time.size)


def with_noise[Kind: Trace](
    trace: Kind, signal: np.ndarray, covariance: np.ndarray, rng: np.random.Generator
) -> Kind:
    """The trace, holding a signal and Gaussian noise. Samples that had no value still have none."""
    jitter = JITTER * covariance.diagonal().max() * np.eye(signal.size)
    noise = linalg.cholesky(covariance + jitter, lower=True) @ rng.standard_normal(signal.size)
    is_dead = np.isnan(blank_if_layout(trace).amplitude)
    return replace(trace, amplitude=np.where(is_dead, np.nan, signal + noise))


def holding[Kind: Trace](trace: Kind, band: Band, data: np.ndarray, covariance: np.ndarray) -> Kind:
    """The trace, moved so that a model which reads it through this band finds exactly these data.

    A model draws only a few independent samples. This is Matheron's rule for the noise, of this
    covariance, at all the other samples: between them, and beyond the window.
    """
    amplitude = trace.amplitude.copy()
    seen = amplitude[band.samples]
    read = band.resample * np.isfinite(seen)
    cross = read @ covariance[band.samples, band.samples]
    seen += np.linalg.lstsq(cross @ read.T, data - read @ np.nan_to_num(seen))[0] @ cross
    return replace(trace, amplitude=amplitude)
