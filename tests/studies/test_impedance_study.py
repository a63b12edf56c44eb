import json
import re
import shutil
from pathlib import Path

import lasio
import numpy as np
import pytest
import segyio
import xarray as xr

from geozoo import InputError, studies
from geozoo.formats.segy import open_segy
from geozoo.formats.segy_writer import write_segy
from geozoo.studies.impedance import running
from geozoo.studies.runner import prepare

FIXTURES = Path(__file__).parent.parent / "fixtures"
SECOND_WELL = """
[[other_wells]]
logs.file = "2/well.las"
checkshots.file = "2/checkshots.csv"
seismic.file = "2/trace.sgy"
"""


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return studies.example("impedance-line", tmp_path_factory.mktemp("line")).parent


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "line")


def test_a_cube_is_written_as_each_trace_alone_would_be(folder, edit, monkeypatch):
    line, nodes = open_segy(folder / "line.sgy"), np.delete(np.arange(35), 8)[::-1]
    traces = line.read(83 + nodes)
    traces[nodes == 3], traces[nodes == 20] = 0, 700
    traces[nodes == 21, 150] = 1e6
    traces[nodes == 22] *= 0.02
    geometry = [10 + nodes // 7, 50 + 2 * (nodes % 7), 500_000.25 + 25 * nodes, 6e6 + nodes // 7]
    write_segy(folder / "line.sgy", traces, line.times(0), "Synthetic", geometry)
    monkeypatch.setattr(running, "CHUNK_SAMPLES", 4 * line.samples)
    result = studies.run(folder / "study.toml", folder / "out", progress=False, workers=1)
    summary, truth = result.attrs["summary"], json.loads((folder / "truth.json").read_text())
    assert summary["trusted"]
    assert any("4 of 34 traces are dead" in warning for warning in summary["warnings"])
    for name, value in truth.items():
        found = summary["quantities"][name]
        assert abs(found["mean"] - value) < 3.5 * found["sd"]

    alone = prepare(folder / "study.toml")[2][0].problem.problem.solve(traces[::-1])
    mean = np.exp(alone["log_impedance"] + alone["log_impedance_sd"] ** 2 / 2).values
    cube = xr.load_dataset(folder / "out" / "impedance.nc")
    assert cube["impedance"].values.reshape(35, -1)[nodes[::-1]] == pytest.approx(
        mean, rel=1e-4, nan_ok=True
    )
    assert cube["net_sand"].sel(inline=11, crossline=52).isnull()
    assert cube["net_sand"].sel(inline=10, crossline=52) == pytest.approx(
        alone["net_sand"].values[1], 1e-3
    )
    with segyio.open(folder / "out" / "impedance.sgy", ignore_geometry=True) as file:
        assert file.trace.raw[:] == pytest.approx(np.nan_to_num(mean), rel=1e-4)
        assert file.samples == pytest.approx(cube["time"].values)
        assert (file.attributes(193)[:] == geometry[1][::-1]).all()
        assert file.attributes(181)[:] / -file.header[0][71] == pytest.approx(geometry[2][::-1], 0)
        assert list(file.attributes(29)[:5]) == [1, 1, 1, 2, 1]
    assert not list((folder / "out").glob(".*"))
    page = (folder / "out" / "report.html").read_text()
    assert studies.report(folder / "out").read_text() == page


def test_another_volumes_scale_and_polarity_are_not_trusted(folder):
    line = open_segy(folder / "line.sgy")
    geometry = [np.array([value]) for value in (7, 9, 500_000, 6e6)]
    write_segy(folder / "line.sgy", -0.3 * line.read([0]), line.times(0), "Synthetic", geometry)
    summary = studies.run(folder / "study.toml", folder, progress=False).attrs["summary"]
    assert not summary["trusted"]
    assert re.search(r"amplitude is 0\.(2[5-9]|3)", summary["warnings"][0])
    assert "upside down" in summary["warnings"][1]
    written = xr.load_dataset(folder / "impedance.nc")
    assert [written[name].item() for name in ("inline", "crossline", "x")] == [7, 9, 500_000]


@pytest.mark.slow
def test_two_wells_are_cross_validated_and_feed_an_inversion(folder, edit, geozoo):
    studies.example("well-tie", folder / "2", seed=2)
    edit(folder / "tie.toml", "[1490, 2170]", "[1700, 1960]")
    edit(
        folder / "tie.toml", "sand_below_api = 60", "sand_below_api = 60\nsand_above_porosity = 0.2"
    )
    with (folder / "tie.toml").open("a") as file:
        file.write(SECOND_WELL)
    assert geozoo("crossvalidate", folder / "tie.toml", "--out", folder / "tie")[0] == 0
    summary = json.loads((folder / "tie" / "summary.json").read_text())
    scores, findings = summary["cross_validation"], summary["feasibility"]
    assert set(scores) == {
        a + b for a in ("relative_impedance", "net_sand") for b in ("", "_whole_well")
    }
    assert all(score["cases"] == 26 and score["coverage_90"] > 0.7 for score in scores.values())
    assert scores["relative_impedance"]["skill_q05"] > 0.2
    # Sand is 2750 m/s and 2190 kg/m3, and shale 2950 and 2410, under a 30 Hz Ricker.
    assert findings["sand_contrast"] == pytest.approx(-0.153, abs=0.03)
    assert findings["tuning_ms"] == pytest.approx(13, abs=1.5)
    assert "What this seismic can tell" in (folder / "tie" / "report.html").read_text()

    edit(folder / "study.toml", "[1600, 2050]", "[1750, 1900]")
    quick = prepare(folder / "study.toml")[2][0].problem.problem.solve()
    edit(folder / "study.toml", '"tie.toml"', '"tie"')
    prepared = prepare(folder / "study.toml")[2][0].problem
    saved = prepared.problem.solve()
    assert prepared.tied.scores["net_sand"]["skill"] == scores["net_sand"]["skill"]
    assert (abs(saved - quick)["log_impedance"] < 0.4 * saved["log_impedance_sd"]).all()


def test_a_released_tie_feeds_an_inversion(folder, edit):
    (folder / "old").mkdir()
    shutil.copy(FIXTURES / "format-1-tie.nc", folder / "old" / "posterior.nc")
    edit(folder / "study.toml", '"tie.toml"', '"old"')
    facies = prepare(folder / "study.toml")[2][0].problem.problem.facies
    assert np.expm1(facies.contrast) == pytest.approx(-0.153, abs=0.03)


def test_a_tie_with_no_trends_still_marks_sand(folder):
    tie = folder / "tie.toml"
    given = prepare(tie)[2][0].problem.sands[0].marks["net_sand"]
    tie.write_text(tie.read_text().partition("[trends]")[0])
    _, inputs, cases = prepare(tie)
    assert "sand is scored as if sand_below_api" in " ".join(inputs.defaults)
    assert np.mean(cases[0].problem.sands[0].marks["net_sand"] == given) > 0.97


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("tie.toml", 'density = "RHOB"', "", "needs a density log.*Gardner"),
        ("tie.toml", '"trace.sgy"', '"trace.sgy"\nfirst_sample_ms = 1400', "too poor.*time-depth"),
        ("study.toml", "[1800, 1830]", "[1500, 1830]", "within.*the inversion's"),
        ("study.toml", "# trace = 101", "trace = 1\ninlines = [1, 2]", "not both"),
        ("study.toml", '"tie.toml"', '"study.toml"', 'study of model "tie"'),
    ],
)
def test_refusals(folder, edit, file, old, new, message):
    edit(folder / file, old, new)
    if "density" in old:
        edit(folder / "well.las", "RHOB", "XYZ")
    with pytest.raises(InputError, match=message):
        studies.check(folder / "study.toml")


def test_zero_gamma_a_mute_and_a_stretched_sonic_are_named(folder):
    las, file = lasio.read(folder / "well.las"), open_segy(folder / "trace.sgy")
    las["GR"] = np.where(las.index < 1700, 0, las["GR"])
    las["DT"] = 1.25 * las["DT"]
    las.write(str(folder / "well.las"))
    write_segy(folder / "trace.sgy", file.read([0]) * (file.times(0) > 1550), file.times(0), "")
    _, inputs, cases = prepare(folder / "tie.toml")
    assert np.isnan(cases[0].problem.sands[0].marks["net_sand"][las.index < 1700]).all()
    for words in ("800 of 4,400", "muted from 1492 to 1548", "times the sonic's. Check"):
        assert words in " ".join(inputs.warnings)


def test_short_logs_are_refused_before_sampling(folder, edit):
    edit(folder / "tie.toml", "[1490, 2170]", "[1700, 1840]")
    with pytest.raises(InputError, match=r"too short to cross-validate.*7 windows.*Widen"):
        studies.cross_validate(folder / "tie.toml", folder / "out")
