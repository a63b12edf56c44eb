"""What is reported of a basin, from its cells' depths. They may be arrays or PyTensor variables."""

from collections.abc import Collection
from typing import Any

import numpy as np
import xarray as xr

from geozoo.models.basin.grid import Grid
from geozoo.models.basin.setup import Setup

UNITS = {
    **dict.fromkeys(["depth", "max_depth", "site_depth", "correlation_length"], "m"),
    **dict.fromkeys(["basement_depth", "minimum_depth", "outcrop_depth"], "m"),
    **dict.fromkeys(["relief", "residual_length", "scatter", "picked_depth"], "m"),
    **dict.fromkeys(["fill_gravity", "residual", "residual_sd", "layer_correction"], "mGal"),
    **dict.fromkeys(["anomaly", "gravity", "regional", "trend", "noise"], "mGal"),
    "volume": "m3",
    "area": "m2",
    "density_contrast": "kg/m3",
    "layer_contrast": "kg/m3",
    "velocity": "m/s",
}


def model_coords(setup: Setup) -> dict[str, Collection]:
    """The labels along each dimension that this basin's model has."""
    inputs = setup.inputs
    coords: dict[str, Collection] = {
        **setup.coords,
        "station": np.arange(len(inputs.stations)),
        "wave": np.arange(setup.field.wavenumber.size),
        "term": list(setup.priors.regional_terms),
    }
    if inputs.residual_field:
        coords["pattern"] = np.arange(len(setup.residual.patterns))
    if (holes := inputs.boreholes) is not None:
        names = np.array(holes.names)
        coords["borehole"] = names[holes.reached].tolist()
        coords["short_borehole"] = names[~holes.reached].tolist()
    if inputs.picks is not None:
        coords["pick_pattern"], coords["pick"] = map(np.arange, setup.pick_means.patterns.shape)
    if setup.reduction:
        coords["layer"] = [layer.name for layer in setup.reduction.uncertain]
    coords["bare_cell"] = setup.outcrop_cells
    coords["site"] = list(inputs.sites)
    return {name: labels for name, labels in coords.items() if len(labels)}


def on_grid(grid: Grid, depth: Any, profile: bool) -> Any:
    """The inside cells' depths as a section or a map, with zero outside."""
    placed = depth[..., grid.cell_numbers] * grid.inside
    return placed[..., 0, :] if profile else placed


def of_depth(setup: Setup, depth: Any) -> dict[str, tuple[list[str], Any]]:
    """Each output's dimensions and values. Cells run along the last axis."""
    grid = setup.grid
    found: dict[str, tuple[list[str], Any]] = {
        "depth": (list(setup.coords), on_grid(grid, depth, setup.is_profile)),
        "max_depth": ([], depth.max(axis=-1)),
    }
    if setup.is_profile:
        found["area"] = [], depth.sum(axis=-1) * grid.size[0]
    if setup.inputs.strike_length or not setup.is_profile:
        found["volume"] = [], depth.sum(axis=-1) * np.prod(grid.size)
    if setup.inputs.sites:
        found["site_depth"] = ["site"], interpolate(grid, depth, setup.site_positions)
    return found


def dataset(setup: Setup, cells: np.ndarray) -> xr.Dataset:
    """The outputs for rows of the inside cells' depths, along `draw`."""
    variables = {
        name: (("draw", *dims), values, {"units": UNITS[name]})
        for name, (dims, values) in of_depth(setup, cells).items()
    }
    sites = list(setup.inputs.sites)
    return xr.Dataset(variables, setup.coords | ({"site": sites} if sites else {}))


def interpolate(grid: Grid, depth: Any, points: np.ndarray) -> Any:
    """Depth at the points, bilinear between the centres of the cells."""
    indices, weights = grid.bilinear(points)
    return (depth[..., indices] * weights).sum(axis=-1)
