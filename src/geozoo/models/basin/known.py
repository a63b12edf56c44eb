"""Known depths, from boreholes and outcrop, and how closely the model should match them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from geozoo.errors import InputError, require
from geozoo.models.basin.grid import Grid, in_polygon
from geozoo.models.basin.survey import Boreholes, positions

OUTCROP_ERROR = 5.0  # metres, in a cell of no width
CONTRADICTION_SDS = 4


def reading_error(holes: Boreholes, depth: Any, usual_slope: float, scatter: Any) -> Any:
    """The sd of each hole's reading about the model's `depth`, an array or a PyTensor variable."""
    slope = usual_slope if holes.off_profile_slope is None else holes.off_profile_slope
    variance = holes.error**2 + (slope * holes.offset) ** 2 + scatter**2
    return (
        variance + (holes.relative_error * depth) ** 2 if holes.relative_error else variance
    ) ** 0.5


def outcrop_error(grid: Grid, slope: float) -> float:
    """The sd of a bare cell's mean depth, since fill may begin elsewhere in the cell."""
    return float(np.hypot(OUTCROP_ERROR, slope * grid.size[0] / 4))


def bare_cells(grid: Grid, points: np.ndarray, polygons: list[np.ndarray]) -> np.ndarray:
    """The cells that hold a point or have their centre in a polygon. A small polygon is a point."""
    x, y = grid.centres.T
    cells = [grid.cell_at(points)]
    for corners in polygons:
        if len(corners) == 2:
            covered = (corners[:, 0].min() <= x) & (x <= corners[:, 0].max())
        else:
            covered = in_polygon(x, y, corners)
        middle = corners.mean(axis=0, keepdims=True)
        is_small = not covered.any() and (np.ptp(corners, axis=0) < 2 * np.array(grid.size)).all()
        cells.append(grid.cell_at(middle) if is_small else np.flatnonzero(covered))
    bare = np.setdiff1d(np.concatenate(cells), -1)
    require(bare.size, "No outcrop lies in the basin's grid. Check its coordinates.")
    require(bare.size < len(x), "Outcrop covers the whole grid, which leaves no basin.")
    return bare


def check_agreement(
    grid: Grid, bare: np.ndarray, holes: Boreholes, error: Callable, slope: float
) -> None:
    """Refuse a hole that found thick fill in a cell that is said to be bare."""
    in_bare = np.isin(grid.cell_at(positions(holes)), bare)
    limit = CONTRADICTION_SDS * np.hypot(error(holes, 0.0), outcrop_error(grid, slope))
    for hole in np.flatnonzero(in_bare & (holes.depth > limit))[:1]:
        raise InputError(
            f"Borehole '{(holes.names or ())[hole]}' found {holes.depth[hole]:.0f} m of fill, but "
            f"its {grid.size[0]:g} m cell holds outcrop. Correct or remove one of the two, or use "
            "smaller cells if both are right."
        )
