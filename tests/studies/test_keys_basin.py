"""A basin study's keys, each against a closed form or a known place."""

import numpy as np
import pymc as pm
import pyproj
import pytest
from scipy import constants, integrate, stats

from geozoo import InputError, studies
from geozoo.formats.export import write_csv
from geozoo.studies.runner import prepare

G_MGAL = 1e5 * constants.G
DISTANCE = np.arange(0.0, 5001, 250)
CONSTANT = "contrast_kg_m3 = -500"
UTM = "EPSG:32631"
TO_DEGREES = pyproj.Transformer.from_crs(UTM, "EPSG:4326", always_xy=True)


def write_profile(folder, density=CONSTANT, basin="", more="", elevation=0.0):
    anomaly = -1 - 6 * np.exp(-(((DISTANCE - 2500) / 1200) ** 2))
    columns = {
        "distance (m)": DISTANCE,
        "elevation (m)": np.full(DISTANCE.size, elevation),
        "anomaly (mGal)": anomaly,
    }
    write_csv(folder / "stations.csv", "", columns)
    study = folder / "study.toml"
    study.write_text(f"""
        model = "basin"
        [stations]
        file = "stations.csv"
        x = "distance"
        noise_mgal = 0.3
        [density]
        {density}
        [basin]
        cell_size_m = 250
        {basin}
        {more}
    """)
    return study


def write_map(folder, stations="", more=""):
    """Stations in degrees, on a grid 0.01 degrees apart."""
    longitude, latitude = np.meshgrid(3 + 0.01 * np.arange(8), 50 + 0.01 * np.arange(7))
    columns = {
        "longitude": longitude.ravel(),
        "latitude": latitude.ravel(),
        "anomaly (mGal)": -2 - 0.1 * np.arange(longitude.size),
    }
    write_csv(folder / "stations.csv", "", columns)
    study = folder / "study.toml"
    study.write_text(f"""
        model = "basin"
        [stations]
        file = "stations.csv"
        crs = "{UTM}"
        {stations}
        [density]
        {CONSTANT}
        {more}
    """)
    return study


def write_boreholes(folder, distances, depth=300.0):
    columns = {"distance (m)": distances, "depth (m)": [depth] * len(distances)}
    write_csv(folder / "holes.csv", "", columns)


def basin_of(study):
    return prepare(study)[2][0].problem.problem


def pull_of_level_fill(basin, depth):
    """At the middle station, with the distances from it to the grid's two ends."""
    centres = np.asarray(basin.coords["x"])
    middle = DISTANCE.size // 2
    ends = np.array([centres[0] - 125, centres[-1] + 125]) - DISTANCE[middle]
    return basin.forward(np.full(centres.size, depth))[middle], np.abs(ends)


def pull_of_endless_strip(contrast, depth, ends, height=0.0):
    """Each thin sheet pulls with 2 G contrast dz times the angle that it subtends."""

    def sheet(z):
        return 2 * G_MGAL * contrast(z) * np.arctan2(ends, z + height).sum()

    return integrate.quad(sheet, 0, depth)[0]


@pytest.mark.parametrize(
    ("keys", "contrast"),
    [
        pytest.param(
            'law = "exponential"\ncontrast_kg_m3 = -500\ndecay_per_km = 1.5',
            lambda z: -500 * np.exp(-1.5 * z / 1000),
            id="exponential",
        ),
        pytest.param(
            'law = "exponential"\ncontrast_kg_m3 = -500\ndecay_per_km = 1.5\n'
            "deep_contrast_kg_m3 = -200",
            lambda z: -200 - 300 * np.exp(-1.5 * z / 1000),
            id="exponential to a deep contrast",
        ),
        pytest.param(
            'law = "hyperbolic"\ncontrast_kg_m3 = -500\nscale_km = 2',
            lambda z: -500 * (2000 / (z + 2000)) ** 2,
            id="hyperbolic",
        ),
        pytest.param(
            'law = "parabolic"\ncontrast_kg_m3 = -500\nalpha_kg_m3_per_km = 150',
            lambda z: (-500) ** 3 / (-500 - 150 * z / 1000) ** 2,
            id="parabolic",
        ),
        pytest.param(
            'law = "table"\ndepths_m = [0, 300, 1000]\ncontrasts_kg_m3 = [-600, -350, -250]',
            lambda z: np.interp(z, [0, 300, 1000], [-600, -350, -250]),
            id="table",
        ),
    ],
)
def test_a_density_law_pulls_as_its_equation_says(tmp_path, keys, contrast):
    basin = basin_of(write_profile(tmp_path, density=keys))
    pull, ends = pull_of_level_fill(basin, 800)
    assert pull == pytest.approx(pull_of_endless_strip(contrast, 800, ends), rel=2e-3)


