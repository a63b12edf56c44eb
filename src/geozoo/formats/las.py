"""Well logs from LAS 1.2, 2.0 and 3.0. lasio parses the header's lines.

The data are read here, as lasio would reflow a short row into those after it, and takes only one
of LAS 3.0's data sections.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from geozoo.errors import InputError, require
from geozoo.formats import cells, crs, georeference, headings, numbers, text, units
from geozoo.formats.table import Column, Table, fold, read_table
from geozoo.results.codes import Code
from geozoo.results.findings import Finding

_DATUM = ("EKB", "KB", "EREF", "EDF", "DF", "ERT", "KB_ELEVATION", "APD", "APDAT")
# What LMF or DREF may say the logs are measured from, and the lines that give its height.
_ORIGINS = {
    "DF|(DRILL|DERRICK|RIG)FLOOR": ("EDF", "DF"),
    "RT|ROTARY(TABLE)?": ("ERT",),
    "GL|GROUND(LEVEL)?": ("EGL", "GL"),
}
_UTM_ZONE = ("UTM", "UTMZ", "UTMZONE", "UTM_ZONE")
_EAST, _NORTH = ("X", "XCOORD", "XWELL", "EAST"), ("Y", "YCOORD", "YWELL", "NORTH")


@dataclass(frozen=True)
class Item:
    """A line of a header section."""

    name: str
    unit: str
    value: str
    about: str


@dataclass(frozen=True, eq=False)
class DataSet:
    """A data section, with the curves of its definition."""

    title: str
    curves: list[Item]
    lines: list[tuple[int, str]]
    is_first: bool = True
    labels: tuple[str, ...] = ()  # the words after its title, which often name the columns

    @property
    def is_log(self) -> bool:
        """Whether it holds logs, not cores, tops or the like."""
        return bool(re.match(r"(?i)log|ascii", self.title))

    @property
    def has_header_index(self) -> bool:
        """Whether its first curve is what STRT describes, and so may take that unit."""
        return (self.is_log and self.is_first) or _is_depth(self.curves[0].name)


def _is_depth(name: str) -> bool:
    return bool(headings.depth_kind(name) or re.search(r"(?i)dep(t|th)(?![a-z])|^md$", name))


def is_las(path: Path) -> bool:
    """Whether the file is LAS, by its name or its version section."""
    text.require_file(path)
    with path.open("rb") as file:
        head = file.read(4000).replace(b"\0", b"")
    return path.suffix.lower() == ".las" or bool(
        re.search(rb"(?im)^\W{0,3}\s*~V[^\n\r]*[\r\n]+.*VERS", head)
    )


def read_logs(path: Path, **table_options: Any) -> Table:
    """A table whose first column is the index, in the file's own order."""
    if not is_las(path):
        return read_table(path, **table_options)
    return read_las(path, table_options.get("encoding"), table_options.get("sheet"))


def read_las(
    path: Path, encoding: str | None = None, section: str | None = None, wanted: Sequence[str] = ()
) -> Table:
    """The named data section; or else the one with most of the `wanted` curves, and its runs."""
    items, sets = _sections(path, text.plain(text.read_text(path, encoding)))
    titles = [one.title for one in sets]
    if section:
        sets = [one for one in sets if fold(section) in map(fold, (one.title, _stem(one.title)))]
        require(sets, f"{path}: it has no section '{section}'. It has {', '.join(titles)}.")
    names = set(map(fold, wanted))
    best = max(sets, key=lambda s: (sum(fold(c.name) in names for c in s.curves), s.is_log))
    table = _table(path, best, items)
    for other in sets:
        if other is best or _stem(other.title) != _stem(best.title):
            continue
        try:
            joined = _joined(table, _table(path, other, items))
        except InputError as error:
            cause = str(error).removeprefix(f"{path}, ").partition(". ")[0]
            table.findings.append(
                Finding(
                    Code.INPUT_LEFT_OUT,
                    f"{path.name}: section {other.title} is left out ({cause}).",
                )
            )
            continue
        if joined:
            table = joined
        else:
            table.findings.append(
                Finding(
                    Code.INPUT_LEFT_OUT,
                    f"{path.name}: section {other.title} has other curves than {best.title}, and "
                    f'is left out. To read it instead, write sheet = "{other.title}".',
                )
            )
    is_described = best.is_log or (len(titles) == 1 and best.has_header_index)
    if (
        is_described
        and not section
        and not any(one.code is Code.INPUT_LEFT_OUT for one in table.findings)
    ):
        table.findings.extend(
            Finding(Code.INPUT_INCONSISTENT, text) for text in _against_header(table, items)
        )
    facts = _facts(items, table.columns[0].unit) | {"sections": titles}
    return replace(table, facts=facts, header=_north_reference(items), crs=_system(items))


