"""Predict each value of a smooth field from its neighbours, whatever made the field.

This is ordinary kriging with a Matern-3/2 covariance. Its length, nugget and sill are inferred
anew in each neighbourhood, without the value itself, so rough ground is allowed to be rough.
"""

import numpy as np
from scipy import spatial, special

from geozoo.inference.wild_data import Residuals

NEIGHBOURS = 24
FEWEST_POINTS = 8
LENGTHS = (0.15, 0.5, 2.0)  # in radii of the neighbourhood
NUGGETS = np.geomspace(1e-5, 10, 13)  # as shares of the sill
BATCH = 500


class NeighbourPredictor:
    """A `wild_data.Predictor` for values at rows of positions. No sd is below `least_sd`."""

    def __init__(self, points: np.ndarray, values: np.ndarray, least_sd: np.ndarray) -> None:
        self.points = points
        self.values = values
        self.least_sd = least_sd
        self._known: dict[bytes, np.ndarray] = {}  # setting one aside changes few neighbourhoods

    def __call__(self, kept: np.ndarray) -> Residuals:
        groups = self._neighbourhoods(kept)
        keys = [group.tobytes() for group in groups]
        new = [row for row, key in enumerate(keys) if key not in self._known]
        for start in range(0, len(new), BATCH):
            rows = new[start : start + BATCH]
            found = _krige(self.points[groups[rows]], self.values[groups[rows]])
            self._known.update(zip((keys[row] for row in rows), found, strict=True))
        mean, sd = np.array([self._known[key] for key in keys]).T
        return Residuals(self.values - mean, np.maximum(sd, self.least_sd), groups.shape[1] - 2)

    def _neighbourhoods(self, kept: np.ndarray) -> np.ndarray:
        """A row for each point: its own number, and then those of its nearest kept neighbours."""
        usable = np.flatnonzero(kept)
        count = min(NEIGHBOURS, usable.size - 1)
        nearest = usable[spatial.KDTree(self.points[usable]).query(self.points, count + 1)[1]]
        own = np.arange(kept.size)[:, None]
        own_last = np.argsort(nearest == own, axis=1, kind="stable")
        return np.hstack([own, np.take_along_axis(nearest, own_last, axis=1)[:, :count]])


def _krige(points: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Rows of mean and sd, for the first point of each neighbourhood given its others."""
    distance = np.linalg.norm(points[:, :, None] - points[:, None], axis=-1)
    distance /= distance[:, 0].max(axis=1).clip(1e-9)[:, None, None]
    fits = [_at_length(np.sqrt(3) * distance / length, values[:, 1:]) for length in LENGTHS]
    log_likelihood, means, variances = np.concatenate(fits, axis=-1)
    weights = special.softmax(log_likelihood, axis=1)
    mean = np.vecdot(weights, means)
    variance = np.vecdot(weights, variances + (means - mean[:, None]) ** 2)
    return np.column_stack([mean, np.sqrt(variance)])


def _at_length(lag: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The restricted log likelihood, mean and variance, each by neighbourhood and nugget."""
    correlation = (1 + lag) * np.exp(-lag)
    strengths, patterns = np.linalg.eigh(correlation[:, 1:, 1:])
    inverse = 1 / (strengths.clip(0)[..., None] + NUGGETS)
    centre = values.mean(axis=1, keepdims=True)
    data = np.vecmat(values - centre, patterns)
    ones = patterns.sum(axis=1)
    cross = np.vecmat(correlation[:, 0, 1:], patterns)

    def product(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.vecmat(first * second, inverse)

    freedom = values.shape[1] - 1
    precision = product(ones, ones)
    level = product(ones, data) / precision
    sill = (product(data, data) - precision * level**2).clip(1e-30) / freedom
    missing_weight = 1 - product(cross, ones)
    mean = centre + product(cross, data) + missing_weight * level
    variance = sill * (1 + NUGGETS - product(cross, cross) + missing_weight**2 / precision)
    log_likelihood = (np.log(inverse).sum(axis=1) - np.log(precision) - freedom * np.log(sill)) / 2
    return np.array([log_likelihood, mean, variance])
