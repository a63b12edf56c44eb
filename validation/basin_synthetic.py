"""The basin model on synthetic ground that its prior did not make."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import harmonica
import numpy as np

from geozoo import workflows
from geozoo.inference import scoring
from geozoo.models import basin
from geozoo.studies.basin.scores import BARE, cell_draws
from validation.common import met, publish, table

SEEDS = range(1, 9)
LENGTH, CELL, STEP, FAR = 12_000, 200, 25, 60_000
CONTRAST, NOISE = -450, 0.2
X = np.linspace(0, LENGTH, 49)
# The true basement is made of narrower prisms than the model's, and goes on past the grid.
EDGES = np.concatenate([[-FAR], np.arange(-6000, LENGTH + 6001, STEP), [LENGTH + FAR]])
CENTRES = (EDGES[1:] + EDGES[:-1]) / 2
RELEASED = {"residual_field": False, "open_edge": False, "depth_prior": "slab"}


def pull(west, east, top, bottom, contrast):
    prisms = np.column_stack(np.broadcast_arrays(west, east, -1e7, 1e7, -bottom, -top))
    contrasts = np.full(len(prisms), contrast, float)
    return harmonica.prism_gravity((X, 0 * X, 0 * X), prisms, contrasts, "g_z", parallel=False)


def clean(rng):
    """A smooth bowl, with nothing else in the ground."""
    across = (CENTRES - rng.uniform(5000, 7000)) / rng.uniform(3500, 4500)
    ripple = 1 + 0.15 * np.sin(CENTRES / 600 + rng.uniform(0, 2 * np.pi))
    return rng.uniform(600, 1200) * (1 - across**2).clip(0) ** 1.5 * ripple, 0


def half_graben(rng):
    """A ramp cut by two steps, against a master fault that dips at 60 to 80 degrees."""
    hinge, fault, deepest = (
        rng.uniform(1000, 2500),
        rng.uniform(8500, 10_500),
        rng.uniform(800, 1500),
    )
    ramp = ((CENTRES - hinge) / (fault - hinge)).clip(0)
    steps = sum(rng.uniform(0.1, 0.2) * (ramp > place) for place in rng.uniform(0.2, 0.8, 2))
    wall = (fault - CENTRES) * np.tan(np.radians(rng.uniform(60, 80)))
    return np.minimum(deepest * (0.7 * ramp + steps), wall).clip(0), 0


def dense_body(rng):
    """The bowl, over an intrusion 1.5 to 3 km wide and 150 to 300 kg/m3 denser than basement."""
    middle, half, top = rng.uniform(3000, 9000), rng.uniform(750, 1500), rng.uniform(1400, 2000)
    body = pull([middle - half], middle + half, top, top + 1000, rng.uniform(150, 300))
    return clean(rng)[0], body


def open_edge(rng):
    """Fill that thickens from a shore to the survey's end, and goes on thickening past it."""
    ramp = ((CENTRES - rng.uniform(1500, 4000)) / rng.uniform(4000, 9000)).clip(0)
    ripple = 1 + 0.1 * np.sin(CENTRES / 700 + rng.uniform(0, 2 * np.pi))
    return rng.uniform(700, 1400) * np.tanh(ramp) * ripple, 0


def surveyed(ground, seed):
    """The true depth at the `CENTRES`, and the noisy anomaly at `X`."""
    rng = np.random.default_rng(seed)
    depth, other = ground(rng)
    return depth, rng.normal(pull(EDGES[:-1], EDGES[1:], 0, depth, CONTRAST) + other, NOISE)


def invert(ground, seed, **options):
    """Coverage, mean width, CRPS and whether it converged, over the cells that hold fill."""
    depth, anomaly = surveyed(ground, seed)
    stations = basin.Stations(X, anomaly, noise=NOISE)
    problem = basin.Basin(stations, density=basin.Constant(CONTRAST), cell_size=CELL, **options)
    result = workflows.sample(problem.model(), seed=seed, progress=False)
    truth = depth[(CENTRES > 0) & (CENTRES < LENGTH)].reshape(-1, CELL // STEP).mean(axis=1)
    filled = truth > BARE * truth.max()
    draws, truth = cell_draws(problem, result["posterior"])[:, filled], truth[filled]
    width = np.ptp(np.quantile(draws, [0.05, 0.95], axis=0), axis=0).mean()
    inside, crps = scoring.coverage(draws, truth, 0.9).mean(), scoring.crps(draws, truth).mean()
    return inside, width, crps, workflows.diagnose(result).converged


def row(pool, ground, **options):
    name = ground.__name__.replace("_", " ") + (", defaults off" if options else "")
    found = np.array(list(pool.map(partial(invert, ground, **options), SEEDS)))
    inside, error = found[:, 0].mean(), found[:, 0].std(ddof=1) / np.sqrt(len(found))
    verdict = "" if ground is clean else f" ({met(0.85 <= inside <= 0.95)})"
    cells = (
        name,
        f"{inside:.0%} +- {100 * error:.0f}{verdict}",
        *(f"{value:.0f} m" for value in found[:, 1:3].mean(axis=0)),
        f"{found[:, 3].sum():.0f} of {len(found)}",
    )
    print(cells, flush=True)
    return cells


if __name__ == "__main__":
    grounds = (half_graben, dense_body, open_edge, clean)
    with ProcessPoolExecutor(2) as pool:
        rows = [*(row(pool, ground) for ground in grounds), row(pool, clean, **RELEASED)]
    publish(
        __file__,
        "Basin: synthetic ground that the prior did not make",
        f"Profiles of {X.size} stations with {NOISE} mGal of noise, made by Harmonica from prisms "
        f"{STEP} m wide and inverted in cells of {CELL} m, with no borehole. Figures are over the "
        f"cells that hold fill, averaged over {len(SEEDS)} seeds; width is that of the 90% "
        "interval. The target is 85 to 95% inside. The last row turns off the residual field, the "
        "open edge and the inferred prior, to show their price where they are not needed.",
        table(("Ground", "Inside", "Width", "CRPS", "Converged"), *rows),
        "\n".join(f"- **{g.__name__.replace('_', ' ')}.** {g.__doc__}" for g in grounds),
    )
