"""What is made from a saved basin: its maps, and its residual field's length."""

import numpy as np
import xarray as xr

from geozoo.formats.grid import Grid
from geozoo.results.model_groups import BasinGeometry

MAPS = (
    *("basement_depth_p90", "basement_depth_p50", "basement_depth_p10", "basement_depth_sd"),
    "basement_elevation_p50",
)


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
