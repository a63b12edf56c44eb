"""Interpreted horizons, as OpendTect, Petrel and plain exports hold them."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from geozoo.errors import InputError, require
from geozoo.formats import files, numbers, text
from geozoo.formats.table import EAST, NORTH, Column, Table, labels

INLINE = ("inline", "il", "iline", "inl", "in line")
CROSSLINE = ("crossline", "xl", "xline", "crl", "cross line")
TIME = ("z", "time", "twt", "t", "two way time", "owt", "one way time")
_CHARISMA = re.compile(r"\s*INLINE\s*:\s*(\S+)\s+XLINE\s*:\s*(\S+)\s+(\S+)\s+(\S+)\s+(\S+)")


def _head(path: Path) -> str:
    """The start of the file as text, less any byte-order mark."""
    with path.open("rb") as file:
        return (
            file.read(400).replace(b"\0", b"").decode("latin-1").lstrip("\xef\xbb\xbf\xff\xfe \r\n")
        )


def is_fixed_form(path: Path) -> bool:
    """Whether the file is IESX or Charisma, which are not tables."""
    return bool(re.match(r"PROFILE\s.*\bTYPE\s|INLINE\s*:", _head(path)))


def is_horizon(table: Table) -> bool:
    """Whether the table has locations and times, and no measured depth."""
    if table.form == "ASEG-GDF2":  # whose TIME is that of day
        return False
    is_located = all(map(table.guess, (INLINE, CROSSLINE))) or (
        table.path.suffix.lower() == ".dat" and all(map(table.guess, (EAST, NORTH)))
    )
    return bool(is_located and table.guess(TIME) and not table.guess(["md"]))


def read_horizon(path: Path, **table_options: Any) -> Table:
    """A horizon's points as a table, from IESX, Charisma or any other file of rows."""
    text.require_file(path)
    if not is_fixed_form(path):
        return files.read_any(path, **table_options)
    lines = text.plain(text.read_text(path, table_options.get("encoding"))).split("\n")
    headings, rows = (_charisma if _head(path).startswith("INLINE") else _iesx)(path, lines)
    require(rows, f"{path}: it holds no points.")
    cells = zip(*rows.values(), strict=True)
    columns = [
        Column(name, name, unit, one)
        for (name, unit), one in zip(headings.items(), cells, strict=True)
    ]
    return Table(path, [column for column in columns if any(column.cells)], list(rows), ".")


def _charisma(path: Path, lines: list[str]) -> tuple[dict[str, str], dict[int, tuple]]:
    """A Charisma file's headings with their units, and its points by line number."""
    rows = {}
    for number, line in enumerate(lines, 1):
        if match := _CHARISMA.match(line):
            rows[number] = match.groups()
        elif line.strip():
            raise InputError(f"{path}, line {number}: it is not a whole Charisma point.")
    return dict.fromkeys(["Inline", "Crossline", "X", "Y", "Z"], ""), rows


def _iesx(path: Path, lines: list[str]) -> tuple[dict[str, str], dict[int, tuple]]:
    """An IESX file's headings with their units, and its points by line number.

    A line has X, Y, segment, symbol and Z; in 3D also the crossline, and the inline after an I.
    """
    rows, name, lateral, vertical = {}, "", "", ""
    for number, line in enumerate(lines, 1):
        if profile := re.match(
            r"\s*PROFILE\s+(.*?)\s+TYPE\s.*?(?:\.ifdf\s+(\S+)\s+(\S+))?\s*$", line
        ):
            name, lateral, vertical = (part or "" for part in profile.groups())
            continue
        cells = line.removeprefix("EOD").split()
        # OpendTect follows each point with a line of its attributes.
        if not cells or cells[0] == "SNAPPING" or (line.startswith("\t") and len(cells) < 8):
            continue
        require(
            len(cells) >= 7 and all(map(numbers.is_number, cells[:5])),
            f"{path}, line {number}: it is not a whole IESX point.",
        )
        inline = re.search(r"\sI\s*(\d+)\s", line + " ")
        rows[number] = (
            name,
            cells[0],
            cells[1],
            cells[4],
            *((inline[1], cells[5]) if inline else ("", "")),
        )
    return {
        "Name": "",
        "X": lateral,
        "Y": lateral,
        "Z": vertical,
        "Inline": "",
        "Crossline": "",
    }, rows


def is_text(column: Column) -> bool:
    """Whether the column's first cells are all words."""
    return not any(
        numbers.is_number(cell) or numbers.is_missing(cell) for cell in column.cells[:50]
    )


def names(table: Table) -> np.ndarray | None:
    """Each point's horizon, where a column gives it: one headed so, or a first one of text."""
    found = table.guess(("horizon", "surface", "name")) or [
        c for c in table.columns[:1] if is_text(c)
    ]
    return labels(found[0].cells) if found else None
