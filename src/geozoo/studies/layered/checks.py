"""What a layered study's fit says of its inputs: the noise, the polarity and the picks."""

import numpy as np
import xarray as xr
from scipy import special

from geozoo.models.layered import Layered, Stack
from geozoo.models.layered.whitened import WhitenedLayers
from geozoo.physics.band import Band
from geozoo.physics.dead_samples import dead_samples
from geozoo.results.codes import Code
from geozoo.results.findings import Finding
from geozoo.results.groups import ComparisonTable
from geozoo.results.model_groups import LayeredTraces
from geozoo.studies.layered import rivals
from geozoo.studies.layered.drilled import Drilled, conflicts
from geozoo.studies.layered.samples import is_noise_free

PRIOR_DRAWS = 20_000
UNLIKELY = 1e-3  # the chance of a misfit so far from what the noise would leave
# The residual's RMS as a share of the stated noise.
TOO_LOUD = 1.5
QUIET = 0.6
TOO_QUIET = 1 / 3
BARE = 0.2  # of the prior's median net sand
NOTHING_FOUND = (
    "The seismic shows almost no sand. A sand with the impedance of its shale would look the same, "
    "and so would a pick that misses it. Check the rocks' contrast and the times at a well."
)


def findings(result: xr.DataTree, problem: Layered, seed: int) -> list[Finding]:
    """A misfit that one of the study's alternatives mends is not held against the inputs."""
    excused = 0.0
    if ComparisonTable.group in result:
        evidence = result[ComparisonTable.group]["log_evidence"].values
        excused = float(evidence.max() - evidence[0])
    weighed = _rivals(problem, LayeredTraces.of(result).target, np.random.default_rng(seed))
    found = list(conflicts(result, problem.readings)) if isinstance(problem, Drilled) else []
    found += weighed.findings(1, "the layers' tops", excused)
    found += _of_the_noise(result, problem, excused)
    if is_bare(result) and weighed.stated[0] < rivals.SEEN and (hint := weighed.elsewhere(1)):
        first, last = problem.window
        text = (
            f"The trace shows only noise where the layers are, from {first:g} to {last:g} ms. "
            f"{hint}Check the layers' tops and the seismic's datum. If that reflection is another "
            "bed's, add its layer."
        )
        found.append(Finding(Code.NO_SIGNAL, text))
    return found


def is_bare(result: xr.DataTree) -> bool:
    """Whether the data leave next to none of the sand that the prior expects."""
    from geozoo.reports.layered import net_sand

    before, after = (float(net_sand(result, group).median()) for group in ("prior", "posterior"))
    return after < BARE * before


def _rivals(problem: Layered, target: str, rng: np.random.Generator) -> rivals.Rivals:
    data = [
        [problem.setup.whitened([_advanced(stack, delay) for stack in problem.stacks])]
        for delay in rivals.delays_to_try(problem)
    ]
    models = [WhitenedLayers.of(problem, target)]
    moves = np.zeros((1, 1))
    return rivals.Rivals.weigh(problem, models, [PRIOR_DRAWS], np.array(data), moves, 1, rng)


def _advanced(stack: Stack, delay: float) -> np.ndarray:
    """The samples that would be fitted if the layers were this much later."""
    return np.interp(stack.time + delay, stack.time, np.nan_to_num(stack.amplitude), 0, 0)


def _of_the_noise(result: xr.DataTree, problem: Layered, excused: float) -> list[Finding]:
    """A chi-square test of each stack's whitened residual, less the freedom that the fit used."""
    setup = problem.setup
    synthetics = result["posterior"]["synthetic"].values.reshape(-1, len(setup.whitening))
    synthetics = synthetics @ setup.whitening.T
    squares = (setup.whitened() - synthetics.mean(axis=0)) ** 2
    unused = (1 - synthetics.var(axis=0)).clip(0)
    ends = np.cumsum([band.time.size for band in setup.bands])[:-1]
    found = []
    for stack, band, own, free in zip(
        problem.stacks, setup.bands, np.split(squares, ends), np.split(unused, ends), strict=True
    ):
        freedom = max(free.sum(), 1)
        found += _too_loud(stack, own.sum(), freedom, excused)
        found += _too_quiet(stack, band, own.sum(), freedom)
    return found


def _too_loud(stack: Stack, misfit: float, freedom: float, excused: float) -> list[Finding]:
    if special.chdtrc(freedom, max(misfit - 2 * excused, 0)) >= UNLIKELY:
        return []
    ratio = np.sqrt(misfit / freedom)
    text = (
        f"The layers leave {ratio:.1f} times the stated noise of {stack.noise:.3g} unexplained in "
        f"'{stack.name}', so the intervals are too narrow and may be misplaced. Check the wavelet, "
        "its scale and polarity, the tops, and whether layers are missing. If those are right, "
        "raise noise_rms."
    )
    return [Finding(Code.POOR_FIT if ratio > TOO_LOUD else Code.NOISE_NOT_AS_STATED, text)]


def _too_quiet(stack: Stack, band: Band, misfit: float, freedom: float) -> list[Finding]:
    """A short window says little of the noise, but the level of the trace about it is a bound."""
    live = np.where(dead_samples(stack.amplitude), np.nan, stack.amplitude)
    if np.isnan(live[band.samples]).all() or is_noise_free(live):
        return []
    level = np.nanmedian(np.abs(live[band.samples])) / special.ndtri(0.75) / stack.noise
    bounds = [level] if level < QUIET else []
    if special.chdtr(freedom, misfit) < UNLIKELY:
        bounds.append(np.sqrt(misfit / freedom))
    if not bounds:
        return []
    text = (
        f"'{stack.name}' holds only {min(bounds):.2g} times the stated noise of {stack.noise:.3g}. "
        "Either noise_rms is too large, or the trace is weaker than the wavelet's scale supposes, "
        "and then the sand is too thin. Check both against a well tie."
    )
    is_far = min(bounds) < TOO_QUIET
    return [Finding(Code.STATED_VALUE_CONTRADICTED if is_far else Code.NOISE_NOT_AS_STATED, text)]
