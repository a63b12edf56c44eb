"""A table's column as a quantity: its unit, its sign, and the values that cannot be right."""

import numpy as np

from geozoo.errors import require
from geozoo.formats import angles, crs, headings, ranges
from geozoo.formats.table import Column, Table

CURVES = {
    "vp": ("dt", "dtc", "dtco", "dtp", "ac", "sonic", "vp"),
    "vs": ("dts", "dtsm", "dtsh", "acs", "vs"),
    "density": ("rhob", "rhoz", "rho", "den", "dens", "density"),
    "gamma_ray": ("gr", "gamma", "gamma ray", "sgr", "grd"),
    "vsh": ("vsh", "vshale", "vcl", "vclay"),
    "impedance": ("ai", "ip", "zp", "imp", "impedance", "acoustic impedance"),
}


def written_unit(
    table: Table, column: Column, unit: str, what: ranges.Quantity | None, shared: str | None = None
) -> str:
    """By the column's heading, or else the file's header, or else its coordinate system.

    A file that names no system is in the `shared` one.
    """
    found = [column.unit, table.unit_in_name(column, unit)]
    if what and what.subject and not any(found):
        is_like_depth = column.name.lower() == "z" or what.subject == "thickness"
        subjects = [what.subject] + ["depth"] * is_like_depth
        found += [headings.stated_unit(table.header, subject, unit) for subject in subjects]
    if what and what.subject in ("elevation", "depth"):
        found.append(table.vertical.unit)
    written = next(filter(None, found), "")
    is_along = headings.stem(column.name) in headings.ALONG
    system = table.crs or (None if is_along else shared)
    if what is not ranges.POSITION or not system or crs.is_degrees(system):
        return written
    is_assumed = not table.crs and crs.metres(system) == 1  # and the record says so
    return crs.unit_meant(written, system) or ("" if is_assumed else crs.unit(system))


def signed_numbers(table: Table, column: Column, role: str) -> tuple[np.ndarray, str]:
    """The column's numbers, signed as its heading says, and a note if they are not as written."""
    if role in ("longitude", "latitude"):
        return angles.coordinate(table, column, role == "longitude")
    if role == "azimuth":
        return angles.bearing(table, column)
    if role in ("x", "y") and _is_reversed(column):
        return -table.numbers(column), "counted west or south, so turned round"
    if role == "elevation" and column.is_down:
        return -table.numbers(column), "a depth, so turned over"
    return table.numbers(column), ""


def _is_reversed(column: Column) -> bool:
    """Whether a map coordinate is a westing or a southing. "UTM 33 South" is neither."""
    return headings.words(column.name) in ("west", "westing", "south", "southing")


def require_clear_points(
    table: Table, column: Column, values: np.ndarray, what: ranges.Quantity | None, where: str = ""
) -> None:
    """Refuse 3.500 where it could as well be three and a half thousand."""
    cell = table.may_hold_thousands(column)
    is_angle = what is not None and what.unit == "degree"
    require(
        not cell or is_angle or (what is not None and not ranges.is_usual(1000 * values, what)),
        f"{table.path}, column '{column.name}': the point in '{cell}' could mark decimals or "
        f'thousands. Write decimal = "."{where} if it marks decimals, or decimal = "," if '
        "thousands.",
    )


def left_out(
    table: Table, column: Column, raw: np.ndarray, rows: np.ndarray, cause: str
) -> list[str]:
    """A sentence on these rows, whose values count as missing, or none if there are none."""
    return [
        f"in column '{column.name}', {rows.sum():,} of {rows.size:,} values {cause} and count as "
        f"missing, such as {raw[row]:.7g} on line {table.lines[row]}."
        for row in np.flatnonzero(rows)[:1]
    ]
