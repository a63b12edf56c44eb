"""The ground, or any other surface, from a grid or from points."""

import re
from collections.abc import Callable

import numpy as np

from geozoo.errors import require
from geozoo.formats import headings
from geozoo.formats.grid import Grid
from geozoo.results.codes import Code
from geozoo.studies import projection
from geozoo.studies.basin.frame import Frame, read_coordinates
from geozoo.studies.basin.keys import GroundKeys, PositionsFile
from geozoo.studies.inputs import Inputs, Source
from geozoo.studies.maps import Coordinates

MAP_NODES, PROFILE_NODES = 100_000, 2_000_000  # a grid is thinned to these
ALONG_LINE = 3000  # points, over three times the line's length
MOST_UNCOVERED = 0.1


def read_surface(
    inputs: Inputs,
    section: str,
    keys: PositionsFile,
    read: Callable[[Source], np.ndarray],
    frame: Frame,
    like: Coordinates,
    area: np.ndarray,
    margin: float = 0.2,
) -> np.ndarray:
    """Rows of position in the frame, and the value that `read` gives.

    `area` holds the points that need it. A grid is kept to this `margin` of their half width.
    """
    if not keys.where and (grid := inputs.grid(keys)):
        return _from_grid(inputs, section, keys, read, grid, frame, area, margin)
    what = f"[{section}]"
    source = inputs.table(section, keys)
    coordinates = read_coordinates(source, keys, like)
    values = read(source)
    rows = source.complete_rows(*coordinates.values.T, values)
    coordinates, values = coordinates[rows], values[rows]
    if np.median(frame.offset(coordinates, what)) <= frame.swath or len(values) < 10:
        return np.column_stack([frame(coordinates, what), values])
    # These cover a map, so the profile takes a cut through them and not their projection.
    line = _line(frame)
    from scipy import interpolate

    cut = interpolate.griddata(frame.on_map(coordinates, what) - line[0], values, line - line[0])
    if np.isnan(cut).all():
        source.warn(
            Code.OFF_THE_LINE, "its points lie off the profile's line, and were projected on to it."
        )
        return np.column_stack([frame(coordinates, what), values])
    return np.column_stack([frame(frame.placed(line), what), cut])[np.isfinite(cut)]


def elevations(source: Source, keys: GroundKeys, others: tuple[str, ...] = ()) -> np.ndarray:
    """Heights, from depths where a grid of the sea floor says that it holds those."""
    names = headings.ELEVATION if source.table.guess(headings.ELEVATION) else others
    elevation = source.required("elevation", keys.elevation, "m", names)
    column = source.taken["elevation"]
    described = re.match(r"(sea ?floor |water |ocean )?depth", headings.words(column.remark))
    path = source.own_tables.get("elevation", source.table).path
    is_open = column.is_unnamed or (
        column.name == source.table.value and column not in source.table.guess(headings.ELEVATION)
    )
    is_down = (
        described
        or (is_open and headings.is_named(path, headings.WATER_DEPTH))
        or "depth" in headings.words(column.name)
        or "positive down" in source.table.header.lower()
    )
    # One that its format marks as a depth has been turned over already.
    if is_down and not column.is_down and np.nanmedian(elevation) > 0:
        source.means("a depth, so turned over")
        return -elevation
    is_sea = headings.is_named(path, headings.SEA_FLOOR) and not headings.is_named(path, "topo")
    if is_open and is_sea and np.nanmin(elevation) > 0:  # as the bed of a lake may be
        source.warn(
            Code.INPUT_UNLIKELY,
            "it is named for a sea floor, but its values are positive and are read as heights. If "
            f"they are depths, name the file water_depth{path.suffix}.",
        )
    return elevation


def _line(frame: Frame) -> np.ndarray:
    """Points on the map along the profile's line, and its own length past each end."""
    assert frame.line is not None
    start, end = frame.line
    return start + np.linspace(-1, 2, ALONG_LINE)[:, None] * (end - start)


def _from_grid(
    inputs: Inputs,
    section: str,
    keys: PositionsFile,
    read: Callable[[Source], np.ndarray],
    grid: Grid,
    frame: Frame,
    area: np.ndarray,
    margin: float,
) -> np.ndarray:
    what = f"[{section}]"
    path, is_map = inputs.path(keys.file), frame.dimensions == 2
    require(
        is_map or frame.line is not None,
        f"{path}: a grid needs stations with x and y, and for a profile stations.profile_m.",
    )
    require(
        frame.mixes or grid.crs or grid.in_degrees,
        f"{path}: it names no coordinate system, and the stations are in degrees. Give its crs in "
        f"{what}.",
    )
    low, high = area.min(axis=0), area.max(axis=0)
    box = np.array([low, high, [low[0], high[1]], [high[0], low[1]]])
    needed = box + margin * (box - box.mean(axis=0)) if is_map else _line(frame)
    nodes = MAP_NODES if is_map else PROFILE_NODES
    part = projection.part_of_grid(inputs, section, path, grid, needed, nodes, read)
    if is_map:
        uncovered = np.isnan(part.at(projection.to_grid(inputs, area, part, what)))
        places = projection.from_grid(inputs, part.nodes().reshape(-1, 2), part, what)
        rows = np.column_stack([places, part.values.ravel()])
    else:
        cut = part.at(projection.to_grid(inputs, needed, part, what))
        rows = np.column_stack([frame(frame.placed(needed), what), cut])
        uncovered = np.isnan(np.interp(area[:, 0], *rows.T))
    require(not uncovered.all(), f"{path}: it has no value at any station. Check its crs.")
    if uncovered.mean() > MOST_UNCOVERED:
        subject = "the ground" if section == "ground" else "it"
        inputs.warn(
            Code.EXTRAPOLATED,
            f"{path.name} has no value at {uncovered.mean():.0%} of the stations and corners, "
            f"where {subject} is filled in from its nearest values.",
        )
    return rows[np.isfinite(rows[:, -1])]
