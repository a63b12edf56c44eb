"""A deviation survey's table as a survey from the wellhead, with azimuths from grid north."""

import re
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from pydantic import Field

from geozoo.errors import InputError, require
from geozoo.formats import deviation, headings
from geozoo.formats.table import Column, fold
from geozoo.models.wellpath import Survey
from geozoo.reports.sketches import Curve
from geozoo.results.codes import Code
from geozoo.studies.inputs import Source
from geozoo.studies.keys import ColumnKey, ColumnSpec
from geozoo.studies.swerves import warn_of_wild_station
from geozoo.studies.well_tables import WellTable, require_one_well

STEEP_START, UPRIGHT = 5, 15  # degrees
LEAST_MISS = {"vertical": 2.0, "lateral": 5.0}  # m


class DeviationKeys(WellTable):
    wanted = deviation.INCLINATION + deviation.AZIMUTH

    depth: ColumnKey | None = Field(None, description="The measured depths.")
    inclination: ColumnKey | None = Field(None, description="The inclinations from the vertical.")
    dip_from: Literal["horizontal", "vertical"] | None = Field(
        None,
        description="What the angles of `inclination` are counted from. It is needed only for a "
        "column of dips that could be either.",
    )
    azimuth: ColumnKey | None = Field(
        None,
        description="The azimuths. They are from grid north unless the heading or the next two "
        "keys say otherwise.",
    )
    convergence_deg: float | None = Field(
        None,
        description="True azimuth less grid azimuth. It is subtracted from azimuths that are "
        "from true north.",
    )
    declination_deg: float | None = Field(
        None, description="True azimuth less magnetic azimuth. It is added to magnetic azimuths."
    )


@dataclass(frozen=True, eq=False, repr=False)
class TiedSurvey(Survey):
    """A survey that starts down the hole, where its table gives its position."""

    shift: Any  # east, north and down, from where one arc would put the first station

    def position(self, depth: Any) -> np.ndarray:
        """As for any survey, with the shift taken up gradually above the first station."""
        share = (np.asarray(depth, dtype=float) / self.depth[1]).clip(0, 1)
        return super().position(depth) + share[..., None] * self.shift


@dataclass(frozen=True, eq=False, repr=False)
class DepthsSurvey(Survey):
    """A hole of which only the vertical depths are known. It is put under its wellhead."""

    vertical: Any  # at each station

    def position(self, depth: Any) -> np.ndarray:
        """Straight between stations, and straight on past the last."""
        along = np.asarray(depth, dtype=float)
        slope = np.diff(self.vertical[-2:])[0] / np.diff(self.depth[-2:])[0]
        down = np.interp(along, self.depth, self.vertical) + along.clip(max=0)
        down = down + slope * (along - self.depth[-1]).clip(0)
        return down[..., None] * np.array([0, 0, 1])


def read_survey(
    source: Source, keys: DeviationKeys, head: tuple | None = None, lateral: bool = True
) -> Survey:
    """The survey. `head` is the wellhead's x and y; without `lateral`, only depths matter."""
    table = source.table
    if keys.inclination is None and deviation.has_depths_only(table):
        return _from_depths(source, keys, lateral)
    columns = [_depth(source, keys), _inclination(source, keys)]
    written = source.required("azimuth", keys.azimuth, "degree", (), _azimuth_column(source, keys))
    columns.append(np.where((columns[1] == 0) & np.isnan(written), 0, written))
    turn = _turn_to_grid(source, keys, lateral)
    require_one_well(source, columns[0])
    rows = np.flatnonzero(source.complete_rows(*columns))
    rows = rows[np.diff(np.array(columns)[:, rows], prepend=np.nan).any(axis=0)]  # repeated rows
    depth, inclination, azimuth = (column[rows] for column in columns)
    try:
        survey = Survey(depth, inclination, (azimuth + turn) % 360 if turn else azimuth)
    except InputError as error:
        raise InputError(f"{table.path}: {error}") from None
    if 0 < inclination.max() < np.pi and np.abs(azimuth).max() < 2 * np.pi:
        source.warn(Code.INPUT_ASSUMED, "its angles are read as degrees, but may be radians.")
    if lateral:
        warn_of_wild_station(source, survey, np.array(table.lines)[rows])
    listed = _listed_positions(source, keys)[rows]
    if depth[0] > 0:
        survey = _tied_in(source, survey, listed[0], head)
    elif inclination[0] > 80:
        source.warn(
            Code.INPUT_UNLIKELY,
            "it is horizontal at the surface. Inclination is counted from straight down.",
        )
    _compare(source, survey.position(depth), listed, turn, lateral)
    east, north, down = survey.position(survey.depth).T
    sketch = Curve(table.path.name, np.hypot(east, north), down, "Offset (m)", "TVD (m)")
    source.inputs.sketches.append(sketch)
    return survey


