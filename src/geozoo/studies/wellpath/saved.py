"""What a well path result holds besides its draws, and the files exported from it."""

from pathlib import Path

import numpy as np
import xarray as xr
from scipy import ndimage

from geozoo.formats.export import MapUnits, write_csv
from geozoo.formats.lattice import Lattice
from geozoo.formats.segy_writer import Template, write_segy
from geozoo.models.wellpath import WellPath
from geozoo.models.wellpath.saved import holes_and_logs
from geozoo.models.wellpath.setup import Setup
from geozoo.results.parts import attach
from geozoo.studies.wellpath import corrected

PLANE_POINTS = 160
MARGIN = 12  # traces beside the logged hole
PATH_FILE = "path.csv"
HEADERS = "trace_headers"


def attach_paths(result: xr.DataTree, problem: WellPath, seed: int) -> None:
    """What `workflows.sample` adds, for the draws of another engine."""
    attach(result, "", holes_and_logs(problem.setup, result, seed))


def attach_impedance(
    result: xr.DataTree, problem: WellPath, count: int, seed: int, progress: bool
) -> None:
    """Add the `impedance` volumes, with `count` realisations, and `sections` along the wells."""
    volumes = problem.impedance(result, realisations=count, seed=seed, progress=progress)
    trusted = problem.impedance(None, progress=False)
    layers = {
        "seismic": problem.seismic.amplitude,
        **{name: volumes[name].values for name in ("mean", "sd")},
        **{f"trusted_{name}": trusted[name].values for name in ("mean", "sd")},
        **{f"realisation_{i + 1}": volumes["realisations"].values[i] for i in range(min(count, 2))},
    }
    planes = [_plane(problem.setup, number, layers) for number in range(len(problem.wells))]
    result["sections"] = xr.concat(planes, "well").assign_coords(well=result["posterior"]["well"])
    result["impedance"] = volumes


def number_lines(result: xr.DataTree, lattice: Lattice) -> None:
    """Give the volumes their file's inlines and crosslines."""
    volumes = result["impedance"].to_dataset()
    lateral = volumes["east"].dims
    numbers = np.meshgrid(lattice.inline, lattice.crossline, indexing="ij")
    if lattice.is_line:
        lines = {
            f"{n}_number": (lateral, v.ravel())
            for n, v in zip(("inline", "crossline"), numbers, strict=True)
        }
    else:
        lines = {
            "inline": (("inline",), lattice.inline),
            "crossline": (("crossline",), lattice.crossline),
        }
    result["impedance"] = volumes.assign_coords(lines)


def attach_headers(result: xr.DataTree, lattice: Lattice, like: Template) -> None:
    """Keep what the exports take from the seismic's file, and each trace's place in the volumes."""
    traces = lattice.trace.ravel()
    result[HEADERS] = xr.Dataset(
        {
            "header": (("file_trace", "byte"), like.headers),
            "node": ("file_trace", np.argsort(traces)[(traces < 0).sum() :]),
            "field_byte": ("field", [*like.line_bytes, *like.xy_bytes]),
            "length_unit": like.length_unit,
            "depth_unit": like.depth_unit,
            "system": like.system or "",
        }
    )


def _template(kept: xr.DataTree) -> Template:
    inline, crossline, x, y = kept["field_byte"].values.tolist()
    return Template(
        kept["header"].values,
        kept["system"].item() or None,
        kept["length_unit"].item(),
        kept["depth_unit"].item(),
        (inline, crossline),
        (x, y),
    )


def _plane(setup: Setup, number: int, layers: dict[str, np.ndarray]) -> xr.Dataset:
    """A vertical section along a well's logged part."""
    seismic, points = setup.seismic, setup.points
    hole, spacing = points.position[points.well == number, :2], np.linalg.norm(seismic.steps[0])
    direction = hole[-1] - hole[0]
    if setup.grid.is_section or np.linalg.norm(direction) < 2 * spacing:
        direction = seismic.steps[0]
    direction, start = direction / np.linalg.norm(direction), hole.mean(axis=0)
    along = (hole - start) @ direction
    distance = np.linspace(
        along.min() - MARGIN * spacing, along.max() + MARGIN * spacing, PLANE_POINTS
    )
    positions = np.pad(start + distance[:, None] * direction, [(0, 0), (0, 1)])
    lateral = setup.grid.cells(positions).T[: len(seismic.steps), :, None]
    last = np.reshape(seismic.amplitude.shape[:-1], (-1, 1, 1)) - 1
    lateral = np.where(np.abs(lateral - last / 2) < last / 2 + 1, lateral.clip(0, last), lateral)
    cells = np.broadcast_arrays(*lateral, np.arange(seismic.vertical.size))
    cuts = {
        name: (("along", "level"), ndimage.map_coordinates(values, cells, order=1, cval=np.nan))
        for name, values in layers.items()
    }
    frame = {
        "distance": ("along", distance - along.min()),
        "start": ("lateral", start + along.min() * direction),
        "direction": ("lateral", direction),
    }
    return xr.Dataset(cuts | frame, {"level_depth": ("level", setup.grid.depths)})


def export_names(count: int) -> list[str]:
    volumes = ["mean", "sd", *(f"realisation-{i + 1}" for i in range(count))]
    return [PATH_FILE, corrected.FILE, *(f"impedance-{name}.sgy" for name in volumes)]


def export(result: xr.DataTree, folder: Path) -> None:
    like = _template(result[HEADERS])
    on_map = MapUnits(like.system, like.length_unit)
    _export_path(result, folder / PATH_FILE, on_map)
    corrected.export(result, folder / corrected.FILE, on_map)
    volumes = result["impedance"].to_dataset()
    arrays = [volumes["mean"], volumes["sd"], *volumes.get("realisations", [])]
    level = volumes[arrays[0].dims[-1]]
    for name, values in zip(export_names(len(arrays) - 2)[2:], arrays, strict=True):
        title = f"geozoo {name.removesuffix('.sgy')}, in kg/m3 x m/s"
        traces = values.values.reshape(-1, level.size)[result[HEADERS]["node"].values]
        write_segy(folder / name, traces, level.values, title, (), level.name == "depth", like)


def _export_path(result: xr.DataTree, path: Path, on_map: MapUnits) -> None:
    draws, survey = result["posterior"]["path"], result["survey"]
    columns = {
        "well": survey["node_well"].values.tolist(),
        "md (m)": survey["measured_depth"].values.round(2),
    }
    low, high = draws.quantile([0.05, 0.95], ["chain", "draw"])
    figures = {
        "{}": draws.mean(["chain", "draw"]),
        "{} sd": draws.std(["chain", "draw"]),
        "{} q05": low,
        "{} q95": high,
        "surveyed {}": survey["surveyed"],
        "surveyed {} sd": survey["survey_sd"],
    }
    for pattern, values in figures.items():
        for i, axis in enumerate(("easting", "northing", "tvdss")):
            columns[f"{pattern.format(axis)} (m)"] = values.values[:, i].round(2)
    write_csv(path, on_map.title(""), on_map.converted(columns, "easting", "northing"))
