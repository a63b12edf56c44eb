"""Read what is known beforehand: layers, a regional, a starting surface, a contrast and picks."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from geozoo.errors import require
from geozoo.formats import headings, ranges
from geozoo.formats.table import labels
from geozoo.models import basin
from geozoo.models.basin.survey import positions
from geozoo.reports.sketches import Points
from geozoo.results.codes import Code
from geozoo.studies.basin.frame import read_coordinates
from geozoo.studies.basin.ground import MAP_NODES, elevations, read_surface
from geozoo.studies.basin.keys import DepthsKeys, PositionsFile
from geozoo.studies.basin.known_keys import (
    ContrastMapKeys,
    LayerKeys,
    PicksKeys,
    RegionalKeys,
    SurfaceKeys,
)
from geozoo.studies.basin.reading import Reader, as_xy, ground_at
from geozoo.studies.inputs import Source

LAYER_MARGIN = 2.0  # of the survey's half width, to which a layer's grid is read
DEEP = replace(ranges.HEIGHT, possible=(-100_000, 100_000))  # a Moho may be given as a depth
REGIONAL = ("regional", "regional anomaly", "trend", *headings.ANOMALY)
CONTRAST = ("contrast", "density contrast", "drho")
TIME = ("twt", "time", "two way time", "twtt", "basement twt", "basement time", "owt")
LINE = ("line", "line name", "line id", "line number", "profile", "seismic line")
LONGEST_IN_SECONDS = 20


def layer(reader: Reader, keys: LayerKeys, ground: Any) -> basin.Layer:
    """`ground` is the study's, or None if it follows the stations."""

    def face(name: str) -> Any:
        given = getattr(keys, name)
        if isinstance(given, SurfaceKeys):
            read = partial(_deep_elevations, keys=given)
            return _surface(reader, f"layers.{name}", given, read, "Elevation (m)", LAYER_MARGIN)
        if given != "ground":
            return given
        if ground is not None:
            return ground
        require(
            reader.has_elevations,
            f"Layer '{keys.name}' needs the ground. Give [ground], or the stations' elevations.",
        )
        stations = reader.stations
        places = positions(stations)[:, : reader.frame.dimensions]
        return np.column_stack([places, stations.elevation])

    return basin.Layer(
        keys.name,
        top=face("top"),
        bottom=face("bottom"),
        contrast=keys.contrast_kg_m3,
        uncertainty=keys.uncertainty_percent / 100,
        slab=keys.slab,
    )


def _deep_elevations(source: Source, keys: SurfaceKeys) -> np.ndarray:
    source.quantities["elevation"] = DEEP
    return elevations(source, keys, ("depth", "moho", "moho depth", "water depth"))


def regional(reader: Reader, keys: RegionalKeys) -> np.ndarray:
    def read(source: Source) -> np.ndarray:
        return source.required("anomaly", keys.anomaly, "mGal", REGIONAL)

    return _surface(reader, "known_regional", keys, read, "Regional (mGal)")


def contrast_map(reader: Reader, keys: ContrastMapKeys) -> np.ndarray:
    def read(source: Source) -> np.ndarray:
        return source.required("contrast", keys.contrast, "kg/m3", CONTRAST)

    return _surface(reader, "contrast_map", keys, read, "Contrast (kg/m3)")


def _surface(
    reader: Reader,
    section: str,
    keys: PositionsFile,
    read: Callable[[Source], np.ndarray],
    label: str,
    margin: float = 0.2,
) -> np.ndarray:
    area = positions(reader.stations)
    inputs = reader.inputs
    rows = read_surface(inputs, section, keys, read, reader.frame, reader.like, area, margin)
    inputs.sketches.append(Points(section, rows[:, :-1], rows[:, -1], label))
    return rows


