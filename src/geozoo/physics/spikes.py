"""Seismic samples that the ground did not give: spikes, and peaks that were clipped."""

import numpy as np
from scipy import ndimage

CUT = 0.8  # of the Nyquist frequency, above which an anti-alias filter leaves little
REACH = 8  # samples
STANDS_OUT = 12  # times the median, which for Gaussian noise is 8 sds
LEAST_CLIPPED = 3  # samples


def spike_sizes(amplitude: np.ndarray) -> np.ndarray:
    """The height of each lone sample that stands out near the Nyquist frequency, and otherwise 0.

    A spike has every frequency, and a reflection has only the wavelet's. The samples lie along the
    last axis. Those near its ends, or near a NaN, are not judged.
    """
    lag = np.arange(-REACH, REACH + 1)
    smooth = np.sinc(CUT * lag) * np.hanning(lag.size + 2)[1:-1]
    high_pass = (lag == 0) - smooth / smooth.sum()
    values = np.nan_to_num(amplitude)
    height = np.abs(ndimage.convolve1d(values, high_pass / high_pass[REACH], mode="mirror"))
    is_spike = height > STANDS_OUT * np.median(height, axis=-1, keepdims=True)
    is_spike &= height == ndimage.maximum_filter1d(height, 5)
    # A strong reflection leaks a little above its band.
    is_spike &= height > 0.7 * ndimage.maximum_filter1d(np.abs(values), 3)
    is_spike &= ~ndimage.maximum_filter1d(np.isnan(amplitude), lag.size, mode="constant", cval=1)
    return np.where(is_spike, height, 0)


def clipped_samples(amplitude: np.ndarray) -> np.ndarray:
    """Those at a trace's greatest size, if several share it and two of them are neighbours."""
    size = np.nan_to_num(np.abs(amplitude))
    is_top = (size > 0) & (size == size.max(axis=-1, keepdims=True))
    is_flat = (is_top[..., 1:] & (np.diff(amplitude) == 0)).any(axis=-1, keepdims=True)
    return is_top & is_flat & (is_top.sum(axis=-1, keepdims=True) >= LEAST_CLIPPED)
