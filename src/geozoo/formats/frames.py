"""A whole table as a DataFrame in the zoo's units, with each column known only by its heading."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from geozoo.errors import require
from geozoo.formats import columns, crs, deviation, headings, numbers, ranges, units
from geozoo.formats.columns import CURVES
from geozoo.formats.table import EAST, NORTH, Column, Table, fold
from geozoo.results.findings import texts

# The role and the units that a study would read under each group of headings.
_ROLES = (
    ("longitude", ("degree",), headings.LONGITUDE),
    ("latitude", ("degree",), headings.LATITUDE),
    ("azimuth", ("degree",), deviation.AZIMUTH),
    ("x", ("m",), EAST + NORTH + headings.ALONG),
    ("anomaly", ("mGal",), headings.ANOMALY + headings.OTHER_ANOMALY),
    ("elevation", ("m",), headings.ELEVATION),
    ("depth", ("m",), deviation.DEPTH + deviation.VERTICAL_DEPTH + deviation.SUBSEA),
    ("time", ("ms",), ("time", "twt", "owt")),
    ("vp", ("us/m", "m/s"), CURVES["vp"]),
    ("vs", ("us/m", "m/s"), CURVES["vs"]),
    ("density", ("kg/m3",), CURVES["density"]),
    ("gamma_ray", ("API",), CURVES["gamma_ray"]),
    ("vsh", ("fraction",), CURVES["vsh"]),
    ("impedance", ("kg/m2/s",), CURVES["impedance"]),
)
_ANGLES = ("longitude", "latitude", "azimuth")


def as_frame(
    table: Table, wanted: Sequence[str | int] | None, stated: Mapping[str | int, str]
) -> pd.DataFrame:
    """The `wanted` columns, or all. `stated` gives units in place of the file's."""
    chosen = [table.find(key) for key in wanted] if wanted else table.columns
    given = {table.find(key): unit for key, unit in stated.items()}
    found: dict[str, np.ndarray | list] = {}
    unit_of: dict[str, str | None] = {}
    heading_of: dict[str, str] = {}
    warnings = texts(table.findings)
    for column in chosen:
        if not (wanted or column.heading or column.is_numeric or any(column.cells)):
            continue
        values, unit, doubts = _read(table, column, given.get(column))
        name = _name(table, column, unit)
        if name in found:
            name = f"{name} ({table.columns.index(column) + 1})"
        found[name] = values
        unit_of[name] = unit
        heading_of[name] = column.heading
        warnings += [f"{table.path.name}: {text}" for text in doubts]
    frame = pd.DataFrame(found)
    frame.attrs = {"units": unit_of, "headings": heading_of, "crs": table.crs, "warnings": warnings}
    return frame


def _name(table: Table, column: Column, unit: str | None) -> str:
    """Without its unit, which would be wrong once the values are converted."""
    if table.form in ("LAS", "WITSML"):
        return column.heading
    return units.split_within(column.name)[0] if unit and not column.unit else column.name


def _read(
    table: Table, column: Column, given: str | None
) -> tuple[np.ndarray | list, str | None, list[str]]:
    """A column's values, their unit if it is known, and any warnings."""
    role, what, written = _role_of(table, column, given)
    # A measurement that is spelled oddly, as in "1.25-", is refused by line and not kept as text.
    is_measured = given != "" and (role in _ANGLES or units.lookup(written))
    if is_text(column) and not (is_measured and re.search(r"\d", "".join(column.cells))):
        return [cell or None for cell in column.cells], None, []
    if given == "":
        return table.numbers(column), None, []
    raw = columns.signed_numbers(table, column, role if role in _ANGLES else "")[0]
    written = written or ("degree" if role in _ANGLES else "")
    unit, factor = _size(column, written, role)
    require(
        not given or units.lookup(given) or not units.lookup(column.unit),
        f"{table.path}, column '{column.name}': the unit '{given}' is not known. To leave its "
        'numbers as they are written, give "".',
    )
    if np.isnan(raw).all():
        return raw, unit, []
    columns.require_clear_points(table, column, raw * factor, what)
    void = ranges.voids(raw, what, factor)
    values = np.where(void, np.nan, raw * factor)
    doubts = columns.left_out(table, column, raw, void, "mark no value")
    if what and unit == what.unit and not void.all():
        wrong = ranges.impossible(values, what)
        # If most are impossible, it is the heading or the unit that misleads.
        if 2 * wrong.sum() <= np.isfinite(values).sum():
            values[wrong] = np.nan
            doubts += columns.left_out(table, column, raw, wrong, f"cannot be {what.name}")
        if not ranges.is_usual(values, what):
            doubts.append(
                f"column '{column.name}' is about {np.nanmedian(values):.6g} {unit}, which is "
                f'unlikely for {what.name}. If its unit is wrong, give units={{"{column.name}": '
                '"..."}.'
            )
    return values, unit, doubts


def _role_of(
    table: Table, column: Column, given: str | None = None
) -> tuple[str, ranges.Quantity | None, str]:
    """The role and quantity that its heading and unit suggest, if any, and that unit as written."""
    own = given or column.unit or units.split_within(column.name)[1]
    names = {fold(column.name), fold(headings.stem(column.name))}
    for role, kinds, known in _ROLES:
        if not names & set(map(fold, known)):
            continue
        for kind in kinds:
            what = ranges.quantity(role, kind)
            written = own or columns.written_unit(table, column, kind, what)
            written = crs.unit_meant(written, table.crs) if role == "x" else written
            if not written or _size(column, written, role)[0] == kind:
                return role, what, written
    return "", None, own


def _size(column: Column, written: str, role: str) -> tuple[str | None, float]:
    """The zoo's unit and the factor to it. A unit of any other kind is kept."""
    if written.lower() == "usft" and role in ("vp", "vs"):
        written = "us/ft"
    if written.upper() == "F" and fold(column.name).startswith(("temp", "bht", "tmp")):
        return written, 1.0
    return units.lookup(written) or (written or None, 1.0)


def is_text(column: Column) -> bool:
    """Whether it is mostly words, or holds labels of which only some are numbers."""
    if column.is_numeric:
        return False
    filled = [cell for cell in column.cells if not numbers.is_missing(cell)]
    count = sum(map(numbers.is_number, filled))
    words = headings.words(column.name).split()
    is_label = fold(column.name) in map(fold, headings.LABEL) or (
        bool(words) and {words[0], words[-1]} <= {*headings.LABEL, "code", "label", "sample"}
    )
    is_label |= "{S" in column.remark  # LAS 3.0's mark for text
    return 2 * count <= len(filled) or (is_label and count < len(filled))
