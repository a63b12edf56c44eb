"""Importance weights: how far to trust them, resampling by them, and adapting a proposal."""

import numpy as np
from scipy import special

from geozoo.inference import laplace
from geozoo.inference.densities import Density
from geozoo.inference.student_mixture import Mixture

REFITS = 3


def weighted_draws(
    density: Density, starts: np.ndarray, draws: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Rows and their log weights. The mean weight estimates the density's integral.

    The proposal starts as a Student-t at each peak above `starts`, and is refitted to its own
    weights. The last draws are fresh, so refitting adds no bias.
    """
    peaks = laplace.main_peaks(density, starts)
    frame = peaks[0].gaussian  # the mixture lives in its whitened coordinates
    roots = np.linalg.solve(frame.root, [peak.gaussian.root for peak in peaks])
    centres = frame.whiten(np.array([peak.gaussian.mean for peak in peaks]))
    masses = 0.9 * laplace.shares(peaks) + 0.1 / len(peaks)
    mixture = Mixture(masses, centres, roots @ roots.mT, nu_per_parameter=1)
    size = frame.mean.size
    log_volume = np.linalg.slogdet(frame.root)[1] + size * np.log(2 * np.pi) / 2

    def weigh(count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        white, against_normal, shares = mixture.draw(count, rng)
        log_proposal = -np.vecdot(white, white) / 2 - log_volume - against_normal
        logp = density.batch(frame.colour(white))[0]
        return white, np.nan_to_num(logp - log_proposal, nan=-np.inf), shares

    for _ in range(REFITS):
        white, log_weights, shares = weigh(max(draws // 4, 50))
        # A Laplace covariance takes many effective draws to improve on.
        mixture = mixture.refit(white, special.softmax(log_weights), shares, len(peaks), size**2)
    white, log_weights, _ = weigh(draws)
    return frame.colour(white), log_weights


def systematic(weights: np.ndarray, count: int, offset: float) -> np.ndarray:
    """Resampled indices, in order, so that copies stay adjacent where the ESS can see them."""
    return np.searchsorted(weights.cumsum()[:-1], (np.arange(count) + offset) / count)


def furthest_out(rows: np.ndarray, log_weights: np.ndarray) -> np.ndarray:
    """For each column, how far from typical it is in the draws of greatest weight."""
    heaviest = rows[np.argsort(log_weights)[-10:]]
    return (((heaviest - rows.mean(axis=0)) / rows.std(axis=0)) ** 2).mean(axis=0)


def pareto_k(log_weights: np.ndarray) -> float:
    """The tail shape of importance weights: over 0.7, they cannot be relied on."""
    return smooth(log_weights[np.isfinite(log_weights)])[1]


def smooth(log_weights: np.ndarray) -> tuple[np.ndarray, float]:
    """Pareto-smoothed log weights, and their tail shape."""
    from arviz_stats.base import array_stats

    if log_weights.size < 50 or not np.isfinite(log_weights).all():
        return np.zeros(log_weights.size), np.inf
    if log_weights.max() - np.median(log_weights) < 0.1:  # near-equal weights have no tail to fit
        return log_weights, 0.0
    try:
        smoothed, shape = array_stats.psislw(-log_weights)
    except ValueError:  # the tail is one repeated value, as for a discrete variable
        return log_weights, np.inf
    return smoothed, float(shape)
