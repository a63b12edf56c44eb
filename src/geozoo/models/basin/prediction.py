"""Gravity from a basin: from any depths at its own stations, and from a result at new ones."""

from typing import Any

import numpy as np
import xarray as xr

from geozoo.errors import require
from geozoo.models.basin import candidates, priors, residual
from geozoo.models.basin.grid import surface_at
from geozoo.models.basin.setup import Setup
from geozoo.models.basin.survey import Stations, known_noise, positions
from geozoo.ops.prediction import as_draws, is_close, noise_sd, own_posterior, require_own
from geozoo.physics.density_laws import contrast_prior
from geozoo.physics.operands import is_tensor, library_of
from geozoo.physics.shaped import of_shape

STATIONS_AT_ONCE = 1000
LENGTH_GROUPS = 8  # of draws whose residual fields are taken to have one length


def fill_gravity(setup: Setup, depth: Any, beyond_edge: bool, contrast: Any) -> Any:
    """What `Basin.forward` describes."""
    inside = setup.grid.inside
    shape = inside.shape[1:] if setup.is_profile else inside.shape
    if isinstance(depth, np.ndarray | xr.DataArray) and depth.shape == shape:
        depth = np.where(inside.reshape(shape), depth, 0)  # a map may be blank beyond the outline
    cells = of_shape("Depth", depth, shape).ravel()[np.flatnonzero(inside)]
    prisms = setup.pull if beyond_edge else setup.closed_pull
    if is_tensor(cells):
        pull = prisms(library_of(cells).specify_shape(cells, [len(setup.columns)]))
        contrast = _shared_contrast(setup) if contrast is None else contrast
    else:
        require_in_tables(setup, cells)
        pull = prisms.of_rows(cells[None])[0]
    if contrast is None:
        return pull
    return pull * of_shape("density_contrast", contrast, ()) / float(setup.inputs.density(0.0))


def require_in_tables(setup: Setup, cells: np.ndarray) -> None:
    """Refuse depths for which no gravity was tabulated."""
    limit = setup.priors.depth_limit
    require(
        0 <= cells.min() <= cells.max() <= limit,
        f"Depths must lie in 0 to {limit:.0f} m. Raise depth_scale for more.",
    )


def _shared_contrast(setup: Setup) -> Any:
    """The variable of an enclosing model that the law holds, if it holds one."""
    prior = contrast_prior(setup.inputs.density)
    return prior.variable if prior and prior.is_shared else None


def at_stations(
    setup: Setup, result: xr.DataTree, given: Any, noise: Any, rng: np.random.Generator
) -> xr.Dataset:
    """What `Basin.predict` describes."""
    posterior = _own_posterior(setup, result)
    stations = _stations(setup, given)
    points = positions(stations)
    level = setup.levels(points, stations.elevation)
    blocks = [
        slice(start, start + STATIONS_AT_ONCE) for start in range(0, len(points), STATIONS_AT_ONCE)
    ]
    cells = _cells(setup, posterior)
    pulls = [candidates.gravity(setup, points[one], cells, level[one]) for one in blocks]
    parts = {"fill_gravity": _density_factor(setup, posterior) * np.hstack(pulls)}
    if setup.priors.regional_terms:
        design = priors.trend_design(setup.inputs, points)
        parts["regional"] = _rows(posterior["trend"]) @ design.T
    if setup.inputs.residual_field:
        fields = [_residual(setup, posterior, points[one], rng) for one in blocks]
        parts["residual"] = np.hstack(fields)
    gravity = np.sum(list(parts.values()), axis=0)
    parts["gravity"] = gravity
    sd = noise_sd(noise, _usual_noise(setup, posterior, stations), len(points))
    if sd is not None:
        nu = setup.inputs.student_nu
        errors = rng.standard_t(nu, gravity.shape) if nu else rng.standard_normal(gravity.shape)
        parts["anomaly"] = gravity + np.hypot(sd, setup.priors.unresolved) * errors
    places = {"x": stations.x, "y": stations.y, "elevation": stations.elevation}
    return xr.Dataset(
        {name: as_draws(name, one, posterior, "station", "mGal") for name, one in parts.items()},
        {name: ("station", one, {"units": "m"}) for name, one in places.items() if one is not None}
        | {"station": np.arange(len(points))},
    )


