"""Geosoft's grids: the binary .grd of Oasis montaj, and GXF.

GDAL reads no .grd, and of GXF neither rows that run north nor the scale of plain numbers. Harmonica
reads .grd, but unpacks it with no limit on its size.
"""

import math
import re
import struct
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from geozoo.errors import InputError, require
from geozoo.formats import companions, crs, georeference, markup, text, text_grids, units
from geozoo.formats.grid import Grid, require_size, turned
from geozoo.results.codes import Code
from geozoo.results.findings import Finding

HEADER, COMPRESSED, BLOCK_HEADER = 512, 1024, 16
UNSIGNED, SIGNED, FLOAT, COLOUR = range(4)
FLOAT_DUMMY = -9.9e31
BASE, FIRST_DIGIT, MOST_DIGITS = 90, 37, 8  # of GXF's compressed numbers


def is_binary(head: bytes) -> bool:
    """Whether a file starts as a .grd does: a size of value, its kind, two counts and an order."""
    if len(head) < 20:
        return False
    size, kind, _, _, order = struct.unpack("<5i", head[:20])
    return (
        size % COMPRESSED in (1, 2, 4, 8) and 0 < size < 2048 and 0 <= kind < 4 and abs(order) == 1
    )


def read_binary(path: Path, limit: int) -> Grid:
    """A .grd of version 2, with the system from the .xml beside it."""
    raw = text.read_bytes(path, limit)
    damaged = InputError(f"{path}: this Geosoft grid is cut short or damaged.")
    if len(raw) <= HEADER:
        raise damaged
    size, kind, points, vectors, order = struct.unpack("<5i", raw[:20])
    along, between, x, y, angle, base, factor = struct.unpack("<7d", raw[20:76])
    require(kind != COLOUR, f"{path}: this Geosoft grid holds colours. Export its values.")
    shape = require_size(path, vectors, points)
    width = size % COMPRESSED
    letter = "f" if width == 8 else "uif"[kind]
    if (letter == "f" and width < 4) or not factor or not np.isfinite([angle, base, factor]).all():
        raise damaged
    count = math.prod(shape) * width
    try:
        body = _unpacked(raw, count) if size > COMPRESSED else raw[HEADER : HEADER + count]
    except (zlib.error, struct.error):
        raise damaged from None
    if len(body) != count:
        raise damaged
    stored = np.frombuffer(body, f"<{letter}{width}").reshape(shape)
    with np.errstate(all="ignore"):
        values = np.where(_is_dummy(stored), np.nan, stored.astype(float) / factor + base)
    steps = np.array([[0, between], [along, 0]])
    steps = steps if order == 1 else steps[:, ::-1]
    grid = Grid(values, np.array([x, y]), turned(steps, angle), "Geosoft")
    return _with_metadata(path, grid)


def _is_dummy(stored: np.ndarray) -> np.ndarray:
    if stored.dtype.kind == "f":
        return stored <= FLOAT_DUMMY
    largest = np.iinfo(stored.dtype).max
    return stored == (largest if stored.dtype.kind == "u" else -largest)


def _unpacked(raw: bytes, count: int) -> bytes:
    """Blocks of zlib, under a table of their places and sizes. At most a byte over `count`."""
    (blocks,) = struct.unpack_from("<I", raw, HEADER + 8)
    table = struct.unpack_from(f"<{blocks}Q{blocks}I", raw, HEADER + BLOCK_HEADER)
    body, view = bytearray(), memoryview(raw)
    for start, size in zip(table[:blocks], table[blocks:], strict=True):
        stream = zlib.decompressobj()
        body += stream.decompress(view[start + BLOCK_HEADER : start + size], count + 1 - len(body))
        if len(body) > count or not stream.eof:
            return b""
    return bytes(body)


def _with_metadata(path: Path, grid: Grid) -> Grid:
    """The grid with its system: from the .xml that Oasis montaj writes beside it, or a .prj."""
    system = grid.crs or georeference.of_file(path)
    beside = companions.added(path, ".xml")
    stated = markup.parse(beside).find(".//georeference/projection") if beside else None
    unit = grid.xy_unit
    if stated is not None:
        coded = f"EPSG:{stated.get('wellknown_epsg')}"
        system = system or (coded if crs.is_known(coded) else None)
        system = system or georeference.by_name(stated.get("name", ""))
        unit = unit or next((one.get("name", "") for one in stated.findall("units")), "")
    is_absent = stated is not None and stated.get("type") == "UNKNOWN"
    findings = grid.findings
    if not (system or is_absent) and (other := beside or companions.added(path, ".gi")):
        findings += (companions.unread(path, other, "its coordinate system", "Give its crs."),)
    unit = unit if units.lookup(unit) else ""
    return replace(grid, crs=system, xy_unit=unit, findings=findings)


