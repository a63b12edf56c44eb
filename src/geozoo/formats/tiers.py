"""Headings that stand on several rows, as "Subsea" does over "Depth"."""

import re

from geozoo.formats import headings
from geozoo.formats.cells import SPACES, Row
from geozoo.formats.numbers import is_number

MOST_ROWS, MOST_WORDS = 4, 5
_SETTING = re.compile(
    r"(?i)(well(bore)?|hole|datum|field|project|survey|site|date|units?|crs|client|company|"
    r"operator|reference|source)( name| id)?"
)
_LABEL = re.compile(r"(?i)name|id|no\.?|number")
_PHRASE = re.compile(r"\S+(?: \S+)*")  # a title has single spaces, and headings wider gaps


def joined(lowest: list[str], own: Row, others: list[Row], separator: str) -> list[str]:
    """Each column's heading, with what the rows next to the headings' `own` add to it.

    `lowest` are the headings on that row, and `others` all the rows above the data but for units.
    """
    by_line = {row.line: row for row in others if row.is_comment == own.is_comment}
    stack = [lowest]
    for step in (-1, 1):
        for line in range(own.line + step, own.line + step * MOST_ROWS, step):
            tier = line in by_line and _as_tier(by_line[line], lowest, own, separator)
            if not tier or (step < 0 and _is_title(tier, lowest)):
                break
            stack.insert(0 if step < 0 else len(stack), tier)
    return [" ".join(dict.fromkeys(filter(None, parts))) for parts in zip(*stack, strict=True)]


def _is_title(tier: list[str], lowest: list[str]) -> bool:
    """Whether it is a setting, such as "Well, SS-1", or stands over the first column alone.

    One word for a kind of depth or time is a heading even there.
    """
    first = next(index for index, heading in enumerate(lowest) if heading)
    is_own = tier[first] == lowest[first] or _LABEL.fullmatch(lowest[first])
    if _SETTING.fullmatch(tier[first]) and not is_own:
        return True
    said = " ".join(tier).strip()
    is_kind = " " not in said and (headings.depth_kind(said) or headings.time_kind(said))
    return not (any(tier[first + 1 :]) or is_kind)


def _as_tier(row: Row, lowest: list[str], own: Row, separator: str) -> list[str] | None:
    """The row as a cell over each heading, if it could be part of them and is not a setting."""
    if separator == SPACES:
        cells = _aligned(row, lowest, own)
    elif any(row.cells[len(lowest) :]) or (row.is_comment and len(row.cells) != len(lowest)):
        return None
    else:
        cells = (row.cells + [""] * len(lowest))[: len(lowest)]
    is_words = not any(
        is_number(cell) or re.search("[:=]", cell) or len(cell.split()) > MOST_WORDS
        for cell in cells
    )
    return cells if is_words and any(cells) else None


def _aligned(row: Row, lowest: list[str], own: Row) -> list[str]:
    """Each of the row's phrases, at the headings that it stands over. Nothing if one is adrift."""
    spans, end = [], 0
    for heading in lowest:
        start = max(own.source.expandtabs().find(heading, end), end)
        end = start + len(heading)
        spans.append((start, end))
    cells = [""] * len(lowest)
    phrases = list(_PHRASE.finditer(row.source.expandtabs()))
    for phrase in phrases:
        under = [i for i, (a, b) in enumerate(spans) if a < phrase.end() and phrase.start() < b]
        if not under or (len(phrases) == 1 and len(under) > 1):
            return []
        for index in under:
            cells[index] = f"{cells[index]} {phrase[0]}".strip()
    return cells
