"""A linear problem with a Gaussian prior and Gaussian noise, solved exactly."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from geozoo.inference.conditioning import Conditioning
from geozoo.ops.prediction import is_close, require_own


@dataclass(frozen=True, eq=False)
class LinearGaussian:
    """data ~ Normal(forward @ m, noise), with m = root @ standard normals."""

    forward: np.ndarray
    root: np.ndarray
    data: np.ndarray
    noise: np.ndarray

    @cached_property
    def design(self) -> np.ndarray:
        """The matrix from the standard normals to the predicted data."""
        return self.forward @ self.root

    @cached_property
    def _conditioning(self) -> Conditioning:
        return Conditioning.on(self.design @ self.design.T + np.diag(self.noise**2))

    def posterior(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and covariance of m."""
        cross = self.design @ self.root.T
        mean = self._conditioning.shift(cross, self.data)
        covariance = self.root @ self.root.T - self._conditioning.explained_covariance(cross)
        return mean, covariance

    def carried(
        self, unknowns: xr.DataArray, predicted: xr.DataArray, forward: np.ndarray
    ) -> np.ndarray:
        """A result's draws of m through another `forward`, if its own `predicted` are ours."""
        rows = unknowns.values.reshape(*unknowns.shape[:2], -1)
        require_own(rows.shape[-1] == len(self.root), f"its '{unknowns.name}' has another shape")
        require_own(
            is_close(predicted.values[:, :1], rows[:, :1] @ self.forward.T),
            f"its '{predicted.name}' follows from another layout",
        )
        return rows @ forward.T

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Exact posterior draws of the standard normals: prior draws, moved to fit the data."""
        white = rng.standard_normal((count, self.root.shape[1]))
        simulated = rng.normal(white @ self.design.T, self.noise)
        return white + self._conditioning.shift(self.design, self.data - simulated)
