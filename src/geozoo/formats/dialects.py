"""Tables that a program wraps in a header of its own: Petrel, OpenWorks, Geosoft and others."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from geozoo.errors import InputError, require
from geozoo.formats import cells, crs, numbers, text, units
from geozoo.formats.table import Column, Table

Lines = list[tuple[int, str]]

_SURVEY_LINE = re.compile(r"(?i)\s*(line|tie|base|trend|test|special|random)\s+(\S+)[\s,;]*")
_UBC = ("x", "y", "elevation", "anomaly", "error")
_RMS_HEADER = re.compile(
    r"1\.0\n[^\n]*\n(?P<well>[^\n]*?)(?P<place>(?:[ \t]+-?[\d.]+(?:[eE][+-]?\d+)?){2,3})\n"
    r"(?P<count>\d{1,4})\n"
)
# MGD77T's fields in order, each with its unit.
_MGD77T = dict.fromkeys(("SURVEY_ID", "TIMEZONE", "DATE", "TIME"), "")
_MGD77T |= {"LAT": "deg", "LON": "deg", "POS_TYPE": "", "NAV_QUALCO": ""}
_MGD77T |= {"BAT_TTIME": "s", "CORR_DEPTH": "m", "BAT_CPCO": "", "BAT_TYPCO": "", "BAT_QUALCO": ""}
_MGD77T |= {"MAG_TOT": "nT", "MAG_TOT2": "nT", "MAG_RES": "nT", "MAG_RESSEN": ""}
_MGD77T |= {"MAG_DICORR": "nT", "MAG_SDEPTH": "m", "MAG_QUALCO": ""}
_MGD77T |= {"GRA_OBS": "mGal", "EOTVOS": "mGal", "FREEAIR": "mGal", "GRA_QUALCO": ""}
_MGD77T |= {"LINEID": "", "POINTID": ""}


def recognise(path: Path, head: str) -> Callable[[Path, Lines], Table] | None:
    """The reader for a file that starts like this, if it is in one of these formats."""
    lines = [line.strip() for line in head.split("\n") if line.strip()]
    if re.search(r"(?im)^[ \t]*BEGIN HEADER", head):
        return _petrel
    if re.search(r"(?im)^[ \t]*(@File_Version|#End_of_Horizon_ASCII)", head):
        return _openworks
    if re.match(r"\s*SURVEY_ID\t(TIMEZONE|FORMAT_77)", head) or path.suffix.lower() == ".m77t":
        return _mgd77t
    if _RMS_HEADER.match("\n".join(lines[:5])):
        return _rms_well
    data = [line for line in lines if line[0] not in "/#!%"]
    opened = sum(bool(_SURVEY_LINE.fullmatch(line)) for line in data)
    is_bare = bool(data) and numbers.is_number(re.split(r"[\s,;]", data[0])[0])
    if (lines and re.match(r"/(?!/)", lines[0]) and (opened or is_bare)) or (
        opened > 1 and path.suffix.lower() == ".xyz"
    ):
        return _geosoft
    if path.suffix.lower() == ".bln":
        return _bln
    first = [line.partition("!")[0].split() for line in data[:3]]
    if len(first) == 3 and len(first[0]) == 1 and first[0][0].isdigit():
        is_data = all(3 <= len(r) <= 5 and all(map(numbers.is_number, r)) for r in first[1:])
        return _ubc if is_data else None
    return None


def read(path: Path, reader: Callable[[Path, Lines], Table], encoding: str | None) -> Table:
    """The table in a file that `recognise` gave this reader for."""
    content = text.plain(text.read_text(path, encoding)).split("\n")
    return reader(path, [(n, line) for n, line in enumerate(content, 1) if line.strip()])


def _split(lines: Lines) -> dict[int, list[str]]:
    """Each line's cells, by its number."""
    separator = cells.find_separator([line for _, line in lines[: cells.SAMPLE_LINES]])
    return {number: cells.split(line, separator) for number, line in lines}


