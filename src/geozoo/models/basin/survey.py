"""What was measured: gravity stations and boreholes."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from geozoo.errors import require
from geozoo.models._common import finite_vector, set_fields


@dataclass(frozen=True, eq=False, repr=False)
class Stations:
    """Gravity stations. With no `y` they lie along a profile, and `x` is distance along it.

    Positions and `elevation` are in metres, `anomaly` and `noise` in mGal. `noise` is a standard
    deviation, one for all or one each; left out, it is inferred.
    """

    x: Any
    anomaly: Any
    _: KW_ONLY
    y: Any = None
    elevation: Any = 0.0
    noise: Any = None

    def __post_init__(self) -> None:
        size = finite_vector("Station x", self.x).size
        require(size >= 3, f"At least 3 stations are needed, but there are {size}.")
        _check_vectors(self, "Station", ("x", "anomaly", "y", "elevation", "noise"), size)
        require(self.noise is None or (self.noise > 0).all(), "Station noise must be positive.")

    def __len__(self) -> int:
        return self.x.size

    def __repr__(self) -> str:
        layout = "profile" if self.y is None else "map"
        low, high = self.anomaly.min(), self.anomaly.max()
        return f"{len(self)} stations on a {layout}, {low:.4g} to {high:.4g} mGal"


@dataclass(frozen=True, eq=False)
class Boreholes:
    """Depths in metres below ground, each with a standard `error`.

    Where `reached` is false the hole stopped in the fill, and `depth` is a minimum for basement.
    """

    x: Any
    depth: Any
    _: KW_ONLY
    y: Any = None
    error: Any = 5.0
    reached: Any = True
    names: Sequence[str] | None = None

    def __post_init__(self) -> None:
        size = finite_vector("Borehole x", self.x).size
        _check_vectors(self, "Borehole", ("x", "depth", "y", "error", "reached"), size)
        names = tuple(map(str, range(1, size + 1) if self.names is None else self.names))
        require(len(set(names)) == len(names) == size, "Each borehole needs a name of its own.")
        require((self.error > 0).all(), "Borehole errors must be positive.")
        require((self.depth >= 0).all(), "Borehole depths are positive down, so never negative.")
        set_fields(self, reached=self.reached.astype(bool), names=names)


def positions(points: Stations | Boreholes) -> np.ndarray:
    """Rows of x and y. A profile lies along y = 0."""
    return np.column_stack([points.x, np.zeros_like(points.x) if points.y is None else points.y])


def _check_vectors(instance: object, label: str, names: Sequence[str], size: int) -> None:
    for name in names:
        if (values := getattr(instance, name)) is not None:
            set_fields(instance, **{name: finite_vector(f"{label} {name}", values, size)})
