"""The ground's elevation, from a grid or from points."""

import re

import numpy as np

from geozoo.errors import require
from geozoo.formats import headings
from geozoo.formats.grid import Grid
from geozoo.results.codes import Code
from geozoo.studies import projection
from geozoo.studies.basin.frame import Frame, read_coordinates
from geozoo.studies.basin.keys import GroundKeys
from geozoo.studies.inputs import Inputs, Source
from geozoo.studies.maps import Coordinates

MAP_NODES, PROFILE_NODES = 100_000, 2_000_000  # a grid is thinned to these
ALONG_LINE = 3000  # points, over three times the line's length
MOST_UNCOVERED = 0.1


def read_ground(
    inputs: Inputs, keys: GroundKeys, frame: Frame, like: Coordinates, area: np.ndarray
) -> np.ndarray:
    """Rows of position in the frame, and elevation. `area` holds the points that need it."""
    if not keys.where and (grid := inputs.grid(keys)):
        return _from_grid(inputs, keys, grid, frame, area)
    source = inputs.table("ground", keys)
    coordinates, elevation = read_coordinates(source, keys, like), _elevations(source, keys)
    rows = source.complete_rows(*coordinates.values.T, elevation)
    coordinates, elevation = coordinates[rows], elevation[rows]
    if np.median(frame.offset(coordinates, "[ground]")) <= frame.swath or len(elevation) < 10:
        return np.column_stack([frame(coordinates, "[ground]"), elevation])
    # These cover a map, so the profile takes a cut through them and not their projection.
    line = _line(frame)
    from scipy import interpolate

    cut = interpolate.griddata(
        frame.on_map(coordinates, "[ground]") - line[0], elevation, line - line[0]
    )
    if np.isnan(cut).all():
        source.warn(
            Code.OFF_THE_LINE, "its points lie off the profile's line, and were projected on to it."
        )
        return np.column_stack([frame(coordinates, "[ground]"), elevation])
    return np.column_stack([frame(frame.placed(line), "[ground]"), cut])[np.isfinite(cut)]


def _elevations(source: Source, keys: GroundKeys) -> np.ndarray:
    """Heights, from depths where a grid of the sea floor says that it holds those."""
    elevation = source.required("elevation", keys.elevation, "m", headings.ELEVATION)
    column = source.taken["elevation"]
    described = re.match(r"(sea ?floor |water |ocean )?depth", headings.words(column.remark))
    is_down = (
        described
        or "depth" in headings.words(column.name)
        or "positive down" in source.table.header
    )
    if is_down and np.nanmedian(elevation) > 0:
        source.means("a depth, so turned over")
        return -elevation
    return elevation


def _line(frame: Frame) -> np.ndarray:
    """Points on the map along the profile's line, and its own length past each end."""
    assert frame.line is not None
    start, end = frame.line
    return start + np.linspace(-1, 2, ALONG_LINE)[:, None] * (end - start)


def _from_grid(
    inputs: Inputs, keys: GroundKeys, grid: Grid, frame: Frame, area: np.ndarray
) -> np.ndarray:
    path, is_map = inputs.path(keys.file), frame.dimensions == 2
    require(
        is_map or frame.line is not None,
        f"{path}: a grid needs stations with x and y, and for a profile stations.profile_m.",
    )
    require(frame.mixes or grid.crs or grid.xy_unit, f"{path}: give its crs in [ground].")
    low, high = area.min(axis=0), area.max(axis=0)
    box = np.array([low, high, [low[0], high[1]], [high[0], low[1]]])
    needed = box + 0.2 * (box - box.mean(axis=0)) if is_map else _line(frame)
    nodes = MAP_NODES if is_map else PROFILE_NODES
    part = projection.part_of_grid(
        inputs, "ground", path, grid, needed, nodes, lambda source: _elevations(source, keys)
    )
    if is_map:
        uncovered = np.isnan(part.at(projection.to_grid(inputs, area, part, "[ground]")))
        places = projection.from_grid(inputs, part.nodes().reshape(-1, 2), part, "[ground]")
        rows = np.column_stack([places, part.values.ravel()])
    else:
        cut = part.at(projection.to_grid(inputs, needed, part, "[ground]"))
        rows = np.column_stack([frame(frame.placed(needed), "[ground]"), cut])
        uncovered = np.isnan(np.interp(area[:, 0], *rows.T))
    require(not uncovered.all(), f"{path}: it has no value at any station. Check its crs.")
    if uncovered.mean() > MOST_UNCOVERED:
        inputs.warn(
            Code.EXTRAPOLATED,
            f"{path.name} has no value at {uncovered.mean():.0%} of the stations and corners, "
            "where the ground is filled in from its nearest values.",
        )
    return rows[np.isfinite(rows[:, -1])]
