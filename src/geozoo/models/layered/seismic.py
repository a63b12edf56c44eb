"""Seismic traces, and how they came about."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np

from geozoo.errors import require
from geozoo.models._common import finite_vector, set_fields
from geozoo.models.layered.wavelet import Wavelet


@dataclass(frozen=True, eq=False, repr=False)
class Trace:
    """Amplitudes at evenly spaced two-way times in ms. NaN marks samples that have no value.

    `angles` is the angle of incidence in degrees, or all the angles that were stacked.
    """

    time: Any
    amplitude: Any
    _: KW_ONLY
    angles: Any = 0.0
    polarity: Literal["normal", "reverse"] = "normal"
    name: str = "stack"

    def __post_init__(self) -> None:
        time, amplitude = finite_vector("Trace times", self.time), np.array(self.amplitude, float)
        require(amplitude.shape == time.shape, "A trace needs one amplitude for each time.")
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
        return f"{self.name}: {angles} degrees, {self.polarity} polarity"

    @property
    def _sign(self) -> int:
        return 1 if self.polarity == "normal" else -1

    @property
    def _angle_terms(self) -> tuple[float, float]:
        radians = np.radians(self.angles)
        return float(np.mean(np.sin(radians) ** 2)), float(np.mean(np.tan(radians) ** 2))

    def _check_window(self, first: float, last: float) -> None:
        require(
            self.time[0] <= first < last <= self.time[-1],
            f"The window, {first:g} to {last:g} ms, is off trace '{self.name}', which runs from "
            f"{self.time[0]:g} to {self.time[-1]:g} ms. Check the times and their unit.",
        )
        inside = self.amplitude[(self.time >= first) & (self.time <= last)]
        require(
            inside.size and np.isfinite(inside).all() and np.ptp(inside) > 0,
            f"Trace '{self.name}' is dead between {first:g} and {last:g} ms: it is constant or has "
            "missing or muted values there. Choose another trace, window or angles.",
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Stack(Trace):
    """A trace with its wavelet: amplitude = scale x wavelet * reflectivity + noise.

    `noise` is an RMS in the trace's units. `scale_uncertainty` is a fraction of the scale.
    """

    wavelet: Wavelet
    noise: float
    scale: float = 1.0
    scale_uncertainty: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require(0 < self.noise < np.inf, f"The noise of '{self.name}' must be positive.")
        require(0 < self.scale < np.inf, "scale must be positive; polarity flips the sign.")
        require(0 <= self.scale_uncertainty <= 1, "scale_uncertainty is a fraction from 0 to 1.")

    def __repr__(self) -> str:
        spread = f" +- {self.scale_uncertainty:.0%}" if self.scale_uncertainty else ""
        sizes = f"scale {self.scale:.4g}{spread}, noise {self.noise:.3g}"
        return f"{super().__repr__()}, {self.wavelet}, {sizes}"

    def _response(self, time: np.ndarray, reflector: np.ndarray, derivative: int = 0) -> np.ndarray:
        """(time, reflector): the trace of a unit reflector at each of these exact times."""
        return self._sign * self.scale * self.wavelet(time[:, None] - reflector, derivative)
