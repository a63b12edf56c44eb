"""What a file, its header or the .prj beside it says of its coordinate system."""

import re
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from geozoo.errors import InputError, require
from geozoo.formats import companions, crs, numbers, text, units

MOST_LINES = 20  # with EPSG codes, and codes on each, since every one is looked up
_ZUNITS = re.compile(r"(?im)^[ \t]*zunits[ \t]+(\S+).*")
_HEIGHT_UNITS = ("m", "ft", "usft", "cm", "mm", "km")
_LOCAL = re.compile(r'(?i)\s*(LOCAL_CS|ENGCRS|\w+\["Undefined[ _](\w+[ _])?SRS)')
_CODE = re.compile(r"(?i)\bEPSG(?: code)?\W{0,4}(\d{4,5})\b")
_ADDED_CODE = re.compile(r"(?i)\bEPSG\W{0,4}\d{4,5} ?\+ ?(\d{4,5})\b")
# The latitude bands C to M lie south of the equator.
_ZONE = re.compile(r"(?i)UTM[ _-]?(?:zone[ _-]?)?(\d\d?)(?!\d)( ?s(?:outh)?\b|[c-m]\b)?")
# EPSG numbers these apart from its systems, so one number can be of both.
_OTHER_OBJECTS = r"(?i)\b(ellipsoid|spheroid|transform\w*|shift|units?|method|vertical)\b[^,;]*$"
_DATUMS = {
    r"wgs[ _-]?(19)?84": 4326,
    r"wgs[ _-]?(19)?72": 4322,
    r"nad[ _-]?(19)?27": 4267,
    r"nad[ _-]?(19)?83": 4269,
    r"ed[ _-]?(19)?50": 4230,
    r"etrs[ _-]?(19)?89": 4258,
    r"agd[ _-]?(19)?66": 4202,
    r"agd[ _-]?(19)?84": 4203,
    r"gda[ _-]?(19)?94": 4283,
    r"gda[ _-]?2020": 7844,
    r"osgb[ _-]?(19)?36": 4277,
    r"sad[ _-]?(19)?69": 4618,
}


@dataclass(frozen=True)
class Vertical:
    """A file's vertical axis."""

    unit: str = ""  # nothing for metres
    is_down: bool = False


def of_file(path: Path, definition: str | None = None) -> str | None:
    """A file's own system, or else that of the .prj beside it. A local grid has none."""
    if not definition and (beside := companions.beside(path, ".prj")):
        definition = text.read_text(beside).strip()
        if re.match(r"(?i)projection\s", definition):
            definition = _from_arcinfo(definition)
            require(
                definition,
                f"{beside}: this older ESRI form is read only for UTM or degrees, on WGS84, NAD83 "
                "or NAD27. Replace its lines with an EPSG code, such as EPSG:2263, but keep any "
                "line of Zunits.",
            )
        definition = _ZUNITS.sub("", definition or "").strip()
    if not definition or _LOCAL.match(definition):
        return None
    code = crs.parse(definition, f"{path}: its coordinate system").to_epsg(90)
    return f"EPSG:{code}" if code else definition


def _from_arcinfo(definition: str) -> str | None:
    """The commonest of ArcInfo's older descriptions, which PROJ does not read."""
    keys = dict(re.findall(r"(?m)^(\w+)[ \t]+(\S+)", definition.upper()))
    if keys.get("DATUM") not in ("WGS84", "NAD83", "NAD27"):
        return None
    if keys.get("PROJECTION") == "GEOGRAPHIC":
        return f"+proj=longlat +datum={keys['DATUM']}"
    zone = keys.get("ZONE", "")
    lateral = {"METERS": "", "FEET": " +units=us-ft"}.get(keys.get("UNITS", ""))
    if keys.get("PROJECTION") == "UTM" and lateral is not None and zone.isdigit():
        south = " +south" if keys.get("YSHIFT", "").startswith("1000") else ""
        return f"+proj=utm +zone={zone} +datum={keys['DATUM']}{south}{lateral}"
    return None


def vertical_of(definition: str) -> Vertical | None:
    """A system's vertical axis, if it has one."""
    axis = crs.vertical_axis(definition)
    if axis is None:
        return None
    unit = _height_unit(axis.unit_name, axis.unit_conversion_factor)
    return Vertical(unit, axis.direction == "down")


