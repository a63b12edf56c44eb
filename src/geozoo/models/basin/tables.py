"""Tabulate each column's pull on each station as a cubic spline in that column's depth.

Most station-column pairs share one set of knots. A pair whose station almost touches the column's
side, or lies under its top, has a sharp bend and gets knots of its own. In a large survey the
columns are split into tiles, and a tile's pull on distant stations is kept as a few singular
vectors, so the tables grow much more slowly than stations times columns.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg

from geozoo._cores import in_threads
from geozoo._progress import Progress
from geozoo.models.basin.splines import first_step, shared_knots
from geozoo.physics.density_laws import DensityLaw
from geozoo.physics.gravity import column_pull

KNOT_RATIO = 1.12
CLOSE_IN_KNOT_STEPS = 4
UNTILED_PAIRS = 200_000
TILE_COLUMNS, QUIET_TILES = 128, 8
FAR_TOLERANCE_MGAL = 2e-5
PAIRS_AT_ONCE = 1024
VECTOR_WIDTH = 16


class Tables(NamedTuple):
    """Flat arrays for the kernels. A tile's channels are its near stations, then its far modes."""

    knots: np.ndarray
    order: np.ndarray  # columns, tile by tile
    tiles: np.ndarray  # per tile, and one past the end: offsets into order, near, modes, splines
    near: np.ndarray  # stations
    modes: np.ndarray  # (mode, station)
    splines: np.ndarray  # per tile (knot, column, pull or slope, channel), flattened
    close_pairs: np.ndarray  # (pair, station or column)
    close_splines: np.ndarray  # (pair, knot, depth or pull or slope)


def tabulate(
    stations: np.ndarray,
    columns: np.ndarray,
    density: DensityLaw,
    limit: float,
    tolerance: float = 0.0,
    factors: np.ndarray | None = None,
) -> Tables:
    """Tables down to `limit` metres, which may err by `tolerance` mGal to be quicker.

    Rows of `stations` are x, y, elevation; rows of `columns` are west, east, south, north, top.
    Any `factors` multiply each column's density.
    """
    factors = np.ones(len(columns)) if factors is None else factors
    knots = shared_knots(columns, density, limit, KNOT_RATIO)
    groups = [np.arange(len(columns))]
    tolerance, core = max(tolerance, FAR_TOLERANCE_MGAL), _without_overhang(columns)
    # A looser tolerance needs fewer far modes, which makes smaller tiles pay.
    share = 0.5 if tolerance > 100 * FAR_TOLERANCE_MGAL else 1
    if len(stations) * len(columns) > share * UNTILED_PAIRS:
        groups = _split(core, groups[0], share * TILE_COLUMNS)
    is_rough = share < 1 and len(stations) * len(columns) > UNTILED_PAIRS
    precision = np.float32 if is_rough else np.float64
    near, modes, splines, close_pairs = [], [], [], []
    for group in _with_progress(groups):
        spline, close = _tile_splines(stations, columns[group], knots, density, precision)
        spline *= factors[group, None, None]
        is_near = _near(stations, core[group]) | (len(groups) == 1)
        tile_modes = _far_modes(spline[:, :, 0], ~is_near, tolerance)
        channels = np.concatenate([spline[..., is_near], spline @ tile_modes.T], axis=-1)
        channels = np.pad(channels, [(0, 0)] * 3 + [(0, -channels.shape[-1] % VECTOR_WIDTH)])
        near.append(np.flatnonzero(is_near))
        modes.append(tile_modes.astype(np.float32))
        splines.append(channels.astype(np.float32).ravel())
        close_pairs.append(np.column_stack([close[1], group[close[0]]]))
    sizes = [[0, *map(len, parts)] for parts in (groups, near, modes, splines)]
    pairs = np.concatenate(close_pairs)
    own = _close_splines(stations[pairs[:, 0]], columns[pairs[:, 1]], knots, density)
    own[..., 1:] *= factors[pairs[:, 1], None, None]
    return Tables(
        knots,
        np.concatenate(groups),
        np.ascontiguousarray(np.cumsum(sizes, axis=1).T),
        np.concatenate(near),
        np.concatenate(modes),
        np.concatenate(splines),
        pairs,
        own,
    )


def _with_progress(groups: list[np.ndarray]) -> Iterator[np.ndarray]:
    with Progress(len(groups) > QUIET_TILES) as bars:
        report = bars.task("Tabulating gravity")
        for done, group in enumerate(groups):
            report(done / len(groups))
            yield group


