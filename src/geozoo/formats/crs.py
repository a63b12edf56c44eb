"""Coordinate reference systems, through pyproj. Projected coordinates are always in metres here."""

import re
import warnings
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from geozoo.errors import InputError, require
from geozoo.formats import units

DEGREES = "EPSG:4326"
MARGIN = 3.0  # degrees: a zone is often used some way past its edge
_CF_UNITS = {"US survey foot": "US_survey_foot", "foot": "ft", "kilometre": "km"}


@lru_cache(maxsize=32)
def parse(definition: str, where: str = "crs") -> Any:
    """A `pyproj.CRS` for the map plane, from a code, WKT or a PROJ string."""
    whole = _whole(definition)
    if whole is None or not (whole.is_projected or whole.is_geographic):
        raise InputError(f"{where} '{definition[:60]}' is not known. Give an EPSG code.")
    return whole.to_2d()


def _whole(definition: str) -> Any:
    """A `pyproj.CRS` with any vertical part, or None."""
    import pyproj

    # PROJ would open whatever file such a definition names.
    if re.search(r"(?i)grids\s*=(?!@null)|init\s*=(?!epsg:)|file\s*=|parameterfile", definition):
        return None
    try:
        return pyproj.CRS(definition)
    except pyproj.exceptions.CRSError:
        return None


def is_known(definition: str) -> bool:
    """Whether `parse` takes it."""
    try:
        parse(definition)
    except InputError:
        return False
    return True


def vertical_axis(definition: str) -> Any:
    """The `pyproj` axis of its heights or depths, if it has one."""
    found = _whole(definition)
    axes = found.axis_info if found else []
    return next((axis for axis in axes if axis.direction in ("up", "down")), None)


def on_datum(code: int) -> str | None:
    """Degrees on the datum that has this EPSG code. Those of 6001 to 6904 are 2000 lower."""
    import pyproj

    degrees = f"EPSG:{code - 2000}"
    if not (6000 < code < 7000 and is_known(degrees) and is_degrees(degrees)):
        return None
    with suppress(pyproj.exceptions.CRSError):
        own = parse(degrees).datum.name.removesuffix(" ensemble")
        return degrees if pyproj.crs.Datum.from_epsg(code).name.startswith(own) else None
    return None


def numbers_another_object(code: int) -> bool:
    """Whether this EPSG code is also that of an ellipsoid, a datum, a transformation or a unit."""
    import pyproj

    for kind in (pyproj.crs.Ellipsoid, pyproj.crs.Datum, pyproj.crs.CoordinateOperation):
        with suppress(pyproj.exceptions.CRSError):
            return bool(kind.from_epsg(code))
    return str(code) in {one.code for one in pyproj.get_units_map("EPSG").values()}


def degrees_of(definition: str) -> str:
    """Longitude and latitude on the system's own datum."""
    base = parse(definition).geodetic_crs
    return base.to_string() if base.axis_info[0].unit_name == "degree" else DEGREES


def name(definition: str) -> str:
    """A short name, for messages."""
    known = parse(definition).name
    return definition[:80] if known in ("unknown", "undefined") else known


def brief(definition: str) -> str:
    """The system on one short line, for a header: its EPSG code, or else PROJ's string."""
    found = parse(definition)
    if code := found.to_epsg(90):
        return f"EPSG:{code}"
    with warnings.catch_warnings(action="ignore"):  # that the string omits the names
        return (found.to_proj4() or found.name).replace(" +no_defs", "").replace(" +type=crs", "")


def described(definition: str) -> str:
    """Its name, if it has one, and then its `brief`."""
    has_name = parse(definition).name not in ("unknown", "undefined")
    return f"{name(definition)[:80]}, " * has_name + brief(definition)[:500]


def is_degrees(definition: str) -> bool:
    """Whether its coordinates are longitude and latitude."""
    return bool(parse(definition).is_geographic)


def unit(definition: str | None) -> str:
    """The unit of its coordinates, as a table would write it; nothing if there is no system."""
    if not definition:
        return ""
    written = parse(definition).axis_info[0].unit_name
    return "m" if written == "metre" else written


def metres(definition: str) -> float:
    """The size in metres of a projection's unit; 1 for degrees."""
    found = parse(definition)
    return found.axis_info[0].unit_conversion_factor if found.is_projected else 1.0


