"""From a PyMC model to a complete ArviZ result."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import pymc as pm
import xarray as xr

from geozoo._progress import Progress
from geozoo.errors import require
from geozoo.workflows import _convergence, _gaussian, _jumps, _smc
from geozoo.workflows._flat import FlatModel
from geozoo.workflows._native import UNCOMPILED
from geozoo.workflows._nuts import DEPTH, Nuts
from geozoo.workflows._whitening import widen

Method = Literal["nuts", "smc", "jumps", "laplace"]

DRAWS = 1000
PRIOR_DRAWS = 500
MOST_RUNS = 4
LAST_RETRY = 0.995  # the acceptance rate past which divergences are reported, not retried
FLAT_TOP = "flat_top"  # the Potential by which `flat_top` changes a prior
MAX_STORED_VALUES = 250_000_000


@dataclass(frozen=True)
class Settings:
    method: Method
    draws: int | None
    chains: int
    target_accept: float

    def __post_init__(self) -> None:
        require(
            self.method in get_args(Method), f"method must be one of {', '.join(get_args(Method))}."
        )
        require(
            self.chains >= 1 and (self.draws is None or self.draws >= 1),
            "chains and draws must be positive.",
        )
        require(0 < self.target_accept < 1, "target_accept must lie between 0 and 1.")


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

    Parameters
    ----------
    method
        "nuts" is nutpie; "smc" copes with separate modes and kinks. A model with no gradient
        gets PyMC's own samplers for both. "jumps" finds separate smooth modes and passes between
        them, more quickly than "smc". "laplace" is a quick Gaussian sketch.
    draws
        Draws a chain. By default NUTS takes 1,000, repeats the run with smaller steps if it
        diverges, and goes on for up to four times as long if the chains have not mixed.
    target_accept
        NUTS's acceptance rate. Nearer 1 gives smaller steps and fewer divergences.
    starts
        The free variables along `draw`, such as a swarm's `modes()`. NUTS starts its chains at
        them in turn, and "jumps" climbs from them as well as from the prior.
    """
    settings = Settings(method, draws, chains, target_accept)
    require(model.free_RVs, "The model has nothing to infer.")
    seed = int(np.random.default_rng().integers(2**31)) if seed is None else seed
    rng, flat = np.random.default_rng(seed), FlatModel(model)
    require(
        chains * (draws or DRAWS) * flat.size <= MAX_STORED_VALUES,
        f"{chains} chains of {draws or DRAWS:,} draws of {flat.size:,} parameters is over the "
        f"limit of {MAX_STORED_VALUES:,} values. Take fewer draws.",
    )
    with Progress(progress) as bars:
        idata = posterior_of(flat, settings, rng, bars, starts)
        complete(idata, model, rng, bars)
    idata["posterior"].attrs.update(method=method, seed=seed)
    if FLAT_TOP in model.named_vars:
        idata["posterior"].attrs[FLAT_TOP] = 1
    return idata


def posterior_of(
    flat: FlatModel,
    settings: Settings,
    rng: np.random.Generator,
    bars: Progress,
    starts: xr.Dataset | None = None,
) -> xr.DataTree:
    """The posterior, its log densities and the sampler's statistics."""
    method, draws, chains, target_accept = vars(settings).values()
    given = _start_vectors(flat, starts, method)
    if method == "laplace":
        return _laplace(flat, draws or DRAWS, chains, rng, bars)
    if method == "jumps":
        return _jumping(flat, given, draws, chains, target_accept, rng, bars)
    if not flat.has_gradient:
        bars.task("Sampling with PyMC")
        return by_pymc(flat, method, draws or 2 * DRAWS, chains, rng, bars.shown)
    if method == "smc":
        return _tempering(flat, draws, chains, rng, bars)
    return _nuts(flat, given, draws, chains, target_accept, rng, bars)


