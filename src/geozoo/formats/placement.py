"""How a written line or cube names its unit and its system, so that it overlays its input."""

import numpy as np
import xarray as xr

from geozoo.formats import crs
from geozoo.formats.units import FOOT, US_FOOT

# CF's name for each, by its size in metres.
UNITS = {1.0: "m", FOOT: "ft", US_FOOT: "US_survey_foot"}


def _name(size: float) -> str:
    known = (name for own, name in UNITS.items() if np.isclose(own, size, rtol=1e-8))
    return next(known, f"{size:.10g} m")


def axis_attributes(axis: str, size: float) -> dict[str, str]:
    """Of "x" or "y", in a unit that is this many metres."""
    return {"units": _name(size), "standard_name": f"projection_{axis}_coordinate"}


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
