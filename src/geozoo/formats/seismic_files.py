"""SEG-Y with a user's overrides in place of its headers, and warnings of what is unclear."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from geozoo.errors import require
from geozoo.formats import crs, georeference, lattice, ranges, segy, segy_text, units
from geozoo.formats.lattice import STANDARD_LINES, STANDARD_XY, Lattice
from geozoo.formats.segy import SegyFile
from geozoo.formats.segy_writer import Template, put
from geozoo.results.codes import Code
from geozoo.results.findings import Finding

# Common bins in metres, which are odd in feet, and the reverse.
METRIC_BINS = (6.25, 12.5, 18.75, 25, 37.5)
IMPERIAL_BINS = (41.01, 41.25, 55, 82.02, 82.5, 110, 165, 220)

type Bytes = tuple[int, int]


@dataclass(frozen=True)
class Overrides:
    """What the user has said of a file, by the names of a study's keys. None is for unsaid."""

    offered: frozenset[str]  # the names that they could have given, which a warning may advise
    inline_byte: int | None = None
    crossline_byte: int | None = None
    x_byte: int | None = None
    y_byte: int | None = None
    xy_unit: str | None = None
    xy_scalar: int | None = None
    sample_format: str | None = None
    crs: str | None = None
    polarity: str | None = None
    first_sample_ms: float | None = None
    sample_interval_ms: float | None = None
    sample_interval_m: float | None = None
    domain: str | None = None
    depth_unit: str | None = None


def open_file(path: Path, given: Overrides) -> tuple[SegyFile, str | None]:
    """The file with its findings, and its coordinate system if that is known."""
    code = {"ibm": segy.IBM, "ieee": segy.IEEE}.get(given.sample_format or "")
    file = segy.open_segy(path, given.sample_interval_ms or given.sample_interval_m, code)
    system = given.crs or georeference.in_text(file.text)
    require(not (system and crs.is_degrees(system)), "A seismic file's crs must be a projection.")
    unit = units.lookup(crs.unit_meant(given.xy_unit or "", system))
    size = unit[1] if unit else crs.metres(system) if system else file.length_unit
    file = replace(
        file,
        length_unit=size,
        scalar=given.xy_scalar,
        first_sample=given.first_sample_ms,
        crs=system,
    )
    if given.sample_interval_ms:
        file = replace(file, is_depth=False)
    if given.domain:
        file = replace(file, is_depth=given.domain == "depth")
    if given.depth_unit:
        file = replace(file, depth_unit=1 if given.depth_unit == "m" else units.FOOT)
    if given.sample_interval_m:
        file = replace(file, interval=file.interval / file.depth_unit)
    findings = [
        Finding(Code.INPUT_INCONSISTENT, f"{path.name}: its text header {claim}".strip())
        for claim in _claims(file, given)
    ]
    findings += [
        Finding(Code.INPUT_ASSUMED, f"{path.name}: {doubt}") for doubt in _lag(file, given)
    ]
    return replace(file, findings=(*file.findings, *findings)), system


def _lag(file: SegyFile, given: Overrides) -> list[str]:
    """A doubt, where only lag time A says when the traces start. Programs differ on its sign."""
    lag = int(file.header(segy.TraceField.LagTimeA, 0))
    is_blank = lag in (0x2020, 0x4040)
    if not lag or is_blank or file.first_sample is not None:
        return []
    if file.header(segy.TraceField.DelayRecordingTime, 0):
        return []
    mend = " If that is wrong, give first_sample_ms." * ("first_sample_ms" in given.offered)
    return [
        f"its delay at byte 109 is 0, but its lag at byte 105 is {lag}. Its traces are taken to "
        f"start at {file.times(0)[0]:g}.{mend}"
    ]


def _claims(file: SegyFile, given: Overrides) -> list[str]:
    """What the text header says that the overrides and the binary headers do not."""
    offered = given.offered
    is_settled = given.sample_interval_ms or given.sample_interval_m or given.domain
    start = segy_text.first_sample(file.text)
    claims = []
    if segy_text.domain(file.text) == "unclear" and not is_settled:
        key = 'domain = "time" or "depth"' if "domain" in offered else "sample_interval_ms if it is"
        claims.append(f"speaks of depth, but it is read as time. To settle it, give {key}.")
    if start and file.first_sample is None and not file.times(0)[0] and start > file.interval:
        mend = f"If so, give first_sample_ms = {start:g}." if "first_sample_ms" in offered else ""
        claims.append(f"puts the first sample at {start:g}, but its traces start at 0. {mend}")
    if segy_text.is_reversed(file.text) and "polarity" in offered and not given.polarity:
        claims.append('speaks of reverse polarity. Give polarity = "reverse" or "normal".')
    is_keyed = given.inline_byte or given.crossline_byte
    if not is_keyed and (lines := lattice.overruled_lines(file)):
        claims.append(
            f"puts the inline at byte {lines[0]} and the crossline at {lines[1]}, which are used. "
            "If it is wrong, give inline_byte = 189 and crossline_byte = 193."
        )
    return claims


