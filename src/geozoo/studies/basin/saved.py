"""What a basin's report needs besides the draws."""

from typing import Any

import numpy as np
import xarray as xr

from geozoo.formats.grid import Grid
from geozoo.models.basin import Basin, Boreholes, known, outputs
from geozoo.models.basin.survey import positions
from geozoo.results.model_groups import BasinGeometry, BasinHoles
from geozoo.results.units import in_units
from geozoo.studies.basin.densities import sign_change

MOST_PREDICTED = 2_000_000
MAPS = (
    *("basement_depth_p90", "basement_depth_p50", "basement_depth_p10", "basement_depth_sd"),
    "basement_elevation_p50",
)


def geometry(problem: Basin, crs: str | None) -> xr.Dataset:
    """The grid, the ground, and where the stations, sites and outcrop lie."""
    grid, stations, dims = problem.setup.grid, problem.stations, list(problem.coords)
    ground = np.full(grid.inside.shape, np.nan)
    ground[grid.inside] = problem.setup.columns[:, 4]
    variables: dict[str, Any] = {
        "ground": (dims, ground[0] if len(dims) == 1 else ground, in_units("m")),
        "station_position": (("station", "axis"), positions(stations), in_units("m")),
        "station_elevation": ("station", stations.elevation, in_units("m")),
        "site_position": (("site", "axis"), problem.setup.site_positions, in_units("m")),
    }
    if problem.outline is not None:
        variables["outline"] = (("corner", "axis"), problem.setup.points("", problem.outline))
    if problem.setup.outcrop_cells.size:
        variables["outcrop"] = (
            ("bare_cell", "axis"),
            grid.centres[problem.setup.outcrop_cells],
            in_units("m"),
        )
    coords = {**problem.coords, "site": np.array(list(problem.sites), str), "axis": ["x", "y"]}
    attributes = BasinGeometry(
        cell_size=list(grid.size),
        depth_scale=problem.setup.priors.depth_scale,
        sign_change_depth=sign_change(problem.density),
        open_edge=problem.setup.is_open,
        residual_length=problem.setup.priors.residual_length if problem.residual_field else None,
        crs=crs or None,
    )
    return xr.Dataset(variables, coords, attributes.stored())


def maps(result: xr.DataTree) -> list[Grid]:
    """The `MAPS`, with no value outside the outline. P90 is the depth exceeded with 90% chance."""
    geometry, depth = result["geometry"], result["posterior"]["depth"]
    ground = geometry["ground"].values
    low, middle, high = np.quantile(depth.values, [0.1, 0.5, 0.9], axis=(0, 1))
    dx, dy = BasinGeometry.of(result).cell_size
    origin, steps = np.array([depth["x"][0], depth["y"][0]]), np.array([[0, dy], [dx, 0]])
    layers = low, middle, high, depth.values.std(axis=(0, 1)), ground - middle
    system = BasinGeometry.of(result).crs
    return [
        Grid(np.where(np.isnan(ground), np.nan, values), origin, steps, "", system, "m", name)
        for name, values in zip(MAPS, layers, strict=True)
    ]


def with_residual_length(result: xr.DataTree) -> xr.DataTree:
    """The result with a fixed residual length among its draws, where the report looks for it."""
    posterior = result["posterior"].to_dataset()
    if "residual" not in posterior or "residual_length" in posterior:
        return result
    length = xr.full_like(posterior["max_depth"], BasinGeometry.of(result).residual_length)
    filled = result.copy()
    filled["posterior"] = posterior.assign(residual_length=length)
    return filled


def boreholes(problem: Basin, holes: Boreholes, posterior: xr.DataTree) -> xr.Dataset:
    """Every hole, whether it was fitted, and draws of the model's depth there."""
    grid, depth = problem.setup.grid, posterior["depth"].values
    stride = -(-depth.shape[0] * depth.shape[1] * holes.depth.size // MOST_PREDICTED)
    cells = depth.reshape(*depth.shape[:2], -1)[:, ::stride, grid.inside.ravel()]
    fitted = np.isin(holes.names or (), (problem.boreholes and problem.boreholes.names) or ())
    variables = {
        "position": (("hole", "axis"), positions(holes)),
        "depth": ("hole", holes.depth),
        "error": ("hole", holes.error),
        "reached": ("hole", holes.reached),
        "fitted": ("hole", fitted),
        "predicted": (
            ("chain", "draw", "hole"),
            outputs.interpolate(grid, cells, positions(holes)),
        ),
    }
    attrs = BasinHoles(withheld=not fitted.any()).stored()
    return xr.Dataset(variables, {"hole": list(holes.names or ())}, attrs)


def drilled(posterior: xr.DataTree, relative_error: float, seed: int) -> xr.Dataset:
    """What a borehole at each site would find: the smooth depth there, and a hole's own error."""
    depth = posterior["site_depth"]
    hole = Boreholes(0, 0, relative_error=relative_error)
    found = np.random.default_rng(seed).normal(depth, known.reading_error(hole, depth.values, 0))
    return xr.Dataset({"drilled_depth": depth.copy(data=found.clip(0))})