def _table(path: Path, form: str, names: list[str], rows: dict[int, list[str]]) -> Table:
    """Columns under these headings. No program puts thousands separators in these formats."""
    require(rows, f"{path}: this {form} file has a header, but no data.")
    for number, row in rows.items():
        if len(row) != len(names):
            raise InputError(
                f"{path}, line {number}: it has {len(row)} values, but this {form} file has "
                f"{len(names)} columns. Mend the line, or export the file again."
            )
    columns: list[Column] = []
    for heading, values in zip(names, zip(*rows.values(), strict=True), strict=True):
        name, unit = units.split_heading(heading)
        columns.append(Column(heading, name or f"column {len(columns) + 1}", unit, values))
    sample = (cell for column in columns for cell in column.cells[: cells.SAMPLE_LINES])
    decimal = "," if any("," in cell and numbers.is_number(cell) for cell in sample) else "."
    return Table(path, columns, list(rows), decimal, form=form)


def _with_header(table: Table, lines: Lines) -> Table:
    header = "\n".join(line for _, line in lines[:200])
    return replace(table, header=header)


def _petrel(path: Path, lines: Lines) -> Table:
    """Checkshots, well tops or points: a heading a line, between BEGIN and END HEADER."""
    marks = [line.strip(" \t,;").upper() for _, line in lines]
    require(
        {"BEGIN HEADER", "END HEADER"} <= set(marks), f"{path}: its Petrel header is cut short."
    )
    begin, end = marks.index("BEGIN HEADER"), marks.index("END HEADER")
    names = [line.strip(" \t,;").rpartition(",")[2] for _, line in lines[begin + 1 : end]]
    rows = _split([one for one in lines[end + 1 :] if not one[1].lstrip().startswith("#")])
    # Petrel's times and depths are negative, so its null would pass for one of them.
    rows = {n: [re.sub(r"^-999([.,]0*)?$", "", cell) for cell in row] for n, row in rows.items()}
    return _with_header(_table(path, "Petrel", names, rows), lines[:begin])


def _openworks(path: Path, lines: Lines) -> Table:
    """One horizon or several, each under a header that ends in End_of_Horizon_ASCII_Header."""
    stated: dict[str, str] = {}
    data, owners, in_header = [], [], True
    for number, line in lines:
        if setting := re.match(r"\s*[@#]([A-Za-z_]+?)_*(?:->|:|\s|$)\s*(.*)", line):
            key = setting[1].lower()
            in_header = not key.startswith("end_of")
            stated[key] = setting[2].split(",")[0].strip(" '")
        elif not in_header and not re.match(r"(?i)\s*(#|EO[DF])", line):
            data.append((number, line))
            owners.append(stated.get("horizon_name", ""))
    rows = _split(data)
    lateral = stated.get("export_xy_unit") or stated.get("project_unit_is") or "-"
    vertical = "Depth" if "depth" in stated.get("horizon_data_domain", "").lower() else "Z"
    names = ["Inline", "Crossline", f"X ({lateral})", f"Y ({lateral})"]
    if len(next(iter(rows.values()), ())) == 3:
        names = names[:2] if stated.get("coordinate_type_is") == "2" else names[2:]
    names += [f"{vertical} ({stated.get('export_z_unit') or '-'})", "Horizon"]
    named = {n: [*row, owner] for (n, row), owner in zip(rows.items(), owners, strict=True)}
    return _table(path, "OpenWorks", names, named)


def _geosoft(path: Path, lines: Lines) -> Table:
    """Comments start with a slash, and a row such as "Line 10" opens each survey line."""
    data: Lines = []
    comments, owners, owner = [], [], ""
    for number, line in lines:
        if line.lstrip().startswith(("/", "#")):
            comments += [] if data else [(number, line.strip().lstrip("/#"))]
        elif opened := _SURVEY_LINE.fullmatch(line):
            owner = opened[2]
        elif data or re.search(r"(^|[\s,;])-?\d", line):
            data.append((number, line))
            owners.append(owner)
        else:
            comments.append((number, line))
    rows = _split(data)
    width = len(next(iter(rows.values()), ()))
    worded = [re.findall(r"[^\s,;(\[]+(?:\s*[(\[][^)\]]*[)\]])?", line) for _, line in comments]
    fitting = [row for row in worded if len(row) == width and re.search("[A-Za-z]", "".join(row))]
    names = fitting.pop() if fitting else [""] * width
    if fitting and 2 * sum(bool(units.lookup(name)) for name in names) >= width:
        names = [f"{name} ({u.strip('()[]')})" for name, u in zip(fitting[-1], names, strict=True)]
    if any(owners) and any(names) and "line" not in map(str.lower, names):
        names = [*names, "Line"]
        rows = {n: [*row, one] for (n, row), one in zip(rows.items(), owners, strict=True)}
    return _with_header(_table(path, "Geosoft XYZ", names, rows), comments)


