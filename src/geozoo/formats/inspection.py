"""What the readers make of one file."""

from pathlib import Path
from typing import Any

import numpy as np

from geozoo.formats import numbers, units
from geozoo.formats.table import Table, read_table


def inspect(path: Path, **table_options: Any) -> dict[str, Any]:
    return _describe_table("table", read_table(path, **table_options))


def _describe_table(kind: str, table: Table) -> dict[str, Any]:
    columns: dict[str, dict] = {}
    text_columns = []
    for position, column in enumerate(table.columns, 1):
        filled = [cell for cell in column.cells if not numbers.is_missing(cell)]
        if 2 * sum(map(numbers.is_number, filled)) <= len(filled):
            text_columns += [column.name] if filled else []
            continue
        unit, factor = units.lookup(column.unit) or (column.unit or None, 1)
        values = table.numbers(column) * factor
        known = values[~np.isnan(values)]
        name = f"{column.name} ({position})" if column.name in columns else column.name
        columns[name] = {
            "min": float(known.min()) if known.size else None,
            "max": float(known.max()) if known.size else None,
            "unit": unit,
            "missing": values.size - known.size,
        }
    return {
        "kind": kind,
        "rows": len(table.lines),
        "columns": columns,
        "text_columns": text_columns,
        "notes": table.notes,
    }
