"""The files beside a data file that are part of it.

Each is found by the data file's own name. No name within a file is ever followed.
"""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from geozoo.results.codes import Code
from geozoo.results.findings import Finding

# Those that take the place of the file's suffix, and those that are added to its whole name.
_REPLACING = (
    *(".prj", ".shx", ".dbf", ".cpg", ".qpj", ".sbn", ".sbx", ".qix", ".tfw", ".tifw", ".wld"),
    *(".dfn", ".des", ".met", ".h77t", ".aux", ".rrd"),
)
_ADDED = (".aux.xml", ".xml", ".gi", ".ovr", ".msk", ".aux", "-wal", "-shm", "-journal")


def beside(path: Path, *suffixes: str) -> Path | None:
    """The file with the same stem and one of these suffixes, in any letter case."""
    return next(_named(path, path.stem, suffixes), None)


def added(path: Path, *endings: str) -> Path | None:
    """The file whose name is this one's with one of these endings, as in "dem.tif.aux.xml"."""
    return next(_named(path, path.name, endings), None)


def every(path: Path) -> list[Path]:
    """All the file's companions."""
    found = [*_named(path, path.stem, _REPLACING), *_named(path, path.name, _ADDED)]
    return [one for one in found if one != path]


def _named(path: Path, start: str, endings: Sequence[str]) -> Iterator[Path]:
    """The files with content, in the folder of `path`, that have this start and one such ending."""
    try:
        names = sorted(one.name for one in os.scandir(path.parent) if one.name.startswith(start))
    except OSError:  # a folder may let its files be read, and not listed
        names = [start + ending for ending in endings]
    for ending in endings:
        found = (path.with_name(name) for name in names if name[len(start) :].lower() == ending)
        yield from (one for one in found if one.is_file() and one.stat().st_size)


def is_companion(path: Path, other: Path) -> bool:
    """Whether the first file, by its name, is a companion of the other."""
    if not path.name.startswith(other.stem) or other.suffix.lower() in _REPLACING:
        return False
    is_replacing = path.stem == other.stem and path.suffix.lower() in _REPLACING
    is_added = path.name.startswith(other.name) and path.name[len(other.name) :].lower() in _ADDED
    return (is_replacing or is_added) and path.parent == other.parent


def unread(path: Path, companion: Path, what: str, mend: str) -> Finding:
    """Say that a companion, which may hold `what`, was left unread."""
    text = f"{path.name}: {companion.name} beside it may hold {what}, and was not read. {mend}"
    return Finding(Code.INPUT_LEFT_OUT, text)
