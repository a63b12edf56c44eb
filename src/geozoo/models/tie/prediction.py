"""A well's noise-free trace under any wavelet and shift, for arrays or tensors."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from geozoo._fields import finite_vector
from geozoo.errors import require
from geozoo.models.tie.setup import Setup
from geozoo.physics.operands import library_of, operand
from geozoo.physics.shaped import of_shape
from geozoo.physics.traces import polarity_sign
from geozoo.physics.wavelets import Wavelet

COARSEST = 1.0  # ms between the taps that are read from a Wavelet


def trace_of(well: Setup, wavelet: Any, shift: Any = 0.0, lag: Any = None) -> Any:
    """What `WellTie.forward` describes."""
    time = well.trace.time
    lags, taps = _taps(wavelet, lag)
    shift = operand("shift", shift)
    shift = of_shape("shift", shift, time.shape if shift.ndim else ())
    whole = replace(well, window=(time[0], time[-1]))
    knots, table = whole.reflectivity_table(well.logs, lags[1] - lags[0])
    row = ((time - shift)[:, None] - lags - knots[0]) / (knots[1] - knots[0])
    return polarity_sign(well.trace) * (_between_rows(table[:, 0], row) @ taps)


def _taps(wavelet: Any, lag: Any) -> tuple[np.ndarray, Any]:
    """Evenly spaced lags in ms, and the wavelet's amplitudes there."""
    if isinstance(wavelet, Wavelet):
        first, last = wavelet.time[[0, -1]]
        count = max(wavelet.time.size, round((last - first) / COARSEST) + 1)
        lags = np.linspace(first, last, count)
        return lags, wavelet(lags)
    if lag is None and isinstance(wavelet, xr.DataArray):
        lag = wavelet.coords.get("lag")
    require(
        lag is not None,
        "Give a Wavelet, or amplitudes with their times in ms: forward(amplitudes, lag=times).",
    )
    lags = finite_vector("lag", lag)
    steps = np.diff(lags)
    require(
        steps.size and steps.min() >= 0.1 and np.ptp(steps) < 1e-3 * steps.mean(),
        "lag must increase in even steps, of 0.1 ms or more.",
    )
    return lags, of_shape("wavelet", wavelet, lags.shape)


def _between_rows(values: np.ndarray, row: Any) -> Any:
    """Linear between a table's rows, and level beyond them."""
    library = library_of(row)
    row = library.clip(row, 0, values.size - 2)
    low = library.floor(row).astype("int64")
    return library.take(values, low) + (row - low) * library.take(np.diff(values), low)
