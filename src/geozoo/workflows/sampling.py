"""From a PyMC model to a complete ArviZ result."""

import warnings
from contextlib import suppress

import numpy as np
import pymc as pm
import xarray as xr

from geozoo import _interrupts, _mistakes
from geozoo._progress import Progress
from geozoo.errors import InputError, require
from geozoo.inference import prior_audit, prior_draws
from geozoo.inference.fingerprints import FLAT_TOP, fingerprint
from geozoo.inference.samplers import checked_posterior
from geozoo.inference.settings import Method, Settings
from geozoo.inference.targets import Target
from geozoo.ops.graphs import UNCOMPILED
from geozoo.ops.hints import Part, hint_of, is_as_built
from geozoo.ops.nesting import parts_of
from geozoo.ops.pymc_internals import quietly
from geozoo.ops.records import record_model
from geozoo.results.changes import DRAWN, REPLACEMENT, Changes, as_changed
from geozoo.results.groups import Posterior, SamplerFindings
from geozoo.results.parts import attach, part, prefixed
from geozoo.results.units import in_units

PRIOR_DRAWS = 500
FEWEST_PRIOR_DRAWS = 100
PRIOR_VALUES = 10_000_000
WITH_UNITS = (*DRAWN, "posterior_predictive", "prior_predictive", "observed_data", "constant_data")


@_interrupts.remembered()
def sample(
    model: pm.Model,
    *,
    seed: int | None = None,
    method: Method = "nuts",
    draws: int | None = None,
    chains: int = 4,
    target_accept: float = 0.85,
    starts: xr.Dataset | None = None,
    progress: bool = True,
) -> xr.DataTree:
    """Sample any model's posterior, with its prior, predictive and log-likelihood groups.

    The draws are of p(m | d), proportional to p(d | m) p(m), for the free variables m and the
    observed ones d. Pass the result to `diagnose` before relying on it.

    Parameters
    ----------
    model : pymc.Model
        From the zoo, or your own.
    seed : int, optional
        Left out, one is drawn. Either way it is kept in the posterior's attributes.
    method : {"nuts", "smc", "jumps", "laplace", "quick", "pymc"}
        "nuts" is nutpie; "smc" copes with separate modes and kinks. A model with no gradient
        gets PyMC's own samplers for both. "jumps" finds separate smooth modes and passes between
        them, more quickly than "smc"; a small model with only one gets NUTS. "laplace" is a quick
        Gaussian approximation at the mode. "quick" is for a basin as it was built: a Gaussian that
        compiles nothing, takes a survey of any size, and checks itself against the exact model.
        "pymc" is plain `pm.sample`, for a second opinion.
    draws : int, optional
        Draws a chain. By default NUTS takes 1,000, repeats the run with smaller steps if it
        diverges, and goes on, thinning its draws, until the chains have mixed. "quick" takes 1,000
        in all, or down to 200 of a very large map.
    chains : int
        The number of chains, or of independent SMC runs.
    target_accept : float
        NUTS's acceptance rate. Nearer 1 gives smaller steps and fewer divergences.
    starts : xarray.Dataset, optional
        The free variables along `draw`, such as a swarm's `modes()`. NUTS starts its chains at
        them in turn, and "jumps" climbs from them as well as from the prior.
    progress : bool
        Whether to show progress.

    Returns
    -------
    xarray.DataTree
        An ArviZ result, with `posterior`, `prior`, their predictive groups, `observed_data`,
        `log_likelihood`, `log_prior` and `sample_stats`, where the model and method have them.
        Variables keep the model's dimensions and units. The posterior's attribute `method` is
        the one asked for, and `sampler` the one that ran. A zoo model adds the groups that its
        figures need, such as a basin's `geometry`, or `north::geometry` if it is named "north".

    Examples
    --------
    The exact posterior has a mean of 0.825 and a standard deviation of 0.5.

    >>> import pymc as pm
    >>> from geozoo import workflows
    >>> with pm.Model() as model:
    ...     mu = pm.Normal("mu")
    ...     y = pm.Normal("y", mu, 1, observed=[0.8, 1.4, 1.1])
    >>> idata = workflows.sample(model, seed=1, draws=300, progress=False)
    >>> idata["posterior"]["mu"].shape
    (4, 300)
    >>> abs(float(idata["posterior"]["mu"].mean()) - 0.825) < 0.1
    True
    """
    _mistakes.require_model(model, "sample")
    settings = Settings(method, draws, chains, target_accept)
    require(model.free_RVs, "The model has nothing to infer.")
    seed = int(np.random.default_rng().integers(2**31)) if seed is None else seed
    rng, target = np.random.default_rng(seed), Target(model)
    settings.require_room(target.size)
    with Progress(progress) as bars:
        idata = checked_posterior(target, settings, rng, bars, starts)
        Posterior(seed=seed).write(idata["posterior"])
        complete(idata, model, rng, bars)
        if "prior" in idata:
            SamplerFindings.add(idata, prior_audit.of_custom_priors(target))
    if FLAT_TOP in model.named_vars:
        Posterior(flat_top=True).write(idata["posterior"])
    return idata


