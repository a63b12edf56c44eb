"""A basin study's files as stations, boreholes and surfaces."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from geozoo.errors import InputError, require
from geozoo.formats import crs, headings, ranges, rings
from geozoo.formats.headings import ANOMALY, ELEVATION
from geozoo.formats.table import Column, labels
from geozoo.models import basin
from geozoo.models.basin.grid import surface_at
from geozoo.models.basin.inputs import MAX_STATIONS
from geozoo.models.basin.surfaces import read_at, with_y
from geozoo.models.basin.survey import positions
from geozoo.reports.sketches import Points
from geozoo.results.codes import Code
from geozoo.studies import projection
from geozoo.studies.basin.frame import Frame, read_coordinates
from geozoo.studies.basin.ground import elevations, read_surface
from geozoo.studies.basin.keys import (
    BoreholesKeys,
    DepthsKeys,
    GroundKeys,
    OutcropKeys,
    PositionsFile,
    SiteKeys,
    StationsKeys,
    number_or_prior,
)
from geozoo.studies.basin.levels import read_levels
from geozoo.studies.basin.observed import disturbance
from geozoo.studies.basin.repeats import Readings
from geozoo.studies.inputs import Inputs, Source
from geozoo.studies.keys import ColumnKey
from geozoo.studies.maps import read_rings
from geozoo.studies.priors import Prior

NAME = ("name", "borehole", "well", "hole", "id", "number", "nb", "no")
REACHED = ("reached", "reached basement", "basement reached", "hit basement", "basement")
OTHER_REACHED = ("reached bedrock", "bedrock reached", "hit bedrock")
POLYGON = ("polygon", "polygon id", "ring", "part", "shape id")
YES = {"yes", "y", "true", "t", "1", "1.0", "ja", "oui", "si", "wahr", "vrai"}
NO = {"no", "n", "false", "f", "0", "0.0", "nein", "non", "falsch", "faux"}
LOWEST_LAND = -440  # m, on the shore of the Dead Sea
ASHORE = -1  # m: a coastal station may be interpolated to just under sea level


def read_anomaly(source: Source, key: ColumnKey | None) -> np.ndarray:
    """The anomaly in mGal. Of the columns that could be it, one of observed gravity is not."""
    table, chosen = source.table, None
    if key is None:
        usual, other = (table.guess(names) for names in (ANOMALY, headings.OTHER_ANOMALY))
        usual = [column for column in usual if not table.unit_in_name(column, "m")]  # GRAV_METER
        reduced = [column for column in usual if not _is_observed(source, column)] or other
        names = [column.name for column in reduced or usual]
        reduced = reduced or ([] if usual else table.guess(headings.FREE_AIR))
        names = names or [column.name for column in reduced]
        chosen = reduced[0] if len(reduced) == 1 else source.column("anomaly", None, names)
    anomaly = source.required("anomaly", key, "mGal", (), chosen)
    said = headings.words(source.taken["anomaly"].said)
    if (
        re.search(r"\b(g ?obs|obs(erved)? g(rav\w*)?|raw|reading|absolute)\b", said)
        and "anom" not in said
    ):
        source.warn(
            Code.INPUT_ASSUMED,
            f"'{source.taken['anomaly'].heading}' is used as an anomaly. If it is observed "
            "gravity, name it as observed_gravity.",
        )
    if headings.is_free_air(said):
        source.means("a free-air anomaly, so any terrain must be one of the [[layers]]")
    return anomaly


def is_free_air(source: Source) -> bool:
    """By the anomaly's heading, or by the file's name where its values have none."""
    column = source.taken.get("anomaly")
    is_named = column and not column.is_unnamed
    return headings.is_free_air(column.said if column and is_named else source.table.path.stem)


def unused_heights(source: Source) -> list[str]:
    """The headings that speak of a height, such as "Sensor elevation", and have not been read."""
    return [
        column.heading
        for column in source.table.columns
        if re.search(r"\b(elev(ation)?|height|alt(itude)?)\b", headings.words(column.heading))
        and not source.role_of(column)
    ]


def _is_observed(source: Source, column: Column) -> bool:
    try:
        return ranges.is_observed_gravity(source.table.values(column, "mGal"))
    except InputError:
        return False


class Reader:
    """Reads the stations first, since they set the frame for the other files."""

    def __init__(self, inputs: Inputs, keys: StationsKeys) -> None:
        self.inputs = inputs
        source = inputs.table("stations", keys)
        coordinates = read_coordinates(source, keys)
        anomaly = None if keys.observed_gravity else read_anomaly(source, keys.anomaly)
        elevation = source.optional("elevation", keys.elevation, "m", ELEVATION)
        if anomaly is None:
            anomaly = disturbance(source, keys, coordinates, elevation)
        self.has_elevations = elevation is not None
        self._is_free_air = is_free_air(source)
        if elevation is None:
            elevation = np.zeros_like(anomaly)
            if heights := unused_heights(source):
                source.warn(
                    Code.INPUT_LEFT_OUT,
                    f"no column is read as the stations' elevation. If it is "
                    f'{" or ".join(map(repr, heights))}, write elevation = "..." in [stations].',
                )
        noise = None
        if keys.noise_mgal is None:
            inputs.defaults.append("stations.noise_mgal is not given, so the noise is inferred.")
        elif not isinstance(keys.noise_mgal, Prior):
            noise = source.number_or_column("noise_mgal", keys.noise_mgal, "mGal")
            for row in np.flatnonzero(noise <= 0)[:1]:
                place = f"{source.table.path}, line {source.table.lines[row]}"
                raise InputError(f"{place}: the noise is {noise[row]:g}, but must be positive.")
        rows = np.flatnonzero(
            source.complete_rows(*coordinates.values.T, anomaly, elevation, noise)
        )
        if keys.window_deg:
            require(coordinates.in_degrees, "window_deg needs stations in longitude and latitude.")
            rows = self._crop(
                rows, *_in_one_turn(coordinates.values[rows], keys.window_deg), "window_deg"
            )
        self.like, self.frame = coordinates, Frame(inputs, keys, coordinates[rows])
        if keys.window_m:
            points = self.frame(coordinates[rows], "[stations]")
            if len(keys.window_m) == 4 and self.frame.line is not None:
                points = self.frame.on_map(coordinates[rows], "[stations]")
            rows = self._crop(rows, points, keys.window_m, "window_m")
        if inputs.crs and coordinates.system != inputs.crs:
            inputs.read.append(f"  projected to metres with {crs.name(inputs.crs)}")
        points = self.frame(coordinates[rows], "[stations]")
        if coordinates.values.shape[1] == 2:
            projection.warn_of_distortion(
                inputs, self.frame.on_map(coordinates[rows], "[stations]")
            )
        require(
            len(rows) <= MAX_STATIONS or len(np.unique(points.round(1), axis=0)) <= MAX_STATIONS,
            f"{source.table.path}: {len(rows):,} stations is too many, as the limit is "
            f"{MAX_STATIONS:,}. Crop them with window_m, and run the survey in parts.",
        )
        inputs.sketches.append(Points("stations", points, anomaly[rows], "Anomaly (mGal)"))
        self.readings = Readings.at(
            np.column_stack([points, elevation[rows]]),
            anomaly[rows],
            None if noise is None else noise[rows],
            source.places("anomaly", rows),
        )
        self.stations = self._merge_repeats(points, elevation[rows])
        self.hole_places: dict[str, str] = {}  # by name
        if isinstance(keys.noise_mgal, Prior):
            prior = number_or_prior("stations.noise_mgal", keys.noise_mgal)
            self.stations = replace(self.stations, noise=prior)

    def _crop(
        self, rows: np.ndarray, points: np.ndarray, window: list[float], key: str
    ) -> np.ndarray:
        """Those of the rows whose points lie in the window."""
        wanted = "[first x, last x]" if points.shape[1] == 1 else "[west, east, south, north]"
        require(len(window) == 2 * points.shape[1], f"stations.{key} must be {wanted}.")
        inside = ((points >= window[::2]) & (points <= window[1::2])).all(axis=1)
        span = ", ".join(
            f"{v:.7g}" for pair in zip(points.min(0), points.max(0), strict=True) for v in pair
        )
        require(
            inside.sum() >= 3,
            f"stations.{key} holds {inside.sum()} stations. It is {wanted}, and the stations "
            f"span [{span}].",
        )
        self.inputs.read.append(f"  {key} holds {inside.sum()} of {inside.size} rows")
        return rows[inside]

    def _merge_repeats(self, points: np.ndarray, elevation: np.ndarray) -> basin.Stations:
        readings = self.readings
        first = readings.first
        if repeats := len(points) - first.size:
            self.inputs.read.append(
                f"  {repeats} repeated readings were averaged into their stations "
                f"(largest departure {np.abs(readings.departures).max():.2g} mGal)"
            )
            self.inputs.findings += readings.disagreements()
        return basin.Stations(
            anomaly=readings.mean,
            elevation=elevation[first],
            noise=readings.least_noise,
            **as_xy(points[first]),
        )

    def points(self, source: Source, keys: PositionsFile) -> np.ndarray:
        """A table's positions in the stations' frame: rows of x, or of x and y."""
        return self.frame(read_coordinates(source, keys, self.like), f"[{source.section}]")

    def outline(self, keys: PositionsFile) -> np.ndarray:
        require(self.frame.dimensions == 2, "A profile takes basin.extent_m, not an [outline].")
        source = self.inputs.table("outline", keys)
        coordinates = read_coordinates(source, keys, self.like)
        corners = np.where(
            (coordinates.values == 999).all(axis=1)[:, None], np.nan, coordinates.values
        )
        return rings.join(
            read_rings(source, self.frame(replace(coordinates, values=corners), "[outline]"))
        )

    def ground(self, keys: GroundKeys, outline: np.ndarray | None) -> np.ndarray:
        """Rows of position and elevation. Stations with no elevations are stood on it."""
        places = positions(self.stations)
        area = places if outline is None else np.vstack([places, outline])
        read = partial(elevations, keys=keys)
        rows = read_surface(self.inputs, "ground", keys, read, self.frame, self.like, area)
        self.inputs.sketches.append(Points("ground", rows[:, :-1], rows[:, -1], "Elevation (m)"))
        if not self.has_elevations:
            self._stand(read_at(rows, places), keys)
        return rows

    def _stand(self, ground: np.ndarray, keys: GroundKeys) -> None:
        """Put the stations on the ground, or at sea level where that is a sea floor."""
        is_sea = (
            self._is_free_air
            or ground.min() < LOWEST_LAND
            or headings.is_named(self.inputs.path(keys.file), headings.SEA_FLOOR)
        )
        self.stations = replace(self.stations, elevation=ground.clip(0) if is_sea else ground)
        if not (count := (ground < ASHORE).sum()):
            return
        self.has_elevations = is_sea  # they are no longer just the ground's
        taken, other = "at sea level, as on a ship", "on the sea floor or on dry land"
        if not is_sea:
            taken, other = "on it, as on dry land", "on a ship"
        self.inputs.warn(
            Code.INPUT_ASSUMED,
            f"The stations have no elevations, and at {count:,} of them the [ground] is below sea "
            f"level, by up to {-ground.min():.0f} m. Those are put {taken}. If they were {other}, "
            "give them a column of elevations.",
        )

    def site(self, keys: SiteKeys) -> Any:
        metres = [value for value in (keys.x_m, keys.y_m) if value is not None]
        degrees = [value for value in (keys.longitude_deg, keys.latitude_deg) if value is not None]
        require(
            (keys.x_m is not None and not degrees) or (len(degrees) == 2 and not metres),
            f"Site '{keys.name}' needs x_m (and y_m on a map), or longitude_deg and latitude_deg.",
        )
        coordinates = self.frame.given(np.array([metres or degrees]), in_degrees=not metres)
        place = self.frame(coordinates, f"Site '{keys.name}'")
        self.inputs.sketches.append(Points(keys.name, place, style="marks"))
        return place[0].squeeze().tolist()

    def levels(
        self, source: Source, keys: DepthsKeys, points: np.ndarray, problem: basin.Basin
    ) -> tuple[np.ndarray, bool]:
        """As `read_levels`, for rows at these points."""
        level, by_elevation = read_levels(source, keys, lambda: ground_at(points, problem))
        if by_elevation and not self.has_elevations and not problem.setup.columns[:, 4].any():
            source.warn(
                Code.INPUT_ASSUMED,
                "its levels are counted from sea level, and with no elevations the ground is taken "
                "to be there too. If it is not, give stations.elevation or [ground].",
            )
        return level, by_elevation

    def truth(self, keys: DepthsKeys, problem: basin.Basin) -> np.ndarray:
        """Each cell's mean known depth, or NaN."""
        source = self.inputs.table("truth", keys)
        points = self.points(source, keys)
        level, by_elevation = self.levels(source, keys, points, problem)
        rows = source.complete_rows(*points.T, level)
        cell = problem.setup.grid.cell_at(with_y(points[rows]))
        require((cell >= 0).any(), f"{source.table.path}: no point lies in the basin's grid.")
        totals = (
            np.bincount(cell[cell >= 0], v, len(problem.setup.columns))
            for v in (level[rows][cell >= 0], None)
        )
        with np.errstate(invalid="ignore"):
            mean = next(totals) / next(totals)
        label = "Basement elevation (m)" if by_elevation else "Depth (m)"
        self.inputs.sketches.append(Points("truth", points[rows], level[rows], label))
        depth = (problem.setup.columns[:, 4] - mean).clip(0) if by_elevation else mean
        source.record(
            f"depths below the ground: {np.nanmin(depth):.0f} to {np.nanmax(depth):.0f} m"
        )
        return depth

    def boreholes(self, keys: BoreholesKeys, problem: basin.Basin) -> basin.Boreholes:
        source = self.inputs.table("boreholes", keys)
        coordinates = read_coordinates(source, keys, self.like)
        points, offset = (
            self.frame(coordinates, "[boreholes]"),
            self.frame.offset(coordinates, "[boreholes]"),
        )
        level, by_elevation = self.levels(source, keys, points, problem)
        error = source.number_or_column("error_m", keys.error_m, "m")
        if "error_m" not in keys.model_fields_set:
            self.inputs.defaults.append(f"boreholes.error_m is {keys.error_m} m.")
        if "error_percent" not in keys.model_fields_set:
            self.inputs.defaults.append(f"boreholes.error_percent is {keys.error_percent:g}.")
        rows = source.complete_rows(*points.T, level, error)
        names = row_names(source, keys.name, rows)
        places = source.places("depth", rows)
        self.hole_places = {name: places.of(row) for row, name in enumerate(names)}
        self.inputs.sketches.append(Points("boreholes", points[rows], style="marks"))
        holes = basin.Boreholes(
            depth=0 if by_elevation else level[rows],
            error=error[rows],
            reached=self._reached(source, keys.reached, rows),
            names=names,
            relative_error=keys.error_percent / 100,
            offset=offset[rows],
            off_profile_slope=keys.off_profile_slope,
            **as_xy(points[rows]),
        )
        if by_elevation:
            top = ground_at(points[rows], problem)
            if (above := level[rows] > top + 2 * holes.error).any():
                self.inputs.warn(
                    Code.INPUT_INCONSISTENT,
                    f"Basement lies above the model's ground at borehole "
                    f"{', '.join(np.array(names)[above])}, so its depth is taken as 0.",
                )
            holes = replace(holes, depth=(top - level[rows]).clip(0))
        source.record(
            f"depths below the ground: {holes.depth.min():.0f} to {holes.depth.max():.0f} m"
        )
        return holes

    def outcrop(self, keys: OutcropKeys) -> basin.Outcrop:
        """Points, or the corners of polygons if a column says which polygon each belongs to."""
        source = self.inputs.table("outcrop", keys)
        coordinates = read_coordinates(source, keys, self.like)
        rows = source.complete_rows(*coordinates.values.T)
        points = self.frame(coordinates[rows], "[outcrop]")
        self.inputs.sketches.append(Points("outcrop", points, style="marks"))
        key = keys.polygon
        column = None if isinstance(key, bool) else source.column("polygon", key, POLYGON)
        if column is None and key is not True:
            self.inputs.read.append(f"  {len(points)} points")
            near = self.frame.offset(coordinates[rows], "[outcrop]") <= self.frame.swath
            far = f"lie over {self.frame.swath:.0f} m off the profile's line"
            require(near.any(), f"{source.table.path}: all its points {far}.")
            if not near.all():
                self.inputs.warn(
                    Code.INPUT_LEFT_OUT, f"{(~near).sum()} outcrop points {far}, and are unused."
                )
            return basin.Outcrop(**as_xy(points[near]))
        require(
            self.frame.line is None or coordinates.values.shape[1] == 1,
            "On a profile, give each stretch of outcrop as its two distances along the line, or "
            "give points.",
        )
        owner = labels(column.cells)[rows] if column else np.zeros(len(points))
        polygons = [points[owner == name] for name in dict.fromkeys(owner)]
        if self.frame.dimensions == 2:
            polygons = [rings.join(rings.split(corners) or [corners]) for corners in polygons]
        self.inputs.read.append(f"  polygons: {len(polygons)}")
        return basin.Outcrop(polygons=polygons)

    def _reached(self, source: Source, key: bool | str | int | None, rows: np.ndarray) -> Any:
        """Whether each hole reached basement, from one value or a column of yes and no."""
        if isinstance(key, bool):
            return key
        column = source.column("reached", key, REACHED) or source.column(
            "reached", None, OTHER_REACHED
        )
        if column is None:
            self.inputs.defaults.append("boreholes.reached is not given, so all reached basement.")
            return True
        for row in np.flatnonzero(rows):
            require(
                column.cells[row].lower() in YES | NO,
                f"{source.table.path}, line {source.table.lines[row]}, column '{column.name}': "
                f"'{column.cells[row]}' does not say if basement was reached. Write yes or no.",
            )
        reached = np.array([cell.lower() in YES for cell in column.cells])[rows]
        self.inputs.read.append(
            f"  reached: '{column.name}', yes for {reached.sum()} of {reached.size}"
        )
        return reached


