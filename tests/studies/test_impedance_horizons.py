"""Impedance along horizons, on a synthetic line."""

import numpy as np
import pandas as pd
import pytest
import segyio
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from geozoo import InputError, studies
from geozoo.models.impedance import beds
from geozoo.studies.impedance import bedding, running
from geozoo.studies.runner import prepare
from validation._dipping import LENGTH, SPACING, WINDOW, Line


@pytest.fixture
def line(tmp_path):
    return Line(tmp_path, seed=1, traces=60)


def prepared(study):
    return prepare(study)[2][0].problem


def solved(study):
    """The whole line's outputs, and their times."""
    found = prepared(study)
    solver = found.bedding.solver
    outputs = solver(found.bedding.structure.placed(found.volume, np.s_[:, :]))
    return outputs, solver.record[solver.answered]


def codes(study):
    return {str(one.code) for one in prepare(study)[1].findings}


def test_a_folded_line_inverts_as_it_does_when_flat(line):
    errors = []
    for is_folded in (False, True):
        found, time = solved(line.write("line", is_folded))
        error = found["log_impedance"] - line.truth(time, is_folded)
        is_known = np.isfinite(error)
        assert np.mean((np.abs(error) < 1.645 * found["log_impedance_sd"])[is_known]) > 0.8
        errors.append(np.sqrt(np.nanmean(error**2)))
        top, base = line.times(np.array(WINDOW), is_folded).T
        inside = (time >= top[:, None]) & (time <= base[:, None])
        assert (np.isfinite(found["log_impedance"]) != inside).sum() <= 2
    assert errors[1] == pytest.approx(errors[0], rel=0.15)


def test_the_well_is_honoured_and_the_sd_grows_away_from_it(line):
    study = line.write("line", True)
    found, time = solved(study)
    log = prepared(study).tied.logs[0]
    expected = np.interp(
        time, log.time, np.convolve(np.log(log.impedance), np.ones(24) / 24, "same")
    )
    assert np.nanstd(found["log_impedance"][0] - expected) < 0.012
    sd = np.nanmean(found["log_impedance_sd"], axis=1)
    assert sd[0] < 0.1 * sd[-1]
    assert (np.diff(sd[:40]) > 0).all()
    is_summed = (log.time >= 1780) & (log.time <= 1860)
    assert found["net_sand"][0] == pytest.approx(0.25 * log.sand[is_summed].sum(), abs=2)


def test_many_traces_at_once_agree_with_one_traces_own_matrices(line):
    study = line.write("line", True)
    found, time = solved(study)
    own = prepared(study)
    for trace in (3, 45):
        placed = own.bedding.structure.placed(own.volume, (0, trace))
        alone = bedding.problem_at(own.bedding, placed, "one").solve()
        mean, sd = (np.interp(alone["time"], time, found[name][trace]) for name in list(alone)[:2])
        assert np.nanmax(np.abs(mean - alone["log_impedance"]) / sd) < 0.3
        assert np.nanmean(sd / alone["log_impedance_sd"]) == pytest.approx(1, abs=0.03)


def test_realisations_have_the_posteriors_moments_and_the_stated_correlation(line):
    keys = f"realisations = 40\ncorrelation_length_m = {LENGTH / 3}\n"
    found, _ = solved(line.write("line", False, keys=keys))
    drawn = np.log([found[f"realisation_{number}"] for number in range(1, 41)])
    scores = (drawn - found["log_impedance"]) / found["log_impedance_sd"]
    # About 400 independent values at each trace.
    assert np.abs(scores.mean(axis=(0, 2))).max() < 4 / 400**0.5
    assert scores.std(axis=(0, 2)) == pytest.approx(1, abs=4 / 800**0.5)
    for lag in (1, 20):
        alike = np.mean(scores[:, 10 + lag :] * scores[:, 10:-lag])
        assert alike == pytest.approx(np.exp(-3 * lag * SPACING / LENGTH), abs=0.1)


def test_a_run_in_small_chunks_on_a_cluster_writes_the_same(line, monkeypatch):
    study = line.write("line", True, keys="realisations = 1\n")
    found, time = solved(study)
    monkeypatch.setattr(running, "CHUNK_SAMPLES", 7 * 325)
    result = studies.run(study, line.folder / "out", progress=False, workers=1)
    assert result.attrs["summary"]["trusted"]
    cube = xr.load_dataset(line.folder / "out" / "impedance.nc").squeeze("inline")
    assert cube["realisation_1"].values == pytest.approx(found["realisation_1"], 1e-4, nan_ok=True)
    with segyio.open(line.folder / "out" / "realisation_1.sgy", ignore_geometry=True) as file:
        assert file.samples == pytest.approx(time)
        assert set(file.attributes(29)[:]) == {1}


