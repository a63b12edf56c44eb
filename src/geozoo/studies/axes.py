"""Which of a table's X and Y is the easting. Surveyors in many countries call the northing X."""

import re
from contextlib import suppress

import numpy as np

from geozoo.errors import InputError
from geozoo.formats import crs, headings
from geozoo.formats.table import EAST, NORTH, Column, Table
from geozoo.results.codes import Code
from geozoo.studies.inputs import Source
from geozoo.studies.keys import ColumnKey, ColumnSpec, column_of

type Keys = tuple[ColumnKey | None, ColumnKey | None]


def in_order(source: Source, x: ColumnKey | None, y: ColumnKey | None) -> Keys:
    """The keys of the easting and the northing. Those that are left out may be swapped.

    The file's own word decides, or else the one order that puts it within its system's area.
    """
    table = source.table
    pair = _x_and_y(table, x, y)
    if pair is None:
        return x, y
    system = table.crs or source.inputs.crs
    is_swapped = _says_x_is_north(pair[0].heading)
    is_swapped = _says_x_is_north(table.header) if is_swapped is None else is_swapped
    is_free = table.form in ("", "ASEG-GDF2")  # a program's own export has X east
    if is_swapped is None and is_free and system and crs.is_x_northward(system):
        is_swapped = _fits_only_swapped(source, pair, system)
    if not is_swapped:
        return x, y
    first, second = (column.heading for column in pair)
    if x is None and y is None:
        source.record(f"'{first}' is the northing, and '{second}' the easting")
        return table.columns.index(pair[1]) + 1, table.columns.index(pair[0]) + 1
    source.warn(
        Code.INPUT_INCONSISTENT,
        f"'{first}' seems to be the northing, but is used as the easting. If it is, write "
        f'x = "{second}" and y = "{first}" in [{source.section}].',
    )
    return x, y


def _x_and_y(table: Table, x: ColumnKey | None, y: ColumnKey | None) -> list[Column] | None:
    """The columns that would be read, if they are headed X and Y. A map's format fixes its own."""
    if table.has_geometry or table.columns[0].is_numeric:
        return None
    pair = []
    for key, names, letter in ((x, EAST, "x"), (y, NORTH, "y")):
        if isinstance(key, ColumnSpec) and key.file:
            return None
        found = table.guess(names) if key is None else [table.find(column_of(key) or 1)]
        if len(found) != 1 or letter not in headings.words(found[0].name).split():
            return None
        pair += found
    return pair


def _says_x_is_north(text: str) -> bool | None:
    """By a line such as "X is northing" or "Northing (X)". None if it does not say."""
    link = r"(?: (?:is|are|the|axis|coordinates?|points|to))* "
    said = headings.words(text.replace("\n", " stop "))
    if re.search(r"\bx (and )?y\b", said):  # as in "X, Y: northing, easting"
        pair = re.search(rf"\bx (?:and )?y{link}(north|east)", said)
        return pair and pair[1] == "north"
    leading = re.search(rf"\bx{link}(north|east)(ings?)?\b", said)
    trailing = re.search(rf"\b(north|east)ings?{link}x\b", said)
    first = min(filter(None, (leading, trailing)), key=lambda found: found.start(), default=None)
    return first and first[1] == "north"


def _fits_only_swapped(source: Source, pair: list[Column], system: str) -> bool:
    """For a system whose X runs north. A GIS writes the easting as X even so."""
    fits = [True, True]
    with suppress(InputError):
        point = np.array([np.nanmedian(source.table.numbers(column)) for column in pair])
        point *= crs.metres(system)
        fits = [crs.is_within_use(system, point[::step], margin=0.2) for step in (1, -1)]
    if fits[0] == fits[1]:
        source.warn(
            Code.INPUT_ASSUMED,
            f"in {crs.name(system)} X is the northing, but '{pair[0].heading}' is used as the "
            f'easting. If it is not, write x = "{pair[1].heading}" and y = "{pair[0].heading}" in '
            f"[{source.section}]. If it is, head the columns easting and northing.",
        )
    return fits == [False, True]
