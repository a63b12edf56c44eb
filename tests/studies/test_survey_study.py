import json
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from geozoo import InputError, studies
from geozoo.formats.export import write_csv
from geozoo.formats.segy import open_segy
from geozoo.formats.segy_writer import write_segy
from geozoo.formats.table import read_table
from geozoo.inference.survey import single_trace
from geozoo.inference.survey.priors import Adjusted
from geozoo.inference.survey.traces import Chunk, Job, invert_chunk
from geozoo.models.layered.whitened import WhitenedLayers
from geozoo.studies.runner import prepare
from geozoo.studies.survey.examples import TIME, channel_problem, write_channel, write_survey


def small_survey(folder, shape):
    study = studies.example("sand-map", folder)
    truth = write_channel(folder, np.random.default_rng(1), shape)
    study.write_text(study.read_text().replace("[survey]", "[survey]\nprecision_sds = 0.06"))
    return study, truth


@pytest.fixture
def study(tmp_path):
    return small_survey(tmp_path, (12, 10))[0]


def survey_of(study):
    return prepare(study)[2][0].problem


def chunks_done(folder):
    return len(list((folder / "survey.zarr" / "digest" / "c").glob("[0-9]*")))


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture
def launch():
    started = []

    def start(*arguments):
        started.append(subprocess.Popen([sys.executable, "-m", *map(str, arguments)]))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


@pytest.mark.slow
def test_killing_a_worker_and_then_the_run_changes_nothing(tmp_path, launch, edit, geozoo):
    study, truth = small_survey(tmp_path, (72, 64))
    local, out = (
        ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"),
        tmp_path / "b",
    )
    launch("dask", "scheduler", "--port", 0, "--scheduler-file", tmp_path / "s.json", *local)
    wait_for(
        lambda: (tmp_path / "s.json").exists() and (tmp_path / "s.json").read_text().endswith("}")
    )
    address = json.loads((tmp_path / "s.json").read_text())["address"]
    options = "--nthreads", 1, "--no-nanny", "--local-directory", tmp_path / "dask", *local
    workers = [launch("dask", "worker", address, *options) for _ in range(2)]
    run = launch("geozoo", "run", study, "--out", out, "--scheduler", address)
    wait_for(lambda: chunks_done(out) >= 3)
    workers[0].kill()
    wait_for(lambda: chunks_done(out) >= 11)  # more than were ever queued, so the lost were redone
    run.kill()
    run.wait()
    assert chunks_done(out) < 18
    assert not (out / "posterior.nc").exists()

    edit(study, "noise_rms = 0.012", "noise_rms = 0.013")
    status, _, error = geozoo("run", study, "--out", out, "--scheduler", address)
    assert (status, "a different study" in error) == (2, True)
    edit(study, "noise_rms = 0.013", "noise_rms = 0.012")
    cube = (tmp_path / "cube.sgy").read_bytes()
    (tmp_path / "cube.sgy").write_bytes(cube[:3840] + bytes(240) + cube[4080:])
    assert "other seismic" in geozoo("run", study, "--out", out, "--scheduler", address)[2]
    (tmp_path / "cube.sgy").write_bytes(cube)

    status, _, error = geozoo("run", study, "--out", out, "--scheduler", address)
    assert (status, "Resuming" in error) == (0, True)
    undisturbed = studies.run(study, tmp_path / "a", progress=False)
    resumed = xr.load_datatree(out / "posterior.nc")
    for group in ("maps", "totals"):
        xr.testing.assert_equal(resumed[group].to_dataset(), undisturbed[group].to_dataset())

    summary, maps = undisturbed.attrs["summary"], xr.load_dataset(out / "maps.nc")
    for name, value in truth.items():
        assert (
            abs(summary["quantities"][name]["mean"] - value)
            < 2.5 * summary["quantities"][name]["sd"]
        )
    dead = ~open_segy(tmp_path / "cube.sgy").read(slice(None)).any(axis=1)
    holes = 72 * 64 - len(read_table(tmp_path / "top.csv").lines)
    assert min(dead.sum(), holes) > 0
    assert np.isnan(maps["net_sand_p50"].values.ravel()[dead]).all()
    assert (
        f"{dead.sum()} dead or missing, {holes} with no pick" in (out / "report.html").read_text()
    )
    listed = np.loadtxt(out / "maps.xyz")[:, 4]
    assert listed == pytest.approx(maps["net_sand_p50"].values.ravel(), nan_ok=True, rel=1e-5)
    assert xr.open_zarr(out / "survey.zarr", consolidated=False).sizes["trace"] == 72 * 64


