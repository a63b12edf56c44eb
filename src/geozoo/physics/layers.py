"""The pull of a layer between two gridded surfaces, in time that grows with the stations alone.

As in Hammer's zones, a station sees the cells about it one by one, and further ones in ever larger
blocks of their mean top and bottom.
"""

from collections.abc import Callable

import numpy as np

from geozoo._cores import in_threads
from geozoo.physics.gravity import G_MGAL
from geozoo.physics.prisms import corner_sums

NEAREST = 2  # blocks on each side of a station's own, which are split at the next finer level
PAIRS = 4_000_000  # of stations and blocks at each level, up to which more are split
PAIRS_AT_ONCE = 20_000
BATCHES_AT_ONCE = 64


def layer_gravity(
    stations: np.ndarray,
    lines: list[np.ndarray],
    faces: np.ndarray,
    report: Callable[[float], None],
) -> np.ndarray:
    """In mGal for each kg/m3, at rows of x, y and elevation.

    `lines` are the cells' edges in x and in y. `faces` holds the elevations of the top and of the
    bottom, as (face, y, x). Where the top is the lower, the pull has the opposite sign.
    """
    axes = sum(one.size > 2 for one in lines)
    radius = max(NEAREST, int((PAIRS / len(stations)) ** (1 / max(axes, 1)) / 4))
    levels = [(lines, faces)]
    while max(levels[-1][1].shape[1:]) > 2 * (radius + 1):
        levels.append(_coarser(*levels[-1]))
    own = [cell_along(one, values) for one, values in zip(lines, stations.T, strict=False)]
    blocks = np.prod(np.minimum(faces.shape[1:], 4 * radius + 2))
    step = max(1, PAIRS_AT_ONCE // int(blocks))

    def of_batch(start: int) -> np.ndarray:
        part = slice(start, start + step)
        zones = [
            _zone(stations[part], [one[part] >> level for one in own], *grid, radius, level > 0)
            for level, grid in enumerate(levels)
        ]
        return np.sum(zones, axis=0)

    pulls = []
    starts = range(0, len(stations), step)
    for first in range(0, len(starts), BATCHES_AT_ONCE):
        report(first / len(starts))
        pulls += in_threads(of_batch, starts[first : first + BATCHES_AT_ONCE])
    return G_MGAL * np.concatenate(pulls)


def cell_along(lines: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The cell that holds each value, or else the nearest."""
    return (np.searchsorted(lines, values, "right") - 1).clip(0, lines.size - 2)


def _coarser(lines: list[np.ndarray], faces: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
    """Blocks of two cells each way. An odd cell at the end stays alone."""
    for axis in (1, 2):
        starts = np.arange(0, faces.shape[axis], 2)
        counts = np.diff(starts, append=faces.shape[axis])
        faces = np.add.reduceat(faces, starts, axis) / np.expand_dims(counts, (0, 3 - axis))
    return [np.append(one[:-1:2], one[-1]) for one in lines], faces


def _zone(
    stations: np.ndarray,
    own: list[np.ndarray],
    lines: list[np.ndarray],
    faces: np.ndarray,
    radius: int,
    has_finer: bool,
) -> np.ndarray:
    """The pull of this level's blocks that neither a finer nor a coarser level takes."""
    windows = []
    for block, edges in zip(own, lines, strict=True):
        count = edges.size - 1
        first = (2 * (block // 2 - radius)).clip(0)
        index = first[:, None] + np.arange(min(count, 4 * radius + 2))
        is_taken = (index < count) & (index // 2 <= block[:, None] // 2 + radius)
        windows.append((index, is_taken, np.abs(index - block[:, None]) <= radius))
    (across, in_x, near_x), (along, in_y, near_y) = windows
    is_near = near_x[:, :, None] & near_y[:, None] & has_finer
    station, i, j = np.nonzero(in_x[:, :, None] & in_y[:, None] & ~is_near)
    i = across[station, i]
    j = along[station, j]
    x = np.column_stack([lines[0][i], lines[0][i + 1]]) - stations[station, :1]
    y = np.column_stack([lines[1][j], lines[1][j + 1]]) - stations[station, 1:2]
    z = stations[station, 2:] - faces[:, j, i].T
    return np.bincount(station, corner_sums(x, y, z), len(stations))
