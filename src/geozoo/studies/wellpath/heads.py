"""A wellhead and its survey's north, in the study's coordinate system."""

from dataclasses import dataclass, replace

import numpy as np

from geozoo.errors import InputError
from geozoo.formats import crs, deviation, headings
from geozoo.formats.grid import turned
from geozoo.formats.table import Table
from geozoo.models.wellpath import Survey
from geozoo.results.codes import Code
from geozoo.studies import projection
from geozoo.studies.deviation import DeviationKeys, TiedSurvey
from geozoo.studies.inputs import Inputs, Source
from geozoo.studies.well_tables import stated_datum
from geozoo.studies.wellpath.keys import WellKeys

LEAST_TURN = 0.01  # degrees
SAME_PLACE = 0.5  # m


@dataclass(frozen=True)
class Head:
    """The position of measured depth 0, in metres."""

    place: tuple[float, float]
    elevation: float
    as_written: tuple[float, float]  # in the system of the survey's own columns


def read(inputs: Inputs, keys: WellKeys, survey: Table | None, logs: Table) -> Head:
    """Each of x, y and elevation: by its key, or else the survey's header, or else the logs'."""
    tables = [table for table in (survey, logs) if table]
    stated = [(table, _stated(table)) for table in tables]
    heights = [keys.elevation_m, *(head[2] for _, head in stated)]
    elevation = next((height for height in heights if height is not None), None)
    given = np.array([keys.x_m, keys.y_m], float)
    place = written = np.full(2, np.nan)
    for table, head in [one for one in stated if None not in one[1][:2]][:1]:
        written = np.array(head[:2], float)
        place = _converted(inputs, keys, written, deviation.system_of(table))
        if np.hypot(*(given - written)) < SAME_PLACE < np.hypot(*(given - place)):
            inputs.warn(
                Code.INPUT_INCONSISTENT,
                f"'{keys.name}' has the x_m and y_m of {table.path.name}, which is in another "
                f"system than the seismic. That puts it {np.hypot(*(given - place)):.0f} m off. "
                "Remove the two keys, and the wellhead is converted.",
            )
    is_converted = np.isfinite(place).all() and not np.array_equal(place, written)
    x, y = np.where(np.isnan(given), place, given).tolist()
    if np.isnan([x, y]).any() or elevation is None:
        raise InputError(
            f"Well '{keys.name}' needs x_m, y_m and elevation_m: the position of measured "
            "depth 0, and its height above the seismic's datum."
        )
    return Head((x, y), elevation, tuple(written) if is_converted else (x, y))


def _stated(table: Table) -> list[float | None]:
    x, y, height = deviation.wellhead(table)
    if x is None or y is None:
        x, y = table.facts.get("x"), table.facts.get("y")
    return [x, y, stated_datum(table) if height is None else height]


def _converted(inputs: Inputs, keys: WellKeys, point: np.ndarray, system: str | None) -> np.ndarray:
    if system and not inputs.crs and keys.x_m is not None:
        return point  # the keys place the well, so the seismic need not be in this system
    what = f"The wellhead of '{keys.name}'"
    moved = projection.bring(inputs, point[None], system, what)[0]
    if system and inputs.crs and keys.x_m is None and not np.array_equal(moved, point):
        inputs.read.append(f"  its wellhead is converted from {crs.name(system)}")
    return moved


def on_study_grid(source: Source, keys: DeviationKeys, survey: Survey) -> Survey:
    """The survey, turned if its azimuths are from the grid north of another system."""
    own, system = deviation.system_of(source.table), source.inputs.crs
    x, y, _ = _stated(source.table)
    if not (own and system and x and y) or keys.convergence_deg is not None or _is_true(source):
        return survey
    point = np.array([x, y])
    moved = crs.convert(point[None], own, system, "The wellhead")[0]
    turn = crs.convergence(own, point) - crs.convergence(system, moved)
    if abs(turn) < LEAST_TURN:
        return survey
    source.record(f"turned by {turn:+.2f} degrees, from the grid north of {crs.name(own)}")
    if isinstance(survey, TiedSurvey):
        survey = replace(survey, shift=np.r_[turned(survey.shift[:2], -turn), survey.shift[2]])
    return replace(survey, azimuth=(survey.azimuth + turn) % 360)


def _is_true(source: Source) -> bool:
    """Whether the table's azimuths are from true or magnetic north."""
    north = headings.north(source.taken["azimuth"].said, source.table.header)
    return north in ("true", "magnetic")


def convergence(inputs: Inputs, keys: WellKeys, source: Source | None, head: Head) -> float:
    """True azimuth less the survey's, in degrees: by its key, or else by the study's system."""
    if keys.errors.model != "mwd" or not (source and keys.deviation):
        return 0.0
    if keys.deviation.convergence_deg is not None:
        return keys.deviation.convergence_deg
    if _is_true(source):
        return 0.0  # they have not been turned to the grid
    if inputs.crs:
        return crs.convergence(inputs.crs, np.array(head.place))
    inputs.defaults.append(
        f"With no crs for the seismic, the ISCWSA model of '{keys.name}' takes grid north as true."
    )
    return 0.0
