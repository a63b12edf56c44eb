"""SEG-Y and SU files, read a few traces at a time.

The file is mapped and decoded here. `segyio.open` would refuse revision 2's extra trace headers and
3-byte samples, and takes 4 ms when two headers disagree on the interval.
"""

from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from segyio import BinField, TraceField

from geozoo.errors import InputError, require
from geozoo.formats import foreign, segy_text
from geozoo.formats.ibm_floats import from_ibm
from geozoo.formats.segy_writer import FILE_HEADER, TEXT_HEADER, TRACE_HEADER
from geozoo.formats.text import require_file
from geozoo.formats.units import FOOT
from geozoo.results.codes import Code
from geozoo.results.findings import Finding

IBM, FIXED_POINT, IEEE = 1, 4, 5
MOST_WEIGHT = 64  # a power of two. Past it, the bytes hold something else
TRIED = 60  # traces, in the checks of a file against itself
SAMPLE_TYPES = {
    **{IBM: "u4", 2: "i4", 3: "i2", FIXED_POINT: "u4", 5: "f4", 6: "f8", 7: "i3", 8: "i1"},
    **{9: "i8", 10: "u4", 11: "u2", 12: "u8", 15: "u3", 16: "u1"},
}
_FIELD_STARTS = sorted({int(field) for field in TraceField.enums()} | {TRACE_HEADER + 1})


@dataclass(frozen=True, eq=False)
class SegyFile:
    """An open SEG-Y or SU file. Its length is the number of traces."""

    path: Path
    kind: str
    order: str  # "<" or ">"
    sample_format: int
    records: np.ndarray  # (trace, byte), mapped from the file
    samples: int
    interval: float  # 0 if the file does not say
    is_depth: bool = False
    length_unit: float = 1.0  # of the coordinates, in metres
    depth_unit: float = 1.0
    text: str = ""  # the text header, in lower case
    scalar: int | None = None  # for the coordinates, in place of the traces' own
    first_sample: float | None = None  # in place of the traces' own
    findings: tuple[Finding, ...] = ()
    crs: str | None = None
    starts_at_lag: bool = False  # the start is in lag time A, and not in the delay
    is_weighted: bool = False  # each trace's samples count in a power of two of its own

    def __len__(self) -> int:
        return len(self.records)

    def header(self, byte: int, traces: Any = slice(None)) -> np.ndarray:
        """A trace header field, by its first byte counted from 1."""
        require(1 <= byte <= TRACE_HEADER - 3, f"A header byte must be 1 to 237, not {byte}.")
        is_short = byte in _FIELD_STARTS and byte + 2 in _FIELD_STARTS and byte < 181
        is_short = is_short or byte in (TraceField.ShotPointScalar, TraceField.ScalarTraceHeader)
        size = 2 if is_short else 4
        raw = np.ascontiguousarray(self.records[traces, byte - 1 : byte - 1 + size])
        return raw.view(f"{self.order}i{size}")[..., 0].astype(np.int64)

    def coordinate(self, byte: int) -> np.ndarray:
        """Each trace's coordinate at this header byte, in metres, with its scalar applied."""
        scalar = self.header(TraceField.SourceGroupScalar) if self.scalar is None else self.scalar
        return self.header(byte) * _scale(np.asarray(scalar)) * self.length_unit

    def times(self, trace: int) -> np.ndarray:
        """One trace's sample times in ms, or its depths in m."""
        delay = float(self.header(TraceField.DelayRecordingTime, trace))
        if self.starts_at_lag:
            delay = -float(self.header(TraceField.LagTimeA, trace))
        scalar = int(self.header(TraceField.ScalarTraceHeader, trace))
        # Before revision 1, and in SU, those bytes were free for any use.
        if self.kind == "segy" and abs(scalar) in (10, 100, 1000, 10000):
            delay *= float(_scale(np.array(scalar)))
        first = delay if self.first_sample is None else self.first_sample
        axis = first + self.interval * np.arange(self.samples)
        return axis * (self.depth_unit if self.is_depth else 1)

    def read(self, traces: Any) -> np.ndarray:
        """These traces' amplitudes as floats, shaped (trace, sample)."""
        stored = self._stored(traces)
        if not self.is_weighted:
            return stored
        power = self.header(TraceField.TraceWeightingFactor, traces).clip(-MOST_WEIGHT, MOST_WEIGHT)
        return stored * 2.0 ** -np.reshape(power, (-1, 1))

    def big_endian_headers(self, traces: np.ndarray) -> np.ndarray:
        """A copy of these traces' headers, as rows of bytes."""
        headers = np.array(self.records[traces, :TRACE_HEADER])
        for start, end in pairwise(_FIELD_STARTS if self.order == "<" else []):
            headers[:, start - 1 : end - 1] = headers[:, start - 1 : end - 1][:, ::-1]
        if self.kind == "su":  # it has fields of its own past byte 180
            headers[:, TraceField.CDP_X - 1 :] = 0
        return headers

    def _stored(self, traces: Any) -> np.ndarray:
        code = SAMPLE_TYPES[self.sample_format]
        raw = np.array(self.records[traces, -self.samples * int(code[1]) :], ndmin=2)
        if code[1] == "3":
            byte_weights = 256 ** np.arange(3)[:: 1 if self.order == "<" else -1]
            whole = raw.reshape(len(raw), -1, 3) @ byte_weights
            return (whole - (whole >= 2**23) * 2**24 * (code[0] == "i")).astype(float)
        words = raw.view(self.order + code)
        if self.sample_format == IBM:
            words = from_ibm(words)
        elif self.sample_format == FIXED_POINT:
            words = (words & 0xFFFF).astype(np.int16) * 2.0 ** -((words >> 16) & 0xFF).astype(int)
        with np.errstate(invalid="ignore"):
            return words.astype(float)


