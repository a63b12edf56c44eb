"""A well path study's keys for its seismic, its survey's errors and its impedance prior."""

import numpy as np
import pymc as pm
import pytest
import segyio
import welleng

from geozoo import InputError, studies
from geozoo.formats.export import write_csv
from geozoo.formats.segy_writer import write_segy
from geozoo.studies.runner import prepare

FOOT = 0.3048
TRACES = 60
SAMPLES = 48
EAST = 500_000 + 20.0 * np.arange(TRACES)
NORTH = 6_000_000.0
DEPTH = 1000 + 4.0 * np.arange(SAMPLES)
# An arc of radius 1,100 m from the vertical to the horizontal, and then straight on due east.
HEEL = 1100 * np.pi / 2
MEASURED = np.r_[np.linspace(0, HEEL, 46), HEEL + 30 * np.arange(1, 21)]
INCLINATION = np.degrees(MEASURED / 1100).clip(max=90)
LOGGED = HEEL + np.arange(0.0, 601, 5)

IN_DEPTH = "velocity_m_s = 2500\nricker_hz = 30"
RANDOM_WALK = "lateral_m = 0.1, vertical_m = 0.1"


def write_line(folder, vertical=DEPTH, is_depth=True):
    """A line that runs east, along the well."""
    amplitude = np.random.default_rng(0).normal(0, 0.02, (TRACES, SAMPLES))
    geometry = [np.ones(TRACES), 1 + np.arange(TRACES), EAST, np.full(TRACES, NORTH)]
    write_segy(folder / "line.sgy", amplitude, vertical, "", geometry, is_depth)


@pytest.fixture
def read(tmp_path):
    write_line(tmp_path)
    survey = {"md (m)": MEASURED, "inc (deg)": INCLINATION, "azi (deg)": [90] * MEASURED.size}
    write_csv(tmp_path / "survey.csv", "", survey)
    log = {"md (m)": LOGGED, "impedance (kg/m2/s)": 6e6 + 1e5 * np.sin(LOGGED / 50)}
    write_csv(tmp_path / "log.csv", "", log)
    trend = {"depth (m)": [0, 3000], "impedance (kg/m2/s)": [6e6, 6e6]}
    write_csv(tmp_path / "trend.csv", "", trend)

    def problem(seismic=IN_DEPTH, logs="points = 6", errors=RANDOM_WALK, more=""):
        study = tmp_path / "study.toml"
        study.write_text(f"""
            model = "wellpath"
            [seismic]
            file = "line.sgy"
            {seismic}
            [trend]
            file = "trend.csv"
            [[wells]]
            name = "A"
            x_m = {EAST[0] + 300 - 1100}
            y_m = {NORTH}
            elevation_m = 0
            deviation = {{ file = "survey.csv" }}
            logs = {{ file = "log.csv", noise_percent = 0.1, {logs} }}
            errors = {{ {errors} }}
            {more}
        """)
        return prepare(study)[2][0].problem.problem

    return problem


def test_domain_reads_a_file_labelled_as_time_in_depth(tmp_path, read):
    write_line(tmp_path, is_depth=False)
    seismic = read(f'{IN_DEPTH}\ndomain = "depth"').seismic
    assert seismic.time_depth is None
    assert seismic.vertical == pytest.approx(DEPTH)


def test_domain_reads_a_file_labelled_as_depth_in_time(tmp_path, read):
    """At 2,200 m/s the well lies at 1,000 ms, so only as times do the samples reach it."""
    time = 920 + 3.0 * np.arange(SAMPLES)
    write_line(tmp_path, time, is_depth=True)
    write_csv(tmp_path / "shots.csv", "", {"depth (m)": [0, 2200], "twt (ms)": [0, 2000]})
    problem = read('ricker_hz = 30\ndomain = "time"', more='[checkshots]\nfile = "shots.csv"')
    assert problem.seismic.vertical == pytest.approx(time)
    assert problem.seismic.time_depth.tolist() == [[0, 0], [2200, 2000]]


def test_depth_unit_converts_a_file_in_feet(tmp_path, read):
    feet = 3300 + 12.0 * np.arange(SAMPLES)
    write_line(tmp_path, feet)
    seismic = read(f'{IN_DEPTH}\ndepth_unit = "ft"').seismic
    assert seismic.vertical == pytest.approx(FOOT * feet)
    assert seismic.steps == pytest.approx(np.array([[20, 0]]))


@pytest.mark.parametrize(("unit", "first", "metres"), [("m", 1000, 1), ("ft", 3300, FOOT)])
def test_a_sample_interval_is_in_metres_whatever_the_files_unit(
    tmp_path, read, unit, first, metres
):
    write_line(tmp_path, first + np.arange(float(SAMPLES)))
    seismic = read(f'{IN_DEPTH}\ndepth_unit = "{unit}"\nsample_interval_m = 5').seismic
    assert seismic.vertical == pytest.approx(first * metres + 5 * np.arange(SAMPLES))


def test_a_line_is_placed_by_the_coordinates_at_the_stated_bytes(tmp_path, read):
    with segyio.open(tmp_path / "line.sgy", "r+", ignore_geometry=True) as file:
        for number, header in enumerate(file.header):
            header[73] = 100 * (499_900 + 25 * number)
            header[77] = 100 * 6_000_004
    seismic = read(f"{IN_DEPTH}\nx_byte = 73\ny_byte = 77").seismic
    assert seismic.origin == pytest.approx([499_900, 6_000_004], abs=0.01)
    assert seismic.steps == pytest.approx(np.array([[25, 0]]), abs=1e-6)


