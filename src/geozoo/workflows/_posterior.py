"""Run each sampler until its chains mix."""

import warnings
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np
import xarray as xr
from scipy import special

from geozoo import _internals
from geozoo._progress import Progress
from geozoo.errors import InputError, require
from geozoo.workflows import _convergence, _doubts, _gaussian, _jumps, _modes, _smc, _stock
from geozoo.workflows._audit import audit
from geozoo.workflows._flat import FlatModel
from geozoo.workflows._graphs import quoted
from geozoo.workflows._nuts import DEPTH, LARGE, TUNE, Nuts
from geozoo.workflows._reduced import Summed, reduced
from geozoo.workflows._thinned import ThinnedChains, thin
from geozoo.workflows._whitening import widen
from geozoo.workflows.diagnostics import PARETO_LIMIT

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
    flat: FlatModel,
    settings: Settings,
    rng: np.random.Generator,
    bars: Progress,
    starts: xr.Dataset | None = None,
) -> xr.DataTree:
    """The posterior, its log densities and the sampler's statistics."""
    method, draws, chains = settings.method, settings.draws, settings.chains
    flat = flat.whole if method == "pymc" else reduced(flat)
    given = _start_vectors(flat, starts, method)
    if isinstance(flat, Summed):
        idata = _summed(flat, given, settings, rng, bars)
        idata["posterior"].attrs["summed"] = "\n".join(rv.name for rv in flat.discrete)
        return idata
    if method == "smc" and not flat.has_gradient:
        bars.task("Sampling with PyMC")
        return _stock.tempered(flat, draws or 2 * DRAWS, chains, rng, bars.shown)
    if method == "pymc" or (method == "nuts" and not flat.has_gradient):
        return _by_pymc(flat, settings, rng, bars)
    return _by_method(flat, given, settings, rng, bars)


def checked_posterior(
    flat: FlatModel,
    settings: Settings,
    rng: np.random.Generator,
    bars: Progress,
    starts: xr.Dataset | None = None,
) -> xr.DataTree:
    """The same with its method named, after a search for any mode that it missed."""
    idata, method = posterior_of(flat, settings, rng, bars, starts), settings.method
    idata["posterior"].attrs["method"] = method
    if method not in ("smc", "jumps"):
        _doubts.record(idata, _doubts.missed_mode(reduced(flat), idata, compiled=method != "pymc"))
    return idata


def has_nuts(instead: str) -> bool:
    """Whether nutpie can be handed our compiled density. If not, warn of what runs instead."""
    if fault := _internals.fault():
        warnings.warn(f"{fault}, so {instead} runs instead. It is slower.", stacklevel=2)
    return not fault


def _by_method(
    flat: FlatModel,
    given: np.ndarray,
    settings: Settings,
    rng: np.random.Generator,
    bars: Progress,
) -> xr.DataTree:
    if settings.method == "laplace":
        return _laplace(flat, settings.draws or DRAWS, settings.chains, rng, bars)
    if settings.method == "jumps":
        return _jumping(flat, given, settings, rng, bars)
    if settings.method == "smc":
        return _tempering(flat, settings, rng, bars)
    if not has_nuts("pm.sample"):
        return _by_pymc(flat, settings, rng, bars)
    return _nuts(flat, given, settings, rng, bars)


def _by_pymc(
    flat: FlatModel, settings: Settings, rng: np.random.Generator, bars: Progress
) -> xr.DataTree:
    """`pm.sample`. Its steps that use no gradient mix more slowly, so they get more draws."""
    bars.task("Sampling with PyMC")
    draws = settings.draws or DRAWS * (1 if flat.whole.has_gradient else 2)
    return _stock.chains(flat, draws, settings.chains, settings.target_accept, rng, bars.shown)


def _summed(
    flat: Summed, given: np.ndarray, settings: Settings, rng: np.random.Generator, bars: Progress
) -> xr.DataTree:
    """With discrete variables summed out. If their states make separate modes, NUTS will not do."""
    if not flat.size:
        return flat.exact(settings.chains, settings.draws or DRAWS, rng)
    if settings.method == "nuts":
        bars.task("Compiling the model")
        peaks: list = []
        for start in flat.leads:
            _modes.add(peaks, flat.density, start)
        count = (special.softmax([mass for mass, _ in peaks] or [0]) > 1e-4).sum()
        if count > 1:
            settings = replace(settings, method="jumps" if count <= _jumps.MOST_MODES else "smc")
    return _by_method(flat, given, settings, rng, bars)


