"""Do the chosen stations help as predicted? Does the finite-element gravity converge?"""

from dataclasses import replace

import numpy as np

from geozoo import workflows
from geozoo.models.basin import Stations, candidates
from geozoo.models.linear.elements import Elements
from geozoo.studies.basin import design, swarm
from geozoo.studies.basin.examples import valley, valley_regional
from geozoo.studies.linear.examples import sphere_gravity
from validation.common import met, publish, table

SEEDS = range(1, 21)
NOISE, COUNT = 0.1, 10


def invert(problem, truth, seed):
    result = workflows.sample(problem.model(), seed=seed, chains=2, draws=300, progress=False)
    depth = result["posterior"]["depth"].values[:, :, problem.setup.grid.inside]
    return result, [np.mean((depth.mean(axis=(0, 1)) - truth) ** 2), depth.var(axis=(0, 1)).mean()]


def with_stations(problem, points, truth, rng):
    old, (x, y) = problem.stations, points.T
    anomaly = candidates.gravity(problem.setup, points, truth[None])[0] + valley_regional(x, y)
    stations = Stations(
        np.r_[old.x, x],
        np.r_[old.anomaly, rng.normal(anomaly, NOISE)],
        y=np.r_[old.y, y],
        elevation=np.r_[old.elevation, candidates.levels(problem.setup, points)],
        noise=NOISE,
    )
    return replace(problem, stations=stations)


def one(seed):
    rng = np.random.default_rng(seed)
    problem, truth = valley(rng, NOISE)
    problem = replace(problem, residual_field=False, depth_prior="slab")  # the ground is clean
    truth, keys = truth[problem.setup.grid.inside], design.BasinDesignKeys()
    result, before = invert(problem, truth, seed)
    linear, depth = swarm.linearise(problem, result)
    points = design.grid_locations(problem, "gravity")
    pool = design.linear_candidates(
        keys, problem, design.Locations(points, np.ones(len(points))), linear, depth
    )
    plan, inside = (
        keys.build(linear, depth),
        np.flatnonzero(problem.setup.grid.cell_at(points) >= 0),
    )
    rows = [[*before, plan.value]]
    for picks in (plan.choose(pool, COUNT)["index"].values, rng.choice(inside, COUNT, False)):
        predicted = plan.scenarios({"": workflows.Candidates(pool.rows[picks], NOISE)})[
            "value"
        ].item()
        rows.append(
            [*invert(with_stations(problem, points[picks], truth, rng), truth, seed)[1], predicted]
        )
    print(seed, np.round(rows).tolist(), flush=True)
    return rows


def sphere_rows():
    sphere, x = np.array([500, 500, 250, 150]), np.linspace(0, 1000, 9)
    for cells in (8, 16, 32):
        axes = [np.linspace(0, 1000, cells + 1)] * 2 + [np.linspace(0, 500, cells // 2 + 1)]
        elements, (z, north, east) = Elements(*axes), np.ix_(*(axis[1:-1] for axis in axes[::-1]))
        # Any radial profile pulls as a point does; a smooth one leaves only the elements' error.
        density = (1 - ((east - 500) ** 2 + (north - 500) ** 2 + (z - 250) ** 2) / 200**2).clip(
            0
        ).ravel() ** 2
        density *= 4 / 3 * np.pi * 150**3 / (density @ elements.volumes)
        exact = sphere_gravity(x, 0 * x + 500, sphere, 1)
        yield (
            f"{1000 / cells:g}",
            f"{np.abs(elements.gravity(x, 0 * x + 500) @ density - exact).max() / exact.max():.1%}",
        )


if __name__ == "__main__":
    found = np.array([one(seed) for seed in SEEDS])
    falls = 1 - found[:, 1:] / found[:, :1]
    mean, error = falls.mean(axis=0), falls.std(axis=0, ddof=1) / np.sqrt(len(falls))
    rows = [
        (name, *(f"{mean[i, j]:.0%} +- {error[i, j]:.0%}" for j in (2, 1, 0)))
        for i, name in enumerate((f"{COUNT} chosen", f"{COUNT} at random on the fill"))
    ]
    wins = (found[:, 1, 0] < found[:, 2, 0]).sum()
    publish(
        __file__,
        "Optimal design",
        f"The synthetic `basin-valley` over {len(found)} seeds, inverted by NUTS (2 x 300 draws) "
        "before and after adding stations. Its ground is clean, so the residual field is off and "
        "the depth prior is the slab's. Each figure is the fall in a mean over the cells.",
        table(
            ("Stations added", "Predicted variance", "Posterior variance", "Squared error"), *rows
        ),
        f"The chosen stations left the smaller error on {wins} seeds "
        f"({met(mean[0, 0] > mean[1, 0])}). RMS error was {found[:, 0, 0].mean() ** 0.5:.1f} m "
        f"before, {found[:, 1, 0].mean() ** 0.5:.1f} m with the chosen and "
        f"{found[:, 2, 0].mean() ** 0.5:.1f} m with the random.",
        "Finite elements against a buried sphere, along a line across it:",
        table(("Cell (m)", "Worst error, of the peak"), *sphere_rows()),
    )