def complete(idata: xr.DataTree, model: pm.Model, rng: np.random.Generator, bars: Progress) -> None:
    """Add the prior, predictive and data groups, and units."""
    bars.task("Drawing from the prior and the predictive distributions")
    options = {"model": model, "random_seed": rng, "compile_kwargs": {"mode": UNCOMPILED}}
    with quietly():
        with suppress(NotImplementedError):  # an improper prior has no draws
            if FLAT_TOP not in model.named_vars:
                idata.update(pm.sample_prior_predictive(PRIOR_DRAWS, **options))
        if model.observed_RVs:
            known = [variable.name for variable in model.deterministics]  # so, not recomputed
            idata.update(
                pm.sample_posterior_predictive(
                    idata, freeze_vars=known, progressbar=False, **options
                )
            )
    for group in idata.children.keys() - {"log_likelihood", "log_prior", "sample_stats"}:
        for name, variable in idata[group].variables.items():
            if name in model.named_vars and hasattr(model[name].tag, "units"):
                variable.attrs["units"] = model[name].tag.units


def require_own_prior(idata: xr.DataTree | None) -> None:
    """Refuse to reuse a result that was sampled under a changed prior."""
    if idata is None:
        return
    mend = "Pass a result from the model's own prior."
    require("iteration" not in idata, f"This result's prior was iterated on the data. {mend}")
    require(
        FLAT_TOP not in idata["posterior"].attrs, f"This result's prior was flat-topped. {mend}"
    )


@contextmanager
def quietly() -> Iterator[None]:
    """Without PyMC's running commentary, which `diagnose` replaces."""
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            warnings.filterwarnings("ignore", ".*Potentials.*posterior predictive")
            yield
    finally:
        logger.setLevel(level)


def _start_vectors(flat: FlatModel, starts: xr.Dataset | None, method: str) -> np.ndarray:
    if starts is None:
        return np.zeros((0, flat.size))
    require(
        method in ("nuts", "jumps") and flat.has_gradient,
        "starts are for the methods 'nuts' and 'jumps', and a model with a gradient.",
    )
    missing = [rv.name for rv in flat.model.free_RVs if rv.name not in starts]
    require(not missing, f"starts has no {', '.join(missing)}. Swarm the PyMC model itself.")
    absent = [dim for dim in ("chain", "draw") if dim not in starts.dims]
    with np.errstate(divide="ignore"):
        vectors = flat.vectors(starts.expand_dims(absent)).reshape(-1, flat.size)
    return np.nan_to_num(vectors, posinf=8, neginf=-8)  # a start on a bound comes just inside


def _nuts(
    flat: FlatModel,
    given: np.ndarray,
    draws: int | None,
    chains: int,
    target_accept: float,
    rng: np.random.Generator,
    bars: Progress,
) -> xr.DataTree:
    bars.task("Compiling the model")
    nuts = Nuts(flat)
    starts = np.resize(given, (chains, flat.size)) if len(given) else nuts.starts(chains, rng)
    starts = nuts.warm_up(starts, rng, bars)
    runs: list[xr.DataTree] = []
    depth, label = nuts.first_depth, "Sampling"
    while True:
        settings = {"draws": draws or DRAWS, "target_accept": target_accept, "maxdepth": depth}
        vectors, stats = nuts.run(starts, rng, bars.task(label), **settings)
        starts = vectors[:, -1]
        if stats["diverging"].any() and not draws and target_accept < LAST_RETRY:
            target_accept, runs = 1 - (1 - target_accept) / 4, []
            label = "Sampling again, with smaller steps"
            continue
        runs.append(flat.result(vectors, stats))
        idata = _joined(runs)
        full = len(runs) == MOST_RUNS or (len(runs) + 1) * vectors.size > MAX_STORED_VALUES / 4
        if draws or full or _convergence.has_mixed(idata["posterior"].to_dataset()):
            return idata
        nuts.whitening = widen(nuts.whitening, np.concatenate(vectors))
        depth, label = DEPTH, "Sampling further"


