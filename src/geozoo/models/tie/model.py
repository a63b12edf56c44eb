"""The well tie as a PyMC model: priors, the wavelet and the shift, the synthetic, the seismic."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from geozoo.models.tie import kernels
from geozoo.models.tie.laplace import shift_basis
from geozoo.models.tie.setup import Setup
from geozoo.models.tie.sharing import numbered
from geozoo.models.tie.spectrum import MARGIN, UPSAMPLING, FineGrid
from geozoo.ops.coloured_normal import ColouredNormal
from geozoo.ops.fusion import fuse
from geozoo.ops.hints import add_units
from geozoo.ops.kernel import Kernel

UNITS = {
    **dict.fromkeys(["time_shift", "shift", "drift"], "ms"),
    "phase": "degree",
    "peak_frequency": "Hz",
}


def build(tie: Setup) -> pm.Model:
    """The equations of the model's card, in order."""
    lags, band, scanned = tie.lags(tie.wavelet_length), tie.band, tie.coarse_shift
    grid = FineGrid.about(lags, band.spacing)
    coords = {"time": band.time, "tap": lags, "lag": grid.lag, "segment": tie.knots[:-1]}
    with pm.Model(coords=coords) as model:
        weights = pm.Normal("wavelet_weights", dims="tap")
        drift_steps = pm.Normal("drift_steps", dims="segment")
        noise = pm.LogNormal("noise", np.log(0.5 * tie.observed.std()), 1)

        # A delay of the wavelet is a time shift. It is read at the envelope's peak, and removed.
        taps = (tie.wavelet_root(lags) * weights).sum(axis=1)
        delay = grid.delay(taps)
        wavelet = grid.delayed(grid.interpolate @ taps, -delay)
        wavelet = pm.Deterministic("wavelet", wavelet, dims="lag")
        time_shift = pm.Deterministic("time_shift", scanned.mean() + delay)
        wander = scanned - scanned.mean() + tie.drift_basis @ drift_steps
        shift = pm.Deterministic("shift", time_shift + wander, dims="time")

        # Moving the delay back from the shift to the wavelet puts its samples on the taps again.
        on_taps = grid.delayed(wavelet, delay)[::UPSAMPLING]
        synthetic = _convolve(tie, grid.lag[::UPSAMPLING], on_taps, shift - delay)
        synthetic = pm.Deterministic("synthetic", synthetic, dims="time")

        in_one_step = _in_one_step(tie, lags, taps, tie.drift_basis, drift_steps)
        whitened = fuse(band.whiten @ synthetic, in_one_step, [weights, drift_steps])
        ColouredNormal("seismic", whitened, noise, band.whiten, observed=tie.observed, dims="time")
        for number, other in enumerate(tie.others, 1):
            _add_well(other, number, grid, weights, taps, on_taps, delay)

        pm.Deterministic("phase", grid.phase(wavelet))
        pm.Deterministic("peak_frequency", grid.peak_frequency(wavelet))
        pm.Deterministic("amplitude", pt.sqrt(grid.envelope_power(on_taps[MARGIN:-MARGIN]).max()))
        pm.Deterministic("drift", shift[-1] - shift[0])
    wells = range(1 + len(tie.others))
    add_units(model, {numbered(name, well): UNITS[name] for name in UNITS for well in wells})
    return model


def _add_well(tie: Setup, number: int, grid: FineGrid, weights: Any, *wavelet: Any) -> None:
    """A further well: the same wavelet, with a shift, a drift and a noise of its own."""
    (taps, on_taps, delay), band, basis = wavelet, tie.band, shift_basis(tie, is_first=False)
    time, segment = numbered("time", number), numbered("segment", number)
    pm.modelcontext(None).add_coords({time: band.time, segment: tie.knots})
    steps = pm.Normal(numbered("drift_steps", number), dims=segment)
    noise = pm.LogNormal(numbered("noise", number), np.log(0.5 * tie.observed.std()), 1)
    shift = tie.coarse_shift + delay + basis @ steps
    shift = pm.Deterministic(numbered("shift", number), shift, dims=time)
    synthetic = _convolve(tie, grid.lag[::UPSAMPLING], on_taps, shift - delay)
    synthetic = pm.Deterministic(numbered("synthetic", number), synthetic, dims=time)
    in_one_step = _in_one_step(tie, tie.lags(tie.wavelet_length), taps, basis, steps)
    whitened = fuse(band.whiten @ synthetic, in_one_step, [weights, steps])
    name = numbered("seismic", number)
    ColouredNormal(name, whitened, noise, band.whiten, observed=tie.observed, dims=time)
    pm.Deterministic(numbered("time_shift", number), shift.mean())


def _convolve(tie: Setup, lags: np.ndarray, taps: Any, shift: Any) -> Any:
    """The logs' reflectivity, moved later by `shift` and convolved with taps at these lags."""
    (times, table), data = tie.table, tie.band.time
    step = times[1] - times[0]
    vector = pt.specify_shape(pt.concatenate([taps, shift / step]), [lags.size + data.size])
    kernel = Kernel(kernels.convolve, kernels.convolve_adjoint, data.shape)
    return kernel(vector, (data - lags[0] - times[0]) / step, table)


def _in_one_step(tie: Setup, lags: np.ndarray, taps: Any, basis: np.ndarray, steps: Any) -> Any:
    """The whitened synthetic, without moving the delay to the shift and back."""
    (times, table), band = tie.table, tie.band
    step = times[1] - times[0]
    positions = (band.time - tie.coarse_shift - lags[0] - times[0]) / step
    vector = pt.specify_shape(pt.concatenate([taps, steps]), [lags.size + basis.shape[1]])
    kernel = Kernel(kernels.forward, kernels.adjoint, band.time.shape)
    return kernel(vector, positions, table, basis / step, band.whiten)
