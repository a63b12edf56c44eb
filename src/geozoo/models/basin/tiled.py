"""The pull of the fill, from tables of each column's pull on each station."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from geozoo.models.basin import kernels
from geozoo.models.basin.splines import locate
from geozoo.models.basin.tables import Tables

VALUES_AT_ONCE = 100_000  # of depths or close pairs, which keeps the work in the cache


@dataclass(frozen=True, eq=False)
class TiledPull:
    """Depths are in metres, with the inside cells along their last axis. Gravity is in mGal."""

    tables: Tables

    def __call__(self, depth: Any) -> Any:
        """The gravity at each station, for a tensor."""
        from geozoo.ops.kernel import Kernel

        stations = self.tables.modes.shape[1:]
        return Kernel(kernels.forward, kernels.adjoint, stations, in_numpy)(depth, *self.tables)

    def of_rows(self, depths: np.ndarray) -> np.ndarray:
        """The same for each row of an array."""
        return kernels.forward_rows(np.ascontiguousarray(depths), tuple(self.tables))

    def mixtures(self, nodes: np.ndarray, weights: np.ndarray) -> list[np.ndarray]:
        """What `Sums` describes."""
        tables = self.tables
        interval, hermite = locate(tables.knots, nodes)
        matrices = np.zeros((len(weights), nodes.shape[1], tables.modes.shape[1]))
        for columns, spline, to_stations in _tiles(tables):
            entries = _entries(interval[:, columns]).transpose(1, 0, 2).reshape(columns.size, -1)
            values = spline[entries].astype(float)
            factors = weights[:, :, columns, None] * hermite[:, columns]
            factors = factors.transpose(2, 0, 1, 3).reshape(columns.size, len(weights), -1)
            matrices[:, columns] = to_stations((factors @ values).swapaxes(0, 1))
        station, column = tables.close_pairs.T
        close = weights[:, :, column] * _close_pulls(tables, nodes)
        matrices[:, column, station] += close.sum(axis=1)
        return list(matrices.astype(weights.dtype).mT)


def in_numpy(depths: np.ndarray, fixed: tuple) -> np.ndarray:
    """`kernels.forward` with no compilation, for depths with any leading axes."""
    tables = Tables(*fixed)
    rows = depths.reshape(-1, depths.shape[-1])
    pairs = len(tables.close_pairs)
    gravity = np.zeros((len(rows), tables.modes.shape[1]))
    interval, hermite = locate(tables.knots, rows)
    for columns, spline, to_stations in _tiles(tables):
        entries = _entries(interval[:, columns]).ravel()
        is_used = np.bincount(entries, minlength=len(spline)) > 0  # only those need converting
        starts = np.arange(len(rows) + 1) * 4 * columns.size
        parts = hermite[:, columns].ravel(), (is_used.cumsum() - 1)[entries], starts
        gravity += to_stations(sparse.csr_array(parts) @ spline[is_used].astype(float))
    step = max(1, VALUES_AT_ONCE // max(pairs, 1))
    for start in range(0, len(rows) if pairs else 0, step):
        part = slice(start, start + step)
        np.add.at(gravity[part].T, tables.close_pairs[:, 0], _close_pulls(tables, rows[part]).T)
    return gravity.reshape(*depths.shape[:-1], -1)


def _tiles(tables: Tables) -> Iterator[tuple[np.ndarray, np.ndarray, Any]]:
    """Each tile's columns, its splines as rows of channels, and what takes those to stations."""
    for index in range(len(tables.tiles) - 1):
        columns, near, modes, spline = kernels.tile.py_func(index, tables)

        def to_stations(channels: np.ndarray, near: Any = near, modes: Any = modes) -> np.ndarray:
            gravity = channels[..., near.size : near.size + len(modes)] @ modes
            gravity[..., near] += channels[..., : near.size]
            return gravity

        yield columns, spline.reshape(-1, spline.shape[-1]), to_stations


def _entries(interval: np.ndarray) -> np.ndarray:
    """The rows of a tile's splines that the four Hermite weights multiply."""
    count = interval.shape[-1]
    top = 2 * (interval * count + np.arange(count))
    return top[..., None] + [0, 1, 2 * count, 2 * count + 1]


def _close_pulls(tables: Tables, rows: np.ndarray) -> np.ndarray:
    """For each row of depths, the pull of each pair that has knots of its own."""
    splines = tables.close_splines
    interval, hermite = locate(splines[..., 0], rows[:, tables.close_pairs[:, 1]])
    top = 3 * (interval + splines.shape[1] * np.arange(len(splines)))
    return np.vecdot(hermite, splines.take(top[..., None] + [1, 2, 4, 5]))
