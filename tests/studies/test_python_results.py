"""A zoo model that is sampled in Python gets a study's figures and checks.

Prior draws stand in for the posterior, since they need no sampler to be compiled.
"""

from dataclasses import replace

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from matplotlib.figure import Figure

import geozoo
from geozoo import plots
from geozoo.models import basin
from geozoo.models.impedance import saved as impedance_saved
from geozoo.models.layered import saved as layered_saved
from geozoo.ops.graphs import UNCOMPILED
from geozoo.ops.nesting import nested
from geozoo.results.changes import as_changed, changed
from geozoo.results.codes import Code
from geozoo.results.groups import Posterior
from geozoo.results.parts import attach
from geozoo.studies.registry import study_class
from geozoo.workflows.sampling import describe_parts

pytestmark = [
    pytest.mark.filterwarnings("error:The draws are complete"),
    pytest.mark.filterwarnings("ignore:Intervention expression"),
]

X = np.linspace(0, 6000, 25)
LOW = -6 * np.exp(-(((X - 3000) / 1000) ** 2)) + np.random.default_rng(0).normal(0, 0.1, X.size)


def drawn(model, with_prior=True):
    """A described result, after a trip through NetCDF."""
    options = {"model": model, "random_seed": 1, "compile_kwargs": {"mode": UNCOMPILED}}
    result = pm.sample_prior_predictive(40, **options)
    result["posterior"] = result["prior"].to_dataset().copy()
    result["posterior_predictive"] = result["prior_predictive"].to_dataset().copy()
    if not with_prior:
        result = result.drop_nodes(["prior", "prior_predictive", "posterior_predictive"])
    describe_parts(result, model)
    return xr.load_datatree(result.to_netcdf(engine="h5netcdf"), engine="h5netcdf")


def named(problem):
    with pm.Model() as model:
        problem.model(name="north")
    return model


def titles(kind, result):
    """Of its blocks, once its quantities and headline have been found too."""
    study = study_class(kind)
    assert all(np.isfinite(draws).all() for draws in study.quantities(result).values())
    assert "nan" not in study.headline(result).split()
    return [block.title for block in study.blocks(result)]


def found(kind, result):
    return {one.code: one.text for one in study_class(kind).findings(result)}


def example(name):
    return geozoo.load_example(name, seed=1).problem


def profile(anomaly=LOW, **options):
    stations = basin.Stations(X, anomaly, elevation=100 + X / 100, noise=0.1)
    options = {"density": basin.Constant(-500), "cell_size": 500} | options
    return basin.Basin(stations, **options)


@pytest.fixture(scope="module")
def drilled():
    holes = basin.Boreholes([3000], [330], names=["A/1"])
    return profile(boreholes=holes, sites={"next": 2000}, density_uncertainty=0.1)


def test_a_named_basin_has_its_ground_holes_and_sites(drilled):
    result = drawn(named(drilled))
    assert Posterior.of(result).parts == {"north": "basin"}
    north = geozoo.part(result, "north")
    assert changed(north) == set()
    np.testing.assert_allclose(north["geometry"]["ground"], 100 + north["geometry"]["x"] / 100)
    assert "drilled_depth[next]" in study_class("basin").quantities(north)
    assert {"Boreholes", "Data fit", "Depth against density"} <= set(titles("basin", north))
    assert plots.section(result, ax=Figure().subplots()).get_ylabel() == "Elevation (m)"


def test_fixed_depths_are_drawn_as_fixed(drilled):
    depth = np.linspace(100, 320, 12)
    result = drawn(pm.do(drilled.model(), {"depth": depth, "density_contrast": -450.0}))
    assert changed(result) == {"depth", "density_contrast"}
    assert study_class("basin").headline(result).startswith("Deepest point 320 m")
    assert result["boreholes"]["predicted"].values == pytest.approx(210)
    assert "Depth against density" not in titles("basin", result)
    ax = plots.section(result, ax=Figure().subplots())
    median = next(line for line in ax.lines if line.get_label() == "median basement")
    np.testing.assert_allclose(median.get_ydata(), result["geometry"]["ground"] - depth)


