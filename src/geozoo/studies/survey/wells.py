"""A survey's table of wells, each placed at its nearest trace."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
from scipy import spatial

from geozoo.errors import did_you_mean, require
from geozoo.formats import headings, horizons, numbers
from geozoo.formats.table import EAST, fold
from geozoo.reports.sketches import Points
from geozoo.results.codes import Code
from geozoo.studies import projection
from geozoo.studies.horizons import in_ms, is_depth, read_times
from geozoo.studies.inputs import Inputs, Source
from geozoo.studies.survey import well_tops
from geozoo.studies.survey.keys import WellsKeys
from geozoo.studies.tops import WELL, listed

MAX_WELLS = 2000
NET_SAND = (
    *("net sand", "net", "sand", "net pay", "net thickness", "net thk", "net sand thickness"),
    "sand thickness",
)
TOP = ("top", "top time", "top twt", "twt", "time", "two way time", "owt", "one way time")
GROSS = ("gross", "gross thickness", "gross thk", "gross sand", "isopach", "isochore")
SUBJECTS = {"net_sand": "net sand", "gross": "gross thickness", "top_time": "top"}
LABELS = {"net_sand": "Net sand (m)", "gross": "Gross (m)", "top_time": "Two-way time (ms)"}
MOST_EXCESS = 3  # sds of net sand over gross


@dataclass(frozen=True, eq=False)
class Wells:
    """Each reading is a value for every well, with NaN where there is none, and its error."""

    names: np.ndarray
    rows: np.ndarray  # among the survey's cells
    offsets: np.ndarray  # from those traces, as rows of x and y. They are zero in a cube.
    readings: dict[str, tuple[np.ndarray, np.ndarray]]  # by the output that was read
    withheld: np.ndarray
    sources: np.ndarray  # each one's file and line


def read_wells(
    inputs: Inputs,
    keys: WellsKeys,
    lines: np.ndarray,
    points: np.ndarray,
    reach: float,
    windows: np.ndarray,
    is_line: bool,
) -> Wells:
    """For traces with these numbers, places and windows of time. `reach` is their spacing."""
    reach = max(reach, keys.max_offset_m) if is_line else reach
    source = inputs.table("wells", keys)
    path, count = source.table.path, len(source.table.lines)
    require(count <= MAX_WELLS, f"{path}: {count:,} wells is over the limit of {MAX_WELLS:,}.")
    names, is_first = _names(source, keys)
    rows, is_near, offsets = _nearest(source, keys, lines, points, reach, is_line)
    if (is_far := is_first & ~is_near).any():
        limit = f"{reach:.0f} m (max_offset_m)" if is_line else "a spacing"
        source.warn(
            Code.INPUT_LEFT_OUT,
            f"{listed(names[is_far])}: no position, or over {limit} from any trace, so left out.",
        )
    is_near &= is_first
    readings: dict[str, tuple] = {}
    if (net := source.optional("net_sand", keys.net_sand, "m", NET_SAND)) is not None:
        readings["net_sand"] = net, keys.net_sand_sd_m
        if keys.net_sand is None and "pay" in fold(heading := source.taken["net_sand"].heading):
            source.warn(
                Code.INPUT_ASSUMED,
                f"'{heading}' is taken as net sand, although pay leaves out any wet sand.",
            )
    if gross := _gross(source, keys):
        readings["gross"] = gross
        if net is not None:
            _require_within(source, names, net, keys.net_sand_sd_m, *gross)
    if keys.time is not None or source.table.guess(TOP):
        top = _tops(source, keys, names, np.where(is_near[:, None], windows[rows], np.nan))
        readings |= {} if top is None else {"top_time": (top, keys.time_sd_ms)}
    has_value = np.zeros(count, bool)
    for values, _ in readings.values():
        has_value |= np.isfinite(values)
    if (is_empty := is_near & ~has_value).any():
        source.warn(
            Code.INPUT_LEFT_OUT, f"{listed(names[is_empty])}: no thickness or top, so left out."
        )
    is_near &= has_value
    readings = {
        name: (values[is_near], np.broadcast_to(error, count)[is_near])
        for name, (values, error) in readings.items()
    }
    require(
        is_near.any(),
        f"{path}: no net sand or top time was found for a well on the traces; "
        f"{source.table.listing()} Name one with net_sand, gross or time in [wells], or give "
        "[wells.tops].",
    )
    if net is None and not gross:
        _warn_of_spare_numbers(source)
    first = next(iter(readings))
    inputs.sketches.append(
        Points("wells", points[rows[is_near]], readings[first][0], LABELS[first], "marks")
    )
    withheld = _withheld(keys, names, source.table.lines)[is_near]
    inputs.read.append(f"  {(~withheld).sum()} wells are fitted, and {withheld.sum()} withheld")
    sources = np.array([f"{path.name}, line {line}" for line in source.table.lines])
    offsets = offsets[is_near] * is_line
    if offsets.any():
        inputs.read.append(f"  they lie up to {np.hypot(*offsets.T).max():.0f} m from a trace")
    return Wells(names[is_near], rows[is_near], offsets, readings, withheld, sources[is_near])


def _gross(source: Source, keys: WellsKeys) -> tuple[np.ndarray, np.ndarray | float] | None:
    """The thicknesses and their errors, from a column or from the tops."""
    if keys.tops is None:
        values = source.optional("gross", keys.gross, "m", GROSS)
        require(
            values is None or not (values < 0).any(),
            f"{source.table.path}: a gross thickness is negative.",
        )
        return None if values is None else (values, keys.gross_sd_m)
    require(keys.gross is None, "Give wells.gross or [wells.tops], and not both.")
    values, spread = well_tops.gross(source.inputs, keys.tops, source.table)
    return values, np.hypot(spread, keys.gross_sd_m)


def _require_within(
    source: Source,
    names: np.ndarray,
    net: np.ndarray,
    net_sd: float,
    gross: np.ndarray,
    gross_sd: Any,
) -> None:
    is_over = net - gross > MOST_EXCESS * np.hypot(net_sd, gross_sd)
    require(
        not is_over.any(),
        f"{source.table.path}: at {listed(names[is_over])} the net sand is more than the gross "
        "thickness. Check both, and their units.",
    )


def _warn_of_spare_numbers(source: Source) -> None:
    """One of them may be net sand under a name that was not recognised."""
    spare = [
        column.heading
        for column in source.table.columns
        if column not in source.taken.values() and any(map(numbers.is_number, column.cells))
    ]
    if spare:
        source.warn(
            Code.INPUT_LEFT_OUT,
            f"no net sand was found, so only the tops are used. If it is among "
            f'{listed(np.array(spare))}, name it with net_sand = "..." in [wells].',
        )


def _names(source: Source, keys: WellsKeys) -> tuple[np.ndarray, np.ndarray]:
    """Each row's well, and whether the row is more than a copy of an earlier one."""
    table = source.table
    tried = headings.WELL, ("name", "id"), ("well number", "well no"), WELL
    guesses = next(filter(table.guess, tried), ())
    column = source.column("name", keys.name, guesses)
    names = [(column and column.cells[i]) or f"Well {i + 1}" for i in range(len(table.lines))]
    cells = np.array([one.cells for one in table.columns], str).T
    is_first = np.isin(np.arange(len(names)), np.unique(cells, axis=0, return_index=True)[1])
    folded, counts = np.unique(
        [n.casefold() for n in compress(names, is_first)], return_counts=True
    )
    twice = next(name for name in names if name.casefold() == folded[counts.argmax()])
    require(
        counts.max() == 1,
        f"{table.path}: '{twice}' has {counts.max()} rows. Give one row for each well, for the "
        "layer that is mapped.",
    )
    return np.array(names), is_first


