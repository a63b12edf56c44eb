"""Pick one trace, or stack a gather, from a study's seismic file."""

from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from geozoo.errors import InputError, require
from geozoo.formats import segy, traces
from geozoo.models.layered import Trace
from geozoo.studies.inputs import Inputs
from geozoo.studies.keys import ColumnKey, Pair, Section, TableFile

TIME = ("time", "twt", "t", "two way time", "twtt")
AMPLITUDE = ("amplitude", "amp", "trace", "seismic", "value", "wavelet", "w")


class HeaderKeys(Section):
    inline_byte: int = Field(189, ge=1, le=237)
    crossline_byte: int = Field(193, ge=1, le=237)
    x_byte: int = Field(181, ge=1, le=237)
    y_byte: int = Field(185, ge=1, le=237)


class TraceKeys(TableFile, HeaderKeys):
    name: str | None = None
    polarity: Literal["normal", "reverse"] = "normal"
    angle_deg: NonNegativeFloat | Pair[NonNegativeFloat] = 0.0
    gather: bool = False
    trace: PositiveInt | None = None
    inline: int | None = None
    crossline: int | None = None
    x_m: float | None = None
    y_m: float | None = None
    angle_byte: int = Field(37, ge=1, le=237)
    first_sample_ms: float | None = None
    sample_interval_ms: PositiveFloat | None = None
    time: ColumnKey | None = None
    amplitude: ColumnKey | None = None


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
        time = source.required("time", keys.time, "ms", TIME)
        amplitude = source.required("amplitude", keys.amplitude, "", AMPLITUDE)
    return Trace(
        time, amplitude, angles=angles, polarity=keys.polarity, name=keys.name or default_name
    )


def _from_segy(inputs: Inputs, section: str, keys: TraceKeys, angles: object) -> tuple:
    file = segy.open_segy(inputs.path(keys.file))
    require(
        not file.is_depth or keys.sample_interval_ms,
        f"{file.path}: its text header says it is in depth, and this model needs time. If it is in "
        "time, give sample_interval_ms.",
    )
    file = replace(file, is_depth=False)
    lines = file.header(keys.inline_byte), file.header(keys.crossline_byte)
    places = (
        (file.coordinate(keys.x_byte), file.coordinate(keys.y_byte))
        if keys.x_m is not None
        else lines
    )
    chosen, note = _locate(str(file.path), keys, len(file), lines, places)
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
    return time, _stacked(file.read(chosen)), angles


def _stacked(gather: np.ndarray) -> np.ndarray:
    """The mean, with no value where some traces are muted and others carry signal."""
    live, mean = gather != 0, gather.mean(axis=0)
    begun, unfinished = live.cumsum(axis=1) > 0, live[:, ::-1].cumsum(axis=1)[:, ::-1] > 0
    muted = ~(begun & unfinished).all(axis=0) & (np.abs(mean) > 1e-3 * np.abs(mean).max())
    return np.where(muted, np.nan, mean)


def _from_text(inputs: Inputs, section: str, keys: TraceKeys) -> tuple:
    path = inputs.path(keys.file)
    file = traces.read_text_traces(path)
    positions = tuple(np.pad(file.positions, [(0, 0), (0, 2)]).T[:2])
    chosen, note = _locate(str(path), keys, len(file.amplitudes), positions, positions)
    _require_one(str(path), section, chosen)
    time = _sampling(str(path), keys, file.amplitudes.shape[1], file.sampling or (None, None))
    inputs.read.append(f"[{section}] {path.name}: trace {chosen[0] + 1}{note}, {_span(time)}")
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
        steps = np.hypot(np.diff(x), np.diff(y))
        require(
            distance.min() <= 2 * (np.median(steps[steps > 0]) if steps.any() else 25),
            f"{path}: the nearest trace is {distance.min():.0f} m from x_m, y_m. Its x runs from "
            f"{x.min():.0f} to {x.max():.0f}; if that looks wrong, set x_byte and y_byte.",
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
