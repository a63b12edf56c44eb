"""What was measured: gravity stations and boreholes."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np

from geozoo._fields import finite_vector, set_fields
from geozoo.errors import require
from geozoo.ops.distributions import as_positive, is_distribution, require_known

RELATIVE_ERROR = 0.01
WHOLE_RELATIVE_ERROR = 0.1  # a usual size for that and the scatter together
FEWEST_STATIONS = 3


@dataclass(frozen=True, eq=False, repr=False)
class Stations:
    """Gravity stations, on a map or along a profile. Each one observes::

        anomaly = gravity + noise e

    where gravity is the model's, and e is an independent standard normal or Student-t error.

    Parameters
    ----------
    x : array_like
        Easting in metres, or on a profile the distance along it. At least 3 stations are needed.
    anomaly : array_like, optional
        The gravity anomaly in mGal. Light fill makes it negative. With none, the stations are a
        layout: somewhere to simulate or predict.
    y : array_like, optional
        Northing in metres. With none, the stations form a profile.
    elevation : float or array_like
        In metres, positive up.
    noise : float, array_like or distribution, optional
        The standard deviation in mGal, one for all or one each. A PyMC distribution is the prior
        of one `noise` for all. By default that prior is a lognormal about 2% of the anomaly.

    Examples
    --------
    >>> Stations([0, 1000, 2000], [-1.5, -6, -2], noise=0.2)
    3 stations on a profile, -6 to -1.5 mGal
    >>> import pymc as pm
    >>> Stations([0, 900, 0], [-1, -6, -2], y=[0, 0, 800], noise=pm.Uniform.dist(0.1, 0.5))
    3 stations on a map, -6 to -1 mGal
    >>> Stations([0, 1000, 2000], noise=0.2)
    3 stations on a profile, with no data
    """

    x: Any
    anomaly: Any = None
    _: KW_ONLY
    y: Any = None
    elevation: Any = 0.0
    noise: Any = None

    def __post_init__(self) -> None:
        size = finite_vector("Station x", self.x).size
        require_enough(size, 1 if self.anomaly is None else FEWEST_STATIONS)
        check_vectors(self, "Station", ("x", "anomaly", "y", "elevation"), size)
        if is_distribution(self.noise):
            set_fields(self, noise=as_positive("Station noise", self.noise))
        elif self.noise is not None:
            check_vectors(self, "Station", ("noise",), size)
            require((self.noise > 0).all(), "Station noise must be positive.")

    def __len__(self) -> int:
        return self.x.size

    def __repr__(self) -> str:
        layout = "profile" if self.y is None else "map"
        if self.anomaly is None:
            return f"{len(self)} stations on a {layout}, with no data"
        low, high = self.anomaly.min(), self.anomaly.max()
        return f"{len(self)} stations on a {layout}, {low:.4g} to {high:.4g} mGal"


@dataclass(frozen=True, eq=False)
class DataScale:
    """All that a basin's priors take from its data."""

    amplitude: float  # the basin's anomaly, roughly, in mGal
    whole: float  # the same, if the basin owns the level and the slope too
    trend: Mapping[str, float] = field(default_factory=dict)  # along the top of the data, by term
    drilled: float = 0.0  # the deepest hole, in metres


def simulated(layout: Stations, anomaly: np.ndarray, scale: DataScale) -> Stations:
    """Stations that carry the scale of the priors that drew their anomaly.

    It is no field, so a problem that is replaced keeps it, and stations that are replaced do not.
    """
    stations = replace(layout, anomaly=anomaly)
    set_fields(stations, _scale=scale)
    return stations


def kept_scale(stations: Stations) -> DataScale | None:
    """The scale that `simulated` gave them."""
    return getattr(stations, "_scale", None)


