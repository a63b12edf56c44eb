"""A regular grid of values on a map, whatever format held it."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from geozoo.errors import require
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

    def nodes(self) -> np.ndarray:
        """Each node's x and y, along a new last axis."""
        return self.origin + np.moveaxis(np.indices(self.values.shape), 0, -1) @ self.steps

    def corners(self) -> np.ndarray:
        """Rows of x and y for the four outermost nodes, in order round the grid."""
        box = np.array([[0, 0], [0, 1], [1, 1], [1, 0]]) * (np.array(self.values.shape) - 1)
        return self.origin + box @ self.steps

    def index(self, points: np.ndarray) -> np.ndarray:
        """Each point's fractional row and column."""
        return (points - self.origin) @ np.linalg.inv(self.steps)

    def around(self, points: np.ndarray) -> "Grid":
        """The part that covers these points with a node to spare. It is empty if they miss it."""
        index = self.index(points)
        first = np.clip(np.floor(index.min(axis=0)) - 1, 0, self.values.shape).astype(int)
        last = np.clip(np.ceil(index.max(axis=0)) + 2, 0, self.values.shape).astype(int)
        part = self.values[first[0] : last[0], first[1] : last[1]]
        return replace(self, values=part, origin=self.origin + first @ self.steps)

    def every(self, stride: int) -> "Grid":
        """Every nth node, each way."""
        return replace(self, values=self.values[::stride, ::stride], steps=self.steps * stride)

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
