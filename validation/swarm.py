"""The swarm against other optimisers, and its regions against true posteriors."""

import contextlib
import tempfile

import numpy as np
from scipy import optimize

from geozoo import studies, workflows
from geozoo.formats.export import write_csv
from geozoo.inference.swarms.members import MEMBERS
from geozoo.reports.basin_methods import scores
from geozoo.studies.basin.examples import SWARM_NOISE, valley
from validation.common import DATA, OUT, convergence, met, publish, table

SEEDS = range(1, 21)
STUDY_SEEDS = range(1, 6)
FUNCTIONS = {
    "sphere": (lambda x: (x**2).sum(1), 100),
    "Rosenbrock": (
        lambda x: (100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2).sum(1),
        5,
    ),
    "Rastrigin": (lambda x: (x**2 + 10 - 10 * np.cos(2 * np.pi * x)).sum(1), 5.12),
    "Griewank": (
        lambda x: 1 + (x**2).sum(1) / 4000 - np.cos(x / np.sqrt(np.arange(1, 11))).prod(1),
        600,
    ),
}
GRAVPSO = """model = "basin"
title = "GravPSO2D example f"
boreholes = { file = "boreholes.csv", error_percent = 0 }
truth = { file = "DATA/true-model.txt", x = 1, basement_elevation = 2 }
density = { law = "table", depths_m = [0, 100, 150], contrasts_kg_m3 = [-580, -580, -540] }
swarm = { tolerance_percent = 10, smoothing = 4 }

[basin]
cell_size_m = 200
extent_m = [189.765, 25389.765]
regional = "linear"
residual_field = false
depth_prior = "slab"

[stations]
file = "DATA/example-f-profile.txt"
lines = [8, 107]
anomaly = 3
noise_mgal = { column = 4 }
"""


def pyswarms_best(misfit, bounds, particles, iterations, seed):
    # It writes a log file wherever it is imported and run.
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        from pyswarms.single import GlobalBestPSO

        np.random.seed(seed)  # noqa: NPY002  (its only source of randomness)
        options = {"w": 0.729, "c1": 1.494, "c2": 1.494}
        peer = GlobalBestPSO(particles, bounds[0].size, options, bounds, bh_strategy="nearest")
        return peer.optimize(misfit, iterations, verbose=False)[0]


def evolution_best(misfit, bounds, particles, iterations, seed):
    start = np.random.default_rng(seed).uniform(*bounds, (particles, bounds[0].size))
    options = {"tol": 0, "polish": False, "vectorized": True, "updating": "deferred", "rng": seed}
    return optimize.differential_evolution(
        lambda x: misfit(x.T), np.transpose(bounds), init=start, maxiter=iterations - 1, **options
    ).fun


def member_best(member):
    def best(misfit, bounds, particles, iterations, seed):
        options = {"particles": particles, "iterations": iterations, "collapse": "once"}
        return workflows.swarm(
            misfit, bounds, member=member, seed=seed, progress=False, **options
        ).misfit.min()

    return best


def league():
    methods = {name: member_best(name) for name in MEMBERS}
    methods |= {"pyswarms": pyswarms_best, "differential evolution": evolution_best}
    searches = [valley(np.random.default_rng(seed), SWARM_NOISE)[0].search() for seed in SEEDS]
    rows, on_basin = [], {}
    for name, best in methods.items():
        found = [
            np.median(
                [best(f, (np.full(10, -reach), np.full(10, reach)), 40, 500, s) for s in SEEDS]
            )
            for f, reach in FUNCTIONS.values()
        ]
        on_basin[name] = np.array(
            [
                best(s.misfit, s.bounds, 200, 200, seed)
                for s, seed in zip(searches, SEEDS, strict=True)
            ]
        )
        rows.append(
            (name, *(f"{value:.2g}" for value in found), f"{np.median(on_basin[name]):.2%}")
        )
        print(rows[-1], flush=True)
    leader = min(MEMBERS, key=lambda name: np.median(on_basin[name]))
    wins = (
        on_basin[leader] < np.minimum(on_basin["pyswarms"], on_basin["differential evolution"])
    ).sum()
    verdict = (
        f"On the basin {leader} beats both peers on {wins} of {len(SEEDS)} seeds "
        f"({met(wins > len(SEEDS) / 2)})."
    )
    return table(("Median best misfit", *FUNCTIONS, "basin"), *rows), verdict


def score_table(results):
    found = [scores(result) for result in results]
    means = {name: np.mean([one[name] for one in found], axis=0) for name in found[0]}
    rows = [
        (name, f"{error:.0f}", f"{width:.0f}", f"{inside:.0%}")
        for name, (error, width, inside) in means.items()
    ]
    return table(
        ("Method (90% unless stated)", "RMS error (m)", "Mean width (m)", "True depths inside"),
        *rows,
    )


def example_runs():
    for seed in STUDY_SEEDS:
        study = studies.example("basin-swarm", OUT / "swarm" / str(seed), seed=seed, overwrite=True)
        yield studies.run(study, study.parent, overwrite=True)


def gravpso():
    source, folder = DATA / "gravity/gravpso2d_synthetic/example-f", OUT / "swarm" / "gravpso"
    if not source.is_dir():
        return ["GravPSO2D's example was skipped, as there is no field data."]
    folder.mkdir(parents=True, exist_ok=True)
    west, east, least, most = np.loadtxt(source / "boreholes.txt", comments="%").T
    reached = np.isfinite(most)
    holes = {
        "x": (west + east) / 2,
        "depth": np.where(reached, (least + most) / 2, least),
        "reached": reached,
    }
    write_csv(folder / "boreholes.csv", "", holes)
    (folder / "study.toml").write_text(GRAVPSO.replace("DATA", source.as_posix()))
    result = studies.run(folder / "study.toml", folder, overwrite=True)
    summary = result.attrs["summary"]
    region, posterior = summary["swarm"]["region"]["max_depth"], summary["quantities"]["max_depth"]
    return [
        "GravPSO2D's synthetic example f (Pallero and others), with its two boreholes and a linear "
        "regional. Its density changes along the line, and the law of its deep western part is "
        f"used throughout. The best misfit is {summary['swarm']['best_misfit']:.1%}, within a "
        f"tolerance of 10%; NUTS has {convergence(summary)}. The true deepest point is "
        f"{float(result['truth']['depth'].max()):.0f} m, against {region['min']:.0f} to "
        f"{region['max']:.0f} in the region and {posterior['q05']:.0f} to {posterior['q95']:.0f} "
        "in the posterior.",
        score_table([result]),
    ]


if __name__ == "__main__":
    profile, results = gravpso(), list(example_runs())
    best = np.mean([result.attrs["summary"]["swarm"]["best_misfit"] for result in results])
    publish(
        __file__,
        "Particle swarms",
        f"At equal evaluations over {len(SEEDS)} seeds: 40 x 500 on test functions of 10 "
        "parameters, and 200 x 200 on the synthetic `basin-swarm`. pyswarms has the usual "
        "constriction settings, and differential evolution SciPy's defaults.",
        *league(),
        f"`basin-swarm` over {len(results)} seeds, where the best misfit averages {best:.1%}:",
        score_table(results),
        *profile,
    )