def test_a_moved_trace_is_the_same_problem_as_its_own_study(study, edit):
    """With a base horizon too, and rocks that stiffen with depth."""
    survey, folder = survey_of(study), study.parent
    base = survey.times[:, 0] + np.linspace(5, 14, 120)
    write_csv(
        folder / "base.csv", "", {"x": survey.points[:, 0], "y": survey.points[:, 1], "z": base}
    )
    edit(study, 'name = "floor"', 'name = "floor"\nhorizon = { file = "base.csv", sd_ms = 3 }')
    edit(study, "sd = 138 }", "sd = 138, slope = 1 }\nreference_depth_m = 2500")
    edit(study, "[[stacks]]", "[inversion]\ndepth_m = 2500\n[[stacks]]")
    survey, row = survey_of(study), 119
    (data,), (moves,), _ = survey.read(slice(row, row + 1))
    assert abs(moves[0]) >= 8
    problem, tops = survey.problem, dict(zip(survey.picked, survey.times[row], strict=True))
    own = replace(
        problem,
        layers=[replace(x, top=(tops[x.name], x.top.sd)) if x.top else x for x in problem.layers],
        stacks=replace(problem.stacks[0], amplitude=survey.files[0].read(row)[0]),
        window=np.add(problem.window, moves[0]),
        depth=2500 + moves[0] * 3070 / 2000,
    )
    moved, direct = (
        WhitenedLayers.of(problem, "channel", True, survey.picked),
        WhitenedLayers.of(own, "channel"),
    )
    rows = np.random.default_rng(1).normal(size=(5, moved.size))
    assert data == pytest.approx(own.setup.whitened([own.stacks[0].amplitude]), abs=0.01)
    (ours, outputs), expected = moved.evaluate(rows + moves @ moved.sway), direct.evaluate(rows)
    outputs += moves[0] * moved.delayed[:, None]
    assert ours == pytest.approx(expected[0], abs=0.05)
    assert outputs == pytest.approx(expected[1], rel=5e-3, abs=0.05)


