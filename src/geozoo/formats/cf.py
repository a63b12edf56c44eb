"""What a NetCDF variable's attributes mean, by the CF conventions."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from geozoo.errors import InputError, require
from geozoo.formats import crs, georeference, units

type Attributes = Mapping[str, Any]

_AXES = {
    "x": (
        ("x", "lon", "long", "longitude", "easting", "east"),
        ("longitude", "grid_longitude", "projection_x_coordinate"),
        r"degrees?_?e(ast)?",
    ),
    "y": (
        ("y", "lat", "latitude", "northing", "north"),
        ("latitude", "grid_latitude", "projection_y_coordinate"),
        r"degrees?_?n(orth)?",
    ),
}
_DEFINITIONS = ("crs_wkt", "spatial_ref")
# Not of CF, but written by those who give no grid mapping.
_OTHER_DEFINITIONS = ("epsg_code", "proj4", "proj4text", "proj4string", "proj4_params")


def axis_of(name: str, said: Attributes) -> str | None:
    """ "x" or "y", by a coordinate's attributes or else its name."""
    for axis, (_, standard, degrees) in _AXES.items():
        is_marked = _text(said, "axis") == axis or _text(said, "standard_name") in standard
        if is_marked or re.fullmatch(degrees, _text(said, "units")):
            return axis
    return next((axis for axis, (names, *_) in _AXES.items() if name.lower() in names), None)


def lateral_unit(name: str, said: Attributes) -> str:
    """The unit of a map's axis. One that is called a longitude or a latitude is in degrees."""
    called = (name.lower(), _text(said, "standard_name"), _text(said, "long_name"))
    is_angle = any(one.startswith(("lon", "lat")) for one in called)
    return str(said.get("units", "degree" if is_angle else ""))


def remark(said: Attributes) -> str:
    """What the attributes call the variable."""
    names = ("long_name", "standard_name", "description")
    return " ".join(str(said[name]) for name in names if name in said)


def is_down(said: Attributes) -> bool:
    """Whether the values grow downward."""
    if direction := _text(said, "positive"):
        return direction == "down"
    return bool(re.match(r"(sea_floor_)?depth(_below|$)", _text(said, "standard_name")))


def _text(said: Attributes, name: str) -> str:
    return str(said.get(name, "")).strip().lower()


def valid(values: np.ndarray, said: Attributes, packing: Attributes) -> np.ndarray:
    """Unpacked floats, with NaN outside their valid range. That is stated of the packed values."""
    ends = list(np.ravel(said.get("valid_range", [])))
    ends = ends if len(ends) == 2 else [said.get("valid_min"), said.get("valid_max")]
    scale = float(np.ravel(packing.get("scale_factor", 1))[0])
    offset = float(np.ravel(packing.get("add_offset", 0))[0])
    is_whole = np.dtype(packing.get("dtype", float)).kind in "iu"
    for side, end in zip((-1, 1), ends, strict=True):
        limit = np.ravel(end)[:1]
        if limit.dtype.kind not in "iuf":
            continue
        if limit.dtype.kind == "i" and _text(packing, "_Unsigned") == "true":
            limit = limit.view(limit.dtype.str.replace("i", "u"))
        # A range in floats on packed integers is, against the rule, that of the unpacked values.
        if is_whole and limit.dtype.kind == "f":
            beyond = side * (values - limit[0]) > abs(scale) / 2 * (scale != 1)
        else:
            slack = 0.5 if is_whole else 1e-6 * abs(float(limit[0]))
            beyond = side * ((values - offset) / scale - float(limit[0])) > slack
        values = np.where(beyond, np.nan, values)
    return values


def definition(
    path: Path, holders: Mapping[str, Attributes], named: str, axes: list[str], unit: str
) -> str | None:
    """The grid mapping as PROJ takes it.

    `holders` has the attributes of each variable, and under "" those of the file. `named` is the
    variable's `grid_mapping`, `axes` the names of its coordinates, and `unit` theirs.
    """
    mappings = [
        name
        for name, said in holders.items()
        if any(key in said for key in (*_DEFINITIONS, "grid_mapping_name"))
    ]
    if (chosen := _named(named, axes)) in mappings and chosen:
        mappings = [chosen]
    found = {_of_mapping(path, holders[name], unit) for name in mappings}
    require(
        len({georeference.of_file(path, one) for one in found}) < 2,
        f"{path}: it has the grid mappings {', '.join(mappings[:8])}, and its values name no one "
        "of them in grid_mapping. Export it with one.",
    )
    others = (
        str(said[key]) for said in holders.values() for key in _OTHER_DEFINITIONS if key in said
    )
    plain = (re.sub(r"(?i)^\+init=(epsg:\d+).*", r"\1", one) for one in others)
    return min(found, default=None) or next(filter(crs.is_known, plain), None)


def _named(named: str, axes: list[str]) -> str:
    """The one name; or, of several such as "osgb: x y wgs84: lat lon", that for these axes."""
    parts = re.split(r"(\S+):", named)
    for name, coordinates in zip(parts[1::2], parts[2::2], strict=True):
        if set(coordinates.split()) & set(axes):
            return name
    return parts[0].strip()


def _of_mapping(path: Path, said: Attributes, unit: str) -> str:
    import pyproj

    for key in _DEFINITIONS:
        if said.get(key):
            return str(said[key])
    # CF gives the false origin in the unit of the axes, and pyproj takes it in metres.
    size = (units.lookup(unit) or ("m", 1))[1]
    stated = {key: np.asarray(value).tolist() for key, value in said.items()}
    stated.pop("geographic_crs_name", None)  # pyproj would open it as a definition, unchecked
    try:
        for key in stated.keys() & {"false_easting", "false_northing"}:
            stated[key] = size * float(stated[key])
        name = f"{stated['grid_mapping_name']} of {path.name}".replace("_", " ", 3)
        found = pyproj.CRS.from_cf({"projected_crs_name": name} | stated)
    except (pyproj.exceptions.CRSError, KeyError, TypeError, ValueError):
        raise InputError(
            f"{path}: its grid mapping is incomplete or not known. Export it with crs_wkt."
        ) from None
    return found.to_wkt()
