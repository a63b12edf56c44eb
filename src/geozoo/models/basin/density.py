"""Density contrast of the fill against depth: sediment minus basement, in kg/m3.

A law is called with depth in metres below ground. Its own coefficients are per kilometre, as they
are published.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np
from numpy.typing import ArrayLike

from geozoo.errors import require
from geozoo.models._common import finite_vector, set_fields


@dataclass(frozen=True)
class DensityLaw(ABC):
    def __post_init__(self) -> None:
        finite_vector("The density law", np.hstack(astuple(self)))
        surface = float(self(0.0))
        require(
            10 <= abs(surface) <= 5000,
            f"A density contrast of {surface:g} kg/m3 at the surface is not plausible. Give "
            "sediment minus basement in kg/m3 (-0.6 g/cm3 is -600).",
        )

    def __call__(self, depth: ArrayLike) -> np.ndarray:
        return self._at_km(np.asarray(depth, dtype=float) / 1000)

    @abstractmethod
    def _at_km(self, z: np.ndarray) -> np.ndarray: ...

    @property
    def _corners(self) -> Sequence[float]:
        """Depths in metres at which the law is not smooth."""
        return ()


@dataclass(frozen=True)
class Constant(DensityLaw):
    """The same contrast at every depth."""

    contrast: float

    def _at_km(self, z: np.ndarray) -> np.ndarray:
        return np.full_like(z, self.contrast)


@dataclass(frozen=True)
class Polynomial(DensityLaw):
    """c0 + c1 z + c2 z^2 + ..., with z in km."""

    coefficients: Sequence[float]

    def __post_init__(self) -> None:
        set_fields(self, coefficients=tuple(self.coefficients))
        require(self.coefficients, "A polynomial density law needs at least one coefficient.")
        super().__post_init__()

    def _at_km(self, z: np.ndarray) -> np.ndarray:
        return np.polynomial.polynomial.polyval(z, self.coefficients)


@dataclass(frozen=True)
class Exponential(DensityLaw):
    """deep + (surface - deep) exp(-decay_per_km z), with z in km."""

    surface: float
    decay_per_km: float
    deep: float = 0.0

    def __post_init__(self) -> None:
        require(self.decay_per_km >= 0, "decay_per_km must not be negative: the law is exp(-k z).")
        super().__post_init__()

    def _at_km(self, z: np.ndarray) -> np.ndarray:
        return self.deep + (self.surface - self.deep) * np.exp(-self.decay_per_km * z)


@dataclass(frozen=True)
class Hyperbolic(DensityLaw):
    """surface (scale_km / (z + scale_km))^2, with z in km."""

    surface: float
    scale_km: float

    def __post_init__(self) -> None:
        require(self.scale_km > 0, "scale_km must be positive.")
        super().__post_init__()

    def _at_km(self, z: np.ndarray) -> np.ndarray:
        return self.surface * (self.scale_km / (z + self.scale_km)) ** 2


@dataclass(frozen=True)
class Parabolic(DensityLaw):
    """surface^3 / (surface - alpha_per_km z)^2, with z in km and alpha in kg/m3 per km."""

    surface: float
    alpha_per_km: float

    def __post_init__(self) -> None:
        require(
            self.surface != 0 and self.surface * self.alpha_per_km <= 0,
            "The parabolic law's alpha must have the opposite sign to its surface contrast, or "
            "the contrast becomes infinite at depth.",
        )
        super().__post_init__()

    def _at_km(self, z: np.ndarray) -> np.ndarray:
        return self.surface**3 / (self.surface - self.alpha_per_km * z) ** 2


@dataclass(frozen=True)
class Tabulated(DensityLaw):
    """Straight lines between contrasts at depths in metres, and level beyond the ends."""

    depths: Sequence[float]
    contrasts: Sequence[float]

    def __post_init__(self) -> None:
        depths = finite_vector("The density table's depths", self.depths)
        contrasts = finite_vector("The density table's contrasts", self.contrasts, depths.size)
        require(1 <= depths.size <= 100, "A density table takes 1 to 100 rows. Block the log.")
        require(
            depths[0] >= 0 and (np.diff(depths) > 0).all(),
            "The density table's depths must increase from 0 or more. For a step, give two rows "
            "a metre apart.",
        )
        set_fields(self, depths=tuple(depths.tolist()), contrasts=tuple(contrasts.tolist()))
        super().__post_init__()

    def _at_km(self, z: np.ndarray) -> np.ndarray:
        return np.interp(1000 * z, self.depths, self.contrasts)

    @property
    def _corners(self) -> Sequence[float]:
        return self.depths
