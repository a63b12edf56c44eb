"""Is a rock trend from a tie used beyond the depths where it was fitted?"""

import numpy as np

from geozoo.models.layered import Layered, Sand, Shale
from geozoo.models.layered.layers import has_sand
from geozoo.results.codes import Code
from geozoo.results.findings import Finding

# The change in Vp along the part of a trend that no log supports, in sds of the rock's scatter.
NOTICEABLE = 0.5
DECIDING = 2
DECIDING_IF_SHORT = 1  # for a trend carried over half as far again as it was fitted
FURTHEST_SHARE = 0.1  # of a survey's traces


def findings(
    problem: Layered,
    rocks: dict[str, Sand | Shale],
    fitted: tuple[float, float],
    depths: np.ndarray,
) -> list[Finding]:
    """Of the worst of the tie's `rocks`. `depths` are the first boundary's, at each trace."""
    gross = problem.setup.parameters.mean_earth("gross")
    middles = gross.cumsum() - gross / 2
    worst = 0.0, 0.0, ""
    for layer, middle in zip(problem.layers, middles, strict=True):
        beyond = np.maximum(fitted[0] - depths - middle, depths + middle - fitted[1])
        distance = float(np.quantile(beyond, 1 - FURTHEST_SHARE))
        for name, rock in rocks.items():
            if rock is layer.shale or (rock is layer.sand and has_sand(layer)):
                sds = abs(rock.vp.slope) * distance / max(rock.vp.sd, 1)
                worst = max(worst, (sds, distance, name))
    sds, distance, name = worst
    if sds <= NOTICEABLE:
        return []
    is_short = distance > (fitted[1] - fitted[0]) / 2
    decides = sds > (DECIDING_IF_SHORT if is_short else DECIDING)
    where = " or more, at a tenth of the traces" if depths.size > 1 else ""
    text = (
        f"The tie fitted the trend of '{name}' from {fitted[0]:.0f} to {fitted[1]:.0f} m, and the "
        f"layers lie {distance:.0f} m beyond that{where}. Over that distance the trend changes Vp "
        f"by {abs(rocks[name].vp.slope) * distance:.0f} m/s, which is {sds:.1f} times the rock's "
        "scatter, and can make or hide a sand. Check the layers' times. If they are right, fit the "
        "trend over these depths, or state the rock in [rocks] with a slope that you can defend."
    )
    return [Finding(Code.FAR_EXTRAPOLATED if decides else Code.EXTRAPOLATED, text)]