def unit_meant(written: str, definition: str | None) -> str:
    """A coordinate's unit. "Feet" are those of its system, if that is in any kind of foot."""
    is_plain_foot = units.lookup(written) == ("m", units.FOOT)
    if definition and is_plain_foot and abs(metres(definition) / units.FOOT - 1) < 1e-4:
        return unit(definition) if units.lookup(unit(definition)) else written
    return written


def cf_unit(definition: str | None) -> str:
    """The unit of a projection's coordinates as CF spells it; metres if there is no system."""
    if not definition or metres(definition) == 1:
        return "m"
    return _CF_UNITS.get(unit(definition), f"{metres(definition):.12g} m")


def cf_attributes(system: str) -> dict[str, Any]:
    """The attributes of a CF grid mapping. Its coordinates must be in the system's own unit."""
    with warnings.catch_warnings(action="ignore"):  # that only the WKT holds all of it
        stated = parse(system).to_cf()
    return {key: value for key, value in stated.items() if value is not None}


def is_x_northward(definition: str) -> bool:
    """Whether the axis that it calls X runs north or south, as in Poland and Germany."""
    axes = parse(definition).axis_info
    is_polar = axes[0].direction == axes[1].direction
    return not is_polar and any(
        axis.abbrev.lower() == "x" and axis.direction in ("north", "south") for axis in axes
    )


def is_within_use(definition: str, point: np.ndarray, margin: float = MARGIN) -> bool:
    """Whether a point lies in or near the area that the system is meant for, if it has one."""
    area = parse(definition).area_of_use
    if area is None:
        return True
    try:
        longitude, latitude = convert(point[None], definition, DEGREES, "")[0]
    except InputError:
        return False
    width = (area.east - area.west) % 360 or 360
    is_along = (longitude - area.west + margin) % 360 <= width + 2 * margin
    return bool(is_along and area.south - margin <= latitude <= area.north + margin)


def doubt_of_place(definition: str, points: np.ndarray) -> str:
    """A clause on rows of x and y that lie outside their system's area of use, or nothing."""
    known = points[np.isfinite(points).all(axis=1)]
    if not len(known) or is_within_use(
        definition, middle := np.quantile(known, 0.5, 0, method="lower")
    ):
        return ""
    area = parse(definition).area_of_use
    mend = "Check the system, and the unit of the positions."
    if is_within_use(definition, middle[::-1]):
        mend = "It would lie inside with x and y swapped. Check which is the easting."
    return (
        f"lies outside the area of {name(definition)}, which is longitudes {area.west:g} to "
        f"{area.east:g} and latitudes {area.south:g} to {area.north:g}. {mend}"
    )


def wrapped(longitude: np.ndarray, middle: float) -> np.ndarray:
    """Longitudes within half a turn of this one."""
    return longitude - 360 * np.round((longitude - middle) / 360)


@lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> Any:
    import pyproj

    return pyproj.Transformer.from_crs(parse(source), parse(target), always_xy=True)


def convert(points: np.ndarray, source: str, target: str, what: str) -> np.ndarray:
    """Rows of x and y, or of longitude and latitude, in another system. NaN stays NaN."""
    import pyproj

    if parse(source).equals(parse(target), ignore_axis_order=True):
        return points
    failure = f"{what} cannot be converted from {name(source)} to {name(target)}. Check both."
    try:
        transformer = _transformer(source, target)
    except pyproj.exceptions.ProjError:
        raise InputError(failure) from None
    moved = np.column_stack(transformer.transform(*(points / metres(source)).T)) * metres(target)
    known = np.isfinite(points).all(axis=1)
    require(np.isfinite(moved[known]).all(), failure)
    return np.where(known[:, None], moved, points)


def scale(definition: str, point: np.ndarray) -> float:
    """How many of the projection's metres make one on the ground, at this point."""
    ends = convert(point + np.array([[0.0, 0], [70, 70]]), definition, DEGREES, "The survey")
    return float(np.hypot(70, 70) / parse(DEGREES).get_geod().inv(*ends.ravel())[2])


def convergence(definition: str, point: np.ndarray) -> float:
    """True azimuth less grid azimuth at this point, in degrees."""
    ends = convert(point + np.array([[0.0, 0], [0, 10]]), definition, DEGREES, "The wellhead")
    return float(parse(DEGREES).get_geod().inv(*ends.ravel())[0])
