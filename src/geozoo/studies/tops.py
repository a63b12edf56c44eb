"""A table of formation tops, for one well or for many."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from geozoo.errors import require
from geozoo.formats import headings, horizons
from geozoo.formats.table import Column, labels
from geozoo.studies import checkshots
from geozoo.studies.inputs import Source
from geozoo.studies.keys import ColumnKey, TableFile

WELL = (*headings.WELL, "api", "api number", "well number")
FORMATION = (
    *("formation", "surface", "surface name", "marker", "marker name", "horizon", "top name"),
    *("formation name", "pick", "pick name", "zone", "unit"),
)
SHOWN = 8


class TopsKeys(TableFile):
    well: str | int | None = Field(None, description="The column that names each top's well.")
    name: str | int | None = Field(None, description="The column that names each top.")
    depth: ColumnKey | None = Field(None, description="The tops' depths.")


@dataclass(frozen=True, eq=False)
class TopsTable:
    """The rows that have a name and a depth."""

    wells: np.ndarray | None
    names: np.ndarray
    depth: np.ndarray
    kind: headings.DepthKind | None


def read(source: Source, keys: TopsKeys) -> TopsTable:
    table = source.table
    is_headed = any(column.heading for column in table.columns)
    chosen = checkshots.guess_depth(source, ["md", None, "tvd", "tvdss", "tvdsrd"])
    if chosen is None:
        numeric = [column for column in table.columns if not horizons.is_text(column)]
        named = table.guess(("top", "top depth", "top md")) if is_headed else numeric[:1]
        chosen = next((column for column in named if column in numeric), None)
    depth = source.required("depth", keys.depth, "m", (), chosen)
    kind = checkshots.stated_kind(table, source.taken["depth"])
    if np.nanmedian(depth) < 0:
        depth = -depth
        source.means("negative, so turned over")
    wells = table.find(keys.well) if keys.well else next(iter(table.guess(WELL)), None)
    if wells:
        source.taken["well"] = wells
    names = _names(source, keys)
    rows = source.complete_rows(depth) & (names != "")
    return TopsTable(labels(wells.cells)[rows] if wells else None, names[rows], depth[rows], kind)


def _names(source: Source, keys: TopsKeys) -> np.ndarray:
    """With no headings, a name that holds spaces has spread over the columns after the depth."""
    table = source.table
    spare = [one for one in table.columns if not source.role_of(one) and horizons.is_text(one)]
    column: Column | None = source.column("name", keys.name, FORMATION)
    column = column or source.column("name", None, ("name", "top"))
    require(
        column or len(spare) == 1,
        f"{table.path}: no column was found that names the tops; {table.listing()} Name it with "
        f'name = "..." in [{source.section}].',
    )
    return labels((column or spare[0]).cells)


def listed(names: np.ndarray) -> str:
    """The first few, for a message."""
    rest = f" and {names.size - SHOWN} more" * (names.size > SHOWN)
    return ", ".join(f"'{name}'" for name in names[:SHOWN]) + rest
