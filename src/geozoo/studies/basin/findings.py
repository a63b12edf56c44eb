"""Ways in which a basin study can mislead although it runs and converges."""

import numpy as np
import xarray as xr
from scipy import spatial

from geozoo.models import basin
from geozoo.models.basin.survey import positions
from geozoo.results.codes import Code
from geozoo.results.findings import Finding
from geozoo.results.model_groups import BasinGeometry, BasinHoles
from geozoo.studies.basin.frame import ends_of_line

MOST_RESIDUAL = 0.6
HALF_CANCELLED = 0.5  # the fill then pulls twice as hard as the anomaly shows
MUCH_UNSURVEYED = 0.2
MOST_UNSURVEYED = 0.5
INTERPOLATED = 0.1  # of the grid's width: a fifth of the prior's correlation length


def about_inputs(problem: basin.Basin) -> list[Finding]:
    """Findings that the inputs give before any sampling."""
    stations = problem.setup.stations
    priors = problem.setup.priors
    findings = []
    if not problem.setup.is_profile and ends_of_line(positions(stations)):
        findings.append(
            Finding(
                Code.LINE_AS_MAP,
                "The stations lie along one line, but are inverted as a map, so the depths beside "
                "it rest on the prior. For a section, give the line's two ends as "
                "stations.profile_m, or as stations.profile_deg.",
            )
        )
    raised = (problem.setup.station_levels - stations.elevation)[
        problem.setup.grid.cell_at(positions(stations)) >= 0
    ]
    if np.median(raised) > 0.1 * priors.depth_scale:
        findings.append(
            Finding(
                Code.INPUT_INCONSISTENT,
                f"The stations lie about {np.median(raised):.0f} m below the ground, and were "
                "raised to it. Check that both elevations have the same datum and unit.",
            )
        )
    return findings


def is_untested(result: xr.DataTree) -> bool:
    """Whether no known depth was fitted or compared."""
    return "truth" not in result and not _has_known_depths(result)


def _has_known_depths(result: xr.DataTree) -> bool:
    return "boreholes" in result or any(
        one in result["geometry"] for one in ("outcrop", "pick_depth")
    )


def went_too_deep(result: xr.DataTree) -> bool:
    """Whether withheld holes were still in fill below the predicted basement."""
    return BasinHoles.group in result and bool(BasinHoles.of(result).too_deep)


def cancelled_by_regional(result: xr.DataTree) -> float:
    """The share of the change in the fill's pull that a regional undoes, if there is one."""
    from geozoo.reports.basin_residual import cancelled_share

    return cancelled_share(result, "regional") if "regional" in result["posterior"] else 0.0


