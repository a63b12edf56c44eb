"""Beds that follow horizons, and the wells' logs kriged along them.

A bed is named by its time at the first well. Between horizons it keeps its share of the interval,
and beyond them its distance from the nearest.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from geozoo.inference.conditioning import Conditioning
from geozoo.models.impedance.logs import CELL
from geozoo.ops.jit import njit

NUGGET = 1e-3  # of the variance: a log's own error
WAVES = 96  # in each random field


def carried(time: np.ndarray, here: np.ndarray, there: np.ndarray) -> np.ndarray:
    """Beds' times where the horizons lie `there`, from those where they lie `here`."""
    return time + np.interp(time, here, there - here)


def at_traces(beds: np.ndarray, at_well: np.ndarray, picks: np.ndarray) -> np.ndarray:
    """These beds' times at each trace, as a row, from a row of its horizons' times."""
    shares = np.array([np.interp(beds, at_well, row) for row in np.eye(at_well.size)])
    return beds + (picks - at_well) @ shares


@njit
def along_beds(
    table: np.ndarray, first: float, time: np.ndarray, picks: np.ndarray, at_well: np.ndarray
) -> np.ndarray:
    """Each trace's row of the table, whose cells start at bed `first`, read at increasing times."""
    found = np.empty((len(picks), time.size), np.float32)
    last = at_well.size - 1
    for i in range(len(picks)):
        above = 0
        for j in range(time.size):
            while above < last and picks[i, above + 1] <= time[j]:
                above += 1
            below = time[j] - picks[i, above]
            if below > 0 and above < last:
                thickness = picks[i, above + 1] - picks[i, above]
                below *= (at_well[above + 1] - at_well[above]) / thickness
            cell = min(max((at_well[above] + below - first) / CELL, 0.0), table.shape[1] - 1.001)
            k = int(cell)
            found[i, j] = table[i, k] + (cell - k) * (table[i, k + 1] - table[i, k])
    return found


@dataclass(frozen=True, eq=False)
class KrigedLogs:
    """Simple kriging of each bed's departure from its mean, among the wells that logged it.

    The correlation between two places is exp(-distance / length).
    """

    time: np.ndarray  # of the beds, in cells
    mean: np.ndarray
    places: np.ndarray  # a row of x and y for each well
    values: np.ndarray  # a row for each well, with NaN where it has no log
    length: float

    @cached_property
    def _groups(self) -> list[tuple[np.ndarray, np.ndarray, Conditioning]]:
        """Each set of wells that log the same beds, with those beds and its algebra."""
        sets, numbers = np.unique(np.isfinite(self.values), axis=1, return_inverse=True)
        groups = []
        for number, wells in enumerate(sets.T):
            if wells.any():
                among = self._correlation(self.places[wells], self.places[wells])
                algebra = Conditioning.on(among + NUGGET * np.eye(wells.sum()))
                groups.append((wells, np.flatnonzero(numbers == number), algebra))
        return groups

    def _correlation(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.exp(-cdist(first, second) / self.length)

    def at(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each point, a row of the beds' values, and one of the share of variance left."""
        values = np.tile(self.mean.astype(np.float32), (len(points), 1))
        left = np.ones_like(values)
        cross = self._correlation(self.places, points)
        for wells, beds, algebra in self._groups:
            weights = algebra.solve(cross[wells])
            apart = self.values[np.ix_(wells, beds)] - self.mean[beds]
            for run in np.split(np.arange(beds.size), np.flatnonzero(np.diff(beds) > 1) + 1):
                span = slice(beds[run[0]], beds[run[-1]] + 1)
                values[:, span] += weights.T.astype(np.float32) @ apart[:, run].astype(np.float32)
                left[:, span] = 1 - (weights * cross[wells]).sum(axis=0)[:, None]
        return values, left


@dataclass(frozen=True, eq=False)
class RandomFields:
    """Independent fields of unit variance, whose correlation is exp(-distance / length).

    Each is a sum of waves, so any part of it can be found without the rest.
    """

    wavenumbers: np.ndarray  # (2, wave)
    amplitudes: np.ndarray  # (cosine or sine of each wave, field)

    @classmethod
    def draw(cls, count: int, length: float, rng: np.random.Generator) -> "RandomFields":
        beyond = (np.arange(WAVES) + 1 - rng.random(WAVES)) / WAVES  # of the spectrum's power
        radius = np.sqrt(beyond**-2 - 1) / length
        angle = rng.uniform(0, 2 * np.pi, WAVES)
        amplitudes = rng.standard_normal((2 * WAVES, count), np.float32) / np.float32(WAVES**0.5)
        return cls(radius * np.array([np.cos(angle), np.sin(angle)]), amplitudes)

    def at(self, points: np.ndarray) -> np.ndarray:
        """A row of the fields' values for each point."""
        phase = (points @ self.wavenumbers % (2 * np.pi)).astype(np.float32)
        return np.hstack([np.cos(phase), np.sin(phase)]) @ self.amplitudes
