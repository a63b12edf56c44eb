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
