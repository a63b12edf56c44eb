"""Pick one trace, or stack a gather, from a study's seismic file."""

from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from geozoo.errors import InputError, require
from geozoo.formats import headings, segy, seismic_files, traces
from geozoo.formats.seismic_files import Bytes, Overrides
from geozoo.models.layered import Trace
from geozoo.physics.dead_samples import dead_samples
from geozoo.reports import sketches
from geozoo.results.codes import Code
from geozoo.studies.inputs import Inputs, Source
from geozoo.studies.keys import ColumnKey, Pair, Section, TableFile

TIME = ("time", "twt", "t", "two way time", "twtt")
ONE_WAY = ("owt", "one way time", "owtt", "1 way time")
AMPLITUDE = ("amplitude", "amp", "trace", "seismic", "value", "wavelet", "w")
DRAWN = 150  # traces on each side of the chosen one


class HeaderKeys(Section):
    inline_byte: int = Field(
        189,
        ge=1,
        le=237,
        description="The byte of the trace header at which the inline number starts.",
    )
    crossline_byte: int = Field(
        193, ge=1, le=237, description="The byte at which the crossline number starts."
    )
    x_byte: int = Field(181, ge=1, le=237, description="The byte at which the easting starts.")
    y_byte: int = Field(185, ge=1, le=237, description="The byte at which the northing starts.")
    xy_unit: Literal["m", "ft", "usft"] | None = Field(
        None, description="The unit of the coordinates, if the headers omit it or are wrong."
    )
    xy_scalar: int | None = Field(
        None,
        ge=-10_000,
        le=10_000,
        description="A scalar for the coordinates, in place of the one at byte 71. -100 divides "
        "them by 100.",
    )
    sample_format: Literal["ibm", "ieee"] | None = Field(
        None, description="The kind of floating-point number in the traces, if the header is wrong."
    )
    crs: str | None = Field(
        None, description='The projection of the coordinates, such as `"EPSG:32631"`.'
    )


class TraceKeys(TableFile, HeaderKeys):
    name: str | None = Field(None, description="The name of this seismic in the report.")
    polarity: Literal["normal", "reverse"] = Field(
        "normal", description="Under normal polarity, a rise in impedance is a positive amplitude."
    )
    angle_deg: NonNegativeFloat | Pair[NonNegativeFloat] = Field(
        0.0, description="The stack's angle of incidence, or its first and last angles."
    )
    gather: bool = Field(
        False,
        description="Whether the file is an angle gather. If so, the live traces whose angle is "
        "within `angle_deg` are stacked.",
    )
    trace: PositiveInt | None = Field(
        None, description="Chooses a trace by its number in the file, counted from 1."
    )
    inline: int | None = Field(
        None, description="Chooses a trace by its inline number, together with `crossline`."
    )
    crossline: int | None = Field(
        None, description="Chooses a trace by its crossline number, together with `inline`."
    )
    x_m: float | None = Field(
        None, description="Chooses the trace nearest to this easting and to `y_m`."
    )
    y_m: float | None = Field(None, description="The northing that goes with `x_m`.")
    max_offset_m: PositiveFloat | None = Field(
        None,
        description="How far from `x_m` and `y_m` the trace may lie, as for a well beside a "
        "line. By default it is two trace spacings.",
    )
    angle_byte: int = Field(
        37,
        ge=1,
        le=237,
        description="The byte of the trace header at which a gather's angle starts.",
    )
    first_sample_ms: float | None = Field(
        None, description="The time of the first sample, if the file omits it or is wrong."
    )
    sample_interval_ms: PositiveFloat | None = Field(
        None, description="The time between samples, if the file omits it or is wrong."
    )
    position_columns: int | None = Field(
        None,
        ge=0,
        le=traces.FEWEST_SAMPLES // 2,
        description="In a text file with a trace on each row, how many columns come before the "
        "samples.",
    )
    time: ColumnKey | None = Field(None, description="The two-way times, if the trace is a table.")
    amplitude: ColumnKey | None = Field(
        None, description="The amplitudes, if the trace is a table."
    )

    def reach(self, points: np.ndarray) -> float:
        """How far from its stated place a trace may be, among traces at these rows of x and y."""
        steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
        return self.max_offset_m or 2 * (np.median(steps[steps > 0]) if steps.any() else 25)


