"""Tell a table's headings and data from the titles, comments and footers around them."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise, product
from pathlib import Path

import numpy as np

from geozoo.errors import InputError, require
from geozoo.formats import tiers, units
from geozoo.formats.cells import SAMPLE_LINES, SPACES, Row
from geozoo.formats.numbers import is_missing, is_number, parse
from geozoo.results.codes import Code
from geozoo.results.findings import Finding

_TOTAL = re.compile(r"(?i)((grand |sub)?totals?|sum|summe|average|mean):?")
_RULE = re.compile(r"(end_of_head)?[-=_*+| ]+")
_ALL_QUOTED = re.compile(r'"[^"]+"( "[^"]+")+')
_CHOOSE_LINES = "If the file holds more than this table, choose it with lines = [first, last]."


@dataclass(frozen=True)
class Layout:
    """A table's parts, and findings on any lines that were left out."""

    headings: list[str]  # empty strings where the file has none
    short_headings: list[str]  # without the rows above and below that add to them
    units: list[str]
    body: list[Row]
    findings: list[Finding]
    header: str  # the text above the headings


def find_layout(path: Path, rows: list[Row], separator: str) -> Layout:
    """Find the headings, units and data among the rows, or refuse what is not one table."""
    width, numeric = _shape(path, rows)
    _refuse_prose(path, rows)

    def is_data(row: Row) -> bool:
        cells = [row.cells[i] for i in numeric if i < len(row.cells)]
        fits = all(is_number(cell) or is_missing(cell) for cell in cells)
        enough = 2 * sum(map(is_number, cells)) > len(numeric)
        return not row.is_comment and len(cells) == len(numeric) and fits and enough

    full = next((i for i, row in enumerate(rows) if is_data(row)), None)
    if full is None:
        full = next(i for i, row in enumerate(rows) if _has_number(row))
    # Damaged rows between the headings and the first sound one are data too.
    first = full
    for index in range(full - 1, -1, -1):
        if _has_number(rows[index]):
            first = index
        elif not rows[index].is_comment or _fitted(rows[index], width, numeric, separator):
            break
    above = [row for row in rows[:first] if not _RULE.fullmatch("".join(row.cells))]
    headings, unit_row, own = _headings(path, above, width, numeric, separator)
    others = [row for row in above if not _is_unit_row(row)]
    whole = tiers.joined(headings, own, others, separator) if own else headings
    if not any(headings):
        while first < full and not is_number(
            rows[first].cells[min(numeric[0], len(rows[first].cells) - 1)]
        ):
            first += 1  # a title with a number in it
        _refuse_late_headings(path, rows[first:], width, numeric, separator)
    last = max(i for i, row in enumerate(rows) if _has_number(row) or i == full)
    findings = [
        Finding(
            Code.INPUT_LEFT_OUT,
            f"{path.name}: line {row.line} follows the table and holds no number, so it was left "
            "out.",
        )
        for row in rows[last + 1 :]
        if not row.is_comment
    ]
    _refuse_several_tables(path, rows[: last + 1], width, numeric, separator)
    repeats = [row.cells for row in rows[:first][-2 if whole == headings else -tiers.MOST_ROWS :]]
    body = [r for r in rows[first : last + 1] if not r.is_comment and r.cells not in repeats]
    width = max(width, len(headings))
    for row in body:
        if any(row.cells[width:]) or len(row.cells) <= (
            width - 1 if separator == SPACES else numeric[-1]
        ):
            raise InputError(
                f"{path}, line {row.line}: it has {len(row.cells)} values, but the table has "
                f"{width} columns. Mend the line, writing NaN for a missing value. {_CHOOSE_LINES}"
            )
        row.cells.extend([""] * (width - len(row.cells)))
    while len(body) > 2 and _is_total(body, numeric):
        findings.append(
            Finding(
                Code.INPUT_LEFT_OUT,
                f"{path.name}: line {body.pop().line} totals the rows above, so it was left out.",
            )
        )
    above = [row for row in rows[:first] if row.cells[: len(headings)] != headings]
    header = "\n".join(row.source or " ".join(row.cells) for row in above[:200])
    unit_row += [""] * (width - len(unit_row))
    return Layout(whole, headings, unit_row, body, findings, header)


