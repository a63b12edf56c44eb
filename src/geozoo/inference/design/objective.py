"""A design's criterion as a function of the measurements that might be added.

The symbols u, s and S are those of `criteria`.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from geozoo.inference.conditioning import Conditioning
from geozoo.inference.design.criteria import Criterion
from geozoo.inference.design.linear_posterior import Setup

VALUES_AT_ONCE = 4_000_000


@dataclass(frozen=True, eq=False)
class Pool:
    """Candidates, checked, with a row and one value of the rest for each."""

    rows: np.ndarray
    noise: np.ndarray
    cost: np.ndarray
    names: np.ndarray

    def white(self, index: Any = slice(None)) -> np.ndarray:
        """These candidates' rows, each divided by its noise."""
        return self.rows[index] / self.noise[index, None]

    def subset(self, index: np.ndarray) -> "Pool":
        """Only these candidates, in this order."""
        return Pool(self.rows[index], self.noise[index], self.cost[index], self.names[index])


@dataclass(frozen=True, eq=False)
class Objective:
    """A criterion of the targets' covariance, and how measurements would change it."""

    setup: Setup
    criterion: str  # "A", "D" or "E"
    targets: np.ndarray | None  # their sensitivities, or None for the parameters themselves
    spectrum: Criterion | None  # for E, and D of targets, which need the whole of S
    value: float  # with the measurements made so far

    @property
    def count(self) -> int:
        """The number of targets."""
        return self.setup.size if self.targets is None else len(self.targets)

    def batches(self, count: int) -> list[slice]:
        """Slices of that many candidates, each small enough to work on at once."""
        step = max(1, VALUES_AT_ONCE // self.setup.size)
        return [slice(start, start + step) for start in range(0, count, step)]

    def on_targets(self, rows: np.ndarray) -> np.ndarray:
        """Rows of covariances with the parameters, as covariances with the targets."""
        return rows if self.targets is None else rows @ self.targets.T

    def effect(self, rows: np.ndarray, variance: Any) -> tuple[np.ndarray, np.ndarray, Any]:
        """For each row on its own: u, s, and the noise's share of s, which is `variance`."""
        spread = self.setup.times_covariance(rows)
        return self.on_targets(spread), variance + np.vecdot(spread, rows), variance

    def benefit(
        self, u: np.ndarray, s: np.ndarray, variance: Any, spectrum: Criterion | None = None
    ) -> np.ndarray:
        """The fall in the criterion from each `effect` alone. `spectrum` is a later state of S."""
        if spectrum := spectrum or self.spectrum:
            return spectrum.benefit(u, s)
        return np.log(s / variance) if self.criterion == "D" else np.vecdot(u, u) / s / self.count

    def after(self, white: np.ndarray, with_slope: bool = False) -> tuple[float, np.ndarray]:
        """The value once these whitened rows are measured together, and its gradient by them."""
        spread = self.setup.times_covariance(white)
        data = Conditioning.on(np.eye(len(white)) + spread @ white.T)
        gain = data.whiten(spread)  # C falls by gain' gain
        u = self.on_targets(gain)
        spectrum = self.spectrum
        if spectrum:
            spectrum = type(spectrum)(spectrum.covariance - u.T @ u)
            value = spectrum.value
        elif self.criterion == "D":
            value = self.value - data.log_determinant
        else:
            value = self.value - (u * u).sum() / self.count
        if not with_slope:
            return value, np.zeros(0)
        slope = data.solve(spread)  # white @ the new C
        if spectrum or self.criterion == "A":
            slope = self.on_targets(slope)
            slope = spectrum.slope(slope) if spectrum else slope / self.count
            slope = slope if self.targets is None else slope @ self.targets
            slope = self.setup.times_covariance(slope) - slope @ gain.T @ gain
        return value, -2 * slope