def _from_depths(source: Source, keys: DeviationKeys, lateral: bool) -> Survey:
    """A table of MD and TVD, which is all that a tie needs."""
    table = source.table
    require(
        not lateral,
        f"{table.path}: a well's path needs inclinations and azimuths; {table.listing()} Name "
        f'them with inclination = "..." and azimuth = "..." in [{source.section}], or export the '
        "full survey.",
    )
    depth = _depth(source, keys)
    down = _listed_positions(source, keys)[:, 2]
    require_one_well(source, depth)
    rows = np.unique(np.c_[depth, down][source.complete_rows(depth, down)], axis=0)
    depth, down = (rows if rows[0, 0] <= 0 else np.vstack([[0, 0], rows])).T
    require(
        abs(down[0]) < 1 and (np.abs(np.diff(down)) <= np.diff(depth) + 0.5).all(),
        f"{table.path}: its vertical depths do not start with the measured ones, or outrun them. "
        "Give both from the rig floor, in one unit.",
    )
    try:
        survey = DepthsSurvey(depth, 0, 0, down)
    except InputError as error:
        raise InputError(f"{table.path}: {error}") from None
    source.record(f"no angles, so its own vertical depths are used, down to {down.max():.7g} m")
    source.inputs.sketches.append(Curve(table.path.name, depth, down, "MD (m)", "TVD (m)"))
    return survey


def _depth(source: Source, keys: DeviationKeys) -> np.ndarray:
    named = source.table.guess(deviation.DEPTH)
    measured = [column for column in named if column.depth_kind == "md"]
    depth = source.required(
        "depth", keys.depth, "m", deviation.DEPTH, measured[0] if len(measured) == 1 else None
    )
    column = source.taken["depth"]
    require(
        column.depth_kind in ("md", None),
        f"{source.table.path}: '{column.heading}' is "
        f"{headings.DEPTH_KINDS.get(column.depth_kind)}, "
        f'but a survey needs measured depth. Name that column with depth = "...".',
    )
    source.means("measured depth")
    return depth


def _inclination(source: Source, keys: DeviationKeys) -> np.ndarray:
    """Miners give the dip, which is counted from the horizontal."""
    names = deviation.INCLINATION if source.table.guess(deviation.INCLINATION) else deviation.DIP
    angles = source.required("inclination", keys.inclination, "degree", names)
    first, column = angles[np.isfinite(angles)][0], source.taken["inclination"]
    origin = keys.dip_from or (_dip_origin(column, first) if _is_dip(column) else "vertical")
    if origin is None:
        question = (
            f"a dip of {first:g} degrees could be from the horizontal or from the vertical. Write "
            f'dip_from = "horizontal" or dip_from = "vertical" in [{source.section}].'
        )
        require(keys.inclination is not None, f"{source.table.path}: {question}", "dip_unclear")
        source.warn(Code.INPUT_ASSUMED, f"{question} It is taken to be from the vertical.")
    if origin != "horizontal":
        return angles
    source.means("dip from the horizontal")
    return 90 + angles if first < 0 else 90 - angles


def _is_dip(column: Column) -> bool:
    return headings.words(column.name).startswith("dip")


def _dip_origin(column: Column, first: float) -> str | None:
    """By the heading; or else by the first station, if only one reading makes it nearly upright."""
    if said := re.search("horizontal|vertical", headings.words(column.said)):
        return said[0]
    return (
        "vertical" if 0 <= first <= UPRIGHT else None if 0 < first < 90 - UPRIGHT else "horizontal"
    )


def _azimuth_column(source: Source, keys: DeviationKeys) -> Column | None:
    """Of several, that from grid north, or else a plain one, or else that from true north."""
    if keys.azimuth is not None:
        return None
    names = (deviation.GRID_AZIMUTH, deviation.AZIMUTH, deviation.OTHER_AZIMUTH)
    found = list(dict.fromkeys(column for some in names for column in source.table.guess(some)))
    for north in ("grid", None, "true", "magnetic"):
        if same := [column for column in found if headings.north(column.said) == north]:
            return source.column("azimuth", None, [c.name for c in same]) if same[1:] else same[0]
    return None


def _turn_to_grid(source: Source, keys: DeviationKeys, lateral: bool) -> float:
    """The degrees to add to the table's azimuths."""
    north = headings.north(source.taken["azimuth"].said, source.table.header)
    turn = (keys.declination_deg or 0) - (keys.convergence_deg or 0)
    source.means(
        (f"from {north} north" if north else "taken to be from grid north")
        + (f", turned by {turn:+g} degrees" if turn else "")
    )
    if not lateral:
        return turn
    require(
        north != "magnetic" or (keys.declination_deg, keys.convergence_deg) != (None, None),
        f"{source.table.path}: its azimuths are from magnetic north. In [{source.section}] give "
        "declination_deg, which is true less magnetic azimuth, and convergence_deg, which is true "
        "less grid azimuth.",
    )
    if north in ("true", "magnetic") and keys.convergence_deg is None:
        source.warn(
            Code.INPUT_ASSUMED,
            "its azimuths from true north are used as grid azimuths. Give "
            "deviation.convergence_deg, which is true less grid azimuth.",
        )
    if (north == "grid" and turn) or (north == "true" and keys.declination_deg):
        source.warn(
            Code.INPUT_INCONSISTENT,
            f"its azimuths are from {north} north already, but are turned by {turn:+g}.",
        )
    return turn


