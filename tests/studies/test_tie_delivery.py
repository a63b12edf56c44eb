"""A tie from raw logs and tops, and the files that it hands on."""

import lasio
import numpy as np
import pandas as pd
import pytest

from geozoo import InputError, studies
from geozoo.formats.export import write_csv
from geozoo.formats.segy import open_segy
from geozoo.formats.segy_writer import write_segy
from geozoo.studies.runner import prepare
from geozoo.studies.tie import blind, examples

TOPS = {"Upper <b>": 1700.0, "Middle": 2000.0, "Lower": 2400.0}


@pytest.fixture
def study(tmp_path):
    return studies.example("well-tie", tmp_path, seed=1)


def tie_of(study):
    return prepare(study)[2][0].problem


def spoil(study):
    """A burst of skips, and a washout that the caliper shows."""
    las = lasio.read(study.with_name("well.las"))
    depth = las.index
    las["DT"] = np.where((depth > 1800) & (depth < 1806), 230, las["DT"])
    washed = (depth > 2200) & (depth < 2207)
    las["RHOB"] = np.where(washed, 1.7, las["RHOB"])
    las.append_curve("HOLE", 8.5 + 5 * washed, "IN")
    las.append_curve("FIX", 0.3 * washed, "G/C3")
    las.write(str(study.with_name("well.las")))


def add(study, text):
    study.write_text(f"{study.read_text()}\n{text}\n")


def add_tops(study):
    columns = {
        "well": ["A"] * 3 + ["B"],
        "surface": [*TOPS, "Middle"],
        "md (m)": [*TOPS.values(), 9],
    }
    write_csv(study.with_name("tops.csv"), "", columns)
    add(study, '[tops]\nfile = "tops.csv"\nwhere = { well = "A" }\nsd_m = 1')


def test_a_spoilt_well_gives_true_times_and_a_wavelet_that_can_be_read_back(study, edit, tmp_path):
    earth = examples.write_earth(tmp_path, np.random.default_rng(1))
    spoil(study)
    edit(study, "[checkshots]", 'caliper = "HOLE"\n[checkshots]')
    add_tops(study)
    study.with_name("wavelet.csv").write_text("the user's own")
    result = studies.run(study, tmp_path, progress=False)
    assert result.attrs["summary"]["trusted"]
    assert set(result["edits"]["cause"].values) == {"cycle skip", "washout"}
    depth = np.arange(1500, 2600, 0.25)
    tops = pd.read_csv(tmp_path / "tops-in-time.csv")
    times = pd.read_csv(tmp_path / "time-depth.csv")
    assert list(tops["formation"]) == list(TOPS)
    for table in (tops, times):
        miss = table["TWT (ms)"] - np.interp(table["MD (m)"], depth, earth.time)
        assert (miss.abs() < 3.5 * table["TWT sd (ms)"]).all()
        assert table["TWT sd (ms)"].max() < 3
    assert study.with_name("wavelet.csv").read_text() == "the user's own"
    wavelet = pd.read_csv(tmp_path / "geozoo-wavelet.csv")
    true = 10_000 * earth.wavelet(wavelet["time (ms)"].to_numpy())
    assert np.corrcoef(true, wavelet["amplitude"])[0, 1] > 0.95
    assert wavelet["amplitude"].max() == pytest.approx(true.max(), rel=0.2)
    page = (tmp_path / "report.html").read_text()
    assert "Edits to the logs" in page
    assert "Upper &lt;b&gt;" in page


def test_the_keys_choose_the_sign_of_bad_hole_or_turn_mending_off(study, edit):
    spoil(study)
    edit(study, "[checkshots]", 'density_correction = "FIX"\nmend = true\n[checkshots]')
    assert {edit.cause for edit in tie_of(study).problem.logs.edits} == {"cycle skip", "washout"}
    edit(study, "mend = true", "mend = false")
    assert not tie_of(study).problem.logs.edits


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [('where = { well = "A" }', "", "holds 2 wells"), ('"A"', '"B"', "Check the well")],
)
def test_tops_of_another_well_are_refused(study, edit, old, new, message):
    add_tops(study)
    edit(study, old, new)
    with pytest.raises(InputError, match=message):
        tie_of(study)


def test_tops_that_name_only_another_well_get_a_caution(study):
    columns = {"well": ["Far-7"] * 3, "surface": list(TOPS), "md (m)": list(TOPS.values())}
    write_csv(study.with_name("tops.csv"), "", columns)
    add(study, '[tops]\nfile = "tops.csv"')
    assert "its tops are of 'Far-7'" in str(prepare(study)[1].warnings)


def write_line(study, gains):
    """The well's trace times each gain, every 25 m eastwards."""
    file = open_segy(study.with_name("trace.sgy"))
    trace = file.read([0])[0]
    number = np.arange(len(gains))
    geometry = [0 * number + 1, number + 1, 500_000 + 25.0 * number, 0 * number + 6e6]
    write_segy(study.with_name("line.sgy"), np.outer(gains, trace), file.times(0), "", geometry)
    return trace


def test_a_line_beside_the_well_needs_its_distance_stated(study, edit):
    trace = write_line(study, np.arange(1, 10))
    edit(study, '"trace.sgy"', '"line.sgy"\nx_m = 500100\ny_m = 6000120')
    with pytest.raises(InputError, match="max_offset_m"):
        tie_of(study)
    edit(study, "x_m =", "max_offset_m = 150\nx_m =")
    assert tie_of(study).problem.trace.amplitude == pytest.approx(5 * trace, rel=1e-5)


def test_the_trace_follows_a_deviated_well(study, edit):
    """The gain grows along the line, so each sample shows where it was taken from."""
    trace = write_line(study, 1 + np.arange(30) / 30)
    path = {"md (m)": [0, 3000], "inclination (deg)": [10, 10], "azimuth (deg)": [90, 90]}
    write_csv(study.with_name("path.csv"), "", path)
    edit(study, '"trace.sgy"', '"line.sgy"\nx_m = 500000\ny_m = 6000000\nfollow_well = true')
    edit(study, '"checkshots.csv"', '"checkshots.csv"\nmeasured_depth = 1')
    add(study, '[deviation]\nfile = "path.csv"')
    tie = tie_of(study).problem
    depth = np.interp(tie.trace.time, tie.setup.log_time, tie.logs.depth)
    expected = 1 + depth * np.sin(np.radians(10)) / 25 / 30
    assert tie.trace.amplitude / trace == pytest.approx(expected, abs=0.01)


def test_a_short_well_leaves_the_others_scored_and_says_so(study):
    add(
        study,
        '[[other_wells]]\nlogs.file = "well.las"\ncheckshots.file = "checkshots.csv"\n'
        "tie.window_ms = [1700, 1805]",
    )
    study.write_text(study.read_text().replace("[1490, 2170]", "[1490, 1750]"))
    own = tie_of(study)
    tables, gaps = blind.scores(own.problem, own.names, own.sands, 1, False)
    assert tables["relative_impedance"].sizes["case"] >= 12
    assert any(own.names[1] in gap for gap in gaps)
