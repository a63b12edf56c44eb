"""Depth from the known depths alone: the baseline that gravity has to beat."""

from itertools import product

import numpy as np
from scipy import special

from geozoo.inference.conditioning import Conditioning
from geozoo.models.basin.residual import matern, spread_evenly

MOST_KNOWN = 600
LOG_SD = 0.7  # of the sill's and the range's priors
STEPS = np.linspace(-3, 3, 9)  # the grid over each, in those sds
NUGGETS = (0.003, 0.03, 0.3)  # as shares of the sill, which are equally likely


def krige(
    known: np.ndarray,
    depth: np.ndarray,
    error: np.ndarray,
    targets: np.ndarray,
    length: float,
    count: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Ordinary kriging with a Matern-3/2 covariance: `count` rows of draws, a column a target.

    A few wells cannot fix a variogram, so its sill, range and nugget are integrated out, about
    the wells' own spread and `length`. Each target is drawn on its own, and draws may be negative.
    """
    kept = spread_evenly(known, MOST_KNOWN)
    known = known[kept]
    depth = depth[kept]
    error = error[kept]
    typical_sd = max(depth.std(), depth.mean() / (1 + depth.size), np.median(error))
    log_weights = []
    means = []
    sds = []
    for longer in STEPS:
        reach = length * np.exp(LOG_SD * longer)
        among = matern(known, known, reach)
        cross = matern(known, targets, reach)
        for wider, nugget in product(STEPS, NUGGETS):
            sill = (typical_sd * np.exp(LOG_SD * wider)) ** 2
            wells = Conditioning.on(sill * among + np.diag(error**2 + nugget * sill))
            whole = sill * (1 + nugget)
            mean, sd, log_evidence = _about_unknown_level(wells, depth, sill * cross, whole)
            log_weights.append(log_evidence - (wider**2 + longer**2) / 2)
            means.append(mean)
            sds.append(sd)
    picks = rng.choice(len(means), count, p=special.softmax(log_weights))
    return rng.normal(np.array(means)[picks], np.array(sds)[picks])


def _about_unknown_level(
    wells: Conditioning, depth: np.ndarray, cross: np.ndarray, sill: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """For one variogram: the targets' means and sds, and its log evidence but for a constant."""
    level_weights = wells.solve(np.ones(depth.size))
    level_precision = level_weights.sum()
    level = level_weights @ depth / level_precision
    residual = depth - level
    mean = level + wells.shift(cross, residual)
    of_level = (1 - level_weights @ cross) ** 2 / level_precision
    variance = sill - wells.explained_variance(cross) + of_level
    cost = residual @ wells.solve(residual) + np.log(level_precision) + wells.log_determinant
    return mean, np.sqrt(variance.clip(0)), -cost / 2