def depths(reader: Reader, section: str, keys: DepthsKeys, problem: basin.Basin) -> np.ndarray:
    """A basement surface, as rows of position and depth below the ground."""
    source = reader.inputs.table(section, keys)
    coordinates = read_coordinates(source, keys, reader.like)
    points = reader.frame(coordinates, f"[{section}]")
    depth = _depths(reader, source, keys, points, problem)
    rows = source.complete_rows(*points.T, depth) & _is_near(reader, source, coordinates)
    found = np.column_stack([points, depth])[rows]
    if len(found) > MAP_NODES:
        found = np.random.default_rng(0).permutation(found)[:MAP_NODES]
    reader.inputs.sketches.append(Points(section, found[:, :-1], found[:, -1], "Depth (m)"))
    return found


def _depths(
    reader: Reader, source: Source, keys: DepthsKeys, points: np.ndarray, problem: basin.Basin
) -> np.ndarray:
    level, by_elevation = reader.levels(source, keys, points, problem)
    depth = ground_at(points, problem) - level if by_elevation else level
    # An elevation may stray above a smoothed ground, but a depth is never much under zero.
    is_above = depth < (0 if by_elevation else -0.02 * np.nanmax(np.abs(depth)))
    require(
        is_above.mean() <= (0.9 if by_elevation else 0.01),
        f"{source.table.path}: its basement lies above the ground at {is_above.mean():.0%} of its "
        "points. Depths are positive down. Name heights as basement_elevation in "
        f"[{'prior_depth' if source.section == 'surface' else source.section}].",
    )
    return depth.clip(0)


def _is_near(reader: Reader, source: Source, coordinates: Any) -> np.ndarray:
    """Which rows lie close to a profile's line, or all of those on a map."""
    is_near = reader.frame.offset(coordinates, f"[{source.section}]") <= reader.frame.swath
    require(is_near.any(), f"{source.table.path}: all its points lie far off the profile's line.")
    return is_near


def picks(reader: Reader, keys: PicksKeys, problem: basin.Basin) -> basin.Picks:
    source = reader.inputs.table("picks", keys)
    coordinates = read_coordinates(source, keys, reader.like)
    points = reader.frame(coordinates, "[picks]")
    if keys.velocity_m_s:
        values = _two_way_times(source, keys)
    else:
        table = source.table
        require(
            keys.depth or table.guess(["depth"]) or not table.guess(TIME),
            f"{table.path}: its picks are in time, so give velocity_m_s in [picks].",
        )
        values = _depths(reader, source, keys, points, problem)
    rows = source.complete_rows(*points.T, values) & _is_near(reader, source, coordinates)
    column = source.column("line", keys.line, LINE)
    if column is None:
        reader.inputs.defaults.append("picks.line is not given, so all the picks are on one line.")
    reader.inputs.sketches.append(Points("picks", points[rows], style="marks"))
    found = basin.Picks(
        **as_xy(points[rows]),
        depth=None if keys.velocity_m_s else values[rows],
        time=values[rows] if keys.velocity_m_s else None,
        velocity=keys.velocity_m_s,
        velocity_uncertainty=keys.velocity_uncertainty_percent / 100,
        datum=keys.datum_elevation_m,
        line=labels(column.cells)[rows] if column else 0,
        error=keys.error_m,
        error_length=keys.error_length_m,
    )
    beyond = (problem.setup.grid.cell_at(positions(found)) < 0).sum()
    if 0 < beyond < rows.sum():
        source.warn(Code.INPUT_LEFT_OUT, f"{beyond:,} picks lie beyond the grid, and are unused.")
    return found


def _two_way_times(source: Source, keys: PicksKeys) -> np.ndarray:
    time = source.required("time", keys.time, "ms", TIME)
    column = source.taken["time"]
    if np.nanmedian(time) < 0:
        source.means("negative down, so turned over")
        time = -time
    require(
        np.nanmax(time) > LONGEST_IN_SECONDS or column.unit or "(from" in source.read_as["time"],
        f"{source.table.path}: the times are at most {np.nanmax(time):g}. If they are in seconds, "
        f'write time = {{ column = "{column.name}", unit = "s" }} in [picks].',
    )
    if headings.time_kind(column.said) == "one-way":
        source.means("one-way, so doubled")
        return 2 * time
    return time
