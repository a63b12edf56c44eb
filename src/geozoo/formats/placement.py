"""How a written line or cube names its unit and its system, so that it overlays its input."""

import numpy as np
import pyproj
import xarray as xr

from geozoo.formats import crs
from geozoo.formats.units import FOOT

# By their size in metres: the name that CF gives each, and that for a text header.
UNITS = {
    1.0: ("m", "metres"),
    FOOT: ("ft", "feet"),
    1200 / 3937: ("US_survey_foot", "US survey feet"),
}


def _names(size: float) -> tuple[str, str]:
    known = (names for own, names in UNITS.items() if np.isclose(own, size, rtol=1e-8))
    return next(known, (f"{size:.10g} m", f"units of {size:.10g} m"))


def unit_in_words(size: float) -> str:
    """Of a unit that is this many metres."""
    return _names(size)[1]


def system_in_words(system: str) -> str:
    """Its EPSG code, if it has one, and its name."""
    found = pyproj.CRS.from_user_input(system)
    return f"EPSG:{code} {found.name}" if (code := found.to_epsg()) else found.name


def axis_attributes(axis: str, size: float) -> dict[str, str]:
    """Of "x" or "y", in a unit that is this many metres."""
    return {"units": _names(size)[0], "standard_name": f"projection_{axis}_coordinate"}


def in_own_units(maps: xr.Dataset, system: str | None, size: float) -> xr.Dataset:
    """Maps whose x and y are in metres, with those in this unit, and with their system named."""
    axes = {
        axis: (maps[axis].dims, maps[axis].values / size, axis_attributes(axis, size))
        for axis in "xy"
    }
    found = maps.assign_coords(axes)
    if not system:
        return found
    mapped = {name: one.assign_attrs(grid_mapping="crs") for name, one in found.data_vars.items()}
    return found.assign(mapped).assign_coords(crs=((), 0, crs.cf_attributes(system)))
