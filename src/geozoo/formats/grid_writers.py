"""Grids for GIS and interpretation programs: GeoTIFF, ZMAP+ and NetCDF."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from geozoo.errors import import_extra
from geozoo.formats import crs
from geozoo.formats.grid import Grid
from geozoo.formats.results import write_netcdf

MOST_NODES = 4_000_000
ZMAP_NULL, ZMAP_WIDTH, ZMAP_PER_LINE = 1e30, 16, 5


def north_up(grid: Grid) -> Grid:
    """A grid in metres as the writers take it: rows from the north, in its system's own unit.

    A turned grid is resampled to its nearest nodes, finely enough that each keeps its own place.
    """
    corners, lengths = grid.corners(), np.linalg.norm(grid.steps, axis=1)
    low, high = corners.min(axis=0), corners.max(axis=0)
    if (np.abs(grid.steps).min(axis=1) * grid.values.shape < 0.01 * lengths).all():
        size = np.abs(grid.steps).max(axis=0)
    else:
        size = np.full(2, max(lengths.min() / 1.5, np.sqrt((high - low).prod() / MOST_NODES)))
        low, high = low - size, high + size
    columns, rows = np.round((high - low) / size).astype(int) + 1
    origin, steps = np.array([low[0], high[1]]), np.array([[0, -size[1]], [size[0], 0]])
    upright = replace(grid, values=np.empty((rows, columns)), origin=origin, steps=steps)
    index = grid.index(upright.nodes()).round().astype(int)
    inside = ((index >= 0) & (index < grid.values.shape)).all(axis=-1)
    values = np.full((rows, columns), np.nan, np.float32)
    values[inside] = grid.values[*index[inside].T]
    unit = crs.metres(grid.crs) if grid.crs else 1
    return replace(grid, values=values, origin=origin / unit, steps=steps / unit)


def write_geotiff(path: Path, grid: Grid) -> None:
    """Write a `north_up` grid as one band, with its system and unit, and NaN for no value."""
    rasterio = import_extra("rasterio", "gis", "Writing GeoTIFF")
    west, north = grid.origin - grid.steps.sum(axis=0) / 2
    profile = {
        "driver": "GTiff",
        "height": grid.values.shape[0],
        "width": grid.values.shape[1],
        "transform": rasterio.Affine(grid.steps[1, 0], 0, west, 0, grid.steps[0, 1], north),
        "crs": grid.crs and crs.parse(grid.crs).to_wkt(),
    }
    with rasterio.MemoryFile() as memory:
        with memory.open(
            **profile, count=1, dtype="float32", nodata=np.nan, compress="deflate"
        ) as file:
            file.write(grid.values, 1)
            file.descriptions, file.units = (grid.name,), (grid.unit,)
        path.write_bytes(memory.read())


def write_zmap(path: Path, grid: Grid) -> None:
    """Write a `north_up` grid. The header's limits are those of the outermost nodes."""
    corners, (rows, columns) = grid.corners(), grid.values.shape
    box = ", ".join(f"{end(axis):.4f}" for axis in corners.T for end in (np.min, np.max))
    # GDAL looks for the line with @ only in the first kilobyte.
    system = crs.described(grid.crs) if grid.crs else "not known"
    with path.open("w", encoding="ascii", errors="replace") as file:
        file.write(f"! {grid.name} ({grid.unit or '-'}), by geozoo\n")
        file.write(f"! Coordinate system: {' '.join(system.split())}\n")
        file.write(f"! Coordinates in {crs.cf_unit(grid.crs)}\n")
        file.write(f"@{grid.name} HEADER, GRID, {ZMAP_PER_LINE}\n")
        file.write(f"{ZMAP_WIDTH}, {ZMAP_NULL:.1E}, , 7, 1\n{rows}, {columns}, {box}\n")
        file.write("0.0, 0.0, 0.0\n@\n")
        whole, rest = divmod(rows, ZMAP_PER_LINE)
        counts = [ZMAP_PER_LINE] * whole + [rest] * bool(rest)
        pattern = "".join(f"%{ZMAP_WIDTH}.7E" * count + "\n" for count in counts)
        for column in grid.values.T:
            file.write(pattern % tuple(np.nan_to_num(column.astype(float), nan=ZMAP_NULL)))


def write_grids(path: Path, grids: Sequence[Grid]) -> None:
    """Write `north_up` grids of one shape as NetCDF, with CF's axes and grid mapping."""
    first = grids[0]
    unit = crs.cf_unit(first.crs)
    axes = {
        name: (
            name,
            first.origin[i] + first.steps[1 - i, i] * np.arange(first.values.shape[1 - i]),
            {"standard_name": f"projection_{name}_coordinate", "units": unit, "axis": name.upper()},
        )
        for i, name in enumerate("xy")
    }
    mapping = {"grid_mapping": "crs"} if first.crs else {}
    variables = {
        grid.name: (("y", "x"), grid.values, {"units": grid.unit or "1"} | mapping)
        for grid in grids
    }
    data = xr.Dataset(variables, axes, {"Conventions": "CF-1.8"}).sortby("y")
    if first.crs:
        data["crs"] = (), np.int32(0), crs.cf_attributes(first.crs)
    for name in "xy":
        data[name].encoding["_FillValue"] = None
    write_netcdf(data, path)
