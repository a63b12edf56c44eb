"""One reader for every table: CSV, TSV, whitespace, xlsx and the nodes of a NetCDF grid."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from geozoo.errors import InputError, did_you_mean, require
from geozoo.formats import crs, headings, netcdf, numbers, units
from geozoo.formats.cells import SAMPLE_LINES, Row, read_rows
from geozoo.formats.georeference import Vertical, vertical_of
from geozoo.formats.layout import Layout, find_layout
from geozoo.formats.text import require_file
from geozoo.results.codes import Code
from geozoo.results.findings import Finding

EAST = ("x", "easting", "east", "e", "utm x", "utm e", "x utm", "utm easting", "cdp x")
NORTH = ("y", "northing", "north", "n", "utm y", "utm n", "y utm", "utm northing", "cdp y")


@dataclass(frozen=True, eq=False)
class Column:
    heading: str
    name: str  # the heading without its unit
    unit: str  # as written
    cells: Any  # a sequence of strings
    remark: str = ""  # a description, where the format has one
    is_down: bool = False  # the format says that its values grow downward
    kind: headings.DepthKind | None = None  # the kind of depth that the format says it is
    names: tuple[str, ...] = ()  # under several rows of headings: by them all, and by the lowest

    def goes_by(self, name: str) -> bool:
        """Whether this is one of its `names`."""
        return bool(fold(name)) and fold(name) in map(fold, self.names)

    @property
    def whole_name(self) -> str:
        """Its name by all the rows of its heading."""
        return self.names[0] if self.names else self.name

    @property
    def said(self) -> str:
        """The heading and the unit, in which a datum or a direction may stand."""
        return f"{self.heading} {self.unit}"

    @property
    def is_unnamed(self) -> bool:
        """Whether its heading says nothing of what it holds."""
        return not self.heading or fold(self.name) in ("z", "value")

    @property
    def is_numeric(self) -> bool:
        """Whether the file holds it as numbers, not as text."""
        return isinstance(self.cells, netcdf.Cells)

    @property
    def depth_kind(self) -> headings.DepthKind | None:
        """What kind of depth it says it is. A description counts only if it speaks of TVD."""
        described = re.search(r"(?i)tvd|true vert", self.remark)
        return (
            self.kind
            or headings.depth_kind(self.said)
            or headings.depth_kind(self.remark if described else "")
        )


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of text cells, which become numbers only when they are asked for."""

    path: Path
    columns: list[Column]
    lines: Any  # each row's line number
    decimal: str | None = None  # given, or proved by the file as a whole
    findings: list[Finding] = field(default_factory=list)
    header: str = ""  # the text above the table
    form: str = ""  # the format, if it is not a plain table
    crs: str | None = None
    value: str | None = None  # a grid's one column that is no coordinate
    facts: Mapping[str, Any] = field(default_factory=dict)  # what a header says of the well
    separator: str = ""
    has_geometry: bool = False  # x and y are those of shapes, and the rest their attributes
    vertical: Vertical = field(default_factory=Vertical)  # the axis of its system

    def find(self, key: str | int) -> Column:
        """A column by its name in any letter case, or by its position counted from 1."""
        if isinstance(key, int):
            require(
                1 <= key <= len(self.columns),
                f"{self.path}: there is no column {key}. Count from 1; {self.listing()}",
            )
            return self.columns[key - 1]
        matches = (
            [column for column in self.columns if column.heading == key]
            or [column for column in self.columns if fold(column.heading) == fold(key)]
            or [column for column in self.columns if fold(column.name) == fold(key)]
            or [column for column in self.columns if column.goes_by(units.split_heading(key)[0])]
        )
        hint = did_you_mean(key, [column.name for column in self.columns])
        require(matches, f"{self.path}: there is no column '{key}'; {self.listing()}{hint}")
        require(
            len(matches) == 1,
            f"{self.path}: {len(matches)} columns are called '{key}'. Give the one you mean by "
            "its position, counted from 1.",
        )
        return matches[0]

    def guess(self, names: Sequence[str]) -> list[Column]:
        """The columns that go by any of these names; or else do so with a unit or system added."""
        wanted = set(map(fold, names))
        columns = self.columns
        if self.has_geometry:  # an attribute such as "n" is no rival to it
            rivals = EAST + NORTH + (headings.LONGITUDE + headings.LATITUDE if self.crs else ())
            lost = wanted & set(map(fold, rivals))
            columns = columns[:2] + [
                c for c in columns[2:] if not lost & {fold(c.name), fold(headings.stem(c.name))}
            ]
        for shorten in (str, headings.stem, headings.without_system):
            if found := [
                column for column in columns if fold(shorten(column.whole_name)) in wanted
            ]:
                return found
        return [column for column in columns if any(map(column.goes_by, names))]

    def listing(self) -> str:
        """A clause for a message, which says what columns there are."""
        if not any(column.heading for column in self.columns):
            return f"it has {len(self.columns)} columns and no headings, so give positions."
        shown = ", ".join(f"'{column.heading}'" for column in self.columns[:30])
        return f"its columns are {shown}{', ...' if len(self.columns) > 30 else '.'}"

    def numbers(self, column: Column) -> np.ndarray:
        """The column's values as written, with NaN where one is missing."""
        if column.is_numeric:
            array = column.cells.values.astype(float)
            return np.where(numbers.null_markers(array), np.nan, array)
        decimal = self._decimal_of(column)
        values = [numbers.parse(cell, decimal) for cell in column.cells]
        if None in values:
            row = values.index(None)
            cell = column.cells[row]
            cause = "has a different decimal mark from the rest"
            raise InputError(
                f"{self.path}, line {self.lines[row]}, column '{column.name}': '{cell[:40]}' "
                f"{cause if numbers.is_number(cell) else 'is not a number'}. Correct it, or "
                "write NaN to leave the row out."
            )
        array = np.array(values, dtype=float)
        return np.where(numbers.null_markers(array), np.nan, array)

    def values(self, column: Column, unit: str, written_unit: str | None = None) -> np.ndarray:
        """The column converted to `unit`, which it is taken to be in if the file does not say."""
        return self.factor(column, unit, written_unit) * self.numbers(column)

    def factor(self, column: Column, unit: str, written_unit: str | None = None) -> float:
        """How many of `unit` make one of the column's."""
        written = written_unit or column.unit or self.unit_in_name(column, unit)
        if not unit or not written or written.lower() == unit.lower():
            return 1.0
        found = units.lookup("us/ft" if (unit, written.lower()) == ("us/m", "usft") else written)
        if found is None or found[0] != unit:
            raise InputError(
                f"{self.path}, column '{column.name}': its unit '{written}' "
                f"{'is not known' if found is None else f'cannot be converted to {unit}'}. Check "
                f'that it is the right column, or write {{ column = "{column.name}", unit = '
                f'"{unit}" }} with the unit it is really in.'
            )
        return found[1]

    @staticmethod
    def unit_in_name(column: Column, unit: str) -> str:
        """A unit of this kind that stands within the column's name, or nothing."""
        written = units.split_within(column.name)[1]
        return written if (units.lookup(written) or [""])[0] == unit else ""

    def may_hold_thousands(self, column: Column) -> str | None:
        """A cell such as 3.500, if nothing in the file shows that its point marks decimals."""
        if (
            self.decimal
            or column.is_numeric
            or self.separator in ",|"
            or numbers.decimal_marks(column.cells)
        ):
            return None
        dotted = [cell for cell in column.cells if "." in cell and numbers.is_number(cell)]
        # A program that wrote 500 for 500.000 would not write 3.500 for 3.5.
        is_mixed = any(c.endswith("0") for c in dotted) and any(map(str.isdigit, column.cells))
        return dotted[0] if dotted and (self.separator == ";" or is_mixed) else None

    def where(self, wanted: Mapping[str, Any]) -> "Table":
        """The rows in which each named column has this text or number, or lies in this range.

        Numbers are compared as they are written, in the file's own units.
        """
        keep = np.ones(len(self.lines), bool)
        for name, value in wanted.items():
            column = self.find(name)
            if isinstance(value, str):
                spelling, *cells = labels([value, *column.cells])
                keep &= np.array(cells) == spelling
            else:
                found = self.numbers(column)
                keep &= (np.min(value) <= found) & (found <= np.max(value))
            require(keep.any(), f"{self.path}: no row is left by `where` once {name} = {value!r}.")
        return self.take(np.flatnonzero(keep))

    def in_system(self, system: str) -> "Table":
        """The table with its positions in this coordinate system, whichever its file names."""
        own = crs.unit(self.crs) if self.form else None
        columns = [
            replace(c, unit=crs.unit(system)) if c.name in ("x", "y") and c.unit == own else c
            for c in self.columns
        ]
        table = replace(self, columns=columns, crs=system)
        axis = vertical_of(system)
        return table.with_vertical(axis) if axis else table

    def with_vertical(self, axis: Vertical) -> "Table":
        """The table with its system's vertical axis, which holds where a heading does not say."""
        if axis.is_down == self.vertical.is_down:
            return replace(self, vertical=axis)
        kind: headings.DepthKind | None = "tvdss" if axis.is_down else None
        columns = [
            replace(c, is_down=axis.is_down, kind=kind) if self._is_on_axis(c) else c
            for c in self.columns
        ]
        findings = [
            Finding(
                Code.INPUT_INCONSISTENT,
                f"{self.path.name}: its system counts depths downward, but '{c.heading}' is "
                "read as a height, as its heading says. If it holds depths, head it 'z'.",
            )
            for c in self.guess(headings.ELEVATION)
            if axis.is_down and not (c.is_unnamed or c.is_down)
        ]
        return replace(self, columns=columns, vertical=axis, findings=self.findings + findings)

    def _is_on_axis(self, column: Column) -> bool:
        """Whether it could be the third coordinate, and names no datum of its own."""
        if not column.heading:
            return column not in self.columns[:2]
        has_datum = (
            headings.depth_kind(column.said) not in (None, "tvdss")
            or headings.is_from_rig(column.said)
            or re.search("bgl|ground", fold(column.said))
        )
        is_length = (units.lookup(column.unit or "m") or [""])[0] == "m"
        return (column.is_unnamed or fold(column.name) == "depth") and is_length and not has_datum

    def take(self, rows: np.ndarray) -> "Table":
        """These rows alone."""
        columns = [
            replace(c, cells=c.cells[rows] if c.is_numeric else [c.cells[row] for row in rows])
            for c in self.columns
        ]
        return replace(self, columns=columns, lines=[self.lines[row] for row in rows])

    def _decimal_of(self, column: Column) -> str:
        """The file's decimal mark, or else the one that this column proves."""
        if self.decimal:
            return self.decimal
        marks = numbers.decimal_marks(column.cells)
        if not marks and (
            unclear := [c for c in column.cells if "," in c and numbers.is_number(c)]
        ):
            raise InputError(
                f"{self.path}, column '{column.name}': the comma in '{unclear[0]}' could mark "
                'decimals or thousands. Say which with decimal = "," or decimal = ".".'
            )
        return "," if marks == {","} else "."


