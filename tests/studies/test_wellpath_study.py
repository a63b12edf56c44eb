import json

import numpy as np
import pytest
import segyio
import xarray as xr

from geozoo import InputError, studies
from geozoo.formats.export import write_csv
from geozoo.formats.segy import open_segy
from geozoo.formats.segy_writer import write_segy
from geozoo.formats.table import read_table
from geozoo.studies.inputs import Inputs
from geozoo.studies.runner import prepare
from geozoo.studies.wellpath.examples import write_scene
from geozoo.studies.wells import DeviationKeys, read_survey

NAME = "=1+<b>$x"


@pytest.fixture
def study(tmp_path, edit):
    path = studies.example("well-path", tmp_path)
    truth = write_scene(tmp_path, np.random.default_rng(1), (64, 48, 90))
    (tmp_path / "truth.json").write_text(json.dumps(truth))
    edit(path, "500270", "499870")
    edit(path, "6000620", "6000020")
    return path


def problem_of(study):
    return prepare(study)[2][0].problem.problem


@pytest.mark.slow
def test_a_run_finds_the_well_and_exports_it(study, edit, geozoo):
    edit(study, '"S-1"', f'"{NAME}"')
    edit(study, "realisations = 3", "realisations = 1")
    out = study.parent
    assert geozoo("run", study, "--out", out)[0] == 0
    found = json.loads((out / "summary.json").read_text())["quantities"]
    for name, truth in json.loads((out / "truth.json").read_text()).items():
        quantity = found[name.replace("S-1", NAME)]
        assert abs(quantity["mean"] - truth) < 3.5 * quantity["sd"]
    assert found[f"td_depth[{NAME}]"]["sd"] < 0.6 * 1.5 * np.sqrt(50)
    assert "<b>" not in (out / "report.html").read_text()
    path = read_table(out / "path.csv")
    assert path.find("well").cells[-1] == f"'{NAME}"
    last = path.numbers(path.find("tvdss"))[-1]
    assert last == pytest.approx(found[f"td_depth[{NAME}]"]["mean"], abs=0.01)
    keys = DeviationKeys(file="corrected-survey.csv")
    inputs = Inputs(out)
    survey = read_survey(inputs.table("deviation", keys), keys)
    assert (survey.position(survey.depth[-1])[2] - 25, inputs.warnings) == (
        pytest.approx(last, abs=0.1),
        [],
    )
    mean = xr.load_datatree(out / "posterior.nc")["impedance"]["mean"]
    with segyio.open(out / "impedance-mean.sgy") as file:
        assert (file.ilines[0], file.xlines[-1], file.samples[0]) == (100, 347, 1500)
        assert np.array_equal(segyio.tools.cube(file), mean.values)
    for name in ("posterior.nc", "summary.json", "report.html"):
        (out / name).unlink()
    assert "path.csv" in geozoo("run", study, "--out", out)[2]


def test_a_petrel_survey_in_feet_gives_the_same_well(study, edit):
    before = problem_of(study)
    survey = before.wells[0].survey
    rows = "\n".join(
        f"{md / 0.3048:.6f} {azimuth - 1:.2f} {dip:.2f} {azimuth:.2f}"
        for md, dip, azimuth in zip(survey.depth, survey.inclination, survey.azimuth, strict=True)
    )
    (study.parent / "survey.csv").write_text(
        "# WELL HEAD X-COORDINATE: 499870.0 (m)\n# WELL HEAD Y-COORDINATE: 6000020.0 (m)\n"
        f"# WELL DATUM (KB, Kelly bushing, from MSL): {25 / 0.3048} (ft)\n"
        f"MD       AZIM_TN  INCL  AZIM_GN\nft RKB   deg      deg   deg\n{rows}\n"
    )
    for key in ("x_m", "y_m", "elevation_m"):
        edit(study, f"\n{key} =", f"\n# {key} =")
    assert problem_of(study).setup.points.position == pytest.approx(
        before.setup.points.position, abs=1e-3
    )


