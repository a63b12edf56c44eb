"""Which sampler serves each method, and how each is run on a target."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from scipy import special

from geozoo._progress import Progress
from geozoo.errors import InputError, require
from geozoo.inference import (
    fast_paths,
    importance,
    jumps,
    laplace,
    missed_modes,
    pymc_samplers,
    smc,
)
from geozoo.inference.chains import Draws, Runs, until_mixed
from geozoo.inference.checkpoints import next_checkpoint
from geozoo.inference.convergence import PARETO_LIMIT
from geozoo.inference.marginalisation import Summed, marginalised
from geozoo.inference.nuts_runs import NutsRuns
from geozoo.inference.prior_audit import audit
from geozoo.inference.quick.answer import Answer, approximate
from geozoo.inference.quick.form import Form, why_not
from geozoo.inference.settings import DRAWS, Settings
from geozoo.inference.targets import Target
from geozoo.ops import internals
from geozoo.ops.graphs import quoted
from geozoo.results.codes import Code
from geozoo.results.fast_paths import FastPaths
from geozoo.results.findings import Finding
from geozoo.results.groups import Posterior, SamplerFindings

WHOLE = ("pymc", "quick")  # the methods that take no shortcut of the compiled density
FIRST_DRAWS = 256  # of the quick method, from which NUTS starts
CHEAP_SIZE = 50  # parameters; up to here a step of the jumps costs more in Python than in gradients


@dataclass(frozen=True, eq=False)
class Request:
    """What every sampler is given. `starts` holds any starting points, as rows."""

    target: Target
    starts: np.ndarray
    settings: Settings
    rng: np.random.Generator
    bars: Progress


def posterior_of(
    target: Target,
    settings: Settings,
    rng: np.random.Generator,
    bars: Progress,
    starts: xr.Dataset | None = None,
) -> xr.DataTree:
    """The posterior, its log densities and the sampler's statistics."""
    target = target.whole if settings.method in WHOLE else marginalised(target)
    request = Request(target, _start_vectors(target, starts, settings.method), settings, rng, bars)
    idata = _run(_choose(request), request)
    if isinstance(target, Summed):
        Posterior(summed="\n".join(rv.name for rv in target.discrete)).write(idata["posterior"])
    return idata


def checked_posterior(
    target: Target,
    settings: Settings,
    rng: np.random.Generator,
    bars: Progress,
    starts: xr.Dataset | None = None,
) -> xr.DataTree:
    """The same with its method named, after a search for any mode that it missed.

    Any shortcut that the model has lost is named before the wait, and kept in the result.
    """
    method = settings.method
    shortcuts = FastPaths() if method in WHOLE else _announce_shortcuts(target, bars)
    idata = posterior_of(target, settings, rng, bars, starts)
    Posterior(method=method).write(idata["posterior"])
    shortcuts.write(idata["posterior"])
    if method not in ("smc", "jumps", "quick"):
        missed = missed_modes.missed_mode(marginalised(target), idata, compiled=method != "pymc")
        SamplerFindings.add(idata, missed)
    return idata


def has_nuts(instead: str) -> bool:
    """Whether nutpie can be handed our compiled density. If not, warn of what runs instead."""
    if fault := internals.fault():
        warnings.warn(f"{fault}, so {instead} runs instead. It is slower.", stacklevel=2)
    return not fault


def least_gaussian(target: Target, rows: np.ndarray, log_weights: np.ndarray) -> str:
    """A sentence naming the variable that is furthest out in the draws of greatest weight."""
    name = target.largest(importance.furthest_out(rows, log_weights))
    return f" The fit is worst in '{name}'."


def _announce_shortcuts(target: Target, bars: Progress) -> FastPaths:
    lost = fast_paths.lost(target)
    for sentence in lost:
        bars.note(sentence)
    integrated = [rv.name for rv in fast_paths.integrated(target)]
    return FastPaths(
        integrated="\n".join(integrated) or None, lost_fast_paths="\n".join(lost) or None
    )


def _choose(request: Request) -> str:
    """The sampler that can serve the method that was asked for."""
    target = request.target
    method = request.settings.method
    if isinstance(target, Summed) and not target.size:
        return "enumeration"
    if method == "smc" and not target.has_gradient:
        return "pymc_smc"
    if method != "nuts":
        return method
    if isinstance(target, Summed):
        # If the discrete states make separate modes, NUTS will not do.
        request.bars.task("Compiling the model")
        modes = (laplace.shares(laplace.find_peaks(target.density, target.leads)) > 1e-4).sum()
        if modes > 1:
            return "jumps" if modes <= jumps.MOST_MODES else "smc"
    return "nuts" if target.has_gradient and has_nuts("pm.sample") else "pymc"


def _run(sampler: str, request: Request) -> xr.DataTree:
    """Run it, and record its name, unless it handed the work to another."""
    idata = SAMPLERS[sampler](request)
    Posterior(sampler=Posterior.of(idata).sampler or sampler).write(idata["posterior"])
    return idata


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


def _nuts(request: Request) -> xr.DataTree:
    target = request.target
    checkpoint = next_checkpoint()
    stored = checkpoint and checkpoint.load()
    first = None if stored or len(request.starts) else _first_answer(request)
    request.bars.task("Compiling the model")
    runs = NutsRuns(target, request.settings, request.rng, request.bars, checkpoint)
    if not (stored and runs.resume(stored)):
        typical = target.from_whole(first.rows) if first and first.is_near else None
        runs.warm_up(request.starts, typical)
    return until_mixed(target, runs, request.settings.draws)