def _start_vectors(flat: FlatModel, starts: xr.Dataset | None, method: str) -> np.ndarray:
    """The user's starting points as rows of unconstrained vectors. There may be none."""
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
    settings: Settings,
    rng: np.random.Generator,
    bars: Progress,
) -> xr.DataTree:
    """NUTS after a warm-up: the draws asked for, or else as many as it takes to mix."""
    draws, chains, target_accept = settings.draws, settings.chains, settings.target_accept
    bars.task("Compiling the model")
    nuts = Nuts(flat)
    starts = np.resize(given, (chains, flat.size)) if len(given) else nuts.starts(chains, rng)
    starts = nuts.warm_up(starts, rng, bars)
    if draws:
        options = {"target_accept": target_accept, "maxdepth": nuts.first_depth}
        run = nuts.run(
            starts, rng, bars.task("Sampling"), draws=draws * settings.thinning, **options
        )
        return flat.result(*thin(*run, settings.thinning))
    return _until_mixed(nuts, starts, target_accept, rng, bars)


def _until_mixed(
    nuts: Nuts, starts: np.ndarray, target_accept: float, rng: np.random.Generator, bars: Progress
) -> xr.DataTree:
    """Lengthen the chains by what they lack. A stretch that diverges is run again, more finely."""
    flat, chains = nuts.flat, len(starts)
    room = MAX_STORED_VALUES // (4 * chains * flat.size)
    kept = ThinnedChains(int(np.clip(room, DRAWS, MOST_KEPT)))
    longest = DRAWS * (LONGEST_RUN if flat.size <= LARGE else MOST_RUNS)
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
        idata = flat.result(kept.vectors, kept.stats)
        idata["posterior"].attrs["thinning"] = kept.stride
        shortfall = _convergence.shortfall(idata["posterior"].to_dataset())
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
    flat: FlatModel,
    given: np.ndarray,
    settings: Settings,
    rng: np.random.Generator,
    bars: Progress,
) -> xr.DataTree:
    """Mode-jumping HMC. With no set number of draws, it retries divergences and extends.

    A small model with one mode has nothing to jump to, and gets NUTS, which is quicker.
    """
    flat.require_gradient("Jumping between modes", "Use SMC.")
    bars.task("Compiling the model")
    try:
        scattered = flat.prior_vectors(_jumps.STARTS, rng)
    except InputError:  # a flat prior
        scattered = flat.start + rng.normal(0, 3, (_jumps.STARTS, flat.size))
    starts = np.vstack([given, flat.start, scattered, flat.leads])
    peaks = _jumps.find_peaks(flat.density, starts, bars)
    if len(peaks) == 1 and flat.size <= CHEAP_SIZE and not _internals.fault():
        idata = _nuts(flat, peaks[0][1].mean[None], settings, rng, bars)
        stats = idata["sample_stats"]
        stats["mode"] = xr.zeros_like(stats["n_steps"], int)
        return idata
    sampler = _jumps.Jumps(flat.density, peaks, settings.target_accept, rng, bars)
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
        runs.append(flat.result(vectors, stats))
        idata = _joined(runs)
        if (
            draws
            or len(runs) == MOST_RUNS
            or _convergence.has_mixed(idata["posterior"].to_dataset())
        ):
            break
    if sampler.left_out > _doubts.LEAST_SHARE:
        doubt = (
            f"The posterior of {quoted(flat.variables)} has over {_jumps.MOST_MODES} modes, and "
            f"those that the jumps left out hold about {sampler.left_out:.0%} of it. Use SMC."
        )
        _doubts.record(idata, [doubt])
    return idata


def _tempering(
    flat: FlatModel, settings: Settings, rng: np.random.Generator, bars: Progress
) -> xr.DataTree:
    """Tempered SMC. With no set number of draws, it tries more particles if the runs disagree."""
    draws, chains = settings.draws, settings.chains
    require(draws is None or draws >= 10, "SMC needs at least 10 draws.")
    audit(flat).require_tempering()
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
    flat: FlatModel, draws: int, chains: int, rng: np.random.Generator, bars: Progress
) -> xr.DataTree:
    """Draws from the Gaussian at the mode, resampled by their importance weights if those hold."""
    flat.require_gradient("Laplace", "Use SMC.")
    bars.task("Finding the mode")
    density = flat.density
    mode, _ = _gaussian.climb(density, _gaussian.off_centre(density, flat.start))
    gaussian = _gaussian.laplace(density, mode)
    vectors = gaussian.draw(chains * draws, rng)
    log_weights = np.nan_to_num(
        flat.density.batch(vectors)[0] - gaussian.logpdf(vectors), nan=-np.inf, neginf=-np.inf
    )
    pareto_k, vectors = _gaussian.pareto_k(log_weights), vectors.reshape(chains, draws, -1)
    if pareto_k <= PARETO_LIMIT:
        weights = special.softmax(log_weights.reshape(chains, draws), axis=1)
        picks = [_smc.systematic(one, draws, 0.5) for one in weights]
        vectors = np.take_along_axis(vectors, np.array(picks)[..., None], axis=1)
    idata = flat.result(vectors)
    idata["posterior"].attrs["pareto_k"] = pareto_k
    if not pareto_k <= PARETO_LIMIT:
        rows = vectors.reshape(-1, flat.size)
        idata["posterior"].attrs["least_gaussian"] = _doubts.least_gaussian(flat, rows, log_weights)
    return idata
