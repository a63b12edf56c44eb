"""Surveys of synthetic 2D lines, with wells beside them."""

import numpy as np
import pytest
import segyio
from scipy import signal, stats
from scipy.spatial.distance import cdist

from geozoo import InputError, studies
from geozoo.formats.export import write_csv
from geozoo.formats.segy_writer import write_segy
from geozoo.inference.survey import kriged
from geozoo.inference.survey.copula import Conditioned, Copula, Readings
from geozoo.physics.band import band_limited_noise
from geozoo.studies.runner import prepare
from geozoo.studies.survey.examples import NOISE, TIME, channel_problem

ALONG = 25.0 * np.arange(-40, 41)
ORIGIN = np.array([500_000, 6_000_000])
SHARE = 0.7
KEYS = """
[[other_lines]]
file = "north.sgy"
name = "N-1"
horizons = ["north.csv"]

[wells]
file = "headers.csv"
max_offset_m = 120
gross_sd_m = 0.5

[wells.tops]
file = "tops.csv"
well = "hole"
top = "Sand"
base = "Base sand"
"""


def gross(points):
    return 14 + 4 * np.sin(points[:, 0] / 500) + 3 * np.cos(points[:, 1] / 600)


def write_line(folder, name, points, rng, *, delay=0.0, gain=1.0, turn=0.0, is_blind=False):
    """On a blind line, the seismic shows a sand that has nothing to do with the wells'."""
    problem = channel_problem()
    vectors = np.tile(problem.setup.moments[0], (len(points), 1))
    top = 2000 + points.sum(axis=1) / 100 + delay
    thickness = gross(np.roll(points[::-1], 25, axis=0) if is_blind else points)
    vectors[:, :3] = np.column_stack([top, thickness, 0 * top + SHARE])
    traces = np.concatenate([problem.setup.traces(vector, TIME) for vector in vectors])
    power = problem.stacks[0].wavelet.power
    traces += NOISE / 2 * np.array([band_limited_noise(power, TIME, rng) for _ in traces])
    traces = gain * (signal.hilbert(traces) * np.exp(1j * np.radians(turn))).real
    x, y = (ORIGIN + points).T
    write_segy(folder / f"{name}.sgy", traces, TIME, "Synthetic", [0 * x, 0 * x, x, y])
    write_csv(folder / f"{name}.csv", "", {"x (m)": x, "y (m)": y, "twt (ms)": top})


def two_lines(folder, is_blind=False, **mistie):
    rng = np.random.default_rng(1)
    study = studies.example("sand-map", folder)
    east = np.column_stack([ALONG, 0 * ALONG])
    write_line(folder, "east", east, rng, is_blind=is_blind)
    write_line(folder, "north", east[:, ::-1], rng, is_blind=is_blind, **mistie)
    beside = np.column_stack([np.linspace(-950, 950, 10), rng.uniform(-90, 90, 10)])
    wells = np.vstack([beside, beside[:, ::-1]])
    numbers = [f"49-{number}" for number in range(len(wells))]
    x, y = (ORIGIN + wells).T
    write_csv(folder / "headers.csv", "", {"API": numbers, "x (m)": x, "y (m)": y})
    tops = {
        "hole": 2 * [number.replace("-", " ") for number in numbers],
        "formation": np.repeat(["Sand", "Base sand"], len(wells)),
        "md (ft)": np.r_[0 * x + 2500, 2500 + rng.normal(gross(wells), 0.5)] / 0.3048,
    }
    write_csv(folder / "tops.csv", "", tops)
    text = study.read_text().partition("[decision]")[0]
    text = text.replace("cube.sgy", "east.sgy").replace("top.csv", "east.csv")
    study.write_text(text.replace("[survey]", "[survey]\nprecision_sds = 0.06") + KEYS)
    return study


def survey_of(study):
    return prepare(study)[2][0].problem


@pytest.mark.parametrize("turn", [0, 90, 180])
def test_a_mistie_is_found_and_taken_out(tmp_path, turn):
    survey = survey_of(two_lines(tmp_path, delay=9, gain=2.5, turn=turn))
    mistie = survey.misties["N-1"]
    assert mistie.shift == pytest.approx(9, abs=2)
    assert mistie.gain == pytest.approx(2.5, rel=0.2)
    assert np.cos(np.radians(mistie.phase - turn)) > 0.9
    data = survey.read(np.array([40, 121]))[0]
    assert np.corrcoef(data)[0, 1] > 0.8
    assert survey.times[121] == pytest.approx(survey.times[40], abs=2)


def test_one_line_of_noise_is_named_and_not_trusted(tmp_path):
    study = two_lines(tmp_path)
    with segyio.open(tmp_path / "north.sgy", "r+", ignore_geometry=True) as file:
        rng = np.random.default_rng(1)
        for number in range(25):
            trace = file.trace[number]
            file.trace[number] = 4 * np.roll(trace, rng.integers(3, 8))
    summary = studies.run(study, tmp_path / "out", progress=False).attrs["summary"]
    assert not summary["trusted"]
    assert "of the traces of 'N-1'" in str(summary)
    assert "of the traces of 'east'" not in str(summary)


