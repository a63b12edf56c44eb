"""What the readers make of one file."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from geozoo.formats import (
    crs,
    deviation,
    frames,
    grids,
    headings,
    horizons,
    lattice,
    matrices,
    numbers,
    ranges,
    segy,
    text,
    traces,
    units,
)
from geozoo.formats.grid import Grid
from geozoo.formats.table import EAST, NORTH, Column, Table, fold
from geozoo.results.findings import texts

TRACES_AT_ONCE = 2000


def inspect(path: Path, **table_options: Any) -> dict[str, Any]:
    """The file's kind, size and ranges, as `geozoo inspect --json` prints them."""
    text.require_file(path)
    if matrices.is_binary_matrix(path) or matrices.is_pest_text(path):
        values = matrices.read_matrix(path).values
        return {"kind": "matrix", "rows": len(values), "parameters": values.shape[1], "notes": []}
    if grid := grids.read_grid(path, table_options.get("sheet"), table_options.get("encoding")):
        return _describe_grid(grid)
    if segy.is_segy(path):
        return _describe_segy(segy.open_segy(path))
    if traces.is_text_traces(path):
        found = traces.read_text_traces(path)
        return _describe_seismic([found.amplitudes], *(found.sampling or (None, None)))
    table = horizons.read_horizon(path, **table_options)
    if table.form in ("LAS", "WITSML", "RMS well") and not deviation.is_trajectory(table):
        return _describe_table("logs", table)
    if horizons.is_fixed_form(path) or table.form == "OpenWorks" or horizons.is_horizon(table):
        return _describe_table("horizon", table)
    return _describe_table("survey" if deviation.is_survey(table) else "table", table)


def _describe_grid(grid: Grid) -> dict[str, Any]:
    """A grid as a table of the nodes that have values, with its shape and coordinate system."""
    known = np.isfinite(grid.values)
    ends = np.array([grid.values[known].min(), grid.values[known].max()], float)
    for marker in ends[numbers.null_markers(ends) & (np.abs(ends) >= 9999)]:
        known &= grid.values != marker
    lateral, columns = grid.lateral_unit, {}
    for name, values, written in zip(
        ("x", "y", grid.name),
        (*grid.corners().T, grid.values[known]),
        (lateral, lateral, grid.unit),
        strict=True,
    ):
        unit, factor = units.lookup(written) or (written or None, 1)
        columns[name] = _range(values, factor, unit)
    columns[grid.name]["missing"] = int(known.size - known.sum())
    return {
        "kind": "grid",
        "format": grid.form,
        "crs": grid.crs and crs.name(grid.crs),
        "rows": int(known.sum()),
        "shape": " by ".join(map(str, known.shape)),
        "columns": columns,
        "notes": texts(grid.findings) + ["Its values grow downward."] * grid.is_down,
    }


def _range(known: np.ndarray, factor: float, unit: str | None) -> dict[str, Any]:
    low, high = (factor * float(end(known)) if known.size else None for end in (np.min, np.max))
    return {"min": low, "max": high, "unit": unit}


def _describe_segy(file: segy.SegyFile) -> dict[str, Any]:
    """A seismic description, with the file's format and the ranges of its headers."""
    blocks = (file.read(slice(i, i + TRACES_AT_ONCE)) for i in range(0, len(file), TRACES_AT_ONCE))
    interval = file.interval * (file.depth_unit if file.is_depth else 1) or None
    fields = {"offset": file.header(37)}
    if file.kind == "segy":
        lines, places = lattice.find_bytes(file)
        fields |= {"inline": file.header(lines[0]), "crossline": file.header(lines[1])}
        fields |= {"x": file.coordinate(places[0]), "y": file.coordinate(places[1])}
    found = _describe_seismic(blocks, float(file.times(0)[0]), interval)
    return found | {
        "notes": [*found["notes"], *texts(file.findings)],
        "unit": "m" if file.is_depth else "ms",
        "format": f"{file.kind}, code {file.sample_format}",
        "byte_order": "little" if file.order == "<" else "big",
        "headers": {k: {"min": v.min().item(), "max": v.max().item()} for k, v in fields.items()},
    }


def _describe_seismic(
    blocks: Iterable[np.ndarray], first: float | None, interval: float | None
) -> dict[str, Any]:
    """The size and range of amplitudes that come in blocks of (trace, sample)."""
    count = samples = dead = 0
    extremes = []
    for block in blocks:
        count, samples, known = count + len(block), block.shape[1], np.isfinite(block)
        dead += int((~np.where(known, block, 0).any(axis=1)).sum())
        extremes += [float(block[known].min()), float(block[known].max())] if known.any() else []
    return {
        "kind": "seismic",
        "traces": count,
        "samples": samples,
        "first_sample": first,
        "sample_interval": interval,
        "min": min(extremes, default=None),
        "max": max(extremes, default=None),
        "dead_traces": dead,
        "notes": [] if interval else ["The file gives no sample interval, so a study must."],
    }


def _describe_table(kind: str, table: Table) -> dict[str, Any]:
    """Each numeric column's range in the zoo's units, and the names of the others."""
    columns: dict[str, dict] = {}
    text_columns = []
    notes = texts(table.findings)
    for position, column in enumerate(table.columns, 1):
        if frames.is_text(column):
            text_columns += [column.name] if any(column.cells) else []
            continue
        written = column.unit or units.split_within(column.name)[1]
        unit, factor = units.lookup(written) or (written or None, 1)
        values = table.numbers(column)
        if np.isfinite(values).any():
            values[ranges.voids(values, _quantity(column), factor)] = np.nan
        known = values[~np.isnan(values)]
        name = column.heading if kind == "logs" else column.name
        name = f"{name} ({position})" if name in columns else name
        columns[name] = _range(known, factor, unit) | {"missing": values.size - known.size}
        if cell := table.may_hold_thousands(column):
            notes.append(f"The point in '{cell}' is read as decimal, but could mark thousands.")
    return {
        "kind": kind,
        "format": table.form or None,
        "crs": table.crs and crs.name(table.crs),
        "rows": len(table.lines),
        "columns": columns,
        "text_columns": text_columns,
        "sections": table.facts["sections"] if len(table.facts.get("sections", ())) > 1 else [],
        "notes": notes,
    }


def _quantity(column: Column) -> ranges.Quantity | None:
    """What the column's heading makes it likely to be."""
    for role, unit, names in (
        ("anomaly", "mGal", headings.ANOMALY + headings.OTHER_ANOMALY),
        ("elevation", "m", headings.ELEVATION),
        ("x", "m", EAST + NORTH),
    ):
        if fold(column.name) in map(fold, names):
            return ranges.quantity(role, unit)
    return None
