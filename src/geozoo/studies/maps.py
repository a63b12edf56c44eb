"""Tables of locations on a map, in metres, and polygons."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydantic import Field

from geozoo.errors import require
from geozoo.formats import crs, georeference, rings, text, units
from geozoo.formats.headings import LATITUDE, LONGITUDE, stem, without_system
from geozoo.formats.table import EAST, NORTH, labels
from geozoo.models.basin.grid import in_polygon
from geozoo.reports.sketches import Points
from geozoo.results.codes import Code
from geozoo.studies import axes, projection
from geozoo.studies.inputs import Source
from geozoo.studies.keys import ColumnKey, ColumnSpec, TableFile

LEAST_SPAN = 5  # m: positions any closer together are degrees


@dataclass(frozen=True, eq=False)
class Coordinates:
    """Positions as a file gives them: one column along a profile, or two on a map."""

    values: np.ndarray
    in_degrees: bool = False
    crs: str | None = None

    def __getitem__(self, rows: Any) -> "Coordinates":
        return replace(self, values=self.values[rows])

    @property
    def system(self) -> str | None:
        """Degrees are those of WGS 84, unless the file says otherwise."""
        return self.crs or (crs.DEGREES if self.in_degrees else None)


class MapKeys(TableFile):
    """A table of points, and its columns of easting and northing."""

    x: ColumnKey | None = Field(None, description="The eastings.")
    y: ColumnKey | None = Field(None, description="The northings.")
    crs: str | None = Field(
        None,
        description='The file\'s coordinate system, such as `"EPSG:32631"`, if the file omits it '
        "or is wrong.",
    )

    def coordinates(self, source: Source) -> dict[str, np.ndarray]:
        """The columns x and y, in the study's system. With no headings, they are the first two."""
        is_headed = any(column.heading for column in source.table.columns)
        x, y = (self.x, self.y) if is_headed else (self.x or 1, self.y or 2)
        found = read_degrees(source, x, y) if in_degrees(source, x) else read_metres(source, x, y)
        points = projection.bring(source.inputs, found.values, found.system, f"[{source.section}]")
        return dict(zip("xy", points.T, strict=True))


def in_degrees(source: Source, x: ColumnKey | None) -> bool:
    """Whether the column of x, named or guessed, is a longitude; or there is only a longitude."""
    table = source.table
    if isinstance(x, ColumnSpec):
        if x.unit or x.file:
            return (units.lookup(x.unit or "") or [""])[0] == "degree"
        x = x.column
    east = table.guess(EAST) if x is None else [table.find(x)]
    if not east:
        return bool(table.guess(LONGITUDE))
    name = without_system(east[0].name)
    if x is None and name != stem(east[0].name) and table.guess(LONGITUDE):
        return True  # a longitude's system is known, and that of "x_UTM10" is not
    if unit := units.lookup(east[0].unit):
        return unit[0] == "degree"
    return name in LONGITUDE + LATITUDE or bool(table.crs and crs.is_degrees(table.crs))


def read_degrees(
    source: Source, longitude: ColumnKey | None, latitude: ColumnKey | None
) -> Coordinates:
    """Longitude and latitude, from the columns named or guessed."""
    table = source.table
    found = []
    for role, key, names, axis in (
        ("longitude", longitude, LONGITUDE, EAST),
        ("latitude", latitude, LATITUDE, NORTH),
    ):
        # "lon sec" and "lon_m" are its seconds and minutes.
        whole = [
            c for c in table.guess(names) if (units.lookup(c.unit) or ["degree"])[0] == "degree"
        ]
        chosen = whole[0] if len(whole) == 1 else None
        found.append(source.required(role, key, "degree", names if whole else axis, chosen))
    east, north = found
    # A grid that is known to be in degrees may run on past the end of a turn.
    is_known = table.crs and crs.is_degrees(table.crs)
    span = np.nanmax(east) - np.nanmin(east)
    runs_on = is_known and np.nanmin(np.abs(east)) <= 360 and span <= 360
    require(
        np.nanmax(np.abs(north)) <= 90 and (runs_on or np.nanmax(np.abs(east)) <= 360),
        f"{table.path}: longitude and latitude must be decimal degrees, with latitude "
        "within 90. Are the two swapped, or in metres?",
    )
    return Coordinates(np.column_stack([east, north]), True, _datum(source))


