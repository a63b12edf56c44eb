"""What a tie says of damaged inputs, and what it hands on."""

import shutil
from dataclasses import replace
from pathlib import Path

import lasio
import numpy as np
import pytest

from geozoo import InputError, studies
from geozoo.formats import results
from geozoo.formats.segy import open_segy
from geozoo.formats.segy_writer import write_segy
from geozoo.models.tie import blind, laplace
from geozoo.results.codes import Code
from geozoo.results.groups import summary_of
from geozoo.studies.inputs import Inputs
from geozoo.studies.runner import prepare
from geozoo.studies.tie import quality, saved

RELEASED = Path(__file__).parent.parent / "fixtures" / "format-1-tie.nc"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return studies.example("well-tie", tmp_path_factory.mktemp("tie")).parent


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "tie")


def findings(folder):
    return {one.code: one.text for one in prepare(folder / "study.toml")[1].findings}


def change_trace(folder, change):
    file = open_segy(folder / "trace.sgy")
    write_segy(folder / "trace.sgy", change(file.read([0]), file.times(0)), file.times(0), "")


def delay_checkshots(folder, delays):
    rows = np.loadtxt(folder / "checkshots.csv", delimiter=",", skiprows=2)
    rows[:, 1] += delays
    np.savetxt(folder / "checkshots.csv", rows, "%g", ",", header="depth (m),twt (ms)", comments="")


def test_the_example_has_no_finding(folder):
    assert not findings(folder)


@pytest.mark.parametrize(("gain", "null"), [(0, 0), (1e-3, 0), (0, -999.25), (0, np.nan)])
def test_dead_samples_are_left_out_of_the_tie_and_its_blind_test(folder, gain, null):
    change_trace(folder, lambda v, time: np.where(abs(time - 1800) <= 60, gain * v + null, v))
    _, inputs, cases = prepare(folder / "study.toml")
    assert [one.code for one in inputs.findings] == [Code.SAMPLES_LEFT_OUT]
    setup = cases[0].problem.problem.setup
    assert abs(setup.band.time - 1800).min() > 80
    assert abs(np.array(blind.Well(setup).tops()) - 1785).min() > 85
    draws, _ = laplace.best_fit(setup)
    assert np.std(draws.observed[0] - draws.synthetics[0].mean(axis=0)) < 1.2 * 150


@pytest.mark.parametrize("row", [0, 2, 4])
def test_a_checkshot_that_spoils_the_tie_is_named(folder, row):
    delay_checkshots(folder, 30 * (np.arange(6) == row))
    assert f"checkshots.csv, line {row + 2}:" in findings(folder)[Code.DATUM_DECIDES]


def test_checkshots_that_go_back_in_time_are_named(folder):
    delay_checkshots(folder, [0, 0, 200, 0, 0, 0])
    with pytest.raises(InputError, match="from line 4 to line 5"):
        findings(folder)


def test_a_shift_of_over_half_a_period_is_a_caution(folder):
    delay_checkshots(folder, -16)
    assert "check the datum" in findings(folder)[Code.INPUT_INCONSISTENT]


def test_a_far_better_tie_beyond_the_search_contradicts_the_study(folder):
    delay_checkshots(folder, -90)
    assert "beyond tie.max_shift_ms" in findings(folder)[Code.STATED_VALUE_CONTRADICTED]


def test_a_drift_beyond_its_search_contradicts_the_study(folder):
    delay_checkshots(folder, np.linspace(-12, 12, 6))
    assert "tie.drift_ms" in findings(folder)[Code.STATED_VALUE_CONTRADICTED]


@pytest.mark.parametrize(
    ("name", "change", "code", "words"),
    [
        ("RHOB", lambda las: 0.65 * las["RHOB"], Code.UNPHYSICAL_VALUE, "rock of its velocity"),
        ("DTS", lambda las: las["DT"], Code.UNPHYSICAL_VALUE, "1.00 times Vp"),
        ("DT", lambda las: 1.25 * las["DT"], Code.STATED_VALUE_CONTRADICTED, "times the sonic"),
        (
            "DT",
            lambda las: np.where(abs(las.index - 2000) < 7, 1.7, 1) * las["DT"],
            Code.DATUM_DECIDES,
            "too slow at 1993 m",
        ),
        (
            "RHOB",
            lambda las: np.where(las.index < 1800, 2.3, las["RHOB"]),
            Code.INPUT_UNLIKELY,
            "one value from 1500 to 1800 m",
        ),
    ],
)
def test_logs_that_no_rock_has_are_named(folder, name, change, code, words):
    study = folder / "study.toml"
    study.write_text(study.read_text().partition("[trends]")[0])
    las = lasio.read(folder / "well.las")
    las[name] = change(las)
    las.curves["DT" if name == "RHOB" else name].unit = "US/F"
    las.write(str(folder / "well.las"))
    assert words in findings(folder)[code]


@pytest.mark.parametrize(
    ("correlations", "codes"),
    [
        ([0.9, 0.8], []),
        ([0.9, 0.5], [Code.POOR_TIE]),
        ([0.55, 0.5], [Code.USELESS_TIE]),
        ([0.2, 0.1], [Code.TIE_NO_BETTER_THAN_CHANCE]),
    ],
)
def test_one_well_must_tie(correlations, codes):
    tie = saved.calibration(results.load(RELEASED))
    signal, noise = np.random.default_rng(0).normal(size=(2, 2000))
    draws = replace(
        tie.draws,
        observed=[match * signal + np.sqrt(1 - match**2) * noise for match in correlations],
        synthetics=[match * signal[None] for match in correlations],
    )
    assert [one.code for one in quality.of_match(replace(tie, draws=draws), "AB")] == codes


@pytest.mark.parametrize("fault", [None, "verdict", "match"])
def test_a_study_on_an_unsound_tie_is_not_trusted(tmp_path, monkeypatch, fault):
    result = results.load(RELEASED)
    summary_of(result)["trusted"] = fault != "verdict"
    if fault == "match":
        result["well"]["trace"].values[:] = result["well"]["trace"].values[::-1].copy()
    shutil.copy(RELEASED, tmp_path / "posterior.nc")
    monkeypatch.setattr(results, "load", lambda path: result)
    inputs = Inputs(tmp_path)
    tie = saved.load(inputs, ".")
    assert any(one.code is Code.TIE_UNSOUND for one in inputs.findings) == bool(fault)
    assert tie.trend_depths_m["shale"] == (1500, 2590)  # the ends of the logs


@pytest.mark.parametrize(("centre", "sd", "count"), [(0, 30, 0), (180, 30, 0), (40, 70, 1)])
def test_a_phase_that_may_lie_a_quarter_turn_either_way_is_useless(centre, sd, count):
    degrees = np.random.default_rng(0).normal(centre, sd, 4000)
    wrapped = (degrees + 180) % 360 - 180
    assert [one.code for one in quality.of_phase(wrapped)] == count * [Code.USELESS_TIE]
