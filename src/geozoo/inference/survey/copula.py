"""How the errors of different traces go together, and what wells say of them.

A trace's true value is its own posterior's quantile at a normal score. The scores form a Gaussian
field, with a part that all traces share and parts whose correlation is exp(-distance / length).
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import fft, special
from scipy.spatial.distance import cdist

from geozoo._fields import set_fields
from geozoo.inference.conditioning import Conditioning
from geozoo.inference.survey.traces import SCORES

FINE = np.linspace(-6, 6, 2401)
LEAST_PRECISION = 0.05  # of a well's reading as one of its score
VALUES_AT_ONCE = 2_000_000


def values_at(curves: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Each trace's value at its row of scores, from its quantiles at SCORES.

    Past their ends it goes on at the slope of the last unit, so that a well can always be met.
    """
    step = SCORES[1] - SCORES[0]
    inside = scores.clip(SCORES[0], SCORES[-1])
    unit = round(1 / step)
    place = (inside - SCORES[0]) / step
    left = np.minimum(place.astype(int), SCORES.size - 2)
    low, high = (np.take_along_axis(curves, index, axis=1) for index in (left, left + 1))
    down, up = (curves[:, [end]] - curves[:, [end - unit]] for end in (unit, -1))
    return low + (place - left) * (high - low) + (scores - inside) * np.where(scores < 0, down, up)


def correlation(
    apart: np.ndarray, parts: tuple[tuple[float, float], ...], is_smooth: bool = False
) -> np.ndarray:
    """The sum of each part's share times its exponential, or if smooth its Matern-3/2."""
    total = np.zeros(apart.shape)
    for share, length in parts:
        lag = apart * ((3**0.5 if is_smooth else 1) / max(length, 1e-6))
        total += share * np.exp(-lag) * (1 + lag if is_smooth else 1)
    return total


