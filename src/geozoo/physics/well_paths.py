"""A deviation survey as a path, by minimum curvature."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geozoo._fields import finite_vector, set_fields
from geozoo.errors import InputError, require
from geozoo.physics.operands import common_shape, is_tensor, library_of, within

MAX_STATIONS = 50_000
MOST_DOGLEG = 3  # radians
TURNS_ROUND = "The survey turns right round between two stations."
NEARLY_STRAIGHT = 1e-6  # the squared sine of half a dogleg, below which a series is exact


def minimum_curvature(depth: Any, inclination: Any, azimuth: Any) -> Any:
    """Where a deviation survey puts each of its stations, relative to the wellhead.

    From one station to the next the hole follows a circular arc, and moves by::

        (L / 2) (t1 + t2) tan(b / 2) / (b / 2)

    where L is the measured length between them, t1 and t2 are the unit vectors along the hole at
    each, and b is the angle between t1 and t2. The hole leaves the surface vertically, unless a
    station at depth 0 says otherwise.

    Parameters
    ----------
    depth : array_like or tensor
        The stations' measured depths in metres, increasing along the last axis.
    inclination : array_like or tensor
        Degrees from straight down, 0 to 180. One number serves every station.
    azimuth : array_like or tensor
        Degrees clockwise from grid north. One number serves every station.

    Returns
    -------
    numpy.ndarray or tensor
        Metres east, north and down, along a new last axis.

    Examples
    --------
    Straight down for 500 m, and then a quarter circle of radius 200 m to the east:

    >>> minimum_curvature([500, 500 + 100 * np.pi], [0, 90], 90).round(6).tolist()
    [[0.0, 0.0, 500.0], [200.0, 0.0, 700.0]]
    """
    depth = within("depth", depth, 0, 1e5, "m along the hole")
    inclination = within("inclination", inclination, 0, 180, "degrees")
    azimuth = within("azimuth", azimuth, -360, 360, "degrees")
    common_shape(depth=depth, inclination=inclination, azimuth=azimuth)
    if not is_tensor(depth):
        steps = np.diff(np.atleast_1d(depth))
        require((steps > 0).all(), "A survey's measured depths must increase. Sort the stations.")
    xp = library_of(depth, inclination, azimuth)
    depth, inclination, azimuth = xp.broadcast_arrays(xp.atleast_1d(depth), inclination, azimuth)
    length = xp.diff(xp.concatenate([xp.zeros_like(depth[..., :1]), depth], axis=-1), axis=-1)
    heading = _heading(inclination, azimuth)
    down = xp.zeros_like(heading[..., :1, :]) + np.array([0.0, 0.0, 1.0])
    before = xp.concatenate([down, heading[..., :-1, :]], axis=-2)
    if not is_tensor(heading):
        turn = _angle(before, heading)[length > 0]
        require((turn < MOST_DOGLEG).all(), TURNS_ROUND)
    return _arc(before, heading, length).cumsum(axis=-2)


@dataclass(frozen=True, eq=False, repr=False)
class Survey:
    """A deviation survey, whose stations are joined by circular arcs (minimum curvature).

    From one station to the next the hole moves by::

        (L / 2) (t1 + t2) tan(b / 2) / (b / 2)

    where L is the measured length between them, t1 and t2 are the unit vectors along the hole at
    each, and b is the dogleg, the angle between t1 and t2. The hole leaves the surface vertically,
    unless a station at depth 0 says otherwise, and goes straight on past the last station.

    Parameters
    ----------
    depth : array_like
        The stations' measured depths in metres, increasing.
    inclination : array_like
        Degrees from straight down, 0 to 180. One number serves every station.
    azimuth : array_like
        Degrees clockwise from grid north. One number serves every station.

    Examples
    --------
    >>> Survey([500, 800, 1200], [0, 30, 60], 90)
    4 stations to 1200 m, inclined up to 60 degrees
    """

    depth: Any
    inclination: Any
    azimuth: Any

    def __post_init__(self) -> None:
        depth = finite_vector("The survey's depths", self.depth)
        dip = finite_vector("The survey's inclinations", self.inclination, depth.size)
        bearing = finite_vector("The survey's azimuths", self.azimuth, depth.size)
        require(0 < depth.size <= MAX_STATIONS, f"A survey takes 1 to {MAX_STATIONS:,} stations.")
        for i in np.flatnonzero(np.diff(depth) <= 0)[:1]:
            raise InputError(
                f"A survey's measured depths must increase, but {depth[i + 1]:g} m follows "
                f"{depth[i]:g} m. Sort the stations, and keep one hole's only."
            )
        require(depth[0] >= 0 and depth[-1] > 0, "Measured depths are positive down the hole.")
        require(0 <= dip.min() <= dip.max() <= 180, "Inclination is 0 to 180 degrees.")
        require(np.abs(bearing).max() <= 360, "Azimuth is 0 to 360 degrees.")
        columns = [np.r_[0, values] if depth[0] > 0 else values for values in (depth, dip, bearing)]
        set_fields(self, **dict(zip(("depth", "inclination", "azimuth"), columns, strict=True)))
        require(self._doglegs.max() < MOST_DOGLEG, TURNS_ROUND)

    def __repr__(self) -> str:
        return (
            f"{self.depth.size} stations to {self.depth[-1]:.0f} m, inclined up to "
            f"{self.inclination.max():.0f} degrees"
        )

    def position(self, depth: ArrayLike) -> np.ndarray:
        """Where the survey puts the hole, relative to the wellhead.

        Parameters
        ----------
        depth : array_like
            Measured depths, in metres.

        Returns
        -------
        numpy.ndarray
            Metres east, north and down, along a new last axis.

        Examples
        --------
        A quarter circle of radius 200 m, from vertical to due east:

        >>> end = 100 * np.pi
        >>> Survey([end], 90, 90).position(end).round(6).tolist()
        [200.0, 0.0, 200.0]
        """
        along, heading = np.asarray(depth, dtype=float), self._headings
        legs = _arc(heading[:-1], heading[1:], np.diff(self.depth))
        stations = np.cumsum([np.zeros(3), *legs], axis=0)
        leg = (np.searchsorted(self.depth, along) - 1).clip(0, self.depth.size - 2)
        inside = along.clip(0, self.depth[-1])
        length = inside - self.depth[leg]
        share, turn = length / np.diff(self.depth)[leg], self._doglegs[leg] / np.pi

        def weight(part: np.ndarray) -> np.ndarray:  # sin(part x dogleg) / sin(dogleg)
            return (part * np.sinc(part * turn) / np.sinc(turn))[..., None]

        there = weight(1 - share) * heading[leg] + weight(share) * heading[leg + 1]
        beyond = (along - inside)[..., None] * there
        return stations[leg] + _arc(heading[leg], there, length) + beyond

    @property
    def _headings(self) -> np.ndarray:
        return _heading(self.inclination, self.azimuth)

    @property
    def _doglegs(self) -> np.ndarray:
        """The angle in radians through which the hole turns between stations."""
        return _angle(self._headings[:-1], self._headings[1:])


def _heading(inclination: Any, azimuth: Any) -> Any:
    """The unit vector along the hole: east, north and down, along a new last axis."""
    xp = library_of(inclination, azimuth)
    dip = xp.deg2rad(inclination)
    bearing = xp.deg2rad(azimuth)
    level = xp.sin(dip)
    return xp.stack([level * xp.sin(bearing), level * xp.cos(bearing), xp.cos(dip)], axis=-1)


def _angle(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """In radians, between unit vectors. It stays accurate where an arccosine does not."""
    return 2 * np.arcsin((np.linalg.norm(second - first, axis=-1) / 2).clip(0, 1))


def _arc(first: Any, second: Any, length: Any) -> Any:
    """The chord of an arc of this length between two headings."""
    xp = library_of(first, second)
    sine_squared = ((second - first) ** 2).sum(axis=-1) / 4  # of half the dogleg
    # A straight leg's angle has no gradient, so there tan(x) / x comes from its series.
    series = 1 + sine_squared / 3 + 11 * sine_squared**2 / 45
    half = xp.arcsin(xp.sqrt(xp.clip(sine_squared, NEARLY_STRAIGHT, 1)))
    ratio = xp.where(sine_squared < NEARLY_STRAIGHT, series, xp.tan(half) / half)
    return (length * ratio / 2)[..., None] * (first + second)
