"""Run each sampler until its chains mix."""

import warnings
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np
import xarray as xr
from scipy import special

from geozoo._progress import Progress
from geozoo.errors import InputError, require
from geozoo.inference import convergence, gaussians, jumps, missed_modes, modes, pymc_samplers, smc
from geozoo.inference.convergence import PARETO_LIMIT
from geozoo.inference.marginalisation import Summed, marginalised
from geozoo.inference.nuts import DEPTH, LARGE, TUNE, Nuts
from geozoo.inference.preconditioning import widen
from geozoo.inference.prior_audit import audit
from geozoo.inference.targets import Target
from geozoo.inference.thinning import ThinnedChains, thin
from geozoo.ops import internals
from geozoo.ops.graphs import quoted

Method = Literal["nuts", "smc", "jumps", "laplace", "pymc"]

DRAWS = 1000
MOST_RUNS = 4
LONGEST_RUN, MOST_KEPT = 40, 2000  # for NUTS: in runs of DRAWS, and in draws a chain
RETUNE = 80
STILL_WARMING = 15  # a first run this far from mixed counts as warm-up
LAST_RETRY = 0.995  # the acceptance rate past which divergences are reported, not retried
CHEAP_SIZE = 50  # parameters; up to here a step of the jumps costs more in Python than in gradients
MAX_STORED_VALUES = 250_000_000


@dataclass(frozen=True)
class Settings:
    """The sampler's arguments to `sample`, checked."""

    method: Method
    draws: int | None
    chains: int
    target_accept: float
    thinning: int = 1  # for NUTS with a set number of draws: keep one in this many

    def __post_init__(self) -> None:
        require(
            self.method in get_args(Method), f"method must be one of {', '.join(get_args(Method))}."
        )
        require(
            self.chains >= 1 and (self.draws is None or self.draws >= 1),
            "chains and draws must be positive.",
        )
        require(0 < self.target_accept < 1, "target_accept must lie between 0 and 1.")


def posterior_of(
    target: Target,
    settings: Settings,
    rng: np.random.Generator,
    bars: Progress,
    starts: xr.Dataset | None = None,
) -> xr.DataTree:
    """The posterior, its log densities and the sampler's statistics."""
    method, draws, chains = settings.method, settings.draws, settings.chains
    target = target.whole if method == "pymc" else marginalised(target)
    given = _start_vectors(target, starts, method)
    if isinstance(target, Summed):
        idata = _summed(target, given, settings, rng, bars)
        idata["posterior"].attrs["summed"] = "\n".join(rv.name for rv in target.discrete)
        return idata
    if method == "smc" and not target.has_gradient:
        bars.task("Sampling with PyMC")
        return pymc_samplers.tempered(target, draws or 2 * DRAWS, chains, rng, bars.shown)
    if method == "pymc" or (method == "nuts" and not target.has_gradient):
        return _by_pymc(target, settings, rng, bars)
    return _by_method(target, given, settings, rng, bars)


def checked_posterior(
    target: Target,
    settings: Settings,
    rng: np.random.Generator,
    bars: Progress,
    starts: xr.Dataset | None = None,
) -> xr.DataTree:
    """The same with its method named, after a search for any mode that it missed."""
    idata, method = posterior_of(target, settings, rng, bars, starts), settings.method
    idata["posterior"].attrs["method"] = method
    if method not in ("smc", "jumps"):
        missed_modes.record(
            idata, missed_modes.missed_mode(marginalised(target), idata, compiled=method != "pymc")
        )
    return idata


def has_nuts(instead: str) -> bool:
    """Whether nutpie can be handed our compiled density. If not, warn of what runs instead."""
    if fault := internals.fault():
        warnings.warn(f"{fault}, so {instead} runs instead. It is slower.", stacklevel=2)
    return not fault


def _by_method(
    target: Target,
    given: np.ndarray,
    settings: Settings,
    rng: np.random.Generator,
    bars: Progress,
) -> xr.DataTree:
    if settings.method == "laplace":
        return _laplace(target, settings.draws or DRAWS, settings.chains, rng, bars)
    if settings.method == "jumps":
        return _jumping(target, given, settings, rng, bars)
    if settings.method == "smc":
        return _tempering(target, settings, rng, bars)
    if not has_nuts("pm.sample"):
        return _by_pymc(target, settings, rng, bars)
    return _nuts(target, given, settings, rng, bars)


def _by_pymc(
    target: Target, settings: Settings, rng: np.random.Generator, bars: Progress
) -> xr.DataTree:
    """`pm.sample`. Its steps that use no gradient mix more slowly, so they get more draws."""
    bars.task("Sampling with PyMC")
    draws = settings.draws or DRAWS * (1 if target.whole.has_gradient else 2)
    return pymc_samplers.chains(
        target, draws, settings.chains, settings.target_accept, rng, bars.shown
    )


