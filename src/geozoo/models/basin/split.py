"""The pull of the fill under a large survey, in time and memory that grow with its size alone.

Newton's law is split as Ewald split it. The smooth part is in `scales`. What is left dies away
within two cells, and is tabulated for the few columns about each station.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from typing import Any

import numpy as np
from scipy import sparse

from geozoo._cores import in_threads
from geozoo._progress import Progress
from geozoo.models.basin.grid import Grid
from geozoo.models.basin.scales import LOG_STEP, Axis, Scale, SmoothPull, lattice_reader
from geozoo.models.basin.splines import locate, shared_knots
from geozoo.models.basin.tables import rim_distance, seen_from
from geozoo.ops.separable import Operator
from geozoo.physics.density_laws import DensityLaw
from geozoo.physics.gravity import gaussian_share, gaussian_sheet, pull_of_sheets, solid_angle

KNOT_RATIO = 1.3
NEAR = 2.0  # in widths of the narrowest Gaussian, as are the next two
LEVEL_STEP = 0.7  # of the lattice, in elevation
TOP_STEP = 0.005  # to which the columns' tops are rounded, for the smooth part
MOST_TOPS = 1000
PAIRS_AT_ONCE = 2048
BATCHES_AT_ONCE = 32
QUIET_PAIRS = 200_000


@dataclass(frozen=True, eq=False)
class SplitPull:
    """Depths are in metres, with the inside cells along their last axis. Gravity is in mGal."""

    inside: np.ndarray  # (y, x)
    knots: np.ndarray
    pairs: sparse.csr_array  # marks the columns near each station
    near: np.ndarray  # (pair, knot, pull or slope)
    top: np.ndarray  # each column's row of `far`
    far: np.ndarray  # (top, knot, pull or slope, channel)
    smooth: SmoothPull
    factors: np.ndarray  # of each column's density

    def __call__(self, depth: Any) -> Any:
        """The gravity at each station, for a tensor."""
        from geozoo.ops.simulator import PythonFunction

        stations, cells = self.pairs.shape
        adjoint = PythonFunction("pull_adjoint", self._adjoint, cells)
        return PythonFunction("pull", self.of_rows, stations, adjoint, takes_rows=True)(depth)

    def of_rows(self, depths: np.ndarray) -> np.ndarray:
        """The same for an array, which may have leading axes."""
        ones = np.ones((depths.shape[-1], 1))
        rows = depths.reshape(-1, ones.size)
        gravity = in_threads(lambda row: self._matrix(*self._read(row)) @ ones, rows)
        return np.reshape(gravity, (*depths.shape[:-1], -1))

    def mixtures(self, nodes: np.ndarray, weights: np.ndarray) -> list[Operator]:
        """What `Sums` describes."""
        near, far = zip(*in_threads(self._read, nodes), strict=True)
        cell = self.pairs.indices
        matrices = []
        for one in weights:
            of_pairs = _total(w[cell] * part for w, part in zip(one, near, strict=True))
            of_cells = _total(w[:, None] * part for w, part in zip(one, far, strict=True))
            matrices.append(self._matrix(of_pairs.astype(one.dtype), of_cells.astype(one.dtype)))
        return matrices

    def _adjoint(self, joined: np.ndarray) -> np.ndarray:
        depth, weights = np.split(joined, self.pairs.shape[1:])
        return (self._matrix(*self._read(depth, slope=True)).T @ weights[:, None])[:, 0]

    def _read(self, depth: np.ndarray, slope: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Each near pair's pull, and each column's in every channel. Or else their slopes."""
        interval, hermite = locate(self.knots, depth, slope)
        hermite = hermite * self.factors[:, None]
        cell = self.pairs.indices
        first = 2 * (self.knots.size * np.arange(cell.size) + interval.take(cell))
        weights = np.ascontiguousarray(hermite.T)
        flat = self.near.ravel()
        near = _total(weights[i].take(cell) * flat[i:].take(first) for i in range(4))
        rows = 2 * (self.knots.size * self.top + interval)[:, None] + np.arange(4)
        table = self.far.reshape(-1, self.far.shape[-1])
        parts = hermite.ravel(), rows.ravel(), 4 * np.arange(depth.size + 1)
        return near, sparse.csr_array(parts, (depth.size, len(table))) @ table

    def _matrix(self, of_pairs: np.ndarray, of_cells: np.ndarray) -> Operator:
        """From an amount of each column that pulls like this, to gravity."""
        near = sparse.csr_array((of_pairs, self.pairs.indices, self.pairs.indptr), self.pairs.shape)
        smooth = self._single if of_pairs.dtype == np.float32 else self.smooth
        strengths = np.ascontiguousarray(np.moveaxis(self._on_grid(of_cells), -1, 0))

        def times(amounts: np.ndarray) -> np.ndarray:
            return near @ amounts + smooth.forward(strengths, self._on_grid(amounts))

        def transposed_times(weights: np.ndarray) -> np.ndarray:
            return near.T @ weights + smooth.transposed(strengths, weights)[self.inside]

        return Operator(times, transposed_times)

    def _on_grid(self, columns: np.ndarray) -> np.ndarray:
        if self.inside.all():
            return columns.reshape(*self.inside.shape, -1)
        on_grid = np.zeros((*self.inside.shape, columns.shape[1]), columns.dtype)
        on_grid[self.inside] = columns
        return on_grid

    @cached_property
    def _single(self) -> SmoothPull:
        return self.smooth.astype(np.dtype(np.float32))


