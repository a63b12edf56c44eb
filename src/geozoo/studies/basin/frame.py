"""Bring every file's positions into one frame: metres on a map, or distance along a profile."""

import numpy as np

from geozoo.errors import InputError, require
from geozoo.formats import crs
from geozoo.formats.headings import ALONG, LONGITUDE
from geozoo.formats.table import EAST, NORTH, fold
from geozoo.results.codes import Code
from geozoo.studies import axes, projection
from geozoo.studies.basin.keys import PositionsFile, StationsKeys
from geozoo.studies.inputs import Inputs, Source
from geozoo.studies.keys import ColumnSpec
from geozoo.studies.maps import Coordinates, in_degrees, on_map, read_degrees

SWATH = 0.05  # of a profile's length


def read_coordinates(
    source: Source, keys: PositionsFile, like: Coordinates | None = None
) -> Coordinates:
    """Positions from the columns named, or else guessed to match the stations' (`like`)."""
    table = source.table
    if keys.longitude is not None or keys.latitude is not None:
        require(
            keys.x is None and keys.y is None, f"[{source.section}] gives both x and longitude."
        )
        return read_degrees(source, keys.longitude, keys.latitude)
    on_profile = like is not None and like.values.shape[1] == 1
    if keys.x is None and not any(column.heading for column in table.columns) and like:
        is_shape = source.section in ("outline", "outcrop") and not on_profile
        keys = keys.model_copy(update={"x": 1, "y": 2}) if is_shape else keys
    if keys.x is None and table.guess(LONGITUDE) and like and like.in_degrees:
        return read_degrees(source, None, None)
    if in_degrees(source, keys.x) and (keys.x or table.guess(EAST) or not table.guess(ALONG)):
        return read_degrees(source, keys.x, keys.y)
    if on_profile or (like is None and keys.x is not None and keys.y is None):
        require(keys.y is None, f"[{source.section}] has a y, but the stations are a profile.")
        x = source.required("x", keys.x, "m", ALONG + EAST)
        if like is None and table.guess(NORTH) and fold(str(keys.x)) in map(fold, EAST):
            source.inputs.warn(
                Code.INPUT_LEFT_OUT,
                f"[stations] names x but not y, so this is a 2D profile and column "
                f"'{table.guess(NORTH)[0].heading}' is unused. For a map, name y too.",
            )
        elif like is not None and table.guess(NORTH) and not table.guess(ALONG):
            source.warn(
                Code.INPUT_LEFT_OUT,
                f"the stations are a profile, so column '{table.guess(NORTH)[0].heading}' is "
                "unused, and these points are taken to lie on its line.",
            )
        return Coordinates(x[:, None])
    is_map = table.has_geometry or (like and table.guess(EAST))
    east, north = axes.in_order(source, keys.x, keys.y)
    x = source.required("x", east, "m", EAST + (() if is_map else ALONG))
    y = source.optional("y", north, "m", NORTH)
    if y is None:
        return Coordinates(x[:, None])
    return on_map(source, np.column_stack([x, y]), isinstance(keys.x, ColumnSpec))


def ends_of_line(points: np.ndarray) -> list[int]:
    """The rows at the two ends, west first, if these rows of x and y lie along one line."""
    if len(points) < 3:
        return []
    centred = points - points.mean(axis=0)
    along, across = np.linalg.svd(centred, full_matrices=False)[2] @ centred.T
    if not np.ptp(across) < SWATH * np.ptp(along):
        return []
    return sorted([int(along.argmin()), int(along.argmax())], key=lambda row: tuple(points[row]))


