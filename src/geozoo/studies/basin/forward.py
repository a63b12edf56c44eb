"""The gravity of a user's own basement surface, and its misfit."""

from dataclasses import replace

import numpy as np
import xarray as xr

from geozoo.models.basin import Basin
from geozoo.models.basin.priors import trend_design
from geozoo.models.basin.surfaces import read_at, require_over
from geozoo.models.basin.survey import known_noise, positions
from geozoo.results.units import in_units


def gravity_of(problem: Basin, surface: np.ndarray) -> xr.Dataset:
    """At every station, for rows of position and depth. Any regional is fitted by least squares."""
    stations = problem.stations
    points = positions(stations)
    setup = problem.setup
    require_over("The surface", surface, setup.grid.centres, setup.is_profile)
    depth = np.zeros(setup.grid.inside.shape)
    depth[setup.grid.inside] = read_at(surface, setup.grid.centres)
    if depth.max() > setup.priors.depth_limit:
        problem = replace(problem, depth_scale=depth.max() / 5)
    fill = problem.forward(depth[0] if setup.is_profile else depth, beyond_edge=True)
    known = stations.anomaly - setup.surveyed.anomaly
    noise = known_noise(stations)
    weight = np.ones(fill.size) if noise is None else 1 / noise
    terms = trend_design(problem, points)
    left = stations.anomaly - known - fill
    regional = terms @ np.linalg.lstsq(terms * weight[:, None], left * weight)[0]
    parts = {
        "observed": stations.anomaly,
        "known": known,
        "fill": fill,
        "regional": regional,
        "calculated": known + fill + regional,
        "misfit": left - regional,
    }
    places = {"x": stations.x, "y": stations.y, "elevation": stations.elevation}
    return xr.Dataset(
        {name: ("station", one, in_units("mGal")) for name, one in parts.items()},
        {name: ("station", one, in_units("m")) for name, one in places.items() if one is not None},
    )
