"""Predictions at new places. Prior draws stand in for a posterior where only algebra is tested."""

from dataclasses import replace

import numpy as np
import pymc as pm
import pytest
import xarray as xr

import geozoo
from geozoo import InputError, workflows
from geozoo.models import basin
from geozoo.models.basin import priors
from geozoo.models.basin.residual import matern, unexplained
from geozoo.ops.simulation import Chain


def result_of(problem, draws=4):
    """A result in which draws of the prior take the posterior's place."""
    model = problem.model()
    chain = Chain.of(problem.model, {})
    truths = [chain.draw(np.random.default_rng(seed))[0] for seed in range(draws)]
    names = [name for name in truths[0] if "[" not in name]
    rows = [xr.Dataset({name: truth[name] for name in names}) for truth in truths]
    observed = {one.name: model.rvs_to_values[one].data for one in model.observed_RVs}
    groups = {
        "posterior": xr.concat(rows, "draw").expand_dims(chain=[0]),
        "observed_data": xr.Dataset({name: (f"{name}_", one) for name, one in observed.items()}),
    }
    return xr.DataTree.from_dict(groups)


@pytest.fixture(scope="module")
def mapped(layouts):
    layout = layouts.map(depth_scale=200, regional="linear", density_uncertainty=0.1)
    problem = layout.simulate(seed=1)[0]
    return problem, result_of(problem)


def test_at_the_old_stations_it_gives_the_results_own_gravity(mapped):
    problem, result = mapped
    stations = problem.stations
    for given in (stations, np.column_stack([stations.x, stations.y])):
        found = problem.predict(result, given, seed=1)
        assert list(found) == ["fill_gravity", "regional", "residual", "gravity"]
        for name, draws in found.items():
            assert draws.dims == ("chain", "draw", "station")
            assert draws.values == pytest.approx(result["posterior"][name].values, abs=2e-3)
    assert (found["y"] == stations.y).all()


def test_a_result_of_another_problem_is_refused(mapped):
    problem, result = mapped
    others = {
        "another 'anomaly'": problem.simulate(seed=2)[0],
        "other cells": replace(problem, cell_size=250),
        "other stations, cells or densities": replace(problem, density=basin.Constant(-500)),
        "it has a 'residual'": replace(problem, residual_field=False),
        "other terms": replace(problem, regional="constant"),
    }
    for cause, other in others.items():
        with pytest.raises(InputError, match=cause):
            other.predict(result, [[500, 500]])
    with pytest.raises(InputError, match=r"workflows\.sample"):
        problem.predict(problem.stations, result)
    with pytest.raises(InputError, match="need a y on a map"):
        problem.predict(result, basin.Stations([500]))


def test_what_the_stations_leave_unknown_is_krigings_variance():
    rng = np.random.default_rng(0)
    points = rng.uniform(0, 10, (14, 2))
    terms = np.column_stack([np.ones(14), points])
    whole = matern(points, points, 3) + 1e6 * terms @ terms.T  # the regional has a wide prior
    expected = np.linalg.inv(np.linalg.inv(whole)[10:, 10:])
    found = unexplained(points[:10], points[10:], (terms[:10], terms[10:]), 3)
    assert found == pytest.approx(expected, abs=1e-4)


def test_far_from_the_stations_the_residual_has_its_prior_spread(layouts, assert_standard):
    problem = layouts.profile(noise=None, depth_scale=200).simulate(seed=1)[0]
    result = result_of(problem)
    far = np.arange(1, 200) * 1e5
    found = problem.predict(result, far, noise=True, seed=1)
    posterior = result["posterior"]
    scales = problem.setup.priors
    spread = np.hypot(posterior["residual_sd"], priors.LEAST_RESIDUAL * scales.amplitude)
    assert_standard([found["residual"] / spread])
    noise = np.hypot(posterior["noise"], scales.unresolved)
    assert_standard([(found["anomaly"] - found["gravity"]) / noise])
    assert found.equals(problem.predict(result, far, noise=True, seed=1))


@pytest.mark.parametrize(
    ("kind", "places", "link", "data"),
    [
        ("source", ["distance"], "predicted_concentration", "concentration"),
        ("density", ["x", "y"], "predicted_anomaly", "anomaly"),
        ("saturation", ["x"], "curve", "y"),
    ],
)
def test_the_small_problems_predict(layouts, assert_standard, kind, places, link, data):
    options = {"alpha": (0, 50)} if kind == "saturation" else {}
    problem = getattr(layouts, kind)(**options).simulate(seed=1)[0]
    result = result_of(problem)
    backwards = [getattr(problem, name)[::-1] for name in places]
    found = problem.predict(result, *backwards, noise=True, seed=1)
    assert found[link].values == pytest.approx(result["posterior"][link].values[..., ::-1])
    assert_standard([(found[data] - found[link]) / problem.noise])
    louder = problem.predict(result, *backwards, noise=7, seed=1)
    assert_standard([(louder[data] - louder[link]) / 7])
    assert list(problem.predict(result, *backwards)) == [link]
    with pytest.raises(InputError, match="not sampled from this problem"):
        problem.simulate(seed=2)[0].predict(result, *backwards)
    with pytest.raises(InputError, match="not sampled from this problem"):
        replace(problem, **{places[0]: backwards[0]}).predict(result, *backwards)


@pytest.mark.slow
def test_a_part_of_a_joint_result_predicts_hidden_stations(layouts):
    x = np.linspace(0, 4000, 43)
    is_kept = np.arange(x.size) % 3 == 0
    with pm.Model() as joint:
        contrast = pm.Uniform("contrast", -600, -400)
        layout = layouts.profile(density=basin.Constant(contrast), depth_scale=300)
        dense = replace(layout, stations=basin.Stations(x, noise=0.2))
        gravity = dense.simulate(seed=1, depth=300 * np.hanning(10))[1]["gravity"].values
        # What the cells cannot resolve grows with the stations' number, so take the fitted ones'.
        anomaly = np.random.default_rng(1).normal(
            gravity, np.hypot(0.2, layout.setup.priors.unresolved)
        )
        problem = replace(layout, stations=basin.Stations(x[is_kept], anomaly[is_kept], noise=0.2))
        problem.model(name="north")
    result = workflows.sample(joint, seed=1, draws=200, chains=2, progress=False)
    with pytest.raises(InputError, match=r'geozoo\.part\(result, "north"\)'):
        problem.predict(result, x)
    part = geozoo.part(result, "north")
    found = problem.predict(part, x, noise=True, seed=1)
    own = part["posterior"]["gravity"].values
    assert found["gravity"].values[..., is_kept] == pytest.approx(own, abs=2e-3)
    low, high = found["anomaly"].quantile([0.05, 0.95], ["chain", "draw"]).values
    is_covered = (low < anomaly) & (anomaly < high)
    assert is_covered[~is_kept].mean() >= 0.7  # 3.5 sds under 0.9, for 28 stations
    assert (high - low).mean() < 0.5 * np.ptp(anomaly)
