"""Moments and quantiles of weighted draws, from a fine histogram and so with no sort."""

import numpy as np

from geozoo.ops.jit import inner, njit

QUANTILES = np.array([0.1, 0.5, 0.9])
BINS = 1024
SLIGHT = 1e-3  # of the mean weight: lighter draws would only stretch the histogram


@inner
def _histogram(values: np.ndarray, weights: np.ndarray) -> tuple:
    """The mean and sd; and for each bin its mean, and the weights and their squares up to it."""
    floor = SLIGHT / weights.size
    low = np.inf
    high = -np.inf
    for n in range(values.size):
        if weights[n] > floor:
            low = min(low, values[n])
            high = max(high, values[n])
    scale = (BINS - 1) / (high - low) if high > low else 0.0
    bins = np.zeros((BINS, 3))
    second = 0.0
    for n in range(values.size):
        if weights[n] > floor:
            weight = weights[n]
            offset = values[n] - low
            at = int(offset * scale)
            bins[at, 0] += weight * offset
            bins[at, 1] += weight
            bins[at, 2] += weight * weight
            second += weight * offset * offset
    first = 0.0
    total = 0.0
    squares = 0.0
    for i in range(BINS):
        first += bins[i, 0]
        total += bins[i, 1]
        squares += bins[i, 2]
        bins[i, 0] = low + bins[i, 0] / max(bins[i, 1], 1e-300)
        bins[i, 1] = total
        bins[i, 2] = squares
    return low + first / total, np.sqrt(max(second / total - (first / total) ** 2, 0)), bins


@inner
def _bin_at(bins: np.ndarray, level: float) -> int:
    """The first bin that reaches this share of the weight."""
    wanted = min(max(level, 1e-12), 1) * bins[-1, 1]
    low = 0
    high = BINS - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if bins[middle, 1] < wanted else (low, middle)
    return low


@njit
def describe(outputs: np.ndarray, weights: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """For each row of outputs: its mean, its sd, and its quantiles at these levels."""
    found = np.empty((len(outputs), 2 + levels.size))
    for row in range(len(outputs)):
        found[row, 0], found[row, 1], bins = _histogram(outputs[row], weights)
        for i in range(levels.size):
            found[row, 2 + i] = bins[_bin_at(bins, levels[i]), 0]
    return found


@njit
def quantile_error(values: np.ndarray, weights: np.ndarray) -> float:
    """The largest sampling error of the P90, P50 and P10, in standard deviations."""
    _, sd, bins = _histogram(values, weights)
    widest = 0.0
    for level in QUANTILES:
        left = bins[_bin_at(bins, level), 2]
        error = 2 * np.sqrt(left * (1 - level) ** 2 + (bins[-1, 2] - left) * level**2)
        low = _bin_at(bins, level - error)
        high = _bin_at(bins, level + error)
        widest = max(widest, bins[high, 0] - bins[low, 0])
    return widest / 4 / sd if sd > 0 else 0.0
