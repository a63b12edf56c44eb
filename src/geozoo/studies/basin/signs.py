"""Does the anomaly's sign suit the density contrast's?

With a regional, thick fill around a basement high gives the same anomaly as a basin of the
opposite sign, and fits as well. Only known depths tell them apart.
"""

import numpy as np
from scipy import stats

from geozoo.models import basin
from geozoo.models.basin.grid import surface_at
from geozoo.models.basin.priors import RESIDUAL_SHARE, despiked, trend_design
from geozoo.models.basin.survey import positions
from geozoo.physics.gravity import G_MGAL
from geozoo.results.codes import Code
from geozoo.results.findings import Finding

DECISIVE_NATS = np.log(1000)
CLEARING_NATS = np.log(10)
RIM_SHARE = 0.4  # of the stations
FEWEST_ON_RIM = 4
DOMINANCE = 3  # of the opposite feature, over any of the contrast's own sign
# Its height over the rim's scatter. A slope through the rim of half a basin also leaves a high,
# but one that is lower than the slope, and under 20 times the scatter.
CLEARANCE = 4
CLEAR_OF_SLOPE = 20
SKEWED = -0.7
MEND = "Check the sign of both: fill that is lighter than basement gives a low."


def about_signs(problem: basin.Basin, drilled: basin.Boreholes | None) -> list[Finding]:
    """`drilled` holds every borehole, whether it is fitted or withheld."""
    towards = np.sign(problem.density(0.0)) * despiked(problem.setup.stations)
    if problem.regional == "none":
        return _without_regional(problem, towards)
    per_metre = 2 * np.pi * G_MGAL * abs(problem.density(0.0))
    slab = towards / per_metre
    stations = positions(problem.setup.stations)
    terms = trend_design(problem.setup.inputs, stations)
    local = slab - terms @ np.linalg.lstsq(terms, slab)[0]
    points, depth, reached = _known_depths(problem, drilled)

    def at_known(values: np.ndarray) -> np.ndarray:
        return surface_at(points, stations, values) if len(points) else np.zeros(0)

    nats = _nats_for_opposite(depth[reached], at_known(local)[reached], np.ptp(local))
    if nats > DECISIVE_NATS:
        text = (
            f"The {reached.sum()} known depths are greatest where the anomaly shows least fill, so "
            f"they fit far better with the opposite sign of the anomaly or the contrast. {MEND} If "
            "both are right, check the boreholes' positions and depths."
        )
        return [Finding(Code.WRONG_SIGN, text)]
    # Under water or ice, highs are as usual as lows.
    if nats < -CLEARING_NATS or problem.setup.fill != "sediment":
        return []
    feature = _opposite_feature(problem, slab, terms)
    opposite = local.max() - local if feature is None else feature.clip(0)
    if _rule_out(depth, reached, at_known(opposite), opposite.max()):
        return []
    if feature is not None and problem.regional != "quadratic":
        text = (
            f"The anomaly's main feature, of {feature.max() * per_metre:.3g} mGal, has the "
            "opposite sign to the density contrast, so it is read as a basement high in a blanket "
            f"of fill whose thickness nothing fixes. {MEND} If it is a high, give a known depth."
        )
        return [Finding(Code.WRONG_SIGN, text)]
    if feature is not None or (np.ptp(local) > 0 and stats.skew(local) < SKEWED):
        text = (
            "The anomaly's main feature has the opposite sign to the density contrast, so the "
            f"regional and the fill around it must explain it, and no known depth confirms that. "
            f"{MEND}"
        )
        return [Finding(Code.OPPOSITE_SIGN, text)]
    return []


def _without_regional(problem: basin.Basin, towards: np.ndarray) -> list[Finding]:
    priors = problem.setup.priors
    if wrong := int((towards < -max(4 * priors.noise, 0.1 * priors.amplitude)).sum()):
        text = (
            f"{wrong} stations have an anomaly of the opposite sign to the density contrast, which "
            "no basin explains. Set basin.regional to 'constant' or 'linear'."
        )
        return [Finding(Code.OPPOSITE_SIGN, text)]
    if towards.min() > 0.5 * towards.max():
        text = (
            "The anomaly never comes near zero, so all of it is read as fill. If it still "
            "holds a regional field, set basin.regional to 'constant' or 'linear'."
        )
        return [Finding(Code.REGIONAL_SUSPECTED, text)]
    return []


def _known_depths(
    problem: basin.Basin, drilled: basin.Boreholes | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The positions and depths of outcrop and boreholes, and whether each reached basement."""
    points = problem.setup.grid.centres[problem.setup.outcrop_cells]
    depth = np.zeros(len(points))
    reached = np.ones(len(points), bool)
    if drilled is None:
        return points, depth, reached
    points = np.vstack([points, positions(drilled)])
    return points, np.r_[depth, drilled.depth], np.r_[reached, drilled.reached]


def _nats_for_opposite(depth: np.ndarray, slab: np.ndarray, relief: float) -> float:
    """The log likelihood ratio of depth = level - slab, to depth = level + slab.

    The scatter is that about the better of the two, and no less than other geology gives.
    """
    if depth.size < 2:
        return 0.0
    stated = np.var(depth - slab, ddof=1)
    opposite = np.var(depth + slab, ddof=1)
    scatter = max(min(stated, opposite), (RESIDUAL_SHARE * relief) ** 2)
    # Known depths come in clusters, so mere numbers must not make a weak relation decisive.
    return float((stated - opposite) / (2 * scatter) * min(depth.size - 1, 10))


def _opposite_feature(
    problem: basin.Basin, slab: np.ndarray, terms: np.ndarray
) -> np.ndarray | None:
    """The slab under the opposite sign, if that is one feature on a quiet background."""
    rim = _rim(problem)
    if rim.sum() < FEWEST_ON_RIM:
        return None
    sloping = terms[:, : 2 if problem.setup.is_profile else 3]
    for design in (terms[:, :1], sloping):
        background = design @ np.linalg.lstsq(design[rim], slab[rim])[0]
        feature = background - slab
        height = feature[~rim].max()
        clearance = CLEARANCE if height > np.ptp(background) else CLEAR_OF_SLOPE
        if height > max(-DOMINANCE * feature.min(), clearance * feature[rim].std()):
            return feature
    return None


def _rim(problem: basin.Basin) -> np.ndarray:
    """The stations beyond the outline, or if they are few the outermost."""
    points = positions(problem.setup.stations)
    beyond = problem.setup.grid.cell_at(points) < 0
    if beyond.sum() >= 2 * FEWEST_ON_RIM:
        return beyond
    span = np.ptp(points, axis=0)
    outward = (np.abs(points - points.min(axis=0) - span / 2) / span.clip(1e-9)).max(axis=1)
    return outward > np.quantile(outward, 1 - RIM_SHARE)


def _rule_out(depth: np.ndarray, reached: np.ndarray, slab: np.ndarray, deepest: float) -> bool:
    """Whether a known depth is far from the basin of opposite sign, whose slab there is given.

    A basin's depth is within a factor of two or three of its slab's.
    """
    too_deep = depth > 3 * slab + deepest / 2
    too_shallow = reached & (depth < slab / 2 - deepest / 4)
    return bool((too_deep | too_shallow).any())
