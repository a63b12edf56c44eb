"""Logs and trajectories from WITSML 1.3 and 1.4."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element

from geozoo.errors import InputError, require
from geozoo.formats import markup, numbers
from geozoo.formats.headings import DepthKind
from geozoo.formats.markup import text_of
from geozoo.formats.table import Column, Table, fold

# A station's elements, and the headings by which a survey's reader knows them.
_STATION = {
    "md": "MD",
    "incl": "Inclination",
    "azi": "Azimuth",
    "tvd": "TVD",
    "dispNs": "NS",
    "dispEw": "EW",
}
_INDEXES: dict[str, DepthKind] = {"measured depth": "md", "vertical depth": "tvd"}


def is_xml(head: str) -> bool:
    """Whether a file starts as XML does. WITSML is the only kind that holds a table."""
    return bool(re.match(r"\s*<(\?xml|!--|!DOCTYPE|[\w:.-]+(\s+[\w:.-]+\s*=|\s*>\s*<))", head))


def read(path: Path, wanted: str | None, encoding: str | None) -> Table:
    """The only log or trajectory, or the one with this name or number."""
    root = markup.parse(path, encoding)
    require(
        root.tag not in ("Log", "ChannelSet", "Trajectory"),
        f"{path}: this is WITSML 2, which geozoo does not read. Export it as 1.4.1 or LAS.",
    )
    found = [one for one in root.iter() if one.tag in ("log", "trajectory")]
    require(found, f"{path}: this XML holds no WITSML log or trajectory. Export its table as CSV.")
    names = [text_of(one, "name") or str(number) for number, one in enumerate(found, 1)]
    chosen = [
        one
        for number, (name, one) in enumerate(zip(names, found, strict=True), 1)
        if not wanted or wanted == str(number) or fold(wanted) == fold(name)
    ]
    require(
        len(chosen) == 1,
        f'{path}: it holds {", ".join(names[:20])}. Choose one with sheet = "{names[0]}", or by '
        'its number, as in sheet = "1".',
    )
    columns = (_curves if chosen[0].tag == "log" else _stations)(path, chosen[0])
    well = text_of(chosen[0], "nameWellbore") or text_of(chosen[0], "nameWell")
    north = text_of(chosen[0], "aziRef")
    return Table(
        path,
        columns,
        range(1, len(columns[0].cells) + 1),
        ".",
        header=f"North reference: {north}" if north else "",
        form="WITSML",
        facts={"well": well} if well else {},
    )


def _curves(path: Path, log: Element) -> list[Column]:
    """Its curves, with the index first."""
    described = {text_of(one, "mnemonic"): one for one in log.findall("logCurveInfo")}
    delimiter = log.findtext("dataDelimiter") or ","
    names, written_units = _listed(path, log, described)
    rows = [(one.text or "").strip("\n ").split(delimiter) for one in log.findall("logData/data")]
    require(rows, f"{path}: its log has no data.")
    for number, row in enumerate(rows, 1):
        if len(row) != len(names):
            raise InputError(
                f"{path}, data row {number}: it has {len(row)} values, but the log lists "
                f"{len(names)} curves. Export it again."
            )
    index = text_of(log, "indexCurve") or names[0]
    columns = []
    for name, unit, written in zip(names, written_units, zip(*rows, strict=True), strict=True):
        about = described.get(name)
        null = text_of(about, "nullValue") or text_of(log, "nullValue")
        columns.append(
            Column(
                name,
                name,
                re.sub("(?i)^(unitless|none)$", "", unit or text_of(about, "unit")),
                _without(null, [cell.strip() for cell in written]),
                text_of(about, "curveDescription"),
                kind=_INDEXES.get(text_of(log, "indexType")) if name == index else None,
            )
        )
    return sorted(columns, key=lambda column: column.name != index)


def _listed(path: Path, log: Element, described: dict[str, Element]) -> tuple[list[str], list[str]]:
    """The data's curves and their units: as 1.4 lists them, or as 1.3 numbers them."""
    lists = {
        (text_of(one, "mnemonicList"), text_of(one, "unitList")) for one in log.findall("logData")
    }
    require(len(lists) < 2, f"{path}: its blocks of data have different curves. Export it as LAS.")
    mnemonics, stated = lists.pop() if lists else ("", "")
    places = {name: text_of(one, "columnIndex").zfill(9) for name, one in described.items()}
    names = mnemonics.split(",") if mnemonics else sorted(places, key=places.__getitem__)
    written_units = stated.split(",") if stated else [""] * len(names)
    require(
        names and len(names) == len(written_units),
        f"{path}: its log lists {len(names)} curves and {len(written_units)} units. Mend it.",
    )
    return [name.strip() for name in names], [unit.strip() for unit in written_units]


def _without(null: str, written: list[str]) -> list[str]:
    marker = numbers.parse(null, ".")
    same = (cell for cell in set(written) if numbers.parse(cell, ".") == marker)
    nulls = {null, *(same if marker is not None else ())}
    return ["" if cell in nulls else cell for cell in written]


def _stations(path: Path, trajectory: Element) -> list[Column]:
    """Its stations, in order of depth."""
    stations = trajectory.findall("trajectoryStation")
    require(stations, f"{path}: its trajectory has no stations.")
    stations.sort(key=lambda one: numbers.parse(text_of(one, "md"), ".") or 0)
    columns = []
    for tag, name in _STATION.items():
        stated = {one.get("uom", "") for station in stations for one in station.findall(tag)}
        require(len(stated) < 2, f"{path}: its stations give {tag} in several units. Use one.")
        written = [text_of(station, tag) for station in stations]
        columns += [Column(name, name, unit, written) for unit in stated]
    require(columns, f"{path}: its stations have no depths or angles.")
    return columns
