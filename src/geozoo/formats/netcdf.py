"""A NetCDF file as a grid, or as a table with a row for each node."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from geozoo.errors import InputError, require
from geozoo.formats import cf, crs, georeference, pam, units
from geozoo.formats.grid import Grid, require_size

MAX_NODES = 2_000_000
MAX_VALUES = 100_000_000
_ENGINES = {b"\x89HDF": "h5netcdf", b"CDF\x01": "scipy", b"CDF\x02": "scipy"}


class Cells(Sequence):
    """Numbers as a table's text cells, made only when they are asked for."""

    def __init__(self, values: np.ndarray) -> None:
        self.values = values

    def __len__(self) -> int:
        return self.values.size

    def __getitem__(self, row: Any) -> Any:
        value = self.values[row]
        return Cells(value) if np.ndim(value) else "" if np.isnan(value) else f"{value:.15g}"


class Variable(NamedTuple):
    """A coordinate or a variable, at every node."""

    name: str
    unit: str
    cells: Cells
    remark: str
    is_down: bool


def is_netcdf(path: Path) -> bool:
    return _magic(path) in _ENGINES


def read_nodes(path: Path) -> tuple[list[Variable], str | None, georeference.Vertical, str | None]:
    """Each coordinate and variable on the largest grid.

    With them come the coordinate system, and the variable's name if there is only one.
    """
    with _opened(path) as file:
        numeric = {k: v for k, v in file.variables.items() if v.dtype.kind in "biuf" and v.ndim}
        require(numeric, f"{path}: it holds no array of numbers.")
        grid = max(numeric.values(), key=lambda variable: variable.size)
        on_grid = {k: v for k, v in numeric.items() if set(v.dims) <= set(grid.dims)}
        maps = [k for k, v in file.data_vars.items() if _is_map(file, v)]
        choice = f', or choose one grid, as in sheet = "{maps[0]}"' if maps else ""
        require(
            0 < grid.size <= MAX_NODES,
            f"{path}: it has {grid.size:,} nodes, and the limit is {MAX_NODES:,}. Crop it{choice}.",
        )
        require(
            grid.size * len(on_grid) <= MAX_VALUES,
            f"{path}: its {len(on_grid):,} variables of {grid.size:,} nodes are over the limit of "
            f"{MAX_VALUES:,} values. Export those you need{choice}.",
        )
        axes = _axes(file, grid)
        # An axis that only its attributes mark takes the name by which a study looks for it.
        names = {one: axis for axis, one in axes.items() if not cf.axis_of(one, {})}
        found = [
            Variable(
                names.get(name, str(name)),
                (cf.lateral_unit if name in axes.values() else _unit)(str(name), variable.attrs),
                Cells(_values(variable, variable.set_dims(dict(grid.sizes))).astype(float).ravel()),
                cf.remark(variable.attrs),
                cf.is_down(variable.attrs),
            )
            for name, variable in on_grid.items()
        ]
        data = [one.name for one in found if one.name in file.data_vars]
        definition = _definition(path, file, [on_grid[one] for one in data])
        system = georeference.of_file(path, definition)
        vertical = georeference.vertical(path, definition)
        return found, system, vertical, data[0] if len(data) == 1 else None


def _unit(name: str, said: cf.Attributes) -> str:
    return str(said.get("units", ""))


def _values(variable: Any, arranged: Any) -> np.ndarray:
    """The values of `arranged`, which is the variable along other axes, where they are valid."""
    values = arranged.values.astype(np.result_type(variable.dtype, "f4"))
    return cf.valid(values, variable.attrs, variable.encoding)


def read_grid(path: Path, wanted: str | None) -> Grid | None:
    """The named variable, or the only one, if it lies on evenly spaced x and y."""
    with _opened(path) as file:
        if {"x_range", "y_range", "spacing", "dimension", "z"} <= set(file.variables):
            return _old_gmt(path, file)
        maps = {str(k): v.squeeze() for k, v in file.data_vars.items() if v.squeeze().ndim > 1}
        require(
            wanted is None or wanted in maps,
            f"{path}: it has no grid '{wanted}'. It has {', '.join(maps) or 'none'}.",
        )
        if wanted is None and len(maps) != 1:
            return None
        variable = maps[wanted or next(iter(maps))]
        if not _is_map(file, variable):
            return None
        require_size(path, *variable.shape)
        y, x = (file[_axes(file, variable)[axis]] for axis in "yx")
        dy, dx = (_step(axis.values) for axis in (y, x))
        if not (dx and dy):
            return None
        definition = _definition(path, file, [variable])
        grid = Grid(
            _values(variable, variable.transpose(y.name, x.name)),
            np.array([x.values[0], y.values[0]], float),
            np.array([[0, dy], [dx, 0]]),
            "NetCDF",
            georeference.of_file(path, definition),
            str(variable.attrs.get("units", "")),
            str(variable.name),
            xy_unit=cf.lateral_unit(str(x.name), x.attrs),
            remark=cf.remark(variable.attrs) or str(file.attrs.get("title", "")),
            is_down=cf.is_down(variable.attrs),
        )
        return _with_companion(path, grid.with_vertical(georeference.vertical(path, definition)))