def _sections(path: Path, content: str) -> tuple[dict[str, Item], list[DataSet]]:
    """The version, well and parameter lines by name, and each data section that has rows."""
    found: list[tuple[str, list[tuple[int, str]]]] = []
    for number, line in enumerate(content.split("\n"), 1):
        if (bare := line.strip()).startswith("~"):
            found.append((bare[1:].strip(), []))
        elif found and bare and not bare.startswith("#"):
            found[-1][1].append((number, line))
    items: dict[str, Item] = {}
    defined: dict[str, list[Item]] = {}
    sets: list[DataSet] = []
    curves, has_data = None, False
    for title, lines in found:
        name, _, link = (next(iter(part.split()), "") for part in title.partition("|"))
        is_linked = fold(link) in defined
        if re.search(r"(?i)_def", name) or re.match(r"(?i)c(?!ore|omm|.*_(data|par))", name):
            curves = defined[fold(name)] = _items(lines, "Curves")
        elif not is_linked and re.match(r"(?i).*_par|[vwp](?!.*_data)", name):
            items = {one.name: one for one in _items(lines, "Well")} | items
        elif curves is not None and (is_linked or re.search(r"(?i)_data|^a|^log\b", name)):
            has_data = True
            name = "ASCII" if re.fullmatch(r"(?i)a[^_]*|log", name) else name
            twins = sum(one.title.partition("[")[0] == name for one in sets)
            own = defined.get(fold(link or re.sub("(?i)_data", "_definition", name)), curves)
            require(own, f"{path}: its ~Curve section lists no curves.")
            labels = tuple(title.split()[1:])
            title = f"{name}[{twins + 1}]" if twins else name
            sets += [DataSet(title, own, lines, not twins, labels)] if lines else []
    require(
        has_data or not curves,
        f"{path}: it lists curves, but lacks a ~ASCII section of data. It may be cut short.",
    )
    require(
        has_data, f"{path}: this is not a LAS well log, as it lacks a ~Curve or ~ASCII section."
    )
    require(sets, f"{path}: its ~ASCII section holds no data.")
    return items, sets


def _stem(title: str) -> str:
    """ "Log" for "Log_Data[2]"."""
    return re.sub(r"(?i)_data|\[\d+\]", "", title).lower()


def _items(lines: list[tuple[int, str]], kind: str) -> list[Item]:
    from lasio.reader import read_header_line

    found = []
    for _, line in lines:
        try:
            # lasio takes the point of the unit .1IN for the end of an abbreviated name.
            parts = read_header_line(
                re.sub(r"(?i)\.\.1 ?IN\b", ".0.1IN", line.strip()[:2000]), section_name=kind
            )
        except (AttributeError, TypeError):  # the line fits no pattern
            continue
        found.append(Item(parts["name"].upper(), parts["unit"], parts["value"], parts["descr"]))
    return found


def _number(item: Item | None) -> float | None:
    value = numbers.parse(item.value.replace(",", "."), ".") if item else None
    return value if value is not None and np.isfinite(value) else None


