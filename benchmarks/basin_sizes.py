"""Whole surveys by the quick method, from command to report, up to the limits of size."""

import json
import shutil
import subprocess
import tempfile
from ctypes.util import find_library
from pathlib import Path

import numpy as np
from scipy import constants, interpolate

from geozoo.formats.export import write_csv
from geozoo.models.basin.grid import MAX_CELLS
from geozoo.models.basin.inputs import MAX_STATIONS
from geozoo.studies.basin import cost
from geozoo.studies.runner import prepare
from validation import basin_peer
from validation.basin_drilled import SOUNDINGS, flown_soundings
from validation.common import (
    DATA,
    LATEST_RELEASE,
    OUT,
    command,
    copy_field_study,
    met,
    need_data,
    publish,
    release_folder,
    table,
)

FOLDER = OUT / "basin-sizes"
SIDES = np.array([30_000, 20_000])
CONTRAST, NOISE, HEIGHT = -450, 0.1, 50
REFUSED = 2
GRACE = 25  # seconds, which cover the peer's imports
MOST_DEMOS, MOST_GB = 12, 4
SYNTHETIC = f"""model = "basin"
seed = 1
[stations]
file = "stations.csv"
noise_mgal = {NOISE}
[basin]
cell_size_m = {{cell}}
ground_elevation_m = 0
[density]
contrast_kg_m3 = {CONTRAST}
[boreholes]
file = "holes.csv"
[truth]
file = "truth.csv"
[sampler]
method = "quick"
"""
WHOLE_THWAITES = {
    "window_m = [-1660000, -1580000, -510000, -400000]\n": "",
    ", x = [-1660000, -1580000], y = [-510000, -400000]": "",
    "given = 10": "given = 200",
    "[basin]": '[sampler]\nmethod = "quick"\n[basin]\ncell_size_m = 2700',
}
WHOLE_LOST_RIVER = {
    "NoUTEP": "AllGrav",
    "window_m = [234000, 272000, 4894000, 4946500]\n": "",
    "[basin]\ncell_size_m = 1500": '[sampler]\nmethod = "quick"\n[basin]\ncell_size_m = 2600',
}


def true_depth(x, y):
    """A bowl of about 1,200 m, with ridges across its floor."""
    bowl = np.exp(-((((x - 15_000) / 11_000) ** 2 + ((y - 10_000) / 7500) ** 2) ** 1.5))
    ridges = 0.2 * np.sin(x / 900 + np.sin(y / 1700)) + 0.1 * np.cos(y / 600)
    return 1000 * bowl * (1 + ridges)