def _ubc(path: Path, lines: Lines) -> Table:
    """A count; then easting, northing, elevation, and any anomaly in mGal and its error."""
    bare = [(n, line.partition("!")[0]) for n, line in lines if line.lstrip()[0] not in "!#%/"]
    count, rows = int(bare[0][1]), _split(bare[1:])
    require(
        count == len(rows),
        f"{path}, line {bare[0][0]}: a lone {count} is a UBC file's count of stations, but "
        f"{len(rows)} follow. If it is not cut short, skip that line with lines = "
        f"[{bare[1][0]}, {bare[-1][0]}].",
    )
    return _table(path, "UBC", list(_UBC[: len(rows[bare[1][0]])]), rows)


def _bln(path: Path, lines: Lines) -> Table:
    """Surfer's boundaries: for each, a count and a flag, then that many corners."""
    rows, left, part = {}, 0, 0
    marked = [(n, re.sub(r'"[^"]*"', "", line)) for n, line in lines if line.lstrip()[0] != "#"]
    separator = cells.find_separator([line for _, line in marked[: cells.SAMPLE_LINES]])
    for number, line in marked:
        row = [cell for cell in cells.split(line, separator) if cell]
        if left:
            rows[number], left = [*row[:2], str(part)], left - 1
            continue
        count = re.match(r"\s*(\d+)(?:[\s,;]|$)", line)
        if not count:
            raise InputError(f"{path}, line {number}: a count of corners should stand here.")
        left, part = int(count[1]), part + 1
    require(not left, f"{path}: its last boundary lacks {left} corners, so it is cut short.")
    return _table(path, "BLN", ["x", "y", "polygon"], rows)


def _mgd77t(path: Path, lines: Lines) -> Table:
    """A ship's track: fields between tabs, of which a row may leave out the last empty ones."""
    names, rows = list(_MGD77T), {}
    for number, line in lines:
        row = [cell.strip() for cell in line.rstrip().split("\t")]
        if row[0] == "SURVEY_ID":
            names = names if "FORMAT_77" in row else row
        elif not (row[1:] and row[1].startswith("MGD77")):  # which marks the survey's own header
            require(
                len(row) > 1,
                f"{path}, line {number}: it has no tabs, which part an MGD77T file's values.",
            )
            rows[number] = row + [""] * (len(names) - len(row))
    table = _table(path, "MGD77T", names, rows)
    columns = [
        replace(column, name=column.heading, unit=_MGD77T.get(column.heading, ""))
        for column in table.columns
    ]
    return replace(table, columns=columns, crs=crs.DEGREES)


def _rms_well(path: Path, lines: Lines) -> Table:
    """A version, a type, the wellhead and a line for each log; then x, y, TVDSS and the logs."""
    header = _RMS_HEADER.match("\n".join(line.strip() for _, line in lines[:5]))
    if header is None:
        raise InputError(f"{path}: its RMS header is damaged. Export it again.")
    first = 4 + int(header["count"])
    logs = [line.split() for _, line in lines[4:first]]
    require(
        not any(numbers.is_number(log[0]) for log in logs),
        f"{path}: its header counts {header['count']} logs, but lists fewer. Export it again.",
    )
    rows = {
        number: [re.sub(r"^-999(\.0*)?$", "", cell) for cell in line.split()]
        for number, line in lines[first:]
    }
    table = _table(path, "RMS well", ["X", "Y", "TVDSS", *(log[0] for log in logs)], rows)
    # The second word is a log's unit, if it is not UNK or DISC.
    stated = ["", "", "", *("".join(filter(units.is_unit, log[1:2])) for log in logs)]
    columns = [
        replace(column, unit=unit or column.unit)
        for column, unit in zip(table.columns, stated, strict=True)
    ]
    place = (numbers.parse(cell, ".") for cell in header["place"].split())
    facts = dict(zip(("x", "y", "datum"), place, strict=False)) | {"well": header["well"]}
    # RMS writes 0 or -999 for a rig floor that it does not know.
    known = {key: value for key, value in facts.items() if value not in (None, 0, -999, "")}
    return replace(table, columns=columns, facts=known)