def _summed(
    target: Summed, given: np.ndarray, settings: Settings, rng: np.random.Generator, bars: Progress
) -> xr.DataTree:
    """With discrete variables summed out. If their states make separate modes, NUTS will not do."""
    if not target.size:
        return target.exact(settings.chains, settings.draws or DRAWS, rng)
    if settings.method == "nuts":
        bars.task("Compiling the model")
        peaks: list = []
        for start in target.leads:
            modes.add(peaks, target.density, start)
        count = (special.softmax([mass for mass, _ in peaks] or [0]) > 1e-4).sum()
        if count > 1:
            settings = replace(settings, method="jumps" if count <= jumps.MOST_MODES else "smc")
    return _by_method(target, given, settings, rng, bars)


def _start_vectors(target: Target, starts: xr.Dataset | None, method: str) -> np.ndarray:
    """The user's starting points as rows of unconstrained vectors. There may be none."""
    if starts is None:
        return np.zeros((0, target.size))
    require(
        method in ("nuts", "jumps") and target.has_gradient,
        "starts are for the methods 'nuts' and 'jumps', and a model with a gradient.",
    )
    missing = [rv.name for rv in target.model.free_RVs if rv.name not in starts]
    require(not missing, f"starts has no {', '.join(missing)}. Swarm the PyMC model itself.")
    absent = [dim for dim in ("chain", "draw") if dim not in starts.dims]
    with np.errstate(divide="ignore"):
        vectors = target.vectors(starts.expand_dims(absent)).reshape(-1, target.size)
    return np.nan_to_num(vectors, posinf=8, neginf=-8)  # a start on a bound comes just inside


def _nuts(
    target: Target,
    given: np.ndarray,
    settings: Settings,
    rng: np.random.Generator,
    bars: Progress,
) -> xr.DataTree:
    """NUTS after a warm-up: the draws asked for, or else as many as it takes to mix."""
    draws, chains, target_accept = settings.draws, settings.chains, settings.target_accept
    bars.task("Compiling the model")
    nuts = Nuts(target)
    starts = np.resize(given, (chains, target.size)) if len(given) else nuts.starts(chains, rng)
    starts = nuts.warm_up(starts, rng, bars)
    if draws:
        options = {"target_accept": target_accept, "maxdepth": nuts.first_depth}
        run = nuts.run(
            starts, rng, bars.task("Sampling"), draws=draws * settings.thinning, **options
        )
        return target.result(*thin(*run, settings.thinning))
    return _until_mixed(nuts, starts, target_accept, rng, bars)


def _until_mixed(
    nuts: Nuts, starts: np.ndarray, target_accept: float, rng: np.random.Generator, bars: Progress
) -> xr.DataTree:
    """Lengthen the chains by what they lack. A stretch that diverges is run again, more finely."""
    target, chains = nuts.target, len(starts)
    room = MAX_STORED_VALUES // (4 * chains * target.size)
    kept = ThinnedChains(int(np.clip(room, DRAWS, MOST_KEPT)))
    longest = DRAWS * (LONGEST_RUN if target.size <= LARGE else MOST_RUNS)
    wanted, depth, label = DRAWS, nuts.first_depth, "Sampling"
    while True:
        while kept.length < wanted:
            if kept.length:
                label = f"Sampling further, from draw {kept.length:,} of {wanted:,}"
            count = kept.make_room(min(wanted - kept.length, DRAWS))
            options = {"draws": count, "target_accept": target_accept, "maxdepth": depth}
            options["tune"] = RETUNE if kept.length else TUNE
            vectors, stats = nuts.run(starts, rng, bars.task(label), **options)
            starts = vectors[:, -1]
            if stats["diverging"].any() and target_accept < LAST_RETRY:
                target_accept = 1 - (1 - target_accept) / (2 if kept.length else 4)
                label = "Sampling again, with smaller steps"
            else:
                kept.add(vectors, stats)
        idata = target.result(kept.vectors, kept.stats)
        idata["posterior"].attrs["thinning"] = kept.stride
        shortfall = convergence.shortfall(idata["posterior"].to_dataset())
        # Chains that have each kept to their own mode for this long will not start to mix.
        hopeless = kept.length >= MOST_RUNS * DRAWS and not shortfall * kept.length < 4 * longest
        if shortfall < 1 or hopeless or kept.length >= longest:
            return idata
        del idata  # or it would be held beside the next, which is larger
        wanted = min(int(kept.length * np.clip(np.nan_to_num(1.2 * shortfall), 1.5, 6)), longest)
        nuts.whitening = widen(nuts.whitening, np.concatenate(kept.vectors))
        if kept.length == DRAWS and shortfall > STILL_WARMING:
            kept, wanted = ThinnedChains(kept.most), 2 * DRAWS
        depth, label = DEPTH, "Sampling further"


