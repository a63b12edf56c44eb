"""A basin study's layers, picks and maps, its observed gravity, `forward`, and its tables."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import constants

from geozoo import InputError, studies
from geozoo.formats.export import write_csv
from geozoo.studies.basin import baselines
from geozoo.studies.runner import prepare

SLAB = 2e5 * np.pi * constants.G
X = np.arange(0.0, 8001, 250)
BOWL = -2 - 9 * np.exp(-(((X - 4000) / 1500) ** 2))
HILLS = 600 + 500 * np.sin(X / 400)
SHARED = Path(__file__).parents[3] / "shared" / "data"
CLEAR_LAKE = Path(os.environ.get("GEOZOO_DATA", SHARED)) / "gravity" / "clear_lake"
TERRAIN = '[[layers]]\nname = "rock"\ntop = "ground"\nbottom = 0\ncontrast_kg_m3 = 2670\n'


def write(folder, more="", anomaly=BOWL, elevation=0.0, basin="", **tables):
    columns = {"distance (m)": X, "elevation (m)": 0 * X + elevation, "anomaly (mGal)": anomaly}
    for name, table in {"stations": columns, **tables}.items():
        write_csv(folder / f"{name}.csv", "", table)
    (folder / "study.toml").write_text(f"""
        model = "basin"
        [stations]
        file = "stations.csv"
        noise_mgal = 0.2
        [density]
        contrast_kg_m3 = -500
        [basin]
        cell_size_m = 250
        {basin}
        {more}
    """)
    return folder / "study.toml"


def basin_of(study):
    return prepare(study)[2][0].problem.problem


def codes(study):
    return [str(finding.code) for finding in prepare(study)[1].findings]


@pytest.mark.parametrize("gradient", [2670 * SLAB, 2670 * SLAB - 0.3086])
def test_an_anomaly_that_follows_the_terrain_is_found(tmp_path, gradient):
    anomaly = BOWL + gradient * (HILLS - 600)
    assert "unreduced" in codes(write(tmp_path, "", anomaly, HILLS, 'regional = "constant"'))


def test_terrain_as_a_layer_takes_that_away(tmp_path):
    study = write(tmp_path, TERRAIN + "slab = true", BOWL + 2670 * SLAB * HILLS, HILLS)
    assert basin_of(study).setup.stations.anomaly == pytest.approx(BOWL, abs=1e-6)
    assert not {"unreduced", "follows_terrain"} & set(codes(study))


@pytest.mark.parametrize(("heading", "sign"), [("elevation (m)", -1), ("depth (km)", 1e-3)])
def test_a_moho_is_read_as_an_elevation_or_a_depth(tmp_path, heading, sign):
    layer = '[[layers]]\nname = "mantle"\ntop = { file = "moho.csv" }\ncontrast_kg_m3 = 400\n'
    moho = {"distance (m)": X, heading: sign * (30_000 + X / 8)}
    problem = basin_of(write(tmp_path, layer + "uncertainty_percent = 10", moho=moho))
    assert problem.layers[0].top[:, 1] == pytest.approx(-30_000 - X / 8)
    assert problem.layers[0].uncertainty == 0.1


def test_a_known_regional_a_starting_surface_and_a_map_of_the_contrast(tmp_path):
    sections = """
        [known_regional]
        file = "maps.csv"
        [prior_depth]
        file = "maps.csv"
        basement_elevation = "basement"
        [contrast_map]
        file = "maps.csv"
        contrast = "contrast"
    """
    maps = {"distance (m)": X, "regional (mGal)": X / 1000, "basement (m)": -X / 10}
    maps["contrast (g/cm3)"] = -0.4 - X / 40_000
    problem = basin_of(write(tmp_path, sections, BOWL + X / 1000, 50, maps=maps))
    assert problem.setup.stations.anomaly == pytest.approx(BOWL)
    assert problem.prior_depth[:, 1] == pytest.approx(50 + X / 10)
    assert -500 * problem.setup.contrast_factors == pytest.approx(-400 - problem.coords["x"] / 40)


@pytest.mark.parametrize(("heading", "time"), [("twt (ms)", 400), ("TWT (s)", 0.4), ("owt", 200)])
def test_picks_in_time_become_depths_with_their_errors(tmp_path, heading, time):
    keys = """
        [picks]
        file = "picks.csv"
        velocity_m_s = 2500
        velocity_uncertainty_percent = 4
        datum_elevation_m = 80
        error_m = 30
        error_length_m = 100
    """
    picks = {"line": ["A", "B"], "distance (m)": [3100, 4100], heading: [time, time]}
    means = basin_of(write(tmp_path, keys, picks=picks)).setup.pick_means
    assert means.depth == pytest.approx([420, 420])
    assert means.patterns.T @ means.patterns == pytest.approx(20**2 + 30**2 * np.eye(2))


@pytest.mark.parametrize(
    ("keys", "message"),
    [("", "give velocity_m_s"), ("velocity_m_s = 2500", "If they are in seconds")],
)
def test_picks_whose_domain_or_unit_is_unclear_are_refused(tmp_path, keys, message):
    picks = {"distance (m)": [3100, 4100], "twt": [0.4, 0.5]}
    with pytest.raises(InputError, match=message):
        prepare(write(tmp_path, f'[picks]\nfile = "picks.csv"\n{keys}', picks=picks))


def test_observed_gravity_loses_somiglianas_normal_gravity(tmp_path, edit):
    latitude = 45 + X / 111_000
    height = 100 + X / 100
    squared_sine = np.sin(np.radians(latitude)) ** 2
    normal = 978032.53359 * (1 + 0.00193185265241 * squared_sine)
    normal /= np.sqrt(1 - 0.00669437999013 * squared_sine)
    columns = {"longitude": 7 + 0.01 * np.sin(X), "latitude": latitude, "elevation": height}
    study = write(tmp_path, stations=columns | {"g": normal - 0.30855 * height + BOWL})
    edit(study, "[stations]", '[stations]\nobserved_gravity = "g"')
    assert basin_of(study).stations.anomaly == pytest.approx(BOWL, abs=0.01)


@pytest.mark.skipif(not CLEAR_LAKE.is_dir(), reason="needs the field data")
def test_clear_lake_is_reduced_as_it_was_published(tmp_path):
    (path,) = CLEAR_LAKE.glob("*.csv")
    (tmp_path / "study.toml").write_text(f"""
        model = "basin"
        stations = {{ file = "{path.as_posix()}", observed_gravity = "OG", average = false }}
        density.contrast_kg_m3 = -400
        basin.regional = "linear"
        {TERRAIN}slab = true
    """)
    prepared = prepare(tmp_path / "study.toml")[2][0].problem
    published = pd.read_csv(path).iloc[prepared.readings.first]
    # Its heights are above the ellipsoid, which lies about 30 m over the published sea level.
    for found, name, offset in (
        (prepared.problem.stations.anomaly, "FAA", -30 * 0.3086),
        (prepared.problem.setup.stations.anomaly, "SBA", -30 * (0.3086 - 2670 * SLAB)),
    ):
        difference = found - published[name]
        assert difference.mean() == pytest.approx(offset, abs=1.2)
        assert difference.std() < 0.5


def test_forward_gives_a_slabs_pull_and_fits_the_regional(tmp_path, geozoo):
    anomaly = -500 * SLAB * 20 + 3 + X / 4000 + 0.1 * (-1) ** np.arange(X.size)
    surface = {"distance (m)": X, "depth (m)": 0 * X + 20}
    study = write(tmp_path, "", anomaly, basin='regional = "linear"', surface=surface)
    status, out, _ = geozoo("forward", study, tmp_path / "surface.csv", "--out", tmp_path)
    assert (status, "is 0.1 mGal RMS" in out) == (0, True)
    table = pd.read_csv(tmp_path / "forward-gravity.csv", comment="#")
    assert table["fill (mGal)"].values == pytest.approx(-500 * SLAB * 20, rel=2e-3)
    assert table["regional (mGal)"].values == pytest.approx(3 + X / 4000, abs=0.01)
    assert geozoo("forward", study, tmp_path / "surface.csv", "--out", tmp_path)[0] == 2
    assert "[prior_depth]" in geozoo("forward", study, "--out", tmp_path / "other")[2]


def test_elevations_that_are_named_as_depths_are_refused(tmp_path):
    start = {"distance (m)": X, "depth (m)": 900 - X / 7}
    with pytest.raises(InputError, match="lies above the ground at 21%"):
        prepare(write(tmp_path, '[prior_depth]\nfile = "start.csv"', start=start))


def test_a_lone_free_air_column_is_the_anomaly(tmp_path):
    study = write(tmp_path, stations={"distance (m)": X, "FAA (mGal)": BOWL})
    assert basin_of(study).stations.anomaly == pytest.approx(BOWL)


def test_the_slab_baseline_is_exact_where_depth_is_a_shifted_slab(tmp_path):
    depth = 300 + BOWL / (-500 * SLAB)
    holes = {"distance (m)": X[::8], "depth (m)": depth[::8]}
    problem = basin_of(write(tmp_path, '[boreholes]\nfile = "holes.csv"', holes=holes))
    rng = np.random.default_rng(1)
    draws = baselines.kriged(problem, problem.boreholes, np.c_[X, 0 * X], rng, with_slab=True)
    assert draws.mean(axis=0) == pytest.approx(depth, abs=2)


def test_a_run_names_its_fill_scores_both_baselines_and_writes_its_tables(tmp_path):
    holes = {"distance (m)": X[2::4], "depth (m)": -55 * BOWL[2::4]}
    more = f'[boreholes]\nfile = "holes.csv"\ngiven = 4\n{TERRAIN}'
    anomaly = BOWL + 2670 * SLAB * 100
    study = write(tmp_path, more, anomaly, 100, 'fill = "ice"\nregional = "linear"', holes=holes)
    result = studies.run(study, tmp_path, quick=True, progress=False)
    summary = result.attrs["summary"]
    score = summary["withheld"]["depth"]
    assert score["baseline"] == "kriging"
    assert score["slab_skill"] == pytest.approx(1 - score["crps"] / score["slab_crps"])
    assert f"skill of {min(score['skill'], score['slab_skill']):.2f}" in summary["headline"]
    assert summary["headline"].startswith("Thickest ice")
    assert "Thickness of the ice" in (tmp_path / "report.html").read_text()

    gravity = pd.read_csv(tmp_path / "fitted-gravity.csv", comment="#")
    parts = [f"{name} (mGal)" for name in ("known", "fill", "regional", "residual", "misfit")]
    assert gravity["observed (mGal)"].values == pytest.approx(anomaly, abs=1e-6)
    assert gravity[parts].sum(axis=1).values == pytest.approx(anomaly, abs=1e-4)
    section = pd.read_csv(tmp_path / "basement-section.csv", comment="#")
    elevation = 100 - result["posterior"]["depth"].values
    exceeded = (elevation > section["basement_elevation_p90 (m)"].values).mean(axis=(0, 1))
    assert exceeded == pytest.approx(0.9, abs=0.002)