def header_bytes(file: SegyFile, given: Overrides) -> tuple[Bytes, Bytes]:
    """Where the line numbers and the coordinates are: as the user says, or else as found."""
    lines = _completed(given.inline_byte, given.crossline_byte, STANDARD_LINES)
    places = _completed(given.x_byte, given.y_byte, STANDARD_XY)
    if lines and places:
        return lines, places
    found = lattice.find_bytes(file)
    return lines or found[0], places or found[1]


def _completed(first: int | None, second: int | None, standard: Bytes) -> Bytes | None:
    return (first or standard[0], second or standard[1]) if first or second else None


def require_common_axes(file: SegyFile) -> None:
    """Refuse traces that share no time axis, or that are placed by angles."""
    delays = file.header(segy.TraceField.DelayRecordingTime)
    require(
        not np.ptp(delays), f"{file.path}: its traces start at different times. Export it again."
    )
    require(
        file.header(segy.TraceField.CoordinateUnits, 0) not in (2, 3, 4),
        f"{file.path}: byte 89 says that its coordinates are angles. Export it in a projection.",
    )


def arrange(
    file: SegyFile, given: Overrides, inlines: list[int] | None, crosslines: list[int] | None
) -> tuple[Lattice, list[Finding]]:
    """The traces between these first and last lines, as a line or a grid."""
    require_common_axes(file)
    whole = lattice.read_lattice(file, *header_bytes(file, given))
    findings = [Finding(Code.INPUT_UNLIKELY, text) for text in _doubts(file, whole, given)]
    places = np.column_stack([whole.east.ravel(), whole.north.ravel()])
    if file.crs and places.any() and (doubt := crs.doubt_of_place(file.crs, places)):
        findings.append(Finding(Code.INPUT_UNLIKELY, f"{file.path.name} {doubt}"))
    kept = []
    for label, numbers, span in (
        ("inlines", whole.inline, inlines),
        ("crosslines", whole.crossline, crosslines),
    ):
        kept.append((numbers >= min(span or numbers)) & (numbers <= max(span or numbers)))
        require(
            kept[-1].any(),
            f"{file.path}: its {label} are {numbers[0]} to {numbers[-1]}, not {span}.",
        )
    cropped = whole.crop(*kept)
    require((cropped.trace >= 0).any(), f"{file.path}: it has no traces on these lines.")
    return cropped, findings


def template(file: SegyFile, given: Overrides, traces: np.ndarray) -> Template:
    """What an output with these of the file's traces keeps of it.

    Line numbers and coordinates that are at unusual bytes are copied to the standard ones, where
    those are empty.
    """
    headers = file.big_endian_headers(traces)
    if file.scalar is not None:
        put(headers, segy.TraceField.SourceGroupScalar, ">i2", file.scalar)
    found = header_bytes(file, given)
    used = {byte for pair in found for byte in pair}
    for own, standard in zip(found, (STANDARD_LINES, STANDARD_XY), strict=True):
        is_free = (
            not used & set(standard) and not headers[:, standard[0] - 1 : standard[1] + 3].any()
        )
        for source, target in zip(own, standard, strict=True) if is_free else ():
            put(headers, target, ">i4", file.header(source, traces))
    return Template(headers, file.crs, file.length_unit, file.depth_unit, *found)


def _doubts(file: SegyFile, grid: Lattice, given: Overrides) -> list[str]:
    """Refuse coordinates that are off the Earth, and warn of an unlikely spacing."""
    if grid.trace.size < 2:
        return []
    steps = [grid.spacing] if grid.is_line else np.linalg.norm(grid.frame()[1], axis=1)
    if (spacing := min(steps)) < 1e-6:
        return []
    apart = f"its traces are {' by '.join(f'{step:.4g}' for step in steps)} m apart"
    scalar = file.scalar or int(file.header(segy.TraceField.SourceGroupScalar, 0)) or 1
    power = np.sign(scalar) * np.log10(abs(scalar)) - np.round(np.log10(spacing / 18))
    advice = (
        f"If byte 71 is wrong, give xy_scalar = {(np.sign(power) or 1) * 10 ** abs(power):.0f}."
    )
    require(
        not ranges.impossible(np.r_[grid.east.flat, grid.north.flat], ranges.POSITION).any(),
        f"{file.path}: {apart}, at coordinates up to {np.abs(grid.north).max():.3g} m, which no "
        f"map has. {advice}",
    )
    odd = IMPERIAL_BINS if file.length_unit == 1 else METRIC_BINS
    if not given.xy_unit and np.isclose(spacing / file.length_unit, odd, rtol=2e-3).any():
        other = "ft" if file.length_unit == 1 else "m"
        return [
            f"{file.path.name}: {apart}, which would be a usual bin if its coordinates were in "
            f'{other}. If they are, give xy_unit = "{other}"; if not, give the unit they are in.'
        ]
    if not (given.xy_scalar or given.xy_unit or ranges.is_usual(spacing, ranges.TRACE_SPACING)):
        return [f"{file.path.name}: {apart}, which is an unlikely bin. {advice}"]
    return []