def read_trace(inputs: Inputs, section: str, keys: TraceKeys, default_name: str = "stack") -> Trace:
    path = inputs.path(keys.file)
    low, high = np.sort(np.resize(keys.angle_deg, 2))
    angles = np.linspace(low, high, 11 if high > low else 1)
    if segy.is_segy(path):
        time, amplitude, angles = _from_segy(inputs, section, keys, angles)
    elif traces.is_text_traces(path):
        time, amplitude = _from_text(inputs, section, keys)
    else:
        source = inputs.table(section, keys)
        time = two_way_time(source, keys.time, TIME)
        amplitude = source.required("amplitude", keys.amplitude, "", AMPLITUDE)
    inputs.sketches.append(
        sketches.Curve(keys.name or path.name, amplitude, time, "Amplitude", "Two-way time (ms)")
    )
    return Trace(
        time, amplitude, angles=angles, polarity=keys.polarity, name=keys.name or default_name
    )


def two_way_time(
    source: Source, key: ColumnKey | None, names: Sequence[str], one_way: bool | None = None
) -> np.ndarray:
    """A column of times in ms, doubled if `one_way`, or else if the file says it is one-way."""
    table = source.table
    found = [*table.guess(names), *table.guess(ONE_WAY)]
    two_way = [c for c in found if headings.time_kind(f"{c.said} {c.remark}") != "one-way"]
    chosen = next(iter(two_way or found), None) if len(two_way or found) == 1 else None
    time = source.required("time", key, "ms", names, chosen)
    column = source.taken["time"]
    said = headings.time_kind(f"{column.said} {column.remark}") or headings.time_kind(table.header)
    if one_way is not None and said and one_way != (said == "one-way"):
        source.warn(
            Code.INPUT_INCONSISTENT,
            f"it says that its times are {said}, but one_way says otherwise, and is used.",
        )
    is_one_way = said == "one-way" if one_way is None else one_way
    source.means("one-way time, so doubled" if is_one_way else "two-way time")
    return time * (2 if is_one_way else 1)


def overrides(keys: HeaderKeys) -> Overrides:
    """The keys that the study gives, as the reader takes them."""
    given = keys.model_fields_set & {one.name for one in fields(Overrides)}
    return Overrides(frozenset(type(keys).model_fields), **keys.model_dump(include=given))


def open_seismic(inputs: Inputs, name: str, keys: HeaderKeys) -> segy.SegyFile:
    """A SEG-Y file, with the keys in place of its headers, and warnings of what is unclear."""
    file, system = seismic_files.open_file(inputs.path(name), overrides(keys))
    inputs.findings += file.findings
    inputs.crs = inputs.crs or system
    return file


def header_bytes(file: segy.SegyFile, keys: HeaderKeys) -> tuple[Bytes, Bytes]:
    """Where the line numbers and the coordinates are: as the keys say, or else as found."""
    return seismic_files.header_bytes(file, overrides(keys))


def locate(file: segy.SegyFile, keys: TraceKeys) -> tuple[np.ndarray, str]:
    """The file's traces at the place that the keys name, and a note of how far off they are."""
    lines: tuple = (None, None)
    places = lines
    if (keys.inline, keys.crossline, keys.x_m) != (None,) * 3:
        line_bytes, xy_bytes = header_bytes(file, keys)
        lines, places = tuple(map(file.header, line_bytes)), tuple(map(file.coordinate, xy_bytes))
    return _locate(str(file.path), keys, len(file), lines, places)


def _from_segy(inputs: Inputs, section: str, keys: TraceKeys, angles: object) -> tuple:
    file = open_seismic(inputs, keys.file, keys)
    require(
        not file.is_depth,
        f"{file.path}: its text header says it is in depth, and this model needs time. If it is in "
        "time, give sample_interval_ms.",
    )
    chosen, note = locate(file, keys)
    if keys.gather:
        stated, (low, high) = (
            file.header(keys.angle_byte)[chosen],
            np.sort(np.resize(keys.angle_deg, 2)),
        )
        require(
            0 <= stated.min() <= stated.max() <= 90 and np.unique(stated).size == stated.size,
            f"{file.path}: byte {keys.angle_byte} ({stated.min()} to {stated.max()}) does not hold "
            "one gather's angles. Choose a location, set angle_byte, or convert offsets to angles.",
        )
        live = np.nan_to_num(file.read(chosen)).any(axis=1)
        wanted = (stated >= low) & (stated <= high) & live
        require(wanted.any(), f"{file.path}: it has no live trace at {low:g} to {high:g} degrees.")
        chosen, angles = chosen[wanted], stated[wanted]
        note += f", {chosen.size} angles stacked"
    else:
        _require_one(str(file.path), section, chosen)
    time = _sampling(str(file.path), keys, file.samples, (file.times(chosen[0])[0], file.interval))
    inputs.read.append(
        f"[{section}] {file.path.name}: trace {chosen[0] + 1} of {len(file)}{note}, {_span(time)}"
    )
    _sketch(inputs, file.path.name, file.read, len(file), chosen[0], time)
    return time, _stacked(file.read(chosen)), angles