def complete(idata: xr.DataTree, model: pm.Model, rng: np.random.Generator, bars: Progress) -> None:
    """Add the prior, predictive and data groups, units, and what a report needs of the model."""
    Posterior(fingerprint=fingerprint(model)).write(idata["posterior"])
    bars.task("Drawing from the prior and the predictive distributions")
    if FLAT_TOP not in model.named_vars:
        _add_prior(idata, model, rng)
        SamplerFindings.add(idata, prior_audit.point_masses(model, idata))
    if model.observed_RVs:
        with suppress(NotImplementedError):  # a likelihood may have a density and no draws
            idata.update(predictive(idata, model, rng))
    describe_parts(idata, model)
    record_model(idata, model)


def describe_parts(idata: xr.DataTree, model: pm.Model) -> None:
    """Add units, and the groups that each zoo model's figures need, to any result of this model.

    What the result already has is kept, since a study may have added to it.
    """
    parts = parts_of(model)
    _add_units(idata, model, parts)
    if not parts:
        return
    Posterior(parts={one.name: one.kind for one in parts}).write(idata["posterior"])
    if changes := {one.name: names for one in parts if (names := _changed(one, model))}:
        for group in idata.children.keys() & DRAWN:
            Changes(changed=changes).write(idata[group])
    for one in parts:
        if one.describe is None:
            continue
        try:
            share = part(idata, one.name) if one.name else idata
            attach(idata, one.name, one.describe(as_changed(share)))
        except Exception as error:  # a model can be changed in any way, and its draws are dear
            warnings.warn(
                f"The draws are complete, but the {one.kind} model's own figures cannot be drawn "
                f"from them ({type(error).__name__}: {error}).",
                stacklevel=2,
            )


def _changed(one: Part, model: pm.Model) -> list[str]:
    """The part's variables that have been replaced, observed or removed."""

    def is_kept(name: str) -> bool:
        variable = model.named_vars.get(prefixed(one.name, name))
        return (
            variable is not None
            and is_as_built(variable, one, name)
            and variable not in model.observed_RVs
            and REPLACEMENT + variable.name not in model.named_vars
        )

    return [name for name in one.units if not is_kept(name)]


def _add_units(idata: xr.DataTree, model: pm.Model, parts: list[Part]) -> None:
    units = {
        start + prefixed(one.name, name): unit
        for one in parts
        for name, unit in one.units.items()
        for start in ("", REPLACEMENT)
    }
    for name, variable in model.named_vars.items():
        if (unit := hint_of(variable).units) is not None:
            units[name] = unit
    for group in idata.children.keys() & WITH_UNITS:
        for name, variable in idata[group].variables.items():
            if (unit := units.get(str(name))) is not None:
                variable.attrs.update(in_units(unit))


def prior_count(values: int, method: str | None) -> int:
    """How many draws to take from the prior, if each holds this many values."""
    most = PRIOR_DRAWS // 2 if method == "quick" else PRIOR_DRAWS
    return min(max(PRIOR_VALUES // max(values, 1), FEWEST_PRIOR_DRAWS), most)


def _add_prior(idata: xr.DataTree, model: pm.Model, rng: np.random.Generator) -> None:
    """The prior and its predictive, unless the prior is improper or cannot be drawn from."""
    values = sum(draws[0, 0].size for draws in idata["posterior"].data_vars.values())
    count = prior_count(values, Posterior.of(idata).method)
    with quietly(), suppress(NotImplementedError, InputError):
        prior = pm.sample_prior_predictive(count, **_uncompiled(model, rng))
        if not prior_draws.inside_ranges(model, count, np.random.default_rng(0)).all():
            groups = [prior[name] for name in ("prior", "prior_predictive") if name in prior]
            arrays = [array for group in groups for array in group.data_vars.values()]
            variables = [model[array.name] for array in arrays]
            draws = prior_draws.draw(model, variables, count, rng, simulate_data=True)
            for array, values in zip(arrays, draws, strict=True):
                array.values[0] = values
        idata.update(prior)


def predictive(
    idata: xr.DataTree, model: pm.Model, rng: np.random.Generator, names: list[str] | None = None
) -> xr.DataTree:
    """Draws of the observed variables, or of those named, for each posterior draw."""
    known = [variable.name for variable in model.deterministics]  # so, not recomputed
    with quietly():
        return pm.sample_posterior_predictive(
            idata, var_names=names, freeze_vars=known, progressbar=False, **_uncompiled(model, rng)
        )


def _uncompiled(model: pm.Model, rng: np.random.Generator) -> dict:
    """Options for PyMC's forward samplers that skip compilation."""
    return {"model": model, "random_seed": rng, "compile_kwargs": {"mode": UNCOMPILED}}


def require_own_prior(idata: xr.DataTree | None) -> None:
    """Refuse to reuse a result that was sampled under a changed prior."""
    if idata is None:
        return
    mend = "Pass a result from the model's own prior."
    require("iteration" not in idata, f"This result's prior was iterated on the data. {mend}")
    require(not Posterior.of(idata).flat_top, f"This result's prior was flat-topped. {mend}")
