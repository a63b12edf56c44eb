"""Read a study's files, and keep a record of what was read and assumed."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from geozoo.errors import InputError, require
from geozoo.formats import columns, companions, crs, files, georeference, grids, ranges
from geozoo.formats.grid import Grid
from geozoo.formats.table import Column, Table
from geozoo.formats.text import require_file
from geozoo.reports.sketches import Sketch
from geozoo.results.codes import Code
from geozoo.results.findings import Finding, texts
from geozoo.studies.keys import ColumnKey, ColumnSpec, TableFile, column_of

HASHED_BYTES = 100_000_000


@dataclass
class Inputs:
    """A study's folder, and the record of its files, defaults and findings."""

    folder: Path
    files: dict[str, str] = field(default_factory=dict)  # as named in the study: SHA-256
    read: list[str] = field(default_factory=list)
    defaults: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    crs: str | None = None  # of the study's own positions, once a file or a key has named it
    sketches: list[Sketch] = field(default_factory=list)
    misplaced: set[str] = field(default_factory=set)  # systems that were used outside their areas

    @property
    def warnings(self) -> list[str]:
        """The findings' texts, as `check` prints them and a result's record keeps them."""
        return texts(self.findings)

    def warn(self, code: Code, text: str) -> None:
        """Add a finding."""
        self.findings.append(Finding(code, text))

    @property
    def record(self) -> dict[str, Any]:
        """What a saved result keeps."""
        return {name: getattr(self, name) for name in ("files", "read", "defaults", "warnings")}

    def path(self, name: str) -> Path:
        """The file that the study names, which must exist. It and its companions are hashed."""
        path = self.folder / Path(name.replace("\\", "/")).expanduser()
        require_file(path)
        if name not in self.files:
            lead = name.removesuffix(path.name)
            named = {name: path} | {lead + one.name: one for one in companions.every(path)}
            for label, one in named.items():
                with one.open("rb") as file:
                    self.files[label] = hashlib.sha256(file.read(HASHED_BYTES)).hexdigest()
        return path

    def table(self, section: str, keys: TableFile) -> "Source":
        """Read a section's table, keeping the rows that any `where` and `every` select."""
        path, stride = self.path(keys.file), getattr(keys, "every", 1)
        if stride > 1 and (grid := self.grid(keys)):
            table, stride = grids.as_table(path, grid.every(stride)), 1
        else:
            table = files.read_any(path, keys.wanted, **keys.options)
        if wanted := getattr(keys, "where", None):
            table = table.where(wanted)
        if stride > 1:
            table = table.take(np.arange(0, len(table.lines), stride))
        is_own = table.form or (table.crs and crs.is_degrees(table.crs))
        if system := keys.stated_crs(table.crs if is_own else None):
            table = table.in_system(system)
        return replace(self.source(section, table), decimal=keys.decimal)

    def grid(self, keys: TableFile) -> Grid | None:
        """The section's file as a grid, if it is one."""
        path = self.path(keys.file)
        grid = grids.read_grid(path, keys.sheet, keys.encoding)
        system = grid and keys.stated_crs(grid.crs)
        if not (grid and system):
            return grid
        return replace(grid, crs=system).with_vertical(georeference.vertical(path, system))

    def source(self, section: str, table: Table) -> "Source":
        """Record a table that has been read, and wrap it for its columns to be taken."""
        about = [f"{len(table.lines)} rows", table.form, table.crs and crs.name(table.crs)]
        self.read.append(f"[{section}] {table.path.name}: {', '.join(filter(None, about))}")
        self.findings += table.findings
        return Source(self, section, table, sum(not line.startswith(" ") for line in self.read))


@dataclass(frozen=True, eq=False)
class Places:
    """Where some rows of a table are in their file, for a message."""

    file: str
    noun: str
    labels: Sequence[object]

    def of(self, *rows: int) -> str:
        """As in "stations.csv, lines 7 and 31"."""
        *others, last = (str(self.labels[row]) for row in rows)
        listed = f"s {', '.join(others[:7])} and {last}" if others else f" {last}"
        return f"{self.file}, {self.noun}{listed}"