def test_dip_with_no_horizon_is_a_finding(line):
    assert "beds_not_followed" in codes(line.write("line", True, has_horizons=False))
    assert not {"beds_not_followed", "dipping_beds"} & codes(line.write("line", True))
    assert not {"beds_not_followed", "dipping_beds"} & codes(line.write("line", False, False))


def rewrite(path, change):
    table = pd.read_csv(path, comment="#")
    change(table).to_csv(path, index=False)


def test_horizons_that_cross_are_refused(line):
    study = line.write("line", False)
    rewrite(line.folder / "line-0.csv", lambda t: t.assign(**{"twt (ms)": 1700 + 350 * line.along}))
    with pytest.raises(InputError, match=r"cross on \d+ traces"):
        prepared(study)


def test_a_horizon_in_depth_is_refused(line):
    study = line.write("line", True)
    rewrite(line.folder / "line-1.csv", lambda t: t.rename(columns={"twt (ms)": "depth (m)"}))
    with pytest.raises(InputError, match="is a depth"):
        prepared(study)


def test_a_time_at_the_well_that_the_horizon_contradicts_is_refused(line):
    study = line.write("line", True)
    study.write_text(study.read_text() + "at_well_ms = 2100\n")
    with pytest.raises(InputError, match="horizon lies at 1950"):
        prepared(study)


def test_a_well_off_the_data_needs_its_times(line, edit):
    study = line.write("line", True)
    edit(study, "[inversion]", "crosslines = [20, 60]\n[inversion]")
    with pytest.raises(InputError, match="at_well_ms"):
        prepared(study)
    edit(study, '0.csv"', '0.csv"\nat_well_ms = 1700')
    edit(study, '1.csv"', '1.csv"\nat_well_ms = 1950')
    found, time = solved(study)
    error = found["log_impedance"] - line.truth(time, True)[19:]
    assert np.nanstd(error / found["log_impedance_sd"]) < 1.3


def test_rough_picks_snap_to_their_event(line):
    study = line.write("line", False)
    volume = prepared(study).volume
    traces = volume.read(np.s_[:, :])
    peak = 1200 + 4 * (100 + traces[:, 100:150].mean(axis=0).argmax())
    rough = peak + np.random.default_rng(1).uniform(-5, 5, 60)
    rewrite(line.folder / "line-0.csv", lambda t: t.assign(**{"twt (ms)": rough}))
    study.write_text(study.read_text().replace('0.csv"', '0.csv"\nsnap = "peak"'))
    picks = prepared(study).bedding.structure.picks[0, :, 0]
    assert np.median(np.abs(np.diff(picks))) < 0.3 * np.median(np.abs(np.diff(rough)))


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.lists(st.floats(5, 200), min_size=2, max_size=8))
def test_a_bed_is_read_back_where_it_was_carried(steps):
    half = len(steps) // 2
    at_well = 1000 + np.cumsum(steps[:half])
    picks = 900 + np.cumsum(steps[half : 2 * half])[None]
    cells = np.arange(801.0, 2200, 2)
    time = beds.at_traces(cells[5:-5], at_well, picks)[0]
    found = beds.along_beds(cells[None].astype("f"), cells[0], time, picks, at_well)
    assert found[0] == pytest.approx(cells[5:-5], abs=0.01)


def test_each_bed_is_kriged_among_the_wells_that_logged_it():
    places = np.array([[0.0, 0], [300, 0]])
    values = np.array([[1, 1, np.nan], [3, np.nan, np.nan]])
    logs = beds.KrigedLogs(np.arange(3.0), np.zeros(3), places, values, 200)
    found, left = logs.at(np.array([[100.0, 0]]))
    cross = np.exp(-np.array([100, 200]) / 200)
    weights = np.linalg.solve([[1, np.exp(-1.5)], [np.exp(-1.5), 1]], cross)
    assert found[0] == pytest.approx([weights @ [1, 3], cross[0], 0], abs=3e-3)
    assert left[0] == pytest.approx([1 - weights @ cross, 1 - cross[0] ** 2, 1], abs=3e-3)
