"""The public readers, which give pandas and xarray values in the zoo's units."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from geozoo.errors import InputError, require
from geozoo.formats import cubes, frames, grids, horizons, las, maps, segy, seismic_files, text
from geozoo.formats.notices import announce
from geozoo.formats.seismic_files import Overrides


def read_table(
    path: str | PathLike,
    *,
    columns: Sequence[str | int] | None = None,
    units: Mapping[str | int, str] | None = None,
    sheet: str | None = None,
    lines: tuple[int, int] | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a CSV, text or xlsx table, a horizon, shapes or a grid's nodes, as a study would.

    A column whose unit the file states is converted to metres, kg/m3, m/s, us/m, mGal, ms, degrees
    or a fraction, and loses that unit from its name. Any other is left as it is written. Markers
    such as -999.25 become NaN, and so do a few impossible values, with a warning. Longitude and
    latitude are in decimal degrees, with east and north positive. No datum is changed.

    Parameters
    ----------
    path : str or path
        The file.
    columns : sequence of str or int, optional
        The columns to read, by heading or by position from 1. By default all are read.
    units : mapping, optional
        The unit in which a column is written, if the file omits it or is wrong, as in
        `{"depth": "ft"}`. Give `""` to leave a column's numbers as they are.
    sheet : str, optional
        The worksheet, layer, band or variable, if there are several.
    lines : (int, int), optional
        The first and last lines of the table, headings included, if the file holds more.
    decimal : {".", ","}, optional
        The decimal mark, if the numbers leave it in doubt.
    encoding : str, optional
        A code page such as "cp1251".

    Returns
    -------
    pandas.DataFrame
        Its `attrs` hold each column's `units` (None if not stated) and original `headings`, the
        file's `crs`, and the `warnings`. Each of those is also issued as a `UserWarning`.

    Examples
    --------
    >>> _ = Path("line.csv").write_text("Line 7\\nx (km);gravity (uGal)\\n0,5;-1200\\n1,5;-3400\\n")
    >>> table = read_table("line.csv")
    >>> table
            x  gravity
    0   500.0     -1.2
    1  1500.0     -3.4
    >>> table.attrs["units"]
    {'x': 'm', 'gravity': 'mGal'}
    """
    file = _file(path, "read_table")
    require(not segy.is_segy(file), f"{file}: this is seismic. Call geozoo.formats.read_segy.")
    _require_choice("decimal", decimal, ".", ",")
    _require_texts(sheet=sheet, encoding=encoding)
    span = _span("lines", lines)
    require(not span or span[0] >= 1, "lines are counted from 1.")
    table = horizons.read_horizon(
        file, sheet=sheet, lines=span and tuple(span), decimal=decimal, encoding=encoding
    )
    return _announced(frames.as_frame(table, _columns(columns), _units(units)))


