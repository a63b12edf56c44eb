"""Ways in which a basin study can mislead although it runs and converges."""

import numpy as np
import xarray as xr
from scipy import spatial

from geozoo.models import basin
from geozoo.models.basin.priors import despiked
from geozoo.models.basin.survey import positions
from geozoo.physics.gravity import slab_curve
from geozoo.results.codes import Code
from geozoo.results.findings import Finding
from geozoo.results.groups import DesignWorth
from geozoo.results.model_groups import BasinGeometry, BasinHoles
from geozoo.studies.basin.frame import ends_of_line

MOST_RESIDUAL = 0.6


def sign_change(problem: basin.Basin) -> float:
    """How deep the density law keeps its sign."""
    return float(slab_curve(problem.density)[0][-1])


def about_inputs(problem: basin.Basin) -> list[Finding]:
    """Findings that the inputs give before any sampling."""
    stations = problem.stations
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
    towards = np.sign(problem.density(0.0)) * despiked(stations)
    if problem.regional == "none":
        if wrong := int((towards < -max(4 * priors.noise, 0.1 * priors.amplitude)).sum()):
            findings.append(
                Finding(
                    Code.OPPOSITE_SIGN,
                    f"{wrong} stations have an anomaly of the opposite sign to the density "
                    "contrast, which no basin explains. Set basin.regional to 'constant' or "
                    "'linear'.",
                )
            )
        elif towards.min() > 0.5 * towards.max():
            findings.append(
                Finding(
                    Code.REGIONAL_SUSPECTED,
                    "The anomaly never comes near zero, so all of it is read as sediment. If it "
                    "still holds a regional field, set basin.regional to 'constant' or 'linear'.",
                )
            )
    elif _skew_about_trend(problem, towards) < -0.7:
        findings.append(
            Finding(
                Code.OPPOSITE_SIGN,
                "The anomaly's main feature has the opposite sign to the density contrast, so the "
                "regional and the fill around it must explain it. Check both signs.",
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


def _skew_about_trend(problem: basin.Basin, anomaly: np.ndarray) -> float:
    terms = np.column_stack(list(problem.setup.priors.regional_terms.values()))
    left = anomaly - terms @ np.linalg.lstsq(terms, anomaly)[0]
    return float(np.mean((left - left.mean()) ** 3) / max(left.std() ** 3, 1e-300))


def untested(result: xr.DataTree) -> str:
    """For the headline, if no borehole or outcrop was fitted or compared."""
    if "boreholes" in result or "truth" in result or "outcrop" in result["geometry"]:
        return ""
    text = (
        "This depth is untested: with no borehole or outcrop, it rests on the density contrast, "
        "the regional and the prior."
    )
    if "design_worth" in result and DesignWorth.of(result).measure == "borehole":
        return text
    return f'{text} [design] with measure = "borehole" finds the hole that would tell most.'


def went_too_deep(result: xr.DataTree) -> bool:
    """Whether withheld holes were still in fill below the predicted basement."""
    return BasinHoles.group in result and bool(BasinHoles.of(result).too_deep)


def about_result(result: xr.DataTree) -> list[Finding]:
    """Findings that the posterior gives."""
    from geozoo.reports.basin_residual import MOST_CANCELLED, cancelled_share, residual_share

    depth = result["posterior"]["depth"]
    geometry = result["geometry"]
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
                f"The fill is still {rim.max():.0f} m deep at the edge of the grid. Sediment "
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
        findings.append(
            Finding(
                Code.RESIDUAL_CANCELS,
                f"The known depths and the gravity disagree: the residual field has to cancel "
                f"{share:.0%} of the fill's pull. Check the boreholes' depths and their unit, and "
                "whether the density contrast is too strong.",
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
    limit = BasinGeometry.of(result).sign_change_depth
    if (share := float((result["posterior"]["max_depth"] > limit).mean())) > 0.01:
        findings.append(
            Finding(
                Code.EXTRAPOLATED,
                f"In {share:.0%} of draws the basin passes {limit:.0f} m, where the density law "
                "changes sign. Use a law that holds at that depth.",
            )
        )
    return findings


def _share_far_from_stations(depth: xr.DataArray, geometry: xr.DataTree) -> float:
    """The share of draws whose deepest point is further from any station than it is deep."""
    draws = depth.values.reshape(depth.shape[0] * depth.shape[1], -1)
    x, y = np.meshgrid(depth["x"], depth["y"] if "y" in depth.dims else [0])
    deepest = np.column_stack([x.ravel(), y.ravel()])[draws.argmax(axis=1)]
    distance = spatial.KDTree(geometry["station_position"]).query(deepest)[0]
    cell = BasinGeometry.read(geometry).cell_size[0]
    return float(np.mean(distance > np.maximum(draws.max(axis=1), 2 * cell)))
