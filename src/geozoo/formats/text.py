"""Bytes to lines, whatever saved them."""

import codecs
import re
from pathlib import Path

from geozoo.errors import InputError, did_you_mean, require

MAX_BYTES = 100_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " "}
    | dict.fromkeys("\ufeff\u200b\x1a\x0c")
)


def require_file(path: Path) -> None:
    """Refuse a folder, an empty file, or a missing one, for which a near name is suggested."""
    require(not path.is_dir(), f"{path}: this is a folder. Name a file in it.")
    if not path.is_file():
        beside = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
        raise InputError(f"{path}: there is no such file.{did_you_mean(path.name, beside)}")
    require(path.stat().st_size, f"{path}: the file is empty.")


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    """The whole file, if it is within the size limit."""
    require_file(path)
    require(
        path.stat().st_size <= limit,
        f"{path}: the file is over the limit of {limit // 10**6} MB. Export the part you need.",
    )
    return path.read_bytes()


def read_text(path: Path, encoding: str | None = None, limit: int = MAX_BYTES) -> str:
    """The file's text, with every kind of line ending as a newline."""
    raw = read_bytes(path, limit)
    require(not raw.startswith(b"\x1f\x8b"), f"{path}: it is compressed by gzip. Unpack it first.")
    try:
        text = raw.decode(encoding) if encoding else _decode(raw)
    except (LookupError, UnicodeDecodeError) as error:
        raise InputError(f"{path}: cannot decode it ({error}). Save it as UTF-8.") from None
    text = text.rstrip("\0").removeprefix("\ufeff")
    require("\0" not in text, f"{path}: this is not a text file. Export it as CSV or xlsx.")
    return re.sub("\r+\n|\r", "\n", text) if "\r" in text else text


def head(path: Path, size: int = 32_000) -> str:
    """The start of a file as text, to tell its format by. It may be any kind of file."""
    with path.open("rb") as file:
        raw = file.read(size)
    try:
        start = _decode(raw)
    except UnicodeDecodeError:
        start = raw.decode("latin-1").replace("\0", "")
    start = start.removeprefix("\xef\xbb\xbf")  # a character was cut in two, so UTF-8 failed
    return re.sub("\r+\n|\r", "\n", plain(start))


def plain(text: str) -> str:
    """Without the typographic minus signs and spaces that word processors put in numbers."""
    is_plain = text.isascii() and "\x1a" not in text and "\x0c" not in text
    return text if is_plain else text.translate(_LOOKALIKES)


def _decode(raw: bytes) -> str:
    """Text from a byte-order mark, or else UTF-16, UTF-8 or Windows-1252, whichever fits."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding)
    head = raw[:2000]
    for zeros, others, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if head[zeros::2].count(0) > len(head) / 3 and not head[others::2].count(0):
            return raw.decode(encoding)
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        # Legacy code pages agree on digits, so a wrong guess can only garble a name.
        return raw.decode("cp1252", errors="replace")


def printable(text: str) -> str:
    """With control characters spelled out, since a terminal would obey those in a user's file."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)
