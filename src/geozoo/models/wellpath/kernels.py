"""The logs' prediction and density given the path, with the field integrated out.

logs ~ Normal(trend + mean(path), C(path, path) + nuisance). The mean and the table of C are cubic
B-splines on a periodic grid, which keeps C positive definite and its gradient smooth.
A `position` holds each point's easting, northing and depth in turn, and `fixed` is an `Arrays`.
"""

from typing import NamedTuple

import numpy as np

from geozoo.ops.jit import inner, njit


class Arrays(NamedTuple):
    """What the kernels read, none of which depends on the path."""

    frame: np.ndarray  # rows: the origin, then cells per metre east and per metre north
    levels: np.ndarray  # rows: depths, and the sample number and trend at each
    mean: np.ndarray  # of the field given the seismic, as B-spline coefficients
    lags: np.ndarray  # its covariance by lag, likewise
    correlation: np.ndarray  # of each point with the section, or 1 in a volume
    nuisance: np.ndarray  # the covariance that does not depend on the path


@inner
def _taps(cell: float, size: int) -> tuple:
    """The four indices around a fractional one, with the spline's weight and slope at each."""
    low = np.floor(cell)
    t = cell - low
    s, first = 1 - t, (int(low) - 1) % size
    second = first + 1 if first + 1 < size else 0
    third = second + 1 if second + 1 < size else 0
    indices = first, second, third, third + 1 if third + 1 < size else 0
    weights = s**3 / 6, 2 / 3 - t * t * (1 - t / 2), 2 / 3 - s * s * (1 - s / 2), t**3 / 6
    return indices, weights, (-s * s / 2, t * (1.5 * t - 2), s * (2 - 1.5 * s), t * t / 2)


@inner
def _spline(table: np.ndarray, x: float, y: float, z: float) -> tuple:
    """A table of B-spline coefficients at one point: the value, and its slope along each axis."""
    rows, along, by_row = _taps(x, table.shape[0])
    columns, across, by_column = _taps(y, table.shape[1])
    (k0, k1, k2, k3), (w0, w1, w2, w3), (s0, s1, s2, s3) = _taps(z, table.shape[2])
    if table.shape[1] == 1:
        across, by_column = (1.0, 0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 0.0)
    value = dx = dy = dz = 0.0
    for a in range(4):
        i, level, sideways, down = rows[a], 0.0, 0.0, 0.0
        for b in range(4 if table.shape[1] > 1 else 1):
            j = columns[b]
            c0, c1, c2, c3 = table[i, j, k0], table[i, j, k1], table[i, j, k2], table[i, j, k3]
            here = w0 * c0 + w1 * c1 + w2 * c2 + w3 * c3
            level += across[b] * here
            sideways += by_column[b] * here
            down += across[b] * (s0 * c0 + s1 * c1 + s2 * c2 + s3 * c3)
        value += along[a] * level
        dx += by_row[a] * level
        dy += along[a] * sideways
        dz += along[a] * down
    return value, dx, dy, dz


