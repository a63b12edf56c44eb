"""The quick method in study files and on the command line, and what a basin's run costs."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

from geozoo import InputError, _progress, studies
from geozoo.formats import results
from geozoo.studies.basin import cost
from geozoo.studies.runner import prepare

WATCHED = """
import numba.core.dispatcher
from geozoo import cli

def refuse(*arguments):
    raise SystemExit("compiled")

numba.core.dispatcher.Dispatcher.compile = refuse
cli.main()
"""


def appended(study, text):
    study.write_text(study.read_text() + text)
    return study


def test_the_quick_demo_compiles_nothing_and_finds_the_truth(tmp_path):
    environment = os.environ | {"PYTENSOR_FLAGS": f"base_compiledir={tmp_path / 'cache'}"}
    line = [sys.executable, "-c", WATCHED, "demo", "--quick", "--out", tmp_path]
    done = subprocess.run(line, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert not list((tmp_path / "cache").rglob("*.so"))
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert "approximate" in [finding["code"] for finding in summary["findings"]]
    for name, truth in json.loads((tmp_path / "truth.json").read_text()).items():
        found = summary["quantities"][name]
        assert abs(found["mean"] - truth) < 3.5 * found["sd"]


def test_boreholes_are_cross_validated_quickly(tmp_path):
    study = studies.example("basin-valley", tmp_path)
    nodes = np.loadtxt(tmp_path / "true_depth.csv", delimiter=",", skiprows=2)[35::75]
    np.savetxt(tmp_path / "holes.csv", nodes, "%.1f", ",", header="x,y,depth", comments="")
    appended(study, '[boreholes]\nfile = "holes.csv"\n[sampler]\ndraws = 50\n')
    result = studies.cross_validate(study, tmp_path / "out", quick=True, progress=False)
    score = result.attrs["summary"]["cross_validation"]["depth"]
    assert score["cases"] == len(nodes)
    assert score["skill"] > 0.5


@pytest.mark.parametrize(
    ("example", "text", "message"),
    [
        ("thin-sand", "", "is for a basin"),
        (
            "basin-valley",
            "[[alternatives]]\nname = 'a'\n[[alternatives]]\nname = 'b'\n",
            "evidence",
        ),
        ("basin-valley", "[iterate]\nvariables = ['trend']\n", "cannot iterate"),
    ],
)
def test_what_it_cannot_do_is_refused_before_any_work(tmp_path, example, text, message):
    study = appended(studies.example(example, tmp_path), text)
    with pytest.raises(InputError, match=message):
        studies.run(study, tmp_path / "out", quick=True)


@pytest.mark.parametrize(("key", "fitted"), [("true", range(20, 60)), ("false", [117])])
def test_stations_are_averaged_if_the_study_says_so(tmp_path, edit, key, fitted):
    study = studies.example("basin-valley", tmp_path)
    edit(study, "[stations]", f"[stations]\naverage = {key}")
    edit(study, "[225, 255]", "700")
    assert len(prepare(study)[2][0].problem.problem.setup.stations) in fitted


def test_check_gives_the_cost_of_each_method(tmp_path):
    checked = studies.check(studies.example("basin-valley", tmp_path))
    assert 'method "quick" takes about' in checked
    assert "with --quick" not in checked


def test_a_large_map_is_foreseen_to_need_the_quick_method():
    size = cost.Size(10_000, 10_000, False, False, False)
    assert cost.of_quick(size).seconds < cost.LONGEST_EXACT < cost.of_nuts(size).seconds


def test_a_log_is_told_the_time_left(monkeypatch, capsys):
    clock = iter([0, 60])
    with _progress.Progress() as bars, monkeypatch.context() as patch:
        patch.setattr(_progress, "time", type("Clock", (), {"monotonic": lambda: next(clock)}))
        bars.task("Sampling")(0.25)
    assert "Sampling: 25%, about 3 min left" in capsys.readouterr().err


def test_halved_draws_open_as_they_were_and_fine_ones_are_left_alone(tmp_path):
    rng = np.random.default_rng(1)
    dims = "chain", "draw", "x"
    draws = rng.normal(size=(2, 100, 500))
    posterior = xr.Dataset({"coarse": (dims, draws.copy()), "fine": (dims, 1e6 + draws)})
    result = xr.DataTree.from_dict({"posterior": posterior})
    result.attrs = {"summary": {}, "record": {}, "versions": {}}
    results.halve(result)
    results.save(result, tmp_path / "r.nc")
    opened = results.load(tmp_path / "r.nc")["posterior"]
    assert (tmp_path / "r.nc").stat().st_size < 1.6 * draws.nbytes
    assert opened["coarse"].dtype == float
    assert opened["coarse"].equals(result["posterior"]["coarse"])
    assert opened["coarse"].values == pytest.approx(draws, rel=1e-7)
    assert np.array_equal(opened["fine"], 1e6 + draws)