def test_a_link_made_from_itself_is_drawn_as_the_model_uses_it(drilled):
    model = named(drilled)
    result = drawn(pm.do(model, {"north::depth": model["north::depth"] / 2}), with_prior=False)
    north = geozoo.part(result, "north")
    seen = as_changed(north)["posterior"]
    np.testing.assert_allclose(seen["depth"].max("x"), seen["max_depth"])
    assert seen["depth"].attrs["units"] == "m"
    assert "Data fit" in titles("basin", north)


def test_an_extended_basin_keeps_its_figures():
    with profile().model() as model:
        velocity = pm.LogNormal("velocity", 7.6, 0.2)
        pm.Normal("time", 2000 * model["depth"][5] / velocity, 5, observed=300)
    result = drawn(model)
    assert changed(result) == set()
    assert study_class("basin").headline(result).endswith("untested by any borehole.")
    assert "Data fit" in titles("basin", result)


def test_a_shared_contrast_is_no_change():
    with pm.Model() as model:
        contrast = pm.Uniform("contrast", -700, -300)
        profile(density=basin.Constant(contrast)).model(name="north")
    north = geozoo.part(drawn(pm.observe(model, {"north::anomaly": LOW})), "north")
    assert changed(north) == set()
    assert Code.UNTESTED not in found("basin", north)
    assert "Depth against density" in titles("basin", north)


def test_a_wild_station_is_named_in_the_data_that_were_fitted():
    model = profile().model()
    wild = {Code.OUTLIERS, Code.DATUM_DECIDES}
    assert not wild & found("basin", drawn(model)).keys()
    findings = found("basin", drawn(pm.observe(model, {"anomaly": LOW - 5 * (X[7] == X)})))
    (code,) = wild & findings.keys()
    assert findings[code].startswith("Stations, index 7: the reading is")


@pytest.mark.slow
def test_a_wrong_sign_is_caught_unless_the_physics_was_changed():
    model = profile(-LOW, regional="constant").model()
    assert Code.WRONG_SIGN in found("basin", drawn(model))
    findings = found("basin", drawn(pm.do(model, {"fill_gravity": -model["fill_gravity"]})))
    assert Code.WRONG_SIGN not in findings
    assert "changed at fill_gravity" in findings[Code.UNTESTED]


def test_a_failure_to_describe_costs_no_draws():
    def build():
        with pm.Model() as model:
            pm.Normal("y", pm.Normal("mean"), observed=[1.0])
        return model

    model = nested(build, "", "made-up", lambda result: {"own": result["absent"]})
    with pytest.warns(UserWarning, match="made-up model's own figures"):
        assert drawn(model)["posterior"]["mean"].size == 40


def described(problem, describe, model=None):
    result = drawn(model or problem.model())
    attach(result, "", describe(problem, as_changed(result)))
    return result


def test_a_saturation_curve_is_checked_and_drawn():
    problem = example("saturation-curve")
    wild = replace(problem, y=problem.y + 8 * (np.arange(problem.y.size) == 9))
    result = drawn(wild.model())
    assert "y, index 9" in " ".join(found("saturation", result).values())
    fixed = drawn(pm.observe(problem.model(), {"alpha": 20.0}))
    assert study_class("saturation").headline(fixed).startswith("alpha is 20,")
    assert titles("saturation", fixed) == ["Fit and samples"]


def test_a_source_has_no_plume_under_another_transport():
    problem = example("source-history")
    silent = replace(problem, concentration=0 * problem.concentration)
    result = drawn(silent.model())
    assert "plume" in result
    assert study_class("source").headline(result).startswith("Nothing was found")
    model = problem.model()
    model = pm.do(model, {"predicted_concentration": model["source"][: problem.distance.size]})
    result = drawn(model)
    assert "plume" not in result
    assert titles("source", result) == ["The plume today", "The source"]


