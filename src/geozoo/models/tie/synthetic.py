"""The convolution of a well's reflectivity with a wavelet, for PyTensor variables.

Both functions run `kernels.convolve`. `Setup.design` is the same convolution as a matrix.
"""

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from geozoo.models.tie import kernels
from geozoo.models.tie.setup import Setup
from geozoo.ops.kernel import Kernel


def convolve(
    well: Setup, lags: np.ndarray, taps: TensorVariable, shift: TensorVariable
) -> TensorVariable:
    """The logs' reflectivity, moved later by `shift` and convolved with taps at these lags."""
    time = well.band.time
    vector = pt.concatenate([taps, shift / _table_step(well)])
    vector = pt.specify_shape(vector, [lags.size + time.size])
    kernel = Kernel(kernels.convolve, kernels.convolve_adjoint, time.shape)
    return kernel(vector, _in_table(well, time - lags[0]), well.table[1])


def convolve_and_whiten(
    well: Setup, taps: TensorVariable, basis: np.ndarray, steps: TensorVariable
) -> TensorVariable:
    """The whitened synthetic in one quick step, for a shift of the scan's + basis @ steps."""
    band = well.band
    lags = well.lags(well.wavelet_length)
    vector = pt.specify_shape(pt.concatenate([taps, steps]), [lags.size + basis.shape[1]])
    positions = _in_table(well, band.time - well.coarse_shift - lags[0])
    kernel = Kernel(kernels.forward, kernels.adjoint, band.time.shape)
    return kernel(vector, positions, well.table[1], basis / _table_step(well), well.whiten)


def _table_step(well: Setup) -> float:
    times = well.table[0]
    return times[1] - times[0]


def _in_table(well: Setup, log_time: np.ndarray) -> np.ndarray:
    """The fractional rows of the reflectivity's table at these times."""
    return (log_time - well.table[0][0]) / _table_step(well)