def _is_total(body: list[Row], numeric: list[int]) -> bool:
    """The last row is called a total or a mean, and in some column it is one."""
    if not any(_TOTAL.fullmatch(cell) for cell in body[-1].cells):
        return False
    rows = [row for row in body[:-1] if not any(map(_TOTAL.fullmatch, row.cells))] + body[-1:]
    for column, mark in product(numeric, ".,"):
        *above, last = np.array([parse(row.cells[column], mark) for row in rows], dtype=float)
        known = [value for value in above if np.isfinite(value)]
        if known and np.isclose(last, [np.sum(known), np.mean(known)], rtol=0.01).any():
            return True
    return False


def _has_number(row: Row) -> bool:
    return not row.is_comment and any(map(is_number, row.cells))


def _shape(path: Path, rows: list[Row]) -> tuple[int, list[int]]:
    """The usual number of cells in a row, and which of them mostly hold numbers."""
    sample = [row.cells for row in rows[:: 1 + len(rows) // SAMPLE_LINES] if _has_number(row)]
    marked = [row for row in rows if row.is_comment and sum(map(is_number, row.cells)) > 1]
    require(
        sample or not marked,
        f"{path}: every row of numbers starts with a comment mark such as #, from line "
        f"{marked[0].line if marked else 0}. Remove the marks from the rows that are data.",
    )
    require(sample, f"{path}: no rows of numbers were found. Is this the right file?")
    counts = Counter(map(len, sample))
    width = max(counts, key=lambda size: (counts[size], size))
    columns = list(zip(*(cells for cells in sample if len(cells) == width), strict=True))
    shares = [sum(map(is_number, column)) / len(column) for column in columns]
    return width, [i for i, share in enumerate(shares) if share > 0.5 or share == max(shares)]


def _fitted(row: Row, width: int, numeric: list[int], separator: str) -> list[str] | None:
    """The row as one text cell a column, if it can be read that way."""
    options = [row.cells]
    if separator in (SPACES, "\t"):
        with_units = re.findall(r'("[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?)', row.source)
        by_gaps = re.split(r"\s*\t\s*|\s{2,}", row.source.strip())
        options = [[cell.strip('"') for cell in cells] for cells in (with_units, by_gaps)]
        options.insert(0 if separator == "\t" else 2, row.cells)
    if row.is_comment:
        options += [row.source.split(), [cell.strip() for cell in row.source.split(",")]]
    is_from_r = separator == SPACES and _ALL_QUOTED.fullmatch(row.source.strip())
    has_row_names = is_from_r or numeric == list(range(1, width))
    for cells in options:
        if len(cells) == width - 1 and has_row_names and all(cells):
            cells = ["", *cells]  # the row names have no heading
        spare_allowed = separator != SPACES and cells is row.cells and not row.is_comment
        if len(cells) == width or (len(cells) > numeric[-1] and spare_allowed):
            named = sum(bool(cells[i]) for i in numeric)
            if 2 * named > len(numeric) and not any(is_number(cells[i]) for i in numeric):
                return cells + [""] * (width - len(cells))
    return None


def _headings(
    path: Path, above: list[Row], width: int, numeric: list[int], separator: str
) -> tuple[list[str], list[str], Row | None]:
    """Headings, the units under them, and their own row. A plain line outranks a comment."""
    listed = (re.fullmatch(r"(\d+): (.+)", row.source.strip()) for row in above if row.is_comment)
    numbered = {int(match[1]): match[2].strip('"') for match in listed if match}
    # OpendTect lists them one a line, and leaves out a first column of names.
    if width > 2 and list(numbered) == list(range(1, width + (0 in numeric))):
        return [""] * (0 not in numeric) + list(numbered.values()), [], None
    plain = [row for row in above if not row.is_comment]
    unit_row: list[str] = []
    for row in reversed(above):
        if plain and row.line < plain[-1].line - 1 and not unit_row:
            break
        if not unit_row and row is not above[0] and _is_unit_row(row):
            unit_row = _unit_cells(path, row, width, numeric, separator)
        elif cells := _fitted(row, width, numeric, separator):
            if not (row.is_comment and plain and _fitted(plain[-1], width, numeric, separator)):
                return cells, unit_row, row
        elif len(row.cells) == width and not all(row.cells) and row is not above[0]:
            continue  # it may add to some of the headings above it
        elif not row.is_comment and separator not in (SPACES, "") and sum(map(bool, row.cells)) > 1:
            raise InputError(
                f"{path}, line {row.line}: it has {len(row.cells)} headings, but the rows below "
                f"have {width} values. If commas mark both columns and decimals, save it with "
                f"semicolons. {_CHOOSE_LINES}"
            )
        elif row.is_comment and not plain:
            break  # a comment further up is a title, even if it has as many words as columns
    return [""] * width, unit_row, None


def _is_unit_row(row: Row) -> bool:
    """Whether the cells are all in brackets, or at least half are known units."""
    cells = [cell for cell in row.cells if cell.strip("-")]
    named = re.findall(r"(?<!\S)([^\W\d]+) [(\[]", row.source[:5000])
    if not all(map(units.is_unit, named)):
        return False  # "Depth (m)" is a heading, though spaces part it into a word and a unit
    known = sum(" " not in cell and units.is_unit(cell) for cell in cells)
    bracketed = all(re.fullmatch(r"[(\[].*[)\]]", cell) for cell in cells)
    return bool(cells) and (bracketed or 2 * known >= len(cells))


def _unit_cells(path: Path, row: Row, width: int, numeric: list[int], separator: str) -> list[str]:
    """A row of units as one cell a column."""
    cells = [cell.strip("()[]").strip("-") for cell in row.cells]
    if separator != SPACES or len(cells) == width:
        return cells
    by_gaps = re.split(r"\s{2,}", row.source.strip())  # as in "m RKB   deg"
    if len(by_gaps) == width:
        return [cell.strip("()[]").strip("-") for cell in by_gaps]
    require(
        len(cells) == len(numeric),
        f"{path}, line {row.line}: it has {len(cells)} units for {width} columns. Write - under "
        "each column that has none.",
    )
    return [cells[numeric.index(i)] if i in numeric else "" for i in range(width)]


def _refuse_late_headings(
    path: Path, rows: list[Row], width: int, numeric: list[int], separator: str
) -> None:
    """Refuse headings under a row of numbers: some programs put their settings there."""
    for row in rows[1:3]:
        if width > 2 and row.is_comment and _fitted(row, width, numeric, separator):
            raise InputError(
                f"{path}, line {row.line}: these look like headings, but numbers stand above "
                f"them. Choose the table with lines = [{row.line}, {rows[-1].line}]."
            )


def _refuse_prose(path: Path, rows: list[Row]) -> None:
    """Refuse a page of words, whose few numbers would pass for a table of a row or two."""
    lines = [row for row in rows[:SAMPLE_LINES] if not row.is_comment]
    shapes = [
        (len(row.cells), tuple(i for i, c in enumerate(row.cells) if is_number(c))) for row in lines
    ]
    likest = max(Counter(shape for shape in shapes if shape[1]).values(), default=0)
    words = sum(len(row.source.split()) for row in lines)
    is_wordy = sum(len(numbers) for _, numbers in shapes) < 0.15 * words
    is_ragged = 2 * max(Counter(width for width, _ in shapes).values()) < len(lines)
    require(
        not (
            len(lines) > 7
            and is_wordy
            and (is_ragged or likest < 2)
            and likest < max(3, len(lines) / 10)
        ),
        f"{path}: this reads as prose, not as a table. {_CHOOSE_LINES}",
    )


def _refuse_several_tables(
    path: Path, rows: list[Row], width: int, numeric: list[int], separator: str
) -> None:
    """Refuse a file in which different headings each come round again, above numbers."""
    headings = [
        above
        for above, row in pairwise(rows)
        if above.is_comment and _has_number(row) and _fitted(above, width, numeric, separator)
    ]
    repeated = [
        text for text, count in Counter(row.source for row in headings).items() if count > 1
    ]
    if len(repeated) > 1:
        line = next(row.line for row in headings if row.source == repeated[1])
        raise InputError(
            f"{path}, line {line}: another table starts here, with other headings. {_CHOOSE_LINES}"
        )
