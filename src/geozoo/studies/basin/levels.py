"""Which column of a table gives the basement's level, from what datum, and which way up."""

import re
from collections.abc import Callable

import numpy as np

from geozoo.errors import InputError, require
from geozoo.formats import headings, numbers
from geozoo.formats.deviation import SUBSEA
from geozoo.formats.table import Column, Table, fold, labels
from geozoo.results.codes import Code
from geozoo.studies.basin.keys import DepthsKeys
from geozoo.studies.inputs import Source
from geozoo.studies.keys import ColumnKey, ColumnSpec, column_of
from geozoo.studies.well_tables import DATUMS, depth_kind, stated_srd

DEPTH = ("basement depth", "bedrock depth", "depth to basement")
TOTAL_DEPTH = ("td", "total depth")
SURFACE = ("surface", "surface name", "horizon", "formation", "top", "marker")
_LEVEL = r"(?:depth|to|of|the|top|surface|elev|elevation|height|level|z|md|tvd|ss|msl|subsea)*"
_OF_BASEMENT = re.compile(rf"{_LEVEL}(?:basement|bedrock|rockhead|(?:to|of)rock){_LEVEL}")
_BOUND = re.compile(r"(?:[<>]=?|[\u2264\u2265])\s*(-?\d[\d.,]*)|(\d[\d.,]*)\s*\+")


def candidates(table: Table) -> list[Column]:
    """The columns that could be the level, best first. A hole's total depth comes last."""
    named = [column for column in of_basement(table) if _says_which(column)]
    order = [None, "tvd", "elevation", "tvdss", "tvdsrd", "md"]
    named.sort(key=lambda c: (c not in table.guess(DEPTH), order.index(_kind(table, c))))
    petrel = table.guess(["z"]) if table.form == "Petrel" else []
    found = [*named, *table.guess(["depth"]), *petrel, *table.guess(SUBSEA)]
    return list(dict.fromkeys([*found, *table.guess(TOTAL_DEPTH)]))


def of_basement(table: Table) -> list[Column]:
    """The columns of numbers that are named for the basement. One of 0 and 1 is a yes or no."""
    return [
        column
        for column in table.columns
        if _OF_BASEMENT.fullmatch(fold(headings.stem(column.name)))
        and any(
            (numbers.is_number(cell) and numbers.parse(cell, ".") not in (0, 1))
            or _BOUND.fullmatch(cell)
            or (cell and _says_which(column) and numbers.is_number(cell))
            for cell in column.cells
        )
    ]


def _says_which(column: Column) -> bool:
    """Whether the heading tells a depth from a height, as "Bedrock (m)" does not."""
    return bool(column.depth_kind or re.search("depth|height|bgl", fold(column.said)))


def _kind(table: Table, column: Column) -> headings.DepthKind | None:
    """As the file says. "Bedrock (m MSL)" and Petrel's Z are heights."""
    if column.depth_kind is None:
        is_height = "height" in fold(column.name) or (table.form, column.name) == ("Petrel", "Z")
    else:
        is_down = re.search("depth|tvd|bm?sl|below|sub|ss", fold(column.said))
        is_height = column.depth_kind == "tvdss" and not (is_down or column.is_down)
    return "elevation" if is_height else depth_kind(table, column)


def role_of(table: Table, column: Column) -> str:
    """The key that names this column."""
    is_height = _kind(table, column) == "elevation" and "depth" not in fold(column.name)
    return "basement_elevation" if is_height else "depth"


def choose(source: Source) -> Column | None:
    """The best column, unless another has as good a claim."""
    table, found = source.table, candidates(source.table)
    named = of_basement(table)
    if named and (not found or found[0] in table.guess(TOTAL_DEPTH)):
        raise InputError(
            f"{table.path}: '{named[0].heading}' could be a depth or a height. Write depth = "
            f'"{named[0].heading}" or basement_elevation = "{named[0].heading}" in '
            f"[{source.section}]."
        )
    if not found:
        return None
    best = found[0]
    groups = (table.guess(DEPTH), named, *map(table.guess, (["depth"], SUBSEA, TOTAL_DEPTH)))
    peers = next((group for group in groups if best in group), [best])
    rivals = [
        c for c in peers if c in found and any(c.cells) and _kind(table, c) == _kind(table, best)
    ]
    require(
        len(rivals) < 2,
        f"{table.path}: the basement could be {' or '.join(repr(c.heading) for c in rivals)}. "
        f'Choose with {role_of(table, best)} = "..." in [{source.section}].',
    )
    return rivals[0] if rivals else best


