"""Ways in which a basin study can mislead although it runs and converges."""

import numpy as np
import xarray as xr
from scipy import spatial

from geozoo.models import basin
from geozoo.models.basin.priors import despiked
from geozoo.models.basin.survey import positions
from geozoo.physics.gravity import slab_curve
from geozoo.studies.basin.frame import ends_of_line

MOST_RESIDUAL = 0.6


def sign_change(problem: basin.Basin) -> float:
    """How deep the density law keeps its sign."""
    return float(slab_curve(problem.density)[0][-1])


def about_inputs(problem: basin.Basin) -> list[str]:
    """Warnings that the inputs give before any sampling."""
    stations, priors, cautions = problem.stations, problem.setup.priors, []
    if not problem.setup.is_profile and ends_of_line(positions(stations)):
        cautions.append(
            "The stations lie along one line, but are inverted as a map, so the depths beside it "
            "rest on the prior. For a section, give the line's two ends as stations.profile_m, or "
            "as stations.profile_deg."
        )
    towards = np.sign(problem.density(0.0)) * despiked(stations)
    if problem.regional == "none":
        if wrong := int((towards < -max(4 * priors.noise, 0.1 * priors.amplitude)).sum()):
            cautions.append(
                f"{wrong} stations have an anomaly of the opposite sign to the density contrast, "
                "which no basin explains. Set basin.regional to 'constant' or 'linear'."
            )
        elif towards.min() > 0.5 * towards.max():
            cautions.append(
                "The anomaly never comes near zero, so all of it is read as sediment. If it still "
                "holds a regional field, set basin.regional to 'constant' or 'linear'."
            )
    elif _skew_about_trend(problem, towards) < -0.7:
        cautions.append(
            "The anomaly's main feature has the opposite sign to the density contrast, so the "
            "regional and the fill around it must explain it. Check both signs."
        )
    raised = (problem.setup.station_levels - stations.elevation)[
        problem.setup.grid.cell_at(positions(stations)) >= 0
    ]
    if np.median(raised) > 0.1 * priors.depth_scale:
        cautions.append(
            f"The stations lie about {np.median(raised):.0f} m below the ground, and were raised "
            "to it. Check that both elevations have the same datum and unit."
        )
    return cautions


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
    if "design_worth" in result and result["design_worth"].attrs.get("measure") == "borehole":
        return text
    return f'{text} [design] with measure = "borehole" finds the hole that would tell most.'


def about_result(result: xr.DataTree) -> list[str]:
    """Warnings that the posterior gives."""
    from geozoo.reports.basin_residual import MOST_CANCELLED, cancelled_share, residual_share

    depth, geometry, cautions = result["posterior"]["depth"], result["geometry"], []
    mean = depth.mean(["chain", "draw"]).values
    rim = np.concatenate([np.take(mean, [0, -1], axis).ravel() for axis in range(mean.ndim)])
    is_closed = "outline" not in geometry and not geometry.attrs.get("open_edge")
    if is_closed and rim.max() > 0.4 * mean.max():
        cautions.append(
            f"The fill is still {rim.max():.0f} m deep at the edge of the grid. Sediment beyond "
            "it is not modelled, so depths near that edge are too great. Widen the grid with an "
            "[outline] (basin.extent_m on a profile)."
        )
    if "residual" in result["posterior"] and (share := residual_share(result)[1]) > MOST_RESIDUAL:
        cautions.append(
            f"The residual field takes {share:.0%} of the anomaly, so gravity says little of the "
            "depth here. Check the density contrast, and whether one interface can describe this "
            "ground."
        )
    if "residual" in result["posterior"] and (share := cancelled_share(result)) > MOST_CANCELLED:
        cautions.append(
            f"The known depths and the gravity disagree: the residual field has to cancel "
            f"{share:.0%} of the fill's pull. Check the boreholes' depths and their unit, and "
            "whether the density contrast is too strong."
        )
    if (share := _share_far_from_stations(depth, geometry)) > 0.3:
        cautions.append(
            f"In {share:.0%} of draws the deepest point lies further from any station than its "
            "own depth, so it rests on the prior more than on the data."
        )
    limit = geometry.attrs["sign_change_depth"]
    if (share := float((result["posterior"]["max_depth"] > limit).mean())) > 0.01:
        cautions.append(
            f"In {share:.0%} of draws the basin passes {limit:.0f} m, where the density law "
            "changes sign. Use a law that holds at that depth."
        )
    return cautions


def _share_far_from_stations(depth: xr.DataArray, geometry: xr.DataTree) -> float:
    """The share of draws whose deepest point is further from any station than it is deep."""
    draws = depth.values.reshape(depth.shape[0] * depth.shape[1], -1)
    x, y = np.meshgrid(depth["x"], depth["y"] if "y" in depth.dims else [0])
    deepest = np.column_stack([x.ravel(), y.ravel()])[draws.argmax(axis=1)]
    distance = spatial.KDTree(geometry["station_position"]).query(deepest)[0]
    return float(
        np.mean(distance > np.maximum(draws.max(axis=1), 2 * geometry.attrs["cell_size"][0]))
    )