def about_result(result: xr.DataTree) -> list[Finding]:
    """Findings that the posterior gives."""
    from geozoo.reports.basin_residual import MOST_CANCELLED, cancelled_share, residual_share

    depth = result["posterior"]["depth"]
    geometry = result["geometry"]
    has_depths = _has_known_depths(result)
    findings = []
    if went_too_deep(result):
        text = "Withheld holes that never met basement went deeper than it is predicted to lie."
        findings.append(Finding(Code.WELL_CONTRADICTS, text))
    mean = depth.mean(["chain", "draw"]).values
    rim = np.concatenate([np.take(mean, [0, -1], axis).ravel() for axis in range(mean.ndim)])
    is_closed = "outline" not in geometry and not BasinGeometry.of(result).open_edge
    if is_closed and rim.max() > 0.4 * mean.max():
        findings.append(
            Finding(
                Code.EDGE_EFFECT,
                f"The fill is still {rim.max():.0f} m deep at the edge of the grid. Fill "
                "beyond it is not modelled, so depths near that edge are too great. Widen the grid "
                "with an [outline] (basin.extent_m on a profile).",
            )
        )
    if "residual" in result["posterior"] and (share := residual_share(result)[1]) > MOST_RESIDUAL:
        findings.append(
            Finding(
                Code.RESIDUAL_DOMINATES,
                f"The residual field takes {share:.0%} of the anomaly, so gravity says little of "
                "the depth here. Check the density contrast, and whether one interface can "
                "describe this ground.",
            )
        )
    if "residual" in result["posterior"] and (share := cancelled_share(result)) > MOST_CANCELLED:
        code = Code.SIGNAL_CANCELLED if share > HALF_CANCELLED else Code.RESIDUAL_CANCELS
        cancels = f"the residual field has to cancel {share:.0%} of the fill's pull"
        text = (
            f"The known depths and the gravity disagree: {cancels}. Check the boreholes' depths "
            "and their unit, and whether the density contrast is too strong."
            if has_depths
            else f"One basin does not explain this anomaly: {cancels}. Check its reduction, and "
            "crop the survey to the basin."
        )
        findings.append(Finding(code, text))
    if (share := cancelled_by_regional(result)) > HALF_CANCELLED:
        basis = "the known depths" if has_depths else "the prior"
        first = "those depths and their unit, and " if has_depths else ""
        findings.append(
            Finding(
                Code.RESIDUAL_CANCELS,
                f"The regional cancels {share:.0%} of the change in the fill's pull, so the "
                f"basement's tilt rests on {basis} and not on gravity. Check {first}whether such a "
                "regional is likely.",
            )
        )
    if (share := _share_far_from_stations(depth, geometry)) > 0.3:
        findings.append(
            Finding(
                Code.RESTS_ON_PRIOR,
                f"In {share:.0%} of draws the deepest point lies further from any station than its "
                "own depth, so it rests on the prior more than on the data.",
            )
        )
    if (share := unsurveyed_share(result)) > MUCH_UNSURVEYED:
        findings.append(
            Finding(
                Code.MOSTLY_GAPS if share > MOST_UNSURVEYED else Code.GAPS,
                f"{share:.0%} of the grid is over {_reach(result):.0f} m from any station or "
                "fitted borehole. Depths there, and any total, rest on the prior. Add stations, or "
                "narrow the study with an [outline] (basin.extent_m on a profile).",
            )
        )
    return findings


def unsurveyed_share(result: xr.DataTree) -> float:
    """The share of the cells that no measurement is near."""
    geometry = result["geometry"]
    points = geometry["station_position"].values
    if "boreholes" in result:
        holes = result["boreholes"]
        points = np.vstack([points, holes["position"].values[holes["fitted"].values]])
    if "pick_position" in geometry:
        points = np.vstack([points, geometry["pick_position"].values])
    distance = spatial.KDTree(points).query(_inside_centres(result))[0]
    return float(np.mean(distance > _reach(result)))


def _reach(result: xr.DataTree) -> float:
    """A station feels the basement about as far to the side as it is deep."""
    geometry = BasinGeometry.of(result)
    width = np.ptp(_inside_centres(result), axis=0).max()
    return float(max(geometry.depth_scale, 2 * geometry.cell_size[0], INTERPOLATED * width))


def _inside_centres(result: xr.DataTree) -> np.ndarray:
    ground = result["geometry"]["ground"]
    return _centres(ground)[np.isfinite(ground.values).ravel()]


def _centres(on_grid: xr.DataArray) -> np.ndarray:
    x, y = np.meshgrid(on_grid["x"], on_grid["y"] if "y" in on_grid.dims else [0])
    return np.column_stack([x.ravel(), y.ravel()])


def _share_far_from_stations(depth: xr.DataArray, geometry: xr.DataTree) -> float:
    """The share of draws whose deepest point is further from any station than it is deep."""
    draws = depth.values.reshape(depth.shape[0] * depth.shape[1], -1)
    deepest = _centres(depth)[draws.argmax(axis=1)]
    distance = spatial.KDTree(geometry["station_position"]).query(deepest)[0]
    cell = BasinGeometry.read(geometry).cell_size[0]
    return float(np.mean(distance > np.maximum(draws.max(axis=1), 2 * cell)))
