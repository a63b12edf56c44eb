"""The pull of thin sheets, columns and slabs, in mGal, positive down."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import constants, integrate, special

from geozoo.physics.density_laws import DensityLaw
from geozoo.physics.operands import library_of

G_MGAL = constants.G * 1e5

# Four-point Lobatto rule on 0..1. Its end points are the knots, so only these two are extra.
_INNER_NODES = (0.5 - 0.5 / np.sqrt(5), 0.5 + 0.5 / np.sqrt(5))


def corner_angle(x: Any, y: Any, distance: Any) -> Any:
    """The solid angle of a level rectangle from straight under the station out to (x, y)."""
    xp = library_of(x, y, distance)
    return xp.arctan2(x * y, distance * xp.sqrt(x * x + y * y + distance * distance))


def solid_angle(edges: np.ndarray, below: np.ndarray) -> np.ndarray:
    """Signed solid angle of a level rectangle that lies `below` metres under the station.

    `edges` holds west, east, south and north relative to the station, along its first axis. The
    angle is the alternating sum over the corners of arctan(x y / (z r)). In the rectangle's own
    plane it is the limit from above.
    """
    west, east, south, north = edges
    distance = np.abs(below)

    def corner(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return corner_angle(x, y, distance)

    angle = corner(east, north) - corner(west, north) - corner(east, south) + corner(west, south)
    return np.where(below < 0, -angle, angle)


def gaussian_sheet(below: np.ndarray, width: float, log_step: float) -> np.ndarray:
    """One Gaussian's part of the solid angle of an endless level sheet.

    Newton's 1 / r^3 is a sum of Gaussians in r whose widths grow by exp(`log_step`). Each is a
    product over the axes, so a rectangle's part is this times its `gaussian_share` in x and in y.
    """
    ratio = below / width
    return 8**0.5 * np.pi**0.5 * log_step * ratio * np.exp(-0.5 * ratio * ratio)


def gaussian_share(low: np.ndarray, high: np.ndarray, width: float) -> np.ndarray:
    """The share of a Gaussian about the station that lies between two edges."""
    return special.ndtr(high / width) - special.ndtr(low / width)


def column_pull(
    edges: np.ndarray, height: np.ndarray, knots: np.ndarray, density: DensityLaw
) -> tuple[np.ndarray, np.ndarray]:
    """A column's pull when filled down to each knot, and its slope there in mGal/m.

    g(h) = G integral from 0 to h of contrast(z) solid_angle(height + z) dz, where `height` is the
    station's above the column's top. Knots start at 0 and run along the first axis. The angles
    have the precision of `edges`.
    """
    return pull_of_sheets(
        lambda depth: solid_angle(edges, (height + depth).astype(edges.dtype)), knots, density
    )


def pull_of_sheets(
    angle: Callable[[np.ndarray], np.ndarray], knots: np.ndarray, density: DensityLaw
) -> tuple[np.ndarray, np.ndarray]:
    """As `column_pull`, for any part of the solid angle, given as a function of depth."""

    def sheet(depth: np.ndarray) -> np.ndarray:
        return G_MGAL * density(depth) * angle(depth)

    slope, step = sheet(knots), np.diff(knots, axis=0)
    inner = sum(sheet(knots[:-1] + node * step) for node in _INNER_NODES)
    pull = np.zeros_like(slope)
    np.cumsum(step * (slope[:-1] + 5 * inner + slope[1:]) / 12, axis=0, out=pull[1:])
    return pull, slope


def slab_curve(density: DensityLaw) -> tuple[np.ndarray, np.ndarray]:
    """Thicknesses of an infinite slab, and the size of its anomaly, 2 pi G integral of contrast.

    The curve ends at 30 km, or where the contrast changes sign.
    """
    depth = np.concatenate([[0], np.geomspace(0.01, 30_000, 4000)])
    contrast = density(depth) * np.sign(density(0.0))
    same_sign = np.cumprod(contrast > 0).astype(bool)
    mass = integrate.cumulative_trapezoid(contrast[same_sign], depth[same_sign], initial=0)
    return depth[same_sign], 2 * np.pi * G_MGAL * mass
