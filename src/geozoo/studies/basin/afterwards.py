"""A study's checks of a basin's data, for a result that was sampled in Python."""

import numpy as np
import xarray as xr

from geozoo.models import basin
from geozoo.results.changes import changed
from geozoo.results.findings import Finding
from geozoo.studies import stated
from geozoo.studies.basin import findings, misfits
from geozoo.studies.basin.densities import about_density
from geozoo.studies.basin.repeats import Readings
from geozoo.studies.basin.signs import about_signs
from geozoo.studies.basin.terrain import about_terrain
from geozoo.studies.basin.wells import about_wells

# With one of these changed, the anomaly need no longer be the pull of the stated fill.
PHYSICS = {"fill_gravity", "gravity"}


def about_stations(result: xr.DataTree) -> list[Finding]:
    """Wild stations, and an anomaly that is only noise or is left as noise."""
    problem = stated.remade(result, basin.Basin, basin)
    if problem is None or not stated.can_screen(result, "anomaly"):
        return stated.unchecked(result, "each station")
    stations = problem.stations
    places = stated.by_index("Stations", len(stations))
    readings = Readings(np.arange(len(stations)), stations.anomaly, stations.noise, places)
    if blocks := problem.setup.blocks:
        readings = readings.in_blocks(blocks.number)
    return misfits.about_stations(problem, readings, result)


def about_problem(result: xr.DataTree) -> list[Finding]:
    """The layout, the signs, the boreholes and the density."""
    problem = stated.remade(result, basin.Basin, basin)
    if problem is None or changed(result) & PHYSICS:
        return stated.unchecked(result, "the signs, the boreholes and the density")
    names = problem.boreholes.names if problem.boreholes else ()
    places = {name: f"index {number}" for number, name in enumerate(names or ())}
    return [
        *findings.about_inputs(problem),
        *about_terrain(problem),
        *about_signs(problem, problem.boreholes),
        *about_wells(problem, places, result),
        *about_density(problem.density, result),
    ]
