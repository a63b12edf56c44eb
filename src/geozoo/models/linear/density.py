"""What lies under these gravity stations?"""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from geozoo._display import Outlined
from geozoo._fields import finite_vector, set_fields
from geozoo.errors import require
from geozoo.models.linear.box import Box
from geozoo.models.linear.gaussian import LinearGaussian

if TYPE_CHECKING:
    import pymc as pm

    from geozoo.models.linear.elements import Elements

MAX_NODES, MAX_STATIONS = 4000, 2000


@dataclass(frozen=True, eq=False, repr=False)
class DensityAnomaly(Outlined):
    """Density contrast in a box under level ground, from gravity at the surface.

    ::

        density ~ Normal(0, c (K'K)^-1)
        K U     = 4 pi G M density
        anomaly ~ Normal(dU/dz at the stations, noise)

    The second line is Poisson's equation by finite elements: K is the stiffness matrix, M the mass
    matrix, G the gravitational constant and U the potential. z is positive down, so a dense body
    gives a positive anomaly. The prior is smooth, and c scales it so that its standard deviation
    falls from `prior_sd` at the centre to zero on the box's faces.

    Parameters
    ----------
    x, y : array_like
        The stations' eastings and northings in metres, over the box. Up to 2,000.
    anomaly : array_like
        The vertical gravity anomaly at each, in mGal.
    noise : float or array_like
        Its standard error, in mGal.
    box : array_like
        West, east, south, north and the depth of the base, in metres.
    cell_size : float
        The spacing of the nodes in metres, adjusted to fit the box. Up to 4,000 may lie inside.
    prior_sd : float
        The prior's standard deviation at the centre, in kg/m3.

    Examples
    --------
    >>> box = {"box": [0, 800, 0, 800, 600], "cell_size": 200, "prior_sd": 100}
    >>> problem = DensityAnomaly([400, 250], [400, 500], [0.3, 0.1], noise=0.01, **box)
    >>> problem.coords["z"].tolist()
    [200.0, 400.0]
    >>> problem.setup.forward.shape
    (2, 18)
    >>> mean, covariance = problem.posterior()
    >>> (problem.forward(400, 400) @ mean).round(1).tolist()
    [0.3]
    >>> [link.name for link in problem.model().deterministics]
    ['density', 'excess_mass', 'predicted_anomaly']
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
            self._box.cells.min() >= 3,
            "The box is west, east, south, north and depth, and needs 3 cells each way.",
        )
        nodes = np.prod(self._box.cells - 1)
        require(
            nodes <= MAX_NODES,
            f"The box has {nodes:,.0f} nodes, and the limit is {MAX_NODES:,}. Use larger cells.",
        )
        self._box.check_inside(self.x, self.y)

    @property
    def coords(self) -> dict[str, np.ndarray]:
        """The nodes of `density` along `z`, `y` and `x`, in metres, with z positive down.

        Those on the box's faces are left out. See the class's example.
        """
        return {name: axis[1:-1] for name, axis in zip("zyx", self._box.axes[::-1], strict=True)}

    @cached_property
    def setup(self) -> LinearGaussian:
        """The problem as matrices. It is for geozoo itself, and may change in any release.

        It holds `forward`, the prior covariance's `root`, the `data` and the `noise`. See the
        class's example.
        """
        root = self._elements.prior_root()
        root *= self.prior_sd / np.linalg.norm(root, axis=1).max()
        return LinearGaussian(self.forward(self.x, self.y), root, self.anomaly, self.noise)

    def forward(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        """The matrix from the flattened `density` to the anomaly at any stations.

        Parameters
        ----------
        x, y : array_like
            Eastings and northings in metres, over the box.

        Returns
        -------
        numpy.ndarray
            A row for each station and a column for each node: the downward pull in mGal of 1 kg/m3
            at that node. See the class's example.
        """
        east = finite_vector("x", x)
        north = finite_vector("y", y, east.size)
        self._box.check_inside(east, north)
        return self._elements.gravity(east, north)

    def model(self, name: str = "") -> "pm.Model":
        """A new PyMC model of this problem.

        ::

            white             ~ Normal(0, 1)
            density           = root @ white                  kg/m3
            predicted_anomaly = forward @ density             mGal
            anomaly           ~ Normal(predicted_anomaly, noise)
            excess_mass       = node volumes @ density        kg

        where root root' is the prior's covariance.

        Parameters
        ----------
        name : str, optional
            In another model, a prefix for its variables and dimensions, as in `north::density`.

        Returns
        -------
        pymc.Model
            With these variables. See the class's example.
        """
        from geozoo.models.linear.model import build_density
        from geozoo.ops.nesting import nested

        equations = partial(build_density, self.setup, self.coords, self._elements.volumes)
        return nested(equations, name, "density")

    def posterior(self) -> tuple[np.ndarray, np.ndarray]:
        """The exact posterior of the flattened `density`, which is Gaussian.

        ::

            mean = K data,    covariance = P - K G P,    K = P G' (G P G' + N)^-1

        where G is the matrix of `forward`, P the prior's covariance and N the noise's.

        Returns
        -------
        mean : numpy.ndarray
            In kg/m3. See the class's example.
        covariance : numpy.ndarray
            In the square of that unit.
        """
        return self.setup.posterior()

    def __repr__(self) -> str:
        cells = " x ".join(f"{count:.0f}" for count in self._box.cells)
        return (
            f"DensityAnomaly: {self.x.size} stations over {cells} cells, to {self.box[4]:g} m\n"
            f"  density: Gaussian about 0 with covariance (K'K)^-1, scaled to an sd of "
            f"{self.prior_sd:g} kg/m3"
        )

    @property
    def _box(self) -> Box:
        return Box(self.box, self.cell_size)

    @cached_property
    def _elements(self) -> "Elements":
        from geozoo.models.linear.elements import Elements

        return Elements(*self._box.axes)
