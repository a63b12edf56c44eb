"""Gravity read more than once at one place."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from geozoo.inference.wild_data import WILD
from geozoo.results.codes import Code
from geozoo.results.findings import Finding
from geozoo.studies.inputs import Places

USUAL_NOISE = 0.02  # of the anomaly's range, where none is stated
MOST_NAMED = 3


@dataclass(frozen=True, eq=False)
class Readings:
    """A file's rows. `station` numbers their places, in the order in which they first come."""

    station: np.ndarray
    anomaly: np.ndarray
    noise: np.ndarray | None
    places: Places

    @classmethod
    def at(
        cls, points: np.ndarray, anomaly: np.ndarray, noise: np.ndarray | None, places: Places
    ) -> "Readings":
        """`points` has rows of position and elevation."""
        rounded = points.round(1) + 0.0
        _, first, group = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
        return cls(np.argsort(np.argsort(first))[group], anomaly, noise, places)

    def in_blocks(self, number: np.ndarray) -> "Readings":
        """As readings of the blocks in which the stations are averaged."""
        return replace(self, station=number[self.station])

    @property
    def first(self) -> np.ndarray:
        """Each station's first row."""
        return np.unique(self.station, return_index=True)[1]

    @property
    def mean(self) -> np.ndarray:
        """Each station's anomaly."""
        weight = np.ones(self.station.size) if self.noise is None else self.noise**-2.0
        return np.bincount(self.station, weight * self.anomaly) / np.bincount(self.station, weight)

    @property
    def least_noise(self) -> np.ndarray | None:
        """Readings at one place share their terrain and model errors, so they count once."""
        if self.noise is None:
            return None
        best = np.full(self.first.size, np.inf)
        np.minimum.at(best, self.station, self.noise)
        return best

    @property
    def departures(self) -> np.ndarray:
        """Each reading less its station's mean."""
        return self.anomaly - self.mean[self.station]

    def place(self, station: int) -> str:
        """Where the station's readings are in the file."""
        return self.places.of(*np.flatnonzero(self.station == station))

    def disagreements(self) -> list[Finding]:
        """Of stations whose readings differ beyond chance, by a chi-squared test."""
        freedom = np.bincount(self.station) - 1
        repeated = np.flatnonzero(freedom)
        noise = USUAL_NOISE * np.ptp(self.mean) if self.noise is None else self.noise
        if not repeated.size or not np.all(noise):
            return []
        misfit = np.bincount(self.station, (self.departures / noise) ** 2)[repeated]
        is_apart = stats.chi2.sf(misfit, freedom[repeated]) < WILD / repeated.size
        if not is_apart.any():
            return []
        worst = repeated[is_apart][np.argsort(-misfit[is_apart])][:MOST_NAMED]
        listed = "; ".join(
            f"{self.place(one)}, by {np.ptp(self.anomaly[self.station == one]):.3g} mGal"
            for one in worst
        )
        text = (
            f"Repeated readings disagree by more than noise allows at {is_apart.sum()} of "
            f"{repeated.size} stations ({listed}). They were averaged. Remove any that is wrong."
        )
        return [Finding(Code.REPEATS_DISAGREE, text)]
