"""Each example's time and the cost of its gradient, as ratios to those of the latest release."""

import json
import os
import sys
import timeit
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from geozoo import studies
from geozoo.studies import registry
from geozoo.studies.runner import prepare
from validation.common import (
    LATEST_RELEASE,
    OUT,
    ROOT,
    command,
    in_both_versions,
    met,
    publish,
    release_folder,
    table,
)

TARGET = 1.1
FOLDER = OUT / "against-release"
WITHOUT_A_MODEL = {"data-worth"}
RUNS = 2  # the first may compile


def gradient_cost(name):
    """Microseconds for a log density and its gradient as `workflows` calls it."""
    try:
        from geozoo.inference.targets import Target
    except ImportError:  # under the release
        from geozoo.workflows._flat import FlatModel as Target

    target = Target(prepare(FOLDER / name / "study.toml")[2][0].problem.model())
    vectors = target.start + np.random.default_rng(0).normal(0, 0.01, (20, target.size))
    density = target.density
    timer = timeit.Timer(lambda: density.batch(vectors))
    calls = max(1, timer.autorange()[0] // 20)
    return 1e6 * min(timer.repeat(100, calls)) / calls / len(vectors)


def run_seconds(name, source, core):
    """On one core, so that both versions can run at once and meet the same machine."""
    if hasattr(os, "sched_setaffinity"):
        cores = sorted(os.sched_getaffinity(0))
        os.sched_setaffinity(0, [cores[core % len(cores)]])  # of this thread, and its child
    folder = FOLDER / name
    arguments = ["run", folder / "study.toml", "--out", folder / source.name, "--overwrite"]
    seconds, _, status = command(*arguments, source=source)
    assert status == 0
    return seconds


def turn(name, number):
    """The release's seconds and ours. They change cores at each turn."""
    sources = [release_folder(LATEST_RELEASE), ROOT]
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(partial(run_seconds, name), sources, [number, number + 1]))


def compared(before, after):
    return f"{before:.1f}", f"{after / before:.2f} ({met(after <= TARGET * before)})"


def row(name):
    studies.example(name, FOLDER / name, overwrite=True)
    turns = [turn(name, number) for number in range(RUNS)]
    cells = [f"`{name}`", *compared(*np.min(turns, axis=0))]
    if name in WITHOUT_A_MODEL:
        cells += ["", ""]
    else:
        cells += compared(*in_both_versions("benchmarks.release", name, LATEST_RELEASE))
    print(cells, flush=True)
    return cells


if __name__ == "__main__" and sys.argv[1:]:
    print(json.dumps(gradient_cost(sys.argv[1])))
elif __name__ == "__main__":
    publish(
        __file__,
        "Times against the latest release",
        f"Each synthetic example, by commit {LATEST_RELEASE} and by this version in the same run. "
        f"The target is {TARGET} times the release's. A run is the whole of `geozoo run` on one "
        f"core, with the other version running on another, and is the best of {RUNS}. A gradient "
        "includes the log density, and is the best of 100 timings.",
        table(
            ("Example", "Release's run, s", "Ratio now", "Release's gradient, µs", "Ratio now"),
            *map(row, registry.examples()),
        ),
    )