@dataclass(frozen=True, eq=False)
class Copula:
    """The scores' covariance. Traces lie at `cells @ steps`."""

    cells: np.ndarray
    steps: np.ndarray
    shared: np.ndarray  # each trace's correlation with the shared part
    parts: tuple[tuple[float, float], ...]  # each one's share of the rest, and its length
    is_smooth: bool = False
    points: np.ndarray | None = None  # where traces really lie, if their cells only come near it

    def places(self, rows: np.ndarray | slice) -> np.ndarray:
        return self.cells[rows] @ self.steps if self.points is None else self.points[rows]

    def between(
        self, rows: np.ndarray | slice, columns: np.ndarray, offsets: tuple[Any, Any] = (0, 0)
    ) -> np.ndarray:
        """A block of the matrix, for points that lie so far off those traces."""
        apart = cdist(self.places(rows) + offsets[0], self.places(columns) + offsets[1])
        local = np.outer(self._local[rows], self._local[columns]) * self._correlation(apart)
        return np.outer(self.shared[rows], self.shared[columns]) + local

    def times(self, vector: np.ndarray) -> np.ndarray:
        """The whole matrix times a vector, by FFT."""
        grid = np.zeros(self._shape)
        np.add.at(grid, tuple(self.cells.T), self._local * vector)
        spread = fft.irfft2(fft.rfft2(grid) * self._spectrum, self._shape)[*self.cells.T]
        return self.shared * (self.shared @ vector) + self._local * spread

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """One field of scores, by circulant embedding."""
        power = self._spectrum.clip(0)
        power /= fft.irfft2(power, self._shape)[0, 0]
        noise = fft.rfft2(rng.standard_normal(self._shape))
        local = fft.irfft2(noise * np.sqrt(power), self._shape)[*self.cells.T]
        return self.shared * rng.standard_normal() + self._local * local

    def change_over(self, rows: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """The variance of the difference between each trace's score and that so far off it."""
        alike = self._correlation(np.linalg.norm(offsets, axis=1))
        return 2 * self._local[rows] ** 2 * (1 - alike).clip(0)

    def _correlation(self, apart: np.ndarray) -> np.ndarray:
        return correlation(apart, self.parts, self.is_smooth)

    @cached_property
    def _local(self) -> np.ndarray:
        return np.sqrt(1 - self.shared**2)

    @cached_property
    def _shape(self) -> tuple[int, ...]:
        return tuple(fft.next_fast_len(2 * int(n) + 1, real=True) for n in self.cells.max(axis=0))

    @cached_property
    def _spectrum(self) -> np.ndarray:
        rows, columns = (np.fft.fftfreq(n, 1 / n) for n in self._shape)
        east, north = (rows[:, None] * down + columns * across for down, across in self.steps.T)
        return fft.rfft2(self._correlation(np.hypot(east, north))).real


@dataclass(frozen=True, eq=False)
class Readings:
    """Wells, each as a Gaussian reading of one output's score, at or beside its trace."""

    traces: np.ndarray
    scores: np.ndarray
    variances: np.ndarray
    outputs: Any = 0
    offsets: Any = 0.0

    def __post_init__(self) -> None:
        outputs = np.broadcast_to(self.outputs, self.traces.shape)
        offsets = np.broadcast_to(self.offsets, (self.traces.size, 2))
        set_fields(self, outputs=outputs, offsets=offsets)

    @classmethod
    def of(
        cls, traces: np.ndarray, curves: np.ndarray, values: np.ndarray, error: Any, least: float
    ) -> "Readings":
        """Those that give each score the mean and variance that its true reading would."""
        weights = special.softmax(_log_terms(curves, values, error, least), axis=1)
        mean = weights @ FINE
        precision = (1 / (weights @ FINE**2 - mean**2).clip(1e-4) - 1).clip(LEAST_PRECISION)
        return cls(traces, mean * (1 + 1 / precision), 1 / precision)

    @classmethod
    def joined(cls, parts: list["Readings"]) -> "Readings":
        """All of these, or none."""
        none = cls(np.zeros(0, int), np.zeros(0), np.zeros(0))
        columns = zip(*(vars(part).values() for part in [none, *parts]), strict=True)
        return cls(*map(np.concatenate, columns))

    def __getitem__(self, rows: np.ndarray) -> "Readings":
        return Readings(*(part[rows] for part in vars(self).values()))


def log_densities(curves: np.ndarray, values: np.ndarray, error: Any, least: float) -> np.ndarray:
    """Of each well's value, under its own trace's posterior and its error."""
    terms = special.logsumexp(_log_terms(curves, values, error, least), axis=1)
    return terms + np.log((FINE[1] - FINE[0]) / (2 * np.pi * error))


def _log_terms(curves: np.ndarray, values: np.ndarray, error: Any, least: float) -> np.ndarray:
    """A score's prior times its likelihood, at each of FINE, but for a constant."""
    found = values_at(curves, np.tile(FINE, (len(curves), 1))).clip(least)
    return -(((found - values[:, None]) / np.reshape(error, (-1, 1))) ** 2 + FINE**2) / 2


@dataclass(frozen=True, eq=False)
class Conditioned:
    """The scores, given some readings or none. `likeness` correlates different outputs' scores."""

    copula: Copula
    readings: Readings
    likeness: np.ndarray = field(default_factory=lambda: np.ones((1, 1)))

    @cached_property
    def _among(self) -> np.ndarray:
        """The correlation of each pair of readings' outputs."""
        return self.likeness[np.ix_(self.readings.outputs, self.readings.outputs)]

    @cached_property
    def _wells(self) -> Conditioning:
        wells = self.readings
        among = self.copula.between(wells.traces, wells.traces, (wells.offsets, wells.offsets))
        return Conditioning.on(self._among * among + np.diag(wells.variances))

    def _cross(self, rows: np.ndarray | slice, output: int, offsets: Any = 0) -> np.ndarray:
        """Between an output at these traces, as rows, and the readings."""
        wells = self.readings
        alike = self.copula.between(rows, wells.traces, (offsets, wells.offsets))
        return self.likeness[output, wells.outputs] * alike

    def _parts(self) -> list[slice]:
        size = max(VALUES_AT_ONCE // max(self.readings.traces.size, 1), 1)
        return [slice(first, first + size) for first in range(0, len(self.copula.cells), size)]

    def _with_sum(self, weights: np.ndarray, output: int) -> np.ndarray:
        """Each reading's covariance with a weighted sum of an output's scores."""
        wells = self.readings
        if wells.offsets.any():
            return np.sum([weights[part] @ self._cross(part, output) for part in self._parts()], 0)
        return self.likeness[output, wells.outputs] * self.copula.times(weights)[wells.traces]

    def moments(self, rows: np.ndarray | slice, output: int = 0, offsets: Any = 0) -> tuple:
        """The mean and sd of an output's scores at these traces, or so far off them."""
        cross = self._cross(rows, output, offsets).T
        mean = self._wells.shift(cross, self.readings.scores)
        return mean, np.sqrt((1 - self._wells.explained_variance(cross)).clip(0))

    def variance(self, weights: np.ndarray, output: int = 0) -> float:
        """Of a weighted sum of an output's scores."""
        known = self._wells.explained_variance(self._with_sum(weights, output))
        return max(float(weights @ self.copula.times(weights) - known), 0)

    def log_gain(self) -> float:
        """The log density of the readings together, less that of each alone."""
        wells = self.readings
        together = wells.scores @ self._wells.solve(wells.scores) + self._wells.log_determinant
        alone = wells.scores**2 / (1 + wells.variances) + np.log1p(wells.variances)
        return float(alone.sum() - together) / 2

    def each_left_out(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far each reading is from what the others expect, and moves a weighted sum, in sds."""
        precision = self._wells.solve(np.eye(self.readings.traces.size))
        pulls = precision @ self.readings.scores
        moved = precision @ self._with_sum(weights, 0) * pulls / precision.diagonal()
        spread = np.sqrt(max(self.variance(weights), 1e-18))
        return pulls / np.sqrt(precision.diagonal()), moved / spread

    def draw(self, rng: np.random.Generator, output: int = 0) -> np.ndarray:
        """One field of an output's scores, by Matheron's rule."""
        wells = self.readings
        outputs = list(dict.fromkeys([output, *wells.outputs.tolist()]))
        root = np.linalg.cholesky(
            self.likeness[np.ix_(outputs, outputs)] + 1e-9 * np.eye(len(outputs))
        )
        free = root @ [self.copula.draw(rng) for _ in outputs]
        read = free[[outputs.index(one) for one in wells.outputs], wells.traces]
        variances = wells.variances + self.copula.change_over(wells.traces, wells.offsets)
        pulls = self._wells.solve(rng.normal(wells.scores, np.sqrt(variances)) - read)
        if wells.offsets.any():
            return free[0] + np.concatenate([self._cross(p, output) @ pulls for p in self._parts()])
        pulls = pulls * self.likeness[output, wells.outputs]
        return free[0] + self.copula.times(np.bincount(wells.traces, pulls, free.shape[1]))
