"""ASEG-GDF2: a .dat of records, whose names, widths, units and nulls are in the .dfn beside it.

The `aseg_gdf2` package reads each file either by widths or by spaces, as its caller says.
"""

import re
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from pathlib import Path

from geozoo.errors import InputError, require
from geozoo.formats import cells, companions, georeference, numbers, text
from geozoo.formats.table import Column, Table

MAX_FIELDS = 5000
SYSTEM_WIDTH = 40  # of the name in a PROJ record
_FORMAT = re.compile(r"(?i)\s*(\d{0,6})([AIFEDLX])(\d{0,6})")


@dataclass(frozen=True)
class Field:
    """One value of a record."""

    name: str
    width: int
    is_text: bool
    unit: str
    null: str
    about: str


def pair(path: Path) -> tuple[Path, Path] | None:
    """The data and their definitions, if the file is either of the two."""
    if path.suffix.lower() == ".dfn":
        data = companions.beside(path, ".dat")
        require(data, f"{path}: it only defines columns. Put its .dat beside it, and name that.")
        return (data, path) if data else None
    definitions = companions.beside(path, ".dfn") if path.suffix.lower() == ".dat" else None
    return (path, definitions) if definitions else None


def read(path: Path, definitions: Path, encoding: str | None) -> Table:
    """The data's records, by their widths where those fit, or else by the gaps between values."""
    own, others, fields = _definitions(definitions, encoding)
    content = text.plain(text.read_text(path, encoding)).split("\n")
    lines = {n: line for n, line in enumerate(content, 1) if line.strip()}
    notes = [line for line in lines.values() if line.startswith(others)]
    lines = {n: line for n, line in lines.items() if not line.startswith(others)}
    require(lines, f"{path}: this ASEG-GDF2 file holds no data.")
    # Many files define the record's type as a field and leave it out, or the reverse.
    mark = fields[0] if fields[0].name == "RT" else Field("RT", len(own), True, "", "", "")
    plain = [field for field in fields if field is not mark]
    require(plain, f"{definitions}: it defines no columns.")
    fields, rows = _records(path, lines, [plain, [mark, *plain]])
    columns = [
        Column(field.name, field.name, field.unit, _without_nulls(field, written), field.about)
        for field, written in zip(fields, zip(*rows, strict=True), strict=True)
        if field is not mark and field.name
    ]
    table = Table(path, columns, list(lines), ".", header="\n".join(notes[:200]), form="ASEG-GDF2")
    return _with_system(table, encoding)


def _definitions(path: Path, encoding: str | None) -> tuple[str, tuple[str, ...], list[Field]]:
    """The type of the data's records, the other types, and the data's fields."""
    by_type: dict[str, list[Field]] = {}
    for number, line in enumerate(text.plain(text.read_text(path, encoding)).split("\n"), 1):
        if not (lead := re.match(r"(?i)\s*DEFN[^;]*?RT\s*=\s*(\w*)[^;]*;", line)):
            continue
        fields = by_type.setdefault(lead[1].upper(), [])
        for part in line[lead.end() :].split(";"):
            if ":" in part and not re.match(r"(?i)\s*END DEFN", part):
                fields += _fields(path, number, part, MAX_FIELDS - len(fields))
    data = [
        kind for kind, found in by_type.items() if found and kind not in ("COMM", "PROJ", "TRNS")
    ]
    require(data, f"{path}: it defines no columns. Copy it again.")
    own = max(data, key=lambda kind: len(by_type[kind]))
    return own, tuple({"COMM", "PROJ", *by_type} - {own, ""}), by_type[own]


def _fields(path: Path, line: int, definition: str, room: int) -> list[Field]:
    """One definition, such as "GRAV:F9.2:NULL=-99.99,UNIT=mGal". An array gives several fields."""
    name, _, rest = definition.partition(":")
    form = _FORMAT.match(rest)
    if not form:
        raise InputError(f"{path}, line {line}: '{rest[:20]}' is not a format such as F10.2.")
    pairs = re.findall(r"(?i)\b(UNITS?|NULL|NAME)\s*=\s*([^,:]*)", rest)
    stated = {key.upper()[:4]: value.strip() for key, value in pairs}
    count, kind, width = int(form[1] or 1), form[2].upper(), int(form[3] or 1)
    require(count <= room, f"{path}: it is over the limit of {MAX_FIELDS:,} columns.")
    said = (stated.get(key, "") for key in ("UNIT", "NULL", "NAME"))
    field = Field("" if kind == "X" else name.strip(), width, kind in "ALX", *said)
    if count == 1 or kind == "X":
        return [replace(field, width=count * width)]
    return [replace(field, name=f"{field.name}[{index + 1}]") for index in range(count)]


