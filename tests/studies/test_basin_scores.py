import json
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from geozoo import studies
from geozoo.formats.table import read_table
from geozoo.models import basin
from geozoo.reports.basin_residual import cancelled_share
from geozoo.studies.basin import scores
from geozoo.studies.runner import prepare
from geozoo.workflows import cross_validation

X = np.linspace(0, 6000, 25)
HOLES = np.array([1000, 2200, 2250, 3100, 4400])
OF_SLAB = {"slab_crps", "slab_skill", "slab_skill_q05", "slab_skill_q95"}
SCORE = {"cases", "coverage_90", "rms", "crps", "baseline", "baseline_crps", "skill"}
STUDY = """model = "basin"
[stations]
file = "stations.csv"
noise_mgal = 0.1
[basin]
cell_size_m = 300
[density]
contrast_kg_m3 = -500
"""


def bowl(x):
    return 400 * np.exp(-(((x - 3000) / 1300) ** 2))


def study_in(folder, more="", factor=1):
    sketch = basin.Basin(basin.Stations(X, -5.0), density=basin.Constant(-500), cell_size=300)
    anomaly = np.random.default_rng(0).normal(sketch.forward(bowl(sketch.coords["x"])), 0.1)
    for name, heading, columns in (
        ("stations", "x,gravity", (X, anomaly)),
        ("holes", "x,depth", (HOLES, factor * bowl(HOLES))),
    ):
        table = np.column_stack(columns)
        np.savetxt(folder / f"{name}.csv", table, "%.3f", ",", header=heading, comments="")
    (folder / "study.toml").write_text(STUDY + more)
    return folder / "study.toml"


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


def prepared(folder, more):
    return prepare(study_in(folder, more))[2][0].problem


@pytest.mark.slow
def test_crossvalidate_hides_close_holes_together_and_beats_kriging(tmp_path, geozoo, edit):
    study = study_in(tmp_path, '[boreholes]\nfile = "holes.csv"\nwithhold = true\n')
    # Given priors are tested here, since this model is compiled for no other test anyway.
    edit(study, "-500", '{ distribution = "uniform", low = -550, high = -450 }')
    edit(study, "[basin]", "[basin]\nresidual_length_m = 1200")
    assert geozoo("crossvalidate", study, "--out", tmp_path)[0] == 0
    contrast = summary_in(tmp_path)["quantities"]["density_contrast"]
    assert -550 < contrast["q05"] < -500 < contrast["q95"] < -450
    score = summary_in(tmp_path)["cross_validation"]["depth"]
    assert score.keys() == SCORE | {"skill_q05", "skill_q95"} | OF_SLAB
    assert (score["cases"], score["baseline"], score["coverage_90"]) == (5, "kriging", 1)
    assert score["skill"] == pytest.approx(1 - score["crps"] / score["baseline_crps"])
    assert 0 < score["skill_q05"] < score["skill"] < score["skill_q95"] < 1
    block = xr.load_datatree(tmp_path / "posterior.nc")["cross_validation_depth"]["block"].values
    assert (block[1] == block[2], len(set(block))) == (True, 4)
    page = (tmp_path / "report.html").read_text()
    assert geozoo("report", tmp_path)[0] == 0
    assert page == (tmp_path / "report.html").read_text()
    assert "5 cross-validated depths" in page
    assert "of the anomaly went to other geology" in page
    assert "uniform(low -550, high -450)" in page
    assert "length fixed at 1200 m" in page


@pytest.mark.parametrize(
    ("more", "reason"),
    [
        ('[boreholes]\nfile = "holes.csv"\nwithhold = true\n', "miss the 5 withheld depths"),
        ('[boreholes]\nfile = "holes.csv"\nwithhold = true\nreached = false\n', "went deeper"),
    ],
)
def test_withheld_holes_that_contradict_make_it_untrusted(tmp_path, geozoo, more, reason):
    status, out, error = geozoo("run", study_in(tmp_path, more, factor=5), "--out", tmp_path)
    summary = summary_in(tmp_path)
    assert (status, summary["converged"], summary["trusted"]) == (3, True, False)
    assert "CONTRADICTED" in out
    assert reason in error


@pytest.mark.slow
def test_an_unconverged_refit_is_untrusted_however_it_is_worded(tmp_path, monkeypatch):
    sample = cross_validation.checked_posterior

    def too_briefly(target, settings, *others):
        return sample(target, replace(settings, draws=20, chains=1), *others)

    monkeypatch.setattr(cross_validation, "checked_posterior", too_briefly)
    monkeypatch.setattr(cross_validation.reweighting, "weights_hold", lambda *_: False)
    monkeypatch.setattr(cross_validation, "REFIT", "Fold {number}")
    study = study_in(tmp_path, '[boreholes]\nfile = "holes.csv"\n')
    studies.cross_validate(study, tmp_path, progress=False)
    summary = summary_in(tmp_path)
    assert not summary["converged"]
    assert not summary["trusted"]
    assert summary["verdict"] == "NOT CONVERGED: do not use the cross-validation's score."
    assert summary["findings"][0]["code"] == "refit_unconverged"
    assert summary["findings"][0]["text"].startswith("Fold 1 did not converge.")
    assert summary["warnings"] == [finding["text"] for finding in summary["findings"]]
    saved = xr.load_datatree(tmp_path / "posterior.nc")["cross_validation_depth"]
    assert saved.attrs["unconverged"].splitlines() == summary["warnings"][:4]


