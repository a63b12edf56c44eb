"""Teapot Dome from its raw files: a tie, a survey of two lines, and impedance along each."""

import json
import shutil

import numpy as np
import pandas as pd
import xarray as xr

from geozoo.models.tie import laplace
from geozoo.models.tie.calibration import Calibration
from geozoo.studies.runner import prepare
from geozoo.studies.tie import quality
from validation.common import DATA, OUT, command, need_data, publish, table

FILES = DATA / "seismic" / "teapot-dome"
FOLDER = OUT / "teapot"
# What `new` asks for, from the source's notes. The trends lie 150 m on each side of the sand's top.
TIE = {'known_time_ms = "?"': "known_time_ms = 345"}
TRENDS = "[trends]\nsand_below_api = 60\ndepths_m = [910, 1210]\n"
SURVEY = {
    'thickness_m = "?"': "thickness_m = { mean = 15, sd = 10 }",
    'top = "?"': 'top = "F2WC"',
    'base = "?"': 'base = "F2WCbase"',
}
BY_EYE = "leave_out_m = [[552, 580], [822, 869], [1038, 1056]]\nmend = false"
DELAYS = -200, -120, 120, 200  # ms
STRATA = -40, 40  # ms about the sand's top


def drafted(name, model, files, answers, more=""):
    command("new", model, *files, "--out", FOLDER / name)
    return changed(FOLDER / name / "study.toml", "study", answers, more)


def changed(study, name, replacements, more=""):
    text = study.read_text()
    for old, new in replacements.items():
        assert old in text, old
        text = text.replace(old, new, 1)
    (study := study.with_stem(name)).write_text(text + more)
    return study


def run(study):
    command("run", study, "--out", study.parent)
    return json.loads((study.parent / "summary.json").read_text())


def quick_tie(study):
    """Its correlation and drift, and whether it would be trusted for that match."""
    setup = prepare(study)[2][0].problem.problem.setup
    tie = Calibration.of(laplace.fit([setup], 1000, np.random.default_rng(1)))
    drift = np.diff(tie.draws.shifts[0][:, [0, -1]])
    codes = [one.code.effect.severity for one in quality.of_match(tie, ["the well"])]
    verdict = "no" if "unusable" in codes else "yes"
    return f"{tie.correlations[0]:.2f}", f"{drift.mean():+.0f} +- {drift.std():.0f} ms", verdict


def tie():
    study = drafted("tie", "tie", [FILES], TIE, TRENDS)
    summary = run(study)
    variants = {
        "Mended from the logs alone": {},
        "As they are": {"[logs]": "[logs]\nmend = false"},
        "With three intervals left out by eye": {"[logs]": f"[logs]\n{BY_EYE}"},
    } | {
        f"Mended, and the trace moved by {delay:+} ms": {
            "[seismic]": f"[seismic]\nfirst_sample_ms = {delay}"
        }
        for delay in DELAYS
    }
    rows = [(name, *quick_tie(changed(study, "variant", one))) for name, one in variants.items()]
    score = summary["feasibility"]["scores"]["relative_impedance"]
    return [
        "## The tie",
        f"{summary['headline']} It is {'' if summary['trusted'] else 'not '}trusted. On "
        f"{score['cases']} hidden windows of relative impedance its skill is {score['skill']:.2f} "
        f"({score['skill_q05']:.2f} to {score['skill_q95']:.2f}), with "
        f"{score['coverage_90']:.0%} inside. The rows below are by the Gaussian approximation. The "
        "last four are nulls, which should fail.",
        table(("Logs", "Correlation", "Drift", "Good enough to use"), *rows),
    ]


def survey():
    summary = run(drafted("survey", "survey", [FILES, FOLDER / "tie"], SURVEY))
    result = xr.load_datatree(FOLDER / "survey" / "posterior.nc")
    score = summary["cross_validation"]["gross"]
    maps = result["maps"]
    mistie = result["misties"].isel(line=1)
    fallback = [one["text"] for one in summary["findings"] if one["code"] == "wells_kriged"]
    return [
        "## Lines A and D in one survey",
        f"The wells lie up to {float(result['wells']['offset'].max()):.0f} m beside the lines, and "
        f"all {result['wells'].sizes['well']} count. Line A is {float(mistie['shift']):+.1f} ms "
        f"from line D. Net sand exceeds gross thickness at "
        f"{int((maps['net_sand_p50'] > maps['gross_p50']).sum())} traces. {' '.join(fallback)} "
        "Each group of close wells is hidden in turn, and that choice is made again without it.",
        table(
            ("Hidden thicknesses", "Inside 90%", "CRPS", "Kriging's", "Skill (90% interval)"),
            (
                score["cases"],
                f"{score['coverage_90']:.0%}",
                f"{score['crps']:.2f} m",
                f"{score['baseline_crps']:.2f} m",
                f"{score['skill']:.2f} ({score['skill_q05']:.2f} to {score['skill_q95']:.2f})",
            ),
        ),
    ]


def impedance():
    picks = pd.read_csv(FILES / "top-D.csv")["time (ms)"].to_numpy()
    rows = []
    for label, horizons in (("With the horizon", [FILES / "top-D.csv"]), ("Without", [])):
        files = FILES / "lineD.sgy", FOLDER / "tie", *horizons
        window = {"[inversion]": "[inversion]\nwindow_ms = [550, 1050]"}
        summary = run(study := drafted(f"impedance-{len(rows)}", "impedance", files, window))
        line = xr.load_dataset(study.parent / "impedance.nc")["impedance"].squeeze()
        below = line["time"].values - picks[:, None]
        means = line.where((below >= STRATA[0]) & (below <= STRATA[1])).mean("time").values / 1e6
        crest, flank = np.nanmean(means[picks < 650]), np.nanmean(means[picks > 900])
        rows.append((label, f"{crest:.1f}", f"{flank:.1f}", "yes" if summary["trusted"] else "no"))
    well = xr.load_datatree(FOLDER / "tie" / "posterior.nc")["well"]
    below = well["log_time"] - picks[155]
    logged = (well["vp"] * well["density"]).where((below >= STRATA[0]) & (below <= STRATA[1]))
    return [
        "## Impedance on line D",
        "This is the mean of the same 80 ms of beds about the sand, in km/s g/cm³. The log has "
        f"{float(1 / (1 / logged).mean()) / 1e6:.1f}.",
        table(("Run", "On the crest", "On the flanks", "Trusted"), *rows),
    ]


if __name__ == "__main__":
    need_data()
    shutil.rmtree(FOLDER, ignore_errors=True)
    publish(
        __file__,
        "Teapot Dome, from its raw files",
        "A **development site**: the rules for mending logs were written while looking at this "
        "well's. The data are the US Department of Energy's, and the horizons are model-labelled. "
        "Each study is drafted by `geozoo new`. The answers given to it are one time for the "
        "well, a cut-off of 60 API within 150 m of the sand's top, a vague thickness, and the "
        "names of two tops.",
        *tie(),
        *survey(),
        *impedance(),
    )