def _table(path: Path, data: DataSet, items: dict[str, Item]) -> Table:
    """A section's curves as columns, with the file's null value as empty cells."""
    lines, rows = _rows(path, data, items)
    curves = _as_labelled(data) or data.curves
    findings = []
    if curves != data.curves:
        order = ", ".join(curve.name for curve in curves[:12])
        doubt = f"~Curve and ~A list its curves in different orders. That of ~A is used: {order}."
        findings.append(Finding(Code.INPUT_INCONSISTENT, f"{path.name}: {doubt}"))
    _require_index_in_place(path, curves, rows[0], items)
    null, null_text = _number(items.get("NULL")), items["NULL"].value if "NULL" in items else ""
    counts = Counter(curve.name for curve in data.curves)
    columns: list[Column] = []
    decimal = "."
    for curve, written in zip(curves, zip(*rows, strict=True), strict=True):
        distinct = set(written)
        nulls = {null_text} | {
            cell
            for cell in (() if null is None else distinct)
            if numbers.parse(cell.replace(",", "."), ".") == null
        }
        # LAS has no thousands separators, so any comma in a number marks its decimals.
        if any("," in c and "." not in c and numbers.is_number(c) for c in distinct - nulls):
            decimal = ","
        inherits = not columns and data.has_header_index and "STRT" in items
        unit = _unit(curve) or (items["STRT"].unit if inherits else "")
        name = curve.name or "UNKNOWN"
        twins = sum(column.name == name for column in columns)
        heading = f"{name}:{twins + 1}" if counts[curve.name] > 1 else name
        kept = ["" if cell in nulls else cell for cell in written]
        columns.append(Column(heading, name, re.sub(r"^\[(.*)\]$", r"\1", unit), kept, curve.about))
    if decimal == ",":
        columns = [replace(c, cells=[_with_point(cell) for cell in c.cells]) for c in columns]
    return Table(path, columns, lines, ".", findings, form="LAS")


def _as_labelled(data: DataSet) -> list[Item] | None:
    """The curves in the order of the labels on the ~A line, if those name each of them once."""

    def key(name: str) -> str:
        return "depth" if fold(name) in ("dept", "depth", "md") else fold(name)

    by_key = {key(curve.name): curve for curve in data.curves}
    labels = list(map(key, data.labels))
    is_whole = len(by_key) == len(data.curves) and sorted(labels) == sorted(by_key)
    return [by_key[label] for label in labels] if is_whole else None


def _require_index_in_place(
    path: Path, curves: list[Item], first: list[str], items: dict[str, Item]
) -> None:
    """Refuse data that start at STRT in their first column, where another curve is the depth."""
    start = _number(items.get("STRT"))
    depths = [i for i, curve in enumerate(curves) if fold(curve.name) in ("dept", "depth", "md")]
    starts = [i for i, cell in enumerate(first) if numbers.parse(cell, ".") == start]
    is_length = start and (units.lookup(items["STRT"].unit) or [""])[0] == "m"
    if is_length and depths and 0 in starts and not set(depths) & set(starts):
        require(
            _is_depth(curves[0].name),
            f"{path}: ~Curve lists {curves[depths[0]].name} as curve {depths[0] + 1}, but the "
            "depths are in the first column. Put its lines in the order of the columns.",
        )


def _unit(curve: Item) -> str:
    """A curve's unit, where empty quotes stand for none."""
    # LAS 3.0's own examples write "MD.  M", which puts the unit in the place of the log code.
    if not curve.unit and " " not in curve.value and units.lookup(curve.value):
        return curve.value
    return "" if curve.unit in ("''", '""') else curve.unit


def _with_point(cell: str) -> str:
    return cell.replace(",", ".") if "." not in cell and numbers.is_number(cell) else cell


def _rows(path: Path, data: DataSet, items: dict[str, Item]) -> tuple[list[int], list[list[str]]]:
    """The data's line numbers and cells."""
    wrap, delimiter = (items[k].value.upper() if k in items else "" for k in ("WRAP", "DLM"))
    width = len(data.curves)
    lines: list[int] = []
    rows: list[list[str]] = []
    for number, line in data.lines:
        found = _cells(line, delimiter, width)
        if wrap == "YES" and rows and len(rows[-1]) < width:
            rows[-1] += found
        else:
            lines.append(number)
            rows.append(found)
    for number, row in zip(lines, rows, strict=True):
        if len(row) != width:
            raise InputError(
                f"{path}, line {number}: it has {len(row)} values, but the file lists {width} "
                "curves. Mend the line, or export the log again."
            )
    return lines, rows


