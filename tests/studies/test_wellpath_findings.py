"""What a well path study says of damaged inputs. Modes stand in for the sampler's draws."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from geozoo.formats.export import write_csv
from geozoo.formats.segy_writer import write_segy
from geozoo.results.codes import Code
from geozoo.results.model_groups import WellPathLogs
from geozoo.results.wellpath_checks import WellPathChecks
from geozoo.studies.inputs import Inputs
from geozoo.studies.wellpath import findings, keys, reading, saved, texture
from geozoo.studies.wellpath.study import WellPathStudy
from geozoo.studies.wellpath.synthetic import scene
from geozoo.studies.wells import DeviationKeys, read_survey


@pytest.fixture(scope="module")
def problem_and_truth():
    return scene(np.random.default_rng(1), (64, 48, 90))


@pytest.fixture
def problem(problem_and_truth):
    return problem_and_truth[0]


def result_along(problem, position):
    """A result whose draws are all of the path that is nearest to these log points."""
    setup = problem.setup
    displacement = setup.paths.point_sources @ setup.informed_subspace.T
    error = np.linalg.lstsq(displacement, (position - setup.points.position).ravel())[0]
    position = setup.points.position + (displacement @ error).reshape(-1, 3)
    draws = {
        "survey_error": (("chain", "draw", "pattern"), np.tile(error, (1, 50, 1))),
        "position": (("chain", "draw", "point", "axis"), np.tile(position, (1, 50, 1, 1))),
    }
    result = xr.DataTree.from_dict(
        {"posterior": xr.Dataset(draws, {"chain": [0], "draw": range(50)})}
    )
    saved.attach_paths(result, problem, seed=1)
    findings.attach(result, setup, seed=1)
    result["impedance"] = xr.Dataset({"mean": ("depth", [0])})
    return result


def texts(result, code):
    return " ".join(one.text for one in findings.of(result) if one.code is code)


def test_the_true_path_has_no_grave_finding(problem_and_truth):
    problem, truth = problem_and_truth
    result = result_along(problem, truth.position)
    assert {one.severity for one in findings.of(result)} <= {"caution"}
    assert WellPathLogs.of(result).misfit == pytest.approx(1, abs=0.3)
    assert WellPathChecks.of(result).against_reversed > 7
    assert "muted" not in WellPathStudy.headline(result)


def test_the_other_polarity_is_found(problem_and_truth):
    problem, truth = problem_and_truth
    seismic = replace(problem.seismic, amplitude=-problem.seismic.amplitude)
    result = result_along(replace(problem, seismic=seismic), truth.position)
    assert "opposite polarity" in texts(result, Code.WRONG_SIGN)


def test_logs_that_do_not_follow_the_seismic_are_found(problem_and_truth):
    problem, truth = problem_and_truth
    well = replace(problem.wells[0], impedance=problem.wells[0].impedance[::-1])
    result = result_along(replace(problem, wells=well), truth.position)
    assert "likelier without it" in texts(result, Code.WELL_CONTRADICTS)


def test_a_spike_in_the_log_is_named(problem_and_truth):
    problem, truth = problem_and_truth
    well = problem.wells[0]
    well = replace(well, impedance=np.where(well.log_depth == 2550, 1.4, 1) * well.impedance)
    result = result_along(replace(problem, wells=well), truth.position)
    assert "At 2550 m in 'S-1'" in texts(result, Code.DATUM_DECIDES)


def test_a_path_far_from_its_survey_contradicts_it(problem):
    """Each of 50 steps is one standard deviation deeper, so the end is sqrt(50) of them."""
    deeper = np.outer(np.arange(1, 51), [0, 0, 1.5])
    result = result_along(problem, problem.setup.points.position + deeper)
    assert "+75 m in depth, which is 7.1" in texts(result, Code.STATED_VALUE_CONTRADICTED)


def test_the_headline_gives_the_share_that_is_dead(problem):
    amplitude = np.where(np.arange(90) < 72, problem.seismic.amplitude, np.nan)
    muted = replace(problem, seismic=replace(problem.seismic, amplitude=amplitude))
    result = result_along(muted, muted.setup.points.position)
    assert "20% of the seismic is missing or muted" in WellPathStudy.headline(result)


@pytest.mark.parametrize(
    ("stated", "words"),
    [
        ({"scale": 40_000}, "times as strong"),
        ({"noise": 20}, "Neighbouring traces differ"),
        ({"velocity": 5000, "scale": None}, "reflections repeat"),
    ],
)
def test_the_seismic_contradicts_a_stated_value(problem, stated, words):
    wrong = replace(problem, seismic=replace(problem.seismic, **stated))
    (finding,) = texture.findings(wrong.setup)
    assert finding.code is Code.STATED_VALUE_CONTRADICTED
    assert words in finding.text


def test_noise_is_not_seismic(problem):
    noise = np.random.default_rng(0).normal(0, 290, problem.seismic.amplitude.shape)
    wrong = replace(problem, seismic=replace(problem.seismic, amplitude=noise))
    assert [one.code for one in texture.findings(wrong.setup)] == [Code.NO_SIGNAL]


def test_an_inner_mute_is_read_as_no_data(problem, tmp_path):
    traces = problem.seismic.amplitude[:12, 0].copy()
    traces[3:6, 30:50] *= 1e-3
    number = np.arange(12)
    geometry = [0 * number + 1, number + 1, 500_000 + 25 * number, 0 * number + 6_000_000]
    write_segy(tmp_path / "line.sgy", traces, problem.seismic.vertical, "", geometry, True)
    inputs = Inputs(tmp_path)
    options = keys.SeismicKeys(file="line.sgy", velocity_m_s=2500, ricker_hz=40)
    seismic = reading.read_seismic(inputs, options, *reading.open_cube(inputs, options), None, [])
    assert np.isnan(seismic.amplitude[3:6, 30:50]).all()
    assert np.isfinite(seismic.amplitude[6:]).all()
    assert [one.code for one in inputs.findings] == [Code.SAMPLES_LEFT_OUT]


@pytest.mark.parametrize(("slip", "count"), [(0, 0), (20, 1)])
def test_a_station_that_swerves_is_named(tmp_path, slip, count):
    """The hole builds at 10 degrees in 30 m, which is steep, but steady."""
    inclination = 10.0 * np.arange(9) + slip * (np.arange(9) == 4)
    table = {"md (m)": 30.0 * np.arange(9), "inc (deg)": inclination, "azi (deg)": [40] * 9}
    write_csv(tmp_path / "survey.csv", "", table)
    inputs = Inputs(tmp_path)
    options = DeviationKeys(file="survey.csv")
    read_survey(inputs.table("deviation", options), options)
    assert sum("at 120 m, on line 6" in text for text in inputs.warnings) == count
