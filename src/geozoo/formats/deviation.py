"""What the columns and headers of deviation surveys are called."""

import re
from itertools import product

from geozoo.formats import crs, georeference, units
from geozoo.formats.table import EAST, NORTH, Table

DEPTH = ("depth", "dept", "md", "measured depth", "meas depth", "mdepth", "m mdepth", "q mdepth")
INCLINATION = ("inclination", "inc", "incl", "dev", "devi", "deviation", "incl angle")
DIP = ("dip", "dip from horizontal", "dip from vertical")
_AZIMUTH = ("azimuth", "azi", "azim", "az", "hazi")
GRID_AZIMUTH, TRUE_AZIMUTH, _MAGNETIC_AZIMUTH = (
    tuple(f"{a} {b}" for pair in product(_AZIMUTH, norths) for a, b in (pair, pair[::-1]))
    for norths in (("grid", "gn"), ("true", "tn"), ("magnetic", "mag", "mn"))
)
AZIMUTH = (*_AZIMUTH, *TRUE_AZIMUTH)
OTHER_AZIMUTH = ("bearing", "direction", *_MAGNETIC_AZIMUTH)
VERTICAL_DEPTH = ("tvd", "vertical depth", "true vertical depth", "tvdkb", "tvdrkb", "tvdrt")
SUBSEA = ("tvdss", "tvdmsl", "sstvd", "tvdsd", "tvdsrd", "subsea", "subsea depth", "depth ss")
# Offsets from the wellhead, and then columns that may hold those or map coordinates.
EAST_OFFSET = (
    ("dx", "ew", "x offset", "x offset ew", "east offset", "east west", "ew offset"),
    (*EAST, "west"),
)
NORTH_OFFSET = (
    ("dy", "ns", "y offset", "y offset ns", "north offset", "north south", "ns offset"),
    (*NORTH, "south"),
)
_PETREL = ("WELL HEAD X-COORDINATE", "WELL HEAD Y-COORDINATE", "WELL DATUM")


def is_survey(table: Table) -> bool:
    """Whether the table has columns of measured depth, inclination and azimuth."""
    return all(map(table.guess, (DEPTH, INCLINATION, GRID_AZIMUTH + AZIMUTH)))


def is_trajectory(table: Table) -> bool:
    """Whether it is a survey in WITSML, whose other files are logs."""
    return table.form == "WITSML" and is_survey(table)


def has_angles(table: Table) -> bool:
    """As `is_survey`, with the looser names too, such as dip and bearing."""
    groups = DEPTH, DIP + INCLINATION, GRID_AZIMUTH + AZIMUTH + OTHER_AZIMUTH
    return all(map(table.guess, groups))


def has_depths_only(table: Table) -> bool:
    """Whether the table gives the vertical depth at each measured depth, and no inclination."""
    vertical = [column for column in table.guess(VERTICAL_DEPTH) if column.depth_kind == "tvd"]
    measured = [column for column in table.guess(DEPTH) if column.depth_kind in ("md", None)]
    return bool(measured and vertical and not table.guess(DIP + INCLINATION))


def wellhead(table: Table) -> list[float | None]:
    """Easting, northing and elevation in metres, where a Petrel export's header states them."""
    found: list[float | None] = []
    own = system_of(table)
    for label, system in zip(_PETREL, (own, own, None), strict=True):
        match = re.search(rf"{label}[^:\n]*:\s*(-?\d+[.,]?\d*)\s*\((.*?)\)", table.header)
        unit = match and units.lookup(crs.unit_meant(match[2], system))
        found.append(float(match[1].replace(",", ".")) * unit[1] if match and unit else None)
    return found


def system_of(table: Table) -> str | None:
    """The projection of the wellhead that a file's header gives, if it names one."""
    system = table.crs or georeference.zone_in_text(table.header)
    return None if system and crs.is_degrees(system) else system
