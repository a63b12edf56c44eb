"""Logs, for any study that has a well; and its other tables' readers, by their one name."""

import numpy as np

from geozoo.errors import InputError, require
from geozoo.formats import deviation, headings, units
from geozoo.formats.columns import CURVES
from geozoo.formats.deviation import DEPTH
from geozoo.formats.table import Column, Table, fold
from geozoo.models.wellpath import Survey
from geozoo.reports.sketches import Curve
from geozoo.results.codes import Code
from geozoo.studies.checkshots import CheckshotsKeys
from geozoo.studies.deviation import DeviationKeys, read_survey
from geozoo.studies.inputs import Inputs
from geozoo.studies.keys import ColumnKey, ColumnSpec, TableFile, column_of
from geozoo.studies.well_tables import WellTable, require_one_well

__all__ = ["CURVES", "CheckshotsKeys", "Curves", "DeviationKeys", "LogTable", "read_survey"]


class LogTable(WellTable):
    wanted = CURVES["vp"] + CURVES["density"] + CURVES["impedance"]


def depth_column(table: Table) -> Column | None:
    """The logs' depths, if only one column could be those or the first column is."""
    named = table.guess(DEPTH) or table.guess(deviation.VERTICAL_DEPTH + deviation.SUBSEA)
    return named[0] if named[:1] == table.columns[:1] or len(named) == 1 else None


class Curves:
    """Logs in order of depth, whichever way the file runs."""

    def __init__(
        self, inputs: Inputs, section: str, keys: TableFile, depth: ColumnKey | None
    ) -> None:
        self.source = source = inputs.table(section, keys)
        table = source.table
        values = source.required("depth", depth, "m", DEPTH, depth_column(table))
        self.kind = source.taken["depth"].depth_kind
        if self.kind in ("tvdss", "tvdsrd", "elevation") and np.nanmedian(values) < 0:
            values, self.kind = -values, "tvdss" if self.kind == "elevation" else self.kind
        source.means(headings.DEPTH_KINDS[self.kind or "md"])
        require_one_well(source, values)
        known = np.flatnonzero(np.isfinite(values))
        self.rows = known[np.unique(values[known], return_index=True)[1]]
        self.depth = values[self.rows]
        if repeats := known.size - self.rows.size:
            inputs.warn(
                Code.INPUT_LEFT_OUT,
                f"{source.table.path.name}: {repeats} depths repeat; the first of each is used.",
            )
        elif len(set(np.sign(np.diff(values[known])))) > 1 and not table.facts:
            source.warn(
                Code.INPUT_UNLIKELY,
                "its depths go down and up again, and were sorted. Is it of one well?",
            )

    def require_measured(self, survey: Survey) -> None:
        """Refuse vertical depths in a hole where they differ from measured ones."""
        deepest = self.depth[-1]
        require(
            self.kind in ("md", None)
            or (self.kind == "tvd" and deepest - survey.position(deepest)[2] < 1),
            f"{self.source.table.path}: its depths are {headings.DEPTH_KINDS.get(self.kind)}, but "
            'logs along a survey need measured depth. Name that column with depth = "...".',
        )

    def stop_at(self, count: int) -> None:
        """Keep only this many of the shallowest samples."""
        self.rows, self.depth = self.rows[:count], self.depth[:count]

    def curve(self, role: str, key: ColumnKey | None, unit: str) -> np.ndarray:
        values = self.source.required(role, key, unit, CURVES[role])[self.rows]
        label = f"{self.source.taken[role].name} ({unit})"
        sketch = Curve(self.source.table.path.name, values, self.depth, label, "Depth (m)")
        self.source.inputs.sketches.append(sketch)
        return values

    def velocity(self, role: str, key: ColumnKey | None, needed: bool = False) -> np.ndarray | None:
        """From a velocity or a slowness, as its unit says."""
        spec = key if isinstance(key, ColumnSpec) else None
        column = self.source.column(role, column_of(key), CURVES[role])
        if column is None or (key is None and not any(column.cells)):
            return self.curve(role, None, "m/s") if needed else None
        written = (spec and spec.unit) or column.unit or units.split_within(column.name)[1]
        if not written and fold(column.name) != role:
            raise InputError(
                f"{self.source.table.path}: '{column.name}' has no unit, and us/ft and us/m look "
                f'alike. Write {role} = {{ column = "{column.name}", unit = "us/ft" }} in '
                f"[{self.source.section}]."
            )
        is_slowness = (units.lookup(written) or [""])[0] == "us/m" or written.lower() == "usft"
        values = self.curve(role, key, "us/m" if is_slowness else "m/s")
        with np.errstate(divide="ignore"):
            return 1e6 / values if is_slowness else values
