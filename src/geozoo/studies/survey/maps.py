"""From a survey's store to its maps and exports."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from geozoo.formats import placement
from geozoo.formats.grid import Grid
from geozoo.formats.lattice import Lattice
from geozoo.formats.results import write_netcdf
from geozoo.formats.store import ChunkStore
from geozoo.inference.survey import single_trace, traces
from geozoo.models.layered.whitened import OUTPUTS
from geozoo.plots.lattices import richest_line
from geozoo.results.flags import flag_attributes
from geozoo.results.model_groups import MapSystem, SurveyMaps
from geozoo.results.units import in_units, units_of
from geozoo.studies.survey.area import SurveyArea
from geozoo.studies.survey.lines import Mistie

STATUS = (
    *("bank", "refined bank", "fast engine", "SMC"),
    *("failed", "unexplained", "dead or missing", "no pick", "outside"),
)
CODES = np.arange(single_trace.BANK, single_trace.BANK + len(STATUS), dtype=np.int8)
SHOWN_TRACES = 1500
SHOWN_MS = 60.0
STATISTICS = {"q10": "p90", "q50": "p50", "q90": "p10", "mean": "mean", "sd": "sd"}


def read_maps(
    store: ChunkStore, survey: SurveyArea, models: list[str], job: traces.Job
) -> xr.Dataset:
    lattice, status = survey.lattice, store.read("status")
    dims = ("inline", "crossline")

    def on_grid(values: np.ndarray, unit: str = "", sound_only: bool = True) -> tuple:
        grid = np.full((*lattice.trace.shape, *values.shape[1:]), np.nan, np.float32)
        kept = (status < single_trace.FAILED) | (not sound_only)
        grid[*survey.cells[kept].T] = values[kept]
        return (*dims, "model")[: grid.ndim], grid, in_units(unit) if unit else {}

    statistics, variables = store.read("statistics"), {}
    for row, (name, unit) in enumerate(OUTPUTS.items()):
        for statistic in STATISTICS if row == 0 else ("q10", "q50", "q90"):
            variables[f"{name}_{STATISTICS[statistic]}"] = on_grid(
                statistics[:, row, traces.STATISTICS.index(statistic)], unit
            )
    if job.iterated:
        iterated = store.read("iterated")
        for statistic in ("q10", "q50", "q90"):
            variables[f"iterated_net_sand_{STATISTICS[statistic]}"] = on_grid(
                iterated[:, traces.STATISTICS.index(statistic)], "m"
            )
    if np.isfinite(job.threshold):
        variables["p_enough_sand"] = on_grid(store.read("p_enough"))
    variables |= {name: on_grid(store.read(name)) for name in ("probability", "log_evidence")}
    variables["effective_draws"] = on_grid(store.read("effective"), sound_only=False)
    variables["fit_p_value"] = on_grid(store.read("fit"))
    codes = np.nan_to_num(on_grid(status, sound_only=False)[1], nan=CODES[-1]).astype(np.int8)
    variables["status"] = dims, codes, flag_attributes(CODES, STATUS)
    coords: dict[str, Any] = {
        "inline": lattice.inline,
        "crossline": lattice.crossline,
        "model": models,
    }
    if survey.line_names is not None:
        coords["line"] = "inline", survey.line_names
    return xr.Dataset(
        variables,
        coords
        | {"x": (dims, lattice.east, in_units("m")), "y": (dims, lattice.north, in_units("m"))},
    )


def realisations(maps: xr.Dataset, drawn: np.ndarray) -> xr.Dataset:
    """Possible maps of net sand, on the grid of the others."""
    like = maps["net_sand_p50"]
    coords = dict(like.coords) | {"realisation": 1 + np.arange(len(drawn))}
    attrs = MapSystem.read(maps).stored()
    return xr.Dataset({"net_sand": (("realisation", *like.dims), drawn, like.attrs)}, coords, attrs)


def section(survey: SurveyArea, maps: xr.Dataset) -> xr.Dataset:
    """The seismic about the layers, along every line, or a cube's line of most sand."""
    cut = richest_line(maps)
    number = np.full(survey.lattice.trace.shape, -1)
    number[*survey.cells.T] = np.arange(len(survey.cells))
    rows = xr.DataArray(number, dims=("inline", "crossline")).isel(cut).values
    along = np.flatnonzero(rows >= 0)[:: 1 + rows.size // SHOWN_TRACES]
    time = survey.problem.stacks[0].time
    tops = np.r_[maps["top_time_p50"].isel(cut).values, survey.problem.window]
    shown = (time >= np.nanmin(tops) - SHOWN_MS) & (time <= np.nanmax(tops) + 2 * SHOWN_MS)
    traces = survey.live_traces(rows[along], 0)[:, shown].astype(np.float32)
    traces[survey.traces[rows[along], 0] < 0] = np.nan
    layer = [one.name for one in survey.problem.layers].index(SurveyMaps.read(maps).target)
    vp = survey.problem.setup.parameters.mean_earth("vp")[layer]
    variables = {"seismic": (("along", "time"), traces), "vp": ((), vp, in_units("m/s"))}
    return xr.Dataset(variables, {"along": along, "time": time[shown]})


def misties(by_line: dict[str, Mistie]) -> xr.Dataset:
    """What was taken out of each line."""
    units = {"shift": "ms", "gain": "", "phase": "degree", "match": ""}
    variables = {
        name: ("line", [getattr(one, name) for one in by_line.values()], in_units(unit))
        for name, unit in units.items()
    }
    return xr.Dataset(variables, {"line": list(by_line)})


def counts(maps: xr.DataTree) -> dict[str, int]:
    found = np.bincount(maps["status"].values.ravel() - CODES[0], minlength=len(STATUS))
    return dict(zip(STATUS[:-1], found.tolist(), strict=False)) | {
        "poor fit": int((maps["fit_p_value"] < traces.POOR_FIT).sum())
    }


def grids(result: xr.DataTree, names: tuple[str, ...]) -> list[Grid]:
    """Those of these maps that the result has, on its even grid. A line has none."""
    maps = result["maps"]
    if 1 in maps["status"].shape:
        return []
    rows, columns = map(np.arange, maps["status"].shape)
    lattice = Lattice(rows, columns, np.zeros(maps["x"].shape), maps["x"].values, maps["y"].values)
    origin, steps, _ = lattice.frame()
    system = MapSystem.of(result).crs
    return [
        Grid(maps[name].values, origin, steps, "", system, units_of(maps[name]), name)
        for name in names
        if name in maps
    ]


def export(result: xr.DataTree, folder: Path, netcdf: str, xyz: str, possible: str) -> None:
    """Positions are in the seismic's own unit."""
    system = MapSystem.of(result)

    def placed(group: str) -> xr.Dataset:
        return placement.in_own_units(result[group].to_dataset(), system.crs, system.length_unit)

    if "realisations" in result:
        write_netcdf(placed("realisations"), folder / possible)
    maps = placed("maps")
    write_netcdf(maps, folder / netcdf)
    inside = maps["status"].values < CODES[-1]
    columns = {
        name: maps[name].broadcast_like(maps["status"]).values
        for name in ("x", "y", "inline", "crossline")
    }
    first = ["net_sand_p50", *(name for name in map(str, maps) if maps[name].ndim == 2)]
    columns |= {name: maps[name].values for name in first}
    if maps.sizes["model"] > 1:
        columns |= {
            f"probability_{i + 1}": maps["probability"].values[..., i]
            for i in range(maps.sizes["model"])
        }
    with (folder / xyz).open("w") as file:
        file.write(f"# {' '.join(columns)}\n")
        for row, kept in enumerate(inside):
            values = np.column_stack([column[row][kept] for column in columns.values()])
            np.savetxt(file, values, ["%.2f", "%.2f", "%d", "%d"] + ["%.6g"] * (len(columns) - 4))
