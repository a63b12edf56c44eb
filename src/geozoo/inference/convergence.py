"""R-hat and effective sample sizes (Vehtari et al. 2021), for thousands of values at once.

ArviZ defines the same figures and the tests hold these to it, but it loops over values in Python,
which for a depth map takes as long as the sampling.
"""

import hashlib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import xarray as xr
from scipy import fft, special, stats

from geozoo._cores import cores

VALUES_AT_ONCE = 50
REMEMBERED = 1000
RHAT_LIMIT = 1.01
ESS_WANTED = 400
PARETO_LIMIT = 0.7  # importance weights with a heavier tail cannot be relied on

# The sampler, the verdict and the evidence each ask about the same draws.
_known: dict[tuple, tuple[float, float, float] | None] = {}


def by_variable(posterior: xr.Dataset) -> dict[str, tuple[float, float, float]]:
    """Each variable's worst R-hat, bulk ESS and tail ESS. Constant values are passed over."""
    table = {}
    for name, variable in posterior.data_vars.items():
        draws = variable.transpose(..., "chain", "draw").values
        draws = np.ascontiguousarray(draws.reshape(-1, *draws.shape[-2:]), dtype=float)
        key = draws.shape, hashlib.sha256(draws).digest()
        if len(_known) >= REMEMBERED:
            _known.clear()
        _known[key] = worst = _known.get(key) or _worst(draws)
        if worst:
            table[str(name)] = worst
    return table


def _worst(draws: np.ndarray) -> tuple[float, float, float] | None:
    """Over the values that vary, if any do."""
    draws = draws[np.ptp(draws, axis=(1, 2)) != 0]
    if not len(draws):
        return None
    parts = np.split(draws, range(VALUES_AT_ONCE, len(draws), VALUES_AT_ONCE))
    with ThreadPoolExecutor(cores()) as pool:
        rhat, bulk, tail = np.concatenate(list(pool.map(figures, parts)), axis=1)
    return float(rhat.max()), float(bulk.min()), float(tail.min())


def shortfall(posterior: xr.Dataset) -> float:
    """Roughly how many times as long the chains need to be. Under 1, they have mixed."""
    table = np.array(list(by_variable(posterior).values()) or [(np.nan, np.nan, np.nan)])
    return float(
        np.max([(table[:, 0].max() - 1) / (RHAT_LIMIT - 1), ESS_WANTED / table[:, 1:].min()])
    )


def figures(draws: np.ndarray) -> np.ndarray:
    """Rows of R-hat, bulk ESS and tail ESS, for draws shaped (value, chain, draw)."""
    half = draws.shape[-1] // 2
    if half < 4:
        return np.full((3, len(draws)), np.nan)
    split = np.concatenate([draws[..., :half], draws[..., -half:]], axis=1)
    low, middle, high = np.quantile(draws, [0.05, 0.5, 0.95], axis=(1, 2), keepdims=True)
    scores = _normal_scores(split)
    with np.errstate(invalid="ignore", divide="ignore"):
        rhat = np.fmax(_rhat(scores), _rhat(_normal_scores(np.abs(split - middle))))
        return np.array([rhat, ess(scores), np.minimum(ess(split <= low), ess(split <= high))])


def ess(draws: np.ndarray) -> np.ndarray:
    """Effective size for the mean, by Geyer's initial monotone sequence."""
    _, chains, length = draws.shape
    means = draws.mean(axis=-1)
    size = fft.next_fast_len(2 * length, real=True)
    power = np.abs(fft.rfft((draws - means[..., None]), size)) ** 2
    covariance = fft.irfft(power.mean(axis=1), size)[:, : length - length % 2] / length
    total = covariance[:, :1] + (means.var(axis=1, ddof=1)[:, None] if chains > 1 else 0)
    within = covariance[:, :1] * length / (length - 1)
    correlation = 1 - (within - covariance) / np.where(total > 0, total, np.inf)
    correlation[:, 0] = 1
    pairs = np.minimum.accumulate(correlation[:, ::2] + correlation[:, 1::2], axis=1).clip(0)
    time = np.maximum(2 * pairs.sum(axis=1) - 1, 1 / np.log10(chains * length))
    return chains * length / np.where(total[:, 0] == 0, 1, time)


def _normal_scores(draws: np.ndarray) -> np.ndarray:
    """Each value's draws, replaced by the normal quantiles of their ranks over all chains."""
    flat = draws.reshape(len(draws), -1)
    order = flat.argsort(axis=1)
    count = flat.shape[1]
    ordered = np.take_along_axis(flat, order, axis=1)
    # Tied ranks are averaged, so ranks come in halves.
    table = special.ndtri((np.arange(2, 2 * count + 1) / 2 - 0.375) / (count + 0.25))
    scores = np.empty_like(flat)
    np.put_along_axis(scores, order, table[::2], axis=1)
    if (tied := (ordered[:, 1:] == ordered[:, :-1]).sum(axis=1) > 0.1 * count).any():
        scores[tied] = table[(2 * stats.rankdata(flat[tied], axis=1) - 2).astype(int)]
    scores[~np.isfinite(flat).all(axis=1)] = np.nan
    return scores.reshape(draws.shape)


def _rhat(draws: np.ndarray) -> np.ndarray:
    """The root of the pooled variance over the mean variance within a chain."""
    length = draws.shape[-1]
    within = draws.var(axis=-1, ddof=1).mean(axis=1)
    between = draws.mean(-1).var(axis=1, ddof=1)
    return np.sqrt(between / within + (length - 1) / length)
