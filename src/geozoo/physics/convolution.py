"""A reflector's share of the seismic, at its exact time, compiled.

`table[knot]` holds the data of a unit reflector at a knot's time, and their slope per knot. `grid`
is the first knot's time and the step. A `span` is one stack's range among the data.
"""

import numpy as np

from geozoo.ops.hermite import hermite_weights
from geozoo.ops.jit import inner


@inner
def _interval(time: float, grid: np.ndarray, knots: int) -> tuple:
    """The table's interval, and the fraction along it. Its ends are zero, as is all beyond them."""
    position = min(max((time - grid[0]) / grid[1], 0.0), knots - 1 - 1e-9)
    return int(position), position - int(position)


@inner
def add_reflector(
    size: float, time: float, span: tuple, grid: np.ndarray, table: np.ndarray, data: np.ndarray
) -> None:
    """Add to the `span` of `data` the wavelet of a reflector of this size, at this time."""
    k, t = _interval(time, grid, len(table))
    a, b, c, d = hermite_weights(t, 1.0, False)
    for j in range(np.uint64(span[0]), np.uint64(span[1])):
        upper = a * table[k, 0, j] + b * table[k, 1, j]
        data[j] += size * (upper + c * table[k + 1, 0, j] + d * table[k + 1, 1, j])


@inner
def correlate(
    weights: np.ndarray, time: float, span: tuple, grid: np.ndarray, table: np.ndarray
) -> tuple:
    """`weights` times the data of a unit reflector, and the slope of that with its time."""
    k, t = _interval(time, grid, len(table))
    p = q = u = v = 0.0
    for j in range(np.uint64(span[0]), np.uint64(span[1])):
        p, q = p + weights[j] * table[k, 0, j], q + weights[j] * table[k, 1, j]
        u, v = u + weights[j] * table[k + 1, 0, j], v + weights[j] * table[k + 1, 1, j]
    a, b, c, d = hermite_weights(t, 1.0, False)
    e, f, g, h = hermite_weights(t, 1.0, True)
    return a * p + b * q + c * u + d * v, (e * p + f * q + g * u + h * v) / grid[1]
