"""PyMC's own samplers: for a model with no gradient, and for a second opinion."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from geozoo.errors import InputError
from geozoo.inference import discrete_states
from geozoo.inference.prior_audit import audit
from geozoo.inference.targets import Target
from geozoo.ops.graphs import copied, log_density_of
from geozoo.ops.pymc_internals import own_errors, quietly, reject_nan

START_DRAWS = 200


def chains(
    target: Target,
    draws: int,
    count: int,
    target_accept: float,
    rng: np.random.Generator,
    progress: bool,
) -> xr.DataTree:
    """`pm.sample`, with PyMC's own NUTS where it can use one."""
    target = target.whole
    options = (
        {"nuts_sampler": "pymc", "target_accept": target_accept} if target.has_gradient else {}
    )
    with quietly(), own_errors():
        trace = pm.sample(
            draws,
            chains=count,
            model=_prepared(target),
            initvals=_scattered_states(target, count, rng),
            random_seed=rng,
            progressbar=progress,
            compute_convergence_checks=False,
            **options,
        )
    stats = trace["sample_stats"].to_dataset()
    return target.result(target.vectors(trace["posterior"].to_dataset()), stats)


def tempered(
    target: Target, draws: int, count: int, rng: np.random.Generator, progress: bool
) -> xr.DataTree:
    """`pm.sample_smc`, from the prior. Left to itself, it starts every particle at an `initval`."""
    target = target.whole
    audit(target).require_tempering()
    rows = target.prior_vectors(count * draws, rng)
    for rv in discrete_states.variables(target.model):
        # PyMC rounds a continuous particle, so the prior is uniform within each whole number.
        part = rows[:, target.slices[rv.name]]
        part += rng.uniform(-0.499, 0.499, part.shape)
    starts = [
        {
            name: run[:, at].reshape(draws, *target.shapes[name])
            for name, at in target.slices.items()
        }
        for run in np.split(rows, count)
    ]
    with quietly(), own_errors():
        trace = pm.sample_smc(
            draws,
            chains=count,
            model=_prepared(target),
            start=starts,
            random_seed=rng,
            progressbar=progress,
            compute_convergence_checks=False,
        )
    # One value a stage, ragged between chains, which NetCDF cannot hold. The last is the total.
    stages = trace["sample_stats"]["log_marginal_likelihood"].values.reshape(count, -1)
    totals = [np.hstack(list(chain))[-1] for chain in stages]
    stats = xr.Dataset({"log_marginal_likelihood": ("chain", totals)}, {"chain": range(count)})
    return target.result(target.vectors(trace["posterior"].to_dataset()), stats)


def _prepared(target: Target) -> pm.Model:
    """The model to hand to PyMC, whose NUTS needs no help with NaN."""
    model = _masked(target)
    if not target.has_gradient:
        model = copied(model) if model is target.model else model
        reject_nan(model)
    return model


def _masked(target: Target) -> pm.Model:
    """The model, without the terms that its masks now hide."""
    if not target.masks:
        return target.model
    with copied(target.model) as model:
        for name, mask in target.masks.items():
            rv = model[name]
            terms = log_density_of(model, rv, model.rvs_to_values[rv])
            model.observed_RVs.remove(rv)
            pm.Potential(f"{name}_shown", pt.switch(mask, terms, 0))
    return model


def _scattered_states(target: Target, count: int, rng: np.random.Generator) -> list[dict] | None:
    """Discrete starts from the prior, so that chains which cannot leave a state disagree."""
    parts = {rv.name: target.slices[rv.name] for rv in discrete_states.variables(target.model)}
    try:
        draws = target.prior_vectors(START_DRAWS, rng) if parts else None
    except InputError:  # a flat prior
        return None
    if draws is None:
        return None
    rows = np.tile(target.start, (START_DRAWS, 1))
    for part in parts.values():
        rows[:, part] = draws[:, part]
    rows = rows[np.isfinite(target.log_density(rows))]
    distinct = rows[np.sort(np.unique(rows, axis=0, return_index=True)[1])]
    return [
        {name: row[part].reshape(target.shapes[name]).astype(int) for name, part in parts.items()}
        for row in np.resize(distinct if len(distinct) else target.start, (count, target.size))
    ]
