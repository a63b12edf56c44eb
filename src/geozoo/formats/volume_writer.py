"""Write a line or a cube as NetCDF and SEG-Y, a box of traces at a time and in any order."""

import io
from collections.abc import Buffer, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import h5netcdf
import numpy as np
from segyio import TraceField

from geozoo import _interrupts
from geozoo.formats.lattice import Lattice
from geozoo.formats.segy import FILE_HEADER, TRACE_HEADER, write_segy

type Box = tuple[slice, slice]
LIVE, DEAD = 1, 2  # SEG-Y's trace identification codes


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


@contextmanager
def volume_writer(
    netcdf: Path, lattice: Lattice, lines: np.ndarray, time: np.ndarray, outputs: Sequence[Output]
) -> Iterator["_Writer"]:
    """The SEG-Y files lie beside `netcdf`. `lines` holds each node's numbers for their headers."""
    with ExitStack() as stack:
        disk = stack.enter_context(_ForgivingFile(netcdf, "w+"))
        with _interrupts.postponed():  # nor may KeyboardInterrupt be raised under HDF5
            grid = h5netcdf.File(disk, "w")
            stack.callback(_interrupts.postponed()(grid.close))
            _declare(grid, lattice, time, outputs)
        disk.raise_failure()
        files: dict[str, BinaryIO] = {}
        for one in (one for one in outputs if one.has_samples):
            path, title = netcdf.with_name(f"{one.name}.sgy"), f"{one.about} {one.unit}".strip()
            furthest = [
                np.abs(values).max(keepdims=True)[0] for values in _geometry(lattice, lines)
            ]
            write_segy(path, np.zeros((1, time.size)), time, title, furthest)
            files[one.name] = stack.enter_context(path.open("rb+"))
        yield _Writer(grid, disk, files, lattice, lines)
    disk.raise_failure()


class _Writer:
    def __init__(
        self,
        grid: Any,
        disk: _ForgivingFile,
        files: dict[str, BinaryIO],
        lattice: Lattice,
        lines: np.ndarray,
    ) -> None:
        self.grid = grid
        self.disk = disk
        self.files = files
        self.geometry = _geometry(lattice, lines)
        self.exists = lattice.trace >= 0
        self.before = (self.exists.cumsum() - self.exists.ravel()).reshape(self.exists.shape)
        first = next(iter(files.values()))
        first.seek(FILE_HEADER)
        self.header = np.frombuffer(first.read(TRACE_HEADER), np.uint8)

    def write(self, box: Box, values: Mapping[str, np.ndarray]) -> None:
        """A row for each node of the box. NaN marks a dead trace, which SEG-Y holds as zeros."""
        exists = self.exists[box]
        for name, rows in values.items():
            with _interrupts.postponed():
                self.grid[name][box] = rows.reshape(exists.shape + rows.shape[1:])
            self.disk.raise_failure()
            if name in self.files:
                records = self._records(box, rows[exists.ravel()])
                self.files[name].seek(FILE_HEADER + int(self.before[box][0, 0]) * records.shape[1])
                self.files[name].write(records)

    def _records(self, box: Box, traces: np.ndarray) -> np.ndarray:
        records = np.empty((len(traces), TRACE_HEADER + 4 * traces.shape[1]), np.uint8)
        records[:, :TRACE_HEADER] = self.header
        records[:, TRACE_HEADER:] = np.nan_to_num(traces).astype(">f4").view(np.uint8)
        fineness = -self.header[TraceField.SourceGroupScalar - 1 :][:2].view(">i2")[0]
        inline, crossline, east, north = (one[box][self.exists[box]] for one in self.geometry)
        for byte, kind, column in (
            (TraceField.TRACE_SEQUENCE_FILE, ">i4", self.before[box][self.exists[box]] + 1),
            (
                TraceField.TraceIdentificationCode,
                ">i2",
                np.where(np.isnan(traces[:, 0]), DEAD, LIVE),
            ),
            (TraceField.INLINE_3D, ">i4", inline),
            (TraceField.CROSSLINE_3D, ">i4", crossline),
            (TraceField.CDP_X, ">i4", east * fineness),
            (TraceField.CDP_Y, ">i4", north * fineness),
        ):
            field = np.round(column).astype(kind)[:, None].view(np.uint8)
            records[:, byte - 1 : byte - 1 + field.shape[1]] = field
        return records


def _geometry(lattice: Lattice, lines: np.ndarray) -> list[np.ndarray]:
    return [*lines, lattice.east, lattice.north]


def _declare(grid: Any, lattice: Lattice, time: np.ndarray, outputs: Sequence[Output]) -> None:
    axes = {"inline": lattice.inline, "crossline": lattice.crossline, "time": time}
    grid.dimensions = {name: values.size for name, values in axes.items()}
    for name, values in axes.items():
        grid.create_variable(name, (name,), data=values)
    grid["time"].attrs.update(units="ms", long_name="two-way time")
    for name, values in (("x", lattice.east), ("y", lattice.north)):
        grid.create_variable(name, ("inline", "crossline"), data=values).attrs["units"] = "m"
    for one in outputs:
        dims = tuple(axes)[: 2 + one.has_samples]
        variable = grid.create_variable(one.name, dims, np.float32, fillvalue=np.nan)
        variable.attrs.update(long_name=one.about, units=one.unit or "1", coordinates="x y")
