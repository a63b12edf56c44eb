"""A thickness kriged from the wells, for where the seismic's own posterior predicts them worse.

    thickness = level + slope (the seismic's mean - its average) + a Matern-3/2 field + a nugget

The variogram and the slope are weighed on a grid, and their posterior means are used.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy import special
from scipy.spatial.distance import cdist

from geozoo.inference.survey.copula import Conditioned, Copula, Readings, correlation

FEWEST_WELLS = 5
MOST_WEIGHED = 200  # wells
LOG_SD = 0.7  # of the sill's and the length's priors
STEPS = np.linspace(-3, 3, 7)  # the grid over each, in those sds
NUGGETS = (0.003, 0.03, 0.3)  # as shares of the sill
SLOPES = np.array([0, 0.5, 1])
LEAST_ODDS = 3.0  # on kriging, for it to replace the seismic's posterior


@dataclass(frozen=True, eq=False)
class Drilled:
    """What some wells read of one output, and what the seismic says at their nearest traces."""

    traces: np.ndarray
    offsets: np.ndarray  # from each trace to its well, as rows of x and y
    values: np.ndarray
    errors: np.ndarray
    means: np.ndarray
    sds: np.ndarray

    def __getitem__(self, rows: np.ndarray) -> "Drilled":
        return Drilled(*(part[rows] for part in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Kriged:
    """The thickness is `intercept + slope * the seismic's mean + spread * the field's score`."""

    intercept: float
    slope: float
    spread: float
    field: Conditioned
    log_evidence: float  # for each well

    @classmethod
    def of(cls, wells: Drilled, grid: Copula, length: float) -> "Kriged":
        """On the traces of the `grid`. `length` is the median of the correlation length's prior."""
        level = float(wells.means.mean())
        level_variance = np.mean(wells.sds**2) + wells.means.var() + np.mean(wells.values**2) / 4
        weighed = wells[np.arange(0, wells.values.size, -(-wells.values.size // MOST_WEIGHED))]
        lengths = length * np.exp(LOG_SD * STEPS)
        sills = (max(wells.values.std(), np.median(wells.errors)) * np.exp(LOG_SD * STEPS)) ** 2
        points = grid.places(weighed.traces) + weighed.offsets
        residuals = weighed.values[:, None] - level - np.outer(weighed.means - level, SLOPES)
        logs = np.array(
            [
                _log_evidence(points, weighed.errors, residuals, *one, sills, level_variance)
                for one in product(lengths, NUGGETS)
            ]
        ).reshape(lengths.size, len(NUGGETS), sills.size, SLOPES.size)
        prior = special.log_softmax(-(STEPS**2) / 2)
        logs += prior[:, None, None, None] + prior[:, None] - np.log(len(NUGGETS) * SLOPES.size)
        weights = special.softmax(logs)
        slope = float(weights.sum(axis=(0, 1, 2)) @ SLOPES)
        sill_by_shape = weights.sum(axis=3) @ sills
        variances = np.r_[sill_by_shape.sum(axis=1), sill_by_shape.sum(axis=0) @ NUGGETS]
        spread = float(np.sqrt(variances.sum() + level_variance))
        copula = replace(
            grid,
            shared=np.full(len(grid.cells), level_variance**0.5 / spread),
            parts=tuple(zip(variances / variances.sum(), [*lengths, 0], strict=True)),
            is_smooth=True,
        )
        intercept = level * (1 - slope)
        scores = (wells.values - intercept - slope * wells.means) / spread
        readings = Readings(wells.traces, scores, (wells.errors / spread) ** 2, 0, wells.offsets)
        evidence = float(special.logsumexp(logs)) / weighed.values.size
        return cls(intercept, slope, spread, Conditioned(copula, readings), evidence)

    def moments(
        self, rows: np.ndarray | slice, means: np.ndarray, offsets: np.ndarray | float = 0
    ) -> tuple[np.ndarray, np.ndarray]:
        """The mean and sd at these traces, or so far off them, given the seismic's means."""
        mean, sd = self.field.moments(rows, offsets=offsets)
        return self.intercept + self.slope * means + self.spread * mean, self.spread * sd

    def draw(self, means: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """At every trace."""
        return self.intercept + self.slope * means + self.spread * self.field.draw(rng)

    def beats(self, log_evidence: float) -> bool:
        """Whether it predicts the wells clearly better than a model with this evidence for all."""
        count = self.field.readings.traces.size
        return bool(count * self.log_evidence - log_evidence > np.log(LEAST_ODDS))


def _log_evidence(
    points: np.ndarray,
    errors: np.ndarray,
    residuals: np.ndarray,
    length: float,
    nugget: float,
    sills: np.ndarray,
    level_variance: float,
) -> np.ndarray:
    """For each sill, as a row, and each column of residuals."""
    alike = correlation(cdist(points, points), ((1, length),), is_smooth=True)
    sizes, axes = np.linalg.eigh((alike + nugget * np.eye(len(points))) / np.outer(errors, errors))
    data = axes.T @ (residuals / errors[:, None])
    level = axes.T @ (1 / errors)
    precision = 1 / (1 + np.outer(sills, sizes.clip(0)))
    of_level = (1 + level_variance * precision @ level**2)[:, None]
    misfit = precision @ data**2 - level_variance * (precision * level @ data) ** 2 / of_level
    determinant = np.log(of_level) - np.log(precision).sum(axis=1, keepdims=True)
    return -(misfit + determinant + np.log(2 * np.pi * errors**2).sum()) / 2
