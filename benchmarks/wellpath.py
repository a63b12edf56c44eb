"""The well path's sampler against stock nutpie, the example, and the paper's whole volume."""

import json
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks._peers import by_nutpie, ours
from benchmarks.samplers import AGREED, MIXED
from geozoo import studies
from geozoo.studies.wellpath.examples import write_scene
from geozoo.studies.wellpath.synthetic import scene
from validation.common import command, convergence, met, publish, table


def engine_rows():
    model = scene(np.random.default_rng(1))[0].model()
    runs = {"ours, jumps": ours(model, ["position"], "jumps")}
    runs |= by_nutpie(model, ["position"], ["diag", "low_rank"])
    # Every third value of a position is a depth.
    depths = {name: replace(run, draws=run.draws[2::3]) for name, run in runs.items()}
    own, rates = depths["ours, jumps"], {}
    for name, run in depths.items():
        gap = run.errors_from(own)
        if run.rhat < MIXED and gap < AGREED:
            rates[name] = np.median(run.ess) / run.seconds
        yield (
            name,
            f"{run.seconds:.0f}",
            f"{np.median(run.ess):.0f}",
            f"{run.rhat:.3f}",
            "" if run is own else f"{gap:.1f}",
            f"{rates[name]:.3g}" if name in rates else "**fails**",
        )
    rate = rates.pop("ours, jumps", np.nan)
    ratio = f"{rate / max(rates.values()):.1f}" if rates else "no peer works"
    yield "ratio to the best peer that works", "", "", "", "", ratio


def run_row(label, study, limit, **options):
    seconds, memory, _ = command("run", study, "--out", study.parent, **options)
    summary = json.loads((study.parent / "summary.json").read_text())
    verdict = met(seconds < limit and memory < 8 and summary["converged"])
    return (
        label,
        f"{seconds:.0f} s (target {limit}, {verdict})",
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
        "example, with warm-up counted and compiling not. All sample the same model, with the "
        "field integrated out. The gap is the largest between a run's mean depths and ours, in "
        f"Monte Carlo errors. A run fails if its R-hat is over {MIXED} or its gap over {AGREED}.",
        table(
            ("Sampler", "Processor seconds", "ESS", "Worst R-hat", "Gap", "ESS a second"),
            *engine_rows(),
        ),
        "From command to report, with three realisations and the SEG-Y files.",
        table(("Run", "Time", "Peak memory (target 8 GB)", "Sampler"), *runs),
    )
