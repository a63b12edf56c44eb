"""A study's seismic line or cube, and its wavelet."""

from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field, PositiveFloat

from geozoo.errors import require
from geozoo.formats import segy
from geozoo.formats.lattice import Lattice, read_lattice
from geozoo.models.layered import Wavelet
from geozoo.studies.inputs import Inputs
from geozoo.studies.keys import Section, TableFile
from geozoo.studies.seismic import AMPLITUDE, TIME, HeaderKeys

LEAST_SPACING = 1.01  # m: any closer, and the coordinates are line numbers


class WaveletKeys(Section):
    ricker_hz: PositiveFloat | None = None
    ormsby_hz: list[float] | None = Field(None, min_length=4, max_length=4)
    wavelet_file: str | None = None
    phase_deg: float = 0.0
    noise_rms: PositiveFloat | None = None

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
        inputs.warnings.append(
            f"The wavelet in {source.table.path.name} peaks {peak:g} ms after its time zero, which "
            "is taken as the reflector. If it is zero phase, centre its times."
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
    file = segy.open_segy(path)
    file = replace(file, is_depth=domain == "depth") if domain else file
    delays = file.header(segy.TraceField.DelayRecordingTime)
    require(not np.ptp(delays), f"{path}: its traces start at different times. Export it again.")
    require(
        file.header(segy.TraceField.CoordinateUnits, 0) not in (2, 3, 4),
        f"{path}: byte 89 says that its coordinates are angles. Export it in a projection.",
    )
    lattice = read_lattice(
        file, (keys.inline_byte, keys.crossline_byte), (keys.x_byte, keys.y_byte)
    )
    kept = []
    for label, numbers, span in (
        ("inlines", lattice.inline, inlines),
        ("crosslines", lattice.crossline, crosslines),
    ):
        kept.append((numbers >= min(span or numbers)) & (numbers <= max(span or numbers)))
        require(
            kept[-1].any(), f"{path}: its {label} are {numbers[0]} to {numbers[-1]}, not {span}."
        )
    lattice = lattice.crop(*kept)
    require((lattice.trace >= 0).any(), f"{path}: it has no traces on these lines.")
    return file, lattice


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


def unmuted(traces: np.ndarray) -> np.ndarray:
    """With NaN for nulls, dead traces, and runs of zeros that cut into the signal at either end."""
    traces = np.where(np.abs(traces) < 1e29, traces, np.nan)
    size, muted = np.nan_to_num(np.abs(traces)), np.zeros(traces.shape, bool)
    for way in (slice(None), slice(None, None, -1)):
        first = (size[:, way] > 0).argmax(axis=1)[:, None]
        is_abrupt = np.take_along_axis(size[:, way], first, 1) > 1e-4 * size.max(
            axis=1, keepdims=True
        )
        muted[:, way] |= (np.arange(size.shape[1]) < first) & is_abrupt & (first > 1)
    return np.where(muted | ~size.any(axis=1, keepdims=True), np.nan, traces)