def is_segy(path: Path) -> bool:
    """Whether the file is SEG-Y or SU, by its name or its binary header."""
    require_file(path)
    if path.suffix.lower() in (".sgy", ".segy", ".seg", ".su"):
        return True
    with path.open("rb") as file:
        head = file.read(FILE_HEADER)
    return not head.startswith(b"PK") and _byte_order(head) is not None


def open_segy(path: Path, interval: float | None = None, code: int | None = None) -> SegyFile:
    """Map the file, and check that its headers agree with each other, its size and its samples.

    `interval` and `code`, the sample format, stand in for what the headers say.
    """
    require_file(path)
    foreign.refuse(path)
    data = np.memmap(path, np.uint8, "r")
    head = bytes(data[:FILE_HEADER])
    if path.suffix.lower() == ".su":
        found = _open_su(path, data)
        return replace(found, interval=interval or found.interval)
    order = _byte_order(head)
    if order is None:
        raise InputError(
            f"{path}: this is not SEG-Y, as its header names no known sample format. If it is "
            "Seismic Unix, end its name in .su."
        )

    def field(byte: int, code: str = "u2") -> Any:
        """One value from the file, by its first byte counted from 1."""
        return np.frombuffer(bytes(data[byte - 1 : byte + 7]), order + code, 1)[0].item()

    sample_format, revised = code or field(BinField.Format), head[3500] == 2
    start = (revised and field(3521, "u8")) or FILE_HEADER
    extended = field(BinField.ExtendedHeaders, "i2")
    # Before revision 1 those bytes were free, and are often blanks.
    if start == FILE_HEADER and extended > 0:
        is_counted = head[3500:3502].strip(b"\0") in (b"\1", b"\2", b"\2\1")
        is_text = b"\0" * 8 not in bytes(data[start : start + TRACE_HEADER])
        start += TEXT_HEADER * extended * (is_counted or is_text or extended < 100)
    require(
        data.size > start + TRACE_HEADER, f"{path}: it ends before its first trace. Copy it again."
    )
    headers = 1 + (revised and (field(3507) or field(3507, "u4")))
    counts = [revised and field(3269, "u4"), field(BinField.Samples), field(start + 115)]
    sizes = {
        n: headers * TRACE_HEADER + n * int(SAMPLE_TYPES[sample_format][1]) for n in counts if n
    }
    samples = _sample_count(path, data[start:], sizes)
    records = data[start:].reshape(-1, sizes[samples])
    promised = field(3513, "u8") if revised else 0
    require(
        not len(records) < promised < 2**32,
        f"{path}: it holds {len(records):,} of its {promised:,} traces, so it is cut short.",
    )
    stated = {field(BinField.Interval), field(start + 117)} - {0} or {0}
    stated = {field(3273, "f8")} if revised and field(3273, "f8") else stated
    require(
        interval or len(stated) == 1,
        f"{path}: its file and trace headers give different sample intervals, "
        f"{' and '.join(f'{one / 1000:g}' for one in sorted(stated))} (bytes 3217 and 117). Give "
        "the right one as sample_interval_ms.",
    )
    text = segy_text.decode(head[:TEXT_HEADER])
    flagged = FOOT if field(BinField.MeasurementSystem) == 2 else 1.0
    file = SegyFile(
        path,
        "segy",
        order,
        sample_format,
        records,
        samples,
        interval or stated.pop() / 1000,
        is_depth=segy_text.domain(text) == "depth",
        length_unit=segy_text.coordinate_unit(text) or flagged,
        depth_unit=segy_text.depth_unit(text) or flagged,
        text=text,
    )
    return _with_lag(_with_weights(file if code else _with_true_floats(file)))


