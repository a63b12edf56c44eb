"""An open SEG-Y file's traces as a labelled array."""

from typing import Any

import numpy as np
import xarray as xr

from geozoo.errors import InputError, require
from geozoo.formats import seismic_files
from geozoo.formats.segy import SegyFile
from geozoo.formats.seismic_files import Overrides
from geozoo.results.findings import texts
from geozoo.results.units import in_units

MAX_SAMPLES = 250_000_000
TRACES_AT_ONCE = 2000


def on_lattice(
    file: SegyFile, given: Overrides, inlines: list[int] | None, crosslines: list[int] | None
) -> xr.DataArray:
    """Over inline, crossline and the vertical axis."""
    seismic_files.require_common_axes(file)
    try:
        lattice, findings = seismic_files.arrange(file, given, inlines, crosslines)
    except InputError as error:
        raise InputError(f"{error} To read the traces in their order, give gather=True.") from None
    dims = ("inline", "crossline")
    coords = {
        "inline": lattice.inline,
        "crossline": lattice.crossline,
        "x": (dims, lattice.east, in_units("m")),
        "y": (dims, lattice.north, in_units("m")),
    }
    return _array(file, lattice.trace, dims, coords, texts([*file.findings, *findings]))


def in_file_order(
    file: SegyFile,
    given: Overrides,
    inlines: list[int] | None,
    crosslines: list[int] | None,
    offset_byte: int,
) -> xr.DataArray:
    """Over trace and the vertical axis."""
    seismic_files.require_common_axes(file)
    line_bytes, xy_bytes = seismic_files.header_bytes(file, given)
    inline, crossline = map(file.header, line_bytes)
    is_kept = np.ones(len(file), bool)
    for numbers, span in ((inline, inlines), (crossline, crosslines)):
        if span:
            is_kept &= (span[0] <= numbers) & (numbers <= span[1])
    require(is_kept.any(), f"{file.path}: it has no traces on these lines.")
    index = np.flatnonzero(is_kept)
    coords = {
        "trace": index + 1,
        "inline": ("trace", inline[index]),
        "crossline": ("trace", crossline[index]),
        "x": ("trace", file.coordinate(xy_bytes[0])[index], in_units("m")),
        "y": ("trace", file.coordinate(xy_bytes[1])[index], in_units("m")),
        "offset": ("trace", file.header(offset_byte, index)),
    }
    return _array(file, index, ("trace",), coords, texts(file.findings))


def _array(
    file: SegyFile,
    index: np.ndarray,
    dims: tuple[str, ...],
    coords: dict[str, Any],
    warnings: list[str],
) -> xr.DataArray:
    """The traces at these places in the file, where -1 stands for none."""
    require(
        index.size * file.samples <= MAX_SAMPLES,
        f"{file.path}: {index.size:,} traces of {file.samples:,} samples is over the limit of "
        f"{MAX_SAMPLES:,} values. Read a part, with inlines and crosslines.",
    )
    values = np.full((index.size, file.samples), np.nan)
    live = np.flatnonzero(index >= 0)
    for start in range(0, live.size, TRACES_AT_ONCE):
        rows = live[start : start + TRACES_AT_ONCE]
        values[rows] = file.read(index.flat[rows])
    axis, unit = ("depth", "m") if file.is_depth else ("time", "ms")
    return xr.DataArray(
        values.reshape(*index.shape, -1),
        coords | {axis: (axis, file.times(0), in_units(unit))},
        (*dims, axis),
        name="amplitude",
        attrs={"warnings": warnings},
    )