def _cells(line: str, delimiter: str, width: int) -> list[str]:
    """A line's values. A delimiter may end the line."""
    separator = {"COMMA": ",", "TAB": "\t"}.get(delimiter, "")
    if separator and separator in line and len(line) < 100_000:
        found = cells.split(line, separator)
        found = found[:-1] if len(found) == width + 1 and not found[-1] else found
        if len(found) == width or separator == ",":
            return found
    found = cells.split(line, cells.SPACES)
    if len(found) == width:
        is_listed = all(cell.endswith((",", ";")) for cell in found[:-1])  # with no DLM to say so
        return [cell[:-1] for cell in found[:-1]] + found[-1:] if is_listed else found
    if len(found) > width:  # a date and its time are one value
        dated = re.sub(r"(?<!\S)(\d+[/-]\w+[/-]\d+ +\d+:[\d:.]+( [AP]M)?)", r'"\1"', line)
        if len(joined := cells.split(dated, cells.SPACES)) == width:
            return joined
    if len(parted := [cell.strip() for cell in re.split("[,;]", line)]) == width > 1:
        return parted
    # Fixed-width numbers may run into the next one's minus sign, which a date's does not.
    run_on = r"(?:-?\d*[.,]\d+(?:[eE][+-]\d+)?){2,}"
    return [
        part
        for cell in found
        for part in (re.split(r"(?<=\d)(?=-)", cell) if re.fullmatch(run_on, cell[:80]) else [cell])
    ]


def _joined(first: Table, second: Table) -> Table | None:
    """Two runs on one index as one, if they have the same curves or cover different depths."""
    index, other = first.columns[0], second.columns[0]
    if index.name != other.name and not (_is_depth(index.name) and _is_depth(other.name)):
        return None
    by_name = [{c.heading: c for c in table.columns[1:]} for table in (first, second)]
    pairs = [(index, other)] + [
        (by_name[0].get(name), by_name[1].get(name)) for name in by_name[0] | by_name[1]
    ]
    try:
        factors = [_ratio(a, b) if a and b else 1.0 for a, b in pairs]
        depths = first.numbers(index), second.numbers(other) * factors[0]
    except InputError:
        return None
    low, high = max(np.nanmin(d) for d in depths), min(np.nanmax(d) for d in depths)
    if index.depth_kind != other.depth_kind or (low < high and not all(map(all, pairs))):
        return None
    columns = []
    for (a, b), factor in zip(pairs, factors, strict=True):
        later = b.cells if b else [""] * len(second.lines)
        if b and factor != 1:
            later = ["" if np.isnan(v) else f"{v:.10g}" for v in second.numbers(b) * factor]
        earlier = a.cells if a else [""] * len(first.lines)
        columns += [replace(known, cells=[*earlier, *later]) for known in [a or b] if known]
    return replace(first, columns=columns, lines=[*first.lines, *second.lines])


def _ratio(first: Column, second: Column) -> float:
    """How many of the first curve's unit make one of the second's."""
    if first.unit.lower() == second.unit.lower():
        return 1.0
    ours, theirs = units.lookup(first.unit), units.lookup(second.unit)
    if not (ours and theirs and ours[0] == theirs[0]):
        raise InputError("The units differ.")
    return theirs[1] / ours[1]


