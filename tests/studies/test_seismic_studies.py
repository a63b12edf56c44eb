import json

import numpy as np
import pytest

from geozoo import InputError, studies
from geozoo.models.layered import Wavelet
from geozoo.physics.rocks import vp_at
from geozoo.studies.runner import prepare

FROM_TIE = """
model = "layered"
[inversion]
tie = "."
[[stacks]]
file = "trace.sgy"
[[layers]]
name = "cap"
[[layers]]
name = "target"
top_depth_m = { mean = 2000, sd = 10 }
thickness_m = { mean = 10, sd = 8 }
net_to_gross = { mean = 0.7, sd = 0.3 }
[[layers]]
name = "floor"
"""


def assert_covers_truth(folder, result):
    summary = result.attrs["summary"]
    assert summary["trusted"]
    for name, truth in json.loads((folder / "truth.json").read_text()).items():
        assert (
            abs(summary["quantities"][name]["mean"] - truth)
            < 3.5 * summary["quantities"][name]["sd"]
        ), name


def test_a_tie_finds_the_truth_and_feeds_an_inversion(tmp_path):
    study = studies.example("well-tie", tmp_path)
    (tmp_path / "next.toml").write_text(FROM_TIE)
    with pytest.raises(InputError, match="Run that first"):
        studies.check(tmp_path / "next.toml")
    result = studies.run(study, tmp_path, progress=False)
    assert_covers_truth(tmp_path, result)

    problem = prepare(tmp_path / "next.toml")[-1][0].problem
    wavelet, layer = problem.stacks[0].wavelet, problem.layers[1]
    truth, well = json.loads((tmp_path / "truth.json").read_text()), result["well"]
    late = truth["time_shift"] - result["posterior"]["time_shift"].mean().item()
    true = 10_000 * Wavelet.ricker(30).rotated(truth["phase"])(wavelet.time - late)
    spread = well["wavelet"].std(["chain", "draw"]).values
    assert (np.abs(wavelet.amplitude - true) < 4 * spread + 100).all()
    assert layer.top.mean == pytest.approx(1450 + 2000 * 500 / 2765 + 6, abs=8)
    assert vp_at(layer.sand, 2000) == pytest.approx(2750, abs=50)
    assert vp_at(layer.shale, 2000) == pytest.approx(2950, abs=50)

    flipped = FROM_TIE.replace('"trace.sgy"', '"trace.sgy"\npolarity = "reverse"')
    (tmp_path / "next.toml").write_text(flipped)
    with pytest.raises(InputError, match="already holds the polarity"):
        studies.check(tmp_path / "next.toml")


def test_the_wedge_from_example_to_report(tmp_path, edit):
    study = studies.example("wedge", tmp_path)
    edit(study, "thickest_m = 22", "thickest_m = 22\nthickness_m = [4]")
    result = studies.run(study, tmp_path, progress=False)
    assert_covers_truth(tmp_path, result)
    found = result["wedge_iteration"].to_dataset().sel(true_thickness=4)
    assert found["fixed_point"].sel(statistic="mode").values == pytest.approx(4, abs=0.25)
    assert (found["status"] == "settled").all()
    assert found["fixed_point"].sel(statistic="mean").values == pytest.approx(4.1, abs=0.6)
    page = (tmp_path / "report.html").read_text()
    assert studies.report(tmp_path).read_text() == page


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('layer = "a sand"', 'layer = "a snd"', "Did you mean 'a sand'"),
        ("mean = 0.274", "mean = 27.4", r"\[rocks.sand\].*not physical"),
        ("noise_rms = 0.01\n", "", "needs noise_rms"),
        ("ormsby_hz = [4", "ricker_hz = 30\normsby_hz = [4", "exactly one of"),
        ("depth_m = 2250", "window_ms = [2.2, 2.4]\ndepth_m = 2250", "off trace"),
        ("depth_m = 2250", "", "inversion.depth_m"),
        (
            'name = "baffle"',
            'name = "baffle"\nthikness_m = 3',
            r"layers\[6\].thikness_m. Did you mean 'thickness_m'",
        ),
        (
            "vp_m_s = { mean = 3070, sd",
            "vp_m_s = { mean = 3070, std",
            "rocks.shale.vp_m_s.std. Did you mean 'sd'",
        ),
        ('"thickness[a sand]"', '"thickness[b sand]"', "There is no"),
        ('layers."a sand".fluid', 'layers."a snd".fluid', "alternative 'brine sand'.*Did you mean"),
        ('layers."a sand".fluid = "brine"', "inversion.window_ms = [2250, 2400]", "different data"),
    ],
)
def test_bad_studies_are_refused(tmp_path, edit, old, new, message):
    study = studies.example("thin-sand", tmp_path)
    edit(study, old, new)
    with pytest.raises(InputError, match=message):
        studies.check(study)


@pytest.mark.slow
def test_a_tie_chooses_its_wavelet_length(tmp_path):
    study = studies.example("well-tie", tmp_path)
    with study.open("a") as file:
        file.write(
            '[[alternatives]]\nname = "120 ms"\n[[alternatives]]\nname = "30 '
            'ms"\ntie.wavelet_length_ms = 36\n'
        )
    comparison = studies.run(study, tmp_path, progress=False).attrs["summary"]["comparison"]
    assert comparison["reliable"]
    assert comparison["models"]["120 ms"]["probability"] > 0.99
    page = (tmp_path / "report.html").read_text()
    assert "<h3>Model comparison</h3>" in page
    assert "<h3>Each model&#39;s probability</h3>" in page
    assert "can hardly tell" not in page
    assert studies.report(tmp_path).read_text() == page


def test_a_basin_alternative_replaces_the_density_law(tmp_path):
    study = studies.example("basin-profile", tmp_path)
    with study.open("a") as file:
        file.write(
            '[[alternatives]]\nname = "a"\n[[alternatives]]\nname = '
            '"b"\ndensity.contrast_kg_m3 = -500\nremove = ["sites.town"]\n'
        )
    first, second = (case.problem.problem for case in prepare(study)[-1])
    assert (first.density(1000), second.density(1000)) == (-420, -500)
    assert (list(first.sites), list(second.sites)) == (["town"], [])
