"""Tables for other programs to read."""

import csv
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from geozoo.formats import crs, units

_FEET = {units.FOOT: "ft", units.US_FOOT: "usft"}


@dataclass(frozen=True)
class MapUnits:
    """The system of a study's input, and the size in metres of its unit."""

    system: str | None = None
    size: float = 1.0

    def title(self, about: str) -> str:
        """A title that also names the system, in a form that the readers take."""
        named = self.system and crs.described(self.system)
        order = self.system and crs.is_x_northward(self.system) and "x is easting"
        return "; ".join(
            filter(None, [about, order or "", named and f"Coordinate system: {named}"])
        )

    def converted(self, columns: dict[str, Any], *axes: str) -> dict[str, Any]:
        """The columns, with those in metres that have one of `axes` in their names in this unit."""
        unit = next((name for size, name in _FEET.items() if abs(size - self.size) < 1e-8), None)
        if unit is None:
            return columns
        found = {}
        for heading, values in columns.items():
            if heading.endswith("(m)") and set(heading.split()) & set(axes):
                found[heading.replace("(m)", f"({unit})")] = np.round(values / self.size, 3)
            else:
                found[heading] = values
        return found


def write_csv(path: Path, title: str, columns: dict[str, Any]) -> None:
    """Write named columns, under the title as a comment unless it is empty."""
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(f"# {title}\n" if title else "")
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_cell, columns))
        writer.writerows(zip(*(map(_cell, column) for column in columns.values()), strict=True))


def _cell(value: Any) -> str:
    """A value as text that a spreadsheet will not take for a formula."""
    if isinstance(value, float | np.floating):
        return f"{value:.10g}" if np.isfinite(value) else "NaN"
    if not isinstance(value, str):
        return str(value)
    text = "".join(c if c.isprintable() else " " for c in value)
    # A spreadsheet would run the first four as formulas, and a reader would skip the last.
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@", "#")) else text
