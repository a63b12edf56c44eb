"""A regular grid of values on a map, whatever format held it."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from geozoo.errors import require
from geozoo.formats import crs, units
from geozoo.formats.georeference import Vertical
from geozoo.results.findings import Finding

MAX_NODES = 150_000_000


@dataclass(frozen=True, eq=False)
class Grid:
    """Node (i, j) lies at origin + i steps[0] + j steps[1], in the units of `crs`."""

    values: np.ndarray  # (row, column), NaN where there is none
    origin: np.ndarray
    steps: np.ndarray
    form: str = ""
    crs: str | None = None
    unit: str = ""  # of the values, as written
    name: str = "value"
    header: str = ""
    xy_unit: str = ""  # where the file states one but no system
    findings: tuple[Finding, ...] = ()
    remark: str = ""  # a description of the values
    is_down: bool = False  # the file says that its values grow downward
    is_subsea: bool = False  # and that they do so from sea level, or a datum near it
    heights: np.ndarray | None = None  # in metres, at which the nodes' values hold

    @property
    def lateral_unit(self) -> str:
        """The unit of x and y, or nothing if the file states neither that nor a system."""
        return crs.unit_meant(self.xy_unit, self.crs) or crs.unit(self.crs)

    @property
    def in_degrees(self) -> bool:
        """Whether x and y are longitude and latitude."""
        return (units.lookup(self.lateral_unit) or [""])[0] == "degree"

    def with_vertical(self, axis: Vertical) -> "Grid":
        """The grid with the unit and direction of its system's vertical axis."""
        grid = replace(self, unit=self.unit or axis.unit)
        is_length = (units.lookup(grid.unit or "m") or [""])[0] == "m"
        return replace(grid, is_down=True, is_subsea=True) if axis.is_down and is_length else grid

    def nodes(self) -> np.ndarray:
        """Each node's x and y, along a new last axis."""
        return self.origin + np.moveaxis(np.indices(self.values.shape), 0, -1) @ self.steps

    def corners(self) -> np.ndarray:
        """Rows of x and y for the four outermost nodes, in order round the grid."""
        box = np.array([[0, 0], [0, 1], [1, 1], [1, 0]]) * (np.array(self.values.shape) - 1)
        return self.origin + box @ self.steps

    def index(self, points: np.ndarray) -> np.ndarray:
        """Each point's fractional row and column. A longitude may be in any turn of the globe."""
        if self.in_degrees:
            points = points.astype(float)
            points[..., 0] = crs.wrapped(points[..., 0], self.corners()[:, 0].mean())
        return (points - self.origin) @ np.linalg.inv(self.steps)

    def around(self, points: np.ndarray) -> "Grid":
        """The part that covers these points with a node to spare. It is empty if they miss it."""
        index = self.index(points)
        turn = self._columns_in_a_turn()
        if turn:
            index[:, 1] -= turn * np.round((index[:, 1] - index[0, 1]) / turn)
        first = np.floor(index.min(axis=0)) - 1
        last = np.ceil(index.max(axis=0)) + 2
        low, high = np.clip([first, last], 0, self.values.shape).astype(int)
        columns: slice | np.ndarray = slice(low[1], high[1])
        if turn:  # the part may cross the grid's seam
            low[1] = first[1]
            columns = np.arange(low[1], int(min(last[1], first[1] + turn + 1))) % turn
        part = self._cut(slice(low[0], high[0]), columns)
        return replace(part, origin=self.origin + low @ self.steps)

    def _columns_in_a_turn(self) -> int:
        """How many columns go once round the globe, or 0 if the grid does not."""
        step = abs(self.steps[1, 0])
        if not (self.in_degrees and step) or self.steps[1, 1] or self.steps[0, 0]:
            return 0
        count = round(360 / step)
        return count if count <= self.values.shape[1] and abs(count - 360 / step) < 0.1 else 0

    def _cut(self, rows: slice, columns: slice | np.ndarray) -> "Grid":
        heights = None if self.heights is None else self.heights[rows, columns]
        return replace(self, values=self.values[rows, columns], heights=heights)

    def every(self, stride: int) -> "Grid":
        """Every nth node, each way."""
        some = slice(None, None, stride)
        return replace(self._cut(some, some), steps=self.steps * stride)

    def stride_for(self, nodes: int) -> int:
        """The least stride that leaves about this many nodes, or fewer."""
        return max(int(np.ceil(np.sqrt(self.values.size / nodes))), 1)

    def at(self, points: np.ndarray) -> np.ndarray:
        """Bilinear values, with NaN where the nearest node has none or is over half a step off."""
        index, last = self.index(points), np.array(self.values.shape) - 1
        inside = ((index >= -0.5) & (index <= last + 0.5)).all(axis=1)
        index = np.nan_to_num(index).clip(0, last)
        total, weights = np.zeros((2, len(points)))
        for corner in np.ndindex(2, 2):
            node = np.floor(index).astype(int) + corner
            value = self.values[*np.minimum(node, last).T]
            weight = (1 - np.abs(index - node)).prod(axis=1) * np.isfinite(value)
            total, weights = total + weight * np.nan_to_num(value), weights + weight
        inside &= np.isfinite(self.values[*index.round().astype(int).T])
        return np.divide(total, weights, out=np.full(len(points), np.nan), where=inside)


def turned(vectors: np.ndarray, angle: float) -> np.ndarray:
    """Rows of x and y, turned anticlockwise by this many degrees."""
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    return vectors @ np.array([[cos, sin], [-sin, cos]])


def require_size(path: Path, rows: float, columns: float) -> tuple[int, int]:
    """The shape that a header states, if it is a possible one and within the limit."""
    require(
        rows >= 1 and columns >= 1 and rows % 1 == columns % 1 == 0,
        f"{path}: its header gives {rows:g} rows and {columns:g} columns. Export it again.",
    )
    require(
        rows * columns <= MAX_NODES,
        f"{path}: {rows:,.0f} by {columns:,.0f} nodes is over the limit of {MAX_NODES:,}. Crop it.",
    )
    return int(rows), int(columns)
