"""The posterior of the scalars that set only variances, with the Gaussians integrated out.

Each unknown and each datum's noise is an independent source of variance in the data. With g the
slope of the log evidence in that source's value, the slope in its variance is (g^2 - E[g^2]) / 2.
The probes give that expectation, and their products give Fisher's information.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, special

from geozoo.inference import importance

STEP = 0.01  # for finite differences
FLATTEST = 0.1  # the least curvature that is taken from a prior
WIDENING = 1.4  # of the proposals
PAIRS = 256  # of probes
VALUES_AT_ONCE = 8_000_000


@dataclass(frozen=True, eq=False)
class Spreads:
    """About the `centre`, which holds all the scalars. The spreads are those at `places`."""

    centre: np.ndarray
    places: np.ndarray
    variances: Callable[[np.ndarray], np.ndarray]  # (source, row), from rows of scalars
    log_prior: Callable[[np.ndarray], np.ndarray]
    own: np.ndarray  # each source's g^2, for the data
    probes: np.ndarray  # and its g for each probe, as a column

    @cached_property
    def _usual(self) -> np.ndarray:
        return np.square(self.probes).mean(axis=1, dtype=float)

    @cached_property
    def _scoring(self) -> tuple[np.ndarray, np.ndarray]:
        """The slope of the log posterior, and the information."""
        shifts = STEP * np.eye(self.centre.size)[self.places]
        rows = self.centre + np.vstack([shifts, -shifts])
        slopes = np.subtract(*np.split(self.variances(rows), 2, axis=1)).T / (2 * STEP)
        scatter = self._scatter(slopes)
        ahead, behind = np.split(self.log_prior(rows), 2)
        bend = (2 * self.log_prior(self.centre) - ahead - behind) / STEP**2
        score = slopes @ (self.own - self._usual) / 2 + (ahead - behind) / (2 * STEP)
        return score, scatter @ scatter.T + np.diag(bend.clip(FLATTEST))

    @property
    def covariance(self) -> np.ndarray:
        return np.linalg.inv(self._scoring[1])

    def step(self, radius: np.ndarray | float) -> np.ndarray:
        """Fisher's step towards the mode: the best one in which none goes beyond its `radius`."""
        score, information = self._scoring
        if not (score.size and np.isfinite(score).all()):
            return score
        root = np.linalg.cholesky(information)
        return optimize.lsq_linear(
            root.T, np.linalg.solve(root, score), (-radius, radius), "bvls"
        ).x

    def _scatter(self, changes: np.ndarray) -> np.ndarray:
        """For rows of changes in the variances: terms whose squares sum to the information.

        Each is a product of two probes. Their own squares would give it far less precisely.
        """
        count = self.probes.shape[1]
        changes = changes.astype(self.probes.dtype)
        shifts = range(1, -(-PAIRS // count) + 1)
        terms = np.hstack([changes @ (self.probes * np.roll(self.probes, s, 1)) for s in shifts])
        return terms.astype(float) / np.sqrt(2 * terms.shape[1])

    def draw(self, count: int, proposals: int, rng: np.random.Generator) -> np.ndarray:
        """Rows of scalars, resampled from a wider Gaussian.

        A Gaussian alone would miss the wall above a noise that is too small to measure.
        """
        rows = np.tile(self.centre, (proposals, 1))
        if not self.places.size:
            return rows[:count]
        normals = rng.standard_normal((proposals, self.places.size))
        rows[:, self.places] += WIDENING * normals @ np.linalg.cholesky(self.covariance).T
        parts = np.array_split(rows, -(-proposals * self.own.size // VALUES_AT_ONCE))
        log_weights = np.concatenate([self._log_evidence(part) for part in parts])
        log_weights += self.log_prior(rows) + (normals**2).sum(axis=1) / 2
        weights = special.softmax(np.nan_to_num(log_weights, nan=-np.inf))
        return rows[rng.permutation(importance.systematic(weights, count, rng.random()))]

    def _log_evidence(self, rows: np.ndarray) -> np.ndarray:
        """Exact for a change in any one source, and to second order for a change in them all."""
        variances = self.variances(np.vstack([self.centre, rows]))
        before = variances[:, 0]
        with np.errstate(divide="ignore"):
            felt = np.minimum(self._usual, 1 / before).clip(1e-30)
        growth = ((variances[:, 1:].T - before) * felt).clip(-0.999)
        eased = growth / (1 + growth)
        distance = np.sign(growth) * np.sqrt(2 * (np.log1p(growth) - eased).clip(0))
        cost = (self._scatter(distance / felt) ** 2).sum(axis=1)
        return (eased / felt @ (self.own - self._usual) - cost) / 2