def test_with_nothing_drilled_the_headline_says_so(tmp_path, geozoo):
    study = study_in(tmp_path, '[[sites]]\nname = "farm"\nx_m = 3000\n')
    status, out, _ = geozoo("run", study, "--out", tmp_path)
    assert (status, "along the profile, and untested" in out) == (0, True)
    found = summary_in(tmp_path)["quantities"]
    smooth, drilled = found["site_depth[farm]"], found["drilled_depth[farm]"]
    scale = prepare(study)[2][0].problem.problem.setup.priors.depth_scale
    scatter = 0.09 * scale * np.e  # the RMS of its lognormal prior
    expected = np.linalg.norm([smooth["sd"], 5, 0.01 * smooth["mean"], scatter])
    assert drilled["sd"] == pytest.approx(expected, rel=0.1)


@pytest.mark.slow
def test_a_truth_is_scored_against_the_prior(tmp_path):
    study = study_in(tmp_path, '[truth]\nfile = "holes.csv"\n')
    summary = studies.run(study, tmp_path, progress=False).attrs["summary"]
    score = summary["withheld"]["depth"]
    assert (score["cases"], score["baseline"], summary["trusted"]) == (4, "the prior", True)
    assert score["skill"] > 0.5


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("", "this study has no [boreholes]"),
        ('[boreholes]\nfile = "holes.csv"\nwhere = { x = [2000, 3500] }', "has 3 such holes in 2"),
        ('[boreholes]\nfile = "holes.csv"\nreached = false', "has 0 such holes"),
        ('[boreholes]\nfile = "holes.csv"\ngiven = 2', "raise or remove given"),
        ('[boreholes]\nfile = "holes.csv"\ngiven = 6', "given is 6, of only 5"),
        ('[boreholes]\nfile = "holes.csv"\ngiven = 3\nwithhold = true', "not both"),
        ('[boreholes]\nfile = "holes.csv"\nwhere = { depth = 7 }', "no row is left"),
        ('[boreholes]\nfile = "holes.csv"\n[outcrop]\nfile = "holes.csv"', "cell holds outcrop"),
    ],
)
def test_one_message_before_any_sampling(tmp_path, geozoo, more, message):
    status, _, error = geozoo("crossvalidate", study_in(tmp_path, more), "--out", tmp_path / "out")
    assert (status, message in error, error.count("\n")) == (2, True, 1)
    assert not (tmp_path / "out").exists()


def test_a_model_with_no_wells_says_so(tmp_path, geozoo):
    study = studies.example("saturation-curve", tmp_path)
    status, _, error = geozoo("crossvalidate", study, "--out", tmp_path)
    assert (status, "no wells to hide" in error) == (2, True)


def test_a_column_of_basement_elevations_is_guessed(tmp_path, edit):
    study = study_in(tmp_path, '[boreholes]\nfile = "holes.csv"', factor=-1)
    edit(tmp_path / "holes.csv", "depth", "Basement_Elevation")
    holes = prepare(study)[2][0].problem.holes
    assert holes.depth == pytest.approx(bowl(HOLES), abs=1e-3)


def test_the_share_of_the_fill_that_the_residual_cancels():
    fill, other = -bowl(X) / 50, np.sin(X / 100)
    other -= fill * (other @ fill) / (fill @ fill)
    parts = {"fill_gravity": fill, "residual": other - 0.5 * fill}
    draws = {name: (("chain", "draw", "station"), one[None, None]) for name, one in parts.items()}
    assert cancelled_share({"posterior": xr.Dataset(draws)}) == pytest.approx(0.5)


def test_given_splits_the_holes(tmp_path):
    found = prepared(tmp_path, '[boreholes]\nfile = "holes.csv"\ngiven = 2')
    fitted, withheld = found.problem.boreholes, found.withheld
    assert fitted.x.size == 2
    assert sorted([*fitted.x, *withheld.x]) == HOLES.tolist()
    assert withheld.depth == pytest.approx(bowl(withheld.x), abs=1e-3)


def test_outcrop_as_stretches_of_a_profile(tmp_path):
    (tmp_path / "o.csv").write_text("Polygon;x (km)\nWest;0\nwest;0,6\nEast;5,7\nEast;7\n")
    problem = prepared(tmp_path, '[outcrop]\nfile = "o.csv"').problem
    assert problem.setup.grid.x[problem.setup.outcrop_cells].tolist() == [150, 450, 5850]


def test_a_long_chain_of_close_holes_is_cut_up(tmp_path):
    points = np.column_stack([np.arange(0, 6000, 100), np.zeros(60)])
    labels = scores.neighbourhoods(prepared(tmp_path, "").problem, points, 150)
    assert max(np.ptp(points[labels == label, 0]) for label in labels) <= 600
    assert 9 <= len(set(labels)) <= 16


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
def test_a_netcdf_grid_is_a_table_of_its_nodes(tmp_path, engine):
    bed = (("y", "x"), [[1, 2, np.nan], [4, 5, 6.5]], {"units": "km"})
    kind = (("x", "y"), [[1, 0], [0, 1], [1, 1]])
    grid = xr.Dataset({"bed": bed, "kind": kind, "crs": 0}, {"x": [0, 10, 20], "y": [7, 3]})
    grid.to_netcdf(tmp_path / "grid.nc", engine=engine)
    table = read_table(tmp_path / "grid.nc").where({"KIND": 1})
    found = [table.values(table.find(name), "m") for name in ("x", "y", "bed")]
    expected = [[0, 7, 1000], [10, 3, 5000], [20, 3, 6500], [20, 7, np.nan]]
    np.testing.assert_array_equal(sorted(zip(*found, strict=True)), expected)