def _with_weights(file: SegyFile) -> SegyFile:
    """Byte 169 scales integers. Floats need no scale, and most programs ignore it for them."""
    powers = file.header(TraceField.TraceWeightingFactor, slice(None, None, 1 + len(file) // TRIED))
    if not powers.any() or np.abs(powers).max() > MOST_WEIGHT:
        return file
    if file.sample_format not in (IBM, IEEE, 6):
        return replace(file, is_weighted=True)
    text = (
        f"{file.path.name}: its traces have different weights at byte 169, which are not applied "
        "to floats. If its amplitudes are not balanced, export it with them applied."
    )
    doubts = [Finding(Code.INPUT_ASSUMED, text)] if np.ptp(powers) else []
    return replace(file, findings=(*file.findings, *doubts))


def _with_lag(file: SegyFile) -> SegyFile:
    """A negative lag time A puts the time break before the first sample, as a delay does."""
    some = slice(None, None, 1 + len(file) // TRIED)
    lags = file.header(TraceField.LagTimeA, some)
    is_alone = not file.header(TraceField.DelayRecordingTime, some).any()
    return replace(file, starts_at_lag=bool(is_alone and lags[0] < 0 and not np.ptp(lags)))


def _sample_count(path: Path, data: np.ndarray, sizes: dict[int, int]) -> int:
    """Of the counts that the headers give, the one at which trace headers recur, and fill the file.

    A stale count may fit the file's size by chance.
    """
    require(sizes, f"{path}: its headers give no number of samples.")

    def recurs(count: int) -> bool:
        starts = np.arange(0, data.size - TRACE_HEADER, sizes[count])[:TRIED]
        marks = data[starts[:, None] + np.arange(114, 118)]
        return bool(len(marks) > 1 and marks[0].any() and (marks == marks[0]).all())

    likely = [count for count in sizes if recurs(count)] or list(sizes)
    for count in sorted(likely, key=lambda count: count * recurs(count)):
        if data.size % sizes[count] == 0:
            return count
    raise InputError(
        f"{path}: it holds {data.size / sizes[likely[0]]:.2f} traces of {likely[0]} samples, so "
        "it is cut short or its traces differ in length. Copy or export it again."
    )


def _with_true_floats(file: SegyFile) -> SegyFile:
    """The file as IBM or IEEE, where its samples show that the header names the other.

    An IBM float's first hexadecimal digit is never zero. Of IEEE floats, one in 16 has it so.
    """
    if file.sample_format not in (IBM, IEEE):
        return file
    some = np.array(file.records[:: 1 + len(file) // TRIED, -4 * file.samples :])
    words = some.view(f"{file.order}u4")
    is_live = (words & 0xFFFFFF) != 0
    is_odd, exponents = is_live & ((words & 0xF00000) == 0), (words >> 24) & 0x7F
    if file.sample_format == IEEE:
        varied = np.unique(words[is_live]).size > 500 and np.unique(exponents[is_live]).size > 2
        other = IBM if varied and not is_odd.any() else None
    elif is_odd.sum() > max(0.01 * is_live.sum(), 3):
        # A careless IBM writer leaves such digits too, but at one exponent in each trace.
        mixed = [np.unique(e[odd]).size > 1 for e, odd in zip(exponents, is_odd, strict=True)]
        other = IEEE if np.mean(mixed) > 0.25 else IBM
    else:
        other = None
    if other is None:
        return file
    names = {IBM: "ibm", IEEE: "ieee"}
    text = (
        f"{file.path.name}: its header says {names[file.sample_format].upper()} floats, but its "
        f"samples do not look like them. They are read as {names[other].upper()}. To choose, "
        'write sample_format = "ibm" or "ieee".'
    )
    return replace(file, sample_format=other, findings=(Finding(Code.INPUT_INCONSISTENT, text),))


def _open_su(path: Path, data: np.ndarray) -> SegyFile:
    """Open SU, which has no file header, in the byte order under which its traces fill the file."""
    fits = []
    for order in "<>" if data.size > TRACE_HEADER else "":
        samples, interval = np.frombuffer(bytes(data[114:118]), order + "u2").tolist()
        if samples and data.size % (size := TRACE_HEADER + 4 * samples) == 0:
            records = data.reshape(-1, size)
            if (records[-1, 114:116] == records[0, 114:116]).all():
                fits.append(SegyFile(path, "su", order, 5, records, samples, interval / 1000))
    require(fits, f"{path}: its size does not fit its trace headers, so it is cut short or not SU.")
    return min(fits, key=lambda file: round(file.interval * 1000) % 50 != 0)


def _byte_order(head: bytes) -> str | None:
    """The order, ">" or "<", that gives a known sample format. None if neither does."""
    if len(head) < FILE_HEADER or b"\0" not in head[3200:3224]:
        return None
    code = head[BinField.Format - 1 : BinField.Format + 1]
    return next((o for o in "><" if np.frombuffer(code, o + "u2")[0] in SAMPLE_TYPES), None)


def _scale(scalar: np.ndarray) -> np.ndarray:
    """SEG-Y's scalars: negative ones divide, and zero means one."""
    return np.maximum(np.abs(scalar), 1).astype(float) ** np.sign(scalar)
