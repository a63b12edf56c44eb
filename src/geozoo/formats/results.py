"""The saved result: an ArviZ NetCDF file whose root attributes say how it was made."""

import json
import platform
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

import numpy as np
import xarray as xr

from geozoo.errors import InputError, require
from geozoo.formats.text import require_file
from geozoo.results.groups import Format, Root

FORMAT_VERSION = 1
LARGE = 10_000  # values
SAMPLED = 50  # draws
MOST_SDS = 1e4  # the size of a value, under which rounding moves it by a thousandth of its sd
MANY_ZEROS = 0.1  # as beyond an outline, where compression is worth its time
PACKAGES = ("geozoo", "pymc", "pytensor", "nutpie", "arviz", "numba", "numpy", "scipy", "xarray")


def versions() -> dict[str, str]:
    """The versions of Python and of the packages that a result depends on."""
    return {"python": platform.python_version()} | {p: metadata.version(p) for p in PACKAGES}


def save(result: xr.DataTree, path: Path) -> None:
    """Write a result, with the format version, and its nested attributes as JSON."""
    stored = result.copy()
    stored.attrs = Format(format_version=FORMAT_VERSION).stored() | {
        key: json.dumps(value) if key in Root.nested else value
        for key, value in result.attrs.items()
    }
    write_netcdf(stored, path)


def halve(result: xr.DataTree) -> None:
    """Round its large arrays of draws to single precision, in which they are then saved.

    An array whose draws differ only in their last digits is left alone.
    """
    for variable in _large_draws(result, np.float64):
        some = np.nan_to_num(variable.values[0, :SAMPLED], posinf=0, neginf=0)
        if np.abs(some).max() < MOST_SDS * np.std(some, axis=0).mean():
            for chain in variable.values:
                chain[:] = chain.astype(np.float32)
            variable.encoding = {"dtype": "float32"}
            if (some == 0).mean() > MANY_ZEROS:
                variable.encoding |= {"zlib": True, "complevel": 1}


def _large_draws(result: xr.DataTree, dtype: type) -> Iterator[xr.Variable]:
    for group in result.children.values():
        for variable in group.variables.values():
            is_drawn = variable.dims[:2] == ("chain", "draw")
            if is_drawn and variable.dtype == dtype and variable.size >= LARGE:
                yield variable


def write_netcdf(data: xr.DataTree | xr.Dataset, path: Path) -> None:
    """Write by way of memory, since HDF5 crashes the process if the disk fills under it."""
    path.write_bytes(data.to_netcdf(engine="h5netcdf"))


def root_of(path: Path) -> Root | None:
    """How a saved result was made, without reading its draws. None if the file is not one."""
    try:
        with xr.open_dataset(path, engine="h5netcdf") as stored:
            stored.attrs.update({key: json.loads(stored.attrs[key]) for key in Root.nested})
            return Root.read(stored)
    except (OSError, ValueError, KeyError, TypeError):
        return None


def load(path: Path) -> xr.DataTree:
    """Read a result that `save` wrote, in this format version or an earlier one."""
    require_file(path)
    try:
        result = xr.load_datatree(path, engine="h5netcdf")
    except (OSError, ValueError, KeyError):
        raise InputError(f"{path}: it is damaged or not NetCDF. Run the study again.") from None
    version = Format.read(result).format_version
    if version is None:
        raise InputError(f"{path}: this is not a result that `geozoo run` saved.")
    require(
        version <= FORMAT_VERSION,
        f"{path}: a newer geozoo saved it, in format {version}. Upgrade geozoo to open it.",
    )
    result.attrs.update({key: json.loads(result.attrs[key]) for key in Root.nested})
    for variable in _large_draws(result, np.float32):
        variable.data = variable.values.astype(float)  # so that sums are as they were in the run
    return result
