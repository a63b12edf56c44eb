"""Grids in text: ESRI ASCII, Surfer, ZMAP+, IRAP and CPS-3.

Each is a few header values and a list of numbers. GDAL reads the first three, but takes a damaged
number for zero and puts ZMAP+ nodes half a cell off, so all five share one strict parser here.
"""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from geozoo.errors import InputError, require
from geozoo.formats import georeference, numbers, text
from geozoo.formats.grid import Grid, require_size, turned
from geozoo.results.codes import Code
from geozoo.results.findings import Finding

MAX_BYTES = 400_000_000
IRAP_NULL, SURFER_NULL = 9999900.0, 1.7014e38
CHUNK = 4_000_000  # characters parsed at once
_ESRI_LINE = re.compile(
    r"(?i)\s*(n(?:cols|rows)|[xy]ll[a-z]+|cellsize|d[xy]|nodata[a-z_]*|byteorder)"
    r"[ \t;,]+([^\s;]+)[ \t;]*"
)


def recognise(head: str) -> Callable[[Path, str], Grid] | None:
    """The reader for a file that starts like this, if it is in one of these formats."""
    for pattern, reader in (
        (r"\A\s*(ncols|nrows)[\s;,]+\d", _esri),
        (r"\A\s*DSAA\b", _surfer),
        (r"\A\s*-996\s+\d+\s", _irap),
        (r"^[ \t]*FSASCI\b", _cps3),
        (r"^[ \t]*@[^\n]*,\s*GRID\s*,", _zmap),
    ):
        if re.search(pattern, head, re.IGNORECASE | re.MULTILINE):
            return reader
    return None


def read(path: Path, reader: Callable[[Path, str], Grid], encoding: str | None) -> Grid:
    """The grid in a file that `recognise` gave this reader for."""
    grid = reader(path, text.plain(text.read_text(path, encoding, MAX_BYTES)))
    return replace(grid, crs=georeference.of_file(path) or georeference.in_text(grid.header))


def values_of(path: Path, content: str, count: int, nulls: list[str]) -> np.ndarray:
    """Exactly this many values, with NaN for the header's nulls, which may be words."""
    markers = []
    for null in nulls:
        if numbers.is_number(null):
            markers.append(numbers.parse(null.replace(",", "."), ".") or 0.0)
        else:
            content = re.sub(rf"(?<!\S){re.escape(null)}(?!\S)", "nan", content)
    return _without(_numbers(path, content, count), markers)


def _numbers(path: Path, content: str, count: int) -> np.ndarray:
    """Exactly this many numbers. A comma within one marks its decimals."""
    parts, start = [np.zeros(0)], 0
    while start < len(content):
        end = content.find("\n", start + CHUNK) + 1 or len(content)
        chunk, start = content[start:end].replace(",", "."), end
        try:
            parts.append(np.array(chunk.split(), float))
        except ValueError:
            parts.append(_mended(path, chunk))
    values = np.concatenate(parts)
    require(
        values.size == count,
        f"{path}: it holds {values.size:,} values where its header calls for {count:,}, so it is "
        "cut short or damaged. Export it again.",
    )
    return values


def _mended(path: Path, chunk: str) -> np.ndarray:
    """Numbers that run into the next one's minus sign, have Fortran's exponent, or are stars."""
    found = []
    for cell in re.sub(r"(?<=[\d.])-", " -", chunk).split():
        if (value := numbers.parse(cell, ".")) is None:
            raise InputError(f"{path}: '{cell[:40]}' is not a number. Export the grid again.")
        found.append(value)
    return np.array(found)


def header_numbers(path: Path, form: str, cells: list[str], count: int) -> list[float]:
    """The first of these cells as numbers."""
    values = [numbers.parse(cell.strip().replace(",", "."), ".") for cell in cells[:count]]
    found = [value for value in values if value is not None and np.isfinite(value)]
    require(len(found) == count, f"{path}: its {form} header is incomplete. Export it again.")
    return found


def _spanning(values: np.ndarray, box: list[float], form: str, header: str = "") -> Grid:
    """From rows that run south to north, and the outermost nodes' west, east, south and north."""
    dy, dx = np.array([box[3] - box[2], box[1] - box[0]]) / np.maximum(np.r_[values.shape] - 1, 1)
    return Grid(values, np.array(box[::2]), np.array([[0, dy], [dx, 0]]), form, header=header)


def _without(values: np.ndarray, nulls: list[float]) -> np.ndarray:
    for null in nulls:
        values[np.isclose(values, null, rtol=1e-7, atol=0)] = np.nan
    return values


def _esri(path: Path, content: str) -> Grid:
    """Rows run from the north. The corner is a cell's, unless the header says centre."""
    stated, end = {}, 0
    while line := _ESRI_LINE.match(content, end):
        stated[line[1].lower().replace("centre", "center")], end = line[2], line.end()
    names = [("nrows",), ("ncols",), ("cellsize", "dx"), ("cellsize", "dy")]
    names += [(f"{axis}llcorner", f"{axis}llcenter") for axis in "xy"]
    cells = [next((stated[key] for key in keys if key in stated), "") for keys in names]
    rows, columns, dx, dy, west, south = header_numbers(path, "ESRI ASCII", cells, 6)
    shape = require_size(path, rows, columns)
    null = next((value for key, value in stated.items() if key.startswith("nodata")), "-9999")
    values = values_of(path, content[end:], math.prod(shape), [null])
    origin = np.array([west + dx / 2 * ("xllcorner" in stated), south])
    origin[1] += dy / 2 * ("yllcorner" in stated)
    return Grid(values.reshape(shape)[::-1], origin, np.array([[0, dy], [dx, 0]]), "ESRI ASCII")