@pytest.mark.slow
def test_a_density_anomaly_has_its_stations():
    result = drawn(example("density-anomaly").model())
    assert titles("density", result) == ["Data fit", "Density in section"]


@pytest.mark.slow
def test_layered_synthetics_are_the_changed_models():
    problem = example("wedge")
    model = problem.model()
    result = drawn(model)
    time = result["traces"]["time"].values
    draws = result["posterior"].to_dataset().isel(chain=0)
    expected = problem.synthetic(draws, time).values
    tolerance = 1e-3 * np.abs(expected).max()
    np.testing.assert_allclose(result["traces"]["posterior"], expected, atol=tolerance)

    turned = drawn(pm.do(model, {"reflectivity": -model["reflectivity"]}), with_prior=False)
    draws = turned["posterior"].to_dataset().isel(chain=0)
    expected = -problem.synthetic(draws, time).values
    np.testing.assert_allclose(turned["traces"]["posterior"], expected, atol=tolerance)
    assert "Synthetics over the observed trace" in titles("layered", turned)

    offset = drawn(pm.do(model, {"synthetic": np.ones(problem.setup.resampled().size)}))
    np.testing.assert_allclose(offset["traces"]["posterior"], 1)


@pytest.mark.slow
def test_layers_under_the_wrong_polarity_are_caught():
    problem = example("thin-sand")
    stacks = [replace(stack, amplitude=-stack.amplitude) for stack in problem.stacks]
    result = described(replace(problem, stacks=stacks), layered_saved.of_problem)
    assert {Code.WRONG_SIGN, Code.STATED_VALUE_CONTRADICTED} & found("layered", result).keys()


@pytest.mark.slow
def test_a_tie_is_checked_and_drawn():
    problem = example("well-tie")
    logs = replace(problem.logs, density=0.65 * problem.logs.density)
    north = geozoo.part(drawn(named(replace(problem, logs=logs))), "north")
    findings = found("tie", north)
    assert Code.UNPHYSICAL_VALUE in findings
    assert Code.TIE_NO_BETTER_THAN_CHANCE in findings  # as prior draws are
    assert titles("tie", north) == ["The tie", "Wavelet", "Time shift against phase"]
    fixed = drawn(pm.do(problem.model(), {"time_shift": 3.0}))
    assert "Time shift 3 ms" in study_class("tie").headline(fixed)
    assert titles("tie", fixed) == ["The tie", "Wavelet"]


@pytest.mark.slow
def test_an_inversion_has_sand_only_as_it_was_stated():
    problem = example("impedance-line")
    result = described(problem, impedance_saved.of_problem)
    assert "net_sand" in study_class("impedance").quantities(result)
    assert titles("impedance", result) == ["The trace"]
    model = problem.model()
    model = pm.do(model, {"log_impedance": np.full(problem.setup.time.size, 15.5)})
    result = described(problem, impedance_saved.of_problem, model)
    assert list(study_class("impedance").quantities(result)) == ["mean_impedance"]
    np.testing.assert_allclose(result["trace"]["log_impedance"], 15.5)


@pytest.mark.slow
def test_a_well_path_has_whole_holes_while_its_survey_places_it():
    from geozoo.studies.wellpath.synthetic import scene

    problem, _ = scene(np.random.default_rng(1), (64, 48, 90))
    north = geozoo.part(drawn(named(problem)), "north")
    assert "ends at a depth of" in study_class("wellpath").headline(north)
    assert any("if the survey were trusted" in title for title in titles("wellpath", north))
    assert Code.UNTESTED not in found("wellpath", north)

    deeper = problem.setup.points.position + np.array([0, 0, 7])
    result = drawn(pm.do(problem.model(), {"position": deeper}))
    assert "path" not in result["posterior"]
    assert "Logs against the model" in titles("wellpath", result)
    ax = plots.well_path(result, "depth", ax=Figure().subplots())
    np.testing.assert_allclose(ax.lines[0].get_ydata(), 7)
