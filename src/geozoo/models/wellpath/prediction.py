"""The noise-free seismic of any impedance, for arrays or tensors."""

from typing import Any

import numpy as np
from scipy import fft

from geozoo.models.wellpath.seismic import samples
from geozoo.models.wellpath.setup import Setup
from geozoo.physics.shaped import of_shape


def seismic_of(setup: Setup, log_impedance: Any) -> Any:
    """What `WellPath.forward` describes."""
    values = of_shape("log_impedance", log_impedance, samples(setup.seismic).shape)
    return values @ _convolution(setup).T


def _convolution(setup: Setup) -> np.ndarray:
    """The matrix from log impedance down a trace to its seismic, by the model's own filter."""
    field = setup.field
    size = setup.seismic.vertical.size
    period = field.shape[2]
    response = field.scale_and_noise[1] * fft.irfft(field.transfer.astype(complex), period)
    lags = np.round(period * fft.fftfreq(period)).astype(int)
    rows = np.arange(size)[:, None]
    matrix = np.zeros((size, size))
    np.add.at(matrix, (rows, (rows - lags).clip(0, size - 1)), response)
    return matrix