@dataclass
class Source:
    """One section's table."""

    inputs: Inputs
    section: str
    table: Table
    block: int  # which of the record's unindented lines opens its own, counted from 1
    taken: dict[str, Column] = field(default_factory=dict)  # by the role it was read as
    decimal: str | None = None  # the section's key, which holds for its columns' own files too
    read_as: dict[str, str] = field(default_factory=dict)  # by role: its range, unit and meaning
    own_tables: dict[str, Table] = field(default_factory=dict)  # by role, if from another file
    quantities: dict[str, ranges.Quantity] = field(default_factory=dict)  # by role, if unusual

    def column(self, role: str, key: str | int | None, guesses: Sequence[str]) -> Column | None:
        """The column named by `key`, or else the one unused column with a guessed name."""
        if key is not None:
            return self.table.find(key)
        matches = [c for c in self.table.guess(guesses) if not self.role_of(c)]
        if len(matches) > 1:
            matches = [c for c in matches if c.is_numeric or any(c.cells)] or matches[:1]
        require(
            len(matches) < 2,
            f"{self.table.path}: {role} could be {' or '.join(repr(c.heading) for c in matches)}. "
            f'Choose with {role} = "..." in [{self.section}].',
        )
        return matches[0] if matches else None

    def role_of(self, column: Column) -> str | None:
        """What the column has been read as, if anything."""
        return next((role for role, one in self.taken.items() if one is column), None)

    def means(self, meaning: str) -> None:
        """Add to the record of the last column read what it was taken to mean."""
        if not meaning:
            return
        self.inputs.read[self._end() - 1] += f"; {meaning}"
        for role in list(self.read_as)[-1:]:
            self.read_as[role] += f"; {meaning}"

    def record(self, line: str) -> None:
        """Add a line to the record under this table, though others may have been read since."""
        self.inputs.read.insert(self._end(), f"  {line}")

    def _end(self) -> int:
        read = self.inputs.read
        starts = [i for i, line in enumerate(read) if not line.startswith(" ")]
        return [*starts, len(read)][self.block]

    def warn(self, code: Code, text: str) -> None:
        """Add a finding about this table."""
        self.inputs.warn(code, f"{self.table.path.name}: {text}")

    def optional(
        self,
        role: str,
        key: ColumnKey | None,
        unit: str,
        guesses: Sequence[str] = (),
        chosen: Column | None = None,
    ) -> np.ndarray | None:
        """A column in `unit`: the one named, or else that `chosen`, or else one guessed by name.

        Markers for no value become NaN, and the rest must be possible for the role's quantity.
        """
        spec = key if isinstance(key, ColumnSpec) else ColumnSpec()
        table = self.table
        if spec.file:
            table = files.read_any(self.inputs.path(spec.file), decimal=self.decimal)
            require(
                len(table.lines) == len(self.table.lines),
                f"{table.path} has {len(table.lines)} rows, but {self.table.path.name} has "
                f"{len(self.table.lines)}. They must match row for row.",
            )
            column: Column | None = table.find(spec.column)
            self.own_tables[role] = table
        else:
            column = (
                chosen if chosen and key is None else self.column(role, column_of(key), guesses)
            )
        if column is None:
            return None
        other = self.role_of(column) or role
        require(other == role, f"{table.path}: '{column.name}' is both {other} and {role}.")
        self.taken[role] = column
        what = self.quantities.get(role) or ranges.quantity(role, unit)
        written = spec.unit or columns.written_unit(table, column, unit, what, self.inputs.crs)
        raw, how = columns.signed_numbers(table, column, role)
        require(not np.isnan(raw).all(), f"{table.path}: column '{column.name}' is empty.")
        factor = table.factor(column, unit, written)
        columns.require_clear_points(table, column, raw * factor, what, f" in [{self.section}]")
        values = self._screened(table, role, raw, factor, what) if what else raw * factor
        origin = f" (from {written})" if written else " (unit assumed)"
        self.read_as.pop(role, None)  # `means` adds to the last
        self.read_as[role] = (
            f"{np.nanmin(values):.7g} to {np.nanmax(values):.7g} "
            f"{unit}{origin if unit and written != unit else ''}".rstrip()
        )
        self.record(
            f"{role}: '{column.name}'{'' if table is self.table else ' of ' + table.path.name}"
            f"{' (guessed)' if key is None else ''}, {self.read_as[role]}"
        )
        self.means(how)
        return values

    def _screened(
        self, table: Table, role: str, raw: np.ndarray, factor: float, what: ranges.Quantity
    ) -> np.ndarray:
        """The values, with NaN for markers and for a few impossible ones. Many are an error."""
        column, void = self.taken[role], ranges.voids(raw, what, factor)
        values = np.where(void, np.nan, raw * factor)
        wrong = ranges.impossible(values, what)
        place = f"column '{column.name}'"
        require(not void[np.isfinite(raw)].all(), f"{table.path}: {place} holds only nulls.")
        size = f"{place} is about {np.nanmedian(values):.6g} {what.unit}"
        fitting = ranges.fitting_units(raw, what)
        advice = "Check its unit, and that it is the right column" + (
            f'. If it is in {fitting[0]}, write {role} = {{ column = "{column.name}", unit = '
            f'"{fitting[0]}" }} in [{self.section}].'
            if fitting
            else "."
        )
        if 2 * wrong.sum() > np.isfinite(values).sum():
            if role == "anomaly" and ranges.is_observed_gravity(values):
                raise InputError(
                    f"{table.path}: {size}, which is observed gravity. Name it with "
                    'observed_gravity = "..." in a basin study, or name an anomaly\'s column with '
                    'anomaly = "...".'
                )
            raise InputError(
                f"{table.path}: {size}, which is not physical for {what.name}. {advice}"
            )
        void &= what is not ranges.POSITION  # such rows part a polygon's rings, or are reported
        for rows, cause in ((void, "mark no value"), (wrong, f"cannot be {what.name}")):
            for text in columns.left_out(table, column, raw, rows, cause):
                self.warn(Code.INPUT_LEFT_OUT, text)
        values[wrong] = np.nan
        if not ranges.is_usual(values, what):
            self.warn(Code.INPUT_UNLIKELY, f"{size}, which is unlikely for {what.name}. {advice}")
        return values

    def required(
        self,
        role: str,
        key: ColumnKey | None,
        unit: str,
        guesses: Sequence[str] = (),
        chosen: Column | None = None,
    ) -> np.ndarray:
        """As `optional`, but the column must be there. A grid's own values serve."""
        values = self.optional(role, key, unit, guesses, chosen)
        if values is None and self.table.value and role not in ("x", "y"):
            values = self.optional(role, None, unit, chosen=self.table.find(self.table.value))
        if values is None:
            raise InputError(
                f"{self.table.path}: no column was found for {role}; {self.table.listing()} "
                f'Name it with {role} = "..." in [{self.section}], or give its position from 1.',
                code="no_column",
            )
        return values

    def number_or_column(self, role: str, key: float | str | ColumnSpec, unit: str) -> np.ndarray:
        """A value for each row, in `unit`: one number for all, or a column."""
        if isinstance(key, int | float):
            return np.full(len(self.table.lines), float(key))
        return self.required(role, key, unit)

    def places(self, role: str, rows: np.ndarray) -> Places:
        """Where the role's values are, for the rows that a mask or their numbers choose."""
        table = self.own_tables.get(role, self.table)
        axes = [self.taken.get(name) for name in ("x", "y", "longitude", "latitude")]
        numbers = [one.cells.values[rows] for one in axes if one and one.is_numeric]
        if not numbers:
            noun = "row" if table.has_geometry or table.columns[0].is_numeric else "line"
            return Places(table.path.name, noun, np.asarray(table.lines)[rows].tolist())
        # A grid has no lines.
        points = np.transpose(numbers)
        labels = [f"({', '.join(f'{value:.9g}' for value in point)})" for point in points]
        return Places(table.path.name, "point", labels)

    def complete_rows(self, *needed: np.ndarray | None) -> np.ndarray:
        """Which rows have a value in every one of these columns."""
        complete = ~np.isnan([column for column in needed if column is not None]).any(axis=0)
        require(complete.any(), f"{self.table.path}: every row lacks one of the values needed.")
        if not complete.all():
            lines = np.array(self.table.lines)[~complete]
            self.warn(
                Code.INPUT_LEFT_OUT,
                f"{lines.size} of {complete.size} rows lack a value and were left out (line "
                f"{', '.join(map(str, lines[:8]))}{', ...' if lines.size > 8 else ''}).",
            )
        return complete