def _listed_positions(source: Source, keys: DeviationKeys) -> np.ndarray:
    """Rows of the table's own east, north and vertical depth, with NaN where it has none."""
    table, listed = source.table, np.full((len(source.table.lines), 3), np.nan)
    given = keys.depth.unit if isinstance(keys.depth, ColumnSpec) else None
    depth_unit = (
        given or source.taken["depth"].unit or headings.stated_unit(table.header, "depth", "m")
    )
    for axis, groups in enumerate(
        (deviation.EAST_OFFSET, deviation.NORTH_OFFSET, [deviation.VERTICAL_DEPTH])
    ):
        for column in (column for names in groups for column in table.guess(names)):
            if source.role_of(column) or (axis == 2 and column.depth_kind != "tvd"):
                continue
            unit = column.unit or table.unit_in_name(column, "m") or depth_unit
            try:
                listed[:, axis] = table.values(column, "m", unit)
            except InputError:
                continue  # these columns only check the angles, so need not be readable
            listed[:, axis] *= -1 if fold(column.name) in ("west", "south") else 1
            break
    return listed


def _tied_in(source: Source, survey: Survey, first: np.ndarray, head: tuple | None) -> Survey:
    """The survey moved to the first station's stated position, as far as that is possible."""
    depth, inclination, down = survey.depth[1], survey.inclination[1], first[2]
    reach = np.sqrt(max(depth**2 - np.nan_to_num(down) ** 2, 0)) + 1
    offsets = [first[:2], first[:2] - np.array(head or (np.nan, np.nan), float)]
    offset = next((one for one in offsets if np.hypot(*one) <= reach), np.full(2, np.nan))
    # A hole that is shorter in TVD must have gone sideways. If it has not, the datum differs.
    has_strayed = (
        np.hypot(*offset) > (depth - down) / 2 if np.isfinite(offset).all() else inclination > 2
    )
    is_sound = 0 < down <= depth + 0.5 and (depth - down < 1 or has_strayed)
    stated = np.r_[offset, down if is_sound else np.nan]
    shift = np.nan_to_num(stated - survey.position(depth))
    if np.isfinite(down) and not is_sound:
        source.warn(
            Code.INPUT_INCONSISTENT,
            f"at {depth:g} m it gives a vertical depth of {down:g} m, which its other columns do "
            "not bear out, so that is not used. Check that both have one datum.",
        )
    if inclination > STEEP_START and np.isnan(stated).any():
        source.warn(
            Code.INPUT_ASSUMED,
            f"it starts at {depth:g} m, already inclined {inclination:g} degrees. The hole above "
            "is guessed as one arc; add the stations from the surface, or columns of TVD, north "
            "and east.",
        )
    if np.linalg.norm(shift) < 0.5:
        return survey
    tied = TiedSurvey(survey.depth, survey.inclination, survey.azimuth, shift)
    source.inputs.read.append(
        f"  tied in at {depth:g} m by its own columns: east, north and TVD are "
        + ", ".join(f"{value:.1f}" for value in tied.position(depth))
    )
    return tied


def _compare(
    source: Source, found: np.ndarray, listed: np.ndarray, turn: float, lateral: bool
) -> None:
    """Warn where the angles and the table's own positions describe different holes."""
    miss = (listed - found)[np.isfinite(listed[:, 2]), 2]
    if miss.size and np.ptp(miss) > LEAST_MISS["vertical"]:
        source.warn(
            Code.INPUT_INCONSISTENT,
            f"its angles give vertical depths up to {np.ptp(miss):.0f} m from its own column of "
            "them. Check the columns and their units.",
        )
    known = np.isfinite(listed[:, :2]).all(axis=1)
    if lateral and known.any():
        ours, theirs = ((xy[known, :2] - xy[known][0, :2]) @ [1, 1j] for xy in (found, listed))
        # Its offsets may be from the same north as its azimuths.
        apart = min(np.abs(ours * np.exp(1j * np.radians(a)) - theirs).max() for a in (0, turn))
        if apart > max(LEAST_MISS["lateral"], 0.005 * np.abs(ours).max()):
            source.warn(
                Code.INPUT_INCONSISTENT,
                f"its angles put the hole up to {apart:.0f} m from its own columns of east and "
                "north. Check which north the azimuths are from, their quadrants, and the units.",
            )
