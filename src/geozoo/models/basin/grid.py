"""The grid of columns under a survey. A profile is a grid of one very long row."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse, spatial
from threadpoolctl import threadpool_limits

from geozoo.errors import require

MAX_CELLS = 60_000


@dataclass(frozen=True, eq=False)
class Grid:
    """Equal rectangular cells, in metres. The inside ones are numbered row by row."""

    x: np.ndarray  # cell centres
    y: np.ndarray
    size: tuple[float, float]
    inside: np.ndarray  # (y, x): cells that may hold sediment

    @property
    def centres(self) -> np.ndarray:
        """Rows of x and y, for the inside cells."""
        return np.stack(np.meshgrid(self.x, self.y), axis=-1)[self.inside]

    @property
    def edges(self) -> np.ndarray:
        """Rows of west, east, south and north, for the inside cells."""
        half = np.repeat(self.size, 2) * [-0.5, 0.5, -0.5, 0.5]
        return np.repeat(self.centres, 2, axis=1) + half

    def opened(self, reach: float, across: bool) -> np.ndarray:
        """`edges`, with the cells on the rim running `reach` further out: in y only if `across`."""
        rows, columns = np.nonzero(self.inside)
        on_rim = [columns == 0, columns == self.x.size - 1, rows == 0, rows == self.y.size - 1]
        return self.edges + reach * np.column_stack(on_rim) * [-1, 1, -across, across]

    @property
    def cell_numbers(self) -> np.ndarray:
        """Each inside cell's number, laid out like `inside`. Outside cells get any valid number."""
        return (self.inside.cumsum() - 1).clip(0).reshape(self.inside.shape)

    def cell_at(self, points: np.ndarray) -> np.ndarray:
        """The number of the inside cell that holds each point, rim included, or -1."""
        distance, cell = spatial.KDTree(self.centres / self.size).query(
            points / self.size, p=np.inf
        )
        return np.where(distance <= 0.5 + 1e-9, cell, -1)

    def bilinear(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each point, four cell numbers and their weights. Outside cells count as zero."""
        columns, across = _neighbours(self.x, points[:, 0])
        rows, along = _neighbours(self.y, points[:, 1])
        cells = rows[:, :, None], columns[:, None, :]
        weights = along[:, :, None] * across[:, None, :] * self.inside[cells]
        return self.cell_numbers[cells].reshape(-1, 4), weights.reshape(-1, 4)

    def interpolation(self, points: np.ndarray) -> sparse.csr_array:
        """The same as a matrix, from the inside cells to the points."""
        cells, weights = self.bilinear(points)
        rows = np.repeat(np.arange(len(points)), 4)
        shape = len(points), self.inside.sum()
        return sparse.csr_array((weights.ravel(), (rows, cells.ravel())), shape)


def cover(points: np.ndarray, size: tuple[float, float], outline: np.ndarray | None) -> Grid:
    """The smallest grid centred on the outline, or on the points if there is none."""
    span = points if outline is None else outline
    counts = np.maximum(np.ceil(np.ptp(span, axis=0) / size - 1e-6), 1)
    require(
        counts.prod() <= MAX_CELLS,
        f"Cells of {size[0]:g} m give a grid of {counts.prod():,.0f} cells, and the limit is "
        f"{MAX_CELLS:,}. Use larger cells, or crop the survey.",
    )
    middle = (span.min(axis=0) + span.max(axis=0)) / 2
    x, y = (middle[i] + size[i] * (np.arange(counts[i]) - (counts[i] - 1) / 2) for i in (0, 1))
    inside = np.ones((y.size, x.size), dtype=bool)
    if outline is not None and len(outline) > 2:
        inside = in_polygon(x[None, :], y[:, None], outline)
    require(
        inside.sum() >= 3,
        f"Cells of {size[0]:g} m leave only {inside.sum()} in the basin. Use smaller cells, and "
        "check that positions are in metres.",
    )
    return Grid(x, y, size, inside)


def station_spacing(points: np.ndarray) -> float:
    """The median distance from one place to its nearest neighbour."""
    distinct = np.unique(points, axis=0)
    return float(np.median(spatial.KDTree(distinct).query(distinct, k=2)[0][:, 1]))


def in_polygon(x: np.ndarray, y: np.ndarray, polygon: np.ndarray) -> np.ndarray:
    """The even-odd rule: a ray going west from an inside point crosses an odd number of sides."""
    inside = np.zeros(np.broadcast(x, y).shape, dtype=bool)
    for (x0, y0), (x1, y1) in zip(polygon, np.roll(polygon, -1, axis=0), strict=True):
        if y0 != y1:
            inside ^= ((y0 > y) != (y1 > y)) & (x > x0 + (y - y0) * (x1 - x0) / (y1 - y0))
    return inside


def surface_at(targets: np.ndarray, points: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Linear interpolation between points, and the nearest value beyond them."""
    from scipy import interpolate

    if np.ptp(points[:, 1]) == 0:
        order = np.argsort(points[:, 0])
        return np.interp(targets[:, 0], points[order, 0], values[order])
    origin = points.mean(axis=0)
    nearest = interpolate.griddata(points - origin, values, targets - origin, method="nearest")
    try:
        # It solves a tiny system for each triangle, which threads on a busy machine make very slow.
        with threadpool_limits(1):
            linear = interpolate.griddata(points - origin, values, targets - origin)
    except spatial.QhullError:  # the points lie on one line
        return nearest
    return np.where(np.isnan(linear), nearest, linear)


def _neighbours(centres: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Along one axis, the two centres on either side of each value, and their linear weights."""
    index = np.interp(values, centres, np.arange(centres.size))
    low = np.floor(index).astype(int)
    indices = np.column_stack([low, np.minimum(low + 1, centres.size - 1)])
    return indices, np.column_stack([1 - (index - low), index - low])