def _records(
    path: Path, lines: dict[int, str], layouts: list[list[Field]]
) -> tuple[list[Field], list[list[str]]]:
    """The first of these layouts that every line fits, and each line's cells under it."""
    furthest = 0
    for split in (_by_gaps, _by_widths):
        for fields in layouts:
            fields = [one for one in fields if one.name or split is _by_widths]
            numeric = [index for index, one in enumerate(fields) if not one.is_text]
            rows = []
            for number, line in lines.items():
                row = split(line, fields)
                if len(row) != len(fields) or not all(_is_value(row[index]) for index in numeric):
                    furthest = max(furthest, number)
                    break
                rows.append(row)
            else:
                if split is _by_widths or not _has_blanks(lines, fields, rows):
                    return fields, rows
    raise InputError(
        f"{path}, line {furthest}: it does not fit the {len(layouts[0])} columns of its .dfn, "
        "by their widths or by spaces. It may be cut short, or have the wrong .dfn."
    )


def _has_blanks(lines: dict[int, str], fields: list[Field], rows: list[list[str]]) -> bool:
    """Whether the lines have just the defined widths, and those give other cells than the gaps."""
    width = sum(field.width for field in fields)
    if any(len(line) != width for line in lines.values()):
        return False
    fixed = [_by_widths(line, fields) for line in lines.values()]
    is_sound = all(
        field.is_text or _is_value(cell)
        for row in fixed
        for field, cell in zip(fields, row, strict=False)
    )
    return is_sound and fixed != rows


def _is_value(cell: str) -> bool:
    return (numbers.is_number(cell) and " " not in cell) or numbers.is_missing(cell)


def _by_gaps(line: str, fields: list[Field]) -> list[str]:
    found = cells.split(line, cells.SPACES)
    return (
        found if len(found) == len(fields) else [cell.strip() for cell in re.split("[\t,]", line)]
    )


def _by_widths(line: str, fields: list[Field]) -> list[str]:
    """Nothing if the line runs past the last field, or stops within a number."""
    ends = [0, *accumulate(field.width for field in fields)]
    length = len(line.rstrip())
    row = [line[start:end].strip() for start, end in pairwise(ends)]
    is_cut = any(
        not field.is_text and len(line) < end for field, end in zip(fields, ends[1:], strict=True)
    )
    return [] if length > ends[-1] or is_cut else row


def _without_nulls(field: Field, written: tuple[str, ...]) -> list[str]:
    null = numbers.parse(field.null, ".")
    nulls = {field.null} | {
        cell
        for cell in (set(written) if null is not None else ())
        if numbers.parse(cell, ".") == null
    }
    return ["" if cell in nulls else cell for cell in written]


def _with_system(table: Table, encoding: str | None) -> Table:
    """The system is in a PROJ record, in the data or a file beside it, or in a .prj of WKT."""
    path = table.path
    found = filter(None, (companions.beside(path, suffix) for suffix in (".met", ".prj", ".des")))
    notes = {one: text.read_text(one, encoding) for one in found}
    said = "\n".join([table.header, *notes.values()])
    table = table.with_vertical(georeference.vertical(path, header=said))
    if record := re.search(r"(?m)^PROJ(?!CS|CRS|ECTION)(.+)", said):
        name = re.split(r"\s{2,}", record[1][:SYSTEM_WIDTH].strip())[0]
        if system := georeference.by_name(name):
            return replace(table, crs=system)
        holder = next((one for one, note in notes.items() if record[0] in note), path)
        finding = companions.unread(path, holder, f"the system '{name}'", "Give its crs.")
        return replace(table, findings=[*table.findings, finding])
    return replace(table, crs=georeference.of_file(path) or georeference.in_text(said))
