"""Formats that are known but not read, and how to export each."""

import re
from pathlib import Path

from geozoo.errors import InputError
from geozoo.formats import text

_METER = "It holds readings, not anomalies. Reduce them for drift and height, and export CSV."
_TO_GRID = "Export it as GeoTIFF, as gdal_translate or QGIS can."
_TO_SHAPES = "Export it as a GeoPackage, as ogr2ogr or QGIS can."
_TO_LAS = "Export its curves as LAS, as a log viewer or dlisio can."
_TO_SEGY = "Export stacked traces as SEG-Y."
# By a pattern at the file's start.
_BINARY = (
    (rb"!CBD", "a Geosoft database", "In Oasis montaj, export it as Geosoft XYZ or CSV."),
    (rb"[ \d]{4}V1\.\d\dRECORD", "DLIS", _TO_LAS),
    (rb"VBS\0", "ZGY seismic", _TO_SEGY),
    (rb"(\x55\x3a|\x3a\x55)(\x01\0|\0\x01)", "a SEG-2 field record", _TO_SEGY),
    (rb"EHFA_HEADER_TAG", "an Erdas Imagine grid", _TO_GRID),
    (rb"\x0e\x03\x13\x01", "HDF4", _TO_GRID),
    (rb"CDF\x05", "NetCDF in its CDF-5 form", "Convert it with nccopy -k netCDF-4."),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", "Export its table as CSV, with writematrix."),
    (rb"PAR1\x15", "Parquet", "Export it as CSV."),
    (rb"%PDF-", "a PDF", "Ask for its table as CSV or xlsx."),
    (rb"\0\x01\0\0Standard (Jet|ACE) DB", "an Access database", "Export its table as CSV."),
    (rb"PK.{28}mimetypeapplication/vnd\.oasis", "an OpenDocument file", "Save it as xlsx."),
)
_TEXT = (
    (r"(?m)^/\s*CG-[356]\w* (SURVEY|Survey|SETUP|Calibration)", "a Scintrex meter's dump", _METER),
    (r"(?m)^\W*SCINTREX V\d.*AUTOGRAV", "a Scintrex meter's dump", _METER),
    (r"Micro-g LaCoste g Processing Report", "an absolute gravimeter's report", _METER),
    (r"\A[14].{8}MGD77 ?\w", "MGD77 in its older, fixed form", "Export it as MGD77T."),
    (r"\A\s*DatasetHeader Begin", "an ER Mapper grid", _TO_GRID),
    (r"\A\s*GOCAD \w+ \d", "a GOCAD object", "Export its points as CSV, or a surface as ZMAP+."),
    (r"\A\s*0\s+SECTION\s+2\s+(HEADER|ENTITIES)", "a DXF drawing", _TO_SHAPES),
    (r"\A\s*(<\?xml[^>]*>\s*)?<(kml|gpx)\b", "KML or GPX", _TO_SHAPES),
    (r"\A\s*<VRTDataset", "a virtual raster", _TO_GRID),
    (r"(?m)^end_of_head.*\n\s*gfc", "a field in spherical harmonics", "Compute a grid at ICGEM."),
)
# These start with no mark of their own.
_SUFFIXES = {
    ".gdb": ("a Geosoft database", "In Oasis montaj, export it as Geosoft XYZ or CSV."),
    ".gdbtable": ("part of an Esri geodatabase", _TO_SHAPES),
    ".kmz": ("KMZ", _TO_SHAPES),
    ".dlis": ("DLIS", _TO_LAS),
    ".lis": ("LIS", _TO_LAS),
    ".segd": ("a SEG-D field record", _TO_SEGY),
    ".sgd": ("a SEG-D field record", _TO_SEGY),
    ".vds": ("VDS seismic", _TO_SEGY),
    ".cbvs": ("OpendTect's own seismic", _TO_SEGY),
    ".adf": ("an Esri binary grid", _TO_GRID),
    ".flt": ("an Esri binary grid", _TO_GRID),
    ".bil": ("a band-interleaved grid", _TO_GRID),
    ".hgt": ("an SRTM tile", _TO_GRID),
}


def refuse(path: Path) -> None:
    """Name the file's format, if it is one of these."""
    with path.open("rb") as file:
        start = file.read(400)
    head = text.head(path, 8000)
    found = [rest for pattern, *rest in _BINARY if re.match(pattern, start, re.DOTALL)]
    found += [rest for pattern, *rest in _TEXT if re.search(pattern, head)]
    if b"\0" in start and path.suffix.lower() in _SUFFIXES:
        found.append(list(_SUFFIXES[path.suffix.lower()]))
    for name, mend in found[:1]:
        raise InputError(f"{path}: this is {name}, which geozoo does not read. {mend}")
