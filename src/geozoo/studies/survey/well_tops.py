"""Each well's gross thickness, from a table of formation tops."""

import numpy as np

from geozoo.errors import did_you_mean, require
from geozoo.formats import numbers
from geozoo.formats.table import Column, Table, fold
from geozoo.results.codes import Code
from geozoo.studies import tops
from geozoo.studies.inputs import Inputs
from geozoo.studies.survey.keys import LayerTopsKeys


def well_key(name: str) -> str:
    """The same for "15/9-F-1" and "15_9 F 1", and for a number that a spreadsheet ended in .0."""
    return fold(name.removesuffix(".0") if numbers.is_number(name) else name)


def matching_column(headers: Table, wells: np.ndarray) -> tuple[Column, int]:
    """The column of the headers that names most of these wells, and how many."""
    known = set(map(well_key, set(wells.tolist()))) - {""}
    counts = [len(known & set(map(well_key, map(str, one.cells)))) for one in headers.columns]
    return headers.columns[int(np.argmax(counts))], max(counts)


def gross(inputs: Inputs, keys: LayerTopsKeys, headers: Table) -> tuple[np.ndarray, np.ndarray]:
    """For each row of the headers, or NaN; and the sd between its picks, where it has several."""
    source = inputs.table("wells.tops", keys)
    path = source.table.path
    table = tops.read(source, keys)
    require(
        table.wells is not None,
        f"{path}: no column was found that names each top's well; {source.table.listing()} Name "
        'it with well = "..." in [wells.tops].',
    )
    assert table.wells is not None
    column, matched = matching_column(headers, table.wells)
    require(
        matched,
        f"{path}: its wells, such as {tops.listed(np.unique(table.wells)[:3])}, match no column of "
        f"{headers.path.name}. Both must name each well in the same way.",
    )
    owners = np.array([well_key(name) for name in table.wells.tolist()])
    rows = [well_key(str(cell)) for cell in column.cells]
    is_top, is_base = (_named(path.name, table.names, name) for name in (keys.top, keys.base))
    if (is_stray := (is_top | is_base) & ~np.isin(owners, rows)).any():
        strays = tops.listed(np.unique(table.wells[is_stray]))
        source.warn(Code.INPUT_LEFT_OUT, f"{strays}: not in {headers.path.name}, so left out.")
    found = np.full((len(rows), 2), np.nan)
    upside_down = 0
    for row, well in enumerate(rows):
        own = owners == well
        pairs = np.subtract.outer(table.depth[own & is_base], table.depth[own & is_top])
        # Of rival picks, a top at or under a base is that of another bed.
        possible = pairs[pairs > 0] if (pairs > 0).any() else pairs[pairs == 0]
        upside_down += bool(pairs.size and not possible.size)
        if possible.size:
            found[row] = possible.mean(), possible.std()
    require(
        np.isfinite(found).any(),
        f"{path}: no well has '{keys.top}' above '{keys.base}'. Check those two keys.",
    )
    if upside_down:
        source.warn(Code.INPUT_LEFT_OUT, f"in {upside_down} wells the base is above the top.")
    source.record(
        f"gross: {np.isfinite(found[:, 0]).sum()} wells, matched by '{column.name}', "
        f"{np.nanmin(found[:, 0]):.1f} to {np.nanmax(found[:, 0]):.1f} m; "
        f"{(found[:, 1] > 0).sum()} have rival picks, which widen their errors"
    )
    if table.kind in ("md", None):
        inputs.defaults.append(
            "[wells.tops] gives measured depths, so its wells count as vertical."
        )
    return found[:, 0], np.nan_to_num(found[:, 1])


def _named(file: str, names: np.ndarray, wanted: str) -> np.ndarray:
    known = list(dict.fromkeys(names.tolist()))
    same = [wanted] if wanted in known else [one for one in known if fold(one) == fold(wanted)]
    require(
        same,
        f"{file}: it has no top '{wanted}'.{did_you_mean(wanted, known)} It has "
        f"{tops.listed(np.array(known))}.",
    )
    return np.isin(names, same)