def test_logs_in_other_units_are_converted(study, edit):
    well = problem_of(study).wells[0]
    columns = {
        "depth (ft)": well.log_depth[::-1] / 0.3048,
        "DT (us/ft)": (0.3048e6 * 2200 / well.impedance)[::-1],
        "RHOB (g/cm3)": [2.2] * 50,
    }
    write_csv(study.parent / "logs.csv", "", columns)
    edit(study, '"well.las", impedance = "AI"', '"logs.csv"')
    assert problem_of(study).wells[0].impedance == pytest.approx(well.impedance)


def test_a_line_in_time_with_an_estimated_kernel(study, edit):
    cube, folder = problem_of(study).seismic, study.parent
    index = np.arange(48)
    geometry = [0 * index, 0 * index, 500_000 + 30.0 * index, 6_000_000 + 18.0 * index]
    traces, time = cube.amplitude[index, index], 0.8 * cube.vertical
    write_segy(folder / "seismic.sgy", traces, time, "", geometry)
    write_segy(folder / "ai.sgy", 5e6 * np.exp(traces.cumsum(axis=1) / 1e4), time, "", geometry)
    with pytest.raises(InputError, match="read as time"):
        studies.check(study)
    write_csv(folder / "shots.csv", "", {"depth (m)": [0, 2500], "twt (s)": [0, 2]})
    edit(study, "velocity_m_s = 2500", "")
    edit(
        study,
        "sd_percent = 8\nlateral_length_m = 250\nvertical_length_m = 8",
        'kernel_file = "ai.sgy"',
    )
    edit(study, "[trend]", '[checkshots]\nfile = "shots.csv"\n[trend]')
    line = problem_of(study)
    assert line.setup.grid.depths == pytest.approx(cube.vertical)
    assert line.seismic.steps == pytest.approx(np.array([[30, 18]]))
    assert "the spectrum of 48 x 90 cells" in str(line)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("study.toml", "499870", "599870", "outside the live seismic"),
        ("survey.csv", "\n90,", "\n20,", "20 m follows 60 m"),
        ("well.las", "G/CC*M/S", "KG/M2/S", "Check its unit"),
        ("study.toml", "lateral_m = 4, ", "", "needs lateral_m"),
    ],
)
def test_bad_input(study, edit, name, old, new, message):
    edit(study.parent / name, old, new)
    with pytest.raises(InputError, match=message):
        studies.check(study)


def test_a_header_gives_the_unit_and_true_north_needs_its_convergence(study, edit):
    before = problem_of(study)
    survey = before.wells[0].survey
    rows = zip(survey.depth / 0.3048, survey.inclination, survey.azimuth + 2, strict=True)
    text = "\n".join(" ".join(f"{value:.5f}" for value in row) for row in rows)
    (study.parent / "survey.csv").write_text(
        f"# DEPTH (Z, tvd_z) GIVEN IN ft-UNITS\nMD INCL AZIM_TN\n{text}"
    )
    assert "from true north" in studies.check(study)
    edit(study, '"survey.csv"', '"survey.csv", convergence_deg = 2')
    assert problem_of(study).setup.points.position == pytest.approx(
        before.setup.points.position, abs=1e-3
    )


def test_tables_that_stop_short_are_noticed(study, edit):
    edit(study.parent / "trend.csv", "4000,", "1700,")
    assert "The rest is extrapolated" in studies.check(study)
    edit(study.parent / "trend.csv", "1700,", "-4000,")
    with pytest.raises(InputError, match="must overlap"):
        studies.check(study)


def test_large_eastings_are_exported(tmp_path):
    write_segy(
        tmp_path / "a.sgy",
        np.ones((1, 9)),
        np.arange(9.0),
        "",
        list(np.c_[[1, 1, 32_500_000.5, 6e6]]),
    )
    assert open_segy(tmp_path / "a.sgy").coordinate(181) == 32_500_000.5
