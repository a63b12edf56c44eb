"""A study's [swarm] section: a region of equivalence and a linearisation, beside the posterior."""

from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import xarray as xr
from pydantic import Field

from geozoo.results.groups import Equivalence
from geozoo.studies.base import Study, as_rows
from geozoo.studies.keys import Section

if TYPE_CHECKING:
    from geozoo.workflows import Linearised, Swarm

KEPT_MODELS = 2000
LINEAR_DRAWS = 2000
LEVELS = {"min": 0, "q05": 0.05, "median": 0.5, "q95": 0.95, "max": 1}


class SwarmKeys(Section):
    member: Literal["GPSO", "CC", "CP", "PP", "RR"] = Field(
        "RR", description="Which member of the particle swarm family moves the particles."
    )
    particles: int = Field(200, ge=3, description="The number of particles in the swarm.")
    iterations: int = Field(200, ge=1, description="The number of times that the particles move.")
    tolerance_percent: float = Field(
        15,
        gt=0,
        le=100,
        description="Models whose relative misfit is under this count as equivalent.",
    )
    norm: Literal[1, 2] = Field(
        2,
        description="The norm of the misfit: 1 sums absolute differences, and 2 sums their "
        "squares.",
    )
    collapse: Literal["explore", "stop", "once"] = Field(
        "explore",
        description="What to do once the particles have gathered: explore with a longer step, "
        "stop, or count the gathered particles once.",
    )

    def run(self, target: Any, seed: int, progress: bool, **options: Any) -> "Swarm":
        """Run the swarm that these keys describe. `options` go to `workflows.swarm`."""
        from geozoo import workflows

        shared = self.model_dump(include={"member", "particles", "iterations", "collapse"})
        return workflows.swarm(target, seed=seed, progress=progress, **shared | options)


def region_groups(swarm: "Swarm", keys: SwarmKeys, study: Study) -> dict[str, xr.Dataset]:
    """The result's swarm groups: statistics of the whole region, and an even sample of it."""
    region = swarm.region(keys.tolerance_percent / 100)
    models = region["equivalence"].to_dataset()
    statistics = (
        region["statistics"]
        .to_dataset()
        .assign(quantities=_spread(study, models.drop_vars("misfit")))
    )
    kept = np.unique(np.linspace(0, models.sizes["draw"] - 1, KEPT_MODELS).astype(int))
    return {
        "equivalence": models.isel(draw=kept),
        "equivalence_statistics": statistics.rename(statistic="summary"),
        "swarm_history": region["history"].to_dataset(),
    }


def linear_draws(linear: "Linearised", variable: Any, seed: int) -> np.ndarray:
    """Rows of the variable's flattened values, from the Gaussian approximation."""
    mean, covariance = linear.value(variable).ravel(), linear.covariance(variable)
    options: dict[str, Any] = {"method": "eigh", "check_valid": "ignore"}
    return np.random.default_rng(seed).multivariate_normal(
        mean, covariance, LINEAR_DRAWS, **options
    )


def attach_side_by_side(result: xr.DataTree, study: Study, linearised: xr.Dataset) -> None:
    """Add the linearised draws, and a table of each quantity by the three approaches."""
    result["linearised"] = linearised = linearised.expand_dims(chain=[0])
    swarm = result["equivalence_statistics"]["quantities"]
    others = (_spread(study, draws) for draws in (linearised, result["posterior"].to_dataset()))
    table = xr.concat([swarm, *(one.sel(quantity=swarm["quantity"]) for one in others)], "approach")
    result["side_by_side"] = xr.Dataset(
        {"quantities": table}, {"approach": ["swarm", "linearised", "posterior"]}
    )


def _spread(study: Study, draws: xr.Dataset) -> xr.DataArray:
    """Each of the study's quantities at LEVELS, from these draws."""
    rows = as_rows(study.quantities(xr.DataTree.from_dict({"posterior": draws})))
    found = rows.quantile(list(LEVELS.values()), ["chain", "draw"]).rename(quantile="level")
    return found.assign_coords(level=list(LEVELS), unit=rows["unit"])


def summary(result: xr.DataTree) -> dict[str, Any]:
    """The `swarm` entry of summary.json."""
    table = result["side_by_side"]["quantities"]
    found = Equivalence.of(result).stored()
    found["best_misfit"] = float(result["swarm_history"]["best_misfit"].min())
    for key, method in (("region", "swarm"), ("linearised", "linearised")):
        rows = table.sel(approach=method)
        found[key] = {
            str(name): dict(zip(LEVELS, rows.sel(quantity=name).values.tolist(), strict=True))
            for name in rows["quantity"].values
        }
    return found
