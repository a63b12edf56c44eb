"""A survey's table of wells, each placed at its nearest trace."""

from dataclasses import dataclass
from itertools import compress

import numpy as np
from scipy import spatial

from geozoo.errors import did_you_mean, require
from geozoo.formats import headings, horizons, numbers
from geozoo.formats.table import EAST, fold
from geozoo.reports.sketches import Points
from geozoo.results.codes import Code
from geozoo.studies import projection
from geozoo.studies.inputs import Inputs, Source
from geozoo.studies.survey import picks
from geozoo.studies.survey.keys import WellsKeys

MAX_WELLS = 2000
NET_SAND = (
    *("net sand", "net", "sand", "net pay", "net thickness", "net thk", "net sand thickness"),
    "sand thickness",
)
TOP = ("top", "top time", "top twt", "twt", "time", "two way time", "owt", "one way time")
SUBJECTS = {"net_sand": "net sand", "top_time": "top"}
SHOWN = 8


@dataclass(frozen=True, eq=False)
class Wells:
    """Each reading is a value for every well, with NaN where there is none, and an error."""

    names: np.ndarray
    rows: np.ndarray  # among the survey's cells
    readings: dict[str, tuple[np.ndarray, float]]  # by the output that was read
    withheld: np.ndarray
    sources: np.ndarray  # each one's file and line


def read_wells(
    inputs: Inputs,
    keys: WellsKeys,
    lines: np.ndarray,
    points: np.ndarray,
    reach: float,
    windows: np.ndarray,
) -> Wells:
    """For traces with these numbers, places and windows of time. `reach` is their spacing."""
    source = inputs.table("wells", keys)
    path, count = source.table.path, len(source.table.lines)
    require(count <= MAX_WELLS, f"{path}: {count:,} wells is over the limit of {MAX_WELLS:,}.")
    names, is_first = _names(source, keys)
    rows, is_near = _nearest(source, keys, lines, points, reach)
    if (is_far := is_first & ~is_near).any():
        source.warn(
            Code.INPUT_LEFT_OUT,
            f"{listed(names[is_far])}: no position, or over a spacing from any trace, so left out.",
        )
    is_near &= is_first
    readings = {}
    if (net := source.optional("net_sand", keys.net_sand, "m", NET_SAND)) is not None:
        readings["net_sand"] = net, keys.net_sand_sd_m
        if keys.net_sand is None and "pay" in fold(heading := source.taken["net_sand"].heading):
            source.warn(
                Code.INPUT_ASSUMED,
                f"'{heading}' is taken as net sand, although pay leaves out any wet sand.",
            )
    if keys.time is not None or source.table.guess(TOP):
        top = _tops(source, keys, names, np.where(is_near[:, None], windows[rows], np.nan))
        readings |= {} if top is None else {"top_time": (top, keys.time_sd_ms)}
    has_value = np.zeros(count, bool)
    for values, _ in readings.values():
        has_value |= np.isfinite(values)
    if (is_empty := is_near & ~has_value).any():
        source.warn(
            Code.INPUT_LEFT_OUT, f"{listed(names[is_empty])}: no net sand or top, so left out."
        )
    is_near &= has_value
    readings = {name: (values[is_near], error) for name, (values, error) in readings.items()}
    require(
        is_near.any(),
        f"{path}: no net sand or top time was found for a well on the traces; "
        f'{source.table.listing()} Name one with net_sand = "..." or time = "..." in [wells].',
    )
    if net is None:
        _warn_of_spare_numbers(source)
    first = next(iter(readings))
    label = "Net sand (m)" if first == "net_sand" else "Two-way time (ms)"
    inputs.sketches.append(
        Points("wells", points[rows[is_near]], readings[first][0], label, "marks")
    )
    withheld = _withheld(keys, names)[is_near]
    inputs.read.append(f"  {(~withheld).sum()} wells are fitted, and {withheld.sum()} withheld")
    sources = np.array([f"{path.name}, line {line}" for line in source.table.lines])
    return Wells(names[is_near], rows[is_near], readings, withheld, sources[is_near])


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
    guesses = headings.WELL if table.guess(headings.WELL) else ("name", "id")
    column = source.column("name", keys.name, guesses)
    names = [(column and column.cells[i]) or f"line {line}" for i, line in enumerate(table.lines)]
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
    source: Source, keys: WellsKeys, lines: np.ndarray, points: np.ndarray, reach: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each well's nearest trace, and whether it is within one spacing."""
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
    require(
        (apart < 1).any(),
        f"{table.path}: no well is on the traces. Its {kind} are {projection.span(places)}, and "
        f"the seismic's {projection.span(own)}. Check its columns, its units and its crs.",
    )
    return rows, apart < 1


def _tops(
    source: Source, keys: WellsKeys, names: np.ndarray, windows: np.ndarray
) -> np.ndarray | None:
    """The tops' two-way times, which must lie in the windows that are fitted."""
    table = source.table
    if keys.time is None:
        timed = [one for one in table.guess(TOP) if not picks.is_depth(table, one)]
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
    time = picks.read_times(source, keys, keys.time or timed[0].name)
    time = picks.in_ms(source.inputs, table, time, np.array([-np.inf, np.inf]))
    is_off = (time < windows[:, 0]) | (time > windows[:, 1])
    for row in np.flatnonzero(is_off)[:1]:
        require(
            False,
            f"{table.path}: the top at {listed(names[is_off])} is far from the layers: "
            f"{time[row]:g} ms, where the window is {windows[row, 0]:.0f} to "
            f"{windows[row, 1]:.0f} ms. It must be two-way time, from the seismic's datum.",
        )
    return time


def _withheld(keys: WellsKeys, names: np.ndarray) -> np.ndarray:
    if isinstance(keys.withhold, bool):
        return np.full(names.size, keys.withhold)
    withheld = np.zeros(names.size, bool)
    for name in keys.withhold:
        matches = names == name if name in names else [fold(name) == fold(one) for one in names]
        require(
            any(matches),
            f"wells.withhold: there is no well '{name}'.{did_you_mean(name, names.tolist())}",
        )
        withheld |= matches
    return withheld


def listed(names: np.ndarray) -> str:
    """The first few, for a message."""
    rest = f" and {names.size - SHOWN} more" * (names.size > SHOWN)
    return ", ".join(f"'{name}'" for name in names[:SHOWN]) + rest