def _in_one_turn(points: np.ndarray, window: list[float]) -> tuple[np.ndarray, list[float]]:
    """Degrees and a window, with longitudes that run on eastward from its west side."""
    west, east, *rest = window
    east += 360 * (west > 0 > east or west > 180 > east)  # it crosses the end of a turn
    longitude = crs.wrapped(points[:, 0], (west + east) / 2)
    return np.column_stack([longitude, points[:, 1]]), [west, east, *rest]


def ground_at(points: np.ndarray, problem: basin.Basin) -> np.ndarray:
    """The model's ground at each point, or NaN where the point has no position."""
    known, top = np.isfinite(points).all(axis=1), np.full(len(points), np.nan)
    setup = problem.setup
    top[known] = surface_at(with_y(points[known]), setup.grid.centres, setup.columns[:, 4])
    return top


def row_names(source: Source, key: str | int | None, rows: np.ndarray) -> list[str]:
    """A name for each row that the mask chooses: from the name column, or else its line."""
    column = source.column("name", key, NAME)
    return [
        (column and column.cells[i]) or f"line {source.table.lines[i]}"
        for i in np.flatnonzero(rows)
    ]


def as_xy(points: np.ndarray) -> dict[str, Any]:
    """The points as the keyword arguments `x` and, on a map, `y`."""
    return dict(zip("xy", points.T, strict=False))