def _sketch(
    inputs: Inputs, name: str, read: Callable, count: int, chosen: int, time: np.ndarray
) -> None:
    """Keep the traces around the chosen one, to be drawn."""
    near = np.arange(max(chosen - DRAWN, 0), min(chosen + DRAWN + 1, count))
    if near.size > 1:
        axes = "Trace", "Two-way time (ms)"
        inputs.sketches.append(
            sketches.Section(name, read(near), near + 1, time, *axes, chosen + 1)
        )


def _stacked(gather: np.ndarray) -> np.ndarray:
    """The mean of the samples that are data.

    It has no value where a mute at an end takes some angles from the signal, and not others.
    """
    is_data = ~dead_samples(gather)
    is_data |= ~is_data.any(axis=0)  # left for the study to find
    mean = gather.mean(axis=0, where=is_data)
    live = gather != 0
    begun = live.cumsum(axis=1) > 0
    unfinished = live[:, ::-1].cumsum(axis=1)[:, ::-1] > 0
    size = np.abs(gather.mean(axis=0))
    return np.where(~(begun & unfinished).all(axis=0) & (size > 1e-3 * size.max()), np.nan, mean)


def _from_text(inputs: Inputs, section: str, keys: TraceKeys) -> tuple:
    path = inputs.path(keys.file)
    file = traces.read_text_traces(path, keys.position_columns)
    count, positions = file.positions.shape
    chosen, note = _locate(str(path), keys, count, file.pair(False), file.pair(True))
    note += f", after {positions} columns of position"
    _require_one(str(path), section, chosen)
    time = _sampling(str(path), keys, file.amplitudes.shape[1], file.sampling or (None, None))
    inputs.read.append(f"[{section}] {path.name}: trace {chosen[0] + 1}{note}, {_span(time)}")
    _sketch(inputs, path.name, file.amplitudes.__getitem__, count, chosen[0], time)
    return time, file.amplitudes[chosen[0]]


def _locate(
    path: str, keys: TraceKeys, count: int, lines: tuple, places: tuple
) -> tuple[np.ndarray, str]:
    """The traces at the place that the keys name."""
    matches, note = np.ones(count, dtype=bool), ""
    if keys.trace is not None:
        require(keys.trace <= count, f"{path}: there is no trace {keys.trace}; it has {count}.")
        matches &= np.arange(count) == keys.trace - 1
    for name, wanted, numbers in zip(
        ("inline", "crossline"), (keys.inline, keys.crossline), lines, strict=True
    ):
        if wanted is not None:
            if not (matches & (numbers == wanted)).any():
                raise InputError(
                    f"{path}: no trace there has {name} {wanted}; they run from "
                    f"{numbers.min():.0f} to {numbers.max():.0f}. If that looks wrong, set "
                    f"{name}_byte, or use trace = N."
                )
            matches &= numbers == wanted
    require((keys.x_m is None) == (keys.y_m is None), "Give both x_m and y_m.")
    if keys.x_m is not None:
        x, y = places
        distance = np.where(matches, np.hypot(x - keys.x_m, y - keys.y_m), np.inf)
        require(
            distance.min() <= keys.reach(np.column_stack(places)),
            f"{path}: the nearest trace is {distance.min():.0f} m from x_m, y_m. Its x runs from "
            f"{x.min():.0f} to {x.max():.0f}; if that looks wrong, set x_byte and y_byte, "
            "xy_scalar or xy_unit. If the place lies beside the seismic, give max_offset_m.",
        )
        matches, note = distance == distance.min(), f", {distance.min():.0f} m away"
    return np.flatnonzero(matches), note


def _require_one(path: str, section: str, chosen: np.ndarray) -> None:
    require(
        chosen.size == 1,
        f"{path}: {chosen.size} traces match [{section}]. Choose one with inline and crossline, "
        "x_m and y_m, or trace = N; or set gather = true to stack angles.",
    )


def _sampling(path: str, keys: TraceKeys, samples: int, stated: tuple) -> np.ndarray:
    first = stated[0] if keys.first_sample_ms is None else keys.first_sample_ms
    interval = keys.sample_interval_ms or stated[1]
    require(
        first is not None and interval,
        f"{path}: it does not state its times. Give first_sample_ms and sample_interval_ms.",
    )
    return first + interval * np.arange(samples)


def _span(time: np.ndarray) -> str:
    return f"{time[0]:g} to {time[-1]:g} ms in {time.size} samples"