def _with_companion(path: Path, grid: Grid) -> Grid:
    """An .aux.xml may add a null or a system. Its scale is not used, as the values are unpacked."""
    stated = pam.read(path)
    pam.Pam(stated.null).unpack(grid.values)
    system = grid.crs or georeference.of_file(path, stated.system)
    return replace(grid, crs=system, findings=stated.findings)


def _axes(file: Any, variable: Any) -> dict[str, str]:
    """The names of the variable's eastward and northward axes, by "x" and "y"."""
    known = [str(name) for name in variable.dims if name in file.variables]
    found = {cf.axis_of(name, file.variables[name].attrs): name for name in reversed(known)}
    return {axis: name for axis, name in found.items() if axis}


def _is_map(file: Any, variable: Any) -> bool:
    """Whether it varies northward and eastward, and in no other way."""
    varying = variable.squeeze()
    return varying.ndim == len(_axes(file, varying)) == 2


def _step(axis: np.ndarray) -> float:
    """The spacing of an even axis, or 0."""
    even = np.linspace(float(axis[0]), float(axis[-1]), axis.size)
    step = even[1] - even[0]
    return step if np.abs(axis - even).max() < 0.05 * abs(step) else 0.0


def _old_gmt(path: Path, file: Any) -> Grid:
    """GMT 3's layout: the values in one list, from the north-west."""
    columns, rows = file["dimension"].values.tolist()
    values = file["z"].values.astype(float).reshape(require_size(path, rows, columns))
    size, inset = file["spacing"].values, file["z"].attrs.get("node_offset", 0) / 2
    origin = [file["x_range"].values[0], file["y_range"].values[1]] + inset * size * [1, -1]
    steps = np.array([[0, -size[1]], [size[0], 0]])
    return Grid(values, origin, steps, "NetCDF", remark=cf.remark(file["z"].attrs))


def _definition(path: Path, file: Any, variables: list[Any]) -> str | None:
    """The coordinate system of these variables, which lie on one grid."""
    holders = {str(name): one.attrs for name, one in file.variables.items()} | {"": file.attrs}
    mapped = [one for one in variables if "grid_mapping" in one.attrs] or variables
    if not mapped:
        return cf.definition(path, holders, "", [], "")
    axes = _axes(file, mapped[0])
    unit = cf.lateral_unit(axes["x"], holders[axes["x"]]) if "x" in axes else ""
    named = str(mapped[0].attrs.get("grid_mapping", ""))
    found = cf.definition(path, holders, named, list(axes.values()), unit)
    # Axes in degrees are not those of a projection that the file also describes.
    if found and (units.lookup(unit) or [""])[0] == "degree" and crs.is_known(found):
        return found if crs.is_degrees(found) else crs.degrees_of(found)
    return found


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """The file as a dataset. Any failure in reading it becomes one message."""
    import xarray as xr

    engine = _ENGINES[_magic(path)]
    try:
        if engine == "h5netcdf":
            _require_self_contained(path)
        # An index would load its whole axis before the file's size is checked.
        with xr.open_dataset(
            path,
            engine=engine,
            decode_times=False,
            decode_timedelta=False,
            create_default_indexes=False,
        ) as file:
            yield file
    except InputError:
        raise
    except Exception:  # a damaged file fails in many ways
        raise InputError(f"{path}: this NetCDF file is damaged. Export it again.") from None


def _require_self_contained(path: Path) -> None:
    """HDF5 can take its values from other files, which the study does not name."""
    import h5py

    with h5py.File(path, "r") as file:
        for name in file:
            require(
                isinstance(file.get(name, getlink=True), h5py.HardLink)
                and not getattr(file[name], "external", None)
                and not getattr(file[name], "is_virtual", False),
                f"{path}: '{name}' points to another file. Export it with its values.",
            )


def _magic(path: Path) -> bytes:
    """The file's first four bytes, which name its format."""
    with path.open("rb") as file:
        return file.read(4)
