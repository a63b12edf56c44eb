"""A grid as a labelled array in the zoo's units."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from geozoo.errors import require
from geozoo.formats import crs, numbers, ranges, units
from geozoo.formats.grid import Grid
from geozoo.results.findings import texts
from geozoo.results.units import in_units


def as_array(path: Path, grid: Grid, unit: str | None, system: str | None) -> xr.DataArray:
    """`unit` and `system` stand in for the file's own."""
    if system:
        crs.parse(system)
    require(
        not unit or units.lookup(unit) or not units.lookup(grid.unit),
        f"{path}: the unit '{unit}' is not known. To leave the values as they are written, "
        'give "".',
    )
    written = grid.unit if unit is None else unit
    own, factor = units.lookup(written) or (written, 1.0)
    values = grid.values.astype(float)
    values[numbers.null_markers(values)] = np.nan
    void = ranges.voids(values)
    warnings = texts(grid.findings)
    if void.any():
        warnings.append(
            f"{path.name}: {void.sum():,} of {void.size:,} values mark no value and count as "
            f"missing, such as {values[void][0]:.7g}."
        )
        values[void] = np.nan
    system = system or grid.crs
    array = _placed(values * factor, grid, replace(grid, crs=system).lateral_unit)
    array.attrs = in_units(own) if own else {}
    said = {"warnings": warnings, "crs": system, "positive": "down" if grid.is_down else None}
    return array.assign_attrs({key: value for key, value in said.items() if value is not None})


def _placed(values: np.ndarray, grid: Grid, written: str) -> xr.DataArray:
    """With the nodes' positions, which are `written` in this unit, or else in metres."""
    unit, size = units.lookup(written) or ("m", 1.0)
    names = ("longitude", "latitude") if unit == "degree" else ("x", "y")
    if np.count_nonzero(grid.steps) > 2:
        dims = ("row", "column")
        nodes = size * grid.nodes()
        turned = {name: (dims, nodes[..., i], in_units(unit)) for i, name in enumerate(names)}
        return xr.DataArray(values, turned, dims, name=grid.name)
    coords = {}
    for step, count in zip(grid.steps, values.shape, strict=True):
        axis = np.flatnonzero(step)[0]
        along = size * (grid.origin[axis] + step[axis] * np.arange(count))
        coords[names[axis]] = (names[axis], along, in_units(unit))
    array = xr.DataArray(values, coords, tuple(coords), name=grid.name)
    return array.transpose(*names[::-1]).sortby(list(names))