def vertical(path: Path, definition: str | None = None, header: str = "") -> Vertical:
    """The vertical axis of a file's system, or that its header names, or of the .prj beside it."""
    added = [f"EPSG:{code}" for code in _ADDED_CODE.findall(header)[:MOST_LINES]]
    named = set(filter(None, map(vertical_of, [*added, *_definitions(header)])))
    if len(named) == 1 and not (definition and vertical_of(definition)):
        return named.pop()
    beside = companions.beside(path, ".prj")
    for stated in filter(None, [definition, text.read_text(beside).strip() if beside else ""]):
        if axis := vertical_of(stated):
            return axis
        if wkt := re.search(r'(?is)VERT_?CR?S\[.*?UNIT\["([^"]*)",\s*(\d+\.?\d*)', stated):
            return Vertical(_height_unit(wkt[1], float(wkt[2])), '"Direction",-1' in stated)
        if (line := _ZUNITS.search(stated)) and line[1].upper() != "NO":
            count = numbers.parse(line[1], ".")  # a number is so many to the metre
            size = 1 / count if count else (units.lookup(line[1]) or ("", np.nan))[1]
            return Vertical(_height_unit(line[1], size))
    return Vertical()


def _height_unit(written: str, size: float) -> str:
    """An unknown unit is passed on, for the reader of the column to refuse."""
    misses = {one: abs(size / (units.lookup(one) or ("", 1))[1] - 1) for one in _HEIGHT_UNITS}
    nearest = min(misses, key=misses.__getitem__)
    return written if not misses[nearest] < 1e-3 else "" if nearest == "m" else nearest


def in_text(header: str, degrees: bool = False) -> str | None:
    """The one projection that a header gives by code or as PROJ's string; or the one in degrees."""
    systems = filter(crs.is_known, _definitions(header))
    found = {one for one in systems if crs.is_degrees(one) == degrees}
    return found.pop() if len(found) == 1 else None


def _definitions(header: str) -> set[str]:
    """The systems that a header defines. A datum's code stands for degrees on that datum."""
    found = set(re.findall(r"\+proj=\w+(?: \+\w+(?:=[\w.,+-]+)?)+", header))
    for line in [line for line in header.split("\n") if _CODE.search(line)][:MOST_LINES]:
        start = 0
        for match in islice(_CODE.finditer(line[:2000]), MOST_LINES):
            found.add(_by_code(int(match[1]), line[start : match.start()], line))
            start = match.end()
    return found - {""}


def _by_code(code: int, before: str, line: str) -> str:
    """The system that a code means, by the words before it and the rest of its line."""
    own = f"EPSG:{code}"
    if crs.is_known(own) and _letters(crs.name(own).partition(" / ")[0]) in _letters(line):
        return own
    if on_datum := crs.on_datum(code):
        is_named = _letters(crs.name(on_datum)) in _letters(line)
        if is_named or "datum" in before.lower() or not crs.is_known(own):
            return on_datum
    is_other = re.search(_OTHER_OBJECTS, before) and crs.numbers_another_object(code)
    return "" if is_other else own


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


def datum_in_text(said: str) -> str | None:
    """Degrees on the one datum that a heading or a header names, or that its projection has."""
    if coded := in_text(said, degrees=True):
        return coded
    if projected := in_text(said):
        return crs.degrees_of(projected)
    # Normal gravity and heights are referred to WGS 84, whatever the positions are.
    lines = [one for one in said.split("\n") if not re.search("(?i)normal|formula|ellips", one)]
    named = [
        code
        for pattern, code in _DATUMS.items()
        if re.search(rf"(?i){pattern}(?!\d)", "\n".join(lines))
    ]
    return f"EPSG:{named[0]}" if len(named) == 1 else None


def zone_in_text(header: str) -> str | None:
    """The UTM zone that a header names together with its datum, as in "ED50-UTM31"."""
    for line in header.split("\n"):
        zone = _ZONE.search(line)
        if zone and (datum := datum_in_text(line)):
            return by_name(f"{crs.name(datum)} / UTM zone {int(zone[1])}{'S' if zone[2] else 'N'}")
    return None


def by_name(name: str) -> str | None:
    """The system that EPSG calls just this. PROJ alone would take any with a like name."""
    try:
        found = crs.parse(name) if re.fullmatch(r"[\w /().+-]{3,90}", name) else None
    except InputError:
        return None
    is_same = found is not None and _letters(found.name) == _letters(name)
    return f"EPSG:{found.to_epsg()}" if found is not None and is_same and found.to_epsg() else None