def _surfer(path: Path, content: str) -> Grid:
    """Rows run from the south."""
    cells = content.split(maxsplit=9)
    columns, rows, *box = header_numbers(path, "Surfer", cells[1:], 8)
    shape = require_size(path, rows, columns)
    values = _numbers(path, "".join(cells[9:]), math.prod(shape)).reshape(shape)
    return _spanning(np.where(values >= SURFER_NULL, np.nan, values), box[:4], "Surfer")


def _irap(path: Path, content: str) -> Grid:
    """Rows run from the origin, and the grid may be turned anticlockwise."""
    cells = content.split(maxsplit=19)
    stated = header_numbers(path, "IRAP", cells, 19)
    rows, dx, dy, x, east, y, north, columns, angle, *pivot = stated[1:12]
    shape = require_size(path, rows, columns)
    values = _numbers(path, "".join(cells[19:]), math.prod(shape)).reshape(shape)
    grid = irap_grid(values, (x, y), (dx, dy), angle, pivot)
    return replace(grid, findings=irap_findings(path, grid, (east, north)))


def irap_findings(path: Path, grid: Grid, stated: tuple[float, float]) -> tuple[Finding, ...]:
    """Whether the last node of an unturned surface is not where its header puts it."""
    last = grid.corners()[2]
    if grid.steps[0, 0] or (np.abs(last - stated) <= 1.5 * np.abs(grid.steps).max()).all():
        return ()
    return (
        Finding(
            Code.INPUT_INCONSISTENT,
            f"{path.name}: its header ends it at {stated[0]:.0f}, {stated[1]:.0f}, but its spacing "
            f"ends it at {last[0]:.0f}, {last[1]:.0f}. The spacing is used. Check where it lies.",
        ),
    )


def irap_grid(values: np.ndarray, start: tuple, size: tuple, angle: float, pivot: list) -> Grid:
    """An IRAP surface, turned by `angle` degrees about the pivot, or its origin if that is 0, 0."""
    centre = np.array(pivot if any(pivot) else start)
    steps = turned(np.array([[0, size[1]], [size[0], 0]]), angle)
    values = np.where(values >= IRAP_NULL, np.nan, values)
    return Grid(values, centre + turned(start - centre, angle), steps, "IRAP")


def _cps3(path: Path, content: str) -> Grid:
    """Columns run from the west, each from the north."""
    marks = re.compile(r"(?im)^[ \t]*(FS[A-Z]{4}|->|!)(.*)$")
    found = marks.findall(content)
    stated = {key.upper(): rest.split() for key, rest in found}
    box = header_numbers(path, "CPS-3", stated.get("FSLIMI", []), 4)
    shape = require_size(path, *header_numbers(path, "CPS-3", stated.get("FSNROW", []), 2))
    # The null follows the name and a flag: FSASCI 0 1 "Computed" 0 1E30
    nulls = header_numbers(
        path, "CPS-3", re.sub('".*"', "_", " ".join(stated["FSASCI"])).split()[4:], 1
    )
    values = _without(_numbers(path, marks.sub("", content), math.prod(shape)), nulls)
    header = "\n".join(rest for key, rest in found[:200] if key in ("!", "->"))
    return _spanning(values.reshape(shape[::-1]).T[::-1], box, "CPS-3", header)


def _zmap(path: Path, content: str) -> Grid:
    """Columns run from the west, each from the north."""
    comments = re.compile(r"(?m)^[ \t]*(?:!(.*)|\+[ \t]*(?:[A-Za-z].*)?)$")
    parts = re.split(r"(?m)^[ \t]*@", comments.sub("", content), maxsplit=2)
    lines = [line.split(",") for line in parts[1].split("\n") if line.strip()]
    require(
        len(parts) == 3 and len(lines) > 2 and len(lines[1]) > 3,
        f"{path}: its ZMAP+ header is incomplete. Export it again.",
    )
    rows, columns, *box = header_numbers(
        path, "ZMAP+", [cell for line in lines[2:] for cell in line], 6
    )
    width, places = map(
        int, header_numbers(path, "ZMAP+", [lines[1][0], lines[1][3].strip() or "0"], 2)
    )
    shape, data = require_size(path, rows, columns), parts[2].partition("\n")[2]
    if (
        width > 0
        and re.search(rf"\S{{{width + 1}}}", data)
        and len(data.split()) < math.prod(shape)
    ):
        data = re.sub(rf"(.{{{width}}})", r"\1 ", data)  # full fields run together
    written = [cell.strip() for cell in lines[1][1:3] if cell.strip()]
    values = values_of(path, data, math.prod(shape), written)
    require(
        not places or re.search("[.,]", data) or not np.nansum(np.abs(values)),
        f"{path}: its values have no decimal point, so its {places} decimal places could be "
        "implied or absent. Export it with points, or set the places in its header to 0.",
    )
    header = "\n".join(comments.findall(content[:32_000]))
    return _spanning(values.reshape(shape[::-1]).T[::-1], box, "ZMAP+", header)
