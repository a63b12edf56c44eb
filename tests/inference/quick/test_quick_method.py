"""The quick method on whole models."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

from geozoo import InputError, workflows
from geozoo.inference.quick import linear
from geozoo.inference.quick.form import Form
from geozoo.inference.targets import Target
from geozoo.models import basin

X = np.linspace(0, 8000, 33)
DENSITY = basin.Constant(-500)
DRAWN = ["chain", "draw"]


def profile(*, noise=0.2, blanket=300, **options):
    """A synthetic bowl under a blanket of fill, and its true depth."""
    layout = basin.Basin(basin.Stations(X, -10.0), density=DENSITY, cell_size=250)
    depth = blanket + 600 * np.exp(-(((layout.coords["x"] - 4000) / 1500) ** 2))
    anomaly = np.random.default_rng(1).normal(layout.forward(depth, beyond_edge=True), 0.2)
    places = [600, 2500, 4200, 6000, 7400]
    holes = basin.Boreholes(places, np.interp(places, layout.coords["x"], depth))
    stations = basin.Stations(X, anomaly, noise=noise)
    usual = {"density": DENSITY, "cell_size": 250, "boreholes": holes}
    return basin.Basin(stations, **usual | options), depth


def quick(model, **options):
    return workflows.sample(model, method="quick", seed=1, progress=False, **options)


def gap_and_ratio(found, exact):
    """The RMS gap of the mean depths in the exact sds, and the ratio of the sds."""
    ours, theirs = (one["posterior"]["depth"] for one in (found, exact))
    variance = theirs.var(DRAWN).mean()
    gap = ((ours.mean(DRAWN) - theirs.mean(DRAWN)) ** 2).mean() / variance
    return float(gap**0.5), float((ours.var(DRAWN).mean() / variance) ** 0.5)


@pytest.fixture(scope="module")
def plain():
    model = profile()[0].model()
    return model, quick(model)


def test_it_is_an_ordinary_result_that_calls_itself_approximate(plain):
    model, result = plain
    names = {one.name for one in model.free_RVs + model.deterministics}
    assert set(result["posterior"].data_vars) == names
    assert {"prior", "posterior_predictive", "log_likelihood"} <= set(result.children)
    diagnosis = workflows.diagnose(result)
    assert diagnosis.converged
    assert any("approximate" in warning for warning in diagnosis.warnings)


def test_a_seed_repeats_it(plain):
    model, result = plain
    assert quick(model)["posterior"]["depth"].equals(result["posterior"]["depth"])


def test_the_algebra_of_a_large_survey_gives_the_same_answer(plain, monkeypatch):
    monkeypatch.setattr(linear, "DENSE_DATA", 0)
    gap, ratio = gap_and_ratio(quick(plain[0]), plain[1])
    assert gap < 0.3
    assert ratio == pytest.approx(1, abs=0.15)


def test_a_fit_that_the_exact_physics_contradicts_is_not_trusted(plain, monkeypatch):
    true_line = linear.linearise

    def too_strong(*arguments):
        line = true_line(*arguments)
        return type(line)(1.3 * line.value, line.slope, line.curvature)

    monkeypatch.setattr(linear, "linearise", too_strong)
    diagnosis = workflows.diagnose(quick(plain[0]))
    assert not diagnosis.trusted
    assert any("failed its own check" in warning for warning in diagnosis.warnings)


HOLES = basin.Boreholes([600, 3000, 4500, 7400], [305, 685, 600, 305], reached=[1, 1, 0, 1])
PICKED = np.arange(2000, 6000, 100)
TIMES = 300 + 600 * np.exp(-(((PICKED - 4000) / 1500) ** 2))  # at 2000 m/s
OPTIONS = {
    "plain": {},
    "a short hole": {"boreholes": HOLES},
    "a regional": {"regional": "linear"},
    "an uncertain contrast": {"density_uncertainty": 0.2},
    "picks in time": {"picks": basin.Picks(PICKED, time=TIMES, velocity=2200)},
    "a prior of the contrast": {"density": basin.Constant(pm.Uniform.dist(-600, -400))},
    "heavy tails and outcrop": {"blanket": 0, "student_nu": 4, "outcrop": basin.Outcrop([0, 7900])},
    "means of unknown noise": {"noise": None, "cell_size": 400, "average": True},
}


def test_a_short_hole_is_weighed_with_the_scatter_that_is_being_fitted():
    form = Form(Target(profile(boreholes=HOLES)[0].model()))
    (short,) = (one for one in form.observed if one.reading.observed.name == "minimum_depth")
    predicted = form.data.copy()
    predicted[short.rows] = 550
    error = form.errors(form.start, predicted)[short.rows, 0]
    found = short.given(form.start)(predicted[short.rows])
    assert found[0] == pytest.approx(stats.norm.logsf(600, 550, error))


@pytest.mark.slow
@pytest.mark.parametrize("name", OPTIONS)
def test_it_agrees_with_nuts(name):
    model = profile(**OPTIONS[name])[0].model()
    exact = workflows.sample(model, seed=1, progress=False)
    gap, ratio = gap_and_ratio(quick(model), exact)
    assert gap < 0.3
    # The card's fifth, and two Monte Carlo errors of an sd from 1,000 effective draws.
    assert ratio == pytest.approx(1, abs=0.2 + 2 / np.sqrt(2 * 1000))


@pytest.mark.slow
def test_with_few_holes_and_a_regional_it_is_no_narrower_than_the_card_says():
    model = profile(boreholes=HOLES, regional="linear")[0].model()
    exact = workflows.sample(model, seed=1, progress=False)
    gap, ratio = gap_and_ratio(quick(model), exact)
    assert gap < 0.3
    assert 0.7 - 2 / np.sqrt(2 * 1000) < ratio < 1


def test_a_level_that_only_the_probes_settle_is_flagged(monkeypatch):
    monkeypatch.setattr(linear, "DENSE_PROBES", 16)
    model = profile(boreholes=None, regional="linear")[0].model()
    assert any("another seed" in warning for warning in workflows.diagnose(quick(model)).warnings)


def test_a_named_basin_is_taken():
    problem, depth = profile()
    result = quick(problem.model(name="north"), draws=50)
    deepest = result["posterior"]["north::max_depth"]
    assert abs(deepest.mean() - depth.max()) < 3 * deepest.std()


def test_a_model_with_other_data_is_refused_by_name():
    with profile()[0].model() as model:
        pm.Normal("other_survey", model["max_depth"], 30, observed=600)
    with pytest.raises(InputError, match="also has 'other_survey'"):
        quick(model)


def test_a_model_that_is_no_basin_is_refused():
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("mu"), observed=1.0)
    with pytest.raises(InputError, match="for one basin"):
        quick(model)
