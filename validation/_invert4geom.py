"""invert4geom's side of basin_peer. It runs in its own environment, and never sees a hidden depth.

Each argument is a case as JSON, and the answer is written beside it. Elevations are measured from
the mean of the given ones, since the splines and the equivalent sources have no constant term.
"""

import copy
import itertools
import json
import logging
import sys
import tempfile
import time
from contextlib import chdir
from pathlib import Path

import harmonica as hm
import invert4geom as peer
import numpy as np
import optuna
import pandas as pd
import verde as vd
import xarray as xr
from invert4geom.uncertainty import create_lhc

DAMPINGS, DAMPING_TRIALS = (0.001, 0.1), 5
DAMPING_DECADES = 0.25  # the ensemble's sd, which is half a step of the search
FILTER_DEPTHS = 4  # shorter waves than this many depths are noise, which would speckle the members
STOPPING = {"max_iterations": 30, "delta_l2_norm_tolerance": 1.008}


def at(grid, points):
    where = {name: xr.DataArray(np.asarray(points[name])) for name in ("easting", "northing")}
    return grid.interp(where).values


def gridded(stations, heights, spacing):
    """The anomaly at `heights`, from the equivalent sources that cross-validate best."""
    places = tuple(stations[name].to_numpy() for name in ("easting", "northing", "upward"))
    anomaly = (stations.anomaly - stations.anomaly.mean()).to_numpy()
    choices = [
        {"depth": cells * spacing, "damping": damping}
        for cells, damping in itertools.product((1.5, 3, 6), (0.01, 1, 100))
    ]
    best = max(choices, key=lambda one: peer.eq_sources_score(places, anomaly, **one))
    east, north = np.meshgrid(heights.easting, heights.northing)
    sources = hm.EquivalentSources(**best).fit(places, anomaly)
    return heights.copy(data=sources.predict((east, north, heights.values)))


def layer(surface, level, contrast, **limits):
    return peer.create_model(level, contrast, surface.to_dataset(name="upward"), **limits)


def gravity(case, stations, ground):
    """The gridded pull of the basement's relief, but for a regional field."""
    inner = slice(case["buffer"], -case["buffer"])
    below = ground.isel(easting=inner, northing=inner)
    heights = below + max(1.0, np.median(stations.upward - at(ground, stations)))
    anomaly = gridded(stations, heights, case["spacing"])
    data = peer.create_data(xr.Dataset({"upward": heights, "gravity_anomaly": anomaly}))
    data["uncert"] = xr.full_like(anomaly, case["noise"])
    # The fill has two surfaces, and the peer models only the lower.
    data.inv.forward_gravity(layer(ground, float(below.mean()), case["contrast"]), "of_ground")
    data["gravity_anomaly"] += data.of_ground
    return data


def regionals(wells):
    """Ways to carry the misfit at the given depths over the map. The first is the tutorial's."""
    common = {"method": "constraints", "constraints_df": wells}
    weighted = common | {"constraints_weights_column": "weight"}
    search = {
        "n_trials": 12,
        "damping_limits": (1e-10, 1),
        "sampler": optuna.samplers.TPESampler(n_startup_trials=0, seed=0),
        "progressbar": False,
    }
    return {
        "equivalent sources": weighted
        | {"grid_method": "eq_sources", "depth": "default", "cv": True, "cv_kwargs": search},
        "tensioned spline": common | {"grid_method": "pygmt"},
        "biharmonic spline": common | {"grid_method": "verde"},
        "constant": {"method": "constant", "constraints_df": wells},
    }


def inversion(case, data, model, regional, **options):
    data = data.copy(deep=True)
    data.inv.regional_separation(**regional)
    return peer.Inversion(
        data, model, l2_norm_tolerance=case["noise"] ** 0.5, **STOPPING, **options
    )


def inverted(start):
    (done := copy.deepcopy(start)).invert(progressbar=False)
    return done.model.topography


def ensemble(case, start, wells, surface, regional):
    """The surfaces from the peer's Monte Carlo loop, which is resumed for one member at a time.

    In a single call, version 2.0.1 adds each member's noise to that of the members before it.
    """
    normal = {"distribution": "normal", "log": True}
    spreads = {"damping": normal | {"loc": 0, "scale": DAMPING_DECADES}}
    if case["contrast_sd"]:
        spreads["contrast"] = normal | {"loc": 0, "scale": case["contrast_sd"] / np.log(10)}
    sampled = create_lhc(case["members"], spreads)
    factors = pd.DataFrame({name: one["sampled_values"] for name, one in sampled.items()})
    below_stations = float(start.data.upward.median()) - wells.upward.median()
    for number, factor in factors.iterrows():
        member = copy.deepcopy(start)
        member.solver_damping *= factor["damping"]
        member.model.attrs["density_contrast"] *= float(factor.get("contrast", 1))
        models = peer.full_workflow_uncertainty_loop(
            member,
            runs=number + 1,
            fname="ensemble",
            sample_gravity=True,
            gravity_filter_width=FILTER_DEPTHS * below_stations,
            sample_constraints=True,
            constraints_df=wells,
            starting_topography_kwargs=surface,
            regional_grav_kwargs=regional,
        )[2]
    return [model.topography for model in models]


