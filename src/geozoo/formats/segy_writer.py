"""Write SEG-Y of revision 1, in IEEE floats, that lies where its input does."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from segyio import BinField, TraceField

from geozoo.errors import require
from geozoo.formats import crs, units

TEXT_HEADER, FILE_HEADER, TRACE_HEADER = 3200, 3600, 240
LARGEST_SHORT = 32767
SCALARS = (1, 10, 100, 1000, 10000)
LIVE, IEEE, STACKED, LENGTH, REVISION_1 = 1, 5, 4, 1, 0x0100
TRACES_AT_ONCE = 5000
_LENGTHS = {1.0: "metres", units.FOOT: "feet", units.US_FOOT: "US survey feet"}


@dataclass(frozen=True, eq=False)
class Template:
    """What an output keeps of the file that it was made from."""

    headers: np.ndarray  # (trace, byte), big-endian
    system: str | None = None
    length_unit: float = 1.0  # of the coordinates, in metres
    depth_unit: float = 1.0
    line_bytes: tuple[int, int] = (189, 193)
    xy_bytes: tuple[int, int] = (181, 185)


def put(headers: np.ndarray, byte: int, kind: str, values: object) -> None:
    """Set a field in each row of header bytes. `byte` is its first, counted from 1."""
    field = np.round(np.broadcast_to(values, len(headers))).astype(kind)  # type: ignore[call-overload]
    headers[:, byte - 1 : byte - 1 + field.itemsize] = field[:, None].view(np.uint8)


def _exact_scalar(start: float) -> int | None:
    """The least divisor under which two bytes hold this start."""
    fitting = (one for one in SCALARS if abs(start) * one <= LARGEST_SHORT)
    return next((one for one in fitting if abs(start * one - round(start * one)) < 1e-3), None)


def padding(times: np.ndarray) -> int:
    """How many zeros `write_segy` puts before each trace.

    Two bytes hold 3310 or 3274.5, but not 3310.5. So such a trace starts earlier, and each of its
    samples keeps its own time.
    """
    step = times[1] - times[0]
    counts = range(min(LARGEST_SHORT - times.size, math.ceil(abs(times[0]) / step)) + 1)
    return next((count for count in counts if _exact_scalar(times[0] - count * step)), 0)


def write_segy(
    path: Path,
    traces: np.ndarray,
    times: np.ndarray,
    title: str,
    geometry: Sequence[np.ndarray] = (),
    is_depth: bool = False,
    like: Template | None = None,
) -> None:
    """Write traces, whose samples are at these times in ms or depths in m.

    `like` gives each trace's header, and the units and system. Without it, `geometry` is each
    trace's inline, crossline, and x and y in metres. NaN is written as zero.
    """
    is_placed = bool(like or len(geometry))
    like = like or from_geometry(len(traces), geometry)
    axis = times / (like.depth_unit if is_depth else 1)
    before = padding(axis)
    interval = round(1000 * (axis[1] - axis[0]))
    start, count = axis[0] - before * (axis[1] - axis[0]), before + axis.size
    require(
        0 < interval < 2**16 and count < 2**16 and abs(start) <= LARGEST_SHORT,
        f"{path.name}: SEG-Y cannot hold {count:,} samples from {start:g}, "
        f"{interval / 1000:g} apart.",
    )
    with path.open("wb") as file:
        file.write(_text_header(title, start, is_depth, like, is_placed))
        file.write(_binary_header(interval, count, like.length_unit))
        for first in range(0, len(traces), TRACES_AT_ONCE):
            some = slice(first, first + TRACES_AT_ONCE)
            headers = _sampled(like.headers[some], start, interval, count)
            samples = np.pad(np.nan_to_num(traces[some]), [(0, 0), (before, 0)]).astype(">f4")
            file.write(np.hstack([headers, np.ascontiguousarray(samples).view(np.uint8)]))


def from_geometry(count: int, geometry: Sequence[np.ndarray]) -> Template:
    """Headers for this many traces, with each one's inline, crossline, x and y if given."""
    headers = np.zeros((count, TRACE_HEADER), np.uint8)
    for byte in (TraceField.TRACE_SEQUENCE_LINE, TraceField.TRACE_SEQUENCE_FILE):
        put(headers, byte, ">i4", 1 + np.arange(count))
    furthest = np.abs(geometry[2:] or 0).max()
    fineness = next((one for one in (100, 10) if one * furthest < 2**31), 1)
    put(headers, TraceField.SourceGroupScalar, ">i2", -fineness)
    put(headers, TraceField.TraceIdentificationCode, ">i2", LIVE)
    put(headers, TraceField.CoordinateUnits, ">i2", LENGTH)
    fields = TraceField.INLINE_3D, TraceField.CROSSLINE_3D, TraceField.CDP_X, TraceField.CDP_Y
    for byte, values, factor in zip(fields, geometry, (1, 1, fineness, fineness), strict=False):
        put(headers, byte, ">i4", np.ravel(values)[:count] * factor)
    return Template(headers)


