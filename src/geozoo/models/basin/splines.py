"""Cubic splines in depth: where their knots lie, and how they are read in NumPy."""

import numpy as np

from geozoo.ops.hermite import hermite_weights
from geozoo.physics.density_laws import DensityLaw, breakpoints


def shared_knots(
    columns: np.ndarray, density: DensityLaw, limit: float, ratio: float
) -> np.ndarray:
    """Depths from 0 to `limit`, each step `ratio` times the last, and the law's own corners."""
    shift = first_step(columns, limit) / (ratio - 1)
    count = int(np.ceil(np.log1p(limit / shift) / np.log(ratio))) + 1
    points = np.geomspace(shift, limit + shift, max(count, 8)) - shift
    points[[0, -1]] = 0, limit
    return np.union1d(points, [depth for depth in breakpoints(density) if 0 < depth < limit])


def first_step(columns: np.ndarray, limit: float) -> float:
    """The spacing of the knots at the surface, which is small against the narrowest column."""
    width = np.min(columns[:, [1, 3]] - columns[:, [0, 2]])
    return min(width / 60, limit / 500)


def locate(
    knots: np.ndarray, depth: np.ndarray, slope: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """The interval that holds each depth, and along a last axis its four Hermite weights.

    They are for the value and the slope at its top, and then at its base. `knots` may have a row
    for each entry of the depths' last axis. Beyond the knots the weights are NaN.
    """
    if knots.ndim == 1:
        interval = (np.searchsorted(knots, depth, "right") - 1).clip(0, knots.size - 2)
        top, base = knots[interval], knots[interval + 1]
    else:
        interval = _bisect(knots, depth)
        rows = np.arange(len(knots))
        top, base = knots[rows, interval], knots[rows, interval + 1]
    step = base - top
    along = np.where((depth >= 0) & (depth <= knots[..., -1]), (depth - top) / step, np.nan)
    return interval, np.stack(hermite_weights.py_func(along, step, slope), axis=-1)


def _bisect(knots: np.ndarray, depth: np.ndarray) -> np.ndarray:
    flat = knots.ravel()
    first = np.arange(len(knots)) * knots.shape[1]
    low = np.broadcast_to(first, depth.shape).copy()
    span = knots.shape[1] - 1
    while span > 1:
        half = span // 2
        low += half * (flat.take(low + half) <= depth)
        span -= half
    return low - first
