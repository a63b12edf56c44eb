"""Write a line or a cube as NetCDF and SEG-Y, a box of traces at a time and in any order."""

import io
from collections.abc import Buffer, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO

import h5netcdf
import numpy as np
from segyio import TraceField

from geozoo import _interrupts
from geozoo.formats import crs, placement
from geozoo.formats.lattice import Lattice
from geozoo.formats.segy import FILE_HEADER, TRACE_HEADER, SegyFile
from geozoo.formats.segy_writer import from_geometry, padding, put, write_segy

type Box = tuple[slice, slice]
LIVE, DEAD = 1, 2  # SEG-Y's trace identification codes
# The first and last bytes that describe the samples: lags, mutes, counts, weighting and scalar.
OF_THE_SAMPLES = ((105, 118), (169, 170), (215, 216))


@dataclass(frozen=True)
class Output:
    """One with samples is also a SEG-Y file of its name. One without is a map."""

    name: str
    about: str
    unit: str
    has_samples: bool = True


def boxes(shape: tuple[int, ...], traces: int) -> list[Box]:
    """Whole inlines, or parts of one, that hold up to this many traces."""
    rows = max(traces // shape[1], 1)
    return [
        (slice(i, min(i + rows, shape[0])), slice(j, min(j + traces, shape[1])))
        for i in range(0, shape[0], rows)
        for j in range(0, shape[1], traces)
    ]


def volume_bytes(nodes: int, samples: int, outputs: Sequence[Output]) -> int:
    """The size of all the files."""
    coordinates = 16
    each = sum(8 * samples + TRACE_HEADER if one.has_samples else 4 for one in outputs)
    return nodes * (each + coordinates)


class _ForgivingFile(io.FileIO):
    """HDF5 crashes the process if a write fails under it, so this keeps the error for later."""

    error: OSError | None = None

    def write(self, content: Buffer) -> int:
        whole = memoryview(content).cast("B")
        done = 0
        try:
            while done < len(whole) and not self.error:
                done += super().write(whole[done:])
        except OSError as error:
            self.error = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = error
            return size or 0

    def raise_failure(self) -> None:
        if self.error:
            raise self.error


@dataclass(frozen=True, eq=False)
class Layout:
    """Where the traces lie. `lines` holds each node's inline and crossline, as its header does.

    With a `source`, each trace keeps the header that it has there, and so its unit.
    """

    lattice: Lattice
    lines: np.ndarray
    source: SegyFile | None = None
    crs: str | None = None

    @property
    def length_unit(self) -> float:
        return self.source.length_unit if self.source else 1.0


@contextmanager
def volume_writer(
    netcdf: Path, layout: Layout, time: np.ndarray, outputs: Sequence[Output]
) -> Iterator["_Writer"]:
    """The SEG-Y files lie beside `netcdf`."""
    with ExitStack() as stack:
        disk = stack.enter_context(_ForgivingFile(netcdf, "w+"))
        with _interrupts.postponed():  # nor may KeyboardInterrupt be raised under HDF5
            grid = h5netcdf.File(disk, "w")
            stack.callback(_interrupts.postponed()(grid.close))
            _declare(grid, layout, time, outputs)
        disk.raise_failure()
        files: dict[str, BinaryIO] = {}
        for one in (one for one in outputs if one.has_samples):
            path = netcdf.with_name(f"{one.name}.sgy")
            _start(path, layout, time, f"{one.about} {one.unit}".strip())
            files[one.name] = stack.enter_context(path.open("rb+"))
        yield _Writer(grid, disk, files, layout, padding(time))
    disk.raise_failure()


def _start(path: Path, layout: Layout, time: np.ndarray, title: str) -> None:
    """A file of one blank trace, whose headers name the unit and the system."""
    furthest = [np.abs(values).max(keepdims=True)[0] for values in _geometry(layout)]
    like = replace(from_geometry(1, furthest), system=layout.crs, length_unit=layout.length_unit)
    write_segy(path, np.zeros((1, time.size)), time, title, like=like)


class _Writer:
    def __init__(
        self,
        grid: Any,
        disk: _ForgivingFile,
        files: dict[str, BinaryIO],
        layout: Layout,
        zeros: int,
    ) -> None:
        self.grid = grid
        self.disk = disk
        self.files = files
        self.layout = layout
        self.zeros = zeros  # before each trace of SEG-Y
        self.geometry = _geometry(layout)
        self.exists = layout.lattice.trace >= 0
        self.before = (self.exists.cumsum() - self.exists.ravel()).reshape(self.exists.shape)
        first = next(iter(files.values()))
        first.seek(FILE_HEADER)
        self.blank = np.frombuffer(first.read(TRACE_HEADER), np.uint8)

    def write(self, box: Box, values: Mapping[str, np.ndarray]) -> None:
        """A row for each node of the box. SEG-Y holds NaN as zero, and marks a trace of it dead."""
        exists = self.exists[box]
        headers = self._headers(box)
        for name, rows in values.items():
            with _interrupts.postponed():
                self.grid[name][box] = rows.reshape(exists.shape + rows.shape[1:])
            self.disk.raise_failure()
            if name in self.files:
                traces = rows[exists.ravel()]
                is_blank = np.isnan(traces)
                kinds = np.where(is_blank.all(axis=1), DEAD, LIVE)
                put(headers, TraceField.TraceIdentificationCode, ">i2", kinds)
                padded = np.pad(np.where(is_blank, 0, traces), [(0, 0), (self.zeros, 0)])
                samples = np.ascontiguousarray(padded, ">f4").view(np.uint8)
                records = np.hstack([headers, samples])
                self.files[name].seek(FILE_HEADER + int(self.before[box][0, 0]) * records.shape[1])
                self.files[name].write(records)

    def _headers(self, box: Box) -> np.ndarray:
        """The source's own, with the new times, and the place at the standard bytes too."""
        exists = self.exists[box]
        source = self.layout.source
        headers = np.tile(self.blank, (int(exists.sum()), 1))
        if source:
            headers = source.big_endian_headers(self.layout.lattice.trace[box][exists])
            for first, last in OF_THE_SAMPLES:
                headers[:, first - 1 : last] = self.blank[first - 1 : last]
            if source.scalar is not None:
                put(
                    headers,
                    TraceField.SourceGroupScalar,
                    ">i2",
                    np.full(len(headers), source.scalar),
                )
        scalar = np.ascontiguousarray(headers[:, TraceField.SourceGroupScalar - 1 :][:, :2])
        scalar = scalar.view(">i2")[:, 0].astype(float)
        size = np.abs(scalar).clip(1) ** np.sign(scalar)
        inline, crossline, east, north = (one[box][exists] for one in self.geometry)
        put(headers, TraceField.TRACE_SEQUENCE_FILE, ">i4", self.before[box][exists] + 1)
        put(headers, TraceField.INLINE_3D, ">i4", inline)
        put(headers, TraceField.CROSSLINE_3D, ">i4", crossline)
        put(headers, TraceField.CDP_X, ">i4", east / size)
        put(headers, TraceField.CDP_Y, ">i4", north / size)
        return headers


def _geometry(layout: Layout) -> list[np.ndarray]:
    lattice = layout.lattice
    return [*layout.lines, lattice.east / layout.length_unit, lattice.north / layout.length_unit]


def _declare(grid: Any, layout: Layout, time: np.ndarray, outputs: Sequence[Output]) -> None:
    axes = {"inline": layout.lattice.inline, "crossline": layout.lattice.crossline, "time": time}
    grid.dimensions = {name: values.size for name, values in axes.items()}
    for name, values in axes.items():
        grid.create_variable(name, (name,), data=values)
    grid["time"].attrs.update(units="ms", long_name="two-way time")
    for name, values in zip("xy", _geometry(layout)[2:], strict=True):
        variable = grid.create_variable(name, ("inline", "crossline"), data=values)
        variable.attrs.update(placement.axis_attributes(name, layout.length_unit))
    shared = {"coordinates": "x y"}
    if layout.crs:
        grid.create_variable("crs", (), "i4").attrs.update(crs.cf_attributes(layout.crs))
        shared["grid_mapping"] = "crs"
    for one in outputs:
        dims = tuple(axes)[: 2 + one.has_samples]
        variable = grid.create_variable(one.name, dims, np.float32, fillvalue=np.nan)
        variable.attrs.update(long_name=one.about, units=one.unit or "1", **shared)
