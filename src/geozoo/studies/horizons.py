"""A horizon's time at each trace."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field, PositiveFloat
from scipy import spatial

from geozoo.errors import InputError, did_you_mean, require
from geozoo.formats import headings, horizons, numbers, units
from geozoo.formats.grid import Grid
from geozoo.formats.table import EAST, Column, Table
from geozoo.reports.sketches import Points
from geozoo.results.codes import Code
from geozoo.studies import maps, projection
from geozoo.studies.inputs import Inputs, Source
from geozoo.studies.keys import ColumnKey, ColumnSpec, column_of
from geozoo.studies.seismic import two_way_time

CROSSING_SDS = 3
NULLS = (0, -1, 9999, 99999)
SECONDS_BELOW = 15
GRID_NODES = 4_000_000
NEAR = 0.75  # of the picks' spacing: the middle of a square of them is 0.71 from each
SAME_PICK = 2.0  # ms
SNAPPED_AT_ONCE = 5000  # traces


class HorizonKeys(maps.MapKeys):
    section: ClassVar[str] = "horizons"

    shift_ms: float = Field(0.0, description="A time that is added to every pick.")
    name: str | None = Field(None, description="Which horizon to use, if the file holds several.")
    inline: ColumnKey | None = Field(None, description="The inline numbers.")
    crossline: ColumnKey | None = Field(None, description="The crossline numbers.")
    time: ColumnKey | None = Field(None, description="The two-way times.")
    snap: Literal["peak", "trough"] | None = Field(
        None, description="Moves each pick to the nearest such event of the seismic."
    )
    snap_ms: PositiveFloat = Field(
        10.0, description="How far `snap` may move a pick. With no event so near, it stays."
    )

    @property
    def label(self) -> str:
        """For a message."""
        return f"'{self.name or Path(self.file).name}'"

    @property
    def tolerance(self) -> float:
        """In ms, within which two picks at one place are the same."""
        return SAME_PICK


def read_picks(
    inputs: Inputs, keys: HorizonKeys, lines: np.ndarray, points: np.ndarray, record: np.ndarray
) -> tuple[np.ndarray, float]:
    """Times in ms at the traces, with NaN in holes; and the whole horizon's median.

    `lines` and `points` are the traces' numbers and places, and `record` their first and last time.
    """
    if grid := inputs.grid(keys):
        found, median = _from_grid(inputs, keys, grid, points, record - keys.shift_ms)
    else:
        found, median = _from_table(inputs, keys, lines, points, record)
    found += keys.shift_ms
    inputs.sketches.append(Points(Path(keys.file).name, points, found, "Two-way time (ms)"))
    return found, median + keys.shift_ms


def snapped(
    inputs: Inputs,
    keys: HorizonKeys,
    picks: np.ndarray,
    read: Callable[[np.ndarray], np.ndarray],
    time: np.ndarray,
) -> np.ndarray:
    """The picks on their event, if the keys ask. `read` gives the traces of some picks."""
    if not keys.snap:
        return picks
    found = picks.copy()
    known = np.flatnonzero(np.isfinite(picks))
    sign = 1 if keys.snap == "peak" else -1
    for rows in np.array_split(known, 1 + known.size // SNAPPED_AT_ONCE):
        found[rows] = _nearest_peaks(sign * read(rows), time, picks[rows], keys.snap_ms)
    moved = (found - picks)[known]
    inputs.read.append(
        f"  {np.count_nonzero(moved):,} of {known.size:,} picks were snapped to a {keys.snap}, by "
        f"{moved.mean():+.1f} ms on average and {np.abs(moved).max():.1f} at most"
    )
    if (share := np.mean(moved == 0)) > 0.5:
        inputs.warn(
            Code.INPUT_INCONSISTENT,
            f"{keys.label}: {share:.0%} of its picks have no {keys.snap} within {keys.snap_ms:g} "
            "ms, and were left as they are. Check snap, and the seismic's polarity.",
        )
    return found


def _nearest_peaks(
    traces: np.ndarray, time: np.ndarray, picks: np.ndarray, reach: float
) -> np.ndarray:
    """At the top of the parabola through each peak's three samples."""
    before, here, after = traces[:, :-2], traces[:, 1:-1], traces[:, 2:]
    is_peak = (here > before) & (here >= after) & (here > 0)
    bend = np.where(is_peak, before - 2 * here + after, np.nan)
    moves = time[1:-1] + (time[1] - time[0]) * (before - after) / (2 * bend) - picks[:, None]
    nearest = moves[np.arange(picks.size), np.nan_to_num(np.abs(moves), nan=np.inf).argmin(axis=1)]
    return np.where(np.abs(nearest) <= reach, picks + nearest, picks)