def _against_header(table: Table, items: dict[str, Item]) -> list[str]:
    """Warnings, where the index differs from the header's STRT and STOP in unit or in range."""
    index, ends = table.columns[0], [_number(items.get(name)) for name in ("STRT", "STOP")]
    if None in ends or not all(map(numbers.is_number, index.cells[:1] + index.cells[-1:])):
        return []
    name, stated = table.path.name, units.lookup(items["STOP"].unit)
    if stated and units.lookup(index.unit) not in (None, stated):
        return [
            f"{name}: STOP is in {items['STOP'].unit} but {index.name} is in {index.unit}, which "
            "is used. Check the depths."
        ]
    values = np.array([numbers.parse(cell, ".") for cell in index.cells], float)
    first, last = np.nanmin(values), np.nanmax(values)
    low, high = np.sort(np.array(ends, float))
    slack = 1 + 2 * (last - first) / max(len(values) - 1, 1)
    if low == high or numbers.null_markers(np.r_[low, high]).any():
        return []
    if max(abs(first - low), abs(last - high)) <= slack:
        return []
    return [
        f"{name}: its data run from {first:g} to {last:g} {index.unit}, but STRT and STOP say "
        f"{low:g} to {high:g}. It may be cut short, or have the wrong header."
    ]


def _north_reference(items: dict[str, Item]) -> str:
    """The header's word on which north its azimuths are from, as a table's header would say it."""
    return "\n".join(
        f"North reference: {headings.words(item.value)}"
        for name, item in items.items()
        if re.fullmatch(r"(NORTH|AZIM?(UTH)?)_?REF\w*|NREF", name)
    )


def _system(items: dict[str, Item]) -> str | None:
    """The projection of the well's X and Y, from LAS 3.0's lines for it or their like."""
    stated = [items[name] for name in ("EPSG", "CRS", "GDAT", "HZCS", "ZONE") if name in items]
    zones = [f"UTM {items[name].value}" for name in _UTM_ZONE if name in items]
    said = " ".join([f"{item.name} {item.value}" for item in stated] + zones)
    return georeference.in_text(said) or georeference.zone_in_text(said)


def _facts(items: dict[str, Item], depth_unit: str) -> dict[str, Any]:
    """The well's name; and in metres its place, and the heights of its datum and the ground."""

    def length(names: Sequence[str], default_unit: str, system: str | None = None) -> float | None:
        for item in filter(None, map(items.get, names)):
            value = _number(item)
            unit = units.lookup(crs.unit_meant(item.unit or default_unit, system))
            if value and unit and unit[0] == "m" and not numbers.null_markers(np.r_[value])[0]:
                return value * unit[1]
        return None

    origin = next((items[k].value for k in ("LMF", "DREF") if k in items and items[k].value), "")
    origin = re.sub(r"[\W_]", "", origin).upper()
    heights = next((names for said, names in _ORIGINS.items() if re.fullmatch(said, origin)), ())
    datum = length(("EREF", *heights), depth_unit) if heights else None
    datum = datum or length(_DATUM[:-2], depth_unit)
    # APD is counted from the permanent datum, which may be the ground.
    if datum is None and (above := length(_DATUM[-2:], depth_unit)):
        datum = above + (length(("EPD", "EPDAT"), depth_unit) or 0)
    system = _system(items)
    lateral = crs.unit(system) or "m"
    found = {
        "datum": datum,
        "x": length(_EAST, lateral, system),
        "y": length(_NORTH, lateral, system),
    }
    found["ground"] = length(("EGL", "GL"), depth_unit)
    location = items["LOC"].value if "LOC" in items else ""
    if place := re.search(r"(?i)\bX\s*=\s*(-?\d+\.?\d*)[\s,;]*Y\s*=\s*(-?\d+\.?\d*)", location):
        size = crs.metres(system) if system else 1
        found |= {"x": size * float(place[1]), "y": size * float(place[2])}
    well = items.get("WELL", Item("", "", "", ""))
    is_old = "VERS" in items and items["VERS"].value.startswith("1")  # values follow the colon
    named = found | {"well": well.about if is_old else well.value}
    return {key: value for key, value in named.items() if value}


def write_las(path: Path, well: str, curves: list[tuple[str, np.ndarray, str]]) -> None:
    """Write LAS 2.0, from each curve's name, values and unit. The first is the index."""
    import lasio

    las = lasio.LASFile()
    las.well["WELL"].value = well
    for curve in curves:
        las.append_curve(*curve)
    with path.open("w") as file:
        las.write(file, version=2, fmt="%.4f")
