"""The released examples' posteriors and evidence, against those of the first release."""

import json
import sys

import arviz as az
import numpy as np

from validation.common import RELEASE, in_both_versions, met, publish, released_example, table

# Each example's sampler, and the variables that are compared.
EXAMPLES = {
    "basin-profile": ("nuts", ["depth", "max_depth"]),
    "wedge": ("smc", ["net_sand", "gross", "net_to_gross", "top_time", "impedance"]),
    "thin-sand": ("smc", ["net_sand", "gross", "net_to_gross", "top_time", "impedance"]),
    "well-tie": ("nuts", ["time_shift", "phase", "drift", "noise", "wavelet"]),
    "well-path": ("jumps", ["position"]),
    "saturation-curve": ("nuts", ["alpha", "beta"]),
    "source-history": ("nuts", ["source", "total_release"]),
    "density-anomaly": ("nuts", ["excess_mass"]),
}
LIMIT = 4  # standard errors, for the worst of a few hundred figures


def measure(name, seed):
    """Under whichever version is on the path: means and sds with their errors, and the evidence."""
    from geozoo import workflows

    method, names = EXAMPLES[name]
    model = released_example(name)
    result = workflows.sample(model, seed=seed, method=method, progress=False)
    draws = result["posterior"].to_dataset()[names]
    figures = [
        draws.mean(["chain", "draw"]),
        draws.std(["chain", "draw"]),
        *(az.mcse(draws, method=kind) for kind in ("mean", "sd")),
    ]
    flat = [np.concatenate([one[name].values.ravel() for name in names]) for one in figures]
    evidence = workflows.evidence(model, result, seed=seed, progress=False)
    return [np.array(flat).tolist(), evidence.log_value, evidence.error, evidence.reliable]


def row(name):
    (old, *before), (new, *after) = in_both_versions("validation.release", name)
    old, new = np.array(old), np.array(new)
    varies = old[1] > 1e-9 * np.abs(old[0])
    apart = np.abs(new - old)[:2, varies] / np.hypot(old, new)[2:, varies]
    gap = abs(after[0] - before[0]) / np.hypot(before[1], after[1])
    cells = (
        f"`{name}`",
        varies.sum(),
        *(f"{worst:.1f}" for worst in apart.max(axis=1)),
        *(
            f"{value:.2f} +- {error:.2f}{'' if ok else ', flagged'}"
            for value, error, ok in (before, after)
        ),
        met(after[2] and max(apart.max(), gap * before[2]) < LIMIT),
    )
    print(cells, flush=True)
    return cells


if __name__ == "__main__" and sys.argv[1:]:
    print(json.dumps(measure(sys.argv[1], int(sys.argv[2]))))
elif __name__ == "__main__":
    publish(
        __file__,
        "Agreement with the first release",
        f"Each synthetic example is sampled by commit {RELEASE} and by this version, with other "
        "seeds. The basin has its newer defaults turned off, as its card describes. Differences "
        f"are in Monte Carlo standard errors, and the target for the worst is {LIMIT}. "
        "Evidence that the release itself flagged as unreliable is not compared, but this "
        "version's must be unflagged.",
        table(
            ("Example", "Values", "Worst mean", "Worst sd", "Log evidence then", "Now", "Target"),
            *map(row, EXAMPLES),
        ),
        is_kept=False,
    )
