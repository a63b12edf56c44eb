"""A deviation survey as a path, by minimum curvature."""

import numpy as np

from geozoo.errors import require


def minimum_curvature(
    measured_depth: np.ndarray, inclination: np.ndarray, azimuth: np.ndarray
) -> np.ndarray:
    """Rows of east, north and down in metres, from angles in degrees.

    Stations are joined by circular arcs. The hole is straight from the surface to the first.
    """
    require((np.diff(measured_depth) > 0).all(), "A survey's measured depths must increase.")
    require(0 <= inclination.min() <= inclination.max() <= 180, "Inclination is 0 to 180 degrees.")
    dip, bearing = np.radians(inclination), np.radians(azimuth)
    heading = np.column_stack(
        [np.sin(dip) * np.sin(bearing), np.sin(dip) * np.cos(bearing), np.cos(dip)]
    )
    half_dogleg = np.arcsin((np.linalg.norm(np.diff(heading, axis=0), axis=1) / 2).clip(0, 1))
    ratio = np.sinc(half_dogleg / np.pi) / np.cos(half_dogleg)  # tan(x) / x
    steps = (np.diff(measured_depth) * ratio / 2)[:, None] * (heading[1:] + heading[:-1])
    return np.cumsum([measured_depth[0] * heading[0], *steps], axis=0)
