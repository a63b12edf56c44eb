"""The synthetic at the well, compiled.

The vector is the wavelet's samples, then the drift at each knot. `table` holds the low-passed
reflectivity against log time, and its slope. Drift is slow, so it is taken as constant over the
length of a wavelet.
"""

import numpy as np

from geozoo._jit import inner, njit
from geozoo.models._spline import hermite_weights

TABLE_STEPS = 5  # per wavelet sample


@inner
def _place(j: int, vector: np.ndarray, fixed: tuple) -> tuple:
    """Where datum j meets the first wavelet sample in the table. The others lie further back."""
    places, drift_steps, table, _ = fixed
    samples, place = vector.size - drift_steps.shape[1], places[j]
    for knot in range(drift_steps.shape[1]):
        place -= drift_steps[j, knot] * vector[samples + knot]
    place = (
        min(max(place, TABLE_STEPS * samples), len(table) - 2.0)
        if np.isfinite(place)
        else places[j]
    )
    return samples, int(place), place - int(place)


@inner
def _read(table: np.ndarray, k: int, weights: tuple) -> float:
    a, b, c, d = weights
    return a * table[k, 0] + b * table[k, 1] + c * table[k + 1, 0] + d * table[k + 1, 1]


@njit
def synthetic(vector: np.ndarray, fixed: tuple) -> np.ndarray:
    trace = np.zeros(fixed[0].size)
    for j in range(trace.size):
        samples, k, t = _place(j, vector, fixed)
        weights = hermite_weights(t, 1.0, False)
        for i in range(samples):
            trace[j] += vector[i] * _read(fixed[2], k - TABLE_STEPS * i, weights)
    return trace


@njit
def forward(vector: np.ndarray, fixed: tuple) -> np.ndarray:
    """The synthetic, whitened."""
    return fixed[3] @ synthetic(vector, fixed)


@njit
def adjoint(vector: np.ndarray, weights: np.ndarray, fixed: tuple) -> np.ndarray:
    _, drift_steps, table, whiten = fixed
    by_trace, gradient = whiten @ np.ascontiguousarray(weights), np.zeros(vector.size)  # symmetric
    for j in range(by_trace.size):
        samples, k, t = _place(j, vector, fixed)
        values, slopes, by_place = (
            hermite_weights(t, 1.0, False),
            hermite_weights(t, 1.0, True),
            0.0,
        )
        for i in range(samples):
            gradient[i] += by_trace[j] * _read(table, k - TABLE_STEPS * i, values)
            by_place += by_trace[j] * vector[i] * _read(table, k - TABLE_STEPS * i, slopes)
        for knot in range(drift_steps.shape[1]):
            gradient[samples + knot] -= by_place * drift_steps[j, knot]
    return gradient
