"""The tables and maps that a basin's run writes for other programs."""

from pathlib import Path

import numpy as np
import xarray as xr

from geozoo.formats import crs
from geozoo.formats.export import MapUnits, write_csv
from geozoo.formats.grid import Grid
from geozoo.results.model_groups import BasinGeometry
from geozoo.results.units import in_units, units_of
from geozoo.studies import gis

STATIONS = "fitted-gravity.csv"
SECTION = "basement-section.csv"
MAPS = (
    *("basement_depth_p90", "basement_depth_p50", "basement_depth_p10", "basement_depth_sd"),
    *("basement_elevation_p90", "basement_elevation_p50", "basement_elevation_p10"),
)
NAMES = [STATIONS, SECTION, *gis.file_names(MAPS)]
PARTS = {"fill": "fill_gravity", "regional": "regional", "residual": "residual"}


def export(result: xr.DataTree, folder: Path) -> None:
    surfaces = _surfaces(result)
    geometry = BasinGeometry.of(result)
    system = geometry.crs if "y" in surfaces.dims else None  # a profile's x is a distance
    title = "Posterior means at the fitted stations"
    write_table(folder / STATIONS, title, at_stations(result), system)
    if "y" not in surfaces.dims:
        write_table(folder / SECTION, "P90 is exceeded with 90% probability", surfaces)
        return
    dx, dy = geometry.cell_size
    origin = np.array([surfaces["x"][0], surfaces["y"][0]])
    steps = np.array([[0, dy], [dx, 0]])
    maps = [Grid(surfaces[one].values, origin, steps, "", geometry.crs, "m", one) for one in MAPS]
    gis.export(folder, maps)


def write_table(path: Path, title: str, data: xr.Dataset, system: str | None = None) -> None:
    """Its coordinates and then its variables, each headed with its unit."""
    names = [*data.coords, *data.data_vars]
    columns = {f"{one} ({units_of(data[one])})": data[one].values for one in names}
    on_map = MapUnits(system, crs.metres(system) if system else 1)
    write_csv(path, on_map.title(title), on_map.converted(columns, "x", "y"))


def at_stations(result: xr.DataTree) -> xr.Dataset:
    """The observed gravity, with any known part put back, and each part of the calculated."""
    geometry = result["geometry"]
    posterior = result["posterior"]
    anomaly = result["observed_data"]["anomaly"].values

    def mean(name: str) -> np.ndarray:
        return posterior[name].mean(["chain", "draw"]).values if name in posterior else 0 * anomaly

    known = geometry["known_gravity"].values if "known_gravity" in geometry else 0 * anomaly
    parts = {"observed": anomaly + known, "known": known + mean("layer_correction")}
    parts |= {label: mean(name) for label, name in PARTS.items()}
    parts |= {"calculated": known + mean("gravity"), "misfit": anomaly - mean("gravity")}
    axes = "xy" if "y" in posterior.dims else "x"
    places = dict(zip(axes, geometry["station_position"].values.T, strict=False))
    places["elevation"] = geometry["station_elevation"].values
    return xr.Dataset(
        {name: ("station", one, in_units("mGal")) for name, one in parts.items()},
        {name: ("station", one, in_units("m")) for name, one in places.items()},
    )


def _surfaces(result: xr.DataTree) -> xr.Dataset:
    """The `MAPS`, with no value outside the outline. P90 is exceeded with 90% probability."""
    depth = result["posterior"]["depth"]
    ground = result["geometry"]["ground"].values
    low, middle, high = np.quantile(depth.values, [0.1, 0.5, 0.9], axis=(0, 1))
    layers = [low, middle, high, depth.values.std(axis=(0, 1))]
    layers += [ground - high, ground - middle, ground - low]
    dims = depth.dims[2:]
    return xr.Dataset(
        {
            name: (dims, np.where(np.isnan(ground), np.nan, values), in_units("m"))
            for name, values in zip(MAPS, layers, strict=True)
        },
        {dim: (dim, depth[dim].values, in_units("m")) for dim in dims},
    )
