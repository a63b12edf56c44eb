"""Studies and examples as Python values."""

import dataclasses
import inspect
import json
import tempfile

import numpy as np
import pymc as pm
import pytest
import xarray as xr

import geozoo
from geozoo import InputError, formats, studies, workflows
from geozoo.inference.settings import Settings
from geozoo.models import basin, impedance, layered, linear, saturation, tie, wellpath
from geozoo.studies import registry

CLASSES = {
    "basin-valley": basin.Basin,
    "basin-swarm": basin.Basin,
    "basin-profile": basin.Basin,
    "wedge": layered.Layered,
    "thin-sand": layered.Layered,
    "sand-map": layered.Layered,
    "well-tie": tie.WellTie,
    "impedance-line": impedance.Impedance,
    "well-path": wellpath.WellPath,
    "saturation-curve": saturation.Saturation,
    "source-history": linear.SourceHistory,
    "density-anomaly": linear.DensityAnomaly,
    "data-worth": workflows.Linearised,
}
QUICK = ("basin-profile", "saturation-curve", "source-history", "data-worth")
EXAMPLES = [pytest.param(name, marks=[] if name in QUICK else pytest.mark.slow) for name in CLASSES]


@pytest.fixture
def curve(tmp_path):
    return studies.example("saturation-curve", tmp_path / "curve", seed=3)


def test_every_example_is_tried():
    assert CLASSES.keys() == registry.examples().keys()


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_is_its_public_problem_and_leaves_no_file(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    case = geozoo.load_example(name, seed=2)
    assert not list(tmp_path.iterdir())
    assert type(case.problem) is CLASSES[name]
    assert all(type(one) is CLASSES[name] for one in case.alternatives.values())
    assert str(case).startswith(str(case.problem))
    assert case.truth
    if name == "data-worth":
        assert case.sampling == {}
        return
    model = case.problem.model()
    assert model.observed_RVs
    inspect.signature(workflows.sample).bind(model, **case.sampling)
    settings = dict(case.sampling)
    assert settings.pop("seed") == 2
    Settings(**settings)


def test_an_example_is_the_study_that_would_be_written(curve):
    case = geozoo.load_example("saturation-curve", seed=3)
    study = geozoo.load(curve.parent)
    assert case.truth == study.truth == json.loads(curve.with_name("truth.json").read_text())
    np.testing.assert_array_equal(case.problem.y, study.problem.y)
    assert not np.array_equal(case.problem.y, geozoo.load_example("saturation-curve").problem.y)
    assert study.alternatives == {}
    assert study.probabilities is None
    with pytest.raises(dataclasses.FrozenInstanceError):
        study.problem = None


@pytest.mark.parametrize("text", [None, "[1, 2]", "{", '{"note": "mine"}'])
def test_a_missing_or_foreign_truth_is_none(curve, text):
    truth = curve.with_name("truth.json")
    truth.unlink()
    if text:
        truth.write_text(text)
    assert geozoo.load(curve).truth is None


def test_alternatives_keep_their_order_and_probabilities(tmp_path):
    study = studies.example("basin-profile", tmp_path)
    with study.open("a") as file:
        file.write('[sampler]\ndraws = 200\nmethod = "smc"\n')
        file.write('[[alternatives]]\nname = "flat"\nprobability = 3\n')
        file.write('[[alternatives]]\nname = "tilted"\nprobability = 1\n')
        file.write('basin.regional = "linear"\n')
    loaded = geozoo.load(study)
    assert loaded.problem is loaded.alternatives["flat"]
    assert loaded.alternatives["tilted"].regional == "linear"
    assert loaded.probabilities == {"flat": 3, "tilted": 1}
    assert (loaded.sampling["draws"], loaded.sampling["method"]) == (200, "smc")
    assert "flat (75%), tilted (25%)" in str(loaded)


def test_warnings_are_kept_and_point_at_the_caller(curve):
    with curve.with_name("curve.csv").open("a") as file:
        file.write("0.5,NaN,0.1\n")
    with pytest.warns(UserWarning, match="1 of 41 rows lack a value") as caught:
        loaded = geozoo.load(curve)
    assert [str(one.message) for one in caught] == loaded.warnings
    assert caught[0].filename == __file__
    assert f"Warning: {loaded.warnings[0]}" in studies.check(curve)


def test_a_wrong_argument_names_the_call_to_use(curve):
    loaded = geozoo.load(curve)
    for call, given, advice in [
        (geozoo.load, loaded.problem, r"workflows.sample\(problem.model\(\)\)"),
        (geozoo.load, pm.Model(), r"workflows.sample\(model\)"),
        (geozoo.load, xr.DataTree(), "geozoo.write_report"),
        (geozoo.load, loaded, "study.problem"),
        (geozoo.load, "wedge", r"geozoo.load_example\('wedge'\)"),
        (geozoo.load, curve.with_name("curve.csv"), "geozoo.formats.read_table"),
        (geozoo.load, curve.parent.parent, "geozoo.studies.new"),
        (geozoo.load, curve.with_name("studdy.toml"), "Did you mean 'study.toml'"),
        (geozoo.load_example, curve, "call geozoo.load"),
        (geozoo.load_example, "study.toml", "call geozoo.load"),
        (geozoo.load_example, loaded.problem, "workflows.sample"),
        (geozoo.load_example, "wedg", "Did you mean 'wedge'"),
        (formats.read_table, curve, "Call geozoo.load"),
    ]:
        with pytest.raises(InputError, match=advice):
            call(given)


@pytest.mark.parametrize("seed", [-1, 1.5, None, True])
def test_a_seed_is_a_whole_number(seed):
    with pytest.raises(InputError, match="seed must be"):
        geozoo.load_example("wedge", seed=seed)
