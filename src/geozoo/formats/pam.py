"""The .aux.xml in which GDAL, QGIS and ArcGIS keep what a grid's own file does not hold."""

from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from geozoo.errors import InputError
from geozoo.formats import companions, markup
from geozoo.results.findings import Finding


@dataclass(frozen=True)
class Pam:
    """What it says of one band. Each value outranks the file's own."""

    null: float | None = None
    scale: float | None = None
    offset: float | None = None
    unit: str = ""
    system: str = ""
    transform: tuple[float, ...] = ()  # in GDAL's order
    findings: tuple[Finding, ...] = ()

    def unpack(self, values: np.ndarray, scale: float = 1, offset: float = 0) -> None:
        """Turn stored floats into values, in place. `scale` and `offset` are the file's own."""
        if self.null is not None:
            with np.errstate(over="ignore"):
                values[np.isin(values, [self.null, float(np.float32(self.null))])] = np.nan
        values *= scale if self.scale is None else self.scale
        values += offset if self.offset is None else self.offset


def read(path: Path, band: int = 1) -> Pam:
    """The companions of a grid's file. Without any, nothing is said."""
    mend = "Export the grid as one GeoTIFF."
    findings = []
    if mask := companions.added(path, ".msk"):
        findings.append(companions.unread(path, mask, "which nodes have no value", mend))
    if older := companions.added(path, ".aux") or companions.beside(path, ".aux"):
        findings.append(companions.unread(path, older, "its no-data value or system", mend))
    beside = companions.added(path, ".aux.xml")
    if beside is None:
        return Pam(findings=tuple(findings))
    root = markup.parse(beside)
    if root.find(".//GCP") is not None or root.find(".//SourceGCPs") is not None:
        findings.append(companions.unread(path, beside, "control points that place it", mend))
    own = next((b for b in root.findall("PAMRasterBand") if b.get("band") == str(band)), None)
    null, scale, offset = (
        next(iter(_numbers(beside, own, tag, 1)), None)
        for tag in ("NoDataValue", "Scale", "Offset")
    )
    return Pam(
        null,
        scale,
        offset,
        markup.text_of(own, "UnitType"),
        markup.text_of(root, "SRS") or markup.text_of(root, ".//SpatialReference/WKT"),
        _numbers(beside, root, "GeoTransform", 6),
        tuple(findings),
    )


def _numbers(path: Path, element: Element | None, tag: str, count: int) -> tuple[float, ...]:
    written = markup.text_of(element, tag)
    try:
        found = tuple(map(float, written.split(","))) if written else ()
    except ValueError:
        found = ()
    if written and len(found) != count:
        raise InputError(f"{path}: its {tag}, '{written[:40]}', cannot be read. Correct it.")
    return found
