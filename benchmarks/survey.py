"""The survey's engine against pm.sample_smc, and how a run scales with workers and with traces."""

import logging
import re
import tempfile
import time
from pathlib import Path

import numpy as np
import pymc as pm
from threadpoolctl import threadpool_limits

from geozoo import studies
from geozoo.models.layered.whitened import WhitenedLayers
from geozoo.studies.survey.examples import write_channel
from geozoo.workflows.survey import engine
from validation.common import command, met, publish, table
from validation.survey import varied_traces

PEER_TRACES, PEER_DRAWS = 6, 1000


def processor_seconds(function, *arguments, **options):
    start = time.process_time()
    function(*arguments, **options)
    return time.process_time() - start


def engine_rows():
    rng = np.random.default_rng(1)
    cases = [
        (p, WhitenedLayers.of(p, "reservoir"), p._whitened([t])) for p, t in varied_traces(60, rng)
    ]

    def peer(problem, data, draws):
        model = pm.observe(problem.model(), {"seismic": data})
        options = {
            "chains": 1,
            "cores": 1,
            "progressbar": False,
            "compute_convergence_checks": False,
        }
        return processor_seconds(pm.sample_smc, draws, model=model, random_seed=1, **options)

    logging.getLogger("pymc").setLevel(logging.ERROR)
    engine.invert(*cases[0][1:], rng)
    peer(cases[0][0], cases[0][2], 30)
    # A run of 30 draws stands for the compiling and setting up.
    runs = [
        (peer(p, data, 30), peer(p, data, 30 + PEER_DRAWS)) for p, _, data in cases[:PEER_TRACES]
    ]
    theirs = np.diff(runs).mean()
    yield f"pm.sample_smc, one chain of {PEER_DRAWS:,}", f"{1000 * theirs:.0f}", ""
    for label, options in {
        "500 effective draws": (500, 1),
        "default: 1,000, and quantiles to 0.04 sd": (),
    }.items():
        ours = np.mean(
            [
                processor_seconds(engine.invert, model, data, rng, *options)
                for _, model, data in cases
            ]
        )
        ratio = f"{theirs / ours:.0f}" + (f" ({met(theirs / ours >= 100)})" if options else "")
        yield label, f"{1000 * ours:.1f}", ratio


def timed_run(scratch, shape, workers):
    study = studies.example("sand-map", Path(scratch) / f"{shape}-{workers}")
    write_channel(study.parent, np.random.default_rng(1), shape)
    text = re.split(r"(?m)^\[\[alternatives", study.read_text())[0]
    study.write_text(text.replace("[survey]", "[survey]\neffective_draws = 500\nprecision_sds = 1"))
    return command("run", study, "--out", study.parent, "--workers", workers)[:2]


def scaling():
    with tempfile.TemporaryDirectory() as scratch:
        timed_run(scratch, (4, 4), 2)
        runs = {
            (shape[0] * shape[1], workers): timed_run(scratch, shape, workers)
            for shape, workers in (
                ((5, 5), 1),
                ((5, 5), 2),
                ((50, 50), 1),
                ((50, 50), 2),
                ((160, 156), 2),
            )
        }
    net = {key: seconds - runs[25, key[1]][0] for key, (seconds, _) in runs.items()}
    gain, growth = net[2500, 1] / net[2500, 2], net[24960, 2] / net[2500, 2]
    memory = runs[24960, 2][1] / runs[2500, 2][1]
    return (
        table(
            ("Traces", "Workers", "Time", "Peak memory of the largest process"),
            *((f"{n:,}", w, f"{s:.0f} s", f"{gb:.2f} GB") for (n, w), (s, gb) in runs.items()),
        ),
        f"Less the 25-trace run, which is start-up and the report, two workers give {gain:.2f} "
        f"times one (target 1.7: {met(gain >= 1.7)}). Ten times the traces take {growth:.1f} "
        f"times as long ({met(growth < 11.5)}) and {memory:.2f} times the memory "
        f"({met(memory < 1.2)}).",
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        rows = list(engine_rows())
    publish(
        __file__,
        "Survey: speed",
        "Three layers on one core, compiling aside: the mean over varied synthetic traces.",
        table(("Engine", "ms a trace (aim 20)", "Times faster (target 100)"), *rows),
        "`sand-map`'s sand alone, at 500 effective draws, from command to report:",
        *scaling(),
    )