def parker_gravity(x, y):
    """The bowl's pull by Parker's series, which shares nothing with the model's prisms."""
    step, count, middle = 125, 1024, 650
    axis = step * (np.arange(count) - count // 2) + 12_000
    relief = (true_depth(*np.meshgrid(axis, axis, indexing="ij")) - middle) / middle
    k = 2 * np.pi * np.hypot.outer(np.fft.fftfreq(count, step), np.fft.rfftfreq(count, step))
    factor = middle * np.exp(-k * (middle + HEIGHT))
    spectrum = 0
    for power in range(1, 70):
        spectrum += factor * np.fft.rfft2(relief**power)
        factor *= -k * middle / (power + 1)
    pull = 2e5 * np.pi * constants.G * CONTRAST * (middle + np.fft.irfft2(spectrum))
    return interpolate.RectBivariateSpline(axis, axis, pull)(x, y, grid=False)


def synthetic(name, stations, cells):
    folder = FOLDER / name
    folder.mkdir(parents=True, exist_ok=True)
    rng = np.random.default_rng(1)
    x, y = (rng.uniform(0.001, 0.999, (stations, 2)) * SIDES).T.round(1)
    anomaly = rng.normal(parker_gravity(x, y), NOISE).round(3)
    columns = {"x (m)": x, "y (m)": y, "elevation (m)": 0 * x + HEIGHT, "anomaly (mGal)": anomaly}
    write_csv(folder / "stations.csv", "Synthetic stations", columns)
    x, y = (one.ravel() for one in np.meshgrid(*(np.arange(0, s + 1, 100) for s in SIDES)))
    truth = {"x (m)": x, "y (m)": y, "depth (m)": true_depth(x, y).round(1)}
    write_csv(folder / "truth.csv", "Synthetic true depths", truth)
    holes = {name: values[[3040, 24_170, 30_250, 36_200, 57_000]] for name, values in truth.items()}
    write_csv(folder / "holes.csv", "Synthetic boreholes", holes)
    cell = round(float(np.sqrt(SIDES.prod() / cells)), 1)
    (folder / "study.toml").write_text(SYNTHETIC.format(cell=cell))
    return folder / "study.toml"


def whole_thwaites():
    edits = WHOLE_THWAITES | {SOUNDINGS: flown_soundings()}
    return copy_field_study("basin/thwaites", "-whole", edits)


def whole_lost_river():
    return copy_field_study("basin/lost-river-valley", "-whole", WHOLE_LOST_RIVER)


def clear_lake():
    """As `new` drafts it, with the one thing that it asks for."""
    shutil.rmtree(folder := FOLDER / "clear-lake", ignore_errors=True)
    command("new", "basin", *(DATA / "gravity" / "clear_lake").glob("*.csv"), "--out", folder)
    study = folder / "study.toml"
    study.write_text(study.read_text().replace('contrast_kg_m3 = "?"', "contrast_kg_m3 = -400"))
    return study


def run(study):
    """Its seconds, gigabytes and summary."""
    out = study.with_suffix("")
    seconds, gigabytes, _ = command("run", study, "--out", out, "--overwrite")
    return seconds, gigabytes, json.loads((out / "summary.json").read_text())


def beside_peer(label, study, seconds, summary):
    """invert4geom's one surface, on the same cells. It is stopped once it is well behind."""
    prepared = prepare(study)[2][0].problem
    basin = prepared.problem
    holes = basin.boreholes
    typical = holes.depth.mean() if holes else basin.setup.priors.slab / 2
    told = basin_peer.case(basin) | {"typical_depth": float(typical)}
    key = label.split()[0], "whole"
    try:
        answer = basin_peer.run_peer({key: told}, timeout=seconds + GRACE, threads={})[key]
    except subprocess.TimeoutExpired:
        return label, f"{seconds:.0f} s", f"unfinished at {seconds + GRACE:.0f} s", "over 1", ""
    errors = ""
    if hidden := prepared.withheld:
        axes = told["northing"], told["easting"]
        depth = interpolate.RegularGridInterpolator(axes, np.array(answer["depth"]))
        theirs = basin_peer.rms(depth((hidden.y, hidden.x)) - hidden.depth)
        errors = f"{summary['withheld']['depth']['rms']:.0f} m against {theirs:.0f} m"
    times = f"{seconds:.0f} s", f"{answer['seconds']:.0f} s"
    return label, *times, f"{answer['seconds'] / seconds:.1f}", errors


def row(label, study, found, demo, has_target):
    seconds, gigabytes, summary = found
    problem = prepare(study)[2][0].problem.problem
    size = cost.Size.of(problem)
    foreseen = cost.of_quick(size)
    score = summary.get("withheld", {}).get("depth")
    is_met = seconds < MOST_DEMOS * demo and gigabytes < MOST_GB
    cells = (
        label,
        f"{len(problem.stations):,}, as {size.stations:,} means",
        f"{size.cells:,}",
        f"{seconds:.0f} s, {gigabytes:.1f} GB",
        f"{seconds / demo:.1f}" + (f" ({met(is_met)})" if has_target else ""),
        f"{foreseen.seconds:.0f} s, {foreseen.gigabytes:.1f} GB",
        f"{score['coverage_90']:.0%} inside, RMS {score['rms']:.0f} m" if score else "",
        "trusted" if summary["trusted"] else f"**{summary['verdict'].partition(':')[0].lower()}**",
    )
    print(cells, flush=True)
    return cells


def refusal(stations, cells):
    study = synthetic("past", stations, cells)
    seconds, _, status = command("check", study)
    assert status == REFUSED
    return f"{seconds:.1f} s"


def compiled_demo():
    """The seconds of the release's demo, on its second run."""
    with tempfile.TemporaryDirectory() as scratch:
        arguments = "demo", "--out", Path(scratch, "demo"), "--overwrite"
        source = release_folder(LATEST_RELEASE)
        return [command(*arguments, source=source)[0] for _ in range(2)][1]


if __name__ == "__main__":
    need_data()
    refused = (
        refusal(round(1.02 * MAX_STATIONS), MAX_CELLS),
        refusal(MAX_STATIONS, 1.02 * MAX_CELLS),
    )
    demo = compiled_demo()
    whole = {"Thwaites": whole_thwaites(), "Lost River Valley": whole_lost_river()}
    cases = whole | {
        "Clear Lake, from `new`": clear_lake(),
        "Synthetic, a tenth": synthetic("tenth", MAX_STATIONS // 10, MAX_CELLS // 10),
        "Synthetic, at the limits": synthetic("limits", MAX_STATIONS, MAX_CELLS),
    }
    found = {label: run(study) for label, study in cases.items()}
    rows = [row(label, study, found[label], demo, label in whole) for label, study in cases.items()]
    compared = whole.items() if find_library("gmt") else []
    peers = [beside_peer(label, study, *found[label][::2]) for label, study in compared]
    heading = "Survey", "Stations", "Cells", "Cost", "In demos", "`check` foresaw", "Hidden depths"
    publish(
        __file__,
        "Basin: whole surveys",
        "Each is run by the quick method, from command to report, with intervals. A demo is the "
        f"compiled one of {LATEST_RELEASE}, which took {demo:.0f} s in this run. The target is "
        f"{MOST_DEMOS} demos and {MOST_GB} GB. Repeated readings count as one station.",
        table((*heading, "Verdict"), *rows),
        "The field surveys test size and not accuracy, since none is a single basin. Thwaites is "
        "taken as water throughout, with 200 soundings given, although much of it is ice or land. "
        "Lost River Valley's file spans several mountain ranges, and Clear Lake is a volcanic "
        "field. The synthetic bowl has five boreholes, and its gravity is by Parker's series. It "
        "was in view while the defaults were chosen.",
        "## Beside invert4geom",
        "The peer, version 2.0.1, makes one surface with no intervals, on the same cells and both "
        "cores. It takes its shortest route: plain gridding, a plane regional and a set damping, "
        "with no search. It is stopped once it is behind. It needs GMT, and is left out without.",
        table(("Survey", "geozoo", "invert4geom", "Times as long", "RMS at hidden depths"), *peers),
        "## Past the limits",
        f"A study with 2% more stations than the limit is refused in {refused[0]}, and one with 2% "
        f"more cells in {refused[1]}.",
    )