@dataclass(frozen=True, eq=False)
class Boreholes:
    """Drilled depths to basement, in metres below ground.

    A hole samples one point, while the model's depth is smooth between cells and the same all
    across a profile. So the two differ with a standard deviation of::

        sqrt(error^2 + (relative_error depth)^2 + (off_profile_slope offset)^2 + scatter^2)

    where depth is the model's, and `scatter` is the model's own error, which `Basin` infers.

    Parameters
    ----------
    x : array_like
        Easting in metres, or on a profile the distance along it.
    depth : array_like, optional
        Metres below ground, positive down. With none, the holes are planned, for `simulate`.
    y : array_like, optional
        Northing in metres. On a profile there is none.
    error : float or array_like
        The standard error of the reading itself in metres, one for all or one each.
    reached : bool or array_like
        Where false the hole stopped in the fill, and `depth` is a minimum for basement.
    names : sequence of str, optional
        By default, numbers from 1.
    relative_error : float
        The part of the reading's error that grows with depth, as a fraction of it, from 0 to 0.5.
    offset : float or array_like
        Each hole's distance off a profile, in metres.
    off_profile_slope : float, optional
        How much depth may change for each metre of `offset`. By default 4 s / 3 W, for the depth
        scale s and the grid's width W.

    Examples
    --------
    The second hole stopped in the fill:

    >>> holes = Boreholes([800, 2100], [120, 300], reached=[True, False])
    >>> holes.names, holes.error
    (('1', '2'), array([5., 5.]))
    """

    x: Any
    depth: Any = None
    _: KW_ONLY
    y: Any = None
    error: Any = 5.0
    reached: Any = True
    names: Sequence[str] | None = None
    relative_error: float = RELATIVE_ERROR
    offset: Any = 0.0
    off_profile_slope: float | None = None

    def __post_init__(self) -> None:
        require_known(self)
        size = finite_vector("Borehole x", self.x).size
        check_vectors(self, "Borehole", ("x", "depth", "y", "error", "reached", "offset"), size)
        names = tuple(map(str, range(1, size + 1) if self.names is None else self.names))
        require(len(set(names)) == len(names) == size, "Each borehole needs a name of its own.")
        require((self.error > 0).all(), "Borehole errors must be positive.")
        if self.depth is None:
            require(self.reached.all(), "A hole that stops in the fill needs its depth.")
        else:
            require(
                (self.depth >= 0).all(),
                f"Borehole '{names[self.depth.argmin()]}' has a negative depth, and depth is "
                "positive down. In a study file, name elevations as basement_elevation.",
            )
        require(
            0 <= self.relative_error <= 0.5,
            "The boreholes' relative error is a fraction from 0 to 0.5: 0.1 means 10%.",
        )
        require(0 <= (self.off_profile_slope or 0) <= 5, "off_profile_slope must lie in 0 to 5.")
        require(self.y is None or not self.offset.any(), "Only a profile's holes have an offset.")
        set_fields(self, reached=self.reached.astype(bool), names=names)


@dataclass(frozen=True, eq=False)
class Outcrop:
    """Where basement lies at the surface. Each cell that holds outcrop observes::

        0 ~ Normal(depth, sqrt(5^2 + (slope cell_size / 4)^2))

    in metres, since fill may begin elsewhere in the cell. The slope is 4 s / 3 W, for the depth
    scale s and the grid's width W.

    Parameters
    ----------
    x, y : array_like, optional
        Points, in metres. On a profile there is no `y`.
    polygons : sequence of array_like, optional
        Areas, each as rows of x and y around it, or on a profile as its two ends. They may run
        past the grid.

    Examples
    --------
    On a profile, one point and one stretch:

    >>> outcrop = Outcrop([150], polygons=[(5200, 6000)])
    >>> outcrop.x, outcrop.polygons
    (array([150.]), ((5200, 6000),))
    """

    x: Any = ()
    _: KW_ONLY
    y: Any = None
    polygons: Sequence[Any] = ()

    def __post_init__(self) -> None:
        check_vectors(self, "Outcrop", ("x", "y"), finite_vector("Outcrop x", self.x).size)
        set_fields(self, polygons=tuple(self.polygons))
        require(self.x.size or self.polygons, "Outcrop needs a point or a polygon.")


def require_enough(count: int, fewest: int = FEWEST_STATIONS) -> None:
    """Refuse too few stations."""
    wanted = f"{fewest} stations are" if fewest > 1 else "1 station is"
    require(count >= fewest, f"At least {wanted} needed, but there are {count}.")


def known_noise(stations: Stations) -> np.ndarray | None:
    """Each station's noise in mGal, or None if the noise is inferred."""
    return None if is_distribution(stations.noise) else stations.noise


def subset(holes: Boreholes, chosen: np.ndarray) -> Boreholes | None:
    """The holes that a mask chooses, if there are any."""
    if not chosen.any():
        return None
    names = ("x", "y", "depth", "error", "reached", "offset", "names")
    given = {name: getattr(holes, name) for name in names if getattr(holes, name) is not None}
    return replace(holes, **{name: np.asarray(values)[chosen] for name, values in given.items()})


def positions(points: Any) -> np.ndarray:
    """Rows of the `x` and `y` of stations, holes or the like. A profile lies along y = 0."""
    return np.column_stack([points.x, np.zeros_like(points.x) if points.y is None else points.y])


def check_vectors(instance: object, label: str, names: Sequence[str], size: int) -> None:
    """Replace each of these fields, unless it is None, by a checked vector of this size."""
    for name in names:
        if (values := getattr(instance, name)) is not None:
            set_fields(instance, **{name: finite_vector(f"{label} {name}", values, size)})
