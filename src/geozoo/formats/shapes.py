"""Shapefiles, GeoPackages and GeoJSON, as a table with a row for each point or corner."""

import json
import re
import sqlite3
import struct
import tempfile
import warnings
import zipfile
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from geozoo.errors import InputError, import_extra, require
from geozoo.formats import companions, crs, georeference, text, units
from geozoo.formats.netcdf import Cells
from geozoo.formats.table import Column, Table
from geozoo.results.codes import Code
from geozoo.results.findings import Finding

MAX_BYTES = 500_000_000
MAX_CORNERS = 2_000_000

_SHAPEFILE, _SQLITE = b"\0\0\x27\x0a", b"SQLite format 3\0"
_PARTS = (".shp", ".shx", ".dbf", ".cpg", ".prj")
Layer = tuple[np.ndarray, dict[str, Any], str | None]  # geometries, attributes, system


def recognise(path: Path, head: str) -> str | None:
    """Which of the three formats the file is in, by its content."""
    with path.open("rb") as file:
        magic = file.read(16)
    if magic.startswith(_SHAPEFILE) or (magic.startswith(b"PK") and path.suffix.lower() == ".zip"):
        return "shapefile"
    if magic == _SQLITE:
        return "GeoPackage"
    is_geojson = re.match(r'(?s)\s*\{.*"(features|geometry|geometries|coordinates)"\s*:', head)
    return "GeoJSON" if is_geojson else None


def read(path: Path, form: str, layer: str | None) -> Table:
    """Columns x, y, any z, and the attributes. Lines and polygons are numbered in `polygon`."""
    shapely = import_extra("shapely", "gis", f"Reading {path.name}")
    try:
        with warnings.catch_warnings(action="ignore"):
            geometries, attributes, system = (
                _geojson(path, shapely) if form == "GeoJSON" else _by_gdal(path, form, layer)
            )
    except InputError:
        raise
    except Exception:  # a damaged file fails in many ways
        raise InputError(f"{path}: this {form} is cut short or damaged. Export it again.") from None
    count = int(shapely.get_num_coordinates(geometries).sum())
    require(count, f"{path}: it holds no points, lines or polygons.")
    require(
        count <= MAX_CORNERS,
        f"{path}: it has {count:,} corners, and the limit is {MAX_CORNERS:,}. Simplify or crop it.",
    )
    parts, owner = shapely.get_parts(geometries, return_index=True)
    points, part = shapely.get_coordinates(parts, include_z=True, return_index=True)
    vertical = georeference.vertical(path, system)
    system = georeference.of_file(path, system)
    columns = [
        Column(name, name, crs.unit(system), Cells(points[:, axis]))
        for axis, name in enumerate("xy")
    ]
    if np.nan_to_num(points[:, 2]).any():
        columns.append(
            Column("z", "z", vertical.unit, Cells(points[:, 2]), is_down=vertical.is_down)
        )
    if shapely.get_dimensions(parts).max() > 0:
        columns.append(Column("polygon", "polygon", "", Cells(part + 1.0)))
    own = {column.name for column in columns}
    for heading, values in attributes.items():
        name, unit = units.split_heading(heading)
        if name.lower() in own:
            heading = name = f"{name} attribute"
        columns.append(Column(heading, name, unit, _cells(values, owner[part])))
    findings = []
    if form == "GeoPackage" and (journal := companions.added(path, "-journal")):
        # SQLite would follow a journal to any other that it names.
        mend = "Open and close the file in the program that wrote it."
        findings.append(companions.unread(path, journal, "an unfinished edit", mend))
    if lost := int((shapely.get_num_coordinates(geometries) == 0).sum()):
        findings.append(
            Finding(
                Code.INPUT_LEFT_OUT,
                f"{path.name}: {lost} of its features have no position, and were left out.",
            )
        )
    table = Table(
        path, columns, owner[part] + 1, ".", findings, form=form, crs=system, has_geometry=True
    )
    return table.with_vertical(vertical)


def _cells(values: Any, rows: np.ndarray) -> Any:
    """An attribute at each of these features."""
    if isinstance(values, np.ndarray) and values.dtype.kind in "iuf":
        return Cells(values[rows].astype(float))
    written = ["" if value is None else str(value).strip() for value in values]
    return [written[row] for row in rows]


def _geojson(path: Path, shapely: Any) -> Layer:
    """Parsed here, since GDAL would fetch a coordinate system that the file links to."""
    content = json.loads(text.read_text(path))
    features = content.get(
        "features", [content if "geometry" in content else {"geometry": content}]
    )
    shapes = [f["geometry"] and shapely.geometry.shape(f["geometry"]) for f in features]
    properties = [feature.get("properties") or {} for feature in features]
    names = dict.fromkeys(name for one in properties for name in one)
    stated = content.get("crs") or {"properties": {"name": crs.DEGREES}}
    system = stated["properties"].get("name")
    require(system, f"{path}: its crs is a link. Export it with an EPSG code.")
    geometries = np.array([shape or None for shape in shapes], object)
    if not content.get("crs") and (np.abs(shapely.get_coordinates(geometries)) > 360).any():
        system = None  # the standard asks for degrees, but programs write what they have
    return geometries, {name: [one.get(name) for one in properties] for name in names}, system


