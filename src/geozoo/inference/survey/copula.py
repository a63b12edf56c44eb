"""How the errors of different traces go together, and what wells say of them.

A trace's true value is its own posterior's quantile at a normal score. The scores form a Gaussian
field, with a part that all traces share and parts whose correlation is exp(-distance / length).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, special
from scipy.spatial.distance import cdist

from geozoo.inference.conditioning import Conditioning
from geozoo.inference.survey.traces import SCORES

FINE = np.linspace(-6, 6, 2401)
LEAST_PRECISION = 0.05  # of a well's reading as one of its score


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


@dataclass(frozen=True, eq=False)
class Copula:
    """The scores' covariance. Traces lie at `cells @ steps`."""

    cells: np.ndarray
    steps: np.ndarray
    shared: np.ndarray  # each trace's correlation with the shared part
    parts: tuple[tuple[float, float], ...]  # each one's share of the rest, and its length

    def between(self, rows: np.ndarray | slice, columns: np.ndarray) -> np.ndarray:
        """A block of the matrix."""
        apart = cdist(self.cells[rows] @ self.steps, self.cells[columns] @ self.steps)
        local = np.outer(self._local[rows], self._local[columns]) * self._correlation(apart)
        return np.outer(self.shared[rows], self.shared[columns]) + local

    def times(self, vector: np.ndarray) -> np.ndarray:
        """The whole matrix times a vector, by FFT."""
        grid = np.zeros(self._shape)
        grid[*self.cells.T] = self._local * vector
        spread = fft.irfft2(fft.rfft2(grid) * self._spectrum, self._shape)[*self.cells.T]
        return self.shared * (self.shared @ vector) + self._local * spread

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """One field of scores, by circulant embedding."""
        power = self._spectrum.clip(0)
        power /= fft.irfft2(power, self._shape)[0, 0]
        noise = fft.rfft2(rng.standard_normal(self._shape))
        local = fft.irfft2(noise * np.sqrt(power), self._shape)[*self.cells.T]
        return self.shared * rng.standard_normal() + self._local * local

    def _correlation(self, apart: np.ndarray) -> np.ndarray:
        terms = [share * np.exp(-apart / max(length, 1e-6)) for share, length in self.parts]
        return sum(terms[1:], terms[0])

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
    """Wells, each as a Gaussian reading of its trace's score."""

    traces: np.ndarray
    scores: np.ndarray
    variances: np.ndarray

    @classmethod
    def of(
        cls, traces: np.ndarray, curves: np.ndarray, values: np.ndarray, error: float, least: float
    ) -> "Readings":
        """Those that give each score the mean and variance that its true reading would."""
        found = values_at(curves, np.tile(FINE, (len(curves), 1))).clip(least)
        weights = special.softmax(-(((found - values[:, None]) / error) ** 2 + FINE**2) / 2, axis=1)
        mean = weights @ FINE
        precision = (1 / (weights @ FINE**2 - mean**2).clip(1e-4) - 1).clip(LEAST_PRECISION)
        return cls(traces, mean * (1 + 1 / precision), 1 / precision)

    def __getitem__(self, rows: np.ndarray) -> "Readings":
        return Readings(self.traces[rows], self.scores[rows], self.variances[rows])


@dataclass(frozen=True, eq=False)
class Conditioned:
    """The scores, given some readings or none."""

    copula: Copula
    readings: Readings

    @cached_property
    def _wells(self) -> Conditioning:
        wells = self.readings.traces
        covariance = self.copula.between(wells, wells) + np.diag(self.readings.variances)
        return Conditioning.on(covariance)

    def moments(self, rows: np.ndarray | slice, likeness: float = 1) -> tuple:
        """These traces' mean and sd, for an output whose scores are so alike to those read."""
        cross = likeness * self.copula.between(rows, self.readings.traces)
        mean = self._wells.shift(cross.T, self.readings.scores)
        return mean, np.sqrt((1 - self._wells.explained_variance(cross.T)).clip(0))

    def variance(self, weights: np.ndarray, likeness: float = 1) -> float:
        """Of a weighted sum of the scores."""
        spread = self.copula.times(weights)
        known = self._wells.explained_variance(likeness * spread[self.readings.traces])
        return max(float(weights @ spread - known), 0)

    def each_left_out(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far each reading is from what the others expect, and moves a weighted sum, in sds."""
        precision = self._wells.solve(np.eye(self.readings.traces.size))
        pulls = precision @ self.readings.scores
        effects = precision @ self.copula.times(weights)[self.readings.traces]
        moved = effects * pulls / precision.diagonal()
        spread = np.sqrt(max(self.variance(weights), 1e-18))
        return pulls / np.sqrt(precision.diagonal()), moved / spread

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """One field of scores, by Matheron's rule."""
        free = self.copula.draw(rng)
        wells = self.readings
        misses = rng.normal(wells.scores, np.sqrt(wells.variances)) - free[wells.traces]
        pulls = self._wells.solve(misses)
        return free + self.copula.times(np.bincount(wells.traces, pulls, free.size))
