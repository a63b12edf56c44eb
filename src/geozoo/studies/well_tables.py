"""What the tables of one well share: a choice among wells, and a datum."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from pydantic import Field

from geozoo.errors import require
from geozoo.formats import headings, units
from geozoo.formats.table import Column, Table, fold, labels
from geozoo.results.codes import Code
from geozoo.studies.inputs import Source
from geozoo.studies.keys import Pair, TableFile

RIG_FLOOR = "the rig floor"
DATUMS: dict[headings.DepthKind | None, str] = {"tvdss": "sea level", "tvdsrd": "the seismic datum"}


class WellTable(TableFile):
    """A table that may hold several wells, of which `where` picks one."""

    where: dict[str, float | str | Pair[float]] = Field(
        default_factory=dict,
        description='Chooses one well\'s rows from a table of several, as in `{ well = "A-1" }`.',
    )


def require_one_well(source: Source, depth: np.ndarray) -> None:
    """Refuse named wells that overlap in depth. A sidetrack that carries on is one hole."""
    known = np.isfinite(depth)
    for column in source.table.guess(headings.WELL):
        names = labels(column.cells)[known]
        wells = [name for name in dict.fromkeys(names.tolist()) if name]
        spans = sorted(tuple(np.sort(depth[known][names == name])[[0, -1]]) for name in wells[:50])
        require(
            not any(below[0] < above[1] for above, below in pairwise(spans)),
            f"{source.table.path}: it holds {len(wells)} wells ({', '.join(wells[:6])}). Choose "
            f'one with where = {{ "{column.name}" = "{"".join(wells[:1])}" }} in '
            f"[{source.section}].",
        )
        if len(wells) > 1:
            source.warn(
                Code.INPUT_ASSUMED,
                f"{', '.join(wells[:6])} follow each other in depth, so are read as one.",
            )


def depth_kind(table: Table, column: Column) -> headings.DepthKind | None:
    """By the column's heading; or by the text above it, if the heading names no datum."""
    is_open = column.depth_kind in (None, "tvd") and not (
        headings.is_from_rig(column.said) or re.search("bgl|ground|surface", fold(column.said))
    )
    return (is_open and headings.stated_depth_kind(table.header)) or column.depth_kind


def datum_height(kind: headings.DepthKind | None, tables: Sequence[Table]) -> float | None:
    """The height above sea level of this kind of depth's zero, by the first table that gives it."""
    if kind == "tvdss":
        return 0.0
    heights = map(stated_srd if kind == "tvdsrd" else stated_datum, tables)
    return next((height for height in heights if height is not None), None)


def stated_srd(table: Table) -> float | None:
    """The seismic datum's height above sea level in metres, where a file's header gives it."""
    lead = rf"\b{headings.SRD}(?:[ \t:=,;()]|\b(?:srd|elev\w*|height|is|at|of)\b)*"
    header = table.header.lower()
    size, rest = r"(?P<size>[+-]?\d+(?:[.,]\d\d?)?)(?![.,]?\d)", r"(?P<rest>.{0,8})"
    for form in (
        rf"{size} ?\(?(?P<unit>[a-z]+){rest}",
        rf"\[?(?P<unit>m|ft)\b[ \t:=,;)\]]*{size}{rest}",
    ):
        found = re.search(lead + form, header)
        if found and (unit := units.lookup(found["unit"])) and unit[0] == "m":
            height = float(found["size"].replace(",", ".")) * unit[1]
            is_below = re.search(r"below|bm?sl", found["unit"] + found["rest"])
            return -abs(height) if is_below else height
    is_sea = re.search(rf"(?m){lead}(?:msl|(?:mean )?sea level|0(?:\.0*)?)(?![^\n,;]*\d)", header)
    return 0.0 if is_sea else None


def stated_datum(table: Table) -> float | None:
    """The rig floor's height above sea level in metres, where a file's header gives it."""
    if "datum" in table.facts:
        return table.facts["datum"]
    found = re.search(
        r"(?im)\b(?:well datum[^:\n]*|(?:r?kb|kelly bushing|rt|df)(?: elev\w*)?)\s*[:=]\s*"
        r"(-?\d+[.,]?\d*)\s*\(?([a-z]+)",
        table.header,
    )
    unit = found and units.lookup(found[2])
    return (
        float(found[1].replace(",", ".")) * unit[1] if found and unit and unit[0] == "m" else None
    )
