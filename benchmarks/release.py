"""The cost of each example's gradient, as a ratio to that of the latest release."""

import os
import subprocess
import sys
import timeit
from pathlib import Path

import numpy as np

from geozoo import studies
from geozoo.studies import registry
from geozoo.studies.runner import prepare
from validation.common import LATEST_RELEASE, OUT, ROOT, met, publish, release_folder, table

TARGET = 1.1
TURNS = 100
TURN_SECONDS = 0.005
WITHOUT_A_MODEL = {"data-worth"}


def serve(study):
    """For each line of input, print the microseconds that a log density and its gradient take."""
    try:
        from geozoo.inference.targets import Target
    except ImportError:  # under the release
        from geozoo.workflows._flat import FlatModel as Target

    target = Target(prepare(study)[2][0].problem.model())
    vectors = target.start + np.random.default_rng(0).normal(0, 0.01, (50, target.size))
    density = target.density
    timer = timeit.Timer(lambda: density.batch(vectors))
    calls = 1 + int(TURN_SECONDS / min(timer.repeat(3, 1)))
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    for _ in sys.stdin:
        print(1e6 * timer.timeit(calls) / calls / len(vectors), flush=True)


def start(study, source):
    line = [sys.executable, "-m", "benchmarks.release", str(study)]
    environment = os.environ | {"PYTHONPATH": str(source / "src")}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen(line, env=environment, cwd=ROOT, text=True, **pipes)


def turn(server):
    print(file=server.stdin, flush=True)
    return float(server.stdout.readline())


def row(name):
    """The versions alternate, since a machine's speed drifts by far more than they differ."""
    study = studies.example(name, OUT / "against-release" / name, overwrite=True)
    with start(study, release_folder(LATEST_RELEASE)) as old, start(study, ROOT) as new:
        before, after = np.transpose([(turn(old), turn(new)) for _ in range(TURNS)])
    ratio = np.median(after / before)
    cells = f"`{name}`", f"{np.median(before):.1f}", f"{ratio:.2f} ({met(ratio <= TARGET)})"
    print(cells, flush=True)
    return cells


if __name__ == "__main__" and sys.argv[1:]:
    serve(Path(sys.argv[1]))
elif __name__ == "__main__":
    publish(
        __file__,
        "The cost of a gradient",
        "Each synthetic example's log density and gradient, as `workflows` calls them, against "
        f"commit {LATEST_RELEASE}. The versions take {TURNS} short turns each on one core, and the "
        f"figures are medians. The target is {TARGET} times the release's cost.",
        table(
            ("Example", "The release, µs", "Ratio now"),
            *(row(name) for name in registry.examples() if name not in WITHOUT_A_MODEL),
        ),
        is_kept=False,
    )
