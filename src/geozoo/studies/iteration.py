"""A study's [iterate] section: the same question under iterated and flat-topped priors."""

from typing import Any

import numpy as np
import xarray as xr

from geozoo.studies.base import IterateKeys, Study, as_rows


def check(keys: IterateKeys, problem: Any) -> None:
    from geozoo.workflows._flat import FlatModel
    from geozoo.workflows._gaussian_prior import read_prior

    read_prior(FlatModel(problem.model()), keys.variables)


def attach(
    result: xr.DataTree, study: Study, keys: IterateKeys, problem: Any, progress: bool
) -> None:
    """Add the history, and each prior's draws of the study's quantities and the iterated values."""
    from geozoo import workflows
    from geozoo.workflows._flat import FlatModel
    from geozoo.workflows._gaussian_prior import read_prior
    from geozoo.workflows.iteration import SHOULDER

    model = problem.model()
    iterated = workflows.iterate(
        model,
        keys.variables,
        seed=study.seed,
        statistic=keys.statistic,
        accelerate=keys.accelerate,
        method="smc" if study.method == "smc" else "nuts",
        draws=study.sampler.draws or result["posterior"].sizes["draw"],
        max_inversions=keys.max_inversions,
        idata=None if study.method == "laplace" else result,
        progress=progress,
    )
    variants = {"stated": result, "iterated": iterated}
    history = iterated["iteration"].to_dataset()
    if keys.flat_top_sds:
        variants["flat_topped"] = study.sample(
            workflows.flat_top(model, keys.variables, width=keys.flat_top_sds), progress
        )
    warnings, flat = history.attrs["warnings"].splitlines(), FlatModel(model)
    places, groups = read_prior(flat, keys.variables).places, {}
    for name, variant in variants.items():
        if name != "stated" and not (diagnosis := workflows.diagnose(variant)).converged:
            warnings.append(
                f"Under the {name.replace('_', '-')} prior, sampling did not converge. "
                f"{diagnosis.warnings[0]}"
            )
        whole = result.copy()
        whole["posterior"] = variant["posterior"].to_dataset()
        values = flat.vectors(variant["posterior"].to_dataset())[..., places]
        groups[f"prior_{name}"] = xr.Dataset(
            {
                "quantities": as_rows(study.quantities(whole)),
                "parameters": (("chain", "draw", "parameter"), values),
            },
        )
    units = [
        getattr(model[name.partition("[")[0]].tag, "units", "")
        for name in history["parameter"].values
    ]
    history["unit"] = ("parameter", np.array(units, dtype=str))
    # Not named "iteration", which would mark the study's own posterior as iterated.
    groups["prior_history"] = history.assign_attrs(
        warnings="\n".join(warnings), flat_top_sds=keys.flat_top_sds, shoulder=SHOULDER
    )
    for name, group in groups.items():
        result[name] = group