def seen_from(stations: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Column edges as seen from the station, and the station's height above the column's top."""
    edges = np.moveaxis(columns[..., :4] - stations[..., [0, 0, 1, 1]], -1, 0)
    return np.ascontiguousarray(edges), stations[..., 2] - columns[..., 4]


def rim_distance(edges: np.ndarray) -> np.ndarray:
    """Level distance from the station to the rectangle's rim; negative inside."""
    across, along = np.maximum(edges[0], -edges[1]), np.maximum(edges[2], -edges[3])
    outside = np.hypot(np.maximum(across, 0), np.maximum(along, 0))
    return np.where(outside > 0, outside, np.maximum(across, along))


def _is_close(edges: np.ndarray, height: np.ndarray, least_step: float) -> np.ndarray:
    """Whether a pair's pull bends too sharply with depth for the shared knots to follow."""
    gap = rim_distance(edges)
    step = (KNOT_RATIO - 1) * np.maximum(-height, 0) + least_step
    sharp = np.hypot(gap, np.maximum(height, 0)) < CLOSE_IN_KNOT_STEPS * step
    return sharp | ((gap <= 0) & (height < 0))


def _tile_splines(
    stations: np.ndarray,
    columns: np.ndarray,
    knots: np.ndarray,
    density: DensityLaw,
    precision: type,
) -> tuple[np.ndarray, tuple[np.ndarray, ...]]:
    """Splines as (knot, column, pull or slope, station), and the close pairs left out of them."""
    splines = np.empty((knots.size, len(columns), 2, len(stations)))
    edges, height = seen_from(stations[None], columns[:, None])
    batch = max(1, PAIRS_AT_ONCE // len(stations))

    def fill(start: int) -> None:
        part = slice(start, start + batch)
        seen: np.ndarray = edges[:, part].astype(precision)
        both = column_pull(seen, height[part], knots[:, None, None], density)
        splines[:, part] = np.stack(both, axis=2)

    in_threads(fill, range(0, len(columns), batch))
    close = np.nonzero(_is_close(edges, height, first_step(columns, knots[-1])))
    splines[:, close[0], :, close[1]] = 0
    return splines, close


def _close_splines(
    stations: np.ndarray, columns: np.ndarray, knots: np.ndarray, density: DensityLaw
) -> np.ndarray:
    """Splines with extra knots that crowd in on the station's own level from both sides."""
    edges, height = seen_from(stations, columns)
    level = np.maximum(-height, 0)
    reach = np.geomspace(1e-4, 0.1, 12, endpoint=False)
    reach = np.concatenate(
        [reach, np.geomspace(0.1, level.max(initial=0) + knots[-1] / 25 + 1, 40)]
    )
    extra = level + np.concatenate([-reach, reach])[:, None]
    shared = np.broadcast_to(knots[:, None], (knots.size, level.size))
    own = np.sort(np.concatenate([shared, extra.clip(0, knots[-1] * (1 - 1e-9))]), axis=0)
    splines = np.array([own, *column_pull(edges, height, own, density)])
    return np.ascontiguousarray(splines.T)


def _without_overhang(columns: np.ndarray) -> np.ndarray:
    """Columns that run on past the grid's edge, cut back to the size of the others."""
    size = np.min(columns[:, [1, 3]] - columns[:, [0, 2]], axis=0)
    core = columns.copy()
    core[:, [0, 2]] = np.maximum(columns[:, [0, 2]], columns[:, [1, 3]].min(axis=0) - size)
    core[:, [1, 3]] = np.minimum(columns[:, [1, 3]], columns[:, [0, 2]].max(axis=0) + size)
    return core


def _split(columns: np.ndarray, group: np.ndarray, most: float) -> list[np.ndarray]:
    """Halve a group of columns across its longer side until the tiles are small."""
    if group.size <= most:
        return [group]
    corners = columns[group][:, [0, 2]]
    ordered = group[np.argsort(corners[:, np.ptp(corners, axis=0).argmax()], kind="stable")]
    return [tile for half in np.array_split(ordered, 2) for tile in _split(columns, half, most)]


def _near(stations: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Which stations lie over this tile of columns, or close beside it."""
    box = [columns[:, 0].min(), columns[:, 1].max(), columns[:, 2].min(), columns[:, 3].max(), 0]
    edges, _ = seen_from(stations, np.array(box))
    return rim_distance(edges) < 0.3 * min(box[1] - box[0], box[3] - box[2])


def _far_modes(pulls: np.ndarray, is_far: np.ndarray, tolerance: float) -> np.ndarray:
    """Orthonormal patterns over the far stations that span a tile's pull at any depths."""
    if not is_far.any():
        return np.zeros((0, is_far.size))
    far = pulls[..., is_far].reshape(-1, is_far.sum())
    rng, sketch_size = np.random.default_rng(0), 96
    while True:
        sketch = rng.standard_normal((sketch_size, len(far))) @ far / np.sqrt(sketch_size)
        _, strength, patterns = linalg.svd(sketch, full_matrices=False)
        rank = int((strength > tolerance).sum())
        if rank < 0.8 * sketch_size:
            break
        sketch_size *= 2
    modes = np.zeros((rank, is_far.size))
    modes[:, is_far] = patterns[:rank]
    return modes
