"""The synthetic at the well, compiled.

`table` holds the low-passed reflectivity against log time, and its slope. A datum's `position` is
where in the table it meets the wavelet's first tap; the other taps lie further back. Drift is slow,
so it is taken as constant over the length of a wavelet.
"""

import numpy as np

from geozoo.ops.hermite import hermite_weights
from geozoo.ops.jit import inner, njit

TABLE_STEPS = 5  # per tap


@inner
def _interval(position: float, taps: int, table: np.ndarray) -> tuple:
    """The table's interval and the fraction along it, kept clear of the table's ends."""
    first = 1.0 * TABLE_STEPS * taps
    inside = min(max(position, first), len(table) - 2.0) if np.isfinite(position) else first
    return int(inside), inside - int(inside)


@inner
def _read(table: np.ndarray, k: int, weights: tuple) -> float:
    a, b, c, d = weights
    return a * table[k, 0] + b * table[k, 1] + c * table[k + 1, 0] + d * table[k + 1, 1]


@njit
def convolve(vector: np.ndarray, fixed: tuple) -> np.ndarray:
    """The synthetic. The vector is the wavelet's taps, then each datum's shift in table steps."""
    positions, table = fixed
    taps, trace = vector.size - positions.size, np.zeros(positions.size)
    for j in range(trace.size):
        k, t = _interval(positions[j] - vector[taps + j], taps, table)
        weights = hermite_weights(t, 1.0, False)
        for i in range(taps):
            trace[j] += vector[i] * _read(table, k - TABLE_STEPS * i, weights)
    return trace


@njit
def convolve_adjoint(vector: np.ndarray, by_trace: np.ndarray, fixed: tuple) -> np.ndarray:
    """The gradient of `by_trace @ convolve(vector)`."""
    positions, table = fixed
    taps, gradient = vector.size - positions.size, np.zeros(vector.size)
    for j in range(by_trace.size):
        k, t = _interval(positions[j] - vector[taps + j], taps, table)
        values, slopes, slope = hermite_weights(t, 1.0, False), hermite_weights(t, 1.0, True), 0.0
        for i in range(taps):
            gradient[i] += by_trace[j] * _read(table, k - TABLE_STEPS * i, values)
            slope += vector[i] * _read(table, k - TABLE_STEPS * i, slopes)
        gradient[taps + j] = -by_trace[j] * slope
    return gradient


@inner
def _with_drift(vector: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """From the taps and the drift's steps, the taps and each datum's shift."""
    taps = vector.size - basis.shape[1]
    spread = np.zeros(taps + len(basis))
    for i in range(taps):
        spread[i] = vector[i]
    for j in range(len(basis)):
        for knot in range(basis.shape[1]):
            spread[taps + j] += basis[j, knot] * vector[taps + knot]
    return spread


@njit
def forward(vector: np.ndarray, fixed: tuple) -> np.ndarray:
    """The whole chain in one step: from the taps and the drift's steps to whitened data."""
    positions, table, basis, whiten = fixed
    return whiten @ convolve(_with_drift(vector, basis), (positions, table))


@njit
def adjoint(vector: np.ndarray, weights: np.ndarray, fixed: tuple) -> np.ndarray:
    """The gradient of `weights @ forward(vector)`."""
    positions, table, basis, whiten = fixed
    by_trace = whiten @ np.ascontiguousarray(weights)  # it is symmetric
    by_spread = convolve_adjoint(_with_drift(vector, basis), by_trace, (positions, table))
    taps, gradient = vector.size - basis.shape[1], np.zeros(vector.size)
    for i in range(taps):
        gradient[i] = by_spread[i]
    for j in range(len(basis)):
        for knot in range(basis.shape[1]):
            gradient[taps + knot] += basis[j, knot] * by_spread[taps + j]
    return gradient