FORMS = {
    "unheaded lines": ("", "{i} {c} {t}"),
    "unheaded coordinates, negative": ("", "{x:.2f}\t{y:.2f}\t-{t}\t5.5"),
    "both, in seconds": ("", "{x:.2f} {y:.2f} {i} {c} {s}"),
    "one heading a line": (
        "# 1: Inline\n# 2: Crossline\n# 3: Z\n# - - -\n",
        '"top"\t{i}\t{c}\t{t}',
    ),
    "charisma": ("", "INLINE :  {i} XLINE :  {c}  {x:.2f}  {y:.2f}  {t}"),
    "iesx": (
        "PROFILE top   TYPE 1  4     3d_ci7m.ifdf     m ms\nSNAPPING PARAMETERS 5  0 1\n",
        "EOD  {x:.8E}  {y:.8E}  0 14  {t} {c}.00 {c}.00 {c} 3.4E+38 I  {i} XX\n\t{t}",
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_horizons_in_any_form_give_the_same_picks(study, form):
    survey, (header, pattern) = survey_of(study), FORMS[form]
    rows = zip(survey.cells + np.array([100, 400]), survey.points, survey.times[:, 0], strict=True)
    lines = [
        pattern.format(i=i, c=c, x=x, y=y, t=t, s=t / 1000)
        for (i, c), (x, y), t in rows
        if np.isfinite(t)
    ]
    (study.parent / "top.csv").write_text(header + "\n".join(lines))
    assert survey_of(study).times == pytest.approx(survey.times, abs=0.02, nan_ok=True)


def test_a_coarse_horizon_is_interpolated_and_its_holes_stay(study):
    inline, crossline = (v.ravel() for v in np.meshgrid(range(100, 113, 4), range(400, 411, 2)))
    picks = np.where((inline == 108) & (crossline == 404), 1e30, 1500 + inline + crossline)
    write_csv(study.parent / "top.csv", "", {"inline": inline, "crossline": crossline, "z": picks})
    times = survey_of(study).times.reshape(12, 10)
    assert times[:4] == pytest.approx(2000 + np.indices((4, 10)).sum(axis=0))
    assert np.isnan(times[8, 4])


def test_a_line_inside_a_polygon_with_an_iterated_prior(study, edit):
    points = survey_of(study).points.reshape(12, 10, 2)
    corners = points[[1, 1, 10, 10], [0, 9, 9, 0]] + [[-5, -5], [-5, 5], [5, 5], [5, -5]]
    write_csv(study.parent / "licence.csv", "", {"x": corners[:, 0], "y": corners[:, 1]})
    edit(study, "# inlines = [100, 120]", "crosslines = [405, 405]")
    edit(study, "# [polygon]", '[polygon]\nfile = "licence.csv"')
    edit(study, "# [iterate]", '[iterate]\nvariables = ["thickness[channel]"]')
    result = studies.run(study, study.parent, progress=False)
    maps = result["maps"]
    assert maps["inline"].values.tolist() == list(range(101, 111))
    area = result.attrs["summary"]["quantities"]["net_rock_area"]
    assert area["mean"] == pytest.approx(25 * float(maps["net_sand_mean"].sum()), rel=0.03)
    thickest = maps["net_sand_p50"].argmax(...)
    assert maps["iterated_net_sand_p50"][thickest] == pytest.approx(
        float(maps["net_sand_p50"].max()), rel=0.3
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("sd_ms = 4", "sd_ms = 4, inline = 2, crossline = 1", "miss the seismic's"),
        ("sd_ms = 4", "sd_ms = 4, shift_ms = 900", "all lie off the traces"),
        ("# inlines = [100, 120]", "inlines = [1, 5]", "its inlines are 100 to 111"),
        ("ricker_hz", "trace = 3\nricker_hz", "picks one trace"),
    ],
)
def test_bad_input(study, edit, old, new, message):
    edit(study, old, new)
    with pytest.raises(InputError, match=message):
        studies.check(study)


def test_an_absent_extra_names_its_install_command(study, monkeypatch):
    monkeypatch.setitem(sys.modules, "zarr", None)
    with pytest.raises(InputError, match=r'pip install "\.\[survey\]"'):
        studies.check(study)


def test_picks_on_every_fourth_line_cover_the_survey_as_coordinates_too(study):
    survey = survey_of(study)
    rows, time = survey.cells[:, 0] % 4 == 1, np.where(np.arange(120) == 55, 0, 2000.0)
    write_csv(
        study.parent / "top.csv",
        "",
        dict(zip("xyz", [*survey.points[rows].T, time[rows]], strict=True)),
    )
    times = survey_of(study).times
    assert np.nanmin(times) == pytest.approx(2000)  # the zero is a null
    assert 0 < np.isnan(times).sum() < 6


def test_two_unnamed_horizons_in_a_file_are_refused(study):
    rows = [f"{i},{c},{t}" for t in (2000, 2030) for i in range(100, 112) for c in range(400, 410)]
    (study.parent / "top.csv").write_text("\n".join(rows))
    with pytest.raises(InputError, match="several horizons"):
        studies.check(study)


def test_a_file_of_several_rings(study, edit):
    square = [[-9, -9], [9, -9], [9, 9], [-9, 9], [-9, -9]]
    corners = (survey_of(study).points[[11, 58, 103], None] + square).reshape(-1, 2)
    write_csv(study.parent / "rings.csv", "", dict(zip("xy", corners.T, strict=True)))
    edit(study, "# [polygon]", '[polygon]\nfile = "rings.csv"')
    assert len(survey_of(study).cells) == 3


def test_coordinates_that_span_no_area_are_refused(study, edit):
    edit(study, "ricker_hz", "y_byte = 73\nricker_hz")
    with pytest.raises(InputError, match="span its line or area"):
        studies.check(study)


def test_wild_muted_and_unexplained_traces_are_gaps(study):
    survey = survey_of(study)
    file, lines = survey.files[0], survey.cells + np.array([100, 400])
    traces, time = file.read(slice(None)), file.times(0)
    traces[60, 28], traces[61, :28], traces[62] = 1e20, 0, 0.2 * np.sin(time / 4)
    write_segy(study.parent / "cube.sgy", traces, time, "", [*lines.T, *survey.points.T])
    survey = survey_of(study)
    data, moves, live = survey.read(slice(60, 64))
    assert live.tolist() == [False, False, True, True]
    model = Adjusted.as_stated(WhitenedLayers.of(survey.problem, "channel", True, survey.picked))
    job = Job([model], np.ones(1), 1, 300, 1)
    found = invert_chunk(job, Chunk(np.arange(2), data[2:], moves[2:]))
    assert found["status"].tolist() == [single_trace.UNEXPLAINED, single_trace.FAST]


def with_wells(study, edit, keys=""):
    edit(study, "# [wells]", f'[wells]\nfile = "wells.csv"\n{keys}\n#')


@pytest.mark.slow
def test_wells_condition_the_maps_and_are_scored_with_no_second_inversion(study, edit):
    with_wells(study, edit, "withhold = true\nnet_sand_sd_m = 0.3")
    edit(study, "mean = 0.6, sd = 0.25", 'distribution = "beta", mean = 0.6, sd = 0.2')
    out, wells = study.parent / "out", survey_of(study).wells
    blind = studies.run(study, out, progress=False)
    assert blind.attrs["summary"]["withheld"]["net_sand"]["baseline"] == "the prior"
    stamps = {path: path.stat().st_mtime_ns for path in (out / "survey.zarr").rglob("c/*")}
    fitted = studies.cross_validate(study, out, overwrite=True, progress=False)
    assert stamps and all(path.stat().st_mtime_ns == stamp for path, stamp in stamps.items())
    score = fitted.attrs["summary"]["cross_validation"]["net_sand"]
    assert (score["cases"], score["baseline"]) == (12, "kriging")
    assert score["skill"] > 0
    found, maps = wells.readings["net_sand"][0], fitted["maps"]
    np.testing.assert_array_equal(maps["seismic_net_sand_p50"], blind["maps"]["net_sand_p50"])
    is_thick, drawn = found > 4, xr.load_dataset(out / "realisations.nc")["net_sand"].values
    rows, found = wells.rows[is_thick], found[is_thick]
    assert maps["net_sand_p50"].values.ravel()[rows] == pytest.approx(found, abs=0.4)
    assert drawn.reshape(5, -1)[:, rows] == pytest.approx(np.tile(found, (5, 1)), abs=1.2)
    assert (maps["p_enough_sand"].values.ravel()[rows][found > 6] > 0.99).all()
    before, after = (one["posterior"]["net_rock_volume"] for one in (blind, fitted))
    assert after.std() < 0.6 * before.std()
    assert after.mean() == pytest.approx(625 * float(maps["net_sand_mean"].sum()), rel=0.005)
    assert fitted.attrs["summary"]["trusted"]

    (study.parent / "wells.csv").write_text("well,inline,crossline,net\nA,103,404,60")
    edit(study, "withhold = true", "")
    edit(study, "realisations = 5", "realisations = 0")
    summary = studies.run(study, out, overwrite=True, progress=False).attrs["summary"]
    assert not summary["trusted"]
    assert "'A' contradicts the seismic: 60 m (wells.csv, line 2)" in " ".join(summary["warnings"])
    assert not (out / "realisations.nc").exists()


@pytest.mark.parametrize(
    ("scale", "echo", "noise", "is_trusted", "warning"),
    [
        (-1, 0, 1, False, "wavelet's polarity"),
        (1, 1.3, 1, False, "so it is signal"),
        (1, 0, 1.6, True, "maps use"),
        (0, 0, 1, False, "Noise alone explains"),
    ],
)
def test_a_fitted_noise_does_not_hide_signal(study, edit, scale, echo, noise, is_trusted, warning):
    rng, vectors = np.random.default_rng(1), np.tile(channel_problem().setup.moments[0], (30, 1))
    vectors[:, 1:3] = 20, 0.8
    added = noise * rng.standard_normal((30, TIME.size)) + echo * rng.standard_normal(TIME.size)
    write_survey(study.parent, rng, (5, 6), vectors, added / 2, scale)
    picks = [f"{100 + i},{400 + j},2000" for i, j in np.ndindex(5, 6)]
    (study.parent / "top.csv").write_text("\n".join(["inline,crossline,time", *picks]))
    edit(study, "noise_rms = 0.012", "noise_rms = 0.006")
    edit(study, "sd_ms = 4", "sd_ms = 2")
    summary = studies.run(study, study.parent / "out", progress=False).attrs["summary"]
    assert summary["trusted"] == is_trusted
    assert warning in " ".join(summary["warnings"])


def test_net_sand_under_an_unknown_name_is_not_dropped_silently(study, edit):
    with_wells(study, edit)
    (study.parent / "wells.csv").write_text("well,IL,XL,Netto zand (m),twt\nA,103,404,10,2010")
    assert "'Netto zand (m)', name it with net_sand" in prepare(study)[1].warnings[0]
    edit(study, 'file = "wells.csv"\n', 'file = "wells.csv"\nnet_sand = "Netto zand (m)"\n')
    assert survey_of(study).wells.readings["net_sand"][0] == [10]


WELLS = {
    "line numbers, feet, seconds": (
        "Well;IL;XL;Net (ft);TWT (s)\nA;103;404;32,8084;2,01\nB;107;402;-999,25;2,012"
    ),
    "feet by the title": (
        "Net sand in feet\nwell,IL,XL,net,top\nA,103,404,32.8084,2010\nB,107,402,,2012"
    ),
    "depths in feet, beside times": (
        "# Depths in feet\nwell,IL,XL,net,twt\nA,103,404,32.8084,2010\nB,107,402,,2012"
    ),
    "a repeated row, and a well with no values": (
        "well,IL,XL,net,top\nA,103,404,10,2010\nB,107,402,,2012\nA,103,404,10,2010\nC,101,401,,"
    ),
    "a title, one-way time, a well far away": (
        "Wells\n\nname,X,Y,NET_SAND,owt\nA,{0},{1},10,1005\nC,1e5,2e6,1,1\nB,{2},{3},,1006"
    ),
}


@pytest.mark.parametrize("form", WELLS)
def test_wells_in_any_form_give_the_same_readings(study, edit, form):
    places = survey_of(study).points[[34, 72]].ravel() + 5
    with_wells(study, edit, 'withhold = ["b"]')
    (study.parent / "wells.csv").write_text(WELLS[form].format(*places))
    wells = survey_of(study).wells
    assert (wells.rows.tolist(), wells.withheld.tolist()) == ([34, 72], [False, True])
    assert wells.readings["net_sand"][0] == pytest.approx([10, np.nan], nan_ok=True, rel=1e-5)
    assert wells.readings["top_time"][0] == pytest.approx([2010, 2012])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("well,inline,crossline,net sand\nA,404,103,5", "no well is on the traces"),
        ("well,inline,crossline,top\nA,103,404,2950", "'A' is far from the layers"),
        ("well,inline,crossline,top (m)\nA,103,404,2010", "no net sand or top time"),
        ("well,inline,crossline,net\nA,103,404,5\na,104,404,6", "'A' has 2 rows"),
        ("well,inline,crossline,net\nA,103,404,5\nB,109,404,6", "3 or more places"),
    ],
)
def test_bad_wells(study, edit, text, message):
    with_wells(study, edit)
    (study.parent / "wells.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        studies.cross_validate(study, study.parent / "out")
