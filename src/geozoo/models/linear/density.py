"""What lies under these gravity stations?"""

from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from geozoo._display import Outlined
from geozoo._fields import finite_vector, set_fields
from geozoo.errors import require
from geozoo.models.linear.box import Box
from geozoo.models.linear.gaussian import LinearGaussian
from geozoo.ops import prediction
from geozoo.ops.distributions import require_known
from geozoo.physics.operands import is_tensor
from geozoo.physics.shaped import of_shape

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
    anomaly : array_like, optional
        The vertical gravity anomaly at each, in mGal. With none this is a layout, for `simulate`
        and `forward`.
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
    anomaly: Any = None
    _: KW_ONLY
    noise: Any
    box: Any
    cell_size: float
    prior_sd: float

    def __post_init__(self) -> None:
        require_known(self)
        size = finite_vector("x", self.x).size
        require(1 <= size <= MAX_STATIONS, f"This takes 1 to {MAX_STATIONS:,} stations.")
        for name in ("x", "y", "anomaly", "noise"):
            if name != "anomaly" or self.anomaly is not None:
                set_fields(self, **{name: finite_vector(name, getattr(self, name), size)})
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
        data = 0 * self.x if self.anomaly is None else self.anomaly
        return LinearGaussian(self.forward(), root, data, self.noise)

    def forward(
        self, x: ArrayLike | None = None, y: ArrayLike | None = None, *, density: Any = None
    ) -> Any:
        """The matrix from the flattened `density` to the anomaly, or its product with a density.

        Parameters
        ----------
        x, y : array_like, optional
            Eastings and northings in metres, over the box. By default, the problem's own stations.
        density : array_like or tensor, optional
            In kg/m3, shaped (z, y, x) as in `coords`.

        Returns
        -------
        numpy.ndarray or tensor
            With a density, the anomaly at each station in mGal. With none, a row for each station
            and a column for each node: the downward pull of 1 kg/m3 at that node. See the class's
            example.
        """
        require(
            (x is None) == (y is None) and not is_tensor([x, y]),
            "Give the stations' x and y as numbers, and a density by name: forward(density=...).",
        )
        east = finite_vector("x", self.x if x is None else x)
        north = finite_vector("y", self.y if y is None else y, east.size)
        require(east.size, "Give one station or more.")
        self._box.check_inside(east, north)
        matrix = self._elements.gravity(east, north)
        if density is None:
            return matrix
        shape = tuple(axis.size for axis in self.coords.values())
        return matrix @ of_shape("density", density, shape).ravel()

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
        from geozoo.models.linear import saved
        from geozoo.models.linear.model import build_density
        from geozoo.ops.nesting import nested

        self._require_data()
        equations = partial(build_density, self.setup, self.coords, self._elements.volumes)
        return nested(equations, name, "density", partial(saved.of_density, self))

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
        self._require_data()
        return self.setup.posterior()

    def simulate(self, seed: int | None = None, **values: Any) -> tuple["DensityAnomaly", dict]:
        """Synthetic gravity, anomaly ~ Normal(forward @ density, noise), and its truth.

        The truth is drawn from the prior, which the synthetic problem keeps.

        Parameters
        ----------
        seed : int, optional
            Makes the result repeatable.
        **values
            True values of the variables of `model`, such as `density` in kg/m3 on `coords`.

        Returns
        -------
        synthetic : DensityAnomaly
            This problem, with the synthetic data in place of any of its own.
        truth : dict
            Those variables, as floats and labelled arrays, as far as they bear on the data.

        Examples
        --------
        >>> box = {"box": [0, 800, 0, 800, 600], "cell_size": 200, "prior_sd": 100}
        >>> layout = DensityAnomaly([400, 250], [400, 500], noise=0.01, **box)
        >>> synthetic, truth = layout.simulate(seed=1)
        >>> list(truth)
        ['white', 'density', 'excess_mass', 'predicted_anomaly']
        """
        from geozoo.models.linear.model import build_density
        from geozoo.ops.simulation import Chain

        equations = partial(build_density, self.setup, self.coords, self._elements.volumes)
        truth, data = Chain.of(equations, values).draw(prediction.generator(seed))
        return replace(self, anomaly=data["anomaly"]), truth

    def predict(
        self,
        result: xr.DataTree,
        x: ArrayLike,
        y: ArrayLike,
        *,
        noise: Any = False,
        seed: int | None = None,
    ) -> xr.Dataset:
        """Draws of the anomaly at other stations: forward(x, y) @ density, in mGal.

        Parameters
        ----------
        result : xarray.DataTree
            Sampled from this problem, or its `geozoo.part` of a joint result.
        x, y : array_like
            Eastings and northings in metres, over the box.
        noise : bool, float or array_like
            Whether to add readings. True gives them this problem's median noise, and numbers are
            their standard errors.
        seed : int, optional
            Makes the result repeatable.

        Returns
        -------
        xarray.Dataset
            `predicted_anomaly`, and with noise `anomaly`, along `chain`, `draw` and `station`,
            which has an `x` and a `y`.

        Examples
        --------
        With the class's example, and a result:

        >>> problem.predict(result, [100, 700], [400, 400])  # doctest: +SKIP
        """
        self._require_data()
        name = "predicted_anomaly"
        posterior = prediction.own_posterior(result, ["density", name], {"anomaly": self.anomaly})
        east = finite_vector("x", x)
        north = finite_vector("y", y, east.size)
        matrix = self.forward(east, north)
        values = self.setup.carried(posterior["density"], posterior[name], matrix)
        found = prediction.as_draws(name, values, posterior, "station", "mGal")
        found = found.assign_coords(x=("station", east), y=("station", north))
        return prediction.with_readings(found, "anomaly", noise, self.noise, seed)

    def __repr__(self) -> str:
        cells = " x ".join(f"{count:.0f}" for count in self._box.cells)
        stations = f"{self.x.size} stations" + (" with no data" if self.anomaly is None else "")
        return (
            f"DensityAnomaly: {stations} over {cells} cells, to {self.box[4]:g} m\n"
            f"  density: Gaussian about 0 with covariance (K'K)^-1, scaled to an sd of "
            f"{self.prior_sd:g} kg/m3"
        )

    def _require_data(self) -> None:
        prediction.require_data(self.anomaly is not None, "the anomaly")

    @property
    def _box(self) -> Box:
        return Box(self.box, self.cell_size)

    @cached_property
    def _elements(self) -> "Elements":
        from geozoo.models.linear.elements import Elements

        return Elements(*self._box.axes)