def _sampled(given: np.ndarray, start: float, interval: int, count: int) -> np.ndarray:
    """The headers with this sampling, and without what described the input's own samples."""
    headers = given.copy()
    nearest = max(one for one in SCALARS if abs(start) * one <= LARGEST_SHORT)
    scalar = _exact_scalar(start) or nearest
    # Some programs take the start from the lag, where they wrote it themselves.
    has_lag = headers[:, TraceField.LagTimeA - 1 : TraceField.LagTimeA + 1].any(axis=1)
    for byte, kind, values in (
        (TraceField.LagTimeA, ">i2", -start * scalar * has_lag),
        (TraceField.DelayRecordingTime, ">i2", start * scalar),
        (TraceField.MuteTimeStart, ">i2", 0),
        (TraceField.MuteTimeEND, ">i2", 0),
        (TraceField.TRACE_SAMPLE_COUNT, ">u2", count),
        (TraceField.TRACE_SAMPLE_INTERVAL, ">u2", interval),
        (TraceField.TraceWeightingFactor, ">i2", 0),
        (TraceField.ScalarTraceHeader, ">i2", -scalar if scalar > 1 else 0),
    ):
        put(headers, byte, kind, values)
    return headers


def _length(size: float) -> str:
    nearest = min(_LENGTHS, key=lambda one: abs(one - size))
    return _LENGTHS[nearest] if abs(nearest - size) < 1e-8 else f"units of {size:.9g} metres"


def _text_header(
    title: str, start: float, is_depth: bool, like: Template, is_placed: bool
) -> bytes:
    """Forty lines in EBCDIC, of which the standard fixes the last two."""
    domain = "Two-way time, ms"
    if is_depth:
        domain = f"Depth domain, {'m' if like.depth_unit == 1 else 'ft'}"
    lines = [title, f"{domain}; the first sample is at {start:.8g}"]
    if is_placed:
        (inline, crossline), (x, y) = like.line_bytes, like.xy_bytes
        lines.append(f"Inline at byte {inline}, crossline {crossline}, X {x}, Y {y}")
        lines.append(f"Coordinates in {_length(like.length_unit)}")
    if like.system:
        lines += [f"Coordinate system: {crs.name(like.system)}", *_cards(crs.brief(like.system))]
    lines = [*lines, *[""] * 38][:38] + ["SEG Y REV1", "END TEXTUAL HEADER"]  # noqa: RUF005
    cards = (f"C{number:2} {line}"[:80].ljust(80) for number, line in enumerate(lines, 1))
    return "".join(cards).encode("cp037", "replace")


def _cards(definition: str) -> list[str]:
    """A definition on lines of the header. Part of a PROJ string must not pass for the whole."""
    return [definition] if len(definition) <= 76 else textwrap.wrap(definition.replace("+", ""), 76)


def _binary_header(interval: int, count: int, length_unit: float) -> bytes:
    header = np.zeros((1, FILE_HEADER), np.uint8)
    for byte, value in (
        (BinField.Traces, 1),
        (BinField.Interval, interval),
        (BinField.Samples, count),
        (BinField.Format, IEEE),
        (BinField.EnsembleFold, 1),
        (BinField.SortingCode, STACKED),
        (BinField.MeasurementSystem, 2 if abs(length_unit - units.FOOT) < 1e-3 else 1),
        (BinField.SEGYRevision, REVISION_1),
        (BinField.TraceFlag, 1),  # all traces are of one length
    ):
        put(header, byte, ">u2", value)
    return header[0, TEXT_HEADER:].tobytes()
