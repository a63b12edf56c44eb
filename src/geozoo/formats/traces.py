"""Seismic exported as text, one trace a row: its position, then its samples."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from geozoo.errors import InputError, require
from geozoo.formats import companions, numbers, text

FEWEST_SAMPLES = 40
POSITION_COLUMNS, MOST_POSITIONS = 2, 6


@dataclass(frozen=True, eq=False)
class TextTraces:
    positions: np.ndarray  # inline and crossline, or x and y
    amplitudes: np.ndarray
    sampling: tuple[float, float] | None  # first time and interval, if the file states them

    def pair(self, largest: bool) -> tuple[np.ndarray, np.ndarray]:
        """Of four columns or more, the line numbers, or the coordinates, which are larger."""
        pairs = np.pad(self.positions, [(0, 0), (0, 2)]).T
        starts = range(0, max(self.positions.shape[1] - 1, 1), 2)
        first = (max if largest else min)(starts, key=lambda i: np.abs(pairs[i : i + 2]).max())
        return pairs[first], pairs[first + 1]


def is_text_traces(path: Path) -> bool:
    """Whether the file has rows of numbers too long to be a table's, with no headings."""
    if companions.beside(path, ".dfn"):
        return False
    with path.open("rb") as file:
        head = (
            file.read(200_000).replace(b"\0", b"").decode("latin-1").lstrip("\xef\xbb\xbf\xff\xfe")
        )
    rows = [_cells(line) for line in head.splitlines()[:3] if line.strip()]
    rows = rows[1:] if len(rows) > 1 and len(rows[0]) == 3 else rows
    return (
        bool(rows)
        and len(rows[0]) > FEWEST_SAMPLES
        and all(map(numbers.is_number, rows[0][:FEWEST_SAMPLES]))
    )


def read_text_traces(path: Path, position_columns: int | None = None) -> TextTraces:
    """Read a trace a row. OpendTect may write a first line of start, interval and count."""
    lines = text.plain(text.read_text(path)).split("\n")
    rows: list[np.ndarray] = []
    for number, line in enumerate(lines, 1):
        if cells := _cells(line):
            try:
                rows.append(np.array([cell.replace(",", ".") for cell in cells], dtype=float))
            except ValueError as error:
                raise InputError(f"{path}, line {number}: {error}.") from None
            if len(rows) > 1 and rows[-2].size not in (3, len(cells)):
                raise InputError(
                    f"{path}, line {number}: this trace differs in length from the last."
                )
    stated = rows.pop(0) if rows[0].size == 3 else None
    require(rows, f"{path}: it holds no traces.")
    values = np.where(np.abs(rows) >= 1e30, np.nan, rows)
    if stated is not None:
        fits = np.isfinite(stated).all() and 0 <= values.shape[1] - stated[2] <= MOST_POSITIONS
        require(fits, f"{path}, line 1: its sample count does not fit the traces below.")
        lead = values.shape[1] - int(stated[2])
    else:
        lead = _count_positions(path, values) if position_columns is None else position_columns
    amplitudes = values[:, lead:]
    if stated is None:
        return TextTraces(values[:, :lead], amplitudes, None)
    to_ms = 1000 if stated[1] < 0.05 else 1
    return TextTraces(values[:, :lead], amplitudes, (to_ms * stated[0], to_ms * stated[1]))


def _count_positions(path: Path, values: np.ndarray) -> int:
    """How many columns come before the samples: up to the last that is unlike them."""
    values = np.nan_to_num(values)
    first, samples = values[:, :MOST_POSITIONS], values[:, MOST_POSITIONS:]
    is_whole = ~(first % 1).any(axis=0)
    unlike = np.abs(first).min(axis=0) > 10 * np.abs(samples).max()
    unlike |= is_whole & first.any(axis=0) & bool((samples[samples != 0] % 1).astype(bool).all())
    if len(values) > 2 and _is_even(samples).mean() < 0.2:
        unlike |= _is_even(first)
    count = int(np.flatnonzero(unlike).max(initial=-1)) + 1
    if count >= POSITION_COLUMNS:
        return count
    # A position keeps its sign, and a sample does not.
    is_sample = (first.min(axis=0) < 0) & (first.max(axis=0) > 0)
    if is_whole[:2].all() and not is_sample[count:2].any() and (count or first[:, :2].any()):
        return POSITION_COLUMNS
    if (is_sample & ~is_whole)[count : count + 2].all():
        return count
    require(
        not first[:, :2].any() and first[:, 2].all(),
        f"{path}: its rows start {' '.join(f'{v:g}' for v in first[0, :4])}, which could be "
        "positions or samples. Say how many columns come before the samples, as in "
        "position_columns = 2, or 0 for none.",
    )
    return POSITION_COLUMNS


def _is_even(columns: np.ndarray) -> np.ndarray:
    """Which columns are mostly not zero, and mostly change by one step from row to row."""
    steps = np.diff(columns, axis=0)
    usual = np.median(steps, axis=0)
    is_usual = np.abs(steps - usual) <= 0.05 * np.abs(usual)
    return (is_usual.mean(axis=0) > 0.7) & ((columns != 0).mean(axis=0) > 0.5)


def _cells(line: str) -> list[str]:
    """A line's values, split at spaces, semicolons, or commas that are not decimal marks."""
    cells = line.replace(";", " ").split()
    return line.replace(",", " ").split() if len(cells) == 1 or ", " in line else cells
