"""A time-depth table: which depth it gives, from what datum, and which time."""

import re
from collections.abc import Sequence

import numpy as np
from pydantic import Field

from geozoo.errors import InputError
from geozoo.formats import deviation, headings
from geozoo.formats.headings import DepthKind
from geozoo.formats.table import Column, Table, fold
from geozoo.reports.sketches import Curve
from geozoo.results.codes import Code
from geozoo.studies.inputs import Source
from geozoo.studies.keys import ColumnKey
from geozoo.studies.seismic import TIME, two_way_time
from geozoo.studies.well_tables import WellTable, depth_kind, require_one_well

SPEEDS = (1000, 8000)  # m/s, on average from the surface
PICKING_ERROR = 2.0  # ms
DEPTHS = (deviation.VERTICAL_DEPTH, deviation.DEPTH, deviation.SUBSEA, ("z", "elevation"))
FROM_SEISMIC: tuple[DepthKind | None, ...] = ("tvdsrd", "tvdss", None, "tvd", "md")  # best first


class CheckshotsKeys(WellTable):
    wanted = TIME

    vertical_depth: ColumnKey | None = Field(None, description="The vertical depths.")
    time: ColumnKey | None = Field(None, description="The travel times.")
    datum_m: float = Field(
        0.0,
        description="A length that is added to the depths, to bring them to the datum of the "
        "logs in a tie, or of the seismic in a well path study.",
    )
    one_way: bool = Field(
        False,
        description="Whether the times are one-way. If it is given, it overrides the heading.",
    )

    @property
    def has_datum(self) -> bool:
        return "datum_m" in self.model_fields_set

    def times(self, source: Source) -> np.ndarray:
        """Two-way times in ms."""
        one_way = self.one_way if "one_way" in self.model_fields_set else None
        time = two_way_time(source, self.time, TIME, one_way)
        if np.nanmedian(time) < 0:
            source.means("negative, as Petrel writes them, so turned over")
            return -time
        return time


def guess_depth(source: Source, preferred: Sequence[DepthKind | None]) -> Column | None:
    """The column of the first kind of depth that the table has."""
    found = dict.fromkeys(column for names in DEPTHS for column in source.table.guess(names))
    for kind in preferred:
        same = [c for c in found if kind_of(c) == kind and not source.role_of(c) and any(c.cells)]
        if same:
            names = [column.name for column in same]
            return source.column("vertical_depth", None, names) if same[1:] else same[0]
    return None


def kind_of(column: Column) -> DepthKind | None:
    """Heights and depths below sea level differ only in sign, so are one kind."""
    is_subsea = column.depth_kind == "elevation" or (
        not column.depth_kind and fold(column.name) == "z"
    )
    return "tvdss" if is_subsea else column.depth_kind


def stated_kind(table: Table, column: Column) -> DepthKind | None:
    """As `kind_of`, with what the text above the table adds."""
    kind = depth_kind(table, column)
    kind = kind if kind not in (None, "elevation") else kind_of(column)
    if kind is None and (named := re.search("tvds(s|rd)", fold(table.header))):
        is_mixed = headings.depth_kind(table.header) == "md"
        return "md" if is_mixed else headings.depth_kind(named[0])
    return kind


def read_depths(
    source: Source, role: str, key: ColumnKey | None, chosen: Column | None
) -> tuple[np.ndarray, DepthKind | None]:
    """Depths in metres, positive down, and which kind they say they are."""
    depth = source.required(role, key, "m", (), chosen)
    kind = stated_kind(source.table, source.taken[role])
    if np.nanmedian(depth) < 0:
        depth, kind = -depth, kind or "tvdss"
        source.means("negative, so turned over")
    source.means(headings.DEPTH_KINDS.get(kind, ""))
    require_one_well(source, depth)
    return depth, kind


def lines_of(source: Source, depth: np.ndarray, time: np.ndarray) -> np.ndarray:
    """The line in the file of each of `rows_of`, in order of depth."""
    is_complete = np.isfinite(depth + time)
    return np.array(source.table.lines)[is_complete][depth[is_complete].argsort(kind="stable")]


def warn_of_impossible_intervals(
    source: Source, depth: np.ndarray, time: np.ndarray, span: tuple[float, float]
) -> None:
    """Of neighbouring rows, within this span of depth, between which no rock has the speed."""
    lines = lines_of(source, depth, time)
    rows = np.c_[depth, time][np.isfinite(depth + time)]
    depth, time = rows[rows[:, 0].argsort(kind="stable")].T
    thickness = np.diff(depth)
    interval = np.diff(time)
    is_odd = (interval + PICKING_ERROR < 2000 * thickness / SPEEDS[1]) | (
        interval - PICKING_ERROR > 2000 * thickness / SPEEDS[0]
    )
    for i in np.flatnonzero(is_odd & (depth[1:] > span[0]) & (depth[:-1] < span[1]))[:1]:
        source.warn(
            Code.DATUM_DECIDES,
            f"lines {lines[i]} and {lines[i + 1]} are {thickness[i]:.0f} m and {interval[i]:.0f} "
            "ms apart, which is no rock's speed, and they place the logs on the seismic. Correct "
            "or remove one.",
        )


def rows_of(source: Source, depth: np.ndarray, time: np.ndarray) -> np.ndarray:
    """The complete rows of depth and two-way time, if they give a possible speed."""
    rows = np.column_stack([depth, time])[source.complete_rows(depth, time)]
    deepest, latest = rows[rows[:, 1].argmax()]
    speed = 2000 * deepest / latest if latest > 0 else 0
    if not SPEEDS[0] < speed < SPEEDS[1]:
        column = source.taken["time"]
        name = f'"{column.name}"' if column.heading else source.table.columns.index(column) + 1
        if SPEEDS[0] < speed / 1000 < 2 * SPEEDS[1]:
            advice = f'If times are in seconds, write time = {{ column = {name}, unit = "s" }}.'
        elif speed > SPEEDS[0]:
            advice = "If times are one-way, write one_way = true; if depths are in feet, say so."
        else:
            advice = "Check the columns, their units and datum_m."
        raise InputError(
            f"{source.table.path}: {deepest:g} m at {latest:g} ms is not a possible speed. {advice}"
        )
    axes = "Two-way time (ms)", "Vertical depth (m)"
    sketch = Curve(source.table.path.name, rows[:, 1], rows[:, 0], *axes)
    source.inputs.sketches.append(sketch)
    return rows