def _by_gdal(path: Path, form: str, layer: str | None) -> Layer:
    """From a checked copy that stands alone, so that GDAL can be led to no other file."""
    pyogrio, shapely = (
        import_extra(m, "gis", f"Reading {path.name}") for m in ("pyogrio", "shapely")
    )
    deleted = 0
    with tempfile.TemporaryDirectory() as scratch:
        if form == "GeoPackage":
            copy = Path(scratch, "layer.gpkg")
            copy.write_bytes(text.read_bytes(path, MAX_BYTES))
            if log := companions.added(path, "-wal"):  # commits that are not yet in the file
                Path(f"{copy}-wal").write_bytes(text.read_bytes(log, MAX_BYTES))
            source, layer = f"GPKG:{copy}", _layer(path, copy, layer)
        else:
            parts = _shapefile_parts(path, layer)
            deleted = _deleted_records(parts.get(".dbf", b""))
            for suffix, content in parts.items():
                Path(scratch, f"layer{suffix}").write_bytes(content)
            source, layer = str(Path(scratch, "layer.shp")), None
        count = pyogrio.read_info(source, layer=layer)["features"]
        require(count <= MAX_CORNERS, f"{path}: it is over the limit of {MAX_CORNERS:,} features.")
        about, _, shapes, fields = pyogrio.raw.read(source, layer=layer, datetime_as_string=True)
    require(len(shapes) == count - deleted, f"{path}: this {form} is cut short or damaged.")
    return shapely.from_wkb(shapes), dict(zip(about["fields"], fields, strict=True)), about["crs"]


def _shapefile_parts(path: Path, layer: str | None) -> dict[str, bytes]:
    """The contents of a shapefile and its sidecars, from beside it or from a zip."""
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as archive:
            members = [m for m in archive.infolist() if not m.filename.startswith("__MACOSX")]
            stems = [m.filename[:-4] for m in members if m.filename.lower().endswith(".shp")]
            require(stems, f"{path}: it holds no shapefile. Unpack it, and name the file you need.")
            stem = _one(path, stems, layer)
            own = {m.filename[-4:].lower(): m for m in members if m.filename[:-4] == stem}
            require(
                sum(member.file_size for member in own.values()) <= MAX_BYTES,
                f"{path}: unpacked, it is over the limit of {MAX_BYTES // 10**6} MB.",
            )
            parts = {suffix: archive.read(own[suffix]) for suffix in _PARTS if suffix in own}
    else:
        beside = {suffix: companions.beside(path, suffix) for suffix in _PARTS}
        parts = {s: text.read_bytes(p, MAX_BYTES) for s, p in beside.items() if p}
    for suffix in _PARTS[:2]:
        require(suffix in parts, f"{path}: a shapefile needs its {suffix} file beside it.")
        head = parts[suffix][:100]
        require(
            head.startswith(_SHAPEFILE) and 2 * int.from_bytes(head[24:28]) <= len(parts[suffix]),
            f"{path}: its {suffix} file is cut short or damaged. Copy it again.",
        )
    return parts


def _deleted_records(table: bytes) -> int:
    """How many of a .dbf's records are marked with a star, as an editor leaves deleted ones."""
    if not table:
        return 0
    count, start, size = struct.unpack_from("<IHH", table, 4)
    return table[start::size][:count].count(b"*")


def _layer(path: Path, copy: Path, wanted: str | None) -> str:
    """The layer to read. It must be a plain table, as a view could run SQL that opens files."""
    with closing(sqlite3.connect(copy)) as database:
        database.execute("PRAGMA trusted_schema = OFF")
        plain = "SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0"
        odd = "SELECT name FROM sqlite_master WHERE rootpage = 0 AND type != 'trigger'"
        tables = {name for (name,) in database.execute(plain)}
        require(
            "gpkg_contents" in tables
            and not any(name.lower().startswith("gpkg") for (name,) in database.execute(odd)),
            f"{path}: this database is not a GeoPackage.",
        )
        listed = "SELECT table_name FROM gpkg_contents WHERE data_type = 'features'"
        return _one(path, [name for (name,) in database.execute(listed) if name in tables], wanted)


def _one(path: Path, layers: list[str], wanted: str | None) -> str:
    """The only layer, or the one named."""
    require(layers, f"{path}: it holds no layer of points, lines or polygons.")
    chosen = [name for name in layers if not wanted or name.casefold() == wanted.casefold()]
    require(
        len(chosen) == 1,
        f'{path}: it has the layers {", ".join(layers[:20])}. Choose with sheet = "{layers[0]}".',
    )
    return chosen[0]