def solve(case):
    began = time.process_time()
    axes = {name: case[name] for name in ("northing", "easting")}
    ground = xr.DataArray(case["ground"], axes, list(axes))
    stations, wells = pd.DataFrame(case["stations"]), pd.DataFrame(case["wells"])
    wells["upward"], wells["weight"] = at(ground, wells) - wells.depth, wells.uncert**-2
    datum = wells.upward.mean()
    ground = ground - datum
    stations["upward"] -= datum
    wells["upward"] -= datum

    surface = {
        "method": "splines",
        "region": tuple(case[axis][end] for axis in ("easting", "northing") for end in (0, -1)),
        "spacing": case["spacing"],
        "constraints_df": wells,
        "weights_col": "weight",
        "dampings": None,  # the regional step takes this surface to meet the given depths
    }
    first = peer.create_topography(**surface, upper_confining_layer=ground).upward
    model = layer(first, 0.0, case["contrast"], upper_confining_layer=ground)
    data = gravity(case, stations, ground)
    data.inv.forward_gravity(model)
    data["gravity_anomaly"] -= at(data.gravity_anomaly - data.forward_gravity, wells).mean()

    ways = regionals(wells)
    name, regional = next(iter(ways.items()))
    search = inversion(
        case, peer.add_test_points(data), model, regional
    ).optimize_inversion_damping(
        DAMPING_TRIALS, DAMPINGS, grid_search=True, plot_scores=False, progressbar=False
    )
    damped = {"solver_damping": search.solver_damping}
    start = inversion(case, data, model, regional, **damped)
    singles = {name: inverted(start)}
    one_surface = time.process_time() - began
    members = ensemble(case, start, wells, surface, regional)
    seconds = time.process_time() - began

    for other in list(ways)[1:]:
        singles[other] = inverted(inversion(case, data, model, ways[other], **damped))
    held = {"weighting_grid": peer.normalized_mindist(wells, first, low=0, high=1)}
    singles[f"{name}, with a weighting grid"] = inverted(
        inversion(case, data, model, regional, apply_weighting_grid=True, **held, **damped)
    )
    start.solver_damping *= 10
    singles[f"{name}, with ten times the damping"] = inverted(start)
    return {
        "members": [(ground - one).values.tolist() for one in members],
        "singles": {label: (ground - one).values.tolist() for label, one in singles.items()},
        "damping": search.solver_damping,
        "one_surface": one_surface,
        "seconds": seconds,
    }


def single(case):
    """One surface by the shortest route: plain gridding, a set damping and a plane regional."""
    began = time.perf_counter()
    axes = {name: case[name] for name in ("northing", "easting")}
    ground = xr.DataArray(case["ground"], axes, list(axes))
    stations = pd.DataFrame(case["stations"])
    inner = slice(case["buffer"], -case["buffer"])
    below = ground.isel(easting=inner, northing=inner)
    heights = below + max(1.0, np.median(stations.upward - at(ground, stations)))
    nearby = vd.KNeighbors(3).fit((stations.easting, stations.northing), stations.anomaly)
    anomaly = below.copy(data=nearby.predict(np.meshgrid(below.easting, below.northing)))
    data = peer.create_data(xr.Dataset({"upward": heights, "gravity_anomaly": anomaly}))
    first = ground - case["typical_depth"]
    model = layer(first, float(first.mean()), case["contrast"], upper_confining_layer=ground)
    data.inv.forward_gravity(model)
    start = inversion(case, data, model, {"method": "trend", "trend": 1}, solver_damping=0.025)
    depth = ground - inverted(start)
    return {"depth": depth.values.tolist(), "seconds": time.perf_counter() - began}


if __name__ == "__main__":
    peer.logger.setLevel(logging.ERROR)
    for path in map(Path, sys.argv[1:]):
        with tempfile.TemporaryDirectory() as scratch, chdir(scratch):  # the peer leaves pickles
            case = json.loads(path.read_text())
            answer = single(case) if "typical_depth" in case else solve(case)
        path.with_suffix(".answer.json").write_text(json.dumps(answer))
        print(path.stem, f"{answer['seconds']:.0f} s", flush=True)
