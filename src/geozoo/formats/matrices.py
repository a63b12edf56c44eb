"""Jacobians and covariances: NumPy's npy, PEST's binary and ASCII files, or any table."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from geozoo.errors import InputError, require
from geozoo.formats import numbers, text
from geozoo.formats.table import read_table

MAX_VALUES = 200_000_000
MOST_LETTERS = 200  # of a name, in PEST++
NAMES = ("name", "id", "obsnme", "observation", "obs", "parnme", "parameter", "row")
BINARY = (".npy", ".jco", ".jcb")
_NAME_LISTS = r"(?im)^[ \t]*\*[ \t]*(?:row|column)[ a-z]* names[ \t]*$"


@dataclass(frozen=True, eq=False)
class Matrix:
    """Values, with the names of their rows and columns if the file gives them."""

    values: np.ndarray
    rows: list[str] | None = None
    columns: list[str] | None = None


def is_binary_matrix(path: Path) -> bool:
    return path.suffix.lower() in BINARY or _dense_columns(path) > 0


def _dense_columns(path: Path) -> int:
    """The count of columns in a dense PEST matrix, which is a 0 and then that, negated, twice."""
    start = np.fromfile(path, "<i4", 3).tolist() if path.is_file() else []
    return -start[1] if len(start) == 3 and start[0] == 0 and start[1] == start[2] < 0 else 0


def is_pest_text(path: Path) -> bool:
    """Whether it starts with PEST's three counts, and has PEST's suffix or its list of names."""
    if not re.match(r"\s*\d+\s+\d+\s+(-1|1|2)[ \t]*\n", text.head(path, 200)):
        return False
    named = path.suffix.lower() in (".cov", ".mat", ".vec")
    return named or bool(re.search(_NAME_LISTS, text.read_text(path)))


def read_matrix(path: Path, **table_options: Any) -> Matrix:
    """A matrix from an npy, jco or jcb file by its suffix; else from PEST's text or a table."""
    text.require_file(path)
    if is_pest_text(path):
        return _from_pest_text(path, table_options.get("encoding"))
    if not is_binary_matrix(path):
        return _from_table(path, table_options)
    if columns := _dense_columns(path):
        return _from_dense(path, columns)
    return _from_npy(path) if path.suffix.lower() == ".npy" else _from_jco(path)


def _require_room(path: Path, rows: int, columns: int) -> None:
    require(
        rows * columns <= MAX_VALUES,
        f"{path}: {rows:,} by {columns:,} is over the limit of {MAX_VALUES:,} values.",
    )


def _from_npy(path: Path) -> Matrix:
    """The one two-dimensional array of an npy file. Nothing is unpickled."""
    try:
        values = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError, OSError):
        raise InputError(f"{path}: it is cut short, or not an npy file of numbers.") from None
    require(
        isinstance(values, np.ndarray)
        and values.ndim == 2
        and values.dtype.kind in "fiu"
        and values.size,
        f"{path}: it must hold one two-dimensional array of real numbers.",
    )
    _require_room(path, *values.shape)
    return Matrix(np.array(values, dtype=float))


def _from_jco(path: Path) -> Matrix:
    """Columns, rows and a count; the entries that are not zero; then the names.

    Negative sizes mark PEST's layout, with one index down the columns and short names. Positive
    ones mark PEST++'s, with a row and a column index and long names.
    """
    damaged = InputError(f"{path}: it is cut short, or not a PEST binary Jacobian. Copy it again.")
    if path.stat().st_size < 12:
        raise damaged
    first, second, count = np.fromfile(path, "<i4", 3).tolist()
    columns, rows, is_classic = abs(first), abs(second), first < 0
    record = np.dtype([("index", "<i4", 1 if is_classic else 2), ("value", "<f8")])
    widths, names_at = (12, 20) if is_classic else (200, 200), 12 + count * record.itemsize
    if (
        count < 0
        or not rows * columns
        or path.stat().st_size < names_at + columns * widths[0] + rows * widths[1]
    ):
        raise damaged
    _require_room(path, rows, columns)
    entries = np.fromfile(path, record, count, offset=12)
    i, j = np.divmod(entries["index"][:, 0] - 1, rows)[::-1] if is_classic else entries["index"].T
    if ((i < 0) | (i >= rows) | (j < 0) | (j >= columns)).any():
        raise damaged
    values = np.zeros((rows, columns))
    values[i, j] = entries["value"]

    def names(width: int, number: int, offset: int) -> list[str]:
        found = np.fromfile(path, f"S{width}", number, offset=offset)
        # PEST may add more after the names, so the size alone does not show that they are whole.
        if any(min(name, default=0) < 32 for name in found):
            raise damaged
        return [name.decode("latin-1").strip() for name in found]

    return Matrix(
        values,
        names(widths[1], rows, names_at + columns * widths[0]),
        names(widths[0], columns, names_at),
    )


