"""A table of well headers and one of tops, among the files that a draft is given."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import spatial

from geozoo.errors import InputError
from geozoo.formats import lattice, units
from geozoo.formats.table import EAST, NORTH, Column, Table
from geozoo.studies import tops
from geozoo.studies.drafts.draft import Draft, column_key, source_of
from geozoo.studies.drafts.recognise import Found
from geozoo.studies.survey.well_tops import matching_column, well_key

NOT_HEADERS = ("logs", "a deviation survey", "checkshots", "a horizon", "well tops", "a polygon")


@dataclass(frozen=True, eq=False)
class Headers:
    """`unit` is that which puts the wells nearest the seismic, if their table names none."""

    found: Found
    axes: list[Column]
    unit: str | None

    def places(self) -> np.ndarray:
        """In metres."""
        table = self.found.content
        return np.column_stack([table.values(axis, "m", self.unit) for axis in self.axes])

    def row_of(self, name: str) -> int | None:
        """Of the well that has this name, in any column."""
        column, count = matching_column(self.found.content, np.array([name]))
        return (
            [well_key(str(cell)) for cell in column.cells].index(well_key(name)) if count else None
        )


def trace_places(seismic: Found) -> np.ndarray:
    """Of a SEG-Y file's traces, in metres."""
    file = seismic.content
    return np.column_stack([file.coordinate(byte) for byte in lattice.find_bytes(file)[1]])


def take_headers(draft: Draft, seismic: list[Found]) -> Headers | None:
    """The first unused table that names wells and places them."""
    for found in draft.unused:
        table = found.content
        if found.kind in NOT_HEADERS or not isinstance(table, Table):
            continue
        axes = [*table.guess(EAST)[:1], *table.guess(NORTH)[:1]]
        if len(axes) == 2 and table.guess((*tops.WELL, "name", "id")):
            try:
                headers = Headers(found, axes, _unit_of(found, axes, seismic))
            except InputError:
                continue
            draft.unused.remove(found)
            return headers
    return None


def _unit_of(found: Found, axes: list[Column], seismic: list[Found]) -> str | None:
    written = Headers(found, axes, None).places()
    written = written[np.isfinite(written).all(axis=1)]
    traces = [trace_places(one) for one in seismic if one.kind == "SEG-Y"]
    if axes[0].unit or not traces or not written.size:
        return None
    tree = spatial.KDTree(np.vstack(traces))
    metres, feet = (np.median(tree.query(written * size)[0]) for size in (1, units.FOOT))
    return "ft" if feet < metres else None


def with_unit(table: Table, column: Column, unit: str | None) -> Any:
    """A column's key."""
    key = column_key(table, column)
    return {"column": key, "unit": unit} if unit and not column.unit else key


def tops_section(draft: Draft, heading: str, found: Found, headers: Headers | None) -> Any:
    """Open the section, and name its depths. Returns the tops' table, or None if it is unclear."""
    draft.file(heading, found)
    source = source_of(found)
    try:
        table = tops.read(source, tops.TopsKeys(file=""))
    except InputError:  # `check` reports it
        return None
    depth = source.taken["depth"]
    if headers and headers.unit and not depth.unit:
        key = with_unit(source.table, depth, headers.unit)
        draft.key("depth", key, "it names no unit, and the wells' positions are in feet")
    else:
        draft.taken(source, "depth")
    return table


def one_wells_tops(
    draft: Draft, heading: str, found: Found, name: str, headers: Headers | None
) -> None:
    """With `where`, if the file holds several wells. The headers may know this one by a number."""
    table = tops_section(draft, heading, found, headers)
    if table is None or table.wells is None or len(set(table.wells)) < 2:
        return
    aliases = [name]
    if headers and (row := headers.row_of(name)) is not None:
        aliases.append(str(matching_column(headers.found.content, table.wells)[0].cells[row]))
    wanted = set(map(well_key, aliases))
    own = next((well for well in table.wells.tolist() if well_key(well) in wanted), "?")
    column = found.content.guess(tops.WELL)[0]
    draft.key("where", {column.name: own}, f"the rows of {name}")