def _first_answer(request: Request) -> Answer | None:
    """The quick method's, if the model has one. It is said at once, since NUTS may take long."""
    if why_not(request.target.model):
        return None
    try:
        first = approximate(Form(request.target.whole), FIRST_DRAWS, request.rng, request.bars)
    except InputError:
        return None
    kind = "which failed its check" if first.faults else "which is approximate"
    request.bars.note(f"A first answer, {kind}: {first.sentence}.")
    return first


def _quick(request: Request) -> xr.DataTree:
    """Independent draws from the Gaussian of statistical linearisation."""
    target = request.target
    chains = request.settings.chains
    count = chains * request.settings.draws_of(target.size)
    answer = approximate(Form(target), count, request.rng, request.bars)
    request.bars.task("Working out what follows from each draw")
    idata = target.result(answer.rows.reshape(chains, -1, target.size))
    Posterior(distance=answer.distance).write(idata["posterior"])
    SamplerFindings.add(idata, answer.findings)
    return idata


def _jumps(request: Request) -> xr.DataTree:
    """Mode-jumping HMC. A small model with one mode has nothing to jump to, and gets NUTS."""
    target = request.target
    target.require_gradient("Jumping between modes", "Use SMC.")
    request.bars.task("Compiling the model")
    scattered = target.scattered(jumps.STARTS, request.rng)
    starts = np.vstack([request.starts, target.start, scattered, target.leads])
    peaks = jumps.find_peaks(target.density, starts, request.bars)
    if len(peaks) == 1 and target.size <= CHEAP_SIZE and not internals.fault():
        idata = _run("nuts", replace(request, starts=peaks[0].gaussian.mean[None]))
        stats = idata["sample_stats"]
        stats["mode"] = xr.zeros_like(stats["n_steps"], int)
        return idata
    runs = jumps.Jumps(target.density, peaks, request.settings, request.rng, request.bars)
    idata = until_mixed(target, runs, request.settings.draws)
    if runs.left_out > missed_modes.LEAST_SHARE:
        text = (
            f"The posterior of {quoted(target.variables)} has over {jumps.MOST_MODES} modes, and "
            f"those that the jumps left out hold about {runs.left_out:.0%} of it. Use SMC."
        )
        SamplerFindings.add(idata, [Finding(Code.MISSED_MODE, text)])
    return idata


class _Populations(Runs):
    """Independent SMC runs. If they disagree, they are run once more with more particles."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.particles = DRAWS

    def sample(self, draws: int) -> Draws:
        request = self.request
        chains = request.settings.chains
        report = request.bars.task(f"Tempering {chains} x {draws} particles")
        return smc.sample(request.target, draws, chains, request.rng, report)

    def so_far(self) -> Draws:
        return self.sample(self.particles)

    def lengthen(self, shortfall: float) -> bool:
        self.particles *= 4
        return self.particles <= 4 * DRAWS


def _smc(request: Request) -> xr.DataTree:
    draws = request.settings.draws
    require(draws is None or draws >= 10, "SMC needs at least 10 draws.")
    audit(request.target).require_tempering()
    request.bars.task("Compiling the model")
    return until_mixed(request.target, _Populations(request), draws)


def _laplace(request: Request) -> xr.DataTree:
    """Draws from the Gaussian at the mode, resampled by their importance weights if those hold."""
    target = request.target
    chains = request.settings.chains
    draws = request.settings.draws or DRAWS
    target.require_gradient("Laplace", "Use SMC.")
    request.bars.task("Finding the mode")
    density = target.density
    gaussian = laplace.gaussian_at(density, laplace.mode_near(density, target.start))
    rows = gaussian.draw(chains * draws, request.rng)
    log_weights = density.batch(rows)[0] - gaussian.logpdf(rows)
    log_weights = np.nan_to_num(log_weights, nan=-np.inf, neginf=-np.inf)
    pareto_k = importance.pareto_k(log_weights)
    vectors = rows.reshape(chains, draws, -1)
    if pareto_k <= PARETO_LIMIT:
        weights = special.softmax(log_weights.reshape(chains, draws), axis=1)
        picks = [importance.systematic(one, draws, 0.5) for one in weights]
        vectors = np.take_along_axis(vectors, np.array(picks)[..., None], axis=1)
    idata = target.result(vectors)
    Posterior(pareto_k=pareto_k).write(idata["posterior"])
    if not pareto_k <= PARETO_LIMIT:
        Posterior(least_gaussian=least_gaussian(target, rows, log_weights)).write(
            idata["posterior"]
        )
    return idata


def _pymc(request: Request) -> xr.DataTree:
    """`pm.sample`. Its steps that use no gradient mix more slowly, so they get more draws."""
    settings = request.settings
    draws = settings.draws or DRAWS * (1 if request.target.whole.has_gradient else 2)
    request.bars.task("Sampling with PyMC")
    return pymc_samplers.chains(
        request.target,
        draws,
        settings.chains,
        settings.target_accept,
        request.rng,
        request.bars.shown,
    )


def _pymc_smc(request: Request) -> xr.DataTree:
    settings = request.settings
    draws = settings.draws or 2 * DRAWS
    request.bars.task("Sampling with PyMC")
    return pymc_samplers.tempered(
        request.target, draws, settings.chains, request.rng, request.bars.shown
    )


def _enumeration(request: Request) -> xr.DataTree:
    """Independent draws, where every variable is discrete."""
    assert isinstance(request.target, Summed)
    settings = request.settings
    return request.target.exact(settings.chains, settings.draws or DRAWS, request.rng)


# Every method, and then the samplers that only stand in for one.
SAMPLERS: dict[str, Callable[[Request], xr.DataTree]] = {
    "nuts": _nuts,
    "smc": _smc,
    "jumps": _jumps,
    "laplace": _laplace,
    "quick": _quick,
    "pymc": _pymc,
    "pymc_smc": _pymc_smc,
    "enumeration": _enumeration,
}