def is_gxf(head: str) -> bool:
    """Whether a file starts as GXF does."""
    return all(re.search(rf"(?im)^#{key}[ \t]*\n\s*\d", head) for key in ("POINTS", "ROWS"))


def read_gxf(path: Path, encoding: str | None) -> Grid:
    """GXF of revision 3, plain or compressed, whichever way its rows run."""
    content = text.plain(text.read_text(path, encoding, text_grids.MAX_BYTES))
    header, *body = re.split(r"(?im)^#GRID[ \t]*\n", content, maxsplit=1)
    require(body, f"{path}: this GXF file has no #GRID, so it is cut short.")
    parts = re.split(r"(?m)^#([A-Za-z_]+).*\n", header.replace("\\\n", ""))
    stated = {key.upper(): rest.strip() for key, rest in zip(parts[1::2], parts[2::2], strict=True)}

    def fields(key: str, default: str = "") -> list[str]:
        line = (stated.get(key) or default).partition("\n")[0]
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|[^\s,]+', line)]

    def number(key: str, default: str = "") -> float:
        cells = (stated.get(key) or default).split()
        return text_grids.header_numbers(path, "GXF", cells, 1)[0]

    shape = require_size(path, number("ROWS"), number("POINTS"))
    if digits := number("GTYPE", "0"):
        require(digits in range(MOST_DIGITS + 1), f"{path}: its #GTYPE of {digits:g} is not known.")
        values = _decompressed(path, body[0], int(digits), math.prod(shape))
    else:
        dummy = stated.get("DUMMY", "").split()[:1]
        values = text_grids.values_of(path, body[0], math.prod(shape), dummy)
    transform = fields("TRANSFORM", "1 0")
    scale, offset = text_grids.header_numbers(path, "GXF", transform, 2)
    spacing = number("PTSEPARATION", "1"), number("RWSEPARATION", "1")
    values, steps = _from_south_west(path, values.reshape(shape), number("SENSE", "1"), *spacing)
    named = "".join(fields("MAP_PROJECTION")[:1])
    system = georeference.by_name(named) or georeference.of_file(path)
    findings = []
    if not system and named.strip("*").lower() not in ("", "unknown"):
        doubt = f"{path.name}: its projection '{named[:60]}' is not one of EPSG's. Give its crs."
        findings.append(Finding(Code.INPUT_LEFT_OUT, doubt))
    grid = Grid(
        values * scale + offset,
        np.array([number("XORIGIN", "0"), number("YORIGIN", "0")]),
        turned(steps, number("ROTATION", "0")),
        "GXF",
        system,
        next((unit for unit in transform[2:3] if units.is_unit(unit)), ""),
        xy_unit="".join(fields("UNIT_LENGTH")[:1]),
        findings=tuple(findings),
        remark=stated.get("TITLE", "").strip('"')[:200],
    )
    return _with_metadata(path, grid)


def _from_south_west(
    path: Path, values: np.ndarray, sense: float, along: float, between: float
) -> tuple[np.ndarray, np.ndarray]:
    """The values with rows from the south, and their steps.

    The sense counts the first corner clockwise from the south-west, and its sign gives the hand.
    """
    require(abs(sense) in (1, 2, 3, 4), f"{path}: its #SENSE of {sense:g} is not known.")
    if sense in (-1, 2, -3, 4):
        values = values.T
        along, between = between, along
    values = values[::-1] if abs(sense) in (2, 3) else values
    values = values[:, ::-1] if abs(sense) in (3, 4) else values
    return values, np.array([[0, between], [along, 0]])


def _decompressed(path: Path, body: str, digits: int, count: int) -> np.ndarray:
    """Words in base 90. One of ! is a dummy, and one of " comes before a count and its value."""
    damaged = InputError(f"{path}: its compressed values are cut short or damaged.")
    raw = re.sub(r"(?m)^\$.*|\s", "", body).encode("ascii", "replace")
    if len(raw) % digits:
        raise damaged
    words = np.frombuffer(raw, np.uint8).reshape(-1, digits)
    values = np.zeros(len(words))
    for column in words.T:
        values = BASE * values + column - FIRST_DIGIT
    is_number = ((words >= FIRST_DIGIT) & (words < FIRST_DIGIT + BASE)).all(axis=1)
    is_dummy, is_mark = (words[:, 0] == ord(one) for one in '!"')
    marks = np.flatnonzero(is_mark)
    if not (is_number | is_dummy | is_mark).all() or (np.diff(marks, append=len(words)) < 3).any():
        raise damaged
    repeats = np.ones(len(words))
    repeats[marks + 2] = values[marks + 1]
    repeats[marks] = repeats[marks + 1] = 0
    if repeats.sum() != count or not is_number[marks + 1].all():
        raise damaged
    return np.repeat(np.where(is_dummy, np.nan, values), repeats.astype(int))