def _guessed(source: Source) -> Column | None:
    """As `choose`, but a plain depth outranks a level that would rest on the model's ground."""
    table, chosen = source.table, choose(source)
    plain, named = table.guess(["depth"]), of_basement(table)
    if chosen and len(plain) == 1 and named and (chosen is plain[0] or _kind(table, chosen)):
        source.warn(
            Code.INPUT_ASSUMED,
            f"'{plain[0].heading}' is used as the depth to basement, and '{named[0].heading}' is "
            f"not. To choose, give depth or basement_elevation in [{source.section}].",
        )
        return plain[0]
    return chosen


def read_levels(
    source: Source, keys: DepthsKeys, ground: Callable[[], np.ndarray]
) -> tuple[np.ndarray, bool]:
    """Depths below the ground, or the basement's elevations; and whether it is the latter.

    `ground` gives the ground's elevation at each row.
    """
    table = source.table
    _require_one_top(source)
    require(
        keys.depth is None or keys.basement_elevation is None,
        f"[{source.section}] gives depth and basement_elevation.",
    )
    is_named_height = keys.basement_elevation is not None
    key: ColumnKey | None = keys.basement_elevation if is_named_height else keys.depth
    chosen = _guessed(source) if key is None else None
    role = (
        role_of(table, chosen) if chosen else "basement_elevation" if is_named_height else "depth"
    )
    if key is not None and not (isinstance(key, ColumnSpec) and key.file):
        chosen = source.column(role, column_of(key), ())
    if chosen and source.section == "boreholes":
        _refuse_bounds(source, chosen)
    level = source.required(role, key, "m", (), chosen)
    column = source.taken[role]
    kind = _kind(table, column)
    if role == "depth" and kind in (None, "md", "tvd"):
        source.means("below the ground")
        return -level if keys.positive == "up" else level, False
    if keys.positive:
        is_down = keys.positive == "down"
    elif column.is_down:
        is_down = True
    elif kind not in DATUMS:
        is_down = False
    elif role == "basement_elevation":
        is_down = np.nanmedian(level) > 0 and column.depth_kind == kind
    else:
        is_down = _is_down(source, column, level, _datum(source, column, kind), ground)
    datum = DATUMS.get(kind, "sea level")
    source.means(f"below {datum}" if is_down else f"the basement's height above {datum}")
    return _datum(source, column, kind) + (-level if is_down else level), True


def _datum(source: Source, column: Column, kind: headings.DepthKind | None) -> float:
    """The height above sea level from which the column is counted."""
    height = stated_srd(source.table) if kind == "tvdsrd" else 0.0
    if height is None:
        raise InputError(
            f"{source.table.path}: '{column.heading}' is counted from the seismic datum. Give its "
            'height in a line above the table, such as "# SRD 100 m above sea level".'
        )
    return height


def _is_down(
    source: Source, column: Column, level: np.ndarray, datum: float, ground: Callable
) -> bool:
    """Whether a depth below sea level grows downward, where many programs make it negative."""
    if np.nanmedian(level) >= 0:
        return True
    if np.nanmedian(datum - level - ground()) > 0:  # the basement would be in the air
        return False
    typical = abs(np.nanmedian(level))
    raise InputError(
        f"{source.table.path}: '{column.heading}' is negative, so -{typical:g} m could lie above "
        f'its datum or below it. In [{source.section}] write positive = "down" if above, or '
        'positive = "up" if below.',
        code="sign_unclear",
    )


def _require_one_top(source: Source) -> None:
    table = source.table
    for column in table.guess(SURFACE) if table.guess(headings.WELL) else []:
        surfaces = list(dict.fromkeys(labels(column.cells).tolist()))
        wells = labels(table.guess(headings.WELL)[0].cells)
        require(
            len(surfaces) < 2 or len(set(wells)) == len(wells),
            f"{table.path}: it holds the tops {', '.join(surfaces[:8])}. Choose the basement's "
            f'with where = {{ "{column.name}" = "{surfaces[-1]}" }} in [{source.section}].',
            "several_tops",
        )


def _refuse_bounds(source: Source, column: Column) -> None:
    """A cell such as ">400" is a hole that stopped short, which is worth keeping."""
    for line, cell in zip(
        source.table.lines, () if column.is_numeric else column.cells, strict=False
    ):
        if bound := _BOUND.fullmatch(cell):
            raise InputError(
                f"{source.table.path}, line {line}, column '{column.name}': '{cell}' is not a "
                f"number. If the hole stopped short of basement, write {bound[1] or bound[2]}, and "
                "add a column 'reached' with no for such holes and yes for the rest. If the table "
                'has such a column, name it with reached = "..." in [boreholes].'
            )