def read_las(
    path: str | PathLike,
    *,
    columns: Sequence[str | int] | None = None,
    units: Mapping[str | int, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read well logs from LAS 1.2, 2.0 or 3.0, as a study would.

    Curves are converted and screened as in `read_table`. A sonic log stays a slowness, in us/m, so
    its velocity in m/s is 1e6 / slowness.

    Parameters
    ----------
    path : str or path
        The file.
    columns, units, encoding
        As for `read_table`, with the curves' mnemonics for headings.
    sheet : str, optional
        The data section of a LAS 3.0 file. By default it is the logs.

    Returns
    -------
    pandas.DataFrame
        A column for each curve. The index is the file's first curve, usually depth in metres, in
        increasing order. Its `attrs` are those of `read_table`. Where the header gives them, they
        also hold the `well`'s name, and in metres its `x`, `y`, and the heights of its `datum` and
        the `ground`.

    Examples
    --------
    >>> from geozoo import studies
    >>> _ = studies.example("well-tie", "tie")
    >>> logs = read_las("tie/well.las")
    >>> logs.attrs["units"]["DT"], logs.attrs["units"]["RHOB"]
    ('us/m', 'kg/m3')
    """
    file = _file(path, "read_las")
    require(las.is_las(file), f"{file}: this is not LAS. Call geozoo.formats.{_reader(file)}.")
    _require_texts(sheet=sheet, encoding=encoding)
    wanted = _columns(columns)
    table = las.read_las(file, encoding, sheet, [key for key in wanted if isinstance(key, str)])
    others = [key for key in wanted if table.find(key) is not table.columns[0]]
    frame = frames.as_frame(table, wanted and [1, *others], _units(units))
    attrs = frame.attrs | {key: value for key, value in table.facts.items() if key != "sections"}
    logs = frame.set_index(frame.columns[0])
    if logs.index.dtype.kind == "f":
        logs = logs[logs.index.notna()]
        if repeats := logs.index.duplicated().sum():
            attrs["warnings"].append(
                f"{file.name}: {repeats} depths repeat; the first of each is used."
            )
        logs = logs[~logs.index.duplicated()].sort_index()
    logs.attrs = attrs
    return _announced(logs)


def read_grid(
    path: str | PathLike,
    *,
    unit: str | None = None,
    crs: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> xr.DataArray:
    """Read a GeoTIFF, NetCDF, Geosoft, Surfer, ESRI, ZMAP+ or other grid, as a study would.

    Values whose unit is stated are converted as in `read_table`, and their sign is kept. GeoTIFF
    and binary Surfer grids need the `gis` extra.

    Parameters
    ----------
    path : str or path
        The file.
    unit : str, optional
        The unit in which the values are written, if the file omits it or is wrong.
    crs : str, optional
        The coordinate system, such as "EPSG:32631", in place of the file's. Nothing is projected.
    sheet : str, optional
        The band or variable, if there are several.
    encoding : str, optional
        A code page such as "cp1251".

    Returns
    -------
    xarray.DataArray
        Over increasing `y` and `x` in metres, or `latitude` and `longitude`, with NaN where there
        is no value. A rotated grid is over `row` and `column`, and has those as coordinates. Its
        `attrs` hold the `units` and `crs` where they are known, and the `warnings`. They hold
        `positive`, as "down", if the file says that its values are depths.

    Examples
    --------
    >>> header = "ncols 2\\nnrows 2\\nxllcenter 100\\nyllcenter 500\\ncellsize 50\\n"
    >>> _ = Path("top.asc").write_text(header + "10 20\\n30 40\\n")
    >>> grid = read_grid("top.asc", unit="ft")
    >>> float(grid.sel(x=100, y=550)), grid.attrs["units"]
    (3.048, 'm')
    """
    file = _file(path, "read_grid")
    _require_texts(unit=unit, crs=crs, sheet=sheet, encoding=encoding)
    grid = grids.read_grid(file, sheet, encoding)
    if grid is None:
        raise InputError(f"{file}: this is not a grid. Call geozoo.formats.{_reader(file)}.")
    return _announced(maps.as_array(file, grid, unit, crs))


def read_segy(
    path: str | PathLike,
    *,
    inlines: tuple[int, int] | None = None,
    crosslines: tuple[int, int] | None = None,
    gather: bool = False,
    polarity: Literal["normal", "reverse"] | None = None,
    domain: Literal["time", "depth"] | None = None,
    first_sample_ms: float | None = None,
    sample_interval_ms: float | None = None,
    sample_interval_m: float | None = None,
    depth_unit: Literal["m", "ft"] | None = None,
    sample_format: Literal["ibm", "ieee"] | None = None,
    inline_byte: int | None = None,
    crossline_byte: int | None = None,
    x_byte: int | None = None,
    y_byte: int | None = None,
    angle_byte: int = 37,
    xy_unit: Literal["m", "ft", "usft"] | None = None,
    xy_scalar: int | None = None,
    crs: str | None = None,
) -> xr.DataArray:
    """Read a SEG-Y or SU trace, line, cube or gather into memory, as a study would.

    Each option from `domain` on is found in the headers by default. Give it only if they omit it
    or are wrong.

    Parameters
    ----------
    path : str or path
        The file.
    inlines, crosslines : (int, int), optional
        The first and last lines to read. At most 250 million samples are read at once.
    gather : bool
        Whether to keep the traces in the file's order, as a file with several at one place needs.
    polarity : {"normal", "reverse"}, optional
        The file's polarity. "reverse" negates the amplitudes, so that a rise in impedance is
        positive. Otherwise they are as written.
    domain : {"time", "depth"}, optional
        What the vertical axis is.
    first_sample_ms, sample_interval_ms : float, optional
        The time of the first sample, and between samples.
    sample_interval_m : float, optional
        The depth between samples.
    depth_unit : {"m", "ft"}, optional
        The unit in which depths are written.
    sample_format : {"ibm", "ieee"}, optional
        The kind of floating-point number in the traces.
    inline_byte, crossline_byte, x_byte, y_byte : int, optional
        The bytes of the trace header at which these start, counted from 1.
    angle_byte : int
        The same for a gather's offset or angle.
    xy_unit : {"m", "ft", "usft"}, optional
        The unit in which the coordinates are written.
    xy_scalar : int, optional
        A scalar for the coordinates, in place of the one at byte 71. -100 divides them by 100.
    crs : str, optional
        Their projection, such as "EPSG:32631".

    Returns
    -------
    xarray.DataArray
        Amplitudes over `inline`, `crossline`, and `time` in ms or `depth` in m, with `x` and `y`
        in metres. A missing trace is NaN, and a mute is as written. Traces that number no line or
        grid are inlines 1, 2, ... of crossline 1. A gather is over `trace`, counted from 1, and
        has those coordinates and `offset`, as written at `angle_byte`. The `attrs` hold the `crs`
        where it is known, and the `warnings`.

    Examples
    --------
    >>> from geozoo import studies
    >>> _ = studies.example("well-tie", "tie")
    >>> seismic = read_segy("tie/trace.sgy")
    >>> seismic.dims, seismic["time"].attrs["units"]
    (('inline', 'crossline', 'time'), 'ms')
    """
    arguments = locals()
    names = [one.name for one in fields(Overrides) if one.name != "offered"]
    given = Overrides(frozenset(names), **{name: arguments[name] for name in names})
    file = _file(path, "read_segy")
    require(segy.is_segy(file), f"{file}: this is not SEG-Y. Call geozoo.formats.{_reader(file)}.")
    _check_overrides(given, angle_byte)
    spans = _span("inlines", inlines), _span("crosslines", crosslines)
    opened, system = seismic_files.open_file(file, given)
    require(
        opened.interval,
        f"{file}: it does not state its sample interval. Give sample_interval_ms, or "
        "sample_interval_m for depth.",
    )
    if gather:
        seismic = cubes.in_file_order(opened, given, *spans, angle_byte)
    else:
        seismic = cubes.on_lattice(opened, given, *spans)
    if polarity == "reverse":
        seismic.values *= -1
    return _announced(seismic.assign_attrs({"crs": system} if system else {}))


def _announced[T: (pd.DataFrame, xr.DataArray)](value: T) -> T:
    announce(value.attrs["warnings"])
    return value


def _file(path: object, call: str) -> Path:
    if not isinstance(path, str | PathLike):
        raise InputError(
            f"geozoo.formats.{call} takes the path of a file, and not a {type(path).__name__}."
        )
    file = Path(path).expanduser()
    require(file.suffix.lower() != ".toml", f"{file}: this is a study file. Call geozoo.load.")
    text.require_file(file)
    return file


def _reader(path: Path) -> str:
    """The function for this kind of file."""
    if las.is_las(path):
        return "read_las"
    if segy.is_segy(path):
        return "read_segy"
    return "read_grid" if grids.is_grid(path) else "read_table"


def _columns(columns: Any) -> list[str | int]:
    listed = [columns] if isinstance(columns, str | int) else [] if columns is None else columns
    require(
        np.iterable(listed) and all(isinstance(key, str | int) for key in listed),
        'columns takes headings or positions, as in columns=["x", 3].',
    )
    return list(listed)


def _units(units: Any) -> Mapping[str | int, str]:
    require(
        units is None
        or (
            isinstance(units, Mapping)
            and all(isinstance(k, str | int) and isinstance(v, str) for k, v in units.items())
        ),
        'units takes a unit for each column, as in units={"depth": "ft"}.',
    )
    return units or {}


def _span(name: str, span: Any) -> list[int] | None:
    if span is None:
        return None
    require(
        np.iterable(span) and [isinstance(end, Integral) for end in span] == [True, True],
        f"{name} takes the first and the last, as in {name}=(10, 20).",
    )
    return sorted(map(int, span))


def _require_texts(**given: object) -> None:
    for name, value in given.items():
        require(isinstance(value, str | None), f"{name} takes text, in quotes.")


def _require_choice(name: str, value: object, *choices: str) -> None:
    listed = " or ".join(f'"{choice}"' for choice in choices)
    require(value is None or value in choices, f"{name} must be {listed}.")


def _check_overrides(given: Overrides, angle_byte: int) -> None:
    _require_choice("polarity", given.polarity, "normal", "reverse")
    _require_choice("domain", given.domain, "time", "depth")
    _require_choice("depth_unit", given.depth_unit, "m", "ft")
    _require_choice("sample_format", given.sample_format, "ibm", "ieee")
    _require_choice("xy_unit", given.xy_unit, "m", "ft", "usft")
    _require_texts(crs=given.crs)
    for byte in (given.inline_byte, given.crossline_byte, given.x_byte, given.y_byte, angle_byte):
        require(
            byte is None or (isinstance(byte, Integral) and 1 <= byte <= 237),
            f"A header byte must be a whole number from 1 to 237, not {byte!r}.",
        )
    require(isinstance(given.xy_scalar, Integral | None), "xy_scalar must be a whole number.")
    for name, least in (
        ("first_sample_ms", -np.inf),
        ("sample_interval_ms", 0),
        ("sample_interval_m", 0),
    ):
        value = getattr(given, name)
        require(
            value is None or (isinstance(value, Real) and least < float(value) < np.inf),
            f"{name} must be a {'positive' if least == 0 else 'finite'} number.",
        )
    require(
        not (given.sample_interval_ms and (given.sample_interval_m or given.domain == "depth")),
        "sample_interval_ms is for time, and sample_interval_m for depth. Give the one that fits.",
    )