def _jumping(
    flat: FlatModel,
    given: np.ndarray,
    draws: int | None,
    chains: int,
    target_accept: float,
    rng: np.random.Generator,
    bars: Progress,
) -> xr.DataTree:
    require(flat.has_gradient, "Jumping between modes needs a model with a gradient. Use SMC.")
    bars.task("Compiling the model")
    starts = np.vstack([given, flat.start, flat.prior_vectors(_jumps.STARTS, rng)])
    sampler = _jumps.Jumps(flat.density, starts, target_accept, rng, bars)
    runs: list[xr.DataTree] = []
    retries = 0 if draws else 2
    while True:
        label = "Sampling further" if runs else "Sampling"
        vectors, stats = sampler.run(draws or DRAWS, chains, rng, bars.task(label))
        if stats["diverging"].any() and retries:
            retries, runs = retries - 1, []
            for mode in sampler.modes:
                mode.step *= 0.6
            continue
        runs.append(flat.result(vectors, stats))
        idata = _joined(runs)
        if (
            draws
            or len(runs) == MOST_RUNS
            or _convergence.has_mixed(idata["posterior"].to_dataset())
        ):
            return idata


def _tempering(
    flat: FlatModel, draws: int | None, chains: int, rng: np.random.Generator, bars: Progress
) -> xr.DataTree:
    require(draws is None or draws >= 10, "SMC needs at least 10 draws.")
    bars.task("Compiling the model")
    for count in [draws] if draws else [DRAWS, 4 * DRAWS]:
        idata = flat.result(
            *_smc.sample(
                flat, count, chains, rng, bars.task(f"Tempering {chains} x {count} particles")
            )
        )
        if _convergence.has_mixed(idata["posterior"].to_dataset()):
            break
    return idata


def _joined(runs: list[xr.DataTree]) -> xr.DataTree:
    if len(runs) == 1:
        return runs[0]
    groups = {
        name: xr.concat([run[name].to_dataset() for run in runs], "draw")
        for name in runs[0].children
    }
    numbers = np.arange(groups["posterior"].sizes["draw"])
    return xr.DataTree.from_dict(
        {n: group.assign_coords(draw=numbers) for n, group in groups.items()}
    )


def _laplace(
    flat: FlatModel, draws: int, chains: int, rng: np.random.Generator, bars: Progress
) -> xr.DataTree:
    require(flat.has_gradient, "Laplace needs a model with a gradient. Use SMC.")
    bars.task("Finding the mode")
    gaussian = _gaussian.laplace(flat.density, _gaussian.climb(flat.density, flat.start)[0])
    vectors = gaussian.draw(chains * draws, rng)
    log_weights = flat.density.batch(vectors)[0] - gaussian.logpdf(vectors)
    idata = flat.result(vectors.reshape(chains, draws, -1))
    idata["posterior"].attrs["pareto_k"] = _gaussian.pareto_k(log_weights)
    return idata


def by_pymc(
    flat: FlatModel, method: str, draws: int, chains: int, rng: np.random.Generator, progress: bool
) -> xr.DataTree:
    sampler = pm.sample_smc if method == "smc" else pm.sample
    with quietly():
        trace = sampler(
            draws,
            chains=chains,
            model=flat.model,
            random_seed=rng,
            progressbar=progress,
            compute_convergence_checks=False,
        )
    stats = trace["sample_stats"].to_dataset()
    if method == "smc":
        # One value a stage, ragged between chains, which NetCDF cannot hold. The last is the total.
        stages = stats["log_marginal_likelihood"].values.reshape(chains, -1)
        totals = [np.hstack(list(chain))[-1] for chain in stages]
        stats = xr.Dataset({"log_marginal_likelihood": ("chain", totals)}, {"chain": range(chains)})
    return flat.result(flat.vectors(trace["posterior"].to_dataset()), stats)
