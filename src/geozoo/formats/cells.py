"""A text file or a worksheet as rows of cells."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

from geozoo.errors import InputError, require
from geozoo.formats import text, worksheets
from geozoo.formats.numbers import is_number
from geozoo.results.findings import Finding

SAMPLE_LINES = 1000
SPACES = " "

_COMMENT = re.compile(r"(#(?!N/A|NV\b|[A-Z/0]+[!?])+|%+|//+|!+|>(?!\s*[\d.]))\s*")
_RULE = re.compile(r" *-{2,}( +-{2,}){2,}\s*")
_SPACED_CELL = re.compile(r'"((?:[^"]|"")*)"|(\S+)')


@dataclass(frozen=True, slots=True)
class Row:
    """A line's number, its cells, and its text as written."""

    line: int
    cells: list[str]
    is_comment: bool = False
    source: str = ""
    percents: tuple[int, ...] = ()  # the cells that showed a percent sign
    units: dict[int, str] | None = None  # that a worksheet's formats showed, by cell


def read_rows(
    path: Path, lines: tuple[int, int] | None, sheet: str | None, encoding: str | None
) -> tuple[list[Row], str, list[Finding]]:
    """The rows that are not blank, the separator between their cells, and any findings."""
    text.require_file(path)
    with path.open("rb") as file:
        signature = file.read(4)
    require(
        signature != b"\xd0\xcf\x11\xe0", f"{path}: this is an old .xls. Save it as xlsx or CSV."
    )
    first, last = lines or (1, None)
    if signature == b"PK\x03\x04":
        page = worksheets.read(path, sheet)
        kept = (number for number in page.rows if first <= number <= (last or number))
        rows = [_sheet_row(number, page.rows[number], page.units.get(number)) for number in kept]
        return rows, "", page.findings
    content = text.plain(text.read_text(path, encoding)).split("\n")[first - 1 : last]
    numbered = [(n, line) for n, line in enumerate(content, first) if line.strip()]
    require(
        not (numbered and re.match(r'\s*\[?\s*\{\s*("|$)', numbered[0][1])),
        f"{path}: this is JSON, not a table. Export its numbers as CSV.",
    )
    if ruled := _ruled_rows(numbered):
        return ruled, "", []
    if numbered and (declared := re.fullmatch(r'"?sep=(.)"?\s*', numbered[0][1])):
        separator, numbered = declared[1], numbered[1:]
    else:
        separator = find_separator([line for _, line in numbered[:SAMPLE_LINES]])
    try:
        rows = [_row(n, line, separator) for n, line in _join_quoted(numbered, separator)]
    except csv.Error as error:
        raise InputError(f"{path}: it cannot be split into columns ({error}).") from None
    return [row for row in rows if any(row.cells)], separator, []


def _ruled_rows(numbered: list[tuple[int, str]]) -> list[Row]:
    """Fixed-width columns, marked by runs of dashes under the headings, which may be repeated."""
    lines = [(n, line) for n, line in numbered if not _COMMENT.match(line.lstrip())]
    rule = next((i for i, (_, line) in enumerate(lines[:50]) if i and _RULE.fullmatch(line)), None)
    if rule is None:
        return []
    starts = [0, *(run.start() for run in re.finditer("-+", lines[rule][1]))]
    del starts[1]
    body = [
        (n, line)
        for n, line in lines[rule + 1 :]
        if line not in (lines[rule - 1][1], lines[rule][1])
    ]
    body = [(n, line) for n, line in body if line[starts[1] :].strip()]  # not a group's title
    is_plain = all(len(line.split()) == len(starts) for _, line in body)
    if is_plain or any(line[start - 1 : start].strip() for _, line in body for start in starts[1:]):
        return []
    spans = list(map(slice, starts, [*starts[1:], None]))
    return [
        Row(n, [line[span].strip() for span in spans], False, line)
        for n, line in [lines[rule - 1], *body]
    ]


