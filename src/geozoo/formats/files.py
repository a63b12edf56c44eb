"""Any file that holds rows, as a table, whatever its format."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from geozoo.errors import InputError
from geozoo.formats import (
    aseg_gdf2,
    companions,
    crs,
    dialects,
    georeference,
    grids,
    headings,
    las,
    netcdf,
    shapes,
    text,
    witsml,
)
from geozoo.formats.table import EAST, Table, read_table


def read_any(path: Path, wanted: Sequence[str] = (), **options: Any) -> Table:
    """A table, logs, shapes or a grid's nodes. The options are those of `read_table`.

    `wanted` names the curves that choose among a LAS file's sections.
    """
    text.require_file(path)
    sheet, encoding = options.get("sheet"), options.get("encoding")
    if options.get("lines") and not las.is_las(path):
        return _with_system(read_table(path, **options))
    if netcdf.is_netcdf(path) and not sheet:
        return read_table(path, **options)
    if grid := grids.read_grid(path, sheet, encoding):
        return grids.as_table(path, grid)
    head = text.head(path)
    if form := shapes.recognise(path, head):
        return shapes.read(path, form, sheet)
    if las.is_las(path):
        return las.read_las(path, encoding, sheet, wanted)
    if pair := aseg_gdf2.pair(path):
        return aseg_gdf2.read(*pair, encoding)
    if witsml.is_xml(head):
        return witsml.read(path, sheet, encoding)
    if reader := dialects.recognise(path, head):
        return _with_system(dialects.read(path, reader, encoding))
    return _with_system(read_table(path, **options))


def _with_system(table: Table) -> Table:
    """A table of text, with the system that its header or the .prj beside it gives."""
    path = table.path
    with suppress(InputError):  # a .prj that cannot be read is reported below, if it is needed
        table = table.with_vertical(georeference.vertical(path, table.crs, table.header))
    system = table.crs or georeference.in_text(table.header)
    system = system or georeference.in_text(table.header, degrees=True)
    if not system and (beside := companions.beside(path, ".prj")):
        try:
            system = georeference.of_file(path)
        except InputError:
            table.findings.append(companions.unread(path, beside, "its system", "Give its crs."))
    if system and not table.crs and crs.is_degrees(system) and not _may_be_degrees(table):
        return table  # it is only the datum of a projection
    return replace(table, crs=system)


def _may_be_degrees(table: Table) -> bool:
    """Whether its x, or the first column under no headings, could be a longitude."""
    is_headed = any(column.heading for column in table.columns)
    east = table.guess(EAST) if is_headed else table.columns[:1]
    if not east:
        return bool(table.guess(headings.LONGITUDE))
    try:
        return not (np.abs(table.numbers(east[0])) > 360).any()
    except InputError:
        return True  # as in degrees and minutes
