"""Take the bias out of a Gaussian prior, by iterating its mean or by flattening its top."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from geozoo import _mistakes
from geozoo._progress import Progress
from geozoo.errors import require
from geozoo.inference import missed_modes, smc
from geozoo.inference.fingerprints import FLAT_TOP, require_same_model
from geozoo.inference.iteration.feedback import fed_back_names, read_feedback
from geozoo.inference.iteration.fixed_point import Draws, Invert, Search
from geozoo.inference.iteration.gaussian_prior import read_prior
from geozoo.inference.nuts import Nuts
from geozoo.inference.prior_audit import audit
from geozoo.inference.samplers import has_nuts
from geozoo.inference.targets import Target
from geozoo.ops.graphs import copied, unconstrained_graph
from geozoo.ops.hints import add_hint, hint_of
from geozoo.results.groups import Iteration, Posterior, SamplerFindings
from geozoo.workflows.sampling import complete, require_own_prior

SHOULDER = 0.25  # prior standard deviations


def iterate(
    model: pm.Model,
    var_names: str | Sequence[str],
    *,
    seed: int | None = None,
    statistic: Literal["mean", "mode"] = "mean",
    accelerate: bool = True,
    method: Literal["nuts", "smc"] = "nuts",
    draws: int = 1000,
    max_inversions: int = 50,
    feed_back: Mapping[str, str] | None = None,
    idata: xr.DataTree | None = None,
    progress: bool = True,
) -> xr.DataTree:
    """Feed the posterior mean of some variables back as their prior mean, until it settles.

        next prior mean = E[f(x) | data, this prior mean]

    Here x is the variable, and f is the identity unless `feed_back` names another function. The
    prior's spread stays as it is. The model is not changed, and is compiled once.

    Parameters
    ----------
    model
        Any PyMC model with a gradient.
    var_names
        Variables with Gaussian priors, whole or as in "thickness[upper sand]". A LogNormal is
        iterated in its logarithm.
    seed
        For every random choice.
    statistic
        The posterior's "mean", or its "mode", which needs no sampling until the end.
    accelerate
        Take Newton steps and reweight the draws. Otherwise, iterate plainly.
    method, draws
        The sampler, and its draws a chain, for each inversion.
    max_inversions
        After this many the iteration stops, as "unsettled".
    feed_back
        For a variable that the model clips, the Deterministic that holds it after clipping, as in
        `{"thickness": "gross"}`. Without that, a variable near its limit can run away.
    idata
        A result from `sample` for this model, to serve as the first inversion. Another model's
        is refused.
    progress
        Whether to show progress bars.

    Returns
    -------
    The posterior at the fixed point, with an `iteration` group. Its `status` attribute is
    "settled", "undetermined", "runaway" or "unsettled".

    Examples
    --------
    The prior mean moves to the data's own.

    >>> with pm.Model() as model:
    ...     mu = pm.Normal("mu")
    ...     y = pm.Normal("y", mu, 1, observed=[0.8, 1.4, 1.1])
    >>> result = iterate(model, "mu", seed=1, method="smc", draws=100, progress=False)
    >>> round(result["iteration"]["fixed_point"].item(), 2)
    1.1
    """
    _mistakes.require_model(model, "iterate")
    _mistakes.require_result(idata, "iterate's idata")
    require(statistic in ("mean", "mode"), "statistic must be 'mean' or 'mode'.")
    require(method in ("nuts", "smc"), "method must be 'nuts' or 'smc'.")
    require(
        draws >= 10 and max_inversions >= 1,
        "draws must be 10 or more, and max_inversions 1 or more.",
    )
    require_own_prior(idata)
    target, rng = Target(model), np.random.default_rng(seed)
    prior = read_prior(target, var_names)
    if idata is not None:
        require_same_model(target, idata)
    if method == "nuts" and not has_nuts("SMC"):
        method = "smc"
    if method == "smc":
        audit(target).require_tempering()
    search = Search(target, prior, read_feedback(target, prior, feed_back), statistic, accelerate)
    with Progress(progress) as bars:
        bars.task("Iterating the prior")
        given = (
            [
                (
                    target.vectors(idata["posterior"].to_dataset()),
                    _per_draw(idata["sample_stats"].to_dataset()),
                )
            ]
            if idata is not None and statistic == "mean"
            else []
        )
        invert = inverter(target, method, draws, 4, rng, bars)
        last = search.run(
            search.prior.mean, lambda: given.pop() if given else invert(), max_inversions
        )
        if search.draws is None or search.draws.share(last.mean) < 0.5:
            search.move_prior(last.mean)
            search.draws = Draws(target, prior, search.feedback, last.mean, *invert())
        kept = search.draws.resampled(last.mean, rng)
        stats = search.draws.stats
        if "draw" in stats.dims:
            stats = stats.isel(
                chain=xr.DataArray(np.arange(len(kept)), dims="chain"),
                draw=xr.DataArray(kept, dims=("chain", "step")),
            )
            stats = stats.drop_vars("draw").rename(step="draw")
        result = target.result(
            np.take_along_axis(search.draws.vectors, kept[..., None], axis=1), stats
        )
        Posterior(sampler=method).write(result["posterior"])
        if method == "nuts":
            search.move_prior(last.mean)
            SamplerFindings.add(result, missed_modes.missed_mode(target, result))
        complete(result, model, rng, bars)
    del result["log_prior"]  # it would be the stated prior's
    names = fed_back_names(prior, feed_back or {})
    transforms = [model.rvs_to_transforms[model[name.partition("[")[0]]] for name in prior.names]
    result[Iteration.group] = _history(search).assign_coords(
        fed_back=("parameter", names),
        is_log=("parameter", [int(transform is not None) for transform in transforms]),
    )
    return result


def inverter(
    target: Target, method: str, draws: int, chains: int, rng: np.random.Generator, bars: Progress
) -> Invert:
    """A function that samples under the target's present tilt."""
    nuts, count = Nuts(target), 0
    ends: list[np.ndarray] = []

    def invert() -> tuple[np.ndarray, xr.Dataset]:
        nonlocal count
        count += 1
        if method == "smc":
            vectors, stats = smc.sample(target, draws, chains, rng, bars.task(f"Inversion {count}"))
            return vectors, _per_draw(stats)
        starts = ends.pop() if ends else nuts.warm_up(nuts.starts(chains, rng), rng, bars)
        vectors, stats = nuts.run(
            starts, rng, bars.task(f"Inversion {count}"), draws=draws, target_accept=0.9
        )
        ends.append(vectors[:, -1])
        return vectors, stats

    return invert


