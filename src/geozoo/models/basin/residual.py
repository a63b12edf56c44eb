"""The residual field: gravity from geology that is not the basin.

It is a Matern-3/2 field at the stations, expanded in the eigenvectors of its correlation at a
typical length. At any other length those patterns are kept, and their variances follow the Matern
spectrum. So the length is inferred with no matrix to factorise, at a cost linear in the stations.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, spatial

from geozoo.inference.conditioning import Conditioning

MOST_PATTERNS = 400
MOST_LANDMARKS = 1200
MOST_DECOMPOSED = 2000  # stations, past which the patterns come from the strongest features
MOST_FEATURES = 500
NEGLIGIBLE = 1e-10  # of the largest eigenvalue
JITTER = 1e-9  # of the variance, for stations that coincide


@dataclass(frozen=True, eq=False)
class ResidualField:
    """The field is `(spread(length) * z) @ patterns`, for independent standard normal z.

    Divided by the stations' noise, the patterns are orthogonal to each other and to the regional's
    terms. The part of the field that a regional could take is left to the regional.
    """

    patterns: np.ndarray  # (pattern, station)
    variance: np.ndarray  # of each pattern's amount, at the typical length
    whole_variance: np.ndarray  # the same before the regional's part was taken out
    typical_length: float
    exponent: float  # of the spectrum (3 + (k l)^2)^-exponent
    landmarks: np.ndarray
    kriging: np.ndarray  # (pattern, landmark or term): carries the patterns to other points

    @classmethod
    def at(
        cls, points: np.ndarray, noise: Any, terms: np.ndarray, length: float, dimensions: int
    ) -> "ResidualField":
        """For stations at `points`, whose regional has these `terms` as columns.

        Past `MOST_LANDMARKS` stations the eigenvectors come from Nystrom's method.
        """
        landmarks = points[spread_evenly(points, MOST_LANDMARKS)]
        values, vectors = linalg.eigh(matern(landmarks, landmarks, length))
        kept = values > NEGLIGIBLE * values[-1]
        root = vectors[:, kept] / np.sqrt(values[kept])
        if len(points) > MOST_DECOMPOSED:
            root = root[:, -MOST_FEATURES:]
        batches = np.array_split(points, -(-len(points) // MOST_DECOMPOSED))
        features = np.vstack([matern(batch, landmarks, length) @ root for batch in batches])
        weight = np.broadcast_to(1 / noise, len(points))[:, None]
        trends = np.linalg.lstsq(terms * weight, features * weight)[0]
        features -= terms @ trends
        strength, turn = _principal_axes(features * weight)
        turn = turn[strength**2 > NEGLIGIBLE * values[-1] * weight.max() ** 2][:MOST_PATTERNS]
        scaled = turn @ features.T
        size = np.sqrt((scaled**2).mean(axis=1, keepdims=True))
        kriging = turn @ np.vstack([root, -trends]).T / size
        variances = size[:, 0] ** 2, values[kept][-MOST_PATTERNS:] / len(landmarks)
        return cls(scaled / size, *variances, length, 1.5 + dimensions / 2, landmarks, kriging)

    def spread(self, length: Any) -> Any:
        """Each pattern's sd, for a field of unit variance."""
        return self.shares(length) ** 0.5

    def shares(self, length: Any) -> Any:
        """Each pattern's variance, likewise."""
        return self._power(self.variance, length) / self._power(self.whole_variance, length).sum()

    def _power(self, variance: np.ndarray, length: Any) -> Any:
        """The Matern spectrum at `length`, for patterns with this variance at the typical one."""
        base = 1 / (1 + self._k_squared(variance) * (length / self.typical_length) ** 2)
        return base**2 * (base**0.5 if self.exponent > 2 else 1)

    def _k_squared(self, variance: np.ndarray) -> np.ndarray:
        """(k l)^2 / 3, for the wavenumber k at which the spectrum gives a pattern's variance."""
        return ((self.whole_variance.max() / variance) ** (1 / self.exponent) - 1).clip(0)

    def shares_from_below(self, length: Any, distance: float, gain: float) -> Any:
        """For a field with no mean, times the gain, and continued upwards by this distance."""
        wavenumber = np.sqrt(3 * self._k_squared(self.variance)) / self.typical_length
        total = self._power(np.sort(self.whole_variance)[:-1], length).sum()
        kept = (gain * np.exp(-wavenumber * distance)) ** 2
        return kept * self._power(self.variance, length) / total

    def patterns_at(self, points: np.ndarray, terms: np.ndarray) -> np.ndarray:
        """Each pattern, as a row, at other points, where the regional's terms are `terms`."""
        return self.kriging @ np.vstack(
            [matern(self.landmarks, points, self.typical_length), terms.T]
        )


def _principal_axes(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The singular values, strongest first, and the right singular vectors as rows."""
    if len(rows) <= MOST_DECOMPOSED:
        return linalg.svd(rows, full_matrices=False)[1:]
    power, axes = linalg.eigh(rows.T @ rows)
    return np.sqrt(power[::-1].clip(0)), axes.T[::-1]


def unexplained(
    landmarks: np.ndarray, points: np.ndarray, terms: tuple[np.ndarray, np.ndarray], length: float
) -> np.ndarray:
    """The covariance at the points of a field of unit variance that is known at the landmarks.

    It is universal kriging's, since the regional hides the field's part along its `terms`. They
    are given at the landmarks and then at the points.
    """
    known = Conditioning.on(matern(landmarks, landmarks, length) + JITTER * np.eye(len(landmarks)))
    cross = known.whiten(matern(landmarks, points, length))
    design = known.whiten(terms[0])
    of_trend = np.linalg.pinv(design).T @ (terms[1].T - design.T @ cross)
    return matern(points, points, length) - cross.T @ cross + of_trend.T @ of_trend


def matern(first: np.ndarray, second: np.ndarray, length: float) -> np.ndarray:
    """The Matern-3/2 correlation between two sets of points."""
    lag = spatial.distance.cdist(first, second) * (np.sqrt(3) / length)
    return (1 + lag) * np.exp(-lag)


def spread_evenly(points: np.ndarray, count: int) -> np.ndarray:
    """Up to `count` of the points, by number, each the furthest from those before it."""
    if len(points) <= count:
        return np.arange(len(points))
    chosen, distance = [0], np.full(len(points), np.inf)
    while len(chosen) < count:
        distance = np.minimum(distance, np.hypot(*(points - points[chosen[-1]]).T))
        chosen.append(int(distance.argmax()))
    return np.array(chosen)
