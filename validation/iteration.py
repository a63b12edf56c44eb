"""Iterated priors on the noise-free wedge, and what acceleration saves."""

from dataclasses import replace

import numpy as np

from geozoo import studies, workflows
from geozoo.models.layered.wedge import wedge_vectors
from geozoo.studies.layered.wedge import iterate_wedge
from geozoo.studies.runner import prepare
from validation.common import OUT, met, publish, table


def wedge_rows(problem):
    found = iterate_wedge(
        problem, "reservoir", np.arange(2.0, 23, 2), 5, seed=1, progress=True, runs=4
    )
    for truth in found["true_thickness"].values:
        row = [f"{truth:g}"]
        for statistic in ("mode", "mean"):
            for start in (5, -5):
                one = found.sel(true_thickness=truth, statistic=statistic, start=start)
                error = f" +- {one['error']:.1f}" if statistic == "mean" else ""
                row.append(
                    f"{one['fixed_point']:.2f}{error}"
                    if one["status"] == "settled"
                    else one["status"].item()
                )
        yield row


def acceleration_rows(problem):
    """A tight prior, started too thick, makes plain iteration slow."""
    stack = problem.stacks[0]
    clean = problem.setup.traces(
        wedge_vectors(problem.setup, "reservoir", np.array([16.0]))[0], stack.time
    )[0]
    layers = [problem.layers[0], replace(problem.layers[1], thickness=(21, 2)), problem.layers[2]]
    model = replace(problem, layers=layers, stacks=replace(stack, amplitude=clean)).model()
    for statistic in ("mode", "mean"):
        options = {
            "statistic": statistic,
            "method": "smc",
            "draws": 500,
            "max_inversions": 200,
            "seed": 1,
            "progress": False,
        }
        runs = [
            workflows.iterate(model, "thickness", accelerate=fast, **options)["iteration"]
            for fast in (False, True)
        ]
        plain, fast = (run.sizes["inversion"] for run in runs)
        ends = " and ".join(f"{run['fixed_point'].item():.2f}" for run in runs)
        yield (
            statistic,
            f"{runs[1]['rates'].item():.2f}",
            plain,
            f"{fast} ({met(3 * fast <= plain)})",
            ends,
        )


if __name__ == "__main__":
    wedge = prepare(studies.example("wedge", OUT / "wedge", overwrite=True))[-1][0].problem
    publish(
        __file__,
        "Iterated priors",
        "The `wedge` example without noise, started 5 m too thick and 5 m too thin. Fixed points "
        "in metres, with Monte Carlo errors. The mean is that of `gross`, after clipping, as in "
        "the paper. The target is the truth within 0.25 m for the mode, from 6 m up, and for the "
        "mean to settle from both starts.",
        table(("Truth", "Mode, +5", "Mode, -5", "Mean, +5", "Mean, -5"), *wedge_rows(wedge)),
        "Inversions needed at 16 m, from a prior of 21 +- 2 m. The target is a third of the "
        "plain count.",
        table(
            ("Iterating the", "Rate", "Plain", "Accelerated", "Fixed points (m)"),
            *acceleration_rows(wedge),
        ),
    )