def split(
    stations: np.ndarray,
    grid: Grid,
    columns: np.ndarray,
    density: DensityLaw,
    limit: float,
    factors: np.ndarray,
) -> SplitPull:
    """For the arguments of `tables.tabulate`, where the columns are the inside cells of `grid`."""
    narrowest = max(grid.size[0], grid.size[1] if np.ptp(stations[:, 1]) or grid.y.size > 1 else 0)
    lines = _lines(grid, columns)
    furthest = max(limit, 4 * np.ptp(grid.centres, axis=0).max(), np.ptp(stations, axis=0).max())
    widths = narrowest * np.exp(np.arange(0, np.log(4 * furthest / narrowest), LOG_STEP))
    knots = shared_knots(columns, density, limit, KNOT_RATIO)
    step = max(TOP_STEP * narrowest, np.ptp(columns[:, 4]) / MOST_TOPS)
    lowest = columns[:, 4].min()
    steps, top = np.unique(np.round((columns[:, 4] - lowest) / step), return_inverse=True)

    x, y = (
        Axis.over(values, narrowest, centres[0] - NEAR * narrowest, centres[-1] + NEAR * narrowest)
        for values, centres in zip(stations.T, (grid.x, grid.y), strict=False)
    )
    z = Axis.over(stations[:, 2], LEVEL_STEP * narrowest, -np.inf, np.inf)

    def scale_of(width: float) -> tuple[Scale, np.ndarray]:
        up_x, down_x = x.patterns(lines[0], width)
        up_y, down_y = y.patterns(lines[1], width)
        up_z, table = z.by_depth(lowest + step * steps, width, knots, density)
        return Scale(down_x, down_y, up_x, up_y, up_z), table

    scales, tables = zip(*in_threads(scale_of, widths), strict=True)
    smooth = SmoothPull(list(scales), lattice_reader(z, y, x))
    pairs = _near_pairs(stations, grid, columns, lines, NEAR * narrowest)
    near = _near_splines(stations, columns, pairs, partial(_left_over, widths, knots, density))
    far = np.concatenate(tables, axis=-1)
    return SplitPull(grid.inside, knots, pairs, near, top, far, smooth, factors)


def _total(arrays: Iterable[np.ndarray]) -> np.ndarray:
    return reduce(np.add, arrays)


def _lines(grid: Grid, columns: np.ndarray) -> list[np.ndarray]:
    """The cells' edges in x and in y. The first and last lie further out on an open edge."""
    found = []
    for axis, centres in enumerate((grid.x, grid.y)):
        lines = np.append(centres - grid.size[axis] / 2, centres[-1] + grid.size[axis] / 2)
        lines[0] = min(lines[0], columns[:, 2 * axis].min())
        lines[-1] = max(lines[-1], columns[:, 2 * axis + 1].max())
        found.append(lines)
    return found


def _near_pairs(
    stations: np.ndarray, grid: Grid, columns: np.ndarray, lines: list[np.ndarray], reach: float
) -> sparse.csr_array:
    """Marks the columns within `reach` of each station."""
    spans = []
    for values, edges in zip(stations.T, lines, strict=False):
        first = (np.searchsorted(edges, values - reach) - 1).clip(0)
        last = np.searchsorted(edges, values + reach).clip(max=edges.size - 1)
        index = first[:, None] + np.arange((last - first).max())
        spans.append(np.where(index < last[:, None], index, -1))
    across, along = np.broadcast_arrays(spans[0][:, None, :], spans[1][:, :, None])
    is_cell = (across >= 0) & (along >= 0) & grid.inside[along, across]
    station = np.nonzero(is_cell)[0]
    cell = grid.cell_numbers[along[is_cell], across[is_cell]]
    is_near = rim_distance(seen_from(stations[station], columns[cell])[0]) < reach
    marks = np.ones(is_near.sum(), bool)
    shape = len(stations), len(columns)
    return sparse.csr_array((marks, (station[is_near], cell[is_near])), shape)


def _near_splines(
    stations: np.ndarray, columns: np.ndarray, pairs: sparse.csr_array, left_over: Any
) -> np.ndarray:
    station, cell = pairs.tocoo().coords

    def of_batch(start: int) -> np.ndarray:
        part = slice(start, start + PAIRS_AT_ONCE)
        return left_over(*seen_from(stations[station[part]], columns[cell[part]]))

    splines = np.empty((cell.size, *of_batch(0).shape[1:]), np.float32)
    step = PAIRS_AT_ONCE * BATCHES_AT_ONCE
    with Progress(cell.size > QUIET_PAIRS) as bars:
        report = bars.task("Tabulating gravity")
        for first in range(0, cell.size, step):
            report(first / cell.size)
            starts = range(first, min(first + step, cell.size), PAIRS_AT_ONCE)
            splines[first : first + step] = np.concatenate(in_threads(of_batch, starts))
    return splines


def _left_over(
    widths: np.ndarray, knots: np.ndarray, density: DensityLaw, edges: np.ndarray, height: Any
) -> np.ndarray:
    """Splines of what the Gaussians leave of some pairs' pull, as (pair, knot, pull or slope)."""
    west, east, south, north = edges
    shares = np.array(
        [gaussian_share(west, east, one) * gaussian_share(south, north, one) for one in widths],
        np.float32,
    )
    edges = edges.astype(np.float32)

    def angle(depth: np.ndarray) -> np.ndarray:
        below = (height + depth).astype(np.float32)
        left = solid_angle(edges, below)
        for width, share in zip(widths.tolist(), shares, strict=True):
            left -= share * gaussian_sheet(below, width, LOG_STEP)
        return left

    return np.stack(pull_of_sheets(angle, knots[:, None], density), axis=-1).swapaxes(0, 1)