def test_wells_beside_the_lines_update_gross_and_net_together(tmp_path):
    study = two_lines(tmp_path, delay=9)
    result = studies.run(study, tmp_path / "out", progress=False)
    maps = result["maps"].to_dataset().squeeze("crossline")
    truth = gross(np.column_stack([maps["x"], maps["y"]]) - ORIGIN)
    assert result["wells"].sizes["well"] == 20
    for name, true in (("gross", truth), ("net_sand", SHARE * truth)):
        before, after = (np.abs(maps[f"{way}{name}_p50"] - true).mean() for way in ("seismic_", ""))
        assert after < before
    assert np.abs(maps["gross_p50"] - truth).mean() < 1
    for level in ("p90", "p50", "p10"):
        assert (maps[f"net_sand_{level}"] <= maps[f"gross_{level}"]).all()
    assert maps["top_time_p50"][121] == pytest.approx(2000, abs=3)
    page = (tmp_path / "out" / "report.html").read_text()
    assert "Section along N-1" in page
    assert "<th>Off the line (m)</th>" in page


def test_where_the_seismic_misleads_the_map_is_kriged_and_no_worse(tmp_path):
    result = studies.run(two_lines(tmp_path, is_blind=True), tmp_path / "out", progress=False)
    summary = result.attrs["summary"]
    assert "wells_kriged" in {one["code"] for one in summary["findings"]}
    score = summary["cross_validation"]["gross"]
    assert score["skill_q95"] > 0
    assert score["skill"] > -0.1
    assert score["coverage_90"] >= 0.8
    drawn = result["realisations"]["net_sand"]
    assert (drawn <= result["maps"]["gross_p10"] + 5).all()


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("study.toml", '"Base sand"', '"Base snad"', "Did you mean 'Base sand'"),
        (
            "study.toml",
            'top = "Sand"\nbase = "Base sand"',
            'top = "Base sand"\nbase = "Sand"',
            "above",
        ),
        ("headers.csv", "49-", "50-", "match no column"),
    ],
)
def test_tops_that_match_nothing_get_one_message(tmp_path, file, old, new, message):
    study = two_lines(tmp_path)
    path = tmp_path / file
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        survey_of(study)


def test_a_well_with_more_net_sand_than_gross_is_refused(tmp_path):
    study = two_lines(tmp_path)
    study.write_text(study.read_text().partition("[wells.tops]")[0] + 'gross = "h"')
    (tmp_path / "headers.csv").write_text("well,x,y,net sand,h\nA,500000,6000000,20,9\n")
    with pytest.raises(InputError, match="'A' the net sand is more"):
        survey_of(study)


def test_the_kriged_evidence_is_a_gaussian_density():
    rng = np.random.default_rng(1)
    points = rng.uniform(0, 1000, (12, 2))
    errors = rng.uniform(0.5, 2, 12)
    values = rng.normal(0, 3, (12, 1))
    lag = 3**0.5 * cdist(points, points) / 400
    covariance = 4 * ((1 + lag) * np.exp(-lag) + 0.3 * np.eye(12)) + 25 + np.diag(errors**2)
    found = kriged._log_evidence(points, errors, values, 400, 0.3, np.array([4.0]), 25)
    assert found.item() == pytest.approx(stats.multivariate_normal(cov=covariance).logpdf(values.T))


def test_a_reading_of_one_output_beside_its_trace_informs_another():
    cells = np.column_stack([np.arange(30), np.zeros(30, int)])
    copula = Copula(cells, 25 * np.eye(2), np.zeros(30), ((1, 200),))
    reading = Readings(np.array([10]), np.array([2.0]), np.array([0.1]), 1, [0, 60])
    field = Conditioned(copula, reading, np.array([[1, 0.6], [0.6, 1]]))
    cross = 0.6 * np.exp(-np.hypot(25 * (np.arange(30) - 10), 60) / 200)
    mean, sd = field.moments(slice(None))
    assert mean == pytest.approx(2 * cross / 1.1)
    assert sd**2 == pytest.approx(1 - cross**2 / 1.1)
    whole = copula.between(slice(None), np.arange(30)).sum() - cross.sum() ** 2 / 1.1
    assert field.variance(np.ones(30)) == pytest.approx(whole)
    rng = np.random.default_rng(1)
    drawn = np.array([field.draw(rng) for _ in range(1000)])
    assert drawn.mean(axis=0) == pytest.approx(mean, abs=4 / 1000**0.5)


def test_wells_too_far_beside_a_line_are_told_of_the_limit(tmp_path):
    study = two_lines(tmp_path)
    x, y = (ORIGIN + np.array([[500, 300], [-600, 400]])).T
    write_csv(tmp_path / "headers.csv", "", {"API": ["49-0", "49-1"], "x (m)": x, "y (m)": y})
    with pytest.raises(InputError, match=r"raise max_offset_m .* 300 m from the line, .* 120 m"):
        studies.check(study)
    study.write_text(study.read_text().replace("max_offset_m = 120", "max_offset_m = 350"))
    said = studies.check(study)
    assert "they lie up to 300 m from a trace" in said
    assert "over 350 m (max_offset_m) from any trace" in said
