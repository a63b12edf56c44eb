"""A study's seismic line or cube, and its wavelet."""

from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field, PositiveFloat

from geozoo.errors import require
from geozoo.formats import crs, segy, seismic_files
from geozoo.formats.lattice import Lattice
from geozoo.models.layered import Wavelet
from geozoo.reports import sketches
from geozoo.results.codes import Code
from geozoo.studies.inputs import Inputs
from geozoo.studies.keys import Section, TableFile
from geozoo.studies.seismic import (
    AMPLITUDE,
    TIME,
    HeaderKeys,
    header_bytes,
    open_seismic,
    overrides,
)

LEAST_SPACING = 1.01  # m: any closer, and the coordinates are line numbers
DRAWN = 400  # traces


class WaveletKeys(Section):
    ricker_hz: PositiveFloat | None = Field(
        None,
        description="The peak frequency of a Ricker wavelet. Give the wavelet in one way only.",
    )
    ormsby_hz: list[float] | None = Field(
        None,
        min_length=4,
        max_length=4,
        description="The four corner frequencies of an Ormsby wavelet.",
    )
    wavelet_file: str | None = Field(
        None, description="A table of the wavelet's time and amplitude."
    )
    phase_deg: float = Field(0.0, description="A rotation of the wavelet's phase.")
    noise_rms: PositiveFloat | None = Field(
        None,
        description="The root mean square of the noise, in the trace's own units. By default a "
        "stack takes its tie's, and a well path study uses `signal_to_noise`.",
    )

    @property
    def wavelets_given(self) -> int:
        return sum(key is not None for key in (self.ricker_hz, self.ormsby_hz, self.wavelet_file))


def read_wavelet(inputs: Inputs, keys: WaveletKeys) -> Wavelet:
    """Before any rotation of its phase."""
    if keys.ricker_hz:
        return Wavelet.ricker(keys.ricker_hz)
    if keys.ormsby_hz:
        return Wavelet.ormsby(*keys.ormsby_hz)
    source = inputs.table("wavelet_file", TableFile(file=str(keys.wavelet_file)))
    require(
        len(source.table.columns) >= 2,
        f"{source.table.path}: a wavelet needs times and amplitudes.",
    )
    time = source.required("time", None if source.table.guess(TIME) else 1, "ms", TIME)
    amplitude = source.required(
        "amplitude", None if source.table.guess(AMPLITUDE) else 2, "", AMPLITUDE
    )
    if time[0] >= 0 and (peak := time[np.nanargmax(np.abs(amplitude))]) > 0.3 * time[-1]:
        inputs.warn(
            Code.INPUT_ASSUMED,
            f"The wavelet in {source.table.path.name} peaks {peak:g} ms after its time zero, which "
            "is taken as the reflector. If it is zero phase, centre its times.",
        )
    return Wavelet(time, amplitude, source.table.path.name)


def open_volume(
    inputs: Inputs,
    name: str,
    keys: HeaderKeys,
    domain: Literal["time", "depth"] | None,
    inlines: list[int] | None = None,
    crosslines: list[int] | None = None,
) -> tuple[segy.SegyFile, Lattice]:
    path = inputs.path(name)
    require(segy.is_segy(path), f"{path}: a line or a cube must be SEG-Y.")
    file = open_seismic(inputs, name, keys)
    file = replace(file, is_depth=domain == "depth") if domain else file
    lattice, findings = seismic_files.arrange(file, overrides(keys), inlines, crosslines)
    inputs.findings += findings
    line_bytes, xy_bytes = header_bytes(file, keys)
    inputs.read.append(
        f"{path.name}: in {'depth' if file.is_depth else 'time'}; lines at bytes {line_bytes[0]} "
        f"and {line_bytes[1]}; x and y at {xy_bytes[0]} and {xy_bytes[1]}, in "
        f"{'metres' if file.length_unit == 1 else 'feet'}"
        + (f" of {crs.name(inputs.crs)}" if inputs.crs else "")
    )
    _sketch(inputs, file, lattice)
    return file, lattice


def _sketch(inputs: Inputs, file: segy.SegyFile, lattice: Lattice) -> None:
    """Keep the survey's edge and its middle line, to be drawn."""
    xy = np.stack([lattice.east, lattice.north], axis=-1)
    edge = np.vstack([xy[0], xy[:, -1], xy[-1, ::-1], xy[::-1, 0]])
    if edge.any():
        inputs.sketches.append(sketches.Points(file.path.name, edge, style="line"))
    if lattice.trace.shape[1] == 1:
        traces, numbers, along = lattice.trace[:, 0], lattice.inline, "Inline or trace"
    else:
        middle = len(lattice.trace) // 2
        traces, numbers = lattice.trace[middle], lattice.crossline
        along = f"Crossline, on inline {lattice.inline[middle]}"
    some = slice(None, None, 1 + traces.size // DRAWN)
    amplitudes = np.where(traces[some, None] < 0, np.nan, file.read(traces[some].clip(0)))
    down = "Depth (m)" if file.is_depth else "Two-way time (ms)"
    section = sketches.Section(
        file.path.name, amplitudes, numbers[some], file.times(0), along, down
    )
    inputs.sketches.append(section)


def regular_frame(file: segy.SegyFile, lattice: Lattice) -> tuple[np.ndarray, np.ndarray]:
    """The first trace's place, and a step along each axis that has several."""
    origin, axes, miss = lattice.frame()
    steps = axes[np.array(lattice.trace.shape) > 1]
    spacing = np.linalg.svd(steps, compute_uv=False).min(initial=np.inf)
    require(
        LEAST_SPACING < spacing < np.inf,
        f"{file.path}: this needs several traces, with coordinates in metres that span its line or "
        "area. Set x_byte and y_byte.",
    )
    require(
        miss <= spacing,
        f"{file.path}: its traces lie up to {miss:.0f} m off a straight, even grid. Check x_byte "
        "and y_byte, or choose a straight part with inlines, which on an unnumbered line counts "
        "traces.",
    )
    return origin, steps
