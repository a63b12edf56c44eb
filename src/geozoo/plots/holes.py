"""A well's path, from whichever form a result holds it in."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from geozoo.plots import reading
from geozoo.plots.reading import Groups
from geozoo.plots.style import ACCENT, DATA, quantiles, some


@dataclass(frozen=True, eq=False)
class Hole:
    """Draws of east, north and depth in metres, and the survey's own path and spread.

    With no `measured_depth` these are log points, which may belong to several wells.
    """

    draws: xr.DataArray
    surveyed: np.ndarray | None
    survey_sd: np.ndarray | None
    measured_depth: np.ndarray | None = None
    name: str = ""


def every(groups: Groups) -> list[Hole]:
    """Each well's whole hole if the result has it, or else the log points."""
    draws, survey = (
        reading.holding(groups, variable, group)
        for variable, group in (("path", "posterior"), ("surveyed", "survey"))
    )
    if draws is not None and survey is not None:
        names = survey["node_well" if "node_well" in survey.coords else "well"].values
        return [_whole(draws, survey, name, names == name) for name in dict.fromkeys(names)]
    posterior = reading.holding(groups, "position", "posterior")
    if posterior is None or posterior["position"].dims != ("chain", "draw", "point", "axis"):
        return []
    if (points := groups.get("log_points")) is not None:
        return [Hole(posterior["position"], points["surveyed"].values, points["survey_sd"].values)]
    if "prior" not in groups:
        return [Hole(posterior["position"], None, None)]
    prior = groups["prior"]["position"].values
    return [Hole(posterior["position"], prior.mean(axis=(0, 1)), prior.std(axis=(0, 1)))]


def _whole(draws: xr.Dataset, survey: xr.Dataset, name: str, nodes: np.ndarray) -> Hole:
    columns = (survey[key].values[nodes] for key in ("surveyed", "survey_sd", "measured_depth"))
    surveyed, sd, depth = columns
    return Hole(draws["path"].isel(node=nodes), surveyed, sd, depth, str(name))


def in_plane(ax: Axes, draws: xr.DataArray, surveyed: np.ndarray, plane: xr.Dataset | dict) -> None:
    """Draw the inferred and surveyed paths, projected on the plane's `start` and `direction`."""
    start, direction = np.asarray(plane["start"]), np.asarray(plane["direction"])

    def projected(positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return ((positions[..., :2] - start) @ direction).T, positions[..., 2].T

    ax.plot(*projected(some(draws, 20)), color=ACCENT, lw=0.4, alpha=0.4)
    ax.plot(*projected(quantiles(draws)[1]), color=ACCENT, lw=1.4, label="inferred path")
    ax.plot(*projected(surveyed), color="white", lw=2.2)
    ax.plot(*projected(surveyed), "--", color=DATA, lw=1, label="surveyed path")
