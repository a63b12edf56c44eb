"""An impedance study's seismic: one trace, a line or a cube."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydantic import Field

from geozoo.errors import InputError, require
from geozoo.formats import segy
from geozoo.formats.lattice import Lattice
from geozoo.formats.volume_writer import Layout
from geozoo.models.layered import Trace
from geozoo.physics.dead_samples import dead_samples
from geozoo.studies.inputs import Inputs
from geozoo.studies.keys import Pair
from geozoo.studies.seismic import TraceKeys, header_bytes, locate, open_seismic, read_trace
from geozoo.studies.tie.keys import OWN_KEYS
from geozoo.studies.volumes import open_volume

MAX_TRACES, SEARCHED = 20_000_000, 500


class SeismicKeys(TraceKeys):
    inlines: Pair[int] | None = Field(
        None, description="The first and last inlines to invert. By default all are inverted."
    )
    crosslines: Pair[int] | None = Field(
        None, description="The first and last crosslines to invert. By default all are inverted."
    )


@dataclass(frozen=True, eq=False)
class Volume:
    """The traces' places, and the node whose trace the report shows. One trace has no `file`."""

    lattice: Lattice
    lines: np.ndarray  # each node's inline and crossline in the file's own headers
    shown: tuple[int, ...] = (0, 0)
    file: segy.SegyFile | None = None
    crs: str | None = None
    single: tuple[segy.SegyFile, int] | None = None  # one trace's file, and its place there

    @property
    def layout(self) -> Layout:
        """For the files that are written."""
        if self.single:
            file, index = self.single
            lattice = replace(self.lattice, trace=np.full((1, 1), index))
            return Layout(lattice, self.lines, file, self.crs)
        return Layout(self.lattice, self.lines, self.file, self.crs)

    def read(self, box: Any) -> np.ndarray:
        """A row for each node, with NaN where it is missing, dead or muted."""
        assert self.file is not None
        index = self.lattice.trace[box].ravel()
        traces = self.file.read(index.clip(0))
        traces[dead_samples(traces)] = np.nan
        traces[index < 0] = np.nan
        return traces

    def name(self, node: tuple) -> str:
        """Of one trace."""
        if self.lines.any():
            return "inline {}, crossline {}".format(*(numbers[node] for numbers in self.lines))
        return f"trace {self.lattice.trace[node] + 1}"

    def nodes_by_preference(self) -> np.ndarray:
        """Those nearest the middle, and then a few from everywhere."""
        nodes = np.argwhere(self.lattice.trace >= 0)
        middle = np.array(self.lattice.trace.shape) // 2
        order = np.hypot(*(nodes - middle).T).argsort(kind="stable")
        return nodes[np.r_[order[:SEARCHED], order[:: order.size // SEARCHED + 1]]]


def read_seismic(inputs: Inputs, keys: SeismicKeys, window: Any) -> tuple[Trace, Volume]:
    """The one trace that the keys name or the file holds, or else a typical one near the middle.

    The `window` is None if it is not yet known where that lies.
    """
    path, ranges = inputs.path(keys.file), (keys.inlines, keys.crosslines)
    file = open_seismic(Inputs(inputs.folder), keys.file, keys) if segy.is_segy(path) else None
    if keys.model_fields_set & OWN_KEYS["seismic"] or keys.gather or not file or len(file) == 1:
        require(
            ranges == (None, None),
            "inlines and crosslines crop a SEG-Y line or cube. Give them, or the place of one "
            "trace, and not both.",
        )
        trace = read_trace(inputs, "seismic", keys)
        amplitude = np.where(dead_samples(trace.amplitude), np.nan, trace.amplitude)
        return replace(trace, amplitude=amplitude), replace(_one_node(file, keys), crs=inputs.crs)
    file, lattice = open_volume(inputs, keys.file, keys, None, *ranges)
    require(
        not file.is_depth,
        f"{path}: its text header says it is in depth, and this model needs time. If it is in "
        "time, give sample_interval_ms.",
    )
    require(
        lattice.trace.size <= MAX_TRACES,
        f"{path}: the limit is {MAX_TRACES:,} traces. Crop it with inlines and crosslines.",
    )
    index, time = lattice.trace.clip(0), file.times(0)
    lines = np.array([file.header(byte)[index] for byte in header_bytes(file, keys)[0]])
    inputs.read.append(
        f"[seismic] {path.name}: {(lattice.trace >= 0).sum():,} traces on {index.shape[0]} by "
        f"{index.shape[1]} lines, {time[0]:g} to {time[-1]:g} ms in {time.size} samples"
    )
    volume = Volume(lattice, lines, file=file, crs=inputs.crs)
    shown = _typical(volume, time, window)
    trace = Trace(time, volume.read(shown)[0], name=volume.name(shown))
    return trace, replace(volume, shown=shown)


def _typical(volume: Volume, time: np.ndarray, window: Any) -> tuple[int, ...]:
    """The node nearest the middle whose trace is live in the window, and of ordinary strength."""
    inside = (time >= window[0]) & (time <= window[1]) if window else np.zeros(0, bool)
    nodes = volume.nodes_by_preference()
    if inside.sum() < 2:  # the problem says what is wrong with such a window
        return tuple(nodes[0].tolist())
    traces = volume.read(tuple(nodes.T))
    peak = np.where(
        np.ptp(traces[:, inside], axis=1) > 0, np.nan_to_num(np.abs(traces)).max(axis=1), np.nan
    )
    if not np.isfinite(peak).any():
        dead = time[inside][np.isnan(traces[0, inside])]
        times = f", as from {dead[0]:g} to {dead[-1]:g} ms at the middle one" if dead.size else ""
        raise InputError(
            f"The traces are dead or muted in the window{times}. Move inversion.window_ms off "
            "the mute."
        )
    return tuple(nodes[(np.abs(np.log(peak / np.nanmedian(peak))) < 0.5).argmax()].tolist())


def _one_node(file: segy.SegyFile | None, keys: SeismicKeys) -> Volume:
    """Where the chosen trace lies, if its file says."""
    lines, xy = np.ones((2, 1, 1), int), np.zeros((2, 1, 1))
    if file:
        index, (line_bytes, xy_bytes) = locate(file, keys)[0][0], header_bytes(file, keys)
        lines[:, 0, 0] = [file.header(byte, index) for byte in line_bytes]
        xy[:, 0, 0] = [file.coordinate(byte)[index] for byte in xy_bytes]
    lattice = Lattice(lines[0, 0], lines[1, 0], np.zeros((1, 1), int), *xy)
    return Volume(lattice, lines, single=(file, int(index)) if file else None)