def _from_grid(
    inputs: Inputs, keys: HorizonKeys, grid: Grid, points: np.ndarray, record: np.ndarray
) -> tuple[np.ndarray, float]:
    path = inputs.path(keys.file)

    def read(source: Source) -> np.ndarray:
        return in_ms(inputs, source.table, read_times(source, keys.time), record)

    # All of a grid that is not huge, so that cropping the survey does not change the median.
    corners = projection.from_grid(inputs, grid.corners(), grid, f"[{keys.section}]")
    area = np.vstack([points, corners]) if grid.values.size <= GRID_NODES else points
    part = projection.part_of_grid(inputs, keys.section, path, grid, area, GRID_NODES, read)
    places = projection.to_grid(inputs, points, part, f"[{keys.section}]")
    found = part.at(places)
    require(
        np.isfinite(found).any(),
        f"{path}: its x and y ({projection.span(grid.corners())}) miss the seismic's "
        f"({projection.span(places)}). If they are in different systems, give each its crs.",
    )
    return found, float(np.nanmedian(part.values))


def read_times(source: Source, key: ColumnKey | None) -> np.ndarray:
    """The column of times, unless the file says that the horizon is in depth."""
    table = source.table
    named = table.guess(horizons.TIME) if key is None else [table.find(column_of(key) or 1)]
    named = named or table.guess(("depth", "tvd", "tvdss", "elevation", table.value or ""))
    is_given = isinstance(key, ColumnSpec) and key.unit
    for column in [] if is_given else named[:1]:
        require(
            not is_depth(table, column),
            f"{table.path}: '{column.said.strip()}' is a depth, by its heading or the header, "
            "and this study needs two-way time. Export the horizon in time. If it is in time, "
            f'write time = {{ column = "{column.name}", unit = "ms" }}.',
        )
    return two_way_time(source, key, horizons.TIME)


def is_depth(table: Table, column: Column) -> bool:
    """Whether a column is a depth, by its heading, its description or the file's header."""
    said = headings.words(f"{column.name} {column.remark}")
    is_timed = bool("time" in said or headings.time_kind(said))
    # A title's "Depths in feet" is about other columns, if this one is named as a time.
    unit = column.unit or ("" if is_timed else headings.stated_unit(table.header, "depth", "m"))
    measure = (units.lookup(unit) or [""])[0]
    is_timed = is_timed or measure == "ms"
    is_named = bool(re.search("depth|tvd", headings.words(column.name)))
    return (
        measure == "m" or is_named or (not is_timed and bool(column.depth_kind or "depth" in said))
    )


def _from_table(
    inputs: Inputs, keys: HorizonKeys, lines: np.ndarray, points: np.ndarray, record: np.ndarray
) -> tuple[np.ndarray, float]:
    table = horizons.read_horizon(inputs.path(keys.file), **keys.options)
    table = table.in_system(keys.crs) if keys.crs else table
    source, rows = inputs.source(keys.section, table), _one_horizon(table, keys.name)
    places, by_lines, time = _columns(source, keys, lines, points)
    rows &= np.isfinite(places).all(axis=1)
    places, time = places[rows], in_ms(inputs, table, time[rows], record - keys.shift_ms)
    _require_single_valued(table, places, time, keys.tolerance)
    if not by_lines and (numbered := _as_lines(places, lines, points)) is not None:
        found = _interpolate(numbered, time, lines, True)
    else:
        found = _interpolate(places, time, lines if by_lines else points, by_lines)
    if np.isnan(found).all():
        kind = "inlines and crosslines" if by_lines else "x and y"
        raise InputError(
            f"{table.path}: its {kind} ({projection.span(places)}) miss the seismic's "
            f"({projection.span(lines if by_lines else points)}). Check its columns, and the "
            "header bytes."
            + " Both are in metres here. If it is in feet, head its columns 'x (ft)' and 'y (ft)'."
            * (not by_lines)
        )
    return found, float(np.nanmedian(time))