def _per_draw(stats: xr.Dataset) -> xr.Dataset:
    """Without SMC's evidence, which means nothing once the prior has seen the data."""
    return stats.drop_vars(
        [name for name, values in stats.data_vars.items() if "draw" not in values.dims]
    )


def _history(search: Search) -> xr.Dataset:
    """The result's `iteration` group."""
    last, prior, steps = search.last, search.prior, ("inversion", "parameter")
    rates, directions = last.modes
    status, findings = search.outcome()
    variables = {
        "prior_mean": (steps, [update.mean for update in search.history]),
        "posterior_centre": (steps, [update.answer for update in search.history]),
        "rate": ("inversion", [update.modes[0][0] for update in search.history]),
        "fixed_point": ("parameter", last.mean),
        "fixed_point_error": ("parameter", last.fixed_point_error),
        "prior_sd": ("parameter", prior.sd),
        "rates": ("direction", rates),
        "directions": (("parameter", "direction"), directions),
    }
    attrs = Iteration(status=status, statistic=search.statistic, findings=findings).stored()
    return xr.Dataset(
        variables,
        {"parameter": prior.names, "inversion": np.arange(1, len(search.history) + 1)},
        attrs,
    )


def flat_top(model: pm.Model, var_names: str | Sequence[str], *, width: float = 2.0) -> pm.Model:
    """A copy of the model in which these Gaussian priors are flat within `width` sds of their mean.

    Beyond that they fall away quickly. The change is a Potential, so the copy is for `sample` and
    not for `evidence`, and its result has no prior draws.

        log prior = -(max(|x - mean| / sd - width, 0) / 0.25)^2 / 2

    Parameters
    ----------
    model, var_names
        As for `iterate`.
    width
        Half the width of the flat part, in the Gaussian's standard deviations.

    Examples
    --------
    >>> with pm.Model() as model:
    ...     mu = pm.Normal("mu")
    >>> flat_top(model, "mu").potentials
    [flat_top]
    """
    _mistakes.require_model(model, "flat_top")
    require(width > 0, "width must be positive.")
    target = Target(model)
    prior = read_prior(target, var_names)
    with copied(model) as copy:
        # Cloning may reorder the variables, so they are found by name.
        graphs = [unconstrained_graph(copy, copy[rv.name]) for rv in model.free_RVs]
        vector = pt.concatenate([graph.ravel() for graph in graphs])
        offset = vector[prior.indices] - prior.mean
        undo_gaussian = 0.5 * (offset[:, None] * np.linalg.inv(prior.covariance) * offset).sum()
        excess = pt.maximum(pt.abs(offset) / prior.sd - width, 0) / SHOULDER
        pm.Potential(FLAT_TOP, undo_gaussian - 0.5 * (excess**2).sum())
    for name, variable in model.named_vars.items():
        add_hint(copy[name], units=hint_of(variable).units)
    return copy
