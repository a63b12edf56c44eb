"""What the columns and headers of deviation surveys are called."""

import re

from geozoo.formats import text, units
from geozoo.formats.table import Table

DEPTH = ("depth", "dept", "md", "measured depth", "meas depth")
INCLINATION = ("inclination", "inc", "incl", "dev", "devi", "deviation")
GRID_AZIMUTH = ("azim gn", "azimuth grid", "grid azimuth", "azi grid", "azim grid")
AZIMUTH = ("azimuth", "azi", "azim", "az", "hazi", "azim tn", "azimuth true", "true azimuth")
VERTICAL_DEPTH = ("tvd", "vertical depth", "true vertical depth")
_PETREL = ("WELL HEAD X-COORDINATE", "WELL HEAD Y-COORDINATE", "WELL DATUM")


def is_survey(table: Table) -> bool:
    return all(map(table.guess, (DEPTH, INCLINATION, GRID_AZIMUTH + AZIMUTH)))


def wellhead(table: Table) -> list[float | None]:
    """Easting, northing and elevation in metres, where a Petrel export's header states them."""
    head = table.path.read_bytes()[:8000].replace(b"\0", b"").decode("latin-1")
    found: list[float | None] = []
    for label in _PETREL:
        match = re.search(rf"{label}[^:\n]*:\s*(-?\d+[.,]?\d*)\s*\((.*?)\)", text.plain(head))
        unit = match and units.lookup(match[2])
        found.append(float(match[1].replace(",", ".")) * unit[1] if match and unit else None)
    return found