def _one_horizon(table: Table, wanted: str | None) -> np.ndarray:
    names = horizons.names(table)
    known = [] if names is None else list(dict.fromkeys(names.tolist()))
    listing = ", ".join(f"'{name}'" for name in known[:10])
    if wanted is None:
        require(len(known) < 2, f'{table.path}: it holds {listing}. Choose with name = "...".')
        return np.ones(len(table.lines), bool)
    require(
        wanted in known,
        f"{table.path}: it has no horizon '{wanted}'.{did_you_mean(wanted, known)} It names "
        f"{listing or 'none'}.",
    )
    return np.equal(names, wanted)  # type: ignore[arg-type]


def _columns(
    source: Source, keys: HorizonKeys, lines: np.ndarray, points: np.ndarray
) -> tuple[np.ndarray, bool, np.ndarray]:
    table = source.table
    by_lines = keys.inline is not None or (
        keys.x is None and bool(table.guess(horizons.INLINE)) and _overlap(source, lines)
    )
    named = [keys.inline, keys.crossline] if by_lines else [keys.x, keys.y]
    time = keys.time
    if not any(column.heading for column in table.columns) and named == [None, None]:
        first, by_lines, last = _unheaded(table, lines, points)
        named, time = [first, first + 1], time or last
        source.inputs.defaults.append(
            f"{table.path.name} has no headings, so it is taken to be in two-way time, not depth."
        )
    if by_lines:
        roles = ("inline", horizons.INLINE), ("crossline", horizons.CROSSLINE)
        places = np.column_stack(
            [
                source.required(role, key, "", names)
                for key, (role, names) in zip(named, roles, strict=True)
            ]
        )
    else:
        read = maps.read_degrees if maps.in_degrees(source, named[0]) else maps.read_metres
        found = read(source, *named)
        places = projection.bring(source.inputs, found.values, found.system, f"[{keys.section}]")
    return places, by_lines, read_times(source, time)


def _overlap(source: Source, lines: np.ndarray) -> bool:
    """Line numbers serve unless the seismic has none and the horizon has coordinates too."""
    return bool(np.ptp(lines, axis=0).any()) or not source.table.guess(EAST)


def _unheaded(table: Table, lines: np.ndarray, points: np.ndarray) -> tuple[int, bool, int]:
    """The first position column, whether it is a line number, and the time column, from 1.

    Positions come first, as lines or coordinates or both, and time follows them.
    """
    start = int(horizons.is_text(table.columns[0]))
    values = [
        table.numbers(c)
        for c in table.columns[start : start + 5]
        if all(numbers.is_number(v) or numbers.is_missing(v) for v in c.cells[:50])
    ]
    require(len(values) >= 3, f"{table.path}: a horizon needs two columns of position, and a time.")

    def meets(first: int, known: np.ndarray) -> bool:
        pair = np.column_stack(values[first : first + 2])
        slack = 0.1 * np.ptp(known, axis=0).max()
        return bool(
            (
                (np.nanmin(pair, axis=0) <= known.max(axis=0) + slack)
                & (np.nanmax(pair, axis=0) >= known.min(axis=0) - slack)
            ).all()
        )

    def is_lines(first: int) -> bool:
        return meets(first, lines) and not any(np.nansum(v % 1) for v in values[first : first + 2])

    require(
        not (is_lines(0) and meets(0, points)),
        f"{table.path}: its first columns could be lines or coordinates. Give inline and "
        f"crossline, or x and y, by position.",
    )
    has_both = len(values) == 5 and (meets(2, points) if is_lines(0) else is_lines(2))
    is_whole = not any(np.nansum(v % 1) for v in values[:2]) and np.nanmax(values[:2]) < 1e5
    return (
        start + 1,
        is_lines(0) or (is_whole and not meets(0, points)),
        start + (5 if has_both else 3),
    )


def in_ms(inputs: Inputs, table: Table, time: np.ndarray, record: np.ndarray) -> np.ndarray:
    time = np.where(np.isin(time, NULLS), np.nan, time)
    require(np.isfinite(time).any(), f"{table.path}: the horizon has no times.")
    if np.nanmedian(time) < 0:
        time = -time
        inputs.read.append("  its times are negative, as Petrel writes them, and were turned over")
    if np.nanmedian(time) < SECONDS_BELOW:
        time = 1000 * time
        inputs.read.append("  its times are taken as seconds")
    is_off = (time < record[0]) | (time > record[1])
    require(
        is_off.sum() < np.isfinite(time).sum(),
        f"{table.path}: with any shift_ms, its times all lie off the traces. It has "
        f"{np.nanmin(time):g} to {np.nanmax(time):g} ms, and needs {record[0]:g} to {record[1]:g}.",
    )
    if is_off.any():
        inputs.warn(
            Code.INPUT_LEFT_OUT,
            f"{table.path.name}: {is_off.sum():,} picks lie off the traces' times, and count as "
            f"holes.",
        )
    return np.where(is_off, np.nan, time)