def _from_dense(path: Path, columns: int) -> Matrix:
    """The lengths of the columns' names, and the names; then each row's name and values."""
    damaged = InputError(f"{path}: this dense PEST matrix is cut short or damaged. Copy it again.")
    size = path.stat().st_size
    _require_room(path, size // (8 * columns + MOST_LETTERS), columns)
    if size < 12 * (1 + columns):
        raise damaged
    with path.open("rb") as file:

        def name(length: int) -> str:
            found = file.read(length) if 0 < length <= MOST_LETTERS else b""
            if not found or len(found) != length or min(found) < 32:
                raise damaged
            return found.decode("utf-8", "replace").strip()

        lengths = np.frombuffer(file.read(4 * (3 + columns)), "<i4")[3:]
        headings = list(map(name, lengths.tolist()))
        names, values = [], bytearray()
        while file.tell() < size:
            names.append(name(int.from_bytes(file.read(4), "little")))
            values += file.read(8 * columns)
    if not names or len(values) != 8 * columns * len(names):
        raise damaged
    _require_room(path, len(names), columns)
    return Matrix(np.frombuffer(values, "<f8").reshape(-1, columns), names, headings)


def _from_pest_text(path: Path, encoding: str | None) -> Matrix:
    """Rows, columns and a code; the values, or for code -1 the diagonal; then the names."""
    numbered, *lists = re.split(_NAME_LISTS, text.plain(text.read_text(path, encoding)))
    # Fortran drops the E from an exponent of three digits.
    cells = re.sub(r"(?<=\d)(?=[+-]\d{3}\b(?!\.))", "E", numbered).split()
    rows, columns, code = map(int, cells[:3])
    _require_room(path, rows, columns)
    values = np.array([numbers.parse(cell.replace(",", "."), ".") for cell in cells[3:]], float)
    names = [[line.strip() for line in one.split("\n") if line.strip()] for one in lists]
    names *= 1 if code == 2 else 2
    require(
        values.size == rows * (1 if code < 0 else columns) > 0
        and np.isfinite(values).all()
        and list(map(len, names)) == [rows, columns],
        f"{path}: its values or names do not make the PEST matrix of {rows} by {columns} that "
        "its first line states, so it is cut short or damaged.",
    )
    return Matrix(np.diag(values) if code < 0 else values.reshape(rows, columns), *names)


def _from_table(path: Path, options: dict[str, Any]) -> Matrix:
    """A column names the rows if it is headed as names, holds text, or alone has no heading."""
    table = read_table(path, **options)
    filled = [column for column in table.columns if any(column.cells)]
    has_headings = all(column.heading for column in filled[1:] or filled)
    texts = [column for column in filled if not any(map(numbers.is_number, column.cells))]
    names = table.guess(NAMES) + texts + [c for c in filled[:1] if has_headings and not c.heading]
    columns = [column for column in filled if column not in names]
    require(columns, f"{path}: it holds names, but no columns of numbers.")
    values = np.column_stack([table.numbers(column) for column in columns])
    for row, column in np.argwhere(np.isnan(values))[:1]:
        raise InputError(
            f"{path}, line {table.lines[row]}, column '{columns[column].name}': it has no value."
        )
    headings = [column.heading for column in columns] if has_headings else None
    return Matrix(values, list(names[0].cells) if names else None, headings)