@njit
def interpolate(table: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """A table of B-spline coefficients, at rows of fractional indices."""
    values = np.empty(len(cells))
    for i in range(len(cells)):
        values[i] = _spline(table, cells[i, 0], cells[i, 1], cells[i, 2])[0]
    return values


@njit
def locate(position: np.ndarray, frame: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """For each point: its three indices and trend, and the last two's slopes with depth."""
    found = np.empty((position.size // 3, 6))
    for i in range(len(found)):
        east, north = position[3 * i] - frame[0, 0], position[3 * i + 1] - frame[0, 1]
        depth = position[3 * i + 2]
        k = min(max(np.searchsorted(levels[0], depth) - 1, 0), levels.shape[1] - 2)
        for axis in range(2):
            found[i, axis] = east * frame[1, axis] + north * frame[2, axis]
            slope = (levels[axis + 1, k + 1] - levels[axis + 1, k]) / (
                levels[0, k + 1] - levels[0, k]
            )
            found[i, 2 + axis] = levels[axis + 1, k] + slope * (depth - levels[0, k])
            found[i, 4 + axis] = slope
    return found


@njit
def predict(position: np.ndarray, fixed: tuple) -> np.ndarray:
    """The log impedance that the seismic predicts at each point: the trend plus the mean."""
    frame, levels, field, _, correlation, _ = fixed
    at = locate(position, frame, levels)
    mean = np.empty(len(at))
    for i in range(len(at)):
        mean[i] = at[i, 3] + correlation[i] * _spline(field, at[i, 0], at[i, 1], at[i, 2])[0]
    return mean


@njit
def predict_adjoint(position: np.ndarray, weights: np.ndarray, fixed: tuple) -> np.ndarray:
    """The gradient of weights @ predict(position)."""
    frame, levels, field, _, correlation, _ = fixed
    at = locate(position, frame, levels)
    by_cell, slope = np.empty((3, len(at))), np.empty(position.size)
    for i in range(len(at)):
        here = _spline(field, at[i, 0], at[i, 1], at[i, 2])
        for axis in range(3):
            by_cell[axis, i] = weights[i] * correlation[i] * here[axis + 1]
    _per_metre(by_cell, at, frame, slope)
    for i in range(len(at)):
        slope[3 * i + 2] += weights[i] * at[i, 5]
    return slope


@inner
def _per_metre(by_cell: np.ndarray, at: np.ndarray, frame: np.ndarray, slope: np.ndarray) -> None:
    """Write slopes along the grid's axes into `slope`, as slopes east, north and down."""
    for i in range(len(at)):
        for axis in range(2):
            row = frame[axis + 1]
            slope[3 * i + axis] = by_cell[0, i] * row[0] + by_cell[1, i] * row[1]
        slope[3 * i + 2] = by_cell[2, i] * at[i, 4]


@njit
def _covariance(at: np.ndarray, fixed: tuple) -> np.ndarray:
    """The logs' covariance, and then the lower triangles of its slopes along the three axes."""
    _, _, _, lags, correlation, nuisance = fixed
    covariance = np.empty((4, len(at), len(at)))
    for i in range(len(at)):
        for j in range(i + 1):
            pair = _spline(lags, at[i, 0] - at[j, 0], at[i, 1] - at[j, 1], at[i, 2] - at[j, 2])
            for part in range(4):
                covariance[part, i, j] = correlation[i] * correlation[j] * pair[part]
            covariance[0, i, j] += nuisance[i, j]
            covariance[0, j, i] = covariance[0, i, j]
    return covariance


def moments(position: np.ndarray, arrays: Arrays) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The logs' mean and covariance at these positions, and the positions' fractional indices."""
    flat, fixed = position.astype(float).ravel(), tuple(arrays)
    at = locate(flat, arrays.frame, arrays.levels)
    return predict(flat, fixed), _covariance(at, fixed)[0], at[:, :3]


@inner
def _whiten(residual: np.ndarray, root: np.ndarray) -> np.ndarray:
    """root^-1 residual, by forward substitution."""
    white = np.empty(residual.size)
    for i in range(residual.size):
        total = residual[i]
        for j in range(i):
            total -= root[i, j] * white[j]
        white[i] = total / root[i, i]
    return white


@inner
def _cholesky(matrix: np.ndarray) -> np.ndarray:
    """The lower factor, or NaN. At this size LAPACK is no faster, and takes seconds to compile."""
    root = np.zeros(matrix.shape)
    for i in range(len(root)):
        for j in range(i + 1):
            total = matrix[i, j]
            for k in range(j):
                total -= root[i, k] * root[j, k]
            root[i, j] = np.sqrt(total) if i == j else total / root[j, j]
    return root


@inner
def _precision(root: np.ndarray) -> np.ndarray:
    """The lower triangle of the inverse of root root'."""
    size = len(root)
    inverse, precision = np.zeros(root.shape), np.zeros(root.shape)  # the first is transposed
    for j in range(size):
        for i in range(j, size):
            total, row, column = 1.0 if i == j else 0.0, root[i, j:i], inverse[j, j:i]
            for k in range(row.size):
                total -= row[k] * column[k]
            inverse[j, i] = total / root[i, i]
        for i in range(j + 1):
            total, row, column = 0.0, inverse[j, j:], inverse[i, j:]
            for k in range(row.size):
                total += row[k] * column[k]
            precision[j, i] = total
    return precision


@njit
def log_density(joined: np.ndarray, fixed: tuple) -> np.ndarray:
    """Of the logs, where `joined` is the position and then the logs less their prediction."""
    split = joined.size // 4 * 3
    root = _cholesky(_covariance(locate(joined[:split], fixed[0], fixed[1]), fixed)[0])
    white, total = _whiten(joined[split:], root), np.zeros(1)
    for i in range(white.size):
        total[0] -= 0.5 * (white[i] ** 2 + np.log(2 * np.pi)) + np.log(root[i, i])
    return total


@njit
def gradient(joined: np.ndarray, weight: np.ndarray, fixed: tuple) -> np.ndarray:
    """Of `log_density`. With a = C^-1 r, the change is trace((a a' - C^-1) dC) / 2 - a' dr."""
    size = joined.size // 4
    at, residual = locate(joined[: 3 * size], fixed[0], fixed[1]), joined[3 * size :]
    covariance = _covariance(at, fixed)
    precision = _precision(_cholesky(covariance[0]))
    solved, by_cell, slope = np.zeros(size), np.zeros((3, size)), np.empty(4 * size)
    for i in range(size):
        for j in range(size):
            solved[i] += precision[max(i, j), min(i, j)] * residual[j]
        slope[3 * size + i] = -weight[0] * solved[i]
    for axis in range(3):
        for i in range(size):
            for j in range(i):
                change = (solved[i] * solved[j] - precision[i, j]) * covariance[axis + 1, i, j]
                by_cell[axis, i] += weight[0] * change
                by_cell[axis, j] -= weight[0] * change
    _per_metre(by_cell, at, fixed[0], slope)
    return slope


@njit
def down_a_trace(lags: np.ndarray, cells: np.ndarray, x: int, y: int, count: int) -> np.ndarray:
    """The covariance of each point (rows) with the first `count` samples of the trace at x, y."""
    found, period = np.empty((len(cells), count), np.float32), lags.shape[2]
    blend = np.empty(2 * period + 3, np.float32)  # two periods, so that no index need wrap
    for point in range(len(cells)):
        rows, along, _ = _taps(x - cells[point, 0], lags.shape[0])
        columns, across, _ = _taps(y - cells[point, 1], lags.shape[1])
        for k in range(period):
            blend[k] = 0
        for a in range(4):
            for b in range(4):
                weight, trace = np.float32(along[a] * across[b]), lags[rows[a], columns[b]]
                for k in range(period):
                    blend[k] += weight * trace[k]
        for k in range(period + 3):
            blend[period + k] = blend[k]
        levels, (w0, w1, w2, w3), _ = _taps(-cells[point, 2], period)
        part = blend[levels[0] :]
        for k in range(count):
            found[point, k] = w0 * part[k] + w1 * part[k + 1] + w2 * part[k + 2] + w3 * part[k + 3]
    return found
