"""A result's maps, in the forms that GIS and interpretation programs read."""

from collections.abc import Iterable, Sequence
from importlib.util import find_spec
from pathlib import Path

from geozoo.formats import grid_writers
from geozoo.formats.grid import Grid
from geozoo.studies.inputs import Inputs

NETCDF = "grids.nc"


def file_names(maps: Iterable[str]) -> list[str]:
    """The files that `export` writes for maps of these names."""
    return [NETCDF, *(_file(name, suffix) for name in maps for suffix in (".tif", ".zmap"))]


def _file(name: str, suffix: str) -> str:
    return name.replace("_", "-") + suffix


def note_gaps(inputs: Inputs) -> None:
    """Say before the run what its maps will lack."""
    if not find_spec("rasterio"):
        inputs.defaults.append(
            'Maps are not written as GeoTIFF. For that, in a clone of geozoo: pip install ".[gis]"'
        )
    if not inputs.crs:
        inputs.defaults.append(
            "No crs is given, so exported maps name no coordinate system. Grids are in metres."
        )


def export(folder: Path, maps: Sequence[Grid]) -> None:
    """Write each map as ZMAP+ and, with the `gis` extra, GeoTIFF; and all of them as NetCDF."""
    upright = list(map(grid_writers.north_up, maps))
    grid_writers.write_grids(folder / NETCDF, upright)
    for grid in upright:
        grid_writers.write_zmap(folder / _file(grid.name, ".zmap"), grid)
        if find_spec("rasterio"):
            grid_writers.write_geotiff(folder / _file(grid.name, ".tif"), grid)
