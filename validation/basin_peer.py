"""The basin model beside invert4geom, on the draws of basin_drilled at FORGE and Thwaites."""

import json
import subprocess
import sys
from ctypes.util import find_library
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import RegularGridInterpolator

from geozoo.inference import scoring
from geozoo.models.basin.grid import surface_at
from geozoo.studies.basin.scores import readings
from geozoo.studies.runner import prepare
from validation.basin_drilled import SEEDS, run, study_of
from validation.common import OUT, need_data, publish, table
from validation.install import ISOLATED, UV

# PyGMT 0.16 is the last to accept GMT 6.4. The ensemble needs UQpy, which needs pkg_resources.
PACKAGES = ("invert4geom==2.0.1", "pygmt==0.16.0", "UQpy==4.1.6", "setuptools<81")
FOLDER = OUT / "basin_peer"
DRAWS = {"FORGE": SEEDS, "Thwaites": SEEDS[:2]}
MEMBERS, BUFFER, READINGS = 20, 4, 4000
ONE_THREAD = dict.fromkeys(("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
MEASURES = {
    "rms": ("RMS", " m"),
    "inside": ("Inside", "%"),
    "crps": ("CRPS", " m"),
    "seconds": ("Time", " s"),
}
METHOD = f"""\
The steps follow its tutorials, with shorter searches to save time.

- The gravity is gridded by cross-validated equivalent sources. The cells are the size of geozoo's,
  which at Thwaites is coarser than the data, and {BUFFER} more surround the gravity as a buffer.
- The starting surface is an undamped spline through the given depths, capped by the ground.
- The regional field comes from constraint-point minimisation: the misfit at the given depths is
  carried over the map by equivalent sources, whose damping is cross-validated in 12 trials.
- The inversion's damping is the best of five from 0.001 to 0.1, by the peer's cross-validation. An
  inversion stops at the noise level, when it stalls, or after 30 iterations. The noise level is the
  median of geozoo's prior for it.
- The peer's Monte Carlo loop makes {MEMBERS} members. They vary the gravity by its noise, the given
  depths by their errors, the damping by a quarter of a decade, and at FORGE the contrast by 20%.
  The peer's low-pass filter is set to four times the stations' height above the given basement.
- The members' mean and standard deviation are scored as a normal distribution, so that the small
  ensemble does not cut the intervals short."""


def problem(site, seed):
    return prepare(study_of(site, seed))[2][0].problem


def case(basin):
    """What the peer is told. Its cells are geozoo's, with a buffer of more around them."""
    setup, stations, wells = basin.setup, basin.stations, basin.boreholes
    spacing = setup.grid.size[0]
    east, north = (
        np.round(axis[0]) + spacing * np.arange(-BUFFER - 1, len(axis) + BUFFER + 1)
        for axis in (setup.grid.x, setup.grid.y)
    )
    nodes = np.stack(np.meshgrid(east, north), axis=-1)
    ground = surface_at(nodes.reshape(-1, 2), setup.grid.centres, setup.columns[:, 4])
    return {
        "easting": east,
        "northing": north,
        "ground": ground.reshape(nodes.shape[:2]),
        "spacing": spacing,
        "buffer": BUFFER,
        "members": MEMBERS,
        "contrast": -basin.density(0.0),
        "contrast_sd": basin.density_uncertainty,
        "noise": setup.priors.noise,
        "stations": {
            "easting": stations.x,
            "northing": stations.y,
            "upward": stations.elevation,
            "anomaly": stations.anomaly,
        },
        "wells": wells
        and {
            "easting": wells.x,
            "northing": wells.y,
            "depth": wells.depth,
            "uncert": setup.borehole_error(wells, wells.depth),
        },
    }


def run_peer(cases, timeout=None, threads=ONE_THREAD):
    """The peer's answer to each case, from one process in an environment of its own."""
    FOLDER.mkdir(parents=True, exist_ok=True)
    if not (venv := FOLDER / "venv").exists():
        subprocess.run([UV, "venv", "-q", "--python", sys.executable, venv], check=True)
    subprocess.run([UV, "pip", "install", "-q", "--python", venv, *PACKAGES], check=True)
    paths = {key: FOLDER / "{}-{}.json".format(*key) for key in cases}
    for key, path in paths.items():
        path.write_text(json.dumps(cases[key], default=lambda array: array.tolist()))
    worker = [
        venv / "bin/python",
        "-W",
        "ignore",
        "-P",
        Path(__file__).with_name("_invert4geom.py"),
    ]
    quiet = {"TQDM_DISABLE": "1"}
    line = [*worker, *paths.values()]
    subprocess.run(line, env=ISOLATED | threads | quiet, check=True, timeout=timeout)
    return {
        k: json.loads(path.with_suffix(".answer.json").read_text()) for k, path in paths.items()
    }


def rms(errors):
    return np.sqrt(np.mean(errors**2))


def score(prepared, told, answer):
    """The peer reports a mean and an sd, which are scored as a normal distribution."""
    hidden, rng = prepared.withheld, np.random.default_rng(1)

    def at_hidden(depth):
        axes = told["northing"], told["easting"]
        return RegularGridInterpolator(axes, np.array(depth))((hidden.y, hidden.x))

    members = np.array([at_hidden(one) for one in answer["members"]])
    depth = rng.normal(members.mean(axis=0), members.std(axis=0, ddof=1), (READINGS, len(hidden.x)))
    found = readings(prepared.problem, hidden, depth, rng, prepared.problem.setup.scatter)
    return {
        "hidden": len(hidden.x),
        "inside": 100 * scoring.coverage(found, hidden.depth, 0.9).mean(),
        "rms": rms(np.median(found, axis=0) - hidden.depth),
        "crps": scoring.crps(found, hidden.depth).mean(),
        **{key: answer[key] for key in ("seconds", "one_surface", "damping")},
        **{
            f"Regional by {name}": rms(at_hidden(one) - hidden.depth)
            for name, one in answer["singles"].items()
        },
    }


def geozoo_scores(site):
    """By draw."""
    found = pd.DataFrame([run(study_of(site, seed)) for seed in DRAWS[site]], DRAWS[site])
    found["inside"] = 100 * found["coverage_90"]
    return found.rename(columns={"cases": "hidden"})[["hidden", *MEASURES]]


def side_by_side(ours, theirs):
    def cells(*pair):
        return [f"{one[key]:.0f}{unit}" for key, (_, unit) in MEASURES.items() for one in pair]

    tools = ("geozoo", "peer")
    return table(
        ("Draw", *(f"{name}, {tool}" for name, _ in MEASURES.values() for tool in tools)),
        *((draw, *cells(ours.loc[draw], theirs.loc[draw])) for draw in ours.index),
        ("mean", *cells(ours.mean(), theirs.mean())),
    )


def wins(ours, theirs):
    """In how many draws the peer is ahead, at the precision of the table."""
    theirs = theirs.round()
    ahead = {
        "the lower RMS": theirs.rms < ours.rms,
        "the lower CRPS": theirs.crps < ours.crps,
        "the coverage nearer to 90%": abs(theirs.inside - 90) < abs(ours.inside - 90),
        "the shorter time": theirs.seconds < ours.seconds,
    }
    *most, last = (f"{what} in {draws.sum() or 'none'}" for what, draws in ahead.items())
    return f"Of the {len(ours)} draws, invert4geom has {', '.join(most)}, and {last}."


def section(site, theirs):
    ours = geozoo_scores(site)
    dampings = ", ".join(f"{one:.2g}" for one in theirs.damping)
    return [
        f"## {site}: {ours.hidden.iloc[0]:,.0f} depths hidden",
        f"{wins(ours, theirs)} Its first surface, with no uncertainty, takes "
        f"{theirs.one_surface.min():.0f} to {theirs.one_surface.max():.0f} s. Its cross-validation "
        f"chose dampings of {dampings}.",
        side_by_side(ours, theirs),
    ]


def variants(scores):
    names = [name for name in scores["FORGE"] if name.startswith("Regional")]
    return table(
        ("One inversion", *(f"RMS at {site}, by draw" for site in scores)),
        *(
            (name, *(", ".join(f"{x:.0f}" for x in one[name]) + " m" for one in scores.values()))
            for name in names
        ),
    )


def report(problems, cases, answers):
    found = {key: score(problems[key], cases[key], answers[key]) for key in cases}
    every = pd.DataFrame(found).T
    scores = {site: every.loc[site] for site in DRAWS}
    publish(
        __file__,
        "Basin: beside invert4geom",
        "The peer is invert4geom 2.0.1. Both tools get the same stations, given depths and density "
        "contrast, and are scored on the same hidden depths. The draws are those of "
        "[basin_drilled](basin_drilled.md), which describes the data.",
        "Both sites are **development sites** for geozoo: its defaults were chosen while looking "
        "at their answers, which flatters it. None of the peer's settings was chosen that way, and "
        "someone who knows it well may do better.",
        "RMS is the error of the median. Inside is the share of hidden depths in their 90% "
        "intervals, and CRPS is an error that also judges the spread. The peer's predictions get a "
        "borehole's error and the usual scatter of geozoo's prior.",
        "The times are only a rough guide. geozoo's are wall seconds of the quick method "
        "on two cores, from study file to report. The peer's are processor seconds on one thread, "
        "from stations to ensemble, and leave out its imports.",
        *(part for site in DRAWS for part in section(site, scores[site])),
        "## How the peer was run",
        METHOD,
        "## Other settings of the peer",
        "Each row is a single inversion, with no ensemble. The first has the settings above, and "
        "the others keep its damping unless they say otherwise. The weighting grid holds the "
        "surface still near the given depths. To pick the best row is to use the hidden depths.",
        variants(scores),
    )


if __name__ == "__main__":
    need_data()
    if not find_library("gmt"):
        print("Skipped: invert4geom needs GMT. On Debian, install libgmt-dev and gmt-common.")
        sys.exit(0)
    keys = [(site, seed) for site, seeds in DRAWS.items() for seed in seeds]
    problems = {key: problem(*key) for key in keys}
    cases = {key: case(one.problem) for key, one in problems.items()}
    report(problems, cases, run_peer(cases))