def _jumping(
    target: Target,
    given: np.ndarray,
    settings: Settings,
    rng: np.random.Generator,
    bars: Progress,
) -> xr.DataTree:
    """Mode-jumping HMC. With no set number of draws, it retries divergences and extends.

    A small model with one mode has nothing to jump to, and gets NUTS, which is quicker.
    """
    target.require_gradient("Jumping between modes", "Use SMC.")
    bars.task("Compiling the model")
    try:
        scattered = target.prior_vectors(jumps.STARTS, rng)
    except InputError:  # a flat prior
        scattered = target.start + rng.normal(0, 3, (jumps.STARTS, target.size))
    starts = np.vstack([given, target.start, scattered, target.leads])
    peaks = jumps.find_peaks(target.density, starts, bars)
    if len(peaks) == 1 and target.size <= CHEAP_SIZE and not internals.fault():
        idata = _nuts(target, peaks[0][1].mean[None], settings, rng, bars)
        stats = idata["sample_stats"]
        stats["mode"] = xr.zeros_like(stats["n_steps"], int)
        return idata
    sampler = jumps.Jumps(target.density, peaks, settings.target_accept, rng, bars)
    runs: list[xr.DataTree] = []
    draws, retries = settings.draws, 0 if settings.draws else 2
    while True:
        label = "Sampling further" if runs else "Sampling"
        vectors, stats = sampler.run(draws or DRAWS, settings.chains, rng, bars.task(label))
        if stats["diverging"].any() and retries:
            retries, runs = retries - 1, []
            for mode in sampler.modes:
                mode.step *= 0.6
            continue
        runs.append(target.result(vectors, stats))
        idata = _joined(runs)
        if (
            draws
            or len(runs) == MOST_RUNS
            or convergence.has_mixed(idata["posterior"].to_dataset())
        ):
            break
    if sampler.left_out > missed_modes.LEAST_SHARE:
        doubt = (
            f"The posterior of {quoted(target.variables)} has over {jumps.MOST_MODES} modes, and "
            f"those that the jumps left out hold about {sampler.left_out:.0%} of it. Use SMC."
        )
        missed_modes.record(idata, [doubt])
    return idata


def _tempering(
    target: Target, settings: Settings, rng: np.random.Generator, bars: Progress
) -> xr.DataTree:
    """Tempered SMC. With no set number of draws, it tries more particles if the runs disagree."""
    draws, chains = settings.draws, settings.chains
    require(draws is None or draws >= 10, "SMC needs at least 10 draws.")
    audit(target).require_tempering()
    bars.task("Compiling the model")
    for count in [draws] if draws else [DRAWS, 4 * DRAWS]:
        idata = target.result(
            *smc.sample(
                target, count, chains, rng, bars.task(f"Tempering {chains} x {count} particles")
            )
        )
        if convergence.has_mixed(idata["posterior"].to_dataset()):
            break
    return idata


def _joined(runs: list[xr.DataTree]) -> xr.DataTree:
    """Consecutive runs of the same chains, as one result."""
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
    target: Target, draws: int, chains: int, rng: np.random.Generator, bars: Progress
) -> xr.DataTree:
    """Draws from the Gaussian at the mode, resampled by their importance weights if those hold."""
    target.require_gradient("Laplace", "Use SMC.")
    bars.task("Finding the mode")
    density = target.density
    mode, _ = gaussians.climb(density, gaussians.off_centre(density, target.start))
    gaussian = gaussians.laplace(density, mode)
    vectors = gaussian.draw(chains * draws, rng)
    log_weights = np.nan_to_num(
        target.density.batch(vectors)[0] - gaussian.logpdf(vectors), nan=-np.inf, neginf=-np.inf
    )
    pareto_k, vectors = gaussians.pareto_k(log_weights), vectors.reshape(chains, draws, -1)
    if pareto_k <= PARETO_LIMIT:
        weights = special.softmax(log_weights.reshape(chains, draws), axis=1)
        picks = [smc.systematic(one, draws, 0.5) for one in weights]
        vectors = np.take_along_axis(vectors, np.array(picks)[..., None], axis=1)
    idata = target.result(vectors)
    idata["posterior"].attrs["pareto_k"] = pareto_k
    if not pareto_k <= PARETO_LIMIT:
        rows = vectors.reshape(-1, target.size)
        idata["posterior"].attrs["least_gaussian"] = missed_modes.least_gaussian(
            target, rows, log_weights
        )
    return idata
