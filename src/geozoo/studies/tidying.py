"""Any program's result, as a copy that has the shape which the checks and figures expect."""

from typing import Any

import numpy as np
import xarray as xr

from geozoo import _mistakes
from geozoo.errors import InputError, require
from geozoo.reports import entries
from geozoo.reports.entries import SAMPLE
from geozoo.results.groups import Posterior, SamplerFindings

PREDICTIVE = ("prior_predictive", "posterior_predictive")
DENSITIES = ("log_likelihood", "log_prior")
DRAWS = ("posterior", "prior", *PREDICTIVE, *DENSITIES)
SEED = 1  # of the prior and predictive draws that a report makes for itself


def tidied(result: xr.DataTree, model: Any = None) -> xr.DataTree:
    """Without what cannot be used, and with what its model can add. No draw is copied."""
    groups = {name: group.to_dataset().copy() for name, group in result.children.items()}
    for name in groups.keys() & DRAWS:
        groups[name] = _numeric_draws(groups[name])
    require(
        any(entries.sizes(groups["posterior"]).values()) and groups["posterior"].sizes["draw"],
        "This result's posterior has no draws along the dimensions chain and draw. Pass the "
        "result as the sampler returned it.",
    )
    tidy = _consistent(groups)
    if model is not None:
        _complete(tidy, model)
    return tidy


def _numeric_draws(group: xr.Dataset) -> xr.Dataset:
    if "draw" in group.dims and "chain" not in group.dims:  # one chain was picked out
        group = group.drop_vars("chain", errors="ignore").expand_dims(chain=[0])
    group = group.drop_vars(group.data_vars.keys() - entries.sizes(group).keys())
    return group.transpose(*SAMPLE, ..., missing_dims="ignore")


def _consistent(groups: dict[str, xr.Dataset]) -> xr.DataTree:
    """Without predictions at other places than the data's, or densities of other draws."""
    observed = groups.get("observed_data", xr.Dataset())
    empty = [name for name, data in observed.data_vars.items() if not data.size]
    if empty:
        observed = groups["observed_data"] = observed.drop_vars(empty)
    for key in groups.keys() & PREDICTIVE:
        others = [
            name
            for name in observed.data_vars.keys() & groups[key].data_vars.keys()
            if np.prod(groups[key][name].shape[2:]) != observed[name].size
        ]
        groups[key] = groups[key].drop_vars(others)
    if not observed.data_vars.keys() <= groups.get("prior_predictive", observed).data_vars.keys():
        del groups["prior_predictive"]
    for key in groups.keys() & DENSITIES:
        if any(groups[key].sizes.get(dim) != groups["posterior"].sizes[dim] for dim in SAMPLE):
            del groups[key]
    kept = {name: one for name, one in groups.items() if one.data_vars or name not in DRAWS}
    return xr.DataTree.from_dict(kept)


def _complete(result: xr.DataTree, given: Any) -> None:
    """Add what `workflows.sample` would have, and keep each group that the result has."""
    from geozoo._progress import Progress
    from geozoo.ops.records import record_model
    from geozoo.workflows.sampling import complete, describe_parts

    model = model_of(given)
    _require_own_model(result, model)
    made = Posterior.of(result)
    if made.fingerprint is None and not {"prior", *PREDICTIVE} <= result.children.keys():
        own = {name: group.to_dataset() for name, group in result.children.items()}
        with Progress(False) as bars:
            complete(result, model, np.random.default_rng(SEED), bars)
        for name in own.keys() & {"prior", *PREDICTIVE}:
            result[name] = own[name]
        findings = SamplerFindings.of(result)
        # The new fingerprint would pass today's versions off as the sampler's.
        result["posterior"].attrs = own["posterior"].attrs | findings.stored()
    describe_parts(result, model)
    record_model(result, model)
    Posterior(priors=priors_of(given)).write(result["posterior"])


def model_of(given: Any) -> Any:
    """The PyMC model of write_report's `model`."""
    require(
        hasattr(given, "free_RVs") or _mistakes.is_problem(given),
        "model must be the pm.Model that was sampled, or its problem, and not a value of type "
        f"{type(given).__name__}.",
    )
    return given.model() if _mistakes.is_problem(given) else given


def priors_of(given: Any) -> str | None:
    """A problem's printout, or a model's."""
    from geozoo.ops.records import printout

    return str(given) if _mistakes.is_problem(given) else printout(model_of(given))


def _require_own_model(result: xr.DataTree, model: Any) -> None:
    """Another model's priors and predictions would make the report false."""
    from geozoo.inference.fingerprints import require_same_model
    from geozoo.inference.targets import Target

    try:
        require_same_model(Target(model), result)
    except InputError as error:
        raise InputError(str(error).replace("idata is", "This is")) from None
