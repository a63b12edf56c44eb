"""The time of each example's whole run, as a ratio to that of the latest release."""

import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from geozoo import studies
from geozoo.studies import registry
from validation.common import (
    LATEST_RELEASE,
    OUT,
    ROOT,
    command,
    met,
    publish,
    release_folder,
    table,
)

TARGET = 1.1
FOLDER = OUT / "against-release"
RUNS = 2  # the first may compile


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


def row(name):
    studies.example(name, FOLDER / name, overwrite=True)
    before, after = np.min([turn(name, number) for number in range(RUNS)], axis=0)
    cells = f"`{name}`", f"{before:.1f}", f"{after / before:.2f} ({met(after <= TARGET * before)})"
    print(cells, flush=True)
    return cells


def report(rows):
    publish(
        __file__,
        "Whole runs against the latest release",
        f"`geozoo run` on each synthetic example, by commit {LATEST_RELEASE} and by this version "
        f"at once, on one core each. The best of {RUNS} turns counts, and the target is {TARGET} "
        "times the release's time.",
        table(("Example", "The release, s", "Ratio now"), *rows),
        is_kept=False,
    )


if __name__ == "__main__":
    report(map(row, registry.examples()))