def read_table(
    path: Path,
    *,
    lines: tuple[int, int] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Table:
    """Read any table. The options settle what the file leaves in doubt."""
    require_file(path)
    if netcdf.is_netcdf(path):
        require(not (lines or sheet), f"{path}: a NetCDF file has no lines or sheets to choose.")
        found, system, axis, value = netcdf.read_nodes(path)
        nodes = [Column(one.name, *one) for one in found]
        count = len(nodes[0].cells)
        table = Table(path, nodes, range(1, count + 1), ".", form="NetCDF", crs=system, value=value)
        return table.with_vertical(axis)
    rows, separator, findings = read_rows(path, lines, sheet, encoding)
    layout = find_layout(path, rows, separator)
    columns = list(_columns(path, layout))
    if any(row.units for row in layout.body):
        columns = [_with_shown_unit(path, c, i, layout) for i, c in enumerate(columns)]
    columns = [_with_hemisphere(column, columns) for column in columns]
    sample = (cell for row in layout.body for cell in row.cells)
    marks = numbers.decimal_marks(islice(sample, 20 * SAMPLE_LINES))
    decimal = decimal or (marks.pop() if len(marks) == 1 else None)
    numbered = [row.line for row in layout.body]
    findings += layout.findings
    return Table(path, columns, numbered, decimal, findings, layout.header, separator=separator)


def _columns(path: Path, layout: Layout) -> Iterator[Column]:
    cells_by_column = zip(*(row.cells for row in layout.body), strict=False)
    in_percent = {index for row in layout.body for index in row.percents}
    # Words that span columns, or stand over only some, name groups and not the columns.
    pairs = zip(layout.headings, layout.short_headings, strict=True)
    upper = [heading.removesuffix(short) for heading, short in pairs if heading]
    is_grouped = not all(upper) or len(set(upper)) < len(upper)
    parts = zip(layout.headings, layout.short_headings, layout.units, cells_by_column, strict=False)
    for index, (heading, short, below, cells) in enumerate(parts):
        name, unit = units.split_heading(heading)
        both = units.lookup(unit), units.lookup(below)
        require(
            None in both or both[0] == both[1],
            f"{path}, column '{heading}': the row below gives its unit as '{below}'. Remove one.",
        )
        if index in in_percent:
            _require_all_percents(path, layout.body, index)
        lowest = units.split_heading(short)[0]
        is_enough = is_grouped and lowest and layout.short_headings.count(short) == 1
        yield Column(
            heading,
            lowest if is_enough else name or f"column {index + 1}",
            "%" if index in in_percent else below or unit,
            cells,
            names=(name, lowest) if short != heading else (),
        )


def _with_shown_unit(path: Path, column: Column, index: int, layout: Layout) -> Column:
    """The column with the unit that its cells' formats show.

    Units that disagree are kept as "m or ft", which is refused only if the column is used.
    """
    shown = [(row.units or {}).get(index, "") for row in layout.body]
    if not any(shown):
        return column
    own = column.unit or units.split_within(column.name)[1]
    by_size = {units.lookup(one): one for one in [*dict.fromkeys(shown), own] if one}
    if len(by_size) > 1:
        return replace(column, unit=" or ".join(by_size.values()))
    unit = next(iter(by_size.values()))
    pairs = zip(layout.body, shown, strict=True)
    plain = [row.line for row, one in pairs if not one and numbers.is_number(row.cells[index])]
    if plain and not own:
        doubt = f"column '{column.name}' is read in {unit}, but row {plain[0]} shows no unit."
        layout.findings.append(Finding(Code.INPUT_ASSUMED, f"{path.name}: {doubt}"))
    return column if own else replace(column, unit=unit)


def _require_all_percents(path: Path, body: list[Row], index: int) -> None:
    """Beside 40%, a plain 0.5 could be a half or half a percent. A null or a zero is neither."""
    for row in body:
        value = numbers.parse(row.cells[index].replace(",", "."), ".")
        if index not in row.percents and value and 0 < value <= 100:
            raise InputError(
                f"{path}, line {row.line}, column {index + 1}: {value:g} stands among "
                "percentages. Write or format the whole column in one way."
            )


def _with_hemisphere(column: Column, columns: list[Column]) -> Column:
    """ "Latitude (N)" is in degrees. So is "lat_s", unless it is the seconds of another column."""
    name, letter = fold(column.name), column.unit.lower()
    if name not in headings.LONGITUDE + headings.LATITUDE:
        return column
    is_alone = sum(fold(other.name).startswith(name[:3]) for other in columns) == 1
    is_compass = letter in ("n", "e", "w", "north", "east", "west", "south")
    if is_compass or (letter == "s" and is_alone):
        return replace(column, unit=f"deg {column.unit}")
    return column


def labels(cells: Sequence[str]) -> np.ndarray:
    """Each in its first spelling, where they differ only in case, spacing or a full stop."""
    first: dict[str, str] = {}
    keys = (
        " ".join(unicodedata.normalize("NFKC", cell).casefold().split()).rstrip(".")
        for cell in cells
    )
    return np.array([first.setdefault(key, cell) for key, cell in zip(keys, cells, strict=True)])


def fold(name: str) -> str:
    """A name without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())