def _datum(source: Source) -> str | None:
    """The system of a table's longitudes: its own, or by their heading, or by the text above."""
    table = source.table
    if table.crs and crs.is_degrees(table.crs):
        return table.crs
    column = source.taken["longitude"]
    said = (f"{column.heading} {column.remark}", table.header)
    found = next(filter(None, map(georeference.datum_in_text, said)), None)
    if found and found != crs.DEGREES:
        source.means(f"on {crs.name(found)}")
    return found


def read_metres(source: Source, x: ColumnKey | None, y: ColumnKey | None) -> Coordinates:
    """Easting and northing, from the columns named or guessed."""
    x, y = axes.in_order(source, x, y)
    columns = [source.required("x", x, "m", EAST), source.required("y", y, "m", NORTH)]
    return on_map(source, np.column_stack(columns), isinstance(x, ColumnSpec) and bool(x.unit))


def on_map(source: Source, points: np.ndarray, has_unit: bool) -> Coordinates:
    """A table's x and y, unless they have no unit and look like degrees."""
    table, spread = source.table, np.nanmax(points, axis=0) - np.nanmin(points, axis=0)
    require(
        has_unit
        or source.taken["x"].unit
        or not (
            0 < spread.max() < LEAST_SPAN and (np.nanmax(np.abs(points), 0) <= [360, 90]).all()
        ),
        f"{table.path}: x and y span only {projection.span(points)}. If they are longitude and "
        f'latitude, write crs = "EPSG:4326" in [{source.section}]. Otherwise give their unit, as '
        f'in x = {{ column = "{source.taken["x"].name}", unit = "km" }}.',
        "seems_degrees",
    )
    return Coordinates(
        points, False, None if table.crs and crs.is_degrees(table.crs) else table.crs
    )


def read_rings(source: Source, corners: np.ndarray) -> list[np.ndarray]:
    """A table's corners as rings. By the even-odd rule, a ring within another is a hole."""
    columns = [column for column in source.table.guess(rings.NAMES) if not source.role_of(column)]
    names = list(zip(*(labels(column.cells) for column in columns), strict=True))
    if not columns and not source.table.form:
        is_marked = bool(re.search(r"(?m)^>", text.head(source.table.path)))
        names = [(label,) for label in rings.by_gaps(corners, source.table.lines, is_marked)]
    if (halves := np.isnan(corners).sum(axis=1) == 1).any():
        source.complete_rows(np.where(halves, np.nan, 0))
    names = [name for name, is_half in zip(names, halves, strict=False) if not is_half]
    found = rings.split(corners[~halves], names or None)
    require(found, f"{source.table.path}: a polygon needs at least 3 corners.")
    if len(found) > 1:
        source.inputs.read.append(f"  {len(found)} rings; one within another is a hole")
    if (place := rings.crossing(found)) is not None:
        source.warn(
            Code.INPUT_UNLIKELY,
            f"its sides cross near {place[0]:.0f}, {place[1]:.0f}, so part of it counts as "
            "outside. Put the corners in order, and number separate rings in a column 'polygon'.",
        )
    closed = [np.vstack([ring, ring[:1], [np.nan, np.nan]]) for ring in found]
    source.inputs.sketches.append(Points(source.section, np.vstack(closed), style="line"))
    return found


def inside_polygon(
    source: Source, keys: MapKeys, east: np.ndarray, north: np.ndarray
) -> np.ndarray:
    """Which points lie inside the table's polygon. A ring within another is a hole."""
    inside = np.zeros(east.shape, bool)
    for ring in read_rings(source, np.column_stack(list(keys.coordinates(source).values()))):
        inside ^= in_polygon(east, north, ring)
    return inside
