"""PyMC's own calls on one synthetic basin, beside `workflows.sample`."""

import re
from dataclasses import replace

import arviz as az
import numpy as np
import pymc as pm

from geozoo import workflows
from validation.common import ROOT, publish, table

SEED = 1
FITTED = ("waves", "mean_level", "residual_weights", "trend")


def bowl():
    """The problem that the manual's first block of Python makes, and its greatest depth."""
    page = (ROOT / "docs" / "pymc.md").read_text("utf-8")
    exec(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[0], names := {})
    return names["problem"], names["depth"].max()


def sampled(model):
    ours = {"seed": SEED, "progress": False}
    theirs = {"model": model, "chains": 4, "random_seed": SEED, "progressbar": False}
    return {
        "`workflows.sample`": workflows.sample(model, **ours),
        '`workflows.sample`, `method="laplace"`': workflows.sample(model, method="laplace", **ours),
        "`pm.sample`": pm.sample(**theirs),
        "`pm.sample`, 4,000 draws and `target_accept=0.95`": pm.sample(
            4000, target_accept=0.95, **theirs
        ),
    }


def optimised(problem):
    model = problem.model()
    options = {"jitter": False, "return_inferencedata": True, "progressbar": False}
    fitted = [model[name] for name in FITTED if name in model]
    alone = replace(problem, residual_field=False).model()
    found = {
        "`pm.find_MAP`": pm.find_MAP(model=model, **options),
        "`pm.find_MAP`, with the scales held": pm.find_MAP(model=model, vars=fitted, **options),
        "`pm.find_MAP`, with `residual_field=False`": pm.find_MAP(model=alone, **options),
    }
    for steps in (10_000, 50_000):
        advi = pm.fit(steps, model=model, random_seed=SEED, progressbar=False)
        with model:
            found[f"`pm.fit`, {steps:,} steps"] = advi.sample(1000, random_seed=SEED)
    return found


def answer(name, result):
    posterior = result["posterior"]
    low, middle, high = np.quantile(posterior["max_depth"], [0.05, 0.5, 0.95])
    interval = f"{low:.0f} to {high:.0f}" if high > low else ""
    return name, f"{middle:.0f}", interval, f"{posterior['relief'].median():.0f}"


def mixing(name, result):
    effective = az.ess(result["posterior"].to_dataset()[["max_depth", "relief", "residual_sd"]])
    stats = result.get("sample_stats", ())
    return (
        name,
        f"{min(float(one) for one in effective.values()):,.0f}",
        int(stats["diverging"].sum()) if "diverging" in stats else "",
        "converged" if workflows.diagnose(result).converged else "**not converged**",
    )


if __name__ == "__main__":
    problem, deepest = bowl()
    draws = sampled(problem.model())
    every = draws | optimised(problem)
    publish(
        __file__,
        "Basin: PyMC's own calls",
        f"The synthetic basin of [the manual](../../docs/pymc.md#the-basins-mode), which is "
        f"{deepest:.0f} m deep, with seed {SEED}. Values are medians, or else the mode.",
        table(
            ("Call", "Deepest point (m)", "90% interval (m)", "`relief` (m)"),
            *(answer(*one) for one in every.items()),
        ),
        "Each sampler has four chains. Effective draws are the fewest for the deepest point, the "
        "relief and the residual field's size.",
        table(
            ("Call", "Effective draws", "Divergences", "`diagnose`"),
            *(mixing(*one) for one in draws.items()),
        ),
    )
