"""Do the basin model's intervals cover known truths?"""

import numpy as np
import pymc as pm

from geozoo import workflows
from geozoo.models import basin
from validation.common import publish, table

TRUTHS = 40


def template():
    """One fixed set of priors, so that truths drawn from them give exact coverage."""
    x = np.linspace(0, 6000, 25)
    stations = basin.Stations(x, -8 * np.exp(-(((x - 3000) / 1500) ** 2)))
    return basin.Basin(stations, density=basin.Constant(-500), cell_size=200, regional="linear")


if __name__ == "__main__":
    model, names = template().model(), ["max_depth", "area", "depth", "noise", "correlation_length"]
    truths = pm.draw(
        [model[name] for name in [*names, "anomaly"]], TRUTHS, random_seed=1, mode="FAST_COMPILE"
    )
    covered, converged = {name: [] for name in names}, 0
    for i in range(TRUTHS):
        result = workflows.sample(
            pm.observe(model, {"anomaly": truths[-1][i]}),
            seed=i,
            draws=500,
            target_accept=0.95,
            progress=False,
        )
        converged += workflows.diagnose(result).rhat < 1.05
        for name, truth in zip(names, truths, strict=False):
            low, high = result["posterior"][name].quantile([0.05, 0.95], ["chain", "draw"]).values
            covered[name].append(np.mean((low <= truth[i]) & (truth[i] <= high)))
        print(f"truth {i + 1} of {TRUTHS}", flush=True)
    rows = [
        (n, f"{np.mean(c):.0%}", f"{np.std(c) / np.sqrt(TRUTHS):.0%}") for n, c in covered.items()
    ]
    publish(
        __file__,
        "Basin: coverage",
        f"{TRUTHS} synthetic profiles drawn from the prior (25 stations, 30 cells, linear "
        f"regional, noise and correlation length inferred), 4 chains of 500 draws each. "
        f"All are counted; {converged} had R-hat under 1.05.",
        table(("Quantity", "Inside the 90% interval", "Standard error"), *rows),
    )
