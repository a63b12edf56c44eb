"""What a well path result holds besides its draws, and the files exported from it."""

from pathlib import Path

import numpy as np
import xarray as xr
from scipy import ndimage

from geozoo.formats.export import write_csv
from geozoo.formats.lattice import Lattice
from geozoo.formats.segy import write_segy
from geozoo.inference.conditioning import Conditioning
from geozoo.models.wellpath import WellPath, kernels
from geozoo.models.wellpath.grid import Grid
from geozoo.models.wellpath.setup import Setup
from geozoo.results.model_groups import WellPathLogs
from geozoo.results.units import in_units
from geozoo.studies.wellpath import corrected

PLANE_POINTS = 160
MARGIN = 12  # traces beside the logged hole
SCORED_DRAWS = 50
EDGE_TRACES, EDGE_SAMPLES = 3, 10
PATH_FILE = "path.csv"


def attach_paths(result: xr.DataTree, problem: WellPath, seed: int) -> None:
    """Add each whole hole and its end to the draws, and the `survey` and `logs` groups."""
    names = [well.name for well in problem.wells]
    for group in sorted(result.children.keys() & {"prior", "posterior"}):
        draws = result[group].to_dataset()
        paths = problem.paths(xr.DataTree.from_dict({"posterior": draws}), seed=seed).rename(
            well="node_well"
        )
        ends = [np.flatnonzero(paths["node_well"].values == name)[-1] for name in names]
        found = {
            f"td_{axis}": paths["path"].values[:, :, ends, i]
            for i, axis in enumerate(paths["axis"].values)
        }
        found["depth_correction"] = found["td_depth"] - paths["surveyed"].values[ends, 2]
        draws = draws.assign(
            {name: (("chain", "draw", "well"), v, in_units("m")) for name, v in found.items()}
        )
        drawn = [name for name in ("path", "seismic_shift") if name in paths]
        result[group] = draws.assign_coords(well=names).assign(paths[drawn])
    result["survey"] = paths.drop_vars([*drawn, "chain", "draw"])
    result["logs"] = _logs(problem.setup, result["posterior"]["position"].values)


def _logs(setup: Setup, draws: np.ndarray) -> xr.Dataset:
    """The logs, and what the seismic alone gives along the surveyed and the inferred path."""
    points, arrays = setup.points, setup.arrays
    draws = draws.reshape(-1, points.position.size)
    means, misfits = [], []
    for position in [points.position.flatten(), *draws[:: max(1, len(draws) // SCORED_DRAWS)]]:
        mean, covariance, _ = kernels.moments(position, arrays)
        residual = points.logs - mean
        weights = Conditioning.on(covariance).solve(residual)
        terms = setup.trend_terms(points.position[:, 2])
        means.append(mean + terms @ terms.T @ weights)
        misfits.append(residual @ weights / residual.size)
    cells = setup.grid.cells(points.position)
    variables = {
        "observed": np.exp(points.logs),
        "along_survey": np.exp(means[0]),
        "along_posterior": np.exp(np.mean(means[1:], axis=0)),
        "measured_depth": points.depth,
        "well_number": points.well,
        "near_edge": _near_edge(setup.grid, cells),
        "section_correlation": arrays.correlation,
        "section_distance": np.abs(cells[:, 1]) * setup.grid.is_section,
    }
    attrs = WellPathLogs(
        misfit=np.sqrt(np.mean(misfits[1:])),
        survey_misfit=np.sqrt(misfits[0]),
        depth_error=setup.seismic.depth_error,
    ).stored()
    return xr.Dataset({name: ("point", values) for name, values in variables.items()}, attrs=attrs)


def _near_edge(grid: Grid, cells: np.ndarray) -> np.ndarray:
    """Whether over a fifth of the cells around each point are missing or dead."""
    volume, is_volume = grid.volume, not grid.is_section
    reach = np.array([EDGE_TRACES, EDGE_TRACES * is_volume, EDGE_SAMPLES])
    near = []
    for cell in cells.round().astype(int) * [1, is_volume, 1]:
        box = volume[tuple(map(slice, (cell - reach).clip(0), cell + reach + 1))]
        near.append(np.isfinite(box).sum() < 0.8 * np.prod(2 * reach + 1))
    return np.array(near)


def attach_impedance(
    result: xr.DataTree, problem: WellPath, lattice: Lattice, count: int, seed: int, progress: bool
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
    _export_path(result, folder / PATH_FILE)
    corrected.export(result, folder / corrected.FILE)
    volumes = result["impedance"].to_dataset()
    arrays = [volumes["mean"], volumes["sd"], *volumes.get("realisations", [])]
    level = volumes[arrays[0].dims[-1]]
    suffix = "_number" if "trace" in volumes.dims else ""
    lines = xr.broadcast(volumes[f"inline{suffix}"], volumes[f"crossline{suffix}"])
    geometry = [values.values.ravel() for values in (*lines, volumes["east"], volumes["north"])]
    for name, values in zip(export_names(len(arrays) - 2)[2:], arrays, strict=True):
        title = f"geozoo {name.removesuffix('.sgy')}, in kg/m3 x m/s"
        traces = values.values.reshape(-1, level.size)
        write_segy(folder / name, traces, level.values, title, geometry, level.name == "depth")


def _export_path(result: xr.DataTree, path: Path) -> None:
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
    write_csv(path, "", columns)
