"""What a result keeps of its problem, so that its figures can be drawn from it alone."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from geozoo.models.basin import outputs
from geozoo.models.basin.priors import LOG_SCATTER_SD
from geozoo.models.basin.setup import Setup
from geozoo.models.basin.survey import RELATIVE_ERROR, Boreholes, known_noise, positions
from geozoo.ops.distributions import Distribution
from geozoo.physics.gravity import slab_curve
from geozoo.results.changes import observed
from geozoo.results.model_groups import BasinGeometry, BasinHoles
from geozoo.results.stated import Stated, arguments_of, packed, seed_of
from geozoo.results.units import in_units

MOST_PREDICTED = 2_000_000


def groups(setup: Setup, result: xr.DataTree) -> dict[str, xr.Dataset]:
    """The geometry, the problem, any boreholes, and what drilling would find at any sites."""
    posterior = result["posterior"]
    stations = setup.surveyed
    holes = _as_fitted(setup.inputs.boreholes, result)
    if (anomaly := observed(result, "anomaly")) is not None and not setup.blocks:
        stations = replace(stations, anomaly=anomaly, noise=known_noise(stations))
    arguments = arguments_of(setup.inputs) | {"stations": stations, "boreholes": holes}
    found = {BasinGeometry.group: geometry(setup), Stated.group: packed(arguments, _at_its_mean)}
    if holes is not None:
        found[BasinHoles.group] = boreholes(setup, holes, posterior)
    if "site_depth" in posterior:
        found["drilled"] = drilled(setup, holes, posterior, seed_of(result))
    return found


def _as_fitted(holes: Boreholes | None, result: xr.DataTree) -> Boreholes | None:
    """With any depths that `pm.observe` gave them."""
    if holes is None or (found := observed(result, "basement_depth")) is None:
        return holes
    depth = holes.depth.copy()
    depth[holes.reached] = found.clip(0)
    return replace(holes, depth=depth)


def _at_its_mean(value: Any) -> Any:
    """Which is all that the checks take from a prior."""
    return value.mean if isinstance(value, Distribution) else value


def geometry(setup: Setup) -> xr.Dataset:
    """The grid, the ground, and where the stations, sites and outcrop lie."""
    inputs = setup.inputs
    grid = setup.grid
    stations = inputs.stations
    dims = list(setup.coords)
    ground = np.full(grid.inside.shape, np.nan)
    ground[grid.inside] = setup.columns[:, 4]
    variables: dict[str, Any] = {
        "ground": (dims, ground[0] if len(dims) == 1 else ground, in_units("m")),
        "station_position": (("station", "axis"), positions(stations), in_units("m")),
        "station_elevation": ("station", stations.elevation, in_units("m")),
        "site_position": (("site", "axis"), setup.site_positions, in_units("m")),
    }
    if setup.reduction:
        variables["known_gravity"] = "station", setup.reduction.total, in_units("mGal")
    if inputs.picks is not None:
        variables["pick_position"] = ("pick", "axis"), setup.pick_means.points, in_units("m")
        variables["pick_depth"] = "pick", setup.pick_means.depth, in_units("m")
    if inputs.outline is not None:
        variables["outline"] = (("corner", "axis"), setup.points("", inputs.outline))
    if setup.outcrop_cells.size:
        variables["outcrop"] = (
            ("bare_cell", "axis"),
            grid.centres[setup.outcrop_cells],
            in_units("m"),
        )
    coords = {**setup.coords, "site": np.array(list(inputs.sites), str), "axis": ["x", "y"]}
    attributes = BasinGeometry(
        cell_size=list(grid.size),
        depth_scale=setup.priors.depth_scale,
        sign_change_depth=float(slab_curve(inputs.density)[0][-1]),
        open_edge=setup.is_open,
        fill=setup.fill,
        residual_length=setup.priors.residual_length if inputs.residual_field else None,
    )
    return xr.Dataset(variables, coords, attributes.stored())


def boreholes(setup: Setup, holes: Boreholes, posterior: xr.DataTree) -> xr.Dataset:
    """Every hole, whether it was fitted, and draws of the model's depth there."""
    grid = setup.grid
    depth = posterior["depth"].values
    given = setup.inputs.boreholes
    stride = -(-depth.shape[0] * depth.shape[1] * holes.depth.size // MOST_PREDICTED)
    cells = depth.reshape(*depth.shape[:2], -1)[:, ::stride, grid.inside.ravel()]
    fitted = np.isin(holes.names or (), (given and given.names) or ())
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


def drilled(setup: Setup, like: Boreholes | None, posterior: xr.DataTree, seed: int) -> xr.Dataset:
    """What a borehole at each site would find, if its error is `like` that of these."""
    depth = posterior["site_depth"]
    rng = np.random.default_rng(seed)
    hole = Boreholes(0, 0, relative_error=like.relative_error if like else RELATIVE_ERROR)
    error = setup.borehole_error(
        hole, depth.values, scatter_draws(setup, posterior, rng)[..., None]
    )
    return xr.Dataset({"drilled_depth": depth.copy(data=rng.normal(depth, error).clip(0))})


def scatter_draws(setup: Setup, group: xr.DataTree, rng: np.random.Generator) -> np.ndarray:
    """By chain and draw. If no known depth was fitted, they come from the prior."""
    if "scatter" in group:
        return group["scatter"].values
    log_sd = LOG_SCATTER_SD if setup.given_scatter is None else 0
    return setup.scatter * rng.lognormal(0, log_sd, group["depth"].shape[:2])