def _own_posterior(setup: Setup, result: xr.DataTree) -> xr.Dataset:
    """Refuse a result of other data, cells, stations, density or parts of gravity."""
    inputs = setup.inputs
    optional = {"trend": bool(setup.priors.regional_terms), "residual": inputs.residual_field}
    needed = ["depth", "fill_gravity", *(name for name, is_used in optional.items() if is_used)]
    posterior = own_posterior(result, needed, {"anomaly": inputs.stations.anomaly})
    for name, is_used in optional.items():
        require_own(is_used or name not in posterior, f"it has a '{name}'")
    require_own(
        posterior.sizes.get("term", 0) == len(setup.priors.regional_terms),
        "its regional has other terms",
    )
    shape = tuple(axis.size for axis in setup.coords.values())
    require_own(posterior["depth"].shape[2:] == shape, "its depth lies on other cells")
    first = posterior.isel(draw=[0])
    pull = setup.pull.of_rows(_cells(setup, first))
    require_own(
        is_close(_rows(first["fill_gravity"]), _density_factor(setup, first) * pull),
        "its fill_gravity follows from other stations, cells or densities",
    )
    return posterior


def _stations(setup: Setup, given: Any) -> Stations:
    """From positions alone, at the height of the old stations about them."""
    if isinstance(given, Stations):
        require(
            (given.y is None) == setup.is_profile,
            "New stations need a y on a map, and none on a profile.",
        )
        return given
    old = setup.inputs.stations
    points = setup.points("The new stations", np.atleast_1d(given))
    require(len(points), "Give one station or more.")
    elevation = surface_at(points, positions(old), old.elevation)
    return Stations(points[:, 0], y=None if setup.is_profile else points[:, 1], elevation=elevation)


def _rows(draws: xr.DataArray) -> np.ndarray:
    """A row for each draw of each chain."""
    return draws.values.reshape(draws.shape[0] * draws.shape[1], -1).astype(float)


def _drawn(posterior: xr.Dataset, name: str, fixed: float) -> np.ndarray:
    """A column of a scalar's draws, or of the value at which the problem fixes it."""
    if name in posterior:
        return _rows(posterior[name])
    return np.full((posterior.sizes["chain"] * posterior.sizes["draw"], 1), fixed)


def _cells(setup: Setup, posterior: xr.Dataset) -> np.ndarray:
    return np.ascontiguousarray(_rows(posterior["depth"])[:, setup.grid.inside.ravel()])


def _density_factor(setup: Setup, posterior: xr.Dataset) -> np.ndarray:
    nominal = float(setup.inputs.density(0.0))
    return _drawn(posterior, "density_contrast", nominal) / nominal


def _usual_noise(setup: Setup, posterior: xr.Dataset, stations: Stations) -> np.ndarray:
    stated = known_noise(stations)
    return _drawn(posterior, "noise", setup.priors.noise) if stated is None else stated


def _residual(
    setup: Setup, posterior: xr.Dataset, points: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Draws of the residual field at the points, given its draws at the stations.

    The field is the sum of one with each draw's sd and length, and a faint one that is fixed.
    What mimics relief is smooth at the stations' height, so it is only carried over.
    """
    scales = setup.priors
    sd = _drawn(posterior, "residual_sd", priors.RESIDUAL_SHARE * scales.amplitude)
    length = _drawn(posterior, "residual_length", scales.residual_length)[:, 0]
    faint = priors.LEAST_RESIDUAL * scales.amplitude
    scatter = faint * _scatter(setup, points, scales.residual_length, length.size, rng)
    for group in np.array_split(np.argsort(length), min(LENGTH_GROUPS, length.size)):
        typical = float(np.median(length[group]))
        scatter[group] += sd[group] * _scatter(setup, points, typical, group.size, rng)
    return _rows(posterior["residual"]) @ candidates.residual_design(setup, points).T + scatter


def _scatter(
    setup: Setup, points: np.ndarray, length: float, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Draws of what the stations leave unknown of a field of unit variance."""
    landmarks = setup.residual.landmarks
    terms = priors.trend_design(setup.inputs, landmarks), priors.trend_design(setup.inputs, points)
    variances, shapes = np.linalg.eigh(residual.unexplained(landmarks, points, terms, length))
    return rng.standard_normal((count, len(points))) @ (shapes * np.sqrt(variances.clip(0))).T
