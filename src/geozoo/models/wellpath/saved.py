"""What a result keeps of its problem, so that its figures can be drawn from it alone."""

import numpy as np
import xarray as xr

from geozoo.inference.conditioning import Conditioning
from geozoo.models.wellpath import kernels
from geozoo.models.wellpath.grid import Grid
from geozoo.models.wellpath.outputs import whole_paths
from geozoo.models.wellpath.setup import Setup
from geozoo.results.changes import changed, has_data
from geozoo.results.model_groups import WellPathLogs
from geozoo.results.stated import Stated, packed, seed_of
from geozoo.results.units import in_units
from geozoo.results.wellpath_checks import WellPathChecks

SCORED_DRAWS = 50
EDGE_TRACES, EDGE_SAMPLES = 3, 10


def groups(setup: Setup, result: xr.DataTree) -> dict[str, xr.Dataset]:
    """The whole holes, the logs and the problem, as far as they still describe the model."""
    links = changed(result) - {"survey_error"}
    if "position" in links:  # the survey's errors then no longer place the hole
        return {"log_points": _log_points(setup), Stated.group: xr.Dataset()}
    if links or not has_data(result, "log_impedance", setup.points.logs):
        return _holes(setup, result, seed_of(result)) | {Stated.group: xr.Dataset()}
    arguments = {
        "seismic": setup.seismic,
        "wells": setup.wells,
        "field": setup.prior,
        "trend": setup.trend_table,
    }
    return holes_and_logs(setup, result, seed_of(result)) | {Stated.group: packed(arguments)}


def holes_and_logs(setup: Setup, result: xr.DataTree, seed: int) -> dict[str, xr.Dataset]:
    """Draws of each whole hole and of its end, and the `survey` and `logs` groups."""
    logs = _logs(setup, result["posterior"]["position"].values)
    return _holes(setup, result, seed) | {WellPathLogs.group: logs}


def _holes(setup: Setup, result: xr.DataTree, seed: int) -> dict[str, xr.Dataset]:
    names = [well.name for well in setup.wells]
    found = {}
    for group in sorted(result.children.keys() & {"prior", "posterior"}):
        draws = xr.DataTree.from_dict({"posterior": result[group].to_dataset()})
        paths = whole_paths(setup, draws, np.random.default_rng(seed)).rename(well="node_well")
        last = [np.flatnonzero(paths["node_well"].values == name)[-1] for name in names]
        ends = {
            f"td_{axis}": paths["path"].values[:, :, last, i]
            for i, axis in enumerate(paths["axis"].values)
        }
        ends["depth_correction"] = ends["td_depth"] - paths["surveyed"].values[last, 2]
        variables = {k: (("chain", "draw", "well"), v, in_units("m")) for k, v in ends.items()}
        drawn = [name for name in ("path", "seismic_shift") if name in paths]
        found[group] = xr.Dataset(variables, {"well": names}).assign(paths[drawn])
    return found | {"survey": paths.drop_vars([*drawn, "chain", "draw"])}


def _log_points(setup: Setup) -> xr.Dataset:
    """Where the survey puts each log point, and how surely."""
    surveyed = setup.points.position
    sd = np.linalg.norm(setup.paths.point_sources, axis=1).reshape(surveyed.shape)
    dims = ("point", "axis")
    return xr.Dataset({"surveyed": (dims, surveyed), "survey_sd": (dims, sd)})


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
    attrs |= WellPathChecks(blank_share=float(np.isnan(setup.seismic.amplitude).mean())).stored()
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