class Frame:
    """The stations' frame. Calling it converts any file's coordinates into it."""

    def __init__(self, inputs: Inputs, keys: StationsKeys, stations: Coordinates) -> None:
        self.inputs = inputs
        self._some = stations[:: 1 + len(stations.values) // 1000]
        named = [one for one in (keys.crs, stations.crs) if one and not crs.is_degrees(one)]
        inputs.crs = next(iter(named), None)
        self.mixes = bool(inputs.crs) or not stations.in_degrees
        if not self.mixes:
            longitude, latitude = stations.values.T
            middle = np.degrees(np.angle(np.exp(1j * np.radians(longitude)).mean()))
            inputs.crs = (
                f"+proj=tmerc +lon_0={middle:.4f} +lat_0={latitude.mean():.4f} +datum=WGS84"
            )
        self.datum = stations.crs if stations.in_degrees else None
        self.line = None
        if ends := keys.profile_m or keys.profile_deg:
            require(stations.values.shape[1] == 2, "A profile line needs stations with x and y.")
            self.line = self.on_map(
                self.given(np.array(ends), not keys.profile_m), "The profile line"
            )
            require(np.ptp(self.line, axis=0).any(), "The profile line's two ends are the same.")
        # Outcrop further off the line than this says nothing of the section.
        self.swath = (
            0.0 if self.line is None else SWATH * np.linalg.norm(np.diff(self.line, axis=0))
        )
        self.dimensions = 1 if self.line is not None else stations.values.shape[1]

    def on_map(self, coordinates: Coordinates, what: str) -> np.ndarray:
        """Rows of x and y in metres, projected if they are in degrees. `what` is for messages."""
        require(
            not self.is_swapped(coordinates),
            f"{what} lies far from the stations, and would lie among them with its "
            f"{'longitude and latitude' if coordinates.in_degrees else 'x and y'} swapped. Name "
            "them the other way round.",
        )
        require(
            bool(self.inputs.crs) if coordinates.in_degrees else self.mixes or coordinates.crs,
            f"{what} and the stations are not both in degrees or both in metres. Name the metres' "
            'projection in [stations], as in crs = "EPSG:32631".',
        )
        return projection.bring(self.inputs, coordinates.values, coordinates.system, what)

    def is_swapped(self, coordinates: Coordinates) -> bool:
        """Whether the points are far from the stations, and most are among them once swapped."""
        points = coordinates.values[np.isfinite(coordinates.values).all(axis=1)]
        stations = self._stations_as(coordinates)
        if stations is None or not len(points):
            return False
        middle = (stations.min(axis=0) + stations.max(axis=0)) / 2
        reach = np.ptp(stations, axis=0).max()
        given, swapped = points - middle, points[:, ::-1] - middle
        if coordinates.in_degrees:
            for offsets in (given, swapped):
                offsets[:, 0] = crs.wrapped(offsets[:, 0], 0)
        is_far = (given.min(axis=0) > reach).any() or (given.max(axis=0) < -reach).any()
        return bool(is_far and (np.abs(swapped) <= reach).all(axis=1).mean() > 0.5)

    def _stations_as(self, coordinates: Coordinates) -> np.ndarray | None:
        """Some of the stations, in the system of these coordinates, if they can be put in it."""
        some = self._some
        if some.values.shape[1] != 2 or coordinates.values.shape[1] != 2:
            return None
        points = some.values
        source, target = some.system or self.inputs.crs, coordinates.system or self.inputs.crs
        if source and target and (self.mixes or coordinates.system):
            try:
                points = crs.convert(points, source, target, "")
            except InputError:
                return None
        elif some.in_degrees != coordinates.in_degrees:
            return None
        if coordinates.in_degrees:
            return np.column_stack([crs.wrapped(points[:, 0], points[0, 0]), points[:, 1]])
        return points

    def given(self, points: np.ndarray, in_degrees: bool) -> Coordinates:
        """Positions from the study's keys. Degrees are on the datum of the stations' own."""
        return Coordinates(points, in_degrees, self.datum if in_degrees else None)

    def placed(self, points: np.ndarray) -> Coordinates:
        """Rows of x and y that are on the stations' map already."""
        return Coordinates(points, crs=self.inputs.crs)

    def __call__(self, coordinates: Coordinates, what: str) -> np.ndarray:
        """Rows of x, or of x and y."""
        if coordinates.values.shape[1] == 1:
            require(self.dimensions == 1, f"{what} needs a y, as the stations form a map.")
            return coordinates.values
        points = self.on_map(coordinates, what)
        if self.line is None:
            require(self.dimensions == 2, f"{what} has a y, but the stations are a profile.")
            return points
        return self._along_and_across(points)[:, :1]

    def offset(self, coordinates: Coordinates, what: str) -> np.ndarray:
        """Each point's distance off the profile's line, or zero if there is no line."""
        if self.line is None or coordinates.values.shape[1] == 1:
            return np.zeros(len(coordinates.values))
        return np.abs(self._along_and_across(self.on_map(coordinates, what))[:, 1])

    def _along_and_across(self, points: np.ndarray) -> np.ndarray:
        assert self.line is not None
        east, north = (self.line[1] - self.line[0]) / np.linalg.norm(self.line[1] - self.line[0])
        return (points - self.line[0]) @ np.array([[east, -north], [north, east]])
