"""Compiled evaluation of the tables, and of their transpose for the gradient."""

import numpy as np

from geozoo.ops.hermite import hermite_weights
from geozoo.ops.jit import inner, njit


@inner
def _hermite(knots: np.ndarray, depth: float, slope: bool) -> tuple:
    """The interval holding `depth`, and weights for pull and slope at its two ends.

    Outside the knots the weights are NaN, so that a depth is never clipped unnoticed.
    """
    low, span = 0, knots.size - 1
    while span > 1:
        half = span >> 1
        low += half * (knots[low + half] <= depth)
        span -= half
    step = knots[low + 1] - knots[low]
    t = (depth - knots[low]) / step if 0 <= depth <= knots[-1] else np.nan
    a, b, c, d = hermite_weights(t, step, slope)
    return low, a, b, c, d


@inner
def _close_pulls(
    depth: np.ndarray, pairs: np.ndarray, splines: np.ndarray, slope: bool
) -> np.ndarray:
    """The pull, or its `slope` with depth, of each station-column pair that has its own knots."""
    pulls = np.empty(len(pairs))
    for pair in range(len(pairs)):
        k, a, b, c, d = _hermite(splines[pair, :, 0], depth[pairs[pair, 1]], slope)
        pulls[pair] = a * splines[pair, k, 1] + b * splines[pair, k, 2]
        pulls[pair] += c * splines[pair, k + 1, 1] + d * splines[pair, k + 1, 2]
    return pulls


@inner
def tile(index: int, tables: tuple) -> tuple:
    """One tile's columns, near stations, far modes and splines."""
    knots, order, tiles, near, modes, splines = tables[:6]
    first, last = tiles[index], tiles[index + 1]
    block = splines[first[3] : last[3]].reshape(knots.size, last[0] - first[0], 2, -1)
    return order[first[0] : last[0]], near[first[1] : last[1]], modes[first[2] : last[2]], block


@njit
def forward(depth: np.ndarray, tables: tuple) -> np.ndarray:
    """Gravity at each station, in mGal."""
    knots, _, tiles, _, all_modes, _, close_pairs, close_splines = tables
    gravity = np.zeros(all_modes.shape[1])
    for index in range(len(tiles) - 1):
        columns, near, modes, spline = tile(index, tables)
        channels = np.zeros(spline.shape[3])
        for j in range(columns.size):
            k, a, b, c, d = _hermite(knots, depth[columns[j]], False)
            for i in range(channels.size):
                upper = a * spline[k, j, 0, i] + b * spline[k, j, 1, i]
                channels[i] += upper + c * spline[k + 1, j, 0, i] + d * spline[k + 1, j, 1, i]
        for i in range(near.size):
            gravity[near[i]] += channels[i]
        for mode in range(len(modes)):
            strength = channels[near.size + mode]
            for i in range(gravity.size):
                gravity[i] += strength * modes[mode, i]
    for pair, pull in enumerate(_close_pulls(depth, close_pairs, close_splines, False)):
        gravity[close_pairs[pair, 0]] += pull
    return gravity


@njit
def adjoint(depth: np.ndarray, weights: np.ndarray, tables: tuple) -> np.ndarray:
    """The gradient of `weights @ forward(depth)` with respect to depth."""
    knots, _, tiles, _, _, _, close_pairs, close_splines = tables
    gradient = np.zeros(depth.size)
    # Backwards, so that what the forward pass read last is still in the cache.
    for index in range(len(tiles) - 2, -1, -1):
        columns, near, modes, spline = tile(index, tables)
        channels = np.zeros(spline.shape[3])
        for i in range(near.size):
            channels[i] = weights[near[i]]
        for mode in range(len(modes)):
            total = 0.0
            for i in range(weights.size):
                total += weights[i] * modes[mode, i]
            channels[near.size + mode] = total
        for j in range(columns.size):
            k, a, b, c, d = _hermite(knots, depth[columns[j]], True)
            total = 0.0
            for i in range(channels.size):
                upper = a * spline[k, j, 0, i] + b * spline[k, j, 1, i]
                slope = upper + c * spline[k + 1, j, 0, i] + d * spline[k + 1, j, 1, i]
                total += channels[i] * slope
            gradient[columns[j]] = total
    for pair, slope in enumerate(_close_pulls(depth, close_pairs, close_splines, True)):
        gradient[close_pairs[pair, 1]] += weights[close_pairs[pair, 0]] * slope
    return gradient


@njit
def forward_rows(depths: np.ndarray, tables: tuple) -> np.ndarray:
    """`forward` for each row of depths."""
    gravity = np.empty((len(depths), tables[4].shape[1]))
    for row in range(len(depths)):
        for station, pull in enumerate(forward(depths[row], tables)):
            gravity[row, station] = pull
    return gravity
