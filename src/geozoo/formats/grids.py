"""Any grid file as a `Grid`, and a grid as a table with a row for each node."""

import struct
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from geozoo.errors import InputError, import_extra, require
from geozoo.formats import (
    companions,
    foreign,
    georeference,
    geosoft_grids,
    icgem,
    netcdf,
    pam,
    text,
    text_grids,
)
from geozoo.formats.grid import Grid, require_size
from geozoo.formats.headings import DepthKind
from geozoo.formats.table import Column, Table

MAX_BYTES = 1_000_000_000
MAX_ROWS = 4_000_000

_DRIVERS = {
    **dict.fromkeys((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"), ("GTiff", "GeoTIFF")),
    b"DSBB": ("GSBG", "Surfer"),
    b"DSRB": ("GS7BG", "Surfer"),
}
_GDAL_OPTIONS = {
    "GDAL_PAM_ENABLED": "NO",
    "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
    "GTIFF_REPORT_COMPD_CS": "YES",  # or it may drop the vertical axis
}
_IRAP = struct.pack(">2i", 32, -996)


def read_grid(path: Path, sheet: str | None = None, encoding: str | None = None) -> Grid | None:
    """The file's grid, or None if it holds none. `sheet` names a variable or a band."""
    text.require_file(path)
    foreign.refuse(path)  # here, since every file is tried as a grid first
    with path.open("rb") as file:
        magic = file.read(20)
    if netcdf.is_netcdf(path):
        grid = netcdf.read_grid(path, sheet)
    elif magic[:4] in _DRIVERS:
        grid = _by_gdal(path, *_DRIVERS[magic[:4]], sheet)
    elif grid := _by_own_reader(path, magic, encoding):
        stated = pam.read(path)
        stated.unpack(grid.values)
        grid = _described(path, grid, stated, None)
    if grid:
        require(
            np.isfinite([*grid.origin, *grid.steps.ravel()]).all() and np.linalg.det(grid.steps),
            f"{path}: its header gives its cells no size. Export it again.",
        )
        require(np.isfinite(grid.values).any(), f"{path}: none of its nodes has a value.")
    return grid


def _by_own_reader(path: Path, magic: bytes, encoding: str | None) -> Grid | None:
    if magic.startswith(_IRAP):
        return _binary_irap(path)
    if geosoft_grids.is_binary(magic):
        return geosoft_grids.read_binary(path, MAX_BYTES)
    head = text.head(path)
    if geosoft_grids.is_gxf(head):
        return geosoft_grids.read_gxf(path, encoding)
    if icgem.is_icgem(head):
        return icgem.read(path, encoding)
    reader = text_grids.recognise(head)
    return text_grids.read(path, reader, encoding) if reader else None


def _described(path: Path, grid: Grid, stated: pam.Pam, definition: str | None) -> Grid:
    """The grid with its system and unit, from its .aux.xml, its own `definition` or its .prj."""
    definition = stated.system or definition
    grid = replace(
        grid,
        crs=grid.crs or georeference.of_file(path, definition),
        unit=stated.unit or grid.unit,
        findings=grid.findings + stated.findings,
    )
    return grid.with_vertical(georeference.vertical(path, definition, grid.header))


def is_grid(path: Path) -> bool:
    """Whether the file holds a grid, though it may be a damaged one, or one of several."""
    try:
        return read_grid(path) is not None
    except InputError:
        return True


def as_table(path: Path, grid: Grid) -> Table:
    """Columns of x, y and value, for the nodes that have one."""
    known = np.isfinite(grid.values)
    require(
        known.sum() <= MAX_ROWS,
        f"{path}: it has {known.sum():,} values, and the limit here is {MAX_ROWS:,}. Crop it.",
    )
    x, y = (grid.origin + np.argwhere(known) @ grid.steps).T
    lateral = grid.lateral_unit
    columns = [
        Column(name, name, unit, netcdf.Cells(values))
        for name, unit, values in zip(
            ("x", "y", grid.name),
            (lateral, lateral, grid.unit),
            (x, y, grid.values[known]),
            strict=True,
        )
    ]
    kind: DepthKind | None = "tvdss" if grid.is_subsea else None
    columns[-1] = replace(columns[-1], remark=grid.remark, is_down=grid.is_down, kind=kind)
    if grid.heights is not None:
        columns.append(Column("height", "height", "m", netcdf.Cells(grid.heights[known])))
    rows = np.flatnonzero(known) + 1
    findings = list(grid.findings)
    return Table(path, columns, rows, ".", findings, grid.header, grid.form, grid.crs, grid.name)


def _by_gdal(path: Path, driver: str, form: str, band: str | None) -> Grid:
    """GDAL is given the bytes and one driver, so the file cannot lead it to any other."""
    rasterio = import_extra("rasterio", "gis", f"Reading {path.name}")
    raw = text.read_bytes(path, MAX_BYTES)
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.Env(**_GDAL_OPTIONS),
            rasterio.MemoryFile(raw) as memory,
            memory.open(driver=driver) as file,
        ):
            require_size(path, *file.shape)
            index = _band(path, file.descriptions, band)
            stored = file.read(index + 1)
            values = stored.astype(np.result_type(stored, "f4"), copy=False)
            values[file.read_masks(index + 1) == 0] = np.nan
            stated = pam.read(path, index + 1)
            stated.unpack(values, file.scales[index], file.offsets[index])
            c, a, b, f, d, e = stated.transform or file.transform.to_gdal()
            system, unit = file.crs and file.crs.to_wkt(), file.units[index] or ""
            remark = file.descriptions[index] or ""
    except InputError:
        raise
    except Exception:  # a damaged file fails in many ways
        raise InputError(f"{path}: this {form} file is cut short or damaged.") from None
    require(values.dtype.kind == "f", f"{path}: its values are not real numbers.")
    steps = np.array([[b, e], [a, d]])
    origin = np.array([c, f]) + steps.sum(axis=0) / 2
    if (a, b, c, d, e, f) == (1, 0, 0, 0, 1, 0):
        origin, steps = _world_file(path)
    grid = Grid(values, origin, steps, form, unit=unit, remark=remark)
    return _described(path, grid, stated, system)


def _band(path: Path, descriptions: tuple, wanted: str | None) -> int:
    """The index of the only band, or of the one with this number or description."""
    names = [name or str(number) for number, name in enumerate(descriptions, 1)]
    chosen = [i for i, name in enumerate(names) if wanted in (name, str(i + 1)) or len(names) == 1]
    require(
        chosen,
        f'{path}: it has the bands {", ".join(names[:20])}. Choose one with sheet = "{names[0]}". '
        "If it is a coloured picture, export the values themselves.",
    )
    return chosen[0]


def _world_file(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """The first pixel's centre and the steps, from the .tfw beside a plain TIFF."""
    beside = companions.beside(path, ".tfw", ".tifw", ".wld")
    try:
        cells = text.read_text(beside).replace(",", ".").split() if beside else []
        a, d, b, e, x, y = map(float, cells)
    except ValueError:
        raise InputError(
            f"{path}: neither it nor a .tfw beside it says where it lies. Export it as a GeoTIFF."
        ) from None
    return np.array([x, y]), np.array([[b, e], [a, d]])


def _binary_irap(path: Path) -> Grid:
    """Fortran records: three of header, then the values in single precision."""
    raw = text.read_bytes(path, MAX_BYTES)
    damaged = InputError(f"{path}: this IRAP file is cut short or damaged.")
    if len(raw) < 100:
        raise damaged
    rows, x, east, y, north, dx, dy, columns, angle, *pivot = struct.unpack(">8xi6f8xi3f", raw[:60])
    shape, at, records = require_size(path, rows, columns), 100, []
    while at < len(raw):
        mark = raw[at : at + 4]
        end = at + 4 + int.from_bytes(mark)
        if raw[end : end + 4] != mark or (end - at) % 4:
            raise damaged
        records.append(raw[at + 4 : end])
        at = end + 4
    values = np.frombuffer(b"".join(records), ">f4")
    if values.size != np.prod(shape) or not np.isfinite(angle):
        raise damaged
    grid = text_grids.irap_grid(values.astype("f4").reshape(shape), (x, y), (dx, dy), angle, pivot)
    findings = text_grids.irap_findings(path, grid, (east, north))
    return replace(grid, findings=findings)