def _require_single_valued(table: Table, places: np.ndarray, time: np.ndarray, sd: float) -> None:
    order = np.lexsort([time, *places.T])
    twice = ~np.diff(places[order], axis=0).any(axis=1) & (np.diff(time[order]) > sd)
    require(
        twice.sum() <= 0.01 * time.size,
        f"{table.path}: {twice.sum():,} places have two different times, so it holds several "
        "horizons. Export one, or name each in a column of text. For 2D lines that mistie, give "
        "each line its own file.",
    )


def _as_lines(places: np.ndarray, lines: np.ndarray, points: np.ndarray) -> np.ndarray | None:
    """Coordinates as line numbers, if they stand on a cube's own traces."""
    centre, every = points.mean(axis=0), slice(None, None, 1 + len(points) // 20_000)
    design = np.pad(points[every] - centre, [(0, 0), (0, 1)], constant_values=1)
    fit = np.linalg.lstsq(design, lines[every])[0]
    numbered = (places - centre) @ fit[:2] + fit[2]
    is_cube = np.ptp(lines, axis=0).all() and len(points) > np.ptp(lines, axis=0).sum() + 1
    on_traces = np.abs(numbered - numbered.round()).max(axis=1) < 0.15
    return numbered.round() if is_cube and on_traces.mean() > 0.9 else None


def _interpolate(
    places: np.ndarray, time: np.ndarray, targets: np.ndarray, on_lines: bool
) -> np.ndarray:
    """Bilinear between neighbouring picks, which may be on every nth line."""
    places, group = np.unique(places, axis=0, return_inverse=True)
    if on_lines:
        gaps = [np.diff(np.unique(column)) for column in places.T]
        spacing = np.array(
            [np.quantile(gap, 0.5, method="lower") if gap.size else 1 for gap in gaps]
        )
    else:
        spacing = np.full(
            2, np.median(spatial.KDTree(places).query(places, k=2)[0][:, 1]).clip(1e-6, 1e3)
        )
    known = np.isfinite(time)
    counts = np.bincount(group[known], minlength=len(places))
    time = np.bincount(group[known], time[known], len(places))[counts > 0] / counts[counts > 0]
    picks, targets = places[counts > 0] / spacing, targets / spacing
    distance, nearest = spatial.KDTree(picks).query(
        targets, k=list(range(1, min(4, len(picks)) + 1))
    )
    weights = (1 - np.abs(picks[nearest] - targets[:, None])).clip(0).prod(axis=-1)
    if not on_lines:  # the picks' own grid may run any way
        weights = (1 - distance).clip(0) / (distance + 1e-9)
    weights[:, 0] += 1e-9
    is_near = distance[:, 0] <= NEAR
    return np.where(is_near, (weights * time[nearest]).sum(axis=1) / weights.sum(axis=1), np.nan)


def drop_impossible(
    inputs: Inputs, times: np.ndarray, sd: np.ndarray, window: list[float] | None
) -> None:
    """Picks that cross, leave the window, or lie wildly far apart become holes."""
    if times.shape[1] < 2 or not np.isfinite(times).all(axis=1).any():
        return
    below = times[:, -1] - times[:, 0]
    low, high = np.nanquantile(below, [0.1, 0.9])
    furthest = (
        window[1] if window else high + 3 * (high - low) + CROSSING_SDS * np.hypot(sd[0], sd[-1])
    )
    crossing = np.diff(times, axis=1) < -CROSSING_SDS * np.hypot(sd[1:], sd[:-1])
    if (bad := crossing.any(axis=1) | (below > furthest)).any():
        times[bad] = np.nan
        inputs.warn(
            Code.INPUT_LEFT_OUT,
            f"On {bad.sum():,} traces the horizons cross, or lie over {furthest:.0f} ms apart, so "
            "they count as having no pick. A longer survey.window_ms takes in a thicker interval.",
        )
