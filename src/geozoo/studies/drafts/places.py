"""The keys that place a table's rows, for the drafts that start from gravity."""

from dataclasses import replace

import numpy as np

from geozoo.errors import InputError
from geozoo.formats import crs, horizons
from geozoo.formats.table import Table
from geozoo.studies.basin.frame import Frame, read_coordinates
from geozoo.studies.basin.keys import PositionsFile
from geozoo.studies.drafts.draft import Draft
from geozoo.studies.drafts.recognise import Found
from geozoo.studies.inputs import Source
from geozoo.studies.maps import Coordinates

WIDEST_DEGREES = 30


def is_bare(found: Found) -> bool:
    """Whether it is three columns of numbers under no headings, as an XYZ file is."""
    table = found.content
    return (
        isinstance(table, Table)
        and found.kind != "a polygon"
        and len(table.columns) == 3
        and not any(column.heading or horizons.is_text(column) for column in table.columns)
    )


def third(found: Found) -> float:
    """The median of a bare file's values."""
    return float(np.nanmedian(found.content.numbers(found.content.columns[2])))


def position_keys(found: Found) -> dict[str, int]:
    """A bare file's first two columns, as degrees if they could be. Other files need no keys."""
    if not is_bare(found):
        return {}
    order = (2, 1) if found.is_swapped else (1, 2)
    points = _numbers(found, order)
    span = np.nanmax(points, axis=0) - np.nanmin(points, axis=0)
    is_degrees = (np.nanmax(np.abs(points), axis=0) <= [360, 90]).all()
    names = ("longitude", "latitude") if is_degrees and span.max() < WIDEST_DEGREES else "xy"
    return dict(zip(names, order, strict=True))


def _numbers(found: Found, order: tuple[int, int]) -> np.ndarray:
    return np.column_stack([found.content.numbers(found.content.find(at)) for at in order])


def in_order(found: Found, frame: Frame) -> Found:
    """A bare file with its first two columns swapped, if only that puts it among the stations."""
    if not is_bare(found):
        return found
    swapped = replace(found, is_swapped=True)
    in_degrees = "longitude" in position_keys(swapped)
    system = found.content.crs
    if system and crs.is_degrees(system) != in_degrees:
        system = None
    written = Coordinates(_numbers(found, (1, 2)), in_degrees, system)
    return swapped if frame.is_swapped(written) else found


def write_positions(draft: Draft, found: Found, source: Source) -> None:
    """Name the columns that the reader takes, or ask for them."""
    try:
        read_coordinates(source, PositionsFile.model_validate({"file": ""} | position_keys(found)))
    except InputError as error:
        if error.code == "seems_degrees":
            draft.ask("crs", '"EPSG:4326" if x and y are longitude and latitude, as they seem')
            return
        draft.ask(
            "x", f"the column of easting, or of distance on a profile; {source.table.listing()}"
        )
        draft.ask("y", "the column of northing; on a profile, remove this line")
        return
    for role in list(source.taken):
        draft.taken(source, role)
    if found.is_swapped:
        draft.note("Only in this order do its first two columns lie among the stations.")
