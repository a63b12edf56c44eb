"""A worksheet as a person sees it: merged cells, percentages, and no hidden rows."""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

from geozoo.errors import InputError, require
from geozoo.formats import text, units
from geozoo.formats.numbers import is_number
from geozoo.results.codes import Code
from geozoo.results.findings import Finding

MAX_UNPACKED = 300_000_000
MAX_MERGED = 20_000_000  # cells

_TAG = re.compile(rb"<(?:\w+:)?(row|col|mergeCell)\b([^<>]*)>")
_HIDDEN = re.compile(rb"""\bhidden=["'](1|true)""")
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')  # in a number format


@dataclass(frozen=True)
class Worksheet:
    """Its rows that show and are not blank, by number. A percentage ends in %."""

    rows: dict[int, list[str]]
    findings: list[Finding]
    is_hidden: bool = False
    units: dict[int, dict[int, str]] = field(default_factory=dict)  # in formats, by row and column


def read(path: Path, wanted: str | None) -> Worksheet:
    """The named worksheet, or the only one that shows and holds numbers."""
    from openpyxl.reader.excel import ExcelReader

    raw = io.BytesIO(text.read_bytes(path))
    try:
        unpacked = sum(member.file_size for member in zipfile.ZipFile(raw).infolist())
        require(
            unpacked <= MAX_UNPACKED,
            f"{path}: unpacked, the workbook is over the limit of {MAX_UNPACKED // 10**6} MB. "
            "Export the sheet that you need as CSV.",
        )
        reader = ExcelReader(raw, read_only=True, data_only=True)
        reader.read()
        members = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
        sheets = {
            page.title: _as_seen(path, page, reader.archive.read(members[page.title]))
            for page in reader.wb.worksheets
            if wanted is None or page.title.casefold() == wanted.casefold()
        }
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in many ways
        raise InputError(f"{path}: not a readable xlsx workbook ({error}). Export CSV.") from None
    require(sheets, f"{path}: no sheet is named '{wanted}'. It has {', '.join(members)}.")
    filled = [name for name, one in sheets.items() if any(map(_has_number, one.rows.values()))]
    filled = [name for name in filled if not sheets[name].is_hidden] or filled
    require(
        len(filled) < 2,
        f'{path}: several sheets hold numbers ({", ".join(filled)}). Choose with sheet = "...".',
    )
    return sheets[filled[0]] if filled else Worksheet({}, [])


def _has_number(cells: list[str]) -> bool:
    return any(map(is_number, cells))


def _as_seen(path: Path, page: Any, source: bytes) -> Worksheet:
    """`source` is the sheet's XML. openpyxl tells what is merged or hidden only if it loads all."""
    page.reset_dimensions()  # some writers state them wrongly
    rows, shown_units = {}, {}
    for number, row in enumerate(page.iter_rows(), 1):
        if any(cells := list(map(_shown, row))):
            rows[number] = cells
        if found := {index: unit for index, unit in enumerate(map(_shown_unit, row)) if unit}:
            shown_units[number] = found
    width = max(map(len, rows.values()), default=0)
    rows = {number: cells + [""] * (width - len(cells)) for number, cells in rows.items()}
    tags = _TAG.findall(source)
    _spread_merged(path, rows, [said for kind, said in tags if kind == b"mergeCell"])
    hidden = [n for n in _hidden_rows([said for kind, said in tags if kind == b"row"]) if n in rows]
    findings = []
    if hidden:
        listed = ", ".join(map(str, hidden[:8])) + ", ..." * (len(hidden) > 8)
        doubt = f"{len(hidden):,} rows are hidden or filtered out, and were left out (row {listed})"
        findings.append(
            Finding(Code.INPUT_LEFT_OUT, f"{path.name}: {doubt}. Show them to use them.")
        )
    for number in hidden:
        rows.pop(number, None)
    for kind, said in tags:
        first = _whole(said, b"min") if kind == b"col" and _HIDDEN.search(said) else 0
        if 0 < first <= width and any(cells[first - 1] for cells in rows.values()):
            doubt = f"column {first} is hidden, but is counted and read like the rest."
            findings.append(Finding(Code.INPUT_ASSUMED, f"{path.name}: {doubt}"))
    return Worksheet(rows, findings, page.sheet_state != "visible", shown_units)


def _shown(cell: Any) -> str:
    """The cell as text. An exponent keeps 1.234 from being taken for a thousand and more."""
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else text.plain(str(value)).strip()
    if "%" in (form := cell.number_format):
        return f"{value * (100 if '%' in _LITERAL.sub('', form) else 1):.14e}%"
    return f"{value:.17e}" if isinstance(value, float) else str(value)


def _shown_unit(cell: Any) -> str:
    return _unit_in_format(cell.number_format) if isinstance(cell.value, int | float) else ""


@lru_cache(maxsize=256)
def _unit_in_format(form: str) -> str:
    """The unit that a format such as 0 "ft" writes beside a number."""
    positive = form.partition(";")[0]
    # A last comma shows thousands, so the unit is not that of the stored number.
    if "%" in positive or re.search(r",(?![0#?])", _LITERAL.sub("", positive)):
        return ""
    literals = (one for one in _LITERAL.findall(positive) if one[0] not in "_*")
    written = "".join(one.strip('"\\') for one in literals).strip()
    return written if units.lookup(written) else ""


def _whole(attributes: bytes, name: bytes) -> int:
    found = re.search(rb"\b" + name + rb"""=["'](\d+)""", attributes)
    return int(found[1]) if found else 0


def _hidden_rows(tags: list[bytes]) -> Iterator[int]:
    number = 0
    for said in tags:
        number = _whole(said, b"r") or number + 1
        if _HIDDEN.search(said):
            yield number


def _spread_merged(path: Path, rows: dict[int, list[str]], tags: list[bytes]) -> None:
    """Copy each merged cell to those that it covers. A title or a number is not spread across."""
    from openpyxl.utils import range_boundaries

    last, count = max(rows, default=0), 0
    for span in re.findall(rb"[A-Z]+\d+:[A-Z]+\d+", b" ".join(tags)):
        left, top, right, bottom = range_boundaries(span.decode())
        cells = rows.get(top, [])
        if left > len(cells) or not (value := cells[left - 1]):
            continue
        is_title = left == 1 and sum(map(bool, cells)) == 1
        right = left if is_title or is_number(value.rstrip("%")) else min(right, len(cells))
        covered = range(top, min(bottom, last) + 1)
        count += len(covered) * (right - left + 1)
        require(
            count <= MAX_MERGED, f"{path}: it is over the limit of {MAX_MERGED:,} merged cells."
        )
        for number in covered:
            if number in rows:
                rows[number][left - 1 : right] = [value] * (right - left + 1)
