"""Score predictions against values that they did not see, and beside a baseline."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr
from scipy import stats

from geozoo.results.groups import Score

LEVELS = np.round(np.arange(0.1, 1, 0.1), 1)
RESAMPLES = 2000
POOR_COVERAGE = 0.75
FALSE_ALARM = 0.02
GROSS_SDS = 4
GROSS_SHARE = 0.1


def table(
    draws: np.ndarray,
    truth: np.ndarray,
    baseline: np.ndarray,
    baseline_name: str,
    blocks: np.ndarray,
    rng: np.random.Generator,
    names: Sequence[str] | None = None,
) -> xr.Dataset:
    """Each case's prediction and score, with the totals of a `Score` as attributes.

    `draws` and `baseline` are shaped (draw, case). Cases with the same label in `blocks` lie close
    together, so they are resampled together and count as one against chance.
    """
    low, middle, high = np.quantile(draws, [0.05, 0.5, 0.95], axis=0)
    inside = np.array([coverage(draws, truth, level) for level in LEVELS])
    own = crps(draws, truth)
    other = crps(baseline, truth)
    block = np.unique(blocks, return_inverse=True)[1]
    skills = _skill_interval(own, other, block, rng)
    columns = {"truth": truth, "q05": low, "q50": middle, "q95": high, "inside": inside[-1]}
    columns |= {"crps": own, "baseline_crps": other, "block": block}
    found = xr.Dataset({name: ("case", values) for name, values in columns.items()})
    found["coverage"] = ("level", inside.mean(axis=1))
    found["baseline_coverage"] = ("level", [coverage(baseline, truth, p).mean() for p in LEVELS])
    found.attrs = Score(
        cases=truth.size,
        coverage_90=inside[-1].mean(),
        rms=np.sqrt(np.mean((middle - truth) ** 2)),
        crps=own.mean(),
        baseline=baseline_name,
        baseline_crps=other.mean(),
        skill=1 - own.mean() / max(other.mean(), 1e-300),
        skill_q05=skills[0],
        skill_q95=skills[1],
        contradicted=contradicts(draws, truth, blocks),
    ).stored()
    cases = np.arange(truth.size) if names is None else list(names)
    return found.assign_coords(case=cases, level=LEVELS)


def with_slab(found: xr.Dataset, draws: np.ndarray, rng: np.random.Generator) -> xr.Dataset:
    """A basin's `table` with its second baseline, whose draws are shaped (draw, case)."""
    own = found["crps"].values
    other = crps(draws, found["truth"].values)
    low, high = _skill_interval(own, other, found["block"].values, rng)
    skill = 1 - own.mean() / max(other.mean(), 1e-300)
    totals = {"slab_skill": skill, "slab_skill_q05": low, "slab_skill_q95": high}
    score = replace(Score.read(found), slab_crps=other.mean(), **totals)
    return found.assign(slab_crps=("case", other)).assign_attrs(score.stored())


def _skill_interval(
    own: np.ndarray, other: np.ndarray, block: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    picks = rng.integers(block.max() + 1, size=(RESAMPLES, block.max() + 1))
    ours, theirs = (np.bincount(block, values)[picks].sum(axis=1) for values in (own, other))
    return np.quantile(1 - ours / theirs.clip(1e-300), [0.05, 0.95])


def crps(draws: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """The continuous ranked probability score, E|X - truth| - E|X - X'| / 2, for each case."""
    count = len(draws)
    spread = (2 * np.arange(count) - count + 1) @ np.sort(draws, axis=0) / count**2
    return np.abs(draws - truth).mean(axis=0) - spread


def coverage(draws: np.ndarray, truth: np.ndarray, level: float) -> np.ndarray:
    """Whether each truth lies in its central interval.

    Where draws tie with the truth, as at zero thickness, this is the chance that it does once the
    tie is broken at random.
    """
    below = (draws < truth).mean(axis=0)
    not_above = (draws <= truth).mean(axis=0)
    low = (1 - level) / 2
    high = (1 + level) / 2
    ties = not_above - below
    overlap = (np.minimum(not_above, high) - np.maximum(below, low)).clip(0)
    return np.where(ties > 0, overlap / ties.clip(1e-300), (low <= below) & (below <= high))


def contradicts(draws: np.ndarray, truth: np.ndarray, blocks: np.ndarray) -> bool:
    """Whether the truths miss their 90% intervals too often for chance, or some by far too much."""
    inside = coverage(draws, truth, 0.9).mean()
    count = np.unique(blocks).size
    # The binomial tail, for a number of misses that need not be whole.
    chance = stats.beta.cdf(0.1, max((1 - inside) * count, 1e-9), inside * count + 1)
    low, middle, high = np.quantile(draws, [0.05, 0.5, 0.95], axis=0)
    sd = (high - low) / (2 * stats.norm.ppf(0.95))
    beyond_all = (truth < draws.min(axis=0)) | (truth > draws.max(axis=0))
    gross = beyond_all & (np.abs(truth - middle) > GROSS_SDS * sd)
    return bool((inside < POOR_COVERAGE and chance < FALSE_ALARM) or gross.mean() >= GROSS_SHARE)
