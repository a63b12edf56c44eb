"""What lies under these gravity stations?"""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from geozoo.errors import require
from geozoo.models._common import finite_vector, set_fields, tag_units
from geozoo.models.linear.gaussian import LinearGaussian

if TYPE_CHECKING:
    import pymc as pm

    from geozoo.models.linear.elements import Elements

MAX_NODES, MAX_STATIONS = 4000, 2000


@dataclass(frozen=True, eq=False, repr=False)
class DensityAnomaly:
    """Density contrast in a box under level ground, from gravity in mGal. Lengths are in metres.

    `box` is west, east, south, north and the depth of its base. The prior is smooth, with mean
    zero and a standard deviation that falls from `prior_sd` kg/m3 at the centre to zero on the
    faces.
    """

    x: Any
    y: Any
    anomaly: Any
    _: KW_ONLY
    noise: Any
    box: Any
    cell_size: float
    prior_sd: float

    def __post_init__(self) -> None:
        size = finite_vector("x", self.x).size
        require(1 <= size <= MAX_STATIONS, f"This takes 1 to {MAX_STATIONS:,} stations.")
        set_fields(
            self,
            **{
                name: finite_vector(name, getattr(self, name), size)
                for name in ("x", "y", "anomaly", "noise")
            },
        )
        set_fields(self, box=finite_vector("box", self.box, 5))
        for name in ("noise", "cell_size", "prior_sd"):
            require(
                finite_vector(name, getattr(self, name)).min() > 0, f"The {name} must be positive."
            )
        require(
            self._cells.min() >= 3,
            "The box is west, east, south, north and depth, and needs 3 cells each way.",
        )
        nodes = np.prod(self._cells - 1)
        require(
            nodes <= MAX_NODES,
            f"The box has {nodes:,.0f} nodes, and the limit is {MAX_NODES:,}. Use larger cells.",
        )
        self._check_inside(self.x, self.y)

    @property
    def coords(self) -> dict[str, np.ndarray]:
        """The nodes along each dimension of `density`."""
        return {name: axis[1:-1] for name, axis in zip("zyx", self._axes[::-1], strict=True)}

    def forward(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        """(station, node): the pull in mGal of 1 kg/m3 at each node of the flattened `density`."""
        east = finite_vector("x", x)
        north = finite_vector("y", y, east.size)
        self._check_inside(east, north)
        return self._elements.gravity(east, north)

    def model(self) -> "pm.Model":
        """A new PyMC model of this problem."""
        import pymc as pm

        linear, shape = self._linear, [axis.size for axis in self.coords.values()]
        coords = self.coords | {
            "mode": np.arange(len(linear.root)),
            "station": np.arange(self.x.size),
        }
        with pm.Model(coords=coords) as model:
            white = pm.Normal("white", dims="mode")
            pm.Deterministic(
                "density", (white @ linear.root.T).reshape(shape), dims=list(self.coords)
            )
            pm.Deterministic("excess_mass", white @ (self._elements.volumes @ linear.root))
            pm.Normal(
                "anomaly",
                white @ linear.design.T,
                self.noise,
                observed=self.anomaly,
                dims="station",
            )
        tag_units(model, {"density": "kg/m3", "excess_mass": "kg", "anomaly": "mGal"})
        return model

    def posterior(self) -> tuple[np.ndarray, np.ndarray]:
        """The exact mean and covariance of the flattened `density`."""
        return self._linear.posterior()

    def __repr__(self) -> str:
        cells = " x ".join(f"{count:.0f}" for count in self._cells)
        return (
            f"DensityAnomaly: {self.x.size} stations over {cells} cells, to {self.box[4]:g} m\n"
            f"  density: Gaussian about 0 with covariance (K'K)^-1, scaled to an sd of "
            f"{self.prior_sd:g} kg/m3"
        )

    @property
    def _limits(self) -> np.ndarray:
        return np.insert(self.box, 4, 0).reshape(3, 2)

    @property
    def _cells(self) -> np.ndarray:
        return np.round(np.diff(self._limits).ravel() / self.cell_size)

    @property
    def _axes(self) -> list[np.ndarray]:
        return [
            np.linspace(ends[0], ends[1], int(n) + 1)
            for ends, n in zip(self._limits, self._cells, strict=True)
        ]

    def _check_inside(self, x: np.ndarray, y: np.ndarray) -> None:
        west, east, south, north, _ = self.box
        require(
            west <= x.min() and x.max() <= east and south <= y.min() and y.max() <= north,
            f"Stations span x {x.min():g} to {x.max():g} and y {y.min():g} to {y.max():g}, which "
            f"is outside the box. Widen it.",
        )

    @cached_property
    def _elements(self) -> "Elements":
        from geozoo.models.linear.elements import Elements

        return Elements(*self._axes)

    @cached_property
    def _linear(self) -> LinearGaussian:
        root = self._elements.prior_root()
        root *= self.prior_sd / np.linalg.norm(root, axis=1).max()
        return LinearGaussian(self.forward(self.x, self.y), root, self.anomaly, self.noise)