def test_a_wavelet_file_turned_by_180_degrees_is_its_negative(tmp_path, read):
    lags = np.arange(-60, 61, 2.0)
    squared = (np.pi * 25 * lags / 1000) ** 2
    ricker = (1 - 2 * squared) * np.exp(-squared)
    write_csv(tmp_path / "wavelet.csv", "", {"time (ms)": lags, "amplitude": ricker})
    problem = read('velocity_m_s = 2500\nwavelet_file = "wavelet.csv"\nphase_deg = 180')
    wavelet = problem.seismic.wavelet
    assert np.interp(lags, wavelet.time, wavelet.amplitude) == pytest.approx(-ricker, abs=1e-3)


def surveyed(model):
    """The model with the well where its survey puts it."""
    return pm.do(model, {"survey_error": np.zeros(len(model.coords["pattern"]))})


def test_only_the_logs_between_the_stated_depths_are_fitted(read):
    model = read(logs=f"points = 6, depths_m = [{HEEL + 200}, {HEEL + 400}]").model()
    east = pm.draw(surveyed(model)["position"], mode="FAST_COMPILE")[:, 0]
    past_heel = east - (EAST[0] + 300)
    assert past_heel.min() == pytest.approx(200, abs=20)
    assert past_heel.max() == pytest.approx(400, abs=20)


@pytest.mark.parametrize(("revision", "name"), [(4, "ISCWSA MWD Rev4"), (5, "ISCWSA MWD Rev5.11")])
def test_a_revision_gives_that_iscwsa_models_uncertainty(read, revision, name):
    field = "total_field_nt = 50000, dip_deg = 72, declination_deg = -4"
    model = read(errors=f'model = "mwd", {field}, revision = {revision}').model()
    count = len(model.coords["pattern"])
    position = model["position"]
    last_point = [
        position.eval({model["survey_error"]: error}, mode="FAST_COMPILE")[-1]
        for error in np.vstack([np.zeros(count), np.eye(count)])
    ]
    sd = np.linalg.norm(np.array(last_point[1:]) - last_point[0], axis=0)

    header = welleng.survey.SurveyHeader(
        b_total=50_000, dip=72, declination=-4, convergence=0.0, azi_reference="true"
    )
    azimuth = np.full(MEASURED.size, 90.0)
    oracle = welleng.survey.Survey(MEASURED, INCLINATION, azimuth, header=header, error_model=name)
    along_hole = HEEL + last_point[0][0] - (EAST[0] + 300)
    expected = [
        np.interp(along_hole, MEASURED, np.sqrt(oracle.cov_nev[:, axis, axis]))
        for axis in (1, 2)  # east and down: the model of a line leaves out errors across it
    ]
    assert sd[[0, 2]] == pytest.approx(expected, rel=0.015)


@pytest.mark.parametrize(
    ("keys", "length", "correlation"),
    [
        pytest.param(
            "lateral_length_m = [150, 50]\nazimuth_deg = 90",
            150,
            lambda r: (1 + r + r**2 / 3) * np.exp(-r),
            id="the long axis along the well",
        ),
        pytest.param(
            "lateral_length_m = [150, 50]\nazimuth_deg = 180",
            50,
            lambda r: (1 + r + r**2 / 3) * np.exp(-r),
            id="the long axis across the well",
        ),
        pytest.param(
            "lateral_length_m = 80\nsmoothness = 1.5",
            80,
            lambda r: (1 + r) * np.exp(-r),
            id="a rougher field",
        ),
    ],
)
def test_the_impedance_prior_has_the_stated_matern_correlation(read, keys, length, correlation):
    """The seismic is so noisy that it leaves the prior as it is."""
    problem = read(
        f"{IN_DEPTH}\nscale = 1\nnoise_rms = 10\ncoherent_noise_percent = 0",
        more=f"[impedance]\nsd_percent = 8\nvertical_length_m = 12\n{keys}",
    )
    model = surveyed(problem.model())
    position, logs = pm.draw(
        [model["position"], model["log_impedance"]], 1000, random_seed=1, mode="FAST_COMPILE"
    )
    spacing = np.diff(position[0, :, 0]).mean()
    between_neighbours = np.diag(np.corrcoef(logs.T), 1).mean()
    assert between_neighbours == pytest.approx(correlation(spacing / length), abs=0.04)


def test_keys_for_depth_do_not_pass_unnoticed_on_seismic_in_time(tmp_path, read):
    write_line(tmp_path, 920 + 3.0 * np.arange(SAMPLES), is_depth=False)
    write_csv(tmp_path / "shots.csv", "", {"depth (m)": [0, 2200], "twt (ms)": [0, 2000]})
    shots = '[checkshots]\nfile = "shots.csv"'
    with pytest.raises(InputError, match="not sample_interval_m"):
        read("ricker_hz = 30\nsample_interval_m = 4", more=shots)
    read('ricker_hz = 30\ndepth_unit = "ft"', more=shots)
    assert "depth_unit is not used" in studies.check(tmp_path / "study.toml")


def test_checkshots_with_no_rocks_speed_at_the_logs_are_named(tmp_path, read):
    write_line(tmp_path, 920 + 3.0 * np.arange(SAMPLES), is_depth=False)
    for wild, is_named in ((0, False), (75, True)):
        shots = {
            "depth (m)": [0, 990, 1078, 1166, 2200],
            "twt (ms)": [0, 900, 980 + wild, 1060, 2000],
        }
        write_csv(tmp_path / "shots.csv", "", shots)
        read("ricker_hz = 30", more='[checkshots]\nfile = "shots.csv"')
        assert ("lines 4 and 5 are 88 m" in studies.check(tmp_path / "study.toml")) == is_named