def _nearest(
    source: Source,
    keys: WellsKeys,
    lines: np.ndarray,
    points: np.ndarray,
    reach: float,
    is_line: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each well's nearest trace, whether that is within reach, and the way from it to the well."""
    table, own, kind = source.table, points, "x and y"
    is_numbered = keys.x is None and table.guess(horizons.INLINE) and not table.guess(EAST)
    if keys.inline is not None or is_numbered:
        roles = (
            ("inline", keys.inline, horizons.INLINE),
            ("crossline", keys.crossline, horizons.CROSSLINE),
        )
        places = np.column_stack([source.required(role, key, "", n) for role, key, n in roles])
        steps = np.array([max(np.gcd.reduce(v - v.min()), 1) for v in lines.T])
        own, kind, scale = lines, "inlines and crosslines", 1 / steps
    else:
        places = np.column_stack(list(keys.coordinates(source).values()))
        scale = np.full(2, 1 / reach)
    apart, rows = spatial.KDTree(own * scale).query(np.nan_to_num(places * scale, nan=1e12))
    advice = "Check its columns, its units and its crs."
    if is_line and own is points and np.isfinite(places).all(axis=1).any():
        advice += (
            f" If they are right, raise max_offset_m in [wells]: the nearest well is "
            f"{apart.min() * reach:,.0f} m from the line, and the limit is {reach:,.0f} m."
        )
    require(
        (apart < 1).any(),
        f"{table.path}: no well is on the traces. Its {kind} are {projection.span(places)}, and "
        f"the seismic's {projection.span(own)}. {advice}",
    )
    return rows, apart < 1, np.nan_to_num(places - own[rows]) * (own is points)


def _tops(
    source: Source, keys: WellsKeys, names: np.ndarray, windows: np.ndarray
) -> np.ndarray | None:
    """The tops' two-way times, which must lie in the windows that are fitted."""
    table = source.table
    if keys.time is None:
        timed = [one for one in table.guess(TOP) if not is_depth(table, one)]
        if not timed:
            source.warn(
                Code.INPUT_LEFT_OUT,
                "its tops are depths, so they are not used. Give them as two-way time.",
            )
            return None
        require(
            len(timed) == 1,
            f"{table.path}: the top could be {' or '.join(repr(c.heading) for c in timed)}. "
            'Choose with time = "..." in [wells].',
        )
    time = read_times(source, keys.time or timed[0].name)
    time = in_ms(source.inputs, table, time, np.array([-np.inf, np.inf]))
    is_off = (time < windows[:, 0]) | (time > windows[:, 1])
    for row in np.flatnonzero(is_off)[:1]:
        require(
            False,
            f"{table.path}: the top at {listed(names[is_off])} is far from the layers: "
            f"{time[row]:g} ms, where the window is {windows[row, 0]:.0f} to "
            f"{windows[row, 1]:.0f} ms. It must be two-way time, from the seismic's datum.",
        )
    return time


def _withheld(keys: WellsKeys, names: np.ndarray, lines: Sequence[int]) -> np.ndarray:
    """A well is known by its name, or as in "line 2" by its place in the file."""
    if isinstance(keys.withhold, bool):
        return np.full(names.size, keys.withhold)
    withheld = np.zeros(names.size, bool)
    for name in keys.withhold:
        matches = names == name if name in names else [fold(name) == fold(one) for one in names]
        matches = matches if any(matches) else [name == f"line {line}" for line in lines]
        require(
            any(matches),
            f"wells.withhold: there is no well '{name}'.{did_you_mean(name, names.tolist())}",
        )
        withheld |= matches
    return withheld
