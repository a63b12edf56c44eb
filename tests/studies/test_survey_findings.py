"""What a survey finds wrong with its inputs, on 30 synthetic traces of one sand."""

import numpy as np
import pytest
import segyio
import xarray as xr

from geozoo import studies
from geozoo.inference.survey.copula import Conditioned, Copula, Readings
from geozoo.inference.survey.field import SHARED, Field, Unknowns
from geozoo.results.codes import Code
from geozoo.studies.base import Run
from geozoo.studies.runner import prepare
from geozoo.studies.solving import solve
from geozoo.studies.summary import summarise
from geozoo.studies.survey import unknowns
from geozoo.studies.survey.examples import TIME, channel_problem, write_survey


@pytest.fixture
def study(tmp_path, edit):
    """Every trace has 16 m of net sand, with its top at 2000 ms."""
    path = studies.example("sand-map", tmp_path)
    rng = np.random.default_rng(1)
    vectors = np.tile(channel_problem().setup.moments[0], (30, 1))
    vectors[:, 1:3] = 20, 0.8
    write_survey(tmp_path, rng, (5, 6), vectors, rng.standard_normal((30, TIME.size)))
    edit(path, "[survey]", "[survey]\nprecision_sds = 0.06")
    return path


def change_traces(study, change):
    with segyio.open(study.parent / "cube.sgy", "r+", ignore_geometry=True) as file:
        file.trace = np.float32(change(file.trace.raw[:]))


def summary_of(study):
    _, inputs, cases = prepare(study)
    result = solve(cases, Run(study.parent / "out", overwrite=False, progress=False))
    summary = summarise(cases[0].study, result, inputs.findings)
    return summary, {one["code"]: one["text"] for one in summary["findings"]}


def test_a_trace_is_blank_where_its_window_is_not_data(study):
    def spoil(traces):
        traces[0, 24:30] = 0
        traces[1, 22:32] *= 0.001
        traces[2, 27] = -999.25
        traces[3, 31] += 0.3
        traces[4] *= 0.02
        traces[5, 3] = -999.25  # within the filter's reach, but outside the window
        traces[6, :12] = 0
        return traces

    clean, _, was_live = prepare(study)[2][0].problem.read(slice(None))
    change_traces(study, spoil)
    data, _, live = prepare(study)[2][0].problem.read(slice(None))
    assert was_live.all()
    assert np.flatnonzero(~live).tolist() == [0, 1, 2, 3, 4]
    assert data[5:] == pytest.approx(clean[5:], abs=0.3)


def test_the_headline_gives_the_share_of_the_area(study):
    change_traces(study, lambda traces: traces * (np.arange(30) % 5 < 3)[:, None])
    summary, found = summary_of(study)
    assert summary["trusted"]
    assert "the 60% of the area that has an answer" in summary["headline"]
    assert found["samples_left_out"].startswith("12 traces (40%) are blank")


@pytest.mark.parametrize(
    ("change", "code", "words"),
    [
        (np.negative, "wrong_sign", "upside down"),
        (lambda traces: np.roll(traces, 6, axis=1), "stated_value_contradicted", "ms later"),
        (lambda traces: np.roll(traces, -15, axis=1), "no_signal", "60 ms earlier"),
        (lambda traces: traces / 6, "stated_value_contradicted", "under a third of the stated"),
        (lambda traces: traces.clip(-0.05, 0.05), "not_data", "clipped in the window"),
        (lambda traces: traces * (np.arange(30) < 10)[:, None], "mostly_gaps", "20 traces (67%)"),
    ],
    ids=["polarity", "near miss", "far miss", "gain", "clipping", "gaps"],
)
def test_damaged_seismic_is_not_trusted(study, change, code, words):
    change_traces(study, change)
    summary, found = summary_of(study)
    assert not summary["trusted"]
    assert words in found[code]


def test_the_well_that_decides_the_volume_is_named_with_its_line(study):
    study.write_text(f'{study.read_text()}\n[wells]\nfile = "wells.csv"\n')
    wells = study.parent / "wells.csv"
    wells.write_text("well,IL,XL,net\nA,100,400,16\nB,104,405,15.5\nC,102,402,16.5\n")
    assert summary_of(study)[0]["trusted"]
    wells.write_text(wells.read_text().replace("16.5", "7"))
    assert "'C' (wells.csv, line 4), 7 m" in summary_of(study)[1]["datum_decides"]


def test_leaving_a_reading_out_matches_conditioning_without_it():
    cells = np.argwhere(np.ones((4, 5)))
    copula = Copula(cells, 25 * np.eye(2), np.full(20, 0.5), ((1, 60),))
    readings = Readings(np.array([2, 9, 17]), np.array([0.5, -3, 1]), np.array([0.1, 0.2, 0.3]))
    weights = np.linspace(1, 2, 20)
    every = Conditioned(copula, readings)
    others = Conditioned(copula, readings[np.array([0, 2])])
    mean, sd = others.moments(slice(None))
    moved = weights @ (every.moments(slice(None))[0] - mean)
    surprise, pull = every.each_left_out(weights)
    assert surprise[1] == pytest.approx((-3 - mean[9]) / np.sqrt(sd[9] ** 2 + 0.2))
    assert pull[1] == pytest.approx(moved / np.sqrt(every.variance(weights)))


@pytest.mark.parametrize(
    ("sds", "codes"), [(2, []), (-3, [Code.PRIOR_CONFLICT]), (4, [Code.STATED_VALUE_CONTRADICTED])]
)
def test_a_scale_that_leaves_its_prior_is_named(sds, codes):
    shared = Unknowns((("rock_scatter", "sand vp"), ("log_scale", "near")))
    scores = np.array([[0.3, sds * SHARED**0.5]])
    field = Field(shared, scores, np.ones((1, 1)), np.ones(1), np.zeros(2), 0, 1, 5)
    estimates = xr.Dataset(
        {"stated": ("unknown", [0, 1]), "estimate": (("unknown", "level"), np.ones((2, 3)))},
        {"unknown": ["Vp of sand", "factor on the wavelet of near"]},
    )
    found = unknowns.contradicted(field, estimates)
    assert [one.code for one in found] == codes
    assert all("the wavelet of near" in one.text for one in found)
