"""Each documented size limit, at it and just past it, under a cap on memory and time."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from geozoo import InputError
from validation.common import met, publish, table

MEMORY_GB, SECONDS, REFUSAL_SECONDS = 16, 900, 30
REFUSED = 2


def text_table(past, folder):
    from geozoo.formats.inspection import inspect

    rows = "".join(
        f"{i * 1.37:011.2f},{i * 2.11:011.2f},{i % 997 / 9:08.4f}\n" for i in range(10_000)
    )
    (folder / "t.csv").write_text("x,y,g\n" + rows * (10**8 // len(rows) + past))
    inspect(folder / "t.csv")


def layers(past, folder):
    from geozoo.models.layered import Layered
    from validation.layered_coverage import TARGET, three_layers

    small = three_layers(time=np.arange(1800, 2900, 4.0))
    beds = [
        replace(TARGET, name=f"bed {i}", top=None if i else (2000, 5)) for i in range(58 + past)
    ]
    stacks = [replace(small.stacks[0], name=f"stack {i}", angles=3 * i) for i in range(12)]
    problem = Layered([small.layers[0], *beds, small.layers[-1]], stacks)
    problem.model().point_logps()


def window(past, folder):
    from validation.layered_coverage import three_layers

    small = three_layers(time=np.arange(0, 9000, 1.0))
    replace(small, window=(1000, 6800 + 500 * past)).model().point_logps()


def wellpath(past, folder):
    from geozoo.studies.wellpath.synthetic import scene

    small = scene(np.random.default_rng(1))[0]
    amplitude = np.tile(small.seismic.amplitude, (5, 5, 4))[: 400 + past, :400, :500]
    seismic = replace(
        small.seismic, amplitude=amplitude, vertical=1500 + 4 * np.arange(500), coherent_noise=0.5
    )
    depth = np.linspace(1650, 3120, 400)
    log = np.interp(depth, small.wells[0].log_depth, small.wells[0].impedance)
    well = replace(small.wells[0], log_depth=depth, impedance=log, points=400)
    replace(small, seismic=seismic, wells=well).impedance(None, realisations=1, seed=1)


def survey(past, folder):
    from geozoo import studies
    from geozoo.formats.segy import open_segy
    from geozoo.studies.runner import prepare

    study = studies.example("sand-map", folder)
    record, header = (
        np.array(open_segy(folder / "cube.sgy").records[1275]),
        (folder / "cube.sgy").read_bytes()[:3600],
    )
    with (folder / "cube.sgy").open("wb") as cube, (folder / "top.csv").open("w") as top:
        cube.write(header)
        for inline in range(1, 2001 + past):
            line, crossline = np.tile(record, (1000, 1)), np.arange(1, 1001)
            fields = np.broadcast_arrays(
                60_000_000 + 2500 * inline, 610_000_000 + 2500 * crossline, inline, crossline
            )
            line[:, 180:196] = np.column_stack(fields).astype(">i4").view(np.uint8)
            cube.write(line.tobytes())
            top.write("".join(f"{inline} {c} 2005\n" for c in crossline[::2]) * (inline % 2))
    prepare(study)[2][0].problem.read(slice(0, 64))


def swarm(past, folder):
    from geozoo import workflows

    workflows.swarm(lambda x: (x**2).sum(axis=1), (-np.ones(5000 + past), 1), seed=1).region(np.inf)


def jacobian(past, folder):
    from geozoo import workflows
    from geozoo.formats.matrices import read_matrix

    np.save(
        folder / "j.npy",
        np.random.default_rng(1).standard_normal((4000 + past, 50_000), np.float32),
    )
    rows = read_matrix(folder / "j.npy").values
    workflows.Design(workflows.Linearised(rows[:2000], 1, 1)).rank(
        workflows.Candidates(rows[2000:], 1)
    )


def measurements(past, folder):
    from geozoo import workflows

    rows = np.random.default_rng(1).standard_normal((12_000 + past, 4001))
    workflows.Design(workflows.Linearised(rows, 1, 1)).worth()


def density(past, folder):
    from geozoo.models.linear import DensityAnomaly

    x, y = np.random.default_rng(1).uniform(0, 2100, (2, 2000))
    box = [0, 2100, 0, 2100, 1100 + 100 * past]
    DensityAnomaly(x, y, 0, noise=0.01, box=box, cell_size=100, prior_sd=100).posterior()


def draws(past, folder):
    import pymc as pm

    from geozoo import workflows

    with pm.Model() as model:
        pm.Normal("y", pm.Normal("x", shape=625)[0], observed=1.0)
    workflows.sample(model, seed=1, method="laplace", draws=100_000 + past)


LIMITS = {
    text_table: ("A text table of 100 MB", "read"),
    layers: ("Layered: 60 layers and 12 stacks", "one log density"),
    window: ("A seismic window of 6,000 samples", "one log density"),
    wellpath: (
        "Well path: 80 million samples, 400 log points",
        "impedance, with the survey trusted",
    ),
    survey: ("Survey: 2 million traces", "read and checked"),
    swarm: ("Swarm: 200 million values", "the whole run and its region"),
    jacobian: ("A matrix file of 200 million values", "read and ranked"),
    measurements: ("Design: 12,000 measurements of over 4,000 parameters", "their worth"),
    density: ("Density: 4,000 nodes and 2,000 stations", "the exact posterior"),
    draws: ("250 million sampled values", "drawn by Laplace"),
}


def capped(name, past):
    """Seconds, peak GB and exit status. The cap on time counts every core's."""

    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_GB * 10**9,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (SECONDS,) * 2)

    start = time.perf_counter()
    child = subprocess.Popen(
        [sys.executable, "-m", "validation.limits", name, str(past)], preexec_fn=cap
    )
    _, status, usage = os.wait4(child.pid, 0)
    return time.perf_counter() - start, usage.ru_maxrss / 1e6, os.waitstatus_to_exitcode(status)


def rows():
    for trial, labels in LIMITS.items():
        (seconds, memory, status), (refusal, _, past) = (capped(trial.__name__, n) for n in (0, 1))
        row = (
            *labels,
            f"{seconds:.0f} s, {memory:.1f} GB" + ", then **failed**" * bool(status),
            f"{refusal:.0f} s ({met(refusal < REFUSAL_SECONDS)})"
            if past == REFUSED
            else "**not refused**",
        )
        print(row, flush=True)
        yield row


if __name__ == "__main__" and len(sys.argv) == 3:
    with tempfile.TemporaryDirectory() as scratch:
        try:
            globals()[sys.argv[1]](int(sys.argv[2]), Path(scratch))
        except InputError as error:
            print(error)
            sys.exit(REFUSED)
elif __name__ == "__main__":
    publish(
        __file__,
        "Size limits",
        f"Synthetic input at each limit, capped at {MEMORY_GB} GB and {SECONDS} processor seconds. "
        "What is run is the step whose memory is greatest, not a whole inversion. Times include "
        "making the input.",
        table(("Limit", "What is run", "At the limit", "Refused just past it, in"), *rows()),
    )
