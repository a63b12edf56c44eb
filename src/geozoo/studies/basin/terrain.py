"""Does the anomaly still follow the terrain?"""

import numpy as np
from scipy import spatial

from geozoo.models import basin
from geozoo.models.basin.grid import surface_at
from geozoo.models.basin.survey import positions
from geozoo.results.codes import Code
from geozoo.results.findings import Finding

NEIGHBOURS = 6
FEWEST_STATIONS = 12
# In mGal/m. Rock pulls by 0.11 against air and 0.07 against water, and height alone gives -0.31.
PULL = (0.05, 0.16)
HEIGHT = (-0.4, -0.15)
LEAST_CORRELATION = 0.7
CLEAR_CORRELATION = 0.9
LEAST_SHARE = 0.25  # of the anomaly's range, which the terrain's would account for


def about_terrain(problem: basin.Basin) -> list[Finding]:
    """Between neighbours, since a basin in a valley follows the terrain over longer distances."""
    setup = problem.setup
    stations = setup.stations
    if len(stations) < FEWEST_STATIONS:
        return []
    points = positions(stations)
    ground = stations.elevation
    if setup.station_height > np.ptp(stations.elevation) / 10 and problem.ground is not None:
        ground = surface_at(points, setup.grid.centres, setup.columns[:, 4])
    nearest = spatial.KDTree(points).query(points, NEIGHBOURS + 1)[1][:, 1:]
    rise, change = (one - one[nearest].mean(axis=1) for one in (ground, stations.anomaly))
    if not (rise.std() > 1e-6 and change.std() > 0):
        return []
    slope = np.polyfit(rise, change, 1)[0]
    correlation = abs(np.corrcoef(rise, change)[0, 1])
    is_pull = PULL[0] < slope < PULL[1]
    is_large = abs(slope) * np.ptp(ground) > LEAST_SHARE * np.ptp(stations.anomaly)
    if not ((is_pull or HEIGHT[0] < slope < HEIGHT[1]) and is_large):
        return []
    if correlation < LEAST_CORRELATION:
        return []
    mend = (
        "If it is a free-air anomaly, add the terrain or the water as one of the [[layers]]."
        if is_pull
        else "If it is not reduced for height, give observed_gravity, or a Bouguer anomaly."
    )
    text = (
        f"The anomaly follows the ground, by {slope:.2f} mGal for each of its {np.ptp(ground):.0f} "
        f"m of relief (correlation {correlation:.2f}), and that is read as fill. {mend}"
    )
    is_clear = correlation > CLEAR_CORRELATION
    return [Finding(Code.UNREDUCED if is_clear else Code.FOLLOWS_TERRAIN, text)]
