"""A deviation survey as a path, by minimum curvature."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geozoo._fields import finite_vector, set_fields
from geozoo.errors import InputError, require

MAX_STATIONS = 50_000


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
        require(self._doglegs.max() < 3, "The survey turns right round between two stations.")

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
        """The unit vector along the hole at each station: east, north and down."""
        dip, bearing = np.radians(self.inclination), np.radians(self.azimuth)
        return np.column_stack(
            [np.sin(dip) * np.sin(bearing), np.sin(dip) * np.cos(bearing), np.cos(dip)]
        )

    @property
    def _doglegs(self) -> np.ndarray:
        """The angle in radians through which the hole turns between stations."""
        return _angle(self._headings[:-1], self._headings[1:])


def _angle(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """In radians, between unit vectors. It stays accurate where an arccosine does not."""
    return 2 * np.arcsin((np.linalg.norm(second - first, axis=-1) / 2).clip(0, 1))


def _arc(first: np.ndarray, second: np.ndarray, length: np.ndarray) -> np.ndarray:
    """The chord of an arc of this length between two headings."""
    half = _angle(first, second) / 2
    ratio = np.sinc(half / np.pi) / np.cos(half)  # tan(x) / x
    return (length * ratio / 2)[..., None] * (first + second)
