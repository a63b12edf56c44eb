"""The well path's engines against each other, the example, and the paper's whole volume."""

import json
import tempfile
import time
from pathlib import Path

import numpy as np

from geozoo import studies, workflows
from geozoo.studies.wellpath.examples import write_scene
from geozoo.studies.wellpath.synthetic import scene
from geozoo.workflows._convergence import figures
from validation.common import command, convergence, met, publish, table

ITERATIONS = 40_000


def engine_rows():
    problem = scene(np.random.default_rng(1))[0]
    workflows.sample(problem.model(), seed=0, method="jumps", draws=10, progress=False)
    engines = {
        "field integrated out": lambda: workflows.sample(problem.model(), seed=1, method="jumps"),
        f"extended Metropolis, 4 x {ITERATIONS:,}": lambda: problem.metropolis(ITERATIONS, seed=1),
    }
    rates = []
    for name, run in engines.items():
        start = time.process_time()
        depth = run()["posterior"]["position"].values[..., 2]
        seconds = time.process_time() - start
        rhat, ess, _ = figures(np.moveaxis(depth, -1, 0))
        rates.append(np.median(ess) / seconds)
        yield (
            name,
            f"{seconds:.0f}",
            f"{np.median(ess):.0f}",
            f"{rhat.max():.2f}",
            f"{rates[-1]:.3g}",
        )
    ratio = rates[0] / rates[1]
    yield "ratio (target 100)", "", "", "", f"{ratio:.0f} ({met(ratio >= 100)})"


def run_row(label, study, limit, **options):
    seconds, memory, _ = command("run", study, "--out", study.parent, **options)
    summary = json.loads((study.parent / "summary.json").read_text())
    verdict = met(seconds < limit and memory < 8 and summary["converged"])
    return (
        label,
        f"{seconds:.0f} s of {limit} ({verdict})",
        f"{memory:.1f} GB",
        convergence(summary),
    )


def run_rows():
    with tempfile.TemporaryDirectory() as scratch:
        for seed, label in enumerate(("example, nothing compiled", "example, later run"), 1):
            study = studies.example("well-path", Path(scratch) / str(seed), seed=seed)
            yield run_row(label, study, 90, cache_folder=scratch)
        study = studies.example("well-path", Path(scratch) / "large")
        write_scene(study.parent, np.random.default_rng(1), (320, 320, 500))
        text = study.read_text().replace("500270", "503070").replace("6000620", "6003420")
        study.write_text(text)
        yield run_row("320 x 320 x 500 cells", study, 600, cache_folder=scratch)


if __name__ == "__main__":
    runs = list(run_rows())
    publish(
        __file__,
        "Well path: speed",
        "Effective draws of the log points' depths (the median over points) in the synthetic "
        "example, with warm-up counted and compiling not. Where R-hat is large the chains have "
        "not mixed, and the true rate is lower than shown.",
        table(
            ("Engine", "Processor seconds", "ESS", "Worst R-hat", "ESS a second"), *engine_rows()
        ),
        "From command to report, with three realisations and the SEG-Y files.",
        table(("Run", "Time", "Peak memory (target 8 GB)", "Sampler"), *runs),
    )
