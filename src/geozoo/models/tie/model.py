"""The well tie as a PyMC model."""

from typing import TYPE_CHECKING

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable
from scipy import signal

from geozoo._kernel import Kernel
from geozoo.models._common import tag_units
from geozoo.models.layered.band import low_pass
from geozoo.models.tie import kernels

if TYPE_CHECKING:
    from geozoo.models.tie.problem import WellTie

UNITS = {
    "time_shift": "ms",
    "shift": "ms",
    "drift": "ms",
    "phase": "degree",
    "peak_frequency": "Hz",
}
UPSAMPLING = 4


def build(tie: "WellTie") -> pm.Model:
    band, (table_time, table) = tie._band, tie._table
    lags, step = tie._lags(tie.wavelet_length or 0), table_time[1] - table_time[0]
    places = (band.time - tie._coarse_shift - lags[0] - table_time[0]) / step
    fixed = places, tie._drift_basis / step, table, band.whiten
    coords = {"time": band.time, "tap": lags, "segment": tie._knots[:-1]}
    with pm.Model(coords=coords) as model:
        weights = pm.Normal("wavelet_weights", dims="tap")
        drift_steps = pm.Normal("drift_steps", dims="segment")
        noise = pm.LogNormal("noise", np.log(0.5 * tie._observed.std()), 1)

        samples = (tie._wavelet_root(lags) * weights).sum(axis=1)
        vector = pt.specify_shape(
            pt.concatenate([samples, drift_steps]), [lags.size + tie._knots.size - 1]
        )
        fitted = Kernel(kernels.forward, kernels.adjoint, band.time.shape)(vector, *fixed)
        pm.Normal("seismic", fitted, noise, observed=band.whiten @ tie._observed, dims="time")

        synthetic = Kernel(kernels.synthetic, None, band.time.shape)(vector, *fixed)
        pm.Deterministic("synthetic", synthetic, dims="time")
        _record_outputs(tie, lags, samples, tie._drift_basis @ drift_steps)
    tag_units(model, UNITS)
    return model


def _record_outputs(
    tie: "WellTie", lags: np.ndarray, samples: TensorVariable, drift: TensorVariable
) -> None:
    """A delay of the wavelet is a time shift. It is read at the envelope's peak, and removed."""
    spacing = tie._band.spacing
    lag = (
        spacing
        / UPSAMPLING
        * np.arange(-UPSAMPLING * (lags.size // 2 + 3), UPSAMPLING * (lags.size // 2 + 3) + 1)
    )
    pm.modelcontext(None).add_coord("lag", lag)
    fine = spacing * low_pass(lag[:, None] - lags, spacing)
    quadrature = signal.hilbert(fine, 8 * lag.size, axis=0)[: lag.size].imag
    energy = (fine @ samples) ** 2 + (quadrature @ samples) ** 2
    near_peak = (energy / energy.max()) ** 4
    delay = (near_peak * lag).sum() / near_peak.sum()

    frequency = np.fft.rfftfreq(lag.size, spacing / UPSAMPLING)
    turn = 2 * np.pi * frequency * delay
    spectrum = np.fft.rfft(np.fft.ifftshift(fine, axes=0), axis=0)
    real, imaginary = spectrum.real @ samples, spectrum.imag @ samples
    real, imaginary = (
        real * pt.cos(turn) - imaginary * pt.sin(turn),
        real * pt.sin(turn) + imaginary * pt.cos(turn),
    )
    cosines, sines = (
        np.fft.fftshift(np.fft.irfft(unit * np.eye(frequency.size), lag.size, axis=0), axes=0)
        for unit in (1, 1j)
    )
    pm.Deterministic("wavelet", cosines @ real + sines @ imaginary, dims="lag")

    power = real**2 + imaginary**2
    # From -135 to 225, so that neither a zero-phase wavelet nor a reversed one wraps.
    along, across = (power**0.5 * real).sum(), (power**0.5 * imaginary).sum()
    phase = pt.rad2deg(pt.arctan2(across, along))
    pm.Deterministic("phase", pt.switch(phase < -135, phase + 360, phase))
    pm.Deterministic("peak_frequency", 1000 * (power**4 * frequency).sum() / (power**4).sum())
    pm.Deterministic("amplitude", pt.sqrt(energy.max()))
    pm.Deterministic("time_shift", tie._coarse_shift.mean() + delay)
    shift = pm.Deterministic("shift", tie._coarse_shift + delay + drift, dims="time")
    pm.Deterministic("drift", shift[-1] - shift[0])
