"""The well tie as a PyMC model: the wavelet, then each well's shift, synthetic and seismic."""

from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from geozoo.models.tie.setup import Setup
from geozoo.models.tie.sharing import numbered
from geozoo.models.tie.spectrum import MARGIN, UPSAMPLING, FineGrid
from geozoo.models.tie.synthetic import convolve, convolve_and_whiten
from geozoo.ops.coloured_normal import ColouredNormal
from geozoo.ops.fusion import fuse
from geozoo.ops.hints import add_units

UNITS = {
    **dict.fromkeys(["time_shift", "shift", "drift"], "ms"),
    "phase": "degree",
    "peak_frequency": "Hz",
}


@dataclass(frozen=True, eq=False)
class _SharedWavelet:
    """What every well takes from the one wavelet."""

    weights: TensorVariable
    taps: TensorVariable
    delay: TensorVariable
    lags: np.ndarray
    delayed: TensorVariable  # at those lags: the model's `wavelet`, with the delay put back


def build(tie: Setup) -> pm.Model:
    """The equations of the model's card, in order."""
    lags = tie.lags(tie.wavelet_length)
    grid = FineGrid.about(lags, tie.band.spacing)
    with pm.Model(coords={"time": tie.band.time, "tap": lags, "lag": grid.lag}) as model:
        weights = pm.Normal("wavelet_weights", dims="tap")
        taps = (tie.wavelet_root(lags) * weights).sum(axis=1)  # the taper times a Gaussian process

        # A delay of the wavelet is a time shift. It is read at the envelope's peak, and removed.
        delay = grid.delay(taps)
        wavelet = grid.delayed(grid.interpolate @ taps, -delay)
        wavelet = pm.Deterministic("wavelet", wavelet, dims="lag")
        time_shift = pm.Deterministic("time_shift", tie.coarse_shift.mean() + delay)

        # Moving the delay back from the shift to the wavelet puts its samples on the taps again.
        delayed = grid.delayed(wavelet, delay)[::UPSAMPLING]
        shared = _SharedWavelet(weights, taps, delay, grid.lag[::UPSAMPLING], delayed)
        shift = _add_well(tie, 0, shared, time_shift)
        for number, other in enumerate(tie.others, 1):
            other_shift = _add_well(other, number, shared, other.coarse_shift.mean() + delay)
            pm.Deterministic(numbered("time_shift", number), other_shift.mean())

        pm.Deterministic("phase", grid.phase(wavelet))
        pm.Deterministic("peak_frequency", grid.peak_frequency(wavelet))
        pm.Deterministic("amplitude", pt.sqrt(grid.envelope_power(delayed[MARGIN:-MARGIN]).max()))
        pm.Deterministic("drift", shift[-1] - shift[0])
    for number in range(1 + len(tie.others)):
        add_units(model, {numbered(name, number): unit for name, unit in UNITS.items()})
    return model


def _add_well(
    well: Setup, number: int, wavelet: _SharedWavelet, time_shift: TensorVariable
) -> TensorVariable:
    """One well's drift, noise, shift, synthetic and seismic. It returns the shift."""
    whiten = well.whiten
    basis = well.shift_basis(is_first=number == 0)
    time = numbered("time", number)
    segment = numbered("segment", number)
    pm.modelcontext(None).add_coords({time: well.band.time, segment: well.knots[: basis.shape[1]]})

    steps = pm.Normal(numbered("drift_steps", number), dims=segment)
    noise = pm.LogNormal(numbered("noise", number), np.log(0.5 * well.observed.std()), 1)
    drift = well.coarse_shift - well.coarse_shift.mean() + basis @ steps
    shift = pm.Deterministic(numbered("shift", number), time_shift + drift, dims=time)
    synthetic = convolve(well, wavelet.lags, wavelet.delayed, shift - wavelet.delay)
    synthetic = pm.Deterministic(numbered("synthetic", number), synthetic, dims=time)

    # Unless a link is changed, a sampler need not move the delay to the shift and back.
    in_one_step = convolve_and_whiten(well, wavelet.taps, basis, steps)
    mean = fuse(whiten @ synthetic, in_one_step, [wavelet.weights, steps])
    name = numbered("seismic", number)
    ColouredNormal(name, mean, noise, whiten, observed=well.observed, dims=time)
    return shift