def test_ground_elevation_puts_the_fill_below_an_airborne_survey(tmp_path):
    basin = basin_of(write_profile(tmp_path, basin="ground_elevation_m = 100", elevation=700))
    pull, ends = pull_of_level_fill(basin, 800)
    expected = pull_of_endless_strip(lambda z: -500, 800, ends, height=600)
    assert pull == pytest.approx(expected, rel=2e-3)


def test_strike_length_is_the_whole_length_of_the_cells_across_the_line(tmp_path):
    basin = basin_of(write_profile(tmp_path, basin="strike_length_m = 1200"))
    pull, ends = pull_of_level_fill(basin, 800)

    def solid_angle(z):
        return 2 * np.arctan2(ends * 600, z * np.sqrt(ends**2 + 600**2 + z**2)).sum()

    assert pull == pytest.approx(-500 * G_MGAL * integrate.quad(solid_angle, 0, 800)[0], rel=2e-3)


def test_a_window_in_degrees_keeps_the_stations_inside_it(tmp_path):
    study = write_map(tmp_path, stations="window_deg = [3.015, 3.055, 50.005, 50.035]")
    stations = basin_of(study).stations
    longitude, latitude = TO_DEGREES.transform(stations.x, stations.y)
    assert stations.x.size == 12
    assert np.unique(longitude.round(6)) == pytest.approx([3.02, 3.03, 3.04, 3.05])
    assert np.unique(latitude.round(6)) == pytest.approx([50.01, 50.02, 50.03])


def test_a_site_in_degrees_is_projected_as_the_stations_are(tmp_path):
    site = '[[sites]]\nname = "farm"\nlongitude_deg = 3.043\nlatitude_deg = 50.021'
    basin = basin_of(write_map(tmp_path, more=site))
    expected = TO_DEGREES.transform(3.043, 50.021, direction="INVERSE")
    assert np.ravel(basin.sites["farm"]) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("percent", [0, 25])
def test_a_boreholes_error_grows_with_depth_by_its_percentage(tmp_path, percent):
    write_boreholes(tmp_path, [2500.0], depth=300.0)
    holes = f'[boreholes]\nfile = "holes.csv"\nerror_m = 20\nerror_percent = {percent}'
    model = basin_of(write_profile(tmp_path, basin="scatter_m = 15", more=holes)).model()
    level = pm.do(model, {"depth": np.full(len(model.coords["x"]), 400.0)})
    log_density = level.compile_logp([level["basement_depth"]], mode="FAST_COMPILE")
    expected = stats.norm.logpdf(300, 400, np.linalg.norm([20, 400 * percent / 100, 15]))
    assert log_density(model.initial_point()) == pytest.approx(expected)


@pytest.mark.parametrize(("within", "places"), [(1200, 2), (2200, 1)])
def test_holes_within_the_grouping_distance_count_as_one_place(tmp_path, within, places):
    write_boreholes(tmp_path, [1000.0, 2000.0, 4000.0])
    holes = f'[boreholes]\nfile = "holes.csv"\ngroup_within_m = {within}'
    study = write_profile(tmp_path, more=holes)
    with pytest.raises(InputError, match=f"3 such holes in {places} place"):
        studies.cross_validate(study, tmp_path / "out", progress=False)


def test_a_planned_boreholes_error_grows_with_depth_by_its_percentage(tmp_path):
    """A reading of error e takes v^2 / (v + e^2) from the variance v of what it reads."""
    write_csv(tmp_path / "places.csv", "", {"distance (m)": [2500.0]})
    design = """
        residual_field = false
        [sampler]
        method = "laplace"
        draws = 200
        [[sites]]
        name = "farm"
        x_m = 2500
        [design]
        measure = "borehole"
        target = "site_depth"
        error_m = 1
        error_percent = 30
        candidates = { file = "places.csv" }
    """
    result = studies.run(write_profile(tmp_path, more=design), tmp_path / "out", progress=False)
    summary = result.attrs["summary"]
    variance = summary["design"]["value"]
    reduction = variance - summary["design"]["chosen"][0]["value"]
    error = np.sqrt(variance**2 / reduction - variance)
    assert error == pytest.approx(0.3 * summary["quantities"]["site_depth[farm]"]["q50"], rel=0.1)