def split(line: str, separator: str) -> list[str]:
    """A line's cells, with quoted ones kept whole."""
    if separator == SPACES:
        if '"' not in line:
            return line.split()
        return [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def _row(number: int, line: str, separator: str) -> Row:
    """One line as a row. A comment is split too, since it may hold the headings."""
    if comment := _COMMENT.match(line.lstrip().removeprefix('"')):
        rest = line.replace(comment[0].rstrip(), "", 1).lstrip(" ")
        return Row(number, split(rest, separator), True, rest)
    if "#" in line and '"' not in line:
        line = re.sub(r"(?<=\d)\s+#\s.*", "", line)
    row = Row(number, split(line, separator), False, line)
    return _with_percents(row) if "%" in line else row


def _join_quoted(numbered: list[tuple[int, str]], separator: str) -> list[tuple[int, str]]:
    """Rejoin a spreadsheet cell that holds a line break."""
    opens = re.compile(rf'(?:^|{re.escape(separator)})"(?:[^"]|"")*$')
    joined: list[tuple[int, str]] = []
    index = 0
    while index < len(numbered):
        number, line = numbered[index]
        if line.count('"') % 2 and opens.search(line):
            rest = [other for _, other in numbered[index + 1 : index + 6]]
            count = next((i + 1 for i, other in enumerate(rest) if other.count('"') % 2), 0)
            line, index = " ".join([line, *rest[:count]]), index + count
        joined.append((number, line))
        index += 1
    return joined


def find_separator(lines: list[str]) -> str:
    """The separator that gives the most rows of equal width, then the cleanest numbers."""
    lines = [line for line in lines if not _COMMENT.match(line.lstrip()) and re.search(r"\d", line)]
    bare = [re.sub(r'"[^"]*"', "", line) for line in lines]

    def merit(separator: str) -> tuple[int, float]:
        """The number of rows of the commonest width, and the share of cells that are numbers."""
        rows = [split(line[:100_000], separator) for line in lines]
        rows = [row for row in rows if any(map(is_number, row))]
        if not rows:
            return 0, 0
        width, count = Counter(map(len, rows)).most_common(1)[0]
        return count, sum(is_number(cell) for row in rows for cell in row) / (width * len(rows))

    def is_common(separator: str) -> bool:
        return sum(separator in line.strip(" ") for line in bare) > len(bare) / 2

    for separator in ";|":
        if is_common(separator) and merit(separator)[0]:
            return separator
    if is_common("\t") and merit("\t")[0]:
        # Tabs may also be padding, in any number, or mixed with spaces.
        (tabbed, clean), (spaced, cleaner) = merit("\t"), merit(SPACES)
        is_cleaner = cleaner > clean + 0.3 or _pads_numbers(lines)
        return SPACES if spaced > tabbed or (spaced == tabbed and is_cleaner) else "\t"
    if not is_common(","):
        return SPACES
    # "1,5 2,5" is two numbers with decimal commas; "1,5" alone is two columns.
    decimal_commas = sum(
        len(row) > 1
        and any("," in cell for cell in row)
        and all(is_number(cell) and cell[-1] != "," for cell in row if "," in cell)
        and sum(map(is_number, row)) > 1
        for row in (split(line, SPACES) for line in lines)
    )
    return SPACES if decimal_commas > len(lines) / 2 else ","


def _pads_numbers(lines: list[str]) -> bool:
    """Whether most lines have, between their tabs, a run of spaces with a number on each side."""
    padded = re.compile(r"[\d.] {2,}[+-]?\.?\d")
    return sum(bool(padded.search(line)) for line in lines) > len(lines) / 2


def _sheet_row(number: int, cells: list[str], units: dict[int, str] | None) -> Row:
    if comment := _COMMENT.match(cells[0]):
        return Row(number, [cells[0][comment.end() :], *cells[1:]], True)
    return _with_percents(Row(number, cells, units=units), is_sheet=True)


def _with_percents(row: Row, is_sheet: bool = False) -> Row:
    """The row with each 12% as 12. In text, one with no plain number beside it is a heading."""
    marked = [i for i, c in enumerate(row.cells) if c.endswith("%") and is_number(c[:-1].rstrip())]
    if not (marked and (is_sheet or any(map(is_number, row.cells)))):
        return row
    cells = [c[:-1].rstrip() if i in marked else c for i, c in enumerate(row.cells)]
    return replace(row, cells=cells, percents=tuple(marked))
