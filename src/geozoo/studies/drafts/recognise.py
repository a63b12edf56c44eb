"""What each of a user's files is, by its format, its headings and its numbers."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from geozoo.errors import InputError
from geozoo.formats import deviation, grids, headings, horizons, las, matrices, rings, segy, traces
from geozoo.formats.table import EAST, NORTH, Table
from geozoo.studies.basin import levels
from geozoo.studies.checkshots import DEPTHS, SPEEDS
from geozoo.studies.seismic import AMPLITUDE, ONE_WAY, TIME
from geozoo.studies.wells import CURVES, DeviationKeys, LogTable

NOT_DATA = (".md", ".toml")
FEWEST_SAMPLES = 10
MOST_UNNAMED = 50  # rows: more with no names are a surface, not boreholes


@dataclass(frozen=True, eq=False)
class Found:
    """A file, its kind in words, and its table, grid or seismic."""

    path: Path
    kind: str
    content: Any = None
    is_swapped: bool = False  # it has no headings, and its y or latitude comes first

    def is_named(self, pattern: str) -> bool:
        """Whether a word of the file's name starts like this."""
        return headings.is_named(self.path, pattern)


def recognise(path: Path) -> Found:
    """The file's kind. One that cannot be read is "unreadable", with the reason as its content."""
    try:
        return _recognise(path)
    except InputError as error:
        return Found(path, "unreadable", str(error).removeprefix(str(path)).lstrip(":, "))


def _recognise(path: Path) -> Found:
    if path.name == "posterior.nc":
        return Found(path.parent, "a saved result")
    if path.suffix.lower() in NOT_DATA:
        return Found(path, "not data")
    if matrices.is_binary_matrix(path) or matrices.is_pest_text(path):
        return Found(path, "a matrix", matrices.read_matrix(path))
    if grid := grids.read_grid(path):
        return Found(path, "a grid", grid)
    if segy.is_segy(path):
        file = segy.open_segy(path, interval=_any_interval(path))
        return _seismic(path, "SEG-Y", file, file.read(slice(None, None, 1 + len(file) // 50)))
    if traces.is_text_traces(path):
        text = traces.read_text_traces(path)
        return _seismic(path, "traces in text", text, text.amplitudes)
    table = horizons.read_horizon(path, wanted=LogTable.wanted)
    if not table.guess(LogTable.wanted) and (survey := survey_within(path, table)):
        return survey
    is_headed = any(column.heading for column in table.columns)
    return Found(path, _by_headings(table) if is_headed else _by_numbers(table), table)


def survey_within(path: Path, logs: Table) -> Found | None:
    """The survey that a LAS 3.0 file holds in another section than these logs."""
    if len(logs.facts.get("sections", ())) < 2:
        return None
    try:
        table = las.read_las(path, wanted=DeviationKeys.wanted)
    except InputError:
        return Found(path, "a deviation survey", logs)  # so that `check` reports the damage
    is_own = table.lines != logs.lines and deviation.has_angles(table)
    return Found(path, "a deviation survey", table) if is_own else None


def _seismic(path: Path, kind: str, content: Any, amplitudes: np.ndarray) -> Found:
    return Found(path, kind if (amplitudes < 0).any() else "impedance or velocity", content)


def _any_interval(path: Path) -> float | None:
    """A stand-in where the headers disagree, so that `check` asks for it and `new` goes on."""
    try:
        segy.open_segy(path)
    except InputError:
        return 4.0
    return None


def _by_headings(table: Table) -> str:
    def has(*groups: tuple[str, ...]) -> bool:
        return all(map(table.guess, groups))

    depths, times = sum(DEPTHS, ()), TIME + ONE_WAY
    is_placed = has(EAST, NORTH) or has(headings.LONGITUDE, headings.LATITUDE)
    is_tops = has(("surface", "surface name", "formation", "marker", "top"))
    has_level = bool(levels.candidates(table) or levels.of_basement(table))
    tests = {
        "logs": has(LogTable.wanted, depths) and len(table.lines) > FEWEST_SAMPLES,
        "a trend": has(CURVES["impedance"], depths),
        "a deviation survey": deviation.has_angles(table),
        "gravity": has(headings.ANOMALY + headings.OTHER_ANOMALY + headings.FREE_AIR),
        "well tops": has(depths)
        and (is_tops or (has(("name",)) and not is_placed and not has(headings.ALONG + EAST))),
        "a horizon": horizons.is_horizon(table)
        or horizons.is_fixed_form(table.path)
        or table.form == "OpenWorks"
        or (is_placed and has(times) and len(table.columns) == 3),
        "checkshots": has(depths, times),
        "a trace": has(times, AMPLITUDE),
        "measured and vertical depths": deviation.has_depths_only(table)
        and not (is_placed and has(headings.LABEL))
        and not levels.of_basement(table),
        "a surface in depth": has_level
        and is_placed
        and len(table.lines) > MOST_UNNAMED
        and not has(headings.LABEL),
        "boreholes": has_level and (is_placed or has(headings.ALONG + EAST)),
        "a polygon": is_placed and (has(rings.NAMES) or len(table.columns) == 2),
        "points": is_placed,
    }
    return next((kind for kind, is_so in tests.items() if is_so), "a table")


def _by_numbers(table: Table) -> str:
    """The kind of a table with no headings."""
    is_text = list(map(horizons.is_text, table.columns))
    columns = [table.numbers(c) for c, text in zip(table.columns, is_text, strict=True) if not text]
    if len(columns) == 1:
        return "well tops" if any(is_text) else "a table"
    if table.path.suffix.lower() == ".track" and len(columns) == 4:
        return "a well track"
    rises = [bool((np.diff(column) >= 0).all()) for column in columns]
    if (
        len(columns) == 2
        and (np.diff(columns).prod(axis=0) > 0).mean() > 0.8
        and time_unit(*columns)
    ):
        return "checkshots" if all(rises) else "checkshots out of order"
    if len(columns) == 2 and rises[0] and np.nanmin(columns[1]) < 0 < np.nanmax(columns[1]):
        return "a trace"
    if len(columns) == 3 and rises[0] and 0 <= columns[1].min() <= columns[1].max() <= 120:
        return "a deviation survey" if np.abs(columns[2]).max() <= 360 else "a table"
    closes = (np.column_stack(columns[:2])[[0, 0]] == np.column_stack(columns[:2])[-2:]).all(axis=1)
    return "a polygon" if closes.any() or table.path.suffix.lower() == ".pol" else "a table"


def time_unit(depth: np.ndarray, time: np.ndarray) -> str | None:
    """The unit in which these times and depths in metres give a possible speed, if either does."""
    with np.errstate(divide="ignore", invalid="ignore"):
        speed = 2 * np.nanmax(np.abs(depth)) / np.nanmax(np.abs(time))
    return next(
        (u for u, k in (("ms", 1e3), ("s", 1)) if SPEEDS[0] < k * speed < 2 * SPEEDS[1]), None
    )
